"""The days of an array added up, one at a time, in memory that hardly grows with their number."""

import math
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from seismake.microtremor._array.findings import warn_of_sensors
from seismake.microtremor._array.sums import ABSENT, coherency_faults, usable_verticals
from seismake.microtremor._array.turn_history import TurnHistory
from seismake.microtremor._step_settings import SensorSettings
from seismake.signal._quality.masks import Mask
from seismake.signal._spectral.frequency_grid import grid_hz
from seismake.signal._spectral.spectra import ratio

#: The days' runs of blocks are dealt into this many folds, and leaving out each in turn gives the errors.
#: Each fold costs a copy of the coherency.
_FOLDS = 16
#: The columns of the whole record's envelope: about one to a pixel of the report's figure.
_MAX_COLUMNS = 1200


def stack_days(
    days: Iterable[xr.Dataset],
    day_count: int,
    sensors: Sequence[str],
    position_m: np.ndarray,
    steps: np.ndarray,
    settings: SensorSettings,
    array: str | None = None,
) -> xr.Dataset:
    """The mean coherency of every pair, and the history of the records, from the days' sums.

    `sensors` is sorted and holds every day's; `steps` spans every day's frequencies. A sensor counts on the days on
    which it was usable. `replicates` is the real part of the mean without each fold of time, for the jackknife.
    Findings about the sensors name `array`, if it is given.
    """
    stack = _Stack(list(sensors), steps, day_count)
    for day in days:
        stack.add(day)
    whole = (
        stack.finish()
        .assign(stack.turns.variables())
        .assign(x_m=("sensor", position_m[:, 0]), y_m=("sensor", position_m[:, 1]))
    )
    # A fault too slight to show in any one day may show in all together.
    usable = stack.usable_days > 0
    for index, fault in coherency_faults(whole, usable, settings).items():
        usable[index] = False
        stack.faults[index, fault.kind] = [fault.size] * stack.recorded_days
    first, second = np.triu_indices(len(sensors), 1)
    whole["samples"] *= usable[first] & usable[second]
    listed = sorted(stack.faults.items())
    whole = whole.assign(
        sound=("sensor", usable),
        fault_sensor=("fault", np.array([index for (index, _), _ in listed], np.int32)),
        fault_kind=("fault", np.array([kind for (_, kind), _ in listed], str)),
        fault_size=("fault", np.array([np.median(sizes) for _, sizes in listed], float)),
        fault_days=("fault", np.array([len(sizes) for _, sizes in listed], np.int32)),
    ).assign_attrs(days=stack.recorded_days)
    warn_of_sensors(whole, array)
    return whole


