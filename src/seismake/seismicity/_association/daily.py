"""One day's way from picks to earthquakes."""

import math
from dataclasses import dataclass
from typing import Protocol

import pandas as pd
import xarray as xr

from seismake.seismicity._association.associate import associate_placed, searched_sites
from seismake.seismicity._association.days import picks_of_days
from seismake.seismicity._association.settings import AssociateSettings
from seismake.seismicity._association.summary import AssociationSummary, summarise
from seismake.seismicity._catalog.grades import with_quality
from seismake.seismicity._location.arrays import LOCATED
from seismake.seismicity._location.hypocentres import locate_events
from seismake.seismicity._location.settings import HypocentreSettings
from seismake.seismicity._picking.overview import MAX_SECTION_EVENTS, record_sections
from seismake.seismicity._picking.picks import in_order
from seismake.seismicity._picking.repick import pick_again
from seismake.seismicity._picking.settings import PickSettings
from seismake.signal._onsets.onset import UNNAMED
from seismake.signal._records.record import Record
from seismake.signal._records.response import Response


class Archive(Protocol):
    """Where the records and responses come from."""

    def read(self, network: str, station: str, start_s: float = -math.inf, end_s: float = math.inf) -> list[Record]: ...
    def response(self, channel_id: str, time_s: float) -> Response | None: ...


@dataclass(frozen=True, eq=False)
class Day:
    """A day's picks, traces of its largest events, and what each step found."""

    picks: pd.DataFrame
    sections: xr.Dataset
    summary: AssociationSummary


def daily_events(
    picks: pd.DataFrame,
    sensors: pd.DataFrame,
    days: list[str],
    layers: pd.DataFrame | None,
    association: AssociateSettings,
    picking: PickSettings,
    archive: Archive | None,
    own_picks: bool,
) -> Day:
    """Associate placed picks that reach past the days' ends, pick again, and keep what belongs to the days.

    `own_picks` came from our picker, and may be renamed. The locations here use default settings, so that a change
    to a study's `locate` or `magnitude` does not associate its days again.
    """
    sites = sensors.dropna(subset="station_latitude")
    found = associate_placed(picks, sites if layers is not None else sites[:0], layers, association, own_picks)
    picks, sections = found.picks[found.picks["phase"] != UNNAMED], xr.Dataset()
    first_pick_s = picks.groupby("event_id")["time_s"].min()
    if archive and found.volume:
        catalog, _ = _located(picks, layers)
        picks = pick_again(
            catalog, picks, sites, archive.read, layers, found.volume.tolerance_s, picking, archive.response
        )
    picks = in_order(picks_of_days(picks, first_pick_s, days))
    if archive and found.volume:
        catalog, arrivals = _located(picks, layers)
        catalog["size"] = catalog["event_id"].map(_rough_sizes(arrivals))
        largest = catalog.sort_values(["size", "n_picks"], ascending=False, kind="stable").head(MAX_SECTION_EVENTS)
        sections = record_sections(largest, arrivals, archive.read)
    summary = summarise(len(searched_sites(sites)), layers is not None, found.volume, found.dropped)
    summary["pick"] = picking.model_dump() if archive else None
    summary["picked"] = own_picks
    return Day(picks, sections, summary)


def _rough_sizes(arrivals: pd.DataFrame) -> pd.Series:
    """By event, a number that ranks it by size before there are magnitudes: its peaks times their distances."""
    peak = arrivals["amplitude"] if arrivals["amplitude"].notna().any() else arrivals["amplitude_counts"]
    return (peak * arrivals["travel_time_s"]).groupby(arrivals["event_id"]).median()


def _located(picks: pd.DataFrame, layers: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The events that are not in doubt. Picking again would only lend the others a better look."""
    catalog, arrivals = locate_events(picks, None, layers, HypocentreSettings())
    catalog = with_quality(catalog, arrivals, automatic=True)
    return catalog[catalog["status"] == LOCATED].reset_index(drop=True), arrivals
