"""The study's dispersion curve and its tables, from the measurements of its events."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from seismake._core.findings import Finding, returns_findings
from seismake._stats.angles import wrap_deg
from seismake._stats.robust import robust_mean
from seismake.teleseismic._events.event import Measurement, RejectedEvent
from seismake.teleseismic._events.settings import MeasureSettings
from seismake.teleseismic._phase.period_fit import AMBIGUOUS, IMPLAUSIBLE, SCATTERED
from seismake.teleseismic._results.findings import warn_of_curve, warn_of_stations
from seismake.teleseismic._results.network import (
    INSTRUMENT_FAULTS,
    MIN_EVENTS_FOR_PERSISTENT,
    Observation,
    mean_residuals,
    observations_of,
    often_faulty,
    persistent_offsets,
    station_positions,
    station_table,
    station_uses,
)
from seismake.teleseismic._results.tables import event_table, measurement_tables, triangle_table
from seismake.teleseismic._settings import CombineSettings

#: Anisotropy and uneven coverage keep any number of events from doing better than this.
_MIN_RELATIVE_SIGMA = 0.003
#: Phase errors of working instruments and their sites, which every event shares.
_STATIC_RAD = 0.02
#: When fewer than this share of the waves above the noise gave a velocity, those that did may have passed by chance.
_MIN_SURVIVING_SHARE = 0.25
#: A point this many standard deviations from the line through its neighbours is no part of a smooth curve.
_SPIKE_SIGMAS = 4.0
#: The greatest curvature of a real dispersion curve: d² ln c / d(ln T)².
_MAX_CURVATURE = 0.5
_COLUMNS = {
    "method": str,
    "period_s": float,
    "velocity_m_s": float,
    "sigma_m_s": float,
    "n_events": int,
    "reason": str,
}


@dataclass(frozen=True, eq=False)
class NetworkResult:
    """A study's tables, as in the files of the same names, and the stations' mean phase residuals [period, station]."""

    dispersion: pd.DataFrame
    measurements: pd.DataFrame
    pairs: pd.DataFrame
    triangles: pd.DataFrame
    stations: pd.DataFrame
    station_events: pd.DataFrame
    events: pd.DataFrame
    residual_rad: np.ndarray
    #: The share of the events whose records stayed in counts, for want of responses.
    uncorrected_share: float
    findings: list[Finding] = field(default_factory=list)

    @property
    def directions(self) -> pd.DataFrame:
        """The direction of arrival of each event at each period that was kept, beside the great circle's."""
        rows = self.measurements[self.measurements["back_azimuth_deg"].notna()]
        columns = ["event_id", "period_s", "back_azimuth_deg", "great_circle_deg", "back_azimuth_sigma_deg"]
        return rows[columns].assign(deviation_deg=wrap_deg(rows["back_azimuth_deg"] - rows["great_circle_deg"]))


@returns_findings
def combine_events(
    events: Sequence[Measurement], settings: MeasureSettings | None = None, combine: CombineSettings | None = None
) -> NetworkResult:
    """Leave out stations that are bad throughout, and average the events' velocities robustly at each period.

    The average is Tukey's biweight mean of slowness, with an error from the events' scatter and from what they share.
    Each triangle of stations gets the bound δv = v² δt l / S of Ogawa (1983), for its longest side l and its area S.

    Parameters
    ----------
    events
        From `measure_event`, in any order.
    settings
        Those with which the events were measured.
    combine
        What makes a period usable, and the timing error δt in s.

    Returns
    -------
    The tables `dispersion`, `directions`, `measurements`, `pairs`, `triangles`, `stations`, `station_events` and
    `events`, as in a study's CSV files; `residual_rad[period, station]`, the mean phase residuals; `uncorrected_share`,
    the share of the events that stayed in counts; and `findings`.

    Examples
    --------
    >>> from seismake.signal import Record
    >>> from seismake.teleseismic import Channel, Origin, measure_event, prepare
    >>> time_s = np.arange(3000.0)  # a pulse at 3.8 km/s from 4,000 km to the west
    >>> places = [(0, 0), (0.5, 0.6), (-0.4, 1.0)]
    >>> channels = [Channel(f"XX.S{n}..LHZ", *place) for n, place in enumerate(places)]
    >>> late_s = [time_s - (4000 + 111.32 * east) / 3.8 for _, east in places]
    >>> records = [Record(c.id, 0, 1, 1 / (25 + t**2)) for c, t in zip(channels, late_s)]
    >>> settings = MeasureSettings(periods={"min_s": 30, "max_s": 30})
    >>> event = measure_event(prepare(records, channels, 0, 3000), Origin("west", 0, 0, -35.93), settings)
    >>> result = combine_events([event], settings)
    >>> result.dispersion["velocity_m_s"].round(-2).tolist()  # combined, plane wave and two-station
    [3800.0, 3800.0, 3800.0]
    >>> [finding.code for finding in result.findings]
    ['events_few', 'stations_few', 'response_missing']
    """
    return network_result(events, [], settings or MeasureSettings(), combine or CombineSettings())


