"""The days' detections as earthquakes: each once, placed and sized beside its template, and tied to the catalogue."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from seismake.earth._coordinates import destination
from seismake.earth._traveltime import ray_model
from seismake.seismicity._catalog.series import best_positions
from seismake.seismicity._correlation.settings import TemplateSettings
from seismake.seismicity._cuts.cutting import CRUST_KM_S, origins_of
from seismake.seismicity._cuts.sites import recorded_sites
from seismake.seismicity._location.arrays import POSITION, numbers, wave_of
from seismake.seismicity._review.apply import DROPPED
from seismake.seismicity._templates.choose import Template
from seismake.seismicity._templates.merge import Timing, best_of_each, timing_of, travel_times
from seismake.seismicity._templates.offsets import derivatives, offset_of
from seismake.seismicity._templates.search import Found

#: Events whose waveforms are alike lie within about a quarter of the band's longest S wave, which travels at 3.5 km/s.
#: So with a larger error than this speed over the lowest frequency, the template's place is the better guess.
_MAX_ERROR_KM_HZ = 0.9
#: Moment magnitude grows by this much for a tenfold amplitude, where the local scales grow by 1.
_MOMENT_SLOPE = 2 / 3

COLUMNS = [
    "event_id", "template_id", "time_s", *POSITION, "magnitude", "correlation", "n_channels", "new", "score",
    "threshold", "n_templates", "relative_magnitude", "placed_by", "error_horizontal_km", "error_depth_km",
]  # fmt: skip


def detections_of(
    found: Found,
    templates: Sequence[Template],
    catalog: pd.DataFrame,
    relocated: pd.DataFrame | None,
    picks: pd.DataFrame,
    model: pd.DataFrame | float | None,
    settings: TemplateSettings,
) -> pd.DataFrame:
    """A row for each earthquake. One that the catalogue has keeps its id, and its origin if it is located there.

    `new` is true for those that add to the located events. Errors include the template's own, which are relative
    to its neighbours if it is `relocated`.
    """
    if not templates:
        return pd.DataFrame(columns=COLUMNS, dtype=float).astype(_NOT_NUMBERS)
    # An earthquake at midnight is found on both days.
    best = best_of_each(timing_of(found.fits, templates), found.fits["score"].to_numpy(), settings.min_separation_s)
    found = found.take(np.unique(best))
    events, timing = best_positions(catalog, relocated).set_index("event_id"), timing_of(found.fits, templates)
    table = found.fits.assign(**_origins(found, templates, timing, events, model, settings))
    for name in "error_horizontal_km", "error_depth_km":
        stages = (pd.Series(numbers(each, name), each["event_id"]) for each in (relocated, catalog) if each is not None)
        table[name] = np.hypot(
            table[name], table["template_id"].map(pd.concat(stages).groupby(level=0).first()).fillna(0)
        )
    kinds = catalog.set_index("event_id").get("magnitude_type", pd.Series(dtype=str)).astype(str).str.lower()
    slope = np.where(table["template_id"].isin(kinds.index[kinds.str.startswith("mw")]), _MOMENT_SLOPE, 1)
    table["relative_magnitude"] = slope * np.log10(table["ratio"].where(table["ratio"] > 0))
    table["magnitude"] = table["template_id"].map(events["magnitude"]) + table["relative_magnitude"]
    table["event_id"] = _catalog_ids(timing, templates, catalog, picks, settings.min_separation_s)
    table = table.sort_values("score", ascending=False, kind="stable")
    table = _with_templates(table[(table["event_id"] == "") | ~table["event_id"].duplicated()], templates)
    table = table[~table["event_id"].isin(catalog.loc[catalog["status"] == DROPPED, "event_id"])]
    table["new"] = ~table["event_id"].isin(events.index)
    own = events.reindex(table["event_id"]).set_axis(table.index)
    table.loc[~table["new"], ["time_s", *POSITION]] = own
    table.loc[~table["new"], ["placed_by", "error_horizontal_km", "error_depth_km"]] = "catalog", np.nan, np.nan
    table["magnitude"] = own["magnitude"].fillna(table["magnitude"])
    table = table.sort_values(["time_s", "template_id"], ignore_index=True)
    stamps = pd.to_datetime(table["time_s"].round(2), unit="s").dt.round("10ms").dt.strftime("d%Y%m%dT%H%M%S.%f")
    table["event_id"] = table["event_id"].mask(table["event_id"] == "", stamps.str[:-4])
    return table[COLUMNS].astype(_NOT_NUMBERS)


_NOT_NUMBERS = {
    "event_id": str,
    "template_id": str,
    "n_channels": int,
    "new": bool,
    "n_templates": int,
    "placed_by": str,
}


def _origins(
    found: Found,
    templates: Sequence[Template],
    timing: Timing,
    events: pd.DataFrame,
    model: pd.DataFrame | float | None,
    settings: TemplateSettings,
) -> dict[str, np.ndarray]:
    """The template's origin, moved by the lags where they fix a place."""
    rays, offsets = ray_model(CRUST_KM_S if model is None else model), np.full((len(found.fits), 6), np.nan)
    origins = events.loc[[each.event_id for each in templates]]
    rows = [derivatives(origins.loc[each.event_id], each.waves, rays) for each in templates]
    sites = [each.waves["site"].to_numpy() for each in templates]
    wave, lag_s, sigma_s = (found.lags[name].to_numpy() for name in ("wave", "lag_s", "sigma_s"))
    for fit, own in found.lags.groupby("fit").indices.items():
        number = timing.row[fit]
        offsets[fit] = offset_of(rows[number][wave[own]], sites[number][wave[own]], lag_s[own], sigma_s[own])
    placed = offsets[:, 4:].max(axis=1) <= _MAX_ERROR_KM_HZ / settings.min_hz
    east, north, down, later_s = np.where(placed, offsets[:, :4].T, 0)
    moved_s = origins["time_s"].to_numpy() - [each.origin_s for each in templates]
    latitude, longitude, depth_km = origins[POSITION].to_numpy()[timing.row].T
    place = destination(latitude, longitude, np.degrees(np.arctan2(east, north)), 1000 * np.hypot(east, north))
    return {
        "time_s": timing.origin_s + moved_s[timing.row] + later_s,
        "latitude": np.where(placed, place[0], latitude),
        "longitude": np.where(placed, place[1], longitude),
        "depth_km": depth_km + down,
        "placed_by": np.where(placed, "correlation", "template"),
        "error_horizontal_km": np.where(placed, offsets[:, 4], np.nan),
        "error_depth_km": np.where(placed, offsets[:, 5], np.nan),
    }


