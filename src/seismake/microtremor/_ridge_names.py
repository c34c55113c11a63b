"""Dispersion picks named as modes by the order of their ridges: the plain rule, for where no models say."""

import numpy as np
import pandas as pd

from seismake._surface_waves.mode_jumps import mode_jump_steps
from seismake._surface_waves.picks import MAX_DIRECTION_ERROR
from seismake._surface_waves.ridges import Ridge, find_ridges
from seismake._surface_waves.table import ABOVE_BAND, BELOW_BAND, NO_DIRECTION, OFF_RIDGE, POOR_FIT, UNCERTAIN, UNCLEAR
from seismake.microtremor._step_settings import DispersionSettings
from seismake.signal._spectral.frequency_grid import STEPS_PER_OCTAVE

#: A pick belongs to a ridge within this share of it plus twice its error: about half the distance between modes.
_RIDGE_TOLERANCE = 0.07
#: However large its error, a pick further off than this share is more likely of another mode.
_MAX_RIDGE_TOLERANCE = 0.22
#: A pick with over this many times the wavelength that the rings give is an alias; errors alone do not reach so far.
_MIN_ALIAS_RATIO = 1.5


def own_reasons(picks: pd.DataFrame, settings: DispersionSettings) -> np.ndarray:
    """Why each of one wave's picks is not usable whatever its mode, or an empty text."""
    outside = _band_reason(picks, picks["velocity_m_s"].to_numpy())
    undirected = picks["direction_error"] > max(MAX_DIRECTION_ERROR, settings.max_error)
    uncertain = picks["error"] ** 2 - picks["direction_error"] ** 2 > settings.max_error**2
    return np.select(
        [outside != "", _aliases(picks, settings), ~picks["fits"], undirected, uncertain],
        [outside, ABOVE_BAND, POOR_FIT, NO_DIRECTION, UNCERTAIN],
        "",
    )


def name_by_ridges(picks: pd.DataFrame, settings: DispersionSettings) -> pd.DataFrame:
    """One wave's picks, which have their own `reason`, with their `mode` and whatever else keeps them from use.

    `between` marks the picks on ridges, and `ruling_m_s` is the slowest ridge's velocity.
    """
    points = picks.assign(mode=0, ridge=-1, on_grid_m_s=picks["velocity_m_s"], ruling_m_s=np.nan)
    ridges = find_ridges(points[points["reason"] == ""])
    wave = picks["wave"].iloc[0]
    # Forces at the surface excite all Love overtones about alike, so the strongest need not be the first.
    overtones = settings.higher_modes == "clear" and wave == "rayleigh"
    for number, ridge in enumerate(ridges):
        _assign_to_ridge(points, ridge, number, ridge.clear and (ridge.mode == 0 or overtones))
    fundamental = (points["ridge"] == 0) & (points["reason"] == "")
    points.loc[fundamental & points["step"].isin(mode_jump_steps(points[fundamental], wave)), "reason"] = UNCLEAR
    rest = points["ridge"] < 0
    if ridges:
        points["ruling_m_s"] = np.exp(ridges[0].at(points["step"].to_numpy()))
        # An alias has a wavelength within the band: it is the true wave that lies beyond it.
        expected = _band_reason(points, points["ruling_m_s"].to_numpy())
        points["reason"] = np.where(rest & (expected != ""), expected, points["reason"])
    points.loc[rest & (points["reason"] == ""), "reason"] = OFF_RIDGE
    return points.assign(between=~rest)


def _band_reason(picks: pd.DataFrame, velocity_m_s: np.ndarray) -> np.ndarray:
    wavenumber = 2 * np.pi * picks["frequency_hz"] / velocity_m_s
    outside = [wavenumber < picks["min_rad_m"], wavenumber > picks["max_rad_m"]]
    return np.select(outside, [BELOW_BAND, ABOVE_BAND], "")


def _aliases(picks: pd.DataFrame, settings: DispersionSettings) -> np.ndarray:
    """Picks of long waves above a frequency at which the zeros of an array's rings are past its aliasing limit.

    On a few sensors, aliases can form a longer and stronger ridge than the true wave does.
    """
    frequency_hz, found = picks["frequency_hz"].to_numpy(), np.zeros(len(picks), bool)
    wavenumber = 2 * np.pi * frequency_hz / picks["velocity_m_s"].to_numpy()
    from_rings = (picks["method"] == "spac_extrema") & (picks["error"] <= settings.max_error)
    for rows in picks.groupby("array").indices.values():
        for row in rows[from_rings.to_numpy()[rows] & (wavenumber[rows] > picks["max_rad_m"].iloc[rows].min())]:
            found[rows] |= (frequency_hz[rows] > frequency_hz[row]) & (
                wavenumber[rows] < wavenumber[row] / _MIN_ALIAS_RATIO
            )
    return found


def _assign_to_ridge(points: pd.DataFrame, ridge: Ridge, number: int, clear: bool) -> None:
    """Give a ridge each method's nearest pick at each frequency."""
    steps = points["step"].to_numpy()
    guide = ridge.at(STEPS_PER_OCTAVE * np.log2(points["frequency_hz"].to_numpy()))
    miss = abs(np.log(points["velocity_m_s"]) - guide)
    near = (
        ridge.passes(steps)
        & (miss <= np.minimum(_RIDGE_TOLERANCE + 2 * points["error"], _MAX_RIDGE_TOLERANCE))
        & (points["ridge"] < 0)
    )
    if ridge.mode > 0:
        near &= points["method"] != "spac_extrema"
    nearest = points[near].assign(miss=miss).sort_values("miss", kind="stable")
    rows = nearest.index[~nearest.duplicated(["array", "method", "step"]) | (nearest["method"] == "spac_extrema")]
    # A pick that errs into the band must not count as within it, so the ridge's own wavelength is tested too.
    reason = pd.Series(_band_reason(points, np.exp(guide)), points.index).where(
        points["reason"] == "", points["reason"]
    )
    points.loc[rows, "reason"] = reason[rows].replace("", "" if clear else UNCLEAR)
    points.loc[rows, ["mode", "ridge"]] = ridge.mode, number
    points.loc[rows, "on_grid_m_s"] = (points["velocity_m_s"] * np.exp(ridge.at(steps) - guide))[rows]
