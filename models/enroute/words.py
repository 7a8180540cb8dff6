"""Numbers and lists in sentences."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial

from .. import wording

scientific = partial(wording.scientific, digits=3)


def listed(names: Iterable[str]) -> str:
    words = list(names)
    if len(words) > 12:
        words[10:] = [f"{len(words) - 10} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
