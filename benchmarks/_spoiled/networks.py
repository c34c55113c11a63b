"""Networks of 6 to 10 stations that record three or four distant earthquakes."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from _spoiled.case import START_S, Case, Sensor, curve_error
from seismake.teleseismic._study.simulation import Wavefield, crustal_model, origin_at, surface_waves, true_velocity_m_s

_RATE_HZ = 1.0
_SAMPLES = 4096


class Campaign(Case):
    def __init__(self, random: np.random.Generator) -> None:
        super().__init__(random, settings={"inversion": False, "periods": {"min_s": 15, "max_s": 50, "step_s": 7}})
        self.model, number = crustal_model(random.uniform(25, 50)), np.arange(random.integers(6, 11))
        place = (
            random.uniform(0.5, 1.1)
            * np.sqrt((number + 0.3) / len(number))
            * np.exp(1j * (2.4 * number + random.normal(0, 0.3, len(number))))
        )
        latitude, longitude, names = 40 + place.imag, 20 + 1.3 * place.real, [f"S{each}" for each in number]
        origins, counts = [], []
        for event in range(random.integers(3, 5)):
            origins.append(
                origin_at(
                    f"e{event}", START_S + 1e5 * event, (40, 20), random.uniform(0, 360), random.uniform(2500, 7500)
                )
            )
            time_s, wavefield = origins[-1].time_s + np.arange(_SAMPLES) / _RATE_HZ, Wavefield(random.normal(0, 7))
            counts.append(1e9 * surface_waves(origins[-1], latitude, longitude, self.model, time_s, wavefield, random))
        starts_s = np.array([origin.time_s for origin in origins])
        for name, own in zip(names, np.swapaxes(counts, 0, 1), strict=True):
            self.sensors.append(Sensor(f"XX.{name}.", ["LHZ"], starts_s, _RATE_HZ, own[:, None]))
        self.tables["stations"] = pd.DataFrame({"station": names, "latitude": latitude, "longitude": longitude}).round(
            4
        )
        events = pd.DataFrame(origins).rename(columns={"time_s": "time"})
        self.tables["events"] = events.assign(time=pd.to_datetime(events["time"], unit="s"))

    def error(self, study: Path, summary: dict[str, Any]) -> str:
        return curve_error(
            study, "rayleigh", lambda frequency_hz: true_velocity_m_s(self.model, 1 / frequency_hz), 0.02
        )


def reversed_polarity(case: Campaign) -> None:
    for sensor in case.some():
        sensor.counts = -sensor.counts


def another_clock(case: Campaign) -> None:
    shift_s = case.between(1, 30, signed=True)
    for sensor in case.some():
        sensor.starts_s = sensor.starts_s + shift_s


def clock_jump(case: Campaign) -> None:
    for sensor in case.some(0.3):
        sensor.starts_s = sensor.starts_s + case.between(1, 30, signed=True) * (np.arange(len(sensor.starts_s)) >= 2)


def wrong_date(case: Campaign) -> None:
    for sensor in case.some(0.3):
        sensor.starts_s = sensor.starts_s + case.random.choice([-1024 * 7 * 86400, 3600])


def another_response(case: Campaign) -> None:
    corner_hz = 1 / case.random.choice([5, 20, 30, 60])
    for sensor in case.some():
        sensor.as_geophone(corner_hz)


def acceleration(case: Campaign) -> None:
    for sensor in case.some():
        sensor.filter(lambda s: 4 * s)


def dead_for_most_events(case: Campaign) -> None:
    for sensor in case.some(0.3):
        sensor.counts[1:] = case.random.normal(0, 30, sensor.counts[1:].shape)


def wrong_gain(case: Campaign) -> None:
    for sensor in case.some():
        sensor.counts = sensor.counts * case.between(0.03, 30)


def clipped(case: Campaign) -> None:
    for sensor in case.some():
        sensor.clip(case.between(0.1, 0.6))


def stations_swapped(case: Campaign) -> None:
    rows = case.random.choice(len(case.sensors), 2, replace=False)
    case.tables["stations"].loc[rows, "station"] = case.tables["stations"]["station"].to_numpy()[rows[::-1]]


def misplaced(case: Campaign) -> None:
    row, column = case.random.integers(len(case.sensors)), case.random.choice(["latitude", "longitude"])
    case.tables["stations"].loc[row, column] += case.between(0.1, 10, signed=True)


def degrees_swapped(case: Campaign) -> None:
    case.tables["stations"] = case.tables["stations"].rename(columns={"latitude": "longitude", "longitude": "latitude"})


def wrong_epicentre(case: Campaign) -> None:
    case.tables["events"].loc[0, "longitude"] *= -1


def copied_records(case: Campaign) -> None:
    first, second = case.random.choice(len(case.sensors), 2, replace=False)
    case.sensors[first].counts = case.sensors[second].counts.copy()


FAULTS = [
    *[reversed_polarity, another_clock, clock_jump, wrong_date, another_response, acceleration, dead_for_most_events],
    *[wrong_gain, clipped, stations_swapped, misplaced, degrees_swapped, wrong_epicentre, copied_records],
]
