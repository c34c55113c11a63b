"""The velocities of all methods and arrays, and a user's curve, to the study's dispersion curves."""

import pandas as pd

from seismake._surface_waves.picks import readings_frame
from seismake.formats._products.netcdf import to_dataset, to_frame
from seismake.formats._tables.table import write_table
from seismake.hv._site import peak_table, site_peak
from seismake.microtremor._array.ellipticity import ellipticity_along
from seismake.microtremor._curves import dispersion_curves, join_given
from seismake.microtremor._step_settings import Band, DispersionSettings, Frequencies
from seismake.pipeline._job.job import Job


def main(job: Job) -> None:
    settings = job.settings
    found = [
        to_frame(product, "reading").rename(columns=lambda name: name.removeprefix("reading_")).assign(array=name)
        for name, product in zip(2 * settings["arrays"], [*job.read_each("spac"), *job.read_each("fk")], strict=True)
        if product.sizes["reading"]
    ]
    curves, warnings = dispersion_curves(
        pd.concat(found or [readings_frame([])], ignore_index=True),
        DispersionSettings(**settings["curves"]),
        [Band(**band) for band in settings["bands"]],
        Frequencies(**settings["frequencies"]),
    )
    ellipticity = ellipticity_along(
        job.read_each("stack"), curves.query("method == 'combined' and usable and wave == 'rayleigh' and mode == 0")
    )
    if (given := job.part("given")["curve"]) is not None:
        curves, more = join_given(curves, given)
        warnings += more
    for warning in warnings:
        job.warn(warning)
    product = to_dataset(curves, "point")
    if len(ellipticity):
        write_table(ellipticity, job.extra("ellipticity.csv"))
        names = {"frequency_hz": "ellipticity_hz", "sigma": "ellipticity_sigma"}
        product = product.merge(to_dataset(ellipticity.rename(columns=names), "ellipse"))
    if job.has("hv") and (site := site_peak(peak_table(job.read("hv"))))["hv_clear"]:
        product.attrs |= {name: site[name] for name in ("hv_f0_hz", "hv_f0_sigma_hz")}
    job.write("dispersion", product)
    write_table(curves, job.output("table"))
