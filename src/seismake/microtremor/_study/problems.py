"""Why some sensors are no array, and what else about them the user must know before a run."""

import math
from collections import defaultdict

import numpy as np

from seismake._archive.records import Records
from seismake._archive.setups import DaySensor
from seismake._core.errors import InputError
from seismake._core.findings import warn
from seismake._core.names import some
from seismake._core.time import iso
from seismake.campaign._planning.study import Study
from seismake.microtremor._array.geometry import is_array, pair_distances_m
from seismake.microtremor._settings import MicrotremorStudy
from seismake.microtremor._study.layouts import Layout, outlier
from seismake.microtremor._study.pairs import MIN_PAIRS, MIN_TOGETHER_S, fixed_sensor
from seismake.signal._records.record import component, sensor, station

Microtremor = Study[MicrotremorStudy]
Key = tuple[str, ...]

#: Sensors do not fit into a narrower array, so its coordinates are not metres.
_MIN_WIDTH_M = 0.2
#: The SEED band codes of sensors whose corner period is under 10 s.
_SHORT_PERIOD_BANDS = "GDES"
#: A refusal gives the times of this many sensors, which are enough to see the odd one.
_MAX_SPANS = 6


def array_problem(
    study: Microtremor, records: Records, layout: Layout, names: list[str], key: Key
) -> InputError | None:
    """Why these sensors of a layout are no array, if they are not. `records` has those that were left out too."""
    if len(layout.places) >= 3 and layout.n_spots < 3 and (shared := _sharing_a_spot(layout)):
        cause = (
            f"{some(shared)} have the same coordinates, so they count as one sensor, and an array needs three positions"
        )
        hint = "Give each its own row in the station table, with its `location` code and its coordinates"
        return study.error(cause, *key, "stations", hint=hint)
    if len(names) < 3:
        listed = ", ".join(map(station, names))
        cause = f"too few stations: only {listed} ha{'s' if len(names) == 1 else 've'} vertical records"
        reasons = _left_out(study, records, names)
        hint = "An array needs three or more stations"
        return study.error("; ".join([cause, *reasons]), *key, "waveforms", hint=hint)
    if layout.together_s < MIN_TOGETHER_S and not fixed_sensor(layout):
        return _time_problem(study, records, layout, names, key)
    return shape_problem(study, list(map(station, names)), layout.position_m(names), key)


def _time_problem(study: Microtremor, records: Records, layout: Layout, names: list[str], key: Key) -> InputError:
    if layout.together_s > sum(end_s - start_s for start_s, end_s in records.spans()) / 2:
        cause = f"the records last only {layout.together_s:.0f} s in all, and a curve from noise needs a minute"
        return study.error(cause, *key, "waveforms", hint="Record for ten minutes or more, in one file or in many")
    began = "" if math.isinf(layout.start_s) else f" from {iso(layout.start_s)} on"
    cause = f"the stations have no common time{began}: three of them never record together for a minute"
    hint = "Check the recorders' clocks and time zones"
    if layout.pairs_s:
        hint += f". Pairs that were recorded in turn need one fixed sensor with {MIN_PAIRS} or more others"
    return study.error(f"{cause}. {_spans(records, names)}", *key, "waveforms", hint=hint)


def _sharing_a_spot(layout: Layout) -> list[str]:
    """Three or more sensors under one station code that only their location codes tell apart."""
    sharing = defaultdict(list)
    for name, place in layout.places.items():
        sharing[layout.spot(name), place.depth_m, name.rpartition(".")[2]].append(name.rpartition(".")[0])
    most = max(sharing.values(), key=len)
    return most if len(most) >= 3 else []


def _left_out(study: Microtremor, records: Records, names: list[str]) -> list[str]:
    """Why each other station that has records is not among these."""
    used, reasons = set(map(station, names)), defaultdict(set)
    vertical = {station(name) for name in records.ids if component(name) == "Z"}
    for name in {station(name) for name in records.ids if component(name)} - vertical:
        reasons["no vertical channel"].add(name)
    for name, use in study.inputs.sensors().items():
        if use.reason and not use.used and station(name) not in used:
            reasons[use.reason].add(station(name))
    return [f"{some(stations)}: {reason}" for reason, stations in sorted(reasons.items())]


