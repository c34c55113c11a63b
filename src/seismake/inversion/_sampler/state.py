"""What the compiled sampler works on: the problem, and a walker's state as one flat array."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from seismake.earth._model import Floats

#: Room for the 30 layers that the settings allow, and for a birth that is then refused.
MAX_LAYERS = 32

# A state begins with four numbers.
#: The number of layers.
LAYERS = 0
LOG_PRIOR = 1
LOG_LIKELIHOOD = 2
#: The model's strongest SH resonance near the H/V peak.
PEAK_HZ = 3

# Four rows follow, with a value for each layer.
LOG_TOP = PEAK_HZ + 1
LOG_VS = LOG_TOP + MAX_LAYERS
#: The place of Poisson's ratio in its range, from 0 to 1.
POISSON = LOG_VS + MAX_LAYERS
STRATUM = POISSON + MAX_LAYERS
#: From here on: for each branch the ln(scale) and the kind of its noise, and last the predicted velocity at each point.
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
MODE = 3

# Rows of a whitening filter.
MEMORY = 0
GAIN = 1
WEIGHT = 2
OFFSET = 3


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
