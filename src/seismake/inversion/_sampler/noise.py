"""The model of a curve's errors, prepared for the sampler.

A branch's relative errors are its stated ones times an unknown scale. An unknown share of their variance is correlated
between neighbours, as exp(-|Δ ln f| / length), and a small error common to all its points comes on top. The sampler
draws the scale, and the share and length from a few kinds, together with the model (Bodin et al. 2012).
"""

import numpy as np
import pandas as pd

from seismake.earth._model import Floats
from seismake.inversion._sampler import state as at
from seismake.inversion._sampler.curve import Peak
from seismake.inversion._sampler.state import Data

#: The kinds of noise: the correlated share of the variance, and its length in ln(frequency). They run from white to
#: nearly smooth, and are few so that each one's filter can be made beforehand.
KINDS = np.array([(0.0, 0.1), (0.4, 0.15), (0.5, 0.5), (0.75, 0.15), (0.8, 0.4), (0.92, 0.3)])
#: The least scale of stated and of assumed errors. A smooth curve can be fitted far within its errors, but is no more
#: accurate for that, so the data may not shrink them much.
MIN_SCALE = {True: 0.7, False: 0.4}
#: The error common to a branch, from survey geometry, attenuation, anisotropy and unresolved higher modes: at a site,
#: and for the crust. Love overtones are as strong as their fundamental and run close to it, so they bias it most.
COMMON_ERROR = {False: {"rayleigh": 0.01, "love": 0.04}, True: {"rayleigh": 0.004, "love": 0.004}}
#: Where the noise comes from changes little with frequency, so this much of a point's error of direction is common too.
_COMMON_DIRECTION = 0.9
#: How far an H/V peak lies from the SH resonance even where both are known exactly (Bonnefoy-Claudet et al. 2008).
PEAK_MODEL_ERROR = 0.08
#: Roots are bracketed to this width and then interpolated, which leaves an error far below any datum's.
_TOLERANCE = {False: 4e-3, True: 2e-3}


def make_data(points: pd.DataFrame, crust: bool, peak: Peak | None) -> Data:
    """The curve's points, the H/V peak if there is one, and a whitening filter for each kind of noise."""
    branches = [branch for _, branch in points.groupby("point_branch")]
    filters = [np.stack([_whitening(branch, crust, *kind) for kind in KINDS]) for branch in branches]
    determinants = [-2 * np.log(each[:, at.WEIGHT]).sum(axis=1) for each in filters]
    return Data(
        branches=np.array(
            [(b.index[0], b.index[-1] + 1, b["wave"].iloc[0] == "love", b["mode"].iloc[0]) for b in branches], np.int64
        ).reshape(-1, 4),
        omega=2 * np.pi * points["frequency_hz"].to_numpy(float),
        velocity_m_s=np.array(points["velocity_m_s"], dtype=float),
        filters=np.concatenate([np.empty((len(KINDS), 4, 0)), *filters], axis=2),
        log_determinant=np.reshape(determinants, (-1, len(KINDS))).T.copy(),
        min_log_scale=np.log([MIN_SCALE[bool(branch["sigma_stated"].any())] for branch in branches]),
        common_error=np.array([COMMON_ERROR[crust][branch["wave"].iloc[0]] for branch in branches]),
        tolerance=_TOLERANCE[crust],
        peak_hz=peak.frequency_hz if peak else 0.0,
        peak_error=peak_error(peak) if peak else 1.0,
    )


def peak_error(peak: Peak) -> float:
    """The relative error with which an H/V peak gives the SH resonance."""
    return float(np.hypot(PEAK_MODEL_ERROR, peak.sigma_hz / peak.frequency_hz))


def _whitening(branch: pd.DataFrame, crust: bool, share: float, length: float) -> Floats:
    """The Kalman filter that turns relative residuals into independent ones of unit variance, in one pass.

    At each point the expected residual is the last one times MEMORY. The innovation, times WEIGHT, is the whitened
    residual, and times GAIN it corrects the expectation. OFFSET is what the filter makes of the common error, in
    units of the branch's usual one.
    """
    direction = branch["direction_error"]
    # The same for all points that have it, or the models would tell its size from its pattern.
    shared = _COMMON_DIRECTION * direction.clip(upper=direction[direction > 0].median()).to_numpy()
    error = np.sqrt((branch["sigma_m_s"] / branch["velocity_m_s"]).to_numpy() ** 2 - shared**2)
    common = np.hypot(1, shared / COMMON_ERROR[crust][branch["wave"].iloc[0]])
    correlation = np.exp(-np.diff(np.log(branch["frequency_hz"].to_numpy()), prepend=-np.inf) / length)
    rows = np.empty((4, len(error)))
    rows[at.MEMORY] = correlation * error / np.roll(error, 1)
    variance = expected = 0.0
    for point, kept in enumerate(correlation**2):
        variance = kept * variance + (1 - kept) * share
        total = variance + 1 - share
        gain, weight = variance / total, 1 / (error[point] * np.sqrt(total))
        expected *= rows[at.MEMORY, point]
        rows[at.GAIN :, point] = gain, weight, (common[point] - expected) * weight
        expected += gain * (common[point] - expected)
        variance *= 1 - gain
    return rows
