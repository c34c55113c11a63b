"""The survey demo: two crews carry their sensors over a buried basin, in which six boreholes have reached rock."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from seismake._core.time import DAY_S, day_start_s, iso
from seismake.earth._coordinates import Projection
from seismake.earth._sh import resonance_hz
from seismake.hv._study.simulation import ambient_noise, basin_depth_m, soil_column
from seismake.signal._records.record import Record
from seismake.simulate._comparison import Comparison
from seismake.simulate._miniseed import write_miniseed

#: The middle of the basin.
ORIGIN = Projection(45.2, 7.6)
#: The points lie near the nodes of a grid with so many columns and rows.
_GRID = (10, 6)
#: Its spacing.
_SPACING_M = 330.0
#: Fast enough for the peak of the thinnest soil.
_RATE_HZ = 50.0
#: A quarter of an hour at each point.
_STAY_S = 900.0
#: A crew's points in a day, half an hour apart.
_POINTS_PER_DAY = 15
#: The soil's Vs differs from place to place by this share, which no law of depth can know.
_VS_SCATTER = 0.04
#: The points beside which a borehole was drilled, from thin soil to thick.
_DRILLED = (8, 1, 20, 31, 13, 25)
_CAMPAIGN = """\
# Two sensors were carried from point to point. The station table says where each stood when.
waveforms: records
stations: stations.csv

hv:
  demo:
    bedrock: {boreholes: boreholes.csv}
    sections:
      west-east: [[45.2, 7.581], [45.2, 7.619]]
"""


def _truth() -> pd.DataFrame:
    rng, (columns, rows) = np.random.default_rng(0), _GRID
    north, east = np.indices((rows, columns)).reshape(2, -1) + rng.uniform(-0.25, 0.25, (2, rows * columns))
    x_m, y_m = (east - (columns - 1) / 2) * _SPACING_M, (north - (rows - 1) / 2) * _SPACING_M
    latitude, longitude = np.round(ORIGIN.to_degrees(x_m, y_m), 6)
    crew, turn = np.divmod(np.arange(len(x_m)), len(x_m) // 2)
    start_s = day_start_s("2024-05-06") + turn // _POINTS_PER_DAY * DAY_S + (16 + turn % _POINTS_PER_DAY) * 1800
    table = {"station": np.array(["A", "B"])[crew], "start_s": start_s, "latitude": latitude, "longitude": longitude}
    return pd.DataFrame(
        table | {"depth_m": basin_depth_m(x_m, y_m), "stiffness": rng.lognormal(0, _VS_SCATTER, len(x_m))}
    )


def write_campaign(folder: Path) -> None:
    """A file for each stay, the station table, the boreholes and the campaign file."""
    truth = _truth()
    for number, row in enumerate(truth.to_dict("records")):
        column, rng = soil_column(row["depth_m"], row["stiffness"]), np.random.default_rng(number)
        noise = zip("ZNE", ambient_noise(column, round(_STAY_S * _RATE_HZ), _RATE_HZ, rng), strict=True)
        records = [Record(f"XX.{row['station']}..EH{way}", row["start_s"], _RATE_HZ, samples) for way, samples in noise]
        write_miniseed(records, folder / "records" / f"{number:02}.mseed")
    times = {"start": (truth["start_s"] - 300).map(iso), "end": (truth["start_s"] + _STAY_S + 300).map(iso)}
    stations = truth[["station", "latitude", "longitude"]].assign(**times)
    stations.set_axis([f"P{number + 1:02}" for number in truth.index]).to_csv(
        folder / "stations.csv", index_label="point"
    )
    drilled = truth.iloc[list(_DRILLED)]
    holes = drilled[["latitude", "longitude"]].assign(bedrock_m=drilled["depth_m"].round(1))
    holes.set_axis([f"BH{number + 1}" for number in range(len(holes))]).to_csv(
        folder / "boreholes.csv", index_label="borehole"
    )
    (folder / "campaign.yaml").write_text(_CAMPAIGN, encoding="utf-8")


def errors(results: Path) -> dict[str, float]:
    """Median errors as shares, and the shares of true depths that lie in their bands, at the points and on the map."""
    folder, truth = results / "hv" / "demo", _truth()
    points = truth.merge(pd.read_csv(folder / "points.csv"), on=["latitude", "longitude"], suffixes=("_true", ""))
    true_hz = [resonance_hz(soil_column(*each)) for each in points[["depth_m_true", "stiffness"]].to_numpy()]
    cells = pd.read_csv(folder / "map.csv")
    cells["depth_m_true"] = basin_depth_m(*ORIGIN.to_xy_m(cells["latitude"], cells["longitude"]))
    found = {"f0": (points["f0_hz"] / true_hz - 1).abs().median()}
    for name, own in (("points", points), ("map", cells)):
        found[name] = (own["depth_m"] / own["depth_m_true"] - 1).abs().median()
        found[f"{name}_held"] = own["depth_m_true"].between(own["depth_low_m"], own["depth_high_m"]).mean()
    return found | {"deepest_m": cells["depth_m"].max(), "true_deepest_m": cells["depth_m_true"].max()}


def compare(results: Path) -> list[Comparison]:
    """The demo's answers beside the basin that made the records."""
    summary, found = json.loads((results / "hv" / "demo" / "summary.json").read_bytes()), errors(results)
    return [
        Comparison("Points with a peak", str(summary["n_peaks"]), str(len(_truth()))),
        Comparison("Peak, median error", f"{found['f0']:.1%}", "0"),
        Comparison("Depth at the points, median error", f"{found['points']:.1%}", "0"),
        Comparison("Depth on the map, median error", f"{found['map']:.1%}", "0"),
        Comparison("Map cells whose band holds the true depth", f"{found['map_held']:.0%}", "90% or more"),
        Comparison("Deepest bedrock", f"{found['deepest_m']:.0f} m", f"{found['true_deepest_m']:.0f} m"),
    ]
