"""One event's channels on one time grid, as if one instrument had recorded them all."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from seismake.borehole._settings import EventSettings
from seismake.signal._quality.clipping import last_clipped
from seismake.signal._quality.spikes import without_spikes
from seismake.signal._records.conversion import convert
from seismake.signal._records.record import Record, component, sensor
from seismake.signal._records.resample import resample
from seismake.signal._records.response import Quantity, Response
from seismake.signal._spectral.filters import band_pass

_UNITS: dict[Quantity, str] = {"acceleration": "m s-2", "velocity": "m s-1", "displacement": "m"}
_USUAL_AZIMUTHS_DEG = {"N": 0.0, "1": 0.0, "E": 90.0, "2": 90.0}
#: Samples closer than this share of their interval are taken to be simultaneous: under 1° of phase at any frequency.
_MAX_OFFSET_SAMPLES = 0.005
#: A shorter fragment is too short to filter and to find an earthquake in.
_MIN_FRAGMENT_SAMPLES = 64
#: At each end of a record whose response is changed: little, as the noise before the earthquake is measured there.
_TAPERED_SHARE = 0.01
#: A rule of thumb: a steeper filter removes more of the microseisms, but rings for longer.
HIGH_PASS_ORDER = 4


@dataclass(frozen=True, eq=False)
class Channel:
    """A raw record from a depth below the ground.

    Parameters
    ----------
    record
        The samples, in counts or any other unit that all channels share.
    depth_m
        The sensor's depth below the ground, in metres.
    azimuth_deg
        The direction of a horizontal in degrees clockwise from north, if it is not what its code says.
    response
        The instrument's response. Responses are used only if every channel of an event has one.

    Examples
    --------
    >>> import numpy as np
    >>> from seismake.signal import Record
    >>> channel = Channel(Record("XX.WELL.01.HH1", 0, 100, np.zeros(6000)), depth_m=50, azimuth_deg=37)
    >>> channel.record.end_s
    60.0
    """

    record: Record
    depth_m: float
    azimuth_deg: float | None = None
    response: Response | None = None


@dataclass(frozen=True, eq=False)
class Trace:
    """A channel on the event's grid: zero outside `first` to `last`, and clipped up to `clipped_until` (or 0).

    `filtered` has lost the microseisms; `azimuth_deg` is NaN for a vertical.
    """

    id: str
    depth_m: float
    azimuth_deg: float
    first: int
    last: int
    clipped_until: int
    samples: np.ndarray
    filtered: np.ndarray

    @property
    def component(self) -> str:
        """`horizontal` or `vertical`."""
        return "vertical" if math.isnan(self.azimuth_deg) else "horizontal"


@dataclass(frozen=True, eq=False)
class Gather:
    """The traces of an event. `unit` is empty where they are in the records' own units."""

    start_s: float
    rate_hz: float
    unit: str
    traces: list[Trace]

    def index(self, time_s: float) -> int:
        """The sample nearest to a time."""
        return round((time_s - self.start_s) * self.rate_hz)

    def time_s(self, index: int) -> float:
        """The time of a sample."""
        return self.start_s + index / self.rate_hz


