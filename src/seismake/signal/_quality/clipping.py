"""Samples at which a recorder or an amplifier was saturated.

A wave that is clipped after sampling rests on one value. One that is clipped before the anti-alias filter does not: its
tops ripple and overshoot. It shows in the shape of its highest crests, which are too wide for their steep flanks.
"""

import math

import numpy as np

from seismake._stats.robust import quantile

#: Samples within this share of the extreme are at it, since a recorder's filters ripple on a clipped wave.
AT_EXTREME = 0.98
#: Samples above this share of the extreme may be squeezed by a saturating amplifier.
_NEAR_EXTREME = 0.8
#: A record that rises fewer digitising steps than this above its median has flat tops from rounding alone.
_MIN_STEPS = 50
#: Noise meets its highest value once, and by chance twice.
MIN_EQUAL = 3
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
#: A crest's top lies above these shares of the extreme. So does a rail with most of its ripple: the extreme overshoots
#: it by up to a quarter behind a filter of linear phase, and by more than half behind a causal one.
TOPS = (0.7, 0.5)
#: Its flanks begin at this share of the top, clear of the smaller waves that ride on the centre.
FOOT = 0.3
#: A crest this many times wider than a sine's is blunt. The highest crests of noise are narrower than a sine's.
BLUNT_RATIO = 1.3
#: Two waves that merge make a blunt crest too, but seldom this many of a record's highest.
_MIN_BLUNT = 3
#: Nor this share of them.
_MIN_BLUNT_SHARE = 1 / 3
#: One large swing is enough if its crest and its trough are both this many times wider.
_SWING_RATIO = 1.5
#: The smaller of the two must reach this share of the larger, as rails that lie evenly about the centre make it.
_MIN_SWING_SYMMETRY = 0.8
#: Its two flanks must also take fewer samples than this. A slower wave does not make a filter ring, and if
#: clipped it rests on its rail.
_MAX_SWING_FLANK_SAMPLES = 20
#: A wave's crests are cut by more or less, so the widths' quartiles differ by this factor. Those of a machine's tone
#: with overtones may be blunt, but are alike.
_MIN_WIDTH_SPREAD = 1.2
#: Samples on the tops over those on the flanks, as a share of a sine's. Steady noise has less, and is not searched.
_MIN_TOP_SHARE = 0.04
#: Up to so many samples, picking out the crests would cost more than it saves.
_MAX_WHOLE_SAMPLES = 5000


def clipped_samples(samples: np.ndarray) -> np.ndarray:
    """The indices at which raw samples rest against an upper or a lower limit.

    >>> wave = 1000 * np.sin(np.arange(40) / 3) * np.exp(-np.arange(40) / 30)
    >>> clipped_samples(wave).tolist(), clipped_samples(wave.clip(-900, 700)).tolist()
    ([], [3, 4, 5, 6])
    """
    centre = centre_of(samples)
    found = [np.flatnonzero(_beyond(samples, centre, AT_EXTREME * level)) for level in _clip_levels(samples, centre)]
    return np.sort(np.concatenate(found)) if found else np.empty(0, int)


def last_clipped(samples: np.ndarray, clip_level: float | None = None) -> int | None:
    """The index of the last sample at or near the clip level, given or found; None if the record is not clipped.

    >>> wave = 1000 * np.sin(np.arange(400) / 3) * np.exp(-np.arange(400) / 100)
    >>> last_clipped(wave), last_clipped(wave.clip(-400, 400))
    (None, 109)
    """
    if clip_level is not None and abs(samples.astype(float)).max() >= clip_level:
        centre, levels = 0.0, [clip_level]
    elif not (levels := _clip_levels(samples, centre := centre_of(samples))):
        return None
    return int(np.flatnonzero(abs(samples.astype(float) - centre) >= _NEAR_EXTREME * min(map(abs, levels)))[-1])


