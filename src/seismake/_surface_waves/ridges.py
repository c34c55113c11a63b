"""Dispersion picks of all methods and arrays linked across frequency into ridges, and the ridges named as modes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from seismake.signal._spectral.frequency_grid import STEP, STEPS_PER_OCTAVE

#: The steepest rise of a fundamental mode, in d ln c / d ln f. A Love mode never rises, as its group velocity is below
#: its phase velocity. A Rayleigh mode rises faster than this only under a very stiff lid; an alias rises at 1.
MAX_RISE = {"rayleigh": 0.1, "love": 0.0}
#: The steepest fall of any mode, in d ln c / d ln f: its group velocity is then a quarter of its phase velocity.
_MAX_FALL = 3.0
#: Picks within this share of one another, beyond their errors, are of one wave; modes lie twice as far apart.
_SAME_WAVE = 0.06
#: Each frequency scores up to 1. This is the cost of a rise beyond `MAX_RISE`, per unit of ln c: 4 % cancels a point.
_RISE_COST = 25.0
#: The cost of a fall across a gap, per unit of ln c. It is low, since a gap may hide the steep part of one mode.
_FALL_COST = 4.0
#: The cost of each missed step: one good pick pays for about half an octave.
_GAP_COST = 0.15
#: Arrays of very different sizes leave a gap of up to two octaves.
_MAX_GAP_STEPS = 2 * STEPS_PER_OCTAVE
#: Half an octave of picks should bridge any such gap.
_MAX_GAP_COST = 3.5
#: A path may not skip slower f-k picks of this score. A lone pick scores up to 0.8, so weak ones do not block it.
_MIN_STRONG_SCORE = 0.6
#: A ridge needs this many frequencies, a third of an octave; fewer line up by chance.
_MIN_POINTS = 4
#: A ridge needs this score, which is more than two lone picks can give.
_MIN_SCORE = 1.8
#: A ridge needs half an octave beside another for their order to be clear.
_MIN_CLEAR_POINTS = 6
#: The first higher mode is seldom more than this many times faster than the fundamental.
_MAX_CLEAR_RATIO = 2.2
#: A fall this much, in ln c, beyond what the slopes on both sides predict is a mode jump. Modes lie about so far apart.
_MIN_DROP = 0.15
#: Ends the search; what is left after so many ridges is mostly aliases.
_MAX_HIGHER_RIDGES = 4


@dataclass(frozen=True)
class Ridge:
    """Log velocity at some steps of the frequency grid. A ridge is `clear` if its mode is known."""

    steps: np.ndarray
    log_m_s: np.ndarray
    mode: int = 0
    clear: bool = True

    def at(self, steps: np.ndarray) -> np.ndarray:
        """The log velocity anywhere, level beyond the ends."""
        return np.interp(steps, self.steps, self.log_m_s)

    def passes(self, steps: np.ndarray) -> np.ndarray:
        """Whether steps lie within the ridge's span, and not deep in one of its gaps."""
        near = abs(np.asarray(steps)[:, None] - self.steps).min(axis=1) <= 1
        return near & (steps >= self.steps[0]) & (steps <= self.steps[-1])


