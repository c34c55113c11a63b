"""Which of several channels at one place to use."""

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable

from seismake.formats._waveforms.chunks import Chunk
from seismake.signal._records.record import is_accelerometer

#: SEED's band codes of sensors whose corner is longer than 10 s.
_BROADBAND = tuple("FCHBMLV")


def by_channel(chunks: Iterable[Chunk]) -> dict[str, list[Chunk]]:
    """Each channel's chunks, in their order, with the channels sorted."""
    found = defaultdict(list)
    for chunk in chunks:
        found[chunk.id].append(chunk)
    return dict(sorted(found.items()))


def best_channels(
    chunks: Iterable[Chunk],
    span_s: tuple[float, float],
    place: Callable[[str], Hashable],
    long_period_rate_hz: float | None = None,
    with_response: Collection[str] = (),
) -> list[str]:
    """The best channel at each `place` in a span, sorted.

    That is a seismometer before an accelerometer; then one `with_response`; then the one that covers the most of the
    span, to a tenth; then the fastest. For long periods, give the rate that they need: then it must be that fast,
    broadband goes first, and last the slowest wins, as it has the fewest samples to read.
    """

    def rank(channel_id: str, own: list[Chunk]) -> tuple[bool, bool, bool, float, float]:
        rate_hz = min(chunk.rate_hz for chunk in own)
        recorded_s = sum(min(chunk.end_s, span_s[1]) - max(chunk.start_s, span_s[0]) for chunk in own)
        in_band = not long_period_rate_hz or channel_id.rpartition(".")[2].startswith(_BROADBAND)
        return (
            rate_hz >= (long_period_rate_hz or 0),
            in_band and not is_accelerometer(channel_id),
            channel_id in with_response,
            round(recorded_s / (span_s[1] - span_s[0]), 1),
            -rate_hz if long_period_rate_hz else rate_hz,
        )

    ranks = {channel_id: rank(channel_id, own) for channel_id, own in by_channel(chunks).items()}
    best: dict[Hashable, str] = {}
    for channel_id in sorted(ranks, key=ranks.__getitem__, reverse=True):
        best.setdefault(place(channel_id), channel_id)
    return sorted(best.values())
