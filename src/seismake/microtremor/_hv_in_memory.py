"""H/V in one call, for records that fit in memory."""

import math
from collections.abc import Iterable

import xarray as xr

from seismake._core.errors import InputError
from seismake._core.findings import returns_findings
from seismake.hv._ratio import hv_day
from seismake.hv._site import stack_hv
from seismake.microtremor._in_memory import cut_windows
from seismake.microtremor._settings import MicrotremorStudy
from seismake.signal._records.record import Record, component, station


@returns_findings
def measure_hv(records: Iterable[Record], **settings: object) -> xr.Dataset:
    """Each three-component station's H/V curve, its peak, and the criteria of SESAME (2004) for that.

    H/V is sqrt((N^2 + E^2) / 2) / Z for the Fourier amplitudes of a segment, with numerator and denominator smoothed
    as by Konno and Ohmachi (1998). The curve is its log-normal mean over the segments.

    Parameters
    ----------
    records
        Ambient noise on one or more stations, in any unit. The horizontals are named N and E, and share the vertical's
        response.
    **settings
        Those of `hv:` in the campaign file, such as `window_s=30` for segments of 30 s.

    Returns
    -------
    The contents of `hv.nc`, with one `curve` a station: `hv`, `hv_low` and `hv_high` against `frequency_hz`; the peak's
    `f0_hz`, `f0_sigma_hz` and `height`; and each criterion. `findings_of` tells of a peak that is missing, unclear or
    not the same at all stations.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy.signal import iirpeak, lfilter
    >>> z, n, e = np.random.default_rng(0).normal(size=(3, 60_000))
    >>> n, e = (x + 5 * lfilter(*iirpeak(2.5, 6, fs=50), x) for x in (n, e))
    >>> hv = measure_hv([Record(f"XX.A..HH{c}", 0.0, 50.0, x) for c, x in zip("ZNE", (z, n, e))])
    >>> round(hv.f0_hz.item(), 1), hv.clear.item()
    (2.5, True)
    """
    records, study = list(records), MicrotremorStudy.model_validate({"hv": settings})
    if not {"N", "E"} <= {component(record.id) for record in records}:
        raise InputError("H/V needs channels whose codes end in Z, N and E")
    windows = cut_windows(records, {station(record.id): (math.nan, math.nan) for record in records}, study)
    return stack_hv([("array", hv_day(windows, study.hv))], study.hv)
