"""Mechanisms per CPU second on Northridge, and how well their errors and those of b-values hold on simulations.

    python benchmarks/mechanisms.py [SKHASH]

SKHASH is the path of that program, which needs NumPy 1 and so an environment of its own.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from _measure import command_cost, cpu_s, field_case
from scipy.special import ndtr

from seismake.formats._bulletins.reader import read_bulletin
from seismake.formats._bulletins.reversals import read_reversals
from seismake.seismicity._catalog.settings import MechanismSettings
from seismake.seismicity._magnitude.gutenberg_richter import gutenberg_richter
from seismake.seismicity._mechanisms.double_couple import (
    fault_vectors,
    kagan_deg,
    p_radiation,
    principal_axes,
    ray_vectors,
)
from seismake.seismicity._mechanisms.fit import mechanisms

PLANE = ["strike_deg", "dip_deg", "rake_deg"]
#: With this many, a share near 90% is known to about 1.5%.
EVENTS = 500


def apart_deg(one: pd.DataFrame, other: pd.DataFrame) -> np.ndarray:
    return kagan_deg(*(principal_axes(*fault_vectors(*table[PLANE].to_numpy().T)) for table in (one, other)))


def northridge(skhash: str | None) -> None:
    case = field_case("northridge").absolute()
    reference = pd.read_csv(case / "reference/mechanisms.csv", dtype={"event_id": str}).set_index("event_id")

    def show(name: str, found: pd.DataFrame, cost_s: float) -> None:
        angles = apart_deg(found, reference.loc[found["event_id"]])
        median, p90 = np.nanpercentile(angles, [50, 90])
        print(f"{name:<44}{len(found) / cost_s:6.1f} per CPU s; {median:.1f}/{p90:.1f} degrees from HASH (median/p90)")

    events, picks = read_bulletin(case / "north1.phase")
    table = read_bulletin(case / "picks.csv")[1]
    options = MechanismSettings(max_distance_km=120), read_reversals(case / "scsn.reverse")
    for name, call in {
        "seismake, the tables": lambda: mechanisms(events, table),
        "seismake, north1.phase, 30 trial locations": lambda: mechanisms(events, picks, 6.0, *options),
    }.items():
        show(name, call()[0], cpu_s(call, 3))
    if skhash:
        with tempfile.TemporaryDirectory() as folder:
            output, control = Path(folder, "out.csv"), Path(folder, "control.txt")
            settings = {"input_format": "hash1", "fpfile": case / "north1.phase", "plfile": case / "scsn.reverse"}
            settings |= {"outfile1": output, "nmc": 30, "dang": 5, "delmax": 120}
            control.write_text("".join(f"${key}\n{value}\n\n" for key, value in settings.items()))
            cost_s = command_cost(skhash, control).cpu_s - command_cost(skhash, "--help").cpu_s
            found = pd.read_csv(output, dtype={"event_id": str}).drop_duplicates("event_id")
        show("SKHASH, north1.phase, 30 trials", found.rename(columns={name[:-4]: name for name in PLANE}), cost_s)


def simulated(rays: int, wrong: float) -> None:
    """Random mechanisms and upgoing rays, whose angles are off by the default errors."""
    random, shape = np.random.default_rng(rays), (EVENTS, rays)
    truth = pd.DataFrame(random.uniform([0, 0, -180], [360, 1, 180], (EVENTS, 3)), columns=PLANE)
    truth = truth.assign(dip_deg=np.degrees(np.arccos(truth["dip_deg"])), event_id=truth.index.astype(str))
    azimuth_deg, takeoff_deg = random.uniform(0, 360, shape), np.degrees(np.arccos(-random.random(shape)))
    true_rays = ray_vectors(random.normal(azimuth_deg, 3), random.normal(takeoff_deg, 8))
    normal, slip = fault_vectors(*truth[PLANE].to_numpy().T[..., None])
    polarity = np.sign(p_radiation(normal, slip, true_rays)) * np.where(random.random(shape) < wrong, -1, 1)
    columns = {"polarity": polarity.ravel(), "azimuth_deg": azimuth_deg.ravel(), "takeoff_deg": takeoff_deg.ravel()}
    arrivals = pd.DataFrame(columns).assign(event_id=truth["event_id"].to_numpy().repeat(rays), station="")
    found = mechanisms(truth, arrivals)[0]
    solved = found.assign(error_deg=apart_deg(found, truth)).dropna(subset="error_deg")
    held = (solved["error_deg"] <= solved["kagan_90_deg"]).mean()
    print(
        f"{rays:3} first motions, {wrong:3.0%} wrong: {len(solved) / EVENTS:4.0%} solved, median error "
        f"{solved['error_deg'].median():4.1f} degrees, {held:.0%} within their 90% limit"
    )


def b_values(count: int, blur: float) -> None:
    """Catalogues with b = 1, in which half the events of M 1 are missed."""
    random, laws = np.random.default_rng(count), []
    for _ in range(200):
        magnitudes = random.exponential(1 / np.log(10), 15 * count)
        laws.append(
            gutenberg_richter(magnitudes[random.random(len(magnitudes)) < ndtr((magnitudes - 1) / blur)][:count])
        )
    fits = pd.DataFrame(laws).dropna()
    held = ((fits["b_value"] - 1).abs() <= 1.645 * fits["b_sigma"]).mean()
    print(
        f"{count:5} magnitudes, detection blurred by {blur}: b {fits['b_value'].mean():.3f} ± "
        f"{fits['b_sigma'].mean():.3f}, {held:.0%} within their 90% limit"
    )


if __name__ == "__main__":
    northridge(sys.argv[1] if len(sys.argv) > 1 else None)
    for case in ((12, 0.1), (25, 0.1), (60, 0.1), (60, 0.25), (60, 0.5)):
        simulated(*case)
    for case in ((300, 0.2), (3000, 0.2), (3000, 0.4)):
        b_values(*case)
