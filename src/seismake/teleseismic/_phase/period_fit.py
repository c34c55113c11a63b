"""Fitting one period of one earthquake, and the reasons for rejecting it."""

from dataclasses import dataclass

import numpy as np

from seismake._stats.angles import wrap_rad
from seismake.teleseismic._events.settings import Quality
from seismake.teleseismic._phase.unwrapping import is_large, unwrap
from seismake.teleseismic._phase.wavefront import Network, Wavefront, fit_wavefront

# These texts are values in the result tables, so they keep their wording. "Sound" means usable, and ambiguous "whole
# cycles" are phases that cannot be unwrapped.
NEAR = "the source is within three wavelengths"
NO_ARRIVAL = "no group arrival within `group_velocity`"
UNRECORDED = "fewer than three sound stations recorded the group arrival"
WEAK = "the signal is weaker than `quality.min_snr`"
AMBIGUOUS = "whole cycles between the stations are ambiguous"
SCATTERED = "the phases do not fit one wavefront"
OFF_GREAT_CIRCLE = "the wave is too far off the great circle"
IMPLAUSIBLE = "the velocity is outside the plausible range"
IMPRECISE = "the path differences are too short for this wavelength"
DUPLICATE = "the same wave train as another event"


@dataclass(frozen=True, eq=False)
class Fit:
    """A wavefront, and for each station its unwrapped phase and the relative change of slowness per radian there."""

    wavefront: Wavefront
    phase_rad: np.ndarray
    influence: np.ndarray
    #: The rms residual that neither the wavefront nor smooth structure explains.
    roughness_rad: float


def noise_rad(snr: np.ndarray) -> np.ndarray:
    """The phase error that noise of unit rms envelope causes in a wave of amplitude `snr`."""
    return 1 / (np.sqrt(2) * snr)


def fit_phases(network: Network, phase_rad: np.ndarray, snr: np.ndarray, start: Wavefront) -> Fit:
    """Unwrap phases about a nearby wavefront, and fit them."""
    unwrapped, rough = unwrap(network, phase_rad, start)
    wavefront, influence = fit_wavefront(network, unwrapped, noise_rad(snr), start)
    roughness_rad = min(wavefront.scatter_rad, float(rough.std())) if is_large(network) else wavefront.scatter_rad
    return Fit(wavefront, unwrapped, influence, roughness_rad)


def rejection_reason(fit: Fit, network: Network, quality: Quality, plausible_km_s: tuple[float, float]) -> str:
    """Why a fit cannot be used; empty if it can."""
    wavefront = fit.wavefront
    if fit.roughness_rad > quality.max_scatter_rad:
        return SCATTERED
    if 100 * wavefront.relative_sigma > quality.max_event_sigma_percent:
        return IMPRECISE
    if abs(np.degrees(wrap_rad(wavefront.back_azimuth_rad - network.great_circle_rad))) > quality.max_deviation_deg:
        return OFF_GREAT_CIRCLE
    return "" if plausible_km_s[0] <= 1 / wavefront.slowness_s_km <= plausible_km_s[1] else IMPLAUSIBLE
