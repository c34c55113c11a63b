"""What a report says of magnitudes and of the events' spectra."""

from typing import Any

import numpy as np
import pandas as pd

from seismake.report._page import Page
from seismake.report._style import new_figure
from seismake.seismicity._magnitude.local import magnitude_types
from seismake.seismicity._magnitude.settings import MagnitudeSettings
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


def add_magnitudes(page: Page, catalog: pd.DataFrame, settings: MagnitudeSettings) -> dict[str, Any]:
    """Say which kinds of magnitude were measured, and by which law. Returns keys for the summary."""
    described = {
        "ML": ("Local magnitudes (ML) are medians over stations of Wood-Anderson amplitudes", settings.distance_law),
        "Md": ("Duration magnitudes (Md) are medians over stations of the coda's length", settings.duration_law),
    }
    counts = magnitude_types(catalog)
    for kind in counts:
        text, law = described[kind]
        if isinstance(law, str):
            page.methods(f"{text}, with the law of {_LAWS[law][0]}.", [_LAWS[law][1]])
        else:
            page.methods(f"{text}, with {', '.join(f'{name} {value:g}' for name, value in law)}.")
    return {"magnitude_types": counts}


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
