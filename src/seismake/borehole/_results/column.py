"""The damping of a logged column, from its SH response and the spectral ratio of the records."""

import math
from dataclasses import dataclass

import numpy as np

from seismake.borehole._transfer.spectra import FREQUENCY_GRID_HZ, STEPS_PER_OCTAVE
from seismake.earth._model import LayeredModel
from seismake.earth._sh import sh_response
from seismake.signal._spectral.frequency_grid import grid_hz
from seismake.signal._spectral.smoothing import konno_ohmachi_weights, smooth

#: The damping ratios that are tried, 12% apart, from that of rock to that of strongly strained soil.
_DAMPINGS = np.geomspace(0.002, 0.3, 45)
#: A log seldom puts the resonances where the records do, and that would pass for damping; so Vs is scaled too, by up to
#: half an octave either way.
_SCALE_STEPS = np.arange(-64, 65)
#: The log's response is computed on a finer grid, since lightly damped peaks are narrow until they are smoothed.
_FINE_PER_OCTAVE = 4 * STEPS_PER_OCTAVE
#: The fit begins at this multiple of the quarter-wavelength frequency. Below it, damping hardly changes the ratio.
_MIN_MULTIPLE = 0.5
#: It ends at this one, after three modes. Higher ones depend on thin layers.
_MAX_MULTIPLE = 6.5
#: Chi-squared rises by this much at the 5th and 95th percentiles.
_CHI_SQUARED_RISE = 2.71


@dataclass(frozen=True, eq=False)
class ColumnFit:
    """The damping ratio with its 5th and 95th percentiles, the factor on the log's Vs, and the RMS misfit in log.

    `as_logged` and `fitted` are the smoothed responses on the frequency grid with that damping, without and with the
    factor.
    """

    damping: float
    low: float
    high: float
    velocity_scale: float
    misfit: float
    as_logged: np.ndarray
    fitted: np.ndarray


def fit_column(
    log: LayeredModel, ratio: np.ndarray, top_m: float, depth_m: float, smoothing: float
) -> ColumnFit | None:
    """The uniform damping with which the log best gives a spectral ratio; None if its band misses the resonances."""
    multiple = 4 * log.delay_s(depth_m) * FREQUENCY_GRID_HZ
    used = np.isfinite(ratio) & (multiple > _MIN_MULTIPLE) & (multiple < _MAX_MULTIPLE)
    if not (used & (multiple < 0.9)).any() or not (used & (multiple > 1.3)).any():
        return None
    # Scaling Vs shifts the response along log frequency, so one response serves all scales.
    fine = np.arange(-5 * _FINE_PER_OCTAVE, 10 * _FINE_PER_OCTAVE + 1)
    responses = _smoothed_responses(log, grid_hz(fine, _FINE_PER_OCTAVE), top_m, depth_m, smoothing)
    on_grid = np.rint(np.log2(FREQUENCY_GRID_HZ) * _FINE_PER_OCTAVE).astype(int) - fine[0]
    residual = np.log(responses[:, on_grid[used] - _SCALE_STEPS[:, None]] / ratio[used])
    misfit = (residual**2).mean(axis=-1)
    best, shift = np.unravel_index(misfit.argmin(), misfit.shape)
    # Residuals of neighbouring frequencies go together, so they count by their runs of one sign.
    independent = max(int(np.count_nonzero(np.diff(np.sign(residual[best, shift])))), 3)
    allowed = np.flatnonzero(misfit.min(axis=1) <= misfit.min() * (1 + _CHI_SQUARED_RISE / independent))
    return ColumnFit(
        float(_DAMPINGS[best]),
        float(_DAMPINGS[allowed[0] - 1]) if allowed[0] else 0.0,
        float(_DAMPINGS[min(allowed[-1] + 1, len(_DAMPINGS) - 1)]),
        float(2 ** (_SCALE_STEPS[shift] / _FINE_PER_OCTAVE)),
        math.sqrt(misfit.min()),
        responses[best, on_grid],
        responses[best, on_grid - _SCALE_STEPS[shift]],
    )


def _smoothed_responses(
    log: LayeredModel, frequency_hz: np.ndarray, top_m: float, depth_m: float, smoothing: float
) -> np.ndarray:
    """For each damping, the ratio of the two sensors' smoothed amplitudes under a flat spectrum from below."""
    weights = konno_ohmachi_weights(frequency_hz, frequency_hz, smoothing)
    rows = []
    for damping in _DAMPINGS:
        with np.errstate(all="ignore"):
            surface = abs(sh_response(log, frequency_hz, None, damping))
            top, deep = (surface / abs(sh_response(log, frequency_hz, z_m, damping)) for z_m in (top_m, depth_m))
            rows.append(np.divide(*smooth(np.array([top, deep]), weights)))
    return np.array(rows)
