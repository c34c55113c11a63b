"""What `seismake init` writes for noise records, shots or a dispersion curve."""

import posixpath
import re
import statistics

import numpy as np
import pandas as pd

from seismake._archive.records import Records
from seismake._archive.sensors import local_xy_m
from seismake._core.errors import InputError
from seismake._core.time import iso
from seismake.campaign._init.deployments import Deployment, common_folder, deployments
from seismake.campaign._init.draft import Claim, Draft, Evidence, codes_of, folder_name, literal, paths, scalar
from seismake.campaign._init.survey import Survey
from seismake.formats._tables.shots import GEOMETRY
from seismake.microtremor._array.geometry import is_line
from seismake.signal._records.record import component, sensor

#: Ambient noise stays coherent across arrays up to about this size.
_MAX_APERTURE_M = 5_000.0
#: Noise is recorded for longer than this, and a local earthquake is cut shorter.
_MIN_NOISE_S = 300.0
#: Vertical geophones within this distance locate no earthquake, so even their short records are noise.
_MAX_SPREAD_M = 300.0
_LOG = re.compile(r"(?i)(?<![a-z])(ps)?logs?(?![a-z])|logging|borehole|downhole|crosshole|検層")


def claim(survey: Survey, found: Deployment) -> Claim | None:
    """Long records of a small array or of a few three-component stations, shots, or a curve."""
    if survey.shot_files:
        return Claim(Evidence.LAYOUT, "hammer blows on a line" + ", and noise" * bool(found.records.chunks))
    verticals = all(component(name) == "Z" for name in found.records.ids)
    small = verticals and len(found.stations) > 2 and 0 < _aperture_m(found) <= _MAX_SPREAD_M
    long = found.records.chunks and _length_s(found.records) >= _MIN_NOISE_S
    if small or long or (found.records.chunks and survey.sampled and found.positions):
        if len(found.stations) < 3 and any(
            component(name) != "Z" and "?" in sensor(name) for name in found.records.ids
        ):
            return Claim(Evidence.LAYOUT, "too few stations for an array, so H/V only")
        if len(found.stations) > 2 and _aperture_m(found) <= _MAX_APERTURE_M:
            reason = "a guess" if not found.positions else "noise on a line" if _on_a_line(found) else "a small array"
            return Claim(Evidence.LAYOUT, f"{reason}; for earthquakes, write seismicity")
    return Claim(Evidence.CURVE, "a dispersion curve, to invert for Vs") if survey.tables["curve"] else None


def write(draft: Draft, found: Deployment) -> None:
    """The study's keys."""
    survey = draft.survey
    _set_shots(draft)
    if not found.records.chunks:
        draft.set_curves()
        _set_log(draft)
        draft.add("# inversion: {max_depth_m: 100}", "by default, as deep as the curve resolves")
        return
    layouts = deployments(survey) if len(found.stations) > 2 else [found]
    if len(layouts) > 1 and all(len(layout.stations) > 2 for layout in layouts):
        _set_arrays(draft, layouts)
    else:
        draft.set_waveforms()
        _set_stations(draft, found)
    draft.set_responses()
    draft.set_curves("joins the measured curve; remove it if it came from these records")
    _set_log(draft)
    draft.add("# frequencies: {min_hz: 2, max_hz: 15}", "by default, from the layout and the data")


def _set_log(draft: Draft) -> None:
    """Only layers that are named as a log: others are more likely the model of an earlier inversion."""
    tables = draft.survey.tables["layers"].items()
    logs = [name for name, log in tables if _LOG.search(name) and log["vs_m_s"].notna().all() and not log["top_m"][0]]
    draft.set_files("log", logs[:1], "compared with the profile")


def _set_shots(draft: Draft) -> None:
    """The folder's tables of shots, or else the files, or a table to fill in if their headers do not place them."""
    files, tables = draft.survey.shot_files, draft.survey.tables["shots"]
    listed = {
        posixpath.normpath(posixpath.join(posixpath.dirname(name), file.replace("\\", "/")))
        for name, table in tables.items()
        for file in table["file"]
    }
    names, draft.used = list(tables), [*draft.used, *tables, *files]
    if unplaced := [name for name, placed in files.items() if not placed and name not in listed]:
        to_fill_in = "the positions along the line, and for files of text the sampling rate"
        names.append(draft.blank_table(pd.DataFrame({"file": unplaced}), [*GEOMETRY, "rate_hz"], to_fill_in, "shots"))
    placed = [name for name, placed in files.items() if placed and name not in listed]
    draft.set("shots", [*map(literal, names), *paths(draft.survey, placed)], "fill in the table" * bool(unplaced))


def _set_stations(draft: Draft, found: Deployment, stem: str = "stations", depth: int = 2) -> None:
    draft.set_stations(found, depth)
    if not found.positions and len(found.stations) > 2:
        codes, columns = codes_of(found.records.ids)[["network", "station"]], ["x_m", "y_m", "latitude", "longitude"]
        name = draft.blank_table(codes, columns, "x_m (east) and y_m (north), or latitude and longitude", stem)
        draft.set("stations", name, "fill this in", depth)


def _set_arrays(draft: Draft, layouts: list[Deployment]) -> None:
    survey = draft.survey
    files = [{survey.relative(chunk.path) for chunk in layout.records.chunks} for layout in layouts]
    names = [folder_name(common_folder(survey, layout.records).rpartition("/")[2]) for layout in layouts]
    by_folder = all(names) and len({name.casefold() for name in names}) == len(names)
    by_folder &= sum(map(len, files)) == len(set().union(*files))
    if not by_folder:
        names = [f"array-{number}" for number in range(1, len(layouts) + 1)]
        draft.set_waveforms()
    draft.add("arrays:", "deployed at different times")
    for name, own, layout in zip(names, files, layouts, strict=True):
        draft.add(f"{scalar(name)}:", depth=3)
        if by_folder:
            draft.set_waveforms(own, depth=4)
        else:
            spans = layout.records.spans()
            draft.add(f"start: {iso(np.floor(spans[0][0]))}Z", depth=4)
            draft.add(f"end: {iso(np.ceil(spans[-1][1]))}Z", depth=4)
        _set_stations(draft, layout, f"stations-{name}", depth=4)


def _length_s(records: Records) -> float:
    """The typical length of a recording."""
    return statistics.median(end_s - start_s for start_s, end_s in records.spans(gap_s=60))


def _on_a_line(found: Deployment) -> bool:
    return _aperture_m(found) > 0 and is_line(np.column_stack(local_xy_m(list(found.positions.values()))))


def _aperture_m(found: Deployment) -> float:
    try:
        return float(np.hypot(*np.ptp(local_xy_m(list(found.positions.values())), axis=1))) if found.positions else 0.0
    except InputError:  # metres and degrees mixed, which `check` explains
        return 0.0
