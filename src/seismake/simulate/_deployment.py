"""A vertical array that records for days, as an SDS archive: for the tests and benchmarks of the pipeline itself."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import obspy

from seismake.simulate._noise_field import Mode, noise_field

#: 2021-03-01T00:00:00 UTC.
START_S = 1_614_556_800.0
#: The scale of the noise, at which rounding to counts does not matter.
_COUNTS = 1000


def velocity_m_s(frequency_hz: np.ndarray) -> np.ndarray:
    """The true curve."""
    return 250 + 500 / (1 + frequency_hz**2)


def spiral_m(n_stations: int, radius_m: float = 80.0) -> np.ndarray:
    """East and north of stations spread evenly over a disc, by the golden angle."""
    number = np.arange(n_stations)
    place = radius_m * np.sqrt(number / (n_stations - 1)) * np.exp(1j * number * np.pi * (3 - np.sqrt(5)))
    return np.column_stack([place.real, place.imag]).round(1)


def simulate(position_m: np.ndarray, start_s: float, duration_s: float, rate_hz: float, seed: int) -> obspy.Stream:
    """Records without a gap from stations S0, S1, …"""
    motion = noise_field(position_m, [Mode(velocity_m_s)], rate_hz, duration_s, np.random.default_rng(seed))
    header = {"network": "XX", "channel": "BHZ", "sampling_rate": rate_hz, "starttime": obspy.UTCDateTime(start_s)}
    samples = (_COUNTS * motion[:, 0]).astype(np.int32)
    return obspy.Stream([obspy.Trace(row, header | {"station": f"S{number}"}) for number, row in enumerate(samples)])


def write_archive(folder: Path, traces: Iterable[obspy.Trace]) -> list[Path]:
    """Write each trace as the SDS file of the day in which it starts, under `folder/records`."""
    paths = []
    for trace in traces:
        stats, start = trace.stats, trace.stats.starttime
        path = folder / "records" / str(start.year) / stats.network / stats.station / f"{stats.channel}.D"
        path.mkdir(parents=True, exist_ok=True)
        paths.append(path / f"{trace.id}.D.{start.year}.{start.julday:03}")
        trace.write(str(paths[-1]), format="MSEED", reclen=512)
    return paths


def write_campaign(folder: Path, position_m: np.ndarray) -> Path:
    """The station table, and a campaign of the one study `site` that stops at the curve."""
    folder.mkdir(parents=True, exist_ok=True)
    rows = [f"S{number},{x_m},{y_m}\n" for number, (x_m, y_m) in enumerate(position_m)]
    (folder / "stations.csv").write_text("".join(["station,x_m,y_m\n", *rows]))
    text = "waveforms: records\nstations: stations.csv\nmicrotremor:\n  site:\n    inversion: false\n"
    (folder / "campaign.yaml").write_text(text)
    return folder / "campaign.yaml"
