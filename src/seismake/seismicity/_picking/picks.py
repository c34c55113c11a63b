"""Records to a table of picks."""

import bisect
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from seismake._core.findings import returns_findings, warn
from seismake.seismicity._picking.amplitude import Responses, peak_counts, wood_anderson_mm
from seismake.seismicity._picking.network import Network
from seismake.seismicity._picking.settings import OnsetSettings, PickSettings
from seismake.signal._onsets.arrival import Onset
from seismake.signal._onsets.motion import Motion, motions
from seismake.signal._onsets.onset import UNNAMED, pick_motion
from seismake.signal._onsets.polarity import first_motion
from seismake.signal._onsets.proposed import pick_proposed
from seismake.signal._records.record import Record, sensor

PICK_COLUMNS = {
    **dict.fromkeys(("network", "station", "location", "channel", "phase"), str),
    **dict.fromkeys(("time_s", "uncertainty_s", "snr", "polarity", "amplitude", "amplitude_counts"), float),
}
#: Onsets this close on two sensors of a station are one arrival: the picker tells no closer pair of P and S apart.
SAME_ARRIVAL_S = 0.3
#: A pick's amplitude is the peak in this long after it, or until the next pick. It holds a local event's direct wave.
_PEAK_S = 3.0


def no_response(channel_id: str, time_s: float) -> None:
    """The responses of a study that has none."""


@returns_findings
def pick(
    records: Iterable[Record], settings: PickSettings | None = None, responses: Responses = no_response
) -> pd.DataFrame:
    """The P and S picks in any records, one for each arrival at each station, in order of time.

    Onsets are detected by STA/LTA in octave bands, named by their horizontal and vertical energy, and timed by
    Akaike's information criterion (Maeda 1985). With a `network` in the settings, that detects and names them.

    Parameters
    ----------
    records
        Of any stations and channels, in counts or any other unit. They may have gaps and overlaps.
    settings
        The trigger's threshold and band, or a neural network and its weights.
    responses
        A function of a channel's id and a time (seconds since 1970) that gives its response, or None.

    Returns
    -------
    A row for each pick, with its four codes, `phase`, `time_s`, `uncertainty_s`, `snr`, `polarity` (+1 up),
    `amplitude_counts` and, where there is a response, the Wood-Anderson `amplitude` in mm. The phase `?` marks an
    onset that only `associate` can name. A network's picks also have its `probability`.

    Examples
    --------
    Noise, and from 30 s on a coda that dies away:

    >>> import numpy as np
    >>> time_s = np.arange(6000) / 100
    >>> envelope = 1 + 50 * (time_s >= 30) * np.exp(-abs(time_s - 30) / 3)
    >>> samples = envelope * np.random.default_rng(0).normal(size=6000)
    >>> first = pick([Record("XX.A..HHZ", 0.0, 100.0, samples)]).iloc[0]
    >>> print(first["phase"], first["time_s"].round(1))
    P 30.0
    """
    settings = settings or PickSettings()
    network = Network.named(settings.network, settings.weights, settings.min_probability) if settings.network else None
    picks = pick_motions(sensor_motions(records, settings), settings, responses, network)
    check_picks(picks, settings.threshold, network=settings.network)
    return picks


def check_picks(
    picks: pd.DataFrame, threshold: float, hours: pd.DataFrame | None = None, network: str | None = None
) -> None:
    """If there are no picks, say why. `hours` are those in which a station recorded, if they are known."""
    if hours is not None and hours.empty:
        message = (
            "Nothing was found at reading: the records hold only constant values or fragments under a second long."
        )
        warn("records_unusable", message, ["waveforms"], level="failure")
    elif picks.empty and network:
        message = (
            f"Nothing was found at picking: {network} saw no onset. Lower pick.min_probability, try other weights or "
            "the classical picker, or check that the records hold earthquakes."
        )
        warn("picks_not_found", message, ["pick.min_probability"], level="failure")
    elif picks.empty:
        message = (
            f"Nothing was found at picking: no onset reached pick.threshold ({threshold:g}), spikes, steps and "
            "calibration pulses aside. Lower it, or check that the records hold earthquakes."
        )
        warn("picks_not_found", message, ["pick.threshold"], level="failure")


