"""What the fundamental Rayleigh mode's phase velocity can be anywhere on Earth."""

import numpy as np
from numpy.typing import ArrayLike

# These round figures resolve the 2π ambiguity and reject nonsense; no measurement is pulled towards them.
#: The range that `Periods` allows, with most nodes where the curve is steepest.
_PERIOD_S = (1, 5, 10, 20, 30, 40, 60, 100, 150, 200, 300)
#: Low enough for sedimentary basins and plateaus.
_LOW_KM_S = (0.5, 1.6, 2.2, 2.7, 2.9, 3.1, 3.3, 3.55, 3.8, 4.1, 4.8)
#: An ordinary continent.
_TYPICAL_KM_S = (2.2, 3.0, 3.2, 3.55, 3.75, 3.87, 3.97, 4.09, 4.3, 4.57, 5.28)
#: High enough for shields and old ocean floor.
_HIGH_KM_S = (3.8, 4.0, 4.15, 4.3, 4.4, 4.5, 4.6, 4.7, 4.85, 5.1, 5.8)
#: The plausible range is this many standard deviations wide.
_RANGE_SIGMAS = 7.0
#: Phases are unwrapped from this period or a longer one down: there a wavelength of 400 km spans most networks.
UNWRAP_FROM_S = 100.0


def typical_km_s(period_s: ArrayLike) -> np.ndarray:
    """The phase velocity of an ordinary continent."""
    return _at(period_s, _TYPICAL_KM_S)


def plausible_km_s(period_s: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """The lowest and the highest phase velocity to believe."""
    return _at(period_s, _LOW_KM_S), _at(period_s, _HIGH_KM_S)


def relative_spread(period_s: float) -> float:
    """The standard deviation of the velocity's logarithm from place to place."""
    low, high = plausible_km_s(period_s)
    return float(np.log(high / low)) / _RANGE_SIGMAS


def _at(period_s: ArrayLike, values: tuple[float, ...]) -> np.ndarray:
    return np.interp(np.log(period_s), np.log(_PERIOD_S), values)
