"""One earthquake's Rayleigh wave, followed across the network from long periods down."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from seismake.teleseismic._events.event import (
    MIN_SITES,
    Gather,
    Measurement,
    Origin,
    network_of,
    one_per_site,
    site_numbers,
)
from seismake.teleseismic._events.group import Arrivals, covered, group_arrivals
from seismake.teleseismic._events.narrowband import Band, FilterBank
from seismake.teleseismic._events.settings import MeasureSettings
from seismake.teleseismic._events.windows import SOURCE_DURATION_S
from seismake.teleseismic._phase import period_fit as _judge
from seismake.teleseismic._phase import reference as _reference
from seismake.teleseismic._phase import small_networks as _screen_few
from seismake.teleseismic._phase import station_faults as _screen
from seismake.teleseismic._phase.unwrapping import choose_front, expect
from seismake.teleseismic._phase.wavefront import Front, Network, wrap

#: Cycles are followed through periods at most this ratio apart, starting at least this long.
_PERIOD_RATIO, _START_PERIOD_S = 1.13, 100.0
#: The shortest period's filter reaches this much shorter, so the curve must be known there too.
_BELOW_SHORTEST = 1.25
#: A first guess of the group velocity across the network, and of how long a wave of unknown origin has travelled.
_GROUP_KM_S, _UNKNOWN_TRAVEL_S = 3.4, 2000.0
_MIN_WAVELENGTHS = 3
#: A station's phase is used from this share of the ratio of signal to noise that the network must reach.
_STATION_SNR_SHARE = 0.6
#: The smooth curve departs from the typical one by about this much, over about this range of log period.
_CURVE_SIGMA, _CURVE_LENGTH = 0.08, 0.7
_CURVE_NOISE = 0.01
_SCREENING_ROUNDS = 3
_MAX_STATIONS_TO_FLIP = 7

Wavenumber = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True, eq=False)
class _Wavefield:
    """What stays the same while bad stations are weeded out; the bands run from long periods to short."""

    network: Network
    site: np.ndarray
    bands: list[Band]
    recorded: np.ndarray
    rate_hz: float
    settings: MeasureSettings


@dataclass(frozen=True, eq=False)
class _Reading:
    """The wave at one period. The phases and amplitudes of stations without a signal are NaN."""

    phase_rad: np.ndarray
    amplitude: np.ndarray
    snr: np.ndarray
    front: Front
    reason: str
    trusted: bool = False


def measure_event(gather: Gather, origin: Origin, settings: MeasureSettings | None = None) -> Measurement:
    """Measure the fundamental Rayleigh mode's direction and phase velocity at each period.

    Each record is filtered, and its phase read in a window on the group arrival. Whole cycles are settled at the
    longest periods and carried down. Stations whose phase stays off the front are then left out, and the phases are
    read again with the dispersion across the network taken off, which removes the bias of the filter's width.

    >>> from seismake.teleseismic import Channel, prepare
    >>> from seismake.signal import Record
    >>> time_s = np.arange(3000.0)  # a pulse at 3.8 km/s from 4,000 km to the west
    >>> places = [(0, 0), (0.5, 0.6), (-0.4, 1.0)]
    >>> channels = [Channel(f"XX.S{n}..LHZ", *place) for n, place in enumerate(places)]
    >>> late_s = [time_s - (4000 + 111.32 * east) / 3.8 for _, east in places]
    >>> records = [Record(c.id, 0, 1, 1 / (25 + t**2)) for c, t in zip(channels, late_s)]
    >>> settings = MeasureSettings(periods={"min_s": 30, "max_s": 30})
    >>> event = measure_event(prepare(records, channels, 0, 3000), Origin("west", 0, 0, -35.93), settings)
    >>> round(float(1 / event.fronts[0].slowness_s_km), 1)
    3.8
    """
    settings = settings or MeasureSettings()
    field = _wavefield(gather, origin, settings)
    fault = gather.fault.astype(object)
    arrivals = _arrivals(field, gather, origin, field.network.great_circle_rad)
    readings = _follow(field, arrivals, fault == "")
    if not origin.located and np.isfinite(direction_rad := _direction_rad(readings)):
        arrivals = _arrivals(field, gather, origin, direction_rad)
        readings = _follow(field, arrivals, fault == "")
    if found := _gross_faults(field, readings, fault == "", gather.corrected):
        fault[list(found)] = list(found.values())
        readings = _follow(field, arrivals, fault == "")
    # Each round judges every station afresh, since the first fronts were bent by the bad ones.
    suspects, found = fault == "", {}
    for _ in range(_SCREENING_ROUNDS):
        before, found = found, _phase_faults(field, readings, suspects)
        fault[suspects] = ""
        fault[list(found)] = list(found.values())
        if found.keys() == before.keys():
            break
        readings = _follow(field, arrivals, fault == "")
    if wavenumber := _smooth_curve(readings):
        readings = [
            _read(field, arrivals, row, fault == "", reading.front, wavenumber) if reading.trusted else reading
            for row, reading in enumerate(readings)
        ]
    period_s = settings.periods.values_s()
    rows = [[band.period_s for band in field.bands].index(period) for period in period_s]
    return Measurement(
        origin=origin,
        station=gather.station,
        latitude=gather.latitude,
        longitude=gather.longitude,
        fault=fault.astype(str),
        corrected=gather.corrected,
        period_s=period_s,
        group_time_s=gather.start_s + arrivals.time_s[rows],
        window_s=np.array([field.bands[row].width_s for row in rows]),
        phase_rad=np.array([readings[row].phase_rad for row in rows]),
        snr=np.array([readings[row].snr for row in rows]),
        fronts=[readings[row].front for row in rows],
        reason=np.array([readings[row].reason for row in rows]),
    )


def tracking_periods_s(period_s: np.ndarray) -> np.ndarray:
    """The study's periods, longest first, with others around and between them to carry the cycles down."""
    ends = [period_s[0] / _BELOW_SHORTEST, *period_s, max(_START_PERIOD_S, period_s[-1])]
    steps = [
        np.geomspace(short, long, int(np.ceil(np.log(long / short) / np.log(_PERIOD_RATIO))) + 1)[1:]
        for short, long in itertools.pairwise(ends)
    ]
    return np.unique(np.concatenate([ends[:1], period_s, *steps]).round(6))[::-1]


