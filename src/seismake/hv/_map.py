"""The peak and the depth between a survey's points: on a grid, along lines, and at known depths."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from seismake._core.findings import warn
from seismake._core.names import some
from seismake.earth._coordinates import Projection
from seismake.hv._bedrock import BAND_SIGMAS, Law
from seismake.hv._kriging import Surface, fit_surface, other_points, supported
from seismake.hv._status import NO_PEAK, USABLE

#: Fewer places say nothing of how the peak changes between them.
MIN_MAP_PLACES = 5
#: Where the band is wider than this factor either way, a map would say nothing.
_MAX_BAND_FACTOR = 2.0
#: This many times the points' spacing covers the gaps that chance leaves among them, and no district without any.
_REACH_SPACINGS = 1.5
#: A grid has cells of this share of the points' spacing.
_CELL_SHARE = 1 / 6
#: But between so many cells along its longer side.
_CELLS = (80, 200)
#: A line is sampled at so many places.
_LINE_PLACES = 200
#: A point this many times further from the middle than nine in ten has a slip in its coordinates.
_MAX_DISTANCE_RATIO = 10.0
#: The peak at one place comes back to well within this factor.
_MAX_REPEAT_RATIO = 1.25
#: A peak beyond all its neighbours' by this factor is more likely another peak than other ground.
_MAX_NEIGHBOUR_RATIO = 2.0
#: The points about one.
_NEIGHBOURS = 6
#: A borehole and a point this close stand on the same ground, as do those closer than the bedrock is deep.
_SAME_GROUND_M = 20.0


class SurveyMap:
    """A survey's points on a plane, and its peak between them. `xy_m` is NaN for a point that is not on the map."""

    def __init__(self, table: pd.DataFrame, reach_m: float | None = None) -> None:
        self.table = table
        in_degrees = table["latitude"].notna()
        self.projection = None
        if in_degrees.any() and in_degrees.sum() >= table["x_m"].count():
            # Medians, which a slip in one point's coordinates does not move; of the points' own, in case of 180°.
            middle = table[["latitude", "longitude"]].quantile(interpolation="lower")
            self.projection = Projection(*middle.round(3).tolist())
        self.xy_m = self.to_xy_m(table)
        self._leave_off_unplaced()
        self.usable = table["status"].isin(USABLE).to_numpy() & np.isfinite(self.xy_m).all(axis=1)
        self._leave_off_disagreeing()
        self.surface: Surface | None = None
        self.reach_m = math.nan
        if len(np.unique(self.xy_m[self.usable], axis=0)) >= MIN_MAP_PLACES:
            self.surface = fit_surface(self.xy_m[self.usable], np.log(table["f0_hz"].to_numpy()[self.usable]))
            self.reach_m = reach_m or _REACH_SPACINGS * self.surface.spacing_m
            self._warn_of_isolated(self.surface)

    def to_xy_m(self, rows: pd.DataFrame) -> np.ndarray:
        """East and north on the map, from `latitude` and `longitude` or from `x_m` and `y_m`, as the survey has it."""
        if self.projection is None:
            return rows[["x_m", "y_m"]].to_numpy(float, copy=True)
        return np.column_stack(self.projection.to_xy_m(rows["latitude"].to_numpy(), rows["longitude"].to_numpy()))

    def log_peak(self, xy_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Log f0 and its standard deviation at some places; NaN where the points do not support it."""
        mean, sigma = np.full((2, len(xy_m)), np.nan)
        if self.surface:
            barren = (self.table["status"] == NO_PEAK).to_numpy() & np.isfinite(self.xy_m).all(axis=1)
            inside = supported(xy_m, self.xy_m[self.usable], self.xy_m[barren], self.reach_m)
            mean[inside], sigma[inside] = self.surface.at(xy_m[inside])
        return np.where(BAND_SIGMAS * sigma < math.log(_MAX_BAND_FACTOR), [mean, sigma], np.nan)  # type: ignore[return-value]

    def at(self, xy_m: np.ndarray, law: Law | None) -> dict[str, np.ndarray]:
        """The columns of a table of some places."""
        mean, sigma = self.log_peak(xy_m)
        blank = np.full(len(xy_m), np.nan)
        latitude, longitude = self.projection.to_degrees(*xy_m.T) if self.projection else (blank, blank)
        bounds = {"f0_hz": 0, "f0_low_hz": -BAND_SIGMAS, "f0_high_hz": BAND_SIGMAS}
        return (
            {"x_m": xy_m[:, 0], "y_m": xy_m[:, 1], "latitude": latitude, "longitude": longitude}
            | {name: np.exp(mean + sigmas * sigma) for name, sigmas in bounds.items()}
            | depth_columns(law, np.exp(mean), sigma)
        )

    def grid(self, law: Law | None) -> xr.Dataset:
        """The map on square cells; it has none if there are too few points."""
        x_m = y_m = np.empty(0)
        if self.surface:
            points_m, spacing = self.xy_m[self.usable], self.surface.spacing_m
            low_m, high_m = points_m.min(axis=0) - spacing / 2, points_m.max(axis=0) + spacing / 2
            width_m = (high_m - low_m).max()
            cell_m = float(f"{np.clip(_CELL_SHARE * spacing, width_m / _CELLS[1], width_m / _CELLS[0]):.2g}")
            x_m, y_m = (cell_m * np.arange(a // cell_m, b // cell_m + 2) for a, b in zip(low_m, high_m, strict=True))
        columns = self.at(np.column_stack([each.ravel() for each in np.meshgrid(x_m, y_m)]), law)
        del columns["x_m"], columns["y_m"]
        variables = {name: (("y_m", "x_m"), values.reshape(len(y_m), len(x_m))) for name, values in columns.items()}
        return xr.Dataset(variables, {"x_m": x_m, "y_m": y_m}, {"reach_m": self.reach_m})

    def sections(self, lines: Mapping[str, Sequence[Any]] | None, law: Law | None) -> pd.DataFrame:
        """Places along each line, whose corners are points' names or positions, with the nearest point in reach."""
        corners_m = self._long_axis() if lines is None else {name: self._corners_m(own) for name, own in lines.items()}
        parts = [self._section("", np.empty((0, 2)), np.empty(0), law)]
        for name, own_m in corners_m.items():
            along_m = np.append(0, np.cumsum(np.hypot(*np.diff(own_m, axis=0).T)))
            if self.surface and along_m[-1] > 0:
                distance_m = np.linspace(0, along_m[-1], _LINE_PLACES)
                xy_m = np.column_stack([np.interp(distance_m, along_m, each) for each in own_m.T])
                part = self._section(name, xy_m, distance_m, law)
                if part["f0_hz"].notna().any():
                    parts.append(part)
                    continue
            if lines:
                message = f"The section {name} is left out: the points support the peak nowhere along it."
                warn("section_unsupported", message, [name])
        return pd.concat(parts[1:] or parts, ignore_index=True)

    def peak_beside(self, xy_m: np.ndarray, depth_m: float) -> tuple[float, float, str]:
        """f0 at a known depth, the error of its log, and the point that gives it; from the map if none is near."""
        if not (self.usable.any() and np.isfinite(xy_m).all()):
            return math.nan, math.nan, ""
        distance_m = np.where(self.usable, np.hypot(*(self.xy_m - xy_m).T), np.inf)
        mean, sigma = (float(each[0]) for each in self.log_peak(xy_m[None]))
        if distance_m.min() > _SAME_GROUND_M and (math.isfinite(mean) or distance_m.min() > depth_m):
            return math.exp(mean), sigma, ""
        row = self.table.iloc[[distance_m.argmin()]]
        return row["f0_hz"].item(), log_error(row).item(), row["point"].item()

    def _section(self, name: str, xy_m: np.ndarray, distance_m: np.ndarray, law: Law | None) -> pd.DataFrame:
        names, elevation_m = np.full(len(xy_m), "", object), np.full(len(xy_m), np.nan)
        if len(xy_m):
            placed = np.flatnonzero(np.isfinite(self.xy_m).all(axis=1) & (self.table["n_windows"] > 0))
            apart_m, nearest = KDTree(self.xy_m[placed]).query(xy_m)
            rows = self.table.iloc[placed[nearest]].assign(distance_m=distance_m, apart_m=apart_m)
            names = np.where(apart_m <= self.reach_m, rows["point"], "")
            # Each point gives the ground's height where the line passes it.
            passed = rows[names != ""].dropna(subset="elevation_m").sort_values("apart_m").drop_duplicates("point")
            if len(passed):
                elevation_m = np.interp(
                    distance_m, *passed.sort_values("distance_m")[["distance_m", "elevation_m"]].T.values
                )
        along = {"section": np.full(len(xy_m), name, object), "distance_m": distance_m}
        return pd.DataFrame(along | self.at(xy_m, law) | {"elevation_m": elevation_m, "point": names})

    def _corners_m(self, corners: Sequence[Any]) -> np.ndarray:
        names = ["latitude", "longitude"] if self.projection else ["x_m", "y_m"]
        own = self.table.set_index("point")[names]
        pairs = [own.loc[corner].tolist() if isinstance(corner, str) else corner for corner in corners]
        return self.to_xy_m(pd.DataFrame(pairs, columns=names, dtype=float))

    def _long_axis(self) -> dict[str, np.ndarray]:
        if not self.surface:
            return {}
        points_m = self.xy_m[self.usable]
        middle_m = points_m.mean(axis=0)
        way = np.linalg.eigh(np.cov(points_m.T))[1][:, -1]
        way *= np.sign(way[abs(way).argmax()])
        along_m = (points_m - middle_m) @ way
        return {"long-axis": middle_m + np.outer([along_m.min(), along_m.max()], way)}

    def _names(self, holds: ArrayLike) -> list[str]:
        return self.table["point"].to_numpy()[np.asarray(holds)].tolist()

    def _leave_off_unplaced(self) -> None:
        placed = np.isfinite(self.xy_m).all(axis=1)
        if (names := self._names(~placed)) and len(placed) > 1:
            kind = "latitude and longitude" if self.projection else "x_m and y_m" if placed.any() else "position"
            message = f"{some(names)}: no {kind}, so not on the map. Add rows to the station table."
            warn("points_unplaced", message, names, level="warning" if placed.any() else "note")
        if len(np.unique(self.xy_m[placed], axis=0)) > MIN_MAP_PLACES:
            distance_m = np.hypot(*(self.xy_m - np.median(self.xy_m[placed], axis=0)).T)
            usual_m = np.quantile(distance_m[placed], 0.9, method="lower")
            if usual_m > 0 and (names := self._names(far := distance_m > _MAX_DISTANCE_RATIO * usual_m)):
                message = (
                    f"{some(names)}: over {distance_m[far].min() / 1e3:,.1f} km from the middle, where most points lie "
                    f"within {usual_m / 1e3:,.1f} km, so not on the map. Check the coordinates."
                )
                warn("point_far", message, names)
                self.xy_m[far] = np.nan

    def _leave_off_disagreeing(self) -> None:
        log_hz = np.log(self.table["f0_hz"]).where(self.usable).groupby([*self.xy_m.T])
        differ = (log_hz.transform("max") - log_hz.transform("min") > math.log(_MAX_REPEAT_RATIO)).to_numpy()
        if names := self._names(differ & self.usable):
            message = (
                f"{some(names)} share their position with points of another peak, so are not mapped. If a sensor was "
                "moved, give each place a row with `start` and `end` in the station table."
            )
            warn("points_disagree", message, names, level="doubt")
            self.usable = self.usable & ~differ

    def _warn_of_isolated(self, surface: Surface) -> None:
        around = surface.values[other_points(surface.tree.data, _NEIGHBOURS)]
        beyond = np.maximum(around.min(axis=1) - surface.values, surface.values - around.max(axis=1))
        if names := self._names(np.flatnonzero(self.usable)[beyond > math.log(_MAX_NEIGHBOUR_RATIO)]):
            message = (
                f"The peak at {some(names)} is over twice, or under half, that of every point about it. It is mapped "
                "as it is: see whether the curve has the neighbours' peak too."
            )
            warn("hv_peak_isolated", message, names)


def log_error(table: pd.DataFrame) -> np.ndarray:
    """The standard error of each point's log f0, from the scatter of its windows' peaks.

    The top of a broad curve settles far more slowly than a mean does: about as the fourth root of the windows.
    """
    return (table["f0_sigma_hz"] / table["f0_hz"] / table["n_windows"].clip(lower=1) ** 0.25).to_numpy()


def depth_columns(law: Law | None, f0_hz: np.ndarray, log_sigma: np.ndarray) -> dict[str, np.ndarray]:
    """The depth and its band; blank without a law."""
    blank = np.full(len(f0_hz), np.nan)
    return law.depths(f0_hz, log_sigma) if law else dict.fromkeys(("depth_m", "depth_low_m", "depth_high_m"), blank)
