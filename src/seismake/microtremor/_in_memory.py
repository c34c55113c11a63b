"""All the steps in one call, for records that fit in memory."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from seismake._core.errors import InputError
from seismake._core.findings import returns_findings
from seismake.microtremor._array.day import analyse_day
from seismake.microtremor._array.geometry import layout_limits, pair_distances_m
from seismake.microtremor._array.sampling import choose_sampling
from seismake.microtremor._array.stack import stack_days
from seismake.microtremor._curves import dispersion_curves
from seismake.microtremor._fk.image import count_peaks, fk_picks, stack_images
from seismake.microtremor._fk.peaks import fk_peaks
from seismake.microtremor._settings import MicrotremorStudy
from seismake.microtremor._spac.fit import spac
from seismake.signal._records.record import Record, component, merge, sensor, station
from seismake.signal._windows.cutting import Channel, cut_sensor, describe_windows, store_sensor

Positions = Mapping[str, tuple[float, float]]
_NAMES = {"Z": ("Z",), "N": ("N", "1"), "E": ("E", "2")}


@dataclass(frozen=True)
class Measurement:
    """What one array gives: its mean coherency and faults, its f-k counts, and the dispersion picks of all methods."""

    stack: xr.Dataset
    images: xr.Dataset
    picks: pd.DataFrame


@returns_findings
def measure_dispersion(records: Iterable[Record], positions_m: Positions, **settings: object) -> pd.DataFrame:
    """The dispersion curves of one array, by SPAC and f-k, as `seismake run` would give them.

    SPAC fits J0(2 pi f r / c) to the real coherency of the pairs of sensors, r apart (Aki 1957). f-k takes
    c = 2 pi f / |k| at the peaks of the beam and of Capon's (1969) estimate. The picks of both are linked into modes
    and averaged.

    Parameters
    ----------
    records
        Ambient noise on three or more stations, in any unit. Channels must share one response. Horizontals, which add
        the Love curve, are named N and E, or 1 and 2 if their azimuth is unknown; the records then give it.
    positions_m
        East and north of each station, in m, by its code.
    **settings
        Those of a study in the campaign file, such as `frequencies={"count": 20}`.

    Returns
    -------
    The rows of `dispersion.csv`: `velocity_m_s` and `sigma_m_s` against `frequency_hz`, by `method`, `wave` and `mode`.
    The `usable` rows of the method `combined` are the ones to invert. `findings_of` gives the faulty sensors and the
    other findings.

    Examples
    --------
    >>> from seismake.simulate._noise_field import Mode, noise_field, ring_m
    >>> places = np.vstack([ring_m(8), ring_m(20, 5)])
    >>> motion = noise_field(places, [Mode(lambda f: 200 + 0 * f)], 50, 600, np.random.default_rng(1))
    >>> records = [Record(f"XX.S{n}..HHZ", 0.0, 50.0, z) for n, z in enumerate(motion[:, 0])]
    >>> curves = measure_dispersion(records, {f"S{n}": xy for n, xy in enumerate(places)})
    >>> round(float(curves.query("method == 'combined' and usable").velocity_m_s.median()), -1)
    200.0
    """
    study = MicrotremorStudy.model_validate(settings)
    picks = measure_array(records, positions_m, study).picks
    return dispersion_curves(picks, study.curves, study.bands, study.frequencies)


def measure_array(records: Iterable[Record], positions_m: Positions, study: MicrotremorStudy) -> Measurement:
    """Windows, spectra, SPAC and f-k, with all the records taken as one day."""
    windows = cut_windows(records, positions_m, study)
    position_m = np.column_stack([windows["x_m"], windows["y_m"]])
    layout_limits(position_m)
    spectra, sums = analyse_day(windows, study.sensors)
    steps = spectra["step"].to_numpy()
    stack = stack_days([sums], 1, windows["sensor"].to_numpy().tolist(), position_m, steps, study.sensors)
    images = stack_images([count_peaks(fk_peaks(spectra, sums["fault"].to_numpy(), study.fk))], steps)
    picks = pd.concat([spac(stack, study.spac)[1], fk_picks(images)], ignore_index=True)
    return Measurement(stack, images, picks.assign(array="array"))


def cut_windows(records: Iterable[Record], positions_m: Positions, study: MicrotremorStudy) -> xr.Dataset:
    """The windows product of some records."""
    merged = merge(records)
    rates_hz = {sensor(record.id): record.rate_hz for record in merged if component(record.id) == "Z"}
    if not rates_hz:
        raise InputError("there is no vertical channel among the records")
    sensors = sorted(rates_hz)
    if missing := [name for name in sensors if station(name) not in positions_m]:
        raise InputError(f"{missing[0]} has no coordinates", hint="Add its station code to the positions")
    position_m = np.array([positions_m[station(name)] for name in sensors], float)
    directions = "ZNE" if any(component(record.id) in _NAMES["N"] for record in merged) else "Z"
    rates = [rates_hz[name] for name in sensors]
    spans_s = [(record.start_s, record.end_s) for record in merged]
    sampling = choose_sampling(
        pair_distances_m(position_m), rates, len(directions) > 1, study.windows, study.frequencies, spans_s
    )
    first = math.floor(min(record.start_s for record in merged) / sampling.window_s)
    starts_s = np.arange(first, max(record.end_s for record in merged) / sampling.window_s) * sampling.window_s

    def channel(name: str, direction: str) -> Channel:
        own = [record for record in merged if sensor(record.id) == name and component(record.id) in _NAMES[direction]]
        return Channel(lambda: own, 90.0 * (direction == "E"))

    windows = describe_windows(sensors, position_m, rates, starts_s, len(directions), sampling)
    numbered = {sensor(record.id) for record in merged if component(record.id) in ("1", "2")}
    windows["azimuth_assumed"] = "sensor", [name in numbered for name in sensors]
    samples = np.empty((*windows["mask"].shape[:3], sampling.window_samples), np.float32)
    windows["samples"] = ("sensor", "component", "window", "sample"), samples
    for index, name in enumerate(sensors):
        channels = [channel(name, direction) for direction in directions]
        store_sensor(windows, index, cut_sensor(channels, starts_s, sampling, study.windows.transient_ratio))
    return windows
