"""Tables of layers."""

import re

import numpy as np
import pandas as pd

from seismake._core.limits import MAX_LAYERS, check_limit
from seismake.formats._bulletins.models import parse_program_layers
from seismake.formats._tables import columns as known
from seismake.formats._tables.columns import Column, key
from seismake.formats._tables.inputs import SPEEDS_M_S
from seismake.formats._tables.table import Table, table_or_else
from seismake.formats._text import FilePath

_EARTH_M = 6_371_000
_LAYERS = (
    Column(
        "top_m",
        "top top_depth depth_top layer_top z_top from depth z",
        "number",
        known.METRES,
        "refuse",
        (-9e3, _EARTH_M),
    ),
    Column("thickness_m", "thickness thick h 層厚", "number", known.METRES, "refuse", (0, _EARTH_M)),
    Column("vp_m_s", "vp p_velocity velocity_p p_wave_velocity", "number", known.SPEED, "refuse", SPEEDS_M_S),
    Column("vs_m_s", "vs s_velocity velocity_s s_wave_velocity", "number", known.SPEED, "refuse", SPEEDS_M_S),
    Column("density_kg_m3", "density rho dens 密度", "number", known.DENSITY, "refuse", (100, 15_000)),
    Column("vp_vs", "vp_vs vp_vs_ratio", bounds=(1.01, 100)),
)


def read_layers(path: FilePath) -> pd.DataFrame:
    """A layered model: `top_m, vp_m_s, vs_m_s, density_kg_m3`, NaN where absent. The last row is the half-space.

    The file is a table, or the model file of a location program.
    """
    layers = table_or_else(path, lambda: _layer_table(path), parse_program_layers)
    check_limit(len(layers), MAX_LAYERS, "layers", path, "Merge thin layers")
    return layers


def _layer_table(path: FilePath) -> pd.DataFrame:
    table = Table(path, _LAYERS, "top_m,vp_m_s,vs_m_s", MAX_LAYERS)
    table.require("top_m", "thickness_m")
    table.require("vp_m_s", "vs_m_s")
    layers = {"top_m": _tops_m(table)} | {name: table.numbers(name) for name in ("vp_m_s", "vs_m_s", "density_kg_m3")}
    layers["vs_m_s"] = np.where(np.isnan(layers["vs_m_s"]), layers["vp_m_s"] / table.numbers("vp_vs"), layers["vs_m_s"])
    no_speed = np.isnan(layers["vp_m_s"]) & np.isnan(layers["vs_m_s"])
    table.refuse(no_speed, "", "This layer has no velocity", "Give its Vp or Vs")
    cause = "Vs, {}, is not below Vp"
    table.refuse(layers["vs_m_s"] >= layers["vp_m_s"], "vs_m_s", cause, "Check whether the two columns are swapped")
    return pd.DataFrame(layers)


def _tops_m(table: Table) -> np.ndarray:
    if "top_m" not in table:
        thickness_m = table.numbers("thickness_m")[:-1]
        hint = "Only the last row, the half-space, may have none"
        table.refuse(~(thickness_m > 0), "thickness_m", "This layer has no thickness", hint)
        return np.concatenate([[0.0], np.cumsum(thickness_m)]).round(9)
    top_m = table.numbers("top_m")
    table.refuse(np.isnan(top_m), "top_m", "The depth of this layer's top is missing", "Fill it in")
    if not re.search("top|from", key(table.heading("top_m"))):
        cause = "The first depth is {}, so the depths could be the layers' tops or their bottoms"
        table.refuse(top_m[:1] > 0, "top_m", cause, "Give the tops, in a column top_m or top_km")
    hint = "List each layer once, from the surface down, by the depth of its top"
    table.refuse(np.diff(top_m, prepend=-np.inf) <= 0, "top_m", "{} is not below the layer above", hint)
    return top_m
