"""What a kind of study tells `verify`: how far its tables may differ on another machine or release."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

StoredRow = Mapping[str, Any]
Tables = Mapping[str, Sequence[StoredRow]]
# The key of a standard error in the same row, or a function of the row and all tables of its run.
Error = str | Callable[[StoredRow, Tables], float]

# Sums and quadratures differ between processors near the 15th digit, and tail probabilities magnify that.
ROUNDING = 1e-7


@dataclass(frozen=True)
class Computed:
    """A table without sampling, whose numbers agree to `relative`, or to their column's `absolute`.

    `keys` tell its rows apart. Another release may reword any text but the `verdicts`.
    """

    relative: float = ROUNDING
    absolute: Mapping[str, float] = field(default_factory=dict)
    keys: Sequence[str] = ()
    verdicts: Collection[str] = ("verdict",)


@dataclass(frozen=True)
class Sampled:
    """A table that depends on random numbers. `keys` tell its rows apart.

    `errors` gives the standard error of each estimate, and `bounds` the column that says whether it is only
    a bound, if that is not `upper_bound`. A `scaled` column is another times a factor without sampling,
    and `fixed` ones have no sampling at all. Two samples may not give opposite `verdicts`. Any other
    column describes its own sample, as a count of runs does. With `some_rows`, so does the choice of rows.
    """

    keys: Sequence[str] = ()
    errors: Mapping[str, Error] = field(default_factory=dict)
    bounds: Mapping[str, str] = field(default_factory=dict)
    scaled: Mapping[str, str] = field(default_factory=dict)
    fixed: Collection[str] = ()
    verdicts: Collection[str] = ()
    some_rows: bool = False


Rule = Computed | Sampled


@dataclass(frozen=True)
class Correction:
    """A fault that `release` of dcpn put right. `changes` names what it moves, as "table" or "table.column"."""

    release: str
    text: str
    changes: Collection[str]

    def covers(self, table: str, column: str) -> bool:
        return table in self.changes or f"{table}.{column}" in self.changes


def row_like(row: StoredRow, rows: Sequence[StoredRow], *keys: str) -> StoredRow:
    """Return the one of `rows` that has the same keys as `row`. Raises KeyError if there is none."""
    for other in rows:
        if all(other[key] == row[key] for key in keys):
            return other
    raise KeyError(keys)
