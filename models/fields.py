"""Types and checks that the inputs of several kinds of study share."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Annotated

from pydantic import Field

from dcpn.errors import InputError
from dcpn.studies import Probability

Risk = Annotated[Probability, Field(gt=0, lt=1)]


def require_distinct(names: Iterable[str], what: str) -> None:
    """Refuse a name that stands twice, since rows are told apart by it."""
    seen = set()
    for name in names:
        if name in seen:
            raise InputError(f"There are two {what} called {name!r}. Rename one.")
        seen.add(name)
