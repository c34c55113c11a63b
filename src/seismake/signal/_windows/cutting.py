"""From records to aligned, masked windows."""

import dataclasses
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from seismake.signal._quality.clipping import clipped_samples
from seismake.signal._quality.filled_gaps import filled_runs
from seismake.signal._quality.masks import Mask, cell_levels, mask_outliers
from seismake.signal._records.record import Record
from seismake.signal._records.resample import PASSBAND, Transfer, put_on_grid, resample
from seismake.signal._spectral.detrend import detrended
from seismake.signal._windows.sampling import Sampling

COMPONENTS = ("Z", "N", "E")
#: So many samples in a row are equal by chance only in a record of a count or two.
_MIN_FLAT_SAMPLES = 8


@dataclass(frozen=True)
class Channel:
    """One channel of a sensor. `read` gives its merged records, which are held only while they are cut, and
    `inverse_at` the inverse of its response at a time, or None."""

    read: Callable[[], Sequence[Record]]
    azimuth_deg: float = 0.0
    inverse_at: Callable[[float], Transfer | None] = lambda time_s: None


class Cut(NamedTuple):
    """One channel's samples by window, zero in gaps; and by window and mask cell, their mask and standard deviation."""

    samples: np.ndarray
    mask: np.ndarray
    level: np.ndarray


@dataclass(frozen=True)
class Window:
    """Samples of shape (sensor, component, sample) and their mask of shape (sensor, component, cell)."""

    start_s: float
    samples: np.ndarray
    mask: np.ndarray


def cut_sensor(
    channels: Sequence[Channel], starts_s: np.ndarray, sampling: Sampling, transient_ratio: float
) -> list[Cut]:
    """The vertical channel's windows, and north's and east's if two horizontal channels follow it."""
    vertical, *horizontals = (_cut_channel(channel, starts_s, sampling, transient_ratio) for channel in channels)
    return [vertical, *(_north_and_east(horizontals, channels[1:]) if horizontals else [])]


def _cut_channel(channel: Channel, starts_s: np.ndarray, sampling: Sampling, transient_ratio: float) -> Cut:
    samples = np.empty((len(starts_s), sampling.window_samples), np.float32)
    mask = np.empty((len(starts_s), sampling.mask_cells), np.int8)
    levels = np.empty((len(starts_s), 2, sampling.mask_cells), np.float32)
    records = channel.read()
    spans_s = np.array([(record.start_s, record.end_s) for record in records]).reshape(-1, 2)
    for window, start_s in enumerate(starts_s):
        end_s = start_s + sampling.window_s
        inside = np.flatnonzero((spans_s[:, 0] < end_s) & (spans_s[:, 1] > start_s))
        # Half a sample's allowance gives a window the samples nearest to its own, whichever way the clock is off.
        parts = [_cut_nearest(records[index], start_s, end_s) for index in inside.tolist()]
        mask[window] = _fill(samples[window], parts, start_s, sampling, channel)
        levels[window] = cell_levels(samples[window], sampling.mask_cells)
    return Cut(samples, mask_outliers(levels, mask, transient_ratio), levels[:, 0])


def _cut_nearest(record: Record, start_s: float, end_s: float) -> Record:
    return record.cut(start_s - 0.5 / record.rate_hz, end_s - 0.5 / record.rate_hz)


