"""Groups of sensors that agree with one another but not with the rest: in polarity, response or clock.

Each member of such a group has neighbours that bear it out, so the test of one sensor against all others is blind to
it. The smaller side is taken to be the wrong one.
"""

import numpy as np

from seismake.microtremor._array.geometry import pair_distances_m, pair_offsets_m, spread_m
from seismake.microtremor._array.health import MIN_FREQUENCIES, Fault, fault_of, never_aliased, vertical_faults
from seismake.microtremor._array.kernel import Kernels, trial_kernels
from seismake.microtremor._step_settings import SensorSettings
from seismake.signal._spectral.spectra import ratio

#: A pair with this squared coherence moves as one.
_MIN_JOINED = 0.6
#: A pair with less than this is unrelated, or as good as.
_MAX_UNRELATED = 0.2
#: Phases are compared for waves of up to this many radians between neighbours, which is J0's main lobe.
_MAX_NEIGHBOUR_PHASE_RAD = 2.0
#: A group stops growing after this many sensors in a row have not improved it.
_PATIENCE = 3
#: A sensor is tested against this many of the core, as further ones add only cost.
_MAX_WITNESSES = 8
#: Sensors measure a wavenumber too roughly to predict the motion further from them than this many times their width.
_MAX_REACH_WIDTHS = 2.0
#: The longest waves are those of this many frequencies, an octave and a half, from the first at which pairs cohere.
_LONG_WAVE_FREQUENCIES = 18
#: Pairs give no gradient of phase across a direction in which they spread less than this share of the widest.
_MIN_SPREAD_SHARE = 0.1
#: A wavenumber under this share of what lower frequencies imply is an alias.
_MIN_UNALIASED_SHARE = 0.5


def group_faults(
    coherency: np.ndarray, frequency_hz: np.ndarray, position_m: np.ndarray, use: np.ndarray, settings: SensorSettings
) -> dict[int, Fault]:
    """The faults of groups among the sensors in `use`, from coherency of shape (frequency, sensor, sensor), NaN where
    it is unknown. A sensor that is the only wrong one is left for `vertical_faults` to find."""
    sensors, known = recording_together(coherency, use)
    if len(sensors) < 4 or not known.any() or not np.ptp(position_m[sensors], axis=0).any():
        return {}
    core, unrelated = _split_unrelated(abs(coherency[np.ix_(known, sensors, sensors)]) ** 2, position_m[sensors])
    faults = {int(sensor): Fault("incoherent") for sensor in sensors[unrelated]}
    aside, sensors = sensors[~core & ~unrelated].tolist(), sensors[core]
    while len(sensors) >= 4 and np.ptp(position_m[sensors], axis=0).any():
        found = _worst_group(
            coherency[np.ix_(known, sensors, sensors)], frequency_hz[known], position_m[sensors], settings
        )
        if found is None:
            break
        group, fault = found
        if group.sum() > 1:
            faults |= dict.fromkeys(sensors[group].tolist(), fault)
        else:
            aside += sensors[group].tolist()
        sensors = sensors[~group]
    # Several that are each wrong in their own way would spoil one another's tests, so each meets the core alone.
    for sensor in aside if len(aside) > 1 and len(sensors) >= 3 else []:
        distance_m = np.linalg.norm(position_m[sensors] - position_m[sensor], axis=1)
        near = sensors[np.argsort(distance_m)[:_MAX_WITNESSES]]
        if distance_m.min() > _MAX_REACH_WIDTHS * pair_distances_m(position_m[near]).max():
            continue
        alone = vertical_faults(
            coherency, frequency_hz, position_m, np.isin(range(len(use)), [*near, sensor]), settings
        )
        if sensor in alone:
            faults[sensor] = alone[sensor]
    return faults


