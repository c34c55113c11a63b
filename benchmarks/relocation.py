"""Time, memory and accuracy of relocating 10,000 simulated events; or how often relative errors hold the truth.

python benchmarks/relocation.py [EVENTS | errors]
"""

import resource
import sys
import time

import numpy as np
import pandas as pd

from seismake.seismicity import RelocateSettings, locate, relocate
from seismake.seismicity._study.simulation.picks import (
    coverage,
    exact_picks,
    mislocations_km,
    noisy_picks,
    random_events,
    random_network,
    relative_mislocations_km,
    with_delays,
)

CRUST = pd.DataFrame({"top_m": [0, 2e3, 20e3], "vp_m_s": [5000.0, 5900, 6800]})


def main(count: int) -> None:
    random = np.random.default_rng(0)
    network, truth = random_network(random, 20, 30), random_events(random, count, 8, (4, 12))
    picks = with_delays(random, noisy_picks(random, exact_picks(truth, network, CRUST), 0.02, share=0.75), 0.1)
    locate(picks[:200], network, CRUST)

    def show(name: str, catalog: pd.DataFrame, start_s: float) -> None:
        took_s, peak_mb = time.process_time() - start_s, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        mislocation_km = mislocations_km(catalog[catalog["status"] == "located"], truth)
        scatter_m = 1000 * np.median(np.linalg.norm(mislocation_km - np.median(mislocation_km, axis=0), axis=1))
        count = len(mislocation_km)
        print(f"{name}: {count} events, {took_s:.1f} CPU s, {peak_mb:.0f} MB, median error {scatter_m:.0f} m")

    start_s = time.process_time()
    catalog, arrivals = locate(picks, network, CRUST)
    show("located", catalog, start_s)
    for settings in RelocateSettings(method="master"), RelocateSettings(method="double_difference"):
        start_s = time.process_time()
        show(settings.method, relocate(catalog, arrivals, CRUST, settings), start_s)


def errors() -> None:
    """Clusters of 120 events, 1 to 16 km deep, under 30 random networks of 8 to 17 stations."""
    for delay_s in 0, 0.1, 0.3:
        held: dict[str, list[float]] = {"master": [], "double_difference": []}
        for random in map(np.random.default_rng, range(100, 130)):
            network = random_network(random, int(random.integers(8, 18)), random.uniform(15, 50))
            top_km, size_km = random.uniform(1, 12), random.uniform(1, 4)
            truth = random_events(random, 120, size_km, (top_km, top_km + size_km))
            picks = noisy_picks(random, exact_picks(truth, network, CRUST), random.choice([0.01, 0.02, 0.05]), 0.75)
            located = locate(with_delays(random, picks, delay_s), network, CRUST)
            for method, shares in held.items():
                found = relocate(*located, CRUST, RelocateSettings.model_validate({"method": method}))
                found = found[found["status"] == "located"]
                shares.append(coverage(found, relative_mislocations_km(found, truth))["ellipsoid"])
        for method, shares in held.items():
            print(f"{method}, station delays of {delay_s} s: {np.mean(shares):.0%} (worst network {min(shares):.0%})")


if __name__ == "__main__":
    if sys.argv[1:] == ["errors"]:
        errors()
    else:
        main(int(sys.argv[1]) if sys.argv[1:] else 10_000)
