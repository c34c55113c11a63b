"""One Markov chain of the inversion."""

from seismake.formats._products.netcdf import to_frame
from seismake.inversion._sampler.chain import run_chain
from seismake.inversion._sampler.curve import peak_of
from seismake.inversion._study.plan_files import SampleChain
from seismake.pipeline._job.job import Job


def main(job: Job) -> None:
    curve = to_frame(job.read("dispersion"), "point")
    plan, chain = job.plan(SampleChain), int(job.wildcards["chain"])
    job.write("chain", run_chain(curve, plan.inversion, chain, plan.crust, peak_of(curve.attrs)))
