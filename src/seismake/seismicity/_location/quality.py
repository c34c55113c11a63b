"""Quality control of a whole catalogue: what its geometry and its residuals say of the model and the stations."""

import numpy as np
import pandas as pd

from seismake._core.findings import level_of_loss, warn
from seismake._core.names import MAX_NAMES, some
from seismake._core.time import DAY_S
from seismake.earth._coordinates import distance_azimuth
from seismake.earth._solid_layers import seismic_layers
from seismake.earth._traveltime import MIN_MANTLE_VP_KM_S
from seismake.seismicity._location.arrays import DOUBTFUL, LOCATED, located, numbers, wave_of
from seismake.seismicity._location.positions import check_positions
from seismake.seismicity._location.trials import check_by_trials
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
#: A wrong position delays S some 1.7 times as much as P, and a clock as much. This lies between the two.
_MAX_CLOCK_S_OVER_P = 1.3
#: Faulty stations account for their rejected picks while they are fewer than this share of all, so that the others
#: outvote them two to one.
_MAX_FAULTY_SHARE = 1 / 3
#: Noise alone gives a pick in about one place in twenty where an arrival is sought again; this is twice that.
_MIN_JOINED_SHARE = 0.1
#: Beyond this distance Pn comes first under all but the thickest crust.
_MAX_CROSSOVER_KM = 200
#: A Vp/Vs that differs from the model's by less than this moves depths too little to matter.
_MAX_VP_VS_DIFFERENCE = 0.05
#: A larger difference moves an earthquake 10 km deep by about a kilometre or more, which its errors do not hold.
_MAX_TOLERABLE_VP_VS_DIFFERENCE = 0.1
_RESIDUAL_COLUMNS = ["station", "phase", "distance_km", "travel_time_s", "residual_s", "weight", "fit_weight"]


def check_locations(
    catalog: pd.DataFrame, arrivals: pd.DataFrame, model: pd.DataFrame | float | None, max_distance_km: float
) -> None:
    """Raise the findings on a catalogue and on its picks within a distance. Causes come before their effects."""
    events = located(catalog)
    check_positions(catalog, arrivals, max_distance_km)
    # Origins that were given have no errors, and were not found with these stations.
    if np.isfinite(numbers(events, "error_depth_km")).any():
        check_by_trials(catalog, arrivals, model, max_distance_km)
        _check_geometry(events)
    if (doubtful := catalog["status"].str.startswith(DOUBTFUL)).any():
        message = (
            f"{doubtful.sum()} of {len(catalog)} events may be no earthquakes, and are left out of the maps, the "
            "counts and the b-value. Their `status` in catalog.csv says why."
        )
        warn("events_doubtful", message, level="warning" if len(events) else "doubt")
    if failed := len(catalog) - len(events) - doubtful.sum():
        message = f"{failed} of {len(catalog)} events are not located: {failure_reasons(catalog[~doubtful])}."
        warn("events_not_located", message + _commonest_cause(catalog), level=level_of_loss(failed, len(catalog)))
    if len(picks := picks_with_residuals(arrivals.filter(_RESIDUAL_COLUMNS), max_distance_km)):
        _check_residuals(picks)
        _check_mantle(picks, model)
    _check_unassociated(events, arrivals)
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


def _commonest_cause(catalog: pd.DataFrame) -> str:
    """A sentence with the commonest status that names a cause, if there is one."""
    status = catalog.loc[catalog["status"].str.endswith(")"), "status"]
    return f" For example, '{status.mode().iloc[0]}'." if len(status) else ""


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


def _check_mantle(picks: pd.DataFrame, model: pd.DataFrame | float | None) -> None:
    share = (numbers(picks, "distance_km") > _MAX_CROSSOVER_KM).mean()
    if (
        model is not None
        and share >= _MIN_FLAWED_SHARE
        and seismic_layers(model)["vp_m_s"].max() < 1000 * MIN_MANTLE_VP_KM_S
    ):
        message = (
            f"{share:.0%} of the picks are from beyond {_MAX_CROSSOVER_KM} km, where the first waves run in the "
            "mantle, and the model has none. Add a layer with a Vp of about 8 km/s at the depth of the Moho."
        )
        warn("model_lacks_mantle", message, ["model"], level="doubt")


