"""What the user must know of a network's curve and of the stations behind it."""

from collections import Counter

import pandas as pd

from seismake._core.findings import level_of_loss, warn
from seismake.teleseismic._phase.station_faults import MIN_STATIONS_FOR_QC, REVERSED
from seismake.teleseismic._results.network import SAME_SITE, bad_stations

#: With fewer events than this, the errors rest more on an assumption than on their scatter.
_MIN_EVENTS_FOR_SCATTER = 4
#: More stations than this would bury the other findings.
_MAX_STATIONS_NAMED = 15


def warn_of_curve(dispersion: pd.DataFrame, events: pd.DataFrame, event_error_percent: float, n_measured: int) -> None:
    """Tell of a curve that is missing, has periods that are not usable, or rests on few events."""
    curve, n_used = dispersion[dispersion["method"] == "combined"], int((events["status"] == "used").sum())
    if events.empty:
        warn(
            "events_missing",
            "Nothing was measured: there is no earthquake. Check `events`, `start` and `end`, or `trigger.ratio`.",
            ["events"],
            level="failure",
        )
        return
    if not n_used:
        warn(
            "events_unusable",
            f"No event gave a velocity: {_counted(events['status'], 'event')}. See events.csv.",
            level="failure",
        )
        return
    if not curve["usable"].all():
        what = "Some periods are not usable" if curve["usable"].any() else "No period is usable"
        reasons = _counted(curve["reason"][~curve["usable"]], "period")
        warn(
            "periods_unusable",
            f"{what}: {reasons}. See dispersion.csv.",
            level="note" if curve["usable"].any() else "failure",
        )
    if n_used < _MIN_EVENTS_FOR_SCATTER:
        warn(
            "events_few",
            f"The curve rests on {n_used} earthquake{'s' * (n_used > 1)}, so its errors come mostly from assuming that "
            f"scattered waves bias each by {event_error_percent:g}% or more. Add earthquakes from other directions.",
        )
        if level_of_loss(n_measured - n_used, n_measured) == "doubt":
            message = (
                f"Only {n_used} of the {n_measured} recorded earthquakes gave a velocity, which may be chance. "
                "See events.csv, and check the order and the signs of the stations' and the events' coordinates."
            )
            warn("events_mostly_unusable", message, level="doubt")


def warn_of_stations(stations: pd.DataFrame, uncorrected_share: float) -> None:
    """Tell of stations that are left out, of too few to check each other, and of records that stayed in counts."""
    bad, used = bad_stations(stations), stations["station"][stations["n_events"] > 0]
    for row in bad.head(_MAX_STATIONS_NAMED).itertuples():
        code = "sensor_reversed" if row.reason == REVERSED else "station_left_out"
        warn(code, f"{row.station} is left out: {row.reason}.", [row.station])
    if len(rest := bad["station"].iloc[_MAX_STATIONS_NAMED:]):
        warn("station_left_out", f"{len(rest)} more stations are left out. See stations.csv.", rest)
    seldom = stations[(stations["n_left_out"] > stations["n_events"]) & (stations["reason"] != SAME_SITE)]
    for row in seldom[seldom["n_events"] > 0].head(_MAX_STATIONS_NAMED).itertuples():
        message = (
            f"{row.station} is left out of {row.n_left_out} of {row.n_left_out + row.n_events} events: {row.reason}."
        )
        warn("station_left_out", message, [row.station])
    if 0 < len(used) < MIN_STATIONS_FOR_QC:
        warn(
            "stations_few",
            "With fewer than five stations, one with a wrong phase or clock cannot be told from the rest, and can bias "
            "the velocities by more than their errors.",
            used,
            level="doubt",
        )
    if uncorrected_share:
        warn(
            "response_missing",
            f"Instrument responses were not removed{'' if uncorrected_share == 1 else ' for some events'}, as most "
            "stations have none. That is valid only if the instruments are all alike; if not, add `responses`.",
            ["responses"],
        )


def _counted(reasons: pd.Series, noun: str) -> str:
    """The commonest reasons, each with its count."""
    counts = Counter(reasons).most_common(3)
    return "; ".join(f"{reason} ({count} {noun}{'s' * (count != 1)})" for reason, count in counts)
