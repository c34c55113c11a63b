"""Which of a station's channels make one sensor, and which way each points.

The dip in the metadata decides, and the last letter of a code only where there is none. The result is what every
analysis expects: a vertical called Z that counts upwards, and horizontals called N and E or 1 and 2.
"""

import itertools
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from seismake.signal._records.record import component, direction_letter, sensor, with_component

#: SEED's bound for the letters Z, N and E. An axis that leans further is rotated, if all three are known.
_MAX_TILT_DEG = 5.0
#: Otherwise it serves as it is up to this tilt, at which it has 97% of the wanted motion.
_MAX_UNROTATED_TILT_DEG = 15.0
#: Three axes at right angles span a volume of 1. Below this, rotating them would mostly amplify noise.
_MIN_VOLUME = 0.3
#: The dip of the edges of a cube that stands on a corner, as the axes of an STS-2 or a Trillium do (Galperin).
_GALPERIN_DIP_DEG = -35.264
_TRIADS = ("UVW", "ABC")
_CODED_AZIMUTHS_DEG = {"N": 0.0, "E": 90.0}


class Axis(NamedTuple):
    """A channel over a span of time, as its metadata describe it. The dip is SEED's: -90 up, 0 horizontal."""

    id: str
    span_s: tuple[float, float]
    azimuth_deg: float | None
    dip_deg: float | None
    #: Whether the dip is from the record's own header.
    in_header: bool = False
    #: Equal for channels that stand at one place and depth.
    place: Hashable = None


class Component(NamedTuple):
    """A channel as the analyses see it: a weighted sum of recorded ones, of which the first lends its response."""

    id: str
    weights: dict[str, float]
    azimuth_deg: float | None


class Treatment(Enum):
    """What was done to a sensor, for the user to be told."""

    JOINED = auto()
    RENAMED = auto()
    INVERTED = auto()
    ROTATED = auto()
    GALPERIN_ASSUMED = auto()
    THREE_ASSUMED = auto()
    DIPS_IMPOSSIBLE = auto()
    HEADER_LEFT_OVER = auto()
    HEADER_CONTRADICTS = auto()
    OBLIQUE = auto()
    SURPLUS = auto()


#: The sensors or channels that got each treatment.
Log = dict[Treatment, set[str]]


def find_components(axes: Sequence[Axis], log: Log) -> list[Component]:
    """The components of one station's channels of ground motion, in a span in which no metadata change."""
    found = []
    for own in _sensors(axes):
        name = sensor(min(own, key=lambda axis: (not _is_vertical(axis), axis.id)).id)
        if len({sensor(axis.id) for axis in own}) > 1:
            log[Treatment.JOINED].add(" + ".join(axis.id for axis in own))
        found += _components(name, _trusted(name, own, log), log)
    return found


def _sensors(axes: Sequence[Axis]) -> Iterator[list[Axis]]:
    """Channels by sensor. Some networks give each component a location code; those that fit together are joined."""
    coded: dict[str, list[Axis]] = defaultdict(list)
    for axis in sorted(axes, key=lambda axis: axis.id):
        coded[sensor(axis.id)].append(axis)
    partial: dict[Hashable, list[list[Axis]]] = defaultdict(list)
    for name, own in coded.items():
        if len(own) < 3:
            partial[name.rpartition(".")[2], own[0].place].append(own)
        else:
            yield own
    for parts in partial.values():
        joined = list(itertools.chain(*parts))
        ways = {"Z" if _is_vertical(axis) else (direction_letter(axis.id), axis.azimuth_deg) for axis in joined}
        yield from [joined] if len(joined) <= 3 and (len(ways) == len(joined) or _triad(joined)) else parts


def _is_vertical(axis: Axis) -> bool:
    return component(axis.id) == "Z" if axis.dip_deg is None else abs(axis.dip_deg) > 45


def _tilt_deg(axis: Axis) -> float:
    """From the vertical or the horizontal, whichever is nearer."""
    return 45 - abs(abs(axis.dip_deg or 0) - 45)


def _triad(axes: Sequence[Axis]) -> list[Axis]:
    """The three channels whose letters are those of a triaxial sensor, if there are any."""
    by_letter = {direction_letter(axis.id): axis for axis in axes}
    return next(([by_letter[letter] for letter in triad] for triad in _TRIADS if set(triad) <= by_letter.keys()), [])


