"""From the readings of all methods and arrays to a curve for each, and the combined curve."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from seismake._surface_waves.mode_jumps import climbed_steps
from seismake._surface_waves.ridges import Ridge, find_ridges
from seismake.microtremor._step_settings import Band, DispersionSettings, Frequencies
from seismake.signal._spectral.frequency_grid import STEPS_PER_OCTAVE, grid_hz

COLUMNS = {
    "method": str,
    "wave": str,
    "mode": int,
    "frequency_hz": float,
    "period_s": float,
    "velocity_m_s": float,
    "sigma_m_s": float,
    "usable": bool,
    "array": str,
    "reason": str,
}
BELOW_BAND, ABOVE_BAND = "wavelength too long for the array", "wavelength too short for the array"
POOR_FIT, UNCERTAIN, OFF_RIDGE = "poor fit", "error too large", "off the ridge"
UNCLEAR, TRIMMED, ISOLATED, NOT_MEASURED = "mode unclear", "trimmed", "isolated", "not measured"

#: A reading belongs to a ridge within this share of it plus twice its error, but never beyond the second share.
_NEAR, _FARTHEST = 0.07, 0.22
#: Two methods disagree if they differ by this share and by this many of their joint sigmas, at this many frequencies.
_DISAGREE, _DISAGREE_SIGMAS, _DISAGREE_POINTS = 0.1, 2.0, 3
#: An alias has a wavelength over this many times that of the wave.
_ALIAS = 1.5
#: A usable point needs this many others within a quarter of an octave.
_MIN_NEIGHBOURS = 2
_CURVE = ["wave", "mode", "method", "array"]


def dispersion_curves(
    readings: pd.DataFrame,
    settings: DispersionSettings,
    bands: Sequence[Band] = (),
    frequencies: Frequencies | None = None,
) -> tuple[pd.DataFrame, list[str]]:
    """The rows of `dispersion.csv`, and warnings, from readings with an `array` column.

    A point is usable if its wavelength lies within what its array and method resolve, it lies on a ridge whose mode
    is clear, and its error is small. `reason` says which of these fails.
    """
    labelled = [_label(group, settings) for _, group in readings.groupby("wave")]
    if not labelled:
        return as_table(pd.DataFrame(columns=list(COLUMNS))), []
    points = pd.concat(labelled, ignore_index=True)
    warnings = list(_disagreements(points))
    warnings += [f"bands, entry {n + 1}, matches no measured point." for n in _apply_bands(points, bands)]
    points["error"] = np.maximum(points["error"], settings.min_error)
    curves = pd.concat([points, _combined(points, settings)], ignore_index=True)
    warnings += _unclear_ridges(curves)
    curves = _at_frequencies(curves, frequencies or Frequencies())
    return as_table(curves.assign(sigma_m_s=curves["error"] * curves["velocity_m_s"])), warnings


def as_table(curves: pd.DataFrame) -> pd.DataFrame:
    """Points with a `reason`, empty where they are usable, in the columns and the order of `dispersion.csv`."""
    table = curves.assign(period_s=1 / curves["frequency_hz"], usable=curves["reason"] == "")
    return table[list(COLUMNS)].astype(COLUMNS).sort_values([*_CURVE, "frequency_hz"], kind="stable", ignore_index=True)


def _band_reason(readings: pd.DataFrame, velocity_m_s: np.ndarray) -> np.ndarray:
    wavenumber = 2 * np.pi * readings["frequency_hz"] / velocity_m_s
    outside = [wavenumber < readings["least_rad_m"], wavenumber > readings["most_rad_m"]]
    return np.select(outside, [BELOW_BAND, ABOVE_BAND], "")


def _aliases(readings: pd.DataFrame, settings: DispersionSettings) -> np.ndarray:
    """Readings of long waves at frequencies by which an array's rings have counted their way past its aliasing limit.

    On a few sensors, aliases can form a longer and firmer ridge than the true wave does.
    """
    frequency_hz, found = readings["frequency_hz"].to_numpy(), np.zeros(len(readings), bool)
    wavenumber = 2 * np.pi * frequency_hz / readings["velocity_m_s"].to_numpy()
    counted = (readings["method"] == "spac_extrema") & (readings["error"] <= settings.max_error)
    for rows in readings.groupby("array").indices.values():
        for mark in rows[counted.to_numpy()[rows] & (wavenumber[rows] > readings["most_rad_m"].iloc[rows].min())]:
            found[rows] |= (frequency_hz[rows] > frequency_hz[mark]) & (wavenumber[rows] < wavenumber[mark] / _ALIAS)
    return found


def _label(readings: pd.DataFrame, settings: DispersionSettings) -> pd.DataFrame:
    """One wave's readings with `mode` and `reason`: those on ridges, and else each method's best at a frequency."""
    own_reason = _band_reason(readings, readings["velocity_m_s"].to_numpy())
    own_reason = np.select(
        [own_reason != "", _aliases(readings, settings), ~readings["fits"], readings["error"] > settings.max_error],
        [own_reason, ABOVE_BAND, POOR_FIT, UNCERTAIN],
        "",
    )
    points = readings.assign(reason=own_reason, mode=0, ridge=-1, on_lattice_m_s=readings["velocity_m_s"])
    ridges = find_ridges(points[points["reason"] == ""])
    wave = readings["wave"].iloc[0]
    # Forces at the surface excite all Love overtones about alike, so the strongest need not be the first.
    overtones = settings.higher_modes == "clear" and wave == "rayleigh"
    for number, ridge in enumerate(ridges):
        _claim(points, ridge, number, ridge.clear and (ridge.mode == 0 or overtones))
    fundamental = (points["ridge"] == 0) & (points["reason"] == "")
    climbed = climbed_steps(points[fundamental], points[own_reason == BELOW_BAND], wave)
    points.loc[fundamental & points["step"].isin(climbed), "reason"] = UNCLEAR
    rest = points[(points["ridge"] < 0) & (points["method"] != "spac_extrema")].copy()
    if ridges:
        # An alias has a wavelength within the band: it is the true wave that lies beyond it.
        expected = _band_reason(rest, np.exp(ridges[0].at(rest["step"].to_numpy())))
        rest["reason"] = np.where(expected != "", expected, rest["reason"])
    rest["reason"] = rest["reason"].replace("", OFF_RIDGE)
    ranked = pd.concat([points[points["ridge"] >= 0], rest.sort_values("support", ascending=False, kind="stable")])
    return ranked[(ranked["ridge"] >= 0) | ~ranked.duplicated([*_CURVE, "step"])]


def _claim(points: pd.DataFrame, ridge: Ridge, number: int, clear: bool) -> None:
    """Give a ridge each method's nearest reading at each frequency."""
    steps = points["step"].to_numpy()
    guide = ridge.at(STEPS_PER_OCTAVE * np.log2(points["frequency_hz"].to_numpy()))
    miss = abs(np.log(points["velocity_m_s"]) - guide)
    near = ridge.passes(steps) & (miss <= np.minimum(_NEAR + 2 * points["error"], _FARTHEST)) & (points["ridge"] < 0)
    if ridge.mode > 0:
        near &= points["method"] != "spac_extrema"
    nearest = points[near].assign(miss=miss).sort_values("miss", kind="stable")
    rows = nearest.index[~nearest.duplicated(["array", "method", "step"]) | (nearest["method"] == "spac_extrema")]
    # A reading that errs into the band must not count as within it, so the ridge's own wavelength is tested too.
    reason = pd.Series(_band_reason(points, np.exp(guide)), points.index).where(
        points["reason"] == "", points["reason"]
    )
    points.loc[rows, "reason"] = reason[rows].replace("", "" if clear else UNCLEAR)
    points.loc[rows, ["mode", "ridge"]] = ridge.mode, number
    points.loc[rows, "on_lattice_m_s"] = (points["velocity_m_s"] * np.exp(ridge.at(steps) - guide))[rows]


