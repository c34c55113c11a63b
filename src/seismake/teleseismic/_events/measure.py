"""One earthquake's Rayleigh wave, followed across the network from long periods down."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from seismake._stats.angles import circular_mean_rad, wrap_rad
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
from seismake.teleseismic._phase.period_fit import (
    AMBIGUOUS,
    NEAR,
    NO_ARRIVAL,
    SCATTERED,
    UNRECORDED,
    WEAK,
    fit_phases,
    rejection_reason,
)
from seismake.teleseismic._phase.reference import UNWRAP_FROM_S, plausible_km_s, typical_km_s
from seismake.teleseismic._phase.small_networks import MIN_SNR, implausible_offsets, reversed_station, spectrum_faults
from seismake.teleseismic._phase.station_faults import MIN_STATIONS_FOR_QC, REVERSED, phase_faults
from seismake.teleseismic._phase.unwrapping import prior_at, search_wavefront
from seismake.teleseismic._phase.wavefront import Network, Wavefront

#: Phases are unwrapped through periods at most this ratio apart. Smaller steps are safer, and each costs a fit.
_MAX_PERIOD_RATIO = 1.13
#: The shortest period's filter reaches this much shorter, so the curve must be known there too.
_BELOW_SHORTEST = 1.25
#: A first guess of the group velocity across the network: the middle of a continent's range from 20 to 100 s.
_GROUP_KM_S = 3.4
#: The travel time assumed without an origin, that of about 60 degrees. It only sets how far the group time may drift.
_UNKNOWN_TRAVEL_S = 2000.0
#: Nearer to the source, the wave is not yet in its far field, and is mixed with the S wave.
_MIN_WAVELENGTHS = 3
#: A station's phase is used from this share of the network's `min_snr`, as the fit gives noisy phases less weight.
_STATION_SNR_SHARE = 0.6
#: The smooth curve departs from the typical one by about this share, as thin and thick crusts do.
_CURVE_SIGMA = 0.08
#: Its departure is correlated over this range of ln T, an octave, as a wave feels a wide range of depths.
_CURVE_LENGTH = 0.7
#: The relative error added at each period, so that the smooth curve does not follow scattered waves.
_CURVE_NOISE = 0.01
#: Quality control ends when its stations no longer change, or after this many rounds, since it may alternate.
_MAX_QC_ROUNDS = 3
#: Trying each station reversed costs a search for each, and a larger network shows a reversal in its residuals.
_MAX_STATIONS_TO_FLIP = 7

Wavenumber = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True, eq=False)
class _Wavefield:
    """What stays the same during the quality control of stations; the bands run from long periods to short."""

    network: Network
    site: np.ndarray
    bands: list[Band]
    recorded: np.ndarray
    rate_hz: float
    settings: MeasureSettings


@dataclass(frozen=True, eq=False)
class _Pick:
    """The dispersion pick at one period. The phases and amplitudes of stations without a signal are NaN."""

    phase_rad: np.ndarray
    amplitude: np.ndarray
    snr: np.ndarray
    wavefront: Wavefront
    reason: str
    reliable: bool = False


def measure_event(gather: Gather, origin: Origin, settings: MeasureSettings | None = None) -> Measurement:
    """Measure the fundamental Rayleigh mode's direction and phase velocity at each period.

    Each record is filtered, and its phase measured in a window on the group arrival. As in Ogawa (1983), path
    differences x are taken along the measured direction, and the phases are fitted by φ = φ₀ + 2πx / (cT). They are
    unwrapped from the longest period down. Stations whose phase stays off the wavefront are then left out, and the
    phases are measured again with the dispersion across the network taken off, which removes the bias of the filter's
    width.

    Parameters
    ----------
    gather
        The records, from `prepare`.
    origin
        The earthquake. Without a position, the wavefront is taken for a plane one from any direction.
    settings
        The periods, the filter and the limits of quality control.

    Returns
    -------
    A measurement for `combine_events`. For each of its `period_s` it has the wavefront in `fronts` (`slowness_s_km`,
    `back_azimuth_rad`, and the curvature `bend_per_km`), the stations' unwrapped `phase_rad` and their `snr`, and a
    `reason` that is empty unless the period is rejected. `fault` says why a station is left out.

    Examples
    --------
    >>> from seismake.signal import Record
    >>> from seismake.teleseismic import Channel, prepare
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
    picks = _pick_all(field, arrivals, fault == "")
    if not origin.located and np.isfinite(direction_rad := _direction_rad(picks)):
        arrivals = _arrivals(field, gather, origin, direction_rad)
        picks = _pick_all(field, arrivals, fault == "")
    if found := _gross_faults(field, picks, fault == "", gather.corrected):
        fault[list(found)] = list(found.values())
        picks = _pick_all(field, arrivals, fault == "")
    # Each round tests every station afresh, since the bad ones distorted the first wavefronts.
    candidates, found = fault == "", {}
    for _ in range(_MAX_QC_ROUNDS):
        before, found = found, _phase_faults(field, picks, candidates)
        fault[candidates] = ""
        fault[list(found)] = list(found.values())
        if found.keys() == before.keys():
            break
        picks = _pick_all(field, arrivals, fault == "")
    if wavenumber := _smooth_curve(picks):
        picks = [
            _pick(field, arrivals, row, fault == "", pick.wavefront, wavenumber) if pick.reliable else pick
            for row, pick in enumerate(picks)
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
        phase_rad=np.array([picks[row].phase_rad for row in rows]),
        snr=np.array([picks[row].snr for row in rows]),
        fronts=[picks[row].wavefront for row in rows],
        reason=np.array([picks[row].reason for row in rows]),
    )


