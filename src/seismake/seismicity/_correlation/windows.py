"""Each event's P and S windows on each channel, filtered and on one grid of sample times."""

import hashlib
import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from seismake.seismicity._correlation.settings import WindowSettings
from seismake.seismicity._cuts.cutting import SiteCuts
from seismake.seismicity._cuts.passage import Passage
from seismake.seismicity._location.sensors import SENSOR_COLUMNS
from seismake.signal._correlation.band import Band, in_band
from seismake.signal._correlation.lags import SINC_SAMPLES, Windows, as_counts
from seismake.signal._quality.clipping import clipped_samples
from seismake.signal._quality.filled_gaps import live_parts
from seismake.signal._quality.spikes import without_spikes
from seismake.signal._records.record import Record, component
from seismake.signal._records.response import Response

Responses = Callable[[str, float], Response | None]

#: A window begins this many periods of the band's top before its wave, in case that was picked late.
_LEAD_PERIODS = 3.6
#: The P window's share of the S window's length. The P coda soon holds converted waves, which left the source as S.
_P_SHARE = 2 / 3
#: A P window that S cuts to fewer periods of the band's top than this holds little but its lead.
_MIN_P_PERIODS = 7
#: A predicted arrival is rounded to this many samples, so that a small move of its origin leaves the window as it is.
_PREDICTED_SAMPLES = 5
#: A wave that nobody picked is cut only if it stands this far above the noise. Noise alone correlates at under 0.6.
_MIN_UNPICKED_SNR = 1.5
#: The ratio of signal to noise where the record begins too late to show the noise: that of a usual pick.
_UNKNOWN_SNR = 4.0
#: The highest ratio that is told apart, as of a simulated record without noise.
_MAX_SNR = 1e4
#: A constant or a straight line of this many periods of the band's lowest frequency is a filled gap.
_FILLED_PERIODS = 1.0
#: And of at least this many samples.
_MIN_FILLED_SAMPLES = 20
#: Around an event, only if it jumps by this share of the record's range: a coarse digitiser rests between events.
_MIN_FILLED_JUMP = 0.01

#: What is known of a window. `first` is the number of its first sample, after the margin; `unit` is what one of its
#: counts is worth in the record's, and `gain` the channel's gain in the band, if that is known.
COLUMNS = {"event_id": str, "site": str, "wave": int, "channel": str, "first": int, "length": int, "picked": bool}
COLUMNS |= dict.fromkeys(["snr", "unit", "gain", *SENSOR_COLUMNS], float)


@dataclass(frozen=True, eq=False)
class EventWindows:
    """A row of `table` for each row of `samples`, by event, site, wave (0 for P, 1 for S) and channel."""

    table: pd.DataFrame
    samples: np.ndarray

    def take(self, rows: np.ndarray) -> "EventWindows":
        return EventWindows(self.table.iloc[rows].reset_index(drop=True), self.samples[rows])

    def groups(self) -> tuple[pd.DataFrame, Windows]:
        """The first row of each event's wave at each site, and the windows in those groups."""
        first = _starts(self.table, ["event_id", "site", "wave"])
        channel, heads = pd.factorize(self.table["channel"], sort=True)[0], self.table.iloc[first[:-1]]
        windows = Windows(self.samples, channel, self.table["snr"].to_numpy(), first, heads["length"].to_numpy())
        return heads.reset_index(drop=True), windows

    def digests(self) -> pd.Series:
        """By event, a number that changes with anything that its windows hold."""
        facts = self.table.drop(columns=["event_id", *SENSOR_COLUMNS])
        rows, first = pd.util.hash_pandas_object(facts, index=False).to_numpy(), _starts(self.table, ["event_id"])
        hashes = (
            hashlib.sha256(rows[a:b].tobytes() + self.samples[a:b].tobytes()).digest()[:8]
            for a, b in itertools.pairwise(first)
        )
        return pd.Series(np.frombuffer(b"".join(hashes), "<i8"), self.table["event_id"].iloc[first[:-1]].to_numpy())

    def to_dataset(self) -> xr.Dataset:
        columns = {name: ("window", self.table[name].to_numpy(kind)) for name, kind in COLUMNS.items()}
        return xr.Dataset(columns | {"samples": (("window", "sample"), self.samples)})

    @classmethod
    def joined(cls, datasets: Iterable[xr.Dataset]) -> "EventWindows":
        """Of at least one dataset."""
        parts = [
            (pd.DataFrame({name: each[name].to_numpy() for name in COLUMNS}), each["samples"]) for each in datasets
        ]
        table = pd.concat([table.astype(COLUMNS) for table, _ in parts], ignore_index=True)
        return cls(table, np.concatenate([samples.to_numpy() for _, samples in parts]))


