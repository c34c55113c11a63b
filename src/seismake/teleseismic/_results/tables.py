"""Tables of what each event, pair and triangle gave, with the reason for whatever was rejected."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from seismake._stats.angles import circular_mean_rad
from seismake._stats.robust import robust_mean
from seismake.teleseismic._events.event import Measurement, Origin, RejectedEvent, network_of
from seismake.teleseismic._events.settings import MeasureSettings
from seismake.teleseismic._phase.pairs import Pairs, pair_velocities, triangle_error_bound, triangle_velocities
from seismake.teleseismic._phase.period_fit import Fit
from seismake.teleseismic._phase.wavefront import DEVIATION_SIGMA_RAD, Wavefront, slowness_along
from seismake.teleseismic._results.network import Observation

#: A direction is reported as measured when the stations have at least halved what was known of it beforehand.
_MEASURED_DIRECTION_RAD = DEVIATION_SIGMA_RAD / 2
#: A row of evenly spaced stations is this many times as long as their rms distance from its middle.
_WIDTH_OVER_RADIUS = 12**0.5
#: Near the source, the S wave and the overtones reach into the window. They travel at the upper mantle's Vs.
_S_WAVE_KM_S = 4.5
#: With a sixth of the fundamental mode's amplitude and a slowness lower by a quarter, they change the velocity by up
#: to this share.
_S_WAVE_ERROR = 0.04
_MEASURED = [
    "period_s",
    "velocity_m_s",
    "sigma_m_s",
    "two_station_velocity_m_s",
    "two_station_sigma_m_s",
    "great_circle_velocity_m_s",
    "group_velocity_m_s",
    "back_azimuth_deg",
    "great_circle_deg",
    "back_azimuth_sigma_deg",
    "scatter_rad",
    "snr",
]
_EVENT_COLUMNS = [*Origin._fields, "distance_km", "great_circle_deg", "n_periods", "status"]
_PAIR_COLUMNS = ["event_id", "period_s", "first", "second", "path_difference_km", "velocity_m_s", "sigma_m_s", "reason"]
_TRIANGLE_NUMBERS = ["latitude", "longitude", "period_s", "velocity_m_s", "sigma_m_s", "error_bound_m_s"]


def measurement_tables(
    observations: Sequence[Observation], settings: MeasureSettings
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each event and period, and a row for each pair of neighbours at the periods that were kept."""
    rows, pair_columns = [], []
    for one in observations:
        row = _seen(one)
        if one.fit:
            snr, limit = one.event.snr[one.row, one.used], settings.quality.max_event_sigma_percent / 100
            pairs = pair_velocities(one.network, one.fit, snr, settings.plausible_km_s(one.period_s), limit)
            row |= _measured(one, one.fit, pairs, settings.quality.event_error_percent / 100)
            pair_columns.append(_pair_columns(one, pairs))
        rows.append(row)
    measurements = pd.DataFrame(rows, columns=["event_id", *_MEASURED, "n_stations", "reason"])
    columns = {
        name: np.concatenate([part[i] for part in pair_columns] or [np.empty(0)])
        for i, name in enumerate(_PAIR_COLUMNS)
    }
    return measurements.astype(dict.fromkeys(_MEASURED, float)), pd.DataFrame(columns)


def _seen(one: Observation) -> dict[str, object]:
    """What is known even of a rejected period."""
    event, network = one.event, one.network
    snr, travel_s = event.snr[one.row], event.group_time_s[one.row] - event.origin.time_s
    return {
        "event_id": event.origin.event_id,
        "period_s": one.period_s,
        "velocity_m_s": 1000 / event.fronts[one.row].slowness_s_km,
        "group_velocity_m_s": 1000 * network.distance_km / travel_s if event.origin.located else np.nan,
        "great_circle_deg": np.degrees(network.great_circle_rad),
        "scatter_rad": event.fronts[one.row].scatter_rad,
        "snr": np.nanmedian(snr) if np.isfinite(snr).any() else np.nan,
        "n_stations": len(one.used),
        "reason": one.reason,
    }


def _measured(one: Observation, fit: Fit, pairs: Pairs, event_error: float) -> dict[str, object]:
    wavefront, network = fit.wavefront, one.network
    wavefield_error = _wavefield_error(one, wavefront, event_error)
    relative_sigma = np.hypot(wavefront.relative_sigma, wavefield_error)
    velocity_m_s = 1000 / wavefront.slowness_s_km
    row = {
        "velocity_m_s": velocity_m_s,
        "sigma_m_s": relative_sigma * velocity_m_s,
        "scatter_rad": wavefront.scatter_rad,
    }
    if wavefront.direction_sigma_rad < _MEASURED_DIRECTION_RAD or not one.event.origin.located:
        row["back_azimuth_deg"] = np.degrees(wavefront.back_azimuth_rad)
        # Other waves move the slowness vector sideways as much as lengthways.
        row["back_azimuth_sigma_deg"] = np.degrees(np.hypot(wavefront.direction_sigma_rad, wavefield_error))
    if one.event.origin.located:
        slowness = slowness_along(network, fit.phase_rad, one.period_s, network.great_circle_rad)
        row["great_circle_velocity_m_s"] = 1000 / slowness
    if (kept := pairs.reason == "").any():
        mean = robust_mean(1 / pairs.velocity_km_s[kept], pairs.relative_sigma[kept] * wavefront.slowness_s_km)
        row["two_station_velocity_m_s"] = 1000 / mean.value
        row["two_station_sigma_m_s"] = 1000 / mean.value * max(relative_sigma, mean.sigma / mean.value)
    return dict(row)


