"""From the dispersion picks of all methods and arrays to a curve for each, and the combined curve."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from seismake._core.findings import warn
from seismake._surface_waves.table import (
    ABOVE_BAND,
    CURVE_KEYS,
    ISOLATED,
    LIMITS,
    NOT_MEASURED,
    OFF_RIDGE,
    TRIMMED,
    UNCERTAIN,
    UNCLEAR,
    as_table,
    empty_table,
)
from seismake.earth._waves import ANY_MODE
from seismake.microtremor._boxes import PICK_KEYS, among, apply_boxes, best_reason, note_entry
from seismake.microtremor._curve_findings import (
    warn_of_accepted,
    warn_of_blends,
    warn_of_directions,
    warn_of_disagreement,
    warn_of_given_curve,
    warn_of_rayleigh_curve,
    warn_of_unclear_modes,
)
from seismake.microtremor._mode_names import MIN_PROBABILITY, Modes, name_picks
from seismake.microtremor._ridge_names import name_by_ridges, own_reasons
from seismake.microtremor._shots.line import METHOD
from seismake.microtremor._step_settings import Band, DispersionSettings, Frequencies
from seismake.signal._spectral.frequency_grid import STEPS_PER_OCTAVE, grid_hz

#: A usable point needs this many others within a quarter of an octave, or nothing shows that it lies on a curve.
_MIN_NEIGHBOURS = 2
#: A pick that lies on nothing, and is slower than this share of the main wave, is an alias.
_MIN_VELOCITY_SHARE = 0.6
#: What only models can say of a point.
_MODE_COLUMNS = ["mode_probability", "mode_share"]
_COMBINED = {"wave": str, "mode": int, "step": int, "frequency_hz": float, "velocity_m_s": float, "error": float}
_COMBINED |= {"reason": str, "stated": bool, "accepting": bool, "waived": str}
_COMBINED |= dict.fromkeys(["blend_error", *_MODE_COLUMNS, "direction_error"], float)
#: Significant digits: finer than any error, and enough to tell the frequencies that a user asked for.
_DIGITS = {"frequency_hz": 6, "period_s": 6, "velocity_m_s": 4, "sigma_m_s": 2}


def dispersion_curves(
    picks: pd.DataFrame,
    settings: DispersionSettings,
    bands: Sequence[Band] = (),
    frequencies: Frequencies | None = None,
    ensemble: xr.Dataset | None = None,
    measured: bool = True,
) -> pd.DataFrame:
    """The rows of `dispersion.csv`, from dispersion picks with an `array` column, of arrays if any were `measured`.

    A point is usable if its wavelength lies within what its array and method resolve, it lies on one mode, and its
    error is small. `reason` says which of these fails. The modes are the ensemble's if that fits its targets, and else
    follow from the order of the ridges. Either way `bands` has the last word.
    """
    table, by_models = empty_table(), names_modes(ensemble)
    if len(picks):
        points = by_ridges = _named_by_ridges(picks, settings, bands)
        if ensemble is not None and by_models:
            points = _named_by_models(picks, by_ridges, ensemble, settings, bands)
        matched = set().union(*by_ridges["entries"], *points["entries"])
        for number in sorted(set(range(1, len(bands) + 1)) - matched):
            warn("band_unmatched", f"bands, entry {number}, matches no measured point.", ["bands"])
        warn_of_disagreement(points, by_models)
        warn_of_directions(points)
        combined = _combined(points, settings)
        (warn_of_blends if by_models else warn_of_unclear_modes)(combined)
        warn_of_accepted(combined)
        curves = pd.concat([points, combined], ignore_index=True)
        curves["accepted"] = curves["waived"] != ""
        # Where a blend goes by the name of the mode that rules it, its sigma reaches that mode.
        curves["error"] = np.fmax(curves["error"], curves["blend_error"])
        curves = _at_frequencies(curves, frequencies or Frequencies())
        table = as_table(curves.assign(sigma_m_s=curves["error"] * curves["velocity_m_s"]))
    # Transverse blows alone give no Rayleigh curve, and none is missed.
    if measured and set(zip(picks["wave"], picks["method"], strict=True)) != {("love", METHOD)}:
        # A line measures the slowest wave that it can see, where SPAC's points are the mean of the modes.
        checked = by_models and ("coherency_value" in (ensemble or ()) or bool(picks["direction_error"].any()))
        warn_of_rayleigh_curve(table, by_models, checked)
    return table


def ridge_curves(picks: pd.DataFrame, settings: DispersionSettings, bands: Sequence[Band]) -> pd.DataFrame:
    """The combined curves by the plain rule, without findings.

    `stated` marks the points whose mode `bands` gives, and `boxed` the frequencies at which a box decides ridge 0.
    """
    if not len(picks):
        return pd.DataFrame(columns=list(_COMBINED)).astype(_COMBINED).assign(boxed=False)
    points = _named_by_ridges(picks, settings, bands)
    boxes = {number for number, band in enumerate(bands, 1) if band.is_box}
    trims = {number for number in boxes if not bands[number - 1].use}
    decided = points["stated"] & (points["ridge"] == 0) & ~points["entries"].map(boxes.isdisjoint)
    # The coherency is fitted beyond the limits of the picks too, so a trim of rejected points is not idle.
    boxed = points[decided | ((points["mode"] == 0) & ~points["entries"].map(trims.isdisjoint))]
    combined = _combined(points, settings)
    return combined.assign(boxed=among(combined, boxed, ["wave", "step"]))


def names_modes(ensemble: xr.Dataset | None) -> bool:
    """Whether an ensemble has modes, and fits well enough for them to be believed."""
    return ensemble is not None and "mode_m_s" in ensemble and bool(ensemble.attrs["modes_fit"])


def _named(
    picks: pd.DataFrame, name: Callable[[pd.DataFrame], pd.DataFrame], settings: DispersionSettings
) -> pd.DataFrame:
    """Each method's best pick for each mode and frequency, without aliases and those that measure nothing."""
    groups = [name(group.assign(reason=own_reasons(group, settings))) for _, group in picks.groupby("wave")]
    points = pd.concat(groups, ignore_index=True)
    from_rings = points["method"] == "spac_extrema"
    slow = points["velocity_m_s"] < _MIN_VELOCITY_SHARE * points["ruling_m_s"]
    points = points[points["between"] | ~(from_rings | slow | (points["reason"] == ABOVE_BAND))]
    points = points[points["error"] < 1]
    ranked = points.assign(usable=points["reason"] == "")
    ranked = ranked.sort_values(["usable", "between", "weight"], ascending=False, kind="stable")
    kept = ranked[(ranked["method"] == "spac_extrema") | ~ranked.duplicated([*CURVE_KEYS, "step"])]
    return _undecided(kept.sort_index(), settings)


