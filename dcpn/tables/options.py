"""The part of a study file that names a table and says how to read it."""

from __future__ import annotations

import codecs
from typing import Literal

from pydantic import Field, field_validator

from dcpn.errors import InputError
from dcpn.inputs.quantities import InputFile
from dcpn.inputs.schema import Inputs


class TableFile(Inputs):
    """A CSV or xlsx file. Every option but `file` is found from the file itself where that is certain.

    `columns` maps the names that a study asks for to the file's own headers.
    """

    file: InputFile
    sheet: str | None = None
    columns: dict[str, str] = Field(default_factory=dict)
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal[".", ","] | None = None
    delimiter: Literal[",", ";", "\t", "|"] | None = None
    encoding: str | None = None

    @field_validator("sheet", mode="before")
    @classmethod
    def _year_as_name(cls, value: object) -> object:
        return str(value) if type(value) is int else value

    @field_validator("date_order", mode="before")
    @classmethod
    def _any_case(cls, value: object) -> object:
        return value.lower() if isinstance(value, str) else value

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            if name is not None:
                "a".encode(codecs.lookup(name).name)
        except (LookupError, ValueError):
            raise InputError(f'{name!r} is not an encoding. Give one such as "utf-8" or "cp1252".') from None
        return name
