"""The methods paragraph's sentences on location and relocation."""

import pandas as pd

from seismake._core.names import MAX_NAMES
from seismake.report._page import Page
from seismake.seismicity._location.settings import LocateSettings, RelocateSettings

_GEIGER = (
    "Geiger, L. (1912). Probability method for the determination of earthquake epicenters from the arrival time only. "
    "Bulletin of St. Louis University 8, 60-71."
)
_JORDAN = (
    "Jordan, T. H. and Sverdrup, K. A. (1981). Teleseismic location techniques and their application to earthquake "
    "clusters in the south-central Pacific. Bulletin of the Seismological Society of America 71, 1105-1130."
)
_PAVLIS = (
    "Pavlis, G. L. and Booker, J. R. (1983). Progressive multiple event location (PMEL). Bulletin of the "
    "Seismological Society of America 73, 1753-1777."
)
_WALDHAUSER = (
    "Waldhauser, F. and Ellsworth, W. L. (2000). A double-difference earthquake location algorithm. Bulletin of the "
    "Seismological Society of America 90, 1353-1368."
)
_ITO = "Ito, K. and Kuroiso, A. (1979). Zisin 32, 317-327 (in Japanese)."


def add_location_methods(
    page: Page, settings: LocateSettings, layers: pd.DataFrame, arrivals: pd.DataFrame, estimated: bool
) -> None:
    """How the events were located."""
    vp_km_s = layers["vp_m_s"].iloc[0] / 1000
    model = f"{len(layers)} layers" if len(layers) > 1 else f"a half-space with a Vp of {vp_km_s:g} km/s"
    misfit = "weighted least squares"
    if settings.misfit == "robust":
        misfit = "Huber's misfit, with no weight for residuals beyond four robust standard deviations"
    page.methods(
        f"Events were located in {model} by the method of Geiger (1912) from several starting depths, with the first P "
        f"and S arrivals within {settings.max_distance_km:g} km and {misfit}. Errors are 90% regions scaled by each "
        "event's residuals (Jordan and Sverdrup 1981), and widened to hold other depths that fit as well.",
        [_GEIGER, _JORDAN],
    )
    if estimated:
        page.methods("Station corrections were solved for with the hypocentres (Pavlis and Booker 1983).", [_PAVLIS])
    elif arrivals["correction_s"].fillna(0).any():
        page.methods("Station corrections were subtracted from the picks.")


def add_relocation_methods(page: Page, settings: RelocateSettings, relocated: pd.DataFrame) -> None:
    """How they were relocated."""
    if settings.method == "master":
        masters = sorted(set(relocated["master"]) - {""})
        named = (", ".join(masters[:MAX_NAMES]) or "none") + " and others" * (len(masters) > MAX_NAMES)
        page.methods(
            f"Events within {settings.max_master_distance_km:g} km of a master event ({named}) were placed relative to "
            "it, with its residuals at their common stations as corrections (Ito and Kuroiso 1979).",
            [_ITO],
        )
    else:
        page.methods(
            f"Events were relocated by double differences (Waldhauser and Ellsworth 2000) of the picks"
            f"{' and of cross-correlation times' * bool(relocated['n_correlations'].any())}, each paired with its "
            f"{settings.neighbours} nearest and a few farther neighbours within {settings.max_separation_km:g} km.",
            [_WALDHAUSER],
        )
