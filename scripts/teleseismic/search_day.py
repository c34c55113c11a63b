"""The earthquakes that trigger in one day of continuous records, each measured without an origin."""

from seismake._archive.manifest import Manifest
from seismake._core.time import DAY_S, day_start_s
from seismake.formats._products.plain import write_variables
from seismake.pipeline._job.job import Job
from seismake.teleseismic._events.detect import triggered_events
from seismake.teleseismic._events.measure import measure_event
from seismake.teleseismic._events.prepare import Channel, prepare
from seismake.teleseismic._events.product import to_variables
from seismake.teleseismic._events.settings import MeasureSettings, Trigger


def main(job: Job) -> None:
    manifest, settings = Manifest(job.input("manifest"), job.warn), MeasureSettings(**job.settings["measure"])  # type: ignore
    channels = [Channel.from_json(value) for value in manifest.facts["channels"]]
    records = (record for channel in channels for record in manifest.read([channel.id]))
    day = prepare(records, channels, *manifest.spans_s[0], settings.periods)
    start_s = day_start_s(job.wildcards["day"])
    found = triggered_events(day, Trigger(**job.settings["trigger"]), start_s, start_s + DAY_S)
    events = [measure_event(gather, origin, settings) for gather, origin in found]
    write_variables(to_variables(events, [gather for gather, _ in found]), job.output("events"), job.stamp())