def find_ridges(picks: pd.DataFrame) -> list[Ridge]:
    """The ridges among one wave's picks that lie within their arrays' bands, the fundamental first.

    The slowest ridge of enough weight is taken as the fundamental mode. A curve never passes from one ridge to another.
    """
    nodes = _nodes(picks)
    main = _best_ridge(nodes)
    if main is None:
        return []
    # The longest ridge may be a higher mode, or end on one. SPAC alone cannot say so: it has false minima.
    below = nodes[(nodes["log_m_s"] < main.at(nodes["step"]) - 2 * _SAME_WAVE) & (nodes["step"] <= main.steps[-1])]
    slower = _best_ridge(below[below["method"] != "spac"])
    if slower is not None and len(slower.steps) >= _MIN_CLEAR_POINTS:
        above = (nodes["step"] >= slower.steps[0]) & (nodes["log_m_s"] > slower.at(nodes["step"]) + 2 * _SAME_WAVE)
        main = _best_ridge(nodes[~above]) or slower
    fundamental, *before_jump = _split_at_jump(main)
    seen_by_fk = nodes[nodes["method"] != "spac"]
    # Modes blend in SPAC, so a drop that f-k does not see is a slip to a false minimum.
    if before_jump and not _on_ridge(seen_by_fk, fundamental).any():
        fundamental = main = Ridge(before_jump[0].steps, before_jump[0].log_m_s)
        before_jump = []
    faster = nodes["log_m_s"] > main.at(nodes["step"]) + 2 * _SAME_WAVE + nodes["error"]
    # Where the fundamental is beyond an array's limit, or unknown, any ridge there may be its alias.
    wavenumber = 2 * np.pi * nodes["frequency_hz"] / np.exp(main.at(nodes["step"]))
    candidates = nodes[faster & (nodes["step"] >= main.steps[0]) & (nodes["method"] != "spac")]
    candidates = candidates.assign(unaliased=wavenumber <= nodes["max_rad_m"])
    return [fundamental, *before_jump, *_higher_ridges(candidates, fundamental)]