def recording_together(coherency: np.ndarray, use: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sensors in `use` but for those that leave a pair unknown at most frequencies, and the frequencies at which
    all their pairs are known."""
    sensors = np.flatnonzero(use)
    rows = np.isfinite(coherency[:, sensors[:, None], sensors]).sum(axis=0) * ~np.eye(len(sensors), dtype=bool)
    unknown = (rows < max(rows.max(initial=0) / 2, MIN_FREQUENCIES)) & ~np.eye(len(sensors), dtype=bool)
    while unknown.any():
        rest = np.arange(len(sensors)) != unknown.sum(axis=1).argmax()
        sensors, unknown = sensors[rest], unknown[np.ix_(rest, rest)]
    return sensors, np.isfinite(coherency[:, sensors[:, None], sensors]).min(axis=(1, 2), initial=True)


def _split_unrelated(coherence: np.ndarray, position_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The largest set of sensors that move together, and the groups that do not move with it although they should.

    A pair should where a longer one does. So clusters that are merely far apart are in neither set.
    """
    count = len(position_m)
    first, second = np.triu_indices(count, 1)
    distance_m = pair_distances_m(position_m)
    order = np.argsort(-distance_m, kind="stable")
    first, second, distance_m = first[order], second[order], distance_m[order]
    pairs = coherence[:, first, second]
    expected = np.maximum.accumulate(pairs, axis=1) > _MIN_JOINED
    lacking = np.sum(expected & (pairs < _MAX_UNRELATED), axis=0)
    broken = lacking >= np.maximum(expected.sum(axis=0) / 3, 2 * MIN_FREQUENCIES)
    joined = ~broken & (np.sum(pairs > _MIN_JOINED, axis=0) >= 2 * MIN_FREQUENCIES)
    label = np.arange(count)
    for one, other in zip(first[joined], second[joined], strict=True):
        label[label == label[other]] = label[one]
    size = np.bincount(label)[label]
    core = label == label[size.argmax()]
    unrelated = np.zeros(count, bool)
    for each in np.unique(label[~core & (size > 1)]):
        across = (core[first] & (label[second] == each)) | (core[second] & (label[first] == each))
        tested = across & (expected.sum(axis=0) >= 2 * MIN_FREQUENCIES)
        close = distance_m[across].min() <= distance_m[joined].max()
        unrelated[label == each] = close and 2 * broken[tested].sum() > tested.sum()
    return core, unrelated


def _worst_group(
    coherency: np.ndarray, frequency_hz: np.ndarray, position_m: np.ndarray, settings: SensorSettings
) -> tuple[np.ndarray, Fault] | None:
    """The likeliest of three candidates that has a fault, and that fault."""
    kernels = trial_kernels(position_m)
    cost = kernels.cost(coherency, frequency_hz)
    coherence = np.median(abs(coherency), axis=(1, 2))
    long = coherency[coherence >= np.sqrt(_MIN_JOINED) * coherence.max()][:_LONG_WAVE_FREQUENCIES]
    groups = _grown_group(coherency, cost, kernels, position_m), _scaled_group(long), _chained_group(long, position_m)
    for each in sorted(groups, key=lambda each: _shifted(coherency, cost, kernels, each).min(axis=1).sum()):
        group = _smaller_side(each, position_m)
        if group.any() and (fault := _fault_of_group(coherency, frequency_hz, position_m, kernels, group, settings)):
            return group, fault
    return None


def _grown_group(coherency: np.ndarray, cost: np.ndarray, kernels: Kernels, position_m: np.ndarray) -> np.ndarray:
    """The sensors for which one shift of phase at each frequency makes the records likeliest, grown one by one.

    The cost depends on that shift only through the sum of inverse times coherency over the pairs across the split.
    """
    distance_m = np.sort(np.linalg.norm(position_m[:, None] - position_m, axis=-1), axis=1)
    long = kernels.wavenumber * np.median(distance_m[:, 1]) < _MAX_NEIGHBOUR_PHASE_RAD
    unshifted, cost = cost[::2].min(axis=1), cost[::2, long].astype(np.float32)
    inverse = (kernels.inverse[long] * ~np.eye(len(position_m), dtype=bool)).astype(np.float32).swapaxes(0, 1)
    by_sensor = coherency[::2].astype(np.complex64).swapaxes(0, 1)
    # The sum across the split if each sensor joined the group: shape (sensor, frequency, field).
    across = by_sensor @ inverse.swapaxes(1, 2)
    total = np.zeros_like(across[0])
    members: list[int] = []
    gains: list[float] = []
    while len(members) < len(position_m) - 1 and len(gains) <= np.argmax([-1, *gains]) + _PATIENCE:
        trial = total + across
        gain = (unshifted - (cost - 2 * (trial.real + abs(trial))).min(axis=-1)).clip(0).sum(axis=-1)
        gain[members] = -1
        members.append(int(gain.argmax()))
        gains.append(gain.max())
        total = trial[members[-1]]
        across -= 2 * by_sensor[members[-1]].real.T[:, :, None] * inverse[members[-1]].T[:, None]
    return np.isin(range(len(position_m)), members[: np.argmax(gains) + 1])


def _chained_group(long: np.ndarray, position_m: np.ndarray) -> np.ndarray:
    """The sensors that move against the first in the longest waves, going from each to its nearest.

    Clusters that lie far apart mislead the other searches, and there this does best.
    """
    distance_m = np.linalg.norm(position_m[:, None] - position_m, axis=-1)
    opposed = long[: 2 * MIN_FREQUENCIES].real.sum(axis=0) < 0
    reached, group = np.arange(len(position_m)) == 0, np.zeros(len(position_m), bool)
    while not reached.all():
        old, new = divmod(int(np.where(np.outer(reached, ~reached), distance_m, np.inf).argmin()), len(group))
        reached[new], group[new] = True, group[old] ^ opposed[old, new]
    return group


def _scaled_group(long: np.ndarray) -> np.ndarray:
    """One of the two sides that the longest waves are most out of phase between, by classical scaling.

    Growing a group can fail where the sides are of about one size, and there this does best.
    """
    alike = np.sum(long.real - abs(long), axis=0)
    alike = alike - alike.mean(axis=0) - alike.mean(axis=1, keepdims=True) + alike.mean()
    axis = np.linalg.eigh(alike)[1][:, -1]
    return axis > (axis.min() + axis.max()) / 2


def _shifted(coherency: np.ndarray, cost: np.ndarray, kernels: Kernels, group: np.ndarray) -> np.ndarray:
    """The cost by frequency and field, with the group's phase shifted to fit best."""
    pairs = np.outer(group, ~group)
    across = coherency[:, pairs] @ kernels.inverse[:, pairs].T
    return cost - 2 * (across.real + abs(across))


def _smaller_side(group: np.ndarray, position_m: np.ndarray) -> np.ndarray:
    """Of two sides of one size, the narrower, which is the lesser loss."""
    return min((group, ~group), key=lambda side: (side.sum(), spread_m(position_m[side])[0] if side.sum() > 1 else 0))


def _fault_of_group(
    coherency: np.ndarray,
    frequency_hz: np.ndarray,
    position_m: np.ndarray,
    kernels: Kernels,
    group: np.ndarray,
    settings: SensorSettings,
) -> Fault | None:
    """What is wrong with the group, by its phase against the rest where the one predicts the other.

    Waves from one side reach a group early or late too, so the gradient of phase within the two sides is taken out.
    """
    gradient, least, complete = _gradient_within(coherency, position_m, group)
    cost = _shifted(coherency, kernels.cost(coherency, frequency_hz), kernels, group)
    cost = np.where(kernels.wavenumber >= least[:, None], cost, np.inf)
    best, ramp = cost.argmin(axis=1), np.exp(-1j * gradient @ position_m.T)
    pairs = np.outer(group, ~group)
    expected = kernels.matrix[:, pairs][best]
    # The coupling is the predicted over the unpredicted power.
    coupling = -np.sum(kernels.inverse[:, pairs][best] * expected, axis=1)
    phase_rad = kernels.wavenumber[best, None] * np.linalg.norm(position_m[:, None] - position_m, axis=-1)[pairs]
    weight = (1 - phase_rad / _MAX_NEIGHBOUR_PHASE_RAD).clip(0)
    level = (coherency * ramp[:, :, None] * ramp[:, None].conj())[:, pairs]
    agreement = ratio(np.sum(weight * level, axis=1), np.sum(weight * expected, axis=1))
    linked = np.count_nonzero(weight, axis=1) >= group.sum()
    rows = np.flatnonzero((coupling > 1) & linked & np.isfinite(cost).any(axis=1))
    wavenumber = kernels.wavenumber[best[rows]]
    rows = rows[wavenumber >= _MIN_UNALIASED_SHARE * never_aliased(wavenumber, frequency_hz[rows])]
    return fault_of(agreement[rows], 1 / (1 + coupling[rows]), frequency_hz[rows], settings, blind=not complete)


def _gradient_within(
    coherency: np.ndarray, position_m: np.ndarray, group: np.ndarray
) -> tuple[np.ndarray, np.ndarray, bool]:
    """From the pairs on one side: the gradient of phase at each frequency; the least wavenumber that it implies, which
    never falls back as an alias does; and whether the pairs fix it in every direction."""
    first, second = np.triu_indices(len(group), 1)
    offset_m = pair_offsets_m(position_m)
    within = (group[first] == group[second]) & offset_m.any(axis=1)
    length_m = np.linalg.norm(offset_m[within], axis=1)
    direction = offset_m[within] / length_m[:, None]
    pairs = coherency[:, first[within], second[within]]
    # Short pairs weigh most, as their phase wraps last.
    weight = length_m**-0.5
    gradient = (np.angle(pairs) / length_m * weight) @ np.linalg.pinv(direction * weight[:, None], _MIN_SPREAD_SHARE).T
    size = np.linalg.norm(gradient, axis=1)
    sure = size * (np.mean(abs(pairs) ** 2, axis=1) > _MIN_JOINED)
    least = np.maximum(size, np.maximum.accumulate(np.minimum(sure, np.pad(sure[:-1], (1, 0)))))
    return gradient, least, bool(np.linalg.matrix_rank(direction, rtol=_MIN_SPREAD_SHARE) == 2)
