"""Quality control of sensors, from their coherency with the rest: polarity, clock, phase and lack of signal."""

from dataclasses import dataclass

import numpy as np

from seismake.microtremor._array.geometry import is_array, pair_offsets_m
from seismake.microtremor._spac.bessel import bessel
from seismake.microtremor._step_settings import SensorSettings

#: A sensor is predicted from this many of the nearest. Further ones add little, and the cost grows as the cube.
_MAX_NEIGHBOURS = 8
#: A sensor is tested where its neighbours leave at most this share of its motion unpredicted; more would hide a fault.
_MAX_UNPREDICTED = 0.3
#: The rest fit J0 well enough to predict anything if their mean misfit in coherency is below this.
_MAX_MEAN_MISFIT = 0.22
#: A pair's misfit counts up to this, so that a second faulty sensor cannot rule the fit.
_MAX_PAIR_MISFIT = 0.5
#: A fault must show at this many frequencies, a third of an octave, so that a machine's line is not taken for one.
MIN_FREQUENCIES = 4
#: Waves from one side leave a phase error of up to 1.4 times the unpredicted amplitude; this adds a margin.
_PHASE_ALLOWANCE = 2.2
#: A phase error so large that only reversed polarity or a clock error explains it.
_GROSS_PHASE_RAD = 2.0
#: Between long waves and their aliases lies a band of at least this width in which the rest fit no J0.
_MIN_GAP_OCTAVES = 0.2
#: The shares of coherent motion that the rough fit tries, from a quiet site to a noisy one.
_COHERENT_SHARES = np.array([1.0, 0.93, 0.85, 0.7])
#: Horizontals are tested where neighbours correlate this well, so that they share half their power.
_MIN_CORRELATION = 0.7
#: A horizontal is dead if its share of the sensor's motion is under this times what the other sensors' weaker one has.
_MAX_DEAD_SHARE = 0.03


@dataclass(frozen=True)
class Fault:
    """What is wrong with a sensor: `size` is a delay in s, or a phase in degrees.

    `kind` is published in the summary. There `mistimed` is a clock error.
    """

    kind: str
    size: float = 0.0
    #: The frequencies at which it was seen.
    band_hz: tuple[float, float] = (0.0, np.inf)


def faultless(count: int, faults: dict[int, Fault]) -> np.ndarray:
    """Which of so many sensors have none of these faults."""
    return ~np.isin(range(count), list(faults))


def vertical_faults(
    coherency: np.ndarray, frequency_hz: np.ndarray, position_m: np.ndarray, use: np.ndarray, settings: SensorSettings
) -> dict[int, Fault]:
    """Faults among the sensors in `use`, from coherency of shape (frequency, sensor, sensor), NaN where unknown.

    Where waves are long against the spacing, the motion at one sensor follows from its neighbours' by kriging with
    the kernel J0(kr), whatever the waves' directions. A sensor without a fault has coherency 1 with that prediction.
    """
    faults: dict[int, Fault] = {}
    usable = [int(sensor) for sensor in np.flatnonzero(use)]

    def suspects(among: list[int]) -> dict[int, tuple[Fault, float]]:
        part = np.ix_(among, among)
        found = _suspects(coherency[:, part[0], part[1]], frequency_hz, position_m[among], settings)
        return {among[index]: suspect for index, suspect in found.items()}

    while len(usable) >= 3 and (found := suspects(usable)):
        # One bad sensor spoils its neighbours' predictions too; the faulty one is the one whose removal clears them.
        worst = sorted(found, key=lambda sensor: -found[sensor][1])[:_MAX_NEIGHBOURS]
        left = [
            sum(misfit for _, misfit in suspects([other for other in usable if other != sensor]).values())
            for sensor in (worst if len(worst) > 1 else [])
        ]
        faulty = worst[int(np.argmin(left))] if left else worst[0]
        faults[faulty] = found[faulty][0]
        usable.remove(faulty)
    # Each was tested while other bad ones still spoiled its prediction, so the kind of its fault is settled last.
    for sensor in faults if len(faults) > 1 else []:
        faults[sensor] = suspects(sorted([*usable, sensor])).get(sensor, (faults[sensor],))[0]
    return faults


