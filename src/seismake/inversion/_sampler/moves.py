"""The prior's density, and the moves of a reversible-jump walker (Green 1995).

A move changes a state in place, using the uniform random numbers `u`, and returns the log of its Hastings ratio. Step
lengths are drawn over two decades, so that nothing has to be tuned to a curve.
"""

import math

from seismake._core.jit import kernel
from seismake.earth._dispersion.secular import INNER
from seismake.earth._model import Floats
from seismake.inversion._sampler import state as at
from seismake.inversion._sampler.places import places
from seismake.inversion._sampler.state import Data, Prior, Wavefield

#: The random numbers that one step uses.
RANDOMS = 12
#: The greatest factor on the stated errors, which turns the least error of a site's curve, 0.5%, into 30%.
_MAX_LOG_SCALE = math.log(60)
#: The prior's mean of the log of a factor above 1, so that the chance of exceeding a factor falls as its inverse.
_MEAN_LOG_SCALE = 1.0
#: A new interface proposes a smaller rise than the prior expects, as the data seldom accept a large one at once.
_BIRTH_RISE = 0.6
#: The share of the moves that shift the water table, where it is free.
_WATER_SHARE = 0.05


@kernel(**INNER)
def _log_step_density(step: float, rise: float, fall: float) -> float:
    return -(step / rise if step >= 0 else -step / fall) - math.log(rise + fall)


@kernel(**INNER)
def log_prior(prior: Prior, data: Data, field: Wavefield, state: Floats) -> float:
    """The log of the prior's density, but for a constant; minus infinity outside its bounds."""
    count = int(state[at.LAYERS])
    if not prior.min_layers <= count <= prior.max_layers:
        return -math.inf
    total, free = 0.0, 0
    for layer in range(count):
        stratum = prior.strata[int(state[at.STRATUM + layer])]
        log_top, log_vs = state[at.LOG_TOP + layer], state[at.LOG_VS + layer]
        if not (stratum[at.MIN_LOG_VS] <= log_vs <= stratum[at.MAX_LOG_VS] and 0 <= state[at.POISSON + layer] <= 1):
            return -math.inf
        if layer == 0:
            continue
        step = log_vs - state[at.LOG_VS + layer - 1]
        if state[at.STRATUM + layer] == state[at.STRATUM + layer - 1]:
            allowed = stratum[at.DIVISIBLE] > 0 and prior.min_log_depth <= log_top <= prior.max_log_depth
            free += 1
            total += _log_step_density(step, stratum[at.RISE], stratum[at.FALL])
            total += math.log(free / (prior.max_log_depth - prior.min_log_depth))
        else:
            allowed = stratum[at.MIN_LOG_TOP] <= log_top <= stratum[at.MAX_LOG_TOP]
            total += _log_step_density(step, stratum[at.TOP_RISE], stratum[at.TOP_FALL])
            total += stratum[at.TOP_LINEAR] * log_top
        if not allowed or log_top <= state[at.LOG_TOP + layer - 1]:
            return -math.inf
    for branch in range(len(data.branches)):
        log_scale = state[at.NOISE + 2 * branch]
        if not data.min_log_scale[branch] <= log_scale <= _MAX_LOG_SCALE:
            return -math.inf
        total -= max(log_scale, 0.0) / _MEAN_LOG_SCALE
    for unknown in range(len(field.unknowns)):
        value, own = state[places(data, field).unknowns + unknown], field.unknowns[unknown]
        if not own[2] <= value <= own[3]:
            return -math.inf
        total -= 0.5 * ((value - own[0]) / own[1]) ** 2
    if prior.free_water_table and not prior.min_log_depth - 1 <= state[at.LOG_WATER_TABLE] <= prior.max_log_depth:
        return -math.inf
    return total


@kernel(**INNER)
def _upper_share(state: Floats, lower: int, choice: float) -> float:
    """The weight of the upper of two layers in the one that replaces them: all, none, or its share of the thickness."""
    if choice < 0.5:
        return 1.0 if choice < 0.25 else 0.0
    if lower + 1 == state[at.LAYERS]:
        return 1.0 if choice < 0.75 else 0.5
    top = math.exp(state[at.LOG_TOP + lower - 1])
    return (math.exp(state[at.LOG_TOP + lower]) - top) / (math.exp(state[at.LOG_TOP + lower + 1]) - top)


@kernel(**INNER)
def _add_interface(prior: Prior, state: Floats, u: Floats) -> float:
    """Split a layer in two whose weighted mean ln(Vs) is the old one."""
    count, span = int(state[at.LAYERS]), prior.max_log_depth - prior.min_log_depth
    log_top = prior.min_log_depth + u[2] * span
    lower = 1
    while lower < count and state[at.LOG_TOP + lower] < log_top:
        lower += 1
    for row in range(at.LOG_TOP, at.NOISE, at.MAX_LAYERS):
        for layer in range(count, lower - 1, -1):
            state[row + layer] = state[row + layer - 1]
    state[at.LAYERS], state[at.LOG_TOP + lower] = count + 1, log_top
    stratum = prior.strata[int(state[at.STRATUM + lower])]
    rise, fall = _BIRTH_RISE * stratum[at.RISE], stratum[at.FALL]
    step = math.log(1 - u[3]) * (fall if u[4] * (rise + fall) < fall else -rise)
    share = _upper_share(state, lower, u[5])
    state[at.LOG_VS + lower - 1] -= (1 - share) * step
    state[at.LOG_VS + lower] += share * step
    state[at.POISSON + (lower if share >= 0.5 else lower - 1)] = u[6]
    return math.log(span / count) - _log_step_density(step, rise, fall)


