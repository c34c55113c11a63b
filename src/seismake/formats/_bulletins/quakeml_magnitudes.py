"""An event's magnitudes in QuakeML, with the station magnitudes and amplitudes that they rest on."""

from collections.abc import Iterator

from seismake._core.time import iso
from seismake.formats._bulletins.builder import WOOD_ANDERSON_GAIN
from seismake.formats._bulletins.quakeml import ID_PREFIX
from seismake.formats._bulletins.quakeml_text import (
    Row,
    comment_xml,
    number_xml,
    quantity_xml,
    stream_xml,
    xml_text,
)

#: The schema's limit on a magnitude's type.
_MAX_TYPE_LENGTH = 32
_SCALES = "ML", "Md", "Mv", "Mw"
#: For each scale with an amplitude: its column, QuakeML's type and unit for it, and the factor that gives that unit.
_AMPLITUDES = {
    "ML": ("amplitude", "IAML", "m", 1e-3 / WOOD_ANDERSON_GAIN),
    "Mv": ("velocity_m_s", "AMv", "m/s", 1.0),
    "Md": ("duration_s", "END", "s", 1.0),
}


def amplitude_xml(public_id: str, scale: str, value: float, more: str) -> str:
    _, kind, unit, factor = _AMPLITUDES[scale]
    return (
        f'<amplitude publicID="{public_id}"><genericAmplitude><value>{value * factor:.6g}</value></genericAmplitude>'
        f"<type>{kind}</type><unit>{unit}</unit>{more}</amplitude>\n"
    )


def magnitudes_xml(name: str, event: Row, origin_id: str, stations: list[Row]) -> Iterator[str]:
    """The catalogue's magnitude, which is the preferred one, and then those of the other scales.

    `origin_id` is empty for an event without an origin, which QuakeML allows no station magnitudes.
    """
    origin = origin_id and f"<originID>{origin_id}</originID>"
    numbered = [(f"{name}/{row['magnitude_type']}/{number}", row) for number, row in enumerate(stations, 1)]
    sized = [(key, row) for key, row in numbered if origin and "magnitude" in row]
    own_scale = event.get("magnitude_type") if event.get("n_magnitudes") else None
    if "magnitude" in event:
        yield f"<preferredMagnitudeID>{ID_PREFIX}magnitude/{name}</preferredMagnitudeID>\n"
        kind, own = str(event.get("magnitude_type", "M")), _of_scale(sized, own_scale)
        yield _magnitude(name, event["magnitude"], event.get("magnitude_sigma"), kind, origin + own)
    for scale in (scale for scale in _SCALES if scale != own_scale and scale.lower() in event):
        more = origin + _of_scale(sized, scale)
        if scale == "Mw" and "corner_frequency_hz" in event:
            more += comment_xml(f"Corner frequency {event['corner_frequency_hz']:g} Hz")
        yield _magnitude(f"{name}/{scale}", event[scale.lower()], event.get(f"{scale.lower()}_sigma"), scale, more)
    for key, row in numbered:
        stream = stream_xml(*(str(row.get(code, "")) for code in ("network", "station", "location", "channel")))
        scale, amplitude_id = row["magnitude_type"], f"{ID_PREFIX}amplitude/{key}"
        if measured := scale in _AMPLITUDES and _AMPLITUDES[scale][0] in row:
            yield amplitude_xml(amplitude_id, scale, row[_AMPLITUDES[scale][0]], _reading(row) + stream)
        if origin and "magnitude" in row:
            yield f'<stationMagnitude publicID="{ID_PREFIX}stationMagnitude/{key}">{origin}'
            yield f"{quantity_xml('mag', row['magnitude'], 3)}<type>{xml_text(scale)}</type>"
            yield f"<amplitudeID>{amplitude_id}</amplitudeID>" * measured + stream
            yield comment_xml(f"Not used: {row['reason']}") if "reason" in row else ""
            yield "</stationMagnitude>\n"


def _magnitude(key: str, value: float, sigma: float | None, kind: str, more: str) -> str:
    size = f"<mag>{number_xml('value', value, 3)}{number_xml('uncertainty', sigma, 3)}</mag>"
    scale = f"<type>{xml_text(kind[:_MAX_TYPE_LENGTH])}</type>"
    return f'<magnitude publicID="{ID_PREFIX}magnitude/{key}">{size}{scale}{more}</magnitude>\n'


def _of_scale(sized: list[tuple[str, Row]], scale: str | None) -> str:
    """The contributions of one scale's station magnitudes, and the number that are used."""
    own = [(key, row) for key, row in sized if row["magnitude_type"] == scale]
    contributions = "".join(
        f"<stationMagnitudeContribution><stationMagnitudeID>{ID_PREFIX}stationMagnitude/{key}</stationMagnitudeID>"
        f"{number_xml('residual', row.get('residual'), 3)}<weight>{int(row['used'])}</weight>"
        "</stationMagnitudeContribution>"
        for key, row in own
    )
    return contributions and f"<stationCount>{sum(row['used'] for _, row in own)}</stationCount>{contributions}"


def _reading(row: Row) -> str:
    """Where in the record an amplitude was read, and whether it counts."""
    window = ""
    if row.keys() >= {"peak_time_s", "start_s", "end_s"}:
        peak_s = row["peak_time_s"]
        reach = number_xml("begin", max(peak_s - row["start_s"], 0), 3) + number_xml("end", row["end_s"] - peak_s, 3)
        window = f"<timeWindow>{reach}<reference>{iso(peak_s, 3)}Z</reference></timeWindow>"
    return (
        number_xml("snr", row.get("snr"), 1)
        + window
        + "<evaluationStatus>rejected</evaluationStatus>" * (not row["used"])
    )
