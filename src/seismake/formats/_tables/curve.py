"""Tables of dispersion curves."""

import functools
import re

import numpy as np
import pandas as pd

from seismake._core.errors import InputError, suggestion
from seismake._core.findings import returns_findings, warn_of_input
from seismake._core.limits import MAX_FREQUENCIES, check_limit
from seismake.earth._waves import ANY_MODE
from seismake.formats._tables import columns as known
from seismake.formats._tables.columns import Column, key
from seismake.formats._tables.geopsy import parse_curves
from seismake.formats._tables.table import Table, table_or_else
from seismake.formats._tables.wave_labels import labels, of_heading
from seismake.formats._text import FilePath, quoted

#: What a velocity's heading may add to its name: the wave, the mode and the kind of velocity.
_LABEL = re.compile(r"\b(?:rayleigh|love|wave|phase|group|fundamental|(?:first|1st) higher|mode(?: \d+)?|mean)\b")
_SIGMA_NAMES = "sigma std stddev stdev sd standard_deviation uncertainty error err"
_CURVE = (
    Column("frequency_hz", "frequency freq f 周波数", units=known.FREQUENCY, bounds=(1e-5, 1e5)),
    Column("period_s", "period per t 周期", units=known.SECONDS, bounds=(1e-5, 1e5)),
    Column("wavelength_m", "wavelength lambda λ 波長", "number", known.METRES, "refuse", (1e-3, 1e8)),
    Column(
        "velocity_m_s",
        "phase_velocity velocity vel c v vr vl cr cl 位相速度 group_velocity u vg 群速度",
        units=known.SPEED,
        bare="refuse",
        bounds=known.SPEEDS_M_S,
        qualifier=_LABEL,
    ),
    Column(
        "slowness_s_m",
        "slowness",
        units=known.SLOWNESS,
        bare="refuse",
        bounds=(1 / known.SPEEDS_M_S[1], 1 / known.SPEEDS_M_S[0]),
        qualifier=_LABEL,
    ),
    Column(
        "sigma_m_s",
        " ".join(f"{of}{name}" for of in ("", "velocity_", "vel_", "c_") for name in _SIGMA_NAMES.split()),
        units=known.SPEED,
        bare="refuse",
        bounds=(0, 15e3),
    ),
    Column("sigma_percent", " ".join(f"{name}_percent" for name in _SIGMA_NAMES.split()), bounds=(0, 100)),
    Column("cov", "cov coefficient_of_variation", bounds=(0, 1)),
    Column("low", "velocity_low c_low", "number", known.SPEED, "refuse", (0, 15e3)),
    Column("high", "velocity_high c_up c_high", "number", known.SPEED, "refuse", (0, 15e3)),
    Column("wave", "wave wave_type polarization polarisation", "text"),
    Column("mode", "mode mode_number mode_no overtone", "text"),
    Column("type", "type velocity_type kind", "text"),
    Column("method", "method", "text"),
    Column("usable", "usable valid", "text"),
)
#: The kinds of velocity, by their names and their usual symbols.
_KINDS = {"": "phase", "phase": "phase", "c": "phase", "group": "group", "u": "group"}


