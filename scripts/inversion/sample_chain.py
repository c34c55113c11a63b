"""One Markov chain of the inversion."""

from seismake.formats._products.netcdf import to_frame
from seismake.inversion._sampler.chain import run_chain
from seismake.inversion._sampler.curve import peak_of
from seismake.inversion._settings import InversionSettings
from seismake.pipeline._job.job import Job


def main(job: Job) -> None:
    curve = to_frame(job.read("dispersion"), "point")
    settings, chain = InversionSettings(**job.settings["inversion"]), int(job.wildcards["chain"])
    job.write("chain", run_chain(curve, settings, chain, job.settings["crust"], peak_of(curve.attrs)))
