"""Tables of picks."""

import re

import numpy as np
import pandas as pd

from seismake._core.errors import InputError
from seismake._core.findings import warn_of_input
from seismake._core.limits import MAX_TEXT_BYTES
from seismake.formats._tables import columns as known
from seismake.formats._tables.axes import azimuths_deg
from seismake.formats._tables.columns import Column, key
from seismake.formats._tables.compound import codes, identifiers, times_s
from seismake.formats._tables.notes import MeaningError, sentences
from seismake.formats._tables.numbers import MISSING
from seismake.formats._tables.table import Table
from seismake.formats._text import FilePath, quoted

_PICKS = (
    Column("event_id", known.EVENT_NAMES, "text"),
    known.NETWORK,
    known.STATION,
    known.LOCATION,
    known.CHANNEL,
    Column("phase", "phase phase_type phase_hint phase_name pha type", "text"),
    Column(
        "time_s",
        "time phase_time peak_time pick_time arrival_time arrival date_time time_s timestamp epoch",
        "time",
        known.ZONES,
    ),
    *known.CALENDAR,
    Column("P", "p_arrival_time p_time p_arrival", "time", known.ZONES),
    Column("S", "s_arrival_time s_time s_arrival", "time", known.ZONES),
    Column(
        "uncertainty_s", "uncertainty time_uncertainty sigma error time_error", units=known.SECONDS, bounds=(0, 1e3)
    ),
    Column("polarity", "polarity pol first_motion phase_polarity", "text"),
    # Not PhaseNet's phase_amplitude or GaMMA's amp, which are ground velocities.
    Column("amplitude", "amplitude wa_amplitude", units={"mm": 1, "m": 1e3}, bounds=(0, 1e9)),
    Column("amplitude_type", "amplitude_type amp_type", "text"),
    known.AZIMUTH,
    Column("takeoff_deg", "takeoff takeoff_angle", units=known.ANGLE, bounds=(0, 180)),
    Column("weight", "relative_weight weight time_weight wt", bounds=(0, 1e3)),
    Column("weight_code", "weight_code quality_code", bounds=(0, 9)),
    Column("used", "used usable use time_used", "text"),
    Column("status", "evaluation_status status", "text"),
    Column("probability", "probability phase_score peak_value prob score"),
    Column("P_probability", "p_probability"),
    Column("S_probability", "s_probability"),
)
_POLARITIES = dict.fromkeys(("u", "c", "+", "up", "positive", "compression"), 1.0) | dict.fromkeys(
    ("d", "-", "down", "negative", "dilatation"), -1.0
)
#: A neural picker's polarity runs from -1 to 1; nearer to zero than this it is a guess.
_MIN_POLARITY = 0.5
#: The uncertainty of a pick of full weight, in formats that give weights; weight w becomes this over w.
FULL_WEIGHT_S = 0.05
#: On HYPO71's scale, the codes 0 to 3 stand for the weights 1 to 0.25, and this one and higher for "do not use".
_UNUSED_CODE = 4
#: The types of amplitude that are read off a Wood-Anderson trace. IASPEI's IAML is the ground's displacement.
_WOOD_ANDERSON = re.compile(r"|a?ml[vhc]?|wa|woodanderson")
_TAKEOFF_FROM_UP = re.compile(r"take.?off.*(from (the |straight )?(up|zenith)|\b0\W*(deg\w*|is)?\W*(straight )?up)")
_OTHER_AMPLITUDE = r"\bamplitudes?\b.*\b(peak.to.peak|velocit|accelerat|ground (displ|motion)|log|counts|nm\b)"


def read_pick_table(path: FilePath, time_zone: str | None = None) -> pd.DataFrame:
    """Picks, also as SeisBench, PhaseNet and EQTransformer write them.

    The columns are `event_id, network, station, location, channel, phase` (P or S), `time_s, uncertainty_s, polarity,
    amplitude, azimuth_deg, takeoff_deg, probability, weight` (0 or 1); what is absent is "" or NaN.
    """
    table = Table(path, _PICKS, "event_id,station,phase,time", limit_bytes=MAX_TEXT_BYTES)
    table.require("station")
    if "P" not in table and "S" not in table:
        table.require("phase")
    event_id, uncertainty_s = identifiers(table, "event_id"), table.numbers("uncertainty_s")
    if "event_id" in table and key(table.heading("event_id")) in ("eventindex", "eventidx"):
        event_id[event_id == "-1"] = ""  # how associators mark a pick without an event
    columns = {"event_id": event_id} | codes(table)
    columns |= {
        "phase": table.texts("phase", first_arrival_phase),
        "time_s": np.full(len(table), np.nan),
        "uncertainty_s": uncertainty_s,
        "polarity": table.texts("polarity", polarity_of).astype(float),
    }
    columns |= {"amplitude": table.numbers("amplitude"), "azimuth_deg": azimuths_deg(table)}
    columns |= {name: table.numbers(name) for name in ("takeoff_deg", "probability")}
    columns["weight"], weighted_s = _weights(table)
    columns["uncertainty_s"] = np.where(uncertainty_s > 0, uncertainty_s, weighted_s)
    _refuse_other_amplitudes(table, columns["amplitude"])
    if any(_TAKEOFF_FROM_UP.search(text.lower()) for note in table.notes for text in sentences(note)):
        columns["takeoff_deg"] = 180 - columns["takeoff_deg"]
    if "phase" not in table:
        return _one_row_per_phase(table, pd.DataFrame(columns), time_zone)
    if "polarity" not in table or any(name in table for name in ("time_s", "date", "second")):
        columns["time_s"] = times_s(table, time_zone)
    other, names = columns["phase"] == "", table.texts("phase_name" if "phase_name" in table else "phase", branch_name)
    if (names != "").any():
        columns["phase_name"] = names
    table.leave_out(
        other, "has a phase other than a direct or refracted P or S", "Call first arrivals P and S", "phase_unused"
    )
    empty = np.isnan(columns["time_s"]) & np.isnan(columns["polarity"])
    table.leave_out(empty, "has neither a time nor a polarity", "Fill one in")
    picks = pd.DataFrame(columns, copy=False)
    return picks[~(other | empty)].reset_index(drop=True) if (other | empty).any() else picks


