"""The Hakusan demo: picks simulated from the stations and hypocentres of Kono and Tsukada (tables V-1 and V-4).

Two observatories report them, each with its own format, ids and stations, and every station has a delay of its own.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from seismake._core.time import to_datetime
from seismake.earth._coordinates import destination, distance_azimuth
from seismake.earth._solid_layers import POISSON_VP_VS
from seismake.formats._tables.events import read_event_table
from seismake.formats._tables.writer import write_table
from seismake.seismicity._mechanisms.double_couple import (
    fault_vectors,
    kagan_deg,
    p_radiation,
    principal_axes,
    ray_vectors,
)
from seismake.seismicity._study.simulation import fault, swarm
from seismake.seismicity._study.simulation.picks import exact_picks, mislocations_km
from seismake.simulate._comparison import Comparison

#: The folder of the paper's tables. By this name it counts in the code hash.
ASSETS = "data"
DATA = Path(__file__).with_name(ASSETS)
#: The region of the paper's 35 events under the summit.
SUMMIT = {"latitude": swarm.SUMMIT_LATITUDE, "longitude": swarm.SUMMIT_LONGITUDE, "radius_km": 5}
#: Of the paper's layers only the first one's thickness is known; the rest is an ordinary crust.
LAYERS = pd.DataFrame({"top_m": [0, 4e3, 16e3, 32e3], "vp_m_s": [5500.0, 6000, 6600, 7800]})
#: Strike, dip and rake of every event: strike-slip under compression from the west-north-west.
MECHANISM = (70, 80, 170)
#: The paper's reading error.
_PICK_ERROR_S = 0.03
#: The standard deviation of the stations' delays: four reading errors, so that relocation has something to remove.
_DELAY_S = 0.12
#: The stations of the western observatory.
_HOKURIKU = {"KMJ", "FKJ", "KAJ", "IMJ", "AZJ", "MHJ", "HKJ", "AMJ"}
#: Both observatories read this station.
_SHARED = "AMJ"


def true_events() -> pd.DataFrame:
    """The paper's hypocentres."""
    return read_event_table(DATA / "hakusan-catalog.csv")


def write_campaign(folder: Path) -> None:
    """Write the two bulletins, a few minutes of records, and the campaign with a study of each."""
    random, events = np.random.default_rng(3), true_events()
    stations = pd.read_csv(DATA / "hakusan-stations.csv")
    picks = _readings(random, events, stations)
    western = picks["station"].isin(_HOKURIKU)
    _write_archive(folder / "hokuriku.arc", _roughly(random, events), picks[western])
    write_table(picks[~western | (picks["station"] == _SHARED)], folder / "kamitakara-picks.csv", time_digits=2)
    write_table(
        _roughly(random, events), folder / "kamitakara-events.csv", {"latitude": 3, "longitude": 3, "depth_km": 1}
    )
    write_table(stations, folder / "stations.csv")
    write_table(LAYERS, folder / "layers.csv")
    write_table(_review(events, stations, picks), folder / "review.csv", time_digits=2)
    from_picks = {
        "picks": {"kamitakara": "kamitakara-picks.csv", "hokuriku": "hokuriku.arc"},
        "events": "kamitakara-events.csv",
        "review": "review.csv",
        "model": {"layered": "layers.csv", "half-space": 5.9},
        "locate": {"min_depth_km": -2.7, "monte_carlo_error_s": _PICK_ERROR_S},
        "relocate": {"method": "master"},
        "mechanisms": {"hemisphere": "upper"},
        "regions": {"summit": SUMMIT},
    }
    from_records = swarm.write_study(folder, stations, LAYERS) | {"model": "layers.csv"}
    campaign = {
        "stations": "stations.csv",
        "seismicity": {
            "hakusan": from_picks,
            "hakusan-records": from_records,
            "hakusan-fault": fault.write_study(folder),
        },
    }
    (folder / "campaign.yaml").write_text(yaml.safe_dump(campaign, sort_keys=False), encoding="utf-8")


def _readings(random: np.random.Generator, events: pd.DataFrame, stations: pd.DataFrame) -> pd.DataFrame:
    """Picks with delays, reading errors and a few blunders; larger events are read farther away."""
    picks = exact_picks(events, stations, LAYERS)
    is_p = (picks["phase"] == "P").to_numpy()
    delay_s = picks["station"].map(
        dict(zip(stations["station"], random.normal(0, _DELAY_S, len(stations)), strict=True))
    )
    error_s = np.where(is_p, 1, 2) * _PICK_ERROR_S
    blunder_s = (random.uniform(size=len(picks)) < 0.01) * random.choice([-1.0, 1.0], len(picks))
    time_s = picks["time_s"] + delay_s * np.where(is_p, 1, POISSON_VP_VS) + random.normal(0, error_s) + blunder_s
    amplitude = p_radiation(*fault_vectors(*MECHANISM), ray_vectors(picks["azimuth_deg"], picks["takeoff_deg"]))
    polarity = np.where(is_p, np.sign(amplitude + random.normal(0, 0.08, len(picks))), np.nan)
    reach_km = 30 + 25 * picks["event_id"].map(events.set_index("event_id")["magnitude"])
    read = (picks["distance_km"] < reach_km) & (random.uniform(size=len(picks)) < np.where(is_p, 0.85, 0.7))
    readings = picks[["event_id", "station", "phase"]].assign(time_s=time_s.round(2), uncertainty_s=error_s)
    return readings.assign(polarity=polarity)[read]


