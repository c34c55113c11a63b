"""One day of an array's records to aligned, masked windows, written a sensor at a time."""

from collections.abc import Sequence

import netCDF4
import numpy as np

from seismake._archive.manifest import Manifest
from seismake._archive.setups import DayChannel
from seismake.microtremor._study.plan_files.windows import ArrayDayFacts, CutWindows
from seismake.pipeline._job.job import Job
from seismake.signal._records.conversion import inverse_of_epochs
from seismake.signal._records.record import Record
from seismake.signal._windows.cutting import Channel, cut_sensor, describe_windows, store_sensor


def main(job: Job) -> None:
    manifest = Manifest(job.input("manifest"), ArrayDayFacts)
    plan, day = job.plan(CutWindows), manifest.facts
    sensors, sampling = list(day.sensors.values()), day.sampling
    starts_s = np.array(day.windows) * sampling.window_s
    components = max(len(sensor.channels) for sensor in sensors)
    rates_hz = [sensor.rate_hz for sensor in sensors]
    position_m = np.array(day.position_m)
    windows = describe_windows(list(day.sensors), position_m, rates_hz, starts_s, components, sampling)
    job.write("windows", windows.assign(azimuth_assumed=("sensor", [sensor.azimuth_assumed for sensor in sensors])))
    with netCDF4.Dataset(job.output("windows"), "a") as stored:
        stored.createDimension("sample", sampling.window_samples)
        samples = stored.createVariable("samples", "f4", ("sensor", "component", "window", "sample"), fill_value=False)
        samples.set_auto_maskandscale(False)
        samples.long_name = "samples"
        samples.units = stored["level"].units = "m s-1" if all(each.has_response for each in sensors) else "count"
        for index, (name, sensor) in enumerate(day.sensors.items()):
            channels = [_channel(manifest, channel, day.stays_s.get(name)) for channel in sensor.channels]
            store_sensor(stored, index, cut_sensor(channels, starts_s, sampling, plan.transient_ratio))
        stored.setncatts(job.stamp())


def _channel(
    manifest: Manifest[ArrayDayFacts], planned: DayChannel, stays_s: list[tuple[float, float]] | None
) -> Channel:
    def read() -> Sequence[Record]:
        records = manifest.read([planned.id])
        parts = (record.cut(*span_s) for span_s in stays_s or () for record in records)
        return [part for part in parts if len(part.samples)] if stays_s else records

    return Channel(read, planned.azimuth_deg, inverse_of_epochs(planned.responses))
