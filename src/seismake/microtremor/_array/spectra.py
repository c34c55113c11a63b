"""Cross-spectral matrices and power spectra of a day's windows, in blocks of segments."""

import math
from dataclasses import dataclass

import numpy as np
import xarray as xr

from seismake.signal._quality.masks import Mask
from seismake.signal._spectral.frequency_grid import grid_hz
from seismake.signal._spectral.spectra import cross_matrix, ratio, segment_spectra
from seismake.signal._windows.cutting import sampling_of
from seismake.signal._windows.sampling import MASK_CELLS_PER_SEGMENT, Sampling

#: A band reaches this share of its frequency to either side: narrow, as a wide one blurs the phase across the array.
HALF_BAND = 0.04
#: Blocks are lengthened, up to a window, until a day has no more than this: enough to tell the scatter.
#: It is also the most blocks of a day with horizontal cross-spectra, which cost eight times the vertical ones.
_MAX_BLOCKS = 48
#: Beyond this many sensors, fewer blocks get horizontal cross-spectra, which bounds their memory.
_MANY_SENSORS = 40
#: The shortest block. Fewer segments leave a matrix too noisy for its f-k peaks.
_MIN_BLOCK_SEGMENTS = 4
#: In a block, a sensor counts if it has this share of the segments of the best one; less would blur the beam.
_MIN_SHARE = 0.5


@dataclass(frozen=True)
class _Bands:
    """The Fourier bins of each frequency, and which sensors' rates reach it: shape (frequency, sensor)."""

    bin_hz: np.ndarray
    bins: list[slice]
    #: Of shape (frequency, bin): takes the mean over each band.
    mean: np.ndarray
    reached: np.ndarray


def cross_spectra(windows: xr.Dataset) -> xr.Dataset:
    """Power and cross-spectra for each block of time and each frequency of the frequency grid.

    A block is a window or, in a short survey, a part of one. Masked segments count as zero, so every matrix stays
    positive; `first_power` and `second_power` are the powers of a pair's sensors over the segments that both have.
    All are sums over segments of the density, in units of the sensor's `scale` squared per Hz. `motion` holds the
    matrices of all three components, ordered by component and then by sensor. The attribute `segment_overlap` is the
    share by which segments overlap: a half, or none on a long day.
    """
    sampling, mask = sampling_of(windows), windows["mask"].to_numpy()
    steps = np.arange(sampling.lowest, sampling.highest + 1)
    bands = _bands(grid_hz(steps), sampling, windows["highest_hz"].to_numpy())
    good = _good_segments(mask)
    length = _block_segments(good[:, 0].max(axis=0))
    # The window's last segment would reach into the next one, so it is there but never good.
    good = good.reshape(*good.shape[:3], -1, length)
    # Many hours of record have segments to spare, and without overlap they cost half as much.
    overlap = good[:, 0].any(axis=(0, -1)).sum() <= _MAX_BLOCKS
    if not overlap:
        good = good[..., ::2]
    count = good.sum(axis=-1, keepdims=True)
    good &= count >= _MIN_SHARE * count.max(axis=0)
    if good.shape[1] == 3:
        good = np.concatenate([good[:, :1], good[:, 1:] & good[:, :1]], axis=1)
    blocks = np.argwhere(good[:, 0].any(axis=(0, -1)))
    with_motion = _motion_blocks(good, blocks)
    store = _allocate(len(blocks), len(with_motion), len(steps), len(mask))
    scale = np.zeros(len(mask), np.float32)

    for window in np.unique(blocks[:, 0]):
        rows = np.flatnonzero(blocks[:, 0] == window)
        motion_rows = np.flatnonzero(np.isin(with_motion, rows))
        samples = windows["samples"].variable[:, : 3 if len(motion_rows) else 1, window].to_numpy()
        # Products of spectra in m/s would underflow single precision.
        unset = scale == 0
        scale[unset] = abs(samples[unset, 0]).max(axis=-1, initial=0)
        own = good[:, : samples.shape[1], window]
        spectra = _block_spectra(samples, scale, own, blocks[rows, 1], sampling, bands)
        _vertical(store, rows, spectra[:, : len(mask)], own[:, 0, blocks[rows, 1]].swapaxes(0, 1), bands)
        if len(motion_rows):
            _motion(store, motion_rows, spectra[np.isin(rows, with_motion)], bands)

    hop_s = sampling.window_s / sampling.segments / 2
    segments = good[:, :, blocks[:, 0], blocks[:, 1]].sum(axis=-1).T.astype(np.int16)
    store |= {
        "time_s": windows["start_s"].to_numpy()[blocks[:, 0]] + (blocks[:, 1] + 0.5) * length * hop_s,
        "segments": segments[:, 0],
        "motion_block": with_motion.astype(np.int32),
        "motion_segments": segments[with_motion, -1],
        "bins": np.array([band.stop - band.start for band in bands.bins], np.int32),
        "step": steps.astype(np.int32),
        "scale": scale,
    }
    densities = ("power", "cross", "first_power", "second_power", "motion_power", "motion")
    units = {name: {"units": "Hz-1"} for name in densities} | {"scale": windows["level"].attrs}
    return xr.Dataset(
        {name: (_DIMENSIONS[name], values, units.get(name)) for name, values in store.items()}
        | {name: windows[name].variable.load() for name in ("x_m", "y_m")},
        {"sensor": windows["sensor"].to_numpy(), "frequency_hz": ("frequency", grid_hz(steps))},
        {"segment_s": 2 * hop_s, "block_s": length * hop_s, "segment_overlap": 0.5 if overlap else 0.0},
    )


