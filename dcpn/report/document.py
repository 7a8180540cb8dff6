"""The report of an assessment: one HTML file, and each figure as a file of its own."""

from __future__ import annotations

import contextlib
import dataclasses
import gc
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dcpn.files import write_whole
from dcpn.report.blocks import Block, Bullets, Filed, Gallery, Heading, Paragraph, Picture, Player, Tabulation
from dcpn.report.figures import render_figure
from dcpn.report.inputs import input_blocks
from dcpn.report.outline import Chapter, Outline, outline
from dcpn.report.page import inline_svg, render
from dcpn.report.tables import Grid, grids, text_html
from dcpn.studies.assessment import Assessment, Figure, Item, NetView, Replay, Section, Table

if TYPE_CHECKING:
    from dcpn.drawing import Diagram

MOST_ROWS = 150  # of one table of results; its CSV file has the rest


@contextlib.contextmanager
def _collecting_seldom() -> Iterator[None]:
    """Figures make many small objects, for which the garbage collector would keep searching all the results."""
    thresholds = gc.get_threshold()
    gc.set_threshold(thresholds[0] and max(thresholds[0], 100_000))
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


@_collecting_seldom()
def write_report(assessment: Assessment, folder: str | os.PathLike[str]) -> list[Path]:
    """Write `report.html` and `figures/<name>.svg` and `.pdf` into a folder, and return their paths.

    Nothing is written until every figure has been drawn.
    """
    plan = outline(assessment)
    builder = _Builder(assessment)
    opening = [block for item in (plan.table, plan.figure) if item for block in builder.shown(item)]
    chapters = [_Part(part.heading, part.label, builder.chapter(part)) for part in plan.chapters]
    if assessment.limits:
        chapters[-1].blocks.insert(0, Bullets(assessment.limits))
    appendices = [part for part in builder.appendices(plan) if part.blocks]
    page = render(
        "report.html",
        title=assessment.title,
        assessment=assessment,
        opening=opening,
        chapters=chapters,
        appendices=appendices,
        animated=any(isinstance(block, Player) for part in chapters + appendices for block in part.blocks),
    )
    files = {"report.html": page.encode(), **builder.files}
    return [write_whole(Path(folder, name), content) for name, content in files.items()]


@dataclass(frozen=True)
class _Part:
    heading: str
    label: str
    blocks: list[Block]


