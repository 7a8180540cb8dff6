"""`compare`, and the change that it finds."""

from __future__ import annotations

import dataclasses
import math
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from dcpn.errors import InputError
from dcpn.rows import Cell, Row
from dcpn.studies.changes.ratios import Finding, Ratio, Result, Z, ratio
from dcpn.studies.changes.sides import Side, errors_of, likeliest_pairs, paired_rows, result_in
from dcpn.studies.comparing import agree
from dcpn.units import convert, same_quantity

# In Everdij and Blom's bias and uncertainty assessment, a factor 1.1 is "negligible" and 1.2 is "small".
MARGIN = 0.1
_OWN_TABLES = ("inputs", "headlines", "summary")
_VERDICTS = ("met", "not met", "undecided")


@dataclass(frozen=True)
class Altered:
    """An input or a verdict that differs. A side that lacks it has None."""

    name: str
    a: str | None
    b: str | None


@dataclass(frozen=True)
class Compared:
    """One result on both sides, in the unit of A, and B over A."""

    name: str
    a: Result | None
    b: Result | None
    ratio: Ratio


@dataclass(frozen=True)
class Change:
    """What differs from A to B.

    `risks` are the main results: the study's headlines, or without any, the numbers in its tables. `details`
    are the other risks in its tables that moved by more than the `margin`, beyond their errors.
    """

    inputs: Sequence[Altered]
    risks: Sequence[Compared]
    details: Sequence[Compared]
    verdicts: Sequence[Altered]
    margin: float
    notes: Sequence[str]

    @property
    def neutral(self) -> bool:
        """Whether every main result is neutral, apart from any that are zero on both sides."""
        return {risk.ratio.finding for risk in self.risks} - {"zero in both"} == {"neutral"}

    @property
    def moved(self) -> bool:
        """Whether some main result lies past the margin, beyond its error."""
        return any(risk.ratio.is_past(self.margin) for risk in self.risks)


def compare(a: str | os.PathLike[str], b: str | os.PathLike[str], *, margin: float = MARGIN) -> Change:
    """Set two folders of results side by side. Nothing is recomputed.

    A ratio is neutral if it lies within a factor 1 + margin of 1, and its 95% interval within 1 + 2 margin.
    Raises InputError if a folder holds no results, or if the two differ in kind of study or in job.
    """
    if isinstance(margin, bool) or not isinstance(margin, int | float) or not 0 < margin <= 1:
        raise InputError(f"The margin is {margin!r}. Give a share above 0 and at most 1, like 0.1 or 10%.")
    old, new = Side(a), Side(b)
    if old.kind != new.kind:
        raise InputError(
            f"{old.name} holds a study of the kind {old.kind!r}, and {new.name} one of the kind {new.kind!r}. "
            "Different kinds of study measure different risks. Give two folders of one kind."
        )
    if old.job != new.job:
        raise InputError(
            f"{old.name} holds {old.job}, and {new.name} {new.job}. Give two folders of one job."
        )
    risks = [
        _compared(name, old.headlines.get(name), new.headlines.get(name), margin, old, new)
        for name in old.headlines | new.headlines
    ]
    headed = bool(old.headlines and new.headlines)
    tabled = list(_tabled(old, new, margin, every_number=not headed))
    details = [each for each in tabled if headed and each.ratio.is_past(margin)]
    risks = risks if headed else tabled
    verdicts = [*_criteria(old, new), *_table_verdicts(old, new)]
    inputs = sorted(_inputs(old, new), key=lambda each: None in (each.a, each.b))
    notes = list(_notes(old, new, risks))
    return Change(
        inputs, risks, details, [v for v in verdicts or _worded(old, new) if v.a != v.b], margin, notes
    )


def _inputs(old: Side, new: Side) -> Iterator[Altered]:
    for key in old.inputs | new.inputs:
        a, b = old.inputs.get(key), new.inputs.get(key)
        if a in old.files and b in new.files:
            same = old.files[a] == new.files[b]
            a, b = _with_hash(a, old), _with_hash(b, new)
        elif (
            key in old.resolved and key in new.resolved
        ):  # in SI, so that a default equals the same value typed
            same = a == b or agree(old.resolved[key], new.resolved[key])
        else:
            same = a == b or (None not in (a, b) and same_quantity(a, b))
        if not same:
            yield Altered(key, a, b)
    named = {*old.inputs.values(), *new.inputs.values()}
    for name in old.files | new.files:
        if name not in named and old.files.get(name) != new.files.get(name):
            yield Altered(f"file {name}", _with_hash(name, old), _with_hash(name, new))


def _with_hash(name: str, side: Side) -> str | None:
    return f"{name} (hash {side.files[name][:8]})" if name in side.files else None


def _compared(name: str, a: Result | None, b: Result | None, margin: float, old: Side, new: Side) -> Compared:
    if a is None or b is None:
        lone: Finding = "only in A" if b is None else "only in B"
        return Compared(name, a, b, Ratio(lone))
    # A later release may name a unit that an earlier one left blank.
    if a.unit != b.unit and ((a.unit and b.unit) or old.release == new.release):
        try:
            size = convert(f"1 {b.unit}", a.unit)
        except InputError:
            return Compared(name, a, b, Ratio("other units"))
        b = dataclasses.replace(b, value=size * b.value, stderr=b.stderr and size * b.stderr, unit=a.unit)
    return Compared(name, a, b, ratio(a, b, margin, independent=not _share_error(a, b, old, new)))


