"""From the images of all source positions to dispersion picks, and to the peaks that the inversion fits."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from seismake._surface_waves.picks import DispersionPick, picks_frame
from seismake._surface_waves.shot_peaks import NEAR_FIELD_ERROR, shot_peaks_frame
from seismake.microtremor._shots.gather import line_of
from seismake.microtremor._shots.line import METHOD, Line
from seismake.microtremor._shots.ridge import find_peaks, ridge_within
from seismake.microtremor._spac.bands import BAND_STEPS, MIDDLE_STEP
from seismake.signal._spectral.frequency_grid import STEPS_PER_OCTAVE, grid_hz

#: A position's peak belongs to that of all positions within this share, or within half its own width if that is more.
SAME_PEAK = 0.12
#: The inversion takes the positions in so many classes of offset. More would cost time and repeat one another.
_MAX_OFFSET_CLASSES = 3


class Spread(NamedTuple):
    """The usable gathers of one wave and one spacing, which resolve the same wavelengths."""

    name: str
    gathers: list[xr.Dataset]

    @property
    def lines(self) -> list[Line]:
        return [line_of(gather) for gather in self.gathers]

    @property
    def wavelengths_m(self) -> tuple[float, float]:
        """The shortest, and the longest of any position."""
        return self.lines[0].wavelengths_m[0], max(line_of(each, live=True).wavelengths_m[1] for each in self.gathers)

    def mean_image(self, name: str = "beam") -> xr.DataArray:
        """Over the positions, at the frequencies that they all have."""
        images = xr.align(*(gather[name] for gather in self.gathers), copy=False)
        return sum(images[1:], images[0]) / len(images)

    def peaks(self, name: str = "beam") -> pd.DataFrame:
        """Those of the mean image."""
        traces = np.mean([np.sum(gather["fault"].to_numpy() == 0) for gather in self.gathers])
        mean, share = self.mean_image(name), 0.5 if name == "near_beam" else 1
        return find_peaks(mean.to_numpy(), mean["step"].to_numpy(), share * traces, len(self.gathers))


def spreads_of(gathers: Iterable[xr.Dataset]) -> list[Spread]:
    """They are named `shots`, with their spacing if there are several."""
    groups: dict[tuple[str, float], list[xr.Dataset]] = {}
    for gather in gathers:
        if not gather.attrs["problem"]:
            groups.setdefault(line_of(gather).spread, []).append(gather)
    several = len({spacing_m for _, spacing_m in groups}) > 1
    return [Spread("shots" + f"-{key[1]:g}m" * several, own) for key, own in groups.items()]


def pick_spread(spread: Spread) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The dispersion picks of every peak of the mean image; and the main ridge as each class of offsets saw it."""
    (shortest_m, longest_m), wave, peaks = spread.wavelengths_m, spread.lines[0].wave, spread.peaks()
    ridge = ridge_within(peaks, shortest_m, longest_m)
    if not len(ridge):
        return picks_frame([]).assign(array=""), shot_peaks_frame([])
    # Above the ridge's last frequency, the ruling wave is too short or too weak, and any peak may be its alias.
    aliased = grid_hz(peaks["step"]) * shortest_m > np.exp(ridge["log_m_s"].iloc[-1])
    peaks = peaks[(peaks["wavelength_m"] >= shortest_m) & (~aliased | peaks.index.isin(ridge.index))]
    seen = pd.concat([_seen_from(gather, peaks).assign(position=n) for n, gather in enumerate(spread.gathers)])
    picks = []
    for peak, own in seen.groupby("peak"):
        used, step = own[own["far"]] if own["far"].any() else own, own["step"].iloc[0]
        # What is not the wave may be other waves, of which only traces half a wavelength apart are independent.
        log_m_s, error = _mean(used.assign(error=used["error"] * np.sqrt(used["traces_a_half_wave"].clip(lower=1))))
        near_field = NEAR_FIELD_ERROR * np.mean(used["wavelength_m"] / used["offset_m"]) ** 2
        weight = peaks["power"][peak] / peaks["power"][peaks["step"] == step].max() * len(own) / len(spread.gathers)
        limits = 2 * np.pi / longest_m, 2 * np.pi / shortest_m
        frequency_hz, velocity_m_s = float(grid_hz(step)), np.exp(log_m_s)
        picks.append(
            DispersionPick(METHOD, wave, step, frequency_hz, velocity_m_s, np.hypot(error, near_field), weight, *limits)
        )
    # The inversion takes the frequencies of an array's bands, so that the two share their modes.
    on_ridge = seen[seen["peak"].isin(ridge.index) & seen["far"] & (seen["step"] % BAND_STEPS == MIDDLE_STEP)]
    return picks_frame(picks).assign(array=spread.name), _by_offset(on_ridge, spread)


