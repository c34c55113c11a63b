"""Sensors whose records share no time with any other's, as when a recorder has the wrong date."""

from seismake._archive.records import Records
from seismake._core.findings import warn
from seismake._core.time import DAY_S, iso
from seismake.signal._records.record import sensor, station

#: GPS counts weeks in ten bits, so old receivers fall back by this much.
_GPS_ROLLOVER_S = 1024 * 7 * DAY_S


def with_common_time(verticals: Records) -> Records:
    """Without the sensors that never run with another station, unless too few would be left for an array."""
    paired: set[str] = set()
    running: dict[str, float] = {}
    for chunk in verticals.chunks:
        running = {name: end_s for name, end_s in running.items() if end_s > chunk.start_s}
        running[chunk.id] = max(chunk.end_s, running.get(chunk.id, chunk.end_s))
        if not paired >= running.keys() and len(set(map(station, running))) > 1:
            paired |= running.keys()
    if len(set(map(station, paired))) < 3:
        return verticals
    rest = verticals.where(lambda chunk: chunk.id in paired)
    starts_s = {sensor(chunk.id): chunk.start_s for chunk in reversed(verticals.chunks) if chunk.id not in paired}
    for name, start_s in sorted(starts_s.items()):
        others_s = rest.chunks[0].start_s
        rolled_over = abs(abs(start_s - others_s) - _GPS_ROLLOVER_S) < DAY_S
        hint = "That is 1,024 weeks, as from a GPS week rollover" if rolled_over else "Check its clock and time zone"
        message = (
            f"{station(name)} shares no time with the other sensors, so it is left out: it begins at {iso(start_s)}, "
            f"and they at {iso(others_s)}. {hint}."
        )
        warn("sensor_without_common_time", message, [name])
    return rest
