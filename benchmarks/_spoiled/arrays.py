"""Arrays of 6 to 10 sensors in plane waves of noise. A third have three components."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from _spoiled.case import START_S, Case, Sensor, curve_error

_RATE_HZ = 50.0
_SAMPLES = 30_000
_DIRECTIONS = 12


class Campaign(Case):
    def __init__(self, random: np.random.Generator) -> None:
        super().__init__(random, settings={"inversion": False})
        self.slow_m_s, self.corner_hz = random.uniform(140, 300), random.uniform(3, 6)
        self.contrast = random.uniform(1, 2.5)
        radius_m = self.slow_m_s / self.corner_hz * random.uniform(0.4, 0.9)
        if random.random() < 0.5:
            sizes = [1, *[1 / 3] * 3, *[1] * random.choice([3, 5])]
            turns = np.r_[0, np.arange(3) / 3, np.linspace(0, 1, len(sizes) - 4, endpoint=False) + 0.1]
            place_m = radius_m * np.r_[0, sizes[1:]] * np.exp(2j * np.pi * turns)
        else:
            number = np.arange(random.integers(6, 11))
            place_m = (
                radius_m
                * (number / number[-1]) ** 0.8
                * np.exp(1j * (2.4 * number + random.normal(0, 0.2, len(number))))
            )
        names = [f"S{number}" for number in range(len(place_m))]
        self.tables["stations"] = pd.DataFrame({"station": names, "x_m": place_m.real, "y_m": place_m.imag}).round(2)
        self.radius_m, channels = radius_m, ["HHZ", "HHN", "HHE"][: 3 if random.random() < 1 / 3 else 1]
        for name, counts in zip(names, self._noise(place_m)[:, : len(channels)], strict=True):
            self.sensors.append(Sensor(f"XX.{name}.", channels, np.array([START_S]), _RATE_HZ, counts[None]))

    def rayleigh_m_s(self, frequency_hz: np.ndarray) -> np.ndarray:
        return self.slow_m_s * (1 + self.contrast / (1 + (frequency_hz / self.corner_hz) ** 2.5))

    def love_m_s(self, frequency_hz: np.ndarray) -> np.ndarray:
        return 1.05 * self.rayleigh_m_s(1.4 * frequency_hz)

    def _noise(self, place_m: np.ndarray) -> np.ndarray:
        """As (sensor, ZNE, sample), from uneven directions, with each sensor's own gain and hiss."""
        random, frequency_hz = self.random, np.fft.rfftfreq(_SAMPLES, 1 / _RATE_HZ)[1:]
        horizontal = 0.7 + 3 * np.exp(-((np.log(frequency_hz / (0.6 * self.corner_hz)) / 0.25) ** 2))
        spectra = np.zeros((len(place_m), 3, len(frequency_hz)), np.complex64)
        for love in False, True:
            wavenumber = 2 * np.pi * frequency_hz / (self.love_m_s if love else self.rayleigh_m_s)(frequency_hz)
            for way in np.exp(2j * np.pi * (np.arange(_DIRECTIONS) + random.random(_DIRECTIONS)) / _DIRECTIONS):
                size = np.exp(random.normal(0, 0.4)) * ([1, 1j] @ random.normal(size=(2, len(frequency_hz))))
                wave = size * np.exp(-1j * np.outer((place_m * way.conjugate()).real, wavenumber))
                along = 1j * way if love else way
                spectra[:, 0] += 0 if love else wave
                spectra[:, 1:] += (wave * horizontal * (1 if love else 1j))[:, None] * np.array(
                    [[along.imag], [along.real]]
                )
        counts = np.fft.irfft(np.insert(spectra / (1 + (frequency_hz / 20) ** 8), 0, 0, axis=-1), _SAMPLES)
        counts *= 1000 / counts[:, 0].std()
        counts += random.normal(0, random.uniform(50, 250), counts.shape)
        return counts * random.uniform(0.9, 1.1, (len(place_m), 1, 1))

    def group(self) -> list[Sensor]:
        """Some sensors, or the three next to the centre, or the outer three."""
        return [self.some(), self.some(), self.sensors[1:4], self.sensors[-3:]][self.random.integers(4)]

    def error(self, study: Path, summary: dict[str, Any]) -> str:
        f0_hz, true_hz = summary["hv_f0_hz"], 0.6 * self.corner_hz
        if f0_hz and abs(f0_hz / true_hz - 1) > 0.15:
            return f"H/V peak at {f0_hz:.2f} Hz and not {true_hz:.2f}"
        return curve_error(study, "rayleigh", self.rayleigh_m_s, 0.05) or curve_error(
            study, "love", self.love_m_s, 0.05
        )