_DIMENSIONS = {
    "power": ("block", "frequency", "sensor"),
    "cross": ("block", "frequency", "pair"),
    "first_power": ("block", "frequency", "pair"),
    "second_power": ("block", "frequency", "pair"),
    "shared_segments": ("block", "pair"),
    "centre_hz": ("block", "frequency"),
    "time_s": ("block",),
    "segments": ("block", "sensor"),
    "motion_power": ("motion_block", "frequency", "channel"),
    "motion": ("motion_block", "frequency", "channel_pair"),
    "motion_block": ("motion_block",),
    "motion_segments": ("motion_block", "sensor"),
    "bins": ("frequency",),
    "step": ("frequency",),
    "scale": ("sensor",),
}


def _allocate(blocks: int, motion_blocks: int, frequencies: int, sensors: int) -> dict[str, np.ndarray]:
    sizes = {"block": blocks, "motion_block": motion_blocks, "frequency": frequencies, "sensor": sensors}
    sizes |= {"pair": math.comb(sensors, 2), "channel": 3 * sensors, "channel_pair": math.comb(3 * sensors, 2)}
    real = ("power", "first_power", "second_power", "shared_segments", "centre_hz", "motion_power")
    kinds = dict.fromkeys(real, "float32") | dict.fromkeys(("cross", "motion"), "complex64")
    return {name: np.zeros([sizes[dim] for dim in _DIMENSIONS[name]], kind) for name, kind in kinds.items()}


def _bands(frequency_hz: np.ndarray, sampling: Sampling, highest_hz: np.ndarray) -> _Bands:
    step_hz = sampling.rate_hz / sampling.segment_samples
    centre = frequency_hz / step_hz
    first = np.minimum(np.ceil(centre * (1 - HALF_BAND)), np.round(centre)).astype(int)
    last = np.maximum(np.floor(centre * (1 + HALF_BAND)), np.round(centre)).astype(int)
    bins = [slice(a, b + 1) for a, b in zip(first, last, strict=True)]
    reached = frequency_hz[:, None] <= highest_hz * (1 + 1e-6)
    index = np.arange(last[-1] + 1)
    mean = ((index >= first[:, None]) & (index <= last[:, None])) / (last - first + 1)[:, None]
    return _Bands((index * step_hz).astype(np.float32), bins, mean.astype(np.float32), reached)


