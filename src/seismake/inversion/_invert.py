"""The whole inversion in one call."""

import pandas as pd
import xarray as xr

from seismake._core.findings import returns_findings
from seismake.inversion._results.ensemble import join_chains
from seismake.inversion._sampler.chain import run_chain
from seismake.inversion._sampler.curve import peak_of, points_to_fit
from seismake.inversion._sampler.targets import Targets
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

    Models are drawn from the posterior, prior × Gaussian likelihood, by reversible-jump Markov chain Monte Carlo (Green
    1995) with parallel tempering (Sambridge 2014). The chains run one after another.

    Parameters
    ----------
    curve
        A table with `frequency_hz` (or `period_s`) and the phase velocity `velocity_m_s`, and perhaps its standard
        error `sigma_m_s`, `wave` and `mode`. A `mode` that is NaN or -1 is left to the models; without that column, all
        are the fundamental. Of a `dispersion.csv`, the usable combined rows are taken.
    settings
        Bounds on the models, and the chains' number and length. The defaults follow from the curve.
    crust
        Whether the model is of the crust and upper mantle on a spherical Earth, and not of a site.
    hv_f0_hz
        The frequency in Hz of an H/V peak, which is fitted as the SH resonance.
    hv_f0_sigma_hz
        The standard deviation of that frequency in Hz.

    Returns
    -------
    The models by `draw` and `layer`, with their curves. Read it with `summary`, `profile`, `best_model` and
    `findings_of`.

    Examples
    --------
    A layer of 25 m at 200 m/s on rock at 1000 m/s has a Vs30 of 230.8 m/s.

    >>> import numpy as np
    >>> from seismake.earth import phase_velocity
    >>> from seismake.inversion import summary
    >>> frequency_hz = np.geomspace(2, 30, 16)
    >>> velocity_m_s = phase_velocity([25, 0], [500, 2000], [200, 1000], [1900, 2500], frequency_hz)
    >>> curve = pd.DataFrame({"frequency_hz": frequency_hz, "velocity_m_s": velocity_m_s})
    >>> found = summary(invert(curve, InversionSettings(chains=2, layer_count=2, effort=0.5)))
    >>> found["vs30_low_m_s"] < 230.8 < found["vs30_high_m_s"], found["site_class"]
    (True, 'D')
    """
    settings = settings or InversionSettings()
    peak = peak_of({"hv_f0_hz": hv_f0_hz, "hv_f0_sigma_hz": hv_f0_sigma_hz})
    targets = Targets(points_to_fit(curve, crust), crust, peak if settings.use_hv else None)
    return join_chains([run_chain(targets, settings, chain) for chain in range(settings.chains)], targets, settings)
