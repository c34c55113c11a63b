"""The velocities of all methods and arrays, and a user's curve, to the study's dispersion curves."""

from seismake._surface_waves.table import usable_curve
from seismake.formats._products.netcdf import to_dataset
from seismake.formats._tables.geopsy import curve_files
from seismake.formats._tables.writer import write_table
from seismake.microtremor._array.ellipticity import ellipticity_along
from seismake.microtremor._curves import dispersion_curves, join_given, rounded_table
from seismake.microtremor._study.plan_files.curves import GivenCurve, JoinCurves
from seismake.microtremor._study.stored_picks import study_picks
from seismake.microtremor._targets import clear_peak
from seismake.pipeline._job.job import Job


def main(job: Job) -> None:
    plan = job.plan(JoinCurves)
    ensemble = job.read("ensemble") if plan.inverted else None
    picks = study_picks(plan.arrays, job.read_each("spac"), job.read_each("fk"), job.read_each("masw"))
    curves = dispersion_curves(
        picks, plan.curves, plan.bands, plan.frequencies, ensemble, bool(plan.arrays or plan.shots)
    )
    ellipticity = ellipticity_along(job.read_each("stack"), usable_curve(curves))
    if (given := job.part("given", GivenCurve).curve) is not None:
        curves = join_given(curves, given, ensemble)
    product = to_dataset(curves, "point")
    if len(ellipticity):
        write_table(ellipticity, job.extra("ellipticity.csv"))
        names = {"frequency_hz": "ellipticity_hz", "sigma": "ellipticity_sigma"}
        product = product.merge(to_dataset(ellipticity.rename(columns=names), "ellipse"))
    job.write("dispersion", product.assign_attrs(clear_peak(job.read("hv")) if plan.hv else {}))
    write_table(table := rounded_table(curves), job.output("table"))
    for name, content in curve_files(table[(table["method"] == "combined") & table["usable"]]).items():
        job.extra(f"exchange/{name}").write_bytes(content)
