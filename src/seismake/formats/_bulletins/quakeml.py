"""QuakeML and SeisComP's XML, read as a stream: ObsPy's reader builds every object, and takes ten times as long."""

import re
from datetime import datetime
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from seismake._core.errors import InputError
from seismake._core.findings import warn_of_input
from seismake._core.time import to_seconds
from seismake.formats._bulletins.builder import NAN, Bulletin, Event, number
from seismake.formats._bulletins.seiscomp import as_quakeml_events

#: What the ids of this package's own QuakeML begin with.
ID_PREFIX = "smi:local/seismake/"
#: A degree of arc on a sphere of the Earth's mean radius: QuakeML gives distances in degrees.
KM_PER_DEGREE = 111.195
_POLARITIES = {"positive": 1.0, "negative": -1.0}
_SEISCOMP = re.compile(r"<(\w+:)?seiscomp[\s>]")
_CLOCK = re.compile(r"(.+)T(\d\d):(\d\d):(\d\d(?:\.\d*)?)(.*)")
#: The parser gets the text in pieces, so that each event's elements can be freed before the file ends.
_FEED_CHARACTERS = 1 << 20


def parse_quakeml(text: str, bulletin: Bulletin) -> None:
    """Each event's preferred origin and magnitude (else its first), and all its picks."""
    parser: Any = ElementTree.XMLPullParser(["end"])
    text = re.sub(r"\A\s*<\?xml[^>]*>", "", text)
    is_seiscomp = bool(_SEISCOMP.search(text[:_FEED_CHARACTERS]))
    is_known, n_unused = False, 0
    try:
        for start in range(0, len(text), _FEED_CHARACTERS):
            parser.feed(text[start : start + _FEED_CHARACTERS])
            for _, element in parser.read_events():
                element.tag = element.tag.rpartition("}")[2]
                is_known |= element.tag in ("quakeml", "EventParameters")
                if is_seiscomp and element.tag == "EventParameters":
                    events, loose = as_quakeml_events(element)
                    n_unused += sum(_read_event(event, bulletin, depths_per_km=1) for event in events)
                    _read_picks(bulletin.unassociated, loose, {}, bulletin)
                    bulletin.unassociated.refracted.clear()  # a station's Pn and Pg may be two earthquakes'
                elif element.tag == "event" and not is_seiscomp:
                    n_unused += _read_event(element, bulletin, depths_per_km=1000)
                    element.clear()
        parser.close()
    except ElementTree.ParseError as error:
        cause, place = f"The XML is broken ({str(error).partition(':')[0]})", f"line {error.position[0]}"
        raise InputError(cause, bulletin.path, place, "Download or export the file again") from None
    if not is_known:
        cause = "This XML file is not QuakeML, and has no events of SeisComP"
        raise InputError(cause, bulletin.path, hint="Export the events as QuakeML 1.2")
    if n_unused:
        cause = f"{n_unused} picks have no arrival in their event's preferred origin, and are not fitted"
        warn_of_input("picks_superseded", cause, bulletin.path, level="note")


def short_id(public_id: str) -> str:
    """The part of a resource id that names the event.

    >>> short_id("smi:service.iris.edu/fdsnws/event/1/query?eventid=3279407&format=xml")
    '3279407'
    """
    if public_id.startswith(f"{ID_PREFIX}event/"):
        return _unescaped(public_id)
    named = re.search(r"ev(?:ent)?_?id=([^&;]+)", public_id, re.IGNORECASE)
    return named[1] if named else re.split(r"[/=]", public_id.rstrip("/"))[-1]


def _unescaped(own_id: str) -> str:
    return re.sub(r"~([0-9a-f]{1,5})~", lambda code: chr(int(code[1], 16)), own_id.rpartition("/")[2])


def _read_event(element: Element, bulletin: Bulletin, depths_per_km: float) -> int:
    """Returns how many of its picks the origin leaves aside."""
    # Agencies keep deleted events in their catalogues under this type.
    if _text(element, "type") == "not existing":
        return 0
    event = bulletin.begin(short_id(element.get("publicID", "")))
    origin = _preferred(element, "origin", "preferredOriginID")
    try:
        place = _value(origin, "latitude"), _value(origin, "longitude"), _value(origin, "depth") / depths_per_km
        event.place(_time_s(origin), *place)
        event.size(_value(_preferred(element, "magnitude", "preferredMagnitudeID"), "mag"))
        for amplitude in element.iterfind("amplitude"):
            # Only IASPEI's type says that the value is the ground's displacement rather than the trace's.
            rejected = _text(amplitude, "evaluationStatus") == "rejected"
            if not rejected and _text(amplitude, "type") == "IAML" and _text(amplitude, "unit") in ("m", ""):
                event.amplitude(_codes(amplitude).get("stationCode", ""), _value(amplitude, "genericAmplitude"))
    except ValueError as error:
        bulletin.faults.append((f"event {event.event_id}", str(error)))
    # A relocation often lists no arrivals, and rests on those of the last origin that does.
    listing = next(
        (each for each in [origin, *element.findall("origin")[::-1]] if each.find("arrival") is not None), origin
    )
    arrivals = {_text(arrival, "pickID"): arrival for arrival in listing.iterfind("arrival")}
    return _read_picks(event, element.findall("pick"), arrivals, bulletin)


