"""Events located per CPU second on Calaveras, beside SciPy; and time and memory for 100,000 simulated events.

python benchmarks/location.py [calaveras | errors | regional | scale | run]
"""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from _measure import command_cost, cpu_s, field_case, run_cost
from scipy.optimize import least_squares

from seismake.earth._coordinates import Projection
from seismake.earth._traveltime import first_arrivals, ray_model
from seismake.formats._stations.positions import read_stations
from seismake.formats._tables.layers import read_layers
from seismake.formats._tables.picks import read_pick_table
from seismake.formats._tables.writer import write_table
from seismake.seismicity import LocateSettings, locate
from seismake.seismicity._study.simulation.picks import (
    coverage,
    exact_picks,
    mislocations_km,
    noisy_picks,
    random_events,
    random_network,
)

CRUST = pd.DataFrame({"top_m": [0, 3e3, 12e3, 30e3], "vp_m_s": [4500.0, 5800, 6400, 7900]})


def locate_with_scipy(arrivals: pd.DataFrame, layers: pd.DataFrame) -> None:
    """What one would write oneself: Levenberg-Marquardt from four depths, with the same travel times."""
    rays, local = ray_model(layers), Projection.around(arrivals["station_latitude"], arrivals["station_longitude"])

    def residuals(
        at: np.ndarray, phase: np.ndarray, x: np.ndarray, y: np.ndarray, time_s: np.ndarray, sigma_s: np.ndarray
    ) -> np.ndarray:
        return (time_s - at[3] - first_arrivals(rays, phase, np.hypot(x - at[0], y - at[1]), at[2]).time_s) / sigma_s

    for _, picks in arrivals.groupby("event_id"):
        x, y = np.array(local.to_xy_m(picks["station_latitude"], picks["station_longitude"])) / 1000
        time_s = (picks["time_s"] - picks["time_s"].min()).to_numpy()
        known = picks["phase"].to_numpy("U1"), x, y, time_s, picks["uncertainty_s"].to_numpy()
        for depth_km in 1, 4, 8, 18:
            least_squares(residuals, [x[time_s.argmin()], y[time_s.argmin()], depth_km, -1], method="lm", args=known)


def calaveras() -> None:
    folder = field_case("calaveras")
    picks, stations = read_pick_table(folder / "picks.csv"), read_stations([folder / "stations.csv"])
    layers = read_layers(folder / "model.csv")
    for misfit in "l2", "robust":
        settings = LocateSettings.model_validate({"misfit": misfit, "max_distance_km": 100})
        catalog, arrivals = locate(picks, stations, layers, settings)
        took_s = cpu_s(lambda settings=settings: locate(picks, stations, layers, settings), repeats=30)  # type: ignore[misc]
        print(f"Calaveras, {misfit}: {len(catalog) / took_s:.0f} events per CPU s, tables and errors included")
    some = arrivals[arrivals["event_id"].isin(catalog["event_id"][::10]) & (arrivals["distance_km"] <= 100)]
    took_s = cpu_s(lambda: locate_with_scipy(some, layers))
    print(f"Calaveras, scipy.optimize.least_squares: {some['event_id'].nunique() / took_s:.0f} events per CPU s")


