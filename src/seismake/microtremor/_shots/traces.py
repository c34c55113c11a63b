"""Traces that do not fit their neighbours, and gathers whose waves run the wrong way."""

import numpy as np

#: Traces are compared where the steps of their phases agree this well. Those of noise on 24 traces do at a tenth.
_MIN_COHERENCE = 0.45
#: With less than an octave of such frequencies, a trace's agreement is a matter of chance.
_MIN_COHERENT_STEPS = 12
#: A trace is compared with this many on each side. Over so few, the other modes do not turn the ruling one's phase.
_NEIGHBOURS = 2
#: A trace is dead if it agrees with its neighbours less than this share as well as they do with theirs.
_MIN_AGREEMENT_SHARE = 0.35
#: Waves run backwards if the energy's time and the offset correlate below this. On sound gathers they do above 0.8.
_MAX_BACKWARD_CORRELATION = -0.6


def polarities(spectra: np.ndarray, frequency_hz: np.ndarray, offset_m: np.ndarray) -> np.ndarray:
    """For each trace, 1 if it is like most, -1 if it is reversed, and 0 if it holds nothing of the waves.

    `spectra` are the `phases` at these frequencies, and the traces follow the line. The usual step of the phase from
    trace to trace is taken out first. An image could not give it, as a few reversed traces wipe out its ridge.
    """
    gap_m, steps = np.diff(offset_m), spectra[..., 1:] * spectra[..., :-1].conj()
    spacing_m = np.quantile(abs(gap_m), 0.5, method="lower")
    usual = np.where(gap_m > 0, steps, steps.conj())[..., np.isclose(abs(gap_m), spacing_m, rtol=0.1)].mean(axis=(1, 2))
    if not spacing_m or (coherent := abs(usual) > _MIN_COHERENCE).sum() < _MIN_COHERENT_STEPS:
        return np.ones(len(offset_m), int)
    turn = np.exp(1j * np.outer(-np.angle(usual) % (2 * np.pi), offset_m / spacing_m))
    # The grid's frequencies crowd at its low end, where they repeat one another.
    flattened = (spectra * (turn * np.sqrt(frequency_hz)[:, None])[:, None])[coherent].reshape(-1, len(offset_m))
    apart = abs(np.arange(len(offset_m))[:, None] - np.arange(len(offset_m)))
    near = (apart > 0) & (apart <= _NEIGHBOURS)
    likeness = (flattened.T @ flattened.conj()).real
    # Twice the reach carries the sign across a few dead traces.
    sign = np.ones(len(offset_m))
    for trace in range(1, len(sign)):
        before = slice(max(trace - 2 * _NEIGHBOURS, 0), trace)
        sign[trace] = 1 if (likeness[trace, before] / apart[trace, before] ** 2) @ sign[before] >= 0 else -1
    # The better half of the neighbours, as some of them may be dead.
    best = np.sort(np.where(near, likeness * sign * sign[:, None], 0), axis=1)[:, -_NEIGHBOURS:]
    agreement = best.mean(axis=1)
    live = agreement >= _MIN_AGREEMENT_SHARE * np.where(apart <= 2 * _NEIGHBOURS, agreement, 0).max(axis=1)
    return (sign * live * (1 if sign[live].sum() >= 0 else -1)).astype(int)


def runs_backwards(samples: np.ndarray, offset_m: np.ndarray) -> bool:
    """Whether the waves reach the far receivers first, as where the source was at the other end."""
    # The fourth power follows the strongest swings, and not the noise.
    arrived = np.cumsum(np.square(np.square(samples)), axis=1)
    arrival = (arrived < arrived[:, -1:] / 2).sum(axis=1)
    return bool(np.ptp(arrival) and np.corrcoef(arrival, offset_m)[0, 1] < _MAX_BACKWARD_CORRELATION)
