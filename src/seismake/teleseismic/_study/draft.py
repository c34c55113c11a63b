"""What `seismake init` writes for records of distant earthquakes."""

import numpy as np

from seismake.campaign._init.deployments import Deployment
from seismake.campaign._init.draft import Claim, Draft, Evidence
from seismake.campaign._init.survey import Survey
from seismake.earth._coordinates import distance_azimuth

#: Surface waves are well dispersed from about 10 degrees on.
_TELESEISMIC_M = 1_100_000.0


def claim(survey: Survey, found: Deployment) -> Claim | None:
    """Records of several stations, with origins that lie far away."""
    if len(found.stations) > 1 and _distance_to_events_m(survey, found) > _TELESEISMIC_M:
        return Claim(Evidence.ORIGINS, "records of distant earthquakes")
    return None


def write(draft: Draft, found: Deployment) -> None:
    """The study's keys."""
    draft.set_waveforms()
    draft.set_stations(found)
    draft.set_responses()
    draft.set_events()
    draft.add("# periods: {min_s: 20, max_s: 100, step_s: 5}")


def _distance_to_events_m(survey: Survey, found: Deployment) -> float:
    events = [
        (chunk.header.get("event_latitude"), chunk.header.get("event_longitude")) for chunk in found.records.chunks
    ]
    for table in list(survey.tables["events"].values())[:1]:
        events = list(zip(table.latitude, table.longitude, strict=True))
    origins = np.array(events, float)
    origins = origins[np.isfinite(origins).all(axis=1) & (np.abs(origins[:, 0]) <= 90) & origins.any(axis=1)]
    site = next((position for position in found.positions.values() if position.latitude is not None), None)
    if site is None or not len(origins):
        return 0.0
    return float(np.median(distance_azimuth(origins[:, 0], origins[:, 1], *np.array(site[2:4], float))[0]))
