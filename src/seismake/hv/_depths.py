"""A survey's known depths paired with its peaks, the law that follows, and each point's depth."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from seismake._core.findings import warn
from seismake._core.names import some
from seismake.hv._bedrock import Law, fit_known_depths, given_law, resonating_depth
from seismake.hv._map import SurveyMap, depth_columns, log_error
from seismake.hv._settings import Bedrock
from seismake.hv._status import USABLE

KNOWN_COLUMNS = ["name", "point", "f0_hz", "depth_m", "log_sigma", "reason"]
#: A law is taken to hold this factor beyond the peaks that it was fitted to.
_MAX_EXTRAPOLATION = 1.5
#: A layered log is sampled at so many depths, under 1% apart.
_LOG_DEPTHS = 1000
_NO_PEAK = "no point with a usable peak is named for it or lies near it"


class Site(NamedTuple):
    """Another study of the campaign: its summary, and its Vs against depth with the bounds of that."""

    summary: Mapping[str, Any]
    profile: pd.DataFrame
    #: A log is no result of its study, and stands whatever the verdict on that.
    is_log: bool = False


def profile_of_log(layers: pd.DataFrame) -> pd.DataFrame:
    """A log's layers as a profile without error."""
    top_m = layers["top_m"].to_numpy()
    depth_m = np.append(0, np.geomspace(0.1, 2 * max(top_m[-1], 1), _LOG_DEPTHS))
    vs_m_s = layers["vs_m_s"].to_numpy()[(np.searchsorted(top_m, depth_m, "right") - 1).clip(0)]
    return pd.DataFrame({"depth_m": depth_m} | dict.fromkeys(("vs_m_s", "vs_low_m_s", "vs_high_m_s"), vs_m_s))


def survey_law(
    survey: SurveyMap, bedrock: Bedrock | None, boreholes: pd.DataFrame | None, sites: Mapping[str, Site]
) -> tuple[Law | None, pd.DataFrame]:
    """The law, if there is one, and a row for each borehole and site that it was to be fitted to."""
    rows = [_borehole(survey, row) for row in ([] if boreholes is None else boreholes.to_dict("records"))]
    rows += [_site(survey, name, site) for name, site in sites.items()]
    known = pd.DataFrame(rows, columns=KNOWN_COLUMNS).astype(dict.fromkeys(KNOWN_COLUMNS[2:5], float))
    if rows:
        return fit_known_depths(known)
    return given_law(bedrock) if bedrock else None, known.assign(used=False, law_depth_m=np.nan)


def point_depths(table: pd.DataFrame, law: Law | None, known: pd.DataFrame) -> dict[str, np.ndarray]:
    """The depth and its band at each point with a usable peak."""
    f0_hz = table["f0_hz"].where(table["status"].isin(USABLE))
    if len(fitted_hz := known["f0_hz"][known["used"]]):
        beyond = (f0_hz < fitted_hz.min() / _MAX_EXTRAPOLATION) | (f0_hz > fitted_hz.max() * _MAX_EXTRAPOLATION)
        if names := table["point"][beyond].tolist():
            message = (
                f"The law of depth rests on peaks from {fitted_hz.min():.3g} to {fitted_hz.max():.3g} Hz, and is "
                f"extrapolated at {some(names)}. Their bands are wider for it."
            )
            warn("depth_extrapolated", message, names, level="note")
    return depth_columns(law, f0_hz.to_numpy(), log_error(table))


def _peak_at(survey: SurveyMap, point: str, place: Mapping[Any, Any], depth_m: float) -> tuple[float, float, str]:
    """That of the point of this name, or else that at a place."""
    named = survey.table[(survey.table["point"] == point) & survey.table["status"].isin(USABLE)]
    if len(named):
        return named["f0_hz"].item(), log_error(named).item(), point
    position = pd.DataFrame([{name: place.get(name) for name in ("latitude", "longitude", "x_m", "y_m")}], dtype=float)
    return survey.peak_beside(survey.to_xy_m(position)[0], depth_m)


def _borehole(survey: SurveyMap, row: Mapping[Any, Any]) -> list[Any]:
    # A borehole's name may be a point's by chance, so it counts only for want of a position.
    placed = math.isfinite(row["latitude"]) or math.isfinite(row["x_m"])
    f0_hz, log_sigma, point = _peak_at(survey, row["point"] or row["name"] * (not placed), row, row["bedrock_m"])
    reason = "it has no depth above zero" if not row["bedrock_m"] > 0 else _NO_PEAK * math.isnan(f0_hz)
    return [row["name"], point, f0_hz, row["bedrock_m"], log_sigma, reason]


def _site(survey: SurveyMap, name: str, site: Site) -> list[Any]:
    """An array's own peak belongs to the ground that its profile averages, so it goes before a point's."""
    f0_hz, log_sigma, point = site.summary.get("hv_f0_hz"), 0.0, ""
    if not f0_hz:
        f0_hz, log_sigma, point = _peak_at(survey, name.partition("/")[2], site.summary, 0.0)
    if site.summary["verdict"] != "good" and not site.is_log:
        return [name, point, f0_hz, math.nan, math.nan, f"its verdict is {site.summary['verdict']}"]
    if math.isnan(f0_hz):
        return [name, point, f0_hz, math.nan, math.nan, _NO_PEAK]
    depth_m, depth_sigma = resonating_depth(site.profile, f0_hz)
    reason = f"its profile resolves no step that resonates near {f0_hz:.3g} Hz" * math.isnan(depth_m)
    return [name, point, f0_hz, depth_m, math.hypot(depth_sigma, log_sigma), reason]
