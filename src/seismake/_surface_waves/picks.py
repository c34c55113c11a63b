"""What every method hands to the dispersion step: velocities that may or may not lie on a mode."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd


class Reading(NamedTuple):
    """One velocity at one step of the lattice.

    `error` is its sigma as a share of the velocity, and `support` from 0 to 1 how firmly the data single it out.
    The method can be believed, on this array, between the wavenumbers `least_rad_m` and `most_rad_m`.
    """

    method: str
    wave: str
    step: int
    frequency_hz: float
    velocity_m_s: float
    error: float
    support: float
    least_rad_m: float = 0.0
    most_rad_m: float = math.inf
    fits: bool = True


def readings_frame(readings: Iterable[Reading]) -> pd.DataFrame:
    """A table with the right column types even if it is empty."""
    return pd.DataFrame(list(readings), columns=list(Reading._fields)).astype(Reading.__annotations__)
