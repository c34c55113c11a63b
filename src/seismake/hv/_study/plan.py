"""The plan of a survey: its points, their batches, and what its law of depth rests on."""

from collections.abc import Mapping

import pandas as pd

from seismake._archive.stays import Stay, find_stays, stay_names, timed_name
from seismake._core.errors import suggestion
from seismake._core.names import some
from seismake._core.settings import subset
from seismake.campaign._planning.stays import plan_stays, warn_of_stays
from seismake.campaign._planning.study import Study
from seismake.formats._tables.boreholes import read_boreholes
from seismake.formats._tables.layers import read_layers_below
from seismake.hv._settings import HvStudy, PointSettings
from seismake.hv._study.plan_files import DrawPoints, MapPoints, MeasurePoints, ReportHv

Survey = Study[HvStudy]

#: The measured cost of the jobs that map, draw and report a survey, apart from its points.
_STUDY_CPU_S = 6.0
#: And for each point.
_POINT_CPU_S = 0.008


def plan(study: Survey) -> None:
    settings, records = study.settings, study.records()
    sensors = study.sensors(records)
    found, carried = find_stays(records, sensors)
    if not any(stay.has_three_components for stay in found):
        cause = f"no sensor has a vertical and two horizontals that ran together: there are {some(records.ids)}"
        hint = "Components make one sensor if their codes differ only in direction. Add the missing ones"
        raise study.error(cause, "waveforms", hint=hint)
    stays = dict(zip(stay_names(found), found, strict=True))
    warn_of_stays(stays, carried, sensors)
    choices = {_point(study, stays, name, "points", name): choice for name, choice in settings.points.items()}
    own = [choices[name].model_dump(exclude_defaults=True) if name in choices else {} for name in stays]
    batches, rows = plan_stays(study, stays, sensors, own)
    n_placed = sum(stay.place.located for stay in found)
    study.found(f"{len(stays):,} points, {n_placed:,} with a position: {some(stays)}")
    study.estimate(_STUDY_CPU_S + _POINT_CPU_S * len(stays))

    hv, bedrock = subset(PointSettings, settings), settings.bedrock
    tables = study.files(bedrock.boreholes, "bedrock", "boreholes") if bedrock and bedrock.boreholes else []
    arrays, logs = _other_studies(study, bedrock.studies or [] if bedrock else [])
    study.rule(MeasurePoints(hv=hv))
    study.rule(
        MapPoints(
            batches=batches,
            stays=rows,
            bedrock=None if tables or arrays or logs else bedrock,
            boreholes=pd.concat(map(read_boreholes, tables), ignore_index=True) if tables else None,
            studies=[*arrays, *logs],
            arrays=arrays,
            logs=logs,
            map_reach_m=settings.map_reach_m,
            sections=_sections(study, stays),
        )
    )
    study.rule(DrawPoints())
    study.want("points.csv", "points.html")
    study.report(ReportHv(hv=hv, points=settings.points))


def _point(study: Survey, stays: Mapping[str, Stay], name: str, *key: str) -> str:
    """The point that the campaign file means by a name."""
    if name in stays:
        return name
    meant = [known for known, stay in stays.items() if name in (stay.station, stay.point, timed_name(stay))]
    if len(meant) == 1:
        return meant[0]
    if meant:
        raise study.error(f"{name} has {len(meant)} stays", *key, hint=f"Name one of {some(meant)}")
    raise study.error(f"there is no point '{name}'", *key, hint=suggestion(name, stays))


def _sections(study: Survey, stays: Mapping[str, Stay]) -> dict[str, list[str | tuple[float, float]]] | None:
    if study.settings.sections is None:
        return None
    study.campaign.check_names(list(study.settings.sections), (study.section, study.name, "sections"))
    return {
        name: [_point(study, stays, one, "sections", name) if isinstance(one, str) else one for one in corners]
        for name, corners in study.settings.sections.items()
    }


def _other_studies(study: Survey, names: list[str]) -> tuple[list[str], dict[str, pd.DataFrame]]:
    """The studies that give a profile, and the layers of those that have a log."""
    key, arrays, logs = ("bedrock", "studies"), [], {}
    known = {f"{section}/{name}": settings for (section, name), settings in study.campaign.studies.items()}
    known = {label: settings for label, settings in known.items() if label.startswith(("microtremor/", "borehole/"))}
    for name in names:
        labels = [label for label in known if name in (label, *label.split("/"))]
        if not labels:
            hint = suggestion(name, known) if known else "Add one to the campaign file"
            raise study.error(f"the campaign has no array or borehole study '{name}'", *key, hint=hint)
        for label in labels:
            if label.startswith("microtremor/"):
                study.need(label, "profile.csv", *key)
                arrays.append(label)
                continue
            layers = known[label].log and read_layers_below(study.file(known[label].log, *key), "the ground")
            if not isinstance(layers, pd.DataFrame) or layers["vs_m_s"].isna().any():
                hint = "Give it one, or list its depth to bedrock under `boreholes`"
                raise study.error(f"{label} has no `log` with Vs", *key, hint=hint)
            study.need(label, "summary.json", *key)
            logs[label] = layers
    return sorted(set(arrays)), logs
