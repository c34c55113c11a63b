from ._dispersion import group_velocity as group_velocity
from ._dispersion import phase_velocity as phase_velocity
from ._dispersion import vs_sensitivity as vs_sensitivity
from ._model import LayeredModel as LayeredModel
from ._sh import sh_response as sh_response
from ._traveltime import first_arrivals as first_arrivals
