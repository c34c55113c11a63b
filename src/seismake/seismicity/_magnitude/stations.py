"""Station magnitudes: a row for each event, site and scale, from the records' readings or a bulletin's amplitudes."""

import numpy as np
import pandas as pd

from seismake.seismicity._location.arrays import numbers
from seismake.seismicity._location.sensors import CODES, codes_of, site_numbers
from seismake.seismicity._magnitude.laws import duration_magnitude, local_magnitude, velocity_magnitude
from seismake.seismicity._magnitude.settings import MagnitudeSettings
from seismake.signal._records.record import component

#: The `source` of what was read off the records here.
RECORDS = "records"
#: A row is used while its `reason` is empty. `site` is its number among its station's sites, `reading` its row among
#: the readings, and `rank` is 2 for horizontal S waves, 1 for vertical ones and 0 for P.
_COLUMNS = {
    **dict.fromkeys(("event_id", *CODES), str),
    **dict.fromkeys(("distance_km", "hypocentral_km", "amplitude", "velocity_m_s", "duration_s", "snr"), float),
    **dict.fromkeys(("start_s", "end_s", "peak_time_s", "magnitude", "correction"), float),
    **dict.fromkeys(("magnitude_type", "reason", "source"), str),
    **dict.fromkeys(("site", "reading", "rank"), int),
}
_BLANK = {str: "", float: np.nan, int: -1}
_WINDOW = ["start_s", "end_s", "peak_time_s"]
#: One event at one site.
KEYS = ["event_id", "station", "site"]


def station_magnitudes(
    catalog: pd.DataFrame, arrivals: pd.DataFrame, readings: pd.DataFrame, settings: MagnitudeSettings
) -> pd.DataFrame:
    """The rows of all four scales, without corrections. Those of Mw have yet to be fitted."""
    measured = readings.assign(reading=np.arange(len(readings)), source=RECORDS)
    measured = measured.assign(site=site_numbers(readings), rank=2 - readings["vertical"].astype(int))
    measured = measured.dropna(subset="hypocentral_km")
    given = _given(catalog, arrivals)
    local = _table([given[given["amplitude"] > 0], _own(measured, "amplitude_fault", ["amplitude", "snr", *_WINDOW])])
    local["magnitude"] = local_magnitude(local["amplitude"], local["hypocentral_km"], settings.distance_law)
    velocity = _table([_own(measured.assign(snr=measured["velocity_snr"]), "velocity_fault", ["velocity_m_s", "snr"])])
    velocity["magnitude"] = velocity_magnitude(velocity["velocity_m_s"], velocity["hypocentral_km"])
    codas = _own(measured[measured["duration_s"] > 0].assign(fault=""), "fault", ["duration_s"])
    duration = _table([codas if len(readings) else given[given["duration_s"] > 0].drop(columns="amplitude")])
    duration["magnitude"] = duration_magnitude(duration["duration_s"], duration["distance_km"], settings.duration_law)
    moment = _table([_own(measured, "spectrum_fault", [])])
    scales = {"ML": local.assign(duration_s=np.nan), "Md": duration, "Mv": velocity, "Mw": moment}
    return _table([rows.assign(magnitude_type=scale, correction=0.0) for scale, rows in scales.items()])


def _own(measured: pd.DataFrame, fault: str, kept: list[str]) -> pd.DataFrame:
    """The readings with just one scale's measures, and its fault for a reason."""
    others = {"amplitude", "velocity_m_s", "duration_s", "snr", *_WINDOW} - {*kept}
    return measured.drop(columns=list(others)).assign(reason=measured[fault])


def _table(parts: list[pd.DataFrame]) -> pd.DataFrame:
    filled = [
        pd.DataFrame({name: part.get(name, _BLANK[kind]) for name, kind in _COLUMNS.items()}, part.index).astype(
            _COLUMNS
        )
        for part in parts
    ]
    return pd.concat(filled, ignore_index=True)


def _given(catalog: pd.DataFrame, arrivals: pd.DataFrame) -> pd.DataFrame:
    """The picks that came with an amplitude or a duration, and have a distance."""
    amplitude = numbers(arrivals, "given_amplitude" if "given_amplitude" in arrivals else "amplitude")
    amplitude[np.isfinite(numbers(arrivals, "amplitude_counts"))] = np.nan
    distance_km = numbers(arrivals, "distance_km")
    wanted = ((amplitude > 0) | (numbers(arrivals, "duration_s") > 0)) & np.isfinite(distance_km)
    picks = arrivals[wanted]
    rows = codes_of(picks).assign(event_id=picks["event_id"], site=site_numbers(arrivals)[wanted])
    depth_km = picks["event_id"].map(catalog.set_index("event_id")["depth_km"]).astype(float).fillna(0)
    later = ~picks["phase"].astype(str).str.upper().str.startswith("P")
    vertical = rows["channel"].isin([code for code in rows["channel"].unique() if code and component(code) == "Z"])
    source = picks["source"].fillna("").replace("", "picks") if "source" in picks else "picks"
    return rows.assign(
        amplitude=amplitude[wanted],
        duration_s=numbers(picks, "duration_s"),
        distance_km=distance_km[wanted],
        hypocentral_km=np.hypot(distance_km[wanted], depth_km - numbers(picks, "sensor_depth_km", 0)),
        rank=later.astype(int) + (later & ~vertical),
        source=source,
    )


def left_out(rows: pd.DataFrame, which: pd.Series | np.ndarray, reason: str) -> pd.DataFrame:
    """The rows with a reason for some of those that are still used."""
    return rows.assign(reason=rows["reason"].mask(np.asarray(which) & (rows["reason"] == ""), reason))


def one_for_each_site(rows: pd.DataFrame) -> pd.DataFrame:
    """Of a site's rows of one event and scale, a used one: a bulletin's before the records', and then the largest.

    A bulletin's amplitude of a P wave yields to the records' of the S waves.
    """
    ours, given_s = rows["source"] == RECORDS, (rows["source"] != RECORDS) & (rows["rank"] > 0)
    order = np.lexsort([rows["magnitude"].fillna(-np.inf), ours, given_s, rows["reason"] == ""])
    keys = [*KEYS, "magnitude_type"]
    best_rank = rows["rank"].where(rows["reason"] == "").groupby([rows[key] for key in keys]).transform("max")
    rows = rows.assign(rank=best_rank.where(~ours, np.nan).fillna(rows["rank"]).astype(int)).iloc[order]
    # Two networks may use one station code, but a bulletin that names none means the records' station.
    named = rows[rows["network"] != ""].drop_duplicates(["station", "network"])
    only = named.drop_duplicates("station", keep=False).set_index("station")["network"]
    rows = rows.assign(network=rows["network"].where(rows["network"] != "", rows["station"].map(only)).fillna(""))
    return rows.drop_duplicates([*keys, "network"], keep="last").sort_index()


def of_best_waves(rows: pd.DataFrame) -> pd.DataFrame:
    """ML is defined by horizontal S waves. Vertical ones, and then P, serve only events that have no better."""
    rank = rows["rank"].where((rows["magnitude_type"] == "ML") & (rows["reason"] == ""))
    worse = rank < rank.groupby(rows["event_id"]).transform("max")
    rows = left_out(rows, worse & (rank == 0), "it is of a P wave, and other stations have S")
    return left_out(rows, worse, "it is of a vertical, and other stations have horizontals")
