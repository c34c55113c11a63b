"""One earthquake's phases and wavefronts across the network."""

from seismake._archive.manifest import Manifest
from seismake.formats._products.plain import write_variables
from seismake.pipeline._job.job import Job
from seismake.teleseismic._events.measure import measure_event
from seismake.teleseismic._events.prepare import prepare
from seismake.teleseismic._events.product import to_variables
from seismake.teleseismic._study.plan_files.events import EventFacts, MeasureEvent


def main(job: Job) -> None:
    plan = job.plan(MeasureEvent)
    manifest = Manifest(job.input("manifest"), EventFacts)
    channels = manifest.facts.channels
    records = (record for channel in channels for record in manifest.read([channel.id]))
    gather = prepare(records, channels, *manifest.spans_s[0], plan.measure.periods)
    event = measure_event(gather, manifest.facts.origin, plan.measure)
    write_variables(to_variables([event], [gather]), job.output("event"), job.stamp())
