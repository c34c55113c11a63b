"""A simulated swarm taken through correlation and templates in one process, for tests and benchmarks."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from seismake._core.time import DAY_S, day_start_s
from seismake.seismicity._correlation.settings import TemplateSettings, WindowSettings
from seismake.seismicity._correlation.windows import EventWindows, cut_windows
from seismake.seismicity._cuts.cutting import event_cuts
from seismake.seismicity._location.sensors import place_picks
from seismake.seismicity._study.simulation.multiplets import Swarm, analyst_picks, spoiled, swarm_records
from seismake.seismicity._study.simulation.picks import mislocations_km
from seismake.seismicity._templates.choose import Template, clear_windows, templates_of
from seismake.seismicity._templates.detections import detections_of
from seismake.seismicity._templates.merge import Day, detect
from seismake.seismicity._templates.search import Found, search
from seismake.signal._records.record import Record, station

#: When the records begin.
START_S = day_start_s("2021-03-04")


@dataclass(frozen=True, eq=False)
class MultipletStudy:
    """Spoiled records of `span_s`, and picks of the events from the magnitude `picked_from` up."""

    seed: int
    swarm: Swarm
    span_s: float
    picked_from: float
    #: The Vp that the study takes the rock to have.
    model: float
    start_s: float = START_S
    spoil: bool = True

    @cached_property
    def picks(self) -> pd.DataFrame:
        rows = np.flatnonzero(self.swarm.events["magnitude"] >= self.picked_from)
        return analyst_picks(np.random.default_rng([self.seed, 1]), self.swarm, rows)

    @cached_property
    def records(self) -> dict[str, list[Record]]:
        random, found = np.random.default_rng([self.seed, int(self.start_s)]), defaultdict[str, list[Record]](list)
        for record in swarm_records(self.seed, self.swarm, (self.start_s, self.start_s + self.span_s)):
            found[record.id] += spoiled(random, record) if self.spoil else [record]
        return found

    def later(self, span_s: float) -> "MultipletStudy":
        """The same stations on the next day, which has no earthquake."""
        return replace(self, start_s=self.start_s + DAY_S, span_s=span_s)

    def windows(self, catalog: pd.DataFrame, arrivals: pd.DataFrame, settings: WindowSettings) -> EventWindows:
        def read(_: str, code: str) -> list[Record]:
            return [record for name, own in self.records.items() if station(name) == code for record in own]

        stations = self.swarm.stations.assign(network="XX", time_s=self.start_s)
        cuts = event_cuts(catalog, arrivals, place_picks(stations, stations), self.model, read)
        return cut_windows(cuts, settings, every_component=isinstance(settings, TemplateSettings))

    def templates(self, catalog: pd.DataFrame, arrivals: pd.DataFrame, settings: TemplateSettings) -> list[Template]:
        return templates_of(clear_windows(catalog, self.windows(catalog, arrivals, settings), settings), settings)

    def fits(self, templates: list[Template]) -> Found:
        spans_s = [(self.start_s, self.start_s + self.span_s)]
        return search(templates, lambda name, *_: self.records[name], spans_s, len(self.records))

    def search(self, templates: list[Template], settings: TemplateSettings) -> Day:
        return detect(self.fits(templates), templates, self.span_s, settings)

    def detections(
        self, catalog: pd.DataFrame, arrivals: pd.DataFrame, relocated: pd.DataFrame | None, settings: TemplateSettings
    ) -> tuple[pd.DataFrame, Day]:
        templates = self.templates(catalog, arrivals, settings)
        day = self.search(templates, settings)
        return detections_of(day.found, templates, catalog, relocated, arrivals, self.model, settings), day

    def time_errors_s(self, times: pd.DataFrame, catalog: pd.DataFrame) -> np.ndarray:
        """Differential times less the true ones from the catalogue's origins."""
        ids, arrivals_s = pd.Index(self.swarm.events["event_id"]), self.swarm.arrivals_s()
        travel_s = arrivals_s - catalog.set_index("event_id")["time_s"].reindex(ids).to_numpy()[:, None, None]
        where = pd.Index(self.swarm.stations["station"]).get_indexer(times["station"]), times["phase"].eq("S") * 1
        first_s, second_s = (travel_s[ids.get_indexer(times[f"event_id_{end}"]), *where] for end in "12")
        return times["dt_s"].to_numpy() - (first_s - second_s)


def errors_km(events: pd.DataFrame, truth: pd.DataFrame) -> pd.DataFrame:
    """The placed events with their `miss_km` about the median, and whether their errors hold it."""
    events = events.dropna(subset="latitude")
    miss_km = mislocations_km(events, truth)
    east, north, down = (miss_km - np.median(miss_km, axis=0)).T
    return events.assign(
        miss_km=np.sqrt(east**2 + north**2 + down**2),
        across_held=np.hypot(east, north) <= events["error_horizontal_km"],
        depth_held=abs(down) <= events["error_depth_km"],
    )