def band_of(settings: WindowSettings) -> Band:
    return Band(settings.min_hz, settings.max_hz)


def margin_of(settings: WindowSettings) -> int:
    """The samples that are kept before and after each window."""
    return band_of(settings).samples(settings.max_lag_s) + SINC_SAMPLES


def lead_of(settings: WindowSettings) -> int:
    """The samples from a window's start to its wave's arrival."""
    return band_of(settings).samples(_LEAD_PERIODS / settings.max_hz)


def lengths_of(settings: WindowSettings) -> tuple[int, int]:
    """The samples of a whole P window and of an S window."""
    band = band_of(settings)
    return band.samples(_P_SHARE * settings.window_s), band.samples(settings.window_s)


def usable_parts(record: Record, band: Band, min_jump: float | None = None) -> list[Record]:
    """A record without its filled gaps and its spikes."""
    shortest = max(round(_FILLED_PERIODS * record.rate_hz / band.min_hz), _MIN_FILLED_SAMPLES)
    return [without_spikes(part) for part in live_parts(record, shortest, min_jump)]


def gain_of(response: Response | None, band: Band) -> float:
    """In the middle of the band; NaN without a response."""
    return float(abs(response.at(np.array([math.sqrt(band.min_hz * band.max_hz)]))[0])) if response else math.nan


def cut_windows(
    cuts: Iterable[SiteCuts], settings: WindowSettings, every_component: bool, responses: Responses | None = None
) -> EventWindows:
    """The windows that are whole, and neither clipped nor dead.

    Without `every_component`, a site that has both gives P on the vertical and S on the horizontals. On the other
    components much of a window is converted waves, whose lag is another.
    """
    band, width = band_of(settings), lengths_of(settings)[1] + 2 * margin_of(settings)
    tables, rows = [pd.DataFrame(columns=list(COLUMNS)).astype(COLUMNS)], [np.zeros((0, width), np.int16)]
    for site, passages, records in cuts:
        wanted = pd.DataFrame([row for each in passages for row in _wanted(each, settings)], columns=_WANTED)
        wanted = wanted.sort_values("first", kind="stable", ignore_index=True)
        spans = wanted[["first", "length", "noise_end", "wave"]].to_numpy(np.int64).T
        parts = [part for record in records for part in usable_parts(record, band, _MIN_FILLED_JUMP)]
        waves = [int(component(part.id) != "Z") for part in parts]
        apart = not every_component and len(set(waves)) == 2
        tried = (_cut(part, spans, wave if apart else None, settings) for part, wave in zip(parts, waves, strict=True))
        found = [(part, cut) for part, cut in zip(parts, tried, strict=True) if cut]
        if not found:
            continue
        which, samples, snr = (np.concatenate(column) for column in zip(*(cut for _, cut in found), strict=True))
        channel = np.repeat([part.id for part, _ in found], [len(cut[0]) for _, cut in found])
        counts, unit = as_counts(samples)
        table = wanted.iloc[which].assign(site=site.name, channel=channel, snr=snr, unit=unit, gain=np.nan)
        if responses:
            times = zip(channel, table["first"] / band.rate_hz, strict=True)
            table["gain"] = [gain_of(responses(name, time_s), band) for name, time_s in times]
        kept = ((table["picked"] | (snr >= _MIN_UNPICKED_SNR)) & (unit > 0)).to_numpy()
        tables.append(table[kept].assign(**{name: site.place[name] for name in SENSOR_COLUMNS})[list(COLUMNS)])
        rows.append(counts[kept])
    table = pd.concat(tables, ignore_index=True).astype(COLUMNS)
    order = table.sort_values(["event_id", "site", "wave", "channel"], kind="stable").index.to_numpy()
    return EventWindows(table, np.concatenate(rows)).take(order)