def _wavefield_error(one: Observation, wavefront: Wavefront, event_error: float) -> float:
    """The relative error from other waves in the window, which the stations' agreement does not reveal."""
    # A network less than a wavelength wide cannot tell a scattered wave from the direct one.
    wavelengths = _WIDTH_OVER_RADIUS * one.network.radius_km * wavefront.wavenumber_rad_km / (2 * np.pi)
    scattered = event_error * (1 + 1 / (1 + wavelengths**2))
    event = one.event
    after_s_wave_s = event.group_time_s[one.row] - event.origin.time_s - one.network.distance_km / _S_WAVE_KM_S
    overlap = np.nan_to_num(np.exp(-0.5 * (after_s_wave_s / event.window_s[one.row]) ** 2))
    return float(np.hypot(scattered, _S_WAVE_ERROR * overlap))


def _pair_columns(one: Observation, pairs: Pairs) -> list[np.ndarray]:
    names, count = one.event.station[one.used].astype(object), len(pairs.first)
    # A pair across the path gives a number without meaning.
    velocity_m_s = np.where(pairs.relative_sigma < 1, 1000 * pairs.velocity_km_s, np.nan)
    return [
        np.full(count, one.event.origin.event_id, object),
        np.full(count, one.period_s),
        names[pairs.first],
        names[pairs.second],
        pairs.path_km,
        velocity_m_s,
        abs(velocity_m_s) * pairs.relative_sigma,
        pairs.reason,
    ]


def triangle_table(
    observations: Sequence[Observation], stations: pd.DataFrame, settings: MeasureSettings, timing_error_s: float
) -> pd.DataFrame:
    """Each triangle's median velocity over the events at each period, with the bound that a timing error sets."""
    found = defaultdict(list)
    for one in observations:
        if one.fit:
            corners, velocity_km_s = triangle_velocities(one.network, one.fit.phase_rad, one.fit.wavefront)
            low, high = settings.plausible_km_s(one.period_s)
            for names, velocity in zip(one.event.station[one.used][corners].tolist(), velocity_km_s, strict=True):
                if low <= velocity <= high:
                    found[tuple(sorted(names))].append((one.period_s, velocity))
    places, rows = stations.set_index("station"), []
    for names in sorted(found):
        latitude, longitude = places.loc[list(names), ["latitude", "longitude"]].to_numpy().T
        triangle = network_of(Origin("", 0), latitude, longitude)
        bound_s_km = float(triangle_error_bound(triangle.x_km, triangle.y_km, 1.0, timing_error_s))
        centre = latitude.mean(), np.degrees(circular_mean_rad(np.radians(longitude)))
        period_s, velocity_km_s = np.array(found[names]).T
        for period in np.unique(period_s):
            values = velocity_km_s[period_s == period]
            median = np.median(values)
            sigma = values.std(ddof=1) * np.sqrt(np.pi / 2 / len(values)) if len(values) > 2 else np.nan
            rows.append(
                (*names, *centre, period, *1000 * np.array([median, sigma, median**2 * bound_s_km]), len(values))
            )
    table = pd.DataFrame(rows, columns=["first", "second", "third", *_TRIANGLE_NUMBERS, "n_events"])
    return table.astype(dict.fromkeys(_TRIANGLE_NUMBERS, float) | {"n_events": int})


def event_table(
    events: Sequence[Measurement], rejected: Sequence[RejectedEvent], measurements: pd.DataFrame
) -> pd.DataFrame:
    """Each event with the number of periods it gave; its status is `used`, or the commonest reason why it gave none."""
    reasons = {event_id: Counter(group) for event_id, group in measurements.groupby("event_id")["reason"]}
    rows = [(*event.origin, event.distance_km, event.great_circle_deg, 0, event.status) for event in rejected]
    for event in events:
        network, own = network_of(event.origin, event.latitude, event.longitude), reasons[event.origin.event_id]
        status = "used" if own[""] else own.most_common(1)[0][0]
        rows.append((*event.origin, network.distance_km, np.degrees(network.great_circle_rad), own[""], status))
    return pd.DataFrame(rows, columns=_EVENT_COLUMNS).sort_values(["time_s", "event_id"], ignore_index=True)
