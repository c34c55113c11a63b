"""What a layout can measure: its pairs, its rings, its response to a plane wave, and its limits."""

from dataclasses import dataclass

import numpy as np

from seismake._core.errors import InputError

#: A layout narrower than this share of its length cannot tell a wave's direction, and so not its velocity.
_MIN_ASPECT_RATIO = 0.08
#: Beyond this many half-widths of the main lobe, the width of a frequency band blurs the array's response.
_MAX_HALF_WIDTHS = 24
#: A side lobe above half power can outgrow a true peak (Wathelet et al. 2008).
_SIDE_LOBE = 0.5
#: A lobe above this power cannot be told from the main one in noise.
_GRATING_LOBE = 0.85
#: The inner sensors of nested rings act as one, and raise side lobes within this many half-widths.
_NESTED_LOBE_HALF_WIDTHS = 4
#: The outer sensors still tell those from a peak, so the limit of such a layout is its first lobe of this power.
_NESTED_SIDE_LOBE = 0.7
#: Bounds that limit where no lobe is so high, since lower ones add up when waves come from several sides.
_MAX_NESTED_HALF_WIDTHS = 10
#: The least wavenumber that each method measures to about 10 %, in half-widths of the main lobe.
MIN_HALF_WIDTHS = {"beam": 1.6, "capon": 1.0, "spac": 0.8, "line": 1.5}
#: Most sites have roads or machines within half of this. Their field is smooth, so it does not show as noise,
#: and it puts a longer wave 5% off or more, however quiet the sensors of a small array are.
NEAR_FIELD_WAVELENGTH_M = 80.0
#: Three directions 60 degrees apart cancel the second azimuthal harmonic; a ring may keep this much of it.
_MAX_RING_IMBALANCE = 0.3


@dataclass(frozen=True)
class ArrayLimits:
    """Wavenumbers in rad/m: the main lobe's half-width at half power in the worst and the best direction, the onset
    of aliasing, and the greatest that SPAC can fit."""

    resolution_rad_m: float
    sharpest_rad_m: float
    aliasing_rad_m: float
    spac_rad_m: float

    @property
    def wavelengths_m(self) -> tuple[float, float]:
        """The shortest and the longest wave that some method can be expected to measure."""
        return 2 * np.pi / self.aliasing_rad_m, 2 * np.pi / (MIN_HALF_WIDTHS["capon"] * self.resolution_rad_m)

    @property
    def depth_m(self) -> float:
        """Half the longest wavelength, below which a Rayleigh wave hardly feels the ground."""
        return self.wavelengths_m[1] / 2


def pair_offsets_m(position_m: np.ndarray) -> np.ndarray:
    """East and north offsets of every pair, first minus second, in the order of `np.triu_indices`."""
    first, second = np.triu_indices(len(position_m), 1)
    return position_m[first] - position_m[second]


def pair_distances_m(position_m: np.ndarray) -> np.ndarray:
    """The distance of every pair."""
    return np.hypot(*pair_offsets_m(position_m).T)


def spread_m(position_m: np.ndarray) -> np.ndarray:
    """The standard deviation of the positions across the layout and along it."""
    return np.sqrt(np.linalg.eigvalsh(np.cov(position_m.T, bias=True)).clip(0))


def is_array(position_m: np.ndarray) -> bool:
    """Whether there are three or more sensors off a line."""
    if len(position_m) < 3 or not np.isfinite(position_m).all():
        return False
    across_m, along_m = spread_m(position_m)
    return bool(across_m > _MIN_ASPECT_RATIO * along_m)


def is_line(position_m: np.ndarray) -> bool:
    """Whether there are three or more places, and all lie on or near one line."""
    return len(np.unique(position_m, axis=0)) >= 3 and bool(np.isfinite(position_m).all()) and not is_array(position_m)


def gives_curve(position_m: np.ndarray) -> bool:
    """Whether the sensors form an array or a line."""
    return is_array(position_m) or is_line(position_m)


def along_and_across_m(offset_m: np.ndarray) -> np.ndarray:
    """Offsets along the direction in which they reach furthest, and across it."""
    return offset_m @ np.linalg.eigh(offset_m.T @ offset_m)[1][:, ::-1]


def array_response(position_m: np.ndarray, wavenumber_rad_m: np.ndarray) -> np.ndarray:
    """|mean of exp(i k.x)|^2 at wavenumbers of shape (..., 2): the beam power for a wave that arrives from below."""
    phase = np.tensordot(position_m - position_m.mean(axis=0), wavenumber_rad_m, (1, -1)).astype(np.float32)
    return np.cos(phase).mean(axis=0) ** 2 + np.sin(phase).mean(axis=0) ** 2


