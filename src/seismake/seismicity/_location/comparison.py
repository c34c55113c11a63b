"""Velocity models compared by their residuals and by how tightly the events cluster (Kono and Tsukada)."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from seismake._core.findings import warn
from seismake.seismicity._location.arrays import LOCATED, POSITION, points_km
from seismake.seismicity._location.hypocentres import locate_events
from seismake.seismicity._location.settings import HypocentreSettings

_FIGURES = ["residual_s", "rms_s", "neighbour_km", "depth_km", "share_at_depth_limit"]
#: Another model is called better if its residuals are under this share of the first one's. Models that differ by
#: less are as good as each other.
_BETTER_RESIDUAL_SHARE = 0.9


def locate_in_models(
    picks: pd.DataFrame, models: Mapping[str, pd.DataFrame | float], settings: HypocentreSettings
) -> pd.DataFrame:
    """A row for each model and event, from picks that carry their sensors' positions.

    `residual_s` is the mean size of the residuals of all picks in range. Unlike the fit's own rms, it does not
    reward a model for the picks that it makes the robust fit reject.
    """
    rows = []
    for name, model in models.items():
        catalog, arrivals = locate_events(picks, None, model, settings)
        in_range = arrivals[arrivals["distance_km"] <= settings.max_distance_km]
        residual_s = in_range["residual_s"].abs().groupby(in_range["event_id"]).mean()
        kept = catalog[["event_id", *POSITION, "rms_s", "depth_at_limit", "status"]]
        rows.append(kept.assign(model=name, residual_s=residual_s.reindex(catalog["event_id"]).to_numpy(float)))
    return pd.concat(rows, ignore_index=True)


def compare_models(locations: pd.DataFrame) -> pd.DataFrame:
    """A row per model, best fit first: medians over the events that every model locates.

    `neighbour_km` is the distance to the nearest other event. Errors scatter events, so smaller is better.
    """
    located = locations["status"] == LOCATED
    shared = locations[located.groupby(locations["event_id"]).transform("all").astype(bool)]
    rows = []
    for name, count in located.groupby(locations["model"], sort=False).sum().items():
        events, row = shared[shared["model"] == name], {"model": name, "n_located": count}
        if len(events) > 1:
            row["neighbour_km"] = np.median(KDTree(points_km(events)).query(points_km(events), k=2)[0][:, 1])
        if len(events):
            row |= events[["residual_s", "rms_s", "depth_km"]].median().to_dict()
            row["share_at_depth_limit"] = events["depth_at_limit"].mean()
        rows.append(row)
    table = pd.DataFrame(rows).reindex(columns=["model", "n_located", *_FIGURES])
    table = table.sort_values("residual_s", kind="stable", ignore_index=True)
    if table["residual_s"].notna().any():
        _check_first_model(table.set_index("model")["residual_s"], locations["model"].iloc[0])
    return table


def _check_first_model(residual_s: pd.Series, first: str) -> None:
    best = residual_s.index[0]
    if residual_s[best] < _BETTER_RESIDUAL_SHARE * residual_s[first]:
        message = f"Model '{best}' fits better than '{first}', which made the catalogue. Put it first to use it."
        warn("model_not_best", message, [best, first])
