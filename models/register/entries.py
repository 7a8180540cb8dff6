"""The lists `[[assumptions]]` and `[[uncertain]]` of a study file."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from dcpn.errors import InputError, suggestion
from dcpn.studies import Inputs, Number, Positive

from .scaling import matches

Effect = Literal["considerable", "significant", "minor", "small", "negligible", "none"]
Name = Annotated[
    str, Field(min_length=1), BeforeValidator(lambda value: str(value) if type(value) is int else value)
]


class Classed(Inputs):
    """`count` assumptions whose effect was judged by class."""

    name: Name
    description: str = ""
    effect: Effect
    direction: Literal["pessimistic", "uncertain", "optimistic"]
    count: Annotated[int, Field(ge=1, le=1000)] = 1


class Uncertain(Inputs):
    """Inputs that move together, within `factor` up or down with 95% certainty. `*` matches any name.

    One that is `covered_by` an entry of the register gets an elasticity, but is not counted twice.
    """

    name: Name
    keys: Annotated[list[str], Field(min_length=1)]
    factor: Annotated[Number, Field(ge=1, le=1000)]
    bias: Positive[Number] = 1.0
    covered_by: str | None = None


def check_keys(study: Inputs, entries: Iterable[Uncertain], classed: list[str]) -> None:
    """Raise InputError for an entry that names no number of the study, or none of the `classed` entries."""
    for entry in entries:
        if entry.covered_by and entry.covered_by not in classed:
            raise InputError(
                f"`uncertain.{entry.name}.covered_by` names {entry.covered_by!r}, which `assumptions` lacks. "
                + suggestion(entry.covered_by, classed)
            )
        for key in entry.keys:
            if not matches(study, key):
                raise InputError(f"`uncertain.{entry.name}.keys` names {key!r}, which is no number here.")
