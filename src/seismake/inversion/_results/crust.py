"""The Moho's depth, and how it trades off against the crust's velocity."""

import numpy as np
import xarray as xr

from seismake._core.findings import warn
from seismake.earth._model import average_vs_m_s
from seismake.inversion._results.estimates import CRUST_VS, MOHO, Estimates, band, hardly_narrowed, rounded

#: A band that ends within this share of the searched range from one of its ends has been cut off there.
_MIN_BOUND_MARGIN = 0.02


def describe_crust(ensemble: xr.Dataset, estimates: Estimates) -> xr.Dataset:
    """Add the crust's numbers to the estimates, and return the draws behind them."""
    moho_km, prior_km = ensemble["moho_km"].to_numpy(), ensemble["prior_moho_km"].to_numpy()
    vs_m_s = average_vs_m_s(ensemble["top_m"].to_numpy(), ensemble["vs_m_s"].to_numpy(), 1000 * moho_km)
    prior_m_s = average_vs_m_s(ensemble["prior_top_m"].to_numpy(), ensemble["prior_vs_m_s"].to_numpy(), 1000 * prior_km)
    for quantity, draws, prior, text in (
        (MOHO, moho_km, prior_km, "{:.0f} to {:.0f} km"),
        (CRUST_VS, vs_m_s, prior_m_s, "{:.0f} to {:.0f} m/s"),
    ):
        if hardly_narrowed(draws, prior):
            reason = f"its band, {text.format(*band(draws)[::2])}, is hardly narrower than the prior's"
            estimates.withhold(quantity, reason, quietly=quantity is not MOHO)
        else:
            estimates.give(quantity, draws)
    low, _, high = band(moho_km)
    if estimates.summary[MOHO.key] and min(low - prior_km.min(), prior_km.max() - high) < _MIN_BOUND_MARGIN * np.ptp(
        prior_km
    ):
        warn(
            "moho_at_bound",
            f"The Moho's band runs into the end of the range searched, {prior_km.min():.0f} to "
            f"{prior_km.max():.0f} km. Widen inversion.moho_km or max_depth_m.",
            ["inversion.moho_km", "inversion.max_depth_m"],
            level="doubt",
        )
    slope = 100 * np.cov(vs_m_s, moho_km)[0, 1] / vs_m_s.var(ddof=1) if np.ptp(vs_m_s) > 1 else None
    estimates.summary["moho_km_per_100_m_s"] = None if slope is None else rounded(slope, 2)
    return xr.Dataset({"crust_vs_m_s": ("draw", vs_m_s)})
