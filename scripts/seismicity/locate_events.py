"""A batch's hypocentres, with their errors, its picks' residuals, and what its review did."""

from seismake.pipeline._job.job import Job
from seismake.seismicity._association.known_events import with_known_events
from seismake.seismicity._catalog.grades import with_quality
from seismake.seismicity._catalog.tables import joined_arrivals, with_layers
from seismake.seismicity._location.corrections import with_corrections
from seismake.seismicity._location.hypocentres import keep_origins, locate_events
from seismake.seismicity._location.monte_carlo import with_monte_carlo
from seismake.seismicity._location.settings import LocateSettings
from seismake.seismicity._review.apply import apply_review, without_dropped
from seismake.seismicity._study.pick_batches import given_batches
from seismake.seismicity._study.plan_files.location import LocateEvents
from seismake.seismicity._velocity.spread import ModelSpread
from seismake.seismicity._velocity.tables import fitted_layers


def main(job: Job) -> None:
    plan = job.plan(LocateEvents)
    ((batch, picks),) = given_batches(job, plan.by_day)
    layers, widen = plan.layers, None
    if plan.fitted:
        layers = fitted_layers(job.read_frame("model"))
        widen = ModelSpread(*map(job.read_frame, ("corrections", "samples", "sample_corrections"))).widen
    if plan.at_origins:
        picks = joined_arrivals([picks, job.read_frame("sought")], batch.events)
    if plan.merge:
        picks = with_known_events(picks, batch.events, layers, plan.locate or LocateSettings(), plan.merge)
    events, picks, log, dropped = apply_review(batch.events, picks, batch.review)
    corrections = job.read_frame("corrections") if plan.estimated else plan.corrections
    if corrections is not None:
        picks = with_corrections(picks, corrections)
    if plan.locate:
        catalog, arrivals = locate_events(picks, None, layers, plan.locate, events, widen)
        catalog = with_monte_carlo(catalog, arrivals, layers, plan.locate)
    else:
        catalog, arrivals = keep_origins(picks, None, layers, events)
    catalog = with_quality(without_dropped(catalog, dropped), arrivals, plan.by_day)
    job.write("catalog", with_layers(catalog, layers), "event")
    job.write("review", log)
    job.write("arrivals", arrivals, "pick")
