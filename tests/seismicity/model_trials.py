"""Fit a simulated network's model, locate in it, and hold the results against the truth."""

import numpy as np
import pandas as pd

from seismake.seismicity._location.corrections import with_corrections
from seismake.seismicity._location.hypocentres import locate_events
from seismake.seismicity._location.sensors import place_picks
from seismake.seismicity._location.settings import HypocentreSettings
from seismake.seismicity._velocity.fit import fit_model
from seismake.seismicity._velocity.settings import FitModelSettings
from seismake.seismicity._velocity.spread import ModelSpread
from seismake.seismicity._velocity.tables import fitted_layers

from .straight_rays import misses_km


def fitted(case, **settings):
    """The fit, and the catalogue in it."""
    picks, locating = place_picks(case.picks, case.stations), HypocentreSettings()
    fit = fit_model(picks, case.start, locating, FitModelSettings(**settings))
    widen = ModelSpread(fit.corrections, fit.samples, fit.sample_corrections).widen
    picks = with_corrections(picks, fit.corrections)
    return fit, locate_events(picks, None, fitted_layers(fit.layers), locating, widen=widen)[0]


def against_truth(case, fit, catalog):
    """Tables of the velocities', the corrections' and the depths' `miss` and 90% `error`."""
    value, sigma, resolved = (
        fit.layers[[f"vp_{name}", f"vs_{name}"]].to_numpy().T.ravel() for name in ("km_s", "sigma_km_s", "resolved")
    )
    true = case.true_km_s.ravel()
    velocities = pd.DataFrame({"miss": value / true - 1, "error": 1.645 * sigma / true, "resolved": resolved})
    own = fit.corrections
    true_s = case.delays_s[own["station"].str[1:].astype(int), (own["phase"] == "S").astype(int)]
    corrections = pd.DataFrame({"miss": own["correction_s"] - true_s, "error": 1.645 * own["sigma_s"]})
    ordered = catalog.set_index("event_id").loc[case.events["event_id"]]
    depths = pd.DataFrame(
        {"miss": misses_km(catalog, case.events)[:, 2], "error": ordered["error_depth_km"].to_numpy()}
    )
    depths["own_error"] = np.sqrt(np.maximum(depths["error"] ** 2 - ordered["error_depth_model_km"].to_numpy() ** 2, 0))
    depths["before"] = (
        case.events["event_id"].map(fit.before.set_index("event_id")["depth_km"]) - case.events["depth_km"]
    )
    return velocities, corrections, depths


def held(table, error="error"):
    """The share of the rows whose error holds the truth."""
    return (table["miss"].abs() <= table[error]).mean()