def network_result(
    events: Sequence[Measurement],
    rejected: Sequence[RejectedEvent],
    settings: MeasureSettings,
    combine: CombineSettings,
) -> NetworkResult:
    """`combine_events`, with the events that were never measured in the table of events and in the findings."""
    period_s, stations = settings.periods.values_s(), station_positions(events)
    excluded = often_faulty(events)
    observations = observations_of(events, settings, excluded)
    residual_rad = mean_residuals(observations, stations, period_s)
    uses = station_uses(observations, excluded)
    if len(events) >= MIN_EVENTS_FOR_PERSISTENT:
        # A station that was left out now and then has its faulty events in its mean.
        clean = ~stations["station"].isin(uses["station"][uses["reason"].str.startswith(INSTRUMENT_FAULTS)])
        persistent = persistent_offsets(stations, period_s, np.where(clean, residual_rad, np.nan), settings)
        if persistent:
            excluded |= persistent
            observations = observations_of(events, settings, excluded)
            residual_rad = mean_residuals(observations, stations, period_s)
            uses = station_uses(observations, excluded)
    measurements, pairs = measurement_tables(observations, settings)
    shared = _shared_errors(observations, dict(zip(stations["station"], residual_rad.T, strict=True)))
    result = NetworkResult(
        dispersion=_dispersion(measurements, period_s, shared, combine),
        measurements=measurements,
        pairs=pairs,
        triangles=triangle_table(observations, stations, settings, combine.timing_error_s),
        stations=station_table(stations, uses),
        station_events=uses,
        events=event_table(events, rejected, measurements),
        residual_rad=residual_rad,
        uncorrected_share=sum(not event.corrected for event in events) / max(len(events), 1),
    )
    warn_of_curve(result.dispersion, result.events, settings.quality.event_error_percent, len(events))
    warn_of_stations(result.stations, result.uncorrected_share)
    return result


def _shared_errors(observations: Sequence[Observation], residual_rad: dict[str, np.ndarray]) -> dict[float, float]:
    """At each period, the relative error that more events do not reduce.

    The stations' own phase offsets cancel between opposite azimuths, but stay in full when the earthquakes all come
    from one side. And along a line of stations, a wave looks too fast whichever way it deviates.
    """
    influence: dict[tuple[float, int], dict[str, float]] = defaultdict(lambda: defaultdict(float))
    count: Counter[float] = Counter()
    oblique: dict[float, list[float]] = defaultdict(list)
    for one in observations:
        if one.fit:
            count[one.period_s] += 1
            oblique[one.period_s].append(one.fit.wavefront.direction_sigma_rad**2 / 2)
            for name, value in zip(one.event.station[one.used].tolist(), one.fit.influence.tolist(), strict=True):
                influence[one.period_s, one.row][name] += value
    errors = {}
    for (period, row), total in influence.items():
        offsets = np.array([residual_rad[name][row] for name in total])
        static_rad = max(_STATIC_RAD, float(np.sqrt(offsets @ offsets / max(len(offsets) - 3, 1))))
        # One event's own error holds this part already.
        unshared = np.sqrt(1 - 1 / count[period])
        static = static_rad * float(np.linalg.norm(list(total.values()))) / count[period]
        errors[period] = unshared * float(np.hypot(static, np.median(oblique[period])))
    return errors