def centre_of(samples: np.ndarray) -> float:
    """The median, without the extremes, at which a badly overdriven record spends most of its time."""
    some = np.sort(samples[:: max(len(samples) // _MEDIAN_SAMPLES, 1)])
    first, last = some.searchsorted(some[0], "right"), some.searchsorted(some[-1]) - 1
    middle = ((first + last) // 2, (first + last + 1) // 2) if first <= last else (0, -1)
    return (float(some[middle[0]]) + float(some[middle[1]])) / 2


def _beyond(samples: np.ndarray, centre: float, level: float) -> np.ndarray:
    """Whether each sample lies as far from the centre as a level, on that level's side."""
    limit = centre + level
    if samples.dtype.kind != "f":  # Counts are compared fastest with a count.
        limit = math.ceil(limit) if level > 0 else math.floor(limit)
    return samples >= limit if level > 0 else samples <= limit


def _clip_levels(samples: np.ndarray, centre: float) -> list[float]:
    """The upper and the lower limit, counted from the centre, if the record is clipped there."""
    extremes = [extreme for extreme in (samples.max(), samples.min()) if extreme != centre]
    rails = [float(extreme) - centre for extreme in extremes if _is_rail(samples, centre, extreme)]
    for top in TOPS:
        rails = rails or _filtered_rails(samples, centre, [float(extreme) - centre for extreme in extremes], top)
    return rails


def _filtered_rails(samples: np.ndarray, centre: float, extremes: list[float], top: float) -> list[float]:
    """Of the extremes, counted from the centre, those whose crests are cut off: the levels at which the tops begin."""
    widths = [_crest_widths(samples, centre, level, top) for level in extremes]
    # Whether it is a swing or several crests, two at least must be blunt.
    if sum(width > BLUNT_RATIO for own in widths for width in own.tolist()) < 2:
        return []
    widths = [own[:0] if _are_alike(own[1:]) else own for own in widths]
    together = _are_cut_off(np.concatenate([np.empty(0), *widths])) or _is_cut_swing(extremes, widths)
    cut = [
        level
        for level, own in zip(extremes, widths, strict=True)
        if _are_cut_off(own) or (together and (own > BLUNT_RATIO).any())
    ]
    return [top * level for level in cut if abs(level) >= _MIN_STEPS * _digitising_step(samples)]


def _crest_widths(samples: np.ndarray, centre: float, level: float, top: float) -> np.ndarray:
    """For each whole crest near an extreme, its time on top over that on its flanks, as a share of a sine's.

    The extreme's own crest comes first, as NaN if it is slow or not whole. Steady noise gives none.
    """
    foot = FOOT * top
    sine = sine_width(top)
    n_top = np.count_nonzero(_beyond(samples, centre, top * level))
    on_crest = _beyond(samples, centre, foot * level)
    if n_top < _MIN_TOP_SHARE * sine * (np.count_nonzero(on_crest) - n_top):
        return np.empty(0)
    if len(samples) > _MAX_WHOLE_SAMPLES:
        # Only the crests and the sample on each side of them count, and in a long record they are few.
        samples = samples[on_crest | np.append(on_crest[1:], True) | np.append(True, on_crest[:-1])]
    height = np.subtract(samples, centre, dtype=np.float64) / level
    before, after, up = height[:-1], height[1:], height > foot
    higher, rise = np.maximum(before, after), abs(after - before) + 1e-12
    crest = (up[1:] > up[:-1]).cumsum()
    on_top = np.bincount(crest, np.minimum(np.maximum(higher - top, 0) / rise, 1))
    flanks = np.bincount(crest, np.minimum(np.maximum(higher - foot, 0) / rise, 1)) - on_top
    flanks[0] = flanks[-1 if up[-1] else 0] = np.nan
    widths, highest = on_top / (sine * flanks), crest[higher.argmax()]
    own = widths[highest] if flanks[highest] <= _MAX_SWING_FLANK_SAMPLES else np.nan
    widths[highest] = 0
    return np.concatenate(([own], widths[widths > 0]))


def sine_width(top: float) -> float:
    """A sine's time above this share of its height, over its time on the flanks below."""
    return math.acos(top) / (math.acos(FOOT * top) - math.acos(top))


def _are_alike(widths: np.ndarray) -> bool:
    """Whether they are the crests of a steady tone."""
    if len(widths) < 2 * _MIN_BLUNT:
        return False
    narrow, wide = quantile(widths, 0.25), quantile(widths, 0.75)
    return bool(wide < _MIN_WIDTH_SPREAD * narrow)


def _are_cut_off(widths: np.ndarray) -> bool:
    return bool(np.count_nonzero(widths > BLUNT_RATIO) >= max(_MIN_BLUNT, _MIN_BLUNT_SHARE * len(widths)))


def _is_cut_swing(extremes: list[float], widths: list[np.ndarray]) -> bool:
    blunt = sum(bool(len(own)) and own[0] > _SWING_RATIO for own in widths)
    return bool(blunt == 2 and min(map(abs, extremes)) > _MIN_SWING_SYMMETRY * max(map(abs, extremes)))


def _digitising_step(samples: np.ndarray) -> float:
    return float(np.diff(np.unique(samples).astype(float)).min())


def _is_rail(samples: np.ndarray, centre: float, extreme: np.generic) -> bool:
    level = float(extreme.item()) - centre
    at = np.count_nonzero(_beyond(samples, centre, AT_EXTREME * level))
    if at < MIN_EQUAL:
        return False
    near = np.count_nonzero(_beyond(samples, centre, _NEAR_EXTREME * level)) - at
    equal = np.flatnonzero(samples == extreme)
    piled = at >= _MIN_PILED and at > _PILE_RATIO * near
    if not piled and len(equal) < MIN_EQUAL:
        return False
    step = _digitising_step(samples)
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
    return bool(len(equal) > below or jump > max(shoulder, (1 - AT_EXTREME) * abs(level)))
