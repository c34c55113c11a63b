"""Sensors whose records share no time with the array's, as when a recorder has the wrong date."""

from collections import Counter

from seismake._archive.records import Records
from seismake._core.findings import warn
from seismake._core.time import DAY_S, iso
from seismake.microtremor._study.pairs import MIN_PAIRS
from seismake.signal._records.record import sensor, station

#: GPS counts weeks in ten bits, so old receivers fall back by this much.
_GPS_ROLLOVER_S = 1024 * 7 * DAY_S


def with_common_time(verticals: Records) -> Records:
    """Without the sensors that never run with one of an array, which is three or more stations at one time.

    A fixed sensor that others were paired with in turn counts as an array too.
    """
    together: set[frozenset[str]] = set()
    running: dict[str, float] = {}
    for chunk in verticals.chunks:
        running = {name: end_s for name, end_s in running.items() if end_s > chunk.start_s}
        running[chunk.id] = max(chunk.end_s, running.get(chunk.id, chunk.end_s))
        together.add(frozenset(running))
    core = {name for names in together if len(set(map(station, names))) >= 3 for name in names}
    if not core:
        partners = Counter(name for names in together if len(set(map(station, names))) == 2 for name in names)
        core = {name for name, count in partners.items() if count >= MIN_PAIRS}
    if not core:
        return verticals
    paired = {name for names in together if names & core for name in names}
    rest = verticals.where(lambda chunk: chunk.id in paired)
    starts_s = {sensor(chunk.id): chunk.start_s for chunk in reversed(verticals.chunks) if chunk.id not in paired}
    for name, start_s in sorted(starts_s.items()):
        others_s = rest.chunks[0].start_s
        rolled_over = abs(abs(start_s - others_s) - _GPS_ROLLOVER_S) < DAY_S
        hint = "That is 1,024 weeks, as from a GPS week rollover" if rolled_over else "Check its clock and time zone"
        message = (
            f"{station(name)} shares no time with the array, so it is left out: it begins at {iso(start_s)}, "
            f"and the array at {iso(others_s)}. {hint}."
        )
        warn("sensor_without_common_time", message, [name])
    return rest
