"""How the best model fits each array's coherency on each component, the shots' ridges, and the H/V curve."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from seismake._surface_waves.coherency import coherencies_of
from seismake._surface_waves.shot_peaks import shot_peaks_of
from seismake.earth._model import Floats

#: If even the best model misses the velocities by this share (RMS), no number of the ensemble describes the ground.
MAX_RELATIVE_MISFIT = 0.15
#: A series is not fitted if its typical residual is this many of its errors, which chance makes 0.67.
_MAX_RESIDUAL = 2.0
#: Nor is it if the coherency's shape is typically missed by this many errors. Real arrays on flat ground have 0.5 to 1.
_MAX_SHAPE_MISFIT = 2.0


class Series(NamedTuple):
    """Residuals against frequency, as shares of the velocity or of H/V. `component` is empty for H/V."""

    name: str
    component: str
    frequency_hz: Floats
    residual: Floats
    error: Floats
    #: The factor that the inversion put on the errors.
    scale: float
    #: The typical miss of the coherency's shape, in errors.
    shape_misfit: float = 0.0

    @property
    def failure(self) -> str | None:
        """What is wrong with the fit, to follow the series' name; None if nothing is."""
        if np.median(abs(self.residual) / self.error) > _MAX_RESIDUAL:
            return f"is typically missed by {np.expm1(np.median(abs(self.residual))):.0%}"
        if self.shape_misfit > _MAX_SHAPE_MISFIT:
            return f"departs from that of any blend of the modes by {self.shape_misfit:.1f} errors"
        return None

    @property
    def far_off(self) -> bool:
        """Whether the models say nothing of the ground that gave this series."""
        return bool(np.median(abs(self.residual)) > MAX_RELATIVE_MISFIT or self.shape_misfit > 2 * _MAX_SHAPE_MISFIT)


def fitted_series(ensemble: xr.Dataset) -> list[Series]:
    """None, if only curves of stated modes were inverted."""
    if "band_shift" not in ensemble:
        return []
    best, bands, series = ensemble.isel(draw=ensemble.attrs["best_draw"]), coherencies_of(ensemble), []
    several = len({band.array for band in bands}) > 1
    for array, component in dict.fromkeys((band.array, band.component) for band in bands):
        own = best.isel(band=[(band.array, band.component) == (array, component) for band in bands])
        names = ("band_shift_sigma", "band_error", "coherency_long_wave_error", "coherency_direction_error")
        errors = [own[name].to_numpy() for name in names if name in own]
        series.append(
            Series(
                f"{component} coherency" + f" of {array}" * several,
                component,
                own["coherency_frequency_hz"].to_numpy(),
                own["band_shift"].to_numpy().astype(float),
                np.linalg.norm(errors, axis=0),
                float(ensemble[f"{component}_scale"].median()),
                float(own["band_misfit"].median()),
            )
        )
    for (name, wave), peaks in shot_peaks_of(ensemble).groupby(["array", "wave"]):
        own = best.isel(shot_peak=peaks.index.to_numpy())
        series.append(
            Series(
                f"{wave.title()} ridge of the {name}",
                "vertical" if wave == "rayleigh" else "horizontal",
                peaks["frequency_hz"].to_numpy(),
                np.nan_to_num(np.log((own["shot_velocity_m_s"] / own["predicted_shot_m_s"]).to_numpy()), nan=1.0),
                np.hypot(peaks["error"].to_numpy(), own["shot_shared_error"].to_numpy()),
                float(ensemble["shot_scale"].median()),
            )
        )
    if ensemble.sizes["hv_point"]:
        residual = np.log((best["hv"] / best["predicted_hv"]).to_numpy())
        # The level of H/V depends on the sources, and is not fitted.
        level, scale = np.median(residual), float(ensemble["hv_scale"].median())
        series.append(
            Series("H/V curve", "", best["hv_hz"].to_numpy(), residual - level, best["hv_error"].values, scale)
        )
    return series