def _good_segments(mask: np.ndarray) -> np.ndarray:
    halves = (mask == Mask.GOOD).reshape(*mask.shape[:-1], -1, MASK_CELLS_PER_SEGMENT // 2).all(axis=-1)
    good = halves & np.roll(halves, -1, axis=-1)
    good[..., -1] = False
    return good


def _block_segments(any_good: np.ndarray) -> int:
    """How many segments make a block, given which of shape (window, segment) any sensor has."""
    length = _MIN_BLOCK_SEGMENTS
    while length < any_good.shape[1] and any_good.reshape(-1, length).any(axis=1).sum() > _MAX_BLOCKS:
        length *= 2
    return length


def _motion_blocks(good: np.ndarray, blocks: np.ndarray) -> np.ndarray:
    """Blocks spread over the day in which three or more sensors have all three components."""
    if good.shape[1] < 3:
        return np.empty(0, int)
    able = np.flatnonzero(good[:, 1, blocks[:, 0], blocks[:, 1]].any(axis=-1).sum(axis=0) >= 3)
    most = np.clip(_MAX_BLOCKS * (_MANY_SENSORS / len(good)) ** 2, _MAX_BLOCKS / 4, _MAX_BLOCKS)
    # A long day's blocks are whole windows, and half as many of them are still hours of record.
    most /= 2 if len(able) > _MAX_BLOCKS else 1
    return able[:: max(math.ceil(len(able) / most), 1)]


def _block_spectra(
    samples: np.ndarray, scale: np.ndarray, good: np.ndarray, parts: np.ndarray, sampling: Sampling, bands: _Bands
) -> np.ndarray:
    """Spectra of some blocks of one window, zero where masked: shape (block, channel, bin, segment)."""
    sensors, components, blocks, length = good.shape
    size, bins, overlap = sampling.segment_samples, len(bands.bin_hz), blocks * length > sampling.segments
    spectra = np.zeros((len(parts), components * sensors, bins, length), np.complex64)
    padded = np.zeros((blocks * length, bins), np.complex64)
    # One channel at a time stays in the processor's cache.
    for sensor, component in np.argwhere(good.any(axis=(2, 3)) & (scale > 0)[:, None]):
        channel = segment_spectra(samples[sensor, component], size, sampling.rate_hz, bins, overlap)
        factor = good[sensor, component].ravel()[: len(channel), None] / scale[sensor]
        np.multiply(channel.view(np.float32), factor, out=padded[: len(channel)].view(np.float32))
        spectra[:, component * sensors + sensor] = padded.reshape(blocks, length, bins)[parts].swapaxes(1, 2)
    return spectra


def _vertical(
    store: dict[str, np.ndarray], rows: np.ndarray, spectra: np.ndarray, good: np.ndarray, bands: _Bands
) -> None:
    """Fill some blocks from spectra of shape (block, sensor, bin, segment) and `good` of (block, sensor, segment)."""
    first, second = np.triu_indices(spectra.shape[1], 1)
    present = good.astype(np.float32).swapaxes(1, 2)
    store["shared_segments"][rows] = (present.swapaxes(1, 2) @ present)[:, first, second]
    store["cross"][rows] = _band_matrices(spectra, bands.bins, bands.reached)[..., first, second]
    parts = np.square(spectra.view(np.float32))
    squared = parts[..., ::2] + parts[..., 1::2]
    shared = (bands.mean @ squared).swapaxes(1, 2) @ present[:, None]
    shared *= bands.reached[:, :, None] & bands.reached[:, None]
    power = np.diagonal(shared, axis1=2, axis2=3)
    store["power"][rows] = power
    store["first_power"][rows], store["second_power"][rows] = shared[..., first, second], shared[..., second, first]
    # A steep spectrum or a machine's line moves the band's centre, and with it the velocity.
    moment = (bands.mean * bands.bin_hz) @ (squared @ np.ones(squared.shape[-1], np.float32)).swapaxes(1, 2)
    store["centre_hz"][rows] = ratio(ratio(moment, power).sum(axis=-1), (power > 0).sum(axis=-1))


def _motion(store: dict[str, np.ndarray], rows: np.ndarray, spectra: np.ndarray, bands: _Bands) -> None:
    """Fill some blocks from spectra of shape (block, channel, bin, segment)."""
    first, second = np.triu_indices(spectra.shape[1], 1)
    matrices = _band_matrices(spectra, bands.bins, np.tile(bands.reached, 3))
    store["motion"][rows] = matrices[..., first, second]
    store["motion_power"][rows] = np.diagonal(matrices, axis1=2, axis2=3).real


def _band_matrices(spectra: np.ndarray, bins: list[slice], reached: np.ndarray) -> np.ndarray:
    """Cross-spectra summed over segments and averaged over each band: shape (block, frequency, channel, channel)."""
    matrices = np.stack([cross_matrix(spectra[:, :, band].reshape(*spectra.shape[:2], -1)) for band in bins], axis=1)
    gain = (reached / np.sqrt([[band.stop - band.start] for band in bins])).astype(np.float32)
    matrices *= gain[:, :, None] * gain[:, None]
    return matrices