def _read_picks(event: Event, picks: list[Element], arrivals: dict[str, Element], bulletin: Bulletin) -> int:
    """An event holds the picks of all its origins, and an origin's arrivals say which it uses, if it uses any."""
    own = [(pick, arrivals[name]) for pick in picks if (name := pick.get("publicID", "")) in arrivals]
    chooses = any(_uses_time(arrival) for _, arrival in own)
    read_again = {_codes(pick).get("stationCode") for pick, _ in own if _text(pick, "polarity")}
    n_unused = 0
    for pick in picks:
        arrival, n_before = arrivals.get(pick.get("publicID", ""), _NOTHING), len(event.picks)
        aside = chooses and arrival is _NOTHING
        # An analyst may read a first motion without using its time.
        stale = aside and (
            _text(pick, "evaluationMode") == "automatic" or _codes(pick).get("stationCode") in read_again
        )
        try:
            _read_pick(event, pick, arrival, not aside and _uses_time(arrival), not stale)
        except ValueError as error:
            bulletin.faults.append((f"pick {pick.get('publicID')}", str(error)))
        n_unused += aside and len(event.picks) > n_before
    return n_unused


def _uses_time(arrival: Element) -> bool:
    weight = _text(arrival, "timeWeight")
    if not weight:
        return not (_text(arrival, "backazimuthWeight") or _text(arrival, "horizontalSlownessWeight"))
    return not re.fullmatch(r"[-+]?[0.]+(?:[eE][-+]?\d+)?", weight)


def _read_pick(event: Event, pick: Element, arrival: Element, use_time: bool, use_polarity: bool) -> None:
    phase = _text(arrival, "phase") or _text(pick, "phaseHint")
    if not phase:
        raise ValueError("the pick names no phase")
    # Amplitudes, coda ends and the like are stored as picks too.
    if phase[0] not in "PSps" and phase != "Lg":
        return
    codes, time = _codes(pick), _child(pick, "time")
    error_s = number(_text(time, "uncertainty"))
    if error_s != error_s:
        error_s = (number(_text(time, "lowerUncertainty")) + number(_text(time, "upperUncertainty"))) / 2
    event.pick(
        codes.get("stationCode", ""),
        phase,
        _time_s(pick),
        network=codes.get("networkCode", ""),
        location=codes.get("locationCode", "").strip("-"),
        channel=codes.get("channelCode", ""),
        uncertainty_s=error_s if error_s > 0 else NAN,
        weight=float(use_time and _text(pick, "evaluationStatus") != "rejected"),
        polarity=_POLARITIES.get(_text(pick, "polarity"), NAN) if use_polarity else NAN,
        onset=onset if (onset := _text(pick, "onset")) in ("impulsive", "emergent") else "",
        azimuth_deg=number(_text(arrival, "azimuth")),
        takeoff_deg=_value(arrival, "takeoffAngle"),
        distance_km=number(_text(arrival, "distance")) * KM_PER_DEGREE,
    )


_NOTHING = Element("nothing")


def _child(element: Element, tag: str) -> Element:
    found = element.find(tag)
    return _NOTHING if found is None else found


def _text(element: Element, tag: str) -> str:
    return (element.findtext(tag) or "").strip()


def _value(element: Element, tag: str) -> float:
    return number(_text(_child(element, tag), "value"))


def _codes(element: Element) -> dict[str, str]:
    stream = _child(element, "waveformID")
    # A station code longer than the schema allows.
    if (stream.text or "").startswith(f"{ID_PREFIX}station/"):
        return stream.attrib | {"stationCode": _unescaped(stream.text or "")}
    return stream.attrib


def _preferred(event: Element, tag: str, reference: str) -> Element:
    candidates, wanted = event.findall(tag), _text(event, reference)
    return next((each for each in candidates if each.get("publicID") == wanted), [*candidates, _NOTHING][0])


def _time_s(element: Element) -> float:
    text = _text(_child(element, "time"), "value")
    if not text:
        return NAN
    try:
        return to_seconds(datetime.fromisoformat(text))
    except ValueError:
        # Second 60 and hour 24 are times all the same.
        if not (clock := _CLOCK.fullmatch(text)):
            raise ValueError(f"{text!r} is not a time") from None
        midnight_s = to_seconds(datetime.fromisoformat(f"{clock[1]}T00:00:00{clock[5]}"))
        return midnight_s + 3600 * int(clock[2]) + 60 * int(clock[3]) + float(clock[4])