def simulated(count: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Picks, about 18 an event, and their 12 stations."""
    random = np.random.default_rng(0)
    network, events = random_network(random, 12, 40), random_events(random, count, 25, (1, 20))
    parts = (exact_picks(events[first : first + 5000], network, CRUST) for first in range(0, count, 5000))
    return pd.concat([noisy_picks(random, part, 0.05, 0.75) for part in parts], ignore_index=True), network


def errors() -> None:
    """How often the 90% ellipsoid holds the truth."""
    cases = {
        "14 stations": (14, 40, 25, 1, 0),
        "7 stations": (7, 40, 25, 1, 0),
        "outside 10 stations": (10, 20, 60, 1, 0),
        "14 stations, one wrong pick an event": (14, 40, 25, 1, 1),
        "14 stations, uncertainties stated 3 times too small": (14, 40, 25, 1 / 3, 0),
        "7 stations, uncertainties stated 3 times too small": (7, 40, 25, 1 / 3, 0),
        "14 stations, uncertainties stated 3 times too large": (14, 40, 25, 3, 0),
    }
    for name, (count, radius_km, spread_km, stated, wrong) in cases.items():
        shares = []
        for random in map(np.random.default_rng, range(5)):
            network, truth = random_network(random, count, radius_km), random_events(random, 400, spread_km, (1, 20))
            picks = noisy_picks(random, exact_picks(truth, network, CRUST), 0.05, 0.75)
            rows = picks.groupby("event_id").sample(wrong, random_state=1).index
            picks.loc[rows, "time_s"] += random.choice([-1, 1], len(rows)) * 10 ** random.uniform(0, 2, len(rows))
            catalog, _ = locate(picks.assign(uncertainty_s=stated * picks["uncertainty_s"]), network, CRUST)
            catalog = catalog[catalog["status"] == "located"]
            shares.append(coverage(catalog, mislocations_km(catalog, truth))["ellipsoid"])
        print(f"{name}: {np.mean(shares):.0%} ({min(shares):.0%} to {max(shares):.0%} over five networks)")


def regional() -> None:
    """The same on regional networks, with bare P and S picks of Pn, Pg, Sn and Sg from the tests' own rays."""
    sys.path.append(str(Path(__file__).parents[1] / "tests"))
    from seismicity import round_earth

    for count, radius_km, unlike in (8, 300, 0), (5, 300, 0.015), (8, 150, 0.015), (20, 400, 0.015), (8, 300, 0.03):
        rows = []
        for random in map(np.random.default_rng, range(1000, 1020)):
            picks, network, truth = round_earth.bulletin(random, count, radius_km, 15, unlike)
            catalog, arrivals = locate(picks, network, round_earth.CRUST)
            misses_km, far = mislocations_km(catalog, truth), arrivals[arrivals["way_km"] > 200]
            sizes = {
                "miss_km": np.median(np.hypot(*misses_km[:, :2].T)),
                "error_km": catalog["error_horizontal_km"].median(),
            }
            rows.append(
                coverage(catalog, misses_km) | sizes | {"named": (far["phase_name"] == far["true_name"]).mean()}
            )
        figures = ", ".join(f"{name} {value:.3g}" for name, value in pd.DataFrame(rows).mean().items())
        print(f"{count} stations within {radius_km} km, velocities {unlike:.1%} off: {figures}")


def once(count: int, answer: Path) -> None:
    locate(*simulated(100), CRUST)
    picks, network = simulated(count)
    answer.write_text(str(cpu_s(lambda: locate(picks, network, CRUST))))


def scale() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for count in 10_000, 100_000:
            cost = command_cost(sys.executable, __file__, "once", count, answer := Path(folder, "cpu_s"))
            print(f"{count} events in one call: {float(answer.read_text()):.1f} CPU s, {cost.peak_mb:.0f} MB")


def run() -> None:
    for count in 10_000, 100_000:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            for file, table in zip(("picks", "stations", "model"), (*simulated(count), CRUST), strict=True):
                write_table(table, folder / f"{file}.csv")
            study = {"picks": "picks.csv", "stations": "stations.csv", "model": "model.csv"}
            quick = {"batch_events": 10_000, "locate": {"monte_carlo_trials": 0}}
            (folder / "campaign.yaml").write_text(json.dumps({"seismicity": {"many": study | quick}}))
            cost = run_cost(folder / "campaign.yaml", folder / "results", "--cores", 1)
            print(f"{count} events, the whole run without Monte Carlo: {cost.cpu_s:.0f} CPU s, {cost.peak_mb:.0f} MB")


if __name__ == "__main__":
    if sys.argv[1:2] == ["once"]:
        once(int(sys.argv[2]), Path(sys.argv[3]))
    else:
        for part in calaveras, errors, regional, scale, run:
            if part.__name__ in (sys.argv[1:] or [part.__name__]):
                part()
