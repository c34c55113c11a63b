"""The targets that depend on the modes' shares of the motion, as the compiled sampler takes them."""

import numpy as np
import pandas as pd

from seismake._surface_waves.coherency import COMPONENTS
from seismake._surface_waves.shot_peaks import NEAR_FIELD_ERROR
from seismake.earth._model import Floats
from seismake.inversion._sampler import state as at
from seismake.inversion._sampler.curve import wavelengths_m
from seismake.inversion._sampler.state import Wavefield
from seismake.inversion._sampler.targets import Targets
from seismake.inversion._sampler.whitening import whiten

#: Uneven ground and near sources shift the velocities that an array sees, by about this share on each component.
VELOCITY_ERROR = {"vertical": 0.015, "horizontal": 0.03}
#: The same for a line of shots.
_SHOT_ERROR = 0.01
#: That shift is alike at frequencies within this much of ln f.
_VELOCITY_LENGTH = 0.5
#: The sources' directions, and so the error that they give pairs recorded in turn, are alike within this much of ln f.
_DIRECTION_LENGTH = 3.0
#: Above its peak, H/V departs from the modes' by about this much in its logarithm.
HV_ERROR = 0.15
#: At and below a peak it departs this many times as much, as the vertical motion there is mostly body waves.
_HV_PEAK_FACTOR = 2.5
#: That holds for a peak of at least this height (SESAME 2004), and up to this many times its frequency.
_MIN_HV_PEAK = 2.0
_HV_PEAK_REACH = 1.25
#: Those departures are alike within this much of ln f.
_HV_LENGTH = 0.35
#: Twice a damping ratio of 2%, at sources about one longest wavelength away.
_DAMPING_WAVELENGTHS = 0.04
#: Each unknown of the noise has a normal prior on its logarithm: its median, sigma, least and greatest value.
_UNKNOWNS = {
    at.DAMPING: (1.0, 1.0, 0.02, 12.0),
    at.SHEAR_SHARE: (0.7, 0.7, 0.1, 5.0),
    at.DOMINANCE: (1.2, 0.6, 0.6, 6.0),
    at.SHARE_VARIANCE: (0.08, 0.8, 0.03, 0.6),
    at.BODY_SHARE: (0.02, 1.2, 0.001, 0.2),
    at.VERTICAL_SCALE: (1.0, 0.8, 1.0, 12.0),
    at.HORIZONTAL_SCALE: (1.0, 0.8, 1.0, 12.0),
    at.HV_SCALE: (1.0, 0.6, 0.8, 6.0),
    at.VERTICAL_SCATTERING: (0.01, 1.2, 0.001, 0.1),
    at.HORIZONTAL_SCATTERING: (0.01, 1.2, 0.001, 0.1),
    at.SHOT_DAMPING: (0.025, 0.6, 0.005, 0.12),
    at.SHOT_SCALE: (1.0, 0.8, 1.0, 12.0),
}


