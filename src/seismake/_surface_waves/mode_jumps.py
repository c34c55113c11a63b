"""Mode jumps: parts of the slowest ridge that cannot be the fundamental mode, because the ridge rises to them.

Modes that lie closer than an array resolves show as one ridge, which moves from one to the other as their shares of
the motion change. It may do that smoothly, but it has to rise, and faster than a fundamental mode can.
"""

import numpy as np
import pandas as pd

from seismake._surface_waves.ridges import MAX_RISE
from seismake.signal._spectral.frequency_grid import STEP

#: A jump exceeds `MAX_RISE` by this share. Less would cut curves for their scatter, and more lets blended modes pass.
_MIN_JUMP = 0.05
#: It also exceeds it by this many joint sigmas of its foot and its top; one is enough after the running median.
_MIN_JUMP_SIGMAS = 1.0
#: A jump ends where the ridge is back within this share of the level that it left, the usual error of a good pick.
_RETURN_TOLERANCE = 0.02
#: A ridge that comes down this steeply, in d ln c / d ln f, is still a higher mode: the fundamental fell meanwhile.
_MIN_STEEP_FALL = 0.7
#: Such a fall extends the jump by a third of an octave at most, since a fundamental mode can fall as steeply.
_MAX_STEPS_AFTER = 4
#: Below its band f-k is biased high, so it still bounds the velocity; beyond this the bound is too loose to help.
_MAX_STEPS_BELOW = 9
#: The error of such a bound, as a share: that of f-k at the edge of its band.
_ERROR_BELOW = 0.1
#: A pick of less weight, seen in few of the blocks, may be a side lobe and bounds nothing.
_MIN_WEIGHT = 0.3


def mode_jump_steps(on_ridge: pd.DataFrame, below_band: pd.DataFrame, wave: str) -> list[int]:
    """The steps from the foot of each jump to where the ridge is down again."""
    own = _levels(on_ridge)
    levels = pd.concat([_bounds(below_band, own.index.min()), own])
    steps, level, error = levels.index.to_numpy(), levels["level"].to_numpy(), levels["error"].to_numpy()
    excess = level - level[:, None] - MAX_RISE[wave] * STEP * (steps - steps[:, None])
    significant = np.triu(excess > np.maximum(_MIN_JUMP, _MIN_JUMP_SIGMAS * np.hypot(error, error[:, None])))
    steep = np.append(False, np.diff(level) < -_MIN_STEEP_FALL * STEP * np.diff(steps))
    jumped = np.zeros(len(steps), bool)
    for foot, top in zip(*np.nonzero(significant & np.isin(steps, own.index)), strict=True):
        down = np.append(np.flatnonzero(level <= level[foot] + _RETURN_TOLERANCE), len(steps))
        end = down[down > top].min()
        while end < min(down[down > top].min() + _MAX_STEPS_AFTER, len(steps)) and steep[end]:
            end += 1
        jumped[down[down < top].max() + 1 : end] = True
    return steps[jumped].tolist()


def _levels(picks: pd.DataFrame) -> pd.DataFrame:
    """Log velocity and its error by step. A running median keeps any single pick from making a jump."""
    precision = picks["error"] ** -2
    by_step = picks.assign(precision=precision, moment=precision * np.log(picks["on_grid_m_s"])).groupby("step")
    level = (by_step["moment"].sum() / by_step["precision"].sum()).rolling(3, center=True).median()
    return pd.DataFrame({"level": level.bfill().ffill(), "error": by_step["error"].min()})


def _bounds(picks: pd.DataFrame, first_step: int) -> pd.DataFrame:
    """The same just below the ridge, from the faster of the beam's and Capon's main picks."""
    near = picks["step"].between(first_step - _MAX_STEPS_BELOW, first_step - 1) & (picks["weight"] > _MIN_WEIGHT)
    picks = picks[near & picks["method"].isin(["beam", "capon"])].sort_values("weight", kind="stable")
    fastest = picks.drop_duplicates(["array", "method", "step"], keep="last").groupby("step")["velocity_m_s"].max()
    return pd.DataFrame({"level": np.log(fastest).rolling(3, center=True).median(), "error": _ERROR_BELOW}).dropna()
