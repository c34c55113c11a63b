"""What a report says of where the events lie, and of how that depends on the model."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from seismake.report._page import Page
from seismake.seismicity._catalog.settings import Region
from seismake.seismicity._location.arrays import located
from seismake.seismicity._study.pages.map_figures import map_figure, models_figure, network_figure, sites_of, view_of

#: Each region's map is a page long, so later regions get their time series alone.
_MAX_REGION_MAPS = 6
#: As many models' maps as fit side by side.
_MAX_MODEL_MAPS = 4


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
    return {"best_model": models["model"].iloc[0] if models["residual_s"].notna().any() else None}
