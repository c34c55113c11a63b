"""What a study keeps of one day's spectra: mean coherency, its scatter, and the sensors' state."""

import math

import numpy as np
import xarray as xr

from seismake.microtremor._array.groups import group_faults, recording_together
from seismake.microtremor._array.health import Fault, faultless, vertical_faults
from seismake.microtremor._array.swaps import swapped_pair
from seismake.microtremor._step_settings import SensorSettings
from seismake.signal._quality.masks import Mask
from seismake.signal._records.record import station
from seismake.signal._spectral.frequency_grid import STEPS_PER_OCTAVE
from seismake.signal._spectral.spectra import hermitian, ratio
from seismake.signal._windows.cutting import sampling_of

#: A day's blocks are summed in this many runs, whose scatter gives the errors. More would enlarge each day's sums.
GROUPS = 8
#: A block louder than this many times the day's median power counts for no more than such a block would.
_MAX_LOUDNESS = 2.0
#: A sensor whose power rises this many times against the array's is being disturbed, as the waves reach all alike.
_MAX_RELATIVE_POWER = 4.0
#: A sensor whose power falls to this share against the array's has failed, for the same reason.
_MIN_RELATIVE_POWER = 0.03
#: Fewer segments than this make any two sensors look coherent.
MIN_SEGMENTS = 6
#: The columns of a day's envelope: about as many as the report's figure can show.
_MAX_ENVELOPE_COLUMNS = 400
#: The state of a sensor on a day that holds only the first or last moments of its record, which is no fault.
ABSENT = "absent"


def group_of_block(blocks: int) -> np.ndarray:
    """The run of time that each of a day's blocks belongs to."""
    return np.arange(blocks) * min(GROUPS, blocks) // max(blocks, 1)


def vertical_sums(spectra: xr.Dataset, weight: np.ndarray) -> xr.Dataset:
    """Gain-corrected coherency of every pair over the day and over each run of blocks, given `block_weights`.

    Spectra are summed first and then divided by both sensors' powers over the same segments (Okada et al. 1987),
    which cancels unequal gains without the bias of normalising short segments.
    """
    segments, density = spectra["segments"].to_numpy(), _density(spectra)
    group = group_of_block(len(segments))
    runs = [np.flatnonzero(group == number) for number in np.unique(group)]
    cross, first, second, shared = _weighted_sums(spectra, weight, runs)
    samples = shared * spectra["bins"].to_numpy()[:, None].astype(np.float32)
    power = np.array([_median(density[run]) for run in runs]).reshape(-1, *density.shape[1:])
    scale_db = 20 * np.log10(spectra["scale"].to_numpy().clip(1e-30))
    centre_hz = spectra["centre_hz"].to_numpy()
    block_weight = (weight * ratio(density, _median(density)[None]) * segments[:, None]).sum(axis=-1)
    return xr.Dataset(
        {
            "coherency": (("frequency", "pair"), _coherency(cross.sum(0), first.sum(0), second.sum(0))),
            "samples": (("frequency", "pair"), samples.sum(axis=0)),
            "group_coherency": (("group", "frequency", "pair"), _coherency(cross.real, first, second)),
            "group_segments": (("group", "pair"), shared.mean(axis=1)),
            "centre_hz": ("frequency", ratio((block_weight * centre_hz).sum(axis=0), block_weight.sum(axis=0))),
            "power_db": (
                ("group", "frequency", "sensor"),
                10 * np.log10(np.where(power > 0, power, np.nan)) + scale_db,
            ),
            "time_s": ("group", np.array([spectra["time_s"].to_numpy()[run].mean() for run in runs], float)),
        }
        | {name: spectra[name].variable for name in ("x_m", "y_m", "step", "bins")},
        {name: spectra[name].variable for name in ("sensor", "frequency_hz")},
        spectra.attrs,
    )


def _density(spectra: xr.Dataset) -> np.ndarray:
    return ratio(spectra["power"].to_numpy(), spectra["segments"].to_numpy()[:, None].astype(np.float32))


