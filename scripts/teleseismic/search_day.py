"""The earthquakes that trigger in one day of continuous records, each measured without an origin."""

from seismake._archive.manifest import Manifest
from seismake._core.time import DAY_S, day_start_s
from seismake.formats._products.plain import write_variables
from seismake.pipeline._job.job import Job
from seismake.teleseismic._events.detect import triggered_events
from seismake.teleseismic._events.measure import measure_event
from seismake.teleseismic._events.prepare import prepare
from seismake.teleseismic._events.product import to_variables
from seismake.teleseismic._study.plan_files.events import DayFacts, SearchDay


def main(job: Job) -> None:
    plan = job.plan(SearchDay)
    manifest = Manifest(job.input("manifest"), DayFacts)
    channels = manifest.facts.channels
    records = (record for channel in channels for record in manifest.read([channel.id]))
    day = prepare(records, channels, *manifest.spans_s[0], plan.measure.periods)
    start_s = day_start_s(job.wildcards["day"])
    found = triggered_events(day, plan.trigger, start_s, start_s + DAY_S)
    events = [measure_event(gather, origin, plan.measure) for gather, origin in found]
    write_variables(to_variables(events, [gather for gather, _ in found]), job.output("events"), job.stamp())
