"""The entries of `bands` that have velocities: boxes, as they are dragged over the report's plots.

A ridge's number is nowhere to be seen on a plot, and need not be the mode that the models give it. So a box names no
ridge: it takes the points of the combined curves that lie in it, each with all its picks.
"""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from seismake._surface_waves.table import LIMITS, TRIMMED, UNCLEAR
from seismake.microtremor._step_settings import Band
from seismake.signal._spectral.frequency_grid import grid_hz

#: What tells one pick from another.
PICK_KEYS = ["wave", "method", "array", "step", "velocity_m_s"]
#: The reasons of the picks that lie on a curve, best first.
_ON_CURVE = ("", UNCLEAR, TRIMMED)
#: What the models said of a pick, which no longer holds once it is given another mode.
_OF_MODELS = ["mode_probability", "mode_share", "blend_error"]


def best_reason(picks: pd.DataFrame | dict[str, np.ndarray]) -> str:
    """The reason of those among a mode's picks at one frequency that make its combined point."""
    reasons = np.asarray(picks["reason"])
    return str(next((each for each in _ON_CURVE if each in reasons), reasons[np.nanargmin(picks["error"])]))


def among(rows: pd.DataFrame, others: pd.DataFrame, keys: list[str]) -> np.ndarray:
    """Which rows have the keys of one of the others."""
    return pd.MultiIndex.from_frame(rows[keys]).isin(pd.MultiIndex.from_frame(others[keys]))


def note_entry(points: pd.DataFrame, rows: pd.Index, number: int) -> None:
    """Keep with some picks that an entry of `bands` matches them."""
    points.loc[rows, "entries"] = points.loc[rows, "entries"].map(frozenset([number]).union)


def apply_boxes(
    points: pd.DataFrame,
    bands: Sequence[Band],
    combine: Callable[[pd.DataFrame], pd.DataFrame],
    spare: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """The named picks after each box in turn.

    `combine` gives the combined points of some picks. `spare` are sound picks, named or not: a box that states a mode
    takes those in it at the frequencies where it holds no point.
    """
    points = points.copy()
    for number, box in enumerate(bands, 1):
        if not box.is_box:
            continue
        combined = combine(points[_beside(points, box)])
        inside = among(points, combined[_inside(combined, box)], ["wave", "mode", "step"])
        groups = [group.index for _, group in points[inside].groupby(["mode", "step"])]
        if spare is not None and box.use and box.as_mode is not None:
            taken = among(spare, points[points["reason"].isin(_ON_CURVE)], PICK_KEYS)
            free = spare[_inside(spare, box) & ~taken & ~spare["step"].isin(points.loc[inside, "step"])]
            free = free.sort_values("weight", kind="stable").drop_duplicates(["array", "method", "step"], keep="last")
            free.index = pd.RangeIndex(len(free)) + max(points.index, default=0) + 1
            points = pd.concat([points[~among(points, free, PICK_KEYS)], free]) if len(free) else points
            groups += [group.index for _, group in free.groupby("step")]
        for rows in groups:
            note_entry(points, rows, number)
            _decide(points, points.loc[rows], box)
    return points


def _beside(points: pd.DataFrame, box: Band) -> pd.Series:
    frequency_hz = grid_hz(points["step"].to_numpy())
    return (points["wave"] == box.wave) & (frequency_hz >= (box.min_hz or 0)) & (frequency_hz <= (box.max_hz or np.inf))


def _inside(points: pd.DataFrame, box: Band) -> pd.Series:
    return _beside(points, box) & points["velocity_m_s"].between(box.min_m_s or 0, box.max_m_s or np.inf)


def _decide(points: pd.DataFrame, group: pd.DataFrame, box: Band) -> None:
    """Change, in place, the picks of one combined point."""
    reason = best_reason(group)
    if not box.use:
        points.loc[group.index[group["reason"].isin(_ON_CURVE)], ["reason", "stated"]] = TRIMMED, True
    elif box.accept or reason not in LIMITS:
        used = group.index[group["reason"] == reason]
        points.loc[used, ["reason", "stated"]] = "", True
        points.loc[used, "accepting"] |= box.accept
        if reason in LIMITS:
            points.loc[used, "waived"] = reason
        if box.as_mode not in (None, group["mode"].iloc[0]):
            points.loc[group.index, "mode"] = box.as_mode
            points.loc[group.index, points.columns.intersection(_OF_MODELS)] = np.nan
