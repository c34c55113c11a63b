"""The peaks of an image, and the main ridge through them."""

import numpy as np
import pandas as pd

from seismake.microtremor._shots.image import VELOCITY_M_S, VELOCITY_STEP
from seismake.signal._spectral.frequency_grid import STEP, grid_hz

#: Noise gives n traces a power of 1/n. A peak stands this many of its standard deviations above that, which the
#: highest of an image's row does by chance a few times in a hundred.
_MIN_SIGMAS = 4.5
#: A lesser peak has this share of its frequency's highest. Side lobes have a twentieth, and twice that with gaps.
_MIN_PEAK_SHARE = 0.2
#: A ridge gains each peak's power. It pays this much for each unit of ln c by which it leaves a level or falling
#: course, so a step to the next mode costs a peak or two, and one to a branch half as fast again half an octave.
_JUMP_COST = 8.0
#: The steepest fall that is free, in d ln c / d ln f: the group velocity is then a third of the phase velocity.
_FREE_FALL = 2.0
#: The cost of each step without a peak, and the most that are bridged: half an octave.
_GAP_COST = 0.1
_MAX_GAP_STEPS = 7
#: A ridge ends below a branch that is this many times faster. That may be a guided P wave, which is no trapped mode.
_MAX_STEP_RATIO = 1.45
#: A ridge has at least a third of an octave of peaks; fewer line up by chance.
_MIN_RIDGE_STEPS = 5


def find_peaks(power: np.ndarray, steps: np.ndarray, traces: float, images: int = 1) -> pd.DataFrame:
    """`step`, `log_m_s`, `wavelength_m` and `power` of the peaks that are not noise, in the mean of some images."""
    before, here, after = power[:, :-2], power[:, 1:-1], power[:, 2:]
    floor = np.maximum((1 + _MIN_SIGMAS / np.sqrt(images)) / traces, _MIN_PEAK_SHARE * power.max(axis=1, keepdims=True))
    row, column = np.nonzero((here > before) & (here >= after) & (here > floor))
    before, here, after = (each[row, column].astype(float) for each in (before, here, after))
    log_m_s = np.log(VELOCITY_M_S[column + 1]) + VELOCITY_STEP * (before - after) / (2 * (before - 2 * here + after))
    wavelength_m = np.exp(log_m_s) / grid_hz(steps[row])
    return pd.DataFrame({"step": steps[row], "log_m_s": log_m_s, "wavelength_m": wavelength_m, "power": here})


def main_ridge(peaks: pd.DataFrame) -> pd.DataFrame:
    """The peaks along the strongest path, at most one a step. It may step up through the modes."""
    step, log_m_s, power = (peaks[name].to_numpy() for name in ("step", "log_m_s", "power"))
    score, previous = power.copy(), np.full(len(peaks), -1)
    for peak in range(len(peaks)):
        first, last = np.searchsorted(step, [step[peak] - _MAX_GAP_STEPS, step[peak]])
        gap, rise = step[peak] - step[first:last], log_m_s[peak] - log_m_s[first:last]
        jump = np.maximum(rise, -rise - _FREE_FALL * STEP).clip(0)
        reached = score[first:last] - _JUMP_COST * jump - _GAP_COST * (gap - 1)
        if reached.max(initial=0) > 0:
            score[peak], previous[peak] = power[peak] + reached.max(), first + reached.argmax()
    path = [int(score.argmax())] if len(peaks) else []
    while path and previous[path[0]] >= 0:
        path.insert(0, previous[path[0]])
    leaps = np.flatnonzero(np.diff(log_m_s[path]) > np.log(_MAX_STEP_RATIO)) + 1
    path = path[: min(leaps[leaps >= _MIN_RIDGE_STEPS], default=len(path))]
    return peaks.iloc[path if len(path) >= _MIN_RIDGE_STEPS else []]


def ridge_within(peaks: pd.DataFrame, shortest_m: float, longest_m: float) -> pd.DataFrame:
    """The main ridge among the peaks of some wavelengths.

    A wave that is too short has an alias among the long ones, which a ridge could run on to. So it ends where it first
    comes within a step of the limit.
    """
    ridge = main_ridge(peaks[peaks["wavelength_m"].between(shortest_m, longest_m)])
    return ridge[ridge["wavelength_m"].shift(fill_value=np.inf).cummin() > shortest_m * np.exp(STEP)]
