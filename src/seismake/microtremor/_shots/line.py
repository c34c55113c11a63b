"""A source and its line of receivers, and the wavelengths that they resolve."""

from typing import NamedTuple

import numpy as np

#: Fewer traces than this make a peak of noise as high as that of a wave.
MIN_TRACES = 6
#: Waves that run one way alias only at a wavelength of one spacing. Just short of that, the fastest ones fold over.
_MIN_WAVELENGTH_SPACINGS = 1.05


class Line(NamedTuple):
    """Positions count along the line. `offset_m` is each receiver's distance from the source."""

    wave: str
    source_m: float
    receiver_m: list[float]
    offset_m: list[float]

    def __str__(self) -> str:
        kind = "transverse blows" if self.wave == "love" else "source"
        return f"the {kind} at {self.source_m:g} m (receivers from {min(self.receiver_m):g} to {max(self.receiver_m):g} m)"

    @property
    def spacing_m(self) -> float:
        """The usual distance between neighbours."""
        return float(f"{np.median(np.diff(np.sort(self.receiver_m))):.3g}")

    @property
    def side(self) -> int:
        """1 for a forward shot, whose waves run up the line, -1 for a reverse one, and 0 within the spread."""
        return (self.source_m <= min(self.receiver_m)) - (self.source_m >= max(self.receiver_m))

    @property
    def wavelengths_m(self) -> tuple[float, float]:
        """The shortest and the longest.

        A longer wave than the offsets span has no phase slope to speak of. One that is longer than their mean is seen
        in the near field, where body waves make it seem slow by a tenth or more (Yoon and Rix 2009).
        """
        longest_m = min(np.mean(self.offset_m), np.ptp(self.offset_m))
        return _MIN_WAVELENGTH_SPACINGS * self.spacing_m, float(longest_m)

    def only(self, kept: np.ndarray) -> "Line":
        """With some of the receivers."""
        receiver_m, offset_m = (np.array(values)[kept].tolist() for values in (self.receiver_m, self.offset_m))
        return self._replace(receiver_m=receiver_m, offset_m=offset_m)