def _check_residuals(picks: pd.DataFrame) -> None:
    (station, names), size_s = pd.factorize(picks["station"], sort=True), np.abs(numbers(picks, "residual_s"))
    sizes = pd.DataFrame({"travel_time_s": numbers(picks, "travel_time_s"), "size_s": size_s})
    (travel_s, median_s), count = sizes.groupby(station).median().to_numpy().T, np.bincount(station)
    limit_s = max(_MAX_STATION_RESIDUAL_S, _MAX_STATION_RESIDUAL_RATIO * float(np.median(size_s)))
    large = median_s > np.maximum(limit_s, _MAX_STATION_RESIDUAL_SHARE * travel_s)
    always = (count > 1) & (np.bincount(station, size_s <= _MAX_STATION_RESIDUAL_RATIO * limit_s) == 0)
    faulty = large & ((count >= _MIN_STATION_PICKS) | always)
    off_s, unfitted = pd.Series(median_s[faulty], names[faulty]), numbers(picks, "fit_weight") == 0
    if len(off_s):
        named = (_offset(picks[picks["station"] == station], limit_s) for station in off_s.nlargest(MAX_NAMES).index)
        message = f"Most picks are far off at {', '.join(named)}. Check each one's clock and position."
        rejected = not picks.groupby("station")["fit_weight"].median()[off_s.index].any()
        warn("station_residuals_large", message, off_s.index, level="warning" if rejected else "doubt")
    others = unfitted[~faulty[station]] if len(off_s) < _MAX_FAULTY_SHARE * len(count) else unfitted
    if others.mean() >= _MIN_FLAWED_SHARE:
        message = f"{unfitted.mean():.0%} of the picks fit so badly that they have no weight. Check " + (
            "the stations, and then the model." if len(off_s) else "the model."
        )
        warn("picks_rejected", message, ["model"], level="doubt")


def _offset(picks: pd.DataFrame, limit_s: float) -> str:
    """A station and how its picks are off. A clock moves P and S alike, and a wrong position moves S further."""
    residual_s, wave = picks["residual_s"].to_numpy(), wave_of(picks["phase"])
    offset_s, cause = np.median(residual_s), ""
    if 0 < wave.sum() < len(wave):
        p_s, s_s = np.median(residual_s[wave == 0]), np.median(residual_s[wave == 1])
        if min(abs(p_s), abs(s_s)) > limit_s and p_s * s_s > 0:
            cause = ", as from its position" if s_s / p_s > _MAX_CLOCK_S_OVER_P else ", as from its clock"
    text = f"{abs(offset_s):.1f} s {'late' if offset_s > 0 else 'early'}{cause}"
    if abs(offset_s) < limit_s:
        text = f"{np.median(np.abs(residual_s)):.1f} s either way"
    return f"{picks['station'].iloc[0]} ({text})"


def _check_unassociated(events: pd.DataFrame, arrivals: pd.DataFrame) -> None:
    """Tell of the stations that make picks, and yet are missing from events whose stations mostly lie farther off."""
    if "" not in pd.Index(arrivals["event_id"].unique()):
        return
    placed = arrivals.dropna(subset=["station_latitude", "time_s"])
    joined = placed[placed["event_id"].isin(events["event_id"])]
    reach_km = events["event_id"].map(joined.groupby("event_id")["distance_km"].median())
    n_joined, missing = joined.groupby("station")["event_id"].nunique(), []
    for station, own in placed[placed["event_id"] == ""].groupby("station"):
        north, east = own[["station_latitude", "station_longitude"]].iloc[0]
        inside = distance_azimuth(north, east, events["latitude"], events["longitude"])[0] / 1000 < reach_km
        running = (events["time_s"] // DAY_S).isin(own["time_s"] // DAY_S)
        expected = min((inside & running).sum(), len(own))
        if expected >= _MIN_STATION_PICKS and n_joined.get(station, 0) < _MIN_JOINED_SHARE * expected:
            missing.append(station)
    if missing:
        message = (
            f"The picks at {some(missing)} join hardly any of the events near them, which stations farther away "
            "recorded. Check each one's clock, position and sensor."
        )
        warn("station_unassociated", message, missing)
