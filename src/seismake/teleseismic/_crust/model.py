"""The fixed model of crust and mantle in which the Moho's depth is scanned."""

import numpy as np

from seismake._core.errors import InputError
from seismake.earth._model import LayeredModel

#: An average continent in round figures: top (km), Vp, Vs (km/s) and density (g/cm³).
_CONTINENT = (
    (0, 5.6, 3.2, 2.6),
    (3, 6.1, 3.52, 2.72),
    (19, 6.65, 3.8, 2.9),
    (35, 8.05, 4.5, 3.33),
    (120, 8.05, 4.45, 3.38),
    (220, 8.6, 4.7, 3.47),
    (410, 9.7, 5.3, 3.85),
    (660, 11.0, 6.1, 4.45),
)
#: No crustal rock has a P velocity this high.
_MIN_MANTLE_VP_M_S = 7500.0
#: No crustal rock has an S velocity this high.
_MIN_MANTLE_VS_M_S = 4200.0


def default_crust() -> LayeredModel:
    """The model that is scanned unless the user gives one."""
    return LayeredModel(*1000 * np.array(_CONTINENT, float).T)


def first_mantle_layer(model: LayeredModel) -> int:
    """The index of the layer under the Moho."""
    mantle = np.flatnonzero((model.vp_m_s >= _MIN_MANTLE_VP_M_S) | (model.vs_m_s >= _MIN_MANTLE_VS_M_S))
    if not len(mantle) or mantle[0] == 0:
        raise InputError(
            f"the model has no {'crust' if len(mantle) else 'mantle'}",
            hint="Give crustal layers over a mantle with Vp of at least 7.5 km/s or Vs of at least 4.2 km/s",
        )
    return int(mantle[0])
