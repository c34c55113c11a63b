"""SeisComP's event XML, regrouped as QuakeML's events.

There, picks, origins and events lie side by side and refer to each other. ObsPy converts only what an event refers to,
so it finds nothing in the files of origins or of picks alone that SeisComP's own programs write.
"""

from collections.abc import Iterator
from xml.etree.ElementTree import Element, SubElement


def as_quakeml_events(parameters: Element) -> tuple[list[Element], list[Element]]:
    """The events of an `EventParameters` with all that belongs to each, and the picks that belong to none."""
    picks, origins = ({each.get("publicID"): each for each in parameters.iterfind(tag)} for tag in ("pick", "origin"))
    amplitudes: dict[str, list[Element]] = {}
    for amplitude in parameters.iterfind("amplitude"):
        _rename(amplitude, "amplitude", "genericAmplitude")
        amplitudes.setdefault(_text(amplitude, "pickID"), []).append(amplitude)
    for origin in origins.values():
        _convert(origin)
    events = parameters.findall("event") or list(_events_of(list(origins.values())))[::-1]
    loose = dict(picks)
    for event in events:
        names = [_text(event, "preferredOriginID"), *(_text(each, ".") for each in event.iterfind("originReference"))]
        own = [origins[name] for name in dict.fromkeys(names) if name in origins]
        event.extend(own)
        event.extend([magnitude for origin in own for magnitude in origin.iterfind("magnitude")])
        for name in dict.fromkeys(name for origin in own for name in _pick_ids(origin) if name in picks):
            event.extend([picks[name], *amplitudes.get(name, [])])
            loose.pop(name, None)
    return events, list(loose.values())


def _events_of(origins: list[Element]) -> Iterator[Element]:
    """Origins that share a pick are one earthquake's, of which the last is preferred: a locator writes each update."""
    owners: dict[str, Element] = {}
    for origin in reversed(origins):
        if _text(origin, "evaluationStatus") == "rejected":
            continue
        name, picks = origin.get("publicID", ""), _pick_ids(origin)
        if (event := next((owners[pick] for pick in picks if pick in owners), None)) is None:
            event = Element("event", publicID=name)
            yield event
        SubElement(event, "originReference").text = name
        owners |= {pick: event for pick in picks if pick not in owners}


def _convert(origin: Element) -> None:
    """Give an origin QuakeML's names. Its depth stays in km."""
    for magnitude in origin.iterfind("magnitude"):
        _rename(magnitude, "magnitude", "mag")
    for arrival in origin.iterfind("arrival"):
        unused = _text(arrival, "timeUsed") in ("false", "0")
        SubElement(arrival, "timeWeight").text = "0" if unused else _text(arrival, "weight")
        SubElement(SubElement(arrival, "takeoffAngle"), "value").text = _text(arrival, "takeOffAngle")


def _pick_ids(origin: Element) -> list[str]:
    return [_text(arrival, "pickID") for arrival in origin.iterfind("arrival")]


def _rename(parent: Element, old: str, new: str) -> None:
    for child in parent.findall(old):
        child.tag = new


def _text(element: Element, tag: str) -> str:
    return (element.findtext(tag) or "").strip()
