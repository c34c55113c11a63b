"""What a reader of a borehole study must be told."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from seismake.borehole._results.column import ColumnFit
from seismake.borehole._results.level import Level, arrival_delay, clock_offset_s, is_coherent, median_and_error

_FEW_EVENTS = 5
#: A turn below this is within what sensors are set to.
_NOTABLE_TURN_DEG = 10.0
#: Two estimates of a delay that differ by this share, and by three standard errors, need an explanation.
_NOTABLE_GAP = 0.25
#: Damping turns the phase as a time of under this share of the resonance's period would.
_NOTABLE_OFFSET = 0.04
#: Strong motion is above the first share of the greatest peak, and weak motion below the second.
_STRONG, _WEAK = 0.45, 0.2
#: Delays lengthen by this share before softening is worth a word.
_NOTABLE_SOFTENING = 0.04
#: A top sensor deeper than this share of a deep one's depth sees the surface's reflection apart from the arrival.
_BURIED_SHARE = 0.1
_NOTABLE_SCALE = 0.05
#: The RMS misfit in log beyond which a log's response is not that of the records.
_POOR_MISFIT = 0.5


def _named(level: Level) -> str:
    return f"{level.depth_m:g} m ({level.component})"


def event_doubts(statuses: Sequence[str], levels: Sequence[Level]) -> Iterator[str]:
    """Events that were not used, and depths with few."""
    if unused := Counter(status for status in statuses if status != "used"):
        reasons = "; ".join(f"{count}: {status}" for status, count in sorted(unused.items()))
        yield f"{unused.total()} of {len(statuses)} events were not used ({reasons}). events.csv lists them."
    most = {level.depth_m: max(len(o.pairs) for o in levels if o.depth_m == level.depth_m) for level in levels}
    if few := [f"{depth_m:g}" for depth_m, count in most.items() if count < _FEW_EVENTS]:
        yield (
            f"Fewer than {_FEW_EVENTS} events were recorded at {', '.join(few)} m, so the errors there leave out "
            "how earthquakes differ."
        )
    if levels and max(most.values()) == 1:
        yield "With one event there is none to leave out, so the prediction of the top record is not scored."


def sensor_doubts(turns: pd.DataFrame, faults: pd.DataFrame, n_events: int) -> Iterator[str]:
    """Faulty channels, and sensors that do not point as stated."""
    for fault in faults.to_dict("records"):
        yield "{channel} is faulty and was left out of {n_events} of {total} events: {reason}.".format(
            total=n_events, **fault
        )
    for row in turns.to_dict("records"):
        name = f"{row['sensor']} at {row['depth_m']:g} m"
        if row["mirrored"] and row["component"] == "vertical":
            yield f"The vertical of {name} is reversed against the top sensor's. This was corrected."
        elif row["mirrored"]:
            yield f"A horizontal of {name} or of the top sensor is reversed, or two are swapped. This was corrected."
        elif abs(row["turn_deg"]) > _NOTABLE_TURN_DEG:
            way = "clockwise" if row["turn_deg"] > 0 else "anticlockwise"
            yield f"The horizontals of {name} are turned {abs(row['turn_deg']):.0f}° {way}. This was corrected."
        if 4 * row["n_disagree"] > row["n_events"]:
            yield (
                f"{row['n_disagree']} events see the {row['component']} of {name} pointing another way than the other "
                f"{row['n_events']}, and were left out. If it was reinstalled, make a study of each period."
            )


def delay_doubts(levels: Sequence[Level]) -> Iterator[str]:
    """Delays that are missing or contradict each other."""
    if unlike := [_named(level) for level in levels if not is_coherent(level.curves)]:
        yield f"The records at {', '.join(unlike)} are too little like the top ones to be timed. Check the clocks."
    levels = [level for level in levels if is_coherent(level.curves)]
    if missing := [_named(level) for level in levels if math.isnan(level.delay.delay_s)]:
        yield (
            f"Deconvolution gives no delay at {', '.join(missing)}: the band in which the records are alike does not "
            "reach the resonance."
        )
    if missing := [_named(level) for level in levels if math.isnan(level.f0_hz)]:
        yield f"No first resonance is clear within the band of the signal at {', '.join(missing)}."
    for level in levels:
        if abs(offset_s := clock_offset_s(level)) * level.f0_hz > _NOTABLE_OFFSET:
            yield (
                f"Well below the resonance, the record at {_named(level)} is {abs(offset_s):.2g} s "
                f"{'late' if offset_s > 0 else 'early'} against the top one, though both should move as one. Check "
                "the clocks and the responses; the delay may be off by as much."
            )
    if odd := [_named(level) for level in levels if _estimates_differ(level)]:
        yield (
            f"The estimates of the delay disagree at {', '.join(odd)}. Check that the sensors share a clock, and "
            "trust the velocities there no further than the estimates agree."
        )
    for component in ("horizontal", "vertical"):
        timed = [level for level in levels if level.component == component and math.isfinite(level.delay.delay_s)]
        for above, below in itertools.pairwise(timed):
            if above.delay.delay_s - below.delay.delay_s > 3 * math.hypot(above.delay.sigma_s, below.delay.sigma_s):
                yield f"The delay from {_named(below)} is shorter than from {above.depth_m:g} m. Check the depths."
    if levels and (top_m := levels[0].pairs[0].top_depth_m) > _BURIED_SHARE * levels[0].depth_m:
        yield (
            f"The top sensor is {top_m:g} m below the ground. Delays assume that it is at the free surface, and may be "
            "off by up to the travel time above it."
        )


def _estimates_differ(level: Level) -> bool:
    arrival_s, sigma_s, _ = arrival_delay(level)
    least_s = _NOTABLE_GAP * level.delay.delay_s
    apart_s = abs(arrival_s - level.delay.delay_s)
    return abs(level.delay.pair_s - level.delay.pulse_s) > least_s or (
        apart_s > least_s and apart_s > 3 * math.hypot(sigma_s, level.delay.sigma_s)
    )


def softening(level: Level) -> float:
    """By what share the strongest shaking lengthens the delay; NaN unless that stands out from the scatter."""
    peak = np.array([pair.peak_top for pair in level.by_window])
    delay_s = np.array([delay_s for delay_s, _ in level.by_window.values()])
    timed = np.isfinite(peak + delay_s)
    largest = peak[timed].max(initial=0)
    strong, weak = delay_s[timed & (peak > _STRONG * largest)], delay_s[timed & (peak < _WEAK * largest)]
    if not len(strong) or not len(weak):
        return math.nan
    weak_s, error_s = median_and_error(weak)
    rise_s = float(np.median(strong)) - weak_s
    chance_s = 3 * np.nan_to_num(error_s) * math.sqrt(1 + len(weak) / len(strong))
    return rise_s / weak_s if rise_s > max(_NOTABLE_SOFTENING * weak_s, chance_s) else math.nan


def column_doubts(fit: ColumnFit | None) -> Iterator[str]:
    """How far the log and its damping can be trusted."""
    if fit is None:
        yield "No damping was estimated: that needs horizontals whose band holds the log's first resonance."
        return
    if abs(fit.velocity_scale - 1) > _NOTABLE_SCALE:
        yield f"The log's resonances match the records' best with its Vs multiplied by {fit.velocity_scale:.2f}."
    if fit.misfit > _POOR_MISFIT:
        yield (
            f"The log's response misses the spectral ratio by a factor of {math.exp(fit.misfit):.1f}, so no damping is "
            "given. Check the log, and the sensors' gains."
        )
    elif fit.low == 0:
        yield f"The damping is poorly fixed: anything up to {fit.high:.1%} fits the records nearly as well."


def damping_is_sound(fit: ColumnFit) -> bool:
    """Whether a fit's damping can be given."""
    return fit.misfit <= _POOR_MISFIT
