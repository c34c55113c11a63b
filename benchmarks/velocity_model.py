"""How near `fit_model` comes on spoiled networks, how often its errors hold, and what it costs.

Usage: python benchmarks/velocity_model.py [NETWORKS [FIRST_SEED]]
"""

import sys
import time
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from seismake._core.findings import collect_findings

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from seismicity.layered_rays import case
from seismicity.model_trials import against_truth, fitted, held


def main(count: int = 12, first_seed: int = 1000) -> None:
    warnings.simplefilter("ignore")
    for number, ground in enumerate(["layers", "gradient", "uneven"]):
        tables, codes, cpu_s = [], Counter[str](), []
        for seed in range(first_seed, first_seed + count):
            random = np.random.default_rng([number, seed])
            network = case(random, ground, random.integers(8, 21), random.integers(30, 101), random.uniform(15, 40))
            begun_s = time.process_time()
            with collect_findings() as findings:
                tables.append(against_truth(network, *fitted(network)))
            cpu_s.append(time.process_time() - begun_s)
            codes.update(finding.code for finding in findings)
        velocities, corrections, depths = (pd.concat(each) for each in zip(*tables, strict=True))
        resolved = velocities[velocities["resolved"]]
        print(f"{ground}: {count} networks, {np.median(cpu_s):.1f} CPU s each; findings {dict(codes)}")
        rows = {"resolved velocities": resolved, "other velocities": velocities[~velocities["resolved"]]}
        for name, table in (rows | {"corrections (s)": corrections, "depths (km)": depths}).items():
            miss, error = table["miss"].abs().median(), table["error"].median()
            print(f"  {len(table):4} {name:20} miss {miss:.3f}, 90% error {error:.3f}, held {held(table):.0%}")
        print(f"  depths miss by {depths['before'].abs().median():.2f} km in the given model;", end=" ")
        print(f"without the model's spread their errors hold {held(depths, 'own_error'):.0%}", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
