"""Pairs that were recorded one after another round a fixed sensor (two-site SPAC, Morikawa et al. 2004).

The other sensor may have a station code for each place, or one code and a row of the station table for each stay.
"""

import itertools
from collections import Counter

from seismake._archive.setups import DaySensor
from seismake.microtremor._study.layouts import Layout, Stay, same_place

#: Sensors that ran together for less than this have too few segments for a curve.
MIN_TOGETHER_S = 60.0
#: Fewer pairs cannot tell a velocity from the direction of the noise.
MIN_PAIRS = 3


def fixed_sensor(layout: Layout) -> tuple[str, list[float]] | None:
    """The sensor that enough others were paired with in turn, and the seconds of each pair."""
    pairs = {pair: seconds for pair, seconds in layout.pairs_s.items() if seconds >= MIN_TOGETHER_S}
    counts = Counter(name for pair in sorted(pairs) for name in pair)
    if layout.together_s >= MIN_TOGETHER_S or max(counts.values(), default=0) < MIN_PAIRS:
        return None
    return counts.most_common(1)[0][0], list(pairs.values())


def join_pairs(layouts: list[Layout]) -> list[Layout]:
    """With each run of layouts that are only pairs, between which one sensor was moved, as one layout."""
    joined = []
    for paired, run in itertools.groupby(layouts, lambda layout: not layout.together_s and bool(layout.pairs_s)):
        parts = list(run)
        whole = _joined(parts) if paired and len(parts) > 1 else None
        joined += [whole] if whole and fixed_sensor(whole) else parts
    return joined


def _joined(parts: list[Layout]) -> Layout:
    """A sensor's second place counts as another station, `B@2`."""
    whole = Layout(parts[0].start_s, parts[-1].end_s)
    for part in parts:
        names = {}
        for sensor, place in part.places.items():
            own = [name for name, stay in whole.stays.items() if stay.sensor == sensor]
            network, station, rest = sensor.split(".", 2)
            new = f"{network}.{station}@{len(own) + 1}.{rest}" if own else sensor
            names[sensor] = name = next((name for name in own if same_place(place, whole.places[name])), new)
            whole.places.setdefault(name, place)
            whole.stays.setdefault(name, Stay(sensor, [])).spans_s.append(part.running_s[sensor])
        for (first, second), seconds in part.pairs_s.items():
            pair = min(names[first], names[second]), max(names[first], names[second])
            whole.pairs_s[pair] = whole.pairs_s.get(pair, 0) + seconds
    return whole


def day_stays(
    sensors: dict[str, DaySensor], layout: Layout, span_s: tuple[float, float]
) -> tuple[dict[str, DaySensor], dict[str, list[tuple[float, float]]]]:
    """A day's sensors with a moved one once for each of its places, and when they stood there."""
    if not layout.stays:
        return sensors, {}
    stays_s = {
        name: spans_s
        for name, stay in sorted(layout.stays.items())
        if stay.sensor in sensors and (spans_s := [(a, b) for a, b in stay.spans_s if a < span_s[1] and b > span_s[0]])
    }
    return {name: sensors[layout.stays[name].sensor] for name in stays_s}, stays_s
