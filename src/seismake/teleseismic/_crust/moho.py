"""The Moho's depth by a scan in a fixed model (Ogawa 1983), and how it trades off against that model's velocities."""

import numpy as np
import pandas as pd
import xarray as xr

from seismake._core.findings import Finding, pass_on, returns_findings
from seismake.earth._dispersion.velocities import phase_velocity
from seismake.earth._model import LayeredModel
from seismake.teleseismic._crust.model import default_crust, first_mantle_layer
from seismake.teleseismic._settings import ScanSettings

#: The scan's step: far finer than any curve resolves the depth.
_STEP_KM = 0.5
#: The model curves that are kept for the figure lie this far apart, so that the eye can tell them apart.
_SHOWN_STEP_KM = 5.0
#: Velocity factors are tried at these many standard deviations, which span 99% of a Gaussian.
_SIGMAS = np.linspace(-2.5, 2.5, 21)
#: Neighbouring periods share a filter band and a wavefield, so most of their variance is common to them.
_CORRELATED_SHARE = 0.7
#: The range of ln T over which that part is correlated: about the width of the windowed filter.
_CORRELATION_LENGTH = 0.25
#: The relative error added to each velocity, since a few uniform layers are not the Earth.
_MODEL_ERROR = 0.005
#: One period is fitted by some depth whatever the model, and two leave hardly a check.
_MIN_PERIODS = 3
#: A band wider than this share of the scan has hardly been narrowed.
_MAX_BAND_SHARE = 0.6
#: A band that comes within two steps of an end of the scan is cut off by it.
_EDGE_KM = 1.0
#: No depth in the model fits when the rms residual is more standard deviations than this.
_MAX_MISFIT = 3.0


def crust_curves(
    model: LayeredModel, moho_km: np.ndarray, period_s: np.ndarray, crust_factor: float = 1, mantle_factor: float = 1
) -> np.ndarray:
    """Rayleigh phase velocity [depth, period] in m/s on a spherical Earth, with the crust stretched to each depth.

    The factors multiply the velocities of crust and mantle. Interfaces in the mantle keep their depth.
    """
    moho, moho_m = first_mantle_layer(model), 1000 * np.asarray(moho_km, float)[:, None]
    in_crust = np.arange(len(model.top_m)) <= moho
    top_m = np.where(in_crust, model.top_m * moho_m / model.top_m[moho], np.maximum(model.top_m, moho_m))
    thickness_m = np.maximum(np.diff(top_m, append=top_m[:, -1:]), 1)
    factor = np.where(np.arange(len(model.top_m)) < moho, crust_factor, mantle_factor)
    _, vp, vs, density = np.broadcast_arrays(
        thickness_m, model.vp_m_s * factor, model.vs_m_s * factor, model.density_kg_m3
    )
    return phase_velocity(thickness_m, vp, vs, density, 1 / np.asarray(period_s, float), spherical=True)


