"""Records of a swarm whose events are the more alike the closer they lie, as real ones are.

Each station gets a direct P and S along straight rays, and after each some hundred scattered rays. These leave the
source ever farther from the direct ray's direction, so a source that moves shifts each by its own time. Nothing here
is shared with the code that correlates, filters or locates.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import fft

from seismake.earth._coordinates import Projection
from seismake.signal._records.record import Record

#: The rock's Vp and Vs.
SPEEDS_KM_S = np.array([5.9, 5.9 / 1.73])
#: The noise of a usual station, in counts.
NOISE_COUNTS = 50.0
#: The peak of an S wave of magnitude 0 at 10 km, in counts.
_S_COUNTS = 250.0
#: P is this much weaker.
_P_RATIO = 0.3
#: Scattered rays after each wave.
_RAYS = 250
#: They arrive for this long.
_CODA_S = 8.0
#: After this long they leave the source in all directions alike.
_SPREAD_S = 1.5
#: Their amplitude falls by e in this time.
_DECAY_S = 2.0
#: The strongest of them, against the direct ray.
_SCATTERED_RATIO = 0.2
#: Rays are laid on a grid this much finer than the samples.
_FINE = 8
#: Each event is simulated for this long from just before its P wave.
_LENGTH_S = 16.0
#: The attenuation of a path, t*.
_T_STAR_S = 0.03
#: A detection further than this from a true origin time is not of that event.
_SAME_EVENT_S = 0.7


class Swarm(NamedTuple):
    """Events with `event_id`, `time_s` and `magnitude`, and stations; both with `x_km`, `y_km` and `depth_km`."""

    events: pd.DataFrame
    stations: pd.DataFrame
    #: By station and wave, the time that the rock under it adds.
    delays_s: np.ndarray

    def at_stations(self, count: int) -> "Swarm":
        """With only the nearest stations."""
        return Swarm(self.events, self.stations.head(count), self.delays_s[:count])

    def arrivals_s(self) -> np.ndarray:
        """Shape (event, station, wave)."""
        distance_km = np.linalg.norm(_points(self.events)[:, None] - _points(self.stations), axis=2)
        return self.events["time_s"].to_numpy()[:, None, None] + distance_km[..., None] / SPEEDS_KM_S + self.delays_s


def fault_swarm(
    random: np.random.Generator,
    time_s: np.ndarray,
    magnitude: np.ndarray,
    n_stations: int,
    size_km: float = 0.6,
    centre: tuple[float, float] = (36.15, 136.77),
) -> Swarm:
    """Events on a square of a fault 5 km down, which strikes N30°E and dips 70°, under stations out to 15 km."""
    along, down = random.uniform(-size_km / 2, size_km / 2, (2, len(time_s)))
    strike, dip = np.radians([30, 70])
    events = pd.DataFrame({"event_id": np.arange(1, len(time_s) + 1).astype(str), "time_s": time_s})
    events["x_km"] = along * np.sin(strike) + down * np.cos(dip) * np.cos(strike)
    events["y_km"] = along * np.cos(strike) - down * np.cos(dip) * np.sin(strike)
    events["depth_km"], events["magnitude"] = 5 + down * np.sin(dip), magnitude
    azimuth = 2 * np.pi * (0.382 * np.arange(n_stations) + random.uniform(0, 0.1, n_stations))
    distance_km = np.linspace(2, 15, n_stations)
    stations = pd.DataFrame({"station": [f"S{number + 1:02}" for number in range(n_stations)], "depth_km": 0.0})
    stations["x_km"], stations["y_km"] = distance_km * np.sin(azimuth), distance_km * np.cos(azimuth)
    for table in events, stations:
        table["latitude"], table["longitude"] = Projection(*centre).to_degrees(1e3 * table["x_km"], 1e3 * table["y_km"])
    return Swarm(events, stations, random.normal(0, 0.03, (n_stations, 1)) * [1, 1.73])


def analyst_picks(random: np.random.Generator, swarm: Swarm, rows: np.ndarray, error_s: float = 0.03) -> pd.DataFrame:
    """Nine in ten of some events' arrivals, with S read half as well as P, and one in a hundred 0.3 s off."""
    time_s = swarm.arrivals_s()[rows]
    time_s += random.normal(0, error_s, time_s.shape) * [1, 2] + 0.3 * (random.uniform(size=time_s.shape) < 0.01)
    keys = swarm.events["event_id"].iloc[rows], swarm.stations["station"], ["P", "S"]
    picks = pd.MultiIndex.from_product(keys, names=["event_id", "station", "phase"]).to_frame(index=False)
    picks = picks.assign(time_s=time_s.ravel().round(3), uncertainty_s=np.tile([error_s, 2 * error_s], len(picks) // 2))
    return picks[random.uniform(size=len(picks)) < 0.9].reset_index(drop=True)


def swarm_records(seed: int, swarm: Swarm, span_s: tuple[float, float], rate_hz: float = 100.0) -> Iterator[Record]:
    """Z, N and E counts at each station in turn. One seed gives the same rays in every span, and other noise."""
    count, arrivals_s = round((span_s[1] - span_s[0]) * rate_hz), swarm.arrivals_s()
    offsets_km, size = _points(swarm.events) - [0, 0, 5], round(_LENGTH_S * rate_hz)
    frequency_hz = fft.rfftfreq(size, 1 / rate_hz)
    for number, (name, place_km) in enumerate(zip(swarm.stations["station"], _points(swarm.stations), strict=True)):
        random = np.random.default_rng([seed, number])
        rays = _rays(random, place_km - [0, 0, 5])
        # Recorders' clocks tick at their own fractions of a second.
        start_s, site_hz = span_s[0] + random.uniform(0, 1 / rate_hz), random.uniform(4, 12)
        path = np.exp(-np.pi * frequency_hz * _T_STAR_S) / (
            1 + 0.5j * frequency_hz / site_hz - (frequency_hz / site_hz) ** 2
        )
        noise = np.random.default_rng([seed, number, int(span_s[0])])
        counts = np.array([_noise(noise, count, rate_hz) for _ in "ZNE"]) * np.float32(random.uniform(0.7, 1.5))
        unit = abs(fft.irfft(path * _pulse(frequency_hz, 0))).max()
        for event in np.flatnonzero(
            (arrivals_s[:, number, 0] > span_s[0] - _LENGTH_S) & (arrivals_s[:, number, 0] < span_s[1])
        ):
            first = int((arrivals_s[event, number, 0] - 1 - start_s) * rate_hz)
            after_s = arrivals_s[event, number] - start_s - first / rate_hz
            spectra = _ray_spectra(rays, after_s, offsets_km[event], size, rate_hz)
            waves = fft.irfft(spectra * path * _pulse(frequency_hz, swarm.events["magnitude"].iloc[event]), size)
            waves *= _S_COUNTS / unit * 10 / np.linalg.norm(place_km - [0, 0, 5] - offsets_km[event])
            begin, end = np.clip([first, first + size], 0, count)
            counts[:, begin:end] += waves[:, begin - first : end - first] if end > begin else 0
        for code, row in zip("ZNE", counts, strict=True):
            yield Record(f"XX.{name}..HH{code}", start_s, rate_hz, row.round().astype(np.int32))


def spoiled(random: np.random.Generator, record: Record) -> list[Record]:
    """A record with what recorders add. In each hour: spikes, bursts, a step, a gap, and a gap filled with zeros.

    Some channels are also dead, clipped, in units of 1e-15, or near a pump.
    """
    samples, rate_hz, fate = record.samples.astype(np.float32), record.rate_hz, random.integers(12)
    hours = max(round(len(samples) / rate_hz / 3600), 1)

    def spans(per_hour: int, seconds: float) -> Iterator[slice]:
        for first in random.integers(len(samples), size=per_hour * hours):
            yield slice(first, first + 1 + int(random.uniform(0, seconds) * rate_hz))

    if fate == 0:
        samples = (random.uniform(size=len(samples)) < 0.02).astype(np.float32)
    elif fate == 1:
        samples = samples.clip(*np.median(samples) + np.array([-400, 400]) * NOISE_COUNTS)
    elif fate == 2:
        samples += 3 * NOISE_COUNTS * np.sin(2 * np.pi * random.uniform(5, 12) * np.arange(len(samples)) / rate_hz)
    for span in spans(6, 0.06):
        samples[span] += NOISE_COUNTS * 10 ** random.uniform(1, 4)
    for span in spans(4, 10):
        length = len(samples[span])
        samples[span] += NOISE_COUNTS * random.uniform(3, 30) * np.hanning(length) * random.normal(size=length)
    for span in spans(1, 60):
        samples[span] += 300 * NOISE_COUNTS
    for span in spans(1, 60):
        samples[span] = 0
    record = replace(record, samples=samples * np.float32(1e-15) if fate == 3 else samples.round().astype(np.int32))
    edges_s = np.sort(random.uniform(record.start_s, record.end_s, hours))
    starts_s, ends_s = [record.start_s, *(edges_s + random.uniform(0.05, 60, hours))], [*edges_s, record.end_s]
    return [part for span_s in zip(starts_s, ends_s, strict=True) if len((part := record.cut(*span_s)).samples)]


def with_truth(detections: pd.DataFrame, swarm: Swarm) -> pd.DataFrame:
    """The detections with the `true_id` and `true_magnitude` of their event, if they are of one."""
    truth = swarm.events.rename(columns={"event_id": "true_id", "magnitude": "true_magnitude"})
    truth = truth[["time_s", "true_id", "true_magnitude"]]
    return pd.merge_asof(detections, truth, on="time_s", direction="nearest", tolerance=_SAME_EVENT_S)


def _points(table: pd.DataFrame) -> np.ndarray:
    return table[["x_km", "y_km", "depth_km"]].to_numpy()


def _noise(random: np.random.Generator, count: int, rate_hz: float) -> np.ndarray:
    """White noise that swells and fades over minutes, a microseism, and an offset."""
    time_s = np.arange(count, dtype=np.float32) / np.float32(rate_hz)
    swell = 1 + 0.3 * np.sin(time_s / np.float32(random.uniform(50, 300)))
    microseism = 10 * np.sin(np.float32(random.uniform(0.9, 1.4)) * time_s)
    return NOISE_COUNTS * (swell * random.standard_normal(count, np.float32) + microseism + random.normal(0, 50))


def _rays(random: np.random.Generator, towards_km: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """By wave and ray: the delay, what a move of the source adds to it (s/km), and the amplitudes on Z, N and E."""
    direct = towards_km / np.linalg.norm(towards_km)
    delay_s = np.sort(random.uniform(0.05, _CODA_S, (2, _RAYS)))
    delay_s[:, 0] = 0
    leaving = direct + random.normal(size=(2, _RAYS, 3)) * (delay_s / _SPREAD_S)[..., None]
    leaving /= np.linalg.norm(leaving, axis=2, keepdims=True)
    amplitude = _SCATTERED_RATIO * random.normal(size=(2, 3, _RAYS)) * np.exp(-delay_s / _DECAY_S)[:, None]
    along = np.array([-direct[2], direct[1], direct[0]])
    across = np.cross(along, random.normal(size=3))
    amplitude[:, :, 0] = random.choice([-1, 1]) * along, across / np.linalg.norm(across)
    amplitude[0] *= _P_RATIO
    return delay_s, (direct - leaving) / SPEEDS_KM_S[:, None, None], amplitude


def _ray_spectra(
    rays: tuple[np.ndarray, ...], after_s: np.ndarray, offset_km: np.ndarray, size: int, rate_hz: float
) -> np.ndarray:
    delay_s, slowness_s_km, amplitude = rays
    at = (after_s[:, None] + np.maximum(delay_s + slowness_s_km @ offset_km, 0)).ravel() * rate_hz * _FINE
    index, share = np.r_[at, at + 1].astype(int), np.r_[1 - at % 1, at % 1]
    rows = [np.bincount(index, share * np.tile(own.ravel(), 2), size * _FINE) for own in amplitude.swapaxes(0, 1)]
    return fft.rfft(np.array(rows, np.float32)[:, : size * _FINE])[:, : size // 2 + 1]


def _pulse(frequency_hz: np.ndarray, magnitude: float) -> np.ndarray:
    """The velocity of Brune's source, whose corner falls from 60 Hz at magnitude 0 by half a decade for each 1.5."""
    return 10**magnitude * 1j * frequency_hz / (1 + 1j * frequency_hz / (60 * 10 ** (-magnitude / 3))) ** 2
