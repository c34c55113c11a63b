"""From the dispersion picks of all methods and arrays to a curve for each, and the combined curve."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from seismake._core.findings import warn
from seismake._surface_waves.mode_jumps import mode_jump_steps
from seismake._surface_waves.ridges import Ridge, find_ridges
from seismake._surface_waves.table import (
    ABOVE_BAND,
    BELOW_BAND,
    CURVE_KEYS,
    ISOLATED,
    NOT_MEASURED,
    OFF_RIDGE,
    POOR_FIT,
    TRIMMED,
    UNCERTAIN,
    UNCLEAR,
    as_table,
    empty_table,
)
from seismake.microtremor._curve_findings import (
    warn_of_disagreement,
    warn_of_given_curve,
    warn_of_rayleigh_curve,
    warn_of_unclear_modes,
)
from seismake.microtremor._step_settings import Band, DispersionSettings, Frequencies
from seismake.signal._spectral.frequency_grid import STEPS_PER_OCTAVE, grid_hz

#: A pick belongs to a ridge within this share of it plus twice its error: about half the distance between modes.
_RIDGE_TOLERANCE = 0.07
#: However large its error, a pick further off than this share is more likely of another mode.
_MAX_RIDGE_TOLERANCE = 0.22
#: A pick with over this many times the wavelength that the rings give is an alias; errors alone do not reach so far.
_MIN_ALIAS_RATIO = 1.5
#: A usable point needs this many others within a quarter of an octave, or nothing shows that it lies on a curve.
_MIN_NEIGHBOURS = 2


def dispersion_curves(
    picks: pd.DataFrame,
    settings: DispersionSettings,
    bands: Sequence[Band] = (),
    frequencies: Frequencies | None = None,
) -> pd.DataFrame:
    """The rows of `dispersion.csv`, from dispersion picks with an `array` column.

    A point is usable if its wavelength lies within what its array and method resolve, it lies on a ridge whose mode
    is clear, and its error is small. `reason` says which of these fails.
    """
    table = empty_table()
    if len(picks):
        points = pd.concat([_label(group, settings) for _, group in picks.groupby("wave")], ignore_index=True)
        warn_of_disagreement(points)
        _apply_bands(points, bands)
        points["error"] = np.maximum(points["error"], settings.min_error)
        curves = pd.concat([points, _combined(points, settings)], ignore_index=True)
        warn_of_unclear_modes(curves)
        curves = _at_frequencies(curves, frequencies or Frequencies())
        table = as_table(curves.assign(sigma_m_s=curves["error"] * curves["velocity_m_s"]))
    warn_of_rayleigh_curve(table)
    return table


def _band_reason(picks: pd.DataFrame, velocity_m_s: np.ndarray) -> np.ndarray:
    wavenumber = 2 * np.pi * picks["frequency_hz"] / velocity_m_s
    outside = [wavenumber < picks["min_rad_m"], wavenumber > picks["max_rad_m"]]
    return np.select(outside, [BELOW_BAND, ABOVE_BAND], "")


def _aliases(picks: pd.DataFrame, settings: DispersionSettings) -> np.ndarray:
    """Picks of long waves above a frequency at which the zeros of an array's rings are past its aliasing limit.

    On a few sensors, aliases can form a longer and stronger ridge than the true wave does.
    """
    frequency_hz, found = picks["frequency_hz"].to_numpy(), np.zeros(len(picks), bool)
    wavenumber = 2 * np.pi * frequency_hz / picks["velocity_m_s"].to_numpy()
    from_rings = (picks["method"] == "spac_extrema") & (picks["error"] <= settings.max_error)
    for rows in picks.groupby("array").indices.values():
        for row in rows[from_rings.to_numpy()[rows] & (wavenumber[rows] > picks["max_rad_m"].iloc[rows].min())]:
            found[rows] |= (frequency_hz[rows] > frequency_hz[row]) & (
                wavenumber[rows] < wavenumber[row] / _MIN_ALIAS_RATIO
            )
    return found


def _label(picks: pd.DataFrame, settings: DispersionSettings) -> pd.DataFrame:
    """One wave's picks with `mode` and `reason`: those on ridges, and else each method's best at a frequency."""
    own_reason = _band_reason(picks, picks["velocity_m_s"].to_numpy())
    own_reason = np.select(
        [own_reason != "", _aliases(picks, settings), ~picks["fits"], picks["error"] > settings.max_error],
        [own_reason, ABOVE_BAND, POOR_FIT, UNCERTAIN],
        "",
    )
    points = picks.assign(reason=own_reason, mode=0, ridge=-1, on_grid_m_s=picks["velocity_m_s"])
    ridges = find_ridges(points[points["reason"] == ""])
    wave = picks["wave"].iloc[0]
    # Forces at the surface excite all Love overtones about alike, so the strongest need not be the first.
    overtones = settings.higher_modes == "clear" and wave == "rayleigh"
    for number, ridge in enumerate(ridges):
        _assign_to_ridge(points, ridge, number, ridge.clear and (ridge.mode == 0 or overtones))
    fundamental = (points["ridge"] == 0) & (points["reason"] == "")
    jumped = mode_jump_steps(points[fundamental], points[own_reason == BELOW_BAND], wave)
    points.loc[fundamental & points["step"].isin(jumped), "reason"] = UNCLEAR
    rest = points[(points["ridge"] < 0) & (points["method"] != "spac_extrema")].copy()
    if ridges:
        # An alias has a wavelength within the band: it is the true wave that lies beyond it.
        expected = _band_reason(rest, np.exp(ridges[0].at(rest["step"].to_numpy())))
        rest["reason"] = np.where(expected != "", expected, rest["reason"])
    rest["reason"] = rest["reason"].replace("", OFF_RIDGE)
    ranked = pd.concat([points[points["ridge"] >= 0], rest.sort_values("weight", ascending=False, kind="stable")])
    return ranked[(ranked["ridge"] >= 0) | ~ranked.duplicated([*CURVE_KEYS, "step"])]


def _assign_to_ridge(points: pd.DataFrame, ridge: Ridge, number: int, clear: bool) -> None:
    """Give a ridge each method's nearest pick at each frequency."""
    steps = points["step"].to_numpy()
    guide = ridge.at(STEPS_PER_OCTAVE * np.log2(points["frequency_hz"].to_numpy()))
    miss = abs(np.log(points["velocity_m_s"]) - guide)
    near = (
        ridge.passes(steps)
        & (miss <= np.minimum(_RIDGE_TOLERANCE + 2 * points["error"], _MAX_RIDGE_TOLERANCE))
        & (points["ridge"] < 0)
    )
    if ridge.mode > 0:
        near &= points["method"] != "spac_extrema"
    nearest = points[near].assign(miss=miss).sort_values("miss", kind="stable")
    rows = nearest.index[~nearest.duplicated(["array", "method", "step"]) | (nearest["method"] == "spac_extrema")]
    # A pick that errs into the band must not count as within it, so the ridge's own wavelength is tested too.
    reason = pd.Series(_band_reason(points, np.exp(guide)), points.index).where(
        points["reason"] == "", points["reason"]
    )
    points.loc[rows, "reason"] = reason[rows].replace("", "" if clear else UNCLEAR)
    points.loc[rows, ["mode", "ridge"]] = ridge.mode, number
    points.loc[rows, "on_grid_m_s"] = (points["velocity_m_s"] * np.exp(ridge.at(steps) - guide))[rows]