def _undecided(points: pd.DataFrame, settings: DispersionSettings) -> pd.DataFrame:
    """With the columns that `bands` fills in. `entries` has the numbers of those that match a pick."""
    error, entries = np.maximum(points["error"], settings.min_error), [frozenset[int]()] * len(points)
    return points.assign(error=error, stated=False, accepting=False, waived="", entries=entries)


def _named_by_ridges(picks: pd.DataFrame, settings: DispersionSettings, bands: Sequence[Band]) -> pd.DataFrame:
    """The picks as the plain rule names them, and then `bands`."""
    points = _named(picks, lambda group: name_by_ridges(group, settings), settings)
    _apply_bands(points, bands)
    if not any(band.is_box for band in bands):
        return points
    sound = pd.concat(group[own_reasons(group, settings) == ""] for _, group in picks.groupby("wave"))
    spare = sound.assign(reason=OFF_RIDGE, mode=ANY_MODE, ridge=-1, on_grid_m_s=sound["velocity_m_s"])
    return apply_boxes(points, bands, lambda some: _combined(some, settings), _undecided(spare, settings))


def _named_by_models(
    picks: pd.DataFrame,
    by_ridges: pd.DataFrame,
    ensemble: xr.Dataset,
    settings: DispersionSettings,
    bands: Sequence[Band],
) -> pd.DataFrame:
    """The picks as the models name them, but for those that `bands` has trimmed or named."""

    def name(group: pd.DataFrame) -> pd.DataFrame:
        modes = Modes(ensemble, group["wave"].iloc[0])
        return name_picks(group, modes, grid_hz(group["step"].to_numpy()))

    overruled = by_ridges[by_ridges["stated"] | (by_ridges["reason"] == TRIMMED)]
    taken = among(picks, overruled, PICK_KEYS)
    if taken.all():
        return overruled
    points = _named(picks[~taken], name, settings)
    if settings.higher_modes == "never":
        points.loc[(points["mode"] > 0) & (points["reason"] == ""), "reason"] = UNCLEAR
    # The models can put a point in a box where the plain rule has none.
    points = apply_boxes(points, bands, lambda some: _combined(some, settings))
    taken = among(points, overruled, ["wave", "mode", "step"])
    return pd.concat([points[~taken], overruled], ignore_index=True) if len(overruled) else points


