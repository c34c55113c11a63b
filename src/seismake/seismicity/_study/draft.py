"""What `seismake init` writes for picks, a catalogue, or records that no other analysis claims."""

import re
from pathlib import PurePosixPath

import pandas as pd

from seismake.campaign._init.deployments import Deployment
from seismake.campaign._init.draft import Claim, Draft, Evidence, codes_of, literal, paths
from seismake.campaign._init.survey import Survey

#: A typical Vp of the upper crust, to start from where the folder has no model.
_CRUST_KM_S = 6.0


def claim(survey: Survey, found: Deployment) -> Claim | None:
    """Picks, any records, or a table of events."""
    if survey.tables["picks"]:
        return Claim(Evidence.PICKS, "picks, to locate")
    if found.records.chunks:
        return Claim(Evidence.RECORDS, "records, to pick" + (" and locate" if found.positions else ""))
    return (
        Claim(Evidence.CATALOG, "a catalogue without picks: maps and time series") if survey.tables["events"] else None
    )


def write(draft: Draft, found: Deployment) -> None:
    """The study's keys."""
    if draft.survey.tables["picks"]:
        _from_picks(draft)
    elif found.records.chunks:
        _from_records(draft, found)
    else:
        draft.set_table("events", "events")
        draft.add("locate: false")


def _from_records(draft: Draft, found: Deployment) -> None:
    draft.set_waveforms()
    # Stations without coordinates can still be picked.
    draft.set_stations(found, exclude_unplaced=False)
    if not found.positions:
        # Picking runs without coordinates, and an empty table would stop it.
        name = _blank_table(draft, codes_of(found.records.ids))
        draft.add(f"# stations: {name}", "to locate, fill this in and give a model")
        draft.add(f"# model: {_CRUST_KM_S}", "Vp in km/s, or a table top_km,vp_km_s,vs_km_s")
    draft.set_responses()
    if found.positions:
        _set_model(draft)


def _blank_table(draft: Draft, codes: pd.DataFrame) -> str:
    return draft.blank_table(codes[["network", "station"]], ["latitude", "longitude", "elevation_m"], "the coordinates")


def _from_picks(draft: Draft) -> None:
    survey, found = draft.survey, draft.survey.tables["picks"]
    first = PurePosixPath(next(iter(found)))
    alike = [name for name in found if PurePosixPath(name).parent == first.parent and _kind(name) == _kind(first.name)]
    rest = [name for name in found if name not in alike]
    draft.set("picks", paths(survey, alike), f"not used: {', '.join(rest[:3])}" if rest else "")
    picks = pd.concat([found[name] for name in alike])
    has_origins = draft.set_table("events", "events") or bool(survey.with_origins.intersection(alike))
    picked = set(picks.station.str.upper())
    covered = {name: len(picked & set(table.station.str.upper())) for name, table in survey.tables["stations"].items()}
    table = max(covered, key=covered.__getitem__) if any(covered.values()) else None
    if table:
        draft.set("stations", literal(table), f"places {covered[table]} of the {len(picked)} picked stations")
    if has_origins and (picks.time_s.isna().all() or not table):
        draft.reason = "picks with known origins"
        draft.set_table("model", "layers")
        draft.add("locate: false", "keep the given origins" + ("" if table else "; locating needs `stations`"))
        return
    if not table:
        draft.set("stations", _blank_table(draft, picks), "fill this in")
    _set_model(draft)
    draft.add("# relocate: {method: double_difference}", "sharpens a cluster")


def _kind(name: str) -> str:
    """A file's suffix without its digits, since S-files and WIN picks end in their date."""
    return re.sub(r"\d", "", PurePosixPath(name).suffix.lower())


def _set_model(draft: Draft) -> None:
    if not draft.set_table("model", "layers"):
        draft.add(f"model: {_CRUST_KM_S}", "a guess at Vp in km/s: give your own, or a table top_km,vp_km_s,vs_km_s")
