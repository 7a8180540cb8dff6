"""Types and checks that the inputs of several kinds of study share."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import Annotated, Any

from pydantic import Field

from dcpn.errors import InputError
from dcpn.studies import Probability

Risk = Annotated[Probability, Field(gt=0, lt=1)]


def require_distinct(what: str, names: Iterable[str]) -> None:
    """Refuse a name that stands twice, since rows are told apart by it."""
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(
                f"{name!r} is listed {count} times among the {what}. List it once, or rename one."
            )


def rounded(value: Any) -> Any:
    """Return dumped inputs to six digits, so that the same length in feet and in metres compares equal."""
    if isinstance(value, dict):
        return {key: rounded(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [rounded(each) for each in value]
    return float(f"{value:.6g}") if isinstance(value, float) else value