class _Stack:
    """Running sums over days."""

    def __init__(self, sensors: list[str], steps: np.ndarray, day_count: int) -> None:
        self.sensors, self.steps = sensors, steps
        shape = (len(steps), math.comb(len(sensors), 2))
        self.coherency, self.samples = np.zeros(shape, complex), np.zeros(shape)
        self.radial, self.radial_segments = np.zeros((2, *shape), complex), np.zeros(shape)
        self.planar = np.zeros((3, *shape))
        self.fold_coherency, self.fold_weight = (np.zeros((_FOLDS, *shape), np.float32) for _ in range(2))
        self.centre_hz, self.centre_weight, self.bins = (np.zeros(len(steps)) for _ in range(3))
        self.power_db, self.power_count = (np.zeros((len(steps), len(sensors))) for _ in range(2))
        self.masked_s = np.zeros((len(sensors), len(Mask)))
        self.usable_days = np.zeros(len(sensors), int)
        self.faults: dict[tuple[int, str], list[float]] = {}
        self.reversed_days = np.zeros(len(sensors), np.int32)
        self.turns = TurnHistory(len(sensors))
        self.history: dict[str, list[np.ndarray]] = {}
        self.groups, self.recorded_days, self.day_count = 0, 0, day_count
        self.attrs: dict[str, Any] = {}
        self.units: dict[str, Any] = {}

    def add(self, day: xr.Dataset) -> None:
        place = np.array([self.sensors.index(name) for name in day["sensor"].to_numpy()])
        rows = day["step"].to_numpy() - self.steps[0]
        fault = day["fault"].to_numpy()
        usable = usable_verticals(fault)
        self.usable_days[place] += usable
        self.reversed_days[place] += day["reversed"].to_numpy()
        self.recorded_days += int((fault != ABSENT).any())
        for index, kind, size in zip(place, fault, day["fault_size"].to_numpy(), strict=True):
            if kind not in ("", ABSENT):
                self.faults.setdefault((int(index), str(kind)), []).append(float(size))
        self.masked_s[place] += day["masked_s"].to_numpy()
        self._add_coherency(day, place, rows, usable, self.turns.add(day, place))
        self._add_history(day, place, rows, usable)

    def _add_coherency(
        self, day: xr.Dataset, place: np.ndarray, rows: np.ndarray, usable: np.ndarray, sign: int
    ) -> None:
        first, second = np.triu_indices(len(place), 1)
        number = np.zeros((len(self.sensors),) * 2, int)
        number[np.triu_indices(len(self.sensors), 1)] = np.arange(self.samples.shape[1])
        at = np.ix_(rows, number[place[first], place[second]])
        samples = day["samples"].to_numpy() * (usable[first] & usable[second])
        self.coherency[at] += samples * day["coherency"].to_numpy()
        self.samples[at] += samples
        whole = day["fault"].to_numpy() == ""
        segments = day["radial_segments"].to_numpy() * (whole[first] & whole[second])
        self.radial[:, at[0], at[1]] += sign * segments * day["radial"].to_numpy().swapaxes(0, 1)
        self.planar[:, at[0], at[1]] += segments * day["planar"].to_numpy().swapaxes(0, 1)
        self.radial_segments[at] += segments
        self.centre_hz[rows] += samples.sum(axis=1) * day["centre_hz"].to_numpy()
        self.centre_weight[rows] += samples.sum(axis=1)
        self.bins[rows] = np.maximum(self.bins[rows], day["bins"].to_numpy())
        for coherency, segments in zip(
            day["group_coherency"].to_numpy(), day["group_segments"].to_numpy(), strict=True
        ):
            weight = segments * (samples > 0)
            self.fold_coherency[self.groups % _FOLDS][at] += weight * coherency
            self.fold_weight[self.groups % _FOLDS][at] += weight
            self.groups += 1

    def _add_history(self, day: xr.Dataset, place: np.ndarray, rows: np.ndarray, usable: np.ndarray) -> None:
        power_db = day["power_db"].to_numpy()
        self.power_db[np.ix_(rows, place)] += np.nansum(power_db, axis=0)
        self.power_count[np.ix_(rows, place)] += np.isfinite(power_db).sum(axis=0)
        array_db = np.full((len(power_db), len(self.steps)), np.nan, np.float32)
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            array_db[:, rows] = np.nanmedian(power_db[..., usable], axis=-1)
        available = np.zeros(len(self.sensors), np.float32)
        available[place] = day["masked_s"].to_numpy()[:, Mask.GOOD] * usable
        stride = max(math.ceil(day.sizes["column"] * self.day_count / _MAX_COLUMNS), 1)
        peak = np.zeros((math.ceil(day.sizes["column"] / stride), len(self.sensors)), np.float32)
        state = np.full(peak.shape, Mask.GAP, np.int8)
        peak[:, place], state[:, place] = (day[name].to_numpy().T[::stride] for name in ("peak", "state"))
        column_time_s = day["column_time_s"].to_numpy()[::stride]
        common_share = np.zeros((1, len(self.steps)), np.float32)
        common_share[0, rows] = day["common_share"].to_numpy()
        parts = {
            "day_common_share": common_share,
            "day_common_in_horizontals": day["common_in_horizontals"].to_numpy()[None],
            "array_power_db": array_db,
            "time_s": day["time_s"].to_numpy(),
            "available_s": available[None],
            "start_s": column_time_s[:1] - day.attrs["column_s"] / 2,
            # A day without a usable segment says nothing of how the spectra were made.
            "day_segment_s": np.array([day.attrs["segment_s"] if day.sizes["group"] else np.nan]),
            "day_segment_overlap": np.array([day.attrs["segment_overlap"] if day.sizes["group"] else np.nan]),
            "peak": peak,
            "state": state,
            "column_time_s": column_time_s,
            "column_s": np.full(len(peak), day.attrs["column_s"] * stride),
        }
        for name, values in parts.items():
            self.history.setdefault(name, []).append(values)
        self.units = {"peak": day["peak"].attrs}
        self.attrs = {"segment_s": max(day.attrs["segment_s"], self.attrs.get("segment_s", 0))}

    def finish(self) -> xr.Dataset:
        coherency = ratio(self.coherency, self.samples)
        radial = ratio(self.radial, self.radial_segments).swapaxes(0, 1)
        planar = ratio(self.planar, self.radial_segments).swapaxes(0, 1)
        folds = slice(0, min(self.groups, _FOLDS))
        total, weight = self.fold_coherency.sum(axis=0), self.fold_weight.sum(axis=0)
        rest = weight - self.fold_weight[folds]
        shift = np.where(
            rest > 1e-3 * weight, ratio(total - self.fold_coherency[folds], rest) - ratio(total, weight), 0
        )
        frequency_hz = grid_hz(self.steps)
        dimensions = {"array_power_db": ("group", "frequency"), "time_s": ("group",), "start_s": ("day",)}
        dimensions |= {"available_s": ("day", "sensor"), "peak": ("column", "sensor"), "state": ("column", "sensor")}
        dimensions |= {"day_segment_s": ("day",), "day_segment_overlap": ("day",)}
        dimensions |= {"day_common_share": ("day", "frequency"), "day_common_in_horizontals": ("day",)}
        power_db = np.where(self.power_count > 0, ratio(self.power_db, self.power_count), np.nan)
        centre_hz = np.where(self.centre_weight > 0, ratio(self.centre_hz, self.centre_weight), frequency_hz)
        return xr.Dataset(
            {
                "coherency": (("frequency", "pair"), coherency.astype(np.complex64)),
                "samples": (("frequency", "pair"), self.samples.astype(np.float32)),
                "radial": (("frequency", "horizontal", "pair"), radial.astype(np.complex64)),
                "planar": (("frequency", "product", "pair"), planar.astype(np.float32)),
                "radial_segments": (("frequency", "pair"), self.radial_segments.astype(np.float32)),
                "replicates": (("fold", "frequency", "pair"), (coherency.real + shift).astype(np.float32)),
                "centre_hz": ("frequency", centre_hz),
                "step": ("frequency", self.steps.astype(np.int32)),
                "bins": ("frequency", self.bins.astype(np.int32)),
                "power_db": (("frequency", "sensor"), power_db),
                "masked_s": (("sensor", "reason"), self.masked_s),
                "reversed_days": ("sensor", self.reversed_days),
            }
            | {
                name: (dimensions.get(name, ("column",)), np.concatenate(parts), self.units.get(name))
                for name, parts in self.history.items()
            },
            {
                "sensor": self.sensors,
                "frequency_hz": ("frequency", frequency_hz),
                "reason": [reason.name.lower() for reason in Mask],
            },
            self.attrs,
        )
