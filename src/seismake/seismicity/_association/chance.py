"""How often picks that belong to no earthquake would line up as well as a candidate's."""

from dataclasses import dataclass

import numpy as np
from scipy.special import bdtrc, gammaincc

from seismake._core.time import DAY_S
from seismake.seismicity._association.grid_search import RATE_WINDOW_S, Arrivals, Candidate
from seismake.seismicity._association.network import Network, SearchVolume

#: Unassociated picks are also counted from this long before its first arrival at a site to this long after its
#: last, which catches a burst that the longer window averages away.
_BURST_S = 10.0
#: The windows in which a candidate's picks are counted, as multiples of the tolerance.
_WIDTHS = np.array([0.25, 0.5, 1, 2])
#: The signal-to-noise ratio of a pick that just triggers. Unassociated onsets grow rarer as one over their size from
#: there, as the smallest earthquakes do.
_TRIGGER_SNR = 2.5
#: That law counts as this many picks beside the unassociated ones at hand.
_PRIOR_PICKS = 10
#: The product of two chances is small by chance about this many times as often as either is.
_TWO_TESTS = 20.0


@dataclass(frozen=True, eq=False)
class Chance:
    """The picks among which candidates are judged, in order of time. `snr` is NaN where it is not known."""

    time_s: np.ndarray
    site: np.ndarray
    snr: np.ndarray
    network: Network
    volume: SearchVolume

    def per_day(self, event: Candidate, predicted: Arrivals, lags_s: np.ndarray, unassociated: np.ndarray) -> float:
        """The number of distinct origins in a day, times the binomial tail of as many picks fitting one as closely."""
        predicted_s, widths = predicted
        near = np.arange(*np.searchsorted(self.time_s, [event.time_s - RATE_WINDOW_S, event.time_s + RATE_WINDOW_S]))
        span_s = max(np.ptp(self.time_s[near]) if len(near) else 0, RATE_WINDOW_S / 5)
        # The candidate's own picks are what is in question, and no sign that there are others.
        others = np.setdiff1d(near[unassociated[near]], event.picks, assume_unique=True)
        counts = np.bincount(self.site[others], minlength=predicted_s.shape[1])
        rate_hz = np.maximum(counts / span_s, 1 / (2 * RATE_WINDOW_S))
        # The arrivals of something that was not associated come in a burst, and lend themselves to false events.
        start_s, end_s = predicted_s[0] - _BURST_S, np.nanmax(predicted_s, axis=0) + _BURST_S
        burst = np.sum(
            (self.time_s[others] > start_s[self.site[others]]) & (self.time_s[others] < end_s[self.site[others]])
        )
        rate_hz *= max(1, (burst - np.sqrt(burst)) / (rate_hz @ (end_s - start_s)))
        site, order, widths_s = self.site[event.picks], predicted_s[0].argsort(), self.volume.tolerance_s * _WIDTHS
        cells_km = widths_s[:, None] / self.network.rays.slowness_s_km.mean()
        origins = np.maximum((self.volume.high_km - self.volume.low_km) / cells_km, 1).prod(axis=1) * DAY_S / widths_s
        chances = []
        # A small event is seen by its nearest stations only, and may have a bad pick, so its best subset counts.
        for n_waves in {2, 4 if event.waves.max() > 1 else 2}:
            due = np.isfinite(predicted_s[:n_waves])
            slots = np.cumsum(due.sum(axis=0)[order])
            slot_rate_hz = np.cumsum((rate_hz / 2 * (due * widths[:n_waves]).sum(axis=0, where=due))[order]) / slots
            for width_s, count in zip(widths_s, origins, strict=True):
                fits = (lags_s <= width_s / 2) & (event.waves < n_waves)
                found = np.minimum(np.cumsum(np.bincount(site[fits], minlength=len(order))[order]), slots)
                chances.append(count * bdtrc(found - 1, slots, np.minimum(slot_rate_hz * width_s, 1)).min())
        return float(min(chances)) * self._as_clear(event, others)

    def _as_clear(self, event: Candidate, others: np.ndarray) -> float:
        """The chance that as many unassociated picks would be as clear as the first P picks, by Fisher's method."""
        snr = self.snr[event.picks[event.waves == 0]]
        snr, known = snr[snr > 0], np.sort(self.snr[others][self.snr[others] > 0])
        if not len(snr):
            return 1.0
        clearer = len(known) - np.searchsorted(known, snr) + _PRIOR_PICKS * np.minimum(_TRIGGER_SNR / snr, 1)
        return min(_TWO_TESTS * float(gammaincc(len(snr), -np.log(clearer / (len(known) + _PRIOR_PICKS)).sum())), 1)