@kernel(**INNER)
def _remove_interface(prior: Prior, state: Floats, u: Floats) -> float:
    """The reverse of `_add_interface`."""
    count = int(state[at.LAYERS])
    lower = 1 + int(u[7] * (count - 1))
    if count == 1 or state[at.STRATUM + lower] != state[at.STRATUM + lower - 1]:
        return -math.inf
    stratum = prior.strata[int(state[at.STRATUM + lower])]
    step, share = state[at.LOG_VS + lower] - state[at.LOG_VS + lower - 1], _upper_share(state, lower, u[8])
    state[at.LOG_VS + lower - 1] += (1 - share) * step
    if share < 0.5:
        state[at.POISSON + lower - 1] = state[at.POISSON + lower]
    for row in range(at.LOG_TOP, at.NOISE, at.MAX_LAYERS):
        for layer in range(lower, count - 1):
            state[row + layer] = state[row + layer + 1]
    state[at.LAYERS] = count - 1
    density = _log_step_density(step, _BIRTH_RISE * stratum[at.RISE], stratum[at.FALL])
    return density - math.log((prior.max_log_depth - prior.min_log_depth) / (count - 1))


@kernel(**INNER)
def _shift(prior: Prior, state: Floats, u: Floats) -> None:
    """Move along one of the directions in which a curve leaves a model free. All of these moves are symmetric."""
    count, kind = int(state[at.LAYERS]), u[2]
    layer, lower = int(u[3] * count), min(1 + int(u[3] * (count - 1)), count - 1)
    step = (2 * u[4] - 1) * math.exp(-3 * u[5])
    vs_step = 1.2 * step * prior.strata[int(state[at.STRATUM + layer]), at.RISE] ** 0.7
    if kind < 0.25 or (count == 1 and kind < 0.8):
        state[at.LOG_VS + layer] += vs_step
    elif kind < 0.37:
        state[at.LOG_TOP + lower] += step
    elif kind < 0.62:
        # A deeper interface needs faster ground above it, below it, or both.
        state[at.LOG_TOP + lower] += step
        contrast = state[at.LOG_VS + lower] - state[at.LOG_VS + lower - 1]
        if u[6] < 0.4:
            state[at.LOG_VS + lower - 1] += u[7] * step * contrast * 0.7
            state[at.LOG_VS + lower] += u[7] * step * contrast * 0.7
        else:
            state[at.LOG_VS + lower - 1] += u[7] * vs_step * 0.7 * (u[6] < 0.8)
            state[at.LOG_VS + lower] += u[8] * vs_step * 1.5 * (u[6] > 0.6)
    elif kind < 0.7:
        state[at.LOG_VS + lower - 1] -= u[6] * vs_step * 0.5
        state[at.LOG_VS + lower] += u[7] * vs_step
    elif kind < 0.8:
        # Everything from one interface down, deeper and faster.
        for below in range(lower, count):
            state[at.LOG_TOP + below] += 0.5 * step
            state[at.LOG_VS + below] += u[6] * vs_step * 0.7
    else:
        # A higher Poisson's ratio speeds a Rayleigh wave up, which a lower Vs makes good.
        change = (2 * u[4] - 1) * 0.6
        stratum = prior.strata[int(state[at.STRATUM + layer])]
        state[at.POISSON + layer] += change
        if stratum[at.MIN_LOG_VS] < stratum[at.MAX_LOG_VS]:
            state[at.LOG_VS + layer] -= 0.7 * u[6] * change * (stratum[at.MAX_POISSON] - stratum[at.MIN_POISSON])


@kernel(**INNER)
def move_model(prior: Prior, state: Floats, u: Floats) -> float:
    """One move of the layers, chosen at random: a birth, a death, the two at once, or a shift."""
    if prior.free_water_table and u[1] >= 1 - _WATER_SHARE:
        state[at.LOG_WATER_TABLE] += 3 * (2 * u[4] - 1) * math.exp(-3 * u[5])
        return 0.0
    if u[1] >= 0.4:
        _shift(prior, state, u)
        return 0.0
    log_ratio = _remove_interface(prior, state, u) if u[1] >= 0.16 else 0.0
    return log_ratio + (_add_interface(prior, state, u) if u[1] < 0.24 else 0.0)


@kernel(**INNER)
def move_noise(data: Data, field: Wavefield, state: Floats, u: Floats) -> None:
    """Change an unknown of the noise field; or the scale of one branch's errors, and every other time their kind."""
    branch = int(u[1] * (len(data.branches) + len(field.unknowns)))
    unknown = branch - len(data.branches)
    if unknown >= 0:
        state[places(data, field).unknowns + unknown] += 1.5 * field.unknowns[unknown, 1] * (2 * u[2] - 1)
        return
    state[at.NOISE + 2 * branch] += 0.5 * (2 * u[2] - 1)
    if u[3] < 0.5:
        state[at.NOISE + 2 * branch + 1] = int(u[4] * len(data.filters))
