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
from seismake.seismicity._location.sensors import SENSOR_COLUMNS
from seismake.seismicity._picking.amplitude import (
    LONGEST_CODA_S,
    Responses,
    coda_duration_s,
    spectral_character,
    wood_anderson_mm,
)
from seismake.seismicity._picking.picks import (
    PICK_COLUMNS,
    SAME_ARRIVAL_S,
    ground_polarity,
    in_order,
    is_near,
    pick_row,
    sensor_motions,
    significant,
)
from seismake.seismicity._picking.settings import PickSettings
from seismake.signal._onsets.motion import Motion
from seismake.signal._onsets.onset import pick_expected
from seismake.signal._records.record import Record

#: Arrivals are sought out to this multiple of the distance of an event's farthest pick.
_REACH = 1.5
#: Record kept before P, for the noise.
_LEAD_S = 40.0
#: An amplitude is a reading only if the pick that it follows stands this far above the noise.
_MIN_SNR = 2.0
#: The path takes the high frequencies, so spectra come from this many nearest stations.
_SPECTRAL_STATIONS = 5

Row = dict[str, Any]


@dataclass
class _Visit:
    """One earthquake at one station: when its waves are due, how sure that is, and the picks that it has."""

    event_id: str
    distance_km: float
    due_s: dict[str, float]
    doubt_s: float
    picks: dict[str, Row]

    def arrival_s(self, phase: str) -> float:
        return self.picks[phase]["time_s"] if phase in self.picks else self.due_s[phase]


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

    `catalog` holds located events, `sensors` a placed row for each station, and `read(network, station)` gives
    its records. The second table has `event_id`, `dominant_frequency_hz` and `frequency_index`.
    """
    rays = ray_model(model)
    absent = {name: "" if kind is str else np.nan for name, kind in PICK_COLUMNS.items() if name not in picks}
    picks = picks.assign(**absent, repicked=False, duration_s=np.nan)
    if catalog.empty:
        return picks, event_spectra([])
    own = picks[picks["event_id"].isin(catalog["event_id"])]
    origin = catalog.set_index("event_id").loc[own["event_id"]]
    own_m, *_ = distance_azimuth(origin["latitude"], origin["longitude"], *own[SENSOR_COLUMNS[:2]].to_numpy().T)
    reach_km = _REACH * pd.Series(own_m / 1000, origin.index).groupby(level=0).max()[catalog["event_id"]].to_numpy()
    by_station = {key: group.to_dict("records") for key, group in picks.groupby(["network", "station"])}
    spectra: list[tuple[str, float, float, float]] = []
    for place in sensors.dropna(subset="station_latitude").to_dict("records"):
        metres, *_ = distance_azimuth(catalog["latitude"], catalog["longitude"], *map(place.get, SENSOR_COLUMNS[:2]))
        events = catalog.assign(distance_km=metres / 1000)[metres / 1000 <= reach_km]
        if events.empty:
            continue
        rows = by_station.setdefault((place["network"], place["station"]), [])
        times_s = first_arrivals(
            rays, [["P"], ["S"]], events["distance_km"], events["depth_km"], place["sensor_depth_km"]
        )
        visits = _visits(events, times_s.time_s, rows, tolerance_s)
        motions = list(sensor_motions(_around(read(place["network"], place["station"]), visits), settings))
        if settings.again:
            _add_weak_arrivals(visits, rows, motions, place, responses)
        _add_first_motions(visits, motions, responses)
        spectra += _measure(visits, motions, settings, responses)
    # A new pick lacks the columns that only a user's table has.
    blank = {name: "" for name, column in picks.items() if not pd.api.types.is_numeric_dtype(column)}
    table = pd.DataFrame([blank | row for group in by_station.values() for row in group], columns=picks.columns)
    return in_order(table if len(table) else picks), event_spectra(spectra)


def _visits(events: pd.DataFrame, travel_s: np.ndarray, rows: list[Row], tolerance_s: float) -> list[_Visit]:
    visits = {}
    for event, (p_s, s_s) in zip(events.itertuples(), travel_s.T, strict=True):
        # The model errs by a few percent of a path that it was not fitted to.
        doubt_s = min(tolerance_s, 0.1 + 2 * event.rms_s + 0.02 * s_s, 0.45 * (s_s - p_s))
        due_s = {"P": event.time_s + p_s, "S": event.time_s + s_s}
        visits[event.event_id] = _Visit(event.event_id, event.distance_km, due_s, doubt_s, {})
    for row in rows:
        if row["event_id"] in visits:
            visits[row["event_id"]].picks[row["phase"]] = row
    return sorted(visits.values(), key=lambda visit: visit.due_s["P"])


def _around(records: Iterable[Record], visits: list[_Visit]) -> Iterator[Record]:
    """Just the parts of the records that hold these earthquakes."""
    spans_s: list[list[float]] = []
    for visit in visits:
        start_s, end_s = visit.due_s["P"] - _LEAD_S, visit.due_s["P"] + LONGEST_CODA_S
        if spans_s and start_s <= spans_s[-1][1]:
            spans_s[-1][1] = end_s
        else:
            spans_s.append([start_s, end_s])
    for record in records:
        yield from (record.cut(a, b) for a, b in spans_s if a < record.end_s and b > record.start_s)


def _covering(motions: list[Motion], time_s: float) -> list[Motion]:
    return [motion for motion in motions if motion.start_s <= time_s < motion.end_s]


def _add_weak_arrivals(
    visits: list[_Visit], rows: list[Row], motions: list[Motion], place: Row, responses: Responses
) -> None:
    """Pick what the visits lack. A new pick replaces a stray one at the same time, and yields to another event's."""
    spoken_for_s = sorted(row["time_s"] for row in rows if row["event_id"])
    found_s = []
    for visit, phase in ((visit, phase) for visit in visits for phase in "PS" if phase not in visit.picks):
        span_s = visit.due_s[phase] - visit.doubt_s, visit.due_s[phase] + visit.doubt_s
        after_s = (visit.arrival_s("P") + span_s[0]) / 2 if phase == "S" else -math.inf
        onsets = [(pick_expected(motion, phase, span_s, after_s), motion) for motion in _covering(motions, span_s[0])]
        clear = [(onset, motion) for onset, motion in onsets if onset]
        if not clear:
            continue
        onset, motion = min(clear, key=lambda pair: pair[0].uncertainty_s)
        if not is_near(spoken_for_s, onset.time_s, min(SAME_ARRIVAL_S, visit.doubt_s)):
            next_s = visit.arrival_s("S") if phase == "P" else math.inf
            visit.picks[phase] = pick_row(motion, onset, next_s, responses) | place
            visit.picks[phase] |= {"event_id": visit.event_id, "repicked": True}
            rows.append(visit.picks[phase])
            bisect.insort(spoken_for_s, onset.time_s)
            found_s.append(onset.time_s)
    found_s.sort()
    rows[:] = [row for row in rows if row["event_id"] or not is_near(found_s, row["time_s"], SAME_ARRIVAL_S)]


