"""The settings reference and the campaign file's JSON Schema, made from the settings models: `make generated`."""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import BaseModel, Field, create_model

from seismake._core.settings import Sources
from seismake.campaign._load import CampaignSettings, models_in, study_model
from seismake.cli._analyses import ANALYSES

_INTRODUCTION = """\
# Settings

Every key of the campaign file. This page is made from the settings models by `make generated`. For completion in an
editor, point it at [`config/campaign.schema.json`](../config/campaign.schema.json).

A campaign has a section for each analysis that it uses, named as in the headings below. Each maps a study's name
to its settings. A name has up to 60 letters, digits, spaces and `_ . + -`. Paths count from the campaign file. `a.b`
below means the key `b` inside `a`. A dash means no default, or one that the description gives.

## At the top

All but `keep_windows` may also stand in a study or an array. The nearest one wins.
"""


def campaign_schema() -> dict[str, Any]:
    """The JSON Schema of a campaign file."""
    sections: dict[str, Any] = {
        section: (dict[str, study_model(section) | None], Field({}, description="Studies by name."))  # type: ignore[misc]
        for section in ANALYSES
    }
    model = create_model("Campaign", __base__=CampaignSettings, __doc__="A seismake campaign.", **sections)
    return {"$schema": "https://json-schema.org/draft/2020-12/schema"} | model.model_json_schema()


def settings_page() -> str:
    """The reference, in Markdown."""
    listed: dict[type[BaseModel], str] = {}
    parts = [_INTRODUCTION, _table(_rows(CampaignSettings, "", "", listed))]
    for section in ANALYSES:
        parts += [f"## {section}\n", _table(_rows(study_model(section), "", section, listed))]
    return "\n".join(parts)


def _table(rows: Iterator[str]) -> str:
    return "\n".join(["| key | default | meaning |", "| --- | --- | --- |", *rows, ""])


def _rows(model: type[BaseModel], prefix: str, section: str, listed: dict[type[BaseModel], str]) -> Iterator[str]:
    """A row per key. `listed` remembers the section under which a group's keys were first given."""
    properties = model.model_json_schema().get("properties", {})
    for name, field in model.model_fields.items():
        if section and name in Sources.model_fields and issubclass(model, Sources):
            continue
        groups = models_in(field.annotation)
        default = field.get_default(call_default_factory=True)
        shown = "required" if field.is_required() else "–" if groups or default in (None, [], {}) else _yaml(default)
        elsewhere = {listed[group] for group in groups if listed.setdefault(group, section) != section}
        notes = [field.description or "", _choices(properties[name]), *(f"Keys as under {s}." for s in elsewhere)]
        yield f"| `{prefix}{name}` | {shown} | {' '.join(filter(None, notes)).replace('|', '/')} |"
        inner = prefix + name + _container(str(field.annotation))
        for group in () if elsewhere else groups:
            yield from _rows(group, f"{inner}.", section, listed)


def _container(annotation: str) -> str:
    return ".NAME" if "dict[" in annotation else "[]" if "list[" in annotation else ""


def _choices(schema: dict[str, Any]) -> str:
    choices = [choice for option in schema.get("anyOf", [schema]) for choice in option.get("enum", [])]
    return f"One of {', '.join(map(_yaml, choices))}." if choices else ""


def _yaml(value: Any) -> str:
    return f"`{value if isinstance(value, str) else json.dumps(value)}`"


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(settings_page(), encoding="utf-8")
    Path(sys.argv[2]).write_text(json.dumps(campaign_schema(), indent=1) + "\n", encoding="utf-8")
