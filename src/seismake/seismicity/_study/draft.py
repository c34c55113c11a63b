"""What `seismake init` writes for picks, a catalogue, or records that no other analysis claims."""

import re
from collections import defaultdict
from pathlib import PurePosixPath

import numpy as np
import pandas as pd
from scipy.spatial.distance import pdist

from seismake.campaign._init.choices import completed, without_copies
from seismake.campaign._init.deployments import Deployment
from seismake.campaign._init.draft import MAX_NAMED, Claim, Draft, Evidence, codes_of, literal, paths, scalar
from seismake.campaign._init.survey import Survey
from seismake.seismicity._location.ellipsoid import earth_centred_km
from seismake.seismicity._location.positions import remote_sites

#: A typical Vp of the upper crust, to start from where the folder has no model.
_CRUST_KM_S = 6.0
#: Across a network wider than this, Pn overtakes Pg and one velocity will not do.
_MAX_LOCAL_APERTURE_KM = 150.0
#: The crust and uppermost mantle of iasp91 (Kennett and Engdahl 1991), an average of the continents.
_CONTINENT = {"top_km": [0.0, 20.0, 35.0], "vp_km_s": [5.8, 6.5, 8.04], "vs_km_s": [3.36, 3.75, 4.47]}
_PLACE = ["latitude", "longitude"]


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
        draft.set_events()
        draft.add("locate: false")
    draft.set_table("review", "review")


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
    draft.set_events()
    if found.positions:
        places = [(at.latitude, at.longitude) for at in found.positions.values()]
        _set_model(draft, pd.DataFrame(places, columns=_PLACE))
    if found.positions:
        _offer_correlation(draft)
    draft.add("# pick: {network: PhaseNet, weights: original}", "a neural picker; it needs the extra `neural`")


def _offer_correlation(draft: Draft) -> None:
    draft.add("# correlate: true", "differential times from the records, which `relocate` then uses")
    draft.add("# templates: true", "search the records for smaller events like the catalogue's")


def _blank_table(draft: Draft, codes: pd.DataFrame) -> str:
    return draft.blank_table(codes[["network", "station"]], ["latitude", "longitude", "elevation_m"], "the coordinates")


def _from_picks(draft: Draft) -> None:
    survey = draft.survey
    bulletins = _bulletins(survey)
    files = [name for names in bulletins for name in names]
    draft.set("picks", [path for names in bulletins for path in paths(survey, names)])
    draft.used += files
    picks = pd.concat([survey.tables["picks"][name] for name in files])
    has_origins = draft.set_events() or bool(survey.with_origins.intersection(files))
    picked = set(picks.station.str.upper())
    placed = _set_stations(draft, picked)
    draft.set_waveforms()
    draft.set_responses()
    if has_origins and (picks.time_s.isna().all() or not placed):
        draft.reason = "picks with known origins"
        draft.set_files("model", _models(survey))
        draft.add("locate: false", "keep the given origins" + ("" if placed else "; locating needs `stations`"))
    else:
        if not placed:
            draft.set("stations", _blank_table(draft, picks), "fill this in")
        listed = [table[table.station.str.upper().isin(picked)] for table in survey.tables["stations"].values()]
        _set_model(draft, pd.concat([pd.DataFrame(), *listed]).reindex(columns=_PLACE))
        _set_relocation(draft, has_origins)
    if survey.record_files:
        _offer_correlation(draft)
    for name in list(survey.tables["reversals"])[:1]:
        draft.add(f"# mechanisms: {{reversed: {scalar(literal(name))}}}", "unless the polarities are corrected already")


def _bulletins(survey: Survey) -> list[list[str]]:
    """The pick files, by folder and kind, but for copies. Picks without events cannot join a bulletin of events."""
    tables, groups = survey.tables["picks"], defaultdict(list)
    for name in tables:
        groups[f"{PurePosixPath(name).parent}/{_kind(name)}"].append(name)
    joined = {group: pd.concat([tables[name] for name in names]) for group, names in groups.items()}
    associated = {group: picks for group, picks in joined.items() if (picks["event_id"] != "").any()}
    return [groups[group] for group in without_copies(associated or joined, _readings)]


def _readings(picks: pd.DataFrame) -> pd.Series:
    """What a pick keeps in every format: its time to a centisecond, or else its event and its station."""
    return picks["time_s"].round(2).astype(object).fillna(picks["event_id"] + " " + picks["station"])


def _set_stations(draft: Draft, picked: set[str]) -> bool:
    tables = draft.survey.tables["stations"]
    covered = {name: picked & set(table.station.str.upper()) for name, table in tables.items()}
    if not any(covered.values()):
        return False
    chosen = completed(max(covered, key=lambda name: len(covered[name])), tables, picked, draft.survey.responses)
    count = len(set().union(*(covered[name] for name in chosen)))
    return draft.set_files("stations", chosen, f"places {count} of the {len(picked)} picked stations")


def _set_relocation(draft: Draft, has_origins: bool) -> None:
    """Differential times count from the origins that they were measured with, so they need those."""
    pairs = ["event_id_1", "event_id_2", "station", "phase"]
    names = without_copies(draft.survey.tables["dt.cc"], lambda times: times.set_index(pairs).index)
    if names and has_origins:
        draft.add("relocate:")
        draft.set_files("differential_times", names, depth=3)
    else:
        draft.add("# relocate: {method: double_difference}", "sharpens a cluster")


def _kind(name: str) -> str:
    """A file's suffix without its digits, since S-files and WIN picks end in their date."""
    return re.sub(r"\d", "", PurePosixPath(name).suffix.lower())


def _models(survey: Survey) -> list[str]:
    """One by one, since `model` takes no folder."""
    return without_copies(survey.tables["layers"], lambda layers: [layers.to_csv()])[:MAX_NAMED]


def _aperture_km(places: pd.DataFrame) -> float:
    """The greatest distance between two stations, without those that seem to be misplaced."""
    sites = places.astype(float).dropna().drop_duplicates().add_prefix("station_")
    points_km = earth_centred_km(*np.radians(sites[~remote_sites(sites)].to_numpy()).T)
    return float(pdist(points_km).max(initial=0))


def _set_model(draft: Draft, places: pd.DataFrame) -> None:
    models = _models(draft.survey)
    if models:
        draft.set_files("model", models, "the first makes the catalogue, and all are compared" * (len(models) > 1))
    elif (aperture_km := _aperture_km(places)) > _MAX_LOCAL_APERTURE_KM:
        draft.tables[name := draft.new_name("crust")] = pd.DataFrame(_CONTINENT)
        draft.set("model", name, f"{aperture_km:.0f} km need a Moho. This is iasp91's crust: enter your region's")
    else:
        draft.add(f"model: {_CRUST_KM_S}", "a guess at Vp in km/s: give your own, or a table top_km,vp_km_s,vs_km_s")
    if corrections := list(draft.survey.tables["corrections"])[:1]:
        draft.add("locate:")
        draft.set_files("corrections", corrections, depth=3)
