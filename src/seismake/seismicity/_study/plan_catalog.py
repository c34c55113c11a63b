"""Plans what follows from a catalogue: mechanisms, time series and QuakeML."""

import math
import re
from typing import Any

import pandas as pd

from seismake.campaign._planning.study import Study
from seismake.formats._bulletins.reversals import read_reversals
from seismake.seismicity._catalog.settings import EVERYWHERE

_STATION_CODE = re.compile(r"([A-Z0-9]{1,8}\.)?[A-Z0-9_-]+")
_DRAWING = {"hemisphere", "projection"}


def plan_catalog(study: Study[Any], layers: pd.DataFrame | None, relocated: bool) -> dict[str, Any]:
    """Plan the three rules, and return the settings that their parts of the report need."""
    settings = study.settings
    for name, region in settings.regions.items():
        if name == EVERYWHERE:
            raise study.error(f"'{name}' stands for the whole catalogue", "regions", name, hint="Give another name")
        if None not in (region.min_depth_km, region.max_depth_km) and region.min_depth_km > region.max_depth_km:
            raise study.error("min_depth_km is below max_depth_km", "regions", name, hint="Swap the two")
    solving = settings.mechanisms.model_dump(exclude={"reversed", *_DRAWING})
    study.rule("fit_mechanisms", mechanisms=solving, layers=layers, reversals=_reversals(study))
    study.rule("count_events", series=settings.series, regions=list(settings.regions.items()), relocated=relocated)
    study.rule("write_quakeml", relocated=relocated)
    study.want("mechanisms.csv", "series.csv", "regions.csv", "catalog.xml")
    return {"mechanisms": settings.mechanisms.model_dump(exclude={"reversed"}), "regions": settings.regions}


def _reversals(study: Study[Any]) -> pd.DataFrame | None:
    """Each entry of `reversed` is a file, or else the code of a station that was always reversed."""
    tables: list[pd.DataFrame] = []
    for entry in study.settings.mechanisms.reversed:
        is_file = not _STATION_CODE.fullmatch(entry) and re.search(r"[./*]", entry)
        if is_file or (study.campaign.path.parent / entry).is_file():
            tables += map(read_reversals, study.files(entry, "mechanisms", "reversed"))
        else:
            tables.append(pd.DataFrame({"station": [entry], "start_s": -math.inf, "end_s": math.inf}))
    return pd.concat(tables, ignore_index=True) if tables else None
