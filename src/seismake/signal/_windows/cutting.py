"""From records to aligned, masked windows."""

import dataclasses
import functools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from seismake.signal._quality.masks import Mask, cell_levels, clipped_samples, flat_samples, mask_outliers
from seismake.signal._records.record import Record
from seismake.signal._records.resample import PASSBAND, Transfer, resample
from seismake.signal._records.response import Response
from seismake.signal._windows.sampling import Sampling

COMPONENTS = ("Z", "N", "E")
#: An offset under this many counts costs single precision less than a thousandth of a count.
_SMALL_COUNTS = 2**14


@dataclass(frozen=True)
class Channel:
    """One channel of a sensor. `read` gives its merged records, which are held only while they are cut, and
    `inverse_at` the inverse of its response at a time, or None."""

    read: Callable[[], Sequence[Record]]
    azimuth_deg: float = 0.0
    inverse_at: Callable[[float], Transfer | None] = lambda time_s: None


class Cut(NamedTuple):
    """One channel's samples by window, zero in gaps; and by window and tick, their mask and standard deviation."""

    samples: np.ndarray
    mask: np.ndarray
    level: np.ndarray


@dataclass(frozen=True)
class Window:
    """Samples of shape (sensor, component, sample) and their mask of shape (sensor, component, tick)."""

    start_s: float
    samples: np.ndarray
    mask: np.ndarray


def inverse_of_epochs(epochs: Sequence[tuple[float, Sequence[Any]]]) -> Callable[[float], Transfer | None]:
    """A channel's `inverse_at`, from the start and the response of each of its epochs; there may be none."""

    @functools.lru_cache(maxsize=2)
    def inverse(epoch: int, count: int, step_hz: float) -> np.ndarray:
        return Response(*epochs[epoch][1]).inverse(np.arange(count) * step_hz).astype(np.complex64)

    def at(time_s: float) -> Transfer | None:
        epoch = sum(start_s <= time_s for start_s, _ in epochs) - 1
        return (lambda frequency_hz: inverse(epoch, len(frequency_hz), frequency_hz[1])) if epochs else None

    return at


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
    """Write the parts of a record into one window, and return its mask of gaps, flat stretches and clipping."""
    tick_s = sampling.window_s / sampling.mask_cells
    per_tick = sampling.window_samples // sampling.mask_cells
    mask = np.full(sampling.mask_cells, Mask.GAP, np.int8)
    row[:] = 0
    for part in parts:
        if len(part.samples) < max(tick_s * part.rate_hz, 2):
            continue
        level = Record(part.id, part.start_s, part.rate_hz, _detrended(part.samples))
        aligned = resample(level, sampling.rate_hz, start_s, channel.inverse_at(part.start_s))
        first = round((aligned.start_s - start_s) * sampling.rate_hz)
        kept = aligned.samples[max(-first, 0) : len(row) - first]
        first = max(first, 0)
        row[first : first + len(kept)] = kept
        # One sample of the record, lost to rounding at either end, is no gap.
        slack = math.ceil(sampling.rate_hz / part.rate_hz)
        mask[math.ceil(max(first - slack, 0) / per_tick) : (first + len(kept) + slack) // per_tick] = Mask.GOOD
        flat = flat_samples(part.samples, round(tick_s * part.rate_hz))
        for reason, indices in ((Mask.FLAT, flat), (Mask.CLIPPED, clipped_samples(part.samples))):
            if len(indices):
                ticks = (part.start_s - start_s + (indices + 0.5) / part.rate_hz) // tick_s
                ticks = ticks.clip(0, sampling.mask_cells - 1).astype(int)
                mask[ticks[mask[ticks] == Mask.GOOD]] = reason
    return mask


def _detrended(samples: np.ndarray) -> np.ndarray:
    """Without offset and drift, in single precision; a large offset is taken off before it can cost digits."""
    level = np.empty(len(samples), np.float32)
    if samples.dtype.kind != "f" and abs(int(samples[0])) < _SMALL_COUNTS:
        level[:] = samples
    else:
        np.subtract(samples, np.float64(samples[0]), out=level, casting="same_kind")
    lines = _lines(len(level))
    level -= (lines @ level) @ lines
    return level


@functools.lru_cache(maxsize=4)
def _lines(count: int) -> np.ndarray:
    """A constant and a ramp, each of unit length."""
    lines = np.array([np.ones(count), np.arange(count) - (count - 1) / 2])
    return (lines / np.linalg.norm(lines, axis=1, keepdims=True)).astype(np.float32)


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
    """A day's windows without their samples, and as yet all gap. `level` is the vertical's standard deviation."""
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
