"""Plans the fit of a velocity model."""

import pandas as pd

from seismake._core.settings import subset
from seismake.seismicity._location.settings import HypocentreSettings, LocateSettings
from seismake.seismicity._study.inputs import Seismicity
from seismake.seismicity._study.plan_files.location import FitLayers

#: A round figure for the cost that `check` expects, with some thousands of picks in the fit.
_FIT_CPU_S = 15
#: The fit's time grows with the square of the number of layers, and picks resolve a dozen or so.
_MAX_FITTED_LAYERS = 60


def plan_model(
    study: Seismicity, batches: list[str], by_day: bool, layers: pd.DataFrame | None, locating: LocateSettings | None
) -> bool:
    """Plan the fit, and refuse one that has nothing to work on. Returns whether there is one."""
    if not (settings := study.settings.fit_model):
        return False
    if not study.settings.locate:
        cause = "a fitted model moves the events, and `locate: false` keeps them"
        raise study.error(cause, "fit_model", hint="Remove one of the two")
    if layers is None or locating is None:
        raise study.error("the fit needs picks or records, and a model", "fit_model", hint="Add `picks` and `model`")
    if len(layers) > _MAX_FITTED_LAYERS:
        cause = f"the model has {len(layers)} layers, and at most {_MAX_FITTED_LAYERS} can be fitted"
        raise study.error(cause, "fit_model", hint="Merge thin layers; picks seldom resolve any under 1 km")
    if locating.corrections and locating.corrections.lower() != "estimate":
        cause = "`fit_model` solves for the station corrections, so a table of them would not be used"
        raise study.error(cause, "locate", "corrections", hint="Remove one of the two")
    fitting = subset(HypocentreSettings, locating)
    study.rule(FitLayers(by_day=by_day, batches=batches, locate=fitting, layers=layers, fit_model=settings))
    study.found(f"Vp and Vs will be fitted in {len(layers)} layer{'s' * (len(layers) > 1)}, with station corrections")
    study.estimate(_FIT_CPU_S, 0)
    return True
