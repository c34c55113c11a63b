"""Tables of station corrections."""

from pathlib import Path

import numpy as np
import pandas as pd

from seismake.formats._bulletins.velest import parse_velest_stations
from seismake.formats._tables import columns as known
from seismake.formats._tables.columns import Column
from seismake.formats._tables.compound import codes
from seismake.formats._tables.picks import first_arrival_phase
from seismake.formats._tables.table import Table, table_or_else
from seismake.formats._text import FilePath

#: No crust delays a wave by more; a larger number is in another unit.
_BOUNDS_S = (-30, 30)
_CORRECTIONS = (
    known.NETWORK,
    known.STATION,
    known.LOCATION,
    Column("phase", "phase", "text"),
    Column("correction_s", "correction delay", units=known.SECONDS, bounds=_BOUNDS_S),
    Column("P", "p_correction p_delay", units=known.SECONDS, bounds=_BOUNDS_S),
    Column("S", "s_correction s_delay", units=known.SECONDS, bounds=_BOUNDS_S),
)


def read_corrections(path: FilePath) -> pd.DataFrame:
    """`network, station, phase, correction_s` and any `location`: from a long or a wide table, or from VELEST."""
    return table_or_else(path, lambda: _from_table(path), _from_velest)


def _from_velest(text: str, path: Path) -> pd.DataFrame | None:
    if (stations := parse_velest_stations(text, path)) is None:
        return None
    corrections = stations.assign(network="").melt(["network", "station"], ["P", "S"], "phase", "correction_s")
    return corrections.dropna(ignore_index=True)


def _from_table(path: FilePath) -> pd.DataFrame:
    table = Table(path, _CORRECTIONS, "station,phase,correction_s")
    table.require("station")
    sites = pd.DataFrame(codes(table))[["network", "station", *["location"] * ("location" in table)]]
    if "P" in table or "S" in table:
        parts = [sites.assign(phase=phase, correction_s=table.numbers(phase)) for phase in "PS"]
    else:
        table.require("phase")
        table.require("correction_s")
        phase = table.texts("phase", first_arrival_phase)
        table.refuse(phase == "", "phase", "{} is not a first arrival", "Give P or S")
        parts = [sites.assign(phase=phase, correction_s=table.numbers("correction_s"))]
    for part in parts:
        twice = np.asarray(part.duplicated([*sites, "phase"]) & ~part.duplicated())
        table.refuse(twice, "station", "{} has another correction above", "Keep one for each station and phase")
    return pd.concat(parts).dropna(subset="correction_s").drop_duplicates(ignore_index=True)
