"""What is kept of each event, and its form as a dataset."""

import dataclasses
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, get_args

import numpy as np
import xarray as xr

from seismake._core.time import CLOCK_UNITS
from seismake.borehole._transfer.deconvolution import N_HARMONICS
from seismake.borehole._transfer.spectra import FREQUENCY_GRID_HZ

COMPONENTS = ("horizontal", "vertical")
#: The status of an event that has measurements.
MEASURED = "measured"
#: The status in events.csv of one that entered the results.
USED = "used"
#: The strongest shaking that is kept, to be drawn and predicted: 41 s at 100 Hz. More makes each stored event larger.
EXCERPT_SAMPLES = 4096
_SIZES = {"frequency_hz": len(FREQUENCY_GRID_HZ), "harmonic": N_HARMONICS, "sample": EXCERPT_SAMPLES}


# Each type carries its units, and an array also its dimension and how it is stored.
_Clock = Annotated[float, CLOCK_UNITS]
_Motion = Annotated[float, "{motion}"]
_Power = Annotated[np.ndarray, "({motion})2 Hz-1", "frequency_hz", np.float32]
_Cross = Annotated[np.ndarray, "({motion})2 Hz-1", "frequency_hz", np.complex64]
_Curve = Annotated[np.ndarray, "1", "frequency_hz", np.float32]
_Weight = Annotated[np.ndarray, "1", "harmonic", np.float32]
_Deconvolution = Annotated[np.ndarray, "1", "harmonic", np.complex64]
_Excerpt = Annotated[np.ndarray, "{motion}", "sample", np.float32]


@dataclass(frozen=True, eq=False)
class Pair:
    """The top sensor and one deep sensor, in one component and one window of one event.

    Spectra are NaN where either sensor is too near its noise. `part` is `shaking` or `coda`; a clipped record has
    only its coda, and a strong one has both. `turn_deg` is the deep sensor's misorientation, clockwise, and `mirrored`
    means reversed polarity or swapped horizontals. `averages` is the number of independent averages in the spectra.
    """

    sensor: str
    depth_m: float
    top_depth_m: float
    component: str
    part: str
    clipped: bool
    window_start_s: _Clock
    window_length_s: float
    rate_hz: float
    peak_top: _Motion
    peak_deep: _Motion
    noise_top: _Motion
    noise_deep: _Motion
    turn_deg: float
    mirrored: bool
    arrival_delay_s: float
    excerpt_start_s: _Clock
    power_top: _Power
    power_deep: _Power
    cross: _Cross
    averages: _Curve
    ratio: _Curve
    weight: _Weight
    deep_over_top: _Deconvolution
    top_over_deep: _Deconvolution
    excerpt_top: _Excerpt
    excerpt_deep: _Excerpt

    @property
    def is_main(self) -> bool:
        """Whether this window stands for its event in the results over events."""
        return self.part == "shaking" or self.clipped

    @property
    def separation_m(self) -> float:
        """The distance between the two sensors."""
        return self.depth_m - self.top_depth_m


@dataclass(frozen=True)
class Fault:
    """A channel that was left out of an event, and why."""

    channel: str
    reason: str


@dataclass(frozen=True, eq=False)
class Event:
    """One earthquake's measurements. `status` is `measured`, or why there are none; `key` tells what it was made of."""

    time_s: _Clock
    status: str
    p_time_s: _Clock = math.nan
    s_time_s: _Clock = math.nan
    peak: _Motion = math.nan
    unit: str = ""
    key: str = ""
    pairs: Sequence[Pair] = ()
    faults: Sequence[Fault] = ()


_TABLES: dict[str, Any] = {"pairs": Pair, "faults": Fault}


def to_dataset(events: Sequence[Event]) -> xr.Dataset:
    """Events as three tables, along the dimensions `event`, `pair` and `fault`."""
    unit = next((event.unit for event in events if event.unit), "counts")
    variables = _columns(events, Event, "event", unit)
    for name, kind in _TABLES.items():
        rows, table = [row for event in events for row in getattr(event, name)], name.removesuffix("s")
        owner = np.repeat(np.arange(len(events)), [len(getattr(event, name)) for event in events])
        variables |= _columns(rows, kind, table, unit) | {f"{table}_event": (table, owner)}
    return xr.Dataset(variables, {"frequency_hz": FREQUENCY_GRID_HZ})


def _columns(rows: Sequence[Any], kind: Any, table: str, unit: str) -> dict[str, tuple]:
    columns: dict[str, tuple] = {}
    for column in dataclasses.fields(kind):
        if column.name in _TABLES:
            continue
        plain, *notes = get_args(column.type) or (column.type,)
        values = np.array([getattr(row, column.name) for row in rows], notes[2] if plain is np.ndarray else plain)
        attrs = {"units": notes[0].format(motion=unit)} if notes else {}
        if plain is np.ndarray:
            columns[f"{table}_{column.name}"] = (table, notes[1]), values.reshape(-1, _SIZES[notes[1]]), attrs
        else:
            columns[f"{table}_{column.name}"] = table, values, attrs
    return columns


def to_events(dataset: xr.Dataset) -> list[Event]:
    """The events in a dataset that `to_dataset` made."""
    parts: dict[int, dict[str, Any]] = defaultdict(lambda: {name: [] for name in _TABLES})
    for name, kind in _TABLES.items():
        table = name.removesuffix("s")
        for owner, row in zip(dataset[f"{table}_event"].values.tolist(), _rows(dataset, kind, table), strict=True):
            parts[owner][name].append(kind(**row))
    return [Event(**row, **parts[index]) for index, row in enumerate(_rows(dataset, Event, "event"))]


def _rows(dataset: xr.Dataset, kind: Any, table: str) -> list[dict[str, Any]]:
    names = [column.name for column in dataclasses.fields(kind) if column.name not in _TABLES]
    arrays = (dataset[f"{table}_{name}"].values for name in names)
    columns = [array.tolist() if array.ndim == 1 else array for array in arrays]
    return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]
