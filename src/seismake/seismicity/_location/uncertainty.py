"""Errors of hypocentres: covariance, and the 90% regions that follow from it."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtri, fdtri

from seismake.earth._traveltime import Floats
from seismake.seismicity._location.arrays import numbers
from seismake.seismicity._location.ellipsoid import moved, shift_between
from seismake.seismicity._location.geiger import HUBER, HUBER_KNEE, L2, REJECTION, Integers
from seismake.seismicity._location.gross_errors import GROSS
from seismake.seismicity._location.model_error import model_covariance
from seismake.seismicity._location.search import FINE, UNKNOWNS, Minima, Problem, other_sides, outer_sums

#: The probability of every stated region, as in the error ellipses of seismological bulletins.
CONFIDENCE = 0.9
#: The stated uncertainties count as this many residuals in an event's variance (Jordan and Sverdrup 1981). They are
#: often wrong severalfold, so they count for little; they keep an exact fit of four picks from having no error.
_PRIOR_FREEDOM = 1
#: The error of an epicentre that nothing constrains: larger than any local network, and finite so that the normal
#: equations have an inverse.
UNBOUNDED_KM = 1000.0
#: The misfit is probed at up to this many depths on each side, each of which costs a search.
_MAX_PROBES = 8
#: Each probe is this much farther than the one before, so that the last is 27 times as far as the first.
_PROBE_RATIO = 1.6
#: The first probe is at the linear limit, but no farther than this share of the station distance, since that limit
#: means nothing where the times hardly change with depth.
_MAX_FIRST_PROBE_SHARE = 0.05
#: The catalogue's columns of covariance, with their places in the matrix of east, north and down.
COVARIANCE = {f"cov_{'enz'[i]}{'enz'[j]}_km2": (i, j) for i in range(3) for j in range(i, 3)}


def covariance_km2(catalog: pd.DataFrame, default: float = np.nan) -> Floats:
    """Each event's 3 × 3 covariance of east, north and down, with `default` where the catalogue has none."""
    covariance = np.empty((len(catalog), 3, 3))
    for name, (i, j) in COVARIANCE.items():
        covariance[:, i, j] = covariance[:, j, i] = numbers(catalog, name, default)
    return covariance


class Errors(NamedTuple):
    """Per event: the covariance of east, north, down (km) and time (s), the variance s² and its freedom."""

    covariance: Floats
    variance: Floats
    freedom: Floats


def fit_weights(problem: Problem, residual_s: Floats, scale: Floats | None) -> Floats:
    """The share, 0 to 1, of its stated weight that each pick keeps; `scale` is None for least squares."""
    weight = np.where(np.isfinite(residual_s), problem.readings.weight, 0)
    if scale is None:
        return (weight > 0).astype(float)
    size = np.abs(residual_s) * weight / scale[problem.readings.event]
    return np.where((weight > 0) & (size < REJECTION), HUBER_KNEE / np.fmax(size, HUBER_KNEE), 0)


def best_with_errors(
    problem: Problem, minima: Minima, scale: Floats | None, model_error: float = 0.0
) -> tuple[Floats, Errors, Floats]:
    """Each event's best hypocentre, its errors, and the standard error (km) of its epicentre in that minimum alone.

    The errors are widened to hold every other place that fits nearly as well.
    Interfaces bend the misfit: a depth that is sharp on one side of the minimum can be nearly free on the other. So
    the misfit is followed up and down from the minimum until it has risen beyond the confidence limit.
    """
    hypocentres, best = problem.spread_out(minima), minima.best()
    residual_s, jacobian, _ = problem.paths(hypocentres)
    errors = _errors_at(problem, hypocentres, residual_s, jacobian, scale)
    # With the weights held, the misfit is the one that the covariance describes, and no pick can drop out of it.
    weight = problem.readings.weight * np.sqrt(fit_weights(problem, residual_s, scale))
    at_best = problem.count((weight * np.nan_to_num(residual_s)) ** 2)
    held = problem.with_picks(weight=weight)
    probes = _along_depth(held, best._replace(misfit=at_best[best.event]), errors).join(_across(held, best))
    probes = probes._replace(misfit=probes.misfit - at_best[probes.event] + _lowest(problem, best)[probes.event])
    deeper = best.join(probes).best()
    if (escaped := deeper.misfit < best.misfit).any():
        loss = L2 if scale is None else HUBER
        minima = minima.join(problem.descend(best.event[escaped], deeper.hypocentre[escaped], loss, FINE, scale))
        hypocentres = problem.spread_out(minima)
        errors = _errors_at(problem, hypocentres, *problem.paths(hypocentres)[:2], scale)
    inverse = errors.covariance / errors.variance[:, None, None]
    lowest, widened = _lowest(problem, minima), _narrowed(errors, probes, hypocentres)
    for alternatives, dimensions in (probes, 3), (minima, 1):
        excess = np.maximum(alternatives.misfit - lowest[alternatives.event], 0) / errors.variance[alternatives.event]
        close = excess < _radius(dimensions, errors.freedom)[alternatives.event] ** 2
        widen_to_hold(widened, alternatives._replace(misfit=excess).take(close), hypocentres)
    if model_error:
        kept = fit_weights(problem, problem.paths(hypocentres)[0], scale)
        added = model_covariance(problem, hypocentres, kept, inverse, errors.variance, model_error)
        widened = with_known_error(widened, added)
    return hypocentres, widened, np.sqrt(errors.covariance[:, 0, 0] + errors.covariance[:, 1, 1])