@returns_findings
def read_curve(path: FilePath) -> pd.DataFrame:
    r"""Read a dispersion curve. Of a `dispersion.csv`, the usable points of the combined curve are taken.

    Parameters
    ----------
    path
        A table, in text or `.xlsx`, of phase velocities or slownesses against frequency, period or wavelength.
        The columns' names give the units. The wave and the mode may stand in columns, in comments or in the
        velocity's heading. Or the text of Geopsy or dinver, which names no columns.

    Returns
    -------
    `frequency_hz`, `velocity_m_s`, `sigma_m_s` (NaN if absent), `wave` and `mode`, sorted by wave, mode and frequency.
    A blank cell under `mode` gives -1, which leaves the mode to the inversion.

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
    curve = table_or_else(path, lambda: _curve_table(path), parse_curves)
    check_limit(len(curve), MAX_FREQUENCIES, "points", path, "Keep only those that the study needs")
    return curve.sort_values(["wave", "mode", "frequency_hz"], kind="stable", ignore_index=True)


def _curve_table(path: FilePath) -> pd.DataFrame:
    table = Table(path, _CURVE, "frequency_hz,velocity_m_s,sigma_m_s")
    table.require("frequency_hz", "period_s", "wavelength_m")
    table.require("velocity_m_s", "slowness_s_m")
    combined = table.texts("method", key) == "combined"
    table.keep(~np.isin(table.texts("usable", key), ["false", "no", "0"]) & (combined | ~combined.any()))
    if not len(table):
        raise InputError("No point of the curve is marked usable", path, hint="Set usable to true for those to invert")
    measured = "velocity_m_s" if "velocity_m_s" in table else "slowness_s_m"
    _refuse_second_curve(table, measured)
    _refuse_group_velocities(table, measured)
    velocity_m_s = table.numbers(measured) if "velocity_m_s" in table else 1 / table.numbers(measured)
    along = table.numbers("frequency_hz"), 1 / table.numbers("period_s")
    if np.isnan(frequency_hz := _first_given(*along)).any():
        frequency_hz = _first_given(frequency_hz, velocity_m_s / table.numbers("wavelength_m"))
    curve = pd.DataFrame(
        {
            "frequency_hz": frequency_hz,
            "velocity_m_s": velocity_m_s,
            "sigma_m_s": _sigmas_m_s(table, velocity_m_s),
            "wave": table.texts("wave", _wave),
            "mode": table.texts("mode", _mode).astype(int) if "mode" in table else 0,
        }
    )
    for label in ("wave", "mode"):
        curve[label] = labels(table, label, table.heading(measured), curve[label].to_numpy())
    empty = curve[["frequency_hz", "velocity_m_s"]].isna().any(axis=1).to_numpy()
    table.leave_out(empty, "lacks a frequency or a velocity", "Fill it in")
    return curve[~empty]


def _first_given(*choices: np.ndarray) -> np.ndarray:
    return functools.reduce(lambda first, second: np.where(np.isnan(first), second, first), choices)


def _refuse_second_curve(table: Table, measured: str) -> None:
    """Columns side by side for several waves or modes, of which all but one would be lost."""
    taken = table.heading(measured)
    for heading in table.header:
        found = known.match_heading(_CURVE, heading)
        if found and found[0].name == measured and of_heading(heading)[:2] != of_heading(taken)[:2]:
            cause = f"The columns {quoted(taken)} and {quoted(heading)} hold two curves"
            hint = "Give one row to each point, with the columns wave and mode"
            raise InputError(cause, table.path, f"line {table.header_line}", hint)


def _refuse_group_velocities(table: Table, measured: str) -> None:
    group = labels(table, "type", table.heading(measured), table.texts("type", _kind)) == "group"
    cause = "{} is a group velocity, and only phase velocities can be inverted"
    table.refuse(group, measured, cause, "Give phase velocities, and delete these rows or set `usable` to false")


def _sigmas_m_s(table: Table, velocity_m_s: np.ndarray) -> np.ndarray:
    """From the first form that a row has: a velocity, a share of the velocity, or its bounds."""
    pattern = r"\b(sigma|std|errors?|uncertaint\w+)\b.*\b((2|3|two|three).?(sigma|σ|standard dev)|9[059] ?%|variance)"
    table.refuse_note("sigma_m_s", pattern, "describes another kind of error", "Give one standard deviation")
    share = _first_given(table.numbers("sigma_percent") / 100, table.numbers("cov"))
    sigma_m_s = _first_given(table.numbers("sigma_m_s"), share * velocity_m_s)
    half_range_m_s = (table.numbers("high") - table.numbers("low")) / 2
    if (np.isnan(sigma_m_s) & (half_range_m_s > 0)).any():
        cause = "The bounds of the velocity are read as one standard deviation to either side"
        warn_of_input("sigma_assumed", cause, table.path, hint="If they are not, give sigma_m_s")
    sigma_m_s = _first_given(sigma_m_s, half_range_m_s)
    return np.where(sigma_m_s > 0, sigma_m_s, np.nan)


def _kind(text: str) -> str:
    if (kind := _KINDS.get(re.sub("(velocity|vel|speed)$", "", key(text)))) is None:
        hint = "Give phase or group; the wave belongs in a column wave, and the method in a column method"
        raise InputError(f"{quoted(text)} is not a kind of velocity", hint=hint)
    return kind


def _wave(text: str) -> str:
    for wave in ("rayleigh", "love"):
        if key(text) in ("", wave, wave[0], f"{wave}wave"):
            return wave
    raise InputError(f"{quoted(text)} is not a kind of surface wave", hint=suggestion(text, ["rayleigh", "love"]))


def _mode(text: str) -> int:
    if text in ("", "-1"):
        return ANY_MODE
    if text.lower() == "fundamental":
        return 0
    if not (found := re.fullmatch(r"([0-9]{1,2})([.,]0*)?", text)):
        raise InputError(f"{quoted(text)} is not a mode number", hint="Give 0 for the fundamental, 1 for the next")
    return int(found[1])
