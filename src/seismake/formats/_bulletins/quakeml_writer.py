"""QuakeML 1.2, written as a stream of text: ObsPy's writer holds an object for every value of every pick."""

import math
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from seismake._core.time import iso
from seismake._core.usage import DROPPED
from seismake.formats._bulletins.quakeml import ID_PREFIX, KM_PER_DEGREE
from seismake.formats._bulletins.quakeml_magnitudes import amplitude_xml, magnitudes_xml
from seismake.formats._bulletins.quakeml_text import (
    CONFIDENCE,
    Row,
    comment_xml,
    limit_xml,
    number_xml,
    quantity_xml,
    resource_name,
    stream_xml,
    xml_text,
)

_HEAD = (
    '<?xml version="1.0" encoding="UTF-8"?>\n'
    '<q:quakeml xmlns="http://quakeml.org/xmlns/bed/1.2" xmlns:q="http://quakeml.org/xmlns/quakeml/1.2">\n'
    f'<eventParameters publicID="{ID_PREFIX}catalog">\n'
)
#: Picks as Python objects take far more memory than in a frame, so events are written in batches.
_EVENTS_AT_ONCE = 2000
_POLARITIES = {1: "<polarity>positive</polarity>", -1: "<polarity>negative</polarity>"}
_ONSETS = {word: f"<onset>{word}</onset>" for word in ("impulsive", "emergent")}
_MANUAL = "<evaluationMode>manual</evaluationMode>"
_PICK_TEXTS = ("network", "station", "location", "channel", "phase", "onset", "source", "phase_name", "review")
_PICK_NUMBERS = ("uncertainty_s", "polarity", "amplitude", "weight", "fit_weight", "residual_s", "correction_s")
_RAY_NUMBERS = ("distance_km", "azimuth_deg", "takeoff_deg")


def write_quakeml(
    path: str | Path,
    catalog: pd.DataFrame,
    arrivals: pd.DataFrame | None = None,
    relocated: pd.DataFrame | None = None,
    mechanisms: pd.DataFrame | None = None,
    station_magnitudes: pd.DataFrame | None = None,
) -> None:
    """Write the frames of `locate`, `relocate` and `mechanisms` as QuakeML 1.2.

    Every event is written; one that is not located has its picks and a comment saying why.

    Parameters
    ----------
    path
        The file to write.
    catalog
        The events: `event_id`, `time_s` (seconds since 1970 UTC), `latitude` and `longitude` in degrees, and any other
        column of `catalog.csv`. These origins are the preferred ones.
    arrivals
        The picks with their residuals. QuakeML has no place for a pick without an event or without a time.
    relocated
        Relocated origins, each of which follows its event's preferred one.
    mechanisms
        Focal mechanisms.
    station_magnitudes
        Rows as in `station_magnitudes.csv`, of any scales. Their amplitudes replace those of their stations' picks.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> path = pathlib.Path(folder.name, "catalog.xml")
    >>> from seismake.formats import read_events
    >>> origin = {"event_id": "A", "time_s": 1.6e9, "latitude": 36.15, "longitude": 136.75, "depth_km": 2.5}
    >>> write_quakeml(path, pd.DataFrame([origin]))
    >>> read_events(path).depth_km.tolist()
    [2.5]
    >>> folder.cleanup()
    """
    with Path(path).open("w", encoding="utf-8", newline="\n") as file:
        file.write(_HEAD)
        file.writelines(_events(catalog, arrivals, relocated, mechanisms, station_magnitudes))
        file.write("</eventParameters>\n</q:quakeml>\n")


def _events(
    catalog: pd.DataFrame,
    arrivals: pd.DataFrame | None,
    relocated: pd.DataFrame | None,
    mechanisms: pd.DataFrame | None,
    sizes: pd.DataFrame | None,
) -> Iterator[str]:
    nothing = pd.DataFrame({"event_id": [], "time_s": []})
    arrivals, relocated, mechanisms = (nothing if each is None else each for each in (arrivals, relocated, mechanisms))
    sizes = nothing if sizes is None else sizes
    if "amplitude" in arrivals and "amplitude" in sizes:
        read = pd.MultiIndex.from_frame(sizes.loc[sizes["amplitude"] > 0, ["event_id", "station"]])
        arrivals = arrivals.assign(
            amplitude=arrivals["amplitude"].mask(pd.MultiIndex.from_frame(arrivals[read.names]).isin(read))
        )
    owner = pd.Index(catalog["event_id"]).get_indexer(arrivals["event_id"])
    owner[arrivals["time_s"].isna().to_numpy()] = -1
    order = np.argsort(owner, kind="stable")
    edges = np.searchsorted(owner[order], np.arange(len(catalog) + 1))
    relocated, mechanisms = relocated.set_index("event_id"), mechanisms.set_index("event_id")
    for first in range(0, len(catalog), _EVENTS_AT_ONCE):
        events = catalog.iloc[first : first + _EVENTS_AT_ONCE]
        own_edges = edges[first : first + len(events) + 1]
        picks = _pick_rows(arrivals.iloc[order[own_edges[0] : own_edges[-1]]])
        own_edges = own_edges - own_edges[0]
        tables = events, relocated.reindex(events["event_id"]), mechanisms.reindex(events["event_id"])
        stations = defaultdict(list)
        for row in _records(sizes[sizes["event_id"].isin(events["event_id"])]):
            stations[row["event_id"]].append(row)
        for index, rows in enumerate(zip(*(_records(table) for table in tables), strict=True)):
            own = picks[own_edges[index] : own_edges[index + 1]]
            yield "".join(_event(rows[0], rows[1], rows[2], own, stations[rows[0]["event_id"]]))