def with_known_error(errors: Errors, added: Floats) -> Errors:
    """With a covariance that does not come from the event's residuals, and so needs no allowance for having few."""
    allowance = chdtri(2, 1 - CONFIDENCE) / _radius(2, errors.freedom) ** 2
    return errors._replace(covariance=errors.covariance + added * allowance[:, None, None])


def _lowest(problem: Problem, minima: Minima) -> Floats:
    lowest = np.full(len(problem.size_km), np.nan)
    np.fmin.at(lowest, minima.event, minima.misfit)
    return lowest


def _errors_at(
    problem: Problem, hypocentres: Floats, residual_s: Floats, jacobian: Floats, scale: Floats | None
) -> Errors:
    weight, event = problem.readings.weight, problem.readings.event
    size, limit = np.nan_to_num(np.abs(residual_s)) * weight, np.inf if scale is None else REJECTION * scale[event]
    # A rejected pick that is no gross error still widens the errors.
    counted = (weight > 0) & (size < GROSS / REJECTION * limit)
    rows = np.nan_to_num(jacobian) * (weight * np.sqrt(fit_weights(problem, residual_s, scale)))[:, None]
    # Level with its sensors a source's times do not change with depth, yet its depth is not free beyond the network.
    top_km, bottom_km = problem.readings.depth_range_km.T
    room_km = np.minimum(np.fmax(problem.size_km, hypocentres[:, 2] - top_km), (bottom_km - top_km) / 2 + 1e-6)
    return _linear_errors(rows[counted], np.minimum(size, limit)[counted], event[counted], room_km)


def _linear_errors(jacobian: Floats, residual: Floats, event: Integers, depth_room_km: Floats) -> Errors:
    """The covariance s² (JᵀJ)⁻¹, from derivatives and residuals that are divided by their picks' uncertainties."""
    events = len(depth_room_km)
    freedom = _PRIOR_FREEDOM + np.maximum(np.bincount(event, minlength=events) - UNKNOWNS, 0.0)
    squares = np.bincount(event, residual**2, events)
    # Residuals that exceed the stated uncertainties have disproved them.
    variance = np.maximum((_PRIOR_FREEDOM + squares) / freedom, squares / np.maximum(freedom - _PRIOR_FREEDOM, 1))
    normal = outer_sums(jacobian, event, events) / variance[:, None, None]
    normal[:, 2, 2] += 1 / depth_room_km**2
    normal[:, [0, 1, 3], [0, 1, 3]] += 1 / UNBOUNDED_KM**2
    return Errors(np.linalg.inv(normal), variance, freedom)


def _along_depth(problem: Problem, best: Minima, errors: Errors) -> Minima:
    """The best fits at fixed depths ever farther above and below each minimum, while they fit nearly as well."""
    covariance, depth_range_km = errors.covariance[best.event], problem.readings.depth_range_km
    limit = best.misfit + (errors.variance * _radius(3, errors.freedom) ** 2)[best.event]
    first_km = _radius(3, errors.freedom)[best.event] * np.sqrt(covariance[:, 2, 2])
    first_km = np.minimum(first_km, _MAX_FIRST_PROBE_SHARE * problem.size_km[best.event])
    probes = []
    for sign in -1, 1:
        rows, last = np.arange(len(limit)), best.hypocentre
        for step in range(_MAX_PROBES):
            event, fixed_km = best.event[rows], depth_range_km.copy()
            wanted_km = best.hypocentre[rows, 2] + sign * first_km[rows] * _PROBE_RATIO**step
            fixed_km[event] = np.clip(wanted_km, *depth_range_km[event].T)[:, None]
            trend = covariance[rows, 2] / covariance[rows, 2, 2:3]
            starts = moved(last, trend * (fixed_km[event, :1] - last[:, 2:3]))
            probes.append(problem.with_picks(depth_range_km=fixed_km).descend(event, starts, L2))
            onward = (probes[-1].misfit < limit[rows]) & (fixed_km[event, 0] == wanted_km)
            rows, last = rows[onward], probes[-1].hypocentre[onward]
            if not len(rows):
                break
    return probes[0].join(*probes[1:])