def _apply_bands(points: pd.DataFrame, bands: Sequence[Band]) -> list[int]:
    """Trim and relabel in place. Every entry speaks of the modes as they were found. Returns those that miss."""
    found, missed = points["mode"].copy(), []
    for number, band in enumerate(bands):
        inside = points["frequency_hz"].between(band.min_hz or 0, band.max_hz or np.inf)
        inside &= (points["wave"] == band.wave) & (found == band.mode) & points["reason"].isin(["", UNCLEAR, TRIMMED])
        if not inside.any():
            missed.append(number)
        points.loc[inside & (points["reason"] != TRIMMED), "reason"] = "" if band.use else TRIMMED
        points.loc[inside, "mode"] = found[inside] if band.as_mode is None else band.as_mode
    return missed


def _combined(points: pd.DataFrame, settings: DispersionSettings) -> pd.DataFrame:
    """The weighted mean over methods and arrays. They share records and ground, so its error is no smaller than the
    best one's, and grows with their spread."""
    rows = []
    for (wave, mode, step), group in points.groupby(["wave", "mode", "step"]):
        reasons = group["reason"].to_numpy()
        best = next((reason for reason in ("", UNCLEAR, TRIMMED) if reason in reasons), None)
        reason = best if best is not None else reasons[group["error"].argmin()]
        used = group[reasons == reason]
        # The rings of an array repeat one another, so together they count as one reading.
        repeats = used.groupby(["array", "method"])["error"].transform("size").to_numpy()
        error, log_m_s = used["error"].to_numpy(), np.log(used["on_lattice_m_s"].to_numpy())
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


