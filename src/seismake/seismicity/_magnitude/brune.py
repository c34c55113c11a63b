"""The model of an S wave's spectrum: Brune's (1970) source, the path's loss, the site's response, and their scatter.

All is in log10 of the amplitude, in which these add. Only the corner frequency does not enter linearly. The rest has
Gaussian priors, so that what the data cannot tell apart, such as a high corner and a small loss, widens the errors.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

#: The loss in log10 of the amplitude for each unit of frequency times t*.
_LOSS = np.pi / np.log(10)
#: A source's radius times its corner frequency, over Vs.
_RADIUS = 2.34 / (2 * np.pi)
#: Stress drops lie about 2 MPa. Their log10 has a standard deviation of 0.6; this wider one also holds slow events.
PRIOR_LOG_STRESS_PA = 6.3
PRIOR_LOG_STRESS_SIGMA = 1.0
#: f/Q is a sum of powers of f. For each power: its factor's mean and standard deviation. They span a constant Q of
#: 100 to 1,000, and published laws from 80 f^0.9 to 680 f^0.36.
_ATTENUATION = {1.0: (0.001, 0.003), 0.5: (0.002, 0.003), 0.0: (0.0005, 0.0015)}
#: The network's mean κ and its standard deviation, from hard rock to soil.
_KAPPA_S = (0.02, 0.025)
#: The standard deviation of one site's κ about that mean.
_SITE_KAPPA_S = 0.015
#: That of one path's t*: a constant, and a share of its travel time.
_PATH_T_STAR = (0.002, 0.0003)
#: That of the power of distance at which waves spread beyond the crossover.
_SPREADING_SIGMA = 0.3
#: Resonances of the ground scatter one site's response by this much, and the mean of all sites by that.
_RESONANCE_SIGMA = 0.15
_SHARED_RESONANCE_SIGMA = 0.08
#: They fade below this frequency, where a wave is longer than the soft ground is deep.
_RESONANCE_HZ = 1.0
#: A resonance, or a notch from two arrivals, is about this wide.
_WIDTH_OCTAVES = 0.8
#: The noise that is taken off is itself this uncertain: the error of log10 where it equals the signal.
_NOISE_SIGMA = 0.3


@dataclass(frozen=True, eq=False)
class Spectra:
    """Records in order of event. `log_moment` is log10 of a spectrum in N m, and NaN in the bands that are not used."""

    frequency_hz: np.ndarray
    #: Numbers, counted from 0 without gaps.
    event: np.ndarray
    site: np.ndarray
    log_moment: np.ndarray
    #: The noise's share of the power.
    noise_share: np.ndarray
    travel_s: np.ndarray
    #: log10 of the distance over the crossover, or 0 within it.
    log_beyond: np.ndarray
    #: At the source.
    vs_km_s: np.ndarray

    @cached_property
    def first(self) -> np.ndarray:
        """Each event's first record."""
        return np.flatnonzero(np.diff(self.event, prepend=-1))

    @cached_property
    def used(self) -> np.ndarray:
        return np.isfinite(self.log_moment)

    def take(self, records: np.ndarray | slice) -> "Spectra":
        """Some of the records, with their events numbered anew."""
        event = np.unique(self.event[records], return_inverse=True)[1]
        rest = self.site, self.log_moment, self.noise_share, self.travel_s, self.log_beyond, self.vs_km_s
        return Spectra(self.frequency_hz, event, *(each[records] for each in rest))

    def by_event(self, values: np.ndarray) -> np.ndarray:
        """Sums over each event's records."""
        return np.add.reduceat(values, self.first)

    def level(self, values: np.ndarray) -> np.ndarray:
        """Each record's mean over its bands, in which the low ones count most, as they do for a moment."""
        weight = self.used / self.frequency_hz
        return (weight * np.nan_to_num(values)).sum(axis=1) / weight.sum(axis=1)


class Scatter(NamedTuple):
    """Standard deviations: of a record's level, mostly from radiation; of a site's level; and from band to band."""

    record: float = 0.17
    site: float = 0.17
    band: float = 0.07


