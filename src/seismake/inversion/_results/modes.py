"""The modes of some of an ensemble's models with their shares of the motion, and the targets that these explain."""

import numpy as np
import xarray as xr

from seismake._surface_waves.coherency import COMPONENTS, coherency_variables
from seismake._surface_waves.shot_peaks import shot_peak_variables
from seismake.earth._dispersion.modes import HORIZONTAL, MODES, PHASE, SLOWNESS, VERTICAL, surface_modes
from seismake.earth._dispersion.powers import Sources, excited_modes
from seismake.inversion._sampler.targets import Targets
from seismake.inversion._sampler.wavefield import VELOCITY_ERROR, hv_errors, shot_errors
from seismake.signal._spectral.frequency_grid import STEPS_PER_OCTAVE, grid_hz

#: So many models tell a mode's probability to about a twentieth.
_SAMPLES = 100


def describe_modes(ensemble: xr.Dataset, targets: Targets) -> xr.Dataset:
    """`mode_m_s` and `mode_share` on the frequency grid, an octave beyond the targets each way; and those targets.

    A mode that does not exist has a velocity of NaN and a share of 0. Each component's shares add up to 1.
    """
    some = ensemble.isel(draw=np.linspace(0, ensemble.sizes["draw"] - 1, _SAMPLES).astype(int))
    least, most = (round(STEPS_PER_OCTAVE * np.log2(ensemble.attrs[key])) for key in ("lowest_hz", "highest_hz"))
    frequency_hz = grid_hz(np.arange(least - STEPS_PER_OCTAVE, most + STEPS_PER_OCTAVE + 1))
    top_m, *columns = (some[name].to_numpy() for name in ("top_m", "vp_m_s", "vs_m_s", "density_kg_m3"))
    models = np.stack([np.diff(top_m, append=top_m[:, -1:]), *columns], axis=1)
    sources = map(Sources, *(some[name].to_numpy() for name in Sources._fields))
    found = [excited_modes(layers, frequency_hz, own) for layers, own in zip(models, sources, strict=True)]
    velocity_m_s, power = map(np.array, zip(*found, strict=True))
    share = power / power.sum(axis=(2, 3), keepdims=True).clip(1e-300)
    dimensions = ("sample", "mode_hz", "mode_wave", "mode_number")
    hv_hz, hv = (targets.hv[name].to_numpy(float) for name in ("frequency_hz", "hv"))
    variables = {
        "mode_m_s": (dimensions, velocity_m_s.astype(np.float32)),
        "mode_share": ((*dimensions, "component"), share.astype(np.float32)),
        "band_error": ("band", [VELOCITY_ERROR[band.component] for band in targets.coherencies]),
        "hv_hz": ("hv_point", hv_hz),
        "hv": ("hv_point", hv),
        "hv_error": ("hv_point", hv_errors(hv_hz, hv)),
    }
    if len(targets.shots):
        variables |= shot_peak_variables(targets.shots) | {
            "shot_shared_error": ("shot_peak", shot_errors(targets.shots)),
            "blow_share": (dimensions, _blow_shares(models, frequency_hz, some["shot_damping"].to_numpy(), targets)),
        }
    coordinates = {"mode_hz": frequency_hz, "mode_wave": ["rayleigh", "love"], "component": list(COMPONENTS)}
    return xr.Dataset(variables | coherency_variables(targets.coherencies), coordinates | {"mode_number": range(MODES)})


def _blow_shares(models: np.ndarray, frequency_hz: np.ndarray, damping: np.ndarray, targets: Targets) -> np.ndarray:
    """Each mode's share of its wave's power from a blow, at the shots' mean offset: by model, frequency, wave, mode."""
    loss = 4 * np.pi * frequency_hz[:, None] * damping[:, None, None] * targets.shots["offset_m"].mean()
    shares = []
    for love, residue in ((False, VERTICAL), (True, HORIZONTAL)):
        modes = surface_modes(models, frequency_hz, love)
        power = modes[..., residue] ** 2 * np.exp(-loss * modes[..., SLOWNESS]) / modes[..., PHASE].clip(1)
        shares.append(power / power.sum(axis=-1, keepdims=True).clip(1e-300))
    return np.stack(shares, axis=2).astype(np.float32)
