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
    if not isinstance(model, pd.DataFrame):
        model = pd.DataFrame({"top_m": [0.0], "vp_m_s": [1000.0 * model]})
    layers = model.reindex(columns=["top_m", "vp_m_s", "vs_m_s"]).astype(float)
    layers = layers[layers["vs_m_s"].ne(0).cummax()].reset_index(drop=True)
    layers["vp_m_s"] = layers["vp_m_s"].fillna(layers["vs_m_s"] * vp_vs)
    layers["vs_m_s"] = layers["vs_m_s"].fillna(layers["vp_m_s"] / vp_vs)
    if layers.empty or not (layers[["vp_m_s", "vs_m_s"]] > 0).all(axis=None):
        raise InputError("A layer has no positive velocity", hint="Give Vp for each; only water on top may have Vs 0")
    if not (np.diff(layers["top_m"]) > 0).all():
        raise InputError("The layers' tops do not increase", hint="List the layers from the top down")
    return layers