def _wavefield(gather: Gather, origin: Origin, settings: MeasureSettings) -> _Wavefield:
    network = network_of(origin, gather.latitude, gather.longitude)
    period_s = tracking_periods_s(settings.periods.values_s())
    recorded = np.isfinite(gather.samples) & (gather.fault == "")[:, None]
    samples = np.where(recorded, gather.samples, 0)
    bank = FilterBank(samples, gather.rate_hz, settings.filter, network.distance_km, period_s[0])
    site = site_numbers(network, settings.quality.site_radius_m)
    return _Wavefield(network, site, [bank.band(period) for period in period_s], recorded, gather.rate_hz, settings)


def _arrivals(field: _Wavefield, gather: Gather, origin: Origin, back_azimuth_rad: float) -> Arrivals:
    network, speeds = field.network, field.settings.group_velocity
    search_s, travel_s = (0.0, gather.samples.shape[1] / gather.rate_hz), _UNKNOWN_TRAVEL_S
    if origin.located:
        origin_s, travel_s = origin.time_s - gather.start_s, network.distance_km / _GROUP_KM_S
        latest_s = origin_s + network.distance_km / speeds.min_km_s + SOURCE_DURATION_S
        search_s = (origin_s + network.distance_km / speeds.max_km_s, latest_s)
    moveout_s = _path_km(network, back_azimuth_rad) / _GROUP_KM_S
    return group_arrivals(field.bands, field.recorded, field.rate_hz, moveout_s, search_s, travel_s)


def _direction_rad(readings: list[_Reading]) -> float:
    """The mean back-azimuth of the trusted fronts; NaN without any."""
    angles = [reading.front.back_azimuth_rad for reading in readings if reading.trusted]
    return float(np.angle(np.exp(1j * np.array(angles)).sum())) if angles else np.nan


