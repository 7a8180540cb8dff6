"""The types of the values in a study file: quantities with units, and the names of input files."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import (
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationInfo,
)
from pydantic_core import core_schema

from dcpn.errors import InputError, suggestion
from dcpn.units import convert


@dataclass
class Reading:
    """The validation context while a file is read: where its input files are, and which it named."""

    folder: Path
    located: dict[str, Path] = field(default_factory=dict)
    files: dict[str, Path] = field(default_factory=dict)


class InSI(float):
    """A number that has been validated before, and so needs no unit."""


@dataclass(frozen=True)
class Quantity:
    """Marks a float that a file gives with a unit, and that the model holds as a number of `unit`.

    A file may give a bare number only if `unit` is empty. Python code may, and it is taken to be in `unit`.
    """

    unit: str
    noun: str = "a quantity"
    example: str = ""

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> core_schema.CoreSchema:
        return core_schema.with_info_before_validator_function(self._read, handler(source))

    def _read(self, value: object, info: ValidationInfo) -> float:
        example = self.example or f"1 {self.unit}"
        remedy = f'Give {self.noun}, such as "{example}".' if self.unit else f"Give {self.noun}."
        if isinstance(value, str):
            try:
                return convert(value, self.unit)
            except InputError as error:
                raise InputError(f"{error} {remedy}") from None
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise InputError(f"{value!r} is not a number. {remedy}")
        if abs(value) > 1e308 or math.isnan(value):
            raise InputError(f"The number is not finite. {remedy}")
        if self.unit and isinstance(info.context, Reading) and not isinstance(value, InSI):
            raise InputError(f"{value!r} has no unit. {remedy}")
        return float(value)


Length = Annotated[float, Quantity("m", "a length in m, km, ft or NM", "300 ft")]
"""A length, held in metres."""
Speed = Annotated[float, Quantity("m/s", "a speed in m/s, km/h, kt or ft/min", "140 kt")]
"""A speed, held in metres a second."""
Acceleration = Annotated[float, Quantity("m/s^2", "an acceleration", "1.5 m/s^2")]
"""An acceleration, held in m/s²."""
Duration = Annotated[float, Quantity("s", "a time in s, min or h", "8 s")]
"""A time, held in seconds."""
Angle = Annotated[float, Quantity("rad", "an angle in deg or rad", "30 deg")]
"""An angle, held in radians."""
AngularRate = Annotated[float, Quantity("rad/s", "an angular rate", "3 deg/s")]
"""A rate of turn or roll, held in radians a second."""
Rate = Annotated[float, Quantity("1/s", "a number per time", "30 /h"), Field(ge=0)]
"""A number per time, such as "30 /h", held per second."""
Number = Annotated[float, Quantity("", "a plain number or a percentage")]
"""A plain number or a percentage."""
Probability = Annotated[float, Quantity("", "a probability from 0 to 1, or a percentage"), Field(ge=0, le=1)]
"""A number from 0 to 1, or a percentage."""
Count = Annotated[int, Field(ge=0, strict=True)]
"""A whole number from 0 up."""

_Value = TypeVar("_Value")
Positive = Annotated[_Value, Field(gt=0)]
"""`Positive[Length]` is a length above 0."""
NonNegative = Annotated[_Value, Field(ge=0)]
"""`NonNegative[Length]` is a length of 0 or more."""


def find_file(value: object, info: ValidationInfo) -> Path:
    if not isinstance(value, str | Path) or not str(value).strip():
        raise InputError(f"{value!r} is not the name of a file. Give a path in quotes.")
    name = str(value)
    reading = info.context if isinstance(info.context, Reading) else Reading(Path.cwd())
    path = reading.located.get(name) or reading.folder / Path(name.replace("\\", "/")).expanduser()
    if not path.is_file():
        nearby = sorted(file.name for file in path.parent.glob("*") if file.is_file())
        hint = suggestion(path.name, nearby) if nearby else ""
        raise InputError(f"There is no file {path}. Paths start at the study file's folder. {hint}".strip())
    reading.files[name] = path.resolve()
    return path.resolve()


InputFile = Annotated[
    Path, PlainValidator(find_file), PlainSerializer(lambda path: path.name, when_used="json")
]
"""A file that the study names. It is hashed, and `dcpn new` copies it."""
