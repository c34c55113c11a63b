"""One detection for each earthquake, however many templates see it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from seismake.seismicity._correlation.settings import TemplateSettings
from seismake.seismicity._correlation.windows import band_of
from seismake.seismicity._templates.choose import Template
from seismake.seismicity._templates.search import Found
from seismake.seismicity._templates.threshold import Threshold, threshold_of
from seismake.signal._correlation.significance import mean_frequency

#: Two origins that put an earthquake's waves at the same times differ by less than this.
_MAX_ORIGIN_ERROR_S = 30.0


class Day(NamedTuple):
    """A day's detections, with their `template_id`, `n_templates` and `threshold`, and how that was found."""

    found: Found
    threshold: Threshold
    chances_hz: float
    #: The best score at each moment, below the threshold too, of the templates and of their reverses.
    scores: np.ndarray
    reversed_scores: np.ndarray


class Timing(NamedTuple):
    """Some events' origin times, and for each a row of `travel_s`: to each wave at each site, NaN where it has none."""

    origin_s: np.ndarray
    row: np.ndarray
    travel_s: np.ndarray

    def near(self, origin_s: float, travel_s: np.ndarray, within_s: float) -> np.ndarray:
        """Those that have this origin time, or most of the arrivals that they share with it. They are in order."""
        reach_s = within_s + _MAX_ORIGIN_ERROR_S
        near = np.arange(*np.searchsorted(self.origin_s, [origin_s - reach_s, origin_s + reach_s]))
        later_s = self.origin_s[near] - origin_s
        apart_s = abs(later_s[:, None] + self.travel_s[self.row[near]] - travel_s)
        return near[
            (abs(later_s) < within_s) | (2 * (apart_s < within_s).sum(axis=1) > np.isfinite(apart_s).sum(axis=1))
        ]


def travel_times(templates: Sequence[Template]) -> pd.DataFrame:
    """A row for each template and a column for each site and wave."""
    rows = [template.waves.set_index(["site", "wave"])["travel_s"] for template in templates]
    return pd.concat(rows, axis=1, ignore_index=True).T if rows else pd.DataFrame()


def timing_of(fits: pd.DataFrame, templates: Sequence[Template]) -> Timing:
    row = pd.Index([each.event_id for each in templates]).get_indexer(fits["template_id"])
    lead_s = np.array([each.start_s - each.origin_s for each in templates])
    return Timing(fits["start_s"].to_numpy() - lead_s[row], row, travel_times(templates).to_numpy(float))


def best_of_each(timing: Timing, score: np.ndarray, within_s: float) -> np.ndarray:
    """For each fit, the best one of the same earthquake."""
    order = np.argsort(timing.origin_s, kind="stable")
    timing, best = Timing(timing.origin_s[order], timing.row[order], timing.travel_s), np.full(len(order), -1)
    for fit in np.argsort(-score[order], kind="stable").tolist():
        if best[fit] < 0:
            same = timing.near(timing.origin_s[fit], timing.travel_s[timing.row[fit]], within_s)
            best[same[best[same] < 0]] = fit
    return order[best][np.argsort(order)]


def detect(found: Found, templates: Sequence[Template], searched_s: float, settings: TemplateSettings) -> Day:
    """The detections among a day's fits."""
    fits = found.fits.assign(template_id=found.fits["digest"].map({each.digest: each.event_id for each in templates}))
    timing, score, backward = timing_of(fits, templates), fits["score"].to_numpy(), fits["reversed"].to_numpy()
    cycles = (mean_frequency(each.wavelets(pd.Index([]))) for each in templates)
    chances_hz = sum(cycles) * band_of(settings).rate_hz

    def winners(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        best = rows[
            best_of_each(Timing(timing.origin_s[rows], timing.row[rows], timing.travel_s), score[rows], within_s)
        ]
        return np.unique(best), best

    within_s, forward = settings.min_separation_s, np.flatnonzero(~backward)
    events, best = winners(forward)
    expected = threshold_of(chances_hz, searched_s, settings.false_per_day, np.zeros(0)).expected
    # Where a template fits better, its reverse has found a true earthquake too.
    rivals = winners(np.r_[events[score[events] >= expected], np.flatnonzero(backward)])[0]
    reversed_scores = score[rivals[backward[rivals]]]
    threshold = threshold_of(chances_hz, searched_s, settings.false_per_day, reversed_scores)
    seen = pd.Series(timing.row[forward]).where(score[forward] >= threshold.used).groupby(best).nunique()
    fits = fits.assign(n_templates=seen.reindex(fits.index, fill_value=0), threshold=threshold.used)
    passed = events[score[events] >= threshold.used]
    # A template whose windows hold a second earthquake fits each event twice. No other template sees that ghost.
    own = Timing(timing.origin_s[passed], timing.row[passed], timing.travel_s)
    overlapped = best_of_each(own, score[passed], settings.window_s) != np.arange(len(passed))
    ghost = overlapped & (fits["n_templates"].to_numpy()[passed] < 2)
    detections = Found(fits.astype({"template_id": str}), found.lags).take(passed[~ghost])
    return Day(detections, threshold, chances_hz, score[events], reversed_scores)
