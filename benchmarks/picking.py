"""Picking a three-component station-day at 100 Hz, reading included, beside ObsPy's `ar_pick` over the same day.

With the extra `neural` and the field campaigns' folder, PhaseNet is timed too, in seismake and in SeisBench alone.
Each picker runs in a process of its own. Start-up, which a job pays once for all its stations, is shown apart.
"""

import json
import os
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from _measure import command_cost, phasenet_weights

DAY_S = 86_400
#: The usual rate of a local network.
RATE_HZ = 100.0
#: A busy day: an earthquake every three minutes.
EVENTS = 480
#: `ar_pick` finds one P and one S in a window.
WINDOW_S = 60
#: At this cost a day of 30 stations is picked in half a minute.
TARGET_CPU_S = 1.0
#: Several such jobs must fit on a laptop.
TARGET_MB = 1000


def simulate(folder: Path) -> None:
    import numpy as np

    from seismake.seismicity._study.simulation.picks import random_events, random_network
    from seismake.seismicity._study.simulation.shaking import seismograms
    from seismake.simulate._miniseed import write_miniseed

    random, start_s = np.random.default_rng(0), 18_000.0 * DAY_S
    events = random_events(random, EVENTS, 20, (2, 15))
    events = events.assign(time_s=start_s + random.uniform(0, DAY_S, EVENTS), magnitude=random.uniform(1, 2.5, EVENTS))
    records = seismograms(random, events, random_network(random, 1, 10), 6.0, (start_s, start_s + DAY_S), RATE_HZ)
    write_miniseed(records, folder / "day.mseed")
    write_miniseed([record.cut(start_s, start_s + 900) for record in records], folder / "warm-up.mseed")


def ours(path: Path, **settings: Any) -> int:
    from seismake.formats._waveforms.chunks import read_chunks, scan
    from seismake.seismicity import PickSettings, pick
    from seismake.seismicity._study.simulation.shaking import SENSOR

    return len(pick(read_chunks(scan(path).chunks, []), PickSettings(**settings), lambda *_: SENSOR))


def phasenet(path: Path) -> int:
    return ours(path, network="PhaseNet", weights=str(phasenet_weights()))


def seisbench(path: Path) -> int:
    import obspy
    from seisbench.models import PhaseNet

    return len(PhaseNet.load(phasenet_weights()).classify(obspy.read(path).filter("highpass", freq=1)).picks)


def ar_pick(path: Path) -> int:
    import obspy
    from obspy.signal.trigger import ar_pick

    rows, step = [trace.data for code in "ZNE" for trace in obspy.read(path, sourcename=f"*{code}")], WINDOW_S * 100
    settings = 1.0, 20.0, 1.0, 0.1, 4.0, 1.0, 2, 8, 0.1, 0.2  # those of ObsPy's tutorial
    windows = ([row[first : first + step] for row in rows] for first in range(0, len(rows[0]), step))
    return sum(len(ar_pick(*window, RATE_HZ, *settings)) for window in windows)


def reading(path: Path) -> int:
    import obspy

    obspy.read(path)
    return 0


PICKERS: dict[str, Callable[[Path], int]] = {"seismake": ours, "ar_pick": ar_pick, "reading": reading}
if phasenet_weights():
    PICKERS |= {"PhaseNet": phasenet, "SeisBench": seisbench}


def timed(name: str, folder: Path) -> None:
    PICKERS[name](folder / "warm-up.mseed")
    ready_s = time.process_time()
    count = PICKERS[name](folder / "day.mseed")
    (folder / "result.json").write_text(json.dumps([time.process_time() - ready_s, ready_s, count]))


def main() -> None:
    os.environ["OMP_NUM_THREADS"] = "1"  # As in a job.
    with tempfile.TemporaryDirectory() as folder:
        command_cost(sys.executable, __file__, "simulate", folder)
        print(f"A station-day with {EVENTS} earthquakes; target: under {TARGET_CPU_S:g} CPU s and {TARGET_MB} MB")
        for name in PICKERS:
            cost = command_cost(sys.executable, __file__, name, folder)
            cpu_s, ready_s, count = json.loads(Path(folder, "result.json").read_text())
            print(f"{name:9} {cpu_s:5.2f} CPU s {cost.peak_mb:5.0f} MB {count:5} picks (start-up {ready_s:.1f} CPU s)")


if __name__ == "__main__":
    if len(sys.argv) == 1:
        main()
    elif sys.argv[1] == "simulate":
        simulate(Path(sys.argv[2]))
    else:
        timed(sys.argv[1], Path(sys.argv[2]))
