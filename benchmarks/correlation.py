"""The cost of correlating many events with their neighbours at 10 stations, from raw counts to the written files.

python benchmarks/correlation.py [EVENTS]

To spare the simulator, each day has the same two hours of records with 500 events, located a little differently.
"""

import resource
import sys
import tempfile
import time
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from seismake.formats._bulletins.hypodd import differential_lines, hypodd_ids
from seismake.formats._tables.writer import write_table
from seismake.seismicity import locate
from seismake.seismicity._correlation.correlate import correlate
from seismake.seismicity._correlation.settings import CorrelateSettings
from seismake.seismicity._correlation.stored import USER_COLUMNS, times_table
from seismake.seismicity._correlation.windows import EventWindows
from seismake.seismicity._study.simulation.multiplet_study import START_S, MultipletStudy
from seismake.seismicity._study.simulation.multiplets import fault_swarm

#: Events that are simulated, and then repeated on each day.
A_DAY = 500


def main(count: int) -> None:
    warnings.simplefilter("ignore", UserWarning)
    random, settings = np.random.default_rng(0), CorrelateSettings()
    swarm = fault_swarm(random, START_S + 30 + 14.0 * np.arange(A_DAY), 0.3 + random.exponential(0.43, A_DAY), 10)
    study = MultipletStudy(0, swarm, 14.0 * A_DAY + 60, 0, 5.9)
    catalog, arrivals = locate(study.picks, swarm.stations, 5.9)
    correlate(catalog[:5], study.windows(catalog[:5], arrivals, settings), settings)
    start_s, catalogs, parts = time.process_time(), [], []
    for day in range(count // A_DAY):
        windows = study.windows(catalog, arrivals, settings)
        table = windows.table.assign(event_id=f"{day + 1}00" + windows.table["event_id"])
        parts.append(replace(windows, table=table.assign(first=table["first"] + day * 86400 * 50)).to_dataset())
        moved = {name: catalog[name] + random.normal(0, 1e-3, A_DAY) for name in ("latitude", "longitude")}
        catalogs.append(
            catalog.assign(
                event_id=f"{day + 1}00" + catalog["event_id"], time_s=catalog["time_s"] + day * 86400, **moved
            )
        )
    cut_s, events = time.process_time(), pd.concat(catalogs, ignore_index=True)
    found = correlate(events, EventWindows.joined(parts), settings)
    correlated_s, table = time.process_time(), times_table(found.times)[USER_COLUMNS]
    with tempfile.TemporaryDirectory() as folder, Path(folder, "dt.cc").open("w") as file:
        write_table(table, Path(folder, "times.csv"), {"dt_s": 5, "correlation": 3, "sigma_s": 5})
        file.writelines(differential_lines(table, hypodd_ids(events["event_id"])))
    end_s, peak_mb = time.process_time(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    print(
        f"{len(events)} events, {len(found.correlated.pairs)} pairs, {len(table)} times: {end_s - start_s:.0f} CPU s "
        f"(cutting {cut_s - start_s:.0f}, correlating {correlated_s - cut_s:.0f}, writing {end_s - correlated_s:.0f}), "
        f"{peak_mb:.0f} MB"
    )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 10_000)
