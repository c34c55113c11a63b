"""All the events of a study together: stations that are bad throughout, and each event's velocities without them."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from seismake._stats.angles import wrap_rad
from seismake.teleseismic._events.event import MIN_SITES, Measurement, Origin, network_of, one_per_site, site_numbers
from seismake.teleseismic._events.settings import MeasureSettings
from seismake.teleseismic._phase.period_fit import DUPLICATE, UNRECORDED, Fit, fit_phases, rejection_reason
from seismake.teleseismic._phase.station_faults import MIN_STATIONS_FOR_QC, REVERSED, phase_faults
from seismake.teleseismic._phase.wavefront import Network

#: A phase or spectrum fault in this share of a station's events excludes it from all: it may hide at some azimuths.
_MIN_FAULTY_SHARE = 0.5
#: Two events are too few to tell a persistent fault from one that was mended between them.
MIN_EVENTS_FOR_PERSISTENT = 3
#: How the reasons begin that are the instrument's, and not one record's.
INSTRUMENT_FAULTS = ("phase ", REVERSED, "another kind")
NO_SIGNAL = "no signal above the noise, or a gap"
SAME_SITE = "another sensor at its site is used"


@dataclass(frozen=True, eq=False)
class Observation:
    """One earthquake's wave at one period: the stations used, and the fit to them unless it is rejected."""

    event: Measurement
    row: int
    network: Network
    used: np.ndarray
    fit: Fit | None
    reason: str

    @property
    def period_s(self) -> float:
        """The period."""
        return float(self.event.period_s[self.row])


def observations_of(
    events: Sequence[Measurement], settings: MeasureSettings, left_out: Iterable[str]
) -> list[Observation]:
    """Every event and period, fitted without some stations."""
    names, observations = list(left_out), []
    taken_s: dict[int, list[float]] = defaultdict(list)
    # Of several catalogue entries whose windows hold the same waves, the largest made them.
    for event in sorted(events, key=lambda event: (-np.nan_to_num(event.origin.magnitude), not event.origin.located)):
        network = network_of(event.origin, event.latitude, event.longitude)
        site = site_numbers(network, settings.quality.site_radius_m)
        usable = (event.fault == "") & ~np.isin(event.station, names)
        for row in range(len(event.period_s)):
            used = one_per_site(site, usable & np.isfinite(event.phase_rad[row]))
            fit, reason = _refit(event, row, network.select(used), used, settings)
            if not reason and any(abs(event.group_time_s[row] - t) < event.window_s[row] for t in taken_s[row]):
                fit, reason = None, DUPLICATE
            if not reason:
                taken_s[row].append(event.group_time_s[row])
            observations.append(Observation(event, row, network.select(used), used, fit, reason))
    return sorted(observations, key=lambda one: (one.event.origin.time_s, one.event.origin.event_id, one.row))


def _refit(
    event: Measurement, row: int, network: Network, used: np.ndarray, settings: MeasureSettings
) -> tuple[Fit | None, str]:
    if event.reason[row]:
        return None, str(event.reason[row])
    if len(used) < MIN_SITES:
        return None, UNRECORDED
    fit = fit_phases(network, event.phase_rad[row, used], event.snr[row, used], event.fronts[row])
    reason = rejection_reason(fit, network, settings.quality, settings.plausible_km_s(event.period_s[row]))
    return None if reason else fit, reason


def often_faulty(events: Sequence[Measurement]) -> dict[str, str]:
    """Stations found at fault in most of the events that could tell."""
    tested: Counter[str] = Counter()
    faults = defaultdict(list)
    for event in events:
        for name, fault, has_signal in zip(event.station, event.fault, _has_signal(event), strict=True):
            if fault.startswith(INSTRUMENT_FAULTS):
                faults[name].append(fault)
            tested[name] += bool(fault.startswith(INSTRUMENT_FAULTS) or (has_signal and not fault))
    return {
        str(name): _commonest(found)
        for name, found in faults.items()
        if tested[name] >= MIN_EVENTS_FOR_PERSISTENT and len(found) >= _MIN_FAULTY_SHARE * tested[name]
    }


