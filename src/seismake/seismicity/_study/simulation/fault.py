"""The demo's fault: 600 m across, which the picks blur into a cloud, with many events too small to be picked."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from seismake._core.time import day_start_s
from seismake.formats._tables.events import read_event_table
from seismake.formats._tables.writer import write_table
from seismake.seismicity._study.simulation.multiplets import (
    SPEEDS_KM_S,
    Swarm,
    analyst_picks,
    fault_swarm,
    swarm_records,
    with_truth,
)
from seismake.seismicity._study.simulation.picks import mislocations_km
from seismake.simulate._comparison import Comparison
from seismake.simulate._miniseed import write_miniseed

#: Half an hour of records.
_SPAN_S = (day_start_s("1989-08-05"), day_start_s("1989-08-05") + 1800)
#: The swarm's magnitudes begin here, with a b-value of 1.
_LOWEST = -0.7
#: The analyst picks those from here up.
_PICKED_FROM = 0.0


def swarm() -> Swarm:
    """The truth."""
    random = np.random.default_rng(4)
    time_s = np.arange(_SPAN_S[0] + 20, _SPAN_S[1] - 20, 9.0)
    magnitude = np.minimum(_LOWEST + random.exponential(1 / np.log(10), len(time_s)), 3).round(2)
    return fault_swarm(random, time_s + random.uniform(0, 4, len(time_s)), magnitude, 7)


def write_study(folder: Path) -> dict[str, Any]:
    """Write the records and a bulletin under `folder`, and return the study's keys."""
    truth, random, own = swarm(), np.random.default_rng(5), folder / "fault"
    for record in swarm_records(6, truth, _SPAN_S):
        write_miniseed([record], own / "records" / f"{record.id}.mseed")
    rows = np.flatnonzero(truth.events["magnitude"] >= _PICKED_FROM)
    listed = truth.events.iloc[rows][["event_id", "time_s", "latitude", "longitude", "magnitude"]]
    write_table(listed, own / "events.csv", {"latitude": 2, "longitude": 2}, time_digits=0)
    write_table(analyst_picks(random, truth, rows), own / "picks.csv")
    write_table(truth.stations[["station", "latitude", "longitude"]], own / "stations.csv")
    keys: dict[str, Any] = {name: f"fault/{name}.csv" for name in ("picks", "events", "stations")}
    keys |= {"waveforms": "fault/records", "model": float(SPEEDS_KM_S[0]), "series": {"min_events": 20}}
    return keys | {"relocate": True, "correlate": True, "templates": True}


def scatter_m(events: pd.DataFrame) -> float:
    """The median error of the positions relative to each other."""
    miss_km = mislocations_km(events.dropna(subset="latitude"), swarm().events)
    return float(1000 * np.median(np.linalg.norm(miss_km - np.median(miss_km, axis=0), axis=1)))


def compare(study: Path) -> list[Comparison]:
    """The positions and the detections beside the truth."""
    catalog, relocated = (
        pd.read_csv(study / f"{name}.csv", dtype={"event_id": str}) for name in ("catalog", "relocated")
    )
    found, truth = with_truth(read_event_table(study / "detections.csv"), swarm()), swarm().events
    new = found[~found["event_id"].isin(catalog["event_id"])]
    return [
        Comparison("A fault's events, scatter by picks", f"{scatter_m(catalog):.0f} m", "0 m"),
        Comparison("The same, by correlation", f"{scatter_m(relocated):.0f} m", "0 m"),
        Comparison(
            "Events that only templates find",
            f"{new['true_id'].nunique()}, and {len(new) - new['true_id'].nunique()} false",
            f"{len(truth) - len(catalog)}",
        ),
    ]
