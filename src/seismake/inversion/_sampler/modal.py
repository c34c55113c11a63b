"""The likelihood of what all modes make together: coherencies, shots, H/V, and points whose mode is not stated.

A band's coherency is the mean of its modes', weighted by their powers. What is left of the measured one has two parts.
One is a shift of all the velocities, whose errors are shared between bands. The other is a misfit of the shape, which
the coherent share and the modes' shares may take up in part. Both have Student's t for their distribution.
"""

import math

from seismake._core.jit import kernel
from seismake.earth._dispersion.modes import FREQUENCY_SIZE, MODE_SIZE, MODES, PHASE
from seismake.earth._dispersion.powers import Sources, fill_powers
from seismake.earth._dispersion.secular import INNER
from seismake.earth._model import Floats
from seismake.inversion._sampler import state as at
from seismake.inversion._sampler.beam import predict_peak
from seismake.inversion._sampler.places import places
from seismake.inversion._sampler.state import NODE_STEP, NODES, RANK, Data, Wavefield

#: Tails heavy enough that a spoilt band or two do not move the models.
_FREEDOM = 4.0
#: A misfit of shape comes back in the next band, so each counts for this share of an independent one.
_SHAPE_WEIGHT = 0.5
#: The relative error that all velocities share, from the survey's geometry, attenuation and anisotropy.
_COMMON_ERROR = 0.015
#: The same for shots, whose line is measured out with a tape.
_COMMON_SHOT_ERROR = 0.01
#: At each frequency, a model's chance falls as this power of the seen mode's share of the strongest one's power.
_SHOT_DOMINANCE = 2.0
#: The error that all of ln(H/V) shares, from the kind of sources and the way of averaging.
_COMMON_HV_ERROR = 0.2
#: An error that each band has alone, against the one that it shares with its neighbours.
_WHITE_SHARE = 0.6
#: Sources favour Love or Rayleigh waves by about this much, in the logarithm of their ratio.
_LOVE_SIGMA = 0.5
#: A mode with less of the power than this is given no room of its own, which saves time and changes nothing.
_MIN_SHARE = 0.01
#: Modes within about this share of a point's velocity blend in it, as no array or line tells them apart.
_BLEND_WIDTH = 0.08
#: What a model loses in ln(likelihood) for each point at which its mode, or the resonance, does not exist. It equals a
#: miss of about five errors, and is finite so that a walker can pass through such models.
ABSENCE_PENALTY = 12.0

# Rows of `vectors`. One for each mode follows.
_RESIDUAL = 0
_SLOPE = 1
_MEAN = 2
_LOVE_PART = 3
_FIRST_MODE = 4
VECTORS = _FIRST_MODE + 2 * MODES

#: Lets sums over coordinates be vectorised.
_SUMS = INNER | {"fastmath": {"contract", "nsz", "reassoc"}}

Filter = tuple[float, float, float, float, float]


@kernel(**_SUMS, forceinline=True)
def _dot(vectors: Floats, first: int, second: int) -> float:
    total = 0.0
    for i in range(RANK):
        total += vectors[first, i] * vectors[second, i]
    return total


@kernel(**INNER, forceinline=True)
def _first_mode(field: Wavefield, frequency: int, love: int) -> int:
    return (frequency + love * len(field.omega)) * FREQUENCY_SIZE


@kernel(**INNER)
def _all_powers(field: Wavefield, modes: Floats, unknowns: Floats, powers: Floats) -> None:
    """By frequency, component and mode. The Love modes follow the Rayleigh ones."""
    sources = Sources(
        math.exp(unknowns[at.DAMPING]), math.exp(unknowns[at.SHEAR_SHARE]), math.exp(unknowns[at.DOMINANCE])
    )
    for frequency in range(len(field.omega)):
        for love in range(2):
            own, first = modes[_first_mode(field, frequency, love) :], love * MODES
            fill_powers(
                own, field.omega[frequency], sources, powers[frequency, 0, first:], powers[frequency, 1, first:]
            )


@kernel(**INNER, forceinline=True)
def _total(values: Floats) -> float:
    total = 1e-300
    for value in values:
        total += value
    return total


@kernel(**INNER)
def _update(
    known: Filter, row: Floats, shared: float, white: float, gain: float, residual: float, noise: float
) -> tuple[Filter, float]:
    """A step of a robust Kalman filter for an error common to all rows and one that fades from row to row.

    The filter holds their means and covariance. `residual` is `gain` times the row's errors, plus noise of the variance
    `noise`. Returns the new filter and the log density of the residual.
    """
    common, fading, common_common, common_fading, fading_fading = known
    kept = row[at.KEPT]
    fading, common_fading, fading_fading = kept * fading, kept * common_fading, 1 + kept**2 * (fading_fading - 1)
    with_common, with_fading = common_common + shared * common_fading, common_fading + shared * fading_fading
    variance = noise + gain**2 * (with_common + shared * with_fading + white**2)
    innovation = residual - gain * (common + shared * fading)
    squared = innovation**2 / variance
    weight = gain / (variance * max(1.0, (_FREEDOM + squared) / (_FREEDOM + 1)))
    updated = (
        common + weight * with_common * innovation,
        fading + weight * with_fading * innovation,
        common_common - weight * gain * with_common**2,
        common_fading - weight * gain * with_common * with_fading,
        fading_fading - weight * gain * with_fading**2,
    )
    return updated, -0.5 * (math.log(variance) + (_FREEDOM + 1) * math.log(1 + squared / _FREEDOM))


