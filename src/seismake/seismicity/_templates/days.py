"""A searched day as it is stored, and the days together: their thresholds, and what the reversed templates found."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from seismake._core.findings import warn
from seismake._core.names import some
from seismake.seismicity._templates.choose import Template
from seismake.seismicity._templates.merge import Day

#: The scores at which the fits above them are counted, for the report.
_SCORES = np.r_[np.arange(5, 10, 0.1), np.geomspace(10, 100, 41)]
#: With more than this share of the catalogue outside the searched time, its small events are too few for its large.
_MAX_UNSEARCHED_SHARE = 0.2


def stored_day(day: Day, spans_s: Sequence[tuple[float, float]]) -> xr.Dataset:
    """The detections, the spans that were searched, and the threshold."""
    expected, used, n_reversed = day.threshold
    start_s, end_s = np.reshape(spans_s, (-1, 2)).T
    counts = {"n_forward": day.scores, "n_backward": day.reversed_scores}
    stored = day.found.to_dataset().assign(start_time_s=("span", start_s), end_time_s=("span", end_s))
    stored = stored.assign({name: ("level", (own[:, None] >= _SCORES).sum(axis=0)) for name, own in counts.items()})
    return stored.assign_attrs(expected=expected, used=used, n_reversed=n_reversed, chances_hz=day.chances_hz)


def search_overview(
    days: dict[str, xr.Dataset], templates: Sequence[Template], events_s: np.ndarray, false_per_day: float
) -> xr.Dataset:
    """A row for each day, and the counts above each score. `events_s` are the times of the catalogue's events."""
    rows = [
        {"day": name, "searched_s": float((day["end_time_s"] - day["start_time_s"]).sum())}
        | {"n_detections": day.sizes["place"], "threshold": day.attrs["used"]}
        | {"stated_threshold": day.attrs["expected"], "n_reversed": day.attrs["n_reversed"]}
        for name, day in days.items()
    ]
    table = pd.DataFrame(rows)
    if raised := table.loc[table["threshold"] > table["stated_threshold"], "day"].tolist():
        message = (
            f"On {len(raised)} of {len(table)} days the time-reversed templates fit the records better than "
            f"{false_per_day:g} false detections a day allow, so the threshold was raised, from "
            f"{table['stated_threshold'].max():.1f} to at most {table['threshold'].max():.1f}: {some(raised)}. Fewer "
            "small events are found on those days."
        )
        warn("threshold_raised", message, raised)
    edges_s = np.sort(
        [time_s for day in days.values() for time_s in (*day["start_time_s"].data, *day["end_time_s"].data)]
    )
    outside = int((np.searchsorted(edges_s, events_s, side="right") % 2 == 0).sum())
    if templates and outside > _MAX_UNSEARCHED_SHARE * len(events_s):
        message = (
            f"{outside} of the catalogue's {len(events_s)} events lie outside the records that were searched. Counts "
            "rise where there are records, and the b-value mixes two levels of completeness. Set `start` and `end` to "
            "the time of the records."
        )
        warn("search_partial", message, ["templates"], "doubt")
    variables = {name: ("row", table[name].to_numpy(str if name == "day" else None)) for name in table}
    variables |= {name: ("score", sum(day[name].data for day in days.values())) for name in ("n_forward", "n_backward")}
    chances = sum(
        day.attrs["chances_hz"] * span_s for day, span_s in zip(days.values(), table["searched_s"], strict=True)
    )
    channels = " ".join(sorted({name for each in templates for name in each.windows.table["channel"]}))
    return xr.Dataset(
        variables, {"score": _SCORES}, {"chances": chances, "n_templates": len(templates), "channels": channels}
    )
