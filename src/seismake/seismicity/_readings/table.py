"""Readings as a table with spectra beside it, and what they add to the picks and to the catalogue."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from seismake._core.findings import warn
from seismake._core.names import some
from seismake.seismicity._location.arrays import numbers
from seismake.seismicity._location.sensors import SENSOR_COLUMNS
from seismake.seismicity._magnitude.bands import BANDS_HZ

_CHARACTER = ["dominant_frequency_hz", "frequency_index"]
_COLUMNS = {
    **dict.fromkeys(("event_id", "site", "network", "station", "location", "channel"), str),
    # The rows of the reading's P and S among its batch's picks; -1 where there is none.
    **dict.fromkeys(("p_row", "s_row"), int),
    **dict.fromkeys((*SENSOR_COLUMNS, "depth_km", "distance_km", "hypocentral_km", "s_travel_s", "polarity"), float),
    **dict.fromkeys(("amplitude", "snr", "start_s", "end_s", "peak_time_s", "velocity_m_s", "velocity_snr"), float),
    **dict.fromkeys(("duration_s", *_CHARACTER), float),
    "vertical": bool,
    # Why a measure is missing or is not to be used.
    **dict.fromkeys(("amplitude_fault", "velocity_fault", "spectrum_fault"), str),
}
_SPECTRA = "displacement_spectrum", "noise_spectrum"
#: The path takes the high frequencies, so an event's spectral character comes from this many nearest stations.
_MAX_SPECTRAL_STATIONS = 5
#: With so many first motions at a station, all but a fifth of them opposed to the records' is no chance.
_MIN_COMPARED = 5
_MIN_OPPOSED_SHARE = 0.8


class Readings(NamedTuple):
    """A row for each earthquake at each site; its S wave's and its noise's spectra at `BANDS_HZ`, in m s."""

    table: pd.DataFrame
    signal: np.ndarray
    noise: np.ndarray

    def to_dataset(self) -> xr.Dataset:
        columns = {name: ("reading", own.to_numpy(_COLUMNS[name])) for name, own in self.table.items()}
        spectra = {
            name: (("reading", "frequency_hz"), values.astype(np.float32), {"units": "m s"})
            for name, values in zip(_SPECTRA, self[1:], strict=True)
        }
        return xr.Dataset(columns | spectra, {"frequency_hz": BANDS_HZ})

    @classmethod
    def from_dataset(cls, dataset: xr.Dataset) -> "Readings":
        table = pd.DataFrame({name: dataset[name].to_numpy() for name in _COLUMNS}).astype(_COLUMNS)
        return cls(table, *(dataset[name].to_numpy() for name in _SPECTRA))


def readings_of(rows: list[dict[str, Any]], spectra: list[Any]) -> Readings:
    """From rows, which may lack columns, and for each its two spectra or None."""
    blank = {name: {str: "", bool: False}.get(kind, np.nan) for name, kind in _COLUMNS.items()}
    table = pd.DataFrame([blank | row for row in rows], columns=list(_COLUMNS)).astype(_COLUMNS)
    both = np.full((len(rows), 2, len(BANDS_HZ)), np.nan)
    for number, own in enumerate(spectra):
        both[number] = own or np.nan
    return Readings(table, both[:, 0], both[:, 1])


def joined_readings(batches: Iterable[Readings]) -> Readings:
    tables, signals, noises = zip(readings_of([], []), *batches, strict=True)
    return Readings(pd.concat(tables, ignore_index=True), np.concatenate(signals), np.concatenate(noises))


def with_readings(arrivals: pd.DataFrame, readings: pd.DataFrame) -> pd.DataFrame:
    """A batch's picks with the amplitudes, durations and first motions that they lack.

    A station's amplitude goes on its S pick, or else on its P. What a bulletin gave stands, and is kept apart as
    `given_amplitude`; a first motion that the records contradict is marked in `given_polarity_agrees`.
    """
    amplitude, polarity = numbers(arrivals, "amplitude"), numbers(arrivals, "polarity")
    ours = np.isfinite(numbers(arrivals, "amplitude_counts"))
    given = np.where(ours, np.nan, amplitude)
    duration_s, agrees = numbers(arrivals, "duration_s"), np.full(len(arrivals), np.nan)
    p_row, s_row = readings["p_row"].to_numpy(), readings["s_row"].to_numpy()
    first, last = np.where(p_row >= 0, p_row, s_row), np.where(s_row >= 0, s_row, p_row)
    measured = readings["amplitude"].where(readings["amplitude_fault"] == "").to_numpy()
    open_ = (last >= 0) & np.isnan(np.append(given, np.nan)[last])
    # The picker's own first readings were of noise, or of P alone, where there is no better.
    unread = first[open_ & np.isnan(measured)]
    amplitude[unread] = given[unread]
    amplitude[last[open_]] = measured[open_]
    duration_s[first[first >= 0]] = readings["duration_s"].to_numpy()[first >= 0]
    read = readings["polarity"].notna().to_numpy()
    rows, signs = p_row[read], readings["polarity"].to_numpy()[read]
    agrees[rows] = np.where(ours[rows] | (polarity[rows] == 0), np.nan, polarity[rows] * signs)
    polarity[rows] = np.where(np.isnan(polarity[rows]), signs, polarity[rows])
    columns = {"amplitude": amplitude, "polarity": polarity, "duration_s": duration_s}
    return arrivals.assign(**columns, given_amplitude=given, given_polarity_agrees=agrees)


def check_polarities(arrivals: pd.DataFrame) -> None:
    """Tell of the stations at which the given first motions are mostly the opposite of those in the records."""
    agrees = pd.Series(numbers(arrivals, "given_polarity_agrees"), arrivals["station"]).dropna()
    opposed = (agrees < 0).groupby(level=0)
    stations = opposed.size().index[(opposed.size() >= _MIN_COMPARED) & (opposed.mean() >= _MIN_OPPOSED_SHARE)]
    if len(stations):
        message = (
            f"The given first motions at {some(stations)} are mostly the opposite of those in the records. One of the "
            "two allows for a reversed sensor and the other does not, so that the picks now hold both kinds."
        )
        warn("polarities_opposed", message, stations)


def with_spectral_character(catalog: pd.DataFrame, readings: pd.DataFrame) -> pd.DataFrame:
    """The catalogue with each event's medians over its nearest stations."""
    nearest = readings.dropna(subset=_CHARACTER[0]).sort_values("distance_km", kind="stable")
    medians = nearest.groupby("event_id").head(_MAX_SPECTRAL_STATIONS).groupby("event_id")[_CHARACTER].median().round(2)
    return catalog.assign(**{name: catalog["event_id"].map(medians[name]).astype(float) for name in _CHARACTER})
