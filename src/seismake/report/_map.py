"""A map of sites for a page, laid out in shares of its width and height so that its text keeps its size on a phone."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

#: The length of a degree of latitude, to within the 0.5% by which it varies.
_DEGREE_M = 111_200.0
#: The map of one site is this high, about a neighbourhood.
_MIN_SPAN_DEG = 0.004
#: Width over height.
_ASPECT = 1.6
#: The map is this much wider than its sites, which leaves room for their names.
_MARGIN = 1.35
#: Nearer to a pole, the meridians would be drawn on top of one another.
_MAX_LATITUDE_DEG = 85.0
#: The map's widths on a desk and on a phone, for which names are kept clear of one another.
_WIDTHS_PX = (760, 330)
#: The room that a letter of a name takes.
_LETTER_PX = (7, 14)
#: A name's offsets from its site and its alignment, in the order in which they are tried.
_SIDES = ((10, 4, "start"), (-10, 4, "end"), (0, -11, "middle"), (0, 20, "middle"))

Box = tuple[float, float, float, float]


class Mark(NamedTuple):
    """A place on the map. One without a name is a small dot. `kind` is a class of the style sheet."""

    latitude: float
    longitude: float
    name: str
    title: str
    link: str
    kind: str


def map_layout(marks: Sequence[Mark]) -> dict[str, Any]:
    """What `map.html` draws: an equirectangular map, true to scale along its middle, in per cent from its top left."""
    latitude, longitude = np.array([mark[:2] for mark in marks]).T
    longitude = _unwrapped(longitude)
    north, east = (latitude.min() + latitude.max()) / 2, (longitude.min() + longitude.max()) / 2
    shrink = math.cos(math.radians(min(abs(north), _MAX_LATITUDE_DEG)))
    height_deg = max(_MARGIN * max(np.ptp(latitude), np.ptp(longitude) * shrink / _ASPECT), _MIN_SPAN_DEG)
    width_deg = height_deg * _ASPECT / shrink
    x, y = 50 + 100 * (longitude - east) / width_deg, 50 - 100 * (latitude - north) / height_deg
    width_m = height_deg * _ASPECT * _DEGREE_M
    bar_m = _round_below(width_m / 4)
    return {
        "aspect": _ASPECT,
        "marks": [
            {"mark": mark, "x": round(each_x, 2), "y": round(each_y, 2), "label": label}
            for mark, each_x, each_y, label in zip(marks, x.tolist(), y.tolist(), _labels(marks, x, y), strict=True)
        ],
        "parallels": [
            (round(100 - at, 2), _degrees(value, "NS")) for at, value in _grid(north, height_deg) if abs(value) <= 90
        ],
        "meridians": [(at, _degrees((value + 180) % 360 - 180, "EW")) for at, value in _grid(east, width_deg)],
        "bar": (round(100 * bar_m / width_m, 2), f"{bar_m / 1000:g} km" if bar_m >= 1000 else f"{bar_m:g} m"),
    }


def _unwrapped(longitude: np.ndarray) -> np.ndarray:
    """Cut at the widest gap, so that sites on both sides of 180° stay neighbours.

    >>> _unwrapped(np.array([179.0, -179.0])).tolist()
    [179.0, 181.0]
    """
    ordered = np.sort(longitude % 360)
    first = ordered[np.diff(ordered, prepend=ordered[-1] - 360).argmax()]
    return first + (longitude % 360 - first) % 360


def _round_below(value: float) -> float:
    power = 10.0 ** math.floor(math.log10(value))
    return power * max(step for step in (1, 2, 5) if step * power <= value * (1 + 1e-9))


def _grid(middle_deg: float, span_deg: float) -> list[tuple[float, float]]:
    """Up to four round values, away from the edges, each with its place in per cent."""
    step_deg = _round_below(span_deg / 2)
    first, last = math.ceil((middle_deg - 0.38 * span_deg) / step_deg), (middle_deg + 0.38 * span_deg) // step_deg
    values = [number * step_deg for number in range(first, int(last) + 1)]
    return [(round(50 + 100 * (value - middle_deg) / span_deg, 2), value) for value in values]


def _degrees(value: float, sides: str) -> str:
    return f"{round(abs(value), 6):.9g}°{sides[bool(value < 0)]}"


def _labels(marks: Sequence[Mark], x: np.ndarray, y: np.ndarray) -> list[dict[str, Any] | None]:
    """Each name on the first side where it covers nothing on a desk; `wide` if on a phone it would."""
    named = [index for index, mark in enumerate(marks) if mark.name]
    at = {width: np.column_stack([x, y / _ASPECT]) * width / 100 for width in _WIDTHS_PX}
    taken: dict[int, list[Box]] = {
        width: [(left - 6, top - 6, left + 6, top + 6) for left, top in at[width][named].tolist()] for width in at
    }
    labels: list[dict[str, Any] | None] = [None] * len(marks)
    for index in named:
        choices = []
        for side in _SIDES:
            boxes = {width: _box(marks[index].name, at[width][index], side) for width in at}
            free = {width: box for width, box in boxes.items() if _is_free(box, taken[width], width)}
            choices += [(side, free)] * (_WIDTHS_PX[0] in free)
        if choices:
            side, free = max(choices, key=lambda choice: len(choice[1]))
            labels[index] = {"dx": side[0], "dy": side[1], "anchor": side[2], "wide": len(free) < len(at)}
            for width, box in free.items():
                taken[width].append(box)
    return labels


def _box(name: str, place_px: np.ndarray, side: tuple[int, int, str]) -> Box:
    length_px = _LETTER_PX[0] * len(name)
    left = place_px[0] + side[0] - length_px * {"start": 0, "middle": 0.5, "end": 1}[side[2]]
    bottom = place_px[1] + side[1] + 3
    return left, bottom - _LETTER_PX[1], left + length_px, bottom


def _is_free(box: Box, taken: list[Box], width_px: int) -> bool:
    left, top, right, bottom = box
    apart = (right <= other[0] or bottom <= other[1] or left >= other[2] or top >= other[3] for other in taken)
    return left >= 0 and right <= width_px and all(apart)
