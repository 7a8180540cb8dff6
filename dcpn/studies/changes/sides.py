"""One side of a comparison: the results, verdicts and inputs in a results.json of any kind of study."""

from __future__ import annotations

import itertools
import math
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from dcpn.errors import InputError
from dcpn.inputs.document import join_key, leaves
from dcpn.rows import Cell, Row
from dcpn.studies import stored
from dcpn.studies.changes.ratios import Result
from dcpn.studies.folder import RESULTS, digest

_CRITERION = re.compile(r"(.*?) ([-+]?(?:\d+\.?\d*(?:e[-+]?\d+)?|inf))(?:; |$)", re.DOTALL)
_MOST_KEYS = 5


class Side:
    """Stored results. Reading them runs nothing, and does not need their kind of study to be installed."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.name = os.fspath(folder)
        path = Path(folder).expanduser()
        document = stored.read_results(path if os.path.isfile(path) else path / RESULTS)
        record = document["provenance"]
        self.tables: dict[str, list[Row]] = document["tables"]
        self.edited = record.get("tables_sha256") not in (None, digest(self.tables))
        self.kind = str(record["study_file"].get("kind"))
        self.seed: int = record["seed"]
        self.release = stored.release_of(record)
        self.files: dict[str, str] = {name: entry["sha256"] for name, entry in record["files"].items()}
        self.resolved = {join_key(key): value for key, value in leaves(record["study"].get("resolved") or {})}
        options = record["options"]
        self.job = "an assessment"
        if options.get("sweep"):
            self.job = f"a sweep of {options['sweep']['key']}"
        elif options.get("task"):
            self.job = f"the task {options['task']}"
        self.inputs = {str(row.get("key")): str(row.get("value")) for row in self.tables.get("inputs", ())}
        self.headlines = {str(row.get("name")): self._headline(row) for row in self._headline_rows}
        self.criteria = {
            str(row.get("name")): {name: float(limit) for name, limit in _limits(row)}
            for row in self._headline_rows
        }

    @property
    def _headline_rows(self) -> Sequence[Row]:
        # A value that was not finite is stored as null.
        return [row for row in self.tables.get("headlines", ()) if row.get("value") is not None]

    def _headline(self, row: Row) -> Result:
        value, stderr = number(row.get("value")), number(row.get("stderr"))
        if value is None:
            raise InputError(
                f"In {self.name}, the headline {row.get('name')!r} has the value {row.get('value')!r}. "
                "Restore the results, or run the study again."
            )
        label, unit = str(row.get("label") or row.get("name")), str(row.get("unit") or "")
        return Result(
            label, value, stderr, unit, bool(row.get("upper_bound")), bool(row.get("sampled", True))
        )

    def said(self, part: str) -> list[str]:
        """The sentences of one part of the summary, such as the verdict."""
        return [str(row.get("text")) for row in self.tables.get("summary", ()) if row.get("part") == part]


def _limits(row: Row) -> list[tuple[str, str]]:
    return _CRITERION.findall(str(row.get("criteria") or ""))


def number(cell: Cell) -> float | None:
    is_number = isinstance(cell, int | float) and not isinstance(cell, bool) and abs(cell) < 1e308
    return float(cell) if is_number and cell is not None and math.isfinite(float(cell)) else None


def paired_rows(a: Sequence[Row], b: Sequence[Row]) -> Iterator[tuple[list[str], Row, Row]]:
    """Pair rows by the fewest leading columns that tell them apart, and yield those columns too.

    A row that one side lacks is empty there. Rows are never paired by their position.
    """
    shared = [key for key in a[0] if key in b[0]] if a and b else list(next(iter([*a, *b]), ()))
    for count in range(min(_MOST_KEYS, len(shared)) + 1):
        keys = shared[:count]
        old, new = ({tuple(str(row.get(key)) for key in keys): row for row in rows} for rows in (a, b))
        if (len(old), len(new)) == (len(a), len(b)):
            yield from ((keys, old.get(key, {}), new.get(key, {})) for key in old | new)
            return
    yield from ((keys, row, {}) for row in a)
    yield from ((keys, {}, row) for row in b)


def likeliest_pairs(
    a: Sequence[Row], b: Sequence[Row], keys: Sequence[str], depth: int = 1
) -> Iterator[tuple[Sequence[str], Row, Row]]:
    """Pair rows whose later keys may quote an input, such as a distance, and so differ.

    Rows are split by one key after another, until one is left on each side. Where all keys so far agree
    and the next does not, equally many rows are paired in order.
    """
    groups: dict[str, tuple[list[Row], list[Row]]] = {}
    for side, rows in enumerate((a, b)):
        for row in rows:
            groups.setdefault(str([row.get(key) for key in keys[:depth]]), ([], []))[side].append(row)
    lone: tuple[list[Row], list[Row]] = [], []
    for old, new in groups.values():
        if not (old and new):
            lone[bool(new)].extend(old or new)
        elif len(old) == len(new) == 1 or depth >= len(keys):
            # A row's first key may be a bare number, which the words after it explain.
            words = old[0].get(keys[1]) if len(keys) > 1 else None
            named = keys[
                : max(depth, 2) if isinstance(words, str) and words == new[0].get(keys[1]) else depth
            ]
            yield from ((named, x or {}, y or {}) for x, y in itertools.zip_longest(old, new))
        else:
            yield from likeliest_pairs(old, new, keys, depth + 1)
    if len(lone[0]) == len(lone[1]) and (depth > 1 or len(lone[0]) == 1):
        yield from ((keys[:depth], x, y) for x, y in zip(*lone, strict=True))
    else:
        yield from ((keys[:depth], row, {}) for row in lone[0])
        yield from ((keys[:depth], {}, row) for row in lone[1])


def errors_of(row: Row) -> Mapping[str, str]:
    """The column of each estimate's error: `x_stderr` for `x`, and `stderr` for the number before it."""
    found, before = {}, None
    for key, cell in row.items():
        if key.endswith("_stderr") and key.removesuffix("_stderr") in row:
            found[key.removesuffix("_stderr")] = key
        elif key == "stderr" or key.endswith("_stderr"):
            estimate = "value" if key == "stderr" and "value" in row else before
            if estimate is not None:
                found.setdefault(estimate, key)
        before = key if number(cell) is not None else None
    return found


def result_in(row: Row, column: str, label: str) -> Result | None:
    value = number(row.get(column))
    if value is None:
        return None
    bound = row.get(f"{column}_upper_bound", row.get("upper_bound")) is True
    bound |= column in re.split(r"\W+", str(row.get("upper_bounds")))
    error = errors_of(row).get(column)
    return Result(label, value, number(row.get(error)) if error else None, str(row.get("unit") or ""), bound)
