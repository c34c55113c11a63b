"""Gain, phase and coherence with 95% limits, of one event and over events (Bendat and Piersol 2010, chapter 9)."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from seismake._stats.jackknife import jackknife_sigma
from seismake.borehole._events.event import Pair

#: The usual level for the limits of spectra. The report and the manual name it.
CONFIDENCE = 0.95
#: The limits are two-sided.
_UPPER_QUANTILE = (1 + CONFIDENCE) / 2
#: With fewer events than this, their scatter is too uncertain to give an error.
MIN_EVENTS_FOR_SCATTER = 3

Curves = dict[str, np.ndarray]


def stacked(pairs: Sequence[Pair], name: str) -> np.ndarray:
    """One array of each pair, as rows in double precision."""
    rows = np.array([getattr(pair, name) for pair in pairs])
    return rows.astype(complex if rows.dtype.kind == "c" else float)


def event_responses(pairs: Sequence[Pair]) -> Curves:
    """Each pair's own power spectra, response and coherence, with limits, as rows on the frequency grid."""
    top, deep, cross, averages = (stacked(pairs, name) for name in ("power_top", "power_deep", "cross", "averages"))
    with np.errstate(invalid="ignore", divide="ignore"):
        curves = _limits(cross / deep, (abs(cross) ** 2 / (top * deep)).clip(0, 1), averages)
        # The Wilson-Hilferty form of the limits of chi-squared with 2n degrees of freedom.
        spread = special.ndtri(_UPPER_QUANTILE) / np.sqrt(9 * averages)
        low, high = ((1 - 1 / (9 * averages) + sign * spread) ** -3 for sign in (1, -1))
    for name, power in (("power_top", top), ("power_deep", deep)):
        curves |= {name: power, f"{name}_low": power * low, f"{name}_high": power * high}
    return curves | {"ratio": stacked(pairs, "ratio")}


def weighted_spectra(pairs: Sequence[Pair]) -> np.ndarray:
    """Top power, deep power and cross spectrum of each pair, scaled so that a large event counts as a small one."""
    top, deep, cross = (stacked(pairs, name) for name in ("power_top", "power_deep", "cross"))
    with np.errstate(invalid="ignore"):
        return np.nan_to_num(np.array([top, deep, cross]) / np.sqrt(top * deep))


def mean_response(pairs: Sequence[Pair]) -> Curves:
    """The response over events: the summed cross spectrum over the summed deep power, and the mean spectral ratio.

    Limits are the wider of those from the coherence and those from leaving out each event in turn.
    """
    spectra, averages = weighted_spectra(pairs), stacked(pairs, "averages")
    present = np.isfinite(averages)
    count = present.sum(axis=0)
    total = spectra.sum(axis=1)
    with np.errstate(invalid="ignore", divide="ignore"):
        response, coherence = _response(total)
        others, others_coherence = _response(total[:, None] - spectra)
        changes = np.log(abs(others / response)), np.angle(others / response), _z(others_coherence) - _z(coherence)
        scatter = [np.where(count >= MIN_EVENTS_FOR_SCATTER, _half_width(c, present), 0) for c in changes]
        curves = _limits(response, coherence, count**2 / np.nansum(1 / averages, axis=0), scatter)
        for name in ("ratio", "power_top", "power_deep"):
            mean, half_width = log_mean(stacked(pairs, name))
            curves |= {name: mean, f"{name}_low": mean / half_width, f"{name}_high": mean * half_width}
    return curves | {"n_events": count}


def _response(spectra: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    top, deep, cross = spectra
    return cross / deep.real, (abs(cross) ** 2 / (top.real * deep.real)).clip(0, 1)


def _z(coherence: np.ndarray) -> np.ndarray:
    """Fisher's transform, in which the estimate is nearly normal."""
    return np.arctanh(np.sqrt(coherence).clip(0, 1 - 1e-9))


def _half_width(change: np.ndarray, present: np.ndarray) -> np.ndarray:
    """Half the width of the limits, from the changes on leaving out each event."""
    return special.stdtrit(present.sum(axis=0) - 1, _UPPER_QUANTILE) * jackknife_sigma(change, 0.0, present)


def _limits(
    response: np.ndarray,
    coherence: np.ndarray,
    averages: np.ndarray,
    min_widths: Sequence[np.ndarray | float] = (0, 0, 0),
) -> Curves:
    """Log gain and phase have the variance (1 - C) / 2(n - 1)C, and Fisher's z has 1 / 2(n - 1), for n averages."""
    freedom = np.maximum(2 * averages - 2, 1)
    t = special.stdtrit(np.minimum(np.rint(freedom), 200), _UPPER_QUANTILE)
    random = np.minimum(t * np.sqrt((1 - coherence) / (coherence * freedom)), np.pi)
    gain, phase_deg = abs(response), np.degrees(np.angle(response))
    gain_factor, phase_width_deg = (
        np.exp(np.maximum(random, min_widths[0])),
        np.degrees(np.maximum(random, min_widths[1]).clip(0, np.pi)),
    )
    z, z_width = _z(coherence), np.maximum(special.ndtri(_UPPER_QUANTILE) / np.sqrt(freedom), min_widths[2])
    return {
        "gain": gain,
        "gain_low": gain / gain_factor,
        "gain_high": gain * gain_factor,
        "phase_deg": phase_deg,
        "phase_low_deg": phase_deg - phase_width_deg,
        "phase_high_deg": phase_deg + phase_width_deg,
        "coherence": coherence,
        # The estimate runs high by 1 / 2(n - 1) in z, which only the lower limit need allow for.
        "coherence_low": np.tanh((z - 1 / freedom - z_width).clip(0)) ** 2,
        "coherence_high": np.tanh(z + z_width) ** 2,
    }


def log_mean(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The geometric mean over rows, ignoring NaN, and the factor of its 95% limits (NaN for one value)."""
    with np.errstate(invalid="ignore", divide="ignore"):
        logs = np.log(values)
        count = np.isfinite(logs).sum(axis=0)
        mean = np.nansum(logs, axis=0) / count
        error = np.sqrt(np.nansum((logs - mean) ** 2, axis=0) / (count - 1) / count)
        return np.exp(mean), np.exp((special.stdtrit(count - 1, _UPPER_QUANTILE) * error).clip(0, 10))
