"""Earthquakes in continuous long-period records, by STA/LTA."""

from dataclasses import replace

import numpy as np

from seismake.signal._onsets.trigger import coincidences, sta_lta
from seismake.signal._spectral.filters import band_pass
from seismake.teleseismic._events.event import MIN_SITES, Gather, Origin, event_name, network_of
from seismake.teleseismic._events.settings import Trigger
from seismake.teleseismic._events.windows import AFTER_TRIGGER_S, BEFORE_TRIGGER_S

#: No wave that triggers crosses a network more slowly.
_MIN_VELOCITY_KM_S = 2.5
#: An earthquake triggers at least this share of the network, which local noise is not.
_MIN_SHARE = 0.3
#: Triggers this soon after one are later waves of the same earthquake, still well inside its window.
_DEAD_TIME_S = AFTER_TRIGGER_S - 900


def trigger_times_s(gather: Gather, settings: Trigger) -> np.ndarray:
    """When STA/LTA rises past its limit across the network: once for each earthquake."""
    onsets_s = []
    for samples in gather.samples[gather.fault == ""]:
        recorded = np.isfinite(samples)
        band_hz = 1 / settings.max_period_s, 1 / settings.min_period_s
        filtered = band_pass(np.where(recorded, samples, 0), gather.rate_hz, *band_hz, order=4)
        above = sta_lta(filtered, gather.rate_hz, settings.sta_s, settings.lta_s) > settings.ratio
        rises = np.flatnonzero(above[1:] & ~above[:-1]) + 1
        # After a gap, the long-term average is too low.
        lead = round(settings.lta_s * gather.rate_hz)
        onsets_s.append([rise / gather.rate_hz for rise in rises if recorded[max(rise - lead, 0) : rise].mean() > 0.8])
    aperture_km = network_of(Origin("", 0), gather.latitude, gather.longitude).separations_km().max()
    at_least = max(MIN_SITES, round(_MIN_SHARE * len(onsets_s)))
    times_s: list[float] = []
    for time_s in coincidences(onsets_s, aperture_km / _MIN_VELOCITY_KM_S + settings.sta_s, at_least):
        if not times_s or time_s - times_s[-1] > _DEAD_TIME_S:
            times_s.append(time_s)
    return gather.start_s + np.array(times_s)


def triggered_events(gather: Gather, settings: Trigger, start_s: float, end_s: float) -> list[tuple[Gather, Origin]]:
    """The records of each earthquake that triggers from `start_s` up to `end_s`, and an origin that holds the time."""
    times_s = [float(time_s) for time_s in trigger_times_s(gather, settings) if start_s <= time_s < end_s]
    return [(_around(gather, time_s), Origin(event_name(time_s), time_s)) for time_s in times_s]


def _around(gather: Gather, time_s: float) -> Gather:
    first = max(round((time_s - BEFORE_TRIGGER_S - gather.start_s) * gather.rate_hz), 0)
    count = round((BEFORE_TRIGGER_S + AFTER_TRIGGER_S) * gather.rate_hz)
    samples = gather.samples[:, first : first + count]
    return replace(gather, start_s=gather.start_s + first / gather.rate_hz, samples=samples)
