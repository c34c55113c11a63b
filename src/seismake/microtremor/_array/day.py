"""One day of an array: its sensors checked, its spectra mended where the records allow, and its sums."""

import warnings

import numpy as np
import xarray as xr

from seismake._stats.angles import wrap_deg
from seismake.microtremor._array.clock import clock_faults
from seismake.microtremor._array.common_signal import common_share, reaches_horizontals
from seismake.microtremor._array.health import Fault, faultless
from seismake.microtremor._array.horizontal_sums import horizontal_sums, mean_coherency
from seismake.microtremor._array.mending import remove_common_signal, reverse_verticals, turn_horizontals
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
#: A response that turns the phase by 180° also tilts the power by 12 dB an octave; a reversed wire does not.
_MAX_REVERSED_TILT_DB_PER_OCTAVE = 4.0
#: Two measures of a clock error that differ by more than this share are a whole period apart.
_MAX_LAG_CHANGE = 0.3
#: A second look finds what the first fault hid, and a third confirms it.
_MAX_LOOKS = 3


def analyse_day(windows: xr.Dataset, settings: SensorSettings) -> tuple[xr.Dataset, xr.Dataset]:
    """The day's cross-spectra, mended where the records fix the cure; and what a study adds up of them.

    In the sums, `fault` says why a sensor, or its horizontals, must be left out. `reversed`, `common_share`, `turn_deg`
    and `mirrored` say what was mended.
    """
    spectra, overview = cross_spectra(windows), day_overview(windows)
    weight = block_weights(spectra)
    sums = vertical_sums(spectra, weight)
    faults = _silent(spectra, overview)
    tested = faultless(spectra.sizes["sensor"], faults) & ~kept_sensors(sums, settings)
    faults |= clock_faults(windows, sums["coherency"].to_numpy(), positions_m(sums), tested)
    sums, faults = _check_verticals(spectra, weight, sums, faults, settings)
    sums = _without_common_signal(spectra, weight, sums, faultless(spectra.sizes["sensor"], faults))

    use = spectra["motion_segments"].to_numpy().sum(axis=0) >= MIN_SEGMENTS
    use[list(faults)] = False
    stated = ~windows["azimuth_assumed"].to_numpy().astype(bool)
    frequency_hz, kept = spectra["frequency_hz"].to_numpy(), kept_sensors(sums, settings)
    found = orient(mean_coherency(spectra), frequency_hz, positions_m(spectra), use, stated, kept, settings)
    if np.isfinite(found.turn_deg).any():
        turn_horizontals(spectra, found.rotations())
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


def _silent(spectra: xr.Dataset, overview: xr.Dataset) -> dict[int, Fault]:
    """The sensors without a usable segment."""
    running = spectra["segments"].to_numpy().sum(axis=0) > 0
    recorded_s = overview["masked_s"].drop_sel(reason="gap").to_numpy().sum(axis=1)
    brief = recorded_s < MIN_SEGMENTS / 2 * spectra.attrs["segment_s"]
    return {int(index): Fault(ABSENT if brief[index] else "no signal") for index in np.flatnonzero(~running)}


def _check_verticals(
    spectra: xr.Dataset, weight: np.ndarray, sums: xr.Dataset, known: dict[int, Fault], settings: SensorSettings
) -> tuple[xr.Dataset, dict[int, Fault]]:
    """The sums and all faults of the verticals. A reversed one is put right, and used if it then passes every test."""
    use = faultless(spectra.sizes["sensor"], known)
    reverse = np.zeros(len(use), bool)
    for look in range(1, _MAX_LOOKS + 1):
        faults = _by_power(coherency_faults(sums, use, settings), sums, use)
        now = np.isin(range(len(use)), [index for index, fault in faults.items() if fault.kind == "reversed"])
        if not now.any() or look == _MAX_LOOKS:
            break
        reverse_verticals(spectra, now)
        reverse ^= now
        sums = vertical_sums(spectra, weight)
    for index in np.flatnonzero(reverse).tolist():
        if index in faults and faults[index].kind == "out of phase":
            faults[index] = Fault("out of phase", wrap_deg(faults[index].size + 180))
    reverse[list(faults)] = False
    faults = known | faults
    sound = faultless(len(use), faults)
    # A lag from cross-correlation includes a wave's travel time. The phase of long waves does not, where it shows.
    for index in (index for index, fault in known.items() if fault.kind == "mistimed"):
        finer = coherency_faults(sums, sound | (np.arange(len(use)) == index), settings).get(index)
        if finer and finer.kind == "mistimed" and abs(finer.size / faults[index].size - 1) < _MAX_LAG_CHANGE:
            faults[index] = finer
    return sums.assign(reversed=("sensor", reverse)), faults


def _by_power(faults: dict[int, Fault], sums: xr.Dataset, use: np.ndarray) -> dict[int, Fault]:
    """The faults, told apart further by each sensor's power against the sound ones'."""
    if not faults:
        return faults
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        power_db = np.nanmedian(sums["power_db"].to_numpy(), axis=0)
        excess_db = power_db - np.nanmedian(power_db[:, use & faultless(len(use), faults)], axis=1)[:, None]
    frequency_hz, told = sums["frequency_hz"].to_numpy(), dict(faults)
    for index, fault in faults.items():
        known = np.isfinite(excess_db[:, index])
        if fault.kind == "incoherent" and known.any():
            if np.median(excess_db[known, index]) < 10 * np.log10(_MAX_DEAD_POWER):
                told[index] = Fault("dead")
        elif fault.kind == "reversed":
            # Where the sensor's own noise hides the tilt in the tested band, the frequencies above it show it.
            above = known & (frequency_hz >= fault.band_hz[0])
            bands = [band for band in (above, above & (frequency_hz <= fault.band_hz[1])) if band.sum() > 1]
            tilts = [np.polyfit(np.log2(frequency_hz[band]), excess_db[band, index], 1)[0] for band in bands]
            if max(map(abs, tilts), default=np.inf) > _MAX_REVERSED_TILT_DB_PER_OCTAVE:
                told[index] = Fault("out of phase", 180.0)
    return told


def _without_common_signal(spectra: xr.Dataset, weight: np.ndarray, sums: xr.Dataset, use: np.ndarray) -> xr.Dataset:
    """The sums, once a signal that reaches all the sensors in `use` at once is taken out of the spectra."""
    first, second = np.triu_indices(len(use), 1)
    pairs = use[first] & use[second]
    coherency, samples = (sums[name].to_numpy()[:, pairs] for name in ("coherency", "samples"))
    samples = samples * (samples >= MIN_SEGMENTS * sums["bins"].to_numpy()[:, None])
    share = common_share(coherency, samples, sums["frequency_hz"].to_numpy(), positions_m(sums)[use])
    spectra["common_share"] = "frequency", share
    in_horizontals = False
    if share.any():
        in_horizontals = reaches_horizontals(mean_coherency(spectra)[:, :, use][..., use], share)
        remove_common_signal(spectra, share, in_horizontals)
        mended = vertical_sums(spectra, weight)
        sums = sums.assign({name: mended[name] for name in ("coherency", "group_coherency", "samples")})
    return sums.assign(common_share=("frequency", share), common_in_horizontals=in_horizontals)
