"""What a run costs beside its science: `python benchmarks/start.py [--before CHECKOUT] [c50|days|studies]`.

The peer is another checkout of seismake, such as the last release, run in turn with this one on the same campaigns.
"""

import argparse
import compileall
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

from _measure import command_cost, field_case, run_cost
from scale import add_days

from seismake._core.layout import WORKFLOW
from seismake._core.time import DAY_S
from seismake.simulate._deployment import START_S, simulate, spiral_m, write_archive, write_campaign

Costs = Iterator[tuple[str, float]]


def c50(folder: Path) -> Costs:
    case, campaign = field_case("wghs").absolute(), folder / "campaign.yaml"
    sources = f"waveforms: '{case / 'c50'}'\nstations: '{case / 'c50.csv'}'\n"
    campaign.write_text(sources + "microtremor: {c50: {inversion: false}}\n")
    costs = [run_cost(campaign, folder / name, "--cores", 1).cpu_s for name in "abc"]
    yield "The C50 array, to the curve and report", min(costs)


def days(folder: Path) -> Costs:
    """Seven vertical stations at 20 Hz."""
    position_m = spiral_m(7)
    campaign, template = write_campaign(folder, position_m), simulate(position_m, START_S, DAY_S, 20, seed=0)
    add_days(folder, template, range(3))
    yield "Three days", run_cost(campaign, folder / "results", "--cores", 1).cpu_s
    add_days(folder, template, range(3, 30))
    run_cost(campaign, folder / "results")
    add_days(folder, template, range(30, 31))
    yield "A 31st day", run_cost(campaign, folder / "results", "--cores", 1).cpu_s
    yield "Nothing to do, with 31 days", min(run_cost(campaign, folder / "results").cpu_s for _ in range(3))


def studies(folder: Path, count: int = 300) -> Costs:
    """Each study has twenty minutes of five stations, in files of its own."""
    position_m = spiral_m(5)
    campaign = write_campaign(folder, position_m)
    write_archive(folder / "0", simulate(position_m, START_S, 1200, 10, seed=0))
    for number in range(1, count):
        shutil.copytree(folder / "0", folder / str(number))
    lines = [f"  s{number}: {{waveforms: '{number}', inversion: false}}\n" for number in range(count)]
    campaign.write_text("".join(["stations: stations.csv\nmicrotremor:\n", *lines]))
    yield (
        f"`status` of {count} studies, none run",
        command_cost(sys.executable, "-m", "seismake", "status", campaign).cpu_s,
    )


def main() -> None:
    parts = {part.__name__: part for part in (c50, days, studies)}
    parser = argparse.ArgumentParser()
    parser.add_argument("--before", type=Path)
    parser.add_argument("parts", nargs="*", default=list(parts))
    options = parser.parse_args()
    for name in options.parts:
        costs = []
        for checkout in filter(None, (options.before, WORKFLOW)):
            compileall.compile_dir(checkout / "src", quiet=1)
            with tempfile.TemporaryDirectory() as scratch, mock.patch.dict(os.environ, PYTHONPATH=f"{checkout}/src"):
                costs.append(dict(parts[name](Path(scratch))))
        for what, now_s in costs[-1].items():
            before = f", before {costs[0][what]:.1f}: {now_s / costs[0][what]:.2f}" * (len(costs) > 1)
            print(f"{what}: {now_s:.1f} CPU s{before}", flush=True)


if __name__ == "__main__":
    main()
