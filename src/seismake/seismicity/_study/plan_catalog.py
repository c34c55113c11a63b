"""Plans what follows from a catalogue: mechanisms, time series and QuakeML."""

import math
import re

import pandas as pd

from seismake._core.settings import subset
from seismake.formats._bulletins.reversals import read_reversals
from seismake.seismicity._catalog.settings import EVERYWHERE, FirstMotionSettings
from seismake.seismicity._study.inputs import Seismicity
from seismake.seismicity._study.plan_files.catalog import CountEvents, FitMechanisms, WriteQuakeml

_STATION_CODE = re.compile(r"([A-Z0-9]{1,8}\.)?[A-Z0-9_-]+")


def plan_catalog(study: Seismicity, relocated: bool) -> None:
    """Check the regions, and plan the three rules."""
    settings = study.settings
    for name, region in settings.regions.items():
        if name == EVERYWHERE:
            raise study.error(f"'{name}' stands for the whole catalogue", "regions", name, hint="Give another name")
        top_km, bottom_km = region.min_depth_km, region.max_depth_km
        if top_km is not None and bottom_km is not None and top_km > bottom_km:
            raise study.error("min_depth_km is below max_depth_km", "regions", name, hint="Swap the two")
    solving = subset(FirstMotionSettings, settings.mechanisms)
    study.rule(FitMechanisms(mechanisms=solving, reversals=_reversals(study)))
    study.rule(
        CountEvents(
            series=settings.series, regions=settings.regions, relocated=relocated, detected=bool(settings.templates)
        )
    )
    study.rule(WriteQuakeml(relocated=relocated))
    study.want("mechanisms.csv", "series.csv", "regions.csv", "catalog.xml")


def _reversals(study: Seismicity) -> pd.DataFrame | None:
    """Each entry of `reversed` is a file, or else the code of a station that was always reversed."""
    tables: list[pd.DataFrame] = []
    for entry in study.settings.mechanisms.reversed:
        is_file = not _STATION_CODE.fullmatch(entry) and re.search(r"[./*]", entry)
        if is_file or (study.campaign.path.parent / entry).is_file():
            tables += map(read_reversals, study.files(entry, "mechanisms", "reversed"))
        else:
            tables.append(pd.DataFrame({"station": [entry], "start_s": -math.inf, "end_s": math.inf}))
    return pd.concat(tables, ignore_index=True) if tables else None