def tracking_periods_s(period_s: np.ndarray) -> np.ndarray:
    """The study's periods, longest first, with others around and between them for unwrapping."""
    ends = [period_s[0] / _BELOW_SHORTEST, *period_s, max(UNWRAP_FROM_S, period_s[-1])]
    steps = [
        np.geomspace(short, long, int(np.ceil(np.log(long / short) / np.log(_MAX_PERIOD_RATIO))) + 1)[1:]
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


def _direction_rad(picks: list[_Pick]) -> float:
    """The mean back-azimuth of the reliable wavefronts; NaN without any."""
    angles = [pick.wavefront.back_azimuth_rad for pick in picks if pick.reliable]
    return float(circular_mean_rad(np.array(angles))) if angles else np.nan


def _path_km(network: Network, back_azimuth_rad: float) -> np.ndarray:
    return network.path_km(back_azimuth_rad) if np.isfinite(back_azimuth_rad) else np.zeros(len(network))


def _pick_all(field: _Wavefield, arrivals: Arrivals, usable: np.ndarray) -> list[_Pick]:
    """Pick every period in turn, each guided by the last reliable one."""
    picks, guide = [], None
    for row in range(len(field.bands)):
        picks.append(_pick(field, arrivals, row, usable, guide))
        if picks[-1].reliable:
            guide = picks[-1].wavefront
    return picks


def _pick(
    field: _Wavefield,
    arrivals: Arrivals,
    row: int,
    usable: np.ndarray,
    guide: Wavefront | None,
    wavenumber: Wavenumber | None = None,
) -> _Pick:
    """The phases and the wavefront at one period. With `wavenumber`, the guide is this period's earlier fit."""
    band, network, quality = field.bands[row], field.network, field.settings.quality
    nothing, no_wavefront = np.full(len(network), np.nan), Wavefront(band.period_s, np.nan, np.nan)
    if network.distance_km < _MIN_WAVELENGTHS * band.period_s * typical_km_s(band.period_s):
        return _Pick(nothing, nothing, nothing, no_wavefront, NEAR)
    if np.isnan(arrivals.time_s[row]):
        reason = NO_ARRIVAL if len(one_per_site(field.site, usable)) >= MIN_SITES else UNRECORDED
        return _Pick(nothing, nothing, nothing, no_wavefront, reason)
    path_km = _path_km(network, guide.back_azimuth_rad if guide else network.great_circle_rad)
    wave = _wave(field, band, arrivals.time_s[row], path_km, wavenumber)
    snr = abs(wave) / arrivals.noise[row]
    present, has_signal = (
        one_per_site(field.site, usable & np.isfinite(snr)),
        snr >= _STATION_SNR_SHARE * quality.min_snr,
    )
    used = one_per_site(field.site, usable & has_signal)
    if len(present) < MIN_SITES:
        return _Pick(nothing, nothing, snr, no_wavefront, UNRECORDED)
    # In a large network some noise is always above the limit, so a good share of the stations must be.
    if np.count_nonzero(snr[used] >= quality.min_snr) < max(MIN_SITES, len(present) / 3):
        return _Pick(nothing, nothing, snr, no_wavefront, WEAK)

    phase_rad, part = np.where(has_signal, -np.angle(wave), np.nan), network.select(used)
    if wavenumber and guide:
        start, unambiguous = guide, True
    else:
        search = search_wavefront(part, phase_rad[used], prior_at(network, band.period_s, guide))
        start, unambiguous = search.wavefront, search.unambiguous
    fit = fit_phases(part, phase_rad[used], snr[used], start)
    model_rad = fit.wavefront.phase_rad(network)
    phase_rad = model_rad + wrap_rad(phase_rad - model_rad)
    phase_rad[used] = fit.phase_rad
    low_km_s, high_km_s = field.settings.plausible_km_s(band.period_s)
    reason = rejection_reason(fit, part, quality, (low_km_s, high_km_s))
    if not unambiguous and reason != SCATTERED:
        reason = AMBIGUOUS
    # The user's range is meant for the study's periods, and must not stop the longer ones from guiding.
    earth_km_s = plausible_km_s(band.period_s)
    either_km_s = min(low_km_s, float(earth_km_s[0])), max(high_km_s, float(earth_km_s[1]))
    reliable = unambiguous and not rejection_reason(fit, part, quality, either_km_s)
    return _Pick(phase_rad, np.where(has_signal, abs(wave), np.nan), snr, fit.wavefront, reason, reliable)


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


def _with_signal(picks: list[_Pick], usable: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The usable stations that have a signal at some period; the periods; and those stations' phases."""
    phase_rad = np.array([pick.phase_rad for pick in picks])
    index = np.flatnonzero(usable & np.isfinite(phase_rad).any(axis=0))
    return index, np.array([pick.wavefront.period_s for pick in picks]), phase_rad[:, index]


def _gross_faults(field: _Wavefield, picks: list[_Pick], usable: np.ndarray, corrected: bool) -> dict[int, str]:
    """Faults that can be told without a good fit, and so in the smallest network."""
    index, period_s, phase_rad = _with_signal(picks, usable)
    found = {}
    if len(index) >= MIN_SITES and not corrected:
        found = spectrum_faults(period_s, np.array([pick.amplitude[index] for pick in picks]))
    if MIN_SITES <= len(index) <= _MAX_STATIONS_TO_FLIP and not found:
        flipped = reversed_station(field.network.select(index), period_s, phase_rad)
        found = {} if flipped is None else {flipped: REVERSED}
    n_sites = len(np.unique(field.site[index]))
    if MIN_SITES <= n_sites <= MIN_STATIONS_FOR_QC and not found:
        network, floor_rad = field.network.select(index), field.settings.quality.station_offset_rad
        direction_rad = network.great_circle_rad if np.isfinite(network.great_circle_rad) else _direction_rad(picks)
        strong = np.array([pick.snr[index].min() >= MIN_SNR for pick in picks])
        found = implausible_offsets(network, period_s[strong], phase_rad[strong], direction_rad, floor_rad)
    return {int(index[station]): what for station, what in found.items()}


def _phase_faults(field: _Wavefield, picks: list[_Pick], candidates: np.ndarray) -> dict[int, str]:
    """The stations that stay off the wavefronts at the study's periods."""
    index, period_s, phase_rad = _with_signal(picks, candidates)
    if len(np.unique(field.site[index])) < MIN_STATIONS_FOR_QC:
        return {}
    network, settings = field.network.select(index), field.settings
    residual_rad = phase_rad - [pick.wavefront.phase_rad(network) for pick in picks]
    studied = (period_s >= settings.periods.min_s) & (period_s <= settings.periods.max_s)
    found = phase_faults(network, period_s[studied], residual_rad[studied], settings.quality.station_offset_rad)
    return {int(index[station]): what for station, what in found.items()}


def _smooth_curve(picks: list[_Pick]) -> Wavenumber | None:
    """Wavenumber (rad/km) against frequency: a Gaussian process through the reliable wavefronts."""
    wavefronts = [pick.wavefront for pick in picks if pick.reliable]
    if not wavefronts:
        return None
    period_s, slowness, sigma = np.array([(f.period_s, f.slowness_s_km, f.relative_sigma) for f in wavefronts]).T

    def covariance(at_s: np.ndarray) -> np.ndarray:
        return _CURVE_SIGMA**2 * (1 + np.exp(-0.5 * (np.log(at_s[:, None] / period_s) / _CURVE_LENGTH) ** 2))

    departure = np.log(slowness * _trend_km_s(period_s))
    weights = np.linalg.solve(covariance(period_s) + np.diag(sigma**2 + _CURVE_NOISE**2), departure)
    return lambda at_hz: 2 * np.pi * at_hz * np.exp(covariance(1 / at_hz) @ weights) / _trend_km_s(1 / at_hz)


def _trend_km_s(period_s: np.ndarray) -> np.ndarray:
    """The typical curve as a power law; its table has corners, which the group velocity must not have."""
    return 3.7 * (period_s / 30) ** 0.1
