"""All batches to the table of points with their depths, the map and the sections."""

import json

import pandas as pd

from seismake._core.encoding import for_people
from seismake.formats._tables.writer import write_table
from seismake.hv._depths import Site, point_depths, profile_of_log, survey_law
from seismake.hv._map import SurveyMap
from seismake.hv._points import join_points, point_curves, point_table, warn_of_points
from seismake.hv._study.plan_files import MapPoints
from seismake.hv._study.tables import DECIMALS, azimuths_csv, points_csv, points_geojson
from seismake.pipeline._job.job import Job


def main(job: Job) -> None:
    plan = job.plan(MapPoints)
    points = join_points(plan.stays, job.read_each("batches"))
    table = point_table(points)
    warn_of_points(table)
    survey = SurveyMap(table, plan.map_reach_m)
    law, known = survey_law(survey, plan.bedrock, plan.boreholes, _sites(job, plan))
    columns = point_depths(table, law, known)
    columns |= {"east_m": survey.xy_m[:, 0], "north_m": survey.xy_m[:, 1], "mapped": survey.usable}
    points = points.assign({name: ("point", values) for name, values in columns.items()})
    points.attrs["law"] = json.dumps(law and {"a_m": law.a_m, "b": law.b, "scatter": law.scatter})
    points.attrs["origin"] = json.dumps(survey.projection)
    grid, sections, rows = survey.grid(law), survey.sections(plan.sections, law), points_csv(points)
    for name, product in {"hv": points, "grid": grid, "lines": sections, "known": known}.items():
        job.write(name, product)
    cells = grid.to_dataframe().dropna(subset="f0_hz").reset_index()
    tables = {"points": rows, "curves": point_curves(points), "azimuths": azimuths_csv(points), "cells": cells}
    for name, frame in (tables | {"sections": sections, "bedrock": known}).items():
        write_table(frame, job.output(name), DECIMALS)
    job.output("geojson").write_bytes(for_people(points_geojson(rows)))


def _sites(job: Job, plan: MapPoints) -> dict[str, Site]:
    profiles = dict(zip(plan.arrays, map(pd.read_csv, job.inputs("profiles")), strict=True))
    profiles |= {label: profile_of_log(layers) for label, layers in plan.logs.items()}
    summaries = zip(plan.studies, (json.loads(path.read_bytes()) for path in job.inputs("summaries")), strict=True)
    return {label: Site(summary, profiles[label], label in plan.logs) for label, summary in summaries}
