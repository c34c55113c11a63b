"""Instrument responses from StationXML, RESP and SAC pole-zero files."""

import math
from collections.abc import Iterable
from os import PathLike
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from seismake._core.errors import InputError
from seismake._core.findings import warn_of_input
from seismake.formats._stations.inventory import epoch_s, inventory_format, read_inventory
from seismake.formats._stations.polezero import ResponseEpoch, is_pole_zero, read_pole_zero
from seismake.formats._stations.positions import inventory_rows, station_frame
from seismake.formats._text import FilePath
from seismake.signal._records.record import NO_LOCATION
from seismake.signal._records.response import Response, ground_unit

#: evalresp's tolerance between a channel's stated sensitivity and the product of its stages.
_GAIN_TOLERANCE = 0.05
#: A longer response list is thinned to this many rows at even steps and as many at even ratios, as plans repeat it.
_MAX_LISTED = 100


class Responses(NamedTuple):
    """Each channel's responses over time, and the positions that the same files give."""

    epochs: list[ResponseEpoch]
    stations: pd.DataFrame
    #: What the comments of pole-zero files say of the sensors, with rounded coordinates as a rule.
    comments: pd.DataFrame


def read_responses(paths: FilePath | Iterable[FilePath]) -> Responses:
    """Read response files, whose format is told by their content. Other files among them are skipped by name."""
    files = [paths] if isinstance(paths, str | PathLike) else list(paths)
    epochs: list[ResponseEpoch] = []
    rows, comments, foreign = [], [], []
    for path in files:
        if form := inventory_format(path):
            inventory = read_inventory(path)
            epochs += _inventory_epochs(inventory, path)
            rows += inventory_rows(inventory) if form != "RESP" else []
        elif is_pole_zero(path):
            own, placed = read_pole_zero(path)
            epochs += own
            comments += placed
        else:
            foreign.append(path)
    cause = "This is not a StationXML, RESP or SAC pole-zero file"
    if foreign and len(foreign) == len(files):
        raise InputError(cause, foreign[0], hint="Name the response files, or their folder, under responses")
    for path in foreign:
        warn_of_input("file_unrecognised", f"{cause}, and is skipped", path)
    return Responses(epochs, station_frame(rows), station_frame(comments))


def _inventory_epochs(inventory: Any, path: FilePath) -> list[ResponseEpoch]:
    epochs = []
    for network in inventory:
        for station in network:
            for channel in station:
                response, caveat = _from_stages(channel.response) if channel.response else (None, "")
                if response is None:
                    continue
                codes = (network.code, station.code, channel.location_code or NO_LOCATION, channel.code)
                epochs.append(ResponseEpoch(*codes, *epoch_s(channel), response, str(path), caveat))
    return epochs


def _from_stages(described: Any) -> tuple[Response | None, str]:
    """The analogue stages of an ObsPy response as one set of roots, and any caveat about it."""
    stages, stated = described.response_stages, described.instrument_sensitivity
    unit = (stages and stages[0].input_units) or (stated and stated.input_units) or ""
    if (measured := ground_unit(unit)) is None:
        return None, ""
    zeros: list[complex] = []
    poles: list[complex] = []
    gain, sign = 1.0 if stages else math.nan, 1.0
    for stage in stages:
        stage_zeros, stage_poles, stage_sign = _roots(stage)
        zeros, poles, sign = zeros + stage_zeros, poles + stage_poles, sign * stage_sign
        gain *= (
            stage_sign * (stage.stage_gain or math.nan) / _size(stage_zeros, stage_poles, stage.stage_gain_frequency)
        )
    caveat, listed = "", _listed(stages)
    if stated and stated.value and (stated_unit := ground_unit(stated.input_units or unit)):
        # Compared as counts per metre, since the two may be given in different units.
        stated_gain = sign * stated.value / stated_unit[0] * _size([0j] * stated_unit[1], [], stated.frequency)
        shape = Response.from_roots(1.0, zeros, poles, unit)._replace(listed=listed)
        stated_gain /= float(abs(shape.at(stated.frequency or 1e-9, "displacement"))) or math.nan
        if not math.isfinite(gain):
            gain = stated_gain
        elif abs(abs(gain / stated_gain) - 1) > _GAIN_TOLERANCE:
            caveat = f"its stages give {abs(gain / stated_gain):.3g} times its stated sensitivity; the stages are used"
    if not poles and not listed and measured[1] < 2:
        caveat = "it has a sensitivity but no poles, so the seismometer's phase is not corrected"
    if not (math.isfinite(gain) and gain):
        return None, ""
    response = Response.from_roots(gain, zeros, poles, unit)
    if response.polarity < 0 < sign and gain > 0:
        caveat = "a root in the right half-plane reverses its polarity, as it does if A0 has lost its minus sign"
    return response._replace(delay_s=sum(map(_delay_s, stages)), listed=listed), caveat


