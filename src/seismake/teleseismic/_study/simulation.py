"""Vertical records of a distant earthquake at a network, with a known phase velocity."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seismake.earth._coordinates import Projection, destination, distance_azimuth
from seismake.earth._dispersion.velocities import phase_velocity
from seismake.earth._model import LayeredModel
from seismake.signal._records.response import Response
from seismake.teleseismic._events.event import Origin

#: The simulated band, which reaches well beyond the periods that the demo and the tests measure.
_PERIOD_S = np.geomspace(4, 400, 240)
#: Top (km), Vp, Vs (km/s) and density (g/cm³) of the mantle below 120 km.
_DEEP_MANTLE = ((120, 8.0, 4.42, 3.38), (220, 8.6, 4.68, 3.47), (410, 9.7, 5.3, 3.85), (660, 11.0, 6.1, 4.45))
#: The peak ground velocity, of the order of a large, distant earthquake's. Noise is given as a share of it.
_PEAK_M_S = 2e-5
#: Q along the path, so that short periods fade with distance as real ones do.
_PATH_Q = 300.0


def crustal_model(moho_km: float) -> LayeredModel:
    """A two-part crust under 2 km of slower rock."""
    crust = [(0, 5.2, 3.0, 2.5), (2, 6.05, 3.5, 2.7), (0.45 * moho_km, 6.6, 3.78, 2.9), (moho_km, 7.95, 4.48, 3.3)]
    return LayeredModel(*1000 * np.array([*crust, *_DEEP_MANTLE], float).T)


def true_velocity_m_s(model: LayeredModel, period_s: np.ndarray) -> np.ndarray:
    """The fundamental Rayleigh mode's phase velocity."""
    return phase_velocity(*model.columns, 1 / np.asarray(period_s, float), spherical=True)


@dataclass(frozen=True)
class Wavefield:
    """What reaches the network beside the direct wave; amplitudes are shares of that wave's."""

    #: Clockwise deviation of the back-azimuth from the great circle.
    deviation_deg: float = 0.0
    #: Rms amplitude of the scattered waves at 20 s; they fade towards long periods.
    scattering: float = 0.1
    noise: float = 0.003
    #: The S wave and an overtone, which cross the network faster.
    fast_waves: float = 0.2
    #: The Moho's mean depth on the way, which sets the group arrivals.
    path_moho_km: float = 25.0


def origin_at(event_id: str, time_s: float, centre: Sequence[float], azimuth_deg: float, distance_km: float) -> Origin:
    """An earthquake at some distance and azimuth from a latitude and longitude."""
    latitude, longitude = destination(centre[0], centre[1], azimuth_deg, 1000 * distance_km)
    return Origin(event_id, time_s, round(float(latitude), 3), round(float(longitude), 3), 20.0, 7.0)


def surface_waves(
    origin: Origin,
    latitude: np.ndarray,
    longitude: np.ndarray,
    model: LayeredModel,
    time_s: np.ndarray,
    wavefield: Wavefield,
    random: np.random.Generator,
    responses: Sequence[Response] | None = None,
) -> np.ndarray:
    """Records [station, time] at evenly spaced times: counts with `responses`, and else ground velocity in m/s."""
    step_s = (time_s[-1] - time_s[0]) / (len(time_s) - 1)
    centre = Projection.around(latitude, longitude)
    distance_m, azimuth_deg, _ = distance_azimuth(*centre, origin.latitude, origin.longitude)
    # Long enough that no slow wave wraps round into the record.
    count = 1 << int(np.ceil(np.log2(len(time_s) + (distance_m / 2000 + 2000) / step_s)))
    all_hz = np.fft.rfftfreq(count, step_s)
    band = (all_hz > 1 / _PERIOD_S[-1]) & (all_hz < 1 / _PERIOD_S[0])
    frequency_hz = all_hz[band]

    def propagation(deviation_deg: float, slowness_s_m: np.ndarray | float) -> np.ndarray:
        """The phase factor from the centre to each station, for a wavefront that spreads from the source's distance."""
        source = destination(*centre, azimuth_deg + deviation_deg, distance_m)
        further_m = distance_azimuth(*source, latitude, longitude)[0] - distance_m
        return np.exp(-2j * np.pi * further_m[:, None] * frequency_hz * slowness_s_m)

    def delayed(delay_s: np.ndarray | float) -> np.ndarray:
        return np.exp(-2j * np.pi * frequency_hz * (delay_s + origin.time_s - time_s[0]))

    local, on_the_way = (_slowness_s_m(each, frequency_hz) for each in (model, crustal_model(wavefield.path_moho_km)))
    travel_s = distance_m * on_the_way
    waves = delayed(travel_s) * propagation(wavefield.deviation_deg, local)
    for _ in range(4):
        strength = wavefield.scattering / 2 * np.minimum(20 * frequency_hz, 2) * np.exp(2j * np.pi * random.random())
        deviation_deg = random.normal(0, 20)
        waves += (
            strength * delayed(travel_s + abs(deviation_deg) * random.uniform(0, 5)) * propagation(deviation_deg, local)
        )
    for group_m_s, phase_m_s in ((4450, 5300), (6500, 11_000)):
        waves += wavefield.fast_waves * delayed(distance_m / group_m_s) * propagation(0, 1 / phase_m_s)
    source = np.exp(-((0.006 / frequency_hz) ** 2) - (frequency_hz / 0.14) ** 4 + 2j * np.pi * random.random())
    spectra = np.zeros((len(latitude), len(all_hz)), complex)
    spectra[:, band] = waves * source * np.exp(-np.pi * frequency_hz * travel_s / _PATH_Q / 2)
    spectra *= _PEAK_M_S / abs(np.fft.irfft(spectra[0], count)).max()
    # The ocean's microseisms peak near 6 s.
    colour = 1 + 4 * np.exp(-(((all_hz - 0.16) / 0.04) ** 2))
    noise = random.normal(0, wavefield.noise * _PEAK_M_S / np.sqrt(step_s), (len(latitude), count))
    spectra += np.fft.rfft(noise) * colour / (1 + (all_hz / 0.4) ** 2)
    if responses:
        spectra[:, 1:] *= [response.at(all_hz[1:], "velocity") for response in responses]
        spectra[:, 0] = 0
    return np.fft.irfft(spectra, count)[:, : len(time_s)]


def _slowness_s_m(model: LayeredModel, frequency_hz: np.ndarray) -> np.ndarray:
    from scipy.interpolate import CubicSpline

    return CubicSpline(np.log(_PERIOD_S), 1 / true_velocity_m_s(model, _PERIOD_S))(-np.log(frequency_hz))