def _across(problem: Problem, best: Minima) -> Minima:
    """The best fits at the same depth on the network's other sides. Round a line of stations they need be no minima."""
    fixed_km = np.repeat(problem.spread_out(best)[:, 2:3], 2, axis=1)
    rows, starts = other_sides(problem, best)
    return problem.with_picks(depth_range_km=fixed_km).descend(
        best.event[rows], starts, L2, known=best.hypocentre[rows]
    )


def _narrowed(errors: Errors, probes: Minima, hypocentres: Floats) -> Errors:
    """Errors no deeper than the probes went. Just under an interface the times hardly change with depth, at first."""
    reach_km = np.zeros(len(hypocentres))
    np.maximum.at(reach_km, probes.event, np.abs(probes.hypocentre[:, 2] - hypocentres[probes.event, 2]))
    with_depth = errors.covariance[:, 2]
    kept = np.clip((reach_km / _radius(2, errors.freedom)) ** 2 / with_depth[:, 2], 1e-6, 1)
    loss = ((1 - kept) / with_depth[:, 2])[:, None, None] * with_depth[:, :, None] * with_depth[:, None, :]
    return errors._replace(covariance=errors.covariance - loss)


def widen_to_hold(errors: Errors, alternatives: Minima, hypocentres: Floats) -> None:
    """Widen each covariance until no alternative lies much farther out than its excess misfit (variances) implies."""
    nearest2 = _radius(1, errors.freedom) ** 2
    while len(alternatives.event):
        rows = alternatives.best_rows()
        event = alternatives.event[rows]
        shift = shift_between(hypocentres[event], alternatives.hypocentre[rows])
        scaled = np.linalg.solve(errors.covariance[event, :3, :3], shift[:, :3, None])[..., 0]
        allowed2 = nearest2[event] + alternatives.misfit[rows]
        widening = 1 / allowed2 - 1 / np.maximum((shift[:, :3] * scaled).sum(axis=1), allowed2)
        errors.covariance[event] += widening[:, None, None] * shift[:, :, None] * shift[:, None, :]
        alternatives = alternatives.take(np.delete(np.arange(len(alternatives.event)), rows))


def _radius(dimensions: int, freedom: Floats) -> Floats:
    """Standard deviations to the edge of the confidence region, when the variance is itself an estimate."""
    values, index = np.unique(freedom, return_inverse=True)
    return np.sqrt(dimensions * fdtri(dimensions, values, CONFIDENCE))[index]


def error_columns(errors: Errors) -> dict[str, Floats]:
    """The catalogue's columns: 90% intervals, ellipse and ellipsoid (angles as in QuakeML), and the covariance."""
    covariance, _, freedom = errors
    flat, flat_axes = np.linalg.eigh(covariance[:, :2, :2])
    solid, axes = np.linalg.eigh(covariance[:, :3, :3])
    flat_km = np.sqrt(np.abs(flat)) * _radius(2, freedom)[:, None]
    solid_km = np.sqrt(np.abs(solid)) * _radius(3, freedom)[:, None]
    major, minor = axes[:, :, 2] * np.where(axes[:, 2:, 2] < 0, -1, 1), axes[:, :, 0]
    azimuth = np.arctan2(major[:, 0], major[:, 1])
    level = np.column_stack([np.cos(azimuth), -np.sin(azimuth), np.zeros(len(azimuth))])
    rotation = np.arctan2((minor * np.cross(level, major)).sum(axis=1), (minor * level).sum(axis=1))
    return {
        "error_horizontal_km": flat_km[:, 1],
        "error_depth_km": np.sqrt(covariance[:, 2, 2]) * _radius(1, freedom),
        "error_time_s": np.sqrt(covariance[:, 3, 3]) * _radius(1, freedom),
        "error_minor_km": flat_km[:, 0],
        "error_azimuth_deg": np.degrees(np.arctan2(flat_axes[:, 0, 1], flat_axes[:, 1, 1])) % 180,
        "ellipsoid_major_km": solid_km[:, 2],
        "ellipsoid_intermediate_km": solid_km[:, 1],
        "ellipsoid_minor_km": solid_km[:, 0],
        "ellipsoid_azimuth_deg": np.degrees(azimuth) % 360,
        "ellipsoid_plunge_deg": np.degrees(np.arcsin(np.minimum(major[:, 2], 1))),
        "ellipsoid_rotation_deg": np.degrees(rotation) % 180,
    } | {name: covariance[:, i, j] for name, (i, j) in COVARIANCE.items()}
