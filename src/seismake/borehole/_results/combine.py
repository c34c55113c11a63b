"""From measured events to the results of a study."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from seismake._core.errors import InputError
from seismake._core.findings import Finding, returns_findings
from seismake._core.time import iso
from seismake.borehole._events.event import COMPONENTS, MEASURED, USED, Event, Pair
from seismake.borehole._results.column import ColumnFit, fit_column
from seismake.borehole._results.curves import curve_dataset, event_dataset, example_dataset, peak_table
from seismake.borehole._results.findings import (
    damping_is_usable,
    softening,
    warn_of_delays,
    warn_of_events,
    warn_of_gains,
    warn_of_log,
    warn_of_sensors,
    warn_of_softening,
)
from seismake.borehole._results.level import Level, amplitude_sigma, arrival_delay, depth_row, is_coherent, level_of
from seismake.borehole._results.profile import Break, interval_velocities, slope_break
from seismake.borehole._results.sensors import faults, orientations
from seismake.borehole._settings import Selection, SpectrumSettings
from seismake.borehole._transfer.prediction import Prediction, leave_one_out_predictions
from seismake.earth._model import LayeredModel

WAVES = {"horizontal": "S", "vertical": "P"}
_SCORES = ("variance_reduction", "correlation", "peak_ratio", "plain_correlation")
_RESPONSE_COLUMNS = ["gain", "gain_low", "gain_high", "phase_deg", "coherence", "n_events"]


@dataclass(frozen=True, eq=False)
class BoreholeResults:
    """The results of a study.

    `tables` holds `depths`, `response`, `velocities`, `events`, `event_depths`, `sensors`, `faults` and `peaks`, as in
    the CSV files of those names. `curves` has the response over events and what the figures show, and `per_event` the
    spectra and response of each event. `summary` has the numbers of summary.json, and `findings` what must be known
    before they are trusted.
    """

    tables: dict[str, pd.DataFrame]
    curves: xr.Dataset
    per_event: xr.Dataset
    summary: dict[str, Any]
    findings: list[Finding] = field(default_factory=list)

    @property
    def warnings(self) -> list[str]:
        """The message of each finding."""
        return [finding.message for finding in self.findings]


@returns_findings
def combine_events(
    events: Sequence[Event],
    select: Selection | None = None,
    log: LayeredModel | None = None,
    spectra: SpectrumSettings | None = None,
) -> BoreholeResults:
    """Ratios, transfer functions, velocities and resonances against depth; with a log, its SH response and damping.

    The transfer function is sum(cross spectrum) / sum(deep power) over events, each scaled to count alike. The one-way
    time t comes from the stacked deconvolution, deep / top = cos(2 pi f t) (Snieder and Safak 2006).

    Parameters
    ----------
    events
        From `measure_event` or `measure_continuous`.
    select
        Which of them enter the results. By default, all that were measured.
    log
        The layers at the hole, with depths in metres from the ground.
    spectra
        The settings with which the events were measured. The log's response is smoothed as their ratios were.

    Returns
    -------
    The results: `tables` as in the CSV files, the datasets `curves` and `per_event`, the numbers of `summary`, and
    `findings`, whose messages are `warnings`.

    Raises
    ------
    InputError
        If no event can be used.

    Examples
    --------
    A wave takes 0.1 s from 50 m to the surface, so the column resonates at 2.5 Hz.

    >>> import numpy as np
    >>> from seismake.borehole import Channel, measure_event
    >>> from seismake.signal import Record
    >>> rng, time_s = np.random.default_rng(0), np.arange(6000) / 100
    >>> wave = 1000 * rng.normal(size=6000) * (time_s >= 30) * np.exp((30 - time_s) / 3)
    >>> top = Record("XX.WELL.00.HHZ", 0, 100, 2 * wave + rng.normal(size=6000))
    >>> deep = Record("XX.WELL.01.HHZ", 0, 100, np.roll(wave, -10) + 0.9 * np.roll(wave, 10) + rng.normal(size=6000))
    >>> results = combine_events([measure_event([Channel(top, 0), Channel(deep, 50)])])
    >>> round(results.summary["delay_s"], 2), round(results.summary["f0_hz"], 1)
    (0.1, 2.5)
    >>> [finding.code for finding in results.findings]
    ['events_few', 'prediction_unscored']
    """
    events, select = sorted(events, key=lambda event: event.time_s), select or Selection()
    statuses = [_status(event, select) for event in events]
    event_of = {
        pair: event
        for event, status in zip(events, statuses, strict=True)
        if status == USED
        for pair in _with_main(event.pairs)
    }
    if not event_of:
        reasons = "; ".join(f"{statuses.count(status)}: {status}" for status in sorted(set(statuses)))
        cause = f"none of the {len(events)} events can be used ({reasons})" if events else "no earthquake was found"
        raise InputError(cause, hint="Check the records' clocks, `select`, and `events.trigger_threshold`")
    oriented, outliers = orientations(event_of)
    levels = _levels([pair for pair in event_of if pair not in outliers])
    incoherent = {(level.depth_m, level.component) for level in levels if not is_coherent(level.curves)}
    oriented = oriented[[key not in incoherent for key in zip(oriented["depth_m"], oriented["component"], strict=True)]]
    kept = {event_of[pair] for level in levels for pair in level.pairs}
    statuses = [
        "its orientation disagrees with the other events'" if status == USED and event not in kept else status
        for event, status in zip(events, statuses, strict=True)
    ]
    predictions = {level: list(leave_one_out_predictions(level.pairs)) for level in levels}
    deepest = next((level for level in reversed(levels) if level.component == "horizontal"), None)
    top_m, fit = levels[0].pairs[0].top_depth_m, None
    if log and deepest:
        fit = fit_column(
            log, deepest.well_sampled_ratio, top_m, deepest.depth_m, (spectra or SpectrumSettings()).smoothing
        )
    breaks = {name: _break([level for level in levels if level.component == name], top_m) for name in COMPONENTS}
    unit = next(iter(event_of.values())).unit
    curves = curve_dataset(levels, fit, breaks, unit).assign(example_dataset(levels, event_of, predictions, unit))
    curves.attrs |= {"top_depth_m": top_m, "unit": unit}
    tables = {
        "depths": pd.DataFrame([depth_row(level) | _scores(predictions[level]) for level in levels]),
        "response": _response_table(curves),
        "velocities": _velocity_table(levels, top_m, log),
        "events": _event_table(events, statuses),
        "event_depths": _event_depth_table(levels, event_of, predictions),
        "sensors": oriented,
        "faults": faults(events),
        "peaks": peak_table(levels),
    }
    summary = _summary(levels, deepest or levels[-1], breaks, fit, tables)
    warn_of_sensors(oriented, tables["faults"], len(events))
    warn_of_events(statuses, levels)
    warn_of_gains(levels)
    warn_of_delays(levels)
    if log:
        warn_of_log(fit)
    warn_of_softening(summary["softening_percent"])
    return BoreholeResults(tables, curves, event_dataset(levels, event_of, unit), summary)


def _status(event: Event, select: Selection) -> str:
    if event.status != MEASURED:
        return event.status
    if select.min_s_minus_p_s is not None or select.max_s_minus_p_s is not None:
        s_minus_p_s = event.s_time_s - event.p_time_s
        if math.isnan(s_minus_p_s):
            return "no S-P to select by"
        if not (select.min_s_minus_p_s or 0) <= s_minus_p_s <= (select.max_s_minus_p_s or math.inf):
            return "S-P outside the selection"
    return "peak above the selection" if event.peak > (select.max_peak or math.inf) else USED


def _with_main(pairs: Sequence[Pair]) -> list[Pair]:
    """The windows of those depths and components that have a main one."""
    main = {(pair.depth_m, pair.component) for pair in pairs if pair.is_main}
    return [pair for pair in pairs if (pair.depth_m, pair.component) in main]


def _levels(pairs: Sequence[Pair]) -> list[Level]:
    groups = defaultdict(list)
    for pair in _with_main(pairs):
        groups[pair.depth_m, pair.component].append(pair)
    return [level_of(groups[key]) for key in sorted(groups)]


def _break(levels: Sequence[Level], top_m: float) -> Break | None:
    rows = [(level.depth_m, depth_row(level)["amplitude_ratio"], amplitude_sigma(level)) for level in levels]
    depth_m, ratio, sigma = np.array(rows, float).reshape(-1, 3).T
    return slope_break(depth_m, ratio, sigma, top_m)


def _scores(predictions: Sequence[Prediction]) -> dict[str, float]:
    medians = {name: np.median([getattr(one, name) for one in predictions] or [math.nan]) for name in _SCORES}
    return {f"prediction_{name}": float(value) for name, value in medians.items()} | {"n_predicted": len(predictions)}


def _response_table(curves: xr.Dataset) -> pd.DataFrame:
    names = [str(name) for name, values in curves.data_vars.items() if values.dims == ("level", "frequency_hz")]
    table = curves[names].to_dataframe(["level", "frequency_hz"]).reset_index().query("n_events > 0")
    rest = [name for name in names if name not in _RESPONSE_COLUMNS]
    return table[["depth_m", "component", "frequency_hz", *_RESPONSE_COLUMNS, *rest]].reset_index(drop=True)


def _velocity_table(levels: Sequence[Level], top_m: float, log: LayeredModel | None) -> pd.DataFrame:
    rows = []
    for component, wave in WAVES.items():
        own = [level for level in levels if level.component == component]
        methods = {
            "deconvolution": [(level.delay.delay_s, level.delay.sigma_s) for level in own],
            "first_arrival": [arrival_delay(level)[:2] for level in own],
        }
        for method, delays in methods.items():
            times = [delay_s for delay_s, _ in delays], [sigma_s for _, sigma_s in delays]
            for top, bottom, *velocity in interval_velocities([level.depth_m for level in own], *times, top_m):
                logged = (bottom - top) / (log.delay_s(bottom, wave) - log.delay_s(top, wave)) if log else math.nan
                rows.append((wave, method, top, bottom, *velocity, logged))
    return pd.DataFrame(rows, columns=["wave", "method", "top_m", "bottom_m", "velocity_m_s", "sigma_m_s", "log_m_s"])


def _event_table(events: Sequence[Event], statuses: Sequence[str]) -> pd.DataFrame:
    rows = [
        {
            "time_s": event.time_s,
            "status": status,
            "p_time": iso(event.p_time_s, 3) if math.isfinite(event.p_time_s) else "",
            "s_time": iso(event.s_time_s, 3) if math.isfinite(event.s_time_s) else "",
            "s_minus_p_s": event.s_time_s - event.p_time_s,
            "peak": event.peak,
            "clipped": any(pair.clipped for pair in event.pairs),
            "n_depths": len({pair.depth_m for pair in event.pairs}),
        }
        for event, status in zip(events, statuses, strict=True)
    ]
    return pd.DataFrame(rows)


def _event_depth_table(
    levels: Sequence[Level], event_of: dict[Pair, Event], predictions: dict[Level, list[Prediction]]
) -> pd.DataFrame:
    def rows() -> Iterator[dict[str, Any]]:
        scored = {one.pair: one for own in predictions.values() for one in own}
        for level in levels:
            for pair, (delay_s, f0_hz) in level.by_window.items():
                row = {"time_s": event_of[pair].time_s, "depth_m": pair.depth_m, "component": pair.component}
                plain = ("part", "clipped", "window_length_s", "peak_top", "peak_deep", "noise_top", "noise_deep")
                row |= {name: getattr(pair, name) for name in (*plain, "turn_deg", "arrival_delay_s")}
                row |= {"delay_s": delay_s, "f0_hz": f0_hz}
                yield row | {f"prediction_{name}": getattr(scored.get(pair), name, math.nan) for name in _SCORES}

    return pd.DataFrame(rows()).sort_values(["time_s", "depth_m", "component"], kind="stable", ignore_index=True)


def _summary(
    levels: Sequence[Level],
    deepest: Level,
    breaks: dict[str, Break | None],
    fit: ColumnFit | None,
    tables: dict[str, pd.DataFrame],
) -> dict[str, Any]:
    """Headline numbers, for the deepest sensor's horizontals if there are any; None where there is no number."""
    row, slope_change = tables["depths"].iloc[levels.index(deepest)], breaks[deepest.component]
    usable = fit if fit and damping_is_usable(fit) else None
    numbers = {
        "depth_m": deepest.depth_m,
        **{name: row[name] for name in ("amplitude_ratio", "noise_ratio", "snr_gain", "delay_s", "delay_sigma_s")},
        **{name: row[name] for name in ("f0_hz", "f0_sigma_hz", "quarter_wavelength_hz")},
        "break_depth_m": slope_change.depth_m if slope_change else math.nan,
        "break_low_m": slope_change.low_m if slope_change else math.nan,
        "break_high_m": slope_change.high_m if slope_change else math.nan,
        "damping": usable.damping if usable else math.nan,
        "damping_low": usable.low if usable else math.nan,
        "damping_high": usable.high if usable else math.nan,
        "log_velocity_scale": fit.velocity_scale if fit else math.nan,
        "prediction_variance_reduction": row["prediction_variance_reduction"],
        "softening_percent": 100 * softening(deepest),
    }
    return {
        "n_events": int(tables["events"]["status"].eq(USED).sum()),
        "component": deepest.component,
        **{name: float(f"{value:.4g}") if math.isfinite(value) else None for name, value in numbers.items()},
        "faulty_channels": tables["faults"]["channel"].tolist(),
    }
