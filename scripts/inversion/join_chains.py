"""The chains to one ensemble, its profile and its best model, and a site's files for the engineer."""

from seismake.formats._tables.writer import write_table
from seismake.inversion._results.ensemble import best_layers, join_chains, profile
from seismake.inversion._sampler.targets import targets_of
from seismake.inversion._study.plan_files import JoinChains
from seismake.inversion._study.site_files import site_files
from seismake.pipeline._job.job import Job


def main(job: Job) -> None:
    plan = job.plan(JoinChains)
    targets = targets_of(job.read("targets"), plan.crust, plan.inversion.use_hv)
    ensemble = join_chains(job.read_each("chains"), targets, plan.inversion)
    job.write("ensemble", ensemble)
    write_table(profile(ensemble), job.output("profile"))
    write_table(best_layers(ensemble), job.output("model"))
    for name, content in () if plan.crust else site_files(ensemble).items():
        job.extra(name).write_bytes(content)
