"""Moment magnitudes and corner frequencies from the displacement spectra of S waves."""

import numpy as np
import pandas as pd

from seismake._core.findings import warn
from seismake.seismicity._magnitude.bands import BANDS_HZ
from seismake.seismicity._magnitude.brune import Spectra, log_stress_drop_pa, source_shape
from seismake.seismicity._magnitude.calibration import calibrate, without_outliers
from seismake.seismicity._magnitude.laws import MIN_DISTANCE_KM
from seismake.seismicity._magnitude.settings import MomentSettings
from seismake.seismicity._magnitude.source_fit import SourceFit, fit_sources
from seismake.seismicity._magnitude.stations import left_out
from seismake.seismicity._readings.table import Readings

#: A band is used where the S wave's amplitude is this many times the noise's.
_MIN_SNR = 3.0
#: A level and a slope need this many bands, which are two octaves.
_MIN_BANDS = 4
#: The crust's Vs, for a study without a model.
_CRUST_VS_KM_S = 3.5
#: The error of log10 moment that all stations share: from the density, the velocity and the mean radiation.
_SHARED_SIGMA = 0.06
#: Where the noise hides an event at most stations, it shows at those where it happens to be largest: by about this.
_SELECTION_SIGMA = 0.2
#: The error of a corner's log10 that comes from a source's not being Brune's.
_CORNER_SIGMA = 0.03
#: A larger error of Mw means that the spectra never level off, and that the value is the prior's on stress drop.
_MAX_SIGMA = 0.3
#: A corner is given if its log10 has a smaller error, so that its 90% limits lie within a factor of two.
_MAX_CORNER_SIGMA = 0.18
#: Standard errors from the middle to a 90% limit.
_TO_LIMIT = 1.645
#: The report shows the spectra of this many events, spread over the range of sizes.
_N_SHOWN = 3
_SPECTRA_COLUMNS = {"event_id": str, "station": str, "frequency_hz": float, "moment_n_m": float, "fitted_n_m": float}


def moment_magnitude(log_moment_n_m: np.ndarray) -> np.ndarray:
    """Mw in IASPEI's form.

    >>> round(float(moment_magnitude(np.array(18.1))), 2)
    6.0
    """
    return (log_moment_n_m - 9.1) / 1.5


