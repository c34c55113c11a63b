"""A whole catalogue's amplitudes, checked against its given magnitudes, against the ground and against each other."""

import numpy as np
import pandas as pd

from seismake._core.findings import warn
from seismake._core.names import some
from seismake.seismicity._magnitude.settings import MagnitudeSettings
from seismake.seismicity._magnitude.stations import KEYS, RECORDS, left_out

#: Scales of magnitude differ by up to a unit, at the smallest events. Nanometres for Wood-Anderson millimetres add 2.7.
_MAX_SCALE_DIFFERENCE = 1.5
#: The trace of a twentieth of a nanometre, which is about the noise at the quietest sites.
_MIN_TYPICAL_MM = 1e-4
#: The trace of half a millimetre, which at 5 Hz is strongly felt and clips a broadband seismometer. Few stations
#: record that, and a catalogue's typical event does not cause it.
_MAX_TYPICAL_MM = 1e3
#: Counts are whole numbers. Millimetres are so only if they were read off a drum, whose paper has room for this many.
_MAX_TYPICAL_WHOLE_MM = 150.0
#: The trace of half a metre. Amplitudes that were measured here, with a response, may be strong motion up to that.
_MAX_MEASURED_MM = 1e6
#: The softest sites add about one unit to a station's magnitudes. A station farther off has a wrong gain or unit.
_MAX_STATION_OFFSET = 1.25
#: Readings of one wave by two conventions differ by less; peak-to-peak for zero-to-peak doubles them.
_MAX_AMPLITUDE_RATIO = 1.8
#: It takes so many stations to outvote one, and so many events to show that it is always off.
_MIN_TO_OUTVOTE = 3


def checked_amplitudes(catalog: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """Station magnitudes without those of the sources whose amplitudes cannot be right, which are told."""
    local = rows[(rows["magnitude_type"] == "ML") & (rows["reason"] == "")]
    local = local.assign(given=local["event_id"].map(catalog.set_index("event_id")["magnitude"]).astype(float))
    wrong = [source for source, part in local.groupby("source") if _is_implausible(str(source), part)]
    _compare_with_records(local[~local["source"].isin(wrong)])
    return left_out(rows, rows["source"].isin(wrong) & (rows["magnitude_type"] != "Md"), "its unit is implausible")


def _compare_with_records(local: pd.DataFrame) -> None:
    """Tell of the bulletins whose amplitudes of S waves differ from those that the records give at the same sites."""
    ours = local["source"] == RECORDS
    both = local[~ours & (local["rank"] > 0)].merge(local[ours], on=KEYS, suffixes=("", "_records"))
    for source, own in (both["amplitude"] / both["amplitude_records"]).groupby(both["source"]):
        if len(own) >= _MIN_TO_OUTVOTE and max(ratio := own.median(), 1 / ratio) > _MAX_AMPLITUDE_RATIO:
            message = (
                f"The amplitudes of {source} are {ratio:.2g} times those in the records, and are used all the same. "
                "Check that they are zero-to-peak Wood-Anderson mm, and check `responses`; or delete the column."
            )
            warn("amplitudes_disagree", message, [str(source)], level="doubt")


def _is_implausible(source: str, readings: pd.DataFrame) -> bool:
    """Whether one bulletin's amplitudes, or those of the records, are in another unit. If so, that is told."""
    events = readings.groupby("event_id")[["magnitude", "amplitude", "given"]].median()
    typical_mm, difference = events["amplitude"].median(), (events["magnitude"] - events["given"]).dropna()
    measured, whole = source == RECORDS, (readings["amplitude"] % 1 == 0).all()
    limit_mm = _MAX_MEASURED_MM if measured else _MAX_TYPICAL_WHOLE_MM if whole else _MAX_TYPICAL_MM
    hint = "Check `responses`" if measured else "Give zero-to-peak Wood-Anderson amplitudes in mm"
    if len(difference):
        if abs(offset := difference.median()) <= _MAX_SCALE_DIFFERENCE:
            return False
        cause = f"give an ML {abs(offset):.1f} {'above' if offset > 0 else 'below'} the magnitudes that are given"
    elif _MIN_TYPICAL_MM <= typical_mm <= limit_mm:
        return False
    else:
        like = (
            "less than the ground's noise" if typical_mm < _MIN_TYPICAL_MM else "as if they were counts or nanometres"
        )
        rounded_mm = float(f"{typical_mm:.2g}")
        cause = f"are typically {rounded_mm:,g} mm, {like}, and would give ML {events['magnitude'].median():.1f}"
        hint += "; or, if they are true, give one event's magnitude in `events`"
    name = "" if source in (RECORDS, "picks") else f" of {source}"
    message = f"The amplitudes{name} {cause}. No magnitude is taken from them. {hint}."
    warn("amplitudes_implausible", message, ["responses" if measured else source], level="doubt")
    return True


def stations_off(rows: pd.DataFrame) -> list[str]:
    """The stations whose local magnitudes are always far from the others', which are told."""
    readings = rows[(rows["magnitude_type"] == "ML") & (rows["reason"] == "")]
    by_event = readings.groupby("event_id")["magnitude"]
    offsets = (readings["magnitude"] - by_event.transform("median"))[by_event.transform("size") >= _MIN_TO_OUTVOTE]
    by_station = offsets.groupby(readings["station"])
    offset = by_station.median()[by_station.size() >= _MIN_TO_OUTVOTE]
    if (off := offset[np.abs(offset) > _MAX_STATION_OFFSET]).empty:
        return []
    named = some(f"{station} ({value:+.1f})" for station, value in off.items())
    message = (
        f"The magnitudes at {named} are far from the other stations', and are left out. Check each one's gain and "
        "sensor, or add it to `magnitude.station_corrections`."
    )
    warn("station_magnitudes_off", message, off.index, level="doubt" if 3 * len(off) > len(offset) else "warning")
    return list(off.index)


def check_scales(counts: dict[str, int], settings: MagnitudeSettings) -> None:
    """Tell if the measured magnitudes, of which there are `counts` by scale, are not all of the scale asked for."""
    if len(counts) > 1:
        listed = ", ".join(f"{count} have {scale}" for scale, count in counts.items())
        warn("magnitude_scales_mixed", f"The catalogue mixes scales: of its events, {listed}. See magnitude_type.")
    elif counts and settings.type not in ("ML", *counts):
        message = (
            f"No event has {settings.type}, so the magnitudes are {next(iter(counts))}. Mw and Mv need `waveforms` "
            "and `responses`; other_station_magnitudes.csv has each station's reason."
        )
        warn("magnitude_scale_missing", message, ["magnitude.type"])
    elif "Md" in counts and isinstance(settings.duration_law, str):
        message = (
            "Magnitudes are duration magnitudes (Md) by another region's law, and may all be off by half a unit. "
            "Give `responses` for local magnitudes."
        )
        warn("magnitudes_uncalibrated", message, ["magnitude.duration_law"])
