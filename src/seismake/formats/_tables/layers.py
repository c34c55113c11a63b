"""Tables of layers."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from seismake._core.errors import InputError
from seismake._core.findings import returns_findings
from seismake._core.limits import MAX_LAYERS, check_limit
from seismake.earth._dispersion.sphere import EARTH_RADIUS_M
from seismake.formats._bulletins.models import parse_program_layers
from seismake.formats._tables import columns as known
from seismake.formats._tables.axes import Datum, refuse_datum, vertical
from seismake.formats._tables.columns import Column, key
from seismake.formats._tables.geopsy import parse_model
from seismake.formats._tables.notes import MeaningError, refuse_other_units
from seismake.formats._tables.table import Table, table_or_else
from seismake.formats._text import FilePath, quoted

_LAYERS = (
    Column(
        "top_m",
        "top top_depth depth_top depth_to_top layer_top z_top from depth top_elevation z",
        "number",
        known.METRES,
        "refuse",
        (-EARTH_RADIUS_M, EARTH_RADIUS_M),
        known.QUALIFIER,
    ),
    Column("thickness_m", "thickness thick h 層厚", "number", known.METRES, "refuse", (0, EARTH_RADIUS_M)),
    Column("vp_m_s", "vp p_velocity velocity_p p_wave_velocity", "number", known.SPEED, "refuse", known.SPEEDS_M_S),
    Column("vs_m_s", "vs s_velocity velocity_s s_wave_velocity", "number", known.SPEED, "refuse", known.SPEEDS_M_S),
    Column("density_kg_m3", "density rho dens 密度", "number", known.DENSITY, "refuse", (100, 15_000)),
    Column("vp_vs", "vp_vs vp_vs_ratio", bounds=(1.01, 100)),
    Column("poisson", "poisson poisson_ratio poissons_ratio nu", bounds=(0, 0.4999)),
)
#: The units of the location programs' models.
_PROGRAM_UNITS = dict(zip(_LAYERS[:4], ("km", "km", "kms", "kms"), strict=True))
#: No ground is higher.
_MAX_HEIGHT_M = 9e3


@returns_findings
def read_layers(path: FilePath) -> pd.DataFrame:
    r"""Read a layered model.

    Parameters
    ----------
    path
        A table, in text or `.xlsx`, whose columns' names give the units; or the model file of Geopsy or of a location
        program.

    Returns
    -------
    `top_m`, `vp_m_s`, `vs_m_s` and `density_kg_m3`, NaN where absent. The last row is the half-space.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> path = pathlib.Path(folder.name, "model.csv")
    >>> _ = path.write_text("thickness_m,vs_km_s\n25,0.2\n0,1.0\n")
    >>> read_layers(path)
       top_m  vp_m_s  vs_m_s  density_kg_m3
    0    0.0     NaN   200.0            NaN
    1   25.0     NaN  1000.0            NaN
    >>> folder.cleanup()
    """
    return read_layers_below(path, None)


def read_layers_below(path: FilePath, datum: Datum | None) -> pd.DataFrame:
    """As `read_layers`, but a table that says that it counts from another level than `datum` is refused."""
    layers = table_or_else(path, lambda: _layer_table(path, datum), _program_layers)
    check_limit(len(layers), MAX_LAYERS, "layers", path, "Merge thin layers")
    return layers


def read_log(path: Path) -> pd.DataFrame:
    """A borehole's layers, which begin at the ground."""
    layers = read_layers_below(path, "the ground")
    if (top_m := layers["top_m"].iloc[0]) != 0:
        raise InputError(
            f"The first layer begins at {top_m:g} m", path, hint="Count top_m from the ground, starting at 0"
        )
    return layers


def _program_layers(text: str, path: Path) -> pd.DataFrame | None:
    if (layers := parse_model(text, path)) is not None:
        return layers
    if (layers := parse_program_layers(text, path)) is not None:
        refuse_other_units(text, _PROGRAM_UNITS, path)
    return layers


def _layer_table(path: FilePath, datum: Datum | None) -> pd.DataFrame:
    table = Table(path, _LAYERS, "top_m,vp_m_s,vs_m_s", MAX_LAYERS)
    table.require("top_m", "thickness_m")
    table.require("vp_m_s", "vs_m_s")
    layers = {"top_m": _tops_m(table, datum)}
    layers |= {name: table.numbers(name) for name in ("vp_m_s", "vs_m_s", "density_kg_m3")}
    ratio, poisson = table.numbers("vp_vs"), table.numbers("poisson")
    ratio = np.where(np.isnan(ratio), np.sqrt((1 - poisson) / (0.5 - poisson)), ratio)
    layers["vs_m_s"] = np.where(np.isnan(layers["vs_m_s"]), layers["vp_m_s"] / ratio, layers["vs_m_s"])
    layers["vp_m_s"] = np.where(np.isnan(layers["vp_m_s"]), layers["vs_m_s"] * ratio, layers["vp_m_s"])
    no_speed = np.isnan(layers["vp_m_s"]) & np.isnan(layers["vs_m_s"])
    table.refuse(no_speed, "", "This layer has no velocity", "Give its Vp or Vs")
    cause = "Vs, {}, is not below Vp"
    table.refuse(layers["vs_m_s"] >= layers["vp_m_s"], "vs_m_s", cause, "Check whether the two columns are swapped")
    return pd.DataFrame(layers)


def _tops_m(table: Table, datum: Datum | None) -> np.ndarray:
    if "top_m" not in table:
        thickness_m = table.numbers("thickness_m")[:-1]
        hint = "Only the last row, the half-space, may have none"
        table.refuse(~(thickness_m > 0), "thickness_m", "This layer has no thickness", hint)
        return np.concatenate([[0.0], np.cumsum(thickness_m)]).round(9)
    top_m = table.numbers("top_m")
    table.refuse(np.isnan(top_m), "top_m", "The depth of this layer's top is missing", "Fill it in")
    up, own_datum, _ = vertical(table, "top_m")
    refuse_datum(table, "top_m", own_datum or ("sea level" if "elev" in key(table.heading("top_m")) else None), datum)
    if up is None and top_m.max() <= 0 > top_m.min():
        cause = f"The column {quoted(table.heading('top_m'))} could count up or down"
        raise MeaningError(cause, table.path, f"line {table.header_line}", "Give the depths of the tops, as top_m")
    top_m = 0.0 - top_m if up else top_m
    hint = "Depths are positive downward"
    table.refuse(top_m < -_MAX_HEIGHT_M, "top_m", "{} lies above the highest mountain", hint)
    if not re.search("top|from", key(table.heading("top_m"))):
        cause = "The first depth is {}, so the depths could be the layers' tops or their bottoms"
        table.refuse(top_m[:1] > 0, "top_m", cause, "Give the tops, in a column top_m or top_km")
    hint = "List each layer once, from the surface down, by the depth of its top, which is positive downward"
    table.refuse(np.diff(top_m, prepend=-np.inf) <= 0, "top_m", "{} is not below the layer above", hint)
    return top_m
