"""A whole catalogue's amplitudes, checked against its given magnitudes, against the ground and against each other."""

import numpy as np
import pandas as pd

from seismake._core.findings import warn
from seismake._core.names import some
from seismake.seismicity._magnitude.local import event_magnitudes, magnitude_types, station_magnitudes
from seismake.seismicity._magnitude.settings import MagnitudeSettings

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
#: It takes so many stations to outvote one, and so many events to show that it is always off.
_MIN_TO_OUTVOTE = 3


def checked_magnitudes(catalog: pd.DataFrame, arrivals: pd.DataFrame, settings: MagnitudeSettings) -> pd.DataFrame:
    """The catalogue with its magnitudes measured again without the amplitudes that cannot be right, which are told."""
    arrivals = arrivals.reset_index(drop=True)
    readings = station_magnitudes(catalog, arrivals, settings).query("kind == 'ML'")
    own = catalog.reindex(columns=["n_magnitudes"])["n_magnitudes"] > 0
    given = catalog[~own].set_index("event_id")["magnitude"]
    facts = arrivals.reindex(columns=["source", "amplitude_counts"]).astype({"source": object}).fillna({"source": ""})
    readings = readings.join(facts).assign(given=readings["event_id"].map(given))
    sources = [source for source, part in readings.groupby("source") if _is_implausible(str(source), part)]
    stations = _stations_off(readings[~readings["source"].isin(sources)])
    if (sources or stations) and own.any():
        wrong = facts["source"].isin(sources) | arrivals["station"].isin(stations)
        again = event_magnitudes(catalog[own], arrivals.assign(amplitude=arrivals["amplitude"].mask(wrong)), settings)
        again = again.drop(columns="event_id").set_axis(catalog.index[own])
        catalog = catalog.assign(**{name: catalog[name].mask(own, again[name]) for name in again})
    _check_scales(catalog, settings)
    return catalog


def _is_implausible(source: str, readings: pd.DataFrame) -> bool:
    """Whether one bulletin's amplitudes, or those of the records, are in another unit. If so, that is told."""
    events = readings.groupby("event_id")[["value", "amplitude", "given"]].median()
    typical_mm, difference = events["amplitude"].median(), (events["value"] - events["given"]).dropna()
    measured, whole = readings["amplitude_counts"].notna().any(), (readings["amplitude"] % 1 == 0).all()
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
        cause = f"are typically {rounded_mm:,g} mm, {like}, and would give ML {events['value'].median():.1f}"
        hint += "; or, if they are true, give one event's magnitude in `events`"
    name = "" if source in ("", "picks") else f" of {source}"
    message = f"The amplitudes{name} {cause}. No magnitude is taken from them. {hint}."
    warn("amplitudes_implausible", message, [source or ("responses" if measured else "picks")], level="doubt")
    return True


def _stations_off(readings: pd.DataFrame) -> list[str]:
    """The stations whose magnitudes are always far from the others', which are told."""
    by_event = readings.groupby("event_id")["value"]
    offsets = (readings["value"] - by_event.transform("median"))[by_event.transform("size") >= _MIN_TO_OUTVOTE]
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


def _check_scales(catalog: pd.DataFrame, settings: MagnitudeSettings) -> None:
    counts = magnitude_types(catalog)
    if len(counts) > 1:
        message = (
            f"The catalogue mixes two scales: {counts['ML']} events have ML, and {counts['Md']} without a usable "
            "amplitude have Md. See magnitude_type."
        )
        warn("magnitude_scales_mixed", message)
    elif "Md" in counts and isinstance(settings.duration_law, str):
        message = (
            "Magnitudes are duration magnitudes (Md) by another region's law, and may all be off by half a unit. "
            "Give `responses` for local magnitudes."
        )
        warn("magnitudes_uncalibrated", message, ["magnitude.duration_law"])
