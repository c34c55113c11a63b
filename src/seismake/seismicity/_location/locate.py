"""A catalogue of hypocentres from picks."""

import pandas as pd

from seismake._core.findings import returns_findings
from seismake.seismicity._catalog.grades import with_quality
from seismake.seismicity._location.hypocentres import locate_events
from seismake.seismicity._location.quality import check_locations
from seismake.seismicity._location.settings import LocateSettings


@returns_findings
def locate(
    picks: pd.DataFrame,
    stations: pd.DataFrame | None,
    model: pd.DataFrame | float,
    settings: LocateSettings | None = None,
    events: pd.DataFrame | None = None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Locate earthquakes by the method of Geiger (1912), from several starts.

    The misfit is the sum over an event's picks of Huber's function, or the square, of (t - t0 - T) / σ: the pick's
    time less the origin time and the travel time, over its uncertainty. The covariance is s² (JᵀJ)⁻¹, with the
    variance s² from the event's own residuals (Jordan and Sverdrup 1981).

    Parameters
    ----------
    picks
        Needs `event_id`, `station`, `phase` and `time_s` (seconds since 1970). May have `network`, `channel`,
        `uncertainty_s`, a `weight` of 0 to leave a pick out, and a `correction_s` to subtract.
    stations
        Needs `station`, `latitude` and `longitude` (degrees), and may have `elevation_m` and `depth_m`. None for
        arrivals that an earlier call returned, which carry their sensors' positions.
    model
        A table of layers, or a half-space's Vp in km/s.
    settings
        The misfit, and the limits of distance and depth.
    events
        Known events, whose columns are carried over. Their origins do not affect the result.

    Returns
    -------
    catalog
        A row for every event, whose `status` is `located` or the reason why not, and its `quality` from A to D. Its
        errors are 90% limits.
    arrivals
        The picks with `residual_s`, `distance_km`, `azimuth_deg`, `takeoff_deg`, `fit_weight`, and the `phase_name`
        that they were fitted as, such as Pn or Sg.

    Examples
    --------
    >>> stations = pd.DataFrame({"station": list("ABCDE"), "latitude": [0, 0.1, 0, -0.1, 0]})
    >>> stations["longitude"] = [0, 0, 0.1, 0, -0.1]
    >>> picks = stations[["station"]].assign(event_id="a", phase="P", time_s=[1.0, 2.427, 2.44, 2.427, 2.44])
    >>> catalog, arrivals = locate(picks, stations, 5.0)
    >>> print(catalog.loc[0, "status"], catalog.loc[0, "depth_km"].round(1))
    located 5.0
    """
    settings = settings or LocateSettings()
    catalog, arrivals = locate_events(picks, stations, model, settings, events)
    catalog = with_quality(catalog, arrivals, automatic="chance_per_day" in picks)
    check_locations(catalog, arrivals, model, settings.max_distance_km)
    return catalog, arrivals
