"""A first campaign file for a surveyed folder, and any station table that is still to be filled in."""

import fnmatch
import functools
import glob
import json
import re
import statistics
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import PurePosixPath

import numpy as np
import pandas as pd

from seismake._errors import InputError
from seismake._time import iso
from seismake.campaign._deployments import Deployment, common_folder, deployments, whole
from seismake.campaign._load import study_model
from seismake.campaign._records import Records
from seismake.campaign._sensors import local_xy_m
from seismake.campaign._survey import Survey
from seismake.earth._coordinates import distance_azimuth
from seismake.signal._record import component, sensor, station

#: Ambient noise stays coherent across arrays up to about this size.
_ARRAY_M = 5_000.0
#: Noise is recorded for longer than this, and a local earthquake is cut shorter.
_NOISE_S = 300.0
#: Surface waves are well dispersed from about 10 degrees on.
_TELESEISMIC_M = 1_100_000.0
#: A typical Vp of the upper crust, to start from where the folder has no model.
_CRUST_KM_S = 6.0
_COMMENT_COLUMN = 36


@dataclass
class Draft:
    """A campaign file in the making. `blank_tables` are the station tables to write, by file name."""

    survey: Survey
    section: str = ""
    reason: str = ""
    lines: list[str] = field(default_factory=list)
    blank_tables: dict[str, pd.DataFrame] = field(default_factory=dict)

    @property
    def text(self) -> str:
        """The campaign file."""
        name = _folder_name(self.survey.folder.name) or "study"
        name += "-study" * (name.lower() in study_model(self.section).model_fields)
        head = ["# Paths are relative to this file. `seismake check campaign.yaml` tests it.", ""]
        body = [_line(0, f"{self.section}:", self.reason), f"  {_scalar(name)}:", *self.lines]
        return "\n".join([*head, *body, ""])

    def set(self, key: str, value: str | list[str], comment: str = "", depth: int = 2) -> None:
        """Add a key whose value is one text or several."""
        values = [value] if isinstance(value, str) else value
        if values:
            shown = _scalar(values[0]) if len(values) == 1 else f"[{', '.join(map(_scalar, values))}]"
            self.add(f"{key}: {shown}", comment, depth)

    def add(self, text: str, comment: str = "", depth: int = 2) -> None:
        """Add a line as it stands."""
        self.lines.append(_line(depth, text, comment))


def _line(depth: int, text: str, comment: str) -> str:
    text = "  " * depth + text
    return f"{text:<{_COMMENT_COLUMN}}  # {' '.join(comment.split())}" if comment else text


def _scalar(text: str) -> str:
    bare = re.fullmatch(r"\w[\w./*-]*", text) and text.lower() not in ("true", "false", "null")
    return text if bare else json.dumps(text, ensure_ascii=not text.isprintable())


def _folder_name(text: str) -> str:
    return re.sub(r"\W+", "-", text)[:50].strip("-")


def draft_campaign(survey: Survey) -> Draft:
    """Choose the analysis that a folder's content suggests, and write its study."""
    draft = Draft(survey)
    if survey.tables["picks"]:
        _from_picks(draft)
    elif survey.records.chunks:
        _from_records(draft)
    elif survey.tables["curve"]:
        draft.section, draft.reason = "microtremor", "a dispersion curve, to invert for Vs"
        _set_table(draft, "dispersion", "curve")
        draft.add("# inversion: {max_depth_m: 100}", "by default, as deep as the curve resolves")
    elif survey.tables["events"]:
        draft.section, draft.reason = "seismicity", "a catalogue without picks: maps and time series"
        _set_table(draft, "events", "events")
        draft.add("locate: false")
    else:
        cure = "Name the folder that holds them" + (", and mend the files above" if survey.problems else "")
        raise InputError("It holds no records, picks, events or dispersion curve", survey.folder, cure=cure)
    return draft


def _set_table(draft: Draft, key: str, kind: str) -> bool:
    names = list(draft.survey.tables[kind])
    draft.set(key, [_literal(name) for name in names[:1]], f"or {', '.join(names[1:4])}" if names[1:] else "")
    return bool(names)


def _literal(name: str) -> str:
    return f"./{name}" if name.startswith("~") else name


def _paths(survey: Survey, wanted: Iterable[str], loosely: bool = False) -> list[str]:
    """Few paths for these files: folders, else globs, else the files. Loosely, unknown files may come too."""
    names = set(wanted)
    known = [*survey.record_files, *survey.responses, *(name for found in survey.tables.values() for name in found)]
    others = [name for name in known + ([] if loosely else survey.unknown) if name not in names]
    taken = {
        str(parent)
        for name in others + [f"{name}/x" for name in survey.skipped_folders]
        for parent in PurePosixPath(name).parents
    } | {"."}
    fits = functools.cache(lambda pattern: not fnmatch.filter(others, pattern))
    options = []
    for order in (1, -1):
        groups: dict[str, list[str]] = defaultdict(list)
        for name in sorted(names):
            free = [str(parent) for parent in PurePosixPath(name).parents if str(parent) not in taken]
            groups[free[-1] if free else next(filter(fits, _globs(name)[::order]), name)].append(name)
        options.append([files[0] if len(files) == 1 and "*" in path else path for path, files in groups.items()])
    return [_literal(path) for path in min(options, key=len)]