def _seen_from(gather: xr.Dataset, peaks: pd.DataFrame) -> pd.DataFrame:
    """For each of the mean image's peaks, the nearest of one position's own, if it has one."""
    line = line_of(gather, live=True)
    count, deviation_m = len(line.offset_m), np.std(line.offset_m)
    own = find_peaks(gather["beam"].to_numpy(), gather["step"].to_numpy(), count)
    pairs = own.merge(peaks[["step", "log_m_s"]].rename_axis("peak").reset_index(), on="step", suffixes=("", "_mean"))
    pairs["miss"] = abs(pairs["log_m_s"] - pairs["log_m_s_mean"])
    width = pairs["wavelength_m"] / (2 * np.pi * deviation_m)
    pairs = pairs.assign(
        # A scatter of the phases lowers the power to exp(-variance), and tilts their slope.
        error=width * np.sqrt(-np.log(pairs["power"].clip(upper=0.999)) / count),
        traces_a_half_wave=pairs["wavelength_m"] / (2 * line.spacing_m),
        far=pairs["wavelength_m"] <= line.wavelengths_m[1],
        offset_m=np.mean(line.offset_m),
        half_length_m=np.sqrt(3) * deviation_m,
    )[pairs["miss"] <= np.maximum(SAME_PEAK, width)]
    return pairs.sort_values("miss", kind="stable").drop_duplicates("peak").drop_duplicates(["step", "log_m_s"])


def _mean(peaks: pd.DataFrame) -> tuple[float, float]:
    """ln(velocity) and its error. The positions share their ground, so their scatter is not divided by their number."""
    log_m_s, weight = peaks["log_m_s"].to_numpy(), peaks["power"].to_numpy()
    mean = np.average(log_m_s, weights=weight)
    variance = np.average((log_m_s - mean) ** 2, weights=weight) * len(peaks) / max(len(peaks) - 1, 1)
    return mean, np.sqrt(max(variance, np.mean(peaks["error"].to_numpy() ** 2) / len(peaks)))


def _by_offset(seen: pd.DataFrame, spread: Spread) -> pd.DataFrame:
    classes = _offset_classes([float(np.mean(line.offset_m)) for line in spread.lines])
    rows = []
    for (step, _), own in seen.groupby(["step", classes[seen["position"]]]):
        log_m_s, error = _mean(own)
        window = own["offset_m"].mean(), own["half_length_m"].mean()
        rows.append((spread.name, spread.lines[0].wave, float(grid_hz(step)), np.exp(log_m_s), error, *window))
    return shot_peaks_frame(rows)


def _offset_classes(offset_m: Sequence[float]) -> np.ndarray:
    """Each position's class: they are parted at the widest gaps between their mean offsets."""
    distinct_m = np.unique(np.round(offset_m))
    cuts = np.sort(np.argsort(-np.diff(distinct_m), kind="stable")[: _MAX_OFFSET_CLASSES - 1])
    return np.searchsorted(distinct_m[cuts], np.round(offset_m))


def compare_with_noise(curves: pd.DataFrame) -> pd.DataFrame:
    """From the rows of `dispersion.csv`: a row for each mode that the shots and an array both measured."""
    usable = curves[curves["usable"] & ~curves["method"].isin(["combined", "spac_extrema"])]
    usable = usable.assign(log_m_s=np.log(usable["velocity_m_s"]), error=usable["sigma_m_s"] / usable["velocity_m_s"])
    usable = usable.assign(step=(STEPS_PER_OCTAVE * np.log2(usable["frequency_hz"])).round())
    keys, from_shots, rows = ["wave", "mode", "step"], usable["method"] == METHOD, []
    means = {"frequency_hz": "mean", "log_m_s": "mean", "error": "min"}
    shots = usable[from_shots].groupby(keys, as_index=False).agg(means)
    noise = usable[~from_shots].groupby(["array", *keys], as_index=False).agg(means)
    for key, both in shots.merge(noise, on=keys, suffixes=("", "_noise")).groupby(["array", "wave", "mode"]):
        difference, hz = both["log_m_s"] - both["log_m_s_noise"], both["frequency_hz"].round(1)
        agreeing = np.mean(abs(difference) <= 2 * np.hypot(both["error"], both["error_noise"]))
        rows.append((*key, hz.min(), hz.max(), round(100 * np.expm1(difference.median()), 1), round(agreeing, 2)))
    return pd.DataFrame(rows, columns=["array", "wave", "mode", "min_hz", "max_hz", "difference_percent", "agreeing"])
