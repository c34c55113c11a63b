"""Local and duration magnitudes."""

import numpy as np
import pandas as pd

from seismake._stats.robust import MAD_TO_SIGMA, median_error
from seismake.seismicity._location.sensors import codes_of, site_numbers
from seismake.seismicity._magnitude.settings import DistanceLaw, DurationLaw, MagnitudeSettings
from seismake.signal._records.record import component

#: Hutton and Boore (1987), Bakun and Joyner (1984), Di Bona (2016).
_DISTANCE_LAWS = {
    "hutton_boore": (1.110, 0.00189, 3.0),
    "bakun_joyner": (1.0, 0.00301, 3.0),
    "di_bona": (1.667, 0.001736, 3.0),
}
#: Lee, Bennett and Meagher (1972), Tsumura (1967).
_DURATION_LAWS = {"lee": (-0.87, 2.0, 0.0035), "tsumura": (-2.53, 2.85, 0.0014)}
#: The laws diverge at zero distance, which no location is good enough to claim.
_MIN_DISTANCE_KM = 0.1
#: Sites alone scatter station magnitudes by about this much, however well a few happen to agree.
_MIN_SCATTER = 0.2


def local_magnitude(amplitude_mm: np.ndarray, hypocentral_km: np.ndarray, law: str | DistanceLaw) -> np.ndarray:
    """ML from the zero-to-peak amplitude on a Wood-Anderson seismograph.

    >>> float(local_magnitude(np.array(1.0), np.array(100.0), "hutton_boore"))
    3.0
    """
    spreading, attenuation, anchor = _DISTANCE_LAWS[law] if isinstance(law, str) else law.model_dump().values()
    distance_km = np.maximum(hypocentral_km, _MIN_DISTANCE_KM)
    return np.log10(amplitude_mm) + spreading * np.log10(distance_km / 100) + attenuation * (distance_km - 100) + anchor


def duration_magnitude(duration_s: np.ndarray, distance_km: np.ndarray, law: str | DurationLaw) -> np.ndarray:
    """Md from the time between P and the end of the coda."""
    constant, per_decade, per_km = _DURATION_LAWS[law] if isinstance(law, str) else law.model_dump().values()
    return constant + per_decade * np.log10(duration_s) + per_km * distance_km


def station_magnitudes(catalog: pd.DataFrame, arrivals: pd.DataFrame, settings: MagnitudeSettings) -> pd.DataFrame:
    """Each station's largest reading of an event, by its row of `arrivals`, with a magnitude's `value` and `kind`."""
    arrivals = arrivals.reset_index(drop=True)
    rows = arrivals.reindex(columns=["amplitude", "duration_s", "distance_km", "sensor_depth_km"]).astype(float)
    rows = pd.concat([rows, codes_of(arrivals), arrivals[["event_id", "phase"]]], axis=1).dropna(subset="distance_km")
    rows["site"] = site_numbers(arrivals)[rows.index]
    depth_km = rows["event_id"].map(catalog.set_index("event_id")["depth_km"]).astype(float)
    rows["hypocentral_km"] = np.hypot(rows["distance_km"], depth_km.fillna(0) - rows["sensor_depth_km"].fillna(0))

    peaks = _best_readings(rows[rows["amplitude"] > 0])
    codas = rows[(rows["duration_s"] > 0) & ~rows["event_id"].isin(peaks["event_id"])]
    local = local_magnitude(peaks["amplitude"], peaks["hypocentral_km"], settings.distance_law)
    duration = duration_magnitude(codas["duration_s"], codas["distance_km"], settings.duration_law)
    readings = pd.concat([peaks.assign(value=local, kind="ML"), codas.assign(value=duration, kind="Md")])
    readings["value"] += readings["station"].map(settings.station_corrections).astype(float).fillna(0)
    return readings.sort_values("value", kind="stable").drop_duplicates(["event_id", "station", "site"], keep="last")


def event_magnitudes(catalog: pd.DataFrame, arrivals: pd.DataFrame, settings: MagnitudeSettings) -> pd.DataFrame:
    """For each event of a catalogue, the median of its stations' magnitudes: ML if it has amplitudes, else Md.

    The columns are `event_id`, `magnitude`, `magnitude_type`, `magnitude_sigma` (the median's standard error) and
    `n_magnitudes`.
    """
    by_station = station_magnitudes(catalog, arrivals, settings).set_index(["event_id", "station"])
    by_event = by_station.groupby("event_id")
    count = by_event.size()
    deviation = (by_station["value"] - by_event["value"].transform("median")).abs().groupby("event_id").median()
    sigma = median_error(np.maximum(MAD_TO_SIGMA * deviation, _MIN_SCATTER), count)
    found = pd.DataFrame(
        {
            "magnitude": by_event["value"].median().round(2),
            "magnitude_type": by_event["kind"].first(),
            "magnitude_sigma": sigma.round(2),
            "n_magnitudes": count,
        }
    ).reindex(catalog["event_id"])
    found["magnitude_type"] = found["magnitude_type"].astype(object).fillna("").astype(str)
    found["n_magnitudes"] = found["n_magnitudes"].fillna(0).astype(int)
    return found.reset_index()


def magnitude_types(catalog: pd.DataFrame) -> dict[str, int]:
    """How many events have `ML` and how many `Md`, for those of the two that occur."""
    kinds = catalog.reindex(columns=["magnitude_type"])["magnitude_type"].value_counts()
    return {kind: int(kinds[kind]) for kind in ("ML", "Md") if kind in kinds}


def _best_readings(peaks: pd.DataFrame) -> pd.DataFrame:
    """ML is defined by horizontal S waves. Vertical ones, and then P, serve events that have no better."""
    later = ~peaks["phase"].astype(str).str.upper().str.startswith("P")
    vertical = peaks["channel"].isin([code for code in peaks["channel"].unique() if code and component(code) == "Z"])
    rank = later.astype(int) + (later & ~vertical)
    at_station = rank.groupby([peaks["event_id"], peaks["station"]]).transform("max")
    return peaks[at_station == rank.groupby(peaks["event_id"]).transform("max")]