def _add_first_motions(visits: list[_Visit], motions: list[Motion], responses: Responses) -> None:
    """Read the first motion of the P picks that lack one: those that the network named, or another picker made."""
    for row in (visit.picks["P"] for visit in visits if "P" in visit.picks):
        span_s = row["time_s"] - SAME_ARRIVAL_S / 2, row["time_s"] + SAME_ARRIVAL_S / 2
        for motion in _covering(motions, row["time_s"]):
            if pd.isna(row["polarity"]) and (onset := pick_expected(motion, "P", span_s, -math.inf)):
                row["polarity"] = ground_polarity(onset, responses)


def _measure(
    visits: list[_Visit], motions: list[Motion], settings: PickSettings, responses: Responses
) -> Iterator[tuple[str, float, float, float]]:
    """Put each visit's amplitude and duration on its picks, and yield its event, distance and spectral character."""
    seen = [visit for visit in visits if visit.picks]
    for visit, next_s in zip(seen, [*(visit.arrival_s("P") for visit in seen[1:]), math.inf], strict=False):
        p_s, s_s = visit.arrival_s("P"), visit.arrival_s("S")
        first, last = visit.picks.get("P") or visit.picks["S"], visit.picks.get("S") or visit.picks["P"]
        # The S wave train lengthens with distance.
        end_s = min(s_s + 3 + (s_s - p_s), max(next_s, s_s + 1))
        # The sensor that made the pick comes first; another serves if that one clipped or has no response.
        sensors = sorted(_covering(motions, p_s), key=lambda motion: not _made(motion, first))
        clear = next_s > s_s and not (first["snr"] < _MIN_SNR and last["snr"] < _MIN_SNR)
        peaks_mm = (wood_anderson_mm(motion.horizontal, s_s - visit.doubt_s, end_s, responses) for motion in sensors)
        peak_mm = significant(next(filter(math.isfinite, peaks_mm), math.nan)) if clear else math.nan
        if math.isfinite(peak_mm):
            last["amplitude"] = peak_mm
        elif math.isfinite(last["amplitude_counts"]):
            # Our first readings were of noise, or of P alone, which would make the event too small.
            first["amplitude"] = last["amplitude"] = math.nan
        if sensors and clear:
            vertical, bands_hz = sensors[0].vertical, (settings.low_band_hz, settings.high_band_hz)
            first["duration_s"] = round(coda_duration_s(vertical, p_s, s_s, next_s), 1)
            yield visit.event_id, visit.distance_km, *spectral_character(vertical, (p_s, end_s), bands_hz, responses)


def _made(motion: Motion, row: Row) -> bool:
    channel_id = ".".join(row[code] for code in ("network", "station", "location", "channel"))
    return any(own[0].id == channel_id for own in motion.vertical.channels + motion.horizontal.channels)


def event_spectra(spectra: list[tuple[str, float, float, float]]) -> pd.DataFrame:
    """Each event's medians over its nearest stations, from rows of id, distance and the two measures."""
    measures = ["dominant_frequency_hz", "frequency_index"]
    frame = pd.DataFrame(spectra, columns=["event_id", "distance_km", *measures])
    frame = frame.astype({"event_id": str} | dict.fromkeys(measures, float)).dropna(subset=measures[0])
    nearest = frame.sort_values("distance_km", kind="stable").groupby("event_id").head(_SPECTRAL_STATIONS)
    return nearest.groupby("event_id")[measures].median().round(2).reset_index()
