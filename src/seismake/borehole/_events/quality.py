"""Faulty channels."""

import math
from collections.abc import Mapping

import numpy as np

from seismake.signal._records.record import component, sensor

#: The reason in faults.csv for a channel that does not move.
DEAD = "it is dead"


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
