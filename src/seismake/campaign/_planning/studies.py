"""Each study of a campaign handed to its section's planner."""

import importlib
from typing import Any

from seismake._archive.index import Index
from seismake._core.errors import InputError
from seismake._core.findings import collect_findings
from seismake._core.usage import collect_columns
from seismake.campaign._load import Campaign
from seismake.campaign._planning.study import Study


def plan_studies(campaign: Campaign, names: list[str], index: Index) -> tuple[list[Study[Any]], dict[str, InputError]]:
    """The studies that can run, and for each of the others why not. Reads every input; computes and writes nothing."""
    planned, refused = [], {}
    for section, name in campaign.select(names):
        try:
            with collect_findings() as findings:
                study: Study[Any] = Study(campaign, section, name, index, findings)
                with collect_columns(study.inputs.columns):
                    importlib.import_module(f"seismake.{section}._study.plan").plan(study)
        except InputError as error:
            refused[f"{section}/{name}"] = error.within(campaign.path, campaign.place((section, name)))
        else:
            planned.append(study)
    return planned, refused
