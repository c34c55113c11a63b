"""Seismograms of local earthquakes whose arrivals, sizes and first motions are known, and recorders' faults."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import signal

from seismake._core.time import DAY_S
from seismake.seismicity._study.simulation.picks import exact_picks
from seismake.signal._records.record import Record
from seismake.signal._records.response import Response

#: The natural period of a usual short-period seismometer.
_PERIOD_S = 1.0
#: The damping that gives it the flattest response.
_DAMPING = 0.7
#: A gain at which the noise is well above one count, and a large earthquake still fits in 32 bits.
_COUNTS_PER_M_S = 2e9
#: The short-period sensor that records everything here.
SENSOR = Response.seismometer(_PERIOD_S, _DAMPING, _COUNTS_PER_M_S)
#: Sensor noise in counts: 50 nm/s, a vault in the country.
NOISE_COUNTS = 100.0
#: Each earthquake is simulated for this long, six times its coda's decay time.
_LENGTH_S = 120.0


def true_arrivals(events: pd.DataFrame, stations: pd.DataFrame, model: pd.DataFrame | float) -> pd.DataFrame:
    """Every P and S, with the `radiation` of P from a vertical strike-slip fault that strikes 45 degrees."""
    arrivals = exact_picks(events, stations, model)
    azimuth, takeoff = np.radians(arrivals["azimuth_deg"] - 45), np.radians(arrivals["takeoff_deg"])
    return arrivals.assign(radiation=np.sin(takeoff) ** 2 * np.sin(2 * azimuth))


def seismograms(
    random: np.random.Generator,
    events: pd.DataFrame,
    stations: pd.DataFrame,
    model: pd.DataFrame | float,
    span_s: tuple[float, float],
    rate_hz: float = 100.0,
) -> list[Record]:
    """Z, N and E counts at each station. Events need a `magnitude` (ML) and may have a `corner_hz`."""
    arrivals = true_arrivals(events, stations, model).set_index(["station", "event_id", "phase"])
    count, records = round((span_s[1] - span_s[0]) * rate_hz), []
    for station in stations["station"]:
        counts = np.array([noise(random, count, rate_hz) for _ in "ZNE"])
        for event in events.to_dict("records"):
            p, s = (arrivals.loc[station, event["event_id"], phase] for phase in "PS")
            first = math.floor((p["time_s"] - span_s[0]) * rate_hz)
            time_s = span_s[0] + (first + np.arange(round(_LENGTH_S * rate_hz))) / rate_hz
            wave = _earthquake_counts(random, event, p, time_s - p["time_s"], time_s - s["time_s"], rate_hz)
            start, end = np.clip([first, first + wave.shape[1]], 0, count)
            counts[:, start:end] += wave[:, start - first : end - first] if end > start else 0
        records += [
            Record(f"XX.{station}..EH{code}", span_s[0], rate_hz, row.round().astype(np.int32))
            for code, row in zip("ZNE", counts, strict=True)
        ]
    return records


def noise(random: np.random.Generator, count: int, rate_hz: float) -> np.ndarray:
    """White noise, a stronger microseism at 0.2 Hz, and an offset."""
    white = random.standard_normal(count, np.float32)
    knots = random.normal(0, 5, math.ceil(count / rate_hz / 2.5) + 1)
    microseism = signal.resample_poly(knots, round(2.5 * rate_hz), 1)[:count]
    return NOISE_COUNTS * (white + microseism + random.normal(0, 50))


def _earthquake_counts(
    random: np.random.Generator,
    event: dict[str, float],
    p: pd.Series,
    after_p_s: np.ndarray,
    after_s_s: np.ndarray,
    rate_hz: float,
) -> np.ndarray:
    """A pulse and a scattered coda for each wave, scaled so that the horizontals give the event's magnitude."""
    corner_hz = min(event.get("corner_hz", 10.0), rate_hz / 5)
    azimuth = math.radians(p["azimuth_deg"])
    ray = np.array([0.9, 0.4 * math.cos(azimuth), 0.4 * math.sin(azimuth)])
    sideways = np.array([0.2, -math.sin(azimuth), math.cos(azimuth)])
    strength = math.copysign(0.15 + 0.25 * abs(p["radiation"]), p["radiation"])
    velocity = _wave(random, after_p_s, strength * ray, abs(strength) * np.array([1, 0.6, 0.6]), corner_hz, rate_hz)
    velocity += _wave(random, after_s_s, sideways, np.array([0.6, 1, 1]), 0.7 * corner_hz, rate_hz)
    written_mm = 2080e3 * _pendulum(velocity[1:], [1, 0], 0.8, 0.7, rate_hz)
    distance_km = math.hypot(p["distance_km"], event["depth_km"])
    # Hutton and Boore's law, in the form that IASPEI recommends: for nanometres and a magnification of one.
    wanted_nm = 10 ** (event["magnitude"] - 1.11 * math.log10(distance_km) - 0.00189 * distance_km + 2.09)
    velocity *= wanted_nm * 2080e-6 / math.sqrt(abs(written_mm).max(axis=1).prod())
    return _COUNTS_PER_M_S * _pendulum(velocity, [1, 0, 0], _PERIOD_S, _DAMPING, rate_hz)


