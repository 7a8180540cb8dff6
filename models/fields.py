"""Types and checks that the inputs of several kinds of study share."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import Annotated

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
