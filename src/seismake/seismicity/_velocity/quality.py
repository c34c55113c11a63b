"""The findings on a fitted model."""

import numpy as np
import pandas as pd

from seismake._core.findings import warn
from seismake.earth._traveltime import Floats
from seismake.seismicity._velocity.tables import ModelFit

#: Finer layers that take this share off the residuals have found structure, and not noise.
_MIN_RMS_GAIN = 0.1
#: They must also lower χ² by this, which is more than the few unknowns that they add do by chance.
_MIN_MISFIT_GAIN = 50.0


def too_few_picks(n_events: int, min_events: int, min_spare_picks: int) -> None:
    """Tell that the given model stays."""
    message = (
        f"No model is fitted, and the events are located in the given one. A fit needs {min_events} located events "
        f"with more than four picks, and {min_spare_picks} such further picks in all; it has {n_events} events."
    )
    warn("model_not_fitted", message, ["fit_model"], level="doubt")


def check_fit(fit: ModelFit, depth_km: Floats, rms_s: float, freed_rms_s: float, freed_gain: float) -> None:
    """Raise the findings. The last two arguments are how well finer layers with moving interfaces fit."""
    layers, starts = fit.layers, fit.starts.drop_duplicates("start")
    vp, vs = (depth_ranges(layers, ~layers[f"{wave}_resolved"]) for wave in ("vp", "vs"))
    if vp or vs:
        named = " or ".join(f"{name} {where}" for name, where in (("Vp", vp), ("Vs", vs)) if where)
        what = f"Vp or Vs {vp}" if vp == vs else named
        message = (
            f"The rays do not resolve {what}. Those velocities lean on the given model and on the layers beside them; "
            "the errors of the depths allow for that."
        )
        any_resolved = layers[["vp_resolved", "vs_resolved"]].any(axis=None)
        warn("layers_unresolved", message, ["model"], level="note" if any_resolved else "warning")
    if len(starts) > 2 and starts["fits"].sum() == 1:
        message = (
            f"Only one of {len(starts)} starts reached the best fit, so there may be a better model that none found. "
            "Raise fit_model.starts, or start from the fitted model.csv."
        )
        warn("model_starts_disagree", message, ["fit_model.starts"])
    if freed_rms_s < (1 - _MIN_RMS_GAIN) * rms_s and freed_gain > _MIN_MISFIT_GAIN:
        low_km, high_km = np.quantile(depth_km, [0.05, 0.95])
        message = (
            f"Thinner layers with other interfaces lower the residuals from {rms_s:.3f} to {freed_rms_s:.3f} s. The "
            f"errors are widened for that. Give the model more layers above and among the events, which lie at "
            f"{low_km:.1f} to {high_km:.1f} km."
        )
        warn("layers_too_coarse", message, ["model"])


def depth_ranges(layers: pd.DataFrame, chosen: pd.Series) -> str:
    """Where some layers lie, in words.

    >>> layers = pd.DataFrame({"top_km": [0, 2, 5, 9, 20]})
    >>> depth_ranges(layers, pd.Series([True, False, True, False, True]))
    'above 2 km, from 5 to 9 km, below 20 km'
    """
    top_km, texts = layers["top_km"].to_numpy(), []
    for first, end in np.flatnonzero(np.diff(np.r_[0, chosen.to_numpy(int), 0])).reshape(-1, 2):
        if end == len(top_km):
            texts.append(f"below {top_km[first]:g} km" if first else "at any depth")
        else:
            texts.append(f"from {top_km[first]:g} to {top_km[end]:g} km" if first else f"above {top_km[end]:g} km")
    return ", ".join(texts)
