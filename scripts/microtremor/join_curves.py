"""The velocities of all methods and arrays, and a user's curve, to the study's dispersion curves."""

import pandas as pd

from seismake._surface_waves.picks import picks_frame
from seismake._surface_waves.table import empty_table, usable_curve
from seismake.formats._products.netcdf import to_dataset
from seismake.formats._tables.writer import write_table
from seismake.hv._site import peak_table, site_peak
from seismake.microtremor._array.ellipticity import ellipticity_along
from seismake.microtremor._curves import dispersion_curves, join_given
from seismake.microtremor._study.plan_files.curves import GivenCurve, JoinCurves
from seismake.microtremor._study.stored_picks import picks_of
from seismake.pipeline._job.job import Job


def main(job: Job) -> None:
    plan = job.plan(JoinCurves)
    curves = empty_table()
    if plan.arrays:
        curves = dispersion_curves(_picks(job, plan.arrays), plan.curves, plan.bands, plan.frequencies)
    ellipticity = ellipticity_along(job.read_each("stack"), usable_curve(curves))
    if (given := job.part("given", GivenCurve).curve) is not None:
        curves = join_given(curves, given)
    product = to_dataset(curves, "point")
    if len(ellipticity):
        write_table(ellipticity, job.extra("ellipticity.csv"))
        names = {"frequency_hz": "ellipticity_hz", "sigma": "ellipticity_sigma"}
        product = product.merge(to_dataset(ellipticity.rename(columns=names), "ellipse"))
    if job.has("hv") and (site := site_peak(peak_table(job.read("hv"))))["hv_clear"]:
        product.attrs |= {name: site[name] for name in ("hv_f0_hz", "hv_f0_sigma_hz")}
    job.write("dispersion", product)
    write_table(curves, job.output("table"))


def _picks(job: Job, arrays: list[str]) -> pd.DataFrame:
    tables = [
        picks_of(product).assign(array=name)
        for method in ("spac", "fk")
        for name, product in zip(arrays, job.read_each(method), strict=True)
    ]
    return pd.concat([table for table in tables if len(table)] or [picks_frame([])], ignore_index=True)
