"""The arrays' coherency, the shots' peaks, the H/V curve and a user's curve, as what the inversion is to fit."""

from seismake._surface_waves.coherency import coherencies_of
from seismake._surface_waves.shot_peaks import shot_peaks_of
from seismake.microtremor._study.plan_files.curves import CollectTargets, GivenCurve
from seismake.microtremor._study.stored_picks import study_picks
from seismake.microtremor._targets import site_targets
from seismake.pipeline._job.job import Job


def main(job: Job) -> None:
    plan, spac = job.plan(CollectTargets), list(job.read_each("spac"))
    coherencies = [band for product in spac for band in coherencies_of(product)]
    masw = list(job.read_each("masw"))
    shots = shot_peaks_of(masw[0]) if masw else None
    picks, given = study_picks(plan.arrays, spac, job.read_each("fk"), masw), job.part("given", GivenCurve).curve
    hv = job.read("hv") if plan.hv else None
    job.write("targets", site_targets(coherencies, picks, given, hv, plan.curves, plan.bands, plan.frequencies, shots))
