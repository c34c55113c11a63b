"""The study's dispersion curve and its tables, from the measurements of its events."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from seismake._core.findings import Finding, returns_findings
from seismake.teleseismic._events.event import Measurement, RejectedEvent
from seismake.teleseismic._events.settings import MeasureSettings
from seismake.teleseismic._phase.period_fit import AMBIGUOUS, IMPLAUSIBLE, SCATTERED
from seismake.teleseismic._results import network as _study
from seismake.teleseismic._results import tables as _tables
from seismake.teleseismic._results.average import robust_mean
from seismake.teleseismic._results.findings import warn_of_curve, warn_of_stations
from seismake.teleseismic._results.network import Crossing
from seismake.teleseismic._settings import CombineSettings

#: Anisotropy and uneven coverage keep any number of events from doing better than this.
_FLOOR = 0.003
#: Phase errors of sound instruments and their sites, which every event shares.
_STATIC_RAD = 0.02
#: When fewer than this share of the clear waves gave a velocity, those that did may have passed by chance.
_MIN_SURVIVING_SHARE = 0.25
#: A point this many standard deviations from the line through its neighbours is no part of a smooth curve.
_SPIKE_SIGMAS = 4.0
#: The most that a real curve bends: d² ln c / d(ln T)².
_MAX_BEND = 0.5
_MIN_EVENTS_FOR_OFFSETS = 3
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
        return rows[columns].assign(
            deviation_deg=(rows["back_azimuth_deg"] - rows["great_circle_deg"] + 180) % 360 - 180
        )


@returns_findings
def combine_events(
    events: Sequence[Measurement], settings: MeasureSettings | None = None, combine: CombineSettings | None = None
) -> NetworkResult:
    """Leave out stations that are bad throughout, and average the events' velocities robustly at each period."""
    return network_result(events, [], settings or MeasureSettings(), combine or CombineSettings())


def network_result(
    events: Sequence[Measurement],
    rejected: Sequence[RejectedEvent],
    settings: MeasureSettings,
    combine: CombineSettings,
) -> NetworkResult:
    """`combine_events`, with the events that were never measured in the table of events and in the findings."""
    period_s, stations = settings.periods.values_s(), _study.station_positions(events)
    condemned = _study.often_faulty(events)
    crossings = _study.crossings_of(events, settings, condemned)
    residual_rad = _study.mean_residuals(crossings, stations, period_s)
    uses = _study.station_uses(crossings, condemned)
    if len(events) >= _MIN_EVENTS_FOR_OFFSETS:
        # A station that was left out now and then has its faulty events in its mean.
        clean = ~stations["station"].isin(uses["station"][uses["reason"].str.startswith(_study.LASTING_FAULTS)])
        lasting = _study.lasting_offsets(stations, period_s, np.where(clean, residual_rad, np.nan), settings)
        if lasting:
            condemned |= lasting
            crossings = _study.crossings_of(events, settings, condemned)
            residual_rad = _study.mean_residuals(crossings, stations, period_s)
            uses = _study.station_uses(crossings, condemned)
    measurements, pairs = _tables.measurement_tables(crossings, settings)
    shared = _shared_errors(crossings, dict(zip(stations["station"], residual_rad.T, strict=True)))
    result = NetworkResult(
        dispersion=_dispersion(measurements, period_s, shared, combine),
        measurements=measurements,
        pairs=pairs,
        triangles=_tables.triangle_table(crossings, stations, settings, combine.timing_error_s),
        stations=_study.station_table(stations, uses),
        station_events=uses,
        events=_tables.event_table(events, rejected, measurements),
        residual_rad=residual_rad,
        uncorrected_share=sum(not event.corrected for event in events) / max(len(events), 1),
    )
    warn_of_curve(result.dispersion, result.events, settings.quality.event_error_percent)
    warn_of_stations(result.stations, result.uncorrected_share)
    return result


def _shared_errors(crossings: Sequence[Crossing], residual_rad: dict[str, np.ndarray]) -> dict[float, float]:
    """At each period, the relative error that more events do not reduce.

    The stations' own phase offsets cancel between opposite azimuths, but stay in full when the earthquakes all come
    from one side. And along a line of stations, a wave looks too fast whichever way it is turned.
    """
    influence: dict[tuple[float, int], dict[str, float]] = defaultdict(lambda: defaultdict(float))
    count: Counter[float] = Counter()
    oblique: dict[float, list[float]] = defaultdict(list)
    for one in crossings:
        if one.fit:
            count[one.period_s] += 1
            oblique[one.period_s].append(one.fit.front.direction_sigma_rad**2 / 2)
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
        # Both methods read the same phases, so the second adds no precision; but where they differ, it adds doubt.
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
    relative = float(np.linalg.norm([mean.sigma / mean.value, shared, _FLOOR]))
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
        _SPIKE_SIGMAS * np.maximum(sigma[1:-1], np.maximum(sigma[:-2], sigma[2:])) + _MAX_BEND * before * after / 2
    )
    excess = np.zeros(len(x))
    excess[1:-1] = abs(y[1:-1] - line) / allowed
    return (excess > 1) & (excess >= np.roll(excess, 1)) & (excess >= np.roll(excess, -1))
