from ._geometry import array_limits as array_limits
from ._memory import measure_dispersion as measure_dispersion
