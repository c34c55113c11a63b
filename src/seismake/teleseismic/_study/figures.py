"""Figures of a teleseismic study as a whole."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import colormaps
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from seismake._stats.angles import wrap_deg
from seismake.earth._coordinates import Projection
from seismake.report._style import BLACK, BLUE, COLOURS, GREEN, GREY, LIGHT_GREY, ORANGE, RED, new_figure
from seismake.teleseismic._phase.wavefront import EARTH_RADIUS_KM
from seismake.teleseismic._results.network import SAME_SITE
from seismake.teleseismic._results.network_product import Tables

#: More labels than this hide what they label.
_MAX_LABELS = 30


def deviation_deg(measurements: pd.DataFrame) -> pd.Series:
    """How far clockwise of the great circle each wave came."""
    return wrap_deg(measurements["back_azimuth_deg"] - measurements["great_circle_deg"])


def great_circle_error_percent(measurements: pd.DataFrame) -> pd.Series:
    """The error that the great circle's direction would have put in each velocity."""
    return 100 * (measurements["great_circle_velocity_m_s"] / measurements["velocity_m_s"] - 1)


def paths(tables: Tables) -> Figure:
    """The earthquakes around the network, and the network itself."""
    figure, _ = new_figure(0, height_in=4)
    globe, local = figure.add_subplot(1, 2, 1, projection="polar"), figure.add_subplot(1, 2, 2)
    globe.set(theta_zero_location="N", theta_direction=-1)
    globe.set_thetagrids([0, 90, 180, 270], ["N", "E", "S", "W"])
    events, used = tables.events, tables.events["status"] == "used"
    angle, reach = np.radians(events["great_circle_deg"]), np.degrees(events["distance_km"] / EARTH_RADIUS_KM)
    rim = 30 * np.ceil(np.nan_to_num(reach.max(), nan=90) / 30 + 0.1)
    for one_angle, one_reach in zip(angle[used], reach[used], strict=True):
        globe.plot([one_angle] * 2, [0, one_reach], color=BLUE, linewidth=0.6, alpha=0.6)
    _points(globe, angle[used], reach[used], "o", "used", color=BLUE)
    _points(globe, angle[~used], reach[~used], "x", "rejected", color=GREY)
    measured = tables.measurements
    unknown = measured[measured["great_circle_deg"].isna()].dropna(subset="back_azimuth_deg")
    direction = np.radians(unknown.groupby("event_id")["back_azimuth_deg"].last())
    _points(globe, direction, np.full(len(direction), 0.95 * rim), "D", "origin unknown", color=ORANGE)
    rings = np.arange(30, rim + 1, 30 if rim <= 120 else 60)
    globe.set_rgrids(rings, [f"{ring:g}°" for ring in rings], angle=22, color=GREY)
    globe.set_ylim(0, rim)
    _legend(globe, loc="upper center", bbox_to_anchor=(0.5, -0.08), ncols=3)

    stations, (x_km, y_km) = tables.stations, _map_km(tables.stations)
    kept, shown = stations["n_events"] > 0, stations["reason"].ne(SAME_SITE) | (stations["n_events"] > 0)
    _points(local, x_km[kept], y_km[kept], "^", "used", color=BLUE, markersize=6)
    _points(local, x_km[shown & ~kept], y_km[shown & ~kept], "X", "left out", color=RED, markersize=7)
    for index in np.flatnonzero(shown if len(stations) <= _MAX_LABELS else shown & ~kept)[:_MAX_LABELS]:
        name = stations["station"].iloc[index].split(".")[1]
        local.annotate(name, (x_km[index], y_km[index]), (3, 4), textcoords="offset points", fontsize=7)
    local.set(xlabel="East (km)", ylabel="North (km)", aspect="equal", adjustable="datalim")
    local.margins(0.12)
    _legend(local, loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=2)
    return figure


