"""What `seismake init` writes for single points of three-component noise."""

import contextlib
import statistics

import pandas as pd

from seismake._archive.sensors import Sensors
from seismake._archive.stays import Stay, find_stays, is_survey
from seismake._core.errors import InputError
from seismake.campaign._init.deployments import Deployment
from seismake.campaign._init.draft import Claim, Draft, Evidence
from seismake.campaign._init.survey import Survey

#: Noise is recorded for longer than this at a point, and a local earthquake is cut shorter.
_MIN_NOISE_S = 180.0


def claim(survey: Survey, found: Deployment) -> Claim | None:
    """Three-component sensors that stood at one place after another."""
    with contextlib.suppress(InputError):
        stays = _stays(survey, found, found.tables)
        if is_survey(stays) and statistics.median(stay.end_s - stay.start_s for stay in stays) >= _MIN_NOISE_S:
            return Claim(Evidence.STAYS, f"{len(stays)} single points; for an array, write microtremor")
    return None


def write(draft: Draft, found: Deployment) -> None:
    """The study's keys."""
    draft.set_waveforms()
    draft.set_stations(found, exclude_unplaced=False)
    # A table that lists the files' names places no channel, but it does place the points.
    by_file = (
        [] if found.tables else [name for name in draft.survey.tables["stations"] if _places(draft.survey, found, name)]
    )
    if not draft.set_files("stations", by_file[:1]) and not found.positions:
        draft.add("# stations: stations.csv", "for a map: station,latitude,longitude, and start,end if a sensor moved")
    draft.set_responses()
    if names := list(draft.survey.tables["boreholes"]):
        draft.add("bedrock:")
        draft.set_files("boreholes", names, "the law of depth is fitted to these", depth=3)
    else:
        draft.add("# bedrock: {vs_m_s: 250}", "for depths; or a law's a_m and b, or boreholes to fit one to")


def _places(survey: Survey, found: Deployment, table: str) -> bool:
    with contextlib.suppress(InputError):
        return not found.positions and any(stay.place.located for stay in _stays(survey, found, [table]))
    return False


def _stays(survey: Survey, found: Deployment, names: list[str]) -> list[Stay]:
    tables = [survey.tables["stations"][name] for name in names]
    return find_stays(found.records, Sensors(pd.concat(tables) if tables else None, None, found.records.chunks))[0]
