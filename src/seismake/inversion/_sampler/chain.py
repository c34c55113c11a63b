"""One independent chain, from a curve to its draws."""

import numpy as np
import pandas as pd
import xarray as xr

from seismake.earth._dispersion.velocities import phase_velocity
from seismake.earth._model import Floats, values_at
from seismake.inversion._sampler import state as at
from seismake.inversion._sampler.convergence import effective_draws, monitored_depths_m
from seismake.inversion._sampler.curve import MIN_POINTS, Peak, points_to_fit
from seismake.inversion._sampler.likelihood import PEAK_STEPS, strongest_resonance_hz
from seismake.inversion._sampler.noise import KINDS, make_data
from seismake.inversion._sampler.prior import make_prior
from seismake.inversion._sampler.tempering import STEPS_PER_DRAW, Walkers
from seismake.inversion._settings import InversionSettings

#: A chain with fewer effective draws than this doubles its length. Four such chains pass `MIN_EFFECTIVE_DRAWS`.
_MIN_CHAIN_DRAWS = 35
#: Beyond eight times its length, a chain costs more than the user has asked for, so a finding tells them instead.
_MAX_DOUBLINGS = 3


def run_chain(
    curve: pd.DataFrame, settings: InversionSettings, chain: int, crust: bool = False, peak: Peak | None = None
) -> xr.Dataset:
    """Draws from the posterior and from the prior, which depend on the seed and the chain's number.

    Every model has the same number of layers, as its half-space is repeated. A curve that is too short gives no draws.
    """
    points = points_to_fit(curve, crust)
    if len(points) < MIN_POINTS:
        return xr.Dataset()
    peak = peak if settings.use_hv else None
    prior = make_prior(points, settings, crust, peak)
    walkers = Walkers(prior, make_data(points, crust, peak), np.random.default_rng([settings.seed, chain]))
    from_prior = walkers.draw_prior()
    steps = max(round(settings.effort * STEPS_PER_DRAW), 1)
    walkers.burn_in(steps)
    states = walkers.draw_posterior(steps)
    for doubling in range(_MAX_DOUBLINGS):
        if _effective_draws(walkers.models(states), monitored_depths_m(points, peak)) >= _MIN_CHAIN_DRAWS:
            break
        states = np.concatenate([states, walkers.draw_posterior(steps * 2**doubling)])[1::2]

    draws = _describe_models(walkers, states, crust).merge(_describe_fit(states, len(walkers.data.branches)))
    before = _describe_models(walkers, from_prior, crust).drop_vars(["vp_m_s", "density_kg_m3"])
    draws = draws.merge(before.rename({name: f"prior_{name}" for name in before.data_vars}))
    if len(walkers.data.branches) > 1 or peak:
        draws = draws.merge(_expected_from_first_branch(walkers, points, crust, steps))
    return draws if peak else draws.drop_vars(["peak_hz", "expected_peak_hz"], errors="ignore")


def _expected_from_first_branch(joint: Walkers, points: pd.DataFrame, crust: bool, steps: int) -> xr.Dataset:
    """Every point, and the resonance, as predicted by models that fit the first branch alone.

    Thin, alternating layers can reconcile almost any data, so a good joint fit does not show that they agree.
    """
    walkers = Walkers(joint.prior, make_data(points[points["point_branch"] == 0], crust, None), joint.random)
    walkers.draw_prior()
    walkers.burn_in(steps)
    models = walkers.models(walkers.draw_posterior(-(-steps // 3)))
    thickness_m, vp, vs, density = models.transpose(1, 0, 2)
    curves = [
        phase_velocity(thickness_m, vp, vs, density, branch["frequency_hz"], wave, mode, spherical=crust)
        for (_, wave, mode), branch in points.groupby(["point_branch", "wave", "mode"])
    ]
    waves = np.zeros((2, PEAK_STEPS), complex)
    peak_hz = [strongest_resonance_hz(model, model.shape[1], joint.data.peak_hz, waves) for model in models]
    return xr.Dataset({"expected_m_s": (("draw", "point"), np.hstack(curves)), "expected_peak_hz": ("draw", peak_hz)})


def _tops_m(models: Floats) -> Floats:
    return np.cumsum(np.pad(models[:, 0, :-1], ((0, 0), (1, 0))), axis=1)


def _effective_draws(models: Floats, depth_m: Floats) -> float:
    return float(effective_draws(values_at(_tops_m(models), models[:, 2], depth_m)[None]).min())


def _describe_models(walkers: Walkers, states: Floats, crust: bool) -> xr.Dataset:
    models, count = walkers.models(states), states[:, at.LAYERS].astype(np.int32)
    # To a micrometre, so that an interface that the user fixed is where they put it.
    columns = {
        "top_m": _tops_m(models).round(6),
        "vp_m_s": models[:, 1],
        "vs_m_s": models[:, 2],
        "density_kg_m3": models[:, 3],
    }
    draws = xr.Dataset({name: (("draw", "layer"), values) for name, values in columns.items()})
    draws["layer_count"] = "draw", count
    if crust:
        mantle = (states[:, at.STRATUM : at.NOISE] == walkers.prior.mantle).argmax(axis=1)
        draws["moho_km"] = "draw", np.exp(states[np.arange(len(states)), at.LOG_TOP + mantle]) / 1000
    return draws


def _describe_fit(states: Floats, branches: int) -> xr.Dataset:
    noise, predicted = np.split(states[:, at.NOISE :], [2 * branches], axis=1)
    return xr.Dataset(
        {
            "predicted_m_s": (("draw", "point"), np.where(predicted > 0, predicted, np.nan)),
            "peak_hz": ("draw", states[:, at.PEAK_HZ]),
            "error_scale": (("draw", "branch"), np.exp(noise[:, 0::2])),
            "correlated_share": (("draw", "branch"), KINDS[noise[:, 1::2].astype(int), 0]),
            "log_likelihood": ("draw", states[:, at.LOG_LIKELIHOOD]),
        }
    )
