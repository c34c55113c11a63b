"""How the records of a surveyed folder fall into deployments, and which station tables go with each."""

import contextlib
import os
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import PurePosixPath

import pandas as pd

from seismake._archive.records import Records
from seismake._archive.sensors import Position, Sensors
from seismake._core.errors import InputError
from seismake.campaign._init.choices import completed
from seismake.campaign._init.survey import Survey
from seismake.signal._records.record import station

#: Moving an array takes longer than this.
_BREAK_S = 120.0
#: More layouts than this are a network whose stations come and go, or cuts around events.
_MAX_DEPLOYMENTS = 12


@dataclass
class Deployment:
    """Records from one layout of sensors, the station tables that fit them, and the channels that those place."""

    records: Records
    tables: list[str]
    positions: dict[str, Position]

    @property
    def stations(self) -> list[str]:
        """The codes of the stations that recorded."""
        return sorted({station(channel_id) for channel_id in self.records.ids})

    @property
    def unplaced(self) -> list[str]:
        """The stations of which no channel has coordinates."""
        return sorted(set(self.stations) - {station(channel_id) for channel_id in self.positions})


def whole(survey: Survey) -> Deployment:
    """All the records as one deployment."""
    return _placed(survey, survey.records)


def deployments(survey: Survey) -> list[Deployment]:
    """The layouts that follow one another in time: a break counts if stations, table or positions change across it."""
    spans = survey.records.spans(_BREAK_S)
    if survey.sampled or not 1 < len(spans) <= _MAX_DEPLOYMENTS:
        return [whole(survey)]
    found: list[Deployment] = []
    for span in spans:
        new = _placed(survey, Records(survey.records.between(*span)))
        old = found[-1] if found else None
        # Without coordinates nothing shows that the sensors stayed where they were.
        if old and new.positions and (old.tables, old.positions) == (new.tables, new.positions):
            old.records = Records(old.records.chunks + new.records.chunks)
        else:
            found.append(new)
    return found


def common_folder(survey: Survey, records: Records) -> str:
    """The deepest folder that holds all of these records; empty for the survey's own."""
    folders = {str(PurePosixPath(survey.relative(chunk.path)).parent) for chunk in records.chunks}
    return os.path.commonpath(list(folders)).replace(os.sep, "/")


def _placed(survey: Survey, records: Records) -> Deployment:
    """With the table that places the most channels and, among equals, is named most like the files, completed."""
    words = Counter(word for chunk in records.chunks for word in _words(survey.relative(chunk.path)))
    tables = survey.tables["stations"]
    placing = [name for name in tables if _positions(survey, records, [name], headers=False)]
    if not placing:
        return Deployment(records, [], _positions(survey, records, []))
    best = max(
        placing,
        key=lambda name: (
            len(_positions(survey, records, [name])),
            not name.lower().endswith(".xml"),
            sum(words[word] for word in _words(os.path.splitext(name)[0])),  # noqa: PTH122
        ),
    )
    wanted = {station(channel_id).upper() for channel_id in records.ids}
    chosen = completed(best, {name: tables[name] for name in placing}, wanted, survey.responses)
    return Deployment(records, chosen, _positions(survey, records, chosen))


def _words(name: str) -> set[str]:
    return set(re.findall(r"[^\W_]+", name.lower()))


def _positions(survey: Survey, records: Records, tables: list[str], headers: bool = True) -> dict[str, Position]:
    frames = [survey.tables["stations"][name] for name in tables]
    sensors = Sensors(pd.concat(frames, ignore_index=True) if frames else None, None, records.chunks)
    positions = {}
    for chunk in {chunk.id: chunk for chunk in records.chunks}.values():
        with contextlib.suppress(InputError):
            middle_s = (chunk.start_s + chunk.end_s) / 2
            positions[chunk.id] = sensors.position(chunk.id, middle_s, chunk.header if headers else None)
    return positions
