"""Numbers with their 90% bands, and the reasons for those that the data leave open."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from seismake._core.findings import warn
from seismake.earth._model import Floats

#: A band that keeps more than this share of the prior's width shows the search's bounds, not the data.
MAX_PRIOR_WIDTH_SHARE = 0.75


def band(draws: Floats) -> Floats:
    """The 5th, 50th and 95th percentile over the first axis. Each is one of the draws, which may be infinite."""
    return np.percentile(draws, [5, 50, 95], axis=0, method="inverted_cdf")


def hardly_narrowed(draws: Floats, prior_draws: Floats) -> bool:
    """Whether the data have left a number's band about as wide as the prior's."""
    return bool(np.ptp(band(draws)) >= MAX_PRIOR_WIDTH_SHARE * np.ptp(band(prior_draws)) - 1e-9)


def rounded(value: float, digits: int = 4) -> float:
    """A number to so many significant digits."""
    return float(f"{value:.{digits}g}")


def metres(depth_m: float) -> str:
    """A length as text, in the unit that suits it.

    >>> metres(24.96), metres(1234.0), metres(41_000)
    ('25 m', '1230 m', '41 km')
    """
    return f"{rounded(depth_m / 1000, 3):g} km" if depth_m >= 10_000 else f"{rounded(depth_m, 3):g} m"


@dataclass(frozen=True)
class Quantity:
    """A headline number: its name in a sentence, the code of the finding if it is not given, and its summary keys."""

    label: str
    code: str
    key: str
    low_key: str
    high_key: str


VS30 = Quantity("Vs30", "vs30_unconstrained", "vs30_m_s", "vs30_low_m_s", "vs30_high_m_s")
BEDROCK = Quantity(
    "The depth to bedrock", "bedrock_unconstrained", "bedrock_depth_m", "bedrock_low_m", "bedrock_high_m"
)
CONTRAST = Quantity(
    "The depth of the main contrast", "contrast_unconstrained", "contrast_depth_m", "contrast_low_m", "contrast_high_m"
)
RESONANCE = Quantity("The SH resonance", "resonance_unconstrained", "sh_f0_hz", "sh_f0_low_hz", "sh_f0_high_hz")
MOHO = Quantity("The Moho's depth", "moho_unconstrained", "moho_depth_km", "moho_low_km", "moho_high_km")
CRUST_VS = Quantity(
    "The crust's mean Vs", "crust_vs_unconstrained", "crust_vs_m_s", "crust_vs_low_m_s", "crust_vs_high_m_s"
)


@dataclass
class Estimates:
    """The summary of an ensemble, as it is filled in."""

    summary: dict[str, Any] = field(default_factory=lambda: {"unconstrained": {}})

    def give(self, quantity: Quantity, draws: Floats) -> None:
        """Enter the median of the draws and their band."""
        low, median, high = map(rounded, band(draws))
        self.summary |= {quantity.key: median, quantity.low_key: low, quantity.high_key: high}

    def withhold(self, quantity: Quantity, reason: str, quietly: bool = False) -> None:
        """Enter None, with the reason, which is also a finding unless `quietly`."""
        self.summary |= dict.fromkeys([quantity.key, quantity.low_key, quantity.high_key])
        self.summary["unconstrained"][quantity.key] = reason
        if not quietly:
            warn(quantity.code, f"{quantity.label} is not given: {reason}.", level="note")
