"""SPAC coefficients of rings, and velocities from the frequencies of their zeros, maxima and minima."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from seismake._stats.jackknife import jackknife_sigma
from seismake._surface_waves.picks import DispersionPick
from seismake.microtremor._array.geometry import find_rings, harmonic_leak
from seismake.microtremor._spac.bessel import bessel
from seismake.microtremor._step_settings import SpacSettings
from seismake.signal._spectral.frequency_grid import STEPS_PER_OCTAVE
from seismake.signal._spectral.spectra import hermitian, ratio

#: The azimuthal harmonics that the real coherency has, up to the highest order in the table of Bessel functions.
HARMONICS = np.arange(2, 14, 2)
#: The arguments of J0's zeros and extrema in turn, up to its third zero. The product's dimension is `landmark`.
_ZEROS_AND_EXTREMA = np.array([2.4048, 3.8317, 5.5201, 7.0156, 8.6537])
#: A zero or an extremum is placed between frequencies 6 % apart to about this share.
_INTERPOLATION_ERROR = 0.02
#: A ring's coefficient must reach this at long periods, or its first zero cannot be told from a later one.
_MIN_MAIN_LOBE = 0.5
#: A later lobe must reach this share of J0's, or it may be noise and the count of zeros is lost.
_MIN_LOBE_SHARE = 0.3
#: Between one recording and the next, about half of the variance of the noise's harmonics changes.
_CHANGING_SHARE = 0.5
#: A ring that lacks one of its pairs for most of the time does not average over azimuth; such pairs are left out.
_MIN_PRESENCE = 0.1


def harmonic_power(argument: np.ndarray) -> np.ndarray:
    """The sum of J_2n^2 over n from 1, since J0(x)^2 + 2 sum J_2n(x)^2 = (1 + J0(2x)) / 2."""
    return ((1 + bessel(0, 2 * argument)) / 4 - bessel(0, argument) ** 2 / 2).clip(0)


def harmonic_drift(stack: xr.Dataset, settings: SpacSettings) -> float:
    """The size of the noise's harmonics that pairs do not share, and no ring cancels: 0 if all ran together."""
    known, count = stack["samples"].to_numpy().any(axis=0), stack.sizes["sensor"]
    together = hermitian(np.ones(count), known.astype(complex)).real > 0
    first, second = (each[known] for each in np.triu_indices(count, 1))
    with_pair = together[first] & together[second]
    apart = 1 - np.mean(with_pair[:, first] & with_pair[:, second]) if known.sum() > 1 else 0.0
    return settings.anisotropy * float(np.sqrt(_CHANGING_SHARE * apart * known.sum() / max(known.sum() - 1, 1)))


def ring_coefficients(stack: xr.Dataset, offset_m: np.ndarray, settings: SpacSettings) -> xr.Dataset:
    """The mean real coherency over each ring's pairs, with its standard error.

    `leak` is the error to expect at each zero and extremum of J0, from the harmonics that the ring does not cancel.
    """
    samples = stack["samples"].to_numpy()
    presence = samples.sum(axis=0)
    present = np.flatnonzero(presence > _MIN_PRESENCE * presence.max(initial=0))
    rings = [present[ring] for ring in find_rings(offset_m[present], settings.ring_tolerance)]
    member = np.zeros((len(offset_m), len(rings)))
    for number, ring in enumerate(rings):
        member[ring, number] = 1 / len(ring)
    whole = (samples > 0) @ member > 0.999
    leaks = np.array([[harmonic_leak(offset_m[ring], order) for order in HARMONICS.tolist()] for ring in rings])
    terms = 2 * settings.anisotropy * np.array([bessel(order, _ZEROS_AND_EXTREMA) for order in HARMONICS.tolist()])
    sizes = np.array([len(ring) for ring in rings], np.int32)
    drifting = 4 * harmonic_drift(stack, settings) ** 2 * harmonic_power(_ZEROS_AND_EXTREMA) / sizes[:, None]
    return xr.Dataset(
        {
            "radius_m": ("ring", np.nan_to_num(np.hypot(*offset_m.T)) @ member),
            "ring_pairs": ("ring", sizes),
            "coefficient": (
                ("frequency", "ring"),
                np.where(whole, stack["coherency"].to_numpy().real @ member, np.nan),
            ),
            "coefficient_sigma": (("frequency", "ring"), jackknife_sigma(stack["replicates"].to_numpy() @ member)),
            "leak": (("ring", "landmark"), np.sqrt(leaks.reshape(-1, len(HARMONICS)) ** 2 @ terms**2 + drifting)),
            "centre_hz": stack["centre_hz"].variable,
        },
        {"frequency_hz": stack["frequency_hz"].variable},
    )


