"""The page of a teleseismic study: what was measured, what was left out, and the crust that it implies."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from seismake._core.usage import Use
from seismake.earth._coordinates import middle_of
from seismake.report._page import Page
from seismake.signal._records.record import sensor
from seismake.teleseismic._events.settings import Filter, Periods
from seismake.teleseismic._results.network import SAME_SITE, bad_stations
from seismake.teleseismic._results.network_product import Tables
from seismake.teleseismic._study import figures

OGAWA = (
    "Ogawa, T. (1983). Observation of Rayleigh waves across the South Kanto and North Izu regions. "
    "Bulletin of the Earthquake Research Institute, University of Tokyo."
)


def add_measurements(
    page: Page, tables: Tables, dispersion: pd.DataFrame, periods: Periods, narrowband: Filter
) -> dict[str, Any]:
    """Add the events, the stations and the directions of arrival; return their summary keys."""
    events, stations = tables.events, tables.stations
    usable = _combined(dispersion).query("usable")
    kept = tables.measurements[tables.measurements["reason"] == ""]
    bad = bad_stations(stations)
    deviation_deg = abs(figures.deviation_deg(kept)).median()
    summary = {
        "n_events": len(events),
        "n_events_used": int((events["status"] == "used").sum()),
        "n_stations_used": int((stations["n_events"] > 0).sum()),
        "bad_stations": sorted({name.split(".")[1] for name in bad["station"]}),
        "period_min_s": _number(usable["period_s"].min()),
        "period_max_s": _number(usable["period_s"].max()),
        "median_deviation_deg": _number(deviation_deg),
        "great_circle_error_percent": _number(abs(figures.great_circle_error_percent(kept)).median()),
    } | middle_of(stations["latitude"], stations["longitude"])
    band = f"{summary['period_min_s']:g} to {summary['period_max_s']:g} s" if len(usable) else "none usable"
    used = f"{summary['n_events_used']} of {len(events)} events, {summary['n_stations_used']} stations"
    page.headline("Rayleigh phase velocity", band, used)
    _add_events(page, tables)
    _add_stations(page, tables, bad)
    if kept["back_azimuth_deg"].notna().any():
        page.section(
            "Direction of arrival",
            "Waves are refracted on their way, so the direction is measured at each period and path differences are "
            "taken along it. A great circle in its place would change each event's velocity as shown on the right.",
        )
        caption = "Each line is one earthquake."
        page.figure(figures.directions(kept), "directions", caption, ["directions.csv", "measurements.csv"])
    _add_methods(page, periods, narrowband, summary, tables.uncorrected_share)
    return summary


def add_crust(page: Page, tables: Tables, dispersion: pd.DataFrame, scan: xr.Dataset) -> dict[str, Any]:
    """Add the phase velocities and the Moho scan; return the scan's summary keys."""
    found = {name: _number(scan.attrs[name]) for name in ("depth_km", "low_km", "high_km", "misfit")}
    if dispersion["velocity_m_s"].notna().any():
        page.section(
            "Phase velocity",
            "The plane-wave fit uses the whole network, and the two-station values only pairs of neighbours. The "
            "combined curve, which is the one inverted, is the first with an error widened by their difference.",
        )
        caption = "Bars are one standard deviation; open symbols are not usable. Lines: the scanned model."
        page.figure(figures.velocities(tables, dispersion, scan), "dispersion", caption, "dispersion.csv")
    else:
        page.section("Phase velocity")
    columns = ["period_s", "velocity_m_s", "sigma_m_s", "n_events", "usable", "reason"]
    page.table(_combined(dispersion)[columns], "The combined curve.", "dispersion.csv")
    if len(tables.triangles):
        caption = (
            "The velocity within each triangle of neighbours, as the median over the events. One event's triangles "
            "show its own scattered waves more than the ground; compare with the errors in the table."
        )
        page.figure(figures.triangles(tables), "triangles", caption, ["triangles.csv", "pairs.csv"])
    if "probability" in scan:
        _add_scan(page, scan, found)
    return {f"moho_scan_{name}": value for name, value in found.items()}


def sensor_uses(stations: pd.DataFrame) -> dict[str, Use]:
    """A sensor is used if any event's fit has it."""
    uses = {}
    for row in stations.itertuples():
        if not row.n_events:
            reason = row.reason or "none of the events that it recorded gave a velocity"
            uses[sensor(row.station)] = Use(False, reason, faulty=row.reason not in ("", SAME_SITE))
        else:
            counted = f"left out of {row.n_left_out} of {row.n_left_out + row.n_events} events: {row.reason}"
            uses[sensor(row.station)] = Use(True, counted if row.n_left_out else "")
    return uses


