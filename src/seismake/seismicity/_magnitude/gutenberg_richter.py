"""The frequency-magnitude law log10 N(≥M) = a - bM, and the magnitude above which a catalogue is complete."""

from typing import NamedTuple

import numpy as np

#: Magnitudes are counted in bins of 0.1, or of the coarser step in which all of them are given.
BIN_WIDTHS = (1.0, 0.5, 0.25, 0.2, 0.1)
#: The fullest bin is still incomplete; Woessner and Wiemer (2005) add this to it.
CURVATURE_CORRECTION = 0.2
#: The b-value is stable where it agrees with its mean over this range of higher cut-offs (Cao and Gao 2002).
STABILITY_RANGE = 0.5
#: Over a narrower range of magnitudes than this, a slope says nothing about a law.
MIN_RANGE = 1.0
#: With this many draws a standard error is itself good to 5%.
_BOOTSTRAPS = 200


class GutenbergRichterFit(NamedTuple):
    """A fit with standard errors, and the number of events that it rests on; `note` says why there is none."""

    completeness: float = np.nan
    completeness_sigma: float = np.nan
    n_complete: int = 0
    b_value: float = np.nan
    b_sigma: float = np.nan
    a_value: float = np.nan
    note: str = ""


def histogram(magnitudes: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """The bins' centres, their counts and their width, for at least one magnitude."""
    fits = (width for width in BIN_WIDTHS if np.allclose(magnitudes / width, np.round(magnitudes / width), atol=1e-3))
    width = next(fits, BIN_WIDTHS[-1])
    index = np.floor(magnitudes / width + 0.5 + 1e-6).astype(int)
    counts = np.bincount(index - index.min())
    return np.round((index.min() + np.arange(len(counts))) * width, 6), counts, width


def gutenberg_richter(
    magnitudes: np.ndarray, completeness: float | None = None, min_events: int = 50
) -> GutenbergRichterFit:
    """The maximum-likelihood b-value above the magnitude of completeness, which is estimated unless given.

    The errors come from a bootstrap that estimates the completeness again each time.
    """
    magnitudes = magnitudes[np.isfinite(magnitudes)]
    if len(magnitudes) < min_events:
        return GutenbergRichterFit(note=f"too few magnitudes: {len(magnitudes)} of {min_events}")
    centres, counts, width = histogram(magnitudes)
    draws = np.random.default_rng(0).multinomial(len(magnitudes), counts / counts.sum(), _BOOTSTRAPS)
    above, b_value, sigma = _fits(np.vstack([counts, draws]), width)
    if completeness is None:
        cut = _completeness(np.vstack([counts, draws]), above >= min_events, b_value, sigma, width)
    else:
        cut = np.full(len(above), min(np.searchsorted(centres, completeness - 1e-6), len(centres) - 1))
    count, slopes = int(above[0, cut[0]]), b_value[np.arange(len(cut)), cut]
    law = GutenbergRichterFit(float(centres[cut[0]]), float(centres[cut].std()), count)
    if count < min_events:
        return law._replace(note=f"too few events above completeness: {count} of {min_events}")
    if centres[-1] - law.completeness < MIN_RANGE - 1e-6:
        return law._replace(note=f"the complete magnitudes span less than {MIN_RANGE:g} unit")
    b_sigma = float(max(np.nanstd(slopes), sigma[0, cut[0]]))
    a_value = float(np.log10(count) + slopes[0] * law.completeness)
    return law._replace(b_value=float(slopes[0]), b_sigma=b_sigma, a_value=a_value)


def _fits(counts: np.ndarray, width: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each bin as the cut-off: the events from it up, their b-value and its standard error.

    b = log10(1 + 1/k)/width, with k the mean number of bins above the cut-off (Tinti and Mulargia 1987).
    """
    bins = np.arange(counts.shape[1])
    above, total = (np.cumsum(values[:, ::-1], axis=1)[:, ::-1] for values in (counts, counts * bins))
    with np.errstate(divide="ignore", invalid="ignore"):
        mean = np.where(total > above * bins, total / above - bins, np.nan)
        return above, np.log10(1 + 1 / mean) / width, 1 / (np.log(10) * width * np.sqrt(above * mean * (1 + mean)))


def _completeness(
    counts: np.ndarray, enough: np.ndarray, b_value: np.ndarray, sigma: np.ndarray, width: float
) -> np.ndarray:
    """The first bin, from the corrected maximum curvature up, at which the b-value has stopped rising."""
    last = counts.shape[1] - 1
    lowest = np.minimum(counts.argmax(axis=1) + round(CURVATURE_CORRECTION / width), last)
    reach = max(round(STABILITY_RANGE / width), 1)
    ahead = np.mean([b_value[:, np.minimum(np.arange(last + 1) + step, last)] for step in range(reach)], axis=0)
    stable = (ahead - b_value <= sigma) & enough & (np.arange(last + 1) >= lowest[:, None])
    # A b-value that rises for as long as there are events is best taken at the last cut-off that has enough.
    return np.where(stable.any(axis=1), stable.argmax(axis=1), np.maximum(lowest, enough.sum(axis=1) - 1))