def consensus(picks: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """For each pick, the mean ln(velocity) of those that agree with it at its frequency; and which those are."""
    step, error, log_m_s = picks["step"].to_numpy(), picks["error"].to_numpy(), np.log(picks["velocity_m_s"].to_numpy())
    agree = (step[:, None] == step) & (
        abs(log_m_s[:, None] - log_m_s) <= _SAME_WAVE + np.minimum(error[:, None], error)
    )
    precision = agree / np.hypot(error, _SAME_WAVE / 3) ** 2
    return precision @ log_m_s / precision.sum(axis=1), agree


def _nodes(picks: pd.DataFrame) -> pd.DataFrame:
    """Each pick, moved to its consensus, and the score that those who agree share."""
    nodes = picks[picks["weight"] > 0].sort_values("step", kind="stable").reset_index(drop=True)
    log_m_s, agree = consensus(nodes)
    return nodes.assign(log_m_s=log_m_s, score=1 - np.exp(agree @ np.log1p(-0.8 * nodes["weight"].to_numpy())))


def _best_ridge(nodes: pd.DataFrame) -> Ridge | None:
    """The path of highest score through nodes sorted by step, by dynamic programming."""
    step, log_m_s, error, own_score = (nodes[name].to_numpy() for name in ("step", "log_m_s", "error", "score"))
    strong = (nodes["method"] != "spac").to_numpy() & (own_score >= _MIN_STRONG_SCORE)
    score, previous = own_score.astype(float), np.full(len(nodes), -1)
    for node in range(1, len(nodes)):
        gap, change = step[node] - step[:node], log_m_s[node] - log_m_s[:node]
        slack = _SAME_WAVE + np.minimum(error[node], error[:node]) / 2
        allowed = (gap > 0) & (gap <= _MAX_GAP_STEPS) & (change <= slack)
        # Skipping the last points of a slower ridge is how a path would slip onto a higher mode unseen.
        slower = np.unique(step[:node][strong[:node] & (gap > 0) & (change > 2 * _SAME_WAVE)])
        allowed &= step[:node] >= (slower[-2] if len(slower) > 1 else step[0])
        allowed &= change >= -_MAX_FALL * gap * STEP - slack
        cost = np.minimum(_GAP_COST * (gap - 1) + _FALL_COST * (gap > 2) * (-change).clip(0), _MAX_GAP_COST)
        # Love ridges get this allowance too, for their scatter; `mode_jumps` holds them to their own limit.
        cost += _RISE_COST * (change - MAX_RISE["rayleigh"] * gap * STEP).clip(0)
        reached = np.where(allowed, score[:node] - cost, 0)
        if reached.max() > 0:
            score[node], previous[node] = own_score[node] + reached.max(), reached.argmax()
    if not len(nodes) or score.max() < _MIN_SCORE:
        return None
    path = [int(score.argmax())]
    while previous[path[0]] >= 0:
        path.insert(0, previous[path[0]])
    for end in (1, -1):
        while len(path) > _MIN_POINTS and _starts_off_trend(
            step[path[::end]], log_m_s[path[::end]], error[path[::end]]
        ):
            path = path[1:] if end == 1 else path[:-1]
    return Ridge(step[path], log_m_s[path]) if len(path) >= _MIN_POINTS else None


def _on_ridge(nodes: pd.DataFrame, ridge: Ridge) -> pd.Series:
    return ridge.passes(nodes["step"].to_numpy()) & (abs(nodes["log_m_s"] - ridge.at(nodes["step"])) <= 2 * _SAME_WAVE)


def _starts_off_trend(steps: np.ndarray, log_m_s: np.ndarray, error: np.ndarray) -> bool:
    """Whether the first point lies off the trend of the next few. Nothing beyond an end holds it to the ridge."""
    trend = np.polyfit(steps[1 : 1 + _MIN_POINTS] - steps[0], log_m_s[1 : 1 + _MIN_POINTS], 1)
    return bool(abs(log_m_s[0] - trend[1]) > 1.5 * _SAME_WAVE + error[0])


def _split_at_jump(ridge: Ridge) -> list[Ridge]:
    """The ridge; or, where it drops abruptly, its slower part and then its faster part, whose mode is unclear."""
    slope = np.diff(ridge.log_m_s) / np.diff(ridge.steps)
    side = _MIN_POINTS - 1
    for index in reversed(range(side, len(slope) - side)):
        around = min(slope[index - side : index].mean(), slope[index + 1 : index + 1 + side].mean(), 0)
        gap = ridge.steps[index + 1] - ridge.steps[index]
        # A long gap may hide the steep part of one mode, so the allowance grows with it.
        if (slope[index] - around) * gap < -_MIN_DROP - max(gap - 3, 0) * STEP:
            return [
                Ridge(ridge.steps[index + 1 :], ridge.log_m_s[index + 1 :]),
                Ridge(ridge.steps[: index + 1], ridge.log_m_s[: index + 1], mode=1, clear=False),
            ]
    return [ridge]


def _higher_ridges(nodes: pd.DataFrame, fundamental: Ridge) -> list[Ridge]:
    found: list[tuple[Ridge, int]] = []
    while len(found) < _MAX_HIGHER_RIDGES and (ridge := _best_ridge(nodes)):
        own = _on_ridge(nodes, ridge)
        beside = nodes[own & nodes["unaliased"] & fundamental.passes(nodes["step"].to_numpy())]
        if nodes.loc[own & nodes["unaliased"], "step"].nunique() >= _MIN_POINTS - 1:
            found.append((ridge, beside["step"].nunique()))
        nodes = nodes[~own]
    ridges = []
    for ridge, beside in found:
        under = [other for other, _ in found if _lies_under(other, ridge)]
        excess = ridge.log_m_s - fundamental.at(ridge.steps)
        falls = np.polyfit(ridge.steps, ridge.log_m_s, 1)[0] < 0
        clear = not under and beside >= _MIN_CLEAR_POINTS and falls and np.median(excess) <= np.log(_MAX_CLEAR_RATIO)
        ridges.append(Ridge(ridge.steps, ridge.log_m_s, 1 + len(under), bool(clear)))
    return ridges


def _lies_under(other: Ridge, ridge: Ridge) -> bool:
    """Whether another ridge is slower at the same or a lower frequency, and so belongs to a lower mode."""
    shared = ridge.steps[ridge.steps >= other.steps[0]]
    return other is not ridge and len(shared) > 0 and bool(np.median(ridge.at(shared) - other.at(shared)) > _SAME_WAVE)
