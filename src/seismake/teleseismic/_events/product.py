"""Measurements as named arrays, which is how each event is kept."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from seismake._core.time import CLOCK_UNITS
from seismake.teleseismic._events.event import Gather, Measurement, Origin
from seismake.teleseismic._phase.wavefront import Wavefront

if TYPE_CHECKING:
    import xarray as xr

#: Names and their units; text has none.
_ORIGIN = dict(zip(Origin._fields, ("", CLOCK_UNITS, "degrees_north", "degrees_east", "km", "1"), strict=True))
_BY_STATION = {"station_latitude": "degrees_north", "station_longitude": "degrees_east", "station_fault": ""}
_BY_PERIOD = {"group_time_s": CLOCK_UNITS, "window_s": "s", "reason": ""}
_BY_BOTH = {"phase_rad": "rad", "snr": "1"}
_WAVEFRONT = {
    "slowness_s_km": "s km-1",
    "back_azimuth_rad": "rad",
    "offset_rad": "rad",
    "bend_per_km": "km-1",
    "relative_sigma": "1",
    "direction_sigma_rad": "rad",
    "scatter_rad": "rad",
}
#: Traces are kept only for figures, so as 16-bit integers with their peak at this value.
_FULL_SCALE = 32_000
#: The one 16-bit value that stands for a gap, beyond the reach of any sample.
_GAP = -32_768


def to_variables(events: Sequence[Measurement], gathers: Sequence[Gather]) -> dict[str, Any]:
    """The variables of a dataset of events that share their stations, with their records scaled to their peaks."""
    variables = {}

    def add(name: str, dimensions: str, values: Any, units: str, **attributes: Any) -> None:
        attributes = {"units": units, **attributes} if units else {}
        variables[name] = tuple(dimensions.split()), np.array(values, None if units else str), attributes

    for name, units in _ORIGIN.items():
        add(name, "event", [getattr(event.origin, name) for event in events], units)
    if not events:
        return variables
    add("station", "station", events[0].station, "")
    add("period_s", "period_s", events[0].period_s, "s")
    add("corrected", "event", [np.int8(event.corrected) for event in events], "1")
    for dimensions, group in (("station", _BY_STATION), ("period_s", _BY_PERIOD), ("period_s station", _BY_BOTH)):
        for name, units in group.items():
            add(name, f"event {dimensions}", [getattr(event, name.removeprefix("station_")) for event in events], units)
    for name, units in _WAVEFRONT.items():
        add(
            name,
            "event period_s",
            [[float(getattr(wavefront, name)) for wavefront in one.fronts] for one in events],
            units,
        )
    add("start_s", "event", [gather.start_s for gather in gathers], CLOCK_UNITS)
    add("trace", "event station sample", _scaled(gathers), "1", rate_hz=gathers[0].rate_hz, gap=_GAP)
    return variables


def from_product(dataset: xr.Dataset) -> list[Measurement]:
    """The events in a dataset. Its traces are not read."""
    values = {name: variable.to_numpy() for name, variable in dataset.variables.items() if name != "trace"}
    return [
        Measurement(
            origin=Origin(str(event_id), *(float(values[name][i]) for name in Origin._fields[1:])),
            station=values["station"].astype(str),
            corrected=bool(values["corrected"][i]),
            period_s=values["period_s"],
            fronts=[
                Wavefront(period, **{name: values[name][i, row] for name in _WAVEFRONT})
                for row, period in enumerate(values["period_s"])
            ],
            **{name.removeprefix("station_"): values[name][i] for name in (*_BY_STATION, *_BY_PERIOD, *_BY_BOTH)},
        )
        for i, event_id in enumerate(values["event_id"])
    ]


def traces_of(dataset: xr.Dataset, index: int) -> tuple[float, float, np.ndarray]:
    """An event's start time, sampling rate and records [station, sample], which are NaN in gaps."""
    stored = dataset["trace"][index].to_numpy()
    samples = np.where(stored == _GAP, np.nan, stored / _FULL_SCALE)
    return float(dataset["start_s"][index]), float(dataset["trace"].attrs["rate_hz"]), samples


def _scaled(gathers: Sequence[Gather]) -> np.ndarray:
    length = max(gather.samples.shape[1] for gather in gathers)
    stored = np.full((len(gathers), len(gathers[0].station), length), _GAP, np.int16)
    for into, gather in zip(stored, gathers, strict=True):
        peak = abs(np.nan_to_num(gather.samples)).max(axis=1, keepdims=True)
        scaled = gather.samples / np.where(peak > 0, peak, 1) * _FULL_SCALE
        into[:, : scaled.shape[1]] = np.nan_to_num(scaled.round(), nan=_GAP)
    return stored
