"""Why two programs put a broad H/V peak some percent apart: they average other windows of the record.

The curve is shaped like the one that Geopsy gives for UT.STN11 in Wellington, in hvsrpy's test data, which is within 4%
of its top from 0.65 to 0.76 Hz. Each record has half an hour, with eight footsteps. With the field campaigns, the
nine real records of `wghs` C50, also from Wellington, follow.

    python benchmarks/hv_broad_peak.py
"""

import os
from collections.abc import Iterable
from pathlib import Path

import hvsrpy
import numpy as np
from _measure import field_case

from seismake._core.findings import collect_findings
from seismake.formats._waveforms.traces import read_traces
from seismake.hv._point import measure_point
from seismake.hv._settings import PointSettings
from seismake.microtremor import measure_hv
from seismake.signal._records.record import Record
from seismake.signal._windows.cutting import Channel

RECORDS = 60
RATE_HZ = 25.0
SAMPLES = 45_001
F0_HZ = 0.71
#: Where every program seeks the peak.
BAND_HZ = {"min_hz": 0.4, "max_hz": 1.2}
CURVE = {0.05: 1.2, 0.3: 1.45, 0.35: 1.87, 0.4: 2.5, 0.45: 2.9, 0.5: 3.35, 0.55: 3.7, 0.6: 3.9, 0.65: 4.16, F0_HZ: 4.3}
CURVE |= {0.76: 4.17, 0.82: 4.0, 0.88: 3.85, 0.95: 3.4, 1.2: 2.2, 1.6: 1.0, 2.0: 0.6, 4.0: 0.7}


def simulate(rng: np.random.Generator) -> list[Record]:
    rows = rng.normal(size=(3, SAMPLES))
    gain = np.interp(np.fft.rfftfreq(SAMPLES, 1 / RATE_HZ), list(CURVE), list(CURVE.values()))
    rows[1:] = np.fft.irfft(np.fft.rfft(rows[1:]) * gain, SAMPLES)
    for first in rng.integers(0, SAMPLES - 50, 8):
        rows[:, first : first + 50] += 1.75 * np.diff(rng.normal(size=(3, 54)), 4) * np.hanning(50)
    start_s = 1.5e9 + int(rng.integers(600))
    return [Record(f"XX.A..HH{way}", start_s, RATE_HZ, row) for way, row in zip("ZNE", rows, strict=True)]


def by_hvsrpy(records: list[Record], skipped_s: float = 0) -> float:
    start_s, end_s = max(one.start_s for one in records) + skipped_s, min(one.end_s for one in records)
    z, n, e = (hvsrpy.TimeSeries(one.cut(start_s, end_s).samples.astype(float), 1 / one.rate_hz) for one in records)
    windows = hvsrpy.preprocess([hvsrpy.SeismicRecording3C(n, e, z)], hvsrpy.HvsrPreProcessingSettings())
    frequency_hz = np.geomspace(BAND_HZ["min_hz"], BAND_HZ["max_hz"], 300)
    settings = hvsrpy.HvsrTraditionalProcessingSettings(
        smoothing={"operator": "konno_and_ohmachi", "bandwidth": 40, "center_frequencies_in_hz": frequency_hz},
        method_to_combine_horizontals="squared_average",
    )
    return hvsrpy.process(windows, settings).mean_curve_peak()[0]


def by_survey(records: list[Record], **settings: object) -> float:
    channels = [Channel([record].copy, way) for record, way in zip(records, (0, 0, 90), strict=True)]
    point = measure_point([channels], records[0].rate_hz, PointSettings.model_validate(BAND_HZ | settings))
    return getattr(point.peak, "f0_hz", np.nan)


def read(path: Path) -> list[Record]:
    records = [record for record, _ in read_traces(path, path.read_bytes())[0]]
    return sorted(records, key=lambda record: "ZNE".index(record.id[-1]))


def compare(sensors: Iterable[list[Record]]) -> None:
    ways = {
        "hvsrpy": by_hvsrpy,
        "hvsrpy, starting 30 s later": lambda records: by_hvsrpy(records, 30),
        "a microtremor study": lambda records: measure_hv(records, **BAND_HZ)["f0_hz"].item(),
        "an hv study": by_survey,
        "an hv study without rejection": lambda records: by_survey(records, reject_sigmas=False),
    }
    logs = np.log([[way(records) for way in ways.values()] for records in sensors]).T
    for name, own in zip(ways, logs, strict=True):
        apart = own - logs[0]
        print(
            f"  {name}: scatters by {np.nanstd(own):.1%}; from hvsrpy {np.nanmean(apart):+.1%} on average, within 1.3% "
            f"in {np.mean(abs(apart) <= 0.013):.0%} of records, not within 4% in {np.mean(~(abs(apart) < 0.04)):.0%}"
        )


if __name__ == "__main__":
    with collect_findings():
        print("Simulated")
        compare(simulate(np.random.default_rng(seed)) for seed in range(RECORDS))
        if "SEISMAKE_FIELD_DATA" in os.environ:
            print("WGHS C50")
            compare(map(read, sorted((field_case("wghs") / "c50").iterdir())))
