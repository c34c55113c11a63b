"""Clipped samples and faulty channels."""

import math
from collections.abc import Mapping

import numpy as np

from seismake.signal._records.record import component, sensor

#: Samples within this share of the extreme are at it, since a recorder's filters ripple on a clipped wave.
_AT_EXTREME = 0.98
#: Samples above this share of the extreme may be squeezed by a saturating amplifier.
_NEAR_EXTREME = 0.8
#: A record that spans fewer counts than this has flat tops from rounding alone.
_MIN_STEPS = 50
#: The reason in faults.csv for a channel that does not move.
DEAD = "it is dead"


def last_clipped(samples: np.ndarray, clip_level: float | None = None) -> int | None:
    """The index of the last sample at or near the clip level; None if the record is not clipped.

    Smooth peaks spend half as long within 2% of the extreme as between 80% and 98% of it. Clipped ones pile up there.

    >>> wave = 1000 * np.sin(np.arange(400) / 3) * np.exp(-np.arange(400) / 100)
    >>> last_clipped(wave), last_clipped(wave.clip(-400, 400))
    (None, 109)
    """
    if clip_level is not None and abs(samples.astype(float)).max() >= clip_level:
        return int(np.flatnonzero(abs(samples.astype(float)) >= _NEAR_EXTREME * clip_level)[-1])
    motion = samples - np.median(samples[:: max(len(samples) // 500, 1)])
    levels = [side.max() for side in (motion, -motion) if _piles_up(side)]
    return int(np.flatnonzero(abs(motion) >= _NEAR_EXTREME * min(levels))[-1]) if levels else None


def _piles_up(side: np.ndarray) -> bool:
    extreme = side.max()
    at = np.count_nonzero(side >= _AT_EXTREME * extreme)
    if at < 3 or extreme <= 0:
        return False
    steps = abs(np.diff(side))
    step = steps[steps > 0].min()
    if extreme < _MIN_STEPS * step:
        return False
    flat = np.flatnonzero(side == extreme)
    # Equal samples that the wave jumps to, as it never does to a rounded peak.
    if len(flat) >= 3 and steps[np.minimum(flat, len(steps)) - 1].max() > max(10 * step, 0.02 * extreme):
        return True
    return bool(at >= 6 and at > 1.5 * (np.count_nonzero(side >= _NEAR_EXTREME * extreme) - at))


def faulty_channels(noise: Mapping[str, float], signal: Mapping[str, float], top: str, factor: float) -> dict[str, str]:
    """The faulty channels and what is wrong with each, from the RMS of every channel's noise and signal.

    The ground can make a whole sensor, or the verticals of all sensors, differ from the rest. A fault sets one channel
    apart in both ways. `top` is the top sensor, whose noise bounds that of a deep sensor with one component.
    """
    faults = {code: DEAD for code, level in signal.items() if not level > 0}
    for levels, what in ((noise, "noise"), (signal, "signal")):
        while True:
            usable = {code: math.log(level) for code, level in levels.items() if code not in faults and level > 0}
            excess = {code: _excess(code, usable, top, what == "noise") for code in usable}
            if what == "noise":
                excess = {code: max(value, 0) for code, value in excess.items()}
            worst = max(excess, key=lambda code: abs(excess[code]), default=None)
            if worst is None or abs(excess[worst]) < math.log(factor):
                break
            side = "high" if excess[worst] > 0 else "low"
            faults[worst] = f"its {what} is {math.exp(abs(excess[worst])):.0f} times too {side}"
    return faults


def _excess(code: str, levels: Mapping[str, float], top: str, is_noise: bool) -> float:
    """By how much a log level is off, by the mildest of all comparisons; zero if they disagree on the direction."""
    table = {(sensor(other), component(other)): level for other, level in levels.items()}
    own, direction = sensor(code), component(code)
    siblings = {c: levels[code] - level for (s, c), level in table.items() if s == own and c != direction}
    if not siblings:
        above = table.get((top, direction))
        return levels[code] - above if is_noise and above is not None else 0.0
    checks = list(siblings.values())
    for other in sorted({s for s, _ in table} - {own}):
        theirs = _by_direction({c: level for (s, c), level in table.items() if s == other})
        checks += [
            step - (theirs[direction == "Z"] - theirs[c == "Z"])
            for c, step in siblings.items()
            if {direction == "Z", c == "Z"} <= theirs.keys()
        ]
    if len(siblings) == 1 and not is_noise:
        # Of two channels that disagree, the faulty one is further from the other sensors.
        others = [level for (s, _), level in table.items() if s != own]
        sibling = levels[code] - checks[0]
        if not others or abs(levels[code] - np.median(others)) < abs(sibling - np.median(others)):
            return 0.0
    return min(checks, key=abs) if min(checks) * max(checks) > 0 else 0.0


def _by_direction(levels: Mapping[str, float]) -> dict[bool, float]:
    """A sensor's vertical level (True) and its mean horizontal one (False)."""
    groups = {up: [level for c, level in levels.items() if (c == "Z") == up] for up in (True, False)}
    return {up: sum(group) / len(group) for up, group in groups.items() if group}
