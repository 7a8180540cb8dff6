"""The pydantic models from which a kind of study builds the model of its file."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar, Literal, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    model_serializer,
)

from dcpn.inputs.validation import revalidate


class Inputs(BaseModel):
    """A table of a study file. Unknown keys, NaN and infinity are errors, and the result is frozen."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    def with_values(self, values: Mapping[str, Any]) -> Self:
        """Return a validated copy with some dotted keys set, to values as a study file gives them."""
        return revalidate(self, values)


class ExtendedInputs(Inputs):
    """A table that has gained the keys in `added`. Until a file gives one, its fingerprint stays the same."""

    added: ClassVar[tuple[str, ...]] = ()

    @model_serializer(mode="wrap")
    def _without_unused(self, handler: Any) -> Any:
        return {
            key: value for key, value in handler(self).items() if value is not None or key not in self.added
        }


class StudyInputs(Inputs):
    """The top level of a study file. `template` names the shipped study that it was made from."""

    format: Literal[1] = 1
    kind: str
    title: str
    template: str | None = None

    def why_guessed(self, key: str, source: str) -> str | None:
        """Say why an input is a guess, where an earlier release marked it as published in `source`."""
        return None
