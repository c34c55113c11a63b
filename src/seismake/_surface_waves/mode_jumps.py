"""Stretches of the slowest ridge that cannot be the fundamental mode, because the ridge climbs to them.

Modes that lie closer than an array resolves show as one ridge, which moves from one to the other as their shares of
the motion change. It may do that smoothly, but it has to rise. A Love mode never does, as its group velocity is below
its phase velocity; a Rayleigh mode rises only slowly, under a stiff lid.
"""

import numpy as np
import pandas as pd

from seismake.signal._spectral.frequency_grid import STEP

#: The steepest rise of a fundamental mode, in d ln c / d ln f.
_FREE_RISE = {"rayleigh": 0.1, "love": 0.0}
#: A climb exceeds that by this share, and by this many of the joint sigmas of its foot and its top.
_MIN_CLIMB, _SIGMAS = 0.05, 1.0
#: A stretch ends where the ridge is back within this share of the level that it left.
_BACK = 0.02
#: A ridge that comes down this steeply is still a higher mode, for the fundamental has fallen meanwhile; so the
#: stretch goes on for up to this many steps.
_STEEP, _STEPS_AFTER = 0.7, 4
#: Below its band f-k reads too fast, so for this many steps it still bounds the velocity, to about this share.
_STEPS_BELOW, _ERROR_BELOW = 9, 0.1
_MIN_SUPPORT = 0.3


def climbed_steps(on_ridge: pd.DataFrame, below_band: pd.DataFrame, wave: str) -> list[int]:
    """The steps from the foot of each climb to where the ridge is down again."""
    own = _levels(on_ridge)
    levels = pd.concat([_bounds(below_band, own.index.min()), own])
    steps, level, error = levels.index.to_numpy(), levels["level"].to_numpy(), levels["error"].to_numpy()
    climb = level - level[:, None] - _FREE_RISE[wave] * STEP * (steps - steps[:, None])
    sure = np.triu(climb > np.maximum(_MIN_CLIMB, _SIGMAS * np.hypot(error, error[:, None])))
    steep = np.append(False, np.diff(level) < -_STEEP * STEP * np.diff(steps))
    climbed = np.zeros(len(steps), bool)
    for foot, top in zip(*np.nonzero(sure & np.isin(steps, own.index)), strict=True):
        down = np.append(np.flatnonzero(level <= level[foot] + _BACK), len(steps))
        end = down[down > top].min()
        while end < min(down[down > top].min() + _STEPS_AFTER, len(steps)) and steep[end]:
            end += 1
        climbed[down[down < top].max() + 1 : end] = True
    return steps[climbed].tolist()


def _levels(readings: pd.DataFrame) -> pd.DataFrame:
    """Log velocity and its error by step. A running median keeps any single reading from making a climb."""
    weight = readings["error"] ** -2
    by_step = readings.assign(weight=weight, moment=weight * np.log(readings["on_lattice_m_s"])).groupby("step")
    level = (by_step["moment"].sum() / by_step["weight"].sum()).rolling(3, center=True).median()
    return pd.DataFrame({"level": level.bfill().ffill(), "error": by_step["error"].min()})


def _bounds(readings: pd.DataFrame, first_step: int) -> pd.DataFrame:
    """The same just below the ridge, from the faster of the beam's and Capon's main readings."""
    near = readings["step"].between(first_step - _STEPS_BELOW, first_step - 1) & (readings["support"] > _MIN_SUPPORT)
    readings = readings[near & readings["method"].isin(["beam", "capon"])].sort_values("support", kind="stable")
    fastest = readings.drop_duplicates(["array", "method", "step"], keep="last").groupby("step")["velocity_m_s"].max()
    return pd.DataFrame({"level": np.log(fastest).rolling(3, center=True).median(), "error": _ERROR_BELOW}).dropna()
