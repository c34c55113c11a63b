"""A sensor's vertical and two horizontals, with the azimuths and responses that its metadata give them."""

from collections.abc import Collection

from seismake._archive.sensors import Sensors
from seismake._archive.setups import DayChannel, DaySensor, ResponseEpoch
from seismake.formats._waveforms.chunks import Chunk
from seismake.signal._records.record import direction_letter

_HORIZONTAL_PAIRS = (("N", "E"), ("1", "2"), ("N", "2"), ("1", "E"))
#: Horizontals less than this many degrees from one line cannot be rotated to north and east.
_MIN_ANGLE_DEG = 30
#: The start of a day's first response: before any record, and finite for JSON.
_EVER_S = -1e18


def horizontal_pair(components: Collection[str]) -> tuple[str, ...]:
    """Two of a sensor's components that span the horizontal, if it has them."""
    return next((pair for pair in _HORIZONTAL_PAIRS if pair[0] in components and pair[1] in components), ())


def day_sensor(own: dict[str, list[Chunk]], sensors: Sensors) -> DaySensor:
    """With its vertical channel, and the two horizontals if there are both."""
    pair = horizontal_pair(own)
    chunks = [own[direction] for direction in ("Z", *pair)]
    responses = [_responses(channel, sensors) for channel in chunks]
    # Ratios between components need all of them in one unit.
    if not all(responses):
        responses = [[] for _ in chunks]
    azimuths_deg, known = [0.0], True
    if pair:
        first_deg, second_deg, known = _horizontal_azimuths(*(_azimuth_deg(own[way], sensors) for way in pair))
        azimuths_deg += [first_deg, second_deg]
    channels = [
        DayChannel(channel[0].id, azimuth_deg, epochs)
        for channel, azimuth_deg, epochs in zip(chunks, azimuths_deg, responses, strict=True)
    ]
    rate_hz = min(chunk.rate_hz for chunk in own["Z"])
    # Makers differ on which of X and Y points north.
    named = pair == ("N", "E") and direction_letter(chunks[1][0].id) == "N"
    return DaySensor(rate_hz, channels, azimuth_assumed=not (known or named))


def _horizontal_azimuths(first_deg: float | None, second_deg: float | None) -> tuple[float, float, bool]:
    """Both azimuths, at right angles where one is not given; and whether they follow from what is given."""
    known = (first_deg, second_deg) != (None, None)
    if first_deg is None:
        first_deg = 0.0 if second_deg is None else second_deg - 90
    if second_deg is None:
        second_deg = first_deg + 90
    if abs((second_deg - first_deg + 90) % 180 - 90) < _MIN_ANGLE_DEG:
        # Headers often leave both azimuths at zero.
        return first_deg, first_deg + 90, False
    return first_deg, second_deg, known


def _epochs(chunks: list[Chunk], sensors: Sensors) -> list[tuple[float, float]]:
    """The start of each of a channel's epochs within these chunks, and a time in the middle of it."""
    first, *later = sensors.epochs(chunks[0].id, chunks[0].start_s, max(chunk.end_s for chunk in chunks))
    return [(_EVER_S, first.middle_s), *((epoch.start_s, epoch.middle_s) for epoch in later)]


def _responses(chunks: list[Chunk], sensors: Sensors) -> list[ResponseEpoch]:
    """A channel's response in each epoch, or none at all if an epoch lacks it."""
    first = chunks[0]
    found = [
        (start_s, sensors.response(first.id, time_s, first.header)) for start_s, time_s in _epochs(chunks, sensors)
    ]
    known = [ResponseEpoch(start_s, response) for start_s, response in found if response]
    return known if len(known) == len(found) else []


def _azimuth_deg(chunks: list[Chunk], sensors: Sensors) -> float | None:
    """A channel's azimuth in its last epoch, if it is given."""
    _, time_s = _epochs(chunks, sensors)[-1]
    return sensors.position(chunks[0].id, time_s, chunks[0].header, required=False).azimuth_deg