@returns_findings
def scan_moho(
    dispersion: pd.DataFrame, model: LayeredModel | None = None, settings: ScanSettings | None = None
) -> xr.Dataset:
    """Fit a Rayleigh dispersion curve by the depth of the Moho alone, as Ogawa (1983) did.

    The model's crust is stretched to each depth, and the misfit is χ² of ln c, with errors that are correlated between
    neighbouring periods. The band follows from exp(-χ²/2), summed over Gaussian errors in the velocities of crust and
    mantle.

    Parameters
    ----------
    dispersion
        The columns `period_s`, `velocity_m_s` and `sigma_m_s`. Of a table from `combine_events`, the usable points of
        the combined curve are taken.
    model
        Crustal layers over a mantle. The default is an average continent.
    settings
        The range of depths in km, and the errors of the model's velocities in percent. Its `model` is not read.

    Returns
    -------
    A dataset. Its attribute `depth_km` is the best depth in the fixed model, and `low_km` and `high_km` are the 5% and
    95% limits. They are NaN, and the attribute `warning` says why, when the curve does not settle them.
    `misfit[moho_km]` is the rms residual in standard deviations, and `probability[crust_percent, moho_km]` shows the
    trade-off.

    Examples
    --------
    >>> crust = LayeredModel.from_columns(np.array([0, 27e3]), vs_m_s=np.array([3300.0, 4300.0]))
    >>> period_s = np.array([10.0, 15, 20, 30, 40, 60])
    >>> velocity_m_s = phase_velocity(*crust.columns, 1 / period_s, spherical=True)
    >>> curve = pd.DataFrame({"period_s": period_s, "velocity_m_s": velocity_m_s, "sigma_m_s": 20.0})
    >>> guess = LayeredModel.from_columns(np.array([0, 45e3]), vs_m_s=crust.vs_m_s)
    >>> float(scan_moho(curve, guess).attrs["depth_km"])
    27.0
    """
    model, settings = model or default_crust(), settings or ScanSettings()
    if "method" in dispersion:
        dispersion = dispersion[dispersion["usable"] & (dispersion["method"] == "combined")]
    period_s, observed, sigma = (dispersion[name].to_numpy(float) for name in ("period_s", "velocity_m_s", "sigma_m_s"))
    unknown = dict.fromkeys(["depth_km", "low_km", "high_km", "misfit"], np.nan)
    if len(period_s) < _MIN_PERIODS:
        return xr.Dataset(attrs=unknown | {"warning": "The Moho scan needs at least three usable periods."})

    moho_km = np.arange(settings.min_depth_km, settings.max_depth_km + 1e-6, _STEP_KM)
    crust, mantle = (
        _SIGMAS * percent / 100 for percent in (settings.crust_sigma_percent, settings.mantle_sigma_percent)
    )
    predicted = _log_curves(model, moho_km, period_s, crust, mantle)
    residual = np.nan_to_num(predicted - np.log(observed), nan=1.0)
    chi2 = np.sum((residual @ _whitening(period_s, sigma / observed).T) ** 2, axis=-1)
    # A curve that no depth fits has larger errors than it claims, at least in this model.
    dof = max(len(period_s) - 1, 1)
    posterior_chi2 = chi2 / max(1.0, chi2.min() / dof) + (_SIGMAS[:, None] ** 2 + _SIGMAS**2)[..., None]
    probability = np.exp(-0.5 * (posterior_chi2 - posterior_chi2.min())).sum(axis=1)
    probability /= probability.sum()

    middle = len(_SIGMAS) // 2
    misfit = np.sqrt(np.mean((residual[middle, middle] * observed / sigma) ** 2, axis=-1))
    best = chi2[middle, middle].argmin()
    share = probability.sum(axis=0)
    low_km, high_km = np.interp([0.05, 0.95], share.cumsum() - share / 2, moho_km)
    found = {"depth_km": moho_km[best], "low_km": min(low_km, moho_km[best]), "high_km": max(high_km, moho_km[best])}
    shown_km = np.round(moho_km[best] / _SHOWN_STEP_KM) * _SHOWN_STEP_KM + _SHOWN_STEP_KM * np.arange(-2, 3)
    shown_km = shown_km[shown_km > 0]
    smooth_s = np.geomspace(0.9 * period_s.min(), 1.1 * period_s.max(), 60)
    finding = _unconstrained(found["low_km"], found["high_km"], float(np.sqrt(chi2.min() / dof)), settings)
    pass_on([finding] if finding else [])
    return xr.Dataset(
        {
            "misfit": ("moho_km", misfit),
            "curve_m_s": (("curve_moho_km", "period_s"), crust_curves(model, shown_km, smooth_s)),
            "probability": (("crust_percent", "moho_km"), probability),
            "best_by_crust_km": ("crust_percent", moho_km[chi2[:, middle].argmin(axis=-1)]),
            "best_by_mantle_km": ("mantle_percent", moho_km[chi2[middle].argmin(axis=-1)]),
        },
        {
            "moho_km": moho_km,
            "crust_percent": ("crust_percent", 100 * crust, {"units": "percent"}),
            "mantle_percent": ("mantle_percent", 100 * mantle, {"units": "percent"}),
            "curve_moho_km": shown_km,
            "period_s": smooth_s,
        },
        (unknown if finding else found) | {"misfit": misfit[best], "warning": finding.message if finding else ""},
    )


def scan_table(scan: xr.Dataset) -> pd.DataFrame:
    """For each depth, the misfit in the fixed model, and the probability once its velocities are allowed to vary."""
    if "misfit" not in scan:
        return pd.DataFrame(columns=["moho_km", "misfit", "probability"])
    probability = scan["probability"].sum("crust_percent")
    return pd.DataFrame({"moho_km": scan["moho_km"], "misfit": scan["misfit"], "probability": probability})


def _log_curves(
    model: LayeredModel, moho_km: np.ndarray, period_s: np.ndarray, crust: np.ndarray, mantle: np.ndarray
) -> np.ndarray:
    """ln c [crust, mantle, depth, period] for relative changes of velocity, by parabolas through nine scans."""
    nodes = np.array([-1.0, 0.0, 1.0])
    scans = [
        [crust_curves(model, moho_km, period_s, 1 + a * crust[-1], 1 + b * mantle[-1]) for b in nodes] for a in nodes
    ]
    weights = np.vander(_SIGMAS / _SIGMAS[-1], 3) @ np.linalg.inv(np.vander(nodes, 3))
    return np.einsum("ia,jb,abdp->ijdp", weights, weights, np.log(scans))


def _whitening(period_s: np.ndarray, relative_sigma: np.ndarray) -> np.ndarray:
    """The matrix that turns relative residuals into independent ones of unit variance."""
    near = np.exp(-0.5 * (np.log(period_s[:, None] / period_s) / _CORRELATION_LENGTH) ** 2)
    correlation = _CORRELATED_SHARE * near + (1 - _CORRELATED_SHARE) * np.eye(len(period_s))
    sigma = np.hypot(relative_sigma, _MODEL_ERROR)
    return np.linalg.inv(np.linalg.cholesky(correlation * np.outer(sigma, sigma)))


def _unconstrained(low_km: float, high_km: float, misfit: float, settings: ScanSettings) -> Finding | None:
    """Why the scan gives no depth, if it gives none."""
    if misfit > _MAX_MISFIT:
        message = "No Moho depth fits the curve in the scanned model. Give a model of this region in `scan.model`."
        return Finding("moho_scan_misfit", message, ("scan.model",), level="doubt")
    if high_km - low_km > _MAX_BAND_SHARE * (settings.max_depth_km - settings.min_depth_km):
        message = "The curve hardly narrows the Moho scan. It needs periods from about 15 to 50 s, and more events."
        return Finding("moho_scan_unconstrained", message, ("periods",), level="note")
    if low_km < settings.min_depth_km + _EDGE_KM or high_km > settings.max_depth_km - _EDGE_KM:
        message = "The Moho scan runs into the end of its range. Widen `scan.min_depth_km` or `scan.max_depth_km`."
        return Finding("moho_scan_at_limit", message, ("scan.min_depth_km", "scan.max_depth_km"), level="note")
    return None