class _Builder:
    """Turns an assessment's items into blocks, and collects the figures' files."""

    def __init__(self, assessment: Assessment) -> None:
        self.assessment = assessment
        self.files: dict[str, bytes] = {}

    def chapter(self, chapter: Chapter) -> list[Block]:
        blocks: list[Block] = []
        for section in chapter.sections:
            if section.heading != chapter.heading:
                blocks.append(Heading(section.heading))
            blocks += self._section(section)
        return blocks

    def appendices(self, plan: Outline) -> Iterator[_Part]:
        for section in plan.details:
            yield _Part(section.heading, section.heading, self._section(section))
        yield _Part("The net", "Net", [block for item in plan.nets for block in self.shown(item)])
        views = [item for item in plan.nets if isinstance(item, NetView)]
        yield _Part("Specification of the net", "Specification", list(_specifications(views)))
        inputs: list[Block] = [Paragraph(text) for text in plan.inputs]
        if self.assessment.inputs and self.assessment.inputs.rows:
            inputs += input_blocks(self.assessment.inputs, self.assessment.key_inputs)
        yield _Part("Inputs", "Inputs", inputs)
        record = self.assessment.provenance
        yield _Part("Provenance", "Provenance", _provenance(record) if record else [])

    def _section(self, section: Section) -> list[Block]:
        filed = [item for item in section.items if isinstance(item, Table) and not item.reported]
        items = (item for item in section.items if not isinstance(item, Table) or item.reported)
        blocks = [block for item in items for block in self.shown(item)]
        return [*blocks, Filed([(table.title, f"{table.name}.csv") for table in filed])] if filed else blocks

    def shown(self, item: Item) -> Iterator[Block]:
        match item:
            case str():
                yield Paragraph(item)
            case Table():
                yield _results(item, stored=item.name in self.assessment.tables)
            case Figure():
                yield self._picture(item.name, item.caption, render_figure(item, ("svg", "pdf")))
            case NetView():
                yield from self._diagrams(item)
            case Replay():
                from dcpn.report.replays import player

                drawn = any(isinstance(other, NetView) for other in self.assessment.items)
                block = player(item)
                yield dataclasses.replace(block, prints_diagrams=False) if drawn else block
            case _:
                raise TypeError(f"A section cannot hold {item!r}. See dcpn.studies.assessment.Item.")

    def _diagrams(self, view: NetView) -> Iterator[Block]:
        from dcpn.drawing import draw
        from dcpn.drawing.sheets import MOST_ON_A_PAGE
        from dcpn.report.specifications import net_diagrams

        sheets = list(net_diagrams(view.net, view.caption))
        pictures = [
            self._picture(f"{view.name}-{part}" if part else view.name, caption, _forms(diagram))
            for part, caption, diagram in sheets
        ]
        yield Gallery(pictures)
        if len(sheets) > 1 and len(view.net.places) + len(view.net.transitions) <= MOST_ON_A_PAGE:
            whole = self._picture(view.name, "", _forms(draw(view.net)))
            yield Filed([("The whole net in one diagram", whole.files[-1])])

    def _picture(self, name: str, caption: str, forms: Mapping[str, bytes]) -> Picture:
        # A name may come from a user's file: it must not leave the folder, nor replace another figure.
        stem = wanted = re.sub(r"[^\w-]+", "-", name).strip("-")[:60] or "figure"
        taken = {path.casefold() for path in self.files}
        copy = 1
        while f"figures/{stem}.svg".casefold() in taken:
            copy += 1
            stem = f"{wanted}-{copy}"
        files = {f"figures/{stem}.{form}": content for form, content in forms.items()}
        self.files.update(files)
        return Picture(caption, inline_svg(forms["svg"].decode()), list(files))


def _forms(diagram: Diagram) -> dict[str, bytes]:
    return {form: diagram.render(form) for form in ("svg", "pdf")}


def _specifications(views: Sequence[NetView]) -> Iterator[Block]:
    for view in views:
        from dcpn.report.specifications import net_tables

        yield from net_tables(view.net, with_values=not view.set_by_inputs)


def _results(table: Table, stored: bool) -> Tabulation:
    note = table.note
    if not table.rows:
        note = f"There are no rows. {note}"
    elif len(table.rows) > MOST_ROWS:
        note = f"These are the first {MOST_ROWS} of {len(table.rows)} rows; the CSV file has them all. {note}"
    return Tabulation(table.title, grids(table, MOST_ROWS), note, [f"{table.name}.csv"] * stored)


def _provenance(provenance: Mapping[str, Any]) -> list[Block]:
    shown = {key: value for key, value in provenance.items() if key != "study"}  # that is the inputs table
    rows = [(text_html(key), text_html(value)) for key, value in _flatten("", shown)]
    words = (
        "The file results.json beside this report holds every table, the resolved study and the record "
        "below. The command “dcpn verify” on their folder recomputes the results and says what differs."
        if "command" not in provenance
        else "The file results.json beside this report holds every table and the record below."
    )
    return [
        Paragraph(words),
        Tabulation(
            "What these results were computed from", [Grid(("Item", "Value"), rows, (), "provenance")]
        ),
    ]


def _flatten(name: str, value: Any) -> Iterator[tuple[str, str]]:
    if isinstance(value, Mapping):
        if value and all(isinstance(item, str) and len(item) < 24 for item in value.values()) and name:
            yield name, ", ".join(f"{key} {item}" for key, item in value.items())
            return
        for key, item in value.items():
            yield from _flatten(f"{name}: {key}" if name else str(key).replace("_", " "), item)
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _flatten(name, item)
    elif value is not None:
        yield name, ("yes" if value else "no") if isinstance(value, bool) else str(value)
