"""The laws that turn one station's reading into a magnitude."""

import numpy as np

from seismake.seismicity._magnitude.settings import DistanceLaw, DurationLaw

#: Hutton and Boore (1987), Bakun and Joyner (1984), Di Bona (2016).
_DISTANCE_LAWS = {
    "hutton_boore": (1.110, 0.00189, 3.0),
    "bakun_joyner": (1.0, 0.00301, 3.0),
    "di_bona": (1.667, 0.001736, 3.0),
}
#: Lee, Bennett and Meagher (1972), Tsumura (1967).
_DURATION_LAWS = {"lee": (-0.87, 2.0, 0.0035), "tsumura": (-2.53, 2.85, 0.0014)}
#: The laws diverge at zero distance, which no location is good enough to claim.
MIN_DISTANCE_KM = 0.1


def local_magnitude(amplitude_mm: np.ndarray, hypocentral_km: np.ndarray, law: str | DistanceLaw) -> np.ndarray:
    """ML from the zero-to-peak amplitude on a Wood-Anderson seismograph.

    >>> float(local_magnitude(np.array(1.0), np.array(100.0), "hutton_boore"))
    3.0
    """
    spreading, attenuation, anchor = _DISTANCE_LAWS[law] if isinstance(law, str) else law.model_dump().values()
    distance_km = np.maximum(hypocentral_km, MIN_DISTANCE_KM)
    return np.log10(amplitude_mm) + spreading * np.log10(distance_km / 100) + attenuation * (distance_km - 100) + anchor


def duration_magnitude(duration_s: np.ndarray, distance_km: np.ndarray, law: str | DurationLaw) -> np.ndarray:
    """Md from the time between P and the end of the coda."""
    constant, per_decade, per_km = _DURATION_LAWS[law] if isinstance(law, str) else law.model_dump().values()
    return constant + per_decade * np.log10(duration_s) + per_km * distance_km


def velocity_magnitude(velocity_m_s: np.ndarray, hypocentral_km: np.ndarray) -> np.ndarray:
    """Watanabe's (1971) magnitude from the largest vertical velocity A, in cm/s: 0.85 M - 2.50 = log A + 1.73 log r.

    Beyond 200 km, the right side gains 0.0015 for each further kilometre.

    >>> round(float(velocity_magnitude(np.array(1e-5), np.array(10.0))), 2)
    1.45
    """
    distance_km = np.maximum(hypocentral_km, MIN_DISTANCE_KM)
    path = 1.73 * np.log10(distance_km) + 0.0015 * np.maximum(distance_km - 200, 0)
    return (np.log10(100 * velocity_m_s) + path + 2.50) / 0.85
