"""Simulated records as files."""

from pathlib import Path

from seismake.signal._records.record import Record


def write_miniseed(records: list[Record], path: Path) -> None:
    """Records as one file."""
    from obspy import Stream, Trace, UTCDateTime

    traces = []
    for record in records:
        traces.append(
            Trace(record.samples, {"starttime": UTCDateTime(record.start_s), "sampling_rate": record.rate_hz})
        )
        traces[-1].id = record.id
    path.parent.mkdir(parents=True, exist_ok=True)
    Stream(traces).write(str(path), format="MSEED")
