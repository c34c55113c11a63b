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
#: A jump ends where the ridge is back within this share of the level that it left, the usual error of a good pick.
_RETURN_TOLERANCE = 0.02
#: A ridge that comes down this steeply, in d ln c / d ln f, is still a higher mode: the fundamental fell meanwhile.
_MIN_STEEP_FALL = 0.7
#: Such a fall extends the jump by a third of an octave at most, since a fundamental mode can fall as steeply.
_MAX_STEPS_AFTER = 4


def mode_jump_steps(on_ridge: pd.DataFrame, wave: str) -> list[int]:
    """The steps from the foot of each jump to where the ridge is down again."""
    levels = _levels(on_ridge)
    steps, level, error = levels.index.to_numpy(), levels["level"].to_numpy(), levels["error"].to_numpy()
    excess = level - level[:, None] - MAX_RISE[wave] * STEP * (steps - steps[:, None])
    significant = np.triu(excess > np.maximum(_MIN_JUMP, np.hypot(error, error[:, None])))
    steep = np.append(False, np.diff(level) < -_MIN_STEEP_FALL * STEP * np.diff(steps))
    jumped = np.zeros(len(steps), bool)
    for foot, top in zip(*np.nonzero(significant), strict=True):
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
