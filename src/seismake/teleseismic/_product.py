"""Measurements as a dataset, which is how each event is kept."""

import dataclasses
from collections.abc import Sequence

import numpy as np
import xarray as xr

from seismake.teleseismic._event import Gather, Measurement, Origin
from seismake.teleseismic._wavefront import Front

_BY_STATION = {"station_latitude": "latitude", "station_longitude": "longitude", "fault": "fault"}
_BY_PERIOD = ("group_time_s", "window_s", "reason")
_BY_BOTH = ("phase_rad", "snr")
_FRONT = [field.name for field in dataclasses.fields(Front) if field.name != "period_s"]
_CLOCK = {"units": "seconds since 1970-01-01"}
_FULL_SCALE, _GAP = 32_000, -32_768


def to_product(events: Sequence[Measurement], gathers: Sequence[Gather]) -> xr.Dataset:
    """Events that share their stations, each with its prepared records scaled to their peaks, for figures."""
    if not events:
        return xr.Dataset({"event_id": ("event", np.array([], str))})

    def stacked(name: str) -> np.ndarray:
        return np.array([getattr(event, name) for event in events])

    variables: dict[str, tuple] = {
        **{name: ("event", np.array([getattr(event.origin, name) for event in events])) for name in Origin._fields},
        "corrected": ("event", stacked("corrected")),
        **{name: (("event", "station"), stacked(source)) for name, source in _BY_STATION.items()},
        **{name: (("event", "period_s"), stacked(name)) for name in _BY_PERIOD},
        **{name: (("event", "period_s", "station"), stacked(name)) for name in _BY_BOTH},
        **{
            name: (("event", "period_s"), [[float(getattr(front, name)) for front in event.fronts] for event in events])
            for name in _FRONT
        },
        "start_s": ("event", [gather.start_s for gather in gathers]),
        "trace": (("event", "station", "sample"), _scaled(gathers), {"rate_hz": gathers[0].rate_hz, "gap": _GAP}),
    }
    dataset = xr.Dataset(variables, {"station": events[0].station, "period_s": events[0].period_s})
    dataset["group_time_s"].attrs = dict(_CLOCK)
    dataset["bend_per_km"].attrs = {"units": "km-1"}
    return dataset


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
                Front(period, **{name: values[name][i, row] for name in _FRONT})
                for row, period in enumerate(values["period_s"])
            ],
            **{source: values[name][i] for name, source in _BY_STATION.items()},
            **{name: values[name][i] for name in (*_BY_PERIOD, *_BY_BOTH)},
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
