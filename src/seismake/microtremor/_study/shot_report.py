"""The shots' part of a microtremor study's page."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from seismake._core.usage import Use
from seismake.microtremor._shots.findings import trace_table
from seismake.microtremor._shots.gather import line_of
from seismake.microtremor._shots.line import METHOD
from seismake.microtremor._shots.picks import compare_with_noise, spreads_of
from seismake.microtremor._study.review import dispersion_plots
from seismake.microtremor._study.shot_figures import POSITIONS_A_FIGURE, gathers_and_images, mean_image_and_wavelengths
from seismake.report._page import Page

#: Of a longer survey so many positions are drawn, evenly spread, which keeps the page quick to make and to open.
_MAX_DRAWN = 24
_REFERENCES = [
    "Park, C. B., Miller, R. D. and Xia, J. (1998). Imaging dispersion curves of surface waves on multi-channel "
    "record. SEG Technical Program Expanded Abstracts, 1377-1380.",
    "Yoon, S. and Rix, G. J. (2009). Near-field effects on array-based surface wave methods with active sources. "
    "Journal of Geotechnical and Geoenvironmental Engineering 135, 399-406.",
    "Zywicki, D. J. and Rix, G. J. (2005). Mitigation of near-field effects for seismic surface wave velocity "
    "estimation with cylindrical beamformers. Journal of Geotechnical and Geoenvironmental Engineering 131, 970-977.",
]


def add_shots(
    page: Page, gathers: Mapping[str, xr.Dataset], curves: pd.DataFrame, modes: xr.Dataset | None
) -> dict[str, Any]:
    """Add the images, the gathers and the comparison with the arrays to the page; return the summary's keys."""
    page.section("Shots", "A trustworthy curve follows one dark ridge, in the same place from every source position.")
    spreads = spreads_of(gathers.values())
    for spread in spreads:
        line = spread.lines[0]
        caption = (
            f"{line.wave.title()} waves at a spacing of {line.spacing_m:g} m. Left: the phase-shift image, averaged "
            "over the source positions, with the picks. Right: velocity against wavelength, with one sigma. A wave "
            "senses the ground down to a third or a half of its length."
        )
        figure = mean_image_and_wavelengths(spread, curves, modes)
        page.figure(
            figure,
            f"{spread.name}-{line.wave}",
            caption,
            ["dispersion.csv", "masw.nc"],
            dispersion_plots(figure, curves),
        )
    if len(compared := compare_with_noise(curves)):
        caption = (
            "Where shots and an array measured the same mode: the median of the shots' velocity over the array's, "
            "less one, and the share of those frequencies at which they agree within two sigmas."
        )
        page.table(compared, caption, "dispersion.csv")
    _add_gathers(page, gathers, curves)
    blows = sum(int(gather["blow_used"].sum()) for spread in spreads for gather in spread.gathers)
    page.methods(
        f"{blows} blows at {sum(len(spread.gathers) for spread in spreads)} source positions were aligned and stacked, "
        "without dead, reversed and clipped traces. Each stack was imaged by the phase-shift method (Park et al. 1998) "
        "and by a beam of cylindrical waves (Zywicki and Rix 2005). The beams' peaks were picked at wavelengths from "
        "the receivers' spacing up to their mean offset (Yoon and Rix 2009), with errors from the scatter between "
        "positions.",
        _REFERENCES,
    )
    return {
        "shots": [_position_summary(each) for each in gathers.values()],
        "shots_against_arrays": compared.to_dict("records"),
    }


def geophone_uses(gathers: Sequence[xr.Dataset]) -> dict[str, Use]:
    """A geophone is used if any of its traces is."""
    uses = {}
    for name, own in trace_table(gathers).groupby("geophone"):
        lost = own[~own["used"]]
        faults = " or ".join(sorted({fault or "in an unusable gather" for fault in lost["fault"]}))
        reason = f"{faults} from {len(lost)} of {len(own)} source positions" if len(lost) else ""
        uses[str(name)] = Use(bool(own["used"].any()), reason)
    return uses


def _add_gathers(page: Page, gathers: Mapping[str, xr.Dataset], curves: pd.DataFrame) -> None:
    drawn = np.array(list(gathers))[np.unique(np.linspace(0, len(gathers) - 1, _MAX_DRAWN).round().astype(int))]
    caption = (
        "Each source position's stack, with every trace scaled to its own peak; and below it the position's beam of "
        "cylindrical waves, with the picks of all positions."
    ) + f" Of the {len(gathers)} positions, {len(drawn)} are drawn." * (len(drawn) < len(gathers))
    for number, first in enumerate(range(0, len(drawn), POSITIONS_A_FIGURE), 1):
        names = drawn[first : first + POSITIONS_A_FIGURE]
        figure = gathers_and_images([gathers[name] for name in names], curves[curves["method"] == METHOD])
        data = [f"shots/{name}.nc" for name in names]
        page.figure(figure, f"gathers-{number}", caption, data, dispersion_plots(figure, curves))


def _position_summary(gather: xr.Dataset) -> dict[str, Any]:
    line, usable = line_of(gather), not gather.attrs["problem"]
    return {
        "wave": line.wave,
        "source_m": line.source_m,
        "first_receiver_m": min(line.receiver_m),
        "last_receiver_m": max(line.receiver_m),
        "n_blows": gather.sizes["blow"],
        "n_blows_used": usable * int(gather["blow_used"].sum()),
        "n_traces": gather.sizes["receiver"],
        "n_traces_used": usable * int((gather["fault"] == 0).sum()),
    }
