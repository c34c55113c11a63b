"""The chains to one ensemble, its profile and its best model."""

from seismake.formats._products.netcdf import to_frame
from seismake.formats._tables.writer import write_table
from seismake.inversion._results.ensemble import best_layers, join_chains, profile
from seismake.inversion._sampler.curve import peak_of
from seismake.inversion._study.plan_files import JoinChains
from seismake.pipeline._job.job import Job


def main(job: Job) -> None:
    curve = to_frame(job.read("dispersion"), "point")
    plan = job.plan(JoinChains)
    ensemble = join_chains(job.read_each("chains"), curve, plan.inversion, plan.crust, peak_of(curve.attrs))
    job.write("ensemble", ensemble)
    write_table(profile(ensemble), job.output("profile"))
    write_table(best_layers(ensemble), job.output("model"))
