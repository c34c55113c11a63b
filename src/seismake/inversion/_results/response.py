"""What a site-response analysis takes from an ensemble: its models down to a base, and their linear amplification."""

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from seismake.earth._model import LayeredModel

#: The models whose SH response is computed: a dozen lie beyond each end of the band, and more would only cost time.
SUITE_SIZE = 250
#: Standard gravity, which turns a density into the unit weight that site-response programs ask for.
_GRAVITY_M_S2 = 9.80665
_LAYERS = ("top_m", "vp_m_s", "vs_m_s", "density_kg_m3")
_SUITE = ["profile", "layer", "top_m", "thickness_m", "vs_m_s", "vp_m_s", "density_kg_m3", "unit_weight_kn_m3"]
_AMPLIFICATION = {
    "frequency_hz": "sh_frequency_hz",
    "amplification": "sh_gain",
    "amplification_low": "sh_gain_low",
    "amplification_high": "sh_gain_high",
    "amplification_best": "sh_gain_best",
}


def reached_models(ensemble: xr.Dataset, draws: ArrayLike) -> list[LayeredModel]:
    """Some models, each with the deepest layer that the data reach for its half-space."""
    columns = np.array([ensemble[name].to_numpy()[np.asarray(draws)] for name in _LAYERS])
    kept = (columns[0] <= ensemble.attrs["reach_m"]) & (np.diff(columns[0], prepend=-1) > 0)
    return [LayeredModel(*columns[:, number, layers]) for number, layers in enumerate(kept)]


def suite_models(ensemble: xr.Dataset) -> list[LayeredModel]:
    """Equally likely models, evenly from all chains, and shuffled so that the first few are a fair sample too."""
    draws = np.linspace(0, ensemble.sizes["draw"] - 1, SUITE_SIZE).astype(int)
    return reached_models(ensemble, np.random.default_rng(0).permutation(draws))


def suite_table(models: list[LayeredModel]) -> pd.DataFrame:
    """The rows of `profile_suite.csv`. The half-space has no thickness."""
    tables = [
        model.to_frame().assign(
            profile=number, layer=np.arange(len(model)) + 1, thickness_m=np.append(np.diff(model.top_m), np.nan)
        )
        for number, model in enumerate(models, 1)
    ]
    table = pd.concat(tables, ignore_index=True)
    table["unit_weight_kn_m3"] = table["density_kg_m3"] * _GRAVITY_M_S2 / 1000
    return table[_SUITE].round({"vs_m_s": 1, "vp_m_s": 1, "density_kg_m3": 0}).round(3)


def amplification_table(ensemble: xr.Dataset) -> pd.DataFrame:
    """The rows of `amplification.csv`."""
    table = pd.DataFrame({column: ensemble[name].to_numpy() for column, name in _AMPLIFICATION.items()})
    return table.round(dict.fromkeys(table.columns[1:], 3) | {"frequency_hz": 5})