def _records(table: pd.DataFrame) -> list[Row]:
    """Rows without their empty cells."""
    names, rows = list(table), table.astype(object).to_numpy().tolist()
    return [{name: cell for name, cell in zip(names, row, strict=True) if cell == cell and cell != ""} for row in rows]


def _pick_rows(arrivals: pd.DataFrame) -> list[tuple[Any, ...]]:
    """Each pick's time, the XML of its codes, its phase, that of its onset and mode, its source, and its numbers."""
    texts = arrivals.reindex(columns=list(_PICK_TEXTS)).astype(object).fillna("")
    codes = list(zip(*(texts[name] for name in _PICK_TEXTS[:4]), strict=True))
    streams = {each: stream_xml(*map(str, each)) for each in set(codes)}
    texts["phase"] = texts["phase_name"].where(texts["phase_name"] != "", texts["phase"])
    modes = texts["onset"].map(lambda onset: _ONSETS.get(onset, "")) + np.where(texts["review"] == "", "", _MANUAL)
    phases, sources = (
        texts[name].map({each: xml_text(each) for each in texts[name].unique()}) for name in ("phase", "source")
    )
    times = np.datetime_as_string(np.round(arrivals["time_s"].to_numpy(float) * 1e6).astype("int64").astype("M8[us]"))
    values = arrivals.reindex(columns=[*_PICK_NUMBERS, *_RAY_NUMBERS]).to_numpy(float).T.tolist()
    return list(zip(times.tolist(), map(streams.get, codes), phases, modes, sources, *values, strict=True))


def _metres(row: Row, name: str) -> float:
    return 1000 * row.get(name, math.nan)


def _event(event: Row, moved: Row, mechanism: Row, picks: list[tuple[Any, ...]], stations: list[Row]) -> Iterator[str]:
    name = resource_name(event["event_id"])
    origin_id = f"{ID_PREFIX}origin/{name}"
    yield f'<event publicID="{ID_PREFIX}event/{name}">\n'
    yield f"<description><text>{xml_text(event['event_id'])}</text><type>earthquake name</type></description>\n"
    if located := _is_located(event):
        yield f"<preferredOriginID>{origin_id}</preferredOriginID>\n"
        yield from _origin(origin_id, event, _arrivals(name, picks))
    else:
        yield comment_xml(f"Not located: {event.get('status', 'no origin is given')}")
    if _is_located(moved):
        yield from _origin(f"{origin_id}/relocated", moved, iter([f"<methodID>{ID_PREFIX}relocation</methodID>"]))
    if event.get("status") == DROPPED:
        yield "<type>not existing</type>"
    yield from magnitudes_xml(name, event, origin_id if located else "", stations)
    if "strike_deg" in mechanism:
        yield from _mechanism(name, mechanism, origin_id if located else "")
    yield from _picks(name, picks)
    yield "</event>\n"


def _is_located(row: Row) -> bool:
    return row.get("status", "located") == "located" and row.keys() >= {"time_s", "latitude", "longitude"}


def _origin(origin_id: str, row: Row, more: Iterator[str]) -> Iterator[str]:
    yield f'<origin publicID="{origin_id}">'
    yield f"<time><value>{iso(row['time_s'], 6)}Z</value>{limit_xml(row.get('error_time_s'), 4)}</time>"
    yield quantity_xml("latitude", row["latitude"], 7) + quantity_xml("longitude", row["longitude"], 7)
    yield quantity_xml("depth", _metres(row, "depth_km"), 1, _metres(row, "error_depth_km"))
    quality = f"<usedPhaseCount>{int(row['n_picks'])}</usedPhaseCount>" if row.get("n_picks") else ""
    quality += number_xml("standardError", row.get("rms_s")) + number_xml("azimuthalGap", row.get("gap_deg"), 1)
    quality += number_xml("minimumDistance", row.get("nearest_km", math.nan) / KM_PER_DEGREE, 6)
    yield quality and f"<quality>{quality}</quality>"
    if math.isfinite(major_m := _metres(row, "error_horizontal_km")):
        yield "<originUncertainty>" + number_xml("horizontalUncertainty", major_m, 1)
        yield number_xml("maxHorizontalUncertainty", major_m, 1)
        yield number_xml("minHorizontalUncertainty", _metres(row, "error_minor_km"), 1)
        yield number_xml("azimuthMaxHorizontalUncertainty", row.get("error_azimuth_deg"), 1)
        parts = [
            number_xml(f"semi{axis}AxisLength", _metres(row, f"ellipsoid_{axis.lower()}_km"), 1)
            for axis in ("Major", "Minor", "Intermediate")
        ]
        parts += [
            number_xml(f"majorAxis{turn}", row.get(f"ellipsoid_{turn.lower()}_deg"), 1)
            for turn in ("Plunge", "Azimuth", "Rotation")
        ]
        if all(parts):
            yield f"<confidenceEllipsoid>{''.join(parts)}</confidenceEllipsoid>"
        shape = "confidence ellipsoid" if all(parts) else "horizontal uncertainty"
        yield f"<preferredDescription>{shape}</preferredDescription>"
        yield f"<confidenceLevel>{CONFIDENCE}</confidenceLevel></originUncertainty>"
    yield "\n"
    yield from more
    yield "</origin>\n"


