"""Time, memory and accuracy of relocating 10,000 simulated events, with the first locations beside them.

python benchmarks/relocation.py [EVENTS]
"""

import resource
import sys
import time

import numpy as np
import pandas as pd

from seismake.seismicity import RelocateSettings, locate, relocate
from seismake.seismicity._corrections import with_corrections
from seismake.simulate._seismicity_picks import exact_picks, misses_km, noisy_picks, random_events, random_network

CRUST = pd.DataFrame({"top_m": [0, 2e3, 20e3], "vp_m_s": [5000.0, 5900, 6800]})


def main(count: int) -> None:
    random = np.random.default_rng(0)
    network, truth = random_network(random, 20, 30), random_events(random, count, 8, (4, 12))
    picks = noisy_picks(random, exact_picks(truth, network, CRUST), 0.02, share=0.75)
    delays = picks[["station", "phase"]].drop_duplicates()
    delays["correction_s"] = random.normal(0, 0.1, len(delays))
    picks["time_s"] += with_corrections(picks, delays)["correction_s"]
    locate(picks[:200], network, CRUST)

    def show(name: str, catalog: pd.DataFrame, start_s: float) -> None:
        took_s, peak_mb = time.process_time() - start_s, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        miss_km = misses_km(catalog[catalog["status"] == "located"], truth)
        scatter_m = 1000 * np.median(np.linalg.norm(miss_km - np.median(miss_km, axis=0), axis=1))
        print(f"{name}: {len(miss_km)} events, {took_s:.1f} CPU s, {peak_mb:.0f} MB, median miss {scatter_m:.0f} m")

    start_s = time.process_time()
    catalog, arrivals = locate(picks, network, CRUST)
    show("located", catalog, start_s)
    for settings in RelocateSettings(method="master"), RelocateSettings(method="double_difference"):
        start_s = time.process_time()
        show(settings.method, relocate(catalog, arrivals, CRUST, settings), start_s)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 10_000)
