"""One Markov chain of the inversion."""

from seismake.inversion._sampler.chain import run_chain
from seismake.inversion._sampler.targets import targets_of
from seismake.inversion._study.plan_files import SampleChain
from seismake.pipeline._job.job import Job


def main(job: Job) -> None:
    plan = job.plan(SampleChain)
    targets = targets_of(job.read("targets"), plan.crust, plan.inversion.use_hv)
    job.write("chain", run_chain(targets, plan.inversion, int(job.wildcards["chain"])))
