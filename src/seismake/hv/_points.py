"""Measured points as a dataset, the points of all batches under their names, and what the user must know of them."""

import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from seismake._core.findings import level_of_loss, warn
from seismake._core.names import some
from seismake._core.usage import Use
from seismake.hv._days import AZIMUTHS_DEG, FREQUENCY_HZ, USUAL_WINDOW_S
from seismake.hv._peak import CLARITY, RELIABILITY
from seismake.hv._status import NO_PEAK, SOUND, UNCLEAR

if TYPE_CHECKING:
    from seismake.hv._point import Point

#: So many single windows show a point's scatter, and more would only blacken its figure.
_MAX_SHOWN_WINDOWS = 20
#: Noise alone makes the peak along one azimuth up to this many times that along another.
_MIN_DIRECTIVITY = 1.3
#: The faults of so many kinds are told one by one.
_MAX_KINDS = 10


def points_dataset(points: Mapping[str, "Point"]) -> xr.Dataset:
    """Along `point`, with each one's `key`. The curves are at all of `FREQUENCY_HZ`, and NaN where not measured."""
    rows = [{"key": key} | _row(point) for key, point in points.items()]
    variables: dict[str, Any] = {name: ("point", np.array([row[name] for row in rows])) for name in rows[0]}
    blank = np.full(len(FREQUENCY_HZ), np.nan)
    mean, sigma = (np.array([getattr(one.curve, name, blank) for one in points.values()]) for name in ("mean", "sigma"))
    for name, sign in (("hv", 0), ("hv_low", -1), ("hv_high", 1)):
        variables[name] = ("point", "frequency_hz"), np.exp(mean + sign * sigma).astype(np.float32)
    by_azimuth = np.exp([point.by_azimuth for point in points.values()]).astype(np.float32)
    variables["hv_by_azimuth"] = ("point", "azimuth_deg", "frequency_hz"), by_azimuth
    for name, values in zip(
        ("f0_by_azimuth_hz", "height_by_azimuth"),
        np.array([one.azimuth_peaks for one in points.values()]).swapaxes(0, 1),
        strict=True,
    ):
        variables[name] = ("point", "azimuth_deg"), values
    shown = np.full((len(points), _MAX_SHOWN_WINDOWS, len(FREQUENCY_HZ)), np.nan, np.float32)
    kept = np.zeros(shown.shape[:2], bool)
    for number, point in enumerate(points.values()):
        which = np.linspace(0, len(point.logs) - 1, min(len(point.logs), _MAX_SHOWN_WINDOWS)).round().astype(int)
        shown[number, : len(which)], kept[number, : len(which)] = np.exp(point.logs[which]), point.kept[which]
    variables |= {"window_hv": (("point", "window", "frequency_hz"), shown), "window_kept": (("point", "window"), kept)}
    return xr.Dataset(variables, {"frequency_hz": FREQUENCY_HZ, "azimuth_deg": AZIMUTHS_DEG})


def _row(point: "Point") -> dict[str, Any]:
    peak, heights = point.peak, point.azimuth_peaks[1]
    # Power along an azimuth is a constant and a cosine of twice the azimuth.
    strongest_deg = np.degrees(np.angle(np.sum(heights**2 * np.exp(2j * np.radians(AZIMUTHS_DEG))))) / 2 % 180
    directivity = heights.max() / heights.min()
    return {
        "f0_hz": getattr(peak, "f0_hz", math.nan),
        "f0_sigma_hz": getattr(peak, "sigma_hz", math.nan),
        "height": getattr(peak, "height", math.nan),
        "reliable": getattr(peak, "reliable", False),
        "clear": getattr(peak, "clear", False),
        "status": point.status,
        "f1_hz": getattr(point.second, "f0_hz", math.nan),
        "f1_sigma_hz": getattr(point.second, "sigma_hz", math.nan),
        "f1_height": getattr(point.second, "height", math.nan),
        "peak_azimuth_deg": strongest_deg if directivity > _MIN_DIRECTIVITY else math.nan,
        "directivity": directivity,
        "window_s": float(getattr(point.curve, "window_s", math.nan)),
        "n_windows": int(point.kept.sum()),
        "n_rejected": int((~point.kept).sum()),
        "tone_hz": point.tone_hz,
        "distinct": getattr(peak, "distinct", False),
        "trusted": getattr(peak, "trusted", False),
    } | {name: peak.criteria[name] if peak else False for name in RELIABILITY + CLARITY}