def _suspects(
    coherency: np.ndarray, frequency_hz: np.ndarray, position_m: np.ndarray, settings: SensorSettings
) -> dict[int, tuple[Fault, float]]:
    distance_m = np.linalg.norm(position_m[:, None] - position_m, axis=-1)
    found: dict[int, tuple[Fault, float]] = {}
    if len(distance_m) < 3 or not distance_m.any():
        return found
    for sensor, (wavenumber, share, trusted) in enumerate(zip(*_fit_without_each(coherency, distance_m), strict=True)):
        near = [other for other in np.argsort(distance_m[sensor], kind="stable") if other != sensor]
        near = [other for other in near if np.isfinite(coherency[:, sensor, other]).any()][:_MAX_NEIGHBOURS]
        part = np.ix_([sensor, *near], [sensor, *near])
        local = coherency[:, part[0], part[1]]
        rows = np.flatnonzero(trusted & np.isfinite(local[:, 0]).all(axis=1))
        if len(near) < 2 or not len(rows):
            continue
        wavenumber = np.maximum(wavenumber[rows], _plane_wavenumber(local[rows, 1:, 1:], position_m[near]))
        wavenumber = never_aliased(wavenumber, frequency_hz[rows])
        agreement, unpredicted = _against_prediction(local[rows], distance_m[part], wavenumber, share[rows])
        tested, blind = np.flatnonzero(unpredicted < _MAX_UNPREDICTED), not is_array(position_m[near])
        if fault := fault_of(agreement[tested], unpredicted[tested], frequency_hz[rows[tested]], settings, blind):
            found[sensor] = fault, float(np.mean(abs(agreement[tested] - 1)))
    return found


