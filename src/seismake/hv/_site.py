"""Every station's H/V curve and peak over all days, and what they say of the site."""

import math
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from seismake._core.findings import warn
from seismake._core.names import some
from seismake._stats.runs import true_runs
from seismake.hv._days import FREQUENCY_HZ
from seismake.hv._peak import CLARITY, MIN_SEGMENTS, RELIABILITY, Curve, Peak, candidate_peaks, choose_peaks, trimmed
from seismake.hv._settings import HvSettings
from seismake.signal._records.record import station

_MOMENTS = ("count", "sum", "squares", "peak_count", "peak_sum", "peak_squares", "tone_sum")
#: Peaks that differ by more than this factor, beyond their errors, are not those of flat layers. It is as much as the
#: depth to bedrock may change under an array before its dispersion curve suffers.
_MAX_PEAK_RATIO = 1.2
#: Weaker tones are taken out unmentioned: every town has them, and they could not have passed for a peak.
_MIN_TONE_POWER_RATIO = 4.0
#: A message names this many stations, about a line of them; its subjects have all.
_MAX_NAMED = 6


def stack_hv(
    days: Iterable[tuple[str, xr.Dataset]], settings: HvSettings, faulty: Collection[tuple[str, str]] = ()
) -> xr.Dataset:
    """Log-normal curves and peaks along `curve`, from days of named arrays; `faulty` lists (array, sensor) to omit.

    `hv_low` and `hv_high` are one standard deviation of the single segments either way.
    """
    totals: dict[tuple[str, str], list[np.ndarray]] = {}
    places, window_s = {}, settings.window_s
    for array, day in days:
        if "sensor" not in day.coords:
            continue
        window_s, moments = day.attrs["window_s"], [day[name].to_numpy() for name in _MOMENTS]
        for index, (name, *place) in enumerate(
            zip(*(day[key].values.tolist() for key in ("sensor", "x_m", "y_m")), strict=True)
        ):
            before = totals.get((array, name), [np.zeros(1)] * len(_MOMENTS))
            totals[array, name] = [total + values[index] for total, values in zip(before, moments, strict=True)]
            places[array, name] = place
    keys = sorted(totals.keys() - set(faulty))
    curves = [_curve(totals[key], window_s) for key in keys]
    peaks = choose_peaks(
        [candidate_peaks(curve, settings.min_hz, settings.max_hz, settings.trim_hz) for curve in curves]
    )
    rows = [
        _row(*key, places[key], curve.n_windows, peak) for key, curve, peak in zip(keys, curves, peaks, strict=True)
    ]
    mean, sigma = (
        np.reshape([getattr(curve, name) for curve in curves], (-1, len(FREQUENCY_HZ))) for name in ("mean", "sigma")
    )
    variables: dict[str, Any] = {
        name: (("curve", "frequency_hz"), np.exp(mean + sign * sigma))
        for name, sign in (("hv", 0), ("hv_low", -1), ("hv_high", 1))
    }
    variables["trimmed"] = "frequency_hz", trimmed(settings.trim_hz)
    # With no station, the columns still need their types.
    blank = _row("", "...", [math.nan] * 2, 0, None)
    variables |= {name: ("curve", np.array([row[name] for row in rows], type(value))) for name, value in blank.items()}
    stack = xr.Dataset(variables, {"frequency_hz": FREQUENCY_HZ}, {"window_s": window_s})
    _warn_of_tones({key: totals[key] for key in keys}, settings.max_hz)
    _warn_of_peaks(peak_table(stack), window_s)
    return stack.isel(frequency_hz=np.isfinite(mean).any(axis=0))


