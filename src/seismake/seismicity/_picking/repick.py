"""A second look at the records, now that the earthquakes are known: weak arrivals, amplitudes, codas and spectra."""

import bisect
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from seismake.earth._coordinates import distance_azimuth
from seismake.earth._traveltime import first_arrivals, ray_model
from seismake.seismicity._location.sensors import SENSOR_COLUMNS, codes_of, site_names
from seismake.seismicity._picking.amplitude import (
    MAX_CODA_S,
    Responses,
    coda_duration_s,
    spectral_character,
    wood_anderson_mm,
)
from seismake.seismicity._picking.picks import (
    PICK_COLUMNS,
    SAME_ARRIVAL_S,
    in_order,
    is_near,
    pick_row,
    polarity_at,
    sensor_motions,
    significant,
)
from seismake.seismicity._picking.settings import PickSettings
from seismake.signal._onsets.motion import Motion
from seismake.signal._onsets.onset import pick_expected
from seismake.signal._records.record import Record, location_code

#: Arrivals are sought out to this multiple of the distance of an event's farthest pick. Farther, more of those that
#: are found are noise.
_MAX_DISTANCE_RATIO = 1.5
#: Record kept before P: the window in which a coda's noise is measured, and time for the filters to settle.
_LEAD_S = 40.0
#: An amplitude is a reading only if the pick that it follows stands this far above the noise; else it is the noise's.
_MIN_SNR = 2.0
#: The path takes the high frequencies, so spectra come from this many nearest stations.
_MAX_SPECTRAL_STATIONS = 5

Row = dict[str, Any]


@dataclass
class _EventAtStation:
    """One earthquake at one station: its predicted times, how far off they may be, and the picks that it has."""

    event_id: str
    distance_km: float
    predicted_s: dict[str, float]
    margin_s: float
    picks: dict[str, Row]

    def arrival_s(self, phase: str) -> float:
        return self.picks[phase]["time_s"] if phase in self.picks else self.predicted_s[phase]