def _path_km(network: Network, back_azimuth_rad: float) -> np.ndarray:
    return network.path_km(back_azimuth_rad) if np.isfinite(back_azimuth_rad) else np.zeros(len(network))


def _follow(field: _Wavefield, arrivals: Arrivals, sound: np.ndarray) -> list[_Reading]:
    """Read every period in turn, each guided by the last one that could be trusted."""
    readings, guide = [], None
    for row in range(len(field.bands)):
        readings.append(_read(field, arrivals, row, sound, guide))
        if readings[-1].trusted:
            guide = readings[-1].front
    return readings


def _read(
    field: _Wavefield,
    arrivals: Arrivals,
    row: int,
    sound: np.ndarray,
    guide: Front | None,
    wavenumber: Wavenumber | None = None,
) -> _Reading:
    """The phases and the front at one period. With `wavenumber`, the guide is this period's own earlier front."""
    band, network, quality = field.bands[row], field.network, field.settings.quality
    nothing, no_front = np.full(len(network), np.nan), Front(band.period_s, np.nan, np.nan)
    if network.distance_km < _MIN_WAVELENGTHS * band.period_s * _reference.typical_km_s(band.period_s):
        return _Reading(nothing, nothing, nothing, no_front, _judge.NEAR)
    if np.isnan(arrivals.time_s[row]):
        reason = _judge.NO_ARRIVAL if len(one_per_site(field.site, sound)) >= MIN_SITES else _judge.UNRECORDED
        return _Reading(nothing, nothing, nothing, no_front, reason)
    path_km = _path_km(network, guide.back_azimuth_rad if guide else network.great_circle_rad)
    wave = _wave(field, band, arrivals.time_s[row], path_km, wavenumber)
    snr = abs(wave) / arrivals.noise[row]
    present, heard = one_per_site(field.site, sound & np.isfinite(snr)), snr >= _STATION_SNR_SHARE * quality.min_snr
    used = one_per_site(field.site, sound & heard)
    if len(present) < MIN_SITES:
        return _Reading(nothing, nothing, snr, no_front, _judge.UNRECORDED)
    # In a large network some noise is always above the limit, so a good share of the stations must be.
    if np.count_nonzero(snr[used] >= quality.min_snr) < max(MIN_SITES, len(present) / 3):
        return _Reading(nothing, nothing, snr, no_front, _judge.WEAK)

    phase_rad, part = np.where(heard, -np.angle(wave), np.nan), network.select(used)
    if wavenumber and guide:
        start, clear = guide, True
    else:
        choice = choose_front(part, phase_rad[used], expect(network, band.period_s, guide))
        start, clear = choice.front, choice.clear
    fit = _judge.fit_phases(part, phase_rad[used], snr[used], start)
    model_rad = fit.front.phase_rad(network)
    phase_rad = model_rad + wrap(phase_rad - model_rad)
    phase_rad[used] = fit.phase_rad
    low_km_s, high_km_s = field.settings.plausible_km_s(band.period_s)
    reason = _judge.judge(fit, part, quality, (low_km_s, high_km_s))
    if not clear and reason != _judge.SCATTERED:
        reason = _judge.AMBIGUOUS
    # The user's range is meant for the study's periods, and must not stop the longer ones from guiding.
    earth_km_s = _reference.plausible_km_s(band.period_s)
    either_km_s = min(low_km_s, float(earth_km_s[0])), max(high_km_s, float(earth_km_s[1]))
    trusted = clear and not _judge.judge(fit, part, quality, either_km_s)
    return _Reading(phase_rad, np.where(heard, abs(wave), np.nan), snr, fit.front, reason, trusted)


def _wave(
    field: _Wavefield, band: Band, time_s: float, path_km: np.ndarray, wavenumber: Wavenumber | None
) -> np.ndarray:
    """Each station's complex amplitude in its own window; NaN where that is not all recorded."""
    centre_hz = 1 / band.period_s
    if wavenumber:
        advance_rad_km = wavenumber(band.frequency_hz) - wavenumber(np.array([centre_hz]))
    else:
        advance_rad_km = 2 * np.pi * (band.frequency_hz - centre_hz) / _GROUP_KM_S
    wave = band.coefficients(time_s, np.outer(path_km, advance_rad_km))
    return np.where(covered(field.recorded, field.rate_hz, time_s + path_km / _GROUP_KM_S, band.width_s), wave, np.nan)


