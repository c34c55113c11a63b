"""The images of all source positions to dispersion picks, and to the peaks that the inversion fits."""

import xarray as xr

from seismake._surface_waves.shot_peaks import shot_peak_variables
from seismake.microtremor._shots.measure import pick_gathers
from seismake.microtremor._study.stored_picks import with_picks
from seismake.pipeline._job.job import Job


def main(job: Job) -> None:
    picks, peaks = pick_gathers(list(job.read_each("gathers")))
    job.write("masw", with_picks(xr.Dataset(shot_peak_variables(peaks)), picks))
