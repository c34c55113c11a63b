"""The index of a results folder: a page that maps and lists its studies, and their rows for a spreadsheet or a GIS."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from seismake._core.encoding import for_people
from seismake._core.layout import INDEX_FILES
from seismake.formats._tables.writer import table_bytes
from seismake.report._html import render
from seismake.report._map import Mark, map_layout

#: The columns that are taken from `summary.json`.
_FROM_SUMMARY = ["latitude", "longitude", "vs30_m_s", "vs30_low_m_s", "vs30_high_m_s", "site_class", "site_class_ec8"]
_FROM_SUMMARY += ["f0_hz", "sh_f0_hz", "bedrock_depth_m", "resolved_depth_m", "n_points", "f0_min_hz", "f0_max_hz"]
#: How `sites.csv` is told from a user's file of that name, or from a copy with a column added.
SITES_HEADER = ",".join(["study", "section", "verdict", *_FROM_SUMMARY, "report"]).encode() + b"\n"


def index_files(results: Path, studies: list[dict[str, Any]]) -> dict[str, bytes]:
    """The content of `INDEX_FILES`.

    A study is its summary, with its `label`, its verdict as `judged`, and whether it is `current`. One that is not
    shows no numbers, since they may be those of other inputs.
    """
    rows = [_row(study) for study in studies]
    placed = [row for row in rows if _is_placed(row)]
    points = [mark for row in placed for mark in _survey_points(results, row)]
    marks = [
        Mark(row["latitude"], row["longitude"], row["study"], _title(row), row["report"], row["verdict"] or "note")
        for row in placed
    ]
    cells = [_cells(row) for row in rows]
    page = render(
        "index.html",
        studies=[
            study | {"name": row["study"], "section": row["section"], "cells": own}
            for study, row, own in zip(studies, rows, cells, strict=True)
        ],
        headings=[heading for heading in cells[0] if any(own[heading][0] for own in cells)],
        layout=map_layout(points + marks) if marks else None,
        has_points=bool(points),
        unplaced=len(rows) - len(placed),
    )
    layer = {"type": "FeatureCollection", "generator": "seismake", "features": list(map(_feature, rows))}
    contents = page.encode(errors="replace"), table_bytes(pd.DataFrame(rows, dtype=object)), for_people(layer)
    return dict(zip(INDEX_FILES, contents, strict=True))


def _row(study: dict[str, Any]) -> dict[str, Any]:
    section, name = study["label"].split("/")
    known = {"f0_hz": study.get("hv_f0_hz")} | study if study["current"] else {}
    numbers = {key: known.get(key) for key in _FROM_SUMMARY}
    verdict = study["judged"].word if study["judged"] else None
    report = f"{study['label']}/report.html" if study["current"] else None
    return {"study": name, "section": section, "verdict": verdict} | numbers | {"report": report}


def _is_placed(row: dict[str, Any]) -> bool:
    return row["latitude"] is not None and row["longitude"] is not None


def _feature(row: dict[str, Any]) -> dict[str, Any]:
    """RFC 7946 lets a feature have no geometry, so that the layer's table has every study."""
    point = {"type": "Point", "coordinates": [row["longitude"], row["latitude"]]} if _is_placed(row) else None
    return {"type": "Feature", "geometry": point, "properties": row}


def _cells(row: dict[str, Any]) -> dict[str, tuple[str, str]]:
    """A row of the page's table: a value and a note under each heading."""
    vs30 = f0 = site_class = ("", "")
    if row["vs30_m_s"]:
        vs30 = f"{row['vs30_m_s']:.0f}", f"{row['vs30_low_m_s']:.0f} to {row['vs30_high_m_s']:.0f}"
    if row["site_class"]:
        site_class = row["site_class"], f"EC8: {row['site_class_ec8']}"
    if row["f0_min_hz"] and row["n_points"] > 1:
        f0 = f"{row['f0_min_hz']:.3g} to {row['f0_max_hz']:.3g}", f"{row['n_points']:,} points"
    elif row["f0_hz"]:
        f0 = f"{row['f0_hz']:.3g}", ""
    elif row["sh_f0_hz"]:
        f0 = f"{row['sh_f0_hz']:.3g}", "modelled"
    return {"Vs30 (m/s)": vs30, "NEHRP class": site_class, "f0 (Hz)": f0}


def _title(row: dict[str, Any]) -> str:
    numbers = [f"{heading}: {value}" for heading, (value, _) in _cells(row).items() if value]
    return "\n".join([f"{row['section']}/{row['study']}: {row['verdict']}", *numbers])


def _survey_points(results: Path, row: dict[str, Any]) -> list[Mark]:
    try:
        features = json.loads((results / row["section"] / row["study"] / "points.geojson").read_bytes())["features"]
    except (OSError, ValueError, KeyError):
        return []
    marks = []
    for feature in features:
        if point := feature["geometry"]:
            name, f0_hz = feature["properties"]["point"], feature["properties"]["f0_hz"]
            title = f"{name}: {f0_hz:.3g} Hz" if f0_hz else f"{name}: no peak"
            marks.append(Mark(point["coordinates"][1], point["coordinates"][0], "", title, row["report"], "point"))
    return marks
