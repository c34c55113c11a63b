"""Picks to earthquakes."""

from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from seismake._core.findings import returns_findings
from seismake._core.time import DAY_S, iso
from seismake.seismicity._association.candidates import EITHER, CandidateFilter
from seismake.seismicity._association.days import MIDNIGHT_S
from seismake.seismicity._association.network import Network, SearchVolume, search_volume
from seismake.seismicity._association.pyocto_search import Candidate, candidates
from seismake.seismicity._association.settings import AssociateSettings
from seismake.seismicity._association.summary import check_association, summarise
from seismake.seismicity._location.arrays import LOCATED, as_catalog, wave_of
from seismake.seismicity._location.hypocentres import locate_events
from seismake.seismicity._location.positions import check_positions, remote_sites
from seismake.seismicity._location.sensors import SENSOR_COLUMNS, place_picks, site_names
from seismake.seismicity._location.settings import FLAT_EARTH_KM, MIN_STATIONS, HypocentreSettings

#: Of the events found around a midnight, those with origins in this span count: it holds all that straddle it.
_STRADDLING_S = (-180.0, 60.0)
#: Picks further apart than this are of no one earthquake, so the search may be split between them.
_MAX_PICK_GAP_S = 600.0
#: A candidate that is still gaining and losing picks after this many locations is taken as it is, since a pick on
#: the very limit could go in and out for ever.
_MAX_ROUNDS = 4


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

    PyOcto (Münchmeyer 2024) proposes candidates. Each is located, and is dropped if it duplicates a larger event,
    if it is a teleseism, or if unassociated picks could line up as well by chance.

    Parameters
    ----------
    picks
        Needs `station`, `phase` and `time_s` (seconds since 1970). A pick of phase `?` gets the name that fits.
    stations
        Needs `station`, `latitude` and `longitude` (degrees), and may have `elevation_m` and `depth_m`.
    model
        A table of layers, or a half-space's Vp in km/s.
    settings
        What they leave open follows from the network's size.

    Returns
    -------
    The picks with an `event_id`, ready for `locate`. It is the event's first origin time, or empty for a pick that
    belongs to no earthquake.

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
    scratch: Path | None = None,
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
    table = table[usable].sort_values(["time_s", "site", "wave"], kind="stable")
    search = _Search(network, volume, model, settings, rename, scratch, Counter())

    events = []
    for midnight_s, block in table.groupby((table["time_s"] / DAY_S).round() * DAY_S):
        found = search.events(block[abs(block["time_s"] - midnight_s) < MIDNIGHT_S], tally=False)
        events += [event for event in found if _STRADDLING_S[0] < event.time_s - midnight_s < _STRADDLING_S[1]]
    table = table.drop([row for event in events for row in event.picks])
    new_block = (table["time_s"].diff() > _MAX_PICK_GAP_S) | ((table["time_s"] // DAY_S).diff() > 0)
    for _, block in table.groupby(new_block.cumsum()):
        events += search.events(block, known=events)
    return _labelled(picks, events, volume, search.dropped)


def searched_sites(sensors: pd.DataFrame) -> pd.DataFrame:
    """A row for each site that has a place. A remote one would widen the search to a continent, and has none."""
    sites = sensors.assign(name=site_names(sensors)).dropna(subset="station_latitude")
    sites = sites.sort_values(["name", *SENSOR_COLUMNS]).drop_duplicates("name")
    return sites[~remote_sites(sites)]


@dataclass(frozen=True, eq=False)
class _Search:
    network: Network
    volume: SearchVolume
    model: pd.DataFrame | float
    settings: AssociateSettings
    rename: bool
    scratch: Path | None
    dropped: Counter[str]

    def events(self, block: pd.DataFrame, known: list[Candidate] | None = None, tally: bool = True) -> list[Candidate]:
        """The earthquakes among some picks, other than duplicates of those `known`."""
        block = block.reset_index(drop=True)
        accepted = CandidateFilter(block, self.network, self.volume, self.rename)
        accepted.add_known(known or [])
        unnamed = block[block["wave"] == EITHER]
        offered = pd.concat([block[block["wave"] != EITHER], unnamed.assign(wave=0), unnamed.assign(wave=1)])
        self._add(accepted, block, candidates(offered, self.network, self.volume, self.scratch))
        if self.settings.min_p_and_s is None:
            # Vertical sensors and clipped records give few S picks.
            p_only = block[~accepted.taken & (block["wave"] == 0)]
            self._add(
                accepted, block, candidates(p_only, self.network, replace(self.volume, min_p_and_s=0), self.scratch)
            )
        if tally:
            self.dropped.update(accepted.dropped)
        rows = block["row"].to_numpy()
        return [replace(event, picks=rows[event.picks]) for event in accepted.events]

    def _add(self, accepted: CandidateFilter, block: pd.DataFrame, found: list[Candidate]) -> None:
        found = self._refined(accepted, block, found)
        repeats = self._refined(accepted, block, [accepted.matched(event) for event in accepted.repeats(found)])
        accepted.add(found + repeats, self.settings.false_events_per_day)

    def _refined(self, accepted: CandidateFilter, block: pd.DataFrame, found: list[Candidate]) -> list[Candidate]:
        """Locate each candidate and match its picks anew, until they stay the same."""
        settled = []
        for _ in range(_MAX_ROUNDS):
            pairs = [(event, accepted.matched(event)) for event in self._located(block, found)]
            settled += [new for old, new in pairs if set(new.picks) == set(old.picks)]
            found = [new for old, new in pairs if set(new.picks) != set(old.picks)]
        return settled + found

    def _located(self, block: pd.DataFrame, found: list[Candidate]) -> list[Candidate]:
        """The candidates at robust origins: PyOcto's own are coarse, and one wrong pick pulls them far."""
        found = [event for event in found if len(event.picks)]
        if not found:
            return []
        picks = block.iloc[np.concatenate([event.picks for event in found])].reset_index(drop=True)
        picks = picks.assign(
            event_id=np.repeat(np.arange(len(found)), [len(event.picks) for event in found]).astype(str),
            phase=np.array(["P", "S"])[np.concatenate([event.waves for event in found])],
            station=picks["site"].astype(str),
        )
        error_s = self.volume.tolerance_s / 6
        # A candidate may move out of the search volume, as far as flat layers hold.
        settings = HypocentreSettings(
            p_uncertainty_s=error_s,
            s_uncertainty_s=1.5 * error_s,
            max_distance_km=max(FLAT_EARTH_KM, 2 * self.network.aperture_km),
        )
        catalog, _ = locate_events(picks, None, self.model, settings)
        catalog = catalog[catalog["status"] == LOCATED]
        east_m, north_m = self.network.projection.to_xy_m(catalog["latitude"], catalog["longitude"])
        sources_km = np.column_stack([east_m / 1000, north_m / 1000, catalog["depth_km"]])
        moved = list(found)
        for number, time_s, source_km in zip(catalog["event_id"], catalog["time_s"], sources_km, strict=True):
            moved[int(number)] = replace(found[int(number)], time_s=time_s, source_km=source_km)
        return moved


def _labelled(
    picks: pd.DataFrame, events: list[Candidate], volume: SearchVolume | None, dropped: Counter[str]
) -> Association:
    event_id, phase = np.full(len(picks), "", object), picks["phase"].to_numpy(object, copy=True)
    waves, repeats = wave_of(picks["phase"]), Counter[str]()
    for event in sorted(events, key=lambda event: event.time_s):
        name = iso(event.time_s, 1).replace("-", "").replace(":", "")
        repeats[name] += 1
        name += f"-{repeats[name]}" if repeats[name] > 1 else ""
        event_id[event.picks] = name
        renamed = waves[event.picks] != event.waves
        phase[event.picks[renamed]] = np.array(["P", "S"])[event.waves[renamed]]
    if "polarity" in picks:
        picks = picks.assign(polarity=picks["polarity"].mask((phase == "S") & (waves != 1)))
    labelled = picks.assign(event_id=event_id, phase=phase).astype({"event_id": str, "phase": str})
    return Association(labelled, volume, dropped)
