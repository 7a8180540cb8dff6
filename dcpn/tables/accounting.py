"""How many rows of a file were read, used and left out, and why."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

FROM_1904 = "its dates count from 1904"

_LISTED = 5


@dataclass(frozen=True)
class LeftOut:
    """The rows that were left out for one reason, and the first few of their lines."""

    reason: str
    rows: int
    lines: tuple[int, ...] = ()

    def __str__(self) -> str:
        lines = ", ".join(map(str, self.lines)) + ", ..." * (self.rows > len(self.lines))
        return f"{self.reason}: {self.rows:,}" + f" (line{'s' * (self.rows > 1)} {lines})" * bool(self.lines)


@dataclass(frozen=True)
class RowCount:
    """The rows of data in a file. `notes` say what was inferred, and which lines are not data.

    `used` is counted and not derived, so that a row which went missing without a reason is an error.
    """

    source: str
    read: int
    used: int
    left_out: Sequence[LeftOut] = ()
    notes: Sequence[str] = ()

    def __post_init__(self) -> None:
        if self.read != self.used + sum(part.rows for part in self.left_out):
            raise ValueError(f"The rows do not add up. {self}")

    def __str__(self) -> str:
        why = f" {'; '.join(map(str, self.left_out))}." * bool(self.left_out)
        left = sum(part.rows for part in self.left_out)
        rows = "row" if self.read == 1 else "rows"
        return f"{self.source}: {self.read:,} {rows} read, {self.used:,} used and {left:,} left out.{why}"


def by_reason(lines: Mapping[str, Any]) -> list[LeftOut]:
    """Summarise the lines that were left out for each reason."""
    return [
        LeftOut(reason, len(own), tuple(map(int, own[:_LISTED]))) for reason, own in lines.items() if len(own)
    ]
