"""Tables of dispersion curves, events and picks."""

import re

import numpy as np
import pandas as pd

from seismake._core.errors import InputError, suggestion
from seismake._core.findings import warn_of_input
from seismake._core.limits import MAX_FREQUENCIES, MAX_TEXT_BYTES, check_limit
from seismake.formats._tables import columns as known
from seismake.formats._tables.columns import Column, key
from seismake.formats._tables.compound import codes, degrees, identifiers, require_time, times_s
from seismake.formats._tables.numbers import MISSING
from seismake.formats._tables.table import Table
from seismake.formats._text import FilePath, quoted

#: From the softest peat to the base of the mantle. Values outside it were given in another unit.
SPEEDS_M_S = (15.0, 15_000.0)
_CURVE = (
    Column("frequency_hz", "frequency freq f 周波数", units={"hz": 1}, bounds=(1e-5, 1e5)),
    Column("period_s", "period per t 周期", units=known.SECONDS, bounds=(1e-5, 1e5)),
    Column("velocity_m_s", "velocity phase_velocity vel c v vr 位相速度", "number", known.SPEED, "refuse", SPEEDS_M_S),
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
_EVENT_NAMES = "event_id evid event event_index event_idx event_number"
_EVENTS = (
    Column("event_id", f"{_EVENT_NAMES} id public_id cuspid name", "text"),
    Column("time_s", "time origin_time date_time ot time_s timestamp epoch 時刻", "time", known.ZONES),
    *known.GEOGRAPHIC,
    *known.CALENDAR,
    Column("depth_km", "depth dep evdp z 深さ", "number", known.KILOMETRES, "refuse", (-9, 800)),
    Column("magnitude", "magnitude mag mw ml mj md mb m", bounds=(-1000, 10)),
)
_PICKS = (
    Column("event_id", _EVENT_NAMES, "text"),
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
    known.AZIMUTH,
    Column("takeoff_deg", "takeoff takeoff_angle", units=known.DEGREES, bounds=(0, 180)),
    Column("probability", "probability phase_score peak_value prob score"),
    Column("P_probability", "p_probability"),
    Column("S_probability", "s_probability"),
)
_POLARITIES = dict.fromkeys(("u", "c", "+", "up", "positive", "compression"), 1.0) | dict.fromkeys(
    ("d", "-", "down", "negative", "dilatation"), -1.0
)
#: A neural picker's polarity runs from -1 to 1; nearer to zero than this it is a guess.
_SURE_POLARITY = 0.5
#: Catalogues write -9.99 or -999 for a magnitude that was not measured.
_NO_MAGNITUDE = -9.0


def read_curve(path: FilePath) -> pd.DataFrame:
    """A dispersion curve: `frequency_hz, velocity_m_s, sigma_m_s` (NaN if absent), `wave, mode`, in that order.

    Of a `dispersion.csv` from an earlier run, the usable points of the combined curve are taken.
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


def read_event_table(path: FilePath, time_zone: str | None = None) -> pd.DataFrame:
    """Origins: `event_id, time_s, latitude, longitude, depth_km, magnitude`; the last two may be NaN."""
    table = Table(path, _EVENTS, "event_id,time,latitude,longitude,depth_km", limit_bytes=MAX_TEXT_BYTES)
    for name in ("event_id", "latitude", "longitude"):
        table.require(name)
    require_time(table)
    latitude, longitude = degrees(table)
    magnitude = table.numbers("magnitude")
    events = pd.DataFrame(
        {
            "event_id": identifiers(table, "event_id"),
            "time_s": times_s(table, time_zone),
            "latitude": latitude,
            "longitude": longitude,
            # The USGS catalogue, known by its magType column, gives kilometres without saying so.
            "depth_km": table.numbers("depth_km", unit_is_known="magtype" in map(key, table.header)),
            "magnitude": np.where(magnitude > _NO_MAGNITUDE, magnitude, np.nan),
        }
    )
    table.refuse((events.event_id == "").to_numpy(), "event_id", "The event has no id", "Give each event its own")
    empty = events[["time_s", "latitude", "longitude"]].isna().any(axis=1).to_numpy()
    table.leave_out(empty, "lacks a time, a latitude or a longitude", "Fill it in")
    kept = ~empty & ~events.duplicated().to_numpy()
    twice = kept & events.event_id.where(kept).duplicated().to_numpy()
    table.refuse(twice, "event_id", "{} is also the id of an event above", "Give each event its own id")
    return events[kept].reset_index(drop=True)


def read_pick_table(path: FilePath, time_zone: str | None = None) -> pd.DataFrame:
    """Picks, also as SeisBench, PhaseNet and EQTransformer write them.

    The columns are `event_id, network, station, channel, phase` (P or S), `time_s, uncertainty_s, polarity, amplitude,
    azimuth_deg, takeoff_deg, probability`; what is absent is "" or NaN.
    """
    table = Table(path, _PICKS, "event_id,station,phase,time", limit_bytes=MAX_TEXT_BYTES)
    table.require("station")
    if "P" not in table and "S" not in table:
        table.require("phase")
    event_id, uncertainty_s = identifiers(table, "event_id"), table.numbers("uncertainty_s")
    if "event_id" in table and key(table.heading("event_id")) in ("eventindex", "eventidx"):
        event_id[event_id == "-1"] = ""  # how associators mark a pick without an event
    columns = {"event_id": event_id} | {name: code for name, code in codes(table).items() if name != "location"}
    columns |= {
        "phase": table.texts("phase", first_arrival_phase),
        "time_s": np.full(len(table), np.nan),
        "uncertainty_s": np.where(uncertainty_s > 0, uncertainty_s, np.nan),
        "polarity": table.texts("polarity", _polarity).astype(float),
    }
    columns |= {name: table.numbers(name) for name in ("amplitude", "azimuth_deg", "takeoff_deg", "probability")}
    if "phase" not in table:
        return _one_row_per_phase(table, pd.DataFrame(columns), time_zone)
    if "polarity" not in table or any(name in table for name in ("time_s", "date", "second")):
        columns["time_s"] = times_s(table, time_zone)
    other = columns["phase"] == ""
    table.leave_out(other, "has a phase other than a direct or refracted P or S", "Call first arrivals P and S")
    empty = np.isnan(columns["time_s"]) & np.isnan(columns["polarity"])
    table.leave_out(empty, "has neither a time nor a polarity", "Fill one in")
    picks = pd.DataFrame(columns, copy=False)
    return picks[~(other | empty)].reset_index(drop=True) if (other | empty).any() else picks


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
        warn_of_input("uncoded", "No row has a P or an S time", table.path)
    return picks


def first_arrival_phase(text: str) -> str:
    """P or S for the names of first arrivals, with or without an onset letter; empty for any other phase."""
    found = re.fullmatch(r"[ie]?([ps])(?:[gnb1*]|[- ]?wave)?\.?", text.lower())
    return found[1].upper() if found else ""


def _polarity(text: str) -> float:
    word = text.lower().rstrip(".")
    if word in _POLARITIES:
        return _POLARITIES[word]
    if word in MISSING or word in ("x", "n", "unknown", "undecidable"):
        return np.nan
    if not re.fullmatch(r"[-+]?(0?[.,][0-9]+|[01]([.,]0*)?|[0-9.]{1,20}e[-+][0-9]+)", word) or word.count(".") > 1:
        raise InputError(f"{quoted(text)} is not a polarity", hint="Give +1 or U for up, -1 or D for down, or nothing")
    value = float(re.sub(r"^([-+]?)\.", r"\g<1>0.", word.replace(",", ".")))
    return float(np.sign(value)) if abs(value) >= _SURE_POLARITY else np.nan