def make_wavefield(targets: Targets) -> Wavefield:
    """Without such targets, all its tables are empty."""
    points, bands, hv = targets.points, targets.coherencies, targets.hv
    open_points = points[points["mode"] < 0]
    love_hz = [each.frequency_hz for each in bands if each.component == "horizontal"]
    love_hz += [*hv["frequency_hz"], *open_points.loc[open_points["wave"] == "love", "frequency_hz"]]
    shots = targets.shots
    keys = dict.fromkeys(map(_key, [*love_hz, *shots.loc[shots["wave"] == "love", "frequency_hz"]]))
    love_count = len(keys)
    keys |= dict.fromkeys(map(_key, [*(each.frequency_hz for each in bands), *open_points["frequency_hz"]]))
    keys |= dict.fromkeys(map(_key, shots["frequency_hz"]))
    index = {key: number for number, key in enumerate(keys)}

    whitened = [whiten(each) for each in bands]
    rows = np.zeros((len(bands), at.BAND_SIZE))
    for row, before, band, white in zip(rows, [None, *bands], bands, whitened, strict=False):
        row[[at.FREQUENCY, at.COMPONENT]] = index[_key(band.frequency_hz)], COMPONENTS.index(band.component)
        error, shared = VELOCITY_ERROR[band.component], np.hypot(band.long_wave_error, band.direction_error)
        row[[at.ERROR, at.LONG_WAVE_ERROR]] = error, shared
        row[[at.MIN_LOG_VELOCITY, at.FREEDOM]] = white.min_log_m_s, white.rank
        row[[at.COHERENT, at.COHERENT_SIGMA]] = band.coherent, band.coherent_sigma
        if before and (before.array, before.component) == (band.array, band.component):
            lasting = band.direction_error**2 / (error**2 + shared**2)
            decay = lasting / _DIRECTION_LENGTH + (1 - lasting) / _VELOCITY_LENGTH
            row[at.KEPT] = (before.frequency_hz / band.frequency_hz) ** decay

    unknowns = np.array([_UNKNOWNS[name] for name in range(at.UNKNOWNS)])
    unknowns[:, [0, 2, 3]] = np.log(unknowns[:, [0, 2, 3]])
    unknowns[at.DAMPING, [0, 2, 3]] += np.log(_DAMPING_WAVELENGTHS * wavelengths_m(targets.span)[1])
    peak_rows = _shot_rows(shots, [index[_key(each)] for each in shots["frequency_hz"]])
    around_m_s = np.zeros((2, len(index) * bool(len(shots))))
    places = tuple(peak_rows[:, [at.COMPONENT, at.FREQUENCY]].T.astype(int))
    np.maximum.at(around_m_s, places, shots["velocity_m_s"].to_numpy())
    return Wavefield(
        omega=2 * np.pi * np.array(list(index), float),
        love_count=love_count,
        bands=rows,
        observed=np.reshape([white.observed for white in whitened], (-1, at.RANK)),
        fading=np.reshape([white.fading for white in whitened], (-1, at.RANK)),
        tables=np.reshape([white.table for white in whitened], (-1, 2, at.NODES, at.RANK)),
        hv=_hv_rows(targets, [index[_key(each)] for each in hv["frequency_hz"]]),
        shots=peak_rows,
        around_m_s=around_m_s,
        point_frequency=np.array([index.get(_key(each), -1) for each in points["frequency_hz"]], np.int64),
        unknowns=unknowns[: (at.UNKNOWNS if len(shots) else at.SHOT_DAMPING) * targets.modal],
    )


def hv_errors(frequency_hz: Floats, hv: Floats) -> Floats:
    """The error of ln(H/V) at each point of a curve."""
    peak_hz = frequency_hz[hv.argmax()] if hv.max(initial=0) >= _MIN_HV_PEAK else 0.0
    return HV_ERROR * np.where(frequency_hz < _HV_PEAK_REACH * peak_hz, _HV_PEAK_FACTOR, 1)


def shot_errors(peaks: pd.DataFrame) -> Floats:
    """The error of ln(velocity) that each of the shots' peaks shares with its neighbours."""
    wavelength_m = peaks["velocity_m_s"] / peaks["frequency_hz"]
    return np.hypot(_SHOT_ERROR, NEAR_FIELD_ERROR * (wavelength_m / peaks["offset_m"]) ** 2).to_numpy()


def _shot_rows(peaks: pd.DataFrame, indices: list[int]) -> Floats:
    frequency_hz, rows = peaks["frequency_hz"].to_numpy(), np.zeros((len(peaks), at.PEAK_SIZE))
    rows[:, at.FREQUENCY], rows[:, at.COMPONENT] = indices, peaks["wave"] == "love"
    rows[:, at.ERROR], rows[:, at.PEAK_RAD_M] = shot_errors(peaks), 2 * np.pi * frequency_hz / peaks["velocity_m_s"]
    rows[:, [at.PEAK_ERROR, at.OFFSET_M, at.HALF_LENGTH_M]] = peaks[["error", "offset_m", "half_length_m"]]
    rows[:, at.PEAK_SHARE] = 1 / peaks.groupby(["wave", "frequency_hz"])["error"].transform("size")
    rows[1:, at.KEPT] = (frequency_hz[:-1] / frequency_hz[1:]) ** (1 / _VELOCITY_LENGTH)
    rows[1:, at.KEPT] *= np.diff(rows[:, at.COMPONENT]) == 0
    return rows


def _key(frequency_hz: float) -> float:
    """Frequencies that differ by rounding alone share their modes."""
    return float(f"{frequency_hz:.9g}")


def _hv_rows(targets: Targets, indices: list[int]) -> Floats:
    frequency_hz, hv = (targets.hv[name].to_numpy() for name in ("frequency_hz", "hv"))
    rows = np.zeros((len(hv), at.BAND_SIZE))
    rows[:, at.FREQUENCY], rows[:, at.LOG_HV], rows[:, at.ERROR] = indices, np.log(hv), hv_errors(frequency_hz, hv)
    rows[1:, at.KEPT] = (frequency_hz[:-1] / frequency_hz[1:]) ** (1 / _HV_LENGTH)
    return rows