def _trusted(name: str, axes: list[Axis], log: Log) -> list[Axis]:
    """Without directions that cannot be true of the sensor, so that the codes decide."""
    level = [axis for axis in axes if axis.dip_deg is not None and _tilt_deg(axis) <= _MAX_UNROTATED_TILT_DEG]
    upright = [axis for axis in level if _is_vertical(axis)]
    flat = [axis for axis in level if not _is_vertical(axis)]
    coded_flat = [axis for axis in upright if component(axis.id) != "Z"]
    coded_up = [axis for axis in flat if component(axis.id) == "Z"]
    # Writers leave zeros where they know nothing: all horizontal in StationXML, all vertical in SAC.
    unset = [axis for axis in coded_up if len(flat) >= 3 or (direction_letter(axis.id) == "Z" and not axis.azimuth_deg)]
    if (len(upright) > 1 and coded_flat) or (unset and not upright):
        log[Treatment.DIPS_IMPOSSIBLE].add(name)
        return [axis._replace(dip_deg=None) for axis in axes]
    # Programs that rotate records change the codes and leave the other fields of the header as they were.
    if any(axis.in_header and direction_letter(axis.id) in ("Z", "N", "E") for axis in coded_flat + coded_up):
        log[Treatment.HEADER_LEFT_OVER if _was_rotated(axes) else Treatment.HEADER_CONTRADICTS].add(name)
        return [axis._replace(azimuth_deg=None, dip_deg=None) if axis.in_header else axis for axis in axes]
    return axes


def _was_rotated(axes: list[Axis]) -> bool:
    """Whether channels Z, N and E carry the angles of a sensor that did not face north, as Z, 1 and 2 would.

    Mixed-up codes of a sensor that was never rotated would come with azimuths of 0 and 90 degrees.
    """
    azimuths_deg = [axis.azimuth_deg or 0 for axis in axes if not _is_vertical(axis)]
    askew = [45 - abs(azimuth_deg % 90 - 45) > _MAX_TILT_DEG for azimuth_deg in azimuths_deg]
    return sorted(direction_letter(axis.id) for axis in axes) == ["E", "N", "Z"] and askew == [True, True]


def _components(name: str, axes: list[Axis], log: Log) -> list[Component]:
    triad = _triad(axes)
    if not triad and len(axes) == 3 and any(_tilt_deg(axis) > _MAX_TILT_DEG for axis in axes):
        triad = axes
    others = [axis for axis in axes if axis not in triad]
    if triad and any(_is_vertical(axis) and _overlap(axis, triad[0]) for axis in others):
        log[Treatment.SURPLUS].update(axis.id for axis in triad)
        return _named(name, others, log)
    if rotated := _rotated(name, triad, log):
        return rotated + _named(name, others, log)
    return _named(name, axes, log)


def _overlap(first: Axis, second: Axis) -> bool:
    return first.span_s[0] < second.span_s[1] and second.span_s[0] < first.span_s[1]


def _rotated(name: str, triad: list[Axis], log: Log) -> list[Component]:
    """Up, north and east from three axes that lean; nothing if they do not, or if their directions are not known."""
    if not triad or all(axis.dip_deg is not None and _tilt_deg(axis) <= _MAX_TILT_DEG for axis in triad):
        return []
    # The azimuth of a plumb axis is of no account.
    azimuths_deg = [
        _CODED_AZIMUTHS_DEG.get(direction_letter(axis.id), 0 if abs(axis.dip_deg or 0) == 90 else None)
        if axis.azimuth_deg is None
        else axis.azimuth_deg
        for axis in triad
    ]
    dips_deg = [axis.dip_deg for axis in triad]
    vectors = _unit_vectors(azimuths_deg, dips_deg)
    if np.isfinite(vectors).all() and abs(np.linalg.det(vectors)) >= _MIN_VOLUME:
        outputs, treatment = {"Z": None, **_CODED_AZIMUTHS_DEG}, Treatment.ROTATED
    elif _triad(triad) and all(
        abs(abs(dip or _GALPERIN_DIP_DEG) + _GALPERIN_DIP_DEG) < _MAX_TILT_DEG for dip in dips_deg
    ):
        # Makers differ in where U points and in the order of V and W, which leaves the vertical the same.
        vectors = _unit_vectors([0, 120, 240], [dip or _GALPERIN_DIP_DEG for dip in dips_deg])
        outputs, treatment = dict.fromkeys("Z12"), Treatment.GALPERIN_ASSUMED
    else:
        return []
    log[treatment].add(name)
    ids = [axis.id for axis in triad]
    return [
        Component(with_component(name, letter), dict(zip(ids, row.round(9).tolist(), strict=True)), azimuth_deg)
        for (letter, azimuth_deg), row in zip(outputs.items(), np.linalg.inv(vectors), strict=True)
    ]


