"""What the compiled sampler works on: the problem, and a walker's state as one flat array."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from seismake.earth._model import Floats

#: Room for the 30 layers that the settings allow, and for a birth that is then refused.
MAX_LAYERS = 32

# A state begins with five numbers.
#: The number of layers.
LAYERS = 0
LOG_PRIOR = 1
LOG_LIKELIHOOD = 2
#: The model's strongest SH resonance near the H/V peak.
PEAK_HZ = 3
#: The water table's depth, as ln(m), where the data choose it.
LOG_WATER_TABLE = 4

# Four rows follow, with a value for each layer.
LOG_TOP = LOG_WATER_TABLE + 1
LOG_VS = LOG_TOP + MAX_LAYERS
#: The place of Poisson's ratio in its range, from 0 to 1.
POISSON = LOG_VS + MAX_LAYERS
STRATUM = POISSON + MAX_LAYERS
#: From here on: for each branch the ln(scale) and the kind of its noise, and then the parts that `Places` lists.
NOISE = STRATUM + MAX_LAYERS

# Columns of the table of strata. A stratum is a stack of one or more layers that share their bounds.
#: The bounds of its top's depth, as ln(m).
MIN_LOG_TOP = 0
MAX_LOG_TOP = 1
#: The bounds of its Vs, as ln(m/s).
MIN_LOG_VS = 2
MAX_LOG_VS = 3
#: The bounds of its Poisson's ratio.
MIN_POISSON = 4
MAX_POISSON = 5
#: 1 if stiff or dry ground lowers the upper bound.
POISSON_TYPICAL = 6
#: 0 if it follows from Vs.
DENSITY_KG_M3 = 7
#: 1 if it may hold several layers.
DIVISIBLE = 8
#: The mean steps up and down in ln(Vs) between its layers.
RISE = 9
FALL = 10
#: The same two at its top.
TOP_RISE = 11
TOP_FALL = 12
#: 1 if its top is uniform in depth between its bounds, 0 if in ln(depth).
TOP_LINEAR = 13

# Columns of the table of branches.
FIRST = 0
STOP = 1
LOVE = 2
#: Negative where it is left to the models.
MODE = 3

# Rows of a whitening filter.
MEMORY = 0
GAIN = 1
WEIGHT = 2
OFFSET = 3

#: The coordinates that are kept of a band's coherency: two vectors' worth, which hold nearly all that a layout sees.
RANK = 16
#: The velocities of a band's table, and their step in ln c. Interpolation errs by a hundredth of J0 at kr = 20.
NODES = 232
NODE_STEP = 0.015

# Columns of the tables of bands and of H/V.
#: The index of the frequency.
FREQUENCY = 0
#: The error that is shared with neighbouring rows, and its correlation with the row before.
ERROR = 1
KEPT = 2
#: The rest are a band's, and explained by `Coherency` and `Whitened`.
COMPONENT = 3
LONG_WAVE_ERROR = 4
MIN_LOG_VELOCITY = 5
FREEDOM = 6
COHERENT = 7
COHERENT_SIGMA = 8
#: The measured ln(H/V).
LOG_HV = 9
BAND_SIZE = 10

# Columns of the table of shots' peaks, after the first four above. Its COMPONENT is 1 for Love waves.
#: The peak's wavenumber, and the error that it has alone.
PEAK_RAD_M = 4
PEAK_ERROR = 5
#: The middle of the offsets, and how far they reach each way.
OFFSET_M = 6
HALF_LENGTH_M = 7
#: One over the number of peaks at its frequency.
PEAK_SHARE = 8
PEAK_SIZE = 9

# The unknowns of the noise field, as logarithms.
#: The three of `Sources`.
DAMPING = 0
SHEAR_SHARE = 1
DOMINANCE = 2
#: A mode whose share should be p has one with this variance times p(1 - p).
SHARE_VARIANCE = 3
#: The vertical power of body waves over the horizontal power of the modes.
BODY_SHARE = 4
#: The factors on the errors of each kind of target.
VERTICAL_SCALE = 5
HORIZONTAL_SCALE = 6
HV_SCALE = 7
#: Uneven ground scatters the waves, and so lowers a pair's coherency by this times kr; on each component.
VERTICAL_SCATTERING = 8
HORIZONTAL_SCATTERING = 9
#: Those that only shots have: the ground's damping ratio, and the factor on the errors of their peaks.
SHOT_DAMPING = 10
SHOT_SCALE = 11
UNKNOWNS = 12

# How a model fits a band.
#: The share by which its velocities would have to rise to fit best, and the error of that from the coherency alone.
SHIFT = 0
SHIFT_SIGMA = 1
#: The RMS of what would then be left, in errors.
SHAPE_MISFIT = 2
FIT_SIZE = 3


class Prior(NamedTuple):
    """What is believed before the curve is fitted."""

    strata: Floats
    #: The depths, as ln(m), between which the data may add interfaces.
    min_log_depth: float
    max_log_depth: float
    min_layers: int
    max_layers: int
    #: Infinite if unknown.
    water_table_m: float
    #: Whether the data choose the water table.
    free_water_table: bool
    #: Rising depths at which the forward model has an interface in any case.
    cuts_m: Floats
    spherical: bool
    #: The stratum whose top is the Moho; 0 at a site.
    mantle: int


class Data(NamedTuple):
    """The curve, and the model of its noise."""

    branches: NDArray[np.int64]
    omega: Floats
    velocity_m_s: Floats
    #: The filters as (kind of noise, row, point), and the log determinant of each (kind, branch).
    filters: Floats
    log_determinant: Floats
    #: For each branch, the least ln(scale) of its errors.
    min_log_scale: Floats
    #: For each branch, the relative error that is common to all its points.
    common_error: Floats
    #: The relative width to which roots are bracketed.
    tolerance: float
    #: The H/V peak (0 if there is none), and its relative error.
    peak_hz: float
    peak_error: float


class Wavefield(NamedTuple):
    """The targets that depend on the modes' shares of the motion."""

    #: Where the modes are wanted. Love modes are wanted at the first `love_count` only.
    omega: Floats
    love_count: int
    bands: Floats
    #: For each band, the parts of `Whitened`.
    observed: Floats
    fading: Floats
    tables: Floats
    hv: Floats
    shots: Floats
    #: By wave and frequency, the velocity of the shots' peak, or zero. It has no columns if there are no shots.
    around_m_s: Floats
    #: For each point of `Data` whose mode is left open, the index of its frequency.
    point_frequency: NDArray[np.int64]
    #: The mean, sigma, least and greatest of each unknown's normal prior. It has no rows if there are no such targets.
    unknowns: Floats