def _arrivals(name: str, picks: list[tuple[Any, ...]]) -> Iterator[str]:
    for index, pick in enumerate(picks, 1):
        fit_weight, residual_s, correction_s, distance_km, azimuth_deg, takeoff_deg = pick[9:]
        yield (
            f'<arrival publicID="{ID_PREFIX}arrival/{name}/{index}"><pickID>{ID_PREFIX}pick/{name}/{index}</pickID>'
            f"<phase>{pick[2]}</phase>{number_xml('timeResidual', residual_s)}{number_xml('timeWeight', fit_weight, 3)}"
            f"{number_xml('timeCorrection', correction_s or None)}"
            f"{number_xml('distance', distance_km / KM_PER_DEGREE, 6)}"
            f"{number_xml('azimuth', azimuth_deg, 1)}{quantity_xml('takeoffAngle', takeoff_deg, 1)}</arrival>\n"
        )


def _picks(name: str, picks: list[tuple[Any, ...]]) -> Iterator[str]:
    for index, pick in enumerate(picks, 1):
        time, stream, phase, mode, source, uncertainty_s, polarity, amplitude_mm, weight = pick[:9]
        pick_id = f"{ID_PREFIX}pick/{name}/{index}"
        yield (
            f'<pick publicID="{pick_id}"><time><value>{time}Z</value>{number_xml("uncertainty", uncertainty_s)}'
            f"</time>{stream}<phaseHint>{phase}</phaseHint>{mode}{_POLARITIES.get(polarity, '')}"
            f"{'<evaluationStatus>rejected</evaluationStatus>' if weight == 0 else ''}"
            f"{source and f'<comment><text>Source: {source}</text></comment>'}</pick>\n"
        )
        if 0 < amplitude_mm < math.inf:
            yield amplitude_xml(
                f"{ID_PREFIX}amplitude/{name}/{index}", "ML", amplitude_mm, f"<pickID>{pick_id}</pickID>{stream}"
            )


def _mechanism(name: str, row: Row, origin_id: str) -> Iterator[str]:
    mechanism_id = f"{ID_PREFIX}mechanism/{name}"
    yield f"<preferredFocalMechanismID>{mechanism_id}</preferredFocalMechanismID>\n"
    yield f'<focalMechanism publicID="{mechanism_id}">'
    yield origin_id and f"<triggeringOriginID>{origin_id}</triggeringOriginID>"
    yield "<nodalPlanes>"
    for plane, prefix in (("nodalPlane1", ""), ("nodalPlane2", "auxiliary_")):
        angles = (quantity_xml(angle, row[f"{prefix}{angle}_deg"], 1) for angle in ("strike", "dip", "rake"))
        yield f"<{plane}>{''.join(angles)}</{plane}>"
    yield "</nodalPlanes><principalAxes>"
    # First motions give no moment, so the lengths are those of a double couple of unit moment.
    for tag, axis, length in (("tAxis", "t", 1), ("pAxis", "p", -1), ("nAxis", "null", 0)):
        direction = quantity_xml("azimuth", row[f"{axis}_trend_deg"], 1) + quantity_xml(
            "plunge", row[f"{axis}_plunge_deg"], 1
        )
        yield f"<{tag}>{direction}{quantity_xml('length', length)}</{tag}>"
    yield f"</principalAxes><stationPolarityCount>{int(row['n_polarities'])}</stationPolarityCount>"
    yield number_xml("azimuthalGap", row["gap_deg"], 1) + number_xml("misfit", row["misfit"], 3)
    yield number_xml("stationDistributionRatio", row["distribution_ratio"], 3)
    yield comment_xml(
        f"Quality {row['quality']}, {row['fault_type']}; planes within {row['uncertainty_deg']:.0f} degrees RMS, "
        f"rotation within {row['kagan_90_deg']:.0f} degrees at 90%"
    )
    yield "</focalMechanism>\n"
