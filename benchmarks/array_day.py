"""A day of 30 stations at 100 Hz: windows and spectra against ObsPy reading it, with one component and with three.

python benchmarks/array_day.py [STATIONS] [Z | ZNE ...]
"""

import re
import sys
import tempfile
from pathlib import Path

import numpy as np
import obspy
from _measure import cpu_s, run_cost

from seismake._core.time import day_of
from seismake.simulate._deployment import START_S, spiral_m, velocity_m_s, write_archive, write_campaign
from seismake.simulate._noise_field import Mode, noise_field

#: The usual rate of a survey.
RATE_HZ = 100.0
#: The day repeats a segment of this length, which costs the pipeline the same and the simulation far less.
REPEAT_S = 600
DAY_RULES = ("cut_windows", "compute_spectra", "scan_wavenumbers")


def write_day(folder: Path, stations: int, directions: str) -> Path:
    position_m = spiral_m(stations)
    modes = [Mode(velocity_m_s, ellipticity=np.ones_like), Mode(velocity_m_s, love=True)]
    motion = noise_field(position_m, modes, RATE_HZ, REPEAT_S, np.random.default_rng(1))
    header = {"network": "XX", "sampling_rate": RATE_HZ, "starttime": obspy.UTCDateTime(START_S)}
    traces = (
        obspy.Trace(
            np.tile((100 * samples).astype(np.int32), 86_400 // REPEAT_S),
            header | {"station": f"S{number}", "channel": f"HH{direction}"},
        )
        for number, channels in enumerate(motion)
        for direction, samples in zip(directions, channels, strict=False)
    )
    write_archive(folder, traces)
    return write_campaign(folder, position_m)


def job_costs(results: Path) -> dict[str, tuple[float, float]]:
    """Each rule's CPU seconds and MB, from the last lines of the logs.

    The first minutes lie in a window of the day before, whose jobs a continuous archive has anyway; they are apart.
    """
    costs: dict[str, tuple[float, float]] = {}
    logs = results / ".seismake" / "logs" / "microtremor" / "site"
    for log in logs.rglob("*.log"):
        ((seconds, megabytes),) = re.findall(r"Done in ([\d.]+) CPU s and (\d+) MB", log.read_text())
        rule = (
            "the day before" if log.stem == day_of(START_S - 1) else log.relative_to(logs).parts[0].removesuffix(".log")
        )
        before_s, before_mb = costs.get(rule, (0.0, 0.0))
        costs[rule] = before_s + float(seconds), max(before_mb, float(megabytes))
    return costs


def measure(stations: int, directions: str) -> float:
    with tempfile.TemporaryDirectory() as scratch:
        campaign = write_day(Path(scratch), stations, directions)
        files = sorted(path for path in Path(scratch, "records").rglob("*") if path.is_file())
        read_s = cpu_s(lambda: [len(obspy.read(str(path), format="MSEED")) for path in files])
        whole = run_cost(campaign, Path(scratch, "results"), "--cores", 1)
        costs = job_costs(Path(scratch, "results"))
        products = sorted(Path(scratch, "results").glob(f"*/*/arrays/*/days/{day_of(START_S)}/*.nc"))
        disk = [f"{path.name} {path.stat().st_size / 1e6:.0f}" for path in products]
        records_mb = sum(path.stat().st_size for path in files) / 1e6
    print(f"{stations} stations, {directions}: ObsPy reads the day in {read_s:.1f} CPU s")
    for rule, (seconds, megabytes) in sorted(costs.items()):
        print(f"  {rule:20} {seconds:6.1f} CPU s {megabytes:6.0f} MB")
    spectra_s = costs["cut_windows"][0] + costs["compute_spectra"][0]
    print(f"  windows and spectra: {spectra_s:.1f} CPU s, {spectra_s / read_s:.1f} times the reading")
    print(f"  MB on disk: records {records_mb:.0f}, {', '.join(disk)}")
    print(f"  the whole run: {whole.cpu_s:.1f} CPU s, largest job {whole.peak_mb:.0f} MB", flush=True)
    return sum(costs[rule][0] for rule in DAY_RULES)


def main() -> None:
    stations = int(sys.argv[1]) if len(sys.argv) > 1 else 30
    day_s = {directions: measure(stations, directions) for directions in sys.argv[2:] or ("Z", "ZNE")}
    if len(day_s) == 2:
        print(f"The day's jobs cost {day_s['ZNE'] / day_s['Z']:.2f} times as much with three components")


if __name__ == "__main__":
    main()
