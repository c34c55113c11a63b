"""Quality control of a whole catalogue: what its geometry and its residuals say of the model and the stations."""

import numpy as np
import pandas as pd

from seismake._core.findings import level_of_loss, warn
from seismake._core.names import MAX_NAMES
from seismake.seismicity._location.arrays import LOCATED, located, numbers
from seismake.seismicity._location.wadati import fit_wadati

#: Every catalogue has some poor events and picks, so a flaw is told only once it touches this share of them.
_MIN_FLAWED_SHARE = 0.2
#: With more of its events outside the network, the doubt is about the catalogue and not about some of its rows.
_MAX_OUTSIDE_SHARE = 0.5
#: With a wider azimuthal gap, an epicentre lies outside its stations.
_MAX_GAP_DEG = 180
#: A station is named if its median residual exceeds this, which is more than the ground under it usually delays.
_MAX_STATION_RESIDUAL_S = 0.5
#: It must also exceed this many times the median residual of all picks, so that a poor bulletin blames no station.
_MAX_STATION_RESIDUAL_RATIO = 5
#: And this share of its travel time, which is more than a model's error explains.
_MAX_STATION_RESIDUAL_SHARE = 0.12
#: The median of fewer picks could be that of a few wrong ones.
_MIN_STATION_PICKS = 5
#: A Vp/Vs that differs from the model's by less than this moves depths too little to matter.
_MAX_VP_VS_DIFFERENCE = 0.05
#: A larger difference changes the distance for an S-P time by over a fifth, which is more than a fair model is off.
_MAX_TOLERABLE_VP_VS_DIFFERENCE = 0.15


def check_locations(catalog: pd.DataFrame, arrivals: pd.DataFrame, max_distance_km: float) -> None:
    """Raise the findings on a catalogue and on its picks within a distance."""
    events = located(catalog)
    # Origins that were given have no errors, and were not found with these stations.
    if np.isfinite(numbers(events, "error_depth_km")).any():
        _check_geometry(events)
    if failed := len(catalog) - len(events):
        warn(
            "events_not_located",
            f"{failed} of {len(catalog)} events are not located: {failure_reasons(catalog)}.",
            level=level_of_loss(failed, len(catalog)),
        )
    if len(picks := picks_with_residuals(arrivals, max_distance_km)):
        _check_residuals(picks)
    fit = fit_wadati(catalog, arrivals, max_distance_km)
    if fit.ratio > 1 and abs(fit.ratio - fit.model_ratio) > max(_MAX_VP_VS_DIFFERENCE, 3 * fit.sigma):
        message = (
            f"The picks give a Vp/Vs of {fit.ratio:.2f} ± {fit.sigma:.2f}, and the model {fit.model_ratio:.2f}. "
            "That biases depths."
        )
        gross = abs(fit.ratio - fit.model_ratio) > _MAX_TOLERABLE_VP_VS_DIFFERENCE
        warn("vp_vs_mismatch", message, ["model"], level="doubt" if gross else "warning")


def picks_with_residuals(arrivals: pd.DataFrame, max_distance_km: float) -> pd.DataFrame:
    """The picks that were offered to a fit, whatever weight it left them."""
    in_range = numbers(arrivals, "distance_km") <= max_distance_km
    return arrivals[in_range & ~np.isnan(numbers(arrivals, "residual_s")) & (numbers(arrivals, "weight", 1) > 0)]


def failure_reasons(catalog: pd.DataFrame) -> str:
    """Why events have no position, commonest first."""
    kinds = catalog.loc[catalog["status"] != LOCATED, "status"].str.replace(r"(:| \().*", "", regex=True)
    return ", ".join(f"{kind} ({count})" for kind, count in kinds.value_counts().items())


def _check_geometry(events: pd.DataFrame) -> None:
    if (share := numbers(events, "depth_at_limit", 0).mean()) >= _MIN_FLAWED_SHARE:
        message = (
            f"{share:.0%} of the events stop at the limit of depth, so their depths are not measured. The model may be "
            "too fast near the top, or the ground higher than the stations (`locate.min_depth_km`)."
        )
        warn("depths_at_limit", message, ["model", "locate.min_depth_km"], level="doubt")
    if (share := (events["gap_deg"] > _MAX_GAP_DEG).mean()) >= _MIN_FLAWED_SHARE:
        message = (
            f"{share:.0%} of the events lie outside their stations (gap over {_MAX_GAP_DEG}°). There a wrong model "
            "moves an event without raising its residuals, so the stated errors may be too small."
        )
        warn("events_outside_network", message, level="doubt" if share > _MAX_OUTSIDE_SHARE else "warning")


def _check_residuals(picks: pd.DataFrame) -> None:
    sizes = picks[["station", "travel_time_s"]].assign(size_s=picks["residual_s"].abs())
    by_station = sizes.groupby("station")
    median = by_station.median()
    limit_s = max(_MAX_STATION_RESIDUAL_S, _MAX_STATION_RESIDUAL_RATIO * sizes["size_s"].median())
    large = median["size_s"] > np.maximum(limit_s, _MAX_STATION_RESIDUAL_SHARE * median["travel_time_s"])
    off_s = median["size_s"][large & (by_station.size() >= _MIN_STATION_PICKS)]
    if len(off_s):
        named = ", ".join(f"{station} ({size_s:.1f} s)" for station, size_s in off_s.nlargest(MAX_NAMES).items())
        message = f"Most picks are far off at {named}. Check each one's clock and position."
        rejected = not picks.groupby("station")["fit_weight"].median()[off_s.index].any()
        warn("station_residuals_large", message, off_s.index, level="warning" if rejected else "doubt")
    if (share := (picks["fit_weight"] == 0).mean()) >= _MIN_FLAWED_SHARE:
        message = f"{share:.0%} of the picks fit so badly that they have no weight. Check the model."
        warn("picks_rejected", message, ["model"], level="doubt")
