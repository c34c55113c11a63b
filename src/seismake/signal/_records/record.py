"""A segment of one channel's samples, and what a channel's code says about it."""

import functools
import itertools
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from seismake._stats.runs import true_runs

#: Fragments whose samples are further apart than this share of a sample are not on one time grid.
_GRID_TOLERANCE = 0.1
#: The location code that stands for "none" in metadata, where an empty one stands for "any".
NO_LOCATION = "--"
#: Scattering shares out an S wave's motion, so no sound horizontal has this many times less than another component.
MAX_COMPONENT_RATIO = 10.0
_NAMED_DIRECTIONS = {"UD": "Z", "NS": "N", "EW": "E"}
_LAST_LETTERS = {"Z": "Z", "U": "Z", "V": "Z", "3": "Z", "N": "N", "Y": "N", "E": "E", "X": "E", "1": "1", "2": "2"}


@dataclass(frozen=True, eq=False)
class Record:
    """One channel's samples, without a gap.

    Parameters
    ----------
    id
        The channel, as `NET.STA.LOC.CHA`.
    start_s
        The time of the first sample, in seconds since 1970-01-01 UTC.
    rate_hz
        Samples per second.
    samples
        In counts or any other unit, as a one-dimensional array.

    Examples
    --------
    >>> Record("XX.A..HHZ", start_s=60.0, rate_hz=100.0, samples=np.zeros(500)).end_s
    65.0
    """

    id: str
    start_s: float
    rate_hz: float
    samples: np.ndarray

    @property
    def end_s(self) -> float:
        """One sample interval after the last sample."""
        return self.start_s + len(self.samples) / self.rate_hz

    def cut(self, start_s: float, end_s: float) -> "Record":
        """Part of the record, as a view of the same samples; there may be none.

        Parameters
        ----------
        start_s, end_s
            In seconds since 1970-01-01 UTC. A sample at `end_s` is left out.

        Examples
        --------
        >>> Record("XX.A..HHZ", 0.0, 2.0, np.arange(10)).cut(1.0, 3.0).samples.tolist()
        [2, 3, 4, 5]
        """
        first, last = self._index(start_s), self._index(end_s)
        return Record(self.id, self.start_s + first / self.rate_hz, self.rate_hz, self.samples[first:last])

    def _index(self, time_s: float) -> int:
        # The allowance keeps rounding from dropping a sample that lies on the cut.
        return math.ceil(min(max((time_s - self.start_s) * self.rate_hz - 1e-3, 0), len(self.samples)))


@functools.lru_cache(maxsize=1024)
def _split_channel(channel: str) -> tuple[str, str]:
    """A channel code with `?` for its direction, and that direction."""
    if named := re.search("UD|NS|EW", channel.upper()):
        return f"{channel[: named.start()]}?{channel[named.end() :]}", _NAMED_DIRECTIONS[named.group()]
    # SEED's second letter tells the instrument; these are pressure, temperature, mass position and the like.
    if len(channel) == 3 and channel[1].upper() in "ABCDEFIKMOQRSTUVWY":
        return channel, ""
    return f"{channel[:-1]}?", _LAST_LETTERS.get(channel[-1:].upper(), "") if channel else "Z"


def component(channel_id: str) -> str:
    """`Z`, `N`, `E`, `1` or `2`; empty for a channel that is not ground motion. No code at all means vertical.

    >>> [component(code) for code in ("UT.STN11..BHZ", "BO.FKSH1..EW1", "..00.HH2", "U", "XX.A..BDF")]
    ['Z', 'E', '2', 'Z', '']
    """
    return _split_channel(channel_id.rpartition(".")[2])[1]


def direction_letter(channel_id: str) -> str:
    """The letter of a code that names its direction, whatever it is taken to mean.

    >>> [direction_letter(code) for code in ("XX.A..HHW", "XX.A..DP3", "BO.FKSH1..UD1")]
    ['W', '3', 'Z']
    """
    return channel_id[-1].upper() if sensor(channel_id).endswith("?") else component(channel_id)


def with_component(channel_id: str, letter: str) -> str:
    """The id of another component of a channel's or a sensor's instrument.

    >>> with_component("XX.A..DP1", "Z"), with_component("BO.FKSH1..EW1", "Z")
    ('XX.A..DPZ', 'BO.FKSH1..UD1')
    """
    name = channel_id if "?" in channel_id.rpartition(".")[2] else sensor(channel_id)
    before, _, after = name.rpartition("?")
    return before + ({"Z": "UD", "N": "NS", "1": "NS", "E": "EW", "2": "EW"}[letter] if after else letter) + after


