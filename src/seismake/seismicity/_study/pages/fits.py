"""What a report says of how well the picks are fitted."""

from typing import Any

import numpy as np
import pandas as pd

from seismake.report._page import Page
from seismake.seismicity._catalog.tables import layers_of
from seismake.seismicity._location.arrays import DOUBTFUL, LOCATED, located
from seismake.seismicity._location.monte_carlo import monte_carlo_shifts
from seismake.seismicity._location.quality import picks_with_residuals
from seismake.seismicity._location.settings import LocateSettings
from seismake.seismicity._location.wadati import WadatiFit, fit_wadati
from seismake.seismicity._study.pages.fit_figures import error_figure, residual_figure, wadati_figure


def add_fits(
    page: Page, catalog: pd.DataFrame, arrivals: pd.DataFrame, settings: LocateSettings | None
) -> dict[str, Any]:
    """Residuals, the Wadati diagram and errors. `settings` is None for given origins. Returns keys for the summary."""
    max_distance_km = (settings or LocateSettings()).max_distance_km
    picks = picks_with_residuals(arrivals, max_distance_km)
    summary: dict[str, Any] = {"n_rejected_picks": int((picks["fit_weight"] == 0).sum())}
    if len(picks):
        page.section(
            "Residuals",
            "A trend with distance means that the model is too fast or too slow. A station that is always early or "
            "late needs a correction (`locate.corrections`), or has a wrong clock or position.",
        )
        caption = (
            f"Residuals, of which {summary['n_rejected_picks']} were given no weight. Stations go from near to far."
        )
        page.figure(residual_figure(picks), "residuals", caption, "picks.csv")
    summary |= _add_wadati(page, fit_wadati(catalog, arrivals, max_distance_km))
    if settings and len(located(catalog)):
        _add_errors(page, catalog, arrivals, settings)
    if (doubtful := catalog["status"].str.startswith(DOUBTFUL)).any():
        page.section("Doubtful events", "They may be no earthquakes, and are in no map, count or b-value.")
        shown = catalog.loc[doubtful, ["event_id", "latitude", "longitude", "depth_km", "n_picks", "status"]]
        page.table(shown.round({"latitude": 3, "longitude": 3, "depth_km": 1}), data="catalog.csv")
    if (failed := (catalog["status"] != LOCATED) & ~doubtful).any():
        page.section("Events without a location")
        page.table(catalog.loc[failed, ["event_id", "status"]], data="catalog.csv")
    return summary


def _add_wadati(page: Page, fit: WadatiFit) -> dict[str, Any]:
    pairs, ratio, sigma, model_ratio = fit
    if ratio > 1:
        page.section(
            "Wadati diagram", "The slope gives Vp/Vs without a model. Points far off the line are wrong picks."
        )
        caption = f"{len(pairs)} stations' readings of both P and S."
        page.figure(wadati_figure(pairs, ratio, sigma, model_ratio), "wadati", caption, "picks.csv")
    return {"vp_vs": round(ratio, 4), "vp_vs_sigma": round(sigma, 4)}


def _add_errors(page: Page, catalog: pd.DataFrame, arrivals: pd.DataFrame, settings: LocateSettings) -> None:
    events, layers = located(catalog), layers_of(catalog)
    example = events.iloc[[np.argsort(events["error_horizontal_km"].to_numpy(), kind="stable")[len(events) // 2]]]
    name = example["event_id"].iloc[0]
    shifts_km = monte_carlo_shifts(example, arrivals[arrivals["event_id"] == name], layers, settings)[0]
    of_model = (
        "Those of regional events also hold the model's error (`locate.model_error`). Those of local ones leave out "
        "what a shift of the event can absorb of it; `fit_model` includes that."
    )
    if "error_depth_model_km" in events:
        of_model = "They also hold how far it moves among the models that fit the picks."
    page.section("Errors", f"The 90% regions follow from each event's own residuals. {of_model}")
    caption = "The errors of all events."
    if len(shifts_km):
        noise = f"{settings.monte_carlo_error_s:g} s" if settings.monte_carlo_error_s else "their stated uncertainty"
        caption += (
            f" Beside them a typical one, {name}, located {len(shifts_km)} times with noise of {noise} on its picks; "
            "the ellipses are its 90% region, which is larger if its residuals exceed that noise."
        )
    page.figure(error_figure(events, example.iloc[0], shifts_km), "errors", caption, "catalog.csv")


def add_corrections(page: Page, corrections: pd.DataFrame) -> None:
    """The table of estimated station corrections."""
    page.section("Station corrections", "Each is subtracted from its station's picks; a positive one is a delay.")
    largest = corrections.sort_values("correction_s", key=lambda values: -values.abs(), kind="stable")
    page.table(largest, "Largest first.", "corrections.csv")