def _globs(name: str) -> list[str]:
    """Patterns for the files beside this one that end like it, or begin like it."""
    path = PurePosixPath(name)
    folder, start = glob.escape(name[: -len(path.name)]), re.split(r"(?<=.)[._]|(?<=\d{2})", path.name)[0]
    return [f"{folder}*{glob.escape(path.suffix)}"] * bool(path.suffix) + [f"{folder}{glob.escape(start)}*"]


def _from_picks(draft: Draft) -> None:
    survey, found = draft.survey, draft.survey.tables["picks"]
    draft.section, draft.reason = "seismicity", "picks, to locate"
    first = PurePosixPath(next(iter(found)))
    alike = [name for name in found if PurePosixPath(name).parent == first.parent and _kind(name) == _kind(first.name)]
    rest = [name for name in found if name not in alike]
    draft.set("picks", _paths(survey, alike), f"not used: {', '.join(rest[:3])}" if rest else "")
    picks = pd.concat([found[name] for name in alike])
    has_origins = _set_table(draft, "events", "events") or bool(survey.with_origins.intersection(alike))
    picked = set(picks.station.str.upper())
    covered = {name: len(picked & set(table.station.str.upper())) for name, table in survey.tables["stations"].items()}
    table = max(covered, key=covered.__getitem__) if any(covered.values()) else None
    if table:
        draft.set("stations", _literal(table), f"places {covered[table]} of the {len(picked)} picked stations")
    if has_origins and (picks.time_s.isna().all() or not table):
        draft.reason = "picks with known origins"
        _set_table(draft, "model", "layers")
        draft.add("locate: false", "keep the given origins" + ("" if table else "; locating needs `stations`"))
        return
    if not table:
        _blank_table(draft, picks[["network", "station"]], ["latitude", "longitude", "elevation_m"])
    _set_model(draft)
    draft.add("# relocate: {method: double_difference}", "sharpens a cluster")


def _kind(name: str) -> str:
    """A file's suffix without its digits, since S-files and WIN picks end in their date."""
    return re.sub(r"\d", "", PurePosixPath(name).suffix.lower())


def _set_model(draft: Draft) -> None:
    if not _set_table(draft, "model", "layers"):
        draft.add(f"model: {_CRUST_KM_S}", "a guess at Vp in km/s: give your own, or a table top_km,vp_km_s,vs_km_s")


def _blank_table(draft: Draft, codes: pd.DataFrame, columns: list[str], stem: str = "stations", depth: int = 2) -> None:
    names = (f"{stem}{f'-{number}' if number > 1 else ''}.csv" for number in range(1, 1000))
    name = next(
        name
        for name in names
        if name not in draft.blank_tables
        and not (draft.survey.folder / name).is_symlink()
        and not (draft.survey.folder / name).exists()
    )
    codes = codes.loc[:, [column == "station" or (codes[column] != "").any() for column in codes]]
    draft.blank_tables[name] = codes.drop_duplicates().sort_values(list(codes)).assign(**dict.fromkeys(columns, ""))
    draft.set("stations", name, "fill this in", depth)


def _codes(channel_ids: Iterable[str]) -> pd.DataFrame:
    return pd.DataFrame(
        [name.split(".") for name in channel_ids], columns=["network", "station", "location", "channel"]
    )


def _from_records(draft: Draft) -> None:
    survey = draft.survey
    everything = whole(survey)
    draft.section, draft.reason = _choose_analysis(survey, everything)
    layouts = deployments(survey) if draft.section == "microtremor" and len(everything.stations) > 2 else [everything]
    if len(layouts) > 1 and all(len(layout.stations) > 2 for layout in layouts):
        _set_arrays(draft, layouts)
    else:
        draft.set("waveforms", _paths(survey, survey.record_files, loosely=True))
        _set_stations(draft, everything)
    draft.set("responses", _paths(survey, survey.responses))
    if draft.section == "microtremor":
        for name in list(survey.tables["curve"])[:1]:
            draft.add(f"# dispersion: {_scalar(name)}", "joins the measured curve")
        draft.add("# frequencies: {min_hz: 2, max_hz: 15}", "by default, from the layout and the data")
    elif draft.section == "borehole":
        _set_table(draft, "log", "layers")
    elif draft.section == "teleseismic":
        _set_table(draft, "events", "events")
        draft.add("# periods: {min_s: 20, max_s: 100, step_s: 5}")
    elif everything.positions:
        _set_model(draft)


