"""The blows at one source position, stacked into one gather."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from seismake.signal._quality.clipping import clipped_samples

#: So much is kept before the blow, as a trigger may close late.
LEAD_S = 0.02
#: A blow that correlates less than this with the others was struck elsewhere, or triggered on nothing. Noise alone
#: gives a tenth, and blows that it half drowns 0.5.
_MIN_CORRELATION = 0.3
#: A blow's power is taken over so wide a band, which evens out the chance of single frequencies.
_NOISE_BAND_HZ = 4.0
#: The waves have passed when this share of the energy above the noise has arrived.
_ENERGY_SHARE = 0.98
#: The gather runs on for this many times as long, and then for the time below, so that weak, slow waves are kept.
_LENGTH_FACTOR = 1.5
_TAIL_S = 0.25
#: The energy is averaged over a period of the usual geophone.
_BLOCK_S = 0.1


class Stack(NamedTuple):
    """`samples` is by receiver. The others are by blow; `flat` and `clipped` by blow and receiver."""

    samples: np.ndarray
    start_s: float
    used: np.ndarray
    flat: np.ndarray
    clipped: np.ndarray


def stack_blows(blows: Sequence[np.ndarray], delays_s: Sequence[float], rate_hz: float) -> Stack:
    """The mean of the blows' whole traces, each blow moved to the time and the polarity of the most typical one.

    That mends a trigger's jitter, and subtracts transverse blows on a beam's two ends. `delays_s` run from each blow to
    its first sample.
    """
    firsts = [max(round((-delay_s - LEAD_S) * rate_hz), 0) for delay_s in delays_s]
    length = max(blow.shape[1] - first for blow, first in zip(blows, firsts, strict=True))
    traces = np.zeros((len(blows), len(blows[0]), length), np.float32)
    blows = [blow[:, first:] for blow, first in zip(blows, firsts, strict=True)]
    swing = np.array([np.ptp(np.where(np.isfinite(blow), blow, np.nan), axis=1) for blow in blows])
    flat = ~(swing > 0)
    whole = ~flat & ~(clipped := _clipped(blows, np.nan_to_num(swing)))
    for own, blow, live in zip(traces, blows, whole, strict=True):
        own[live, : blow.shape[1]] = blow[live] - blow[live].mean(axis=1, keepdims=True)
    spectra = fft.rfft(traces, size := fft.next_fast_len(2 * length, real=True))
    weight = _weights(spectra, whole, max(round(_NOISE_BAND_HZ * size / rate_hz), 1))
    typical, lag, correlation = _align(spectra * np.sqrt(weight)[:, None], size)
    used = abs(correlation) >= _MIN_CORRELATION
    moved = np.sign(correlation)[:, None] * np.exp(2j * np.pi * fft.rfftfreq(size) * lag[:, None])
    total = np.einsum("bf,brf->rf", (moved * weight)[used], spectra[used])
    samples = fft.irfft(total / (whole[used].T @ weight[used]).clip(1e-300), size)[:, :length]
    start_s = delays_s[typical] + firsts[typical] / rate_hz
    return Stack(_without_tail(samples, rate_hz), start_s, used, flat, clipped)


def _clipped(blows: Sequence[np.ndarray], swing: np.ndarray) -> np.ndarray:
    """By blow and receiver. Where a blow stayed within a channel's range, the weaker ones did too."""
    clipped = np.zeros(swing.shape, bool)
    for receiver, own in enumerate(swing.T):
        for blow in np.argsort(-own):
            if not own[blow] or not len(clipped_samples(blows[blow][receiver])):
                break
            clipped[blow, receiver] = True
    return clipped


def _weights(spectra: np.ndarray, whole: np.ndarray, width: int) -> np.ndarray:
    """By blow and frequency, the inverse of its power, up to 1. So a lorry costs one blow its low frequencies."""
    power = abs(spectra).astype(float) ** 2
    power /= power.sum(axis=(0, 2), keepdims=True).clip(1e-300) / whole.sum(axis=0).clip(1)[:, None]
    power = ndimage.uniform_filter1d(power.sum(axis=1) / whole.sum(axis=1, keepdims=True).clip(1), width).clip(1e-30)
    power[~whole.any(axis=1)] = 1.0
    return power.min(axis=0) / power


def _align(spectra: np.ndarray, size: int) -> tuple[int, np.ndarray, np.ndarray]:
    """The blow that is most like the rest, and each one's lag behind it in samples and signed correlation with it."""
    unit = spectra / np.linalg.norm(spectra, axis=2, keepdims=True).clip(1e-30)
    unit /= np.linalg.norm(unit, axis=(1, 2), keepdims=True).clip(1e-30)
    lags, peaks = np.zeros((2, len(unit), len(unit)))
    for number, one in enumerate(unit):
        correlation = fft.irfft((unit * one.conj()).sum(axis=1), size) * size / 2
        lags[number] = abs(correlation).argmax(axis=1)
        peaks[number] = correlation[np.arange(len(unit)), lags[number].astype(int)]
    typical = int(abs(peaks).sum(axis=1).argmax())
    return typical, lags[typical], peaks[typical]


def _without_tail(samples: np.ndarray, rate_hz: float) -> np.ndarray:
    """Cut off, softly, the noise that follows the waves."""
    block = max(min(round(_BLOCK_S * rate_hz), samples.shape[1]), 1)
    energy = samples**2 / (samples**2).sum(axis=1, keepdims=True).clip(1e-300)
    energy = energy.sum(axis=0)[: samples.shape[1] // block * block].reshape(-1, block).sum(axis=1)
    arrived = np.cumsum((energy - 2 * np.quantile(energy, 0.25)).clip(0))
    passed = block * (1 + np.searchsorted(arrived, _ENERGY_SHARE * arrived[-1])) if arrived[-1] else samples.shape[1]
    length = min(round(_LENGTH_FACTOR * passed + _TAIL_S * rate_hz), samples.shape[1])
    fade = max(length - passed, length // 10, 1)
    return samples[:, :length] * np.sin(np.pi / 2 * (np.arange(length)[::-1] / fade).clip(max=1)) ** 2
