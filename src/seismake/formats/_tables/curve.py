"""Tables of dispersion curves."""

import re

import numpy as np
import pandas as pd

from seismake._core.errors import InputError, suggestion
from seismake._core.findings import returns_findings
from seismake._core.limits import MAX_FREQUENCIES, check_limit
from seismake.formats._tables import columns as known
from seismake.formats._tables.columns import Column, key
from seismake.formats._tables.table import Table
from seismake.formats._text import FilePath, quoted

_CURVE = (
    Column("frequency_hz", "frequency freq f 周波数", units={"hz": 1}, bounds=(1e-5, 1e5)),
    Column("period_s", "period per t 周期", units=known.SECONDS, bounds=(1e-5, 1e5)),
    Column(
        "velocity_m_s", "velocity phase_velocity vel c v vr 位相速度", "number", known.SPEED, "refuse", known.SPEEDS_M_S
    ),
    Column(
        "sigma_m_s",
        "sigma std stddev sd uncertainty error err velocity_std",
        "number",
        known.SPEED,
        "refuse",
        (0, 15e3),
    ),
    Column("wave", "wave wave_type", "text"),
    Column("mode", "mode mode_number", "text"),
    Column("method", "method", "text"),
    Column("usable", "usable", "text"),
)


@returns_findings
def read_curve(path: FilePath) -> pd.DataFrame:
    r"""Read a dispersion curve. Of a `dispersion.csv`, the usable points of the combined curve are taken.

    Parameters
    ----------
    path
        A table, in text or `.xlsx`, of frequencies or periods and phase velocities. The columns' names give the units.

    Returns
    -------
    `frequency_hz`, `velocity_m_s`, `sigma_m_s` (NaN if absent), `wave` and `mode`, sorted by wave, mode and frequency.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> path = pathlib.Path(folder.name, "curve.csv")
    >>> _ = path.write_text("period_s,velocity_km_s\n0.1,0.2\n0.5,0.45\n")
    >>> read_curve(path)
       frequency_hz  velocity_m_s  sigma_m_s      wave  mode
    0           2.0         450.0        NaN  rayleigh     0
    1          10.0         200.0        NaN  rayleigh     0
    >>> folder.cleanup()
    """
    table = Table(path, _CURVE, "frequency_hz,velocity_m_s,sigma_m_s")
    table.require("frequency_hz", "period_s")
    table.require("velocity_m_s")
    combined = table.texts("method", key) == "combined"
    table.keep(~np.isin(table.texts("usable", key), ["false", "no", "0"]) & (combined | ~combined.any()))
    if not len(table):
        raise InputError("No point of the curve is marked usable", path, hint="Set usable to true for those to invert")
    check_limit(len(table), MAX_FREQUENCIES, "points", path, "Keep only those that the study needs")
    frequency_hz, sigma_m_s = table.numbers("frequency_hz"), table.numbers("sigma_m_s")
    curve = pd.DataFrame(
        {
            "frequency_hz": np.where(np.isnan(frequency_hz), 1 / table.numbers("period_s"), frequency_hz),
            "velocity_m_s": table.numbers("velocity_m_s"),
            "sigma_m_s": np.where(sigma_m_s > 0, sigma_m_s, np.nan),
            "wave": table.texts("wave", _wave),
            "mode": table.texts("mode", _mode).astype(int),
        }
    )
    empty = curve[["frequency_hz", "velocity_m_s"]].isna().any(axis=1).to_numpy()
    table.leave_out(empty, "lacks a frequency or a velocity", "Fill it in")
    return curve[~empty].sort_values(["wave", "mode", "frequency_hz"], kind="stable", ignore_index=True)


def _wave(text: str) -> str:
    for wave in ("rayleigh", "love"):
        if key(text) in ("", wave, wave[0], f"{wave}wave"):
            return wave
    raise InputError(f"{quoted(text)} is not a kind of surface wave", hint=suggestion(text, ["rayleigh", "love"]))


def _mode(text: str) -> int:
    if text.lower() in ("", "fundamental"):
        return 0
    if not (found := re.fullmatch(r"([0-9]{1,2})([.,]0*)?", text)):
        raise InputError(f"{quoted(text)} is not a mode number", hint="Give 0 for the fundamental, 1 for the next")
    return int(found[1])
