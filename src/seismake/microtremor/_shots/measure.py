"""The gathers of all source positions to the product `masw.nc`'s two tables."""

from collections.abc import Sequence

import pandas as pd
import xarray as xr

from seismake._core.findings import warn
from seismake._surface_waves.picks import picks_frame
from seismake._surface_waves.shot_peaks import shot_peaks_frame
from seismake.microtremor._shots.findings import warn_of_traces, warn_of_uneven_ground
from seismake.microtremor._shots.picks import pick_spread, spreads_of


def pick_gathers(gathers: Sequence[xr.Dataset]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The dispersion picks, with their spread under `array`, and the peaks that the inversion fits."""
    warn_of_traces(gathers)
    found = []
    for spread in spreads_of(gathers):
        picks, peaks = pick_spread(spread)
        if len(picks):
            warn_of_uneven_ground(spread)
            found.append((picks, peaks))
        else:
            message = (
                f"The shots at a spacing of {spread.lines[0].spacing_m:g} m show no ridge of surface waves. "
                "Check the geometry, the sampling rate, and that the files hold blows and not noise."
            )
            warn("shots_without_ridge", message, ["shots"])
    if not found:
        return picks_frame([]).assign(array=""), shot_peaks_frame([])
    picks, peaks = (pd.concat(tables, ignore_index=True) for tables in zip(*found, strict=True))
    return picks, peaks
