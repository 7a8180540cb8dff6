"""The report of an assessment: one HTML file, and each figure as a file of its own."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from dcpn.files import write_whole
from dcpn.report.blocks import Block, Bullets, Paragraph, Picture, Player, Tabulation
from dcpn.report.figures import render_figure
from dcpn.report.inputs import input_blocks
from dcpn.report.page import inline_svg, render
from dcpn.report.tables import Grid, grids, text_html
from dcpn.studies.assessment import Assessment, Figure, InputsView, Item, NetView, Replay, Table

MOST_ROWS = 150  # of one table of results; its CSV file has the rest


def write_report(assessment: Assessment, folder: str | os.PathLike[str]) -> list[Path]:
    """Write `report.html` and `figures/<name>.svg` and `.pdf` into a folder, and return their paths.

    Nothing is written until every figure has been drawn.
    """
    builder = _Builder(assessment.inputs)
    sections = [
        (section.heading, [block for item in section.items for block in builder.blocks(item)])
        for section in assessment.sections
    ]
    if assessment.limits:
        sections.append(("Limits of the model", [Bullets(assessment.limits)]))
    if remaining_inputs := list(builder.blocks(InputsView())):
        sections.append(("Inputs", remaining_inputs))
    if assessment.provenance:
        sections.append(("Provenance", _provenance(assessment.provenance)))
    page = render(
        "report.html",
        title=assessment.title,
        assessment=assessment,
        sections=sections,
        animated=any(isinstance(block, Player) for _, blocks in sections for block in blocks),
    )
    files = {"report.html": page.encode(), **builder.files}
    return [write_whole(Path(folder, name), content) for name, content in files.items()]


class _Builder:
    """Turns an assessment's items into blocks, and collects the figures' files."""

    def __init__(self, inputs: Table | None) -> None:
        self.files: dict[str, bytes] = {}
        self._unlisted_inputs = inputs

    def blocks(self, item: Item) -> Iterator[Block]:
        match item:
            case str():
                yield Paragraph(item)
            case Table():
                yield _results(item)
            case Figure():
                yield self._picture(item.name, item.caption, render_figure(item, ("svg", "pdf")))
            case NetView():
                yield from self._net(item)
            case Replay():
                from dcpn.report.replays import player

                yield player(item)
            case InputsView():
                inputs, self._unlisted_inputs = self._unlisted_inputs, None
                if inputs is not None and inputs.rows:
                    yield from input_blocks(inputs)
            case _:
                raise TypeError(f"A section cannot hold {item!r}. See dcpn.studies.assessment.Item.")

    def _net(self, view: NetView) -> Iterator[Block]:
        from dcpn.report.specifications import net_diagrams, net_tables

        for part, caption, diagram in net_diagrams(view.net, view.caption):
            forms = {form: diagram.render(form) for form in ("svg", "pdf")}
            yield self._picture(f"{view.name}-{part}" if part else view.name, caption, forms)
        yield from net_tables(view.net)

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


def _results(table: Table) -> Tabulation:
    note = table.note
    if not table.rows:
        note = f"There are no rows. {note}"
    elif len(table.rows) > MOST_ROWS:
        note = f"These are the first {MOST_ROWS} of {len(table.rows)} rows; the CSV file has them all. {note}"
    return Tabulation(table.title, grids(table, MOST_ROWS), note, [f"{table.name}.csv"])


def _provenance(provenance: Mapping[str, Any]) -> list[Block]:
    shown = {key: value for key, value in provenance.items() if key != "study"}  # that is the inputs table
    rows = [(text_html(key), text_html(value)) for key, value in _flatten("", shown)]
    return [
        Paragraph(
            "The file results.json beside this report holds every table, the resolved study and the record "
            "below. The command “dcpn verify” on their folder recomputes the results and says what differs."
        ),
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
