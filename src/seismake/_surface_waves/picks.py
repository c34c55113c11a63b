"""What every method hands to the dispersion step: velocities that may or may not lie on a mode."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd

#: A pick is of use up to this `direction_error`. Beyond, the odds of a wave that crosses the line rule its velocity.
MAX_DIRECTION_ERROR = 0.2


class DispersionPick(NamedTuple):
    """One phase velocity at one step of the frequency grid.

    `error` is its sigma as a share of the velocity, and `weight`, from 0 to 1, how firmly the data single it out.
    The method is valid, on this array, between the wavenumbers `min_rad_m` and `max_rad_m`.
    `direction_error` is the part of `error` that comes of a layout's not knowing where the noise comes from.
    """

    method: str
    wave: str
    step: int
    frequency_hz: float
    velocity_m_s: float
    error: float
    weight: float
    min_rad_m: float = 0.0
    max_rad_m: float = math.inf
    fits: bool = True
    direction_error: float = 0.0


def picks_frame(picks: Iterable[DispersionPick]) -> pd.DataFrame:
    """A table with the right column types even if it is empty."""
    return pd.DataFrame(list(picks), columns=list(DispersionPick._fields)).astype(DispersionPick.__annotations__)