def _share_error(a: Result, b: Result, old: Side, new: Side) -> bool:
    """Whether one uncertain factor, from the same input data, is the whole error of both.

    Samples with one seed never count: the same three hits in both runs say little about the ratio.
    """
    if a.sampled or b.sampled or not (a.stderr and b.stderr and a.value and b.value):
        return False
    same_data = sorted(old.files.values()) == sorted(new.files.values())
    return same_data and math.isclose(a.stderr / a.value, b.stderr / b.value, rel_tol=1e-6)


def _named(table: str, keys: Sequence[str], a: Row, b: Row) -> str:
    cells = (" → ".join({str(row.get(key)): None for row in (a, b) if row}) for key in keys)
    return f"{table} ({', '.join(cells)})" if keys else table


def _tabled(old: Side, new: Side, margin: float, every_number: bool) -> Iterator[Compared]:
    """Compare the numbers that have an error, and those in the table `risk`; or else every number."""
    tables = (table for table in old.tables | new.tables if table not in _OWN_TABLES)
    rows = ((t, *pair) for t in tables for pair in paired_rows(old.tables.get(t, ()), new.tables.get(t, ())))
    for table, keys, a, b in rows:
        errors = {**errors_of(a), **errors_of(b)}
        for column in {**a, **b}:
            fractional = any(isinstance(row.get(column), float) for row in (a, b))
            plain = fractional and column not in errors.values()
            wanted = column in errors or (plain and (table == "risk" or every_number) and not errors)
            if wanted and column not in keys:
                label = f"{_named(table, keys, a, b)}: {column}"
                first, second = result_in(a, column, label), result_in(b, column, label)
                if first or second:
                    yield _compared(label, first, second, margin, old, new)


def _criteria(old: Side, new: Side) -> Iterator[Altered]:
    for name in old.headlines:
        if name not in new.headlines:
            continue
        for criterion in old.criteria[name] | new.criteria[name]:
            limits = old.criteria[name].get(criterion), new.criteria[name].get(criterion)
            results = old.headlines[name], new.headlines[name]
            a, b = map(_judged, results, limits)
            if a != b:
                a, b = map(_qualified, (a, b), results, limits)
            yield Altered(f"{new.headlines[name].label}: {criterion}", a, b)


def _judged(result: Result, limit: float | None) -> str | None:
    if limit is None:
        return None
    return "met" if result.value <= limit else "undecided" if result.upper_bound else "not met"


def _qualified(verdict: str | None, result: Result, limit: float | None) -> str | None:
    close = (
        limit is not None and not result.upper_bound and abs(result.value - limit) < Z * (result.stderr or 0)
    )
    return f"{verdict}, within its error" if close else verdict


def _table_verdicts(old: Side, new: Side) -> Iterator[Altered]:
    for table in old.tables:
        sides = old.tables[table], new.tables.get(table, [])
        columns = [column for column in _verdict_columns(sides[0]) if column in _verdict_columns(sides[1])]
        if table in _OWN_TABLES or not columns:
            continue
        leading = [key for key in sides[0][0] if key not in columns and key in sides[1][0]]
        pairs = list(likeliest_pairs(*sides, leading))
        for column in columns:
            found = [
                Altered(f"{_named(table, keys, a, b)}: {column}", _text(a.get(column)), _text(b.get(column)))
                for keys, a, b in pairs
            ]
            yield from (each for each in found if None not in (each.a, each.b))
            # Rows that still have no partner show, unless they only seem to have been renamed.
            rest = [each for each in found if None in (each.a, each.b)]
            if [each.a for each in rest if each.a] != [each.b for each in rest if each.b]:
                yield from rest


def _verdict_columns(rows: Sequence[Row]) -> list[str]:
    cells = (item for row in rows for item in row.items())
    return list({key: None for key, cell in cells if key.split("_")[-1] == "verdict" or cell in _VERDICTS})


def _worded(old: Side, new: Side) -> list[Altered]:
    """A kind with no criteria and no column of verdicts has only its words."""
    return [Altered("The verdict in words", " ".join(old.said("verdict")), " ".join(new.said("verdict")))]


def _text(cell: Cell) -> str | None:
    return None if cell is None else str(cell)


def _notes(old: Side, new: Side, risks: Sequence[Compared]) -> Iterator[str]:
    pairs = [(risk.a, risk.b) for risk in risks if risk.a and risk.b]
    for letter, side in (("A", old), ("B", new)):
        if side.edited:
            yield f"The tables of {letter} were edited after they were written."
        if count := len(side.said("warning")):
            yield f"{letter} came with {'a warning' if count == 1 else f'{count} warnings'}: see its report."
    if old.release != new.release:
        yield (
            f"A is from dcpn {old.release} and B from {new.release}, so the release may cause a difference, "
            "and not the inputs. Run A again to tell."
        )
    elif renamed := [(a, b) for a, b in pairs if a.label != b.label]:
        a, b = renamed[0]
        more = f", and {len(renamed) - 1} more differ so" if len(renamed) > 1 else ""
        yield f"Results are paired by name. “{a.label}” in A is “{b.label}” in B{more}."
    if old.seed == new.seed and any(a.sampled and a.stderr and b.stderr for a, b in pairs):
        yield (
            "Both runs have the same seed. Their errors are combined as if independent, which overstates a "
            "ratio's error where the two move together."
        )
    from_data = [_share_error(a, b, old, new) for a, b in pairs if not a.sampled and a.stderr and b.stderr]
    if any(from_data):
        yield "Where A and B have the same relative error from the same input data, it cancels in the ratio."
    if not all(from_data):
        yield "Other errors from input data are combined as if independent, even if some data are shared."