def _mean_and_sigma(count: np.ndarray, total: np.ndarray, squares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    count = np.where(count >= MIN_SEGMENTS, count, np.nan)
    return total / count, np.sqrt(((squares - total**2 / count) / (count - 1)).clip(0))


def _curve(moments: list[np.ndarray], window_s: float) -> Curve:
    return Curve(*_mean_and_sigma(*moments[:3]), *_mean_and_sigma(*moments[3:6]), int(moments[0].max()), window_s)


def _row(array: str, name: str, place: list[float], n_windows: int, peak: Peak | None) -> dict[str, Any]:
    row = {"station": station(name), "array": array, "sensor": name, "x_m": place[0], "y_m": place[1]}
    row |= {"n_windows": n_windows}
    row |= {
        column: getattr(peak, name, math.nan)
        for column, name in (("f0_hz", "f0_hz"), ("f0_sigma_hz", "sigma_hz"), ("height", "height"))
    }
    row |= {name: getattr(peak, name, False) for name in ("reliable", "distinct", "clear", "trusted")}
    return row | {name: peak.criteria[name] if peak else False for name in RELIABILITY + CLARITY}


def curve_table(stack: xr.Dataset) -> pd.DataFrame:
    """The rows of `hv.csv`."""
    names = ["station", "frequency_hz", "hv", "hv_low", "hv_high", "array", "sensor"]
    table = stack[[name for name in names if name != "frequency_hz"]].to_dataframe(["curve", "frequency_hz"])
    return table.reset_index().dropna(subset="hv")[names].reset_index(drop=True)


def peak_table(stack: xr.Dataset) -> pd.DataFrame:
    """The rows of `hv_peaks.csv`."""
    return pd.DataFrame(
        {name: values.to_numpy() for name, values in stack.data_vars.items() if values.dims == ("curve",)}
    )


def _trusted(peaks: pd.DataFrame) -> pd.DataFrame:
    return peaks[peaks["trusted"]]


def _extremes(peaks: pd.DataFrame) -> tuple[pd.Series, pd.Series] | None:
    """The stations with the lowest and the highest peak, if these differ too much for flat layers."""
    if len(peaks) < 2:
        return None
    error = 2 * peaks["f0_sigma_hz"] / peaks["f0_hz"] / np.sqrt(peaks["n_windows"])
    upper, lower = (np.log(peaks["f0_hz"]) + error).to_numpy(), (np.log(peaks["f0_hz"]) - error).to_numpy()
    apart = lower.max() - upper.min() > math.log(_MAX_PEAK_RATIO)
    return (peaks.iloc[upper.argmin()], peaks.iloc[lower.argmax()]) if apart else None


def site_peak(peaks: pd.DataFrame) -> dict[str, Any]:
    """The summary's keys. The site has a peak if half its stations have a reliable one that stands out.

    `hv_clear` says that H/V is fitted down to it: most of those stations meet the criteria for a clear peak, and agree.
    """
    measured, trusted = int((peaks["n_windows"] >= MIN_SEGMENTS).sum()), _trusted(peaks)
    if not len(trusted) or 2 * len(trusted) < measured:
        return {"hv_f0_hz": None, "hv_f0_sigma_hz": None, "hv_height": None, "hv_clear": False}
    scatter_hz = math.hypot(trusted["f0_sigma_hz"].median(), trusted["f0_hz"].std(ddof=0))
    numbers = {
        "hv_f0_hz": trusted["f0_hz"].median(),
        "hv_f0_sigma_hz": scatter_hz,
        "hv_height": trusted["height"].median(),
    }
    clear = 2 * trusted["clear"].sum() >= len(trusted) and _extremes(trusted) is None
    return {name: float(f"{value:.4g}") for name, value in numbers.items()} | {"hv_clear": bool(clear)}


def _named(peaks: pd.DataFrame, all_peaks: pd.DataFrame) -> str:
    names = (
        peaks["station"] + " in " + peaks["array"] if all_peaks["array"].nunique() > 1 else peaks["station"]
    ).tolist()
    return ", ".join(names[:_MAX_NAMED]) + (f" and {len(names) - _MAX_NAMED} more" if len(names) > _MAX_NAMED else "")


def _warn_of_tones(totals: dict[tuple[str, str], list[np.ndarray]], max_hz: float) -> None:
    """Tell of the tones that were strong throughout, in the band where a peak is sought."""
    strong, stations = np.zeros(len(FREQUENCY_HZ)), set()
    for (_, name), (count, *_, tone_sum) in totals.items():
        # A tone may wander over neighbouring steps.
        mean = np.convolve(tone_sum, np.ones(3), "same") / count.clip(1)
        if (own := (mean > math.log(_MIN_TONE_POWER_RATIO)) & (count > 0) & (max_hz >= FREQUENCY_HZ)).any():
            strong += own * (tone_sum + 1e-9)
            stations.add(station(name))
    runs = true_runs(strong > 0)
    if stations:
        listed = ", ".join(f"{FREQUENCY_HZ[first + strong[first:last].argmax()]:.3g}" for first, last in runs)
        message = (
            f"A machine's tone near {listed} Hz shakes {some(stations)}. It is too narrow for a resonance of the "
            "ground, and was taken out of H/V."
        )
        warn("machine_tone", message, sorted(stations))


def _warn_of_peaks(peaks: pd.DataFrame, window_s: float) -> None:
    """Tell of stations without a curve, and of a site's peak that is missing, unclear or not the same everywhere."""
    short = peaks[peaks["n_windows"] < MIN_SEGMENTS]
    if not len(peaks):
        warn("hv_missing", "No station has three usable components, so there is no H/V.")
    if len(short):
        warn(
            "hv_segments_too_few",
            f"{_named(short, peaks)}: no H/V, since fewer than {MIN_SEGMENTS} segments of {window_s:.0f} s are free "
            "of gaps and transients on all three components. A shorter `hv.window_s` may help.",
            short["station"].unique(),
        )
    if len(short) == len(peaks):
        return
    site, trusted = site_peak(peaks), _trusted(peaks)
    if extremes := _extremes(trusted):
        low, high = (f"{end['f0_hz']:.3g} Hz at {_named(end.to_frame().T, peaks)}" for end in extremes)
        warn(
            "hv_peak_varies",
            f"The H/V peak changes across the array, from {low} to {high}, so the ground is not flat-layered. "
            "The dispersion curve and the profile are then averages at best, and reach no deeper for the peak.",
            [end["station"] for end in extremes],
            level="doubt",
        )
    elif site["hv_f0_hz"] is None:
        warn(
            "hv_peak_missing",
            f"H/V has a reliable peak that stands out at only {len(trusted)} of {len(peaks) - len(short)} stations, so "
            "none is given for the site. There may be no sharp contrast; hv_peaks.csv has the criteria.",
            level="note",
        )
    elif not site["hv_clear"]:
        message = f"The H/V peak at {site['hv_f0_hz']:.3g} Hz is not clear by the SESAME criteria"
        warn("hv_peak_unclear", f"{message}, so it does not deepen the profile.", level="note")