def ring_picks(rings: xr.Dataset) -> Iterator[DispersionPick]:
    """c = 2 pi f r / x at the frequency f of each zero or extremum x of J0 (Okada et al. 1987).

    These need no amplitude, so noise that lowers the coefficient does not move them.
    """
    for number in range(rings.sizes["ring"]):
        ring = rings.isel(ring=number)
        known = np.isfinite(ring["coefficient"].to_numpy())
        # At the lowest frequencies several steps of the frequency grid share one Fourier bin.
        known[1:] &= np.diff(ring["centre_hz"].to_numpy()) > 0
        at = np.log(ring["centre_hz"].to_numpy()[known])
        value, sigma = ring["coefficient"].to_numpy()[known], ring["coefficient_sigma"].to_numpy()[known]
        found = list(_zeros_and_extrema(at, value))
        for index, (log_hz, height) in enumerate(found):
            argument = _ZEROS_AND_EXTREMA[index]
            noise = np.hypot(np.interp(log_hz, at, sigma), float(ring["leak"][index]))
            # An extremum is flat: its place is as uncertain as the slopes on either side of it, and half again.
            steepness = abs(bessel(0, argument)) / 1.5 if index % 2 else abs(bessel(1, argument))
            error = float(ratio(noise, np.asarray(steepness * min(height, 1) * argument)))
            frequency_hz = float(np.exp(log_hz))
            velocity_m_s = 2 * np.pi * frequency_hz * float(ring["radius_m"]) / argument
            step = round(STEPS_PER_OCTAVE * np.log2(frequency_hz))
            yield DispersionPick(
                "spac_extrema", "rayleigh", step, frequency_hz, velocity_m_s, np.hypot(error, _INTERPOLATION_ERROR), 0
            )


def _zeros_and_extrema(log_hz: np.ndarray, value: np.ndarray) -> Iterator[tuple[float, float]]:
    """The log frequency of each zero and extremum in turn, and the height of the lobe there as a share of J0's."""
    if len(value) < 5:
        return
    smooth = np.convolve(np.pad(value, 1, "edge"), [0.25, 0.5, 0.25], "valid")
    if smooth.max() < _MIN_MAIN_LOBE:
        return
    # The first run of high values is the main lobe; a later one may be a machine's line.
    start = int(np.argmax(smooth >= max(_MIN_MAIN_LOBE, 0.8 * smooth.max())))
    crossings = start + np.flatnonzero(np.diff(smooth[start:] > 0))
    height = float(smooth.max())
    for number, index in enumerate(crossings[:3]):
        yield _zero(log_hz, value, smooth, index), height
        if number == 2 or number + 1 == len(crossings):
            return
        lobe = slice(index + 1, crossings[number + 1] + 1)
        height = float(abs(smooth[lobe]).max() / abs(bessel(0, _ZEROS_AND_EXTREMA[2 * number + 1])))
        if lobe.stop - lobe.start < 2 or height < _MIN_LOBE_SHARE:
            return
        # The centroid of the lobe's upper part is steadier than its highest point.
        top = (abs(smooth[lobe]) - 0.6 * abs(smooth[lobe]).max()).clip(0)
        yield float(np.log(np.average(np.exp(log_hz[lobe]), weights=top * np.exp(log_hz[lobe])))), height


def _zero(log_hz: np.ndarray, value: np.ndarray, smooth: np.ndarray, index: int) -> float:
    curve = value if value[index] * value[index + 1] < 0 else smooth
    share = curve[index] / (curve[index] - curve[index + 1])
    return float(log_hz[index] + share * (log_hz[index + 1] - log_hz[index]))