def _fill(row: np.ndarray, parts: list[Record], start_s: float, sampling: Sampling, channel: Channel) -> np.ndarray:
    """Write the parts of a record into one window, and return its mask of gaps, filled gaps and clipping."""
    cell_s = sampling.window_s / sampling.mask_cells
    per_cell = sampling.window_samples // sampling.mask_cells
    mask = np.full(sampling.mask_cells, Mask.GAP, np.int8)
    row[:] = 0
    for part in parts:
        if len(part.samples) < max(cell_s * part.rate_hz, 2):
            continue
        level = dataclasses.replace(part, samples=detrended(part.samples, np.float32))
        aligned = resample(level, sampling.rate_hz, start_s, channel.inverse_at(part.start_s))
        first, last = put_on_grid(row, aligned, start_s)
        # One sample of the record, lost to rounding at either end, is no gap.
        slack = math.ceil(sampling.rate_hz / part.rate_hz)
        mask[math.ceil(max(first - slack, 0) / per_cell) : (last + slack) // per_cell] = Mask.GOOD
        runs = filled_runs(part.samples, max(round(cell_s * part.rate_hz), _MIN_FLAT_SAMPLES))
        flat = np.concatenate([np.empty(0, int), *(np.arange(*run) for run in runs)])
        for reason, indices in ((Mask.FLAT, flat), (Mask.CLIPPED, clipped_samples(part.samples))):
            if len(indices):
                cells = (part.start_s - start_s + (indices + 0.5) / part.rate_hz) // cell_s
                cells = cells.clip(0, sampling.mask_cells - 1).astype(int)
                mask[cells[mask[cells] == Mask.GOOD]] = reason
    return mask


def _north_and_east(cuts: Sequence[Cut], channels: Sequence[Channel]) -> list[Cut]:
    """From two channels with any azimuths. The two share their mask."""
    (one, mask, level), (other, other_mask, _) = cuts
    mask = np.where((mask == Mask.GOOD) | (other_mask == Mask.GAP), other_mask, mask)
    azimuth_deg = [channel.azimuth_deg for channel in channels]
    if azimuth_deg != [0, 90]:
        directions = np.column_stack([np.cos(np.radians(azimuth_deg)), np.sin(np.radians(azimuth_deg))])
        (a, b), (c, d) = np.linalg.inv(directions).astype(np.float32)
        one, other = a * one + b * other, c * one + d * other
    return [Cut(one, mask, level), Cut(other, mask, level)]


def describe_windows(
    sensors: Sequence[str],
    position_m: np.ndarray,
    rates_hz: Sequence[float],
    starts_s: np.ndarray,
    components: int,
    sampling: Sampling,
) -> xr.Dataset:
    """A day's windows without their samples, and as yet all gap. `level` is the vertical's standard deviation.

    The dimension `tick` counts the mask cells.
    """
    mask = np.full((len(sensors), components, len(starts_s), sampling.mask_cells), Mask.GAP, np.int8)
    flags = {"flag_values": np.array(list(Mask), np.int8), "flag_meanings": " ".join(m.name.lower() for m in Mask)}
    return xr.Dataset(
        {
            "mask": (("sensor", "component", "window", "tick"), mask, flags),
            "level": (("sensor", "window", "tick"), np.zeros(mask[:, 0].shape, np.float32)),
            "x_m": ("sensor", position_m[:, 0]),
            "y_m": ("sensor", position_m[:, 1]),
            "highest_hz": ("sensor", PASSBAND * np.asarray(rates_hz, float)),
            "start_s": ("window", starts_s),
        },
        {"sensor": list(sensors), "component": list(COMPONENTS[: mask.shape[1]])},
        dataclasses.asdict(sampling) | {"rate_hz": sampling.rate_hz},
    )


def store_sensor(windows: Any, index: int, cuts: Sequence[Cut]) -> None:
    """Put one sensor's cuts into a windows product, in memory or on disk."""
    for component in range(windows["mask"].shape[1]):
        own = component < len(cuts)
        windows["samples"][index, component] = cuts[component].samples if own else np.zeros_like(cuts[0].samples)
    windows["mask"][index, : len(cuts)] = np.array([cut.mask for cut in cuts])
    windows["level"][index] = cuts[0].level


def sampling_of(windows: xr.Dataset) -> Sampling:
    """How these windows were cut."""
    values = (np.asarray(windows.attrs[field.name]).item() for field in dataclasses.fields(Sampling))
    return Sampling(*values)


def each_window(windows: xr.Dataset) -> Iterator[Window]:
    """The windows one at a time, so that a day need not fit in memory."""
    mask = windows["mask"].to_numpy()
    for index, start_s in enumerate(windows["start_s"].to_numpy()):
        yield Window(float(start_s), windows["samples"].variable[:, :, index].to_numpy(), mask[:, :, index])