def location_code(text: str) -> str:
    """A location code for comparing: in capitals, and with the zero that a spreadsheet drops from `00` or `01`."""
    return text.zfill(2) if text.isdigit() else text.upper()


def sensor(channel_id: str) -> str:
    """The id that the components of one instrument share.

    >>> sensor("UT.STN11..BHZ"), sensor("BO.FKSH1..EW1")
    ('UT.STN11..BH?', 'BO.FKSH1..?1')
    """
    site, dot, channel = channel_id.rpartition(".")
    return site + dot + _split_channel(channel)[0]


def station(channel_id: str) -> str:
    """The station code in a channel's or a sensor's id."""
    return channel_id.split(".")[1]


def is_accelerometer(channel_id: str) -> bool:
    """Whether a channel's or a sensor's SEED code says so. Older archives have G or L where SEED now has N.

    >>> [is_accelerometer(code) for code in ("XX.A..HNZ", "XX.A..HL?", "XX.A..HHZ", "BO.FKSH1..NS1")]
    [True, True, False, False]
    """
    code = channel_id.rpartition(".")[2].upper()
    return len(code) == 3 and code[1] in "NGL" and _split_channel(code)[0].endswith("?")


def merge(records: Iterable[Record]) -> list[Record]:
    """Join fragments and drop what is there twice; where they overlap, the earlier start wins.

    The result is sorted by channel and time, and no two records of a channel overlap. Fragments stay apart at a gap,
    a change of rate, a jump of the clock or a NaN.
    """
    parts = [part for record in records for part in _finite_parts(record)]
    parts.sort(key=lambda part: (part.id, part.start_s, -len(part.samples), part.rate_hz))
    return [joined for _, group in itertools.groupby(parts, lambda part: part.id) for joined in _join(group)]


def weighted_sum(terms: Sequence[tuple[float, list[Record]]]) -> list[Record]:
    """The sum of channels of one recorder, each as its weight and its merged records, where all have samples.

    >>> one, other = Record("XX.A..HHU", 0.0, 1.0, np.arange(4)), Record("XX.A..HHV", 1.0, 1.0, np.ones(5))
    >>> [(part.start_s, part.samples.tolist()) for part in weighted_sum([(-1, [one]), (0.5, [other])])]
    [(1.0, [-0.5, -1.5, -2.5])]
    """
    (weight, total), *others = terms
    if weight != 1 or others:
        # A vertical that is only turned over stays in whole counts, in which clipping is plain.
        factor = np.int32(-1) if weight == -1 and not others else np.float64(weight)
        total = [replace(record, samples=record.samples * factor) for record in total]
    for weight, records in others:
        total = [both for one in total for other in records if (both := _add(one, weight, other))]
    return total


def _add(one: Record, weight: float, other: Record) -> Record | None:
    lag = round((other.start_s - one.start_s) * one.rate_hz)
    first, last = max(lag, 0), min(len(one.samples), lag + len(other.samples))
    if first >= last or not math.isclose(one.rate_hz, other.rate_hz, rel_tol=1e-9):
        return None
    samples = one.samples[first:last] + weight * other.samples[first - lag : last - lag]
    return replace(one, start_s=one.start_s + first / one.rate_hz, samples=samples)


def _finite_parts(record: Record) -> list[Record]:
    samples = record.samples
    if samples.dtype.kind != "f" or (finite := np.isfinite(samples)).all():
        return [record] if len(samples) else []
    edges = true_runs(finite)
    return [replace(record, start_s=record.start_s + a / record.rate_hz, samples=samples[a:b]) for a, b in edges]


def _join(parts: Iterable[Record]) -> list[Record]:
    runs: list[list[Record]] = []
    end_s = -math.inf
    for part in parts:
        part = part.cut(end_s - 0.5 / part.rate_hz, math.inf)
        if not len(part.samples):
            continue
        same_rate = bool(runs) and math.isclose(part.rate_hz, runs[-1][0].rate_hz, rel_tol=1e-9)
        if same_rate and abs(part.start_s - end_s) * part.rate_hz <= _GRID_TOLERANCE:
            runs[-1].append(part)
            end_s += len(part.samples) / part.rate_hz
        else:
            runs.append([part])
            end_s = part.end_s
    return [
        replace(run[0], samples=np.concatenate([part.samples for part in run])) if len(run) > 1 else run[0]
        for run in runs
    ]
