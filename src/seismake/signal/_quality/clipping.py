"""Samples at which a recorder or an amplifier was saturated."""

import numpy as np

#: Samples within this share of the extreme are at it, since a recorder's filters ripple on a clipped wave.
_AT_EXTREME = 0.98
#: Samples above this share of the extreme may be squeezed by a saturating amplifier.
_NEAR_EXTREME = 0.8
#: A record that rises fewer digitising steps than this above its median has flat tops from rounding alone.
_MIN_STEPS = 50
#: Noise meets its highest value once, and by chance twice.
_MIN_EQUAL = 3
#: The highest samples of Gaussian noise, some 3.7 σ up, lie about σ / 3.7 apart: this share of their height.
_PEAK_SPACING = 0.07
#: Equal samples count only if rounding would make them equal less often than this.
_MAX_CHANCE = 1e-3
#: A rounded crest has twice as many samples in this many steps below its top as on it; a wave cut by a rail has fewer.
_SHOULDER_STEPS = 10
#: Fewer samples than this near the extreme are one or two sharp peaks.
_MIN_PILED = 6
#: Samples at the extreme over those near it. A sine has 0.45.
_PILE_RATIO = 1.5
#: So many samples fix the median well enough for these shares.
_MEDIAN_SAMPLES = 500


def clipped_samples(samples: np.ndarray) -> np.ndarray:
    """The indices at which raw samples rest against an upper or a lower limit.

    >>> wave = 1000 * np.sin(np.arange(40) / 3) * np.exp(-np.arange(40) / 30)
    >>> clipped_samples(wave).tolist(), clipped_samples(wave.clip(-900, 700)).tolist()
    ([], [3, 4, 5, 6])
    """
    centre = _centre(samples)
    found = [np.flatnonzero(_beyond(samples, centre, _AT_EXTREME * level)) for level in _clip_levels(samples, centre)]
    return np.sort(np.concatenate([np.empty(0, int), *found]))


def last_clipped(samples: np.ndarray, clip_level: float | None = None) -> int | None:
    """The index of the last sample at or near the clip level, given or found; None if the record is not clipped.

    >>> wave = 1000 * np.sin(np.arange(400) / 3) * np.exp(-np.arange(400) / 100)
    >>> last_clipped(wave), last_clipped(wave.clip(-400, 400))
    (None, 109)
    """
    if clip_level is not None and abs(samples.astype(float)).max() >= clip_level:
        centre, levels = 0.0, [clip_level]
    elif not (levels := _clip_levels(samples, centre := _centre(samples))):
        return None
    return int(np.flatnonzero(abs(samples.astype(float) - centre) >= _NEAR_EXTREME * min(map(abs, levels)))[-1])


def _centre(samples: np.ndarray) -> float:
    """The median, without the extremes, at which a badly overdriven record spends most of its time."""
    some = samples[:: max(len(samples) // _MEDIAN_SAMPLES, 1)].astype(float)
    inner = some[(some > some.min()) & (some < some.max())]
    return float(np.median(inner)) if len(inner) else float(some.min() + some.max()) / 2


def _beyond(samples: np.ndarray, centre: float, level: float) -> np.ndarray:
    """Whether each sample lies as far from the centre as a level, on that level's side."""
    limit = centre + level
    if samples.dtype.kind != "f":  # Counts are compared fastest with a count.
        limit = int(np.ceil(limit) if level > 0 else np.floor(limit))
    return samples >= limit if level > 0 else samples <= limit


def _clip_levels(samples: np.ndarray, centre: float) -> list[float]:
    """The highest and the lowest sample, counted from the centre, if the record is clipped there."""
    extremes = (samples.max(), samples.min())
    return [float(extreme) - centre for extreme in extremes if extreme != centre and _is_rail(samples, centre, extreme)]


def _is_rail(samples: np.ndarray, centre: float, extreme: np.generic) -> bool:
    level = float(extreme.item()) - centre
    at = np.count_nonzero(_beyond(samples, centre, _AT_EXTREME * level))
    if at < _MIN_EQUAL:
        return False
    near = np.count_nonzero(_beyond(samples, centre, _NEAR_EXTREME * level)) - at
    equal = np.flatnonzero(samples == extreme)
    piled = at >= _MIN_PILED and at > _PILE_RATIO * near
    if not piled and len(equal) < _MIN_EQUAL:
        return False
    step = np.diff(np.unique(samples).astype(float)).min()
    if abs(level) < _MIN_STEPS * step:
        return False
    if piled:
        return True
    if (step / (_PEAK_SPACING * abs(level))) ** (len(equal) - 1) > _MAX_CHANCE:
        return False
    shoulder = _SHOULDER_STEPS * step
    below = np.count_nonzero(_beyond(samples, centre, level - np.copysign(shoulder, level))) - len(equal)
    # A wave jumps to a rail, as it never does to a rounded crest.
    jump = abs(samples[np.maximum(equal, 1) - 1].astype(float) - extreme.item()).max()
    return bool(len(equal) > below or jump > max(shoulder, (1 - _AT_EXTREME) * abs(level)))
