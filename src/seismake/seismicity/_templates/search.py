"""A day's records searched with each template and with its reverse. No template's result depends on another's."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from seismake.seismicity._correlation.settings import WindowSettings
from seismake.seismicity._correlation.windows import Responses, band_of, gain_of, lengths_of, margin_of, usable_parts
from seismake.seismicity._cuts.passage import LENGTH_S
from seismake.seismicity._location.settings import MIN_STATIONS
from seismake.seismicity._templates.choose import Template
from seismake.signal._correlation.band import Band, in_band
from seismake.signal._correlation.lags import Windows, as_counts, measure_lags
from seismake.signal._correlation.scan import Wavelet, reversed_in_time, scan
from seismake.signal._correlation.significance import Fits, judge, windows_at
from seismake.signal._records.record import Record

#: A channel's records between two times.
Reader = Callable[[str, float, float], list[Record]]

#: Fits are kept from this score up, which is below any threshold that a stated rate gives.
MIN_SCORE = 4.7
#: Records are read from this long before a span, for the noise before an event and for the filter to settle.
BEFORE_S = 60.0
#: Filtered samples of all channels that are held at once, 600 MB. A day of a larger network is searched in parts.
_MAX_SAMPLES = 150_000_000
#: Of two peaks within this many periods of the band's lowest frequency, the lower is a side lobe.
_SIDE_LOBE_PERIODS = 1.0
#: A detection is timed on this share of a template's windows. The later coda left the source in other directions.
_TIMED_SHARE = 0.3
#: Its lags are short, so a lower peak than between two events of the catalogue is beyond chance.
_MIN_LAG_CORRELATION = 0.5
#: The noise before an event may fall short of that under it by this factor in power.
_NOISE_SWELL = 1.5
#: A window with more than this many times the amplitude that fits the template holds other waves too.
_MAX_UNLIKE_RATIO = 2.0

#: `start_s` is where the template's first sample fits, and `ratio` the amplitude over the template's.
FIT_COLUMNS = {"digest": int, "reversed": bool, "start_s": float, "score": float, "correlation": float}
FIT_COLUMNS |= {"n_channels": int, "ratio": float}
#: For the row `fit`, by how much one of its template's `waves` comes later than `start_s` has it.
LAG_COLUMNS = {"fit": int, "wave": int, "lag_s": np.float32, "sigma_s": np.float32}


class Found(NamedTuple):
    """Fits of templates, with their lags."""

    fits: pd.DataFrame
    lags: pd.DataFrame

    def take(self, rows: np.ndarray) -> "Found":
        number = np.full(len(self.fits), -1)
        number[rows] = np.arange(len(rows))
        lags = self.lags.assign(fit=number[self.lags["fit"]]).query("fit >= 0")
        return Found(self.fits.iloc[rows].reset_index(drop=True), lags.sort_values(["fit", "wave"], ignore_index=True))

    def to_dataset(self) -> xr.Dataset:
        frames = {"place": self.fits, "lag": self.lags}
        return xr.Dataset({name: (row, each[name].to_numpy()) for row, each in frames.items() for name in each})

    @classmethod
    def from_dataset(cls, dataset: xr.Dataset) -> "Found":
        columns = (
            {name: each.to_numpy() for name, each in dataset.items() if each.dims == (row,)} for row in ("place", "lag")
        )
        return cls(*map(pd.DataFrame, columns))

    @classmethod
    def joined(cls, parts: Sequence["Found"]) -> "Found":
        if not parts:
            return cls(*(pd.DataFrame(columns=list(kinds)).astype(kinds) for kinds in (FIT_COLUMNS, LAG_COLUMNS)))
        before = np.cumsum([0, *(len(part.fits) for part in parts)])
        lags = [part.lags.assign(fit=part.lags["fit"] + count) for part, count in zip(parts, before, strict=False)]
        return cls(pd.concat([part.fits for part in parts], ignore_index=True), pd.concat(lags, ignore_index=True))


def search(
    templates: Sequence[Template],
    read: Reader,
    spans_s: Sequence[tuple[float, float]],
    n_channels: int,
    responses: Responses | None = None,
) -> Found:
    """The fits that begin within some spans of time, in which the records have `n_channels` in all."""
    if not templates:
        return Found.joined([])
    settings, parts = templates[0].settings, []
    band = band_of(settings)
    channels = pd.Index(sorted({name for each in templates for name in each.windows.table["channel"]}))
    wavelets = [template.wavelets(channels) for template in templates]
    before, spacing = band.samples(BEFORE_S), band.samples(_SIDE_LOBE_PERIODS / band.min_hz)
    for first, last in _pieces(spans_s, band, n_channels):
        records = _filtered(read, channels, band, first - before, last + band.samples(LENGTH_S))
        middle_s = (first + last) / 2 / band.rate_hz
        gains = np.array([gain_of(responses and responses(name, middle_s), band) for name in channels])
        for number, forward, backward in scan(records, wavelets, before, before + last - first, spacing):
            template, own = templates[number], wavelets[number]
            for part in _fits(records, template, own, forward, gains), _fits(records, template, own, backward, None):
                part.fits["start_s"] = (first - before + part.fits["start_s"]) / band.rate_hz
                parts.append(part)
        del records
    return Found.joined(parts)


def _pieces(spans_s: Sequence[tuple[float, float]], band: Band, n_channels: int) -> Iterator[tuple[int, int]]:
    for start_s, end_s in spans_s:
        first, last = band.samples(start_s), band.samples(end_s)
        edges = np.linspace(first, last, 1 + math.ceil((last - first) * n_channels / _MAX_SAMPLES)).astype(int).tolist()
        yield from itertools.pairwise(edges)


def _filtered(read: Reader, channels: pd.Index, band: Band, first: int, last: int) -> np.ndarray:
    """A row for each channel, with zeros where it has no usable record."""
    rows = np.zeros((len(channels), last - first), np.float32)
    for row, name in zip(rows, channels, strict=True):
        for record in read(name, first / band.rate_hz, last / band.rate_hz):
            for part in usable_parts(record, band):
                begin, end = np.clip(band.covered(part), first, last).tolist()
                if end > begin:
                    row[begin - first : end - first] = in_band(part, band, np.array([begin]), end - begin)[0]
    return rows


def _fits(
    records: np.ndarray, template: Template, wavelets: list[Wavelet], places: np.ndarray, gains: np.ndarray | None
) -> Found:
    """With `start_s` still in samples. Without `gains`, the template is reversed."""
    fits = judge(records, reversed_in_time(wavelets) if gains is None else wavelets, places)
    kept = fits.score >= MIN_SCORE
    fits, places = Fits(*(column[kept] for column in fits)), places[kept]
    live = np.isfinite(fits.coefficients)
    rows = np.concatenate([wavelet.rows for wavelet in wavelets])
    n_channels = sum(live[:, rows == row].any(axis=1).astype(int) for row in np.unique(rows))
    ratio, lags = np.full(len(places), np.nan), Found.joined([]).lags
    if gains is not None and len(places):
        ratio = _amplitude_ratio(records, template, wavelets, places, fits, gains[rows])
        if template.waves["site"].nunique() >= MIN_STATIONS:
            lags = _lags(records, template, wavelets, places, fits.shift)
    values = template.digest, gains is None, places + fits.shift, fits.score, fits.correlation, n_channels, ratio
    return Found(pd.DataFrame(dict(zip(FIT_COLUMNS, values, strict=True))).astype(FIT_COLUMNS), lags)


def _amplitude_ratio(
    records: np.ndarray, template: Template, wavelets: list[Wavelet], places: np.ndarray, fits: Fits, gains: np.ndarray
) -> np.ndarray:
    """The weighted median over the windows.

    The part of a record that fits the template is right in noise, but too small where the two differ. Its energy less
    the noise's is right there, but lost in noise. So each window gives the larger.
    """
    table, length = template.windows.table, lengths_of(template.settings)[1]
    site_first = template.waves.groupby("site")["first"].transform("min") - template.first
    before = (
        windows_at(records, each.rows, places + first - length, length)
        for each, first in zip(wavelets, site_first, strict=True)
    )
    noise = np.hstack([np.mean(windows.astype(float) ** 2, axis=2) for windows in before]) * table["length"].to_numpy()
    fitting = fits.coefficients * fits.norms
    whole = np.sqrt(np.maximum(fits.norms**2 - _NOISE_SWELL * noise, 0))
    own = np.concatenate([np.linalg.norm(each.samples, axis=1) for each in wavelets]) * table["unit"].to_numpy()
    ratios = np.maximum(fitting, np.minimum(whole, _MAX_UNLIKE_RATIO * fitting)) / own
    ratios *= np.nan_to_num(table["gain"].to_numpy() / gains, nan=1)
    order = np.argsort(ratios, axis=1)
    weights = np.isfinite(ratios) * np.concatenate([each.weights for each in wavelets]) ** 2
    below = np.take_along_axis(weights, order, 1).cumsum(axis=1)
    middle = (below < below[:, -1:] / 2).sum(axis=1, keepdims=True)
    return np.take_along_axis(ratios, np.take_along_axis(order, middle, 1), 1)[:, 0]


def _lags(
    records: np.ndarray, template: Template, wavelets: list[Wavelet], places: np.ndarray, shift: np.ndarray
) -> pd.DataFrame:
    settings: WindowSettings = template.settings
    groups, margin, rate_hz = template.windows.groups()[1], margin_of(settings), band_of(settings).rate_hz
    timed = np.rint(_TIMED_SHARE * np.array(lengths_of(settings))).astype(int)[template.waves["wave"]]
    groups, fit, parts = groups._replace(length=np.minimum(groups.length, timed)), np.arange(len(places)), []
    for wave, (wavelet, length) in enumerate(zip(wavelets, groups.length, strict=True)):
        windows = windows_at(records, wavelet.rows, places + wavelet.offset - margin, length + 2 * margin)
        own = slice(groups.first[wave], groups.first[wave + 1])
        detected = Windows(
            as_counts(windows.reshape(-1, windows.shape[-1]))[0],
            np.tile(groups.channel[own], len(places)),
            np.tile(groups.snr[own], len(places)),
            len(wavelet.rows) * np.arange(len(places) + 1),
            np.full(len(places), length),
        )
        lags = measure_lags(groups, detected, np.array([np.full_like(fit, wave), fit]), margin, _MIN_LAG_CORRELATION)
        parts.append(np.array([fit, np.full_like(fit, wave), (lags.lag - shift) / rate_hz, lags.sigma / rate_hz]))
    values = np.hstack(parts)
    return pd.DataFrame(values[:, np.isfinite(values[2])].T, columns=list(LAG_COLUMNS)).astype(LAG_COLUMNS)
