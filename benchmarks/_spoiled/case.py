"""What the campaigns share: sensors whose records can be spoiled, and the test of a curve."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import signal

from seismake.signal import Record
from seismake.simulate._miniseed import write_miniseed

#: 2022-04-15T05:20:00 UTC.
START_S = 1_650_000_000.0


@dataclass
class Sensor:
    """Counts as (cut, channel, sample), with each cut's start."""

    name: str
    channels: list[str]
    starts_s: np.ndarray
    rate_hz: float
    counts: np.ndarray

    def filter(self, response: Callable[[np.ndarray], np.ndarray]) -> None:
        """Multiply the spectra by a function of iω."""
        length = self.counts.shape[-1]
        laplace = 2j * np.pi * np.fft.rfftfreq(length, 1 / self.rate_hz)
        self.counts = np.fft.irfft(np.fft.rfft(self.counts) * response(laplace), length)

    def as_geophone(self, corner_hz: float) -> None:
        omega = 2 * np.pi * corner_hz
        self.filter(lambda s: s**2 / (s**2 + 1.4 * omega * s + omega**2))

    def clip(self, share: float) -> None:
        """At a share of the peak, and before the recorder's anti-alias filter."""
        fast = signal.resample_poly(self.counts, 4, 1, axis=-1)
        limit = share * abs(fast).max()
        self.counts = signal.resample_poly(fast.clip(-limit, limit), 1, 4, axis=-1)

    def turn(self, angle_deg: float) -> None:
        if len(self.channels) == 3:
            cos, sin = np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg))
            self.counts = np.array([[1, 0, 0], [0, cos, sin], [0, -sin, cos]]) @ self.counts

    def records(self) -> list[Record]:
        return [
            Record(f"{self.name}.{channel}", start_s, self.rate_hz, np.rint(samples).astype(np.int32))
            for start_s, cut in zip(self.starts_s, self.counts, strict=True)
            for channel, samples in zip(self.channels, cut, strict=True)
        ]


@dataclass
class Case:
    """One simulated study, with the truth that it must find."""

    random: np.random.Generator
    faults: list[str] = field(default_factory=list)
    sensors: list[Sensor] = field(default_factory=list)
    #: The tables and other texts, by the setting that names them.
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)

    def some(self, max_share: float = 0.5) -> list[Sensor]:
        """One sensor half of the time, and else up to a share of them."""
        most = max(1, int(max_share * len(self.sensors)))
        count = 1 if self.random.random() < 0.5 else self.random.integers(1, most + 1)
        return [self.sensors[index] for index in self.random.choice(len(self.sensors), count, replace=False)]

    def between(self, low: float, high: float, signed: bool = False) -> float:
        """A size, even in its logarithm."""
        return float(np.exp(self.random.uniform(np.log(low), np.log(high))) * self.random.choice([1, 1 - 2 * signed]))

    def save(self, folder: Path) -> None:
        """Write the files, name them in the settings, and let the samples go."""
        folder.mkdir(parents=True)
        for sensor in self.sensors:
            write_miniseed(sensor.records(), folder / "records" / f"{sensor.name}.mseed")
            self.settings["waveforms"] = f"{folder.name}/records"
        self.sensors = []
        for key, table in self.tables.items():
            table.to_csv(folder / f"{key}.csv", index=False)
            self.settings[key] = f"{folder.name}/{key}.csv"

    def error(self, study: Path, summary: dict[str, Any]) -> str:
        """What is wrong with the answer, if anything."""
        raise NotImplementedError


def curve_error(study: Path, wave: str, true_m_s: Callable[[np.ndarray], np.ndarray], tolerance: float) -> str:
    """A curve is wrong if its median point is off by the tolerance, or a fifth by twice that; each also by 2 sigma."""
    curve = pd.read_csv(study / "dispersion.csv").query(
        f"method == 'combined' and usable and mode == 0 and wave == '{wave}'"
    )
    if curve.empty:
        return ""
    truth_m_s = true_m_s(curve["frequency_hz"].to_numpy())
    off_m_s = abs(curve["velocity_m_s"] - truth_m_s)
    off = np.where(off_m_s > 2 * curve["sigma_m_s"], off_m_s / truth_m_s, 0)
    if np.mean(off > tolerance) > 0.5 or np.mean(off > 2 * tolerance) > 0.2:
        return f"{wave} curve {np.median(off_m_s / truth_m_s):.1%} off, and up to {off.max():.0%}"
    return ""
