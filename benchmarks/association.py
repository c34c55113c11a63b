"""The cost and recall of `italy`'s whole day, from 85,289 picks to the report; the cost of associating `kumamoto`.

python benchmarks/association.py [RESULTS]
"""

import sys
import tempfile
from pathlib import Path

import pandas as pd
from _measure import field_case, run_cost

#: A busy day must take minutes on one core, so that a network can keep up with a sequence.
TARGET_CPU_S = 90
#: A job of `kumamoto`, with its start-up.
TARGET_CUT_CPU_S = 10
#: And it must fit beside other jobs on a laptop.
TARGET_MB = 2000


def main() -> None:
    case = field_case("italy")
    sys.path.append(str(case.parent))
    from score import detections

    with tempfile.TemporaryDirectory() as scratch:
        results = Path(sys.argv[1] if len(sys.argv) > 1 else scratch)
        cost = run_cost(case / "campaign-day.yaml", results, "--cores", 1)
        print(f"{cost.cpu_s:.0f} CPU s, {cost.peak_mb:.0f} MB; target: under {TARGET_CPU_S} CPU s and {TARGET_MB} MB")
        for peer, name in (("REAL", "catalog.csv"), ("INGV's routine catalogue", "routine.csv")):
            reference = case / "reference" / name
            figures = detections(results / "seismicity" / "italy" / "catalog.csv", reference)
            count = len(pd.read_csv(reference))
            print(
                f"{peer}: {figures['found']} of {count} found ({figures['found'] / count:.1%}), a median "
                f"{figures['epicentre_km_median']:.2f} km away; {figures['reported']} reported in all"
            )
        run_cost(field_case("kumamoto") / "campaign.yaml", results / "kumamoto", "--cores", 1)
        for log in sorted((results / "kumamoto").rglob("associate_picks/*.log")):
            print(f"kumamoto, {log.stem}: {log.read_text().splitlines()[-1]} Target: under {TARGET_CUT_CPU_S} CPU s")


if __name__ == "__main__":
    main()
