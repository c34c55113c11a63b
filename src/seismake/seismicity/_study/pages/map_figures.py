"""Maps of hypocentres, each with its two cross-sections."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from seismake._stats.angles import wrap_deg
from seismake.earth._coordinates import Projection
from seismake.report._style import BLACK, BLUE, GREY, RED, new_figure
from seismake.seismicity._catalog.settings import Region
from seismake.seismicity._location.arrays import LOCATED

#: Beyond this many points a figure's PDF holds them as a picture, since it would be slow to open.
MAX_VECTOR_POINTS = 2000
#: Station names are written on a map that shows no more than this many; more would overlap.
_MAX_LABELS = 30
#: A view leaves out events that lie this many times the spread of the middle 90% beyond it. Larger shows more
#: outliers, and the cluster smaller.
_MAX_OUTLIER_RATIO = 0.75


class View(NamedTuple):
    """What a map shows: its projection, half its width, and its depths from top to bottom (km)."""

    projection: Projection
    half_km: float
    depths_km: tuple[float, float]

    def xy_km(self, latitude: Any, longitude: Any) -> np.ndarray:
        return np.array(self.projection.to_xy_m(latitude, longitude)) / 1000

    def holds(self, events: pd.DataFrame) -> np.ndarray:
        """Whether each epicentre is on the map."""
        return (np.abs(self.xy_km(events["latitude"], events["longitude"])) <= self.half_km).all(axis=0)


def _bulk(values: np.ndarray) -> tuple[float, float]:
    """The range of some values without a few outliers, which would squeeze the rest into a corner."""
    low, high = np.quantile(values, [0.05, 0.95])
    near = values[
        (values >= low - _MAX_OUTLIER_RATIO * (high - low)) & (values <= high + _MAX_OUTLIER_RATIO * (high - low))
    ]
    return (near.min(), near.max()) if len(near) else (values.min(), values.max())


def view_of(events: pd.DataFrame, region: Region | None = None) -> View:
    """The view that holds the bulk of some events, or a region."""
    if region:
        projection, half_km = Projection(region.latitude, region.longitude), 1.1 * region.radius_km
    else:
        rough = Projection.around(events["latitude"], events["longitude"])
        x_m, y_m = (_bulk(values) for values in rough.to_xy_m(events["latitude"], events["longitude"]))
        projection = Projection(*map(float, rough.to_degrees(np.mean(x_m), np.mean(y_m))))
        half_km = 0.55 * max(np.ptp(x_m), np.ptp(y_m)) / 1000 or 5.0
    depth_km = events["depth_km"].dropna().to_numpy()
    top_km, bottom_km = _bulk(depth_km) if len(depth_km) else (0, half_km)
    margin_km = max(0.06 * (bottom_km - top_km), (0.7 * half_km - (bottom_km - top_km)) / 2 * (top_km > half_km))
    margin_km = max(margin_km, half_km / 50)
    return View(projection, half_km, (top_km - margin_km, bottom_km + margin_km))


def sites_of(arrivals: pd.DataFrame) -> pd.DataFrame:
    """The stations that have picks: `station, latitude, longitude`."""
    sites = arrivals[["station", "station_latitude", "station_longitude"]].dropna().drop_duplicates()
    return sites.set_axis(["station", "latitude", "longitude"], axis=1)


def map_figure(events: pd.DataFrame, view: View, sites: pd.DataFrame, regions: Mapping[str, Region]) -> Figure:
    """Epicentres, with the north-south section to their right and the east-west section below."""
    share = float(np.clip(np.ptp(view.depths_km) / (2 * view.half_km), 0.35, 0.8))
    figure, ((plan, north), (east, key)) = new_figure(2, 2, 7.4, width_ratios=(1, share), height_ratios=(1, share))
    events = events[view.holds(events)]
    x_km, y_km = view.xy_km(events["latitude"], events["longitude"])
    when = dates.date2num(pd.to_datetime(events["time_s"], unit="s"))
    style = {"s": _sizes(events["magnitude"], events), "c": when, "alpha": 0.8, "linewidths": 0.2, "edgecolors": BLACK}
    style |= {"rasterized": True, "linewidths": 0} if len(events) > MAX_VECTOR_POINTS else {}
    dots = plan.scatter(x_km, y_km, **style)
    north.scatter(events["depth_km"], y_km, **style)
    east.scatter(x_km, events["depth_km"], **style)
    across = -view.half_km, view.half_km
    plan.set(xlim=across, ylim=across, box_aspect=1)
    north.set(xlim=view.depths_km, ylim=across, xlabel="Depth (km)", ylabel="North (km)", box_aspect=1 / share)
    east.set(xlim=across, ylim=view.depths_km[::-1], xlabel="East (km)", ylabel="Depth (km)", box_aspect=share)
    _draw_sites(plan, view, sites)
    _draw_regions(plan, view, regions)
    _label_in_degrees(plan, view)
    if "master" in events:
        own = (events["master"] == events["event_id"]).to_numpy()
        depth_km = events["depth_km"].to_numpy()
        for axes, x, y in (plan, x_km, y_km), (north, depth_km, y_km), (east, x_km, depth_km):
            axes.plot(x[own], y[own], "*", color=RED, markersize=11, markeredgecolor="white", markeredgewidth=0.5)
    for axes in plan, north, east:
        axes.grid()
        axes.spines[:].set_visible(True)
    _draw_key(figure, key, dots if len(set(when)) > 1 else None, events)
    return figure


def _sizes(magnitude: Any, events: pd.DataFrame) -> np.ndarray:
    """Marker areas that grow with magnitude, and are smaller on a crowded map."""
    least = float(np.clip(200 / np.sqrt(len(events) + 1), 1, 16))
    low, high = events["magnitude"].min(), events["magnitude"].max()
    above = np.nan_to_num((np.asarray(magnitude, float) - low) / max(high - low, 2), nan=0.1)
    return 0.6 * least + 110 * above**3


def _draw_key(figure: Figure, key: Axes, dots: Any, events: pd.DataFrame) -> None:
    key.axis("off")
    if dots:
        bar = figure.colorbar(dots, key.inset_axes((0.0, 0.82, 0.95, 0.06)), orientation="horizontal")
        bar.locator = dates.AutoDateLocator(minticks=2, maxticks=4)
        bar.formatter = dates.ConciseDateFormatter(bar.locator)
        bar.ax.set_title("Time (UTC)", fontsize=8)
    known = events["magnitude"].dropna()
    if len(known):
        steps = np.arange(np.ceil(known.min()), known.max() + 1e-9)[-4:]
        for magnitude in steps:
            key.scatter([], [], _sizes(magnitude, events), "none", edgecolors=BLACK, label=f"M {magnitude + 0:g}")
        if len(steps):
            key.legend(loc="lower left", ncols=2)


def _draw_sites(axes: Axes, view: View, sites: pd.DataFrame) -> None:
    sites = sites[view.holds(sites)]
    x_km, y_km = view.xy_km(sites["latitude"], sites["longitude"])
    axes.plot(x_km, y_km, "^", color=BLACK, markersize=6, markeredgecolor="white", markeredgewidth=0.5)
    for name, *place in zip(sites["station"], x_km, y_km, strict=True) if len(sites) <= _MAX_LABELS else ():
        label = axes.annotate(name, tuple(place), (4, 3), textcoords="offset points", fontsize=7, clip_on=True)
        label.set_in_layout(False)


def _draw_regions(axes: Axes, view: View, regions: Mapping[str, Region]) -> None:
    for name, region in regions.items():
        x_km, y_km = view.xy_km(region.latitude, region.longitude)
        axes.add_patch(Circle((x_km, y_km), region.radius_km, fill=False, color=RED, linewidth=0.9))
        axes.text(x_km, y_km + region.radius_km, name, color=RED, ha="center", va="bottom", fontsize=8, clip_on=True)


def _label_in_degrees(axes: Axes, view: View) -> None:
    """Ticks at round degrees, as they fall on the lines through the map's centre."""
    along_km = np.linspace(-view.half_km, view.half_km, 51)
    latitude = view.projection.to_degrees(0, 1000 * along_km)[0]
    longitude = np.unwrap(view.projection.to_degrees(1000 * along_km, 0)[1], period=360)
    for axis, degrees, letters in (axes.xaxis, longitude, "EW"), (axes.yaxis, latitude, "NS"):
        if (np.diff(degrees) > 0).all():
            ticks = np.asarray(ticker.MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]).tick_values(degrees[0], degrees[-1]))
            ticks = ticks[(ticks >= degrees[0]) & (ticks <= degrees[-1])]
            wrapped = np.round(wrap_deg(ticks), 6)
            axis.set_ticks(
                np.interp(ticks, degrees, along_km), [f"{abs(x):.9g}°{letters[int(x < 0)]}" for x in wrapped]
            )