def residuals(tables: Tables, bad: set[str]) -> Figure:
    """Each station's mean phase residual against period."""
    figure, axes = new_figure(height_in=3)
    period_s, colours = tables.residual_rad["period_s"], iter(COLOURS[1:])
    for name, residual_rad in zip(tables.stations["station"], tables.residual_rad.to_numpy().T, strict=True):
        # So that a reversed station does not hop between the top and the bottom.
        degrees = (np.degrees(residual_rad) + 150) % 360 - 150
        if name not in bad:
            axes.plot(period_s, degrees, color=GREY, linewidth=0.6, alpha=0.7)
        elif np.isfinite(degrees).any():
            colour = next(colours, None)
            axes.plot(period_s, degrees, "o", color=colour or RED, label=name if colour else None)
    axes.set(xlabel="Period (s)", ylabel="Phase lag (degrees)")
    _legend(axes, title="Left out", loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def directions(kept: pd.DataFrame) -> Figure:
    """The direction of arrival against period, and what ignoring it would do to the velocity."""
    figure, (deviation, error) = new_figure(1, 2, height_in=3.2, sharex=True)
    located = kept["great_circle_deg"].notna().any()
    events = kept.groupby("event_id", sort=False)
    few = len(events) <= len(COLOURS)
    for name, event in events:
        style: dict[str, Any] = {"marker": "o"} if few else {"color": BLUE, "alpha": 0.45, "linewidth": 0.8}
        angle = deviation_deg(event) if located else event["back_azimuth_deg"]
        deviation.plot(
            event["period_s"], angle, label=str(name)[-24:] if few and angle.notna().any() else None, **style
        )
        error.plot(event["period_s"], great_circle_error_percent(event), **style)
    if located:
        for axes in (deviation, error):
            axes.axhline(0, color=BLACK, linewidth=0.7)
    else:
        error.text(0.5, 0.5, "No origin is known", ha="center", color=GREY, transform=error.transAxes)
    deviation.set(xlabel="Period (s)", ylabel="Clockwise of the great circle (°)" if located else "Back-azimuth (°)")
    error.set(xlabel="Period (s)", ylabel="Error along the great circle (%)")
    _legend(deviation)
    return figure


def velocities(tables: Tables, dispersion: pd.DataFrame, scan: xr.Dataset) -> Figure:
    """The measured velocities over the scanned model's curves for several depths of the Moho."""
    figure, axes = new_figure(height_in=4.4)
    if "curve_m_s" in scan:
        shades = colormaps["cividis"](np.linspace(0.85, 0.1, scan.sizes["curve_moho_km"]))
        for curve, shade in zip(scan["curve_m_s"], shades, strict=True):
            label = f"Moho at {float(curve['curve_moho_km']):g} km"
            axes.plot(scan["period_s"], curve / 1000, color=shade, linewidth=1, label=label)
    kept = tables.measurements[tables.measurements["reason"] == ""]
    if kept["event_id"].nunique() > 1:
        _points(axes, kept["period_s"], kept["velocity_m_s"] / 1000, ".", "single events", color=GREY, alpha=0.4)
    for method, label, marker, colour, shift in (
        ("two_station", "pairs of neighbours", "s", ORANGE, 1.02),
        ("combined", "combined", "o", BLUE, 1.0),
    ):
        curve = dispersion[(dispersion["method"] == method) & dispersion["velocity_m_s"].notna()]
        for usable, part in curve.groupby("usable"):
            values = shift * part["period_s"], part["velocity_m_s"] / 1000, part["sigma_m_s"] / 1000
            face = colour if usable else "white"
            axes.errorbar(*values, fmt=marker, color=colour, mfc=face, elinewidth=0.8, label=label if usable else None)
    axes.set(xscale="log", xlabel="Period (s)", ylabel="Phase velocity (km/s)")
    axes.grid()
    _legend(axes, loc="lower right")
    return figure


def triangles(tables: Tables) -> Figure:
    """Maps of the triangles' velocities at up to three periods."""
    counts = tables.triangles.groupby("period_s").size()
    full = counts.index[counts >= 0.7 * counts.max()]
    period_s = np.unique([full[abs(np.log(full / aim)).argmin()] for aim in np.geomspace(full[0], full[-1], 5)[1:4]])
    figure, panels = new_figure(1, len(period_s), height_in=3.6, squeeze=False, sharex=True, sharey=True)
    x_km, y_km = _map_km(tables.stations)
    place = dict(zip(tables.stations["station"], zip(x_km, y_km, strict=True), strict=True))
    for axes, period in zip(panels[0], period_s, strict=True):
        # Where stations came and went the triangles overlap, and the best observed lie on top.
        rows = tables.triangles[tables.triangles["period_s"] == period].sort_values("n_events", kind="stable")
        corners = [[place[name] for name in names] for names in rows[["first", "second", "third"]].to_numpy()]
        velocity = rows["velocity_m_s"].to_numpy() / 1000
        middle = np.median(velocity)
        reach = max(np.quantile(abs(velocity - middle), 0.9), 0.03 * middle)
        patches = PolyCollection(corners, array=velocity, cmap="RdBu", edgecolors=GREY, linewidths=0.3)
        patches.set_clim(middle - reach, middle + reach)
        axes.add_collection(patches)
        axes.plot(*np.reshape(corners, (-1, 2)).T, "^", color=BLACK, markersize=2.5)
        axes.set(title=f"{period:g} s", xlabel="East (km)", aspect="equal")
        figure.colorbar(patches, ax=axes, location="bottom", label="km/s", shrink=0.85, extend="both")
    panels[0, 0].set_ylabel("North (km)")
    return figure


def moho_scan(scan: xr.Dataset) -> Figure:
    """Misfit against depth, and the depth's trade-off with the velocities."""
    figure, (misfit, trade) = new_figure(1, 2, height_in=3.3, sharex=True)
    misfit.plot(scan["moho_km"], scan["misfit"], color=BLUE)
    if np.isfinite(scan.attrs["depth_km"]):
        misfit.axvspan(scan.attrs["low_km"], scan.attrs["high_km"], color=LIGHT_GREY)
        misfit.axvline(scan.attrs["depth_km"], color=BLACK, linewidth=0.8)
    misfit.set(xlabel="Moho depth (km)", ylabel="Misfit", ylim=(0, None))
    if np.ptp(scan["crust_percent"].to_numpy()):
        grid = scan["moho_km"], scan["crust_percent"], scan["probability"]
        trade.pcolormesh(*grid, cmap="Blues", shading="gouraud", rasterized=True)
    trade.plot(scan["best_by_crust_km"], scan["crust_percent"], color=RED, label="crust changed")
    trade.plot(scan["best_by_mantle_km"], scan["mantle_percent"], "--", color=GREEN, label="mantle changed")
    trade.set(xlabel="Moho depth (km)", ylabel="Change of velocity (%)")
    trade.legend()
    return figure


def _map_km(stations: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    places = stations["latitude"].to_numpy(), stations["longitude"].to_numpy()
    x_m, y_m = Projection.around(*places).to_xy_m(*places)
    return x_m / 1000, y_m / 1000


def _points(axes: Any, x: Any, y: Any, marker: str, label: str, **style: Any) -> None:
    """Markers, with an entry in the legend only if there are any."""
    if np.isfinite(np.asarray(y, float)).any():
        axes.plot(x, y, marker, label=label, **style)


def _legend(axes: Any, **options: Any) -> None:
    if axes.get_legend_handles_labels()[0]:
        axes.legend(**options)