def _unit_vectors(azimuths_deg: Sequence[float | None], dips_deg: Sequence[float | None]) -> np.ndarray:
    """A row of up, north and east for each axis, with NaN where a direction is not known."""
    azimuth, dip = np.radians(np.array([azimuths_deg, dips_deg], float))
    return np.column_stack([-np.sin(dip), np.cos(dip) * np.cos(azimuth), np.cos(dip) * np.sin(azimuth)])


def _named(name: str, axes: list[Axis], log: Log) -> list[Component]:
    """Each axis as a component of its own."""
    # U or V alone is a vertical in Japan and Italy, but two of the three letters are the rest of a triaxial sensor.
    rest = [axis for axis in axes if axis.dip_deg is None and direction_letter(axis.id) in ("U", "V", "W")]
    oblique = [axis for axis in axes if _tilt_deg(axis) > _MAX_UNROTATED_TILT_DEG] + rest * (len(rest) > 1)
    log[Treatment.OBLIQUE].update(axis.id for axis in oblique)
    axes = [axis for axis in axes if axis not in oblique]
    unknown = [axis for axis in axes if axis.dip_deg is None and not component(axis.id)]
    horizontals = [axis for axis in axes if not _is_vertical(axis) and axis not in unknown]
    return [
        *_verticals(name, [axis for axis in axes if _is_vertical(axis)], log),
        *_horizontals(name, horizontals, log),
        *(Component(axis.id, {axis.id: 1.0}, axis.azimuth_deg) for axis in unknown),
    ]


def _verticals(name: str, axes: list[Axis], log: Log) -> Iterator[Component]:
    """One at any time, and first the one called Z."""
    kept: list[Axis] = []
    for axis in sorted(axes, key=lambda axis: (direction_letter(axis.id) != "Z", axis.dip_deg is None)):
        if any(_overlap(axis, other) for other in kept):
            log[Treatment.SURPLUS].add(axis.id)
            continue
        kept.append(axis)
        sign = -1.0 if (axis.dip_deg or 0) > 0 else 1.0
        if sign < 0:
            log[Treatment.INVERTED].add(axis.id)
        if axis.dip_deg is None and direction_letter(axis.id) == "3":
            log[Treatment.THREE_ASSUMED].add(axis.id)
        yield _as(axis, name, None if component(axis.id) == "Z" else "Z", log, sign)._replace(azimuth_deg=None)


def _horizontals(name: str, axes: list[Axis], log: Log) -> list[Component]:
    """Under their own codes if those are a horizontal's; else N is the one that points nearer to north or south."""
    coded = {component(axis.id): axis for axis in axes if component(axis.id) not in ("Z", "")}
    if len(coded) == len(axes) or len(coded) >= 2:
        log[Treatment.SURPLUS].update(axis.id for axis in axes if axis not in coded.values())
        return [_as(axis, name, None, log) for axis in coded.values()]
    log[Treatment.SURPLUS].update(axis.id for axis in axes[2:])
    pair, letters = axes[:2], "12"
    if all(axis.azimuth_deg is not None for axis in pair):
        pair.sort(key=_from_north_deg)
        letters = "E" if len(pair) == 1 and _from_north_deg(pair[0]) > 45 else "NE"
    return [_as(axis, name, letter, log) for axis, letter in zip(pair, letters, strict=False)]


def _from_north_deg(axis: Axis) -> float:
    return abs(((axis.azimuth_deg or 0) + 90) % 180 - 90)


def _as(axis: Axis, name: str, letter: str | None, log: Log, sign: float = 1.0) -> Component:
    """An axis as a component of the sensor `name`, under a new letter if one is given."""
    channel_id = f"{name.rpartition('.')[0]}.{axis.id.rpartition('.')[2]}"
    if letter and letter != component(axis.id):
        channel_id = with_component(channel_id, letter)
        log[Treatment.RENAMED].add(f"{axis.id} as {channel_id.rpartition('.')[2]}")
    return Component(channel_id, {axis.id: sign}, axis.azimuth_deg)