def _fit_without_each(coherency: np.ndarray, distance_m: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A rough, robust fit of A J0(kr) to all sensors but one: k, A and whether it fits, by sensor and frequency."""
    count = len(distance_m)
    first, second = np.triu_indices(count, 1)
    apart_m = distance_m[first, second]
    wavenumber = np.geomspace(0.1 / apart_m.max(), 4 / apart_m[apart_m > 0].min(), 48)
    model = (_COHERENT_SHARES[:, None, None] * bessel(0, wavenumber[:, None] * apart_m)).reshape(-1, len(apart_m))
    without = ((first[:, None] != np.arange(count)) & (second[:, None] != np.arange(count))).astype(np.float32)
    model = model.astype(np.float32)
    best, trusted = [], []
    for row in coherency[:, first, second].real.astype(np.float32):
        known = np.isfinite(row)
        pairs = known @ without
        misfit = np.minimum(abs(model - np.nan_to_num(row)), np.float32(_MAX_PAIR_MISFIT)) @ (without * known[:, None])
        best.append(misfit.argmin(axis=0))
        trusted.append(misfit.min(axis=0) < _MAX_MEAN_MISFIT * pairs)
    share, index = np.divmod(np.transpose(best), len(wavenumber))
    return wavenumber[index], _COHERENT_SHARES[share], np.transpose(trusted)


def _plane_wavenumber(coherency: np.ndarray, position_m: np.ndarray) -> np.ndarray:
    """The gradient of the phase across some sensors, where J0 would take a wave from one side for a longer one."""
    first, second = np.triu_indices(len(position_m), 1)
    gradient = np.nan_to_num(np.angle(coherency[:, first, second])) @ np.linalg.pinv(pair_offsets_m(position_m), 0.05).T
    return np.hypot(*gradient.T)


def never_aliased(wavenumber: np.ndarray, frequency_hz: np.ndarray) -> np.ndarray:
    """Wavenumbers that do not fall back. A short wave from one side can reach a few sensors in phase, as a long one
    does, and another in any phase. So each is at least what the velocity just before the last gap implies."""
    least = np.zeros(len(wavenumber))
    for after in np.flatnonzero(np.diff(np.log2(frequency_hz)) > _MIN_GAP_OCTAVES) + 1:
        if after >= MIN_FREQUENCIES:
            slowness = np.median((wavenumber / frequency_hz)[after - MIN_FREQUENCIES : after])
            least[after:] = np.maximum(least[after:], slowness * frequency_hz[after:])
    return np.maximum(wavenumber, least)


def _against_prediction(
    coherency: np.ndarray, distance_m: np.ndarray, wavenumber: np.ndarray, share: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The first sensor's coherency with its prediction from the others, over the value expected without a fault; and
    the share of the coherent motion that they cannot predict."""
    kernel = share[:, None, None] * bessel(0, wavenumber[:, None, None] * distance_m)
    among = kernel[:, 1:, 1:] + (1.02 - share)[:, None, None] * np.eye(len(distance_m) - 1)
    weight = np.linalg.solve(among, kernel[:, 1:, :1])[..., 0]
    predicted = np.sum(weight * kernel[:, 0, 1:], axis=1).clip(1e-6)
    measured = np.where(np.isfinite(coherency[:, 1:, 1:]), coherency[:, 1:, 1:].real, kernel[:, 1:, 1:])
    power = np.einsum("fi,fij,fj->f", weight, measured, weight).clip(1e-6)
    agreement = np.sum(weight * coherency[:, 0, 1:], axis=1) / np.sqrt(power * predicted)
    return agreement, (1 - predicted / share).clip(0)


def fault_of(
    agreement: np.ndarray,
    unpredicted: np.ndarray,
    frequency_hz: np.ndarray,
    settings: SensorSettings,
    blind: bool,
) -> Fault | None:
    """The fault, if any, that a sensor's or a group's coherency with its prediction shows; 1 is perfect `agreement`.

    An error of phase counts beyond the setting and what the `unpredicted` share of the motion allows. Sensors in a
    line are `blind` to waves that cross it, so then only gross faults at long periods count.
    """
    if len(agreement) < MIN_FREQUENCIES:
        return None
    allowed_rad = np.maximum(np.radians(settings.max_phase_deg), _PHASE_ALLOWANCE * np.sqrt(unpredicted))
    if blind:
        rows = slice(2 * MIN_FREQUENCIES)
        agreement, frequency_hz, allowed_rad = (
            agreement[rows],
            frequency_hz[rows],
            allowed_rad[rows].clip(_GROSS_PHASE_RAD),
        )
    strength, phase = abs(agreement), np.angle(agreement)
    if np.quantile(strength, 0.75) < settings.min_coherence:
        return Fault("incoherent")
    coherent = strength >= settings.min_coherence
    if np.sum(coherent & (abs(phase) > allowed_rad)) < max(MIN_FREQUENCIES, coherent.sum() / 4):
        return None
    # Beyond eight periods, a delay would have smeared the coherence within one band.
    delay_s = np.arange(-8 / frequency_hz[0], 8 / frequency_hz[0], 0.02 / frequency_hz[-1])
    fit = np.real(np.exp(2j * np.pi * np.outer(delay_s, frequency_hz)) @ agreement) / strength.sum()
    mean = agreement.sum() / strength.sum()
    if fit.max() > max(abs(mean), 0.8):
        return Fault("mistimed", float(delay_s[fit.argmax()]))
    if mean.real < -0.8:
        return Fault("reversed", band_hz=(frequency_hz[0], frequency_hz[-1]))
    return Fault("out of phase", float(np.degrees(np.angle(mean)))) if abs(mean) > 0.5 else Fault("incoherent")


def incoherent_horizontals(coherency: np.ndarray, position_m: np.ndarray, settings: SensorSettings) -> np.ndarray:
    """Which sensors' horizontals do not move with their neighbours', or have a dead channel.

    `coherency` is of shape (frequency, ZNE, sensor, ZNE, sensor), with the horizontals turned to point alike.
    """
    (nn, ne), (en, ee) = coherency[:, 1:, :, 1:].real.transpose(1, 3, 0, 2, 4)
    # The determinant of a sensor's own matrix is the share of its weaker direction, if that is small.
    weaker = np.diagonal(nn * ee - ne * en, axis1=1, axis2=2)
    dead = np.mean(weaker < _MAX_DEAD_SHARE * np.median(weaker, axis=1, keepdims=True), axis=0) > 0.5
    correlation = np.hypot(nn + ee, en - ne)
    distance_m = np.linalg.norm(position_m[:, None] - position_m, axis=-1)
    np.fill_diagonal(distance_m, np.inf)
    near = distance_m <= np.sort(distance_m, axis=1)[:, min(2, len(distance_m) - 2), None] * 1.01
    near |= near.T
    typical = np.quantile(correlation[:, near], 0.6, axis=1)
    rows = np.flatnonzero(typical >= max(_MIN_CORRELATION, 0.9 * typical.max()))[: 3 * MIN_FREQUENCIES]
    if len(rows) < MIN_FREQUENCIES:
        return dead
    best = (correlation[rows].mean(axis=0) * near).max(axis=1)
    # An outlying sensor moves less like the rest because of its distance, and is not tested.
    close = distance_m.min(axis=1) <= 2 * np.median(distance_m[near])
    return dead | (close & (best < settings.min_coherence * typical[rows].mean()))
