"""What the settings of every analysis are built from."""

import re
import types
import typing
from datetime import datetime
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, field_validator, model_validator

from seismake._core.zones import parse_zone


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


#: One text or a list of them; always a list once read.
Texts = Annotated[list[str], BeforeValidator(_as_list, json_schema_input_type=str | list[str])]
#: Files, folders or globs, relative to the campaign file.
Paths = Texts


class Settings(BaseModel):
    """A group of settings. Field descriptions become the settings reference."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _as_people_type_it(cls, values: Any) -> Any:
        """Keys and choices in any letter case and with hyphens, decimal commas, and a group that is left empty."""
        if not isinstance(values, dict):
            return values
        tidied = {}
        for key, value in values.items():
            name = plain_key(key) if plain_key(key) in cls.model_fields else key
            if name in tidied:
                raise ValueError(f"'{name}' is given twice. Keep one")
            tidied[name] = _tidy(value, cls.model_fields[name].annotation) if name in cls.model_fields else value
        return {name: value for name, value in tidied.items() if value is not None or not _is_group(cls, name)}


Group = TypeVar("Group", bound=Settings)


def subset(group: type[Group], settings: Settings) -> Group:
    """Just the settings of a smaller group, so that a change to the others does not re-run its rule."""
    return group(**{name: getattr(settings, name) for name in group.model_fields})


def plain_key(key: object) -> str:
    """
    >>> plain_key("Max-Depth m")
    'max_depth_m'
    """
    return re.sub(r"[- ]+", "_", str(key).strip().lower())


def _kinds(annotation: Any) -> set[Any]:
    """The types and the literal values that a field allows, apart from those inside lists and dicts."""
    if typing.get_origin(annotation) in (typing.Union, types.UnionType, typing.Literal):
        return {kind for argument in typing.get_args(annotation) for kind in _kinds(argument)}
    return _kinds(typing.get_args(annotation)[0]) if typing.get_origin(annotation) is Annotated else {annotation}


def _is_group(model: type[BaseModel], name: str) -> bool:
    kinds = _kinds(model.model_fields[name].annotation) if name in model.model_fields else set()
    return any(isinstance(kind, type(BaseModel)) for kind in kinds)


def _tidy(value: Any, annotation: Any) -> Any:
    kinds = _kinds(annotation)
    if value is True and bool not in kinds and any(isinstance(kind, type(BaseModel)) for kind in kinds):
        return {}
    if not isinstance(value, str):
        return value
    if plain_key(value) in kinds:
        return plain_key(value)
    if False in kinds and value.lower() in ("no", "off"):
        return False
    # 1,000 may be one or a thousand, so it stays as it is and is refused.
    decimal_comma = re.fullmatch(r"[-+]?\d+,\d+", value) and not re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", value)
    return value.replace(",", ".") if float in kinds and decimal_comma else value


class Place(Settings):
    """A point on Earth, by WGS84."""

    latitude: float = Field(ge=-90, le=90, description="Degrees north.")
    longitude: float = Field(ge=-180, le=360, description="Degrees east.")


class Sources(Settings):
    """Where the data are. These keys may stand at the top, in a study or in an array; the nearest one wins."""

    waveforms: Paths | None = Field(None, description="Records: a file, a folder, an SDS archive, a glob, or a list.")
    stations: Paths | None = Field(
        None, description="Station table or StationXML, or a list. Without it, coordinates come from the headers."
    )
    responses: Paths | None = Field(None, description="StationXML, RESP or SAC pole-zero files.")
    start: datetime | None = Field(None, description="Use nothing before this time (UTC unless it names a zone).")
    end: datetime | None = Field(None, description="Use nothing from this time on.")
    exclude: Texts | None = Field(None, description="Station codes or NET.STA.LOC.CHA patterns to leave out.")
    time_zone: str | None = Field(
        None,
        description="The zone of records and tables that are kept in local time without saying so, as a name "
        "(Asia/Tokyo) or an offset (+09:00). The default is UTC, or Japan time for WIN and JMA files.",
    )

    @field_validator("time_zone")
    @classmethod
    def _known_zone(cls, zone: str | None) -> str | None:
        parse_zone(zone)
        return zone
