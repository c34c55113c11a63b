"""Raw vertical records to ground velocity on one time grid."""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from seismake.signal._quality.clipping import clipped_samples
from seismake.signal._quality.filled_gaps import live_parts
from seismake.signal._records.conversion import convert
from seismake.signal._records.record import Record, merge
from seismake.signal._records.resample import PASSBAND, put_on_grid, resample
from seismake.signal._records.response import Response
from seismake.teleseismic._events.event import MIN_SITES, Channel, Gather
from seismake.teleseismic._events.settings import Periods
from seismake.teleseismic._phase.reference import UNWRAP_FROM_S

#: The widest filter reaches 1.7 times its centre frequency, so this many samples to the shortest period hold it.
_SAMPLES_PER_PERIOD = 5
#: The taper at each end of a fragment. A longer one leaks less at long periods, but spoils more beside each gap.
_TAPER_S = 40.0
#: A straight line across a gap shorter than this share of the shortest period changes no phase.
_MAX_BRIDGED_SHARE = 0.25
#: Periods up to this many times the longest that is measured pass untouched, since its filter reaches about as far.
_LONG_MARGIN = 2.5
#: A transient that clips a record for less than this in all is lost in a long-period wave.
_MAX_CLIPPED_S = 2.0
#: A constant segment this long may be a gap that was filled: the microseisms would have moved a live record.
_MIN_FILLED_S = 10.0
#: At a slow rate it must also have this many samples, since a few can be equal by chance.
_MIN_FILLED_SAMPLES = 10
#: And the record must jump into it by this share of its range, which a quiet, coarsely digitised one does not.
_MIN_FILLED_JUMP = 1e-3
_NO_RECORD = "no record at this time"
NO_RESPONSE = "no instrument response, while most stations have one"


def working_rate_hz(periods: Periods) -> float:
    """The sampling rate of the analysis: a power of two."""
    return 2.0 ** math.ceil(math.log2(_SAMPLES_PER_PERIOD / periods.min_s))


def prepare(
    records: Iterable[Record],
    channels: Sequence[Channel],
    start_s: float,
    end_s: float,
    periods: Periods | None = None,
) -> Gather:
    """Remove offset, drift and each instrument's response, and put the records on one time grid.

    Phases can be compared only if all records or none are corrected. So when most channels have a response the rest
    are left out, and otherwise all stay in counts.

    Parameters
    ----------
    records
        Vertical records in counts, at any rates. Each channel's fragments must follow one another.
    channels
        The channels to keep, with their positions and responses.
    start_s
        The start of the grid, in seconds since 1970-01-01 UTC.
    end_s
        The end of the grid, likewise.
    periods
        The periods that will be measured, in s. They set the grid's rate, and the band that is kept.

    Returns
    -------
    A gather for `measure_event`. Its `samples[channel, time]` are NaN in gaps, and are ground velocity in m/s if
    `corrected`. `fault` says for each channel why it is left out, and is empty for a usable one.

    Examples
    --------
    >>> from seismake.signal import Record
    >>> from seismake.signal._records.response import Response
    >>> late_s = np.arange(3000) - 1500  # a wave packet of 20 s that peaks at 1 µm/s
    >>> counts = 600 * np.cos(2 * np.pi * late_s / 20) * np.exp(-((late_s / 60) ** 2))
    >>> channel = Channel("XX.IWA..LHZ", 35.17, 138.63, Response.seismometer(120, 0.707, 6e8))
    >>> gather = prepare([Record(channel.id, 0, 1, counts)], [channel], 0, 3000)
    >>> gather.rate_hz, round(1e6 * float(np.nanmax(gather.samples)), 1)
    (0.5, 1.0)
    """
    periods = periods or Periods()
    rate_hz = working_rate_hz(periods)
    first = math.floor(start_s * rate_hz)
    known = sum(channel.response is not None for channel in channels)
    corrected = known >= max(min(MIN_SITES, len(channels)), len(channels) / 2)
    row_of = {channel.id: row for row, channel in enumerate(channels)}
    samples = np.full((len(channels), math.ceil(end_s * rate_hz) - first), np.nan)
    fault = [_NO_RECORD] * len(channels)
    for channel_id, fragments in itertools.groupby(records, lambda record: record.id):
        if (row := row_of.get(channel_id)) is None:
            continue
        response = channels[row].response if corrected else None
        live = merge(part for record in fragments for part in _live_parts(record.cut(start_s, end_s)))
        parts = _bridged(live, _MAX_BRIDGED_SHARE * periods.min_s)
        fault[row] = NO_RESPONSE if corrected and not response else _fault(parts, periods)
        for part in parts if not fault[row] else []:
            put_on_grid(samples[row], _ground_motion(part, response, rate_hz, periods), first / rate_hz)
    return Gather(
        station=np.array([channel.id for channel in channels], str),
        latitude=np.array([channel.latitude for channel in channels]),
        longitude=np.array([channel.longitude for channel in channels]),
        start_s=first / rate_hz,
        rate_hz=rate_hz,
        samples=samples,
        fault=np.array(fault, str),
        corrected=corrected,
    )


def _bridged(parts: list[Record], longest_s: float) -> list[Record]:
    """Fragments joined across short gaps, and without those too short to taper."""
    joined: list[Record] = []
    for part in parts:
        last = joined[-1] if joined else None
        missing = (part.start_s - last.end_s) * part.rate_hz if last else math.inf
        if last and last.rate_hz == part.rate_hz and 0 < missing <= longest_s * part.rate_hz:
            bridge = np.linspace(float(last.samples[-1]), float(part.samples[0]), round(missing) + 2)[1:-1]
            # Off the grid by a part of a sample, the rest is late by that much: nothing, unless samples are far apart.
            if abs(missing - round(missing)) / part.rate_hz < 0.05:
                joined[-1] = replace(last, samples=np.concatenate([last.samples, bridge, part.samples]))
                continue
        joined.append(part)
    return [part for part in joined if part.end_s - part.start_s > 2 * _TAPER_S]


def _fault(parts: list[Record], periods: Periods) -> str:
    if not parts:
        return _NO_RECORD
    if all(part.samples.min() == part.samples.max() for part in parts):
        return "the record is flat"
    if min(part.rate_hz for part in parts) * PASSBAND < 1 / periods.min_s:
        return "sampled too slowly for the shortest period"
    if sum(len(clipped_samples(part.samples)) / part.rate_hz for part in parts) > _MAX_CLIPPED_S:
        return "the record is clipped"
    return ""


def _ground_motion(part: Record, response: Response | None, rate_hz: float, periods: Periods) -> Record:
    slow = resample(replace(part, samples=part.samples.astype(float)), rate_hz)
    low_hz = 1 / (_LONG_MARGIN * max(periods.max_s, UNWRAP_FROM_S))
    # Resampling has already closed the band's upper end, so those corners lie beyond the Nyquist frequency.
    return convert(slow, response, "velocity", _TAPER_S, (low_hz / 2, low_hz, rate_hz, 2 * rate_hz))


def _live_parts(record: Record) -> list[Record]:
    """Without the gaps that were filled, as SAC files need."""
    return live_parts(record, max(math.ceil(_MIN_FILLED_S * record.rate_hz), _MIN_FILLED_SAMPLES), _MIN_FILLED_JUMP)
