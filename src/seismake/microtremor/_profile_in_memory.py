"""One array's records, or shots, to an ensemble of profiles in one call, by the pipeline's steps."""

from collections.abc import Sequence

import pandas as pd
import xarray as xr

from seismake.hv._ratio import hv_day
from seismake.hv._site import stack_hv
from seismake.inversion._results.ensemble import join_chains
from seismake.inversion._sampler.chain import run_chain
from seismake.inversion._sampler.targets import targets_of
from seismake.inversion._settings import InversionSettings
from seismake.microtremor._curves import dispersion_curves
from seismake.microtremor._in_memory import Positions, cut_windows, measure_array
from seismake.microtremor._settings import MicrotremorStudy
from seismake.microtremor._shots.measure import pick_gathers
from seismake.microtremor._spac.bands import coherency_bands
from seismake.microtremor._targets import site_targets
from seismake.signal._records.record import Record


def array_targets(
    records: Sequence[Record], positions_m: Positions, study: MicrotremorStudy
) -> tuple[xr.Dataset, pd.DataFrame]:
    """The content of `targets.nc`, and the dispersion picks."""
    found, day = measure_array(records, positions_m, study), hv_day(cut_windows(records, positions_m, study), study.hv)
    hv = stack_hv([("array", day)], study.hv) if day.sizes else None
    coherencies = coherency_bands(found.stack, "array", study.spac)
    return site_targets(coherencies, found.picks, None, hv, study.curves, study.bands, study.frequencies), found.picks


def invert_array(
    records: Sequence[Record], positions_m: Positions, study: MicrotremorStudy
) -> tuple[xr.Dataset, pd.DataFrame]:
    """The ensemble, and the dispersion curves with the modes that it names."""
    return _invert(*array_targets(records, positions_m, study), study)


def invert_shots(
    gathers: Sequence[xr.Dataset], study: MicrotremorStudy, array: tuple[xr.Dataset, pd.DataFrame] | None = None
) -> tuple[xr.Dataset, pd.DataFrame]:
    """The same for the products of `image_gather`, alone or with what `array_targets` gave."""
    picks, peaks = pick_gathers(gathers)
    product = site_targets([], picks, None, None, study.curves, study.bands, study.frequencies, peaks)
    if array is not None:
        product, picks = array[0].merge(product.drop_dims("point")), pd.concat([array[1], picks], ignore_index=True)
    return _invert(product, picks, study)


def _invert(product: xr.Dataset, picks: pd.DataFrame, study: MicrotremorStudy) -> tuple[xr.Dataset, pd.DataFrame]:
    settings = study.inversion or InversionSettings()
    targets = targets_of(product, False, settings.use_hv)
    ensemble = join_chains([run_chain(targets, settings, n) for n in range(settings.chains)], targets, settings)
    return ensemble, dispersion_curves(picks, study.curves, study.bands, study.frequencies, ensemble)
