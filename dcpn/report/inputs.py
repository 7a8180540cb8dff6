"""The inputs of a study, with their origins."""

from __future__ import annotations

import re
from collections import Counter

from markupsafe import Markup

from dcpn.report.blocks import Block, Paragraph, Tabulation
from dcpn.report.tables import Grid, footnoted, origin_html, text_html
from dcpn.studies.assessment import Table

_DOTTED_KEY = re.compile(r'(?:(.*?)\.)?("[^"]*"|[^."]*)', re.DOTALL)


def input_blocks(table: Table) -> list[Block]:
    """Show the rows (key, value, origin, source), with one line for the keys of a table that share a source.

    A study has hundreds of keys, and one line for each would bury the few that matter.
    """
    groups: dict[str, dict[tuple[str, str], list[Markup]]] = {}
    for row in table.rows:
        key = str(row["key"])
        parts = _DOTTED_KEY.fullmatch(key)
        parent, leaf = (parts[1] or "", parts[2]) if parts else ("", key)
        setting = Markup('<span class="setting">{} = <b>{}</b></span>').format(
            text_html(leaf), text_html(str(row.get("value")))
        )
        mark = (str(row.get("origin") or "not marked"), str(row.get("source") or ""))
        groups.setdefault(parent, {}).setdefault(mark, []).append(setting)

    lines = [
        (parent, *mark, settings) for parent, marks in groups.items() for mark, settings in marks.items()
    ]
    sources, footnotes = footnoted([source for _, _, source, _ in lines])
    rows = [
        (
            text_html(parent or "(top level)"),
            Markup(" ").join(settings),
            origin_html(origin),
            text_html(source),
        )
        for (parent, origin, _, settings), source in zip(lines, sources, strict=True)
    ]
    grid = Grid(("In the study file", "Values", "Origin", "Source"), rows, (), "spec inputs")
    counts = Counter(str(row.get("origin") or "not marked") for row in table.rows)
    tally = ", ".join(f"{count} {origin}" for origin, count in counts.most_common())
    return [
        Paragraph(f"Origins of the inputs: {tally}."),
        Tabulation(table.title, [grid], table.note, [f"{table.name}.csv"], footnotes),
    ]
