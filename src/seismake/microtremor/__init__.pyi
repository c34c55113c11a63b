from ._array.geometry import array_limits as array_limits
from ._hv_in_memory import measure_hv as measure_hv
from ._in_memory import measure_dispersion as measure_dispersion
