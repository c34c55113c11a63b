"""What the settings of every analysis are built from."""

from datetime import datetime
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


#: One text or a list of them; always a list once read.
Texts = Annotated[list[str], BeforeValidator(_as_list, json_schema_input_type=str | list[str])]
#: Files, folders or globs, relative to the campaign file.
Paths = Texts


class Settings(BaseModel):
    """A group of settings. Field descriptions become the settings reference."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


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
