"""One earthquake's phases and wavefronts across the network."""

from seismake._archive.manifest import Manifest
from seismake.formats._products.plain import write_variables
from seismake.pipeline._job.job import Job
from seismake.teleseismic._events.event import Origin
from seismake.teleseismic._events.measure import measure_event
from seismake.teleseismic._events.prepare import Channel, prepare
from seismake.teleseismic._events.product import to_variables
from seismake.teleseismic._events.settings import MeasureSettings


def main(job: Job) -> None:
    manifest, settings = Manifest(job.input("manifest"), job.warn), MeasureSettings(**job.settings["measure"])  # type: ignore
    channels = [Channel.from_json(value) for value in manifest.facts["channels"]]
    records = (record for channel in channels for record in manifest.read([channel.id]))
    gather = prepare(records, channels, *manifest.spans_s[0], settings.periods)
    event = measure_event(gather, Origin.from_json(manifest.facts["origin"]), settings)
    write_variables(to_variables([event], [gather]), job.output("event"), job.stamp())
