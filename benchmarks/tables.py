"""Reading two million picks beside pandas alone, a year of sensor look-ups, and a WIN file beside ObsPy."""

import io
import struct
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import obspy
import pandas as pd
from _measure import command_cost, cpu_s

from seismake._archive.sensors import Sensors
from seismake._core.time import DAY_S
from seismake.formats._stations.positions import station_frame
from seismake.formats._tables.writer import write_table
from seismake.formats._waveforms.win import read_win

#: About a year of an automatic picker's output on a hundred stations.
N_PICKS = 2_000_000


def write_picks(path: Path) -> None:
    random = np.random.default_rng(1)
    columns = {
        "network": "XX",
        "station": random.choice([f"S{number:03d}" for number in range(100)], N_PICKS),
        "phase": random.choice(["P", "S"], N_PICKS),
        "time_s": 1.6e9 + np.sort(random.uniform(0, 365 * DAY_S, N_PICKS)),
        "amplitude": random.lognormal(size=N_PICKS).round(4),
    }
    write_table(pd.DataFrame(columns), path)


def picks(folder: Path) -> None:
    path = folder / "picks.csv"
    # In another process, since a child's peak memory starts from its parent's.
    with ProcessPoolExecutor(1) as pool:
        pool.submit(write_picks, path).result()
    for name, code in {
        "seismake": "from seismake.formats._tables.picks import read_pick_table as read; read(sys.argv[1])",
        "pandas, unchecked": "import pandas; pandas.read_csv(sys.argv[1], parse_dates=['time'])",
    }.items():
        cost = command_cost(sys.executable, "-c", f"import sys; {code}", path)
        print(f"{N_PICKS:,} picks, {name}: {cost.cpu_s:.1f} CPU s, {cost.peak_mb:.0f} MB")


def look_ups() -> None:
    rows = [{"station": f"S{number}", "x_m": number, "y_m": 0} for number in range(30)]
    sensors = Sensors(station_frame(rows))
    asked = [(f"XX.{row['station']}..HH{c}", day * DAY_S) for row in rows for c in "ZNE" for day in range(365)]
    time_s = cpu_s(lambda: [(sensors.position(*pair), sensors.response(*pair)) for pair in asked])
    print(f"Position and response of 90 channels on 365 days: {time_s:.2f} CPU s")


def win(folder: Path) -> None:
    content = io.BytesIO()
    for second in range(60):
        body = b"".join(struct.pack(">HHi", number, 2 << 12 | 100, 0) + bytes(198) for number in range(90))
        content.write(struct.pack(">I", 10 + len(body)) + bytes.fromhex(f"2401010000{second:02d}") + body)
    path = folder / "minute.win"
    path.write_bytes(content.getvalue())
    ours_s, theirs_s = cpu_s(lambda: read_win(path, path.read_bytes())), cpu_s(lambda: obspy.read(path, format="WIN"))
    print(f"A minute of 90 WIN channels: seismake {ours_s:.3f} CPU s, ObsPy {theirs_s:.2f} CPU s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        win(Path(scratch))
        look_ups()
        picks(Path(scratch))
