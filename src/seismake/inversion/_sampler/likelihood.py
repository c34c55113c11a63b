"""From a walker's state to its layers, its curve and its likelihood."""

import cmath
import math

import numpy as np

from seismake._core.jit import kernel
from seismake.earth._dispersion.modes import FREQUENCY_SIZE, find_modes
from seismake.earth._dispersion.roots import find_roots
from seismake.earth._dispersion.secular import DENSITY, INNER, THICKNESS, VP, VS
from seismake.earth._dispersion.sphere import flattening
from seismake.earth._model import TYPICAL_DENSITY, Floats
from seismake.earth._sh import MIN_CLEAR_AMPLIFICATION, SOIL_DAMPING, Complexes
from seismake.inversion._sampler import state as at
from seismake.inversion._sampler.modal import ABSENCE_PENALTY
from seismake.inversion._sampler.places import places
from seismake.inversion._sampler.state import Data, Prior, Wavefield

#: The speed of sound in water, below which the Vp of saturated ground does not fall.
WATER_VP_M_S = 1500.0
#: By default Vp stays below a line in Vs, a little above that of saturated sediments (Castagna et al. 1985).
_MAX_VP_INTERCEPT_M_S = 1700.0
#: The slope of that line.
_MAX_VP_SLOPE = 1.5
#: By default, the highest Poisson's ratio above a water table: it takes pore water to bring soil near 0.5.
_MAX_DRY_POISSON = 0.42
#: The resonance is sought in this many steps up to twice the H/V peak. A parabola then refines it.
PEAK_STEPS = 48

_flattening = kernel(**INNER)(flattening)


@kernel(**INNER)
def _typical_density(vs_m_s: float) -> float:
    knot = 1
    while knot < TYPICAL_DENSITY.shape[1] - 1 and TYPICAL_DENSITY[0, knot] < vs_m_s:
        knot += 1
    share = (vs_m_s - TYPICAL_DENSITY[0, knot - 1]) / (TYPICAL_DENSITY[0, knot] - TYPICAL_DENSITY[0, knot - 1])
    share = min(max(share, 0.0), 1.0)
    return (1 - share) * TYPICAL_DENSITY[1, knot - 1] + share * TYPICAL_DENSITY[1, knot]


@kernel(**INNER)
def _vp_m_s(stratum: Floats, vs_m_s: float, place: float, top_m: float, water_table_m: float) -> float:
    """Vp from the place of Poisson's ratio in its range."""
    least, most = stratum[at.MIN_POISSON], stratum[at.MAX_POISSON]
    wet = top_m >= water_table_m
    if stratum[at.POISSON_TYPICAL]:
        ratio2 = (_MAX_VP_INTERCEPT_M_S / vs_m_s + _MAX_VP_SLOPE) ** 2
        most = min(most, (ratio2 - 2) / (2 * ratio2 - 2))
        if not wet and water_table_m < math.inf:
            most = min(most, _MAX_DRY_POISSON)
    poisson = least + place * (most - least)
    return max(vs_m_s * math.sqrt((2 - 2 * poisson) / (1 - 2 * poisson)), WATER_VP_M_S if wet else 0.0)


@kernel(**INNER)
def fill_layers(prior: Prior, state: Floats, love: bool, layers: Floats) -> int:
    """Write the state's model into a table of layers, cut at the prior's depths and flattened; return their number."""
    count, cut, top_m, last = 0, 0, 0.0, int(state[at.LAYERS]) - 1
    water_table_m = math.exp(state[at.LOG_WATER_TABLE]) if prior.free_water_table else prior.water_table_m
    for layer in range(last + 1):
        stratum = prior.strata[int(state[at.STRATUM + layer])]
        vs_m_s = math.exp(state[at.LOG_VS + layer])
        density = stratum[at.DENSITY_KG_M3] if stratum[at.DENSITY_KG_M3] > 0 else _typical_density(vs_m_s)
        base_m = math.exp(state[at.LOG_TOP + layer + 1]) if layer < last else math.inf
        while top_m < base_m:
            while prior.cuts_m[cut] <= top_m:
                cut += 1
            next_m = min(base_m, prior.cuts_m[cut], water_table_m if water_table_m > top_m else math.inf)
            bottom_m = next_m if next_m < math.inf else top_m
            thickness_m, faster, lighter = bottom_m - top_m, 1.0, 1.0
            if prior.spherical:
                thickness_m, faster, lighter = _flattening(top_m, bottom_m, love)
            layers[THICKNESS, count] = thickness_m
            layers[VP, count] = faster * _vp_m_s(stratum, vs_m_s, state[at.POISSON + layer], top_m, water_table_m)
            layers[VS, count] = faster * vs_m_s
            layers[DENSITY, count] = lighter * density
            count += 1
            top_m = next_m
    return count


