"""Tables of station corrections for magnitudes."""

import numpy as np
import pandas as pd

from seismake.formats._tables import columns as known
from seismake.formats._tables.columns import Column
from seismake.formats._tables.compound import codes
from seismake.formats._tables.table import Table
from seismake.formats._text import FilePath

_CORRECTIONS = (
    known.NETWORK,
    known.STATION,
    known.LOCATION,
    Column("magnitude_type", "magnitude_type scale type", "text"),
    # A gain that is wrong by a million is six units.
    Column("correction", "correction magnitude_correction", bounds=(-9, 9)),
)
_SCALES = {"": "", "ml": "ML", "md": "Md", "mv": "Mv"}


def read_magnitude_corrections(path: FilePath) -> pd.DataFrame:
    """`network, station, location, magnitude_type, correction`. An empty code or type stands for any."""
    table = Table(path, _CORRECTIONS, "station,correction", may_be_empty=True)
    table.require("correction")
    scale = table.texts("magnitude_type", lambda text: _SCALES.get(text.lower(), "?"))
    table.refuse(
        scale == "?", "magnitude_type", "{} takes no correction", "Give ML, Mv or Md, or nothing for all three"
    )
    table.require("station")
    found = codes(table) if len(table) else {}
    names = pd.DataFrame(found, columns=["network", "station", "location"]).assign(magnitude_type=scale).astype("str")
    rows = names.assign(correction=table.numbers("correction"))
    twice = np.asarray(names.duplicated() & ~rows.duplicated())
    table.refuse(twice, "station", "{} has another correction above", "Keep one for each station and scale")
    return rows.dropna(subset="correction").drop_duplicates(ignore_index=True)
