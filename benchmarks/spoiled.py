"""How often a campaign that is spoiled at random gives a wrong answer with the verdict `good`.

A quarter of the simulated campaigns are sound, and the rest have one or two faults. They are written as files and go
through the real planners and scripts, without the inversion and without drawing.
"""

import argparse
import json
import tempfile
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np
from _spoiled import arrays, boreholes, bulletins, networks
from _spoiled.case import Case
from _spoiled.running import run_in_this_process

CAMPAIGNS = {"microtremor": arrays, "seismicity": bulletins, "borehole": boreholes, "teleseismic": networks}
#: The chances of no fault, one and two.
_FAULT_COUNTS = (0.25, 0.55, 0.2)


class Outcome(NamedTuple):
    seed: int
    faults: list[str]
    verdict: str
    #: What is wrong with the answer; empty if it is right or there is none.
    error: str
    reasons: list[str]


def outcomes(section: str, seeds: range, folder: Path) -> list[Outcome]:
    module, cases = CAMPAIGNS[section], dict[int, Case]()
    for seed in seeds:
        random = np.random.default_rng([seed, list(CAMPAIGNS).index(section)])
        cases[seed] = case = module.Campaign(random)
        for index in random.choice(len(module.FAULTS), random.choice(3, p=_FAULT_COUNTS), replace=False):
            module.FAULTS[index](case)
            case.faults.append(module.FAULTS[index].__name__)
        case.save(folder / f"case-{seed}")
    studies = {f"case-{seed}": case.settings for seed, case in cases.items()}
    (folder / "campaign.yaml").write_text(json.dumps({section: studies}, indent=1))
    refusals, found = run_in_this_process(folder / "campaign.yaml"), []
    for seed, case in cases.items():
        if (label := f"{section}/case-{seed}") in refusals:
            found.append(Outcome(seed, case.faults, "failed", "", [refusals[label]]))
            continue
        summary = json.loads((folder / "results" / label / "summary.json").read_bytes())
        error = case.error(folder / "results" / label, summary)
        found.append(Outcome(seed, case.faults, summary["verdict"], error, summary["verdict_reasons"]))
    return found


def main(cases: int, first_seed: int, only: list[str], keep: Path | None) -> None:
    counts: dict[str, Counter[str]] = {}
    for section in only:
        with tempfile.TemporaryDirectory() as folder:
            found = outcomes(section, range(first_seed, first_seed + cases), Path(keep or folder, section).absolute())
        counts[section] = Counter()
        for one in found:
            good, kind = one.verdict == "good", "spoiled" if one.faults else "sound"
            counts[section].update(
                [kind, f"{kind}, {('wrong and good' if one.error else 'right and good') if good else one.verdict}"]
            )
            if (good and one.error) or not (good or one.faults) or "".join(one.reasons).startswith("Crash"):
                print(
                    section,
                    one.seed,
                    " + ".join(one.faults) or "sound",
                    one.verdict,
                    one.error,
                    *one.reasons,
                    sep=" | ",
                )
    for section, own in [*counts.items(), ("all", sum(counts.values(), Counter()))]:
        print(f"{section}: " + "; ".join(f"{count} {name}" for name, count in sorted(own.items())))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=80, help="for each analysis")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--only", nargs="+", choices=CAMPAIGNS, default=CAMPAIGNS)
    parser.add_argument("--keep", type=Path, help="a new folder in which to leave the campaigns and their results")
    main(**vars(parser.parse_args()))