def sensor_motions(
    records: Iterable[Record], settings: OnsetSettings, arrivals_s: Sequence[tuple[float, float]] = ()
) -> Iterator[Motion]:
    """The segments of motion of each sensor in turn. Nothing in the spans `arrivals_s` is taken for a spike."""
    by_sensor = defaultdict(list)
    for record in records:
        by_sensor[sensor(record.id)].append(record)
    for name in sorted(by_sensor):
        yield from motions(by_sensor[name], settings.min_hz, settings.max_hz, arrivals_s)


def pick_motions(
    segments: Iterable[Motion], settings: OnsetSettings, responses: Responses, network: Network | None = None
) -> pd.DataFrame:
    """`pick`, for records that have been prepared."""
    rows = []
    for motion in segments:
        if network:
            onsets = pick_proposed(motion, network.proposals(motion, settings.min_hz, settings.max_hz))
        else:
            onsets = pick_motion(motion, settings.threshold, settings.max_s_minus_p_s)
        named_s = [onset.time_s for onset in onsets if onset.phase != UNNAMED] + [math.inf]
        for onset in onsets:
            row = pick_row(motion, onset, named_s[bisect.bisect(named_s, onset.time_s)], responses)
            rows.append(row | {"probability": round(onset.probability, 3)} if onset.probability else row)
    return pick_frame(_best_of_each_station(rows), PICK_COLUMNS | {"probability": float} if network else PICK_COLUMNS)


def pick_row(motion: Motion, onset: Onset, next_s: float, responses: Responses) -> dict[str, Any]:
    """An onset as a row of the table, with its amplitudes up to `next_s` at most."""
    span_s = onset.time_s, max(min(onset.time_s + _PEAK_S, next_s), onset.time_s + 0.1)
    values = (
        *onset.channel.split(".", 3),
        onset.phase,
        round(onset.time_s, 4),
        round(onset.uncertainty_s, 4),
        round(onset.snr, 2),
        ground_polarity(onset, responses),
        significant(wood_anderson_mm(motion, *span_s, responses, onset.phase)),
        significant(peak_counts(motion.vertical if onset.phase == "P" else motion.horizontal, *span_s)),
    )
    return dict(zip(PICK_COLUMNS, values, strict=True))


def ground_polarity(onset: Onset, responses: Responses) -> float:
    """The first motion, inverted if the response says that the sensor counts down for up; NaN if unclear."""
    if not onset.polarity:
        return math.nan
    response = responses(onset.channel, onset.time_s)
    return onset.polarity * (response.polarity if response else 1)


def polarity_at(motion: Motion, time_s: float, responses: Responses) -> float:
    """Like `ground_polarity`, for a P pick from elsewhere."""
    polarity = first_motion(motion.vertical, time_s)
    return ground_polarity(Onset(motion.vertical.channels[0][0].id, "P", time_s, 0, 0, polarity), responses)


def significant(value: float) -> float:
    """Four digits, which is more than any amplitude is good for."""
    return float(f"{value:.4g}")


def pick_frame(rows: list[dict[str, Any]], columns: Mapping[str, type] = PICK_COLUMNS) -> pd.DataFrame:
    """Rows as a table in order of time, with the same columns and types however few they are."""
    return in_order(pd.DataFrame(rows, columns=list(columns)).astype(columns))


def in_order(picks: pd.DataFrame) -> pd.DataFrame:
    """Picks by time, and the same whatever order they came in."""
    keys = [name for name in ("time_s", "network", "station", "phase", "channel") if name in picks]
    return picks.sort_values(keys, kind="stable", ignore_index=True)


def _best_of_each_station(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Where a station's sensors saw the same arrival, keep the surest pick that has a name."""
    kept_s: dict[tuple[str, str, str], list[float]] = defaultdict(list)
    kept = []
    for row in sorted(rows, key=lambda row: (row["phase"] == UNNAMED, row["uncertainty_s"], row["time_s"])):
        reach_s = max(SAME_ARRIVAL_S, min(2 * row["uncertainty_s"], 1))
        phases = ("P", "S", UNNAMED) if row["phase"] == UNNAMED else (row["phase"],)
        if not any(is_near(kept_s[row["network"], row["station"], phase], row["time_s"], reach_s) for phase in phases):
            bisect.insort(kept_s[row["network"], row["station"], row["phase"]], row["time_s"])
            kept.append(row)
    return kept


def is_near(ordered_s: list[float], time_s: float, reach_s: float) -> bool:
    """Whether any of some ordered times lies within reach of another."""
    return bisect.bisect_left(ordered_s, time_s - reach_s) < bisect.bisect_right(ordered_s, time_s + reach_s)
