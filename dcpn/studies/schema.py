"""The pydantic types from which a kind of study builds the model of its file."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self, TypeVar

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationInfo,
    model_serializer,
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


class Inputs(BaseModel):
    """A table of a study file. Unknown keys, NaN and infinity are errors, and the result is frozen."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    def with_values(self, values: Mapping[str, Any]) -> Self:
        """Return a validated copy with some dotted keys set, to values as a study file gives them."""
        from dcpn.studies.validation import revalidate

        return revalidate(self, values)


class ExtendedInputs(Inputs):
    """A table that has gained the keys in `added`. Until a file gives one, its fingerprint stays the same."""

    added: ClassVar[tuple[str, ...]] = ()

    @model_serializer(mode="wrap")
    def _without_unused(self, handler: Any) -> Any:
        return {
            key: value for key, value in handler(self).items() if value is not None or key not in self.added
        }


class InSI(float):
    """A number that has been validated before, and so needs no unit."""


class StudyInputs(Inputs):
    """The top level of a study file. `template` names the shipped study that it was made from."""

    format: Literal[1] = 1
    kind: str
    title: str
    template: str | None = None

    def why_guessed(self, key: str, source: str) -> str | None:
        """Say why an input is a guess, where an earlier release marked it as published in `source`."""
        return None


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
Speed = Annotated[float, Quantity("m/s", "a speed in m/s, km/h, kt or ft/min", "140 kt")]
Acceleration = Annotated[float, Quantity("m/s^2", "an acceleration", "1.5 m/s^2")]
Duration = Annotated[float, Quantity("s", "a time in s, min or h", "8 s")]
Angle = Annotated[float, Quantity("rad", "an angle in deg or rad", "30 deg")]
AngularRate = Annotated[float, Quantity("rad/s", "an angular rate", "3 deg/s")]
Rate = Annotated[float, Quantity("1/s", "a number per time", "30 /h"), Field(ge=0)]
Number = Annotated[float, Quantity("", "a plain number or a percentage")]
Probability = Annotated[float, Quantity("", "a probability from 0 to 1, or a percentage"), Field(ge=0, le=1)]
Count = Annotated[int, Field(ge=0, strict=True)]

_Value = TypeVar("_Value")
Positive = Annotated[_Value, Field(gt=0)]
NonNegative = Annotated[_Value, Field(ge=0)]


def _find_file(value: object, info: ValidationInfo) -> Path:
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
    Path, PlainValidator(_find_file), PlainSerializer(lambda path: path.name, when_used="json")
]


@dataclass(frozen=True)
class NetSource:
    """A net in a user's file, which a study names as `file.py`, `file.py:name` or `file.pnml`."""

    path: Path
    name: str | None = None

    def load(self) -> Any:
        """Run the file and return its object `name` as it is, or without a name its only net."""
        from dcpn.studies.nets import read_object

        return read_object(self.path, self.name)

    def __str__(self) -> str:
        return self.path.name + (f":{self.name}" if self.name else "")


def split_net_name(text: str) -> tuple[str, str | None]:
    """Split `file.py:name`, and leave the colon of a Windows drive alone."""
    file, _, name = text.rpartition(":")
    return (file, name) if file.lower().endswith(".py") else (text, None)


def _find_net(value: object, info: ValidationInfo) -> NetSource:
    if isinstance(value, NetSource):
        return value
    file, name = split_net_name(value) if isinstance(value, str) else (value, None)
    return NetSource(_find_file(file, info), name)


NetFile = Annotated[NetSource, PlainValidator(_find_net), PlainSerializer(str, when_used="json")]