def _spans(records: Records, names: list[str]) -> str:
    """When the sensors ran, with those that began furthest from the rest first."""
    spans_s = {}
    for name in names:
        own = [chunk for chunk in records.chunks if sensor(chunk.id) == name]
        spans_s[name] = min(chunk.start_s for chunk in own), max(chunk.end_s for chunk in own)
    usual_s = np.median([start_s for start_s, _ in spans_s.values()])
    shown = sorted(names, key=lambda name: -abs(spans_s[name][0] - usual_s))[:_MAX_SPANS]
    return ", ".join(f"{station(name)} runs from {iso(spans_s[name][0])} to {iso(spans_s[name][1])}" for name in shown)


def hv_problem(study: Microtremor, records: Records, layout: Layout, key: Key) -> InputError | None:
    """Why stations that are too few for an array give no H/V either, if they have more than verticals."""
    stations = set(map(station, layout.places))
    ids = [name for name in records.ids if station(name) in stations and "?" in sensor(name)]
    if all(component(name) == "Z" for name in ids):
        return None
    cause = f"no sensor has a vertical and two horizontals that ran together, which H/V needs: there are {some(ids)}"
    hint = (
        "Components make one sensor if their codes differ only in direction, or also in location at one place and "
        "depth. Add the missing one, or give each channel's dip_deg in the station table"
    )
    return study.error(cause, *key, "waveforms", hint=hint)


def shape_problem(study: Microtremor, stations: list[str], position_m: np.ndarray, key: Key) -> InputError | None:
    """Why stations at these positions are neither an array nor a line, if so."""
    distance_m, hint = pair_distances_m(position_m), "Check the coordinates"
    if len(stations) < 3:
        cause, hint = (
            f"too few stations: there {'is' if len(stations) == 1 else 'are'} only {some(stations)}",
            "An array needs three or more",
        )
    elif not np.isfinite(position_m).all():
        cause, hint = f"not all of {some(stations)} have coordinates", "Give each a row in the station table"
    elif len(np.unique(position_m, axis=0)) < 3:
        shared = {stations[index] for index in np.array(np.triu_indices(len(stations), 1))[:, distance_m == 0].ravel()}
        cause = f"{some(shared)} have the same coordinates as another, which leaves fewer than three positions"
        hint = "Give each station its own, with enough decimals"
    elif distance_m.max() < _MIN_WIDTH_M:
        cause = f"the stations lie within {distance_m.max():.2g} m, so x_m and y_m seem to be degrees or kilometres"
        hint = "Name the columns latitude,longitude or x_km,y_km"
    elif is_array(position_m):
        return None
    elif (far := outlier(position_m)) and is_array(np.delete(position_m, far.number, axis=0)):
        cause, hint = far.describe(stations), "Check its coordinates, or leave it out with `exclude`"
    else:
        return None
    return study.error(cause, *key, "stations", hint=hint)


def check_sensors(used: dict[str, DaySensor], position_m: np.ndarray) -> None:
    """Tell of sensors whose phases may not be comparable, and of those that share a position."""
    names = sorted(used)
    raw = [station(name) for name in names if not used[name].has_response]
    if 0 < len(raw) < len(names):
        warn(
            "response_missing",
            f"{', '.join(raw)}: no response for every channel, while other stations have theirs removed. "
            "That shifts their phase against the rest; add their responses.",
            raw,
            level="doubt",
        )
    if len(raw) == len(names) >= 3:
        _check_kinds(names)
    pairs = zip(*np.triu_indices(len(names), 1), pair_distances_m(position_m), strict=True)
    for first, second, _ in [pair for pair in pairs if pair[2] == 0][:3]:
        message = f"{names[first]} and {names[second]} have the same coordinates. Check the station table."
        warn("position_shared", message, [station(names[first]), station(names[second])], level="doubt")


def _check_kinds(raw: list[str]) -> None:
    """Tell if sensors without responses have unlike channel codes."""
    stations = defaultdict(list)
    for name in raw:
        if len(code := name.rpartition(".")[2]) == 3:
            stations[code[:2]].append(station(name))
    if len(stations) < 2:
        return
    # Codes that differ only in the rate are most often one kind of sensor on two kinds of recorder.
    kinds = {(code[0] in _SHORT_PERIOD_BANDS, code[1]) for code in stations}
    usual, *others = sorted(stations, key=lambda code: -len(stations[code]))
    listed = "; ".join(f"{code} at {some(stations[code])}" for code in (usual, *others))
    warn(
        "instruments_differ",
        f"The sensors have unlike channel codes and no responses: {listed}. Unlike instruments shift the phase "
        "between stations, and only a large shift shows in the records. Add `responses`.",
        [name for code in others for name in stations[code]],
        level="doubt" if len(kinds) > 1 else "warning",
    )