def network_figure(events: pd.DataFrame, sites: pd.DataFrame, inner: View) -> Figure:
    """The stations around all the epicentres, with the outline of the main map."""
    both = pd.concat([events[["latitude", "longitude"]], sites[["latitude", "longitude"]]])
    view = inner._replace(half_km=1.08 * np.abs(inner.xy_km(both["latitude"], both["longitude"])).max() or 5.0)
    figure, axes = new_figure(height_in=5.2)
    x_km, y_km = view.xy_km(events["latitude"], events["longitude"])
    axes.plot(x_km, y_km, ".", color=BLUE, markersize=3, rasterized=len(events) > MAX_VECTOR_POINTS)
    axes.plot(*inner.half_km * np.array([[-1, 1, 1, -1, -1], [-1, -1, 1, 1, -1]]), color=GREY, linewidth=0.8)
    _draw_sites(axes, view, sites)
    across = -view.half_km, view.half_km
    axes.set(xlim=across, ylim=across, box_aspect=1)
    axes.secondary_xaxis("top").set_xlabel("East (km)")
    axes.secondary_yaxis("right").set_ylabel("North (km)")
    _label_in_degrees(axes, view)
    axes.grid()
    return figure


def models_figure(locations: pd.DataFrame, view: View) -> Figure:
    """For each model, its epicentres above its east-west section."""
    names = list(dict.fromkeys(locations["model"]))
    figure, columns = new_figure(2, len(names), 5.4, sharex=True, sharey="row", squeeze=False, height_ratios=(3, 2))
    for (plan, section), name in zip(columns.T, names, strict=True):
        events = locations[(locations["model"] == name) & (locations["status"] == LOCATED)]
        x_km, y_km = view.xy_km(events["latitude"], events["longitude"])
        for axes, values in (plan, y_km), (section, events["depth_km"]):
            axes.plot(x_km, values, ".", markersize=3, rasterized=len(events) > MAX_VECTOR_POINTS)
            axes.grid()
        plan.set(title=name, xlim=(-view.half_km, view.half_km), ylim=(-view.half_km, view.half_km))
        section.set(xlabel="East (km)", ylim=view.depths_km[::-1])
    columns[0, 0].set_ylabel("North (km)")
    columns[1, 0].set_ylabel("Depth (km)")
    return figure
