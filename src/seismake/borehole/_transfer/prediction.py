"""The top record predicted from a deep one, and how well that works on events that the response has not seen."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from seismake.borehole._events.event import Pair
from seismake.borehole._transfer.response import weighted_spectra
from seismake.borehole._transfer.spectra import FREQUENCY_GRID_HZ

#: Only the median score is given, which more events than this would hardly move, and each costs time.
_MAX_SCORED = 200


def predict_top(deep: np.ndarray, rate_hz: float, frequency_hz: np.ndarray, response: np.ndarray) -> np.ndarray:
    """Predict the top record from a deep one and the transfer function between them.

    Top(f) = response(f) Deep(f), with the response interpolated linearly and taken as zero outside its band.

    Parameters
    ----------
    deep
        The deep record, with time along its last axis, in any unit.
    rate_hz
        Its sampling rate, in hertz.
    frequency_hz
        The frequencies of the response in rising order, in hertz.
    response
        The complex ratio of top over deep, gain * exp(i phase), with a negative phase where the top lags. NaN is
        skipped.

    Returns
    -------
    The top record, in the shape and the unit of `deep`.

    Examples
    --------
    A gain of 2 and a delay of 0.1 s:

    >>> import numpy as np
    >>> frequency_hz = np.linspace(0, 50, 201)
    >>> pulse = np.exp(-((np.arange(200) - 80) ** 2) / 18)
    >>> top = predict_top(pulse, 100, frequency_hz, 2 * np.exp(-2j * np.pi * frequency_hz * 0.1))
    >>> int(top.argmax()), round(float(top.max()), 1)
    (90, 2.0)
    """
    known = np.isfinite(response)
    length = fft.next_fast_len(2 * deep.shape[-1], real=True)
    factor = np.interp(fft.rfftfreq(length, 1 / rate_hz), frequency_hz[known], response[known], left=0, right=0)
    return fft.irfft(fft.rfft(deep, length) * factor, length)[..., : deep.shape[-1]]


@dataclass(frozen=True, eq=False)
class Prediction:
    """One event's top record, as predicted from all the other events.

    `variance_reduction` is 1 - sum((top - predicted)²) / sum(top²); `peak_ratio` is predicted over recorded; and
    `plain_correlation` is that of the deep record as it is, which the response has to beat.
    """

    pair: Pair
    predicted: np.ndarray
    variance_reduction: float
    correlation: float
    peak_ratio: float
    plain_correlation: float


def leave_one_out_predictions(pairs: Sequence[Pair]) -> Iterator[Prediction]:
    """Predict each event, or an even selection of many, with the response of the others. One event gives nothing."""
    _, deep_power, cross = weighted_spectra(pairs)
    total_power, total_cross, count = deep_power.real.sum(axis=0), cross.sum(axis=0), (cross != 0).sum(axis=0)
    for index in range(0, len(pairs), math.ceil(len(pairs) / _MAX_SCORED)):
        others = count - (cross[index] != 0) > 0
        if others.sum() < 2:
            continue
        pair = pairs[index]
        response = (total_cross - cross[index])[others] / (total_power - deep_power[index].real)[others]
        top, deep = (row[np.isfinite(row)].astype(float) for row in (pair.excerpt_top, pair.excerpt_deep))
        predicted = predict_top(deep, pair.rate_hz, FREQUENCY_GRID_HZ[others], response)
        if predicted.any():
            yield Prediction(
                pair,
                predicted,
                float(1 - ((top - predicted) ** 2).sum() / (top**2).sum()),
                float(np.corrcoef(top, predicted)[0, 1]),
                float(abs(predicted).max() / abs(top).max()),
                float(np.corrcoef(top, deep)[0, 1]),
            )