def _weights(table: Table) -> tuple[np.ndarray, np.ndarray]:
    """Whether each time is to be used (1 or 0), and the uncertainty that its weight stands for, if any does."""
    code, weight = table.numbers("weight_code"), table.numbers("weight")
    given = np.unique(weight[~np.isnan(weight)])
    if "weight_code" in table:
        weight = np.maximum(1 - code / _UNUSED_CODE, 0)
    elif len(given) and key(table.heading("weight")) in ("weight", "wt") and not (given % 1).any():
        # A table with residuals is a locator's, which writes weights.
        is_located = given[-1] == 1 and any(key(heading).startswith("residual") for heading in table.header)
        if len(given) == 1:
            weight = np.full(len(table), np.nan)
        elif not is_located:
            cause = "The weights are whole numbers, so 0 could mark the best picks, as in HYPO71, or the unused ones"
            hint = "Call the column weight_code if 0 is the best, or relative_weight if 0 is unused"
            raise MeaningError(cause, table.path, f"line {table.header_line}", hint)
    used = (weight != 0) & ~np.isin(table.texts("used", key), ["false", "no", "n", "0"])
    used &= ~np.isin(table.texts("status", key), ["rejected", "deleted", "unused"])
    graded = len(np.unique(weight[weight > 0])) > 1
    return used.astype(float), FULL_WEIGHT_S / np.where(graded & (weight > 0), weight, np.nan)


def _refuse_other_amplitudes(table: Table, amplitude: np.ndarray) -> None:
    hint = "Give Wood-Anderson amplitudes in mm, from zero to peak, or delete the column"
    other = table.texts("amplitude_type", lambda text: not _WOOD_ANDERSON.fullmatch(key(text))).astype(bool)
    table.refuse(other & (amplitude > 0), "amplitude_type", "{} is not a Wood-Anderson trace's amplitude", hint)
    if (amplitude > 0).any():
        table.refuse_note("amplitude", _OTHER_AMPLITUDE, "describes another kind of amplitude", hint)


def _one_row_per_phase(table: Table, rows: pd.DataFrame, time_zone: str | None) -> pd.DataFrame:
    """EQTransformer's layout, in which a row holds a station's P and S."""
    phases = [
        rows.assign(
            phase=phase,
            time_s=table.times_s(phase, time_zone, needs_seconds=True),
            probability=table.numbers(f"{phase}_probability"),
            polarity=rows.polarity if phase == "P" else np.nan,
        )
        for phase in "PS"
    ]
    picks = pd.concat(phases).dropna(subset="time_s").sort_index(kind="stable", ignore_index=True)
    if picks.empty:
        warn_of_input("picks_missing", "No row has a P or an S time", table.path)
    return picks


def first_arrival_phase(text: str) -> str:
    """P or S for the names of direct and refracted waves, with or without an onset letter; else empty."""
    found = re.fullmatch(r"[ie]?(?:([ps])(?:[gnb1*]|[- ]?wave)?|lg)\.?", text.lower())
    return (found[1] or "S").upper() if found else ""


def branch_name(text: str) -> str:
    """The standard spelling of a name that tells the wave's path; else empty.

    >>> [branch_name(text) for text in ("iPN", "P*", "LG", "P")]
    ['Pn', 'Pb', 'Lg', '']
    """
    found = re.fullmatch(r"[ie]?([ps][gnb*]|lg)\.?", text.lower())
    return found[1].replace("*", "b").capitalize() if found else ""


def polarity_of(text: str) -> float:
    """+1 for up and -1 for down, however it is written; NaN if it is unclear."""
    word = text.lower().rstrip(".")
    if word in _POLARITIES:
        return _POLARITIES[word]
    if word in MISSING or word in ("x", "n", "unknown", "undecidable"):
        return np.nan
    if not re.fullmatch(r"[-+]?(0?[.,][0-9]+|[01]([.,]0*)?|[0-9.]{1,20}e[-+][0-9]+)", word) or word.count(".") > 1:
        raise InputError(f"{quoted(text)} is not a polarity", hint="Give +1 or U for up, -1 or D for down, or nothing")
    value = float(re.sub(r"^([-+]?)\.", r"\g<1>0.", word.replace(",", ".")))
    return float(np.sign(value)) if abs(value) >= _MIN_POLARITY else np.nan
