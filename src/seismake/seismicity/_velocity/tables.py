"""The result of a model's fit."""

from typing import NamedTuple

import pandas as pd


class ModelFit(NamedTuple):
    """Its tables. All but `layers` are empty if there were too few picks for a fit."""

    #: Per layer: `top_km`; and for `vp` and `vs` the fitted and given value, standard error, rays and resolution.
    layers: pd.DataFrame
    #: As from `estimate_corrections`.
    corrections: pd.DataFrame
    #: Per `start` and layer, the velocities at its beginning and its end; its `rms_s`, and whether it `fits`.
    starts: pd.DataFrame
    #: Per `sample`, a layers table.
    samples: pd.DataFrame
    #: A column of corrections for each sample, with the rows of `corrections`.
    sample_corrections: pd.DataFrame
    #: The fitted events in the given model, without corrections: `event_id`, their origins and `rms_s`.
    before: pd.DataFrame


def fitted_layers(layers: pd.DataFrame) -> pd.DataFrame:
    """The fitted model as a layers table."""
    columns = {"top_m": "top_km", "vp_m_s": "vp_km_s", "vs_m_s": "vs_km_s"}
    return pd.DataFrame({name: 1000 * layers[own] for name, own in columns.items()})
