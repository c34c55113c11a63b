"""What `review.js` needs to show values on hover, and to turn a drag over a plot into lines of the campaign file."""

from __future__ import annotations

import base64
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# In an action, these stand for the edges of what was dragged, the mode that was chosen, and the curve's name.
X_MIN = "$x_min"
X_MAX = "$x_max"
Y_MIN = "$y_min"
Y_MAX = "$y_max"
MODE = "$mode"
NAME = "$name"

#: A curve is kept as whole numbers, this many to a factor of e: finer than the three digits that are shown.
_STEPS_PER_E = 2000
#: The whole number that stands for no value.
_MISSING = -32768


class Action(NamedTuple):
    """A button that changes the setting at `key` below the study.

    `value` is added to the list there with `append`, and else gives keys of the group there; None takes a key away.
    `lifts` names a list of stretches in that group, of which those that the drag touches are taken away.
    """

    label: str
    key: tuple[str, ...]
    value: Mapping[str, Any] | Sequence[Any]
    append: bool = False
    lifts: str | None = None


class Points(NamedTuple):
    """Values to show on hover, each with a note. Those with `modes` are picks, which a drag selects."""

    label: str
    x: ArrayLike
    y: ArrayLike
    notes: Sequence[str] = ()
    modes: Sequence[int] = ()
    #: What a pick counts as in a selection, such as "usable".
    states: Sequence[str] = ()


class Plot(NamedTuple):
    """One panel of a figure, with the units of its two axes."""

    axes: Axes
    name: str
    units: tuple[str, str]
    points: Sequence[Points] = ()
    actions: Sequence[Action] = ()


class Curve(NamedTuple):
    """One of many positive curves against frequency, with its bounds, the peaks to mark, and a line about it."""

    name: str
    value: ArrayLike
    low: ArrayLike
    high: ArrayLike
    peaks_hz: Sequence[float] = ()
    note: str = ""


def hv_actions(*key: str, verdicts: bool = False) -> list[Action]:
    """What a drag over an H/V curve can say of the settings at `key`; with `verdicts`, those of a survey's point."""
    band = {"min_hz": X_MIN, "max_hz": X_MAX}
    actions = [
        Action("The peak is here", key, band | ({"accept": None} if verdicts else {}), lifts="trim_hz"),
        Action("Trim", (*key, "trim_hz"), [X_MIN, X_MAX], append=True),
    ]
    if verdicts:
        actions.insert(1, Action("Accept this peak", key, band | {"accept": True}, lifts="trim_hz"))
        actions.append(Action("Reject the point", key, {"accept": False}))
    return actions


def band_points(label: str, x: ArrayLike, y: ArrayLike, low: ArrayLike, high: ArrayLike) -> Points:
    """A curve, with its band for notes."""
    bounds = zip(_short(low, 3), _short(high, 3), strict=True)
    return Points(label, x, y, [f"{least:g} to {most:g}" if least <= most else "" for least, most in bounds])


def describe_plot(plot: Plot) -> dict[str, Any]:
    """Call it once the figure is drawn, as its layout moves the axes. `frame` counts from the image's top left."""
    axes, box = plot.axes, plot.axes.get_position()
    scales = zip((axes.get_xlim(), axes.get_ylim()), (axes.get_xscale(), axes.get_yscale()), plot.units, strict=True)
    x, y = ({"limits": _short(limits), "log": scale == "log", "unit": unit} for limits, scale, unit in scales)
    return {
        "name": plot.name,
        "frame": _short([box.x0, 1 - box.y1, box.width, box.height]),
        "x": x,
        "y": y,
        "points": [_describe_points(points) for points in plot.points],
        "actions": [action._asdict() for action in plot.actions],
    }


def describe_curves(frequency_hz: ArrayLike, curves: Sequence[Curve], actions: Sequence[Action]) -> dict[str, Any]:
    """Curves that the script draws one at a time, packed so that a page of a thousand opens at once."""
    return {
        "frequency_hz": _short(frequency_hz),
        "steps_per_e": _STEPS_PER_E,
        "missing": _MISSING,
        "actions": [action._asdict() for action in actions],
        "curves": [
            {
                "name": curve.name,
                "note": curve.note,
                "peaks_hz": _short([peak_hz for peak_hz in curve.peaks_hz if peak_hz > 0]),
                "values": _packed(np.array([curve.value, curve.low, curve.high], float)),
            }
            for curve in curves
        ],
    }


def _describe_points(points: Points) -> dict[str, Any]:
    x, y = np.asarray(points.x, float), np.asarray(points.y, float)
    known = np.isfinite(x + y)
    given = {"notes": points.notes, "modes": points.modes, "states": points.states}
    others = {name: np.asarray(values)[known].tolist() for name, values in given.items() if len(values)}
    return {"label": points.label, "x": _short(x[known]), "y": _short(y[known])} | others


def _short(values: ArrayLike, digits: int = 5) -> list[float]:
    return [float(f"{value:.{digits}g}") for value in np.ravel(values)]


def _packed(values: np.ndarray) -> str:
    steps = _STEPS_PER_E * np.log(np.where(values > 0, values, np.nan))
    whole = np.nan_to_num(steps.clip(_MISSING + 1, -_MISSING - 1), nan=_MISSING).round().astype("<i2")
    return base64.b64encode(whole.tobytes()).decode()
