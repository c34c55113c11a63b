"""How the cost of a microtremor campaign grows with its length: `python benchmarks/scale.py [days|planning]`.

The peer of each figure is a fresh 3-day run of the same array, timed just before.
"""

import re
import sys
import tempfile
from pathlib import Path

import numpy as np
import obspy
from _measure import command_cost, run_cost

from seismake._core.layout import LOGS
from seismake._core.time import DAY_S
from seismake.simulate._deployment import START_S, simulate, spiral_m, write_archive, write_campaign


def add_days(folder: Path, template: obspy.Stream, days: range) -> None:
    """Whole days of the same noise, each shifted round so that no two are alike."""
    for day in days:
        traces = template.copy()
        for trace in traces:
            trace.data = np.roll(trace.data, 997 * day)
            trace.stats.starttime = obspy.UTCDateTime(START_S + day * DAY_S)
        write_archive(folder, traces)


def peak_job_mb(results: Path) -> dict[str, int]:
    """The most memory that a job of each rule took, from the logs."""
    peaks: dict[str, int] = {}
    for log in (results / LOGS).glob("*/*/**/*.log"):
        rule = log.relative_to(results / LOGS).parts[2].removesuffix(".log")
        peaks[rule] = max(peaks.get(rule, 0), int(re.findall(r"and (\d+) MB", log.read_text())[-1]))
    return peaks


def days(folder: Path) -> None:
    position_m = spiral_m(7)
    campaign, template = write_campaign(folder, position_m), simulate(position_m, START_S, DAY_S, 20, seed=0)
    add_days(folder, template, range(3))
    three = run_cost(campaign, folder / "three", "--cores", 1)
    add_days(folder, template, range(3, 30))
    costs = {"3 days": three, "30 days": run_cost(campaign, folder / "thirty", "--cores", 1)}
    peaks_mb = peak_job_mb(folder / "three"), peak_job_mb(folder / "thirty")
    print("7 vertical stations at 20 Hz, to the curve and the report")
    for name, cost in costs.items():
        print(f"  {name:12} {cost.cpu_s:7.1f} CPU s  {cost.cpu_s / three.cpu_s:5.2f} of the 3 days")
    for rule in sorted(peaks_mb[0]):
        print(f"  {rule:20} {peaks_mb[0][rule]:5} MB for 3 days, {peaks_mb[1][rule]:5} MB for 30")


def planning(folder: Path) -> None:
    # Planning reads no samples, so a slow rate stands in for a fast one and keeps the archive small.
    position_m = spiral_m(30, radius_m=15_000)
    campaign = write_campaign(folder, position_m)
    add_days(folder, simulate(position_m, START_S, DAY_S, 0.2, seed=0), range(365))
    indexing = run_cost(campaign, folder / "results", "--", "--omit-from", "cut_windows")
    planned = command_cost(sys.executable, "-m", "seismake", "status", campaign)
    print("30 stations for 365 days, 10,950 files")
    print(f"  first index and plan  {indexing.cpu_s:5.1f} CPU s")
    print(f"  status, once indexed  {planned.cpu_s:5.1f} CPU s, {planned.peak_mb:.0f} MB")


if __name__ == "__main__":
    for part in (days, planning):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            with tempfile.TemporaryDirectory() as scratch:
                part(Path(scratch))