def _dispersion(
    measurements: pd.DataFrame, period_s: np.ndarray, shared: dict[float, float], settings: CombineSettings
) -> pd.DataFrame:
    rows = []
    for period in period_s:
        at = measurements[measurements["period_s"] == period]
        plane, pairs = (_mean(at, prefix, shared.get(period, 0)) for prefix in ("", "two_station_"))
        # Both methods read the same phases, so the second adds no precision; but where they differ, the error grows.
        combined = (plane[0], float(np.hypot(plane[1], np.nan_to_num(plane[0] - pairs[0]) / 2)), plane[2])
        for method, (velocity, sigma, count) in {
            "two_station": pairs,
            "plane_wave": plane,
            "combined": combined,
        }.items():
            rows.append((method, period, velocity, sigma, count, _unusable(at, sigma / velocity, count, settings)))
    curve = pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)
    for _, own in curve[curve["reason"] == ""].groupby("method"):
        curve.loc[own.index[_spikes(own)], "reason"] = "it stands off the curve through its neighbours"
    curve = curve.assign(wave="rayleigh", mode=0, frequency_hz=1 / curve["period_s"], usable=curve["reason"] == "")
    first = ["method", "wave", "mode", "frequency_hz", "period_s", "velocity_m_s", "sigma_m_s", "usable"]
    return curve.sort_values(["method", "period_s"], ignore_index=True)[[*first, "n_events", "reason"]]


def _mean(at: pd.DataFrame, prefix: str, shared: float) -> tuple[float, float, int]:
    """Velocity, its error and the number of events. Slowness is averaged, since the phases are linear in it."""
    kept = at[(at["reason"] == "") & at[f"{prefix}velocity_m_s"].notna()]
    if kept.empty:
        return np.nan, np.nan, 0
    velocity, sigma = kept[f"{prefix}velocity_m_s"].to_numpy(), kept[f"{prefix}sigma_m_s"].to_numpy()
    mean = robust_mean(1 / velocity, sigma / velocity / np.median(velocity))
    relative = float(np.linalg.norm([mean.sigma / mean.value, shared, _MIN_RELATIVE_SIGMA]))
    return 1 / mean.value, relative / mean.value, int(np.count_nonzero(mean.share))


def _unusable(at: pd.DataFrame, relative_sigma: float, count: int, settings: CombineSettings) -> str:
    if at.empty:
        return "no event was measured"
    if not count:
        if (at["reason"] == "").any():
            return "no pair of neighbours gives a velocity"
        return Counter(at["reason"]).most_common(1)[0][0]
    if count < settings.min_events:
        return "fewer events than `combine.min_events`"
    if count < _MIN_SURVIVING_SHARE * (count + at["reason"].isin([AMBIGUOUS, IMPLAUSIBLE, SCATTERED]).sum()):
        return "most events with a clear signal failed here"
    return "the error exceeds `combine.max_sigma_percent`" if 100 * relative_sigma > settings.max_sigma_percent else ""


def _spikes(curve: pd.DataFrame) -> np.ndarray:
    """Points far off the line through their two neighbours, the worst of each run only."""
    x, y = np.log(curve["period_s"].to_numpy()), np.log(curve["velocity_m_s"].to_numpy())
    sigma = (curve["sigma_m_s"] / curve["velocity_m_s"]).to_numpy()
    before, after = x[1:-1] - x[:-2], x[2:] - x[1:-1]
    line = (y[:-2] * after + y[2:] * before) / (before + after)
    allowed = (
        _SPIKE_SIGMAS * np.maximum(sigma[1:-1], np.maximum(sigma[:-2], sigma[2:])) + _MAX_CURVATURE * before * after / 2
    )
    excess = np.zeros(len(x))
    excess[1:-1] = abs(y[1:-1] - line) / allowed
    return (excess > 1) & (excess >= np.roll(excess, 1)) & (excess >= np.roll(excess, -1))
