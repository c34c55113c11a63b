"""The campaign file, checked against the settings of each analysis."""

import importlib
import re
import typing
import unicodedata
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, Field, ValidationError

from seismake._core.errors import InputError, suggestion
from seismake._core.settings import Sources, plain_key
from seismake.formats._yaml import read_yaml

Key = tuple[str | int, ...]
Model = TypeVar("Model", bound=BaseModel)
Inheriting = TypeVar("Inheriting", bound=Sources)

#: A name becomes a folder on any system and a word in a scheduler's commands.
_NAME = re.compile(r"\w(?:[\w .+-]{0,58}[\w+-])?")


class CampaignSettings(Sources):
    """The keys at the top of a campaign file, beside the sections."""

    keep_windows: bool = Field(
        True, description="Keep microtremor windows once their spectra exist. Without them a change costs more time."
    )


@dataclass(frozen=True)
class Campaign:
    """A campaign file's settings. `studies` maps section and name to settings with the sources filled in."""

    path: Path
    sections: tuple[str, ...]
    lines: dict[Any, int]
    settings: CampaignSettings
    studies: dict[tuple[str, str], Any]

    def has(self, key: Key) -> bool:
        """Whether the file has this key."""
        return _folded(key) in self.lines

    def place(self, key: Key) -> str:
        """A key and its line, for a message."""
        line = next((self.lines[_folded(key[:n])] for n in range(len(key), 0, -1) if self.has(key[:n])), None)
        return ".".join(map(str, key)) + (f" (line {line})" if line else "")

    def error(self, cause: str, key: Key, hint: str | None = None) -> InputError:
        """An error at a key of this file."""
        return InputError(cause, self.path, self.place(key), hint)

    def check_names(self, names: list[str], key: Key) -> None:
        """Refuse names of studies or arrays that cannot be folders side by side."""
        folded = [unicodedata.normalize("NFC", name).casefold() for name in names]
        for name, alike in zip(names, folded, strict=True):
            if not _NAME.fullmatch(name):
                hint = "Use up to 60 letters, digits, spaces and _ . + -, beginning with a letter or a digit"
                raise self.error(f"the name '{name}' cannot be that of a folder", (*key, name), hint)
            if folded.count(alike) > 1:
                raise self.error(f"'{name}' differs from another name in case only", (*key, name), "Rename one")

    def select(self, names: list[str]) -> list[tuple[str, str]]:
        """The studies meant by names such as `site-a`, `microtremor` or `microtremor/site-a`; all if there are none."""
        meant = {study: {*study, "/".join(study)} for study in self.studies}
        for name in names:
            if not any(name in words for words in meant.values()):
                raise InputError(f"it has no study '{name}'", self.path, hint=suggestion(name, (n for _, n in meant)))
        return [study for study, words in meant.items() if not names or words & set(names)]


def study_model(section: str) -> type[Sources]:
    """The settings of one section's studies."""
    return getattr(importlib.import_module(f"seismake.{section}._settings"), f"{section.title().replace('_', '')}Study")


def inherit(child: Inheriting, parent: Sources) -> Inheriting:
    """`child`, with the parent's sources where it names none."""
    return child.model_copy(
        update={key: getattr(parent, key) for key in Sources.model_fields if key not in child.model_fields_set}
    )


def load_campaign(path: Path, sections: tuple[str, ...]) -> Campaign:
    """Read and check a campaign file, or the `campaign.yaml` in a folder. `sections` are the analyses there are."""
    path = path / "campaign.yaml" if path.is_dir() else path
    if not path.is_file():
        raise InputError("there is no such file", path, hint="Check the path, or write one with `seismake init`")
    return campaign_of(*read_yaml(path), path, sections)


def campaign_of(data: Any, lines: dict[Any, int], path: Path, sections: tuple[str, ...]) -> Campaign:
    """Check a campaign's keys, given the line of each if that is known. Its paths count from the folder of `path`."""
    outline = f"Name a study under one of {', '.join(sections)}, as in `{sections[0]}: {{my-site: {{}}}}`"
    if not isinstance(data, dict):
        raise InputError("it is not a campaign: it has no keys", path, hint=outline)
    data = {plain_key(key) if plain_key(key) in sections else key: value for key, value in data.items()}
    lines = {_folded(key): line for key, line in lines.items()}
    draft = Campaign(path, sections, lines, CampaignSettings(), {})
    settings = _validate(draft, CampaignSettings, {k: v for k, v in data.items() if k not in sections}, ())
    studies = {}
    for section in sections:
        named = data.get(section) or {}
        if not isinstance(named, dict):
            raise draft.error("a section maps each study's name to its settings", (section,), outline)
        draft.check_names([str(name) for name in named], (section,))
        for name, values in named.items():
            if name in study_model(section).model_fields:
                raise draft.error(f"'{name}' is a setting, where a study's name belongs", (section, name), outline)
            study = _validate(draft, study_model(section), {} if values is None else values, (section, name))
            studies[section, str(name)] = inherit(study, settings)
    if not studies:
        raise InputError("it has no study", path, hint=outline)
    return Campaign(path, sections, lines, settings, studies)


def _folded(key: Key) -> Key:
    return tuple(map(plain_key, key))


def _validate(campaign: Campaign, model: type[Model], values: Any, key: Key) -> Model:
    try:
        return model.model_validate(values)
    except ValidationError as failure:
        # Each member of a union reports its own error; the one that got furthest is the one that was meant.
        error = max(failure.errors(), key=lambda e: (e["type"] == "extra_forbidden", len(_keys_in(values, e["loc"]))))
    inner = _keys_in(values, error["loc"])
    if error["type"] == "extra_forbidden":
        known = [*_keys_below(model, inner[:-1]), *(() if key else campaign.sections)]
        raise campaign.error(f"unknown key '{inner[-1]}'", (*key, *inner), suggestion(str(inner[-1]), known))
    if error["type"] == "missing":
        raise campaign.error(f"'{error['loc'][-1]}' is missing", (*key, *inner), "Add it")
    if isinstance(cause := error.get("ctx", {}).get("error"), InputError):
        raise campaign.error(cause.cause, (*key, *inner), cause.hint)
    if error["type"] == "value_error":
        raise campaign.error(str(cause), (*key, *inner))
    wanted = "Input should be keys with their values" if error["type"] in ("model_type", "dict_type") else error["msg"]
    shown = repr(error["input"])[:60]
    raise campaign.error(f"{shown} is not allowed here", (*key, *inner), wanted.replace("Input should", "It should"))


def _keys_in(values: Any, location: Key) -> Key:
    """The parts of pydantic's location that are keys of the file, without its names for the members of unions."""
    keys = []
    for part in location:
        inner = dict(enumerate(values)) if isinstance(values, list) else values if isinstance(values, dict) else {}
        if typed := [key for key in inner if plain_key(key) == plain_key(part)]:
            keys.append(part)
            values = inner[typed[0]]
    return tuple(keys)


def _keys_below(model: type[BaseModel], key: Key) -> set[str]:
    models = [model]
    for part in key:
        fields = [known.model_fields[str(part)] for known in models if part in known.model_fields]
        models = [inner for field in fields for inner in models_in(field.annotation)] or models
    return {name for known in models for name in known.model_fields}


def models_in(annotation: Any) -> list[type[BaseModel]]:
    """The groups of settings that a field's type mentions."""
    if isinstance(annotation, type) and not typing.get_args(annotation) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for argument in typing.get_args(annotation) for model in models_in(argument)]
