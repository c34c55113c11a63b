"""A Snakemake logger that hands its events to the `seismake` command, one line of JSON each."""

import json
import os
from logging import LogRecord
from typing import Any

from snakemake_interface_logger_plugins.base import LogHandlerBase

_FIELDS = (
    "jobid",
    "job_id",
    "rule_name",
    "wildcards",
    "input",
    "output",
    "log",
    "reason",
    "stats",
    "job_error_info",
    "shellcmd",
)


class LogHandler(LogHandlerBase):
    """Snakemake's own messages still go to its usual streams, which the command keeps as a log."""

    writes_to_stream = False
    writes_to_file = False
    has_filter = True
    has_formatter = True
    needs_rulegraph = False

    def __post_init__(self) -> None:
        self._pipe = os.fdopen(int(os.environ["SEISMAKE_EVENTS"]), "w", closefd=False)

    def emit(self, record: LogRecord) -> None:
        event: dict[str, Any] = {"event": str(getattr(record, "event", "")), "level": record.levelname}
        event |= {name: getattr(record, name) for name in _FIELDS if hasattr(record, name)}
        if event["level"] in ("ERROR", "CRITICAL"):
            event["message"] = record.getMessage()
        print(json.dumps(event, default=str), file=self._pipe, flush=True)
