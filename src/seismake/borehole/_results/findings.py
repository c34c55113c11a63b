"""Quality control of a borehole study's results: the findings that its reader must be told."""

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from seismake._core.findings import warn
from seismake._stats.robust import median_and_error
from seismake.borehole._events.event import COMPONENTS, USED
from seismake.borehole._results.column import ColumnFit
from seismake.borehole._results.level import (
    Level,
    arrival_delay,
    clock_offset_s,
    gain_mismatch,
    is_coherent,
    is_standing_wave,
    is_upside_down,
)
from seismake.borehole._transfer.response import MIN_EVENTS_FOR_SCATTER

#: A rule of thumb: the scatter of fewer events says little of how earthquakes differ.
_MIN_EVENTS = 5
#: A smaller misorientation is within the accuracy to which sensors are installed, and is corrected without a finding.
_MAX_MISORIENTATION_DEG = 10.0
#: Two estimates of a delay that differ by more than this share, and by three standard errors, need an explanation.
_MAX_DELAY_MISMATCH_SHARE = 0.25
#: Damping shifts the phase as a clock error of up to this share of the resonance's period would.
_MAX_CLOCK_OFFSET_PERIODS = 0.04
#: A delay by deconvolution and one of first arrivals that agree to this share were not matched to a wrong cycle.
_MAX_CONFIRMING_SHARE = 0.05
#: Confirmed delays of two events differ by less than this factor, unless the shaking was destructive.
_MAX_DELAY_RANGE = 1.25
#: Sensors whose gains differ by more than this factor were not calibrated alike. Real boreholes have shown up to 1.05.
_MAX_GAIN_MISMATCH = 1.2
#: Ground and noise make the log of a spectral ratio vary by far more than this. Rounding to counts does not.
_MIN_RATIO_VARIATION = 0.002
#: Motion above this share of the greatest peak is strong. A lower share would average more events, but weaker ones.
_MIN_STRONG_SHARE = 0.45
#: Motion below this share is weak. The gap to strong motion keeps partly softened events out of both groups.
_MAX_WEAK_SHARE = 0.2
#: Softening is told from this share of the delay on, which is twice the usual scatter between events.
_MIN_SOFTENING_SHARE = 0.04
#: A top sensor deeper than this share of a deep one's depth sees the surface's reflection apart from the arrival.
_MAX_TOP_DEPTH_SHARE = 0.1
#: A log's Vs may be off by this share without a finding. A rule of thumb: less would flag logs that serve well.
_MAX_LOG_VS_ERROR_SHARE = 0.05
#: The RMS misfit in log beyond which a log's response is not that of the records: a factor of 1.65.
_MAX_MISFIT = 0.5


def _named(levels: Iterable[Level]) -> str:
    return ", ".join(f"{level.depth_m:g} m ({level.component})" for level in levels)


def _sensors(levels: Iterable[Level]) -> list[str]:
    return sorted({pair.sensor for level in levels for pair in level.pairs})


def warn_of_events(statuses: Sequence[str], levels: Sequence[Level]) -> None:
    """Events that were not used, and depths with few."""
    if unused := Counter(status for status in statuses if status != USED):
        reasons = "; ".join(f"{count}: {status}" for status, count in sorted(unused.items()))
        message = f"{unused.total()} of {len(statuses)} events were not used ({reasons}). events.csv lists them."
        warn("events_unused", message, level="warning" if levels else "failure")
    counts = {level.depth_m: max(len(o.pairs) for o in levels if o.depth_m == level.depth_m) for level in levels}
    if few_m := [depth_m for depth_m, count in counts.items() if count < _MIN_EVENTS]:
        warn(
            "events_few",
            f"Fewer than {_MIN_EVENTS} events were recorded at {', '.join(f'{depth_m:g}' for depth_m in few_m)} m, so "
            "the errors there leave out how earthquakes differ.",
            _sensors(level for level in levels if level.depth_m in few_m),
        )
    if levels and max(counts.values()) == 1:
        message = "With one event there is none to leave out, so the prediction of the top record is not scored."
        warn("prediction_unscored", message, level="note")


