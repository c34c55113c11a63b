"""The chains to one ensemble, its profile and its best model."""

from seismake.formats._tables.writer import write_table
from seismake.inversion._results.ensemble import best_layers, join_chains, profile
from seismake.inversion._sampler.targets import targets_of
from seismake.inversion._study.plan_files import JoinChains
from seismake.pipeline._job.job import Job


def main(job: Job) -> None:
    plan = job.plan(JoinChains)
    targets = targets_of(job.read("targets"), plan.crust, plan.inversion.use_hv)
    ensemble = join_chains(job.read_each("chains"), targets, plan.inversion)
    job.write("ensemble", ensemble)
    write_table(profile(ensemble), job.output("profile"))
    write_table(best_layers(ensemble), job.output("model"))
