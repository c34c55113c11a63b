"""One day of an array's records to aligned, masked windows, written a sensor at a time."""

import functools
from typing import Any

import netCDF4
import numpy as np

from seismake._archive.manifest import Manifest
from seismake.pipeline._job.job import Job
from seismake.signal._windows.cutting import Channel, cut_sensor, describe_windows, inverse_of_epochs, store_sensor
from seismake.signal._windows.sampling import Sampling


def main(job: Job) -> None:
    manifest = Manifest(job.input("manifest"), job.warn)  # type: ignore
    sensors, sampling = manifest.facts["sensors"], Sampling(**manifest.facts["sampling"])
    starts_s = np.array(manifest.facts["windows"]) * sampling.window_s
    components = max(len(facts["channels"]) for facts in sensors.values())
    rates_hz = [facts["rate_hz"] for facts in sensors.values()]
    position_m = np.array(manifest.facts["position_m"], float)
    job.write("windows", describe_windows(list(sensors), position_m, rates_hz, starts_s, components, sampling))
    with netCDF4.Dataset(job.output("windows"), "a") as stored:
        stored.createDimension("sample", sampling.window_samples)
        samples = stored.createVariable("samples", "f4", ("sensor", "component", "window", "sample"), fill_value=False)
        samples.set_auto_maskandscale(False)
        corrected = [bool(facts["channels"][0]["responses"]) for facts in sensors.values()]
        samples.units = "m s-1" if all(corrected) else "count"
        for index, facts in enumerate(sensors.values()):
            channels = [_channel(manifest, channel) for channel in facts["channels"]]
            store_sensor(stored, index, cut_sensor(channels, starts_s, sampling, job.settings["transient_ratio"]))
        stored.setncatts(job.stamp())


def _channel(manifest: Manifest, facts: dict[str, Any]) -> Channel:
    read = functools.partial(manifest.read, [facts["id"]])
    return Channel(read, facts["azimuth_deg"] or 0.0, inverse_of_epochs(facts["responses"]))
