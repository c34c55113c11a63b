"""From records to aligned, masked windows."""

import dataclasses
import functools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from seismake.microtremor._sampling import Sampling
from seismake.signal._masks import Mask, clipped_samples, mask_outliers, tick_levels
from seismake.signal._record import Record
from seismake.signal._resample import PASSBAND, Transfer, resample
from seismake.signal._response import Response

COMPONENTS = ("Z", "N", "E")


@dataclass(frozen=True)
class Channel:
    """One channel of a sensor. `read` gives its merged records, which are held only while they are cut, and
    `inverse_at` the inverse of its response at a time, or None."""

    read: Callable[[], Sequence[Record]]
    azimuth_deg: float = 0.0
    inverse_at: Callable[[float], Transfer | None] = lambda time_s: None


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
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Samples and mask of the vertical channel, and of north and east if two horizontal channels follow it."""
    vertical, *horizontals = channels
    cuts = [_cut_channel(vertical, starts_s, sampling, transient_ratio)]
    return cuts + (_cut_horizontals(horizontals, starts_s, sampling, transient_ratio) if horizontals else [])


def _cut_channel(
    channel: Channel, starts_s: np.ndarray, sampling: Sampling, transient_ratio: float
) -> tuple[np.ndarray, np.ndarray]:
    """Samples of shape (window, sample), zero in gaps, and their mask of shape (window, tick)."""
    samples = np.zeros((len(starts_s), sampling.window_samples), np.float32)
    mask = np.empty((len(starts_s), sampling.ticks), np.int8)
    levels = np.empty((len(starts_s), 2, sampling.ticks), np.float32)
    records = channel.read()
    spans_s = np.array([(record.start_s, record.end_s) for record in records]).reshape(-1, 2)
    for window, start_s in enumerate(starts_s):
        end_s = start_s + sampling.window_s
        inside = np.flatnonzero((spans_s[:, 0] < end_s) & (spans_s[:, 1] > start_s))
        # Half a sample's allowance gives a window the samples nearest to its own, whichever way the clock is off.
        parts = [_cut_nearest(records[index], start_s, end_s) for index in inside]
        mask[window] = _fill(samples[window], parts, start_s, sampling, channel)
        # Ground velocity in m/s is too small to be squared in single precision.
        scale = float(max(samples[window].max(), -samples[window].min())) or 1.0
        levels[window] = tick_levels(samples[window] / np.float32(scale), sampling.ticks) * scale
    return samples, mask_outliers(levels, mask, transient_ratio)


def _cut_nearest(record: Record, start_s: float, end_s: float) -> Record:
    return record.cut(start_s - 0.5 / record.rate_hz, end_s - 0.5 / record.rate_hz)


def _fill(row: np.ndarray, parts: list[Record], start_s: float, sampling: Sampling, channel: Channel) -> np.ndarray:
    """Write the parts of a record into one window, and return its mask of gaps and clipping."""
    tick_s = sampling.window_s / sampling.ticks
    per_tick = sampling.window_samples // sampling.ticks
    mask = np.full(sampling.ticks, Mask.GAP, np.int8)
    for part in parts:
        if len(part.samples) < max(tick_s * part.rate_hz, 2):
            continue
        level = dataclasses.replace(part, samples=_detrended(part.samples))
        aligned = resample(level, sampling.rate_hz, start_s, channel.inverse_at(part.start_s))
        first = round((aligned.start_s - start_s) * sampling.rate_hz)
        kept = aligned.samples[max(-first, 0) : len(row) - first]
        first = max(first, 0)
        row[first : first + len(kept)] = kept
        # One sample of the record, lost to rounding at either end, is no gap.
        slack = math.ceil(sampling.rate_hz / part.rate_hz)
        mask[math.ceil(max(first - slack, 0) / per_tick) : (first + len(kept) + slack) // per_tick] = Mask.GOOD
        clipped_s = part.start_s - start_s + clipped_samples(part.samples) / part.rate_hz
        ticks = np.clip(clipped_s // tick_s, 0, sampling.ticks - 1).astype(int)
        mask[ticks[mask[ticks] == Mask.GOOD]] = Mask.CLIPPED
    return mask


def _detrended(samples: np.ndarray) -> np.ndarray:
    """Without offset and drift, in single precision; a large offset is taken off before it can cost digits."""
    level = np.empty(len(samples), np.float32)
    np.subtract(samples, np.float64(samples[len(samples) // 2]), out=level, casting="same_kind")
    ramp = _ramp(len(level))
    level -= level.mean()
    level -= ramp * np.einsum("i,i->", ramp, level)
    return level


@functools.lru_cache(maxsize=4)
def _ramp(count: int) -> np.ndarray:
    ramp = np.arange(count) - (count - 1) / 2
    return (ramp / np.sqrt(np.sum(ramp**2))).astype(np.float32)


def _cut_horizontals(
    channels: Sequence[Channel], starts_s: np.ndarray, sampling: Sampling, transient_ratio: float
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Samples and masks towards north and east, from two channels with any azimuths. The two share their mask."""
    first, second = channels
    (one, mask), (other, other_mask) = (_cut_channel(each, starts_s, sampling, transient_ratio) for each in channels)
    mask = np.where((mask == Mask.GOOD) | (other_mask == Mask.GAP), other_mask, mask)
    if (first.azimuth_deg, second.azimuth_deg) != (0, 90):
        azimuth_rad = np.radians([first.azimuth_deg, second.azimuth_deg])
        (a, b), (c, d) = np.linalg.inv(np.column_stack([np.cos(azimuth_rad), np.sin(azimuth_rad)])).astype(np.float32)
        one, other = a * one + b * other, c * one + d * other
    return [(one, mask), (other, mask)]


def describe_windows(
    sensors: Sequence[str],
    position_m: np.ndarray,
    rates_hz: Sequence[float],
    starts_s: np.ndarray,
    mask: np.ndarray,
    sampling: Sampling,
) -> xr.Dataset:
    """A day's windows but for their samples, from a mask of shape (sensor, component, window, tick)."""
    flags = {"flag_values": np.array(list(Mask), np.int8), "flag_meanings": " ".join(m.name.lower() for m in Mask)}
    return xr.Dataset(
        {
            "mask": (("sensor", "component", "window", "tick"), mask, flags),
            "x_m": ("sensor", position_m[:, 0]),
            "y_m": ("sensor", position_m[:, 1]),
            "highest_hz": ("sensor", PASSBAND * np.asarray(rates_hz, float)),
            "start_s": ("window", starts_s),
        },
        {"sensor": list(sensors), "component": list(COMPONENTS[: mask.shape[1]])},
        dataclasses.asdict(sampling) | {"rate_hz": sampling.rate_hz},
    )


def sampling_of(windows: xr.Dataset) -> Sampling:
    """How these windows were cut."""
    values = (np.asarray(windows.attrs[field.name]).item() for field in dataclasses.fields(Sampling))
    return Sampling(*values)


def each_window(windows: xr.Dataset) -> Iterator[Window]:
    """The windows one at a time, so that a day need not fit in memory."""
    mask = windows["mask"].to_numpy()
    for index, start_s in enumerate(windows["start_s"].to_numpy()):
        yield Window(float(start_s), windows["samples"].variable[:, :, index].to_numpy(), mask[:, :, index])
