"""One stay's records as windows, and the H/V of each: of both horizontals together, and along each azimuth."""

import functools
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from seismake._stats.runs import true_runs
from seismake.hv._days import AZIMUTHS_DEG, FREQUENCY_HZ
from seismake.hv._ratio import Ratios, clean_starts
from seismake.hv._settings import HvCurveSettings
from seismake.hv._tones import Tone, find_tones
from seismake.signal._quality.masks import Mask
from seismake.signal._records.resample import PASSBAND
from seismake.signal._windows.cutting import Channel, cut_sensor
from seismake.signal._windows.sampling import MASK_CELLS_PER_SEGMENT, Sampling

#: Long enough to tell a footstep from noise, and the usual windows are whole numbers of it.
_CELL_S = 2.5
#: The level of the noise is steady for about this long, and the usual windows divide it.
_MAX_BLOCK_S = 3600.0
#: A machine keeps its speed for about this long.
_TONE_S = 600.0
#: So many windows without a transient show what the others should look like.
MIN_QUIET_WINDOWS = 5
#: Carrying a sensor spoils its record for longer than this.
_MIN_HANDLING_S = 20.0
_SPOILERS = {Mask.GAP: "gaps", Mask.FLAT: "flat records", Mask.CLIPPED: "clipping", Mask.TRANSIENT: "transients"}

_ratios = functools.lru_cache(maxsize=8)(Ratios)


class Block(NamedTuple):
    """Samples as (ZNE, sample), their mask as (ZNE, cell), and the tones in each of some equal parts."""

    rate_hz: float
    samples: np.ndarray
    mask: np.ndarray
    tones: list[list[Tone]]


class Windows(NamedTuple):
    """Log H/V at `FREQUENCY_HZ`, as (window, frequency) and as (window, azimuth, frequency)."""

    length_s: float
    logs: np.ndarray
    azimuth_logs: np.ndarray
    #: For each window, how many long breaks lie before it.
    spell: np.ndarray
    #: Whether it is free of transients.
    quiet: np.ndarray

    def only(self, which: np.ndarray) -> "Windows":
        return Windows(self.length_s, *(values[which] for values in self[1:]))


def cut_blocks(spans: Iterable[Sequence[Channel]], rate_hz: float, transient_ratio: float) -> Iterator[Block]:
    """The masked samples of each span's channels, from the moment at which all three run."""
    per_cell = max(round(_CELL_S * rate_hz), 2)
    cell_s = per_cell / rate_hz
    for channels in spans:
        if not all(records := [channel.read() for channel in channels]):
            continue
        first_s, end_s = max(own[0].start_s for own in records), min(own[-1].end_s for own in records)
        # On the vertical's own samples, so that components which share a clock need no interpolation.
        first_s += (records[0][0].start_s - first_s + 0.5 / rate_hz) % (1 / rate_hz) - 0.5 / rate_hz
        for start_s in np.arange(first_s, end_s - cell_s, round(_MAX_BLOCK_S / cell_s) * cell_s):
            cells = min(math.ceil((end_s - start_s) / cell_s), round(_MAX_BLOCK_S / cell_s))
            segments, size = math.ceil(cells / MASK_CELLS_PER_SEGMENT), MASK_CELLS_PER_SEGMENT * per_cell
            sampling = Sampling(segments * size / rate_hz, segments, size, 0, 0)
            cuts = cut_sensor(channels, np.array([start_s]), sampling, transient_ratio)
            samples = np.array([cut.samples[0, : cells * per_cell] for cut in cuts])
            mask = np.array([cut.mask[0, :cells] for cut in cuts])
            yield Block(rate_hz, samples, mask, _tones(samples, (mask == Mask.GOOD).all(axis=0), rate_hz))


def _tones(samples: np.ndarray, good: np.ndarray, rate_hz: float) -> list[list[Tone]]:
    per_cell = samples.shape[1] // len(good)
    # Parts of one length, which is quick to transform; the last may overlap the one before.
    cells = min(round(_TONE_S / _CELL_S), len(good))
    firsts = np.linspace(0, len(good) - cells, round(len(good) / cells)).astype(int)
    return [
        find_tones(samples[:, first * per_cell :][:, : cells * per_cell], part, rate_hz, PASSBAND * rate_hz)
        if (part := good[first : first + cells]).any()
        else []
        for first in firsts
    ]


