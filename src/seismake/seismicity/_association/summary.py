"""What association worked with and what it dropped, and the findings when no earthquake comes of it."""

from collections import Counter
from typing import Any, NotRequired, TypedDict

import pandas as pd

from seismake._core.findings import warn
from seismake.seismicity._association.candidates import CHANCE, DUPLICATE, TELESEISM
from seismake.seismicity._association.network import SearchVolume
from seismake.seismicity._location.settings import MIN_STATIONS

_DROPPED = {
    CHANCE: "could be chance, among so many unassociated picks",
    DUPLICATE: "repeated a larger event's arrivals",
    TELESEISM: "came as one wave from far away, or to all stations at once",
}


class AssociationSummary(TypedDict):
    """The keys of `association` in a study's summary. The limits of the search are there if one was made."""

    n_sites: int
    has_model: bool
    #: How many candidates were dropped, by reason.
    dropped: dict[str, int]
    tolerance_s: NotRequired[float]
    max_depth_km: NotRequired[float]
    min_picks: NotRequired[int]
    min_p_and_s: NotRequired[int]
    #: The `PickSettings`, if there were records.
    pick: NotRequired[dict[str, Any] | None]
    #: Whether the picks came from our picker.
    picked: NotRequired[bool]


def summarise(n_sites: int, has_model: bool, volume: SearchVolume | None, dropped: Counter[str]) -> AssociationSummary:
    """The summary of one search."""
    summary = AssociationSummary(n_sites=n_sites, has_model=has_model, dropped=dict(sorted(dropped.items())))
    if volume:
        summary["tolerance_s"] = round(volume.tolerance_s, 2)
        summary["max_depth_km"] = round(float(volume.high_km[2]), 1)
        summary["min_picks"] = volume.min_picks
        summary["min_p_and_s"] = volume.min_p_and_s
    return summary


def join_summaries(days: list[AssociationSummary]) -> AssociationSummary:
    """That of the day with the most stations, with the dropped candidates of all days."""
    joined = max(days, key=lambda day: day["n_sites"]).copy()
    joined["dropped"] = sum((Counter(day["dropped"]) for day in days), Counter[str]())
    return joined


def dropped_text(summary: AssociationSummary) -> str:
    """A sentence on the candidates that were dropped, if any were."""
    reasons = "; ".join(f"{count} {_DROPPED[reason]}" for reason, count in Counter(summary["dropped"]).most_common())
    return f"Candidate events that were dropped: {reasons}." if reasons else ""


def check_association(picks: pd.DataFrame, summary: AssociationSummary) -> None:
    """If there are picks and none belongs to an earthquake, say why."""
    if picks.empty or (picks["event_id"] != "").any():
        return
    stopped = "The study stopped after the picks: association needs"
    if summary["n_sites"] < MIN_STATIONS:
        message = f"{stopped} {MIN_STATIONS} stations with coordinates, not {summary['n_sites']}. See `stations`."
        warn("stations_too_few", message, ["stations"])
    elif not summary["has_model"]:
        warn("model_missing", f"{stopped} a velocity model. Add `model`; a Vp in km/s will do.", ["model"])
    else:
        message = (
            f"Nothing was found at association: among {len(picks)} picks at {picks['station'].nunique()} stations, no "
            f"{summary['min_picks']} fit one earthquake to {summary['tolerance_s']:g} s, down to "
            f"{summary['max_depth_km']:g} km. {dropped_text(summary)} Check the stations' clocks and positions, the "
            "model, and the `associate` settings."
        )
        warn("events_not_found", message.replace("  ", " "), ["associate"], level="failure")
