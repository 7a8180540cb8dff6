"""The order of a report: its first page, its parts and its appendices. Nothing here is HTML."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from dcpn.errors import DcpnError
from dcpn.studies.assessment import (
    Assessment,
    Cell,
    Column,
    Figure,
    Headline,
    InputsView,
    Item,
    NetView,
    Section,
    Table,
)

MOST_OPENING_ROWS = 14
_HEADINGS = {
    "results": "Results",
    "why": "Why the risk is what it is",
    "uncertainty": "Uncertainty",
    "confirmation": "How far the estimates were confirmed",
    "limits": "Limits",
}
_LABELS = {"why": "Why", "confirmation": "Confirmation"}


@dataclass(frozen=True)
class Chapter:
    """A numbered part of the report. `label` stands for it in the contents bar."""

    heading: str
    label: str
    sections: Sequence[Section]


@dataclass(frozen=True)
class Outline:
    """`nets` and `inputs` are what the appendices take from the sections: the views and their words."""

    table: Table | None
    figure: Figure | None
    chapters: Sequence[Chapter]
    details: Sequence[Section]
    nets: Sequence[str | NetView]
    inputs: Sequence[str]


def opening_table(assessment: Assessment) -> Table | None:
    """Return the table for the first page and the terminal, cut to fit them."""
    table = assessment.main_table or _likeliest_table(assessment)
    if table is None or len(table.rows) <= MOST_OPENING_ROWS:
        return table
    cut = f"These are the first {MOST_OPENING_ROWS} of {len(table.rows)} rows."
    return dataclasses.replace(table, rows=table.rows[:MOST_OPENING_ROWS], note=f"{cut} {table.note}".strip())


def _likeliest_table(assessment: Assessment) -> Table | None:
    """The first of several tables may be a mere preliminary, so the headlines go before it."""
    printed = [item for item in assessment.items if isinstance(item, Table) and item.printed and item.columns]
    if len(printed) != 1 and assessment.headlines:
        return _headline_table(assessment.headlines)
    return next(iter(printed), None)


def _headline_table(headlines: Sequence[Headline]) -> Table:
    rows: list[dict[str, Cell]] = [
        {
            "label": headline.label + (", at most" if headline.upper_bound else ""),
            "value": headline.value,
            "stderr": None if headline.upper_bound else headline.stderr or None,
            "unit": headline.unit or None,
        }
        for headline in headlines
    ]
    columns = [
        Column("label", "Result"),
        Column("value", "Value"),
        Column("stderr", "Standard error", format=".2g"),
        Column("unit", "Unit"),
    ]
    filled = [column for column in columns if any(row[column.key] is not None for row in rows)]
    return Table("headlines", "Main results", filled, rows)


def outline(assessment: Assessment) -> Outline:
    """Put an assessment's items in the report's order, each once."""
    table = opening_table(assessment)
    figure = assessment.main_figure
    if figure is None and assessment.main_table is None:
        figure = next((item for item in assessment.items if isinstance(item, Figure)), None)
    nets: list[str | NetView] = []
    inputs: list[str] = []
    sections = []
    for section in assessment.sections:
        if section.part not in (*_HEADINGS, "appendix"):
            raise DcpnError(
                f"The section {section.heading!r} is in the part {section.part!r}. "
                f"Choose one of {', '.join(_HEADINGS)} or appendix."
            )
        views = [item for item in section.items if isinstance(item, NetView | InputsView)]
        words = [item for item in section.items if isinstance(item, str)]
        # Words that stand with nothing but such views are about them, and go where they go.
        if views and len(views) + len(words) == len(section.items):
            if any(isinstance(view, NetView) for view in views):
                nets += [item for item in section.items if isinstance(item, str | NetView)]
            else:
                inputs += words
            continue
        nets += [view for view in views if isinstance(view, NetView)]
        opening = [item for item in section.items if item is table or item is figure]
        if len(opening) < len(section.items):
            items = list(_staying(section.items, opening, pointing=assessment.main_table is None))
            sections.append(dataclasses.replace(section, items=items))
    details = [section for section in sections if section.part == "appendix"]
    return Outline(table, figure, _chapters(sections, assessment), details, nets, inputs)


def _staying(items: Sequence[Item], opening: Sequence[Item], pointing: bool) -> Iterator[Item]:
    """A kind that chose no first page may speak of "the table below", so it gets a pointer there."""
    for item in items:
        if any(item is moved for moved in opening):
            if pointing:
                yield f"See {'Table' if isinstance(item, Table) else 'Figure'} 1, on the first page."
        elif isinstance(item, NetView):
            yield f"The net {item.net.name} is in the appendices."
        elif isinstance(item, InputsView):
            yield "The inputs are in the appendices."
        else:
            yield item


def _chapters(sections: Sequence[Section], assessment: Assessment) -> list[Chapter]:
    chapters = []
    in_parts = any(section.part not in ("results", "appendix") for section in assessment.sections)
    for part, heading in _HEADINGS.items():
        own = [section for section in sections if section.part == part]
        if part == "results" and not in_parts:
            chapters += [Chapter(section.heading, section.heading, [section]) for section in own]
        elif own or (part == "limits" and assessment.limits):
            chapters.append(Chapter(heading, _LABELS.get(part, heading), own))
    return chapters
