"""What a check can say about a net."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, get_args

Severity = Literal["error", "warning", "note"]


@dataclass(frozen=True)
class Finding:
    """An error makes runs wrong or endless, a warning is probably a slip, and a note is worth knowing.

    `code` says what kind of finding it is, and `node` names the place or transition, if there is one.
    """

    severity: Severity
    code: str
    node: str | None
    message: str


def by_severity(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    return tuple(sorted(findings, key=lambda finding: get_args(Severity).index(finding.severity)))


def quoted(names: Iterable[str], most: int = 8) -> str:
    """Quote a few names, and count the rest."""
    shown = [repr(name) for name in names]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most} more" if len(shown) > most else "")


def after(path: Sequence[str]) -> str:
    """Say which firings lead to a state."""
    return f" after {quoted(path, 12)}" if path else " from the start"