def window_starts(whole: np.ndarray, quiet: np.ndarray, per_cell: int, count: int) -> list[int]:
    """Those in `whole` cells of the windows that follow one another from the first sample, as Geopsy's and hvsrpy's do.

    Where a peak is broad, other windows of the same record move it by some percent. Only if too few of these lie in
    `quiet` cells are windows fitted in between the transients instead.

    >>> whole, quiet = np.arange(64) != 60, ~np.isin(np.arange(64), [5, 60])
    >>> window_starts(whole, quiet, 1, 8), window_starts(whole[:22], quiet[:22], 1, 8)
    ([0, 8, 16, 24, 32, 40, 48], [6, 14])
    """
    regular = np.arange(0, len(whole) * per_cell - count + 1, count)
    fitted = clean_starts(quiet, per_cell, count)
    enough = _within(quiet, regular, per_cell, count).sum() >= min(len(fitted), MIN_QUIET_WINDOWS)
    return regular[_within(whole, regular, per_cell, count)].tolist() if enough else fitted


def _within(cells: np.ndarray, starts: np.ndarray, per_cell: int, count: int) -> np.ndarray:
    """Which windows lie wholly in some cells."""
    outside = np.append(0, np.cumsum(~cells))
    return outside[-(-(starts + count) // per_cell)] == outside[starts // per_cell]


def window_ratios(blocks: Sequence[Block], settings: HvCurveSettings, with_transients: bool = False) -> Windows:
    """H/V of the windows that are free of gaps and clipping. `with_transients` takes no notice of those."""
    none = np.empty((0, 1 + len(AZIMUTHS_DEG), len(FREQUENCY_HZ)), np.float32)
    found, breaks = [(none, np.empty(0, int), np.empty(0, bool))], 0
    for block in blocks:
        whole = np.asarray(np.isin(block.mask, (Mask.GOOD, Mask.TRANSIENT)).all(axis=0))
        quiet = whole if with_transients else (block.mask == Mask.GOOD).all(axis=0)
        per_cell, count = block.samples.shape[1] // len(whole), round(settings.window_s * block.rate_hz)
        starts = np.array(window_starts(whole, quiet, per_cell, count) if count > 1 else [], int)
        ratios = _ratios(count, block.rate_hz, settings) if len(starts) else None
        if ratios is None or ratios.steps.stop == ratios.steps.start:
            continue
        logs = np.full((len(starts), *none.shape[1:]), np.nan, np.float32)
        part = (starts + count // 2) * len(block.tones) // block.samples.shape[1]
        for number in np.unique(part):
            segments = np.array([block.samples[:, start : start + count] for start in starts[part == number]])
            logs[part == number, :, ratios.steps] = ratios.with_azimuths(segments, block.tones[number])
        finite = np.isfinite(logs[:, 0, ratios.steps]).all(axis=1)
        ends = [last for first, last in true_runs(~quiet) if (last - first) * _CELL_S >= _MIN_HANDLING_S]
        spell = breaks + np.searchsorted(ends, starts // per_cell, "right")
        found.append((logs[finite], spell[finite], _within(quiet, starts, per_cell, count)[finite]))
        breaks += len(ends)
    logs, spell, quiet = map(np.concatenate, zip(*found, strict=True))
    return Windows(settings.window_s, logs[:, 0], logs[:, 1:], spell, quiet)


def why_too_few(blocks: Sequence[Block], min_s: float) -> str:
    """What leaves a stay with less than `min_s` in whole windows."""
    together_s = sum(block.samples.shape[1] / block.rate_hz for block in blocks)
    if together_s < min_s + _CELL_S:
        return f"too short: its three components run together for {together_s:.0f} s"
    masks = np.concatenate([block.mask for block in blocks], axis=1)
    counts = Counter(masks[masks != Mask.GOOD].tolist())
    if not counts:
        return "sampled too slowly for any window"
    reason = counts.most_common(1)[0][0]
    vertical, horizontal = (masks[:2] == reason).sum(axis=1)
    which = " on the vertical" if vertical > 2 * horizontal else " on a horizontal" * int(horizontal > 2 * vertical)
    return f"too few windows are free of {_SPOILERS[reason]}{which}"
