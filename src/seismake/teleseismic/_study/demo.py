"""The network of Ogawa (1983) in Izu and South Kanto, with simulated earthquakes over a crust of known thickness."""

import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from seismake.formats._tables.writer import write_table
from seismake.signal._records.response import Response
from seismake.simulate._comparison import Comparison
from seismake.teleseismic._events.event import Origin
from seismake.teleseismic._study.simulation import Wavefield, crustal_model, origin_at, surface_waves, true_velocity_m_s

#: Off the 35 km of the scan's default model, so that the scan has something to find.
MOHO_KM = 40.0
#: Table 1 of the paper: degrees north and east, and metres.
STATIONS = pd.DataFrame(
    [
        ("IWA", 35.17333, 138.63167, 160),
        ("UCH", 35.015, 138.88667, 3),
        ("MAN", 35.15833, 139.135, 81),
        ("MAT", 35.415, 139.13333, 425),
        ("KIY", 35.47833, 139.28, 152),
        ("SAG", 35.54667, 139.42333, 102),
        ("TAK", 35.60333, 139.59833, 28),
        ("ABR", 35.15, 139.61667, 3),
        ("KEM", 35.655, 140.07667, 20),
    ],
    columns=["station", "latitude", "longitude", "elevation_m"],
)
#: Azimuth (degrees) and distance (km) of each source, and its waves' deviation (degrees). Most lie, like the
#: paper's, around the Pacific, and their waves arrive from the ocean's side of the great circle.
SOURCES = (
    (175, 4300, -7),
    (147, 7000, -11),
    (213, 2800, -15),
    (53, 8000, 6),
    (39, 1600, 13),
    (47, 3400, 10),
    (129, 7500, -5),
    (34, 3000, 9),
    (235, 5800, -12),
    (20, 1100, 8),
)
#: The station that is wired in reverse, for the study to find.
REVERSED = "KIY"
#: Faster than the analysis needs, so that the records are resampled as real ones are.
_RATE_HZ = 4.0
#: The first origin time, in September 2020. Any would do.
_FIRST_S = 1.6e9
#: The paper's PELS73 pendulum, which records displacement.
_PELS73 = Response.seismometer(10.0, 3.1, 3e8, unit="m")
_CAMPAIGN = """\
waveforms: records
stations: stations.csv
responses: responses

teleseismic:
  kanto:
    events: events.csv
    periods: {min_s: 10, max_s: 60, step_s: 5}
"""


