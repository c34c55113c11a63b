"""Ambient noise on an array: random plane surface waves from many directions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

Curve = Callable[[np.ndarray], np.ndarray]

#: Few, so that a short record has a few directions and a long one all of them.
_WAVES_PER_BIN = 3
#: The mix of directions is drawn anew for each segment of this many samples, as sources come and go.
_SEGMENT_SAMPLES = 4096


@dataclass(frozen=True)
class Mode:
    """A surface wave. `amplitude` is the vertical one, or a Love wave's horizontal one; both curves take Hz.

    Back-azimuths follow a von Mises law: `concentration` 0 is all sides alike, and 50 a beam 8 degrees wide.
    """

    velocity_m_s: Curve
    amplitude: Curve = np.ones_like
    ellipticity: Curve = np.zeros_like
    love: bool = False
    back_azimuth_deg: float = 315.0
    concentration: float = 0.0


def noise_field(
    position_m: np.ndarray,
    modes: Sequence[Mode],
    rate_hz: float,
    duration_s: float,
    rng: np.random.Generator,
    incoherent: float = 0.1,
) -> np.ndarray:
    """Motion of shape (sensor, [up, north, east], sample), with each channel's own noise at `incoherent` times the
    waves' amplitude."""
    count, hop = round(duration_s * rate_hz), _SEGMENT_SAMPLES // 2
    frequency_hz = np.fft.rfftfreq(_SEGMENT_SAMPLES, 1 / rate_hz)[1:]
    curves = [(mode, mode.velocity_m_s(frequency_hz), mode.ellipticity(frequency_hz)) for mode in modes]
    amplitudes = [np.where(np.isfinite(velocity), mode.amplitude(frequency_hz), 0) for mode, velocity, _ in curves]
    own_level = incoherent * np.sqrt(np.sum(np.square(amplitudes), axis=0))
    # Sine tapers that overlap by half keep the power steady.
    taper = np.sin(np.pi * (np.arange(_SEGMENT_SAMPLES) + 0.5) / _SEGMENT_SAMPLES)
    motion = np.zeros((len(position_m), 3, count + 3 * hop))
    for start in range(0, count + hop, hop):
        spectra = own_level * _gaussian(rng, (len(position_m), 3, len(frequency_hz)))
        for (mode, velocity_m_s, ellipticity), amplitude in zip(curves, amplitudes, strict=True):
            wavenumber = 2 * np.pi * frequency_hz / np.nan_to_num(velocity_m_s, nan=1.0)
            spectra += amplitude * _plane_waves(position_m, mode, wavenumber, ellipticity, rng)
        segment = np.fft.irfft(np.pad(spectra, ((0, 0), (0, 0), (1, 0))), norm="ortho")
        motion[..., start : start + _SEGMENT_SAMPLES] += segment * taper
    return motion[..., hop : hop + count]


def _plane_waves(
    position_m: np.ndarray, mode: Mode, wavenumber: np.ndarray, ellipticity: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    shape = (_WAVES_PER_BIN, len(wavenumber))
    sources_rad = rng.vonmises(np.radians(mode.back_azimuth_deg), mode.concentration, 4 * _WAVES_PER_BIN)
    heading_rad = rng.choice(sources_rad, shape) + np.pi
    east, north = np.sin(heading_rad), np.cos(heading_rad)
    phase = (wavenumber * (position_m[:, 0, None, None] * east + position_m[:, 1, None, None] * north)).astype("f4")
    waves = (np.cos(phase) - 1j * np.sin(phase)) * _gaussian(rng, shape) / np.sqrt(_WAVES_PER_BIN)
    radial = 1j * ellipticity
    parts = [0 * east, east, -north] if mode.love else [np.ones(shape), radial * north, radial * east]
    return np.einsum("swf,cwf->scf", waves, np.array(parts))


def _gaussian(rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def ring_m(radius_m: float, count: int = 3, turn_deg: float = 0.0) -> np.ndarray:
    """East and north of sensors evenly spaced on a circle about the origin."""
    azimuth_rad = np.radians(turn_deg) + 2 * np.pi * np.arange(count) / count
    return radius_m * np.column_stack([np.sin(azimuth_rad), np.cos(azimuth_rad)])
