"""One day of an array: its sensors checked, its spectra mended where the records allow, and its sums."""

import warnings

import numpy as np
import xarray as xr

from seismake.microtremor._array.health import Fault
from seismake.microtremor._array.horizontal_sums import horizontal_sums
from seismake.microtremor._array.motion import mean_coherency, turn_motion
from seismake.microtremor._array.orientation import orient
from seismake.microtremor._array.spectra import cross_spectra
from seismake.microtremor._array.sums import (
    ABSENT,
    MIN_SEGMENTS,
    block_weights,
    coherency_faults,
    day_overview,
    kept_sensors,
    positions_m,
    vertical_sums,
)
from seismake.microtremor._step_settings import SensorSettings

#: An incoherent sensor with under this share of the others' power records only its own noise.
_MAX_DEAD_POWER = 0.01


def analyse_day(windows: xr.Dataset, settings: SensorSettings) -> tuple[xr.Dataset, xr.Dataset]:
    """The day's cross-spectra, with the horizontals turned to north and east; and what a study adds up of them.

    In the sums, `fault` says why a sensor, or its horizontals, must be left out.
    """
    spectra, overview = cross_spectra(windows), day_overview(windows)
    weight = block_weights(spectra)
    sums = vertical_sums(spectra, weight)
    faults = _vertical_faults(spectra, sums, overview, settings)

    use = spectra["motion_segments"].to_numpy().sum(axis=0) >= MIN_SEGMENTS
    use[list(faults)] = False
    stated = ~windows["azimuth_assumed"].to_numpy().astype(bool)
    frequency_hz, kept = spectra["frequency_hz"].to_numpy(), kept_sensors(sums, settings)
    found = orient(mean_coherency(spectra), frequency_hz, positions_m(spectra), use, stated, kept, settings)
    if np.isfinite(found.turn_deg).any():
        turn_motion(spectra, found.rotations())
    # Horizontals too brief to be oriented are not worth a finding, but must not count as north and east.
    spectra["motion_segments"] *= stated | use
    faults |= found.faults

    each = [faults.get(index, Fault("")) for index in range(len(use))]
    sums = sums.assign(horizontal_sums(spectra, weight)).assign(
        fault=("sensor", np.array([fault.kind for fault in each], str)),
        fault_size=("sensor", [fault.size for fault in each]),
        azimuth_stated=("sensor", stated),
        turn_deg=("sensor", found.turn_deg),
        turn_doubt_deg=("sensor", found.doubt_deg),
        mirrored=("sensor", found.mirrored),
    )
    return spectra, sums.merge(overview, combine_attrs="no_conflicts").assign_attrs(north=found.north)


def _vertical_faults(
    spectra: xr.Dataset, sums: xr.Dataset, overview: xr.Dataset, settings: SensorSettings
) -> dict[int, Fault]:
    running = spectra["segments"].to_numpy().sum(axis=0) > 0
    recorded_s = overview["masked_s"].drop_sel(reason="gap").to_numpy().sum(axis=1)
    brief = recorded_s < MIN_SEGMENTS / 2 * spectra.attrs["segment_s"]
    faults = {int(index): Fault(ABSENT if brief[index] else "no signal") for index in np.flatnonzero(~running)}
    faults |= coherency_faults(sums, running, settings)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        level_db = np.nanmedian(sums["power_db"].to_numpy().reshape(-1, len(running)), axis=0)
    for index, fault in faults.items():
        if fault.kind == "incoherent" and level_db[index] < np.nanmedian(level_db) + 10 * np.log10(_MAX_DEAD_POWER):
            faults[index] = Fault("dead")
    return faults
