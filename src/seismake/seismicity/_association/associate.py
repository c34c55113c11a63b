"""Picks to earthquakes."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from seismake._core.findings import returns_findings
from seismake._core.time import DAY_S, iso
from seismake.seismicity._association.candidates import EITHER, CandidateFilter
from seismake.seismicity._association.days import MIDNIGHT_S
from seismake.seismicity._association.grid_search import Candidate, Grid
from seismake.seismicity._association.network import Network, SearchVolume, search_volume
from seismake.seismicity._association.settings import AssociateSettings
from seismake.seismicity._association.summary import check_association, summarise
from seismake.seismicity._location.arrays import as_catalog, numbers, wave_of
from seismake.seismicity._location.geiger import Readings
from seismake.seismicity._location.model_error import with_path_error
from seismake.seismicity._location.positions import check_positions, remote_sites
from seismake.seismicity._location.search import first_guess, search
from seismake.seismicity._location.sensors import SENSOR_COLUMNS, place_picks, site_names
from seismake.seismicity._location.settings import FLAT_EARTH_KM, MIN_STATIONS, MODEL_ERROR, HypocentreSettings

#: Of the events found around a midnight, those with origins in this span count: it holds all that straddle it.
_STRADDLING_S = (-180.0, 60.0)
#: Picks further apart than this are of no one earthquake, so the search may be split between them.
_MAX_PICK_GAP_S = 600.0
#: A candidate that is still gaining and losing picks after this many locations is taken as it is, since a pick on
#: the very limit could go in and out for ever.
_MAX_ROUNDS = 4
#: A candidate that is left with fewer picks than it has unknowns is given up.
_MIN_LOCATED_PICKS = 4


@dataclass(frozen=True, eq=False)
class Association:
    """Picks with their `event_id` (empty if they have none), the search, and how many candidates were dropped why."""

    picks: pd.DataFrame
    volume: SearchVolume | None
    dropped: Counter[str]


@returns_findings
def associate(
    picks: pd.DataFrame,
    stations: pd.DataFrame,
    model: pd.DataFrame | float,
    settings: AssociateSettings | None = None,
) -> pd.DataFrame:
    """Group picks into earthquakes.

    A grid is searched about each P pick, as in REAL (Zhang et al. 2019), for first arrivals and for Pg and Sg. Each
    candidate is located, and is dropped if it duplicates a larger event, if it is a teleseism, or if unassociated
    picks could line up as well by chance.

    Parameters
    ----------
    picks
        Needs `station`, `phase` and `time_s` (seconds since 1970). A pick of phase `?` gets the name that fits.
        With an `snr`, clear picks are less readily taken for chance.
    stations
        Needs `station`, `latitude` and `longitude` (degrees), and may have `elevation_m` and `depth_m`.
    model
        A table of layers, or a half-space's Vp in km/s.
    settings
        What they leave open follows from the network's size.

    Returns
    -------
    The picks with an `event_id`, ready for `locate`. It is the event's first origin time, or empty for a pick that
    belongs to no earthquake. `chance_per_day` is how often unassociated picks would line up as well as its event's.

    Examples
    --------
    A source 5 km under station A, at 0.5 s, and one pick of something else:

    >>> stations = pd.DataFrame({"station": list("ABCDE"), "latitude": [0, 0.1, 0, -0.1, 0]})
    >>> stations["longitude"] = [0, 0, 0.1, 0, -0.1]
    >>> p = stations[["station"]].assign(phase="P", time_s=[1.5, 2.93, 2.94, 2.93, 2.94])
    >>> s = stations[["station"]].assign(phase="S", time_s=[2.23, 4.7, 4.72, 4.7, 4.72])
    >>> picks = pd.concat([p, s, p[:1].assign(time_s=90.0)])
    >>> associate(picks, stations, 5.0)["event_id"].value_counts().to_dict()
    {'19700101T000000.5': 10, '': 1}
    """
    placed = place_picks(picks, stations)
    found = associate_placed(placed, placed, model, settings or AssociateSettings())
    check_positions(as_catalog({}), placed.assign(event_id=""), FLAT_EARTH_KM)
    check_association(found.picks, summarise(len(searched_sites(placed)), True, found.volume, found.dropped))
    return found.picks.drop(columns=SENSOR_COLUMNS)


def associate_placed(
    picks: pd.DataFrame,
    sensors: pd.DataFrame,
    model: pd.DataFrame | float,
    settings: AssociateSettings,
    rename: bool = False,
) -> Association:
    """Associate picks that have their sensors' places. `sensors`, likewise placed, are all that were recording.

    With `rename`, a P may turn out to be an S or the reverse. An earthquake near a midnight comes out the same
    from any table that holds the `MIDNIGHT_S` on either side of it.
    """
    picks = picks.reset_index(drop=True)
    sites = searched_sites(sensors)
    if len(sites) < MIN_STATIONS:
        return _labelled(picks, [], None, Counter())
    network = Network.of(sites, model)
    volume = search_volume(network, settings)
    wave = np.where(picks["phase"] == "?", EITHER, wave_of(picks["phase"]))
    table = picks[["time_s", *SENSOR_COLUMNS]].assign(
        site=pd.Index(sites["name"]).get_indexer(site_names(picks, sensors)), wave=wave, row=picks.index
    )
    usable = ((picks["phase"] == "?") | (wave >= 0)) & (table["site"] >= 0) & table.notna().all(axis=1)
    table = table.assign(snr=numbers(picks, "snr"))[usable].sort_values(["time_s", "site", "wave"], kind="stable")
    finder = _Search(network, volume, Grid(network, volume), settings, rename, Counter())

    events = []
    for midnight_s, block in table.groupby((table["time_s"] / DAY_S).round() * DAY_S):
        found = finder.events(block[abs(block["time_s"] - midnight_s) < MIDNIGHT_S], tally=False)
        events += [event for event in found if _STRADDLING_S[0] < event.time_s - midnight_s < _STRADDLING_S[1]]
    table = table.drop([row for event in events for row in event.picks])
    new_block = (table["time_s"].diff() > _MAX_PICK_GAP_S) | ((table["time_s"] // DAY_S).diff() > 0)
    for _, block in table.groupby(new_block.cumsum()):
        events += finder.events(block, known=events)
    return _labelled(picks, events, volume, finder.dropped)


def searched_sites(sensors: pd.DataFrame) -> pd.DataFrame:
    """A row for each site that has a place. A remote one would widen the search to a continent, and has none."""
    sites = sensors.assign(name=site_names(sensors)).dropna(subset="station_latitude")
    sites = sites.sort_values(["name", *SENSOR_COLUMNS]).drop_duplicates("name")
    return sites[~remote_sites(sites)]


@dataclass(frozen=True, eq=False)
class _Search:
    network: Network
    volume: SearchVolume
    grid: Grid
    settings: AssociateSettings
    rename: bool
    dropped: Counter[str]

    def events(self, block: pd.DataFrame, known: list[Candidate] | None = None, tally: bool = True) -> list[Candidate]:
        """The earthquakes among some picks, other than duplicates of those `known`."""
        if len(block) < self.volume.min_picks:
            return []
        block = block.reset_index(drop=True)
        accepted = CandidateFilter(block, self.network, self.volume, self.rename)
        accepted.add_known(known or [])
        # Vertical sensors and clipped records give few S picks.
        p_alone = self.settings.min_p_and_s is None
        found = self._refined(accepted, self.grid.candidates(block, p_alone))
        repeats = self._refined(accepted, [accepted.matched(event) for event in accepted.repeats(found)])
        accepted.add(found + repeats, self.settings.false_events_per_day)
        if tally:
            self.dropped.update(accepted.dropped)
        rows = block["row"].to_numpy()
        return [replace(event, picks=rows[event.picks]) for event in accepted.events]

    def _refined(self, accepted: CandidateFilter, found: list[Candidate]) -> list[Candidate]:
        """Locate each candidate and match its picks anew, until they stay the same."""
        settled = []
        for _ in range(_MAX_ROUNDS):
            pairs = [(event, accepted.matched(event)) for event in self._located(accepted, found)]
            settled += [new for old, new in pairs if set(new.picks) == set(old.picks)]
            found = [new for old, new in pairs if set(new.picks) != set(old.picks)]
        return settled + found

    def _located(self, picks: CandidateFilter, found: list[Candidate]) -> list[Candidate]:
        """The candidates at robust origins, which may lie outside the search volume."""
        found = [event for event in found if len(event.picks) >= _MIN_LOCATED_PICKS]
        if not found:
            return []
        counts, origins_s = [len(event.picks) for event in found], np.array([event.time_s for event in found])
        rows, waves = np.concatenate([e.picks for e in found]), np.concatenate([e.waves for e in found])
        time_s, projection = picks.time_s[rows] - np.repeat(origins_s, counts), self.network.projection
        weight = 6 / self.volume.tolerance_s / np.where(waves % 2, 1.5, 1)
        sensors_km, first = self.network.sensors_km[picks.site[rows]], np.cumsum([0, *counts])
        top_km = np.minimum.reduceat(sensors_km[:, 3], first[:-1])
        depths_km = np.column_stack([top_km, np.full(len(found), HypocentreSettings().max_depth_km)])
        weight = with_path_error(weight, waves, time_s, np.where(waves > 1, MODEL_ERROR, 0.0))
        problem, _ = first_guess(self.network.rays, Readings(first, depths_km, sensors_km, waves, time_s, weight))
        east_km, north_km, depth_km = np.array([event.source_km for event in found]).T
        angles = np.radians(projection.to_degrees(1000 * east_km, 1000 * north_km))
        starts = np.column_stack([*angles, depth_km, np.zeros(len(found))])
        located = problem.spread_out(search(problem, np.arange(len(found)), starts, robust=True)[0])
        east_m, north_m = projection.to_xy_m(*np.degrees(located[:, :2].T))
        sources_km = np.column_stack([east_m / 1000, north_m / 1000, located[:, 2]])
        return [
            replace(event, time_s=event.time_s + later_s, source_km=source_km)
            if np.isfinite(source_km).all()
            else event
            for event, later_s, source_km in zip(found, located[:, 3], sources_km, strict=True)
        ]


def _labelled(
    picks: pd.DataFrame, events: list[Candidate], volume: SearchVolume | None, dropped: Counter[str]
) -> Association:
    event_id, phase = np.full(len(picks), "", object), picks["phase"].to_numpy(object, copy=True)
    waves, repeats = wave_of(picks["phase"]), Counter[str]()
    later, chance = np.zeros(len(picks), bool), np.full(len(picks), np.nan)
    for event in sorted(events, key=lambda event: event.time_s):
        name = iso(event.time_s, 1).replace("-", "").replace(":", "")
        repeats[name] += 1
        name += f"-{repeats[name]}" if repeats[name] > 1 else ""
        event_id[event.picks] = name
        renamed = waves[event.picks] != event.waves % 2
        phase[event.picks[renamed]] = np.array(["P", "S"])[event.waves[renamed] % 2]
        later[event.picks], chance[event.picks] = event.waves > 1, event.chance_per_day
    if "polarity" in picks:
        picks = picks.assign(polarity=picks["polarity"].mask((phase == "S") & (waves != 1)))
    if later.any():
        names = picks["phase_name"].fillna("") if "phase_name" in picks else pd.Series("", picks.index)
        picks = picks.assign(phase_name=names.mask(later & (names == "") & np.isin(phase, ["P", "S"]), phase + "g"))
    labelled = picks.assign(event_id=event_id, phase=phase, chance_per_day=chance)
    labelled = labelled.astype({"event_id": str, "phase": str})
    return Association(labelled, volume, dropped)