def _apply_bands(points: pd.DataFrame, bands: Sequence[Band]) -> None:
    """Trim and relabel in place.

    Every entry speaks of the modes as they were found, and changes only what it states. Where entries overlap, a trim
    stands whatever their order, and the last `as_mode` wins.
    """
    matches = [_matches(points, band) for band in bands]
    for band, inside in zip(bands, matches, strict=True):
        points["accepting"] |= inside & band.accept
    _waive_limits(points)
    for number, (band, matched) in enumerate(zip(bands, matches, strict=True), 1):
        inside = matched & points["reason"].isin(["", UNCLEAR, TRIMMED])
        note_entry(points, points.index[inside], number)
        points.loc[inside & (points["reason"] != TRIMMED), "reason"] = "" if band.use else TRIMMED
        points.loc[inside, "stated"] = True
        if band.as_mode is not None:
            points.loc[inside, "mode"] = band.as_mode


def _matches(points: pd.DataFrame, band: Band) -> pd.Series:
    """Which points an entry speaks of, unless it is a box."""
    inside = points["frequency_hz"].between(band.min_hz or 0, band.max_hz or np.inf)
    return inside & (points["wave"] == band.wave) & (points["mode"] == band.mode) & (not band.is_box)


def _waive_limits(points: pd.DataFrame) -> None:
    """Where the user accepts a rejected point of a combined curve, make its picks usable; `waived` keeps their reason.

    A usable point stays as it is: the rejected picks beside it are not what the user saw.
    """
    for _, group in points.groupby(["wave", "mode", "step"]) if points["accepting"].any() else ():
        offered = group[group["accepting"]]
        if len(offered) and best_reason(group) != "" and (reason := best_reason(offered)) in LIMITS:
            points.loc[offered.index[offered["reason"] == reason], ["reason", "waived"]] = "", reason


