"""What the user may say about a log, to settle what the file leaves open."""

import codecs
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from pydantic import BaseModel, ConfigDict, Field, field_validator

Role = Literal["arrival", "start", "end", "wait", "duration", "server", "type", "date"]
DateOrder = Literal["dmy", "mdy", "ymd"]
Decimal = Literal["point", "comma"]
_Text = Annotated[str, Field(max_length=200)]
_NOT_FOR_FILES = {"idna", "punycode", "raw-unicode-escape", "unicode-escape", "utf-7"}

MOMENTS: tuple[Role, ...] = ("arrival", "start", "end")
LENGTHS: tuple[Role, ...] = ("wait", "duration")


class ReadOptions(BaseModel):
    """How to read a log. Most logs need none of these."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    columns: dict[Role, _Text] = Field(
        default={}, description="The header of the column for a role, or nothing for no column."
    )
    no_server: tuple[_Text, ...] = Field(
        default=(), max_length=100, description="Texts in the server column that mean nobody."
    )
    date_order: DateOrder | None = Field(
        default=None, description="The order of day, month and year in a date such as 03/04/25."
    )
    unit: Literal["ms", "s", "min", "h"] | None = Field(
        default=None, description="The unit of times that are plain numbers, if no header says."
    )
    decimal: Decimal | None = Field(default=None, description="The decimal mark.")
    time_zone: _Text | None = Field(
        default=None, description="The zone of the local clock, such as Europe/Paris."
    )
    encoding: _Text | None = Field(
        default=None, description="The encoding of a text file, such as cp1251."
    )
    sheet: _Text | None = Field(default=None, description="The sheet of a workbook to read.")

    @field_validator("time_zone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        if name is not None:
            try:
                ZoneInfo(name)
            except (KeyError, ValueError, OSError):
                raise ValueError("must be an IANA time zone, such as Europe/Paris") from None
        return name

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        if name is not None:
            try:
                "".encode(name)
                is_for_files = codecs.lookup(name).name not in _NOT_FOR_FILES
            except (LookupError, ValueError):
                is_for_files = False
            if not is_for_files:
                raise ValueError("must be a text encoding, such as cp1251 or shift_jis")
        return name
