"""A study's catalogue and arrivals: put together from batches, and as users get them."""

import json
from collections.abc import Iterable

import numpy as np
import pandas as pd

from seismake.earth._coordinates import Projection
from seismake.seismicity._location.sensors import SENSOR_COLUMNS

#: The columns that every catalogue and every table of picks begin with.
CATALOG_COLUMNS = [
    "event_id", "time_s", "latitude", "longitude", "depth_km", "magnitude", "rms_s", "n_picks", "gap_deg",
    "error_horizontal_km", "error_depth_km", "status",
]  # fmt: skip
PICK_COLUMNS = [
    "event_id", "network", "station", "channel", "phase", "time_s", "uncertainty_s", "polarity", "amplitude",
    "residual_s", "fit_weight", "distance_km", "azimuth_deg", "takeoff_deg", "travel_time_s", "correction_s", "weight",
    "location", "onset", "source", "phase_name", *SENSOR_COLUMNS,
]  # fmt: skip
_TEXTS = {
    "event_id",
    "status",
    "quality",
    "phase_name",
    "network",
    "station",
    "channel",
    "phase",
    "location",
    "onset",
    "source",
}
_WORKING = "first_pick_s", "chance_per_day"
#: Decimals by the ending of a column's name: a tenth of a metre, and of a millisecond.
_DECIMALS = {"itude": 6, "magnitude": 2, "_km": 4, "_m": 1, "_s": 4, "_deg": 1, "weight": 3, "_sigma": 2}


def _joined(frames: Iterable[pd.DataFrame], first: list[str]) -> pd.DataFrame:
    parts = [frame for frame in frames if len(frame)]
    joined = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()
    joined = joined.reindex(columns=list(dict.fromkeys([*first, *joined.columns])))
    for name in joined.columns:
        kinds = {part[name].dtype.kind for part in parts if name in part}
        if kinds == {"b"}:
            joined[name] = joined[name].eq(True)
        elif name in _TEXTS or kinds - set("biuf"):
            joined[name] = joined[name].astype("str").fillna("") if kinds else ""
    return joined


def joined_catalog(batches: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """The batches' events in order of time; one without an origin time goes by its first pick."""
    catalog = _joined(batches, CATALOG_COLUMNS)
    when_s = catalog["time_s"].fillna(catalog["first_pick_s"]) if "first_pick_s" in catalog else catalog["time_s"]
    return catalog.iloc[np.argsort(when_s.to_numpy(float), kind="stable")].reset_index(drop=True)


def joined_arrivals(batches: Iterable[pd.DataFrame], catalog: pd.DataFrame) -> pd.DataFrame:
    """The batches' picks by event and time; those of no event come last."""
    arrivals = _joined(batches, PICK_COLUMNS).fillna({"weight": 1.0})
    event = pd.Index(catalog["event_id"]).get_indexer(arrivals["event_id"]) % (len(catalog) + 1)
    return arrivals.iloc[np.lexsort((arrivals["time_s"].to_numpy(float), event))].reset_index(drop=True)


def with_layers(frame: pd.DataFrame, layers: pd.DataFrame | None) -> pd.DataFrame:
    """The table with the model that it was made in, for `layers_of`."""
    frame.attrs = {} if layers is None else {"layers": json.dumps(layers.to_dict("list"))}
    return frame


def layers_of(frame: pd.DataFrame) -> pd.DataFrame | None:
    """The model of a catalogue or of its arrivals, if the study has one."""
    return pd.DataFrame(json.loads(frame.attrs["layers"])) if "layers" in frame.attrs else None


def with_grid(catalog: pd.DataFrame, grid: Projection | None) -> pd.DataFrame:
    """The catalogue with `x_m` and `y_m`, if the stations lie on a grid."""
    if grid is None:
        return catalog
    x_m, y_m = grid.to_xy_m(catalog["latitude"], catalog["longitude"])
    return catalog.assign(x_m=x_m, y_m=y_m)


def for_users(frame: pd.DataFrame) -> pd.DataFrame:
    """A table rounded, and without the working columns that only its NetCDF form keeps."""
    working = [name for name in frame if name.startswith(("cov_", "given_")) or name in (*SENSOR_COLUMNS, *_WORKING)]
    decimals = {name: digits for ending, digits in _DECIMALS.items() for name in frame if name.endswith(ending)}
    return frame.drop(columns=working).round(decimals | {"time_s": 6})
