"""The inputs of a study with their origins, each once: first those that matter, and those that were assumed."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from markupsafe import Markup

from dcpn.report.blocks import Block, Paragraph, Tabulation
from dcpn.report.tables import Grid, origin_html, text_html
from dcpn.studies.assessment import Table

_DOTTED_KEY = re.compile(r'(?:(.*?)\.)?("[^"]*"|[^."]*)', re.DOTALL)
# An origin that is not listed has no source either, and goes with the first.
_ORDER = {"user": 1, "default": 2, "calibrated": 3, "measured": 4, "published": 5}


@dataclass(frozen=True)
class _Input:
    key: str
    value: str
    origin: str
    source: str

    @property
    def rank(self) -> int:
        return _ORDER.get(self.origin, 0)

    def is_under(self, key: str) -> bool:
        """Whether `key` names this input or a table that holds it. A `*` stands for any one name."""
        pattern = re.escape(key).replace(r"\*", r'(?:"[^"]*"|[^.]*)')
        return re.match(rf"{pattern}(\.|$)", self.key) is not None


def input_blocks(table: Table, key_inputs: Mapping[str, str]) -> list[Block]:
    """Show the rows (key, value, origin, source), with one line for all inputs that share a source.

    A study has hundreds of keys, and one line for each would bury the few that matter.
    """
    rest = [
        _Input(
            str(row["key"]),
            str(row.get("value")),
            str(row.get("origin") or "not marked"),
            str(row.get("source") or ""),
        )
        for row in table.rows
    ]
    counts = Counter(each.origin for each in rest)
    tally = ", ".join(f"{count} {origin}" for origin, count in counts.most_common())
    blocks: list[Block] = [Paragraph(f"Origins of the inputs: {tally}.")]

    mattering = []
    for key, reason in key_inputs.items():
        mattering += [(group, reason) for group in _by_source(each for each in rest if each.is_under(key))]
        rest = [each for each in rest if not each.is_under(key)]
    files = [f"{table.name}.csv"]
    if mattering:
        mattering.sort(key=lambda entry: entry[0][0].rank)
        rows = [(*_line(group), text_html(reason)) for group, reason in mattering]
        grid = Grid(("Values", "Origin", "Why it matters"), rows, (), "spec inputs")
        blocks.append(Tabulation("The inputs that matter most, with assumed ones first", [grid], "", files))
    if rest:
        groups = sorted(_by_source(rest), key=lambda group: group[0].rank)
        grid = Grid(("Values", "Origin"), [_line(group) for group in groups], (), "spec inputs")
        title = "The other inputs" if mattering else table.title
        blocks.append(Tabulation(title, [grid], table.note, files))
    return blocks


def _by_source(inputs: Iterable[_Input]) -> list[list[_Input]]:
    groups: dict[tuple[str, str], list[_Input]] = {}
    for each in inputs:
        groups.setdefault((each.origin, each.source), []).append(each)
    return list(groups.values())


def _line(group: list[_Input]) -> tuple[Markup, Markup]:
    """The values, under the name of each table of the study file, and their common origin."""
    tables: dict[str, list[Markup]] = {}
    for each in group:
        parts = _DOTTED_KEY.fullmatch(each.key)
        parent, leaf = (parts[1] or "", parts[2]) if parts else ("", each.key)
        setting = Markup("{}\u00a0=\u00a0<b>{}</b>").format(text_html(leaf), text_html(each.value))
        tables.setdefault(parent, []).append(setting)
    # A key of the top level comes first, or it would seem to be in the table before it.
    runs = (
        (Markup('<span class="aside">[{}]</span> ').format(text_html(parent)) if parent else Markup())
        + Markup("; ").join(tables[parent])
        for parent in sorted(tables, key=bool)
    )
    return Markup(" ").join(runs), origin_html(group[0].origin) + " " + text_html(group[0].source)