def _combined(points: pd.DataFrame, settings: DispersionSettings) -> pd.DataFrame:
    """The weighted mean over methods and arrays. They share records and ground, so its error is no smaller than the
    best one's, and grows with their spread."""
    rows = []
    # As arrays: a frame for each point would take longer than all else in the job.
    columns = {str(name): column.to_numpy() for name, column in points.items()}
    columns["modal"] = points.reindex(columns=["blend_error", *_MODE_COLUMNS]).to_numpy(float)
    columns["source"] = points.groupby(["array", "method"]).ngroup().to_numpy()
    for (wave, mode, step), index in sorted(points.groupby(["wave", "mode", "step"]).indices.items()):
        reason = best_reason({name: columns[name][index] for name in ("reason", "error")})
        index = index[columns["reason"][index] == reason]
        used = {name: column[index] for name, column in columns.items()}
        # The rings of an array repeat one another, so together they count as one pick.
        repeats = np.bincount(used["source"])[used["source"]]
        error, log_m_s = used["error"], np.log(used["on_grid_m_s"])
        weight = 1 / (repeats * error**2)
        mean = np.average(log_m_s, weights=weight)
        total = np.sqrt(error.min() ** 2 + np.average((log_m_s - mean) ** 2, weights=weight))
        modal = np.average(used["modal"], axis=0, weights=weight)
        direction = used["direction_error"][error.argmin()]
        reason = UNCERTAIN if reason == "" and total > np.hypot(settings.max_error, direction) else reason
        decided = used["stated"].any(), used["accepting"].any(), max(used["waived"])
        rows.append((wave, mode, step, float(grid_hz(step)), np.exp(mean), total, reason, *decided, *modal, direction))
    combined = pd.DataFrame(rows, columns=list(_COMBINED)).astype(_COMBINED)
    _waive_combined(combined, UNCERTAIN)
    for _, curve in combined[combined["reason"] == ""].groupby(["wave", "mode"]):
        steps = curve["step"].to_numpy()
        neighbours = (abs(steps[:, None] - steps) <= STEPS_PER_OCTAVE // 4).sum(axis=1) - 1
        combined.loc[curve.index[neighbours < _MIN_NEIGHBOURS], "reason"] = ISOLATED
    _waive_combined(combined, ISOLATED)
    return combined.assign(method="combined", array="")


def _waive_combined(combined: pd.DataFrame, reason: str) -> None:
    rows = combined["accepting"] & combined["stated"] & (combined["reason"] == reason)
    combined.loc[rows & (combined["waived"] == ""), "waived"] = reason
    combined.loc[rows, "reason"] = ""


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
            "accepted": curve["accepted"].to_numpy()[[before, after]].any(axis=0),
        }
        | {
            name: np.where(measured, np.interp(at, steps, curve[name]), np.nan)
            for name in _MODE_COLUMNS
            if name in curve
        }
    )


def join_given(curves: pd.DataFrame, given: pd.DataFrame, ensemble: xr.Dataset | None = None) -> pd.DataFrame:
    """Add a user's points to the combined curve, under the array name `given`.

    A point without a mode gets the one that the models give it, and without models the fundamental.
    """
    added = given.assign(method="combined", array="given", reason="", mode=given["mode"].clip(lower=0))
    for wave, points in given[given["mode"] == ANY_MODE].groupby("wave"):
        if ensemble is not None and names_modes(ensemble):
            error = (points["sigma_m_s"] / points["velocity_m_s"]).fillna(0)
            named = Modes(ensemble, str(wave)).name(points.assign(error=error))
            added.loc[points.index, ["mode", *_MODE_COLUMNS]] = named[["mode", *_MODE_COLUMNS]]
            added.loc[points.index, "reason"] = np.where(named["mode_probability"] < MIN_PROBABILITY, UNCLEAR, "")
    warn_of_given_curve(curves, added[added["reason"] == ""])
    table = as_table(pd.concat([curves, added], ignore_index=True) if len(curves) else added)
    return table.sort_values(["wave", "mode", "method", "frequency_hz"], kind="stable", ignore_index=True)


def rounded_table(curves: pd.DataFrame) -> pd.DataFrame:
    """With no more digits than were measured. A user's own points keep theirs."""
    measured, table = curves["array"] != "given", curves.copy()
    for name, digits in _DIGITS.items():
        rows = measured | (name == "period_s")
        table.loc[rows, name] = [float(f"{value:.{digits}g}") for value in table.loc[rows, name]]
    return table.round(dict.fromkeys(_MODE_COLUMNS, 2))