def mean_residuals(observations: Sequence[Observation], stations: pd.DataFrame, period_s: np.ndarray) -> np.ndarray:
    """Each station's phase residual [period, station], averaged over the events; those left out have one too."""
    column = {name: index for index, name in enumerate(stations["station"])}
    total = np.zeros((len(period_s), len(column)), complex)
    networks: dict[int, tuple[Network, list[int]]] = {}
    for one in observations:
        if one.fit:
            event = one.event
            if id(event) not in networks:
                network = network_of(event.origin, event.latitude, event.longitude)
                networks[id(event)] = network, [column[name] for name in event.station]
            network, columns = networks[id(event)]
            residual_rad = event.phase_rad[one.row] - one.fit.wavefront.phase_rad(network)
            counted = np.isfinite(residual_rad)
            total[one.row, np.array(columns)[counted]] += np.exp(1j * residual_rad[counted])
    return np.where(total != 0, wrap_rad(np.angle(total)), np.nan)


def persistent_offsets(
    stations: pd.DataFrame, period_s: np.ndarray, residual_rad: np.ndarray, settings: MeasureSettings
) -> dict[str, str]:
    """Stations whose mean residual stands out, though each event's own scatter hid it."""
    network = network_of(Origin("", 0), stations["latitude"].to_numpy(), stations["longitude"].to_numpy())
    if len(np.unique(site_numbers(network, settings.quality.site_radius_m))) < MIN_STATIONS_FOR_QC:
        return {}
    found = phase_faults(network, period_s, residual_rad, settings.quality.station_offset_rad)
    return {stations["station"].iloc[index]: what for index, what in found.items()}


def station_positions(events: Sequence[Measurement]) -> pd.DataFrame:
    """Every channel of the study, where it last stood."""
    places = {
        str(name): (latitude, longitude)
        for event in sorted(events, key=lambda event: event.origin.time_s)
        for name, latitude, longitude in zip(event.station, event.latitude, event.longitude, strict=True)
    }
    rows = [(name, *places[name]) for name in sorted(places)]
    return pd.DataFrame(rows, columns=["station", "latitude", "longitude"]).astype(
        {"latitude": float, "longitude": float}
    )


def station_uses(observations: Sequence[Observation], excluded: dict[str, str]) -> pd.DataFrame:
    """For each event and station, why it was left out; empty where it was used, or where no station was."""
    by_event = defaultdict(list)
    for one in observations:
        by_event[one.event].append(one)
    rows = []
    for event, own in by_event.items():
        used = {index for one in own if one.fit for index in one.used.tolist()}
        for index, (name, fault, has_signal) in enumerate(
            zip(event.station, event.fault, _has_signal(event), strict=True)
        ):
            unused = SAME_SITE if has_signal else NO_SIGNAL
            reason = fault or excluded.get(name) or (unused if used and index not in used else "")
            rows.append((event.origin.event_id, str(name), index in used, str(reason)))
    return pd.DataFrame(rows, columns=["event_id", "station", "used", "reason"]).astype({"used": bool})


def station_table(stations: pd.DataFrame, uses: pd.DataFrame) -> pd.DataFrame:
    """Each station with the number of events that used it, and the commonest reason why others did not."""
    reasons = uses[uses["reason"] != ""].groupby("station")["reason"]
    names = stations["station"]
    return stations.assign(
        n_events=names.map(uses.groupby("station")["used"].sum()).fillna(0).astype(int),
        n_left_out=names.map(reasons.size()).fillna(0).astype(int),
        reason=names.map({name: _commonest(list(group)) for name, group in reasons}).astype(object).fillna(""),
    )


def bad_stations(stations: pd.DataFrame) -> pd.DataFrame:
    """The rows of `station_table` that no event used, for a reason of their own."""
    return stations[(stations["n_events"] == 0) & ~stations["reason"].isin(["", SAME_SITE])]


def _has_signal(event: Measurement) -> np.ndarray:
    return np.isfinite(event.phase_rad[event.reason == ""]).any(axis=0)


def _commonest(reasons: list[str]) -> str:
    """An instance of the commonest kind of reason; they differ in their figures."""
    kinds = ["".join(letter for letter in reason if not letter.isdigit()) for reason in reasons]
    return str(reasons[kinds.index(Counter(kinds).most_common(1)[0][0])])