def reversed_polarity(case: Campaign) -> None:
    for sensor in case.group():
        sensor.counts = -sensor.counts


def another_clock(case: Campaign) -> None:
    shift_s = case.between(0.01, 2, signed=True)
    for sensor in case.group():
        sensor.starts_s = sensor.starts_s + shift_s


def another_response(case: Campaign) -> None:
    corner_hz, relabelled = case.random.choice([2, 4.5, 10]), case.random.random() < 0.5
    for sensor in case.group():
        sensor.as_geophone(corner_hz)
        sensor.channels = [f"E{code[1:]}" if relabelled else code for code in sensor.channels]


def acceleration(case: Campaign) -> None:
    for sensor in case.group():
        sensor.filter(lambda s: s / 30)


def wrong_date(case: Campaign) -> None:
    shift_s = case.random.choice([-1024 * 7 * 86400, 3600, -9 * 3600, 18])
    for sensor in case.some():
        sensor.starts_s = sensor.starts_s + shift_s


def drifting_clock(case: Campaign) -> None:
    for sensor in case.some(0.3):
        sensor.rate_hz *= 1 + case.between(2e-5, 1e-3, signed=True)


def common_signal(case: Campaign) -> None:
    crosstalk = case.random.normal(0, case.between(200, 1500), _SAMPLES)
    for sensor in case.sensors:
        sensor.counts = sensor.counts + crosstalk


def machine_tone(case: Campaign) -> None:
    tone = case.between(500, 5000) * np.sin(2 * np.pi * case.between(1.5, 12) * np.arange(_SAMPLES) / _RATE_HZ)
    for sensor in case.sensors:
        sensor.counts = sensor.counts + np.array([[0.1], [1], [0.7]])[: len(sensor.channels)] * tone


def dead_sensor(case: Campaign) -> None:
    for sensor in case.some():
        sensor.counts = case.random.normal(0, case.between(1, 1000), sensor.counts.shape)


def dead_channel(case: Campaign) -> None:
    for sensor in case.some():
        sensor.counts[0, -1] = case.random.normal(0, 3, _SAMPLES)


def wrong_gain(case: Campaign) -> None:
    for sensor in case.some():
        sensor.counts = sensor.counts * case.between(0.03, 30)


def clipped(case: Campaign) -> None:
    for sensor in case.group():
        sensor.clip(case.between(0.1, 0.5))


def footsteps(case: Campaign) -> None:
    for sensor in case.some():
        for first in case.random.integers(0, _SAMPLES - 100, 30):
            sensor.counts[..., first : first + 100] += case.random.normal(0, 20_000, 100)


def misoriented(case: Campaign) -> None:
    angle_deg = case.random.uniform(25, 335)
    for sensor in case.group():
        sensor.turn(angle_deg)


def channels_swapped(case: Campaign) -> None:
    for sensor in case.some(0.3):
        sensor.channels = sensor.channels[1:] + sensor.channels[:1]


def stations_swapped(case: Campaign) -> None:
    rows = case.random.choice(len(case.sensors), 2, replace=False)
    case.tables["stations"].loc[rows, "station"] = case.tables["stations"]["station"].to_numpy()[rows[::-1]]


def misplaced(case: Campaign) -> None:
    row, column = case.random.integers(len(case.sensors)), case.random.choice(["x_m", "y_m"])
    case.tables["stations"].loc[row, column] += case.radius_m * case.between(0.2, 10, signed=True)


def copied_position(case: Campaign) -> None:
    first, second = case.random.choice(len(case.sensors), 2, replace=False)
    case.tables["stations"].loc[first, ["x_m", "y_m"]] = case.tables["stations"].loc[second, ["x_m", "y_m"]]


def copied_records(case: Campaign) -> None:
    first, second = case.random.choice(len(case.sensors), 2, replace=False)
    case.sensors[first].counts = case.sensors[second].counts.copy()


FAULTS = [
    *[reversed_polarity, another_clock, another_response, acceleration, wrong_date, drifting_clock, common_signal],
    *[machine_tone, dead_sensor, dead_channel, wrong_gain, clipped, footsteps, misoriented, channels_swapped],
    *[stations_swapped, misplaced, copied_position, copied_records],
]