def moment_magnitudes(
    rows: pd.DataFrame, readings: Readings, layers: pd.DataFrame | None, settings: MomentSettings
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The station magnitudes with those of Mw filled in; the events' sources by their ids; and a few fitted spectra."""
    clear = readings.signal > _MIN_SNR * readings.noise
    is_moment = rows["magnitude_type"] == "Mw"
    narrow = pd.Series(np.append(clear.sum(axis=1), 0)[rows["reading"]] < _MIN_BANDS, rows.index)
    hidden = narrow[is_moment & (rows["reason"] == "")].groupby(rows["event_id"]).mean()
    rows = left_out(rows, is_moment & narrow, "under two octaves stand out of the noise")
    own = rows[is_moment & (rows["reason"] == "")].sort_values("event_id", kind="stable")
    if own.empty:
        nothing = pd.DataFrame(columns=["magnitude", "sigma", "count"], dtype=float)
        return rows, nothing, pd.DataFrame(columns=list(_SPECTRA_COLUMNS)).astype(_SPECTRA_COLUMNS)
    spectra = _at_the_source(own, readings, clear, layers, settings)
    kept = without_outliers(spectra)
    rows = left_out(rows, rows.index.isin(own.index[~kept]), "its level is ten times off the other stations'")
    own, spectra = own[kept], spectra.take(kept)
    fit = fit_sources(spectra, calibrate(spectra))
    rows.loc[own.index, "magnitude"] = moment_magnitude(fit.log_moment[spectra.event] + fit.residual)
    rows.loc[own.index, "correction"] = -fit.site_level / 1.5
    ids = own["event_id"].unique()
    events = _sources(spectra, fit, hidden[ids].to_numpy()).set_axis(ids)
    unresolved = events["magnitude"].isna()
    rows = left_out(rows, is_moment & rows["event_id"].isin(events.index[unresolved]), "the spectra do not level off")
    rows["magnitude"] = rows["magnitude"].mask(is_moment & (rows["reason"] != ""))
    if unresolved.any():
        message = (
            f"{unresolved.sum()} of {len(events)} events with S spectra have no Mw: their spectra do not level off "
            "within the band that the sensors, the noise and the length of the records leave."
        )
        warn("moments_unresolved", message, level="note")
    return rows, events[~unresolved], _shown(own, spectra, fit, events)


def _at_the_source(
    rows: pd.DataFrame, readings: Readings, clear: np.ndarray, layers: pd.DataFrame | None, settings: MomentSettings
) -> Spectra:
    """The spectra as moments, M0 = 4π ρ β³ r Ω / (R F), still with the path's loss and the site's own response."""
    number = rows["reading"].to_numpy()
    table, bands = readings.table.iloc[number], clear[number].any(axis=0)
    signal, noise, clear = (each[number][:, bands] for each in (readings.signal, readings.noise, clear))
    frequency_hz, crust = BANDS_HZ[bands], _Crust(layers, settings.vs_km_s)
    source_km_s = crust.vs_km_s(table["depth_km"].to_numpy())
    sensor_km, ground_km = (
        table[name].fillna(0).to_numpy()[:, None] for name in ("sensor_depth_km", "ground_depth_km")
    )
    beyond = np.maximum(table["hypocentral_km"].to_numpy() / settings.crossover_km, 1)
    spreading_m = 1000 * np.maximum(table["hypocentral_km"].to_numpy(), MIN_DISTANCE_KM) / np.sqrt(beyond)
    scale = 4 * np.pi * settings.density_kg_m3 * (1000 * source_km_s) ** 3 * spreading_m / settings.radiation
    # Slower rock within a quarter of a wavelength amplifies (Joyner et al. 1981).
    impedance = source_km_s[:, None] / crust.mean_vs_km_s(sensor_km, 1 / (4 * frequency_hz))
    # The surface doubles the wave. At depth its echo comes late, and adds only its energy.
    echo_s = 2 * (crust.time_s(sensor_km) - crust.time_s(ground_km))
    surface = 2 + 2 * np.exp(-((2 * np.pi * frequency_hz * echo_s) ** 2) / 2)
    share = np.where(clear, noise / np.where(clear, signal, 1), 0).astype(float) ** 2
    power = np.where(clear, signal, 1).astype(float) ** 2 * (1 - share) / (impedance * surface)
    return Spectra(
        frequency_hz=frequency_hz,
        event=pd.factorize(rows["event_id"])[0],
        site=rows.groupby(["network", "station", "site"]).ngroup().to_numpy(),
        log_moment=np.where(clear, np.log10(scale[:, None] * np.sqrt(power)), np.nan),
        noise_share=share,
        travel_s=table["s_travel_s"].to_numpy(),
        log_beyond=np.log10(beyond),
        vs_km_s=source_km_s,
    )


class _Crust:
    """Vs against depth, with a top layer that reaches up as far as needed."""

    def __init__(self, layers: pd.DataFrame | None, vs_km_s: float | None) -> None:
        top_km, self._vs_km_s = np.zeros(1), np.array([vs_km_s or _CRUST_VS_KM_S])
        if layers is not None and vs_km_s is None:
            top_km, self._vs_km_s = (layers[name].to_numpy(float) / 1000 for name in ("top_m", "vs_m_s"))
        self._depths_km = np.r_[-1e4, top_km[1:], 1e4]
        self._times_s = np.r_[0, np.cumsum(np.diff(self._depths_km) / self._vs_km_s)]

    def vs_km_s(self, depth_km: np.ndarray) -> np.ndarray:
        return self._vs_km_s[np.searchsorted(self._depths_km, depth_km, side="right") - 1]

    def time_s(self, depth_km: np.ndarray) -> np.ndarray:
        return np.interp(depth_km, self._depths_km, self._times_s)

    def mean_vs_km_s(self, depth_km: np.ndarray, time_s: np.ndarray) -> np.ndarray:
        """Over as far down from a depth as a wave gets in a time."""
        return (np.interp(self.time_s(depth_km) + time_s, self._times_s, self._depths_km) - depth_km) / time_s


def _sources(spectra: Spectra, fit: SourceFit, hidden: np.ndarray) -> pd.DataFrame:
    """A row for each event, which is `hidden` in the noise at some share of its stations. What is left open is NaN."""
    sigma = np.sqrt(fit.moment_sigma**2 + _SHARED_SIGMA**2 + (_SELECTION_SIGMA * hidden**2) ** 2) / 1.5
    corner_sigma = np.hypot(fit.corner_sigma, _CORNER_SIGMA)
    log_moment = np.where(sigma <= _MAX_SIGMA, fit.log_moment, np.nan)
    log_corner = np.where(corner_sigma <= _MAX_CORNER_SIGMA, fit.log_corner, np.nan)
    logs = {
        "moment_n_m": log_moment,
        "corner_frequency_hz": log_corner,
        "corner_low_hz": log_corner - _TO_LIMIT * corner_sigma,
        "corner_high_hz": log_corner + _TO_LIMIT * corner_sigma,
        "stress_drop_mpa": log_stress_drop_pa(log_moment, log_corner, spectra.vs_km_s[spectra.first]) - 6,
    }
    rounded = {name: [float(f"{value:.3g}") for value in 10**values] for name, values in logs.items()}
    return pd.DataFrame(
        {"magnitude": moment_magnitude(log_moment), "sigma": sigma, "count": np.bincount(spectra.event)} | rounded
    )


def _shown(rows: pd.DataFrame, spectra: Spectra, fit: SourceFit, events: pd.DataFrame) -> pd.DataFrame:
    """Some events' spectra without path and site, and the source that was fitted to them, as a long table."""
    by_size = np.argsort(events["magnitude"].to_numpy(), kind="stable")[: events["magnitude"].count()]
    chosen = by_size[np.linspace(len(by_size) - 1, 0, _N_SHOWN).astype(int)] if len(by_size) else by_size
    record, band = np.nonzero(np.isin(spectra.event, chosen)[:, None] & np.isfinite(spectra.log_moment))
    event = spectra.event[record]
    fitted = fit.log_moment[event] + source_shape(spectra.frequency_hz[band], fit.log_corner[event])
    columns = {name: rows[name].to_numpy()[record] for name in ("event_id", "station")}
    columns |= {"frequency_hz": spectra.frequency_hz[band], "moment_n_m": 10 ** fit.corrected[record, band]}
    return pd.DataFrame(columns | {"fitted_n_m": 10**fitted}).astype(_SPECTRA_COLUMNS)
