"""A batch's hypocentres, with their errors and magnitudes, and its picks' residuals."""

import pandas as pd

from seismake.pipeline._job.job import Job
from seismake.seismicity._association.known_events import with_known_events
from seismake.seismicity._catalog.settings import MergeSettings
from seismake.seismicity._catalog.tables import with_magnitudes
from seismake.seismicity._location.corrections import with_corrections
from seismake.seismicity._location.locate import keep_origins, locate
from seismake.seismicity._location.monte_carlo import with_monte_carlo
from seismake.seismicity._location.settings import LocateSettings
from seismake.seismicity._magnitude.local import event_magnitudes
from seismake.seismicity._picking.settings import MagnitudeSettings
from seismake.seismicity._study.pick_batches import placed_picks


def main(job: Job) -> None:
    (picks,), layers = placed_picks(job), job.settings["layers"]
    events: pd.DataFrame = job.part("listed")["events"]
    settings = LocateSettings(**job.settings["locate"] or {})
    corrections = job.read_frame("corrections") if job.has("corrections") else job.settings["corrections"]
    if corrections is not None:
        picks = with_corrections(picks, corrections)
    if job.has("found"):
        merging = MergeSettings(**job.settings["merge"])
        events, picks = with_known_events(job.read_frame("found"), picks, events, layers, settings, merging)
    if job.settings["locate"]:
        catalog, arrivals = locate(picks, None, layers, settings, events)
        catalog = with_monte_carlo(catalog, arrivals, layers, settings)
    else:
        catalog, arrivals = keep_origins(picks, None, layers, events)
    measured = event_magnitudes(catalog, arrivals, MagnitudeSettings(**job.settings["magnitude"]))
    job.write("catalog", with_magnitudes(catalog, measured), "event")
    job.write("arrivals", arrivals, "pick")
