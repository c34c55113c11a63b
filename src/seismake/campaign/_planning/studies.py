"""Each study of a campaign handed to its section's planner."""

import importlib
from collections.abc import Callable
from typing import Any

from seismake._archive.index import Index
from seismake._core.errors import InputError
from seismake._core.findings import collect_findings
from seismake._core.usage import collect_columns
from seismake.campaign._load import Campaign
from seismake.campaign._planning.study import Study


def plan_studies(
    campaign: Campaign, names: list[str], index: Index, vet: Callable[[Study[Any]], None] = lambda study: None
) -> tuple[list[Study[Any]], dict[str, InputError]]:
    """The studies that can run, and for each of the others why not. Reads every input; computes and writes nothing.

    `vet` may refuse a study once it is planned.
    """
    planned, refused = [], {}
    for section, name in (wanted := campaign.select(names)):
        try:
            with collect_findings() as findings:
                study: Study[Any] = Study(campaign, section, name, index, findings)
                with collect_columns(study.inputs.columns):
                    importlib.import_module(f"seismake.{section}._study.plan").plan(study)
            study.seal()
            vet(study)
        except InputError as error:
            refused[f"{section}/{name}"] = error.within(campaign.path, campaign.place((section, name)))
        else:
            planned.append(study)
            needed = dict.fromkeys((path.split("/")[0], path.split("/")[1]) for path in study.needs)
            wanted += [other for other in needed if other not in wanted]
    while lacking := {study.label: need for study in planned if (need := _unmet_need(study, planned))}:
        planned, refused = [study for study in planned if study.label not in lacking], refused | lacking
    return planned, refused


def _unmet_need(study: Study[Any], planned: list[Study[Any]]) -> InputError | None:
    for path, key in study.needs.items():
        label, _, name = path.rpartition("/")
        other = next((other for other in planned if other.label == label), None)
        if other is None:
            return study.error(f"it needs {label}, which cannot run", *key, hint="Mend that study first")
        if path not in other.targets:
            return study.error(f"{label} gives no {name}", *key, hint="Change that study's settings, or name another")
    return None
