"""A day's coherency of the horizontal motion: with the vertical, and with itself."""

import numpy as np
import xarray as xr

from seismake.signal._spectral.spectra import hermitian, ratio


def horizontal_sums(spectra: xr.Dataset, weight: np.ndarray) -> dict[str, xr.Variable]:
    """Means over the blocks that have three components. `weight` is of shape (block, frequency, sensor).

    `radial` holds each pair's cross-spectra of north and of east at one sensor with the vertical at the other, both
    ways round and over the two vertical amplitudes. `planar` holds the real parts of NN + EE, NN - EE and NE + EN over
    the two horizontal amplitudes. `radial_segments` counts the segments that made both.
    """
    frequencies, count = weight.shape[1:]
    first, second = np.triu_indices(count, 1)
    cross, pairs = np.zeros((frequencies, 2, len(first)), complex), np.zeros((frequencies, len(first)))
    power, singles = np.zeros((frequencies, count)), np.zeros((frequencies, count))
    planar, planar_power = np.zeros((frequencies, 3, len(first))), np.zeros((2, frequencies, len(first)))
    for row, block in enumerate(spectra["motion_block"].to_numpy()):
        own, segments = spectra["motion_power"].to_numpy()[row], spectra["motion_segments"].to_numpy()[row]
        matrix = hermitian(own, spectra["motion"].to_numpy()[row]).reshape(-1, 3, count, 3, count).swapaxes(2, 3)
        shared = np.minimum(segments[first], segments[second])
        both = np.minimum(weight[block][:, first], weight[block][:, second]) * (shared > 0) * own.any(axis=1)[:, None]
        cross += both[:, None] * (matrix[:, 1:, 0, first, second] - matrix[:, 1:, 0, second, first].conj()) / 2
        pairs += both * shared
        power += weight[block] * own[:, :count]
        singles += weight[block] * spectra["segments"].to_numpy()[block]
        (nn, ne), (en, ee) = matrix[:, 1:, 1:, first, second].real.transpose(1, 2, 0, 3)
        planar += both[:, None] * np.stack([nn + ee, nn - ee, ne + en], axis=1)
        density = ratio(own[:, count : 2 * count] + own[:, 2 * count :], segments.astype(np.float32))
        planar_power += both * shared * np.array([density[:, first], density[:, second]])
    amplitude = np.sqrt(ratio(power, singles))
    radial = ratio(cross, (pairs * amplitude[:, first] * amplitude[:, second])[:, None])
    planar = ratio(planar, np.sqrt(planar_power).prod(axis=0)[:, None])
    return {
        "radial": xr.Variable(("frequency", "horizontal", "pair"), radial.astype(np.complex64)),
        "planar": xr.Variable(("frequency", "product", "pair"), planar.astype(np.float32)),
        "radial_segments": xr.Variable(("frequency", "pair"), pairs.astype(np.float32)),
    }


def mean_coherency(spectra: xr.Dataset) -> np.ndarray:
    """The mean over the blocks, of shape (frequency, ZNE, sensor, ZNE, sensor). A sensor's horizontals share one
    amplitude, as their ratio is a direction of motion."""
    count = spectra.sizes["sensor"]
    if not spectra.sizes["motion_block"]:
        return np.zeros((0, 3, count, 3, count), np.complex64)
    first, second = np.triu_indices(3 * count, 1)
    cross, own = (np.zeros_like(spectra[name].to_numpy()[0]) for name in ("motion", "motion_power"))
    pairs, singles = np.zeros(cross.shape, np.float32), np.zeros(own.shape, np.float32)
    for power, motion in zip(spectra["motion_power"].to_numpy(), spectra["motion"].to_numpy(), strict=True):
        horizontal = power[:, count : 2 * count] + power[:, 2 * count :]
        amplitude = np.sqrt(np.hstack([power[:, :count], horizontal, horizontal]))
        both = amplitude[:, first] * amplitude[:, second]
        cross += ratio(motion, both)
        own += ratio(power, amplitude**2)
        pairs += both > 0
        singles += amplitude > 0
    return hermitian(ratio(own, singles), ratio(cross, pairs)).reshape(-1, 3, count, 3, count)
