"""A study's catalogue as QuakeML."""

from seismake.formats._bulletins.quakeml_writer import write_quakeml
from seismake.pipeline._job.job import Job


def main(job: Job) -> None:
    relocated = job.read_frame("relocated") if job.has("relocated") else None
    catalog, arrivals, mechanisms = map(job.read_frame, ("catalog", "arrivals", "mechanisms"))
    write_quakeml(job.output("quakeml"), catalog, arrivals, relocated, mechanisms, job.read_frame("station_magnitudes"))
