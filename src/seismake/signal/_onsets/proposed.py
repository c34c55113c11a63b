"""Onsets at arrivals that a neural network proposes: it tells which wave comes about when, and AIC when exactly."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from seismake.signal._onsets.aic import onset_likelihood
from seismake.signal._onsets.arrival import (
    Onset,
    clear_band,
    independent_share,
    is_glitch,
    mean_period_s,
    measure_onset,
)
from seismake.signal._onsets.motion import Direction, Motion, filtered_window
from seismake.signal._onsets.polarity import first_motion

#: How well a network times an onset: the standard deviation of the labels that it learns from (Zhu and Beroza 2019).
_NETWORK_SIGMA_S = 0.1
#: The onset is sought within this many of those. Farther off, a larger rise is another wave.
_REACH_SIGMAS = 3.0
#: The record before that, which shows what the wave rises from.
_QUIET_S = 1.2
#: A P and an S this close are one arrival of which the network is unsure.
_SAME_ARRIVAL_S = 0.15


class Proposal(NamedTuple):
    """A peak in a network's probability of P or of S."""

    time_s: float
    phase: str
    probability: float


def pick_proposed(motion: Motion, proposals: Iterable[Proposal]) -> list[Onset]:
    """The onset of each proposal, in order; none for a glitch, the end of a gap, or where the motion does not rise."""
    onsets: list[Onset] = []
    for time_s, phase, probability in _distinct(sorted(proposals)):
        direction = motion.vertical if phase == "P" else motion.horizontal
        if not direction.around(time_s):
            direction = motion.horizontal if phase == "P" else motion.vertical
        # The first swings of the arrival before are no part of this one's noise.
        after_s = (onsets[-1].time_s + time_s) / 2 if onsets else -math.inf
        onset = _refined(direction, phase, time_s, after_s)
        if onset and onset.snr > 1 and not is_glitch(direction, onset.time_s):
            polarity = first_motion(direction, onset.time_s) if phase == "P" else 0
            onsets.append(replace(onset, polarity=polarity, probability=probability))
    return sorted(onsets, key=lambda onset: onset.time_s)


def _distinct(proposals: list[Proposal]) -> list[Proposal]:
    kept: list[Proposal] = []
    for proposal in proposals:
        if kept and proposal.time_s - kept[-1].time_s < _SAME_ARRIVAL_S:
            proposal = max(kept.pop(), proposal, key=lambda each: each.probability)
        kept.append(proposal)
    return kept


def _refined(direction: Direction, phase: str, near_s: float, after_s: float) -> Onset | None:
    """The mean of the onset's posterior, with the network's time as the prior and AIC's likelihood.

    So a sharp onset is timed to the sample, and an emergent one stays where the network put it.
    """
    if not (parts := direction.around(near_s)):
        return None
    sigma_s = max(_NETWORK_SIGMA_S, 1 / parts[0].rate_hz)
    reach_s = _REACH_SIGMAS * sigma_s
    span_s = max(near_s - reach_s - _QUIET_S, after_s), near_s + reach_s
    cut, rows = filtered_window(parts, *span_s, *clear_band(direction, near_s))
    # The wave began between the last quiet sample and the first loud one.
    lag_s = cut.start_s + (np.arange(rows.shape[1]) - 0.5) / cut.rate_hz - near_s
    if np.count_nonzero(lag_s > -sigma_s) < 3:
        return None
    likelihood = np.where(lag_s > -reach_s, onset_likelihood(rows**2), -np.inf)
    if not likelihood.max() > 0:
        return None
    share = independent_share(mean_period_s(rows[:, lag_s > -sigma_s], cut.rate_hz), cut.rate_hz)
    posterior = likelihood - (lag_s / sigma_s) ** 2 / (2 * share)
    weight = np.exp(share * (posterior - posterior.max()))
    return measure_onset(parts, phase, cut, rows, posterior, weight @ np.arange(len(weight)) / weight.sum())
