"""Tables of shots."""

import pandas as pd

from seismake._core.errors import InputError
from seismake.formats._tables import columns as known
from seismake.formats._tables.columns import Column, key
from seismake.formats._tables.table import Table
from seismake.formats._text import FilePath, quoted

#: A line's positions may be chainages, but none is longer.
_BOUNDS_M = (-1e7, 1e7)
_SHOTS = (
    Column("file", "file file_name path record shot_file", "text"),
    Column(
        "source_m",
        "source source_position source_location source_x shot_position",
        units=known.METRES,
        bounds=_BOUNDS_M,
    ),
    Column("first_receiver_m", "first_receiver first_geophone first_channel", units=known.METRES, bounds=_BOUNDS_M),
    Column("spacing_m", "spacing receiver_spacing geophone_spacing dx", units=known.METRES, bounds=(-1e3, 1e3)),
    Column("rate_hz", "rate sampling_rate sample_rate sampling_frequency fs", units=known.FREQUENCY, bounds=(10, 1e6)),
    Column("channels", "channels n_channels number_of_channels geophones receivers traces", bounds=(1, 10_000)),
    Column("delay_s", "delay recording_delay", units=known.SECONDS, bounds=(-60, 60)),
    Column("wave", "wave component blow", "text"),
)
#: The columns that place a shot.
GEOMETRY = ("source_m", "first_receiver_m", "spacing_m")
_EXAMPLE = ",".join(["file", *GEOMETRY])
_WAVES = dict.fromkeys(["rayleigh", "vertical", "z", "v", "r"], "rayleigh") | {"": ""}
_WAVES |= dict.fromkeys(["love", "transverse", "crossline", "sh", "t", "l"], "love")


def read_shots(path: FilePath) -> pd.DataFrame:
    """`file`, the columns of `GEOMETRY`, `rate_hz`, `channels`, `delay_s` and `wave`, NaN or empty where not given;
    and each row's `line`."""
    table = Table(path, _SHOTS, _EXAMPLE)
    table.require("file")
    shots = pd.DataFrame({"file": table.texts("file"), "wave": table.texts("wave", _wave), "line": table.lines})
    shots = shots.assign(**{column.name: table.numbers(column.name) for column in _SHOTS if column.kind == "number"})
    table.refuse((shots["file"] == "").to_numpy(), "file", "This row names no file", "Fill it in, or delete the row")
    hint = "Give the distance between geophones, negative if the channels count down the line"
    table.refuse(
        (shots["spacing_m"] == 0).to_numpy(), "spacing_m", "A spacing of {} puts all receivers in one spot", hint
    )
    table.refuse((shots["channels"] % 1 > 0).to_numpy(), "channels", "{} is not a count", "Give a whole number")
    return shots


def read_shots_with_geometry(path: FilePath) -> pd.DataFrame:
    """As `read_shots`, for a table that shows itself to be one: others list files too."""
    Table(path, _SHOTS, _EXAMPLE).require(*GEOMETRY, "wave")
    return read_shots(path)


def _wave(text: str) -> str:
    if key(text) not in _WAVES:
        raise InputError(
            f"{quoted(text)} is no wave", hint="Give rayleigh for vertical blows, or love for transverse ones"
        )
    return _WAVES[key(text)]
