"""What a report says of magnitudes and of the events' spectra."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from seismake.report._page import Page
from seismake.report._style import BLACK, BLUE, GREY, ORANGE, new_figure
from seismake.seismicity._magnitude.events import magnitude_types
from seismake.seismicity._magnitude.settings import ESTIMATE, MagnitudeSettings
from seismake.seismicity._study.pages.map_figures import MAX_VECTOR_POINTS

_LAWS = {
    "hutton_boore": (
        "Hutton and Boore (1987)",
        "Hutton, L. K., and Boore, D. M. (1987). The ML scale in southern California. BSSA 77, 2074-2094.",
    ),
    "bakun_joyner": (
        "Bakun and Joyner (1984)",
        "Bakun, W. H., and Joyner, W. B. (1984). The ML scale in central California. BSSA 74, 1827-1843.",
    ),
    "di_bona": (
        "Di Bona (2016)",
        "Di Bona, M. (2016). A local magnitude scale for crustal earthquakes in Italy. BSSA 106, 242-258.",
    ),
    "lee": (
        "Lee et al. (1972)",
        "Lee, W. H. K., Bennett, R. E., and Meagher, K. L. (1972). A method of estimating magnitude of local "
        "earthquakes from signal duration. USGS Open-File Report 72-223.",
    ),
    "tsumura": (
        "Tsumura (1967)",
        "Tsumura, K. (1967). Determination of earthquake magnitude from total duration of oscillation. "
        "Bull. Earthq. Res. Inst. 45, 7-18.",
    ),
}
_WATANABE = (
    "Watanabe, H. (1971). Determination of earthquake magnitude at regional distance in and near Japan. Zisin 24, "
    "189-200."
)
#: As many stations' names as can be read along the page's width.
_MAX_STATIONS = 50
#: The trend with distance is drawn as medians of about this many readings, in at most `_MAX_BINS` bins.
_READINGS_PER_BIN = 12
_MAX_BINS = 12


def add_magnitudes(
    page: Page, catalog: pd.DataFrame, rows: pd.DataFrame, corrections: pd.DataFrame, settings: MagnitudeSettings
) -> dict[str, Any]:
    """The station magnitudes `rows`, their corrections, and the laws. Returns keys for the summary."""
    counts, own = magnitude_types(catalog), rows[rows["preferred"].astype(bool)]
    _add_methods(page, {*counts, *rows.loc[rows["used"].astype(bool), "magnitude_type"]}, settings)
    summary: dict[str, Any] = {"magnitude_types": counts, "n_station_magnitudes": int(own["used"].sum())}
    if rows.empty:
        return summary
    page.section(
        "Magnitudes",
        "Each station's magnitude less its event's. A trend with distance means that the law does not suit the region. "
        "A station that is always high or low has a site effect or a wrong gain.",
    )
    compared = own[own["used"].astype(bool)]
    compared = compared[compared.groupby("event_id")["residual"].transform("size") > 1]
    if len(compared):
        scale = compared["magnitude_type"].mode().iloc[0]
        compared = compared[compared["magnitude_type"] == scale]
        caption = (
            f"{len(compared):,} station magnitudes ({scale}) of {compared['event_id'].nunique():,} events, which "
            f"scatter by {compared['residual'].std():.2f}. The line joins their medians."
        )
        page.figure(_residual_figure(compared, scale), "station-magnitudes", caption, "station_magnitudes.csv")
    unused = rows[~rows["used"].astype(bool) & rows["magnitude_type"].isin({settings.type, *counts})]
    if len(unused):
        reasons = unused.value_counts(["magnitude_type", "reason"], sort=False).rename("count").reset_index()
        page.table(reasons, "The readings that are not used.", "station_magnitudes.csv")
    corrections = corrections[corrections["magnitude_type"].isin(own["magnitude_type"])]
    if len(corrections):
        applied = settings.station_corrections == ESTIMATE
        how = "They are applied." if applied else "`magnitude: {station_corrections: estimate}` applies them."
        largest = corrections.sort_values("correction", key=lambda values: -values.abs(), kind="stable")
        page.table(largest, f"Estimated station corrections, largest first. {how}", "magnitude_corrections.csv")
    return summary


def _add_methods(page: Page, scales: set[str], settings: MagnitudeSettings) -> None:
    described = {
        "ML": ("Local magnitudes (ML) are medians over stations of Wood-Anderson amplitudes", settings.distance_law),
        "Md": ("Duration magnitudes (Md) are medians over stations of the coda's length", settings.duration_law),
    }
    for text, law in (described[kind] for kind in described if kind in scales):
        if isinstance(law, str):
            page.methods(f"{text}, with the law of {_LAWS[law][0]}.", [_LAWS[law][1]])
        else:
            page.methods(f"{text}, with {', '.join(f'{name} {value:g}' for name, value in law)}.")
    if "Mv" in scales:
        text = "Velocity magnitudes (Mv) follow from the largest vertical velocity by the law of Watanabe (1971)."
        page.methods(text, [_WATANABE])
    if scales and settings.station_corrections == ESTIMATE:
        page.methods("Station corrections of zero mean were solved for with these magnitudes, and applied.")


def _residual_figure(rows: pd.DataFrame, scale: str) -> Figure:
    """Residuals against distance, and their quartiles at each of the busiest stations."""
    figure, (by_distance, by_station) = new_figure(2, 1, height_in=5.2)
    style = {"markersize": 3, "alpha": 0.5, "markeredgewidth": 0, "rasterized": len(rows) > MAX_VECTOR_POINTS}
    by_distance.plot(rows["hypocentral_km"], rows["residual"], "o", color=BLUE, **style)
    n_bins = min(len(rows) // _READINGS_PER_BIN, _MAX_BINS)
    bins = (rows["hypocentral_km"].rank(method="first") - 1) * n_bins // len(rows)
    medians = rows[["hypocentral_km", "residual"]].groupby(bins).median()
    by_distance.plot(medians["hypocentral_km"], medians["residual"], color=BLACK)
    by_distance.set(xlabel="Hypocentral distance (km)", ylabel=f"Station less event ({scale})", xlim=(0, None))
    busiest = rows["station"].value_counts().sort_index().nlargest(_MAX_STATIONS).index.sort_values()
    low, middle, high = (rows.groupby("station")["residual"].quantile(share)[busiest] for share in (0.25, 0.5, 0.75))
    by_station.vlines(range(len(busiest)), low, high, ORANGE)
    by_station.plot(range(len(busiest)), middle, "o", color=ORANGE, markersize=4)
    by_station.set_xticks(range(len(busiest)), busiest, rotation=90, fontsize=7)
    by_station.set_ylabel("Median and quartiles")
    for axes in by_distance, by_station:
        axes.axhline(0, color=GREY, linewidth=0.7)
    return figure


def add_spectral_character(page: Page, catalog: pd.DataFrame, pick: dict[str, Any]) -> None:
    """Dominant frequency and frequency index against time and depth, if any event has them."""
    events = catalog.reindex(columns=["time_s", "depth_km", "magnitude", "dominant_frequency_hz", "frequency_index"])
    events = events.astype(float).dropna(subset=["depth_km", "dominant_frequency_hz"])
    if events.empty:
        return
    low, high = ("{:g}-{:g} Hz".format(*pick[name]) for name in ("low_band_hz", "high_band_hz"))
    page.section(
        "Spectral character",
        f"The frequency index is log10 of the mean amplitude at {high} over that at {low}. Events that fluids drive "
        "lie lower in both measures than those that break rock. Larger and more distant events lie lower too, so "
        "compare like with like.",
    )
    figure, axes = new_figure(2, 2, height_in=5, sharex="col", sharey="row", width_ratios=(2, 1))
    size = 6 + 8 * (events["magnitude"] - events["magnitude"].min()).fillna(0) ** 2
    against = pd.to_datetime(events["time_s"], unit="s"), events["depth_km"]
    for row, name in zip(axes, ("dominant_frequency_hz", "frequency_index"), strict=True):
        for axis, x in zip(row, against, strict=True):
            axis.scatter(x, events[name], size, alpha=0.7, linewidths=0, rasterized=len(events) > MAX_VECTOR_POINTS)
            axis.grid()
    axes[0, 0].set(yscale="log", ylabel="Dominant frequency (Hz)")
    axes[0, 0].set_ylim(np.array([1 / 1.3, 1.3]) * events["dominant_frequency_hz"].agg(["min", "max"]))
    axes[1, 0].set(xlabel="Time (UTC)", ylabel="Frequency index")
    axes[1, 1].set(xlabel="Depth (km)")
    caption = "Each event's median over its five nearest stations; larger dots are larger events."
    page.figure(figure, "spectral-character", caption, "catalog.csv")
    page.methods(
        f"The frequency index compares the spectrum of vertical ground velocity at {high} with that at {low}.",
        [
            "Buurman, H., and West, M. E. (2010). Seismic precursors to volcanic explosions during the 2006 eruption "
            "of Augustine Volcano. USGS Professional Paper 1769, 41-57."
        ],
    )
