"""Which way each sensor's horizontals point on a day, and which of them cannot be used."""

from dataclasses import dataclass, field

import numpy as np

from seismake._stats.angles import wrap_deg
from seismake.microtremor._array.health import Fault, incoherent_horizontals
from seismake.microtremor._array.north import rayleigh_north
from seismake.microtremor._array.turns import Turns, relative_turns, rotations, turned
from seismake.microtremor._step_settings import SensorSettings

#: Rayleigh waves overrule the stated azimuths only by this many of their standard errors beyond `max_turn_deg`.
_MIN_SIGMAS = 3


@dataclass
class Orientation:
    """Each sensor's turn, clockwise from what was stated or assumed; NaN where its horizontals stay as they are.

    `north` is what the turns count from: the `stated` azimuths; `rayleigh` waves; those waves where they have
    `overruled` the stated azimuths; or the direction that most sensors share, `assumed` to be north.
    """

    turn_deg: np.ndarray
    doubt_deg: np.ndarray
    mirrored: np.ndarray
    north: str = ""
    faults: dict[int, Fault] = field(default_factory=dict)

    def rotations(self) -> np.ndarray:
        """Of shape (sensor, 2, 2): from each sensor's horizontals to north and east."""
        return rotations(np.nan_to_num(self.turn_deg), self.mirrored)


def orient(
    coherency: np.ndarray,
    frequency_hz: np.ndarray,
    position_m: np.ndarray,
    use: np.ndarray,
    stated: np.ndarray,
    kept: np.ndarray,
    settings: SensorSettings,
) -> Orientation:
    """The orientation of the sensors in `use`, from coherency of shape (frequency, ZNE, sensor, ZNE, sensor).

    A sensor whose azimuth is `stated` is turned only if the records put it beyond `max_turn_deg`, and never if it is
    `kept`. Any other is turned as the records say, or left out if they do not.
    """
    found = Orientation(np.full(len(use), np.nan), np.full(len(use), np.nan), np.zeros(len(use), bool))
    sensors = np.flatnonzero(use)
    if len(sensors) < 3 or not coherency.any() or not np.isfinite(position_m).all():
        found.faults = {int(sensor): Fault("unoriented") for sensor in np.flatnonzero(use & ~stated & ~kept)}
        return found
    coherency, position_m = _among(coherency, sensors), position_m[sensors]
    stated, kept = stated[sensors], kept[sensors]
    turns, found.north = _from_north(relative_turns(coherency), coherency, frequency_hz, position_m, stated, settings)
    fixed = turns.fixed & bool(found.north)
    wrong = turns.mirrored | (abs(turns.angle_deg) > np.maximum(settings.max_turn_deg, turns.doubt_deg))
    moved = fixed & (~stated | ((wrong | (found.north == "overruled")) & ~kept))
    found.turn_deg[sensors[moved]], found.doubt_deg[sensors[moved]] = turns.angle_deg[moved], turns.doubt_deg[moved]
    found.mirrored[sensors[moved]] = turns.mirrored[moved]

    lost = ~fixed & (~stated | (found.north == "overruled"))
    if not found.north:
        # Stated azimuths that the records show to be at odds, with nothing to say which of them is right.
        lost |= turns.fixed & wrong.any()
    found.faults = {int(sensor): Fault("unoriented") for sensor in sensors[lost & ~kept]}
    aligned = turned(coherency, turns.rotations())
    for sensor in sensors[incoherent_horizontals(aligned, position_m, settings) & ~kept]:
        found.faults[int(sensor)] = Fault("horizontals incoherent")
        found.turn_deg[sensor], found.mirrored[sensor] = np.nan, False
    return found


def _among(coherency: np.ndarray, sensors: np.ndarray) -> np.ndarray:
    return coherency[:, :, sensors][..., sensors]


def _from_north(
    turns: Turns,
    coherency: np.ndarray,
    frequency_hz: np.ndarray,
    position_m: np.ndarray,
    stated: np.ndarray,
    settings: SensorSettings,
) -> tuple[Turns, str]:
    """The turns counted from north, and what fixed it, which is empty if nothing did."""
    if not turns.fixed.any():
        return turns, ""
    voters = stated & turns.fixed if (stated & turns.fixed).any() else turns.fixed
    turns, agreed = _from_commonest(turns, voters, settings.max_turn_deg)
    fixed, by_statement = np.flatnonzero(turns.fixed), agreed and stated[voters].all()
    north = rayleigh_north(_among(turned(coherency, turns.rotations()), fixed), frequency_hz, position_m[fixed])
    if north is None:
        return turns, "stated" if by_statement else "assumed" if agreed else ""
    # Rayleigh waves hardly tell north from south, and no result depends on which it is.
    nearest_deg = wrap_deg(2 * north.angle_deg) / 2
    near = not north.mirrored and abs(nearest_deg) <= settings.max_turn_deg + _MIN_SIGMAS * north.sigma_deg
    if by_statement and near:
        return turns, "stated"
    turns = turns.seen_from(nearest_deg if agreed and near else north.angle_deg, north.mirrored)
    return turns, "overruled" if by_statement else "rayleigh"


def _from_commonest(turns: Turns, voters: np.ndarray, within_deg: float) -> tuple[Turns, bool]:
    """The turns counted from the orientation that most of the voters share, and whether over half of them do."""
    angle_deg, mirrored = turns.angle_deg[voters], turns.mirrored[voters]
    apart_deg = wrap_deg(angle_deg - angle_deg[:, None])
    alike = (abs(apart_deg) <= within_deg) & (mirrored == mirrored[:, None])
    best = alike.sum(axis=1).argmax()
    centre_deg = angle_deg[best] + np.median(apart_deg[best, alike[best]])
    return turns.seen_from(centre_deg, bool(mirrored[best])), bool(2 * alike[best].sum() > len(alike))
