from ._geometry import array_limits as array_limits
from ._hv_records import measure_hv as measure_hv
from ._memory import measure_dispersion as measure_dispersion
