"""The layers that earthquakes' rays cross."""

import numpy as np
import pandas as pd

from seismake._core.errors import InputError

#: Vp/Vs for a model that gives only one of the two: a Poisson solid's, to the digits that location programs take.
POISSON_VP_VS = 1.73


def seismic_layers(model: pd.DataFrame | float, vp_vs: float = POISSON_VP_VS) -> pd.DataFrame:
    """The solid layers (`top_m`, `vp_m_s`, `vs_m_s`, all filled) of a layers table or of a half-space's Vp in km/s.

    Water on top is dropped: sensors on the sea floor stand on rock, and no first arrival goes through the sea.
    """
    given = model if isinstance(model, pd.DataFrame) else {"top_m": [0.0], "vp_m_s": [1000.0 * model]}
    absent = np.full(len(model) if isinstance(model, pd.DataFrame) else 1, np.nan)
    columns = np.array([given.get(name, absent) for name in ("top_m", "vp_m_s", "vs_m_s")], float)
    top_m, vp_m_s, vs_m_s = columns[:, np.cumsum(columns[2] != 0) > 0]
    vp_m_s = np.where(np.isnan(vp_m_s), vs_m_s * vp_vs, vp_m_s)
    vs_m_s = np.where(np.isnan(vs_m_s), vp_m_s / vp_vs, vs_m_s)
    if not len(top_m) or not ((vp_m_s > 0) & (vs_m_s > 0)).all():
        raise InputError("A layer has no positive velocity", hint="Give Vp for each; only water on top may have Vs 0")
    if not (np.diff(top_m) > 0).all():
        raise InputError("The layers' tops do not increase", hint="List the layers from the top down")
    return pd.DataFrame({"top_m": top_m, "vp_m_s": vp_m_s, "vs_m_s": vs_m_s})
