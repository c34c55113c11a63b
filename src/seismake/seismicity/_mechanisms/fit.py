"""Focal mechanisms from P first motions."""

import hashlib
import zlib
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from seismake._core.findings import returns_findings, warn
from seismake.earth._traveltime import RayModel, first_arrivals, ray_model
from seismake.seismicity._catalog.settings import FirstMotionSettings, MechanismSettings
from seismake.seismicity._location.arrays import LOCATED, numbers
from seismake.seismicity._location.uncertainty import covariance_km2
from seismake.seismicity._mechanisms.double_couple import (
    fault_type,
    fault_vectors,
    p_radiation,
    plane_angles,
    principal_axes,
    ray_vectors,
    trend_plunge,
)
from seismake.seismicity._mechanisms.first_motions import CLOSE_DEG, Motions, plane_scatter_deg, posterior, preferred
from seismake.seismicity._mechanisms.quality import check_polarities

Row = dict[str, Any]
UNDETERMINED = "undetermined"
_ANGLES = ("strike", "dip", "rake")
COLUMNS = (
    *("event_id", *(f"{angle}_deg" for angle in _ANGLES), "uncertainty_deg", "n_polarities", "fault_type", "quality"),
    *(f"auxiliary_{angle}_deg" for angle in _ANGLES),
    *(f"{axis}_{angle}_deg" for axis in ("t", "p", "null") for angle in ("trend", "plunge")),
    *("kagan_90_deg", "probability", "misfit", "distribution_ratio", "gap_deg", "reason"),
)


class Grade(NamedTuple):
    """A quality and the worst that it allows."""

    name: str
    kagan_90_deg: float
    misfit: float


#: The limits on the misfit are HASH's.
GRADES = (Grade("A", 25, 0.15), Grade("B", 35, 0.2), Grade("C", 50, 0.3), Grade("D", 180, 1))
#: Below this probability of lying within 45°, no one solution stands out: any mechanism at all has 0.1.
MIN_PROBABILITY = 0.5
#: With more misfit than that of the best grade, a fit could be chance, and must pass `MIN_ODDS`.
CHANCE_MISFIT = 0.15
#: How many times better than tosses of a coin a double couple must then explain the signs. Higher leaves more noisy
#: events undetermined, and lower solves more random ones.
MIN_ODDS = 10.0
#: An emergent onset is wrong about twice as often as an impulsive one (Hardebeck and Shearer 2002).
WEAK_FACTOR = 2.0
#: So is one from beyond HASH's usual limit, where the first arrival is a weak head wave that is easily missed.
WEAK_BEYOND_KM = 120.0
#: At one half a polarity would say nothing, and beyond it the opposite of what was read.
MAX_WRONG_SHARE = 0.45
#: The standard error, in each direction, of a given origin that comes without one: that of a fair local location.
GIVEN_ORIGIN_ERROR_KM = 1.0
_NO_RAYS = "its first motions have no rays: that takes a location, stations and a model"


