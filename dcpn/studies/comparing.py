"""Stored tables against recomputed ones, as strictly as the two runs allow."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from dcpn.formatting import RAISED
from dcpn.studies import pairing
from dcpn.studies.assessment import Assessment
from dcpn.studies.reproducing import ROUNDING, Computed, Error, Rule, Sampled, StoredRow, Tables

EXACT = 1e-9
# Two honest samples differ by more in about one estimate in 15,000, where errors are normal.
STANDARD_ERRORS = 4.0
TO_ROUNDING, WITHIN_ERRORS, NOT_COMPARED = "to_rounding", "within_errors", "not_compared"

_MOST_ERROR_RATIO = 3.0
_UNMOVED = 1e-6
_ABSENT = "nothing"
_OPEN_VERDICTS = (None, "undecided", "not confirmed")
_NUMBER = re.compile(r"(\d+(?:,\d{3})*\.?\d*(?:e[-+]?\d+)?)")
_HEADLINES = Sampled(["name"], {"value": "stderr"}, fixed=("label", "unit", "criteria", "sampled"))
_INPUTS = Computed(keys=["key"], verdicts=["value"])


@dataclass(frozen=True)
class Difference:
    table: str
    column: str
    text: str


def agree(first: Any, second: Any, relative: float = EXACT, absolute: float = 0.0) -> bool:
    """Whether two cells are the same, and any numbers that they hold as text.

    >>> agree("3.0000000001 NM", "3.0 NM"), agree("3.05 NM", "3.06 NM"), agree(1, True)
    (True, False, False)
    """
    if isinstance(first, list) and isinstance(second, list):
        return len(first) == len(second) and all(agree(a, b) for a, b in zip(first, second, strict=True))
    if {type(first), type(second)} in ({float}, {float, int}):
        return max(abs(first), abs(second)) < 1e308 and math.isclose(
            first, second, rel_tol=relative, abs_tol=absolute
        )
    if isinstance(first, str) and isinstance(second, str) and first != second:
        old, new = _NUMBER.split(first), _NUMBER.split(second)
        return old[::2] == new[::2] and all(
            a == b or ("." in a + b and agree(float(a.replace(",", "")), float(b.replace(",", "")), relative))
            for a, b in zip(old[1::2], new[1::2], strict=True)
        )
    return type(first) is type(second) and first == second


def _wording(text: str) -> str:
    return re.sub(f"#(×10[{RAISED}]+)?", "#", _NUMBER.sub("#", text))


def _is_number(cell: Any) -> bool:
    return type(cell) in (int, float) and abs(cell) < 1e308


def rules_of(assessment: Assessment) -> dict[str, Rule]:
    """The kind's own rules. Without any, the name of an error's column says what it is the error of."""
    rules: dict[str, Rule] = {"inputs": _INPUTS}
    if any(each.sampled and (each.stderr or each.upper_bound) for each in assessment.headlines):
        rules["headlines"] = _HEADLINES
    if not assessment.comparison and ("headlines" in rules or not assessment.headlines):
        for name, table in assessment.tables.items():
            keys = list(table.rows[0]) if table.rows else []
            errors = {key: f"{key}_stderr" for key in keys if f"{key}_stderr" in keys}
            errors |= {key: "stderr" for key in ("value", "mean") if key in keys and "stderr" in keys}
            if errors:
                others = {*errors, *errors.values(), "upper_bound"}
                rules[name] = Sampled(errors=errors, fixed=[key for key in keys if key not in others])
    return rules | dict(assessment.comparison)


@dataclass
class Comparison:
    """`same_run` says that nothing which could change a digit differs. `counts` tallies the stored values."""

    stored: Tables
    fresh: Tables
    rules: Mapping[str, Rule]
    same_run: bool
    same_release: bool
    differences: list[Difference] = field(default_factory=list)
    counts: Counter[str] = field(default_factory=Counter)
    # By what happened, such as "Added", the tables and columns to which it did.
    remarks: dict[str, dict[str, None]] = field(default_factory=dict)
    _twins: dict[float, list[tuple[str, str, str, float]]] = field(default_factory=dict)

    @property
    def sampled(self) -> bool:
        return any(isinstance(rule, Sampled) and name in self.fresh for name, rule in self.rules.items())

    def run(self) -> Comparison:
        for name in {**self.stored, **self.fresh}:
            old, new = self.stored.get(name), self.fresh.get(name)
            rule = self.rules.get(name, Computed(EXACT if self.same_run else ROUNDING))
            if old is None or new is None:
                self._missing_table(name, old, rule)
            elif name == "summary" and not self.same_run:
                self._summary(old, new)
            else:
                self._table(name, old, new, rule)
        self._check_twins()
        return self

    def _differ(self, table: str, column: str, text: str) -> None:
        self.differences.append(Difference(table, column, text))

    def _remark(self, what: str, where: str, values: int = 1) -> None:
        self.remarks.setdefault(what, {})[where] = None
        self.counts[NOT_COMPARED] += values

    def _missing_table(self, name: str, old: Sequence[StoredRow] | None, rule: Rule) -> None:
        values = sum(map(len, old or ()))
        # A table that only another sample has cannot be told from one that was made up.
        if isinstance(rule, Sampled) and rule.some_rows and not self.same_run:
            self._remark("own", name, values)
        elif not self.same_release:
            self._remark("added" if old is None else "dropped", name, values)
        else:
            self._differ(
                name, "", f"Table {name} is {'not stored' if old is None else 'stored, but not recomputed'}."
            )

    def _table(self, name: str, old: Sequence[StoredRow], new: Sequence[StoredRow], rule: Rule) -> None:
        some_rows = isinstance(rule, Sampled) and rule.some_rows and not self.same_run
        if len(old) != len(new) and self.same_release and not some_rows:
            self._differ(name, "", f"Table {name} has {len(old)} rows stored and {len(new)} recomputed.")
            return
        texts = {(key, cell) for row in new for key, cell in row.items() if isinstance(cell, str)}
        for i, j in self._pairs(old, new, rule):
            if i is not None and j is not None:
                self._row(name, _place(name, i, new[j]), old[i], new[j], rule, texts)
            elif some_rows:
                self._remark("own", name, 0 if i is None else len(old[i]))
            elif i is not None:
                self._differ(name, "", f"{_place(name, i, old[i])} is stored, but not recomputed.")
            elif not self.same_release:
                self._remark("added", f"rows of {name}", 0)

    def _pairs(self, old: Sequence[StoredRow], new: Sequence[StoredRow], rule: Rule) -> pairing.Pairs:
        if self.same_run:
            return pairing.by_keys(old, new, ())
        if rule.keys or isinstance(rule, Sampled):
            return pairing.by_keys(old, new, rule.keys)
        return pairing.by_likeness(
            old, new, lambda was, now: sum(not _close(was[k], now[k], k, rule) for k in was if k in now)
        )

    def _row(
        self, name: str, place: str, was: StoredRow, now: StoredRow, rule: Rule, texts: set[tuple[str, str]]
    ) -> None:
        for key in {**was, **now}:
            first, second = was.get(key, _ABSENT), now.get(key, _ABSENT)
            problem: str | None = ""
            if isinstance(rule, Sampled) and not self.same_run and key not in (*rule.keys, *rule.fixed):
                problem = self._sampled(name, place, key, was, now, rule)
            elif _close(first, second, key, rule, self.same_run):
                self.counts[TO_ROUNDING] += 1
                problem = None
            elif not self.same_release:
                problem = self._in_another_release(name, key, was, now, rule, texts)
            if problem is not None:
                self._differ(name, key, f"{place}, {key}: stored {first!r}, recomputed {second!r}{problem}.")

    def _in_another_release(
        self, name: str, key: str, was: StoredRow, now: StoredRow, rule: Rule, texts: set[tuple[str, str]]
    ) -> str | None:
        first, second = was.get(key), now.get(key)
        if key not in was or key not in now:
            self._remark("dropped" if key in was else "added", f"{name}.{key}", key in was)
            return None
        if key in rule.verdicts or not all(isinstance(cell, str | None) for cell in (first, second)):
            return ""
        # Words that the table still uses for another row were moved, and not reworded.
        if name != "inputs" and ((key, first) in texts or _wording(first or "") == _wording(second or "")):
            return ""
        self._remark("reworded", f"{name}.{key}")
        return None

    def _sampled(
        self, name: str, place: str, key: str, was: StoredRow, now: StoredRow, rule: Sampled
    ) -> str | None:
        """Return None if a cell could be that of another honest sample, and else the end of a complaint."""
        first, second = was.get(key), now.get(key)
        if key in rule.errors and _is_number(first) and isinstance(second, float):
            self._twins.setdefault(second, []).append((name, key, place, float(was[key])))
        if key not in was or key not in now:
            if self.same_release and not rule.some_rows:
                return ""
            self._remark("dropped" if key in was else "added", f"{name}.{key}", key in was)
        elif agree(first, second, ROUNDING) and key not in rule.scaled:
            self.counts[TO_ROUNDING] += 1
        elif key in rule.errors and first is not None and second is not None:
            return self._estimate(name, key, was, now, rule)
        elif key in rule.scaled and first is not None and second is not None:
            base = rule.scaled[key]
            cells = (first, was.get(base), second, now[base])
            if not all(map(_is_number, cells)) or not agree(first * now[base], second * was[base], ROUNDING):
                return f", which does not follow from the stored {base}"
            self.counts[TO_ROUNDING if agree(first, second, ROUNDING) else WITHIN_ERRORS] += 1
        elif key in rule.verdicts:
            if first not in _OPEN_VERDICTS and second not in _OPEN_VERDICTS:
                return ""
            self._remark("close", f"{place}, {key}: stored {first!r}, recomputed {second!r}")
        else:
            self._remark("own", name)
        return None

    def _estimate(self, name: str, key: str, was: StoredRow, now: StoredRow, rule: Sampled) -> str | None:
        error = rule.errors[key]
        new_error = _error(error, now, self.fresh)
        old_error = _error(error, was, self.stored, otherwise=new_error)
        old_bound, new_bound = (row.get(rule.bounds.get(key, "upper_bound")) is True for row in (was, now))
        if not _is_number(was[key]):
            return ""
        gap = was[key] - now[key]
        if (old_bound and gap >= 0) or (new_bound and gap <= 0) or (old_bound and new_bound):
            self._remark("bound", f"{name}.{key}")
            return None
        # Another sample moves the error about as much as the value, so this value alone was changed.
        moved = abs(gap) / max(abs(was[key]), abs(now[key]))
        if isinstance(error, str) and new_error and agree(was.get(error), new_error, _UNMOVED * moved):
            return ", though its error is that of the same sample"
        if self.same_release and new_error and not new_bound:
            # A stored error is only a claim. One heavy run raises it, but raises the value with it.
            old_error = min(old_error, _MOST_ERROR_RATIO * new_error + max(gap, 0.0))
        combined = math.hypot(old_error, new_error)
        if abs(gap) > STANDARD_ERRORS * combined:
            return f", {abs(gap) / combined:.1f} standard errors apart" if combined else ""
        self.counts[WITHIN_ERRORS] += 1
        return None

    def _check_twins(self) -> None:
        """An estimate that stands in two tables must be the same in both, however large its error."""
        named = {(each.table, each.column) for each in self.differences}
        for value, cells in self._twins.items():
            # Round numbers, such as 0 and 1, are equal by chance.
            if len({table for table, *_ in cells}) < 2 or value == float(f"{value:.8g}"):
                continue
            seen = Counter(stored for *_, stored in cells)
            # Two rows that are equal today may have been apart in another release, with one as the copy.
            copied = set() if self.same_release else {cell[:2] for cell in cells if seen[cell[-1]] > 1}
            for table, key, place, stored in cells:
                if seen[stored] == 1 and (table, key) not in named | copied:
                    others = ", ".join(sorted({other for other, *_ in cells} - {table}))
                    self._differ(
                        table, key, f"{place}, {key}: stored {stored!r}, unlike its copy in {others}."
                    )

    def _summary(self, old: Sequence[StoredRow], new: Sequence[StoredRow]) -> None:
        """Sentences quote samples, name files by their paths, and are reworded between releases."""
        for number, row in enumerate(old):
            part, text = row.get("part"), str(row.get("text"))
            today = [other["text"] for other in new if other["part"] == part]
            alike = [other for other in today if _wording(other) == _wording(text)]
            if any(agree(text, other, ROUNDING) for other in today):
                self.counts[TO_ROUNDING] += len(row)
            elif part in ("title", "verdict") and not self.sampled and (alike or self.same_release):
                found = f"recomputed {alike[0]!r}" if alike else "which is not recomputed"
                self._differ("summary", "text", f"{_place('summary', number, {})}: stored {text!r}, {found}.")
            else:
                self._remark("own" if self.same_release or alike else "reworded", "summary", len(row))


def _close(first: Any, second: Any, key: str, rule: Rule, same_run: bool = False) -> bool:
    if isinstance(rule, Sampled):
        return agree(first, second, EXACT if same_run else ROUNDING)
    return agree(first, second, rule.relative, rule.absolute.get(key, 0.0))


def _error(error: Error, row: StoredRow, tables: Tables, otherwise: float = 0.0) -> float:
    try:
        found = abs(float(row[error] if isinstance(error, str) else error(row, tables)))
    except (LookupError, TypeError, ValueError, ArithmeticError):
        return otherwise  # an earlier release need not have stored what the error follows from
    return found if math.isfinite(found) else otherwise


def _place(table: str, position: int, row: StoredRow) -> str:
    label = ", ".join([cell[:30] for cell in row.values() if isinstance(cell, str) and cell][:3])
    return f"Table {table}, row {position + 1}{f' ({label})' if label else ''}"
