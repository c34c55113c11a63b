"""Hammer blows on flat layers, as the sum of their modes."""

from pathlib import Path

import numpy as np
from scipy import special

from seismake.earth._dispersion.modes import HORIZONTAL, PHASE, SLOWNESS, VERTICAL, surface_modes
from seismake.earth._model import LayeredModel
from seismake.simulate._seg2 import write_seg2

#: The recorder starts so long before the blow.
LEAD_S = 0.1
#: A sledgehammer on soil has most of its power near this frequency, and none beyond four times it.
_CENTRE_HZ = 22.0
#: The natural frequency of the geophones.
_GEOPHONE_HZ = 4.5
#: The damping ratio of soil at small strains.
_DAMPING = 0.02


def blow(
    model: LayeredModel, offset_m: np.ndarray, rate_hz: float, length_s: float = 1.5, love: bool = False
) -> np.ndarray:
    """Ground velocity by receiver and sample, up to 1: vertical, or transverse from a transverse blow."""
    count = round(length_s * rate_hz)
    frequency_hz = np.fft.rfftfreq(count, 1 / rate_hz)[1:].astype(float)
    frequency_hz = frequency_hz[frequency_hz < 4 * _CENTRE_HZ]
    modes = surface_modes(np.array([model.columns]), frequency_hz, love)[0][..., None]
    omega = 2 * np.pi * frequency_hz[:, None, None]
    wavenumber = omega / modes[:, :, PHASE].clip(1)
    waves = special.hankel2(0, wavenumber * offset_m) * np.exp(-_DAMPING * omega * modes[:, :, SLOWNESS] * offset_m)
    response = (modes[:, :, HORIZONTAL if love else VERTICAL] * wavenumber * waves).sum(axis=1)
    pulse = np.exp(-0.5 * (frequency_hz / _CENTRE_HZ) ** 2 - 2j * np.pi * frequency_hz * LEAD_S)
    pulse *= frequency_hz**3 / (frequency_hz**2 + _GEOPHONE_HZ**2)
    samples = np.fft.irfft(np.pad(response.T * pulse, ((0, 0), (1, 0))), count)
    return samples / abs(samples).max()


def write_blow(path: Path, samples: np.ndarray, rate_hz: float, source_m: float, receiver_m: np.ndarray) -> None:
    """As SEG-2, with the geometry in the headers."""
    common = {"SAMPLE_INTERVAL": 1 / rate_hz, "DELAY": -LEAD_S, "SOURCE_LOCATION": source_m}
    own = [common | {"CHANNEL_NUMBER": n, "RECEIVER_LOCATION": x_m} for n, x_m in enumerate(receiver_m, 1)]
    write_seg2(path, samples, {"UNITS": "METERS"}, own)