def source_shape(frequency_hz: np.ndarray, log_corner: np.ndarray) -> np.ndarray:
    """The source's spectrum over its level."""
    return -np.log10(1 + (frequency_hz / 10**log_corner) ** 2)


def source_design(frequency_hz: np.ndarray, log_corner: np.ndarray) -> np.ndarray:
    """For each corner and band, the spectrum's derivatives by log10 of the moment and of the corner."""
    slope = 2 / (1 + (10 ** log_corner[:, None] / frequency_hz) ** 2)
    return np.stack([np.ones_like(slope), slope], axis=-1)


def log_stress_drop_pa(log_moment: np.ndarray, log_corner: np.ndarray, vs_km_s: np.ndarray) -> np.ndarray:
    """Of a circular crack: 7 M0 / (16 r³).

    >>> round(float(10 ** log_stress_drop_pa(np.array(14.0), np.log10(3.7), np.array(3.5)) / 1e6), 1)
    1.0
    """
    return np.log10(7 / 16) + log_moment + 3 * (log_corner - np.log10(_RADIUS * 1000 * vs_km_s))


#: The derivatives of `log_stress_drop_pa` by its first two arguments, over the prior's width.
STRESS_DESIGN = np.array([1.0, 3.0]) / PRIOR_LOG_STRESS_SIGMA


def usual_path(spectra: Spectra) -> np.ndarray:
    """Each record's loss, as the priors expect it."""
    per_s = sum(mean * spectra.frequency_hz**power for power, (mean, _) in _ATTENUATION.items())
    return -_LOSS * (spectra.travel_s[:, None] * per_s + _KAPPA_S[0] * spectra.frequency_hz)


def path_design(spectra: Spectra) -> np.ndarray:
    """For each record and band, the effect of one standard deviation of each term that the whole network shares."""
    frequency_hz, ones = spectra.frequency_hz, np.ones(spectra.log_moment.shape)
    terms = [
        -_LOSS * sigma * np.outer(spectra.travel_s, frequency_hz**power) for power, (_, sigma) in _ATTENUATION.items()
    ]
    terms += [-_LOSS * _KAPPA_S[1] * frequency_hz * ones, _SPREADING_SIGMA * spectra.log_beyond[:, None] * ones]
    variance, shapes = np.linalg.eigh(_resonances(frequency_hz))
    terms += [_SHARED_RESONANCE_SIGMA * shape * ones for shape in (shapes * np.sqrt(abs(variance))).T]
    return np.stack(terms, axis=-1)


def site_covariance(frequency_hz: np.ndarray, scatter: Scatter) -> np.ndarray:
    """Of one site's response about the network's mean."""
    slope = _LOSS * _SITE_KAPPA_S * frequency_hz
    return scatter.site**2 + _RESONANCE_SIGMA**2 * _resonances(frequency_hz) + np.outer(slope, slope)


def record_weights(spectra: Spectra, scatter: Scatter, more: np.ndarray | float = 0.0) -> np.ndarray:
    """The inverse of each record's covariance about its model, plus `more`; zero in the bands that are not used."""
    frequency_hz, eye = spectra.frequency_hz, np.eye(len(spectra.frequency_hz))
    slope = _LOSS * np.outer(_PATH_T_STAR[0] + _PATH_T_STAR[1] * spectra.travel_s, frequency_hz)
    covariance = scatter.record**2 + scatter.band**2 * (eye + _smooth(frequency_hz)) + more
    covariance = covariance + slope[:, None] * slope[..., None] + _NOISE_SIGMA**2 * spectra.noise_share[:, None] * eye
    both = spectra.used[:, None] & spectra.used[..., None]
    return np.linalg.inv(np.where(both, covariance, eye)) * both


def _smooth(frequency_hz: np.ndarray) -> np.ndarray:
    return np.exp(-((np.log2(frequency_hz[:, None] / frequency_hz) / _WIDTH_OCTAVES) ** 2) / 2)


def _resonances(frequency_hz: np.ndarray) -> np.ndarray:
    size = frequency_hz / np.hypot(frequency_hz, _RESONANCE_HZ)
    return np.outer(size, size) * _smooth(frequency_hz)
