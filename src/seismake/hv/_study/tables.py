"""A survey's results as the files that a spreadsheet or a GIS opens."""

import math
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from seismake._core.time import iso
from seismake.hv._points import point_table

_FIRST = ["point", "station", "start_s", "end_s", "latitude", "longitude", "f0_hz", "f0_sigma_hz", "height"]
_FIRST += ["reliable", "clear", "status", "depth_m", "depth_low_m", "depth_high_m"]
#: What the product keeps for the figures alone.
_INNER = ["oriented", "east_m", "north_m", "mapped"]
#: Finer than any error, and short enough to read.
DECIMALS = dict.fromkeys(["f0_hz", "f0_sigma_hz", "f0_low_hz", "f0_high_hz", "f1_hz", "f1_sigma_hz", "tone_hz"], 4)
DECIMALS |= dict.fromkeys(["height", "f1_height", "directivity", "log_sigma"], 3)
DECIMALS |= dict.fromkeys(["depth_m", "depth_low_m", "depth_high_m", "law_depth_m", "distance_m", "x_m", "y_m"], 2)
DECIMALS |= dict.fromkeys(["hv", "hv_low", "hv_high"], 4)
DECIMALS |= {"frequency_hz": 6, "latitude": 7, "longitude": 7, "elevation_m": 2, "peak_azimuth_deg": 0}


def figure_file(point: str) -> str:
    """Where a point's figure lies in the study's folder."""
    return f"figures/points/{point}.svg"


def points_csv(points: xr.Dataset) -> pd.DataFrame:
    """The rows of `points.csv`."""
    table = point_table(points).drop(columns=_INNER)
    figures = np.where(table["n_windows"] > 0, table["point"].map(figure_file), "")
    return table[[*_FIRST, *table.columns.drop(_FIRST)]].assign(figure=figures)


def azimuths_csv(points: xr.Dataset) -> pd.DataFrame:
    """Along each azimuth, the frequency of each point's peak, and H/V at the point's f0."""
    names = {"f0_by_azimuth_hz": "f0_hz", "height_by_azimuth": "height"}
    table = points[list(names)].to_dataframe(["point", "azimuth_deg"]).rename(columns=names)
    return table.dropna(subset="height").reset_index()


def points_geojson(table: pd.DataFrame) -> dict[str, Any]:
    """The same rows as features. One without latitude and longitude has no geometry, as RFC 7946 allows."""
    features = []
    for row in table.round(DECIMALS).to_dict("records"):
        place = [row["longitude"], row["latitude"]]
        times = {"start_s": "start", "end_s": "end"}
        properties = {times.get(str(name), name): iso(v, 3) + "Z" if name in times else v for name, v in row.items()}
        geometry = {"type": "Point", "coordinates": place} if math.isfinite(sum(place)) else None
        features.append({"type": "Feature", "geometry": geometry, "properties": properties})
    return {"type": "FeatureCollection", "features": features}