def _disagreements(points: pd.DataFrame) -> Iterator[str]:
    """One warning a wave, for the two curves that differ at the most frequencies."""
    firm = (points["reason"] == "") | ((points["reason"] == OFF_RIDGE) & (points["support"] >= 0.5))
    firm &= (points["mode"] == 0) & (points["method"] != "spac_extrema")
    several = points["array"].nunique() > 1
    for wave, group in points[firm].groupby("wave"):
        named = group.assign(name=group["method"] + (" on " + group["array"] if several else ""))
        pairs = named.merge(named[named["reason"] == ""], on=["step", "frequency_hz"])
        pairs["miss"] = abs(np.log(pairs["velocity_m_s_x"] / pairs["velocity_m_s_y"]))
        allowed = np.maximum(_DISAGREE, _DISAGREE_SIGMAS * np.hypot(pairs["error_x"], pairs["error_y"]))
        apart = [rows for _, rows in pairs[pairs["miss"] > allowed].groupby(["name_x", "name_y"])]
        worst = max(apart, key=len, default=pairs[:0])
        if len(worst) >= _DISAGREE_POINTS:
            yield (
                f"The methods disagree on the {str(wave).title()} wave {_span(worst)}: {worst['name_x'].iloc[0]} and "
                f"{worst['name_y'].iloc[0]} differ by about {np.expm1(worst['miss'].median()):.0%} at {len(worst)} "
                "frequencies. A second mode, a source close by or uneven ground may be the cause; "
                "trim the band under `bands` if it looks wrong."
            )


def _unclear_ridges(curves: pd.DataFrame) -> list[str]:
    unclear = curves[(curves["method"] == "combined") & (curves["reason"] == UNCLEAR)]
    return [
        f"A faster {wave.title()} ridge {_span(ridge)} ({ridge['velocity_m_s'].median():.0f} m/s) is listed as mode "
        f"{mode} but not inverted, as its mode is unclear. If you know it, say so under `bands`."
        if mode
        else f"The {wave.title()} curve rises as a fundamental mode cannot, so {_span(ridge)} a higher mode has joined "
        "it or taken over. That stretch is not inverted. If you know its mode, say so under `bands`."
        for (wave, mode), ridge in unclear.groupby(["wave", "mode"])
    ]


def _span(points: pd.DataFrame) -> str:
    return f"from {points['frequency_hz'].min():.3g} to {points['frequency_hz'].max():.3g} Hz"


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
    for key, curve in curves[curves["method"] != "spac_extrema"].groupby(_CURVE):
        part = _interpolated(curve.sort_values("step"), frequency_hz).assign(**dict(zip(_CURVE, key, strict=True)))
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


def join_given(curves: pd.DataFrame, given: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Add a user's points to the combined curve, under the array name `given`; warn where the two disagree."""
    warnings = []
    measured = curves[(curves["method"] == "combined") & curves["usable"]]
    for (wave, mode), theirs in given.groupby(["wave", "mode"]):
        ours = measured[(measured["wave"] == wave) & (measured["mode"] == mode)]
        shared = theirs[theirs["frequency_hz"].between(ours["frequency_hz"].min(), ours["frequency_hz"].max())]
        if len(shared):
            ratio = shared["velocity_m_s"] / np.interp(
                shared["frequency_hz"], ours["frequency_hz"], ours["velocity_m_s"]
            )
            if abs(np.log(ratio)).median() > _DISAGREE:
                warnings.append(
                    f"The given {wave.title()} curve differs from the records' by {ratio.median() - 1:+.0%} "
                    f"{_span(shared)}. Check that both are the same mode at the same place."
                )
    added = given.assign(method="combined", array="given", reason="")
    table = as_table(pd.concat([curves, added], ignore_index=True) if len(curves) else added)
    return table.sort_values([*_CURVE[:3], "frequency_hz"], kind="stable", ignore_index=True), warnings
