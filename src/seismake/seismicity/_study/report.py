"""The sections of a seismicity report on where the events lie and how well that is known."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from seismake.report._page import Page
from seismake.seismicity._catalog.settings import Region
from seismake.seismicity._catalog.tables import layers_of
from seismake.seismicity._location.monte_carlo import monte_carlo_shifts
from seismake.seismicity._location.settings import LocateSettings
from seismake.seismicity._location.wadati import vp_vs_ratio, wadati_pairs
from seismake.seismicity._study.pages.fit_figures import error_figure, residual_figure, wadati_figure
from seismake.seismicity._study.pages.maps import map_figure, models_figure, network_figure, sites_of, view_of

_MAX_REGION_MAPS, _MAX_MODEL_MAPS = 6, 4
#: A flaw is worth a warning once it touches this share of the events or picks.
_COMMON = 0.2
#: A station is called out if half its picks are off by this much, by five times the typical residual, and by more
#: of their travel time than a model's error explains.
_STATION_OFF_S, _STATION_OFF_SHARE, _STATION_MIN_PICKS = 0.5, 0.12, 5
#: A Vp/Vs that differs from the model's by less than this moves depths too little to matter.
_VP_VS_OFF = 0.05


def located(catalog: pd.DataFrame) -> pd.DataFrame:
    """The rows that have a position."""
    return catalog[catalog["status"] == "located"]


def _km(distance_km: float) -> str:
    return f"{float(f'{1000 * distance_km:.2g}'):g} m" if distance_km < 0.995 else f"{distance_km:.1f} km"


def _reasons(catalog: pd.DataFrame) -> str:
    """Why events have no position, commonest first."""
    kinds = catalog.loc[catalog["status"] != "located", "status"].str.replace(r"(:| \().*", "", regex=True)
    return ", ".join(f"{kind} ({count})" for kind, count in kinds.value_counts().items())


def add_answer(
    page: Page, catalog: pd.DataFrame, arrivals: pd.DataFrame, relocated: pd.DataFrame | None
) -> dict[str, Any]:
    """The headlines, and warnings on the catalogue as a whole. Returns keys for the summary."""
    events = located(catalog)
    summary: dict[str, Any] = {"n_events": len(catalog), "n_located": len(events), "n_picks": len(arrivals)}
    for name in "rms_s", "depth_km", "error_horizontal_km", "error_depth_km", "gap_deg":
        summary[f"median_{name}"] = round(float(events[name].astype(float).dropna().median()), 4)
    page.headline("Events", f"{len(events):,}", f"of {len(catalog):,}" if len(events) < len(catalog) else "")
    if len(arrivals):
        page.headline("Picks", f"{len(arrivals):,}", f"at {arrivals['station'].nunique()} stations")
    if np.isfinite(summary["median_error_depth_km"]):
        errors = _km(summary["median_error_horizontal_km"]), _km(summary["median_error_depth_km"])
        page.headline("Median 90% error", errors[0], f"{errors[1]} in depth; residuals {summary['median_rms_s']:.3f} s")
        _warn_of_geometry(page, events)
    if len(events) < len(catalog):
        page.warnings.append(
            f"{len(catalog) - len(events)} of {len(catalog)} events are not located: {_reasons(catalog)}."
        )
    if relocated is not None:
        moved = located(relocated)
        summary |= {"n_relocated": len(moved), "median_shift_km": round(float(moved["shift_km"].median()), 4)}
        note = f"to {_km(moved['error_horizontal_km'].median())} of each other" if len(moved) else ""
        page.headline("Relocated", f"{len(moved):,}", note)
        if len(moved) < len(events):
            reasons = _reasons(relocated[catalog["status"] == "located"])
            page.warnings.append(f"{len(events) - len(moved)} located events are not relocated: {reasons}.")
    return summary


def _warn_of_geometry(page: Page, events: pd.DataFrame) -> None:
    if (share := events["depth_at_limit"].mean()) >= _COMMON:
        page.warnings.append(
            f"{share:.0%} of the events stop at the limit of depth, so their depths are not measured. The model may be "
            "too fast near the top, or the ground higher than the stations (`locate.min_depth_km`)."
        )
    if (share := (events["gap_deg"] > 180).mean()) >= _COMMON:
        page.warnings.append(
            f"{share:.0%} of the events lie outside their stations (gap over 180°). There a wrong model moves an event "
            "without raising its residuals, so the stated errors may be too small."
        )


def add_maps(
    page: Page,
    catalog: pd.DataFrame,
    relocated: pd.DataFrame | None,
    arrivals: pd.DataFrame,
    regions: Mapping[str, Region],
) -> None:
    """The hypocentres, before and after any relocation at one scale, of the whole study and of each region."""
    stages = {"": located(catalog)} | ({} if relocated is None else {"-relocated": located(relocated)})
    stages = {stage: events for stage, events in stages.items() if len(events)}
    if not stages:
        return
    page.section(
        "Hypocentres",
        "Depths count from sea level. Each section shows every event on its map, with depth at a scale of its own.",
    )
    everything, sites = pd.concat(stages.values()), sites_of(arrivals)
    views = {"map": ("All events", view_of(everything))}
    for number, (name, region) in enumerate(list(regions.items())[:_MAX_REGION_MAPS], 1):
        if (inside := view_of(everything, region).holds(everything)).any():
            views[f"map-region-{number}"] = f"Region {name}", view_of(everything[inside], region)
    for name, (title, view) in views.items():
        for stage, events in stages.items():
            caption = title + (", after relocation." if stage else ", before relocation." if len(stages) > 1 else ".")
            caption += " A star is a master event." if "master" in events else ""
            inside = view.holds(events)
            depth_km = events["depth_km"][inside]
            beyond = ((depth_km < view.depths_km[0]) | (depth_km > view.depths_km[1])).sum()
            if beyond := beyond + (~inside).sum() * (name == "map"):
                caption += f" {beyond} outlying events are beyond the frame."
            figure = map_figure(events, view, sites, regions)
            page.figure(figure, name + stage, caption, "relocated.csv" if stage else "catalog.csv")
    used = sites_of(arrivals[arrivals["fit_weight"] > 0])
    whole = views["map"][1]
    if not (whole.holds(used).all() and whole.holds(stages[""]).all()):
        caption = "All epicentres and the stations that locate them; the square is the first map."
        page.figure(network_figure(stages[""], used, whole), "network", caption, "catalog.csv")


def add_fits(
    page: Page, catalog: pd.DataFrame, arrivals: pd.DataFrame, settings: LocateSettings | None
) -> dict[str, Any]:
    """Residuals, the Wadati diagram and errors. `settings` is None for given origins. Returns keys for the summary."""
    in_range = arrivals["distance_km"] <= (settings or LocateSettings()).max_distance_km
    picks = arrivals[in_range & arrivals["residual_s"].notna() & (arrivals["weight"] > 0)]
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
        _warn_of_stations(page, picks)
    summary |= _add_wadati(page, catalog, arrivals[in_range | arrivals["distance_km"].isna()])
    if settings and len(located(catalog)):
        _add_errors(page, catalog, arrivals, settings)
    if (failed := catalog["status"] != "located").any():
        page.section("Events without a location")
        page.table(catalog.loc[failed, ["event_id", "status"]], data="catalog.csv")
    return summary


def _warn_of_stations(page: Page, picks: pd.DataFrame) -> None:
    by_station = picks["residual_s"].abs().groupby(picks["station"])
    off_s, travel_s = by_station.median(), picks.groupby("station")["travel_time_s"].median()
    off_s = off_s[(by_station.size() >= _STATION_MIN_PICKS) & (off_s > _STATION_OFF_SHARE * travel_s)]
    off_s = off_s[off_s > max(_STATION_OFF_S, 5 * picks["residual_s"].abs().median())].nlargest(10)
    if len(off_s):
        named = ", ".join(f"{station} ({size_s:.1f} s)" for station, size_s in off_s.items())
        page.warnings.append(f"Most picks are far off at {named}. Check each one's clock and position.")
    if (share := (picks["fit_weight"] == 0).mean()) >= _COMMON:
        page.warnings.append(f"{share:.0%} of the picks fit so badly that they have no weight. Check the model.")


def _add_wadati(page: Page, catalog: pd.DataFrame, arrivals: pd.DataFrame) -> dict[str, Any]:
    pairs = wadati_pairs(catalog, arrivals)
    ratio, sigma = vp_vs_ratio(pairs)
    if ratio > 1:
        # The same measure on the predicted times, since the ratio may differ from layer to layer.
        predicted = wadati_pairs(catalog.assign(time_s=0.0), arrivals.assign(time_s=arrivals["travel_time_s"]))
        model_ratio = vp_vs_ratio(predicted)[0]
        page.section(
            "Wadati diagram", "The slope gives Vp/Vs without a model. Points far off the line are wrong picks."
        )
        caption = f"{len(pairs)} stations' readings of both P and S."
        page.figure(wadati_figure(pairs, ratio, sigma, model_ratio), "wadati", caption, "picks.csv")
        if abs(ratio - model_ratio) > max(_VP_VS_OFF, 3 * sigma):
            page.warnings.append(
                f"The picks give a Vp/Vs of {ratio:.2f} ± {sigma:.2f}, and the model {model_ratio:.2f}."
                " That biases depths."
            )
    return {"vp_vs": round(ratio, 4), "vp_vs_sigma": round(sigma, 4)}


def _add_errors(page: Page, catalog: pd.DataFrame, arrivals: pd.DataFrame, settings: LocateSettings) -> None:
    events, layers = located(catalog), layers_of(catalog)
    example = events.iloc[[np.argsort(events["error_horizontal_km"].to_numpy(), kind="stable")[len(events) // 2]]]
    name = example["event_id"].iloc[0]
    shifts_km = monte_carlo_shifts(example, arrivals[arrivals["event_id"] == name], layers, settings)[0]
    page.section(
        "Errors",
        "The 90% regions follow from each event's own residuals. They leave out any error of the model that a shift of "
        "the event can absorb; locate in several models to see that.",
    )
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


def add_models(page: Page, models: pd.DataFrame, locations: pd.DataFrame) -> dict[str, Any]:
    """The comparison of velocity models. Returns keys for the summary."""
    page.section(
        "Velocity models",
        "The better model leaves smaller residuals, brings events closer to their neighbours, and stops fewer at the "
        "limit of depth. How far the events move between models that fit alike is the model's share of their error.",
    )
    page.table(models, "Medians over the events that every model locates, without station corrections.", "models.csv")
    shown = locations[locations["model"].isin(models["model"].head(_MAX_MODEL_MAPS))]
    if len(located(shown)):
        page.figure(
            models_figure(shown, view_of(located(shown))), "models", "Each model's hypocentres.", "model_locations.nc"
        )
    if models["residual_s"].isna().all():
        return {"best_model": None}
    best, used = models["model"].iloc[0], locations["model"].iloc[0]
    residual_s = models.set_index("model")["residual_s"]
    if residual_s[best] < 0.9 * residual_s[used]:
        page.warnings.append(
            f"Model '{best}' fits better than '{used}', which made the catalogue. Put it first to use it."
        )
    return {"best_model": best}
