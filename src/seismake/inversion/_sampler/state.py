"""What the compiled sampler works on: the problem, and a walker's state as one flat array."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from seismake.earth._model import Floats

MAX_LAYERS = 32
#: A state's numbers: the layer count, the log densities, and the model's strongest SH resonance near the H/V peak;
LAYERS, LOG_PRIOR, LOG_LIKELIHOOD, PEAK_HZ = range(4)
#: then a row each, by layer: ln(top), ln(Vs), the place of Poisson's ratio in its range (0 to 1), and the stratum;
LOG_TOP, LOG_VS, POISSON, STRATUM = (4 + row * MAX_LAYERS for row in range(4))
#: then for each branch the ln(scale) and the kind of its noise, and last the predicted velocity at each point.
NOISE = STRATUM + MAX_LAYERS

#: Columns of the table of strata. A stratum is a stack of one or more layers that share their bounds.
(
    TOP_LEAST,  # ln(m), like the next
    TOP_MOST,
    VS_LEAST,  # ln(m/s), like the next
    VS_MOST,
    POISSON_LEAST,
    POISSON_MOST,
    POISSON_TYPICAL,  # 1 if stiff or dry ground lowers the upper bound
    DENSITY_KG_M3,  # 0 if it follows from Vs
    DIVISIBLE,  # 1 if it may hold several layers
    RISE,  # the mean step up in ln(Vs) between its layers
    FALL,  # the mean step down
    TOP_RISE,  # the same two at its top
    TOP_FALL,
    TOP_LINEAR,  # 1 if its top is uniform in depth between its bounds, 0 if in ln(depth)
) = range(14)

#: Columns of the table of branches.
FIRST, STOP, LOVE, MODE = range(4)
#: Rows of a whitening filter.
MEMORY, GAIN, WEIGHT, OFFSET = range(4)


class Prior(NamedTuple):
    """What is believed before the curve is fitted."""

    strata: Floats
    #: The depths, as ln(m), between which the data may add interfaces.
    log_shallowest: float
    log_deepest: float
    least_layers: int
    most_layers: int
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
    least_log_scale: Floats
    #: For each branch, the relative error that is common to all its points.
    common_error: Floats
    #: The relative width to which roots are bracketed.
    tolerance: float
    #: The H/V peak (0 if there is none), and its relative error.
    peak_hz: float
    peak_error: float