def pick_again(
    catalog: pd.DataFrame,
    picks: pd.DataFrame,
    sensors: pd.DataFrame,
    read: Callable[[str, str], Iterable[Record]],
    model: pd.DataFrame | float,
    tolerance_s: float,
    settings: PickSettings,
    responses: Responses,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The picks with weak arrivals added (`repicked`) and the readings for magnitudes, and each event's spectrum.

    `catalog` holds located events, `sensors` placed rows for each site, and `read(network, station)` gives a
    station's records. The second table has `event_id`, `dominant_frequency_hz` and `frequency_index`.
    """
    rays = ray_model(model)
    absent = {name: "" if kind is str else np.nan for name, kind in PICK_COLUMNS.items() if name not in picks}
    picks = picks.assign(**absent, repicked=False, duration_s=np.nan)
    if catalog.empty:
        return picks, event_spectra([])
    own = picks[picks["event_id"].isin(catalog["event_id"])]
    origin = catalog.set_index("event_id").loc[own["event_id"]]
    own_m, *_ = distance_azimuth(origin["latitude"], origin["longitude"], *own[SENSOR_COLUMNS[:2]].to_numpy().T)
    reach_km = (
        _MAX_DISTANCE_RATIO
        * pd.Series(own_m / 1000, origin.index).groupby(level=0).max()[catalog["event_id"]].to_numpy()
    )
    by_station = {key: group.to_dict("records") for key, group in picks.groupby(site_names(picks, sensors))}
    spectra: list[tuple[str, float, float, float]] = []
    for name, place, streams in _sites(sensors):
        metres, *_ = distance_azimuth(
            catalog["latitude"], catalog["longitude"], place["station_latitude"], place["station_longitude"]
        )
        events = catalog.assign(distance_km=metres / 1000)[metres / 1000 <= reach_km]
        if events.empty:
            continue
        rows = by_station.setdefault(name, [])
        times_s = first_arrivals(
            rays, [["P"], ["S"]], events["distance_km"], events["depth_km"], place["sensor_depth_km"]
        )
        paths = _events_at_station(events, times_s.time_s, rows, tolerance_s)
        records = (record for record in read(place["network"], place["station"]) if _is_among(record, streams))
        motions = list(sensor_motions(_around(records, paths), settings))
        if settings.again:
            _add_weak_arrivals(paths, rows, motions, place, responses)
        _add_first_motions(paths, motions, responses)
        spectra += _measure(paths, motions, settings, responses)
    # A new pick lacks the columns that only a user's table has.
    blank = {name: "" for name, column in picks.items() if not pd.api.types.is_numeric_dtype(column)}
    table = pd.DataFrame([blank | row for group in by_station.values() for row in group], columns=picks.columns)
    return in_order(table if len(table) else picks), event_spectra(spectra)


def _sites(sensors: pd.DataFrame) -> Iterator[tuple[str, Row, list[list[str]] | None]]:
    """Each site's name and place; and, if its station has other sites, the location and channel codes at it."""
    sensors = sensors.dropna(subset="station_latitude")
    listed = pd.concat([codes_of(sensors), sensors[SENSOR_COLUMNS]], axis=1).assign(site=site_names(sensors))
    listed = listed.drop_duplicates()
    listed["shared"] = listed.groupby(["network", "station"])["site"].transform("nunique") > 1
    for name, own in listed.groupby("site", sort=False):
        place = own.iloc[0][["network", "station", *SENSOR_COLUMNS]].to_dict()
        yield name, place, own[["location", "channel"]].to_numpy().tolist() if own["shared"].any() else None


def _is_among(record: Record, streams: list[list[str]] | None) -> bool:
    """Whether a record is of the same sensor as one of these. Picks may leave out the channel, or both codes."""
    location, channel = record.id.split(".")[2:]
    return streams is None or any(
        (not (own_location or own_channel) or location_code(own_location.strip("-")) == location_code(location))
        and channel.startswith(own_channel[:-1])
        for own_location, own_channel in streams
    )


def _events_at_station(
    events: pd.DataFrame, travel_s: np.ndarray, rows: list[Row], tolerance_s: float
) -> list[_EventAtStation]:
    paths = {}
    for event, (p_s, s_s) in zip(events.itertuples(), travel_s.T, strict=True):
        # The model errs by a few percent of a path that it was not fitted to.
        margin_s = min(tolerance_s, 0.1 + 2 * event.rms_s + 0.02 * s_s, 0.45 * (s_s - p_s))
        predicted_s = {"P": event.time_s + p_s, "S": event.time_s + s_s}
        paths[event.event_id] = _EventAtStation(event.event_id, event.distance_km, predicted_s, margin_s, {})
    for row in rows:
        if row["event_id"] in paths:
            paths[row["event_id"]].picks[row["phase"]] = row
    return sorted(paths.values(), key=lambda path: path.predicted_s["P"])


def _around(records: Iterable[Record], paths: list[_EventAtStation]) -> Iterator[Record]:
    """Just the parts of the records that hold these earthquakes."""
    spans_s: list[list[float]] = []
    for path in paths:
        start_s, end_s = path.predicted_s["P"] - _LEAD_S, path.predicted_s["P"] + MAX_CODA_S
        if spans_s and start_s <= spans_s[-1][1]:
            spans_s[-1][1] = end_s
        else:
            spans_s.append([start_s, end_s])
    for record in records:
        yield from (record.cut(a, b) for a, b in spans_s if a < record.end_s and b > record.start_s)


def _covering(motions: list[Motion], time_s: float) -> list[Motion]:
    return [motion for motion in motions if motion.start_s <= time_s < motion.end_s]


def _add_weak_arrivals(
    paths: list[_EventAtStation], rows: list[Row], motions: list[Motion], place: Row, responses: Responses
) -> None:
    """Pick the missing arrivals. A new pick replaces an unassociated one at its time, and yields to an event's."""
    associated_s = sorted(row["time_s"] for row in rows if row["event_id"])
    found_s = []
    for path, phase in ((path, phase) for path in paths for phase in "PS" if phase not in path.picks):
        span_s = path.predicted_s[phase] - path.margin_s, path.predicted_s[phase] + path.margin_s
        after_s = (path.arrival_s("P") + span_s[0]) / 2 if phase == "S" else -math.inf
        onsets = [(pick_expected(motion, phase, span_s, after_s), motion) for motion in _covering(motions, span_s[0])]
        clear = [(onset, motion) for onset, motion in onsets if onset]
        if not clear:
            continue
        onset, motion = min(clear, key=lambda pair: pair[0].uncertainty_s)
        if not is_near(associated_s, onset.time_s, min(SAME_ARRIVAL_S, path.margin_s)):
            next_s = path.arrival_s("S") if phase == "P" else math.inf
            path.picks[phase] = pick_row(motion, onset, next_s, responses) | place
            path.picks[phase] |= {"event_id": path.event_id, "repicked": True}
            rows.append(path.picks[phase])
            bisect.insort(associated_s, onset.time_s)
            found_s.append(onset.time_s)
    found_s.sort()
    rows[:] = [row for row in rows if row["event_id"] or not is_near(found_s, row["time_s"], SAME_ARRIVAL_S)]


def _add_first_motions(paths: list[_EventAtStation], motions: list[Motion], responses: Responses) -> None:
    """Read the first motion of the P picks that lack one: those that the network named, or another picker made."""
    for row in (path.picks["P"] for path in paths if "P" in path.picks):
        for motion in _covering(motions, row["time_s"]):
            if pd.isna(row["polarity"]):
                row["polarity"] = polarity_at(motion, row["time_s"], responses)


def _measure(
    paths: list[_EventAtStation], motions: list[Motion], settings: PickSettings, responses: Responses
) -> Iterator[tuple[str, float, float, float]]:
    """Put each event's amplitude and duration on its picks, and yield its id, distance and spectral character."""
    seen = [path for path in paths if path.picks]
    for path, next_s in zip(seen, [*(path.arrival_s("P") for path in seen[1:]), math.inf], strict=False):
        p_s, s_s = path.arrival_s("P"), path.arrival_s("S")
        first, last = path.picks.get("P") or path.picks["S"], path.picks.get("S") or path.picks["P"]
        # The S wave train lengthens with distance.
        end_s = min(s_s + 3 + (s_s - p_s), max(next_s, s_s + 1))
        # The sensor that made the pick comes first; another serves if that one clipped or has no response.
        sensors = sorted(_covering(motions, p_s), key=lambda motion: not _made(motion, first))
        clear = next_s > s_s and not (first["snr"] < _MIN_SNR and last["snr"] < _MIN_SNR)
        peaks_mm = (wood_anderson_mm(motion, s_s - path.margin_s, end_s, responses, located=True) for motion in sensors)
        peak_mm = significant(next(filter(math.isfinite, peaks_mm), math.nan)) if clear else math.nan
        if math.isfinite(peak_mm):
            last["amplitude"] = peak_mm
        elif math.isfinite(last["amplitude_counts"]):
            # Our first readings were of noise, or of P alone, which would make the event too small.
            first["amplitude"] = last["amplitude"] = math.nan
        if sensors and clear:
            vertical, bands_hz = sensors[0].vertical, (settings.low_band_hz, settings.high_band_hz)
            first["duration_s"] = round(coda_duration_s(vertical, p_s, s_s, next_s), 1)
            yield path.event_id, path.distance_km, *spectral_character(vertical, (p_s, end_s), bands_hz, responses)


def _made(motion: Motion, row: Row) -> bool:
    channel_id = ".".join(row[code] for code in ("network", "station", "location", "channel"))
    return any(own[0].id == channel_id for own in motion.vertical.channels + motion.horizontal.channels)


def event_spectra(spectra: list[tuple[str, float, float, float]]) -> pd.DataFrame:
    """Each event's medians over its nearest stations, from rows of id, distance and the two measures."""
    measures = ["dominant_frequency_hz", "frequency_index"]
    frame = pd.DataFrame(spectra, columns=["event_id", "distance_km", *measures])
    frame = frame.astype({"event_id": str} | dict.fromkeys(measures, float)).dropna(subset=measures[0])
    nearest = frame.sort_values("distance_km", kind="stable").groupby("event_id").head(_MAX_SPECTRAL_STATIONS)
    return nearest.groupby("event_id")[measures].median().round(2).reset_index()
