"""Mw and corner frequencies of simulated Brune sources against the truth, and the cost of a reading.

python benchmarks/magnitudes.py [NETWORKS [FIRST_SEED]]
"""

import sys
import time
import warnings

import numpy as np
import pandas as pd

from seismake.seismicity._study.simulation.brune import Ground, simulate
from seismake.seismicity._study.simulation.brune_study import sized

#: Each kind of network, and its number of events.
CASES = {
    "local, 10 stations": (Ground(), 8),
    "one event": (Ground(), 1),
    "4 stations": (Ground(n_stations=4), 6),
    "rock, direct waves only": (Ground(site_sigma=0, soil_share=0, scattered=0, q=(300, 0)), 6),
    "volcano: Q 60, soil": (Ground(8, 12, (0.8, 3), (60, 0.2), (0.03, 0.07), 0.15, 0.7, 0.6), 6),
    "regional, to 400 km": (Ground(8, 400, (3.5, 5.5), (400, 0.4), scattered=0.9), 3),
    "large, many clipped": (Ground(magnitudes=(4.5, 6)), 3),
}


def compared(ground: Ground, n_events: int, seed: int) -> pd.DataFrame:
    campaign = simulate(np.random.default_rng(seed), ground, n_events)
    start_s = time.process_time()
    found = sized(campaign).catalog.reindex(
        columns=["mw", "mw_sigma", "corner_frequency_hz", "corner_low_hz", "corner_high_hz"]
    )
    cost_s = (time.process_time() - start_s) / n_events / ground.n_stations
    return found.assign(
        error=found["mw"] - campaign.events["mw"], corner_hz=campaign.events["corner_hz"], cost_s=cost_s
    )


def main(n_networks: int = 6, first_seed: int = 0) -> None:
    warnings.simplefilter("ignore")
    rows = {}
    for number, (name, case) in enumerate(CASES.items()):
        seeds = first_seed + 100 * number + np.arange(n_networks * (4 if case[1] == 1 else 1))
        events = pd.concat([compared(*case, int(seed)) for seed in seeds])
        own, corners = events.dropna(subset="mw"), events.dropna(subset="corner_frequency_hz")
        rows[name] = {
            "events": len(events),
            "with Mw": len(own),
            "bias": own["error"].mean(),
            "rms": np.sqrt((own["error"] ** 2).mean()),
            "within 0.1": (own["error"].abs() <= 0.1).mean(),
            "sigma": own["mw_sigma"].median(),
            "in 90%": (own["error"].abs() <= 1.645 * own["mw_sigma"]).mean(),
            "corners": len(corners),
            "off by": np.exp(np.log(corners["corner_frequency_hz"] / corners["corner_hz"]).abs().median()) - 1,
            "in limits": corners["corner_hz"].between(corners["corner_low_hz"], corners["corner_high_hz"]).mean(),
            "ms a reading": 1000 * events["cost_s"].median(),
        }
    print(pd.DataFrame(rows).T.round(3).to_string())


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
