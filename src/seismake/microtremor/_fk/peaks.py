"""f-k analysis of one day: the peaks of every block, and the sums that a study adds up."""

import dataclasses
from collections.abc import Iterator

import numpy as np
import xarray as xr

from seismake.earth._waves import WAVES
from seismake.microtremor._array.geometry import ArrayLimits, array_limits, is_array, spread_m
from seismake.microtremor._array.sums import positions_m, usable_verticals
from seismake.microtremor._fk.beam import Form, Scanner, capon_form
from seismake.microtremor._step_settings import FkSettings
from seismake.signal._spectral.spectra import hermitian, ratio

METHODS = ("beam", "capon")
#: The search runs a little past the aliasing limit, so that peaks at the limit are seen from both sides.
SEARCH_MARGIN = 1.15
#: A block is analysed if its sensors spread, in every direction, at least this share as far as the usual ones.
#: A smaller layout would not have the limits that are given for the day.
_MIN_SPREAD = 0.7
#: A lesser peak is a side lobe or an alias unless it is this many times what the higher peaks put there.
_MIN_OVER_SIDE_LOBE = 2.0
#: Of two peaks of nearly one height the longer wave is taken, as the other is its alias.
_ALIAS_PENALTY = 0.05
_PEAK = ("wave", "method", "block", "frequency", "peak")


def fk_peaks(spectra: xr.Dataset, fault: np.ndarray, settings: FkSettings) -> xr.Dataset:
    """Velocity, back-azimuth and power of the peaks in each block, by beamforming and by Capon's method.

    Rayleigh waves are measured on the vertical motion and Love waves on the transverse.
    `fault` names each sensor's fault, or is empty.
    """
    sizes = (len(WAVES), len(METHODS), spectra.sizes["block"], spectra.sizes["frequency"], settings.peaks)
    wavenumber, power = np.full((*sizes, 2), np.nan, np.float32), np.full(sizes, np.nan, np.float32)
    analysed = np.zeros((len(WAVES), *sizes[2:4]), bool)
    limits = np.full((len(WAVES), len(dataclasses.fields(ArrayLimits))), np.nan)
    running = (spectra["segments"].to_numpy() > 1) & usable_verticals(fault)
    moving = (spectra["motion_segments"].to_numpy() > 1) & (fault == "")
    blocks = (np.arange(sizes[2]), spectra["motion_block"].to_numpy())
    for wave, present in enumerate((running, moving)):
        layout = _layout(positions_m(spectra), present)
        if layout is None:
            continue
        chosen, found = layout
        limits[wave] = dataclasses.astuple(found)
        scanner = Scanner(positions_m(spectra), SEARCH_MARGIN * found.aliasing_rad_m, found.sharpest_rad_m / 2)
        rows = blocks[wave][chosen]
        for column, matrix, samples in _matrices(spectra, chosen, present[chosen], horizontal=wave == 1):
            analysed[wave, rows, column] = True
            # With fewer samples than channels the matrix is singular, and needs more loading.
            loading = settings.loading * np.maximum(2 * matrix.shape[-1] / samples, 1)
            for method, form in enumerate((Form(matrix, inverse=False), capon_form(matrix, loading))):
                at = (wave, method, rows, column)
                wavenumber[at], power[at] = _true_peaks(scanner, form, matrix, found, settings)

    centre_hz = spectra["centre_hz"].to_numpy()[:, :, None]
    magnitude = np.linalg.norm(wavenumber, axis=-1)
    return xr.Dataset(
        {
            "velocity_m_s": (_PEAK, 2 * np.pi * centre_hz / np.maximum(magnitude, 1e-9)),
            "back_azimuth_deg": (_PEAK, np.degrees(np.arctan2(-wavenumber[..., 0], -wavenumber[..., 1])) % 360),
            "power": (_PEAK, power),
            "analysed": (("wave", "block", "frequency"), analysed),
            "used": ("sensor", running.any(axis=0)),
            "time_s": spectra["time_s"].variable,
            "step": spectra["step"].variable,
        }
        | {field.name: ("wave", limits[:, number]) for number, field in enumerate(dataclasses.fields(ArrayLimits))},
        {"wave": list(WAVES), "method": list(METHODS)}
        | {name: spectra[name].variable for name in ("sensor", "frequency_hz")},
    )