def _heard(readings: list[_Reading], sound: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The sound stations that have a signal at some period; the periods; and those stations' phases."""
    phase_rad = np.array([reading.phase_rad for reading in readings])
    index = np.flatnonzero(sound & np.isfinite(phase_rad).any(axis=0))
    return index, np.array([reading.front.period_s for reading in readings]), phase_rad[:, index]


def _gross_faults(field: _Wavefield, readings: list[_Reading], sound: np.ndarray, corrected: bool) -> dict[int, str]:
    """Faults that can be told without a good fit, and so in the smallest network."""
    index, period_s, phase_rad = _heard(readings, sound)
    found = {}
    if len(index) >= MIN_SITES and not corrected:
        found = _screen_few.spectrum_faults(period_s, np.array([reading.amplitude[index] for reading in readings]))
    if MIN_SITES <= len(index) <= _MAX_STATIONS_TO_FLIP and not found:
        flipped = _screen_few.reversed_station(field.network.select(index), period_s, phase_rad)
        found = {} if flipped is None else {flipped: _screen.REVERSED}
    n_sites = len(np.unique(field.site[index]))
    if MIN_SITES <= n_sites <= _screen.MIN_STATIONS_TO_SCREEN and not found:
        network, floor_rad = field.network.select(index), field.settings.quality.station_offset_rad
        direction_rad = network.great_circle_rad if np.isfinite(network.great_circle_rad) else _direction_rad(readings)
        clear = np.array([reading.snr[index].min() >= _screen_few.MIN_SNR for reading in readings])
        found = _screen_few.implausible_offsets(network, period_s[clear], phase_rad[clear], direction_rad, floor_rad)
    return {int(index[station]): what for station, what in found.items()}


def _phase_faults(field: _Wavefield, readings: list[_Reading], suspects: np.ndarray) -> dict[int, str]:
    """The stations that stay off the fronts at the study's periods."""
    index, period_s, phase_rad = _heard(readings, suspects)
    if len(np.unique(field.site[index])) < _screen.MIN_STATIONS_TO_SCREEN:
        return {}
    network, settings = field.network.select(index), field.settings
    residual_rad = phase_rad - [reading.front.phase_rad(network) for reading in readings]
    studied = (period_s >= settings.periods.min_s) & (period_s <= settings.periods.max_s)
    found = _screen.phase_faults(network, period_s[studied], residual_rad[studied], settings.quality.station_offset_rad)
    return {int(index[station]): what for station, what in found.items()}


def _smooth_curve(readings: list[_Reading]) -> Wavenumber | None:
    """Wavenumber (rad/km) against frequency: a Gaussian process through the trusted fronts."""
    fronts = [reading.front for reading in readings if reading.trusted]
    if not fronts:
        return None
    period_s, slowness, sigma = np.array([(f.period_s, f.slowness_s_km, f.relative_sigma) for f in fronts]).T

    def covariance(at_s: np.ndarray) -> np.ndarray:
        return _CURVE_SIGMA**2 * (1 + np.exp(-0.5 * (np.log(at_s[:, None] / period_s) / _CURVE_LENGTH) ** 2))

    departure = np.log(slowness * _trend_km_s(period_s))
    weights = np.linalg.solve(covariance(period_s) + np.diag(sigma**2 + _CURVE_NOISE**2), departure)
    return lambda at_hz: 2 * np.pi * at_hz * np.exp(covariance(1 / at_hz) @ weights) / _trend_km_s(1 / at_hz)


def _trend_km_s(period_s: np.ndarray) -> np.ndarray:
    """The typical curve as a power law; its table has corners, which the group velocity must not have."""
    return 3.7 * (period_s / 30) ** 0.1
