"""What the errors of a fitted model and of its corrections add to those of the hypocentres."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri

from seismake.earth._traveltime import ray_model
from seismake.seismicity._location.arrays import LOCATED, Bulletin
from seismake.seismicity._location.corrections import with_corrections
from seismake.seismicity._location.ellipsoid import shift_between
from seismake.seismicity._location.geiger import L2
from seismake.seismicity._location.hypocentres import Solution
from seismake.seismicity._location.search import FINE, Problem
from seismake.seismicity._location.uncertainty import CONFIDENCE, error_columns, with_known_error


@dataclass(frozen=True, eq=False)
class ModelSpread:
    """A fit's tables of these names."""

    corrections: pd.DataFrame
    samples: pd.DataFrame
    sample_corrections: pd.DataFrame

    def widen(self, bulletin: Bulletin, solution: Solution) -> Solution:
        """Locate the events in each sample, and add the mean square of their shifts to their covariance."""
        if self.samples.empty:
            return solution
        is_located = solution.columns["status"] == LOCATED
        events = np.flatnonzero(is_located)
        # With the weights held, a shift comes from the model alone, and not from a pick that drops out.
        held = solution.problem.with_picks(weight=solution.problem.readings.weight * np.sqrt(solution.kept))
        centre = held.descend(events, solution.hypocentres[events], L2, FINE).hypocentre
        numbered = self.corrections.assign(correction_s=np.arange(len(self.corrections)) + 1.0)
        row = with_corrections(bulletin.picks, numbered)["correction_s"].to_numpy(int)[bulletin.rows]
        changes_s = self.sample_corrections.to_numpy().T - self.corrections["correction_s"].to_numpy()
        added = np.zeros((len(is_located), 4, 4))
        for (_, layers), change_s in zip(self.samples.groupby("sample"), changes_s, strict=True):
            readings = held.readings._replace(time_s=held.readings.time_s - np.r_[0, change_s][row])
            found = Problem(ray_model(layers), readings, held.size_km).descend(events, centre, L2, FINE)
            shift = shift_between(centre, found.hypocentre)
            added[events] += shift[:, :, None] * shift[:, None, :] / len(changes_s)
        errors = with_known_error(solution.errors, added)
        own = error_columns(errors) | {"error_depth_model_km": ndtri((1 + CONFIDENCE) / 2) * np.sqrt(added[:, 2, 2])}
        columns = solution.columns | {name: np.where(is_located, values, np.nan) for name, values in own.items()}
        return solution._replace(errors=errors, columns=columns)