@kernel(**INNER)
def strongest_resonance_hz(layers: Floats, count: int, near_hz: float, waves: Complexes) -> float:
    """The highest clear peak of `sh_response` below twice `near_hz`, or NaN; `waves` is room to work in.

    On evenly spaced frequencies each layer's phase factor is a running product, which makes this fast enough to run
    at every step. Damping is kept to first order.
    """
    step_hz = 2 * near_hz / PEAK_STEPS
    for i in range(PEAK_STEPS):
        waves[0, i] = waves[1, i] = 1.0
    for layer in range(count - 1):
        angle = 2 * math.pi * step_hz * layers[THICKNESS, layer] / layers[VS, layer]
        phase_step, decay = cmath.rect(math.exp(-2 * angle * SOIL_DAMPING), -2 * angle), math.exp(angle * SOIL_DAMPING)
        ratio = layers[DENSITY, layer] * layers[VS, layer] / (layers[DENSITY, layer + 1] * layers[VS, layer + 1])
        factor, growth = 1 + 0j, 0.5
        for i in range(PEAK_STEPS):
            up, down = waves[0, i], waves[1, i] * factor
            motion, stress = (up + down) * growth, (up - down) * (ratio * growth)
            waves[0, i], waves[1, i] = motion + stress, motion - stress
            factor, growth = factor * phase_step, growth * decay
    peak_hz, least = math.nan, MIN_CLEAR_AMPLIFICATION**-2
    before = here = 1.0
    for i in range(1, PEAK_STEPS):
        after = waves[0, i].real ** 2 + waves[0, i].imag ** 2
        if here < before and here <= after and here < least:
            peak_hz, least = step_hz * (i - 1 + 0.5 * (before - after) / (before - 2 * here + after)), here
        before, here = here, after
    return peak_hz


@kernel(**INNER)
def predict(
    prior: Prior,
    data: Data,
    field: Wavefield,
    state: Floats,
    layers: Floats,
    ground: Floats,
    work: Floats,
    waves: Complexes,
) -> None:
    """Bring the state's curve, modes and resonance up to date, starting each root's search from its old value."""
    curve = at.NOISE + 2 * len(data.branches)
    count = fill_layers(prior, state, False, layers)
    for branch in range(len(data.branches)):
        if data.branches[branch, at.MODE] < 0:
            continue
        first, stop, love = (
            data.branches[branch, at.FIRST],
            data.branches[branch, at.STOP],
            data.branches[branch, at.LOVE] > 0,
        )
        if prior.spherical:
            count = fill_layers(prior, state, love, layers)
        omega, velocity = data.omega[first:stop], state[curve + first : curve + stop]
        find_roots(layers, count, love, data.branches[branch, at.MODE], omega, velocity, data.tolerance, ground, work)
        # A mode ends at the half-space's Vs. Noting that velocity, negated, lets a walker that lacks it find its way.
        for i in range(len(velocity)):
            velocity[i] = velocity[i] if velocity[i] > 0 else -layers[VS, count - 1]
    for wave in range(2 if len(field.omega) else 0):
        omega, first = field.omega[: field.love_count] if wave else field.omega, places(data, field).modes
        if prior.spherical:
            count = fill_layers(prior, state, wave > 0, layers)
        modes = state[first + wave * FREQUENCY_SIZE * len(field.omega) :]
        find_modes(layers, count, wave > 0, omega, field.around_m_s[wave], modes, data.tolerance, ground, work)
    if data.peak_hz > 0:
        state[at.PEAK_HZ] = strongest_resonance_hz(layers, count, data.peak_hz, waves)


@kernel(**INNER)
def log_likelihood(data: Data, state: Floats) -> float:
    """The Gaussian log likelihood, but for a constant, of the state's curve and resonance under the state's noise."""
    curve = at.NOISE + 2 * len(data.branches)
    total = 0.0
    for branch in range(len(data.branches)):
        first, stop = data.branches[branch, at.FIRST], data.branches[branch, at.STOP]
        log_scale, kind = state[at.NOISE + 2 * branch], int(state[at.NOISE + 2 * branch + 1])
        rows = data.filters[kind]
        expected = squares = along = offsets = 0.0
        for point in range(first, stop):
            i = np.uint64(point)
            predicted, observed = state[np.uint64(curve + point)], data.velocity_m_s[i]
            total -= ABSENCE_PENALTY if predicted < 0 else 0.0
            expected *= rows[at.MEMORY, i]
            # 2(a - b)/(a + b) is ln(a/b) to third order.
            innovation = 2 * (abs(predicted) - observed) / (abs(predicted) + observed) - expected
            expected += rows[at.GAIN, i] * innovation
            white, offset = innovation * rows[at.WEIGHT, i], rows[at.OFFSET, i]
            squares, along, offsets = squares + white * white, along + white * offset, offsets + offset * offset
        # The common error adds a matrix of rank one to the covariance (Sherman-Morrison).
        precision = math.exp(-2 * log_scale)
        common = precision * data.common_error[branch] ** 2
        total -= 0.5 * precision * (squares - common * along * along / (1 + common * offsets))
        total -= (stop - first) * log_scale + 0.5 * (
            data.log_determinant[kind, branch] + math.log(1 + common * offsets)
        )
    if data.peak_hz > 0:
        found = state[at.PEAK_HZ] > 0
        total -= (
            min(0.5 * (math.log(state[at.PEAK_HZ] / data.peak_hz) / data.peak_error) ** 2, ABSENCE_PENALTY)
            if found
            else ABSENCE_PENALTY
        )
    return total