def _choose_analysis(survey: Survey, found: Deployment) -> tuple[str, str]:
    depths: dict[str, set[float]] = defaultdict(set)
    for channel_id, position in found.positions.items():
        depths[station(channel_id)].add(position.depth_m or 0)
    sensors = {sensor(channel_id) for channel_id in found.records.ids if component(channel_id)}
    if _distance_to_events_m(survey, found) > _TELESEISMIC_M and len(found.stations) > 1:
        return "teleseismic", "records of distant earthquakes"
    if depths and sum(len(levels) > 1 for levels in depths.values()) > len(depths) / 2:
        return "borehole", "sensors at several depths"
    if len(found.stations) == 1 and len(sensors) > 1 and not found.positions and _one_instrument_code(sensors):
        return "borehole", "several sensors of one kind at one station"
    if _length_s(found.records) >= _NOISE_S or (survey.sampled and found.positions):
        if len(found.stations) < 3 and any(component(name) in ("N", "1") for name in found.records.ids):
            return "microtremor", "too few stations for an array, so H/V only"
        if len(found.stations) > 2 and _aperture_m(found) <= _ARRAY_M:
            return (
                "microtremor",
                "a small array; for earthquakes, write seismicity"
                if found.positions
                else "a guess; for earthquakes, write seismicity",
            )
    return "seismicity", "records, to pick" + (" and locate" if found.positions else "")


def _one_instrument_code(sensors: set[str]) -> bool:
    """False for a seismometer beside an accelerometer."""
    return len({re.sub(r"\d", "", name.rpartition(".")[2]) for name in sensors}) == 1


def _length_s(records: Records) -> float:
    """The typical length of a recording."""
    return statistics.median(end_s - start_s for start_s, end_s in records.spans(gap_s=60))


def _aperture_m(found: Deployment) -> float:
    try:
        return float(np.hypot(*np.ptp(local_xy_m(list(found.positions.values())), axis=1))) if found.positions else 0.0
    except InputError:  # metres and degrees mixed, which `check` explains
        return 0.0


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


def _set_stations(draft: Draft, found: Deployment, stem: str = "stations", depth: int = 2) -> None:
    if found.table:
        draft.set("stations", _literal(found.table), depth=depth)
    if found.positions:
        if draft.section != "seismicity":  # which still picks them
            draft.set("exclude", found.unplaced, "these have no coordinates", depth)
        if not found.table:
            draft.add("# stations: stations.csv", "without it, coordinates come from the headers", depth)
    elif draft.section == "borehole":
        sensors = _codes({sensor(name).replace("?", "*") for name in found.records.ids if component(name)})
        _blank_table(draft, sensors.assign(x_m="0", y_m="0"), ["depth_m"], stem, depth)
    elif draft.section == "seismicity":
        _blank_table(draft, _codes(found.records.ids)[["network", "station"]], ["latitude", "longitude", "elevation_m"])
        # Picking runs without coordinates, and an empty table would stop it.
        draft.lines.pop()
        draft.add(f"# stations: {next(iter(draft.blank_tables))}", "to locate, fill this in and give a model")
        draft.add(f"# model: {_CRUST_KM_S}", "Vp in km/s, or a table top_km,vp_km_s,vs_km_s")
    elif len(found.stations) > 2:
        columns = ["x_m", "y_m", "latitude", "longitude"]
        _blank_table(draft, _codes(found.records.ids)[["network", "station"]], columns, stem, depth)


def _set_arrays(draft: Draft, layouts: list[Deployment]) -> None:
    survey = draft.survey
    files = [{survey.relative(chunk.path) for chunk in layout.records.chunks} for layout in layouts]
    names = [_folder_name(common_folder(survey, layout.records).rpartition("/")[2]) for layout in layouts]
    by_folder = all(names) and len({name.casefold() for name in names}) == len(names)
    by_folder &= sum(map(len, files)) == len(set().union(*files))
    if not by_folder:
        names = [f"array-{number}" for number in range(1, len(layouts) + 1)]
        draft.set("waveforms", _paths(survey, survey.record_files, loosely=True))
    draft.add("arrays:", "deployed at different times")
    for name, own, layout in zip(names, files, layouts, strict=True):
        draft.add(f"{_scalar(name)}:", depth=3)
        if by_folder:
            draft.set("waveforms", _paths(survey, own, loosely=True), depth=4)
        else:
            spans = layout.records.spans()
            draft.add(f"start: {iso(np.floor(spans[0][0]))}Z", depth=4)
            draft.add(f"end: {iso(np.ceil(spans[-1][1]))}Z", depth=4)
        _set_stations(draft, layout, f"stations-{name}", depth=4)