def _apply_bands(points: pd.DataFrame, bands: Sequence[Band]) -> None:
    """Trim and relabel in place.

    Every entry speaks of the modes as they were found, and changes only what it states. Where entries overlap, a trim
    stands whatever their order, and the last `as_mode` wins.
    """
    found = points["mode"].copy()
    for number, band in enumerate(bands, 1):
        inside = points["frequency_hz"].between(band.min_hz or 0, band.max_hz or np.inf)
        inside &= (points["wave"] == band.wave) & (found == band.mode) & points["reason"].isin(["", UNCLEAR, TRIMMED])
        if not inside.any():
            warn("band_unmatched", f"bands, entry {number}, matches no measured point.", ["bands"])
        points.loc[inside & (points["reason"] != TRIMMED), "reason"] = "" if band.use else TRIMMED
        if band.as_mode is not None:
            points.loc[inside, "mode"] = band.as_mode


def _combined(points: pd.DataFrame, settings: DispersionSettings) -> pd.DataFrame:
    """The weighted mean over methods and arrays. They share records and ground, so its error is no smaller than the
    best one's, and grows with their spread."""
    rows = []
    for (wave, mode, step), group in points.groupby(["wave", "mode", "step"]):
        reasons = group["reason"].to_numpy()
        best = next((reason for reason in ("", UNCLEAR, TRIMMED) if reason in reasons), None)
        reason = best if best is not None else reasons[group["error"].argmin()]
        used = group[reasons == reason]
        # The rings of an array repeat one another, so together they count as one pick.
        repeats = used.groupby(["array", "method"])["error"].transform("size").to_numpy()
        error, log_m_s = used["error"].to_numpy(), np.log(used["on_grid_m_s"].to_numpy())
        weight = 1 / (repeats * error**2)
        mean = np.average(log_m_s, weights=weight)
        total = np.sqrt(error.min() ** 2 + np.average((log_m_s - mean) ** 2, weights=weight))
        reason = UNCERTAIN if reason == "" and total > settings.max_error else reason
        rows.append((wave, mode, step, float(grid_hz(step)), np.exp(mean), total, reason))
    combined = pd.DataFrame(rows, columns=["wave", "mode", "step", "frequency_hz", "velocity_m_s", "error", "reason"])
    for _, curve in combined[combined["reason"] == ""].groupby(["wave", "mode"]):
        steps = curve["step"].to_numpy()
        neighbours = (abs(steps[:, None] - steps) <= STEPS_PER_OCTAVE // 4).sum(axis=1) - 1
        combined.loc[curve.index[neighbours < _MIN_NEIGHBOURS], "reason"] = ISOLATED
    return combined.assign(method="combined", array="")


def _at_frequencies(curves: pd.DataFrame, wanted: Frequencies) -> pd.DataFrame:
    """The curves within the band asked for, and at the frequencies asked for. Zeros and extrema stay where they are."""
    usable_hz = curves.loc[curves["reason"] == "", "frequency_hz"]
    known_hz = usable_hz if len(usable_hz) else curves["frequency_hz"]
    inside = curves[curves["frequency_hz"].between(wanted.min_hz or 0, wanted.max_hz or np.inf)]
    low_hz, high_hz = wanted.min_hz or known_hz.min(), wanted.max_hz or known_hz.max()
    if not wanted.count or not low_hz < high_hz:
        return inside
    frequency_hz = np.geomspace(low_hz, high_hz, wanted.count)
    parts = [inside[inside["method"] == "spac_extrema"]]
    for key, curve in curves[curves["method"] != "spac_extrema"].groupby(CURVE_KEYS):
        part = _interpolated(curve.sort_values("step"), frequency_hz).assign(**dict(zip(CURVE_KEYS, key, strict=True)))
        parts.append(part if key[:3] == ("rayleigh", 0, "combined") else part.dropna())
    return pd.concat(parts, ignore_index=True)


def _interpolated(curve: pd.DataFrame, frequency_hz: np.ndarray) -> pd.DataFrame:
    """A point is usable only between two usable ones that are at most two steps apart."""
    steps, at = curve["step"].to_numpy(), np.round(STEPS_PER_OCTAVE * np.log2(frequency_hz), 6)
    before = (np.searchsorted(steps, at, "right") - 1).clip(0)
    after = np.searchsorted(steps, at).clip(max=len(steps) - 1)
    measured = (at >= steps[0]) & (at <= steps[-1]) & (steps[after] - steps[before] <= 2)
    reason = curve["reason"].to_numpy()
    log_m_s, error = np.interp(at, steps, np.log(curve["velocity_m_s"])), np.interp(at, steps, curve["error"])
    return pd.DataFrame(
        {
            "frequency_hz": frequency_hz,
            "velocity_m_s": np.where(measured, np.exp(log_m_s), np.nan),
            "error": np.where(measured, error, np.nan),
            "reason": np.where(measured, np.where(reason[before] != "", reason[before], reason[after]), NOT_MEASURED),
        }
    )


def join_given(curves: pd.DataFrame, given: pd.DataFrame) -> pd.DataFrame:
    """Add a user's points to the combined curve, under the array name `given`."""
    warn_of_given_curve(curves, given)
    added = given.assign(method="combined", array="given", reason="")
    table = as_table(pd.concat([curves, added], ignore_index=True) if len(curves) else added)
    return table.sort_values(["wave", "mode", "method", "frequency_hz"], kind="stable", ignore_index=True)
