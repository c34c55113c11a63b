"""The answer at the top of a seismicity report."""

from typing import Any

import numpy as np
import pandas as pd

from seismake.earth._coordinates import middle_of
from seismake.report._page import Page
from seismake.seismicity._location.arrays import located


def add_headlines(
    page: Page, catalog: pd.DataFrame, arrivals: pd.DataFrame, relocated: pd.DataFrame | None
) -> dict[str, Any]:
    """The headlines. Returns keys for the summary."""
    events = located(catalog)
    summary: dict[str, Any] = {"n_events": len(catalog), "n_located": len(events), "n_picks": len(arrivals)}
    summary |= middle_of(events["latitude"], events["longitude"])
    for name in "rms_s", "depth_km", "error_horizontal_km", "error_depth_km", "gap_deg":
        summary[f"median_{name}"] = round(float(events[name].astype(float).dropna().median()), 4)
    page.headline("Events", f"{len(events):,}", f"of {len(catalog):,}" if len(events) < len(catalog) else "")
    if "quality" in catalog and not catalog["quality"].isin(["given", "D"]).all():
        summary["quality"] = {grade: int((catalog["quality"] == grade).sum()) for grade in "ABCD"}
        counts = ", ".join(f"{count:,} {grade}" for grade, count in summary["quality"].items() if count)
        page.headline("Quality", counts, "D is doubtful or not located" * bool(summary["quality"]["D"]))
    if len(arrivals):
        page.headline("Picks", f"{len(arrivals):,}", f"at {arrivals['station'].nunique()} stations")
    if np.isfinite(summary["median_error_depth_km"]):
        errors = _km(summary["median_error_horizontal_km"]), _km(summary["median_error_depth_km"])
        page.headline("Median 90% error", errors[0], f"{errors[1]} in depth; residuals {summary['median_rms_s']:.3f} s")
    if relocated is not None:
        moved = located(relocated)
        summary |= {"n_relocated": len(moved), "median_shift_km": round(float(moved["shift_km"].median()), 4)}
        note = f"to {_km(moved['error_horizontal_km'].median())} of each other" if len(moved) else ""
        page.headline("Relocated", f"{len(moved):,}", note)
    return summary


def _km(distance_km: float) -> str:
    return f"{float(f'{1000 * distance_km:.2g}'):g} m" if distance_km < 0.995 else f"{distance_km:.1f} km"
