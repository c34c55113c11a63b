import functools

import numpy as np
import pytest

from seismake._core.findings import collect_findings
from seismake.microtremor._curves import dispersion_curves
from seismake.microtremor._in_memory import measure_array
from seismake.microtremor._settings import MicrotremorStudy
from seismake.signal._records.record import Record
from seismake.simulate._noise_field import Mode, noise_field, ring_m

CENTRE = np.zeros((1, 2))
#: Positions, the rate in Hz, and the length in s.
LAYOUTS = {
    "triangle": (ring_m(10), 40, 900),
    "ring": (np.vstack([CENTRE, ring_m(10)]), 40, 900),
    "nested": (np.vstack([CENTRE, ring_m(4), ring_m(16, 3, 60), ring_m(64)]), 50, 600),
    "L": (np.array([(0, 0), *((7.0 * n, 0) for n in (1, 2, 4)), *((0, 7.0 * n) for n in (1, 2, 4))]), 40, 400),
    "circles": (np.vstack([CENTRE, ring_m(8), ring_m(24, 5, 10)]), 40, 400),
}


class Site:
    """Simulated arrays on ground whose curves are closed forms."""

    layouts = LAYOUTS

    @staticmethod
    def rayleigh(frequency_hz):
        return 170 + 400 / (1 + (frequency_hz / 3.5) ** 2)

    @staticmethod
    def love(frequency_hz):
        return 190 + 250 / (1 + (frequency_hz / 3) ** 2)

    @staticmethod
    def overtone(frequency_hz):
        return 260 + 500 / (1 + (frequency_hz / 5) ** 2)

    @functools.cache  # noqa: B019
    def _motion(self, layout, concentration, incoherent, seed):
        position_m, rate_hz, duration_s = LAYOUTS[layout]
        modes = [
            Mode(self.rayleigh, ellipticity=lambda f: 0.7 + 0 * f, concentration=concentration),
            Mode(self.love, love=True, back_azimuth_deg=70, concentration=concentration),
        ]
        return noise_field(position_m, modes, rate_hz, duration_s, np.random.default_rng(seed), incoherent)

    def motion(self, layout, concentration=1.0, incoherent=0.1, seed=1):
        return self._motion(layout, concentration, incoherent, seed).copy()

    def records(self, layout, motion, directions="Z"):
        return [
            Record(f"XX.S{number}..HH{direction}", 1.5e9, LAYOUTS[layout][1], samples)
            for number, channels in enumerate(motion)
            for direction, samples in zip(directions, channels, strict=False)
        ]

    def measure(self, layout, records, scale=1.0, **settings):
        places = {f"S{number}": scale * place for number, place in enumerate(LAYOUTS[layout][0])}
        study = MicrotremorStudy.model_validate(settings)
        with collect_findings() as findings:
            found = measure_array(records, places, study)
            curves = dispersion_curves(found.picks, study.curves, study.bands, study.frequencies)
        return found, curves, findings

    @staticmethod
    def errors(curves, truth, method="combined", wave="rayleigh", mode=0):
        """The usable points of a curve, with their error as a share and in sigmas."""
        own = (curves["method"] == method) & (curves["wave"] == wave) & (curves["mode"] == mode)
        curve = curves[own & curves["usable"]]
        miss_m_s = curve["velocity_m_s"] - truth(curve["frequency_hz"])
        return curve.assign(
            error=abs(miss_m_s / truth(curve["frequency_hz"])), sigmas=abs(miss_m_s / curve["sigma_m_s"])
        )


@pytest.fixture(scope="session")
def site():
    return Site()
