"""A change in words and tables."""

from __future__ import annotations

import math
from collections.abc import Sequence

from dcpn.formatting import listed, numeral, scientific
from dcpn.rows import Cell
from dcpn.studies.assessment import Column, Table
from dcpn.studies.changes.comparison import Altered, Change, Compared
from dcpn.studies.changes.ratios import Ratio, Result


def verdict(change: Change) -> list[str]:
    """Say whether the change is neutral, and by what rule."""
    found = [risk.ratio.finding for risk in change.risks]
    counts = listed(f"{found.count(finding)} {finding}" for finding in dict.fromkeys(found))
    if not found:
        sentences = ["These results hold no numbers to compare."]
    elif change.neutral:
        sentences = [f"The change is neutral. Main results: {counts}."]
    elif moved := [risk.ratio for risk in change.risks if risk.ratio.finding in ("higher", "lower")]:
        state = "not" if change.moved else "not shown to be"
        sentences = [f"The change is {state} neutral. Main results: {counts}.{_span(moved)}"]
    else:
        sentences = [f"These results do not settle whether the change is neutral. Main results: {counts}."]
    if any(r.ratio.finding == "undecided" and r.a and r.a.sampled for r in change.risks):
        sentences.append("To settle an undecided one, run both studies again with a smaller --precision.")
    if "no error given" in found:
        sentences.append(
            "A number without an error cannot be judged: its kind of study should give a Headline."
        )
    if change.details and not change.moved:
        sentences.append(f"Of the other risks in the tables, {len(change.details)} moved past the margin.")
    if change.verdicts:
        sentences.append("It changes a verdict." if len(change.verdicts) == 1 else "It changes verdicts.")
    near, far = (f"{1 + times * change.margin:.6g}" for times in (1, 2))
    return [
        *sentences,
        f"Neutral means that B/A is within a factor {near} of 1, and its 95% interval within {far}.",
    ]


def _span(moved: Sequence[Ratio]) -> str:
    values = sorted(each.value for each in moved if each.value is not None)
    ends = dict.fromkeys(scientific(value, 3) for value in values[:1] + values[-1:])
    return f" Where they moved, B is {' to '.join(ends)} times A." if len(values) == len(moved) else ""


def tables(change: Change) -> list[Table]:
    """The inputs that differ, the main results, the other risks that moved and the verdicts that changed."""
    return [
        _altered("inputs", "Inputs that differ", Column("key", "Input"), change.inputs),
        _risks("risks", "Main results", change.risks),
        _risks("details", "Other risks that moved", change.details),
        _altered("verdicts", "Verdicts that changed", Column("verdict", "Verdict"), change.verdicts),
    ]


def _altered(name: str, title: str, subject: Column, found: Sequence[Altered]) -> Table:
    rows = [{subject.key: each.name, "a": each.a, "b": each.b} for each in found]
    return Table(name, title, [subject, Column("a", "A"), Column("b", "B")], rows)


def _risks(name: str, title: str, found: Sequence[Compared]) -> Table:
    columns = [
        Column("label", "Result"),
        Column("shown_a", "A"),
        Column("shown_b", "B"),
        Column("shown_ratio", "B/A"),
        Column("finding", "Finding"),
    ]
    note = "The ± is one standard error." if any(each.ratio.stderr for each in found) else ""
    return Table(name, title, columns, [_row(each) for each in found], note)


def _row(risk: Compared) -> dict[str, Cell]:
    named, found = risk.b or risk.a, risk.ratio
    assert named is not None
    row: dict[str, Cell] = {"name": risk.name, "label": named.label}
    for side, result in (("a", risk.a), ("b", risk.b)):
        row[side] = result.value if result else None
        row |= {f"{side}_{key}": getattr(result, key, None) for key in ("stderr", "upper_bound", "unit")}
        row[f"shown_{side}"] = _shown(result, with_unit=found.finding == "other units") if result else None
    bounded = found.low > 0 or found.high < math.inf
    return row | {
        "ratio": found.value,
        "stderr": found.stderr,
        "low": found.low if bounded else None,
        "high": found.high if found.high < math.inf else None,
        "shown_ratio": _shown_ratio(found),
        "finding": found.finding,
    }


def _shown(result: Result, with_unit: bool) -> str:
    text = (
        "<" * result.upper_bound + numeral(result.value, ".3g" if abs(result.value) >= 0.01 else ".2e").ascii
    )
    return f"{text} {result.unit}".strip() if with_unit else text


def _shown_ratio(found: Ratio) -> str | None:
    if found.value is not None:
        error = f" ± {numeral(found.stderr, '.2g').ascii}" if found.stderr else ""
        return numeral(found.value, "#.3g" if found.value < 99 else ".3g").ascii + error
    if found.high < math.inf:
        return f"<{numeral(found.high).ascii}"
    return f">{numeral(found.low).ascii}" if found.low else None