@returns_findings
def mechanisms(
    catalog: pd.DataFrame,
    arrivals: pd.DataFrame,
    model: pd.DataFrame | float | None = None,
    settings: MechanismSettings | None = None,
    reversals: pd.DataFrame | None = None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The double couple of every event of a catalogue, and the first motions that were used.

    Every double couple on a grid gets the likelihood Π (1 + (1 - 2 w) p g(n) g(s)) over the first motions, after
    Hardebeck and Shearer (2002). Here p is the polarity, w the chance that it is wrong, and g(v) the mean sign of
    the ray's component along the normal n or the slip s, given the ray's errors.

    Parameters
    ----------
    catalog
        Needs `event_id`. With the `depth_km` and covariances that `locate` gives, the location's error counts too.
    arrivals
        Needs `event_id`, `station`, `polarity` (+1 up), `azimuth_deg` and `takeoff_deg` (from straight down), and
        may have `distance_km` and `onset`.
    model
        A table of layers, or a half-space's Vp in km/s. With it, rays are traced again from perturbed hypocentres.
    settings
        The errors to allow for, and the fewest first motions.
    reversals
        The `station`, `start_s` and `end_s` (seconds since 1970) of stations that were wired backwards.

    Returns
    -------
    mechanisms
        A row for each event: both nodal planes, the T, P and null axes, `fault_type`, the RMS `uncertainty_deg` of
        the planes, the rotation `kagan_90_deg` within which the truth lies with 90% probability, and a `quality`
        from A to D; or `undetermined`, with a `reason`.
    first_motions
        Those that were used, with the P `radiation` (-1 to 1) that their mechanism predicts.

    Examples
    --------
    >>> rays = pd.DataFrame({"azimuth_deg": np.arange(60) * 137.5, "takeoff_deg": np.linspace(95, 175, 60)})
    >>> up = np.sign(np.sin(np.radians(2 * rays.azimuth_deg - 40)))
    >>> arrivals = rays.assign(event_id="a", station=rays.index.astype(str), polarity=up)
    >>> found, used = mechanisms(pd.DataFrame({"event_id": ["a"]}), arrivals)
    >>> print(found.loc[0, "fault_type"], round(found.loc[0, "strike_deg"] % 90, -1))
    strike-slip 20.0
    """
    return Solver(settings or MechanismSettings(), model, {}).fit(catalog, arrivals, reversals)


class Solver:
    """Solves events, but for those in `known`: what `solved` held after an earlier fit with the same settings."""

    def __init__(
        self, settings: FirstMotionSettings, model: pd.DataFrame | float | None, known: dict[str, Row]
    ) -> None:
        self.settings, self._known = settings, known
        self._rays = None if model is None else ray_model(model)
        self.solved: dict[str, Row] = {}

    def fit(
        self, catalog: pd.DataFrame, arrivals: pd.DataFrame, reversals: pd.DataFrame | None
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """As `mechanisms`."""
        read, min_polarities = _polarities(catalog, arrivals, reversals), self.settings.min_polarities
        traced = read["azimuth_deg"].notna() & read["takeoff_deg"].notna()
        used = read[traced & ~(read["distance_km"] > (self.settings.max_distance_km or np.inf))].reset_index(drop=True)
        columns = {name: used[name].to_numpy() for name in used}
        rows_of, rayless = used.groupby("event_id").indices, set(read.loc[~traced, "event_id"])
        covariance = covariance_km2(catalog)
        rows = []
        for event_id, depth_km, errors in zip(
            catalog["event_id"], numbers(catalog, "depth_km"), covariance, strict=True
        ):
            chosen = rows_of.get(event_id, [])
            if len(chosen) >= min_polarities:
                row = self._event(
                    event_id, {name: values[chosen] for name, values in columns.items()}, depth_km, errors
                )
            elif event_id in rayless and not len(chosen):
                row = _undetermined(_NO_RAYS)
            else:
                row = _undetermined(f"too few first motions: {len(chosen)} of {min_polarities}")
            rows.append({"event_id": event_id, "n_polarities": len(chosen), "reason": ""} | row)
        kinds = dict.fromkeys(COLUMNS, "float") | dict.fromkeys(("event_id", "fault_type", "quality", "reason"), "str")
        found = pd.DataFrame(rows, columns=list(COLUMNS)).astype(kinds | {"n_polarities": "int"})
        motions = _with_predictions(used, found)
        check_polarities(motions)
        _check_rays(catalog, found)
        return found, motions

    def _event(self, event_id: str, readings: dict[str, np.ndarray], depth_km: float, covariance: np.ndarray) -> Row:
        readings = _distinct(readings)
        random = np.random.default_rng([self.settings.seed, zlib.crc32(str(event_id).encode())])
        rays = _trial_rays(readings, depth_km, covariance, self._rays, self.settings.trials, random)
        evidence = np.vstack([*rays, readings["polarity"], _is_weak(readings)])
        key = hashlib.sha256(evidence.tobytes()).hexdigest()[:24]
        self.solved[key] = self._known.get(key) or _solve(readings, rays, self.settings)
        return self.solved[key]


def _check_rays(catalog: pd.DataFrame, found: pd.DataFrame) -> None:
    # An event that is not located has a finding of its own.
    located = (catalog["status"] == LOCATED).to_numpy() if "status" in catalog else True
    if rayless := ((found["reason"] == _NO_RAYS) & located).sum():
        message = (
            f"The first motions of {rayless} of the events have no azimuths and take-off angles, and so give no "
            "mechanism. Add `stations` and `model`, and give each origin a depth."
        )
        warn("rays_missing", message, ["stations", "model"])


def _polarities(catalog: pd.DataFrame, arrivals: pd.DataFrame, reversals: pd.DataFrame | None) -> pd.DataFrame:
    """The P first motions of the catalogue's events, inverted where the station was reversed."""
    wanted = (np.abs(numbers(arrivals, "polarity")) > 0) & arrivals["event_id"].isin(catalog["event_id"])
    if "phase" in arrivals:
        wanted &= arrivals["phase"].astype(str).str.match("[Pp]")
    arrivals = arrivals[wanted]
    texts = {name: arrivals.get(name, "") for name in ("event_id", "network", "station", "onset")}
    names = ("azimuth_deg", "takeoff_deg", "distance_km", "sensor_depth_km")
    read = pd.DataFrame(texts | {name: numbers(arrivals, name) for name in names}).reset_index(drop=True)
    origin_s = pd.Series(numbers(catalog, "time_s"), catalog["event_id"]).reindex(read["event_id"]).to_numpy()
    time_s = np.where(np.isnan(origin_s), numbers(arrivals, "time_s", 0.0), origin_s)
    backwards = np.zeros(len(read), bool)
    if reversals is not None and len(read):
        stations = read.groupby(["network", "station"]).indices
        for code, start_s, end_s in reversals[["station", "start_s", "end_s"]].to_numpy():
            for (network, station), rows in stations.items():
                if code in (station, f"{network}.{station}"):
                    backwards[rows] |= (start_s <= time_s[rows]) & (time_s[rows] < end_s)
    return read.assign(polarity=np.sign(numbers(arrivals, "polarity")) * np.where(backwards, -1, 1), reversed=backwards)


def _distinct(readings: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """One first motion read on several channels of a station is one piece of evidence. Sorted, for the same sums."""
    names = ("station", "network", "polarity", "azimuth_deg", "takeoff_deg")
    rows = {key: row for row, key in enumerate(zip(*(readings[name] for name in names), strict=True))}
    return {name: values[[rows[key] for key in sorted(rows)]] for name, values in readings.items()}


def _trial_rays(
    readings: dict[str, np.ndarray],
    depth_km: float,
    covariance: np.ndarray,
    rays: RayModel | None,
    trials: int,
    random: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Azimuths and take-off angles from the hypocentre (the first row) and from draws of its error."""
    azimuth_deg, takeoff_deg, distance_km = (readings[name] for name in ("azimuth_deg", "takeoff_deg", "distance_km"))
    if rays is None or np.isnan(depth_km) or np.isnan(distance_km).all():
        return azimuth_deg[None], takeoff_deg[None]
    if not np.isfinite(covariance).all():
        covariance = np.eye(3) * GIVEN_ORIGIN_ERROR_KM**2
    variances, directions = np.linalg.eigh(covariance)
    shifts = random.standard_normal((trials, 3)) * np.sqrt(np.maximum(variances, 0)) @ directions.T
    shifts[0] = 0
    station = distance_km * np.exp(1j * np.radians(azimuth_deg))
    moved = station - (shifts[:, 1] + 1j * shifts[:, 0])[:, None]
    sensor_km = np.nan_to_num(readings["sensor_depth_km"])
    # A draw above the highest station is mirrored back into the ground.
    ceiling_km = min(depth_km, sensor_km.min())
    source_km = ceiling_km + np.abs(depth_km + shifts[:, 2:] - ceiling_km)
    traced_deg = first_arrivals(rays, "P", np.abs(moved), source_km, sensor_km).takeoff_deg
    # Only the changes are applied, so that angles which came with the bulletin stay the centre.
    turn_deg = np.degrees(np.angle(moved * station.conj()))
    return azimuth_deg + np.nan_to_num(turn_deg), takeoff_deg + np.nan_to_num(traced_deg - traced_deg[0])


def _solve(
    readings: dict[str, np.ndarray], trial_rays: tuple[np.ndarray, np.ndarray], settings: FirstMotionSettings
) -> Row:
    polarity = readings["polarity"]
    if abs(polarity.sum()) == len(polarity):
        return _undetermined(f"every first motion is {'up' if polarity[0] > 0 else 'down'}")
    error_factor = np.where(_is_weak(readings), WEAK_FACTOR, 1.0)
    rays, wrong_share = ray_vectors(readings["azimuth_deg"], readings["takeoff_deg"]), settings.wrong_share
    for _ in range(2):
        signal = polarity * (1 - 2 * np.minimum(wrong_share * error_factor, MAX_WRONG_SHARE))
        found = posterior(Motions(signal, *trial_rays), settings.azimuth_error_deg, settings.takeoff_error_deg)
        normal, slip, angle_deg = preferred(found)
        radiation = p_radiation(normal, slip, rays)
        # As in HASH, a misfit near a nodal plane, where the motion is weak, counts for less.
        strength = np.sqrt(np.abs(radiation))
        misfit = float(np.average(radiation * polarity < 0, weights=strength / error_factor + 1e-9))
        if misfit <= wrong_share:
            break
        # These readings are worse than expected, and trusting them as much would understate the error.
        wrong_share = misfit
    order = np.argsort(angle_deg)
    fit = {
        "uncertainty_deg": plane_scatter_deg(found, normal, slip),
        "kagan_90_deg": float(np.interp(0.9, np.cumsum(found.weight[order]), angle_deg[order])),
        "probability": float(found.weight @ (angle_deg <= CLOSE_DEG)),
        "misfit": misfit,
        "distribution_ratio": float(strength.mean()),
        "gap_deg": _gap_deg(rays),
    }
    if found.log_evidence < np.log(MIN_ODDS) and misfit > CHANCE_MISFIT:
        return fit | _undetermined("no double couple fits the first motions better than chance")
    if fit["probability"] < MIN_PROBABILITY:
        return fit | _undetermined("very different mechanisms fit the first motions")
    quality = next(each.name for each in GRADES if fit["kagan_90_deg"] <= each.kagan_90_deg and misfit <= each.misfit)
    return fit | _geometry(normal, slip) | {"quality": quality}


def _is_weak(readings: dict[str, np.ndarray]) -> np.ndarray:
    return (readings["onset"] == "emergent") | (readings["distance_km"] > WEAK_BEYOND_KM)


def _undetermined(reason: str) -> Row:
    return {"fault_type": UNDETERMINED, "quality": UNDETERMINED, "reason": reason}


def _gap_deg(rays: np.ndarray) -> float:
    """The widest gap in azimuth between the rays' points on one hemisphere."""
    north, east, _ = (rays * np.where(rays[:, 2:] < 0, -1, 1)).T
    azimuth_deg = np.sort(np.degrees(np.arctan2(east, north)))
    return float(np.diff(azimuth_deg, append=azimuth_deg[0] + 360).max())


def _geometry(normal: np.ndarray, slip: np.ndarray) -> Row:
    """The planes, of which first motions cannot tell which is the fault: the one that dips less is listed first."""
    planes = sorted([plane_angles(normal, slip), plane_angles(slip, normal)], key=lambda plane: plane[1])
    axes = principal_axes(normal, slip)
    row: Row = {"fault_type": fault_type(axes)}
    for prefix, plane in zip(("", "auxiliary_"), planes, strict=True):
        row |= {f"{prefix}{name}_deg": angle for name, angle in zip(_ANGLES, plane, strict=True)}
    for name, axis in zip(("t", "p", "null"), axes, strict=True):
        row[f"{name}_trend_deg"], row[f"{name}_plunge_deg"] = trend_plunge(axis)
    return row


def _with_predictions(used: pd.DataFrame, found: pd.DataFrame) -> pd.DataFrame:
    """The first motions with the P `radiation` that their mechanism predicts; NaN where it is undetermined."""
    planes = found.set_index("event_id").reindex(used["event_id"])
    normal, slip = fault_vectors(*(planes[f"{angle}_deg"].to_numpy() for angle in _ANGLES))
    radiation = p_radiation(normal, slip, ray_vectors(used["azimuth_deg"].to_numpy(), used["takeoff_deg"].to_numpy()))
    return used.drop(columns="sensor_depth_km").assign(radiation=radiation)
