"""Samples at which a recorder or an amplifier was saturated.

A wave that is clipped after sampling rests on one value. One that is clipped before the anti-alias filter does not: its
tops ripple and overshoot. It shows in the shape of its highest crests, which are too wide for their steep flanks.
"""

import math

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
#: A crest's top lies above these shares of the extreme. So does a rail with most of its ripple: the extreme overshoots
#: it by up to a quarter behind a filter of linear phase, and by more than half behind a causal one.
_TOPS = (0.7, 0.5)
#: Its flanks begin at this share of the top, clear of the smaller waves that ride on the centre.
_FOOT = 0.3
#: A crest this many times wider than a sine's is blunt. The highest crests of noise are narrower than a sine's.
_BLUNT_RATIO = 1.3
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
    """The upper and the lower limit, counted from the centre, if the record is clipped there."""
    extremes = [extreme for extreme in (samples.max(), samples.min()) if extreme != centre]
    rails = [float(extreme) - centre for extreme in extremes if _is_rail(samples, centre, extreme)]
    for top in _TOPS:
        rails = rails or _filtered_rails(samples, centre, [float(extreme) - centre for extreme in extremes], top)
    return rails


def _filtered_rails(samples: np.ndarray, centre: float, extremes: list[float], top: float) -> list[float]:
    """Of the extremes, counted from the centre, those whose crests are cut off: the levels at which the tops begin."""
    widths = [_crest_widths(samples, centre, level, top) for level in extremes]
    together = _are_cut_off(np.concatenate([np.empty(0), *widths])) or _is_cut_swing(extremes, widths)
    cut = [
        level
        for level, own in zip(extremes, widths, strict=True)
        if _are_cut_off(own) or (together and (own > _BLUNT_RATIO).any())
    ]
    return [top * level for level in cut if abs(level) >= _MIN_STEPS * _digitising_step(samples)]


def _crest_widths(samples: np.ndarray, centre: float, level: float, top: float) -> np.ndarray:
    """For each whole crest near an extreme, its time on top over that on its flanks, as a share of a sine's.

    The extreme's own crest comes first, as NaN if it is slow or not whole. A steady tone gives none.
    """
    foot = _FOOT * top
    sine = math.acos(top) / (math.acos(foot) - math.acos(top))
    n_top, n_crest = (np.count_nonzero(_beyond(samples, centre, share * level)) for share in (top, foot))
    if n_top < _MIN_TOP_SHARE * sine * (n_crest - n_top):
        return np.empty(0)
    height = (samples.astype(float) - centre) / level
    before, after = height[:-1], height[1:]
    crest = np.cumsum((before <= foot) & (after > foot))
    higher, rise = np.maximum(before, after), np.abs(after - before) + 1e-12
    on_top, whole = (np.bincount(crest, ((higher - share) / rise).clip(0, 1)) for share in (top, foot))
    whole[[0, -1 if height[-1] > foot else 0]] = np.nan
    highest = crest[higher.argmax()]
    if whole[highest] - on_top[highest] > _MAX_SWING_FLANK_SAMPLES:
        whole[highest] = np.nan
    others = np.setdiff1d(np.flatnonzero((on_top > 0) & np.isfinite(whole)), highest)
    chosen = np.r_[highest, others]
    widths = on_top[chosen] / (whole - on_top)[chosen] / sine
    return np.empty(0) if _are_alike(widths[1:]) else widths


def _are_alike(widths: np.ndarray) -> bool:
    if len(widths) < 2 * _MIN_BLUNT:
        return False
    narrow, wide = np.quantile(widths, [0.25, 0.75])
    return bool(wide < _MIN_WIDTH_SPREAD * narrow)


def _are_cut_off(widths: np.ndarray) -> bool:
    return bool(np.count_nonzero(widths > _BLUNT_RATIO) >= max(_MIN_BLUNT, _MIN_BLUNT_SHARE * len(widths)))


def _is_cut_swing(extremes: list[float], widths: list[np.ndarray]) -> bool:
    blunt = sum(bool(len(own)) and own[0] > _SWING_RATIO for own in widths)
    return bool(blunt == 2 and min(map(abs, extremes)) > _MIN_SWING_SYMMETRY * max(map(abs, extremes)))


def _digitising_step(samples: np.ndarray) -> float:
    return float(np.diff(np.unique(samples).astype(float)).min())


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
    return bool(len(equal) > below or jump > max(shoulder, (1 - _AT_EXTREME) * abs(level)))
