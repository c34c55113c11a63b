"""What a report says of moments and corner frequencies."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from seismake.report._page import Page
from seismake.report._style import BLACK, BLUE, GREY, ORANGE, new_figure
from seismake.seismicity._magnitude.settings import MomentSettings
from seismake.seismicity._study.pages.map_figures import MAX_VECTOR_POINTS

_BRUNE = (
    "Brune, J. N. (1970). Tectonic stress and the spectra of seismic shear waves from earthquakes. JGR 75, 4997-5009."
)


def add_sources(page: Page, catalog: pd.DataFrame, spectra: pd.DataFrame, settings: MomentSettings) -> None:
    """Some fitted spectra, and the scales and corners against Mw; if any event has one."""
    if "mw" not in catalog:
        return
    events = catalog.dropna(subset="mw")
    page.section(
        "Moment magnitudes",
        f"{len(events):,} events have an Mw, with a median standard error of {events['mw_sigma'].median():.2f}, and "
        f"{events['corner_frequency_hz'].count():,} a corner frequency. A spectrum that does not level off on the "
        "left, or that the curve does not follow, gives a doubtful one.",
    )
    caption = "Each station's S spectrum without the path's loss and the site's response, and the fitted source."
    page.figure(_spectra_figure(spectra, events.set_index("event_id")), "source-spectra", caption, "source_spectra.nc")
    caption = "The other scales against Mw, and the corner frequencies with their 90% limits."
    page.figure(_scaling_figure(events), "source-scaling", caption, "catalog.csv")
    vs = f"Vs {settings.vs_km_s:g} km/s" if settings.vs_km_s else "the model's Vs"
    page.methods(
        "Moment magnitudes (Mw) and corner frequencies come from fitting Brune's (1970) source to S-wave displacement "
        f"spectra, together with the attenuation and each site's response, for {vs}, a density of "
        f"{settings.density_kg_m3:g} kg/m³, a radiation coefficient of {settings.radiation:g}, and spreading as 1/r to "
        f"{settings.crossover_km:g} km and as 1/√r beyond.",
        [_BRUNE],
    )


def _spectra_figure(spectra: pd.DataFrame, events: pd.DataFrame) -> Figure:
    names = events.loc[spectra["event_id"].unique(), "mw"].sort_values(kind="stable").index
    figure, axes = new_figure(1, len(names), height_in=3.2, squeeze=False)
    for axis, name in zip(axes[0], names, strict=True):
        own, event = spectra[spectra["event_id"] == name], events.loc[name]
        for _, station in own.groupby("station"):
            axis.plot(station["frequency_hz"], station["moment_n_m"], color=BLUE, linewidth=0.7, alpha=0.6)
        fitted = own.drop_duplicates("frequency_hz").sort_values("frequency_hz")
        axis.plot(fitted["frequency_hz"], fitted["fitted_n_m"], color=BLACK)
        corner = f", corner {event['corner_frequency_hz']:.2g} Hz" if event["corner_frequency_hz"] > 0 else ""
        axis.set(xscale="log", yscale="log", xlabel="Frequency (Hz)")
        axis.tick_params(axis="x", labelsize=7)
        axis.set_title(f"{name}\nMw {event['mw']:.2f} ± {event['mw_sigma']:.2f}{corner}", fontsize=8, parse_math=False)
    axes[0, 0].set_ylabel("Moment spectrum (N m)")
    return figure


def _scaling_figure(events: pd.DataFrame) -> Figure:
    figure, (scales, corners) = new_figure(1, 2, height_in=3.4, sharex=True)
    style = {"markersize": 3.5, "alpha": 0.7, "markeredgewidth": 0, "rasterized": len(events) > MAX_VECTOR_POINTS}
    for name, colour in ("ML", BLUE), ("Mv", ORANGE):
        if name.lower() in events:
            scales.plot(events["mw"], events[name.lower()], "o", color=colour, label=name, **style)
    ends = np.array([events["mw"].min() - 0.3, events["mw"].max() + 0.3])
    scales.plot(ends, ends, color=GREY, linewidth=0.7, label="Mw")
    scales.set(xlabel="Mw", ylabel="Magnitude", xlim=ends)
    scales.legend(loc="upper left")
    own = events.dropna(subset="corner_frequency_hz")
    corners.vlines(own["mw"], own["corner_low_hz"], own["corner_high_hz"], BLUE, lw=0.6, rasterized=style["rasterized"])
    corners.plot(own["mw"], own["corner_frequency_hz"], "o", color=BLUE, **style)
    if len(own):
        # At one stress drop, the corner falls by half a decade for each unit of Mw.
        at_1_mpa_hz = (own["corner_frequency_hz"] / np.cbrt(own["stress_drop_mpa"]) * 10 ** (own["mw"] / 2)).median()
        for stress_mpa, dashes in (10, "--"), (1, "-"), (0.1, ":"):
            line_hz = at_1_mpa_hz * np.cbrt(stress_mpa) / 10 ** (ends / 2)
            corners.plot(ends, line_hz, dashes, color=GREY, linewidth=0.7, label=f"{stress_mpa:g} MPa")
        corners.legend(loc="lower left")
    corners.set(xlabel="Mw", ylabel="Corner frequency (Hz)", yscale="log")
    return figure
