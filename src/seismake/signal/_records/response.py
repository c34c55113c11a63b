"""An instrument's response as poles and zeros, and its removal."""

import re
from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

Quantity = Literal["displacement", "velocity", "acceleration"]
_DERIVATIVES = {"displacement": 0, "velocity": 1, "acceleration": 2}
_METRES = {"M": 1.0, "CM": 1e-2, "MM": 1e-3, "UM": 1e-6, "NM": 1e-9}
_NAMED_UNITS = {"GAL": (1e-2, 2), "G": (9.80665, 2), "KINE": (1e-2, 1)}
_PER_TIME = {"": 0, "/S": 1, "/S2": 2, "/S/S": 2}
#: Where the sensor is this much less sensitive than at its best, the record holds only noise.
WATER_LEVEL_DB = 80.0
#: In rad/s. A root in the right half-plane is a pendulum's if it is slower than this, and else the electronics'.
_MIN_HIGH_CORNER = 2 * np.pi


def ground_unit(name: str) -> tuple[float, int] | None:
    """A unit's size in SI and how often displacement is differentiated in it; None if it is not ground motion.

    >>> ground_unit("nm/s"), ground_unit("M/S**2"), ground_unit("Pa")
    ((1e-09, 1), (1.0, 2), None)
    """
    name = re.sub(r"[\s*^()]", "", name.replace("µ", "u").replace("μ", "u").replace("²", "2").upper())
    name = re.sub("MET(ER|RE)S?", "M", re.sub("SEC(OND)?S?", "S", name)).replace("NANO", "N")
    length, slash, time = name.partition("/")
    if length in _METRES and slash + time in _PER_TIME:
        return _METRES[length], _PER_TIME[slash + time]
    return _NAMED_UNITS.get(name)


class Response(NamedTuple):
    """Counts per metre of displacement: gain * prod(s - zeros) / prod(s - poles), with s = 2 pi i f.

    Roots are (real, imaginary) pairs in rad/s, so the value passes through JSON and `Response(*value)` restores it.
    The sign of the phase is that of `numpy.fft`: divide a record's spectrum by the response to get ground motion.
    The digitiser's anti-alias filter is flat below about 80% of the Nyquist frequency, so only its `delay_s` is kept.
    A response that was given as a list has the further factor `listed`: rows of Hz, amplitude and phase in degrees.

    >>> geophone = Response.seismometer(period_s=1.0, damping=0.5, sensitivity=100.0)
    >>> abs(geophone.at([1.0, 50.0], "velocity")).round()
    array([100., 100.])
    """

    gain: float
    zeros: Sequence[Sequence[float]] = ()
    poles: Sequence[Sequence[float]] = ()
    delay_s: float = 0.0
    listed: Sequence[Sequence[float]] = ()

    @classmethod
    def from_roots(
        cls, gain: float, zeros: Iterable[complex] = (), poles: Iterable[complex] = (), unit: str = "m"
    ) -> "Response":
        """The response whose gain and roots give counts per `unit` of ground motion, such as `nm` or `m/s**2`."""
        if (known := ground_unit(unit)) is None:
            raise ValueError(f"'{unit}' is not a unit of ground motion")
        size, derivatives = known
        return cls(float(gain) / size, _pairs([*zeros, *[0j] * derivatives]), _pairs(poles))

    @classmethod
    def seismometer(cls, period_s: float, damping: float, sensitivity: float, unit: str = "m/s") -> "Response":
        """A damped pendulum that gives `sensitivity` counts per `unit` well above its natural frequency."""
        spread = complex(damping**2 - 1) ** 0.5
        poles = [2 * np.pi / period_s * (-damping + sign * spread) for sign in (1, -1)]
        return cls.from_roots(sensitivity, [0j, 0j], poles, unit)

    def at(self, frequency_hz: ArrayLike, quantity: Quantity = "velocity") -> np.ndarray:
        """Complex counts per m, m/s or m/s2. Not finite at 0 Hz where the quantity has no meaning there."""
        return self._value(frequency_hz, _DERIVATIVES[quantity])

    def inverse(
        self, frequency_hz: ArrayLike, quantity: Quantity = "velocity", water_level_db: float = WATER_LEVEL_DB
    ) -> np.ndarray:
        """What to multiply a spectrum in counts by to get ground motion; zero at 0 Hz.

        The water level applies to the quantity in which the sensor is flat, so it does not depend on the one asked
        for. It limits the amplitude and keeps the phase.
        """
        frequency_hz = np.asarray(frequency_hz, float)
        flat_in = 2 if self._zeros_at_origin == 2 else min(self._zeros_at_origin, 1)
        used = frequency_hz != 0
        value = self._value(frequency_hz[used], flat_in)
        floor = np.abs(value).max(initial=0) * 10 ** (-water_level_db / 20)
        result = np.zeros(frequency_hz.shape, complex)
        result[used] = np.exp(-1j * np.angle(value)) / np.maximum(np.abs(value), floor)
        result[used] *= (2j * np.pi * frequency_hz[used]) ** (_DERIVATIVES[quantity] - flat_in)
        return result

    @property
    def polarity(self) -> int:
        """+1 if the counts first swing the way that the ground does, and -1 if the other way.

        The phase at any one frequency cannot tell, as each corner shifts it. Roots in the left half-plane leave the
        sign to the gain, and a real one in the right half-plane, above the band, reverses it.

        >>> geophone = Response.seismometer(period_s=1 / 28, damping=0.7, sensitivity=30.0)
        >>> geophone.polarity, geophone._replace(gain=-30.0).polarity
        (1, -1)
        """
        n_reversals = sum(real > _MIN_HIGH_CORNER for real, _ in (*self.zeros, *self.poles)) + (self.gain < 0)
        if self.listed:
            # Below its corners a sensor's phase is 90 degrees for each power of frequency in its amplitude (Bode).
            low, high = self.listed_logarithm(self.listed[0][0] * np.array([1.0, 2.0]))
            n_reversals += np.cos(low.imag - np.pi / 2 * (high - low).real / np.log(2)) < 0
        return -1 if n_reversals % 2 else 1

    def listed_logarithm(self, frequency_hz: np.ndarray) -> np.ndarray:
        """The complex logarithm of `listed`. Its amplitude keeps its slope below the list, and its value above."""
        listed_hz, amplitude, phase_deg = np.array(self.listed).T
        wanted, given, size = np.log(np.maximum(frequency_hz, 1e-30)), np.log(listed_hz), np.log(amplitude)
        below = np.minimum(wanted - given[0], 0) * (size[1] - size[0]) / (given[1] - given[0])
        return np.interp(wanted, given, size) + below + 1j * np.radians(np.interp(frequency_hz, listed_hz, phase_deg))

    @property
    def _zeros_at_origin(self) -> int:
        return sum(not any(zero) for zero in self.zeros)

    def _value(self, frequency_hz: ArrayLike, derivatives: int) -> np.ndarray:
        s = 2j * np.pi * np.asarray(frequency_hz, float)
        with np.errstate(all="ignore"):
            value = self.gain * s ** (self._zeros_at_origin - derivatives) * np.exp(-s * self.delay_s)
            for zero in filter(any, self.zeros):
                value = value * (s - complex(*zero))
            for pole in self.poles:
                value = value / (s - complex(*pole))
            if self.listed:
                value = value * np.exp(self.listed_logarithm(np.asarray(frequency_hz, float)))
        return value


def _pairs(roots: Iterable[complex]) -> tuple[tuple[float, float], ...]:
    return tuple(sorted((float(root.real) + 0.0, float(root.imag) + 0.0) for root in map(complex, roots)))