def _wave(
    random: np.random.Generator,
    time_s: np.ndarray,
    direct: np.ndarray,
    scattered: np.ndarray,
    frequency_hz: float,
    rate_hz: float,
) -> np.ndarray:
    late_s = np.maximum(time_s, 0)
    periods = frequency_hz * late_s
    pulse = 2 * np.sin(2 * np.pi * periods) * np.exp(-1.5 * periods)
    band = signal.butter(2, (frequency_hz / 1.6, frequency_hz * 1.6), "bandpass", fs=rate_hz, output="sos")
    coda = signal.sosfilt(band, random.standard_normal((3, len(time_s))))
    envelope = 0.4 * -np.expm1(-(periods**2) / 4) * (1 + late_s / 3) ** -1.5 * np.exp(-late_s / 20)
    return direct[:, None] * pulse + scattered[:, None] * envelope * coda / coda.std()


def _pendulum(motion: np.ndarray, numerator: list[int], period_s: float, damping: float, rate_hz: float) -> np.ndarray:
    natural = 2 * math.pi / period_s
    return signal.lfilter(*signal.bilinear(numerator, [1, 2 * damping * natural, natural**2], rate_hz), motion)


def noise_with_transients(random: np.random.Generator, channel_id: str, start_s: float, rate_hz: float) -> list[Record]:
    """A day without an earthquake, with all else that a recorder writes; some of it at the same time everywhere."""
    record = Record(channel_id, start_s, rate_hz, noise(random, round(DAY_S * rate_hz), rate_hz).astype(np.int32))
    time_s = np.arange(round(20 * rate_hz)) / rate_hz
    ringing = np.sinc(0.8 * (np.arange(61) - 30.3)) * np.hanning(61)
    spikes = [np.ones(1), np.ones(2), np.array([1.0, -1]), np.ones(5), ringing, np.ones(round(600 * rate_hz))]
    pulses = [_calibration(period_s, rate_hz) for period_s in (0.22, 1, 10, 120)]
    sines = [np.sin(2 * np.pi * frequency_hz * time_s) for frequency_hz in (1, 5)]
    for number, shape in enumerate(spikes + pulses + sines):
        together_s = [1800 + 3600 * number, 45_000 + 3600 * number]
        for after_s in [*together_s, *random.uniform(0, DAY_S, 10)]:
            _add(record, start_s + after_s, NOISE_COUNTS * 10 ** random.uniform(1, 3.5) * shape)
    for after_s in random.uniform(0, DAY_S, 60):  # passing cars
        _add(record, start_s + after_s, random.normal(0, 8 * NOISE_COUNTS, len(time_s)) * time_s * np.exp(-time_s))
    for after_s in [43_200, *random.uniform(0, DAY_S, 10)]:
        record.cut(start_s + after_s, start_s + after_s + random.uniform(1, 90)).samples[:] = 0
    ends_s = start_s + np.sort([0, 21_600, *random.uniform(0, DAY_S, 30), DAY_S])
    return [record.cut(a + 10 ** random.uniform(-1.5, 2), b) for a, b in itertools.pairwise(ends_s)]


def with_spike(record: Record, time_s: float, counts: float, width: int = 1) -> Record:
    """The record with a spike of some samples."""
    return _added(record, time_s, np.full(width, counts))


def with_calibration(record: Record, time_s: float, counts: float, period_s: float = _PERIOD_S) -> Record:
    """The record with a sensor's answer to a current that is switched on and, ten periods later, off."""
    return _added(record, time_s, counts * _calibration(period_s, record.rate_hz))


def _calibration(period_s: float, rate_hz: float) -> np.ndarray:
    turns = 2 * np.pi * np.arange(round(10 * period_s * rate_hz)) / rate_hz / period_s
    swing = np.exp(-_DAMPING * turns) * np.sin(math.sqrt(1 - _DAMPING**2) * turns)
    return np.concatenate([swing, -swing]) / swing.max()


def _added(record: Record, time_s: float, counts: np.ndarray) -> Record:
    changed = replace(record, samples=record.samples.copy())
    _add(changed, time_s, counts)
    return changed


def _add(record: Record, time_s: float, counts: np.ndarray) -> None:
    samples = record.cut(time_s, math.inf).samples[: len(counts)]
    samples += counts[: len(samples)].astype(samples.dtype)
