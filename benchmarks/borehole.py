"""1,000 two-minute events on two three-component sensors: under 2 CPU minutes and 1 GB; then one more event.

The peer is the plain script that the pipeline replaces: ObsPy to read, SciPy for the cross spectra, nothing else.

    python benchmarks/borehole.py [EVENTS]
"""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import obspy
from _measure import cpu_s, run_cost
from scipy import signal

from seismake.borehole._study.simulation import Quake, ground_motion
from seismake.earth._model import LayeredModel
from seismake.signal._records.record import Record
from seismake.simulate._miniseed import write_miniseed

COLUMN = LayeredModel.from_columns(top_m=[0, 15, 60], vp_m_s=[700, 1600, 2400], vs_m_s=[180, 380, 900])
DEPTHS_M, RATE_HZ, SAMPLES = (0, 100), 100.0, 12_000
TWENTY_YEARS_S = 6.3e8


def write_event(folder: Path, number: int) -> None:
    rng = np.random.default_rng(number)
    quake = Quake(15, rng.uniform(2, 20), rng.uniform(2, 12), 10 ** rng.uniform(2.5, 4.5), rng.uniform(4, 15))
    motion = ground_motion(COLUMN, 0.02, DEPTHS_M, quake, RATE_HZ, SAMPLES, rng)
    counts = np.rint(motion + rng.normal(size=motion.shape) * [[[10]], [[2]]]).astype(np.int32)
    start_s = float(round(1e9 + rng.uniform(0, TWENTY_YEARS_S)))
    records = [
        Record(f"XX.WELL.0{sensor}.HN{direction}", start_s, RATE_HZ, counts[sensor, row])
        for sensor in range(2)
        for row, direction in enumerate("ZNE")
    ]
    write_miniseed(records, folder / "records" / f"{number}.mseed")


def plain_cross_spectra(folder: Path) -> None:
    for path in (folder / "records").iterdir():
        top, deep = np.array([trace.data for trace in obspy.read(path).sort()], float).reshape(2, 3, -1)
        for first, second in ((deep, top), (deep, deep), (top, top)):
            signal.csd(first, second, RATE_HZ, nperseg=2048)


def main(count: int) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "records").mkdir()
        (folder / "stations.csv").write_text("station,location,x_m,y_m,depth_m\nWELL,00,0,0,0\nWELL,01,0,0,100\n")
        (folder / "campaign.yaml").write_text("waveforms: records\nstations: stations.csv\nborehole: {well: {}}\n")
        for number in range(count):
            write_event(folder, number)
        fresh = run_cost(folder / "campaign.yaml", folder / "results", "--cores", 1)
        summary = json.loads((folder / "results/borehole/well/summary.json").read_text())
        print(f"{count} events: {fresh.cpu_s:.0f} CPU s, {fresh.peak_mb:.0f} MB (targets for 1,000: 120 s, 1,000 MB)")
        print(f"  {summary['n_events']} used; delay {summary['delay_s']} s, truly {COLUMN.delay_s(100):.4f} s")
        print(f"  ObsPy and SciPy, cross spectra alone: {cpu_s(lambda: plain_cross_spectra(folder)):.0f} CPU s")
        write_event(folder, count)
        update = run_cost(folder / "campaign.yaml", folder / "results", "--cores", 1)
        print(f"one more event, with the new report: {update.cpu_s:.0f} CPU s")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