@kernel(**_SUMS)
def _mix(field: Wavefield, band: int, modes: Floats, power: Floats, share_variance: float, vectors: Floats) -> int:
    """Fill the residual, its slope against ln c, and the departures that are allowed; return the number of rows."""
    row, count, total, love_share = field.bands[band], _FIRST_MODE, _total(power), 0.0
    for vector in range(_FIRST_MODE):
        for i in range(RANK):
            vectors[vector, i] = 0.0
    for mode in range(2 * MODES):
        share, love = power[mode] / total, mode // MODES
        if not share > 1e-4:
            continue
        velocity = modes[_first_mode(field, int(row[at.FREQUENCY]), love) + mode % MODES * MODE_SIZE + PHASE]
        place = min(max((math.log(velocity) - row[at.MIN_LOG_VELOCITY]) / NODE_STEP, 0.0), NODES - 1.001)
        below, above = field.tables[band, love, int(place)], field.tables[band, love, int(place) + 1]
        part = place - int(place)
        for i in range(RANK):
            rise = above[i] - below[i]
            own = below[i] + part * rise
            vectors[count, i] = own
            vectors[_MEAN, i] += share * own
            vectors[_LOVE_PART, i] += love * share * own
            vectors[_SLOPE, i] += share / NODE_STEP * rise
        love_share += love * share
        # The column after the coordinates holds the mode's room, which is that of a Dirichlet distribution.
        vectors[count, RANK] = math.sqrt(share_variance * share)
        count += share > _MIN_SHARE
    coherent = row[at.COHERENT]
    for vector in range(_FIRST_MODE, count):
        room = coherent * vectors[vector, RANK]
        for i in range(RANK):
            vectors[vector, i] = room * (vectors[vector, i] - vectors[_MEAN, i])
    for i in range(RANK):
        mean = vectors[_MEAN, i]
        vectors[_RESIDUAL, i] = field.observed[band, i] - coherent * mean
        vectors[_SLOPE, i] *= coherent
        vectors[_LOVE_PART, i] = _LOVE_SIGMA * coherent * (vectors[_LOVE_PART, i] - love_share * mean)
        vectors[_MEAN, i] = row[at.COHERENT_SIGMA] * mean
    return count


@kernel(**_SUMS)
def _absorb(vectors: Floats, count: int) -> float:
    """Whiten the residual and the slope against each allowed departure in turn; return the log determinant."""
    determinant = 1.0
    for last in range(count - 1, _SLOPE, -1):
        size = 1 + _dot(vectors, last, last)
        determinant *= size
        factor = 1 / (size + math.sqrt(size))
        for other in range(last):
            along = factor * _dot(vectors, other, last)
            for i in range(RANK):
                vectors[other, i] -= along * vectors[last, i]
    return math.log(determinant)


@kernel(**INNER)
def _coherencies(
    field: Wavefield, modes: Floats, unknowns: Floats, powers: Floats, vectors: Floats, fit: Floats
) -> float:
    total, share_variance = 0.0, math.exp(unknowns[at.SHARE_VARIANCE])
    known = (0.0, 0.0, _COMMON_ERROR**2, 0.0, 1.0)
    for band in range(len(field.bands)):
        row = field.bands[band]
        component = int(row[at.COMPONENT])
        count = _mix(field, band, modes, powers[int(row[at.FREQUENCY]), component], share_variance, vectors)
        scattering = math.exp(unknowns[at.VERTICAL_SCATTERING + component])
        for i in range(RANK):
            vectors[_RESIDUAL, i] += scattering * field.fading[band, i]
        log_determinant = _absorb(vectors, count)
        gain = math.sqrt(_dot(vectors, _SLOPE, _SLOPE) + 1e-12)
        along = _dot(vectors, _RESIDUAL, _SLOPE) / gain
        squares, freedom = max(_dot(vectors, _RESIDUAL, _RESIDUAL) - along**2, 0.0), row[at.FREEDOM] - 1
        total -= 0.5 * _SHAPE_WEIGHT * (log_determinant + (_FREEDOM + freedom) * math.log(1 + squares / _FREEDOM))
        error = row[at.ERROR] * math.exp(unknowns[at.VERTICAL_SCALE + component])
        noise, shared = (_FREEDOM + squares) / (_FREEDOM + freedom), math.hypot(error, row[at.LONG_WAVE_ERROR])
        known, density = _update(known, row, shared, _WHITE_SHARE * error, gain, along, noise)
        # The density of a shift is not the data's, so its scale is weighted like the determinant that it belongs with.
        total += density + (1 - _SHAPE_WEIGHT) * 0.5 * math.log(1 + (gain * row[at.ERROR]) ** 2)
        own = fit[band * at.FIT_SIZE :]
        own[at.SHIFT], own[at.SHIFT_SIGMA] = along / gain, math.sqrt(noise) / gain
        own[at.SHAPE_MISFIT] = math.sqrt(squares / freedom)
    return total


