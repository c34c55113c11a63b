"""What the inversion of a site is given to fit."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from seismake._surface_waves.coherency import Coherency, coherency_variables
from seismake._surface_waves.shot_peaks import shot_peak_variables, shot_peaks_frame
from seismake.earth._waves import ANY_MODE
from seismake.hv._site import peak_table, site_peak
from seismake.microtremor._curves import ridge_curves
from seismake.microtremor._shots.line import METHOD
from seismake.microtremor._shots.picks import SAME_PEAK
from seismake.microtremor._step_settings import Band, DispersionSettings, Frequencies
from seismake.signal._spectral.frequency_grid import STEP

#: A band of coherency with fewer frequencies than this fixes no layer over a half-space.
_MIN_FREQUENCIES = 3
#: A band of coherency is the mean of three steps of the frequency grid.
_MAX_STEPS_APART = 1.5
#: The wave whose entries under `bands` overrule each component's coherency.
_WAVE = {"vertical": "rayleigh", "horizontal": "love"}
_COLUMNS = {"wave": str, "mode": int, "frequency_hz": float, "velocity_m_s": float, "sigma_m_s": float}
_COLUMNS |= {"direction_error": float}


def site_targets(
    coherencies: Sequence[Coherency],
    picks: pd.DataFrame,
    given: pd.DataFrame | None,
    hv: xr.Dataset | None,
    settings: DispersionSettings,
    bands: Sequence[Band] = (),
    frequencies: Frequencies | None = None,
    shots: pd.DataFrame | None = None,
) -> xr.Dataset:
    """The product `targets.nc`: the arrays' coherency, the peaks of `shots`, the site's H/V, and points of curves.

    The points are the given ones, and those whose mode `bands` states, which stand in for the coherency there. Lines,
    and records too noisy for a coherency to be fitted, give their picks instead, with the modes left open.
    """
    wanted = frequencies or Frequencies()
    curves = ridge_curves(picks, settings, bands)
    kept = [each for each in coherencies if _within(wanted, each.frequency_hz) and not _overruled(each, bands, curves)]
    if len({each.frequency_hz for each in kept}) < _MIN_FREQUENCIES:
        kept = []
    peaks = shot_peaks_frame() if shots is None else _kept_peaks(shots, curves[curves["stated"]], bands, wanted)
    unfitted = picks[picks["method"] != METHOD] if len(peaks) else picks
    if kept:
        fitted = {each.array for each in coherencies}
        unfitted = unfitted[(unfitted["direction_error"] > 0) & ~unfitted["array"].isin(fitted)]
    of_noise = ridge_curves(unfitted, settings, bands)
    curves = pd.concat([curves[curves["stated"]], of_noise[~of_noise["stated"]]], ignore_index=True)
    curves = curves[(curves["reason"] == "") & _within(wanted, curves["frequency_hz"])]
    curves = curves.assign(
        sigma_m_s=curves["error"] * curves["velocity_m_s"], mode=curves["mode"].where(curves["stated"], ANY_MODE)
    )
    tables = [curves, *([] if given is None else [given.assign(direction_error=0.0)])]
    points = pd.concat([table[list(_COLUMNS)].astype(_COLUMNS) for table in tables])
    columns = {name: ("point", points[name].to_numpy().astype(kind)) for name, kind in _COLUMNS.items()}
    targets = xr.Dataset(columns | coherency_variables(kept) | shot_peak_variables(peaks))
    return targets if hv is None else targets.merge(_site_hv(hv)).assign_attrs(clear_peak(hv))


def clear_peak(hv: xr.Dataset) -> dict[str, float]:
    """The attributes that tell of the site's H/V peak, if it is clear."""
    site = site_peak(peak_table(hv))
    return {name: site[name] for name in ("hv_f0_hz", "hv_f0_sigma_hz") if site["hv_clear"]}


def _within(limits: Band | Frequencies, frequency_hz: float | pd.Series) -> bool | pd.Series:
    return ((limits.min_hz or 0) <= frequency_hz) & (frequency_hz <= (limits.max_hz or np.inf))


def _overruled(coherency: Coherency, bands: Sequence[Band], curves: pd.DataFrame) -> bool:
    """Whether an entry speaks of the slowest ridge at this frequency, which is what the coherency mostly shows."""
    wave = _WAVE[coherency.component]
    own = (band for band in bands if (band.wave, band.mode, band.is_box) == (wave, 0, False))
    boxed_hz = curves.loc[curves["boxed"] & (curves["wave"] == wave), "frequency_hz"]
    boxed = np.isclose(np.log(boxed_hz / coherency.frequency_hz), 0, atol=_MAX_STEPS_APART * STEP).any()
    return bool(boxed) or any(_within(band, coherency.frequency_hz) for band in own)


def _kept_peaks(peaks: pd.DataFrame, stated: pd.DataFrame, bands: Sequence[Band], wanted: Frequencies) -> pd.DataFrame:
    """The shots' peaks, but for those at points that `bands` names, and within what it trims."""
    kept = pd.Series(_within(wanted, peaks["frequency_hz"]))
    for point in stated.to_dict("records"):
        same = (peaks["wave"] == point["wave"]) & np.isclose(peaks["frequency_hz"], point["frequency_hz"])
        kept &= ~same | (abs(np.log(peaks["velocity_m_s"] / point["velocity_m_s"])) > SAME_PEAK)
    for band in (band for band in bands if band.mode == 0 and not band.use):
        inside = _within(band, peaks["frequency_hz"]) & (peaks["wave"] == band.wave)
        kept &= ~(inside & peaks["velocity_m_s"].between(band.min_m_s or 0, band.max_m_s or np.inf))
    return peaks[kept]


def _site_hv(hv: xr.Dataset) -> xr.Dataset:
    """The median of the stations' curves, but for what `hv.trim_hz` takes out."""
    hv = hv.isel(frequency_hz=~hv["trimmed"].to_numpy())
    median = pd.DataFrame(hv["hv"].to_numpy(), columns=hv["frequency_hz"].to_numpy()).median().dropna()
    return xr.Dataset({"hv_hz": ("hv_point", median.index.to_numpy(float)), "hv": ("hv_point", median.to_numpy(float))})