def warn_of_sensors(orientations: pd.DataFrame, faults: pd.DataFrame, n_events: int) -> None:
    """Faulty channels, and sensors that do not point as stated."""
    for row in faults.to_dict("records"):
        warn(
            "channel_faulty",
            f"{row['channel']} is faulty and was left out of {row['n_events']} of {n_events} events: {row['reason']}.",
            [row["channel"]],
        )
    for row in orientations.to_dict("records"):
        name, subjects = f"{row['sensor']} at {row['depth_m']:g} m", [row["sensor"]]
        if row["mirrored"] and row["component"] == "vertical":
            message = f"The vertical of {name} is reversed against the top sensor's. This was corrected."
            warn("sensor_reversed", message, subjects)
        elif row["mirrored"]:
            fault = f"A horizontal of {name} or of the top sensor is reversed, or two are swapped."
            warn("sensor_reversed", f"{fault} This was corrected.", subjects)
        elif abs(row["turn_deg"]) > _MAX_MISORIENTATION_DEG:
            angle = f"{abs(row['turn_deg']):.0f}° {'clockwise' if row['turn_deg'] > 0 else 'anticlockwise'}"
            message = f"The horizontals of {name} are misoriented by {angle}. This was corrected."
            warn("sensor_misoriented", message, subjects)
        if 4 * row["n_disagree"] > row["n_events"]:
            warn(
                "orientation_inconsistent",
                f"{row['n_disagree']} events see the {row['component']} of {name} pointing another way than the other "
                f"{row['n_events']}, and were left out. If it was reinstalled, make a study of each period.",
                subjects,
            )


def warn_of_unmeasured(sensors: Iterable[tuple[float, str]], curves: xr.Dataset) -> None:
    """Those of the installed sensors, each a depth and a name, at whose depth there is no result."""
    measured_m = {curves.attrs["top_depth_m"], *curves["depth_m"].values.tolist()}
    for depth_m, name in sensors:
        if depth_m not in measured_m:
            message = f"{name} at {depth_m:g} m has no usable event in common with the top sensor."
            warn("sensor_without_events", message, [name])


def warn_of_gains(levels: Sequence[Level]) -> None:
    """Ratios that show the instruments or the files, and not the ground."""
    for level in (level for level in levels if is_coherent(level.curves)):
        if np.nanstd(np.log(level.curves["ratio"])) < _MIN_RATIO_VARIATION:
            message = f"The records at {_named([level])} are a copy of the top ones. Check the files and the cables."
            warn("records_identical", message, _sensors([level]), level="doubt")
        elif level.component == "horizontal" and is_upside_down(level):
            message = (
                f"The top record has the notch that belongs at depth, and that at {_named([level])} the resonance. "
                "Check whether the sensors' depths or codes are swapped."
            )
            warn("sensors_upside_down", message, _sensors([level]), level="doubt")
        elif abs(math.log(factor := gain_mismatch(level))) > math.log(_MAX_GAIN_MISMATCH):
            message = (
                f"Well below the resonance, the record at {_named([level])} is {1 / factor:.2g} times as large as the "
                "top one allows, though both move together there. Check the gains, and give `responses`; the ratios "
                "are off by as much."
            )
            warn("gains_differ", message, _sensors([level]), level="doubt")


def warn_of_delays(levels: Sequence[Level]) -> None:
    """Delays and resonances that are missing or contradict each other."""
    if incoherent := [level for level in levels if not is_coherent(level.curves)]:
        warn(
            "records_incoherent",
            f"The records at {_named(incoherent)} are not coherent enough with the top ones to be timed. Check the "
            "clocks.",
            _sensors(incoherent),
            level="doubt",
        )
    levels = [level for level in levels if is_coherent(level.curves)]
    if missing := [level for level in levels if math.isnan(level.delay.delay_s)]:
        warn(
            "delay_unresolved",
            f"Deconvolution gives no delay at {_named(missing)}: the band in which the records are coherent does not "
            "reach the resonance.",
            _sensors(missing),
            level="note",
        )
    if missing := [level for level in levels if math.isnan(level.f0_hz)]:
        message = f"No first resonance is clear within the band of the signal at {_named(missing)}."
        warn("resonance_unresolved", message, _sensors(missing), level="note")
    for level in levels:
        if abs(offset_s := clock_offset_s(level)) * level.f0_hz > _MAX_CLOCK_OFFSET_PERIODS:
            warn(
                "clock_error",
                f"Well below the resonance, the record at {_named([level])} is {abs(offset_s):.2g} s "
                f"{'late' if offset_s > 0 else 'early'} against the top one, though both should be in phase. Check "
                "the clocks and the responses; the delay may be off by as much.",
                _sensors([level]),
                level="doubt",
            )
        elif math.isfinite(level.delay.delay_s) and math.isnan(offset_s) and not is_standing_wave(level):
            message = (
                f"At its lowest frequencies, the record at {_named([level])} is neither in phase with the top one nor "
                "opposed to it. Check the clocks and the responses; the delay may be theirs and not the ground's."
            )
            warn("clock_error", message, _sensors([level]), level="doubt")
    if wandering := [level for level in levels if level.component == "horizontal" and _delay_wanders(level)]:
        message = (
            f"The delay from {_named(wandering)} differs between earthquakes by over {_MAX_DELAY_RANGE - 1:.0%}. Check "
            "that the sensors share a clock; event_depths.csv has each event's delay."
        )
        warn("clock_error", message, _sensors(wandering), level="doubt")
    if inconsistent := [level for level in levels if _estimates_differ(level)]:
        warn(
            "delay_estimates_disagree",
            f"The estimates of the delay disagree at {_named(inconsistent)}. Check that the sensors share a clock, and "
            "trust the velocities there no further than the estimates agree.",
            _sensors(inconsistent),
            level="doubt",
        )
    for component in COMPONENTS:
        timed = [level for level in levels if level.component == component and math.isfinite(level.delay.delay_s)]
        for above, below in itertools.pairwise(timed):
            if above.delay.delay_s - below.delay.delay_s > 3 * math.hypot(above.delay.sigma_s, below.delay.sigma_s):
                message = (
                    f"The delay from {_named([below])} is shorter than from {above.depth_m:g} m. Check the depths."
                )
                warn("delays_out_of_order", message, _sensors([above, below]), level="doubt")
    if levels and (top_m := levels[0].pairs[0].top_depth_m) > _MAX_TOP_DEPTH_SHARE * levels[0].depth_m:
        warn(
            "top_sensor_buried",
            f"The top sensor is {top_m:g} m below the ground. Delays assume that it is at the free surface, and may be "
            "off by up to the travel time above it.",
            level="doubt",
        )


