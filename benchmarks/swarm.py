"""What correlation and templates make of a simulated swarm in spoiled records, against the truth.

python benchmarks/swarm.py positions [SEEDS]    relative positions by picks and by correlation, and their errors
python benchmarks/swarm.py detections [SEEDS]   completeness, magnitudes and places of the detections
python benchmarks/swarm.py noise [DAYS]         detections in days without an earthquake
"""

import sys
import warnings

import numpy as np
import pandas as pd

from seismake.seismicity import locate, relocate
from seismake.seismicity._correlation.correlate import correlate
from seismake.seismicity._correlation.settings import CorrelateSettings, TemplateSettings
from seismake.seismicity._correlation.stored import for_relocation, times_table
from seismake.seismicity._magnitude.gutenberg_richter import gutenberg_richter
from seismake.seismicity._study.simulation.multiplet_study import START_S, MultipletStudy, errors_km
from seismake.seismicity._study.simulation.multiplets import fault_swarm, with_truth


def swarm_study(seed: int, n_events: int, lowest: float, picked_from: float, span_s: float) -> MultipletStudy:
    """A swarm with a b-value of 1, in a model that is 2% too slow."""
    random = np.random.default_rng(seed)
    time_s = START_S + np.sort(random.uniform(30, span_s - 30, n_events))
    swarm = fault_swarm(random, time_s, np.minimum(lowest + random.exponential(1 / np.log(10), n_events), 3.5), 8)
    return MultipletStudy(seed, swarm, span_s, picked_from, model=5.8)


def positions(seed: int) -> dict[str, float]:
    study, settings = swarm_study(seed, 100, 0.3, 0.3, 3600), CorrelateSettings()
    catalog, arrivals = locate(study.picks, study.swarm.stations, study.model)
    found = correlate(catalog, study.windows(catalog, arrivals, settings), settings)
    by_picks = relocate(catalog, arrivals, study.model)
    sharp = relocate(catalog, arrivals, study.model, None, None, for_relocation(found.times, catalog, 0.005))
    stages = {"located": catalog, "by picks": by_picks, "by correlation": sharp}
    errors = {name: errors_km(events, study.swarm.events) for name, events in stages.items()}
    row = {f"{name} (m)": 1000 * each["miss_km"].median() for name, each in errors.items()}
    times, sharp_errors = times_table(found.times), errors["by correlation"]
    wrong_s = abs(study.time_errors_s(times, catalog))
    return row | {
        "gain": row["by picks (m)"] / row["by correlation (m)"],
        "across held": sharp_errors["across_held"].mean(),
        "depth held": sharp_errors["depth_held"].mean(),
        "times": len(times),
        "median (ms)": 1000 * np.median(wrong_s),
        "over 30 ms (%)": 100 * np.mean(wrong_s > 0.03),
    }


def detections(seed: int) -> dict[str, float]:
    study = swarm_study(seed, 800, -0.8, 0.3, 3 * 3600)
    catalog, arrivals = locate(study.picks, study.swarm.stations, study.model)
    settings = CorrelateSettings()
    times = correlate(catalog, study.windows(catalog, arrivals, settings), settings).times
    relocated = relocate(catalog, arrivals, study.model, None, None, for_relocation(times, catalog, 0.005))
    catalog["magnitude"] = catalog["event_id"].map(study.swarm.events.set_index("event_id")["magnitude"])
    table, day = study.detections(catalog, arrivals, relocated, TemplateSettings())
    both = with_truth(table, study.swarm)
    new, truth = both[both["new"]], study.swarm.events
    errors = errors_km(both.assign(event_id=both["true_id"]).dropna(subset="event_id"), truth)
    errors = errors[errors["placed_by"] == "correlation"]
    share = truth["event_id"].isin(both["true_id"]).groupby((truth["magnitude"] * 10 // 1) / 10).mean()
    law = gutenberg_richter(table["magnitude"].to_numpy())
    return {
        "catalogue": len(catalog),
        "new": len(new),
        "false": both["true_id"].isna().sum(),
        "twice": both["true_id"].dropna().duplicated().sum(),
        "reversed": day.threshold.n_reversed,
        "threshold": day.threshold.used,
        "Mc before": gutenberg_richter(catalog["magnitude"].to_numpy(), min_events=20).completeness,
        "Mc after": law.completeness,
        "90% found from": share.index[share.cummax() >= 0.9].min(),
        "b": law.b_value,
        "M error": (new["magnitude"] - new["true_magnitude"]).median(),
        "M scatter": (new["magnitude"] - new["true_magnitude"]).std(),
        "placed": len(errors),
        "miss (m)": 1000 * errors["miss_km"].median(),
        "across held": errors["across_held"].mean(),
        "depth held": errors["depth_held"].mean(),
    }


def noise(seed: int) -> dict[str, float]:
    """Odd seeds have one station, and even ones eight."""
    study, settings = swarm_study(seed, 30, 0.5, 0.5, 1800), TemplateSettings()
    catalog, arrivals = locate(study.picks, study.swarm.stations, study.model)
    if seed % 2:
        study = MultipletStudy(seed, study.swarm.at_stations(1), 1800, 0.5, study.model)
    templates = study.templates(catalog, arrivals, settings)
    day = study.later(86400).search(templates, settings)
    row = {"templates": len(templates), "detections": len(day.found.fits), "reversed": day.threshold.n_reversed}
    return row | {"threshold": day.threshold.used, "highest": max(day.scores, default=np.nan)}


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    measure = {each.__name__: each for each in (positions, detections, noise)}[sys.argv[1]]
    rows = pd.DataFrame([measure(seed) for seed in range(200, 200 + (int(sys.argv[2]) if sys.argv[2:] else 4))])
    print(pd.concat([rows, rows.mean().to_frame("mean").T]).round(2).to_string())