def _catalog_ids(
    timing: Timing, templates: Sequence[Template], catalog: pd.DataFrame, picks: pd.DataFrame, within_s: float
) -> list[str]:
    """The catalogue's event that each detection is, by its origin time or its picks; empty for none."""
    picks = picks[(picks["event_id"] != "") & (wave_of(picks["phase"]) >= 0) & picks["time_s"].notna()]
    origin_s = origins_of(catalog)["time_s"].fillna(picks.groupby("event_id")["time_s"].min())
    origin_s = (
        origin_s.fillna(pd.Series(numbers(catalog, "time_s"), origin_s.index)).dropna().sort_values(kind="stable")
    )
    sensors = pd.concat([each.waves for each in templates]).drop_duplicates("site")
    codes = sensors["channel"].str.split(".")
    sensors = sensors.assign(network=codes.str[0], station=codes.str[1]).reset_index(drop=True)
    slots = travel_times(templates).columns
    slot = slots.get_indexer(pd.MultiIndex.from_arrays([recorded_sites(picks, sensors), wave_of(picks["phase"])]))
    event, travel_s = origin_s.index.get_indexer(picks["event_id"]), np.full((len(origin_s), len(slots)), np.nan)
    known = (slot >= 0) & (event >= 0)
    np.fmin.at(travel_s, (event[known], slot[known]), picks["time_s"][known] - origin_s.to_numpy()[event[known]])
    listed, names = Timing(origin_s.to_numpy(), np.arange(len(origin_s)), travel_s), []
    for time_s, row in zip(timing.origin_s, timing.row, strict=True):
        near = listed.near(time_s, timing.travel_s[row], within_s)
        names.append(origin_s.index[near[abs(listed.origin_s[near] - time_s).argmin()]] if len(near) else "")
    return names


def _with_templates(table: pd.DataFrame, templates: Sequence[Template]) -> pd.DataFrame:
    """Each template is its own detection, even one that was merged with a neighbour or is too short to pass."""
    ids = [each.event_id for each in templates]
    own = table[table["event_id"].isin(ids)].set_index("event_id").reindex(pd.Index(ids, name="event_id")).reset_index()
    other = (own["template_id"] != own["event_id"]).to_numpy()
    own.loc[other, ["score", "threshold"]] = np.nan
    n_channels = [each.windows.table["channel"].nunique() for each in templates]
    own = own.assign(template_id=ids, correlation=1.0, n_channels=n_channels, relative_magnitude=0.0)
    own = own.assign(magnitude=own["magnitude"].where(other), n_templates=own["n_templates"].fillna(1))
    return pd.concat([table[~table["event_id"].isin(ids)], own], ignore_index=True)
