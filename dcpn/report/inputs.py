"""The inputs of a study with their origins, each once: first those that matter, and those that were assumed."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from markupsafe import Markup

from dcpn.report.blocks import Block, Paragraph, Tabulation
from dcpn.report.tables import LONGEST_UNBROKEN, Grid, origin_html, text_html
from dcpn.studies.assessment import Table

_DOTTED_KEY = re.compile(r'(?:(.*?)\.)?("[^"]*"|[^."]*)', re.DOTALL)
_LONGEST_QUANTITY = 12  # letters; a value this short stays on one line with its unit
# An origin that is not listed has no source either, and goes with the first.
_ORDER = {"user": 1, "calibrated": 2, "measured": 3, "published": 4, "default": 5}


@dataclass(frozen=True)
class _Input:
    key: str
    value: str
    origin: str
    source: str

    @property
    def rank(self) -> int:
        return _ORDER.get(self.origin, 0)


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
    for reason in dict.fromkeys(key_inputs.values()):
        pattern = _under(key for key in key_inputs if key_inputs[key] == reason)
        mattering += [
            (group, reason) for group in _by_source(each for each in rest if pattern.match(each.key))
        ]
        rest = [each for each in rest if not pattern.match(each.key)]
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


def _under(keys: Iterable[str]) -> re.Pattern[str]:
    """Match these keys, and those in tables of these names. A `*` stands for any one name."""
    either = "|".join(re.escape(key).replace(r"\*", r'(?:"[^"]*"|[^.]*)') for key in keys)
    return re.compile(rf"({either})(\.|$)")


def _by_source(inputs: Iterable[_Input]) -> list[list[_Input]]:
    groups: dict[tuple[str, str], list[_Input]] = {}
    for each in inputs:
        groups.setdefault((each.origin, each.source), []).append(each)
    return list(groups.values())


def _line(group: list[_Input]) -> tuple[Markup, Markup]:
    """The values, under the name of each table of the study file, and their common origin."""
    tables: dict[str, list[Markup]] = {}
    for each in group:
        parent, leaf = _split(each.key)
        setting = Markup("{}\u00a0=\u00a0<b>{}</b>").format(text_html(leaf), text_html(each.value))
        if len(each.value) <= _LONGEST_QUANTITY and len(leaf) <= LONGEST_UNBROKEN:
            setting = Markup('<span class="number">{}</span>').format(setting)
        tables.setdefault(parent, []).append(setting)
    alike: dict[tuple[bool, Markup], list[str]] = {}
    for parent, settings in tables.items():
        alike.setdefault((bool(parent), Markup("; ").join(settings)), []).append(parent)
    lines = (
        Markup('<div class="line"><span class="aside">{}</span> {}</div>').format(_names(parents), settings)
        for (_, settings), parents in alike.items()
    )
    return Markup().join(lines), origin_html(group[0].origin) + " " + text_html(group[0].source)


def _names(parents: list[str]) -> Markup:
    """Name tables of the study file, as in "[types.A320, .B738]", where the second has the first's start."""
    names, before = [], ""
    for parent in parents:
        start, last = _split(parent)
        names.append(f".{last}" if start and start == before else parent)
        before = start
    return text_html(f"[{', '.join(names)}]") if parents[0] else Markup()


def _split(key: str) -> tuple[str, str]:
    parts = _DOTTED_KEY.fullmatch(key)
    return (parts[1] or "", parts[2]) if parts else ("", key)