def _listed(stages: list[Any]) -> tuple[tuple[float, ...], ...]:
    """The product of the stages that are lists of frequency, amplitude and phase, at the frequencies of the first."""
    factors = []
    for stage in stages:
        elements = getattr(stage, "response_list_elements", ())
        rows = {float(one.frequency): (float(one.amplitude), float(one.phase or 0)) for one in elements}
        table = np.array([(hz, *rows[hz]) for hz in sorted(rows) if hz > 0 and rows[hz][0] > 0])
        if len(table) > 1:
            table[:, 2] = np.unwrap(table[:, 2], period=360)
            factors.append(Response(1.0, listed=table.tolist()))
    if not factors:
        return ()
    frequency_hz = np.array(factors[0].listed)[:, 0]
    steps = (space(1, len(frequency_hz), _MAX_LISTED) for space in (np.linspace, np.geomspace))
    frequency_hz = frequency_hz[np.unique(np.round([*steps]).astype(int)) - 1]
    logarithm = sum(factor.listed_logarithm(frequency_hz) for factor in factors)
    table = np.column_stack([frequency_hz, np.exp(np.real(logarithm)), np.degrees(np.imag(logarithm))])
    return tuple(tuple(float(f"{value:.7g}") for value in row) for row in table)


def _delay_s(stage: Any) -> float:
    """What the logger's clock has not made up for of a FIR filter's delay; as in evalresp, none if it is symmetric."""
    taps = np.array(getattr(stage, "coefficients", None) or getattr(stage, "numerator", None) or [1.0], float)
    recursive, rate_hz = getattr(stage, "denominator", None), stage.decimation_input_sample_rate
    if recursive or not rate_hz or getattr(stage, "symmetry", "NONE") != "NONE" or np.allclose(taps, taps[::-1]):
        return 0.0
    centre = float(np.arange(len(taps)) @ taps / (taps.sum() or 1))
    return round(centre / float(rate_hz) - float(stage.decimation_correction or 0), 9)


def _roots(stage: Any) -> tuple[list[complex], list[complex], float]:
    """An analogue stage's zeros and poles in rad/s, and the sign of its constant."""
    kind = getattr(stage, "pz_transfer_function_type", None) or getattr(stage, "cf_transfer_function_type", "DIGITAL")
    if "DIGITAL" in kind:
        return [], [], 1.0
    scale = 2 * np.pi if "HERTZ" in kind else 1.0
    if hasattr(stage, "poles"):
        zeros, poles, constant = stage.zeros, stage.poles, stage.normalization_factor or 1.0
    else:
        above, below = (
            [float(term) for term in terms][::-1] or [1.0] for terms in (stage.numerator, stage.denominator)
        )
        zeros, poles, constant = np.roots(above), np.roots(below), above[0] * below[0] or 1.0
    return [complex(zero) * scale for zero in zeros], [complex(pole) * scale for pole in poles], np.sign(constant)


def _size(zeros: list[complex], poles: list[complex], frequency_hz: float | None) -> float:
    """|prod(s - zeros) / prod(s - poles)|, or NaN where that is no use for scaling."""
    if not frequency_hz and 0j in zeros and poles:
        return math.nan
    return float(abs(Response.from_roots(1.0, zeros, poles).at(frequency_hz or 1e-9, "displacement"))) or math.nan