_WANTED = ["event_id", "wave", "first", "length", "picked", "noise_end"]


def _wanted(passage: Passage, settings: WindowSettings) -> Iterator[tuple[str, int, int, int, bool, int]]:
    if not math.isfinite(passage.s_s):
        return
    band, lead, (p_length, s_length) = band_of(settings), lead_of(settings), lengths_of(settings)
    times_s = {"P": passage.p_s, "S": passage.s_s}
    picked = [wave in passage.picks and passage.picks[wave].time_s == time_s for wave, time_s in times_s.items()]
    steps = [1 if is_picked else _PREDICTED_SAMPLES for is_picked in picked]
    p, s = (step * band.samples(time_s / step) - lead for step, time_s in zip(steps, times_s.values(), strict=True))
    # A predicted P may come early.
    noise_end = p if picked[0] else p - margin_of(settings)
    if s - p >= band.samples(_MIN_P_PERIODS / settings.max_hz):
        yield passage.event_id, 0, p, min(p_length, s - p), picked[0], noise_end
    yield passage.event_id, 1, s, s_length, picked[1], noise_end


def _cut(
    record: Record, spans: np.ndarray, wave: int | None, settings: WindowSettings
) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
    """Which of the wanted windows a record holds, their samples, and their ratios of signal to noise."""
    band, margin = band_of(settings), margin_of(settings)
    (begin, end), width = band.covered(record), lengths_of(settings)[1] + 2 * margin
    which = np.arange(*np.searchsorted(spans[0], [begin + margin, end]))
    which = which[spans[0, which] + spans[1, which] + margin <= end]
    which = which if wave is None else which[spans[3, which] == wave]
    if len(which) and len(clipped := clipped_samples(record.samples)):
        numbers = (record.start_s + clipped / record.rate_hz) * band.rate_hz
        before, after = np.searchsorted(numbers, [spans[0, which], spans[0, which] + spans[1, which]])
        which = which[before == after]
    if not len(which):
        return None
    (first, length, noise_end), index = spans[:3, which], np.arange(width)
    samples, noise = np.split(in_band(record, band, np.r_[first - margin, noise_end - width], width), 2)
    samples *= index < (length + 2 * margin)[:, None]
    inside, quiet = (
        (index >= margin) & (index < (margin + length)[:, None]),
        index >= (begin - noise_end + width)[:, None],
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = np.sqrt(_mean_square(samples, inside) / _mean_square(noise, quiet))
    snr = np.where(quiet.sum(axis=1) >= band.samples(1 / band.min_hz), ratio, _UNKNOWN_SNR)
    return which, samples, np.nan_to_num(snr).clip(1 / _MAX_SNR, _MAX_SNR)


def _mean_square(rows: np.ndarray, inside: np.ndarray) -> np.ndarray:
    return (rows.astype(float) ** 2 * inside).sum(axis=1) / inside.sum(axis=1)


def _starts(table: pd.DataFrame, keys: list[str]) -> np.ndarray:
    """The first row of each run of equal keys, and the number of rows."""
    changes = [np.diff(pd.factorize(table[key])[0], prepend=-1) != 0 for key in keys]
    return np.append(np.flatnonzero(np.any(changes, axis=0)), len(table))
