"""Boreholes with two or three sensors and five earthquakes. Half have a log."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from _spoiled.case import START_S, Case, Sensor
from seismake.borehole._study.simulation import Quake, ground_motion
from seismake.earth import LayeredModel
from seismake.earth._sh import sh_response

_RATE_HZ = 100.0
_SAMPLES = 3000
_EVENTS = 5


class Campaign(Case):
    def __init__(self, random: np.random.Generator) -> None:
        super().__init__(random)
        depth_m, damping = round(random.uniform(30, 100)), random.uniform(0.02, 0.05)
        top_m = [0, depth_m * random.uniform(0.15, 0.4), depth_m * random.uniform(0.6, 0.9)]
        vs_m_s = random.uniform(170, 320) * np.cumprod([1, *random.uniform(1.2, 1.7, 2)])
        column = LayeredModel.from_columns(top_m=top_m, vs_m_s=vs_m_s, vp_m_s=2.5 * vs_m_s, density_kg_m3=[1900] * 3)
        depths_m = [0, *[depth_m // 2] * (random.random() < 0.5), depth_m]
        quakes = [
            Quake(random.uniform(10, 12), random.uniform(1.5, 4), random.uniform(6, 15), self.between(2e3, 2e4), 2.5)
            for _ in range(_EVENTS)
        ]
        motion = np.array([ground_motion(column, damping, depths_m, one, _RATE_HZ, _SAMPLES, random) for one in quakes])
        peaks = np.linalg.norm(motion[:, :, 1:], axis=2).max(axis=-1)
        frequency_hz = np.linspace(0.15, 0.6, 500) / column.delay_s(depth_m, "S")
        self.truth = {
            "delay_s": float(column.delay_s(depth_m, "S")),
            "f0_hz": frequency_hz[abs(sh_response(column, frequency_hz, depth_m, damping, "S")).argmax()],
            "amplitude_ratio": np.exp(np.log(peaks[:, -1] / peaks[:, 0]).mean()),
        }
        self.depth_m, locations = depth_m, [f"{number}0" for number in range(len(depths_m))]
        for location, own in zip(locations, (motion + random.normal(0, 4, motion.shape)).swapaxes(0, 1), strict=True):
            starts_s = START_S + 5000.0 * np.arange(_EVENTS)
            self.sensors.append(Sensor(f"XX.WELL.{location}", ["HHZ", "HHN", "HHE"], starts_s, _RATE_HZ, own))
        self.tables["stations"] = pd.DataFrame(
            {"station": "WELL", "location": locations, "x_m": 0, "y_m": 0, "depth_m": depths_m}
        )
        if random.random() < 0.5:
            self.tables["log"] = column.to_frame().round(1)

    def one(self) -> Sensor:
        return self.some(0)[0]

    def error(self, study: Path, summary: dict[str, Any]) -> str:
        """The headlines are those of the deepest horizontals; where they are of another level, nothing is claimed."""
        if summary["depth_m"] != self.depth_m or summary["component"] != "horizontal":
            return ""
        sigmas = {"delay_s": summary["delay_sigma_s"], "f0_hz": summary["f0_sigma_hz"]}
        for name, tolerance in {"delay_s": 0.1, "f0_hz": 0.1, "amplitude_ratio": 0.25}.items():
            found, truth = summary[name], self.truth[name]
            if found and abs(found - truth) > max(tolerance * truth, 2 * (sigmas.get(name) or 0)):
                return f"{name} is {found:.3g} and not {truth:.3g}"
        return ""


def reversed_polarity(case: Campaign) -> None:
    case.one().counts[:, case.random.random(3) < 0.7] *= -1


def another_clock(case: Campaign) -> None:
    sensor = case.one()
    sensor.starts_s = sensor.starts_s + case.between(0.01, 2, signed=True)


def wandering_clock(case: Campaign) -> None:
    sensor = case.one()
    sensor.starts_s = sensor.starts_s + case.random.normal(0, case.between(0.01, 0.3), _EVENTS)


def wrong_date(case: Campaign) -> None:
    sensor = case.one()
    sensor.starts_s = sensor.starts_s - 1024 * 7 * 86400


def another_response(case: Campaign) -> None:
    sensor = case.one()
    sensor.as_geophone(case.random.choice([1, 2, 4.5]))
    sensor.channels = [f"E{code[1:]}" for code in sensor.channels] if case.random.random() < 0.5 else sensor.channels


def acceleration(case: Campaign) -> None:
    sensor = case.one()
    sensor.filter(lambda s: s / 30)
    sensor.channels = [f"HN{code[2]}" for code in sensor.channels] if case.random.random() < 0.5 else sensor.channels


def wrong_gain(case: Campaign) -> None:
    case.one().counts *= case.between(2, 10) ** case.random.choice([-1, 1])


def dead_channel(case: Campaign) -> None:
    case.one().counts[:, case.random.integers(3)] = case.random.normal(0, 3, (_EVENTS, _SAMPLES))


def dead_for_most_events(case: Campaign) -> None:
    case.one().counts[1:] = case.random.normal(0, 3, (_EVENTS - 1, 3, _SAMPLES))


def clipped(case: Campaign) -> None:
    case.sensors[0].clip(case.between(0.1, 0.5))


def misoriented(case: Campaign) -> None:
    case.one().turn(case.random.uniform(20, 340))


def channels_swapped(case: Campaign) -> None:
    sensor = case.one()
    sensor.channels = [sensor.channels[index] for index in [(0, 2, 1), (1, 0, 2), (2, 0, 1)][case.random.integers(3)]]


def depths_swapped(case: Campaign) -> None:
    case.tables["stations"]["depth_m"] = case.tables["stations"]["depth_m"].to_numpy()[::-1]


def mains_hum(case: Campaign) -> None:
    tone = case.between(30, 1000) * np.sin(2 * np.pi * case.between(2, 30) * np.arange(_SAMPLES) / _RATE_HZ)
    for sensor in case.sensors:
        sensor.counts = sensor.counts + tone


def copied_records(case: Campaign) -> None:
    case.sensors[-1].counts = case.sensors[0].counts.copy()


FAULTS = [
    *[reversed_polarity, another_clock, wandering_clock, wrong_date, another_response, acceleration, wrong_gain],
    *[dead_channel, dead_for_most_events, clipped, misoriented, channels_swapped, depths_swapped, mains_hum],
    copied_records,
]
