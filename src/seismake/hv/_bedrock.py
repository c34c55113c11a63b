"""The depth to bedrock from the H/V peak, by a power law that is given or fitted to known depths."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtr

from seismake._core.findings import warn
from seismake.hv._settings import Bedrock

#: Bands run from the 5th to the 95th percentile, which is so many standard deviations either way.
BAND_SIGMAS = 1.645
#: A law is tabulated at these logs of f0, and its band changes slowly between them.
_LOG_HZ = np.linspace(math.log(1 / 32), math.log(128), 49)
#: Before any depth is known: the exponent is -1 for uniform soil, and -1.5 if Vs rises as the cube root of depth.
_PRIOR_EXPONENT = (-1.2, 0.25)
#: And true depths scatter about a law by this much in log, give or take a factor of two.
_PRIOR_SCATTER = (0.15, math.log(2))
#: The scatters over which a fit is averaged.
_SCATTERS = np.geomspace(0.02, 1.5, 40)
#: A known depth is left out if the others' law misses it by this many times its band, which is five deviations.
_MAX_MISS_BANDS = 3.0
#: So many others are needed to outvote one.
_MIN_OTHERS = 4
#: Vs is compared this factor above and below a depth, which spans the blur of an ensemble's median.
_STEP_SPAN = 1.25
#: A weaker step in Vs gives no peak.
_MIN_CONTRAST = 1.4
#: The S wave's time down to the resonating contrast is a quarter period, within this factor.
_MAX_TIME_RATIO = 1.8


@dataclass(frozen=True)
class Law:
    """Depth = a f0^b, the scatter of true depths about it in log, and half the width of its band at `_LOG_HZ`."""

    a_m: float
    b: float
    scatter: float
    half_width: np.ndarray

    def depths(self, f0_hz: np.ndarray, log_sigma: np.ndarray) -> dict[str, np.ndarray]:
        """The depth and its band, for peaks whose own logs have these standard deviations."""
        depth_m = self.a_m * f0_hz**self.b
        factor = np.exp(np.hypot(np.interp(np.log(f0_hz), _LOG_HZ, self.half_width), BAND_SIGMAS * self.b * log_sigma))
        return {"depth_m": depth_m, "depth_low_m": depth_m / factor, "depth_high_m": depth_m * factor}


def given_law(bedrock: Bedrock) -> Law | None:
    """The law that the settings state, if they do.

    >>> given_law(Bedrock(vs_m_s=200)).depths(np.array([2.0]), np.zeros(1))["depth_m"].tolist()
    [25.0]
    """
    a_m, b = (bedrock.vs_m_s / 4, -1.0) if bedrock.vs_m_s else (bedrock.a_m, bedrock.b)
    return Law(a_m, b, bedrock.scatter, np.full(len(_LOG_HZ), BAND_SIGMAS * bedrock.scatter)) if a_m and b else None


def fit_law(f0_hz: np.ndarray, depth_m: np.ndarray, log_sigma: np.ndarray) -> Law:
    """The posterior of a line in logs and of the scatter about it, given depths whose logs have these errors.

    The priors let even one depth give a law, whose band then widens away from that depth's frequency.
    """
    x, y = np.log(f0_hz), np.log(depth_m)
    design, (exponent, exponent_sigma) = np.column_stack([np.ones_like(x), x]), _PRIOR_EXPONENT
    weights = 1 / (_SCATTERS[:, None] ** 2 + log_sigma**2)
    precision = np.einsum("sn,ni,nj->sij", weights, design, design) + np.diag([0, exponent_sigma**-2])
    covariance = np.linalg.inv(precision)
    lines = np.einsum("sij,sj->si", covariance, (weights * y) @ design + [0, exponent / exponent_sigma**2])
    misfit = np.sum(weights * (y - lines @ design.T) ** 2, axis=1) + ((lines[:, 1] - exponent) / exponent_sigma) ** 2
    misfit += (np.log(_SCATTERS / _PRIOR_SCATTER[0]) / _PRIOR_SCATTER[1]) ** 2
    misfit += np.linalg.slogdet(precision)[1] - np.log(weights).sum(axis=1)
    chance = np.exp((misfit.min() - misfit) / 2)
    chance /= chance.sum()
    line, wanted = chance @ lines, np.column_stack([np.ones_like(_LOG_HZ), _LOG_HZ])
    offset = (lines - line) @ wanted.T
    sigma = np.sqrt(np.einsum("fi,sij,fj->sf", wanted, covariance, wanted) + _SCATTERS[:, None] ** 2)
    low, high = np.zeros(len(_LOG_HZ)), np.full(len(_LOG_HZ), 8.0)
    for _ in range(16):
        width = (low + high) / 2
        short = chance @ (ndtr((width - offset) / sigma) - ndtr((-width - offset) / sigma)) < 2 * ndtr(BAND_SIGMAS) - 1
        low, high = np.where(short, width, low), np.where(short, high, width)
    return Law(math.exp(line[0]), float(line[1]), math.exp(chance @ np.log(_SCATTERS)), high)


def fit_known_depths(known: pd.DataFrame) -> tuple[Law | None, pd.DataFrame]:
    """The law of the rows with `f0_hz`, `depth_m`, `log_sigma` and no `reason`; and what became of each row."""
    known = known.reset_index(drop=True)

    def fitted(rows: pd.DataFrame) -> Law:
        return fit_law(*(rows[name].to_numpy(float) for name in ("f0_hz", "depth_m", "log_sigma")))

    while len(used := known[known["reason"] == ""]) > _MIN_OTHERS:
        law = fitted(used)
        worst = np.log(used["depth_m"] / (law.a_m * used["f0_hz"] ** law.b)).abs().idxmax()
        row = used.loc[worst]
        depth_m, _, high_m = fitted(used.drop(worst)).depths(row["f0_hz"], row["log_sigma"]).values()
        if abs(math.log(row["depth_m"] / depth_m)) <= _MAX_MISS_BANDS * math.log(high_m / depth_m):
            break
        known.loc[worst, "reason"] = f"it is {row['depth_m']:.3g} m deep, where the others' law gives {depth_m:.3g} m"
    for row in known[known["reason"] != ""].to_dict("records"):
        warn("depth_unused", f"{row['name']} does not count for the law of depth: {row['reason']}.", [row["name"]])
    if not len(used):
        warn("depth_law_missing", "No known depth has a peak to go with it, so no point gets a depth.", level="doubt")
        return None, known.assign(used=False, law_depth_m=np.nan)
    law = fitted(used)
    return law, known.assign(used=known["reason"] == "", law_depth_m=law.a_m * known["f0_hz"] ** law.b)


def resonating_depth(profile: pd.DataFrame, f0_hz: float) -> tuple[float, float]:
    """The depth of the step in a profile that resonates at `f0_hz`, and the error of its log; NaN if there is none.

    That is the strongest step of those that an S wave reaches in about a quarter period. Its band runs from where the
    profile's upper bound passes halfway up the step to where its lower bound does.
    """
    depth_m = profile["depth_m"].to_numpy(float)
    middle, low, high = (np.log(profile[name].to_numpy(float)) for name in ("vs_m_s", "vs_low_m_s", "vs_high_m_s"))
    time_s = np.append(0, np.cumsum(np.diff(depth_m) / np.exp(middle[:-1])))
    above, below = (np.interp(depth_m * factor, depth_m, middle) for factor in (1 / _STEP_SPAN, _STEP_SPAN))
    in_time = (4 * f0_hz * time_s > 1 / _MAX_TIME_RATIO) & (4 * f0_hz * time_s < _MAX_TIME_RATIO)
    best = np.where(in_time, below - above, -np.inf).argmax()
    passed = [
        (bound >= (above[best] + below[best]) / 2) & (depth_m >= depth_m[best] / _STEP_SPAN**2)
        for bound in (high, middle, low)
    ]
    if not in_time[best] or below[best] - above[best] < math.log(_MIN_CONTRAST) or not passed[2].any():
        return math.nan, math.nan
    top_m, step_m, bottom_m = (depth_m[each.argmax() - 1 : each.argmax() + 1].mean() for each in passed)
    return float(step_m), math.log(bottom_m / top_m) / (2 * BAND_SIGMAS)