def clearest_event(tables: Tables) -> pd.Series | None:
    """The measured event with the most periods kept and then the strongest signal; None without any."""
    measured = tables.events[tables.events["product"] >= 0]
    if measured.empty:
        return None
    snr = measured["event_id"].map(tables.measurements.groupby("event_id")["snr"].median()).fillna(0)
    return measured.assign(snr=snr).sort_values(["n_periods", "snr"], kind="stable").iloc[-1]


def _combined(dispersion: pd.DataFrame) -> pd.DataFrame:
    return dispersion[dispersion["method"] == "combined"]


def _number(value: float) -> float | None:
    return round(float(value), 2) if pd.notna(value) else None


def _add_events(page: Page, tables: Tables) -> None:
    if tables.events.empty:
        return
    page.section("Earthquakes and stations")
    if len(tables.stations):
        caption = "Left: great circles, on a map true in distance and direction from the network. Right: the stations."
        page.figure(figures.paths(tables), "paths", caption, ["events.csv", "stations.csv"])
    shown = tables.events.sort_values("n_periods", ascending=False, kind="stable")
    columns = ["event_id", "magnitude", "depth_km", "distance_km", "great_circle_deg", "n_periods", "status"]
    caption = "The reason for each rejected period is in measurements.csv."
    page.table(shown[columns], caption, ["events.csv", "measurements.csv"])


def _add_stations(page: Page, tables: Tables, bad: pd.DataFrame) -> None:
    page.section("Station phases")
    if np.isfinite(tables.residual_rad).any():
        caption = (
            "How far each station's phase lags the fitted wavefront, averaged over the events. Structure shows at "
            "short periods; an instrument's fault stays at long ones."
        )
        page.figure(figures.residuals(tables, set(bad["station"])), "station-phases", caption, "network.nc")
    if len(left_out := tables.stations[tables.stations["n_left_out"] > 0]):
        shown = left_out.sort_values("n_events", kind="stable")[["station", "n_events", "n_left_out", "reason"]]
        page.table(shown, "Stations left out of some or all events.", ["stations.csv", "station_events.csv"])


def _add_scan(page: Page, scan: xr.Dataset, found: dict[str, float | None]) -> None:
    if found["depth_km"] is not None:
        band = f"{found['low_km']:.0f} to {found['high_km']:.0f} km, given the errors of the model's velocities"
        page.headline("Moho in the fixed model", f"{found['depth_km']:.0f} km", band)
    page.section(
        "Moho depth in a fixed model",
        "The model's crust is stretched to each depth in turn. A thick fast crust and a thin slow one give nearly the "
        "same curve, so the depth is only as good as the velocities assumed.",
    )
    caption = (
        "Left: rms residual in standard deviations, with the 90% band shaded. Right: the best depth when the "
        "velocities of crust or mantle are changed, over the joint probability of depth and crustal velocity."
    )
    page.figure(figures.moho_scan(scan), "moho-scan", caption, ["moho_scan.csv", "moho_scan.nc"])
    page.methods("Moho depth was scanned in a fixed layered model, with a correction for the Earth's curvature.")


def _add_methods(
    page: Page, periods: Periods, narrowband: Filter, summary: dict[str, Any], uncorrected_share: float
) -> None:
    kind = (
        f"a Gaussian filter (alpha = {narrowband.alpha:g})"
        if narrowband.kind == "gaussian"
        else "the filter of Ogawa (1983)"
    )
    removed = "offset and drift" if uncorrected_share == 1 else "offset, drift and instrument response"
    page.methods(
        f"Vertical records of {summary['n_events_used']} earthquakes at {summary['n_stations_used']} stations were "
        f"freed of {removed}, windowed on the group arrival of the fundamental Rayleigh mode, and passed through "
        f"{kind} at {periods.min_s:g} to {periods.max_s:g} s in steps of {periods.step_s:g} s. Following Ogawa (1983), "
        "the direction of arrival was measured at each period, and path differences were taken along it. Phase "
        "velocity came from a curved wavefront fitted to all stations and from pairs of neighbours, with phases "
        "unwrapped from long periods down. Events were combined by a biweight mean of slowness.",
        [OGAWA],
    )