@kernel(**INNER)
def _hv(field: Wavefield, unknowns: Floats, powers: Floats, predicted: Floats) -> float:
    """H/V of Rayleigh and Love waves (Arai and Tokimatsu 2004). Body waves keep the vertical from vanishing."""
    total, body_share, scale = 0.0, math.exp(unknowns[at.BODY_SHARE]), math.exp(unknowns[at.HV_SCALE])
    known = (0.0, 0.0, _COMMON_HV_ERROR**2, 0.0, 1.0)
    for point in range(len(field.hv)):
        row = field.hv[point]
        own = powers[int(row[at.FREQUENCY])]
        predicted[point] = math.sqrt(0.5 / (_total(own[0]) / _total(own[1]) + body_share))
        residual, error = row[at.LOG_HV] - math.log(predicted[point]), scale * row[at.ERROR]
        known, density = _update(known, row, error, _WHITE_SHARE * error, 1.0, residual, 0.0)
        total += density
    return total


@kernel(**INNER)
def _shots(field: Wavefield, modes: Floats, unknowns: Floats, work: Floats, predicted: Floats) -> float:
    """The peaks of the shots' images against those of the model's, with a charge where the model's are lesser ones."""
    total, damping, scale = 0.0, math.exp(unknowns[at.SHOT_DAMPING]), math.exp(unknowns[at.SHOT_SCALE])
    known = (0.0, 0.0, _COMMON_SHOT_ERROR**2, 0.0, 1.0)
    for peak in range(len(field.shots)):
        row = field.shots[peak]
        frequency, error = int(row[at.FREQUENCY]), scale * row[at.ERROR]
        omega, own = field.omega[frequency], modes[_first_mode(field, frequency, int(row[at.COMPONENT])) :]
        wavenumber, doubt, log_power = predict_peak(own, omega, damping, row, work)
        if not wavenumber > 0:
            predicted[peak], total = math.nan, total - ABSENCE_PENALTY
            continue
        predicted[peak], noise = omega / wavenumber, row[at.PEAK_ERROR] ** 2 + doubt**2
        residual = math.log(wavenumber / row[at.PEAK_RAD_M])
        known, density = _update(known, row, error, _WHITE_SHARE * error, 1.0, residual, noise)
        total += density + _SHOT_DOMINANCE * row[at.PEAK_SHARE] * log_power
    return total


@kernel(**INNER)
def _blend(field: Wavefield, data: Data, modes: Floats, powers: Floats, predicted: Floats) -> float:
    """Predict each point without a mode as the blend of the modes near it, and charge for their being weak."""
    total = 0.0
    for branch in data.branches:
        for point in range(branch[at.FIRST], branch[at.STOP] if branch[at.MODE] < 0 else 0):
            frequency, love = field.point_frequency[point], branch[at.LOVE]
            own, power = modes[_first_mode(field, frequency, love) :], powers[frequency, love, love * MODES :]
            weights = velocity = blended = strongest = 0.0
            for mode in range(MODES):
                if power[mode] > 0:
                    phase = own[mode * MODE_SIZE + PHASE]
                    weight = power[mode] / (1 + (math.log(phase / data.velocity_m_s[point]) / _BLEND_WIDTH) ** 2) ** 3
                    weights, velocity = weights + weight, velocity + weight * phase
                    blended, strongest = blended + weight * power[mode], max(strongest, power[mode])
            predicted[point] = velocity / weights if weights > 0 else -data.velocity_m_s[point]
            total += max(math.log(blended / weights / strongest), -ABSENCE_PENALTY) if blended > 0 else 0.0
    return total


@kernel(**INNER)
def modal_log_likelihood(field: Wavefield, data: Data, state: Floats, powers: Floats, vectors: Floats) -> float:
    """From the state's modes. It also fills in the state's fit, its H/V and its points without a mode."""
    first = places(data, field)
    unknowns, modes = state[first.unknowns :], state[first.modes :]
    if len(field.bands) or len(field.hv) or len(data.omega):
        _all_powers(field, modes, unknowns, powers)
    shots = _shots(field, modes, unknowns, vectors[0], state[first.shots :]) if len(field.shots) else 0.0
    return (
        _coherencies(field, modes, unknowns, powers, vectors, state[first.fit :])
        + _hv(field, unknowns, powers, state[first.hv :])
        + _blend(field, data, modes, powers, state[first.curve :])
        + shots
    )