def _review(events: pd.DataFrame, stations: pd.DataFrame, picks: pd.DataFrame) -> pd.DataFrame:
    """A review table that puts the worst pick right."""
    exact = exact_picks(events, stations, LAYERS)
    worst = exact.loc[[(picks["time_s"] - exact["time_s"]).abs().idxmax()], ["event_id", "station", "phase", "time_s"]]
    return worst.assign(action="move", comment="misread by a second")


def _roughly(random: np.random.Generator, events: pd.DataFrame) -> pd.DataFrame:
    """Origins as one observatory finds them, from one side of the mountain."""
    azimuth_deg, distance_m = random.uniform(0, 360, len(events)), random.rayleigh(2000, len(events))
    latitude, longitude = destination(events["latitude"], events["longitude"], azimuth_deg, distance_m)
    time_s, depth_km = events["time_s"] + random.normal(0, 0.25, len(events)), random.uniform(0, 15, len(events))
    return events.assign(time_s=time_s.round(2), latitude=latitude, longitude=longitude, depth_km=depth_km)


def _write_archive(path: Path, events: pd.DataFrame, picks: pd.DataFrame) -> None:
    """A Hypoinverse archive, in which each time counts from its event's minute."""
    lines, rows = [], picks.groupby("event_id").indices
    for number, event in enumerate(events[events["event_id"].isin(rows)].itertuples(), 1001):
        minute_s = event.time_s // 60 * 60
        minute = f"{to_datetime(minute_s):%Y%m%d%H%M}"
        north, east = (divmod(round(6000 * degrees), 6000) for degrees in (event.latitude, event.longitude))
        place = f"{north[0]:2} {north[1]:4}{east[0]:3}E{east[1]:4}{100 * event.depth_km:5.0f}"
        lines.append(f"{minute}{100 * (event.time_s - minute_s):4.0f}{place}".ljust(136) + f"{number:10}")
        for pick in picks.iloc[rows[event.event_id]].itertuples():
            seconds = f"{100 * (pick.time_s - minute_s):5.0f}"
            if pick.phase == "P":
                lines.append(f"{pick.station:9}EHZ IP{'U' if pick.polarity > 0 else 'D'}0{minute}{seconds}")
            else:
                lines.append(f"{pick.station:9}EHN    4{minute}{0:5}{'':7}{seconds}ES 1")
        lines.append(f"{number:72}")
    path.write_text("\n".join(lines) + "\n", encoding="ascii")


def summit_scatter_km(catalog: pd.DataFrame) -> tuple[float, float]:
    """The median errors, across and in depth, of the summit events' positions relative to each other."""
    truth = true_events()
    distance_m = distance_azimuth(SUMMIT["latitude"], SUMMIT["longitude"], truth["latitude"], truth["longitude"])[0]
    summit = truth[distance_m <= 1000 * SUMMIT["radius_km"]]
    mislocation_km = mislocations_km(
        catalog[catalog["event_id"].isin(summit["event_id"]) & (catalog["status"] == "located")], truth
    )
    east, north, down = (mislocation_km - np.median(mislocation_km, axis=0)).T
    return float(np.median(np.hypot(east, north))), float(np.median(np.abs(down)))


def compare(results: Path) -> list[Comparison]:
    """The studies' answers beside the truth."""
    study = results / "seismicity" / "hakusan"
    catalog, relocated, mechanisms, models = (
        pd.read_csv(study / f"{name}.csv", dtype={"event_id": str})
        for name in ("catalog", "relocated", "mechanisms", "models")
    )
    planes = mechanisms[["strike_deg", "dip_deg", "rake_deg"]].dropna().to_numpy().T
    turn_deg = kagan_deg(principal_axes(*fault_vectors(*planes)), principal_axes(*fault_vectors(*MECHANISM)))
    scatter = "{:.2f} km across, {:.2f} km in depth"
    return [
        Comparison("Events in the two bulletins", f"{len(catalog)}", f"{len(true_events())}"),
        Comparison("Summit events' scatter, located", scatter.format(*summit_scatter_km(catalog)), "0 km"),
        Comparison("The same, by master event", scatter.format(*summit_scatter_km(relocated)), "0 km"),
        Comparison("Best model", models["model"].iloc[0], "layered"),
        Comparison(f"Median error of {len(turn_deg)} mechanisms", f"{np.median(turn_deg):.0f}°", "0°"),
        *swarm.compare(results / "seismicity" / "hakusan-records"),
        *fault.compare(results / "seismicity" / "hakusan-fault"),
    ]