def join_points(stays: pd.DataFrame, batches: Iterable[xr.Dataset]) -> xr.Dataset:
    """Every stay, in order and with its columns. One that no batch measured has its `problem` for a status."""
    parts = list(batches)
    rows = pd.Index(np.concatenate([part["key"].to_numpy() for part in parts])).get_indexer(pd.Index(stays["key"]))
    variables: dict[str, Any] = {
        name: ("point", stays[name].to_numpy()) for name in stays.columns.drop(["point", "key", "problem"])
    }
    for name, first in parts[0].drop_vars("key").data_vars.items():
        # The last row is for the stays that were not found.
        blank = np.full((1, *first.shape[1:]), np.nan if first.dtype.kind == "f" else 0, first.dtype)
        variables[str(name)] = first.dims, np.concatenate([*(part[name].to_numpy() for part in parts), blank])[rows]
    variables["status"] = "point", np.where(rows < 0, stays["problem"], variables["status"][1]).astype(object)
    points = xr.Dataset(variables, {**parts[0].coords, "point": stays["point"].to_numpy(object)})
    points["peak_azimuth_deg"] = points["peak_azimuth_deg"].where(points["oriented"])
    return points.isel(frequency_hz=np.isfinite(points["hv"].to_numpy()).any(axis=0))


def point_table(points: xr.Dataset) -> pd.DataFrame:
    """A row for each point."""
    along = {name: values.to_numpy() for name, values in points.data_vars.items() if values.dims == ("point",)}
    return pd.DataFrame({"point": points["point"].to_numpy()} | along)


def point_curves(points: xr.Dataset) -> pd.DataFrame:
    """The rows of `hv.csv`."""
    row, column = np.nonzero(np.isfinite(points["hv"].to_numpy()))
    return pd.DataFrame(
        {name: points[name].to_numpy()[row] for name in ("point", "station")}
        | {"frequency_hz": points["frequency_hz"].to_numpy()[column]}
        | {name: points[name].to_numpy()[row, column].astype(float) for name in ("hv", "hv_low", "hv_high")}
    )


def point_sensors(points: xr.Dataset) -> dict[str, Use]:
    """A sensor is used if any of its points has a curve."""
    uses = {}
    for name, own in point_table(points).groupby("sensor"):
        lost = own[own["n_windows"] == 0]
        reasons = "; ".join((lost["point"] + ": " + lost["status"]).head(3))
        uses[str(name)] = Use(len(lost) < len(own), reasons)
    return uses


def warn_of_points(table: pd.DataFrame) -> None:
    """Tell of the points without a result or a clear peak, and of what was done about short records and machines."""
    lost = table[~table["status"].isin(SOUND)]
    kinds = list(lost.groupby(lost["status"].str.replace(r"[\d.]+", "", regex=True)))
    for _, own in kinds[:_MAX_KINDS]:
        first = own.iloc[0]
        message = f"{first['point']} gives no peak: {first['status']}."
        message += f" Likewise {some(own['point'][1:])}." * (len(own) > 1)
        if "moved" in first["status"]:
            message += " Give each place a row with `start` and `end` in the station table."
        warn("point_unmeasured", message, own["point"], level=level_of_loss(len(lost), len(table)))

    def named(holds: pd.Series) -> list[str]:
        return table["point"][holds].tolist()

    if names := named(table["status"] == NO_PEAK):
        message = f"No peak above 2 stands out at {some(names)}, as on rock or where no contrast is sharp."
        warn("hv_peak_missing", message, names, level="note")
    if names := named(table["status"] == UNCLEAR):
        message = f"At {some(names)} the curve has no peak that is clear enough to be used. Look at it."
        warn("hv_peak_unclear", message, names, level="note")
    if names := named(table["f1_hz"] < table["f0_hz"]):
        message = f"At {some(names)} a less clear peak lies below f0. It may be that of a deeper contrast."
        warn("hv_peak_below", message, names, level="note")
    if names := named(table["tone_hz"] > 0):
        message = (
            f"A machine's tone shakes {some(names)}. It is too narrow for a resonance of the ground, and was taken "
            "out of H/V; `tone_hz` has its frequency."
        )
        warn("machine_tone", message, names)
    if (short := table["window_s"] < USUAL_WINDOW_S).any():
        message = (
            f"{some(named(short))}: the windows are shorter than {USUAL_WINDOW_S:.0f} s, down to "
            f"{table['window_s'].min():.0f} s. A peak with fewer than ten periods in a window is not seen."
        )
        warn("hv_windows_short", message, named(short), level="note")