def _median(values: np.ndarray, axis: int = 0) -> np.ndarray:
    """The median of the positive values, or zero."""
    if not values.shape[axis]:
        return values.sum(axis=axis)
    ordered, missing = np.sort(values, axis=axis), np.sum(values <= 0, axis=axis, keepdims=True)
    middle = np.minimum((missing + values.shape[axis]) // 2, values.shape[axis] - 1)
    return np.take_along_axis(ordered, middle, axis).squeeze(axis)


def block_weights(spectra: xr.Dataset) -> np.ndarray:
    """Weights of shape (block, frequency, sensor) that keep a loud hour or a disturbed sensor from ruling the day.

    They follow the power over an octave, since weights that followed a band's own power would bias its coherency.
    """
    density = _density(spectra)
    level = ratio(density, _median(density)[None])
    index = np.arange(level.shape[1])
    octave = (abs(index[:, None] - index) <= STEPS_PER_OCTAVE // 2).astype(np.float32)
    level = ratio(octave @ level, octave @ (level > 0))
    against_array = ratio(level, _median(level, axis=2)[..., None])
    loud, disturbed = np.maximum(level / _MAX_LOUDNESS, 1), np.maximum(against_array / _MAX_RELATIVE_POWER, 1)
    return (against_array > _MIN_RELATIVE_POWER) / (loud * disturbed**2)


def _weighted_sums(spectra: xr.Dataset, weight: np.ndarray, runs: list[np.ndarray]) -> list[np.ndarray]:
    """Cross-spectra, the two powers and the count of segments, each of shape (group, frequency, pair)."""
    first, second = np.triu_indices(weight.shape[-1], 1)
    terms = [spectra[name].to_numpy() for name in ("cross", "first_power", "second_power")]
    terms.append(spectra["shared_segments"].to_numpy()[:, None])
    sums = [np.zeros((len(runs), weight.shape[1], len(first)), term.dtype) for term in terms]
    for group, run in enumerate(runs):
        for block in run:
            both = np.minimum(weight[block][:, first], weight[block][:, second]) * (terms[1][block] > 0)
            for total, term in zip(sums, terms, strict=True):
                total[group] += both * term[block]
    return sums


def _coherency(cross: np.ndarray, first_power: np.ndarray, second_power: np.ndarray) -> np.ndarray:
    return ratio(cross, np.sqrt(first_power) * np.sqrt(second_power))


def positions_m(dataset: xr.Dataset) -> np.ndarray:
    """East and north of the sensors of a product, of shape (sensor, 2)."""
    return np.column_stack([dataset["x_m"].to_numpy(), dataset["y_m"].to_numpy()])


def usable_sensors(stack: xr.Dataset) -> np.ndarray:
    """Which sensors' verticals passed quality control on some day. The product's name for that is `sound`."""
    return stack["sound"].to_numpy()


def usable_verticals(fault: np.ndarray) -> np.ndarray:
    """Which sensors' verticals can be used, given their faults."""
    return np.isin(fault, ["", "unoriented", "horizontals incoherent"])


def coherency_faults(sums: xr.Dataset, use: np.ndarray, settings: SensorSettings) -> dict[int, Fault]:
    """The faults that a day's or a study's mean coherency shows among the sensors in `use`."""
    position_m = positions_m(sums)
    if not np.isfinite(position_m).all():
        return {}
    enough = sums["samples"].to_numpy() >= MIN_SEGMENTS * sums["bins"].to_numpy()[:, None]
    matrix = hermitian(np.ones(len(use)), np.where(enough, sums["coherency"].to_numpy(), np.nan))
    faults = _faults_or_swap(matrix, sums["frequency_hz"].to_numpy(), position_m, use, settings)
    kept = kept_sensors(sums, settings)
    return {index: fault for index, fault in faults.items() if not kept[index]}


def _faults_or_swap(
    coherency: np.ndarray, frequency_hz: np.ndarray, position_m: np.ndarray, use: np.ndarray, settings: SensorSettings
) -> dict[int, Fault]:
    """Two sensors count as swapped if they fit each other's positions far better, and have no fault there."""

    def without(faults: dict[int, Fault]) -> np.ndarray:
        return use & faultless(len(use), faults)

    def faults_at(place_m: np.ndarray) -> dict[int, Fault]:
        groups = group_faults(coherency, frequency_hz, place_m, use, settings)
        return groups | vertical_faults(coherency, frequency_hz, place_m, without(groups), settings)

    faults = faults_at(position_m)
    # A swap can pass for other faults, and other faults can hide a swap.
    for among in [use, without(faults)] if faults else [use]:
        sensors, known = recording_together(coherency, among)
        part = coherency[np.ix_(known, sensors, sensors)]
        if pair := sensors[list(swapped_pair(part, frequency_hz[known], position_m[sensors]))].tolist():
            exchanged_m = position_m.copy()
            exchanged_m[pair] = position_m[pair[::-1]]
            if not (left := faults_at(exchanged_m)).keys() & pair:
                return left | dict.fromkeys(pair, Fault("swapped"))
    return faults


def kept_sensors(sums: xr.Dataset, settings: SensorSettings) -> np.ndarray:
    """Which sensors the user wants used as they are."""
    return np.array([station(str(name)) in settings.keep for name in sums["sensor"].to_numpy()])


def day_overview(windows: xr.Dataset) -> xr.Dataset:
    """The vertical records at a glance: each column's highest level and its mask, and the seconds under each mask."""
    sampling, mask = sampling_of(windows), windows["mask"].to_numpy()[:, 0]
    sensors, cell_s = len(mask), sampling.window_s / sampling.mask_cells
    columns = min(2 ** max(math.floor(math.log2(_MAX_ENVELOPE_COLUMNS / mask.shape[1])), 0), sampling.mask_cells)
    peak = windows["level"].to_numpy().reshape(sensors, mask.shape[1], columns, -1).max(axis=-1)
    count = np.stack([(mask == reason).reshape(sensors, peak[0].size, -1).sum(axis=-1) for reason in Mask], axis=-1)
    offset_s = (np.arange(columns) + 0.5) * sampling.window_s / columns
    # A long column shows its commonest state; a short one shows any fault in it, as that costs a whole segment.
    state = (count * np.where(np.array(list(Mask)) == Mask.GOOD, 1, 4)).argmax(axis=-1)
    return xr.Dataset(
        {
            "peak": (("sensor", "column"), peak.reshape(sensors, -1), windows["level"].attrs),
            "state": (("sensor", "column"), state.astype(np.int8)),
            "column_time_s": ("column", (windows["start_s"].to_numpy()[:, None] + offset_s).ravel()),
            "masked_s": (("sensor", "reason"), count.sum(axis=1) * cell_s),
        },
        {"reason": [reason.name.lower() for reason in Mask]},
        {"column_s": sampling.window_s / columns},
    )
