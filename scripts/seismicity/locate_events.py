"""A batch's hypocentres, with their errors and magnitudes, and its picks' residuals."""

from seismake.pipeline._job.job import Job
from seismake.seismicity._association.known_events import with_known_events
from seismake.seismicity._catalog.tables import with_magnitudes
from seismake.seismicity._location.corrections import with_corrections
from seismake.seismicity._location.hypocentres import keep_origins, locate_events
from seismake.seismicity._location.monte_carlo import with_monte_carlo
from seismake.seismicity._location.settings import LocateSettings
from seismake.seismicity._magnitude.local import event_magnitudes
from seismake.seismicity._study.pick_batches import placed_picks
from seismake.seismicity._study.plan_files.location import Batch, LocateEvents


def main(job: Job) -> None:
    plan = job.plan(LocateEvents)
    (picks,), events = placed_picks(job, plan.by_day), job.part("listed", Batch).events
    corrections = job.read_frame("corrections") if plan.estimated else plan.corrections
    if corrections is not None:
        picks = with_corrections(picks, corrections)
    if plan.merge:
        found, locating = job.read_frame("found"), plan.locate or LocateSettings()
        events, picks = with_known_events(found, picks, events, plan.layers, locating, plan.merge)
    if plan.locate:
        catalog, arrivals = locate_events(picks, None, plan.layers, plan.locate, events)
        catalog = with_monte_carlo(catalog, arrivals, plan.layers, plan.locate)
    else:
        catalog, arrivals = keep_origins(picks, None, plan.layers, events)
    measured = event_magnitudes(catalog, arrivals, plan.magnitude)
    job.write("catalog", with_magnitudes(catalog, measured), "event")
    job.write("arrivals", arrivals, "pick")