def write_campaign(folder: Path) -> None:
    """Ten earthquakes at nine stations, one of them wired in reverse."""
    random, model = np.random.default_rng(1983), crustal_model(MOHO_KM)
    places = STATIONS["latitude"].to_numpy(), STATIONS["longitude"].to_numpy()
    origins = []
    for number, (azimuth_deg, distance_km, deviation_deg) in enumerate(SOURCES):
        origins.append(
            origin_at(f"quake-{number + 1:02}", _FIRST_S + 1e6 * number, (35.3, 139.3), azimuth_deg, distance_km)
        )
        time_s = origins[-1].time_s + np.arange(distance_km // 8 - 300, distance_km // 2.3 + 500, 1 / _RATE_HZ)
        wavefield = Wavefield(deviation_deg=deviation_deg, path_moho_km=random.uniform(15, 35))
        counts = surface_waves(origins[-1], *places, model, time_s, wavefield, random, [_PELS73] * len(STATIONS))
        counts[STATIONS["station"] == REVERSED] *= -1
        drift = random.normal(0, 3000, (len(STATIONS), 2)) @ [np.ones(len(time_s)), np.linspace(0, 1, len(time_s))]
        write_records(folder, origins[-1].event_id, STATIONS["station"], time_s[0], _RATE_HZ, counts + drift)
    write_tables(folder, STATIONS, origins)
    write_responses(folder, STATIONS["station"], [_PELS73] * len(STATIONS))
    (folder / "campaign.yaml").write_text(_CAMPAIGN)


def write_records(
    folder: Path, name: str, stations: Sequence[str], start_s: float, rate_hz: float, counts: np.ndarray
) -> None:
    """One miniSEED file in `records` with every station's vertical channel."""
    import obspy

    header = {"network": "XX", "channel": "LHZ", "sampling_rate": rate_hz, "starttime": obspy.UTCDateTime(start_s)}
    traces = [
        obspy.Trace(row.round().astype(np.int32), header | {"station": station})
        for station, row in zip(stations, counts, strict=True)
    ]
    (folder / "records").mkdir(parents=True, exist_ok=True)
    obspy.Stream(traces).write(str(folder / "records" / f"{name}.mseed"), format="MSEED")


def write_tables(folder: Path, stations: pd.DataFrame, origins: Sequence[Origin]) -> None:
    """`stations.csv` and `events.csv`."""
    write_table(stations, folder / "stations.csv")
    write_table(pd.DataFrame(origins, columns=Origin._fields), folder / "events.csv")


def write_responses(folder: Path, stations: Sequence[str], responses: Sequence[Response]) -> None:
    """A SAC pole-zero file in `responses` for each station."""
    (folder / "responses").mkdir(exist_ok=True)
    for station, response in zip(stations, responses, strict=True):
        lines = ["* NETWORK : XX", f"* STATION : {station}", "* CHANNEL : LHZ", "* INPUT UNIT : M"]
        for kind, roots in (("ZEROS", response.zeros), ("POLES", response.poles)):
            lines += [f"{kind} {len(roots)}", *(f"{real:.8e} {imaginary:.8e}" for real, imaginary in roots)]
        (folder / "responses" / f"{station}.pz").write_text("\n".join([*lines, f"CONSTANT {response.gain:.8e}", ""]))


def compare(results: Path) -> list[Comparison]:
    """The Moho, the curve and the directions against the simulation's, and what great circles would have given."""
    study = results / "teleseismic" / "kanto"
    summary = json.loads((study / "summary.json").read_text(encoding="utf-8"))
    events = pd.read_csv(study / "measurements.csv").query("reason.isna()")
    true_m_s = true_velocity_m_s(crustal_model(MOHO_KM), events["period_s"].to_numpy())
    directions = pd.read_csv(study / "directions.csv")
    deviations_deg = directions.groupby("event_id")["deviation_deg"].median().abs()
    curve = pd.read_csv(study / "dispersion.csv").query("method == 'combined' and period_s == 25").iloc[0]

    def moho(key: str, depth: str) -> str:
        if summary.get(f"{key}_{depth}") is None:
            return "not constrained"
        return f"{summary[f'{key}_{depth}']:.1f} km ({summary[f'{key}_low_km']:.0f} to {summary[f'{key}_high_km']:.0f})"

    def error(column: str) -> str:
        by_event = (100 * (events[column] / true_m_s - 1)).groupby(events["event_id"]).median()
        return f"{by_event.min():+.1f}% to {by_event.max():+.1f}%"

    return [
        Comparison("Moho, inversion", moho("moho", "depth_km"), f"{MOHO_KM:g} km"),
        Comparison("Moho, scan in a fixed model", moho("moho_scan", "depth_km"), f"{MOHO_KM:g} km"),
        Comparison(
            "Phase velocity at 25 s",
            f"{curve['velocity_m_s']:.0f} ± {curve['sigma_m_s']:.0f} m/s",
            f"{true_velocity_m_s(crustal_model(MOHO_KM), np.array([25.0]))[0]:.0f} m/s",
        ),
        Comparison(
            "Arrivals off the great circle", f"{deviations_deg.min():.0f}° to {deviations_deg.max():.0f}°", "5° to 15°"
        ),
        Comparison("Events' bias, measured directions", error("velocity_m_s"), "0"),
        Comparison("Events' bias, great circles", error("great_circle_velocity_m_s"), "0"),
        Comparison("Bad stations", ", ".join(summary["bad_stations"]) or "none", REVERSED),
    ]
