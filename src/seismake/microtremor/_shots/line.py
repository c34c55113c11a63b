"""A source and its line of receivers, and the wavelengths that they resolve."""

from typing import NamedTuple

import numpy as np

#: What the picks of shots are called in `dispersion.csv`.
METHOD = "masw"
#: Fewer traces than this make a peak of noise as high as that of a wave.
MIN_TRACES = 6
#: Waves that run one way alias only at a wavelength of one spacing. Just short of that, the fastest ones fold over.
_MIN_WAVELENGTH_SPACINGS = 1.05


def geophone_name(wave: str, receiver_m: float) -> str:
    """What a receiver is called in `inputs.csv`, in findings and under `exclude`; without a point, which parts codes.

    >>> geophone_name("rayleigh", 4), geophone_name("love", -0.5)
    ('geophone-4m', 'transverse-geophone--0m50')
    """
    metres, centimetres = divmod(round(100 * abs(receiver_m)), 100)
    place = f"{'-' * (receiver_m < 0)}{metres}m" + (f"{centimetres:02d}" if centimetres else "")
    return f"{'transverse-' * (wave == 'love')}geophone-{place}"


class Line(NamedTuple):
    """Positions count along the line. `offset_m` is each receiver's distance from the source."""

    wave: str
    source_m: float
    receiver_m: list[float]
    offset_m: list[float]

    def __str__(self) -> str:
        kind = "transverse blows" if self.wave == "love" else "source"
        ends = f"{min(self.receiver_m):g} to {max(self.receiver_m):g}"
        return f"the {kind} at {self.source_m:g} m (receivers from {ends} m)"

    @property
    def spacing_m(self) -> float:
        """The usual distance between neighbours."""
        return float(f"{np.median(np.diff(np.sort(self.receiver_m))):.3g}")

    @property
    def spread(self) -> tuple[str, float]:
        """What lines have in common whose images are averaged: the wave, and the spacing to two digits."""
        return self.wave, float(f"{self.spacing_m:.2g}")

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
