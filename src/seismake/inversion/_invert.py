"""The whole inversion in one call."""

import pandas as pd
import xarray as xr

from seismake._core.findings import returns_findings
from seismake.inversion._results.ensemble import join_chains
from seismake.inversion._sampler.chain import run_chain
from seismake.inversion._sampler.curve import peak_of
from seismake.inversion._settings import InversionSettings


@returns_findings
def invert(
    curve: pd.DataFrame,
    settings: InversionSettings | None = None,
    *,
    crust: bool = False,
    hv_f0_hz: float | None = None,
    hv_f0_sigma_hz: float | None = None,
) -> xr.Dataset:
    """The ensemble of layered models that fit a dispersion curve, as in `ensemble.nc`.

    `curve` has the columns `frequency_hz` (or `period_s`) and `velocity_m_s`, and may have `sigma_m_s`, `wave` and
    `mode`; of a `dispersion.csv`, the usable combined rows are taken. `crust` chooses the priors of the crust and upper
    mantle, and a spherical Earth. An H/V peak is fitted as the SH resonance. Read the result with `summary`, `profile`
    and `best_model`. The chains run one after another.

    >>> import numpy as np
    >>> from seismake.earth import phase_velocity
    >>> from seismake.inversion import summary
    >>> frequency_hz = np.geomspace(2, 30, 16)
    >>> velocity_m_s = phase_velocity([25, 0], [500, 2000], [200, 1000], [1900, 2500], frequency_hz)
    >>> curve = pd.DataFrame({"frequency_hz": frequency_hz, "velocity_m_s": velocity_m_s})
    >>> found = summary(invert(curve, InversionSettings(chains=2)))
    >>> found["vs30_low_m_s"] < 230.8 < found["vs30_high_m_s"], found["site_class"]
    (True, 'D')
    """
    settings = settings or InversionSettings()
    peak = peak_of({"hv_f0_hz": hv_f0_hz, "hv_f0_sigma_hz": hv_f0_sigma_hz})
    chains = [run_chain(curve, settings, chain, crust, peak) for chain in range(settings.chains)]
    return join_chains(chains, curve, settings, crust, peak)
