"""The results of a study as datasets: the curves over events, those of each event, and example records."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict

import numpy as np
import pandas as pd
import xarray as xr

from seismake._core.time import CLOCK_UNITS
from seismake.borehole._events.event import Event, Pair
from seismake.borehole._results.column import ColumnFit
from seismake.borehole._results.level import Level, deconvolved
from seismake.borehole._results.profile import Break
from seismake.borehole._transfer.deconvolution import max_delay_s
from seismake.borehole._transfer.peaks import HISTOGRAM_EDGES_HZ, peak_histograms
from seismake.borehole._transfer.prediction import Prediction
from seismake.borehole._transfer.response import Curves, event_responses, stacked
from seismake.borehole._transfer.spectra import FREQUENCY_GRID_HZ

_CLOCK = {"units": CLOCK_UNITS}
#: Events whose curves are worked out at once, to bound the memory.
_MAX_EVENTS_AT_ONCE = 500


def _units(name: str, unit: str) -> dict[str, str]:
    return {"units": f"({unit or 'counts'})2 Hz-1"} if name.startswith("power") else {}


def _labels(pairs: Sequence[Pair], dimension: str) -> dict[str, tuple]:
    return {name: (dimension, [getattr(pair, name) for pair in pairs]) for name in ("depth_m", "component")}


def curve_dataset(
    levels: Sequence[Level], fit: ColumnFit | None, breaks: Mapping[str, Break | None], unit: str
) -> xr.Dataset:
    """The response of each level, its stacked deconvolution, the log's response, and the breaks as attributes."""
    variables: dict[str, tuple] = {
        name: (("level", "frequency_hz"), np.array([level.curves[name] for level in levels]), _units(name, unit))
        for name in levels[0].curves
    }
    longest_s = np.nanmax([0, *(level.delay.delay_s for level in levels)])
    reach_s = 2.5 * longest_s or max_delay_s(levels[-1].pairs[0].separation_m)
    waves = [deconvolved(level, reach_s) for level in levels]
    variables["deconvolved"] = ("level", "lag_s"), np.array([wave for _, wave in waves])
    attrs = {
        f"break_{name}_{key}": value for name, found in breaks.items() if found for key, value in asdict(found).items()
    }
    if fit:
        variables |= {"log_ratio": ("frequency_hz", fit.as_logged), "log_ratio_scaled": ("frequency_hz", fit.fitted)}
        attrs |= {"log_damping": fit.damping, "log_velocity_scale": fit.velocity_scale}
    coords = {
        "frequency_hz": FREQUENCY_GRID_HZ,
        "lag_s": waves[0][0],
        **_labels([level.pairs[0] for level in levels], "level"),
    }
    return xr.Dataset(variables, coords, attrs).isel(frequency_hz=_band(levels))


def _band(levels: Sequence[Level]) -> slice:
    reached = np.flatnonzero(sum(level.curves["n_events"] for level in levels))
    return slice(reached[0], reached[-1] + 1)


def _single_precision(pairs: Sequence[Pair]) -> Curves:
    parts = [
        {
            name: rows.astype(np.float32)
            for name, rows in event_responses(pairs[first : first + _MAX_EVENTS_AT_ONCE]).items()
        }
        for first in range(0, len(pairs), _MAX_EVENTS_AT_ONCE)
    ]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def event_dataset(levels: Sequence[Level], event_of: Mapping[Pair, Event], unit: str) -> xr.Dataset:
    """Power spectra, gain, phase, coherence and spectral ratio of each event at each level."""
    pairs = [pair for level in levels for pair in level.pairs]
    curves = _single_precision(pairs)
    variables = {name: (("pair", "frequency_hz"), rows, _units(name, unit)) for name, rows in curves.items()}
    coords = {"frequency_hz": FREQUENCY_GRID_HZ, "time_s": ("pair", [event_of[pair].time_s for pair in pairs])}
    return xr.Dataset(variables, coords | _labels(pairs, "pair")).isel(frequency_hz=_band(levels))


def example_dataset(
    levels: Sequence[Level],
    event_of: Mapping[Pair, Event],
    predictions: Mapping[Level, Sequence[Prediction]],
    unit: str,
) -> xr.Dataset:
    """For each level, the records of one event, and the prediction of a typical one: the median by its score."""
    records = [max(level.pairs, key=lambda pair: _worth_showing(pair, event_of[pair])) for level in levels]
    motion = {"units": unit or "counts"}
    variables: dict[str, tuple] = {
        "record_top": (("level", "sample"), stacked(records, "excerpt_top"), motion),
        "record_deep": (("level", "sample"), stacked(records, "excerpt_deep"), motion),
        "record_rate_hz": ("level", [pair.rate_hz for pair in records]),
        "record_start_s": ("level", [pair.excerpt_start_s for pair in records], _CLOCK),
        **{
            f"record_{name}": ("level", [getattr(event_of[pair], name) for pair in records], _CLOCK)
            for name in ("time_s", "p_time_s", "s_time_s")
        },
    }
    recorded, predicted = np.full((2, *variables["record_top"][1].shape), np.nan)
    rate_hz, score = np.full((2, len(levels)), np.nan)
    for row, level in enumerate(levels):
        if ranked := sorted(predictions[level], key=lambda one: one.variance_reduction):
            typical = ranked[len(ranked) // 2]
            recorded[row], predicted[row, : len(typical.predicted)] = typical.pair.excerpt_top, typical.predicted
            rate_hz[row], score[row] = typical.pair.rate_hz, typical.variance_reduction
    variables |= {
        "prediction_recorded": (("level", "sample"), recorded, motion),
        "prediction": (("level", "sample"), predicted, motion),
        "prediction_rate_hz": ("level", rate_hz),
        "prediction_score": ("level", score),
    }
    return xr.Dataset(variables)


def _worth_showing(pair: Pair, event: Event) -> tuple[bool, int, float]:
    """A whole event on the most sensors, and then the largest."""
    return not any(other.clipped for other in event.pairs), sum(other.is_main for other in event.pairs), event.peak


def peak_table(levels: Sequence[Level]) -> pd.DataFrame:
    """Histograms over events of where the highest peak and the three main peaks of each spectrum fall."""
    rows = []
    for level in levels:
        top, deep, cross = (stacked(level.pairs, name) for name in ("power_top", "power_deep", "cross"))
        spectra = {
            "power_top": top,
            "power_deep": deep,
            "gain": abs(cross) / deep,
            "coherence": abs(cross) ** 2 / (top * deep),
        }
        for name, values in spectra.items():
            highest, main = peak_histograms(values)
            rows += [
                (level.depth_m, level.component, name, *HISTOGRAM_EDGES_HZ[bin_ : bin_ + 2], highest[bin_], main[bin_])
                for bin_ in np.flatnonzero(main)
            ]
    return pd.DataFrame(rows, columns=["depth_m", "component", "spectrum", "low_hz", "high_hz", "n_highest", "n_main"])
