"""A catalogue's magnitudes on every scale that its readings allow."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from seismake._core.usage import DROPPED
from seismake._stats.robust import MAD_TO_SIGMA, median_error
from seismake.seismicity._location.arrays import located
from seismake.seismicity._magnitude.corrections import estimate_corrections, with_corrections
from seismake.seismicity._magnitude.moment import moment_magnitudes
from seismake.seismicity._magnitude.quality import check_scales, checked_amplitudes, stations_off
from seismake.seismicity._magnitude.settings import ESTIMATE, SCALES, MagnitudeSettings, Scale
from seismake.seismicity._magnitude.stations import left_out, of_best_waves, one_for_each_site, station_magnitudes
from seismake.seismicity._readings.table import Readings, joined_readings

#: Sites and radiation scatter station magnitudes by about this much, however well a few happen to agree.
_MIN_SCATTER = 0.2
#: The columns of `station_magnitudes.csv`.
STATION_COLUMNS = [
    "event_id", "network", "station", "distance_km", "amplitude", "magnitude", "magnitude_type", "used", "reason",
    "correction", "residual", "hypocentral_km", "location", "channel", "source", "snr", "start_s", "end_s",
    "velocity_m_s", "duration_s",
]  # fmt: skip


class Magnitudes(NamedTuple):
    """The catalogue with its magnitudes, the station magnitudes, their estimated corrections, and a few spectra.

    Among the `stations`, those of each event's own scale are `preferred`.
    """

    catalog: pd.DataFrame
    stations: pd.DataFrame
    corrections: pd.DataFrame
    spectra: pd.DataFrame


def magnitudes(
    catalog: pd.DataFrame,
    arrivals: pd.DataFrame,
    settings: MagnitudeSettings,
    readings: Readings | None = None,
    layers: pd.DataFrame | None = None,
    corrections: pd.DataFrame | None = None,
    dropped: pd.DataFrame | None = None,
) -> Magnitudes:
    """ML, Md and Mv as medians over stations, and Mw from the spectra, without the readings that cannot be right.

    `corrections` are those that a file gives, and `dropped` the `event_id` and `station` of rejected readings.
    """
    readings = readings or joined_readings([])
    rows = station_magnitudes(catalog, arrivals, readings.table, settings)
    if dropped is not None:
        keys = ["event_id", "station"]
        rejected = pd.MultiIndex.from_frame(rows[keys]).isin(pd.MultiIndex.from_frame(dropped[keys]))
        rows = left_out(rows, rejected, DROPPED)
    if isinstance(listed := settings.station_corrections, dict) and corrections is None:
        corrections = pd.DataFrame({"station": list(listed), "correction": list(listed.values())})
    rows = rows if corrections is None else with_corrections(rows, corrections)
    rows = one_for_each_site(checked_amplitudes(catalog, rows))
    off = stations_off(rows)
    trusted = located(catalog)["event_id"] if "status" in catalog else catalog["event_id"]
    estimated = estimate_corrections(of_best_waves(rows[rows["event_id"].isin(trusted)]), off)
    rows = left_out(rows, rows["station"].isin(off) & (rows["magnitude_type"] != "Md"), "the station is always far off")
    rows = of_best_waves(rows)
    if settings.station_corrections == ESTIMATE:
        rows = with_corrections(rows, estimated)
    rows, moments, spectra = moment_magnitudes(rows, readings, layers, settings.moment)
    by_scale = {
        scale: moments if scale == "Mw" else _medians(rows[rows["magnitude_type"] == scale]) for scale in SCALES
    }
    catalog, scale = _with_events(catalog, by_scale, settings)
    check_scales(magnitude_types(catalog), settings)
    return Magnitudes(catalog, _for_audit(rows, catalog, by_scale, scale), estimated, spectra)


def _medians(rows: pd.DataFrame) -> pd.DataFrame:
    """By event: the median of its stations' magnitudes, the median's standard error, and their number."""
    rows = rows[rows["reason"] == ""]
    by_event = rows.groupby("event_id")["magnitude"]
    deviation = (rows["magnitude"] - by_event.transform("median")).abs().groupby(rows["event_id"]).median()
    sigma = median_error(np.maximum(MAD_TO_SIGMA * deviation, _MIN_SCATTER), by_event.size())
    return pd.DataFrame({"magnitude": by_event.median(), "sigma": sigma, "count": by_event.size()})


def _with_events(
    catalog: pd.DataFrame, by_scale: dict[Scale, pd.DataFrame], settings: MagnitudeSettings
) -> tuple[pd.DataFrame, pd.Series]:
    """The catalogue with columns for each scale that was measured, and each event's best scale by its id."""
    found = {scale: own.reindex(catalog["event_id"]).set_axis(catalog.index) for scale, own in by_scale.items()}
    scale = pd.Series(settings.type, catalog.index, object)
    best = pd.DataFrame(np.nan, catalog.index, ["magnitude", "sigma", "count"])
    worst_first: list[Scale] = ["Md", "ML", settings.type]
    for name in worst_first:
        has = found[name]["magnitude"].notna()
        scale[has], best[has] = name, found[name].loc[has, list(best)]
    taken = best["magnitude"].notna() & (catalog["magnitude"].isna() | (not settings.keep_given))
    columns = {"magnitude": best["magnitude"].round(2), "magnitude_type": scale.astype(str)}
    columns |= {"magnitude_sigma": best["sigma"].round(2), "n_magnitudes": best["count"]}
    given = {name: catalog.get(name, "" if name == "magnitude_type" else np.nan) for name in columns}
    columns = {name: values.where(taken, given[name]) for name, values in columns.items()} if taken.any() else {}
    for name, own in found.items():
        if own["magnitude"].notna().any():
            columns |= {name.lower(): own["magnitude"].round(2), f"{name.lower()}_sigma": own["sigma"].round(2)}
            columns |= {column: own[column] for column in own.columns.difference(best.columns, sort=False)}
    return catalog.assign(**columns), scale.set_axis(catalog["event_id"])


def _for_audit(
    rows: pd.DataFrame, catalog: pd.DataFrame, by_scale: dict[Scale, pd.DataFrame], scale: pd.Series
) -> pd.DataFrame:
    """The rows in the catalogue's order and by distance, with their residuals."""
    events = pd.concat({name: own["magnitude"].astype(float) for name, own in by_scale.items()})
    own = events.reindex(pd.MultiIndex.from_frame(rows[["magnitude_type", "event_id"]])).to_numpy()
    rows = rows.assign(residual=rows["magnitude"] - own, used=(rows["reason"] == "") & np.isfinite(own))
    rows["preferred"] = rows["magnitude_type"].to_numpy(object) == rows["event_id"].map(scale).to_numpy(object)
    event = pd.Index(catalog["event_id"]).get_indexer(rows["event_id"])
    order = np.lexsort([rows["distance_km"], pd.Index(SCALES).get_indexer(rows["magnitude_type"]), event])
    return rows.iloc[order][[*STATION_COLUMNS, "peak_time_s", "preferred"]].reset_index(drop=True)


def magnitude_types(catalog: pd.DataFrame) -> dict[str, int]:
    """How many events have each scale, for those that occur."""
    kinds = catalog.reindex(columns=["magnitude_type"])["magnitude_type"].value_counts()
    return {kind: int(kinds[kind]) for kind in SCALES if kind in kinds}