def _delay_wanders(level: Level) -> bool:
    """Whether events whose own two estimates agree differ from each other, by over a sample too."""
    delays_s, arrivals_s = np.array([(level.by_window[pair][0], pair.arrival_delay_s) for pair in level.pairs]).T
    confirmed_s = delays_s[abs(arrivals_s - delays_s) < _MAX_CONFIRMING_SHARE * delays_s]
    if len(confirmed_s) < 2:
        return False
    # Of many events, the few that are furthest out do not move the stack.
    short_s, long_s = np.quantile(confirmed_s, [0.1, 0.9], method="nearest")
    return bool(long_s > max(_MAX_DELAY_RANGE * short_s, short_s + 1 / level.pairs[0].rate_hz))


def _estimates_differ(level: Level) -> bool:
    arrival_s, sigma_s, _ = arrival_delay(level)
    tolerance_s = _MAX_DELAY_MISMATCH_SHARE * level.delay.delay_s
    apart_s = abs(arrival_s - level.delay.delay_s)
    return abs(level.delay.pair_s - level.delay.pulse_s) > tolerance_s or (
        apart_s > tolerance_s and apart_s > 3 * math.hypot(sigma_s, level.delay.sigma_s)
    )


def softening(level: Level) -> float:
    """By what share the strongest shaking lengthens the delay; NaN unless that stands out from the scatter."""
    peak = np.array([pair.peak_top for pair in level.by_window])
    delay_s = np.array([delay_s for delay_s, _ in level.by_window.values()])
    timed = np.isfinite(peak + delay_s)
    largest = peak[timed].max(initial=0)
    strong, weak = (
        delay_s[timed & (peak > _MIN_STRONG_SHARE * largest)],
        delay_s[timed & (peak < _MAX_WEAK_SHARE * largest)],
    )
    if not len(strong) or not len(weak):
        return math.nan
    weak_s, error_s = median_and_error(weak, MIN_EVENTS_FOR_SCATTER)
    rise_s = float(np.median(strong)) - weak_s
    chance_s = 3 * np.nan_to_num(error_s) * math.sqrt(1 + len(weak) / len(strong))
    return rise_s / weak_s if rise_s > max(_MIN_SOFTENING_SHARE * weak_s, chance_s) else math.nan


def warn_of_softening(percent: float | None) -> None:
    """Nonlinear response of the soil, if the summary gives any."""
    if percent:
        warn(
            "soil_softened",
            f"The soil softened: in the strongest shaking the delay is {percent:.0f}% longer than in weak shaking. The "
            "results mix both; `select: {max_peak: ...}` leaves strong events out.",
            ["select.max_peak"],
        )


def warn_of_log(fit: ColumnFit | None) -> None:
    """How far the log and its damping can be trusted."""
    if fit is None:
        message = "No damping was estimated: that needs horizontals whose band holds the log's first resonance."
        warn("damping_unresolved", message, ["log"], level="note")
        return
    if abs(fit.velocity_scale - 1) > _MAX_LOG_VS_ERROR_SHARE:
        message = f"The log's resonances match the records' best with its Vs multiplied by {fit.velocity_scale:.2f}."
        warn("log_velocity_biased", message, ["log"])
    if not damping_is_usable(fit):
        warn(
            "log_misfit",
            f"The log's response misses the spectral ratio by a factor of {math.exp(fit.misfit):.1f}, so no damping is "
            "given. Check the log, and the sensors' gains.",
            ["log"],
            level="doubt",
        )
    elif fit.low == 0:
        message = f"The damping is poorly constrained: anything up to {fit.high:.1%} fits the records nearly as well."
        warn("damping_poorly_constrained", message, ["log"], level="note")


def damping_is_usable(fit: ColumnFit) -> bool:
    """Whether a fit's damping can be given."""
    return fit.misfit <= _MAX_MISFIT
