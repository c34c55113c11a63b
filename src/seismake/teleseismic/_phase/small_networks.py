"""Bad stations that can be told without a good fit, and so in a network of only three or four."""

import numpy as np

from seismake._stats.angles import circular_mean_rad, wrap_rad
from seismake.teleseismic._phase.reference import typical_km_s
from seismake.teleseismic._phase.station_faults import describe_offset
from seismake.teleseismic._phase.unwrapping import prior_at, search_wavefront
from seismake.teleseismic._phase.wavefront import Network

UNRESOLVED = "phase is wrong here or at another station, and there are too few to tell which"
#: A station is called reversed when flipping it makes the phases exp(4), or 55 times, likelier per period.
_MIN_REVERSED_LOG_ODDS = 4.0
#: Ground under neighbouring stations cannot tilt the spectrum this much beyond 20 s; a sensor's corner does.
_MAX_TILT = 2.5
#: The tilt is measured from this band, which is short of the corners of broadband sensors.
_TILT_SHORT_S = (20.0, 35.0)
#: And to this one, in which a sensor with its corner at 30 s has fallen off.
_TILT_LONG_S = (55.0, 150.0)
#: From this period on, the Earth varies little enough to check an instrument against.
_MIN_CHECKED_PERIOD_S = 35.0
#: The check averages the longest periods within this ratio: a few, over which an instrument's phase changes little.
_MAX_CHECKED_RATIO = 1.35
#: It takes only periods with this ratio of signal to noise, at which noise shifts a phase by 0.07 rad.
MIN_SNR = 10.0
#: At long periods, velocities differ from place to place by about this share.
_VELOCITY_SIGMA = 0.03
#: At shorter periods than this they differ by more, since the waves feel the crust.
_MANTLE_PERIOD_S = 70.0
#: At long periods, waves stay about this near the great circle.
_DIRECTION_SIGMA_RAD = np.radians(7)
#: And usable stations stay about this near the wavefront.
_STATION_SIGMA_RAD = 0.06
#: In a network whose radius is more wavelengths, a plausible wavefront may be half a cycle from the typical one.
_MAX_RADIUS_WAVELENGTHS = 0.7
#: Chance puts a usable station this many standard deviations off about once in 700 times.
_MIN_FAULT_SIGMAS = 3.2
#: A station is cleared when another's fault explains the phases better by this much in χ².
_CLEARED_CHI2 = 5.0


def reversed_station(network: Network, period_s: np.ndarray, phase_rad: np.ndarray) -> int | None:
    """The one station of a small network whose flipped sign makes the waves plausible, if there is one."""
    complete = np.flatnonzero(np.isfinite(phase_rad).all(axis=1))
    if not len(complete):
        return None
    flips_rad = np.pi * np.vstack([np.eye(len(network)), np.zeros(len(network))])
    scores = np.mean(
        [
            [
                search_wavefront(network, phase_rad[row] + flip, prior_at(network, period_s[row])).score
                for flip in flips_rad
            ]
            for row in complete[:: max(1, len(complete) // 4)]
        ],
        axis=0,
    )
    second, best = np.argsort(scores)[-2:]
    return int(best) if best < len(network) and scores[best] - scores[second] > _MIN_REVERSED_LOG_ODDS else None


def implausible_offsets(
    network: Network, period_s: np.ndarray, phase_rad: np.ndarray, back_azimuth_rad: float, floor_rad: float
) -> dict[int, str]:
    """The stations whose phase offset would explain long-period waves that no place on Earth has.

    Any three phases fit some wavefront. But one radian at one station, which changes the velocity at 20 s by a tenth,
    makes it absurd at 100 s. So the longest periods' phases are compared with a typical wavefront, allowing for the
    Earth's range of velocities and directions (generalised least squares).
    """
    wavelength_km = typical_km_s(period_s) * period_s
    rows = np.isfinite(phase_rad).all(axis=1) & (period_s >= _MIN_CHECKED_PERIOD_S)
    rows &= network.radius_km < _MAX_RADIUS_WAVELENGTHS * wavelength_km
    if not rows.any() or np.isnan(back_azimuth_rad):
        return {}
    rows &= period_s > period_s[rows].max() / _MAX_CHECKED_RATIO
    wavenumber, path_km = 2 * np.pi / wavelength_km[rows], network.path_km(back_azimuth_rad)
    residual = np.exp(1j * (phase_rad[rows] - np.outer(wavenumber, path_km)))
    residual_rad = np.angle((residual / residual[:, :1]).sum(axis=0))
    residual_rad = wrap_rad(residual_rad - circular_mean_rad(residual_rad))
    deviation_rad = _DIRECTION_SIGMA_RAD if np.isfinite(network.great_circle_rad) else 1.0
    faster = wavenumber.mean() * path_km * _VELOCITY_SIGMA * max(1, _MANTLE_PERIOD_S / float(np.median(period_s[rows])))
    deviated = wavenumber.mean() * network.along_across_km(back_azimuth_rad)[1] * deviation_rad
    # The constant stands for the source's phase, which is free.
    covariance = (
        1e3 + np.outer(faster, faster) + np.outer(deviated, deviated) + _STATION_SIGMA_RAD**2 * np.eye(len(network))
    )
    weight = np.linalg.inv(covariance)
    offset_rad = weight @ residual_rad / weight.diagonal()
    chi2 = offset_rad**2 * weight.diagonal()
    best = int(chi2.argmax())
    if chi2[best] < _MIN_FAULT_SIGMAS**2 or abs(offset_rad[best]) < floor_rad:
        return {}
    suspects = np.flatnonzero(chi2 > chi2[best] - _CLEARED_CHI2).tolist()
    if len(suspects) > 1:
        return dict.fromkeys(suspects, UNRESOLVED)
    return {best: describe_offset(float(wrap_rad(offset_rad[best])), period_s[rows])}


def spectrum_faults(period_s: np.ndarray, amplitude: np.ndarray) -> dict[int, str]:
    """Stations whose spectrum falls off unlike most: another instrument, and so another phase.

    This needs no fit, so it works with three stations, and when each kind of instrument has its own corner of the
    network. `amplitude[period, station]` is NaN where there is no signal.
    """
    everywhere = np.isfinite(amplitude).sum(axis=1) >= max(2, amplitude.shape[1] / 2)
    levels = []
    for low_s, high_s in (_TILT_SHORT_S, _TILT_LONG_S):
        rows = np.log(amplitude[everywhere & (period_s >= low_s) & (period_s <= high_s)])
        if len(rows) < 2:
            return {}
        levels.append(np.ma.masked_invalid(rows - np.nanmedian(rows, axis=1, keepdims=True)).mean(axis=0))
    tilt = (levels[1] - levels[0]).filled(np.nan)
    known = np.sort(tilt[np.isfinite(tilt)])
    if len(known) < 3:
        return {}
    ratio = np.exp(tilt - known[len(known) // 2])
    return {
        int(station): f"another kind of instrument: long periods are {ratio[station]:.2g} times as strong as elsewhere"
        for station in np.flatnonzero((ratio > _MAX_TILT) | (ratio < 1 / _MAX_TILT))
    }
