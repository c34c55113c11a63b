"""The error that correlation times leave in a cluster's shape and size.

With times good to a millisecond, what is left is the rays: a model's speed and directions at the source are a little
off, and a window's coda left in other directions. Such an error is the same in all pairs at a station. It does not
average out, but strains the cluster, so that each event is off by a share of its distance from the middle.
"""

import numpy as np
import pandas as pd

from seismake.earth._traveltime import Floats
from seismake.seismicity._location.arrays import Bulletin
from seismake.seismicity._location.ellipsoid import earth_centred_km
from seismake.seismicity._location.geiger import Integers
from seismake.seismicity._relocation.pairs import Links

#: The strain that no residual shows: an error in the speed at the source changes all distances alike.
_HIDDEN_STRAIN = 0.02
#: The rays' errors that strain a cluster are those that its positions absorb. In simulated swarms the strain is this
#: many times the error that is left in the residuals.
_DILUTION = 2.0
#: Errors are relative to the events within about twice this distance, so in a larger cluster they grow no further.
_MAX_LEVER_KM = 0.5


def strain_variance_km2(
    bulletin: Bulletin,
    hypocentres: Floats,
    jacobian: Floats,
    links: Links,
    misfit: tuple[Floats, Floats],
    cluster: Integers,
) -> Floats:
    """For each event, what to add to its variance along a usual axis. `misfit` has the links' residuals and weights."""
    event, own = bulletin.readings.event, links.correlated
    if not own.any():
        return np.zeros(len(hypocentres))
    points_km = earth_centred_km(*hypocentres[:, :3].T)
    first, second, residual_s, weight = links.first[own], links.second[own], misfit[0][own], misfit[1][own]
    apart_km = (points_km[event[first]] - points_km[event[second]]).T
    # The part of each station's and wave's residuals that grows in step with the pairs' separations.
    slot = bulletin.slot[first]
    normal = np.array([[np.bincount(slot, weight * one * other) for one in apart_km] for other in apart_km]).T
    pull = np.array([np.bincount(slot, weight * residual_s * one) for one in apart_km]).T
    explained = np.einsum("si,sij,sj->", pull, np.linalg.pinv(normal), pull)
    whole = weight @ ((jacobian[first, :3] ** 2).sum(axis=1) * (apart_km**2).sum(axis=0))
    strain = np.hypot(_HIDDEN_STRAIN, _DILUTION * np.sqrt(explained / whole) if whole > 0 else 0)
    middle_km = pd.DataFrame(points_km).groupby(cluster).transform("mean").to_numpy()
    return (strain * np.minimum(np.linalg.norm(points_km - middle_km, axis=1), _MAX_LEVER_KM)) ** 2


def strain_covariance(variance_km2: Floats, covariance: Floats) -> Floats:
    """That variance in the shape that the network gives each event's errors, which is mostly long in depth."""
    shape = 3 * covariance / np.trace(covariance, axis1=1, axis2=2)[:, None, None]
    return np.nan_to_num(variance_km2[:, None, None] * shape)
