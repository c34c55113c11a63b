"""H/V from samples in memory, beside hvsrpy: at least 3 times its speed per CPU second.

Both get the same six hours of three components at 100 Hz, 60 s windows, Konno-Ohmachi 40 and the same frequencies.
Ours also resamples them to the 50 Hz that those need, masks them, and finds the peak and the SESAME criteria.

    python benchmarks/hv.py
"""

from typing import Any

import hvsrpy
import numpy as np
from _measure import cpu_s

from seismake._core.findings import collect_findings
from seismake.microtremor import measure_hv
from seismake.signal._records.record import Record

#: The usual rate of a survey.
RATE_HZ = 100.0
#: Long enough that neither side is timed on its start-up.
HOURS = 6


def by_hvsrpy(rows: np.ndarray, frequency_hz: np.ndarray) -> Any:
    z, n, e = (hvsrpy.TimeSeries(row, 1 / RATE_HZ) for row in rows)
    cutting = hvsrpy.HvsrPreProcessingSettings(window_length_in_seconds=60, detrend="linear")
    settings = hvsrpy.HvsrTraditionalProcessingSettings(
        smoothing={"operator": "konno_and_ohmachi", "bandwidth": 40, "center_frequencies_in_hz": frequency_hz},
        method_to_combine_horizontals="squared_average",
    )
    return hvsrpy.process(hvsrpy.preprocess([hvsrpy.SeismicRecording3C(n, e, z)], cutting), settings).mean_curve()


def main() -> None:
    rows = np.rint(1000 * np.random.default_rng(0).normal(size=(3, round(HOURS * 3600 * RATE_HZ)))).astype(np.int32)
    records = [Record(f"XX.A..HH{way}", 0.0, RATE_HZ, row) for way, row in zip("ZNE", rows, strict=True)]
    frequency_hz = measure_hv(records)["frequency_hz"].to_numpy()
    by_hvsrpy(rows[:, :20_000], frequency_hz)  # Compiles its kernel.
    ours, theirs = cpu_s(lambda: measure_hv(records), 3), cpu_s(lambda: by_hvsrpy(rows, frequency_hz), 2)
    print(f"{HOURS} h at {len(frequency_hz)} frequencies: seismake {ours:.2f} CPU s, hvsrpy {theirs:.2f} CPU s")
    print(f"{theirs / ours:.1f} times as fast (target: 3)")


if __name__ == "__main__":
    # White noise has no peak, which is not news here.
    with collect_findings():
        main()