def _layout(position_m: np.ndarray, present: np.ndarray) -> tuple[np.ndarray, ArrayLimits] | None:
    """The blocks to analyse, and the limits of the sensors that most of them have."""
    able = np.array([is_array(position_m[sensors]) for sensors in present], bool)
    if not able.any():
        return None
    usual = present[able].mean(axis=0) >= 0.5
    if not is_array(position_m[usual]):
        usual = present[able][present[able].sum(axis=1).argmax()]
    min_spread_m = _MIN_SPREAD * spread_m(position_m[usual])
    chosen = [
        block
        for block in np.flatnonzero(able)
        if (spread_m(position_m[present[block]]) >= min_spread_m).all()
        and present[block].sum() >= _MIN_SPREAD * usual.sum()
    ]
    return (np.array(chosen), array_limits(position_m[usual])) if chosen else None


def _matrices(
    spectra: xr.Dataset, chosen: np.ndarray, present: np.ndarray, horizontal: bool
) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
    """For each frequency: the coherency matrices of the vertical or of the horizontal channels, and how many samples
    made them. A sensor's north and east share one gain, as their ratio is the direction of motion."""
    names = ("motion_power", "motion", "motion_segments") if horizontal else ("power", "cross", "segments")
    count, components = present.shape[1], 2 if horizontal else 1
    part = slice(-components * count, None)
    segments = (spectra[names[2]].to_numpy()[chosen] * present).max(axis=1)
    for column, bins in enumerate(spectra["bins"].to_numpy()):
        power, cross = (spectra[name].to_numpy()[chosen, column] for name in names[:2])
        total = power[:, part].reshape(-1, components, count).sum(axis=1)
        gain = np.tile(ratio(present.astype(np.float32), np.sqrt(total)), components)
        if (gain[:, :count] > 0).sum(axis=1).min() >= 3:
            matrix = hermitian(power, cross)[:, part, part] * (gain[:, :, None] * gain[:, None])
            if not horizontal and spectra["common_share"].to_numpy()[column] > 0:
                # A block may hold less of that signal than was taken out, and Capon's method needs a positive matrix.
                sizes, axes = np.linalg.eigh(matrix)
                matrix = (axes * sizes.clip(0)[:, None]) @ axes.conj().swapaxes(1, 2) * (matrix != 0)
            yield column, matrix, segments * float(bins)


def _true_peaks(
    scanner: Scanner, form: Form, coherency: np.ndarray, limits: ArrayLimits, settings: FkSettings
) -> tuple[np.ndarray, np.ndarray]:
    """The peaks that are no side lobes or aliases of higher ones, highest first, padded with NaN."""
    count = len(scanner.position_m)
    present = np.diagonal(coherency, axis1=1, axis2=2).real[:, :count] > 0
    sensors = present.sum(axis=1, keepdims=True)
    wavenumber, value = scanner.peaks(form, settings.peaks + 2)
    power = np.where(np.isfinite(value), form.power(value, sensors), 0)
    score = power * (1 - _ALIAS_PENALTY * np.linalg.norm(wavenumber, axis=-1) / limits.aliasing_rad_m)
    order = np.argsort(-score, axis=1, kind="stable")
    wavenumber, power = np.take_along_axis(wavenumber, order[..., None], 1), np.take_along_axis(power, order, 1)

    steering = scanner.steering(wavenumber) * present[:, None]
    response = (abs(steering @ steering.conj().swapaxes(1, 2)) / sensors[..., None]) ** 2
    keep = (power > 0) & (power >= settings.min_peak_ratio * power[:, :1])
    for peak in range(1, power.shape[1]):
        leaked = (response[:, peak, :peak] * power[:, :peak] * keep[:, :peak]).sum(axis=1)
        keep[:, peak] &= power[:, peak] > _MIN_OVER_SIDE_LOBE * leaked
    if coherency.shape[-1] > count:
        # A Rayleigh wave leaks into the transverse beam of a nearby direction, but is stronger along its path.
        keep &= form.power(scanner.evaluate(form, wavenumber, radial=True), sensors) < power
    order = np.argsort(~keep, axis=1, kind="stable")[:, : settings.peaks]
    wavenumber, power = np.where(keep[..., None], wavenumber, np.nan), np.where(keep, power, np.nan)
    return np.take_along_axis(wavenumber, order[..., None], 1), np.take_along_axis(power, order, 1)
