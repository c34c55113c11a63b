"""Reading, merging and writing large bulletins, beside ObsPy on a small part of them.

python benchmarks/bulletins.py [EVENTS]
"""

import resource
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import numpy as np
import obspy
from _measure import cpu_s

from seismake.formats._bulletins.quakeml_writer import write_quakeml
from seismake.formats._bulletins.reader import read_bulletin
from seismake.seismicity._catalog.merge import merge

Result = TypeVar("Result")
#: A small local network.
STATIONS = 10
#: As many events as ObsPy reads in a few seconds.
PEER_EVENTS = 200


def write_phases(path: Path, events: int) -> None:
    """A hypoDD phase file with a P and an S pick at each station."""
    travel_s = np.random.default_rng(1).uniform(1, 9, (events, STATIONS))
    with path.open("w") as file:
        for number, times_s in enumerate(travel_s):
            clock = time.strftime("%Y %m %d %H %M", time.gmtime(1.6e9 + 300 * number))
            file.write(f"# {clock} 10.00 36.1500 136.7500 2.50 1.80 0.1 0.2 0.04 {number + 1}\n")
            file.writelines(f"S{k} {t:.3f} 1.0 P\nS{k} {1.73 * t:.3f} 0.5 S\n" for k, t in enumerate(times_s))


def timed(what: str, events: int, call: Callable[[], Result]) -> Result:
    start_s = time.process_time()
    result = call()
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{what:<36}{events / (time.process_time() - start_s):8,.0f} events per CPU s; peak so far {peak_mb:,.0f} MB")
    return result


def beside_obspy(folder: Path) -> None:
    write_phases(folder / "HYPODDPHA", PEER_EVENTS)
    catalog = obspy.read_events(folder / "HYPODDPHA")
    catalog.write(str(folder / "NORDIC"), "NORDIC")
    timed("ObsPy writes QuakeML", PEER_EVENTS, lambda: catalog.write(str(folder / "QUAKEML"), "QUAKEML"))
    for kind in ("HYPODDPHA", "NORDIC", "QUAKEML"):
        path = folder / kind
        ours, peer = cpu_s(lambda: read_bulletin(path), 3), cpu_s(lambda: obspy.read_events(path, kind))  # noqa: B023
        print(
            f"reading {kind:<10} seismake {PEER_EVENTS / ours:7,.0f}, ObsPy {PEER_EVENTS / peer:4,.0f} events per CPU s"
        )


def at_scale(folder: Path, count: int) -> None:
    write_phases(folder / "large.pha", count)
    events, picks = timed(f"reading {count:,} events (.pha)", count, lambda: read_bulletin(folder / "large.pha"))
    first, second = picks[picks["station"] <= "S5"], picks[picks["station"] >= "S4"]
    del picks
    both = {"a": (events, first), "b": (events.assign(time_s=events["time_s"] + 0.4), second)}
    events, picks = timed("merging two overlapping halves", count, lambda: merge(both))
    assert (len(events), len(picks)) == (count, 2 * STATIONS * count)
    picks = picks.assign(residual_s=0.01, fit_weight=1.0, distance_km=9.0, azimuth_deg=10.0, takeoff_deg=100.0)
    timed("writing QuakeML with arrivals", count, lambda: write_quakeml(folder / "large.xml", events, picks))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch:
        beside_obspy(Path(scratch))
        at_scale(Path(scratch), int(sys.argv[1]) if len(sys.argv) > 1 else 100_000)