def array_limits(position_m: np.ndarray) -> ArrayLimits:
    """The resolution and aliasing limits of a layout of sensors.

    They are read from the array response, R(k) = |mean of exp(i k.x)|^2, as by Wathelet et al. (2008). The resolution
    is the half-width of its main lobe at half power. Aliasing sets in at the first side lobe of half power, or halfway
    to a lobe so high that it repeats the main one.

    Parameters
    ----------
    position_m
        East and north of three or more sensors off a line, in m, of shape (sensor, 2).

    Returns
    -------
    The limits. `resolution_rad_m` and `sharpest_rad_m` are the half-width in the worst and the best direction,
    `aliasing_rad_m` is the onset of aliasing, and `spac_rad_m` the greatest wavenumber that SPAC can fit, all in rad/m.
    `wavelengths_m` is the shortest and the longest wave to expect, and `depth_m` half the longest.

    Examples
    --------
    >>> angle = np.arange(7) * 2 * np.pi / 7
    >>> limits = array_limits(25 * np.column_stack([np.sin(angle), np.cos(angle)]))
    >>> round(limits.resolution_rad_m * 25, 2)  # where J0 squared is a half
    1.13
    """
    position_m = np.asarray(position_m, float)
    if not is_array(position_m):
        raise InputError("an array needs three or more sensors that do not lie on a line")
    azimuth_rad = np.linspace(0, np.pi, 180, endpoint=False)
    direction = np.column_stack([np.sin(azimuth_rad), np.cos(azimuth_rad)])
    widths = _half_widths(position_m, direction)
    reach = _MAX_HALF_WIDTHS * widths.min()
    radius = np.linspace(0, 2 * reach, 16 * _MAX_HALF_WIDTHS + 1)
    response = array_response(position_m, direction[:, None] * radius[:, None])
    # Only what lies beyond a dip is a lobe of its own, and not the main lobe's shoulder.
    apart = np.minimum.accumulate(response, axis=1) < np.minimum(_SIDE_LOBE, response)
    crest = apart & (response >= np.roll(response, -1, axis=1))
    side, high, grating = (
        radius[(where & (response >= level)).any(axis=0)].min(initial=np.inf)
        for where, level in ((apart, _SIDE_LOBE), (apart, _NESTED_SIDE_LOBE), (crest, _GRATING_LOBE))
    )
    if side < _NESTED_LOBE_HALF_WIDTHS * widths.max():
        side = min(high, _MAX_NESTED_HALF_WIDTHS * widths.max())
    aliasing = min(reach, side, grating / 2)
    distance_m = np.sort(pair_distances_m(position_m))
    distance_m = distance_m[distance_m > 0]
    # J0 is fitted up to its second maximum on the three closest pairs, as a single pair fixes nothing.
    return ArrayLimits(float(widths.max()), float(widths.min()), float(aliasing), float(7 / distance_m[:3].max()))


def layout_limits(position_m: np.ndarray) -> ArrayLimits:
    """The limits of an array, or those of a line for waves that run along it."""
    if not is_line(position_m):
        return array_limits(position_m)
    place_m = along_and_across_m(position_m - position_m.mean(axis=0))
    width = float(_half_widths(place_m, np.array([[1.0, 0.0]]))[0])
    # Waves from the two ends pass for one another below two spacings.
    aliasing = np.pi / float(np.quantile(np.diff(np.unique(place_m[:, 0].round(3))), 0.25))
    return ArrayLimits(width, width, aliasing, aliasing)


def _half_widths(position_m: np.ndarray, direction: np.ndarray) -> np.ndarray:
    """Where the response first falls to a half, in each direction."""
    # A Gaussian cloud of sensors gets there at 0.83 over its spread; the search ends well beyond.
    radius = np.linspace(0, 3, 151) / np.std(position_m @ direction.T, axis=0)[:, None]
    response = array_response(position_m, direction[:, None] * radius[..., None])
    # Where most sensors are clustered, the response may stay above a half; then its first deep dip is the lobe's edge.
    level = np.maximum(0.5, (1 + 3 * response.min(axis=1)) / 4)
    rows, after = np.arange(len(radius)), np.argmax(response < level[:, None], axis=1)
    high, low = response[rows, after - 1], response[rows, after]
    return radius[rows, after] - radius[:, 1] * (level - low) / (high - low)


def find_rings(offset_m: np.ndarray, tolerance: float) -> list[np.ndarray]:
    """Groups of pairs of about one length that point in well-spread directions, shortest first.

    The sides of a ring of sensors are pairs like any other, so they form rings of their own.
    """
    distance_m = np.hypot(*offset_m.T)
    order = [pair for pair in np.argsort(distance_m, kind="stable") if distance_m[pair] > 0]
    rings = []
    while order:
        within = np.array([pair for pair in order if distance_m[pair] <= distance_m[order[0]] * (1 + 2 * tolerance)])
        if len(within) >= 3 and harmonic_leak(offset_m[within], 2) <= _MAX_RING_IMBALANCE:
            rings.append(within)
            order = order[len(within) :]
        else:
            order = order[1:]
    return rings


def harmonic_leak(offset_m: np.ndarray, order: int) -> float:
    """The share of an azimuthal harmonic of the noise that survives the mean over these pairs."""
    return float(abs(np.mean(np.exp(1j * order * np.arctan2(*offset_m.T)))))
