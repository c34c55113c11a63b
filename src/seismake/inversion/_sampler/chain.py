"""One independent chain, from a curve to its draws."""

import numpy as np
import pandas as pd
import xarray as xr

from seismake.earth._dispersion.modes import MODE_SIZE, PHASE
from seismake.earth._dispersion.velocities import phase_velocity
from seismake.earth._model import Floats, values_at
from seismake.inversion._sampler import state as at
from seismake.inversion._sampler.convergence import effective_draws, monitored_depths_m
from seismake.inversion._sampler.likelihood import PEAK_STEPS, strongest_resonance_hz
from seismake.inversion._sampler.noise import KINDS, make_data
from seismake.inversion._sampler.prior import make_prior
from seismake.inversion._sampler.state import Prior
from seismake.inversion._sampler.targets import Targets
from seismake.inversion._sampler.tempering import STEPS_PER_DRAW, Walkers
from seismake.inversion._sampler.wavefield import make_wavefield
from seismake.inversion._settings import InversionSettings

#: A chain with fewer effective draws than this doubles its length. Four such chains pass `MIN_EFFECTIVE_DRAWS`.
_MIN_CHAIN_DRAWS = 35
#: Beyond eight times its length, a chain costs more than the user has asked for, so a finding tells them instead.
_MAX_DOUBLINGS = 3
#: Fewer steps than for a curve, as each costs three times as much.
_MODAL_STEPS_PER_DRAW = 75
#: A step costs in proportion to its modes. A chain doubles at least once, and else only as far as would cost what one
#: of plain length with this many modes does.
_MAX_MODES = 260
#: The names in the ensemble of the noise field's unknowns, and of how a model fits each band.
_UNKNOWNS = {
    "damping_m": at.DAMPING,
    "shear_share": at.SHEAR_SHARE,
    "dominance": at.DOMINANCE,
    "share_variance": at.SHARE_VARIANCE,
    "body_share": at.BODY_SHARE,
    "vertical_scale": at.VERTICAL_SCALE,
    "horizontal_scale": at.HORIZONTAL_SCALE,
    "hv_scale": at.HV_SCALE,
    "vertical_scattering": at.VERTICAL_SCATTERING,
    "horizontal_scattering": at.HORIZONTAL_SCATTERING,
    "shot_damping": at.SHOT_DAMPING,
    "shot_scale": at.SHOT_SCALE,
}
_FIT = {"band_shift": at.SHIFT, "band_shift_sigma": at.SHIFT_SIGMA, "band_misfit": at.SHAPE_MISFIT}


def run_chain(targets: Targets, settings: InversionSettings, chain: int) -> xr.Dataset:
    """Draws from the posterior and from the prior, which depend on the seed and the chain's number.

    Every model has the same number of layers, as its half-space is repeated. Too few targets give no draws.
    """
    if not targets.enough:
        return xr.Dataset()
    crust, peak = targets.crust, targets.resonance
    walkers = make_walkers(targets, make_prior(targets, settings), np.random.default_rng([settings.seed, chain]))
    from_prior = walkers.draw_prior()
    steps = max(round(settings.effort * (_MODAL_STEPS_PER_DRAW if targets.modal else STEPS_PER_DRAW)), 1)
    walkers.burn_in(steps)
    states = walkers.draw_posterior(steps)
    for doubling in range(_max_doublings(walkers, states)):
        if _effective_draws(walkers, states, monitored_depths_m(targets)) >= _MIN_CHAIN_DRAWS:
            break
        states = np.concatenate([states, walkers.draw_posterior(steps * 2**doubling)])[1::2]

    draws = _describe_models(walkers, states, crust).merge(_describe_fit(walkers, states))
    before = _describe_models(walkers, from_prior, crust).drop_vars(["vp_m_s", "density_kg_m3"])
    draws = draws.merge(before.rename({name: f"prior_{name}" for name in before.data_vars}))
    if targets.modal:
        draws = draws.merge(_describe_wavefield(walkers, states))
    elif len(walkers.data.branches) > 1 or peak:
        draws = draws.merge(_expected_from_first_branch(walkers, targets.points, crust, steps))
    return draws if peak else draws.drop_vars(["peak_hz", "expected_peak_hz"], errors="ignore")


def make_walkers(targets: Targets, prior: Prior, random: np.random.Generator) -> Walkers:
    """The walkers of one chain, at a first model."""
    return Walkers(prior, make_data(targets.points, targets.crust, targets.resonance), make_wavefield(targets), random)


def _max_doublings(walkers: Walkers, states: Floats) -> int:
    modes = np.count_nonzero(states[:, walkers.places.modes + PHASE :: MODE_SIZE]) / len(states)
    return min(max(int(np.log2(_MAX_MODES / max(modes, 1))), 1), _MAX_DOUBLINGS)


def _expected_from_first_branch(joint: Walkers, points: pd.DataFrame, crust: bool, steps: int) -> xr.Dataset:
    """Every point, and the resonance, as predicted by models that fit the first branch alone.

    Thin, alternating layers can reconcile almost any data, so a good joint fit does not show that they agree.
    """
    walkers = make_walkers(Targets(points[points["point_branch"] == 0], crust), joint.prior, joint.random)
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


def _effective_draws(walkers: Walkers, states: Floats, depth_m: Floats) -> float:
    """The fewest, of Vs at these depths and of the likelihood: what the joined chains are judged by."""
    models = walkers.models(states)
    monitored = np.column_stack([values_at(_tops_m(models), models[:, 2], depth_m), states[:, at.LOG_LIKELIHOOD]])
    return float(effective_draws(monitored[None]).min())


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


def _describe_wavefield(walkers: Walkers, states: Floats) -> xr.Dataset:
    first = walkers.places
    fit = states[:, first.fit : first.hv].reshape(len(states), -1, at.FIT_SIZE)
    unknowns = np.exp(states[:, first.unknowns : first.fit])
    draws = xr.Dataset({name: ("draw", unknowns[:, i]) for name, i in _UNKNOWNS.items() if i < unknowns.shape[1]})
    if len(walkers.field.shots):
        draws["predicted_shot_m_s"] = ("draw", "shot_peak"), states[:, first.shots : first.modes].astype(np.float32)
    draws.update({name: (("draw", "band"), fit[..., column].astype(np.float32)) for name, column in _FIT.items()})
    if walkers.prior.free_water_table:
        draws["water_table_m"] = "draw", np.exp(states[:, at.LOG_WATER_TABLE])
    return draws.assign(predicted_hv=(("draw", "hv_point"), states[:, first.hv : first.shots].astype(np.float32)))


def _describe_fit(walkers: Walkers, states: Floats) -> xr.Dataset:
    first = walkers.places
    noise, predicted = states[:, at.NOISE : first.curve], states[:, first.curve : first.unknowns]
    return xr.Dataset(
        {
            "predicted_m_s": (("draw", "point"), np.where(predicted > 0, predicted, np.nan)),
            "peak_hz": ("draw", states[:, at.PEAK_HZ]),
            "error_scale": (("draw", "branch"), np.exp(noise[:, 0::2])),
            "correlated_share": (("draw", "branch"), KINDS[noise[:, 1::2].astype(int), 0]),
            "log_likelihood": ("draw", states[:, at.LOG_LIKELIHOOD]),
        }
    )
