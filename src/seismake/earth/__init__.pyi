from ._dispersion.velocities import group_velocity as group_velocity
from ._dispersion.velocities import phase_velocity as phase_velocity
from ._dispersion.velocities import vs_sensitivity as vs_sensitivity
from ._model import LayeredModel as LayeredModel
from ._sh import sh_response as sh_response
from ._traveltime import first_arrivals as first_arrivals