def gather(channels: Iterable[Channel], settings: EventSettings) -> Gather | None:
    """Put one sensor per depth on the grid of the slowest channel; None if nothing is long enough."""
    chosen = _one_sensor_per_depth(_strongest_fragments(channels))
    chosen = [replace(channel, record=without_spikes(channel.record)) for channel in chosen]
    if not chosen:
        return None
    slowest = min((channel.record for channel in chosen), key=lambda record: record.rate_hz)
    rate_hz = slowest.rate_hz
    early = math.ceil((slowest.start_s - min(channel.record.start_s for channel in chosen)) * rate_hz)
    start_s = slowest.start_s - early / rate_hz
    count = math.ceil((max(channel.record.end_s for channel in chosen) - start_s) * rate_hz) + 1
    model = chosen[0].response if all(channel.response for channel in chosen) else None
    quantity, sensitivity = _flat_part(model, rate_hz) if model else (None, 1.0)
    traces = []
    for channel in chosen:
        record = _on_grid(channel.record, start_s, rate_hz)
        first = round(record.start_s * rate_hz)
        inside = record.samples[: count - first] - record.samples.mean()
        if model and channel.response:
            inside = _as_recorded_by(model, replace(record, samples=inside), channel.response) / sensitivity
        samples, filtered = np.zeros((2, count))
        samples[first : first + len(inside)] = inside
        filtered[first : first + len(inside)] = band_pass(inside, rate_hz, settings.high_pass_hz, None, HIGH_PASS_ORDER)
        clip = last_clipped(channel.record.samples, settings.clip_level)
        clipped_until = 0 if clip is None else first + math.ceil((clip + 1) * rate_hz / channel.record.rate_hz)
        span = first, first + len(inside), clipped_until
        traces.append(Trace(record.id, channel.depth_m, _azimuth_deg(channel), *span, samples, filtered))
    return Gather(start_s, rate_hz, _UNITS[quantity] if quantity else "", traces)


def _strongest_fragments(channels: Iterable[Channel]) -> list[Channel]:
    """Of a channel with gaps, the part that holds the most of the earthquake; top first."""
    fragments = defaultdict(list)
    for channel in channels:
        if component(channel.record.id) and len(channel.record.samples) >= _MIN_FRAGMENT_SAMPLES:
            fragments[channel.record.id].append(channel)
    best = [
        max(own, key=lambda part: part.record.samples.var() * len(part.record.samples)) if len(own) > 1 else own[0]
        for own in fragments.values()
    ]
    return sorted(best, key=lambda channel: (channel.depth_m, channel.record.id))


def _one_sensor_per_depth(channels: Sequence[Channel]) -> list[Channel]:
    """Where instruments share a depth, keep the kind that is at the most depths, and then the fastest."""
    depths_of_kind = defaultdict(set)
    for channel in channels:
        depths_of_kind[_kind(channel)].add(channel.depth_m)
    ranked = sorted(channels, key=lambda channel: (-len(depths_of_kind[_kind(channel)]), -channel.record.rate_hz))
    kept = {channel.depth_m: sensor(channel.record.id) for channel in reversed(ranked)}
    return [channel for channel in channels if kept[channel.depth_m] == sensor(channel.record.id)]


def _kind(channel: Channel) -> str:
    return sensor(channel.record.id).rpartition(".")[2]


def _azimuth_deg(channel: Channel) -> float:
    usual_deg = _USUAL_AZIMUTHS_DEG.get(component(channel.record.id), math.nan)
    return usual_deg if channel.azimuth_deg is None or math.isnan(usual_deg) else channel.azimuth_deg


def _on_grid(record: Record, start_s: float, rate_hz: float) -> Record:
    """The record with its time counted from the start of a grid, and its samples on that grid."""
    record = replace(record, start_s=record.start_s - start_s, samples=record.samples.astype(float))
    offset = record.start_s * rate_hz
    drift = len(record.samples) * abs(record.rate_hz / rate_hz - 1)
    return record if abs(offset - round(offset)) + drift < _MAX_OFFSET_SAMPLES else resample(record, rate_hz)


def _flat_part(response: Response, rate_hz: float) -> tuple[Quantity, float]:
    """The quantity in which an instrument is flat in the middle of its band, and its counts per unit there."""
    gains = {quantity: abs(response.at(np.array([0.05, 0.1, 0.2]) * rate_hz, quantity)) for quantity in _UNITS}
    quantity = min(gains, key=lambda name: abs(math.log(gains[name][0] / gains[name][2])))
    return quantity, float(gains[quantity][1])


def _as_recorded_by(model: Response, record: Record, own: Response) -> np.ndarray:
    """The counts that another instrument would have given. Unlike ground motion, they need no filter to be stable."""
    if own[1:] == model[1:]:
        return record.samples * (model.gain / own.gain)
    return convert(record, own, model, _TAPERED_SHARE * (record.end_s - record.start_s)).samples
