"""Words and tables on the terminal. Users' text is never markup, and no number is ever cut short."""

from __future__ import annotations

import itertools
import json
import re
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.padding import Padding
from rich.table import Table as Grid
from rich.text import Text

from dcpn.cli.spelling import spelled_for
from dcpn.formatting import numeral

if TYPE_CHECKING:
    from dcpn.studies import Assessment, Column, Table

_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_GAP = 2
_LONGEST_WORD = 34
_NARROWEST_TEXT = 14
_WIDEST_PARAGRAPH = 100


def console(stderr: bool = False) -> Console:
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False)


def printable(text: str) -> str:
    """The text with its control characters spelled out, and any others that the output cannot carry."""
    text = _CONTROLS.sub(lambda match: repr(match[0])[1:-1], text)
    for stream in (sys.stdout, sys.stderr):
        text = spelled_for(getattr(stream, "encoding", None) or "utf-8", text)
    return text


def tell(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def complain(level: str, text: str) -> None:
    # Not wrapped, so that a path or key in the message can be copied and searched for.
    line = Text.assemble((f"{level}: ", "bold red" if level == "Error" else "bold yellow"), printable(text))
    console(stderr=True).print(line, soft_wrap=True)


def print_line(text: str) -> None:
    print(printable(text), flush=True)


def print_json(document: Any) -> None:
    print(json.dumps(document, indent=1, allow_nan=False), flush=True)


def print_paragraph(text: str, style: str = "", indent: int = 0) -> None:
    screen = console()
    width = min(screen.width, _WIDEST_PARAGRAPH) - indent
    for line in Text(printable(text), style).wrap(screen, width):
        line.rstrip()
        screen.print(Padding(line, (0, 0, 0, indent), expand=False))


def print_assessment(assessment: Assessment, everything: bool) -> None:
    """Print the main table, or every table. The verdict comes last, where the eye is when a run ends."""
    from dcpn.report.outline import opening_table

    main = opening_table(assessment)
    others = [table for table in assessment.tables.values() if table.printed and table is not main]
    print_paragraph(assessment.title, "bold")
    print_line("")
    if everything:
        for table in others:
            print_table(table)
    if main and not (everything and any(table.name == main.name for table in others)):
        print_table(main)
    grounds = {"What it rests on": assessment.rests_on, "What would change it": assessment.would_change}
    for heading, sentences in grounds.items() if everything else ():
        if sentences:
            print_paragraph(heading, "bold")
            print_paragraph(" ".join(sentences))
    print_paragraph("Verdict", "bold")
    for sentence in [*assessment.verdict, *assessment.differs]:
        print_paragraph(sentence)
    if others and not everything:
        print_paragraph("Give --all for the other tables.", "italic")


def print_inputs(table: Table) -> None:
    """Inputs as they would be typed after --set, under each source in turn."""
    for (origin, source), rows in itertools.groupby(table.rows, lambda row: (row["origin"], row["source"])):
        print_paragraph(f"{origin}: {source}" if source else str(origin), "bold")
        for row in rows:
            print_line(f"    {row['key']} = {row['value']}")


@dataclass(frozen=True)
class _Shown:
    """A column as text. `least` is the width below which a number or a word would break."""

    heading: str
    cells: list[str]
    numeric: bool

    @property
    def least(self) -> int:
        words = self.heading.split() + (self.cells if self.numeric else " ".join(self.cells).split())
        longest_word = min(max(map(cell_len, words), default=1), _LONGEST_WORD)
        return max(longest_word, min(self.widest_cell, _NARROWEST_TEXT))

    @property
    def widest_cell(self) -> int:
        return max(map(cell_len, self.cells), default=0)


def _format(cell: Any, specification: str) -> str:
    cell = cell.item() if hasattr(cell, "item") else cell
    if cell is None or cell != cell:
        return "-"
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, int | float):
        return printable(numeral(cell, specification).ascii)
    return printable(str(cell))


def _show(column: Column, table: Table) -> _Shown:
    cells = [row.get(column.key) for row in table.rows]
    heading = f"{column.label} ({column.unit})" if column.unit else column.label
    numeric = not any(isinstance(cell, str | bool) for cell in cells)
    return _Shown(printable(heading), [_format(cell, column.format) for cell in cells], numeric)


def _width(columns: Sequence[_Shown]) -> int:
    return sum(column.least + _GAP for column in columns) - _GAP


def _parts(columns: list[_Shown], room: int) -> Iterator[list[_Shown]]:
    """Split a table that is too wide, repeating the leading columns that tell its rows apart."""
    keys = columns[:1]
    while len(keys) < len(columns) and _width(columns[: len(keys) + 1]) <= 0.6 * room:
        if len(set(zip(*(key.cells for key in keys), strict=True))) == len(keys[0].cells):
            break
        keys = columns[: len(keys) + 1]
    part = list(keys)
    for column in columns[len(keys) :]:
        if len(part) > len(keys) and _width([*part, column]) > room:
            yield part
            part = list(keys)
        part.append(column)
    yield part


def _widths(columns: Sequence[_Shown], room: int) -> list[int]:
    """Share out the spare room: to cells that would wrap, and then to headings."""
    widths = [column.least for column in columns]
    spare = room - _width(columns)
    for wanted in ([c.widest_cell for c in columns], [min(cell_len(c.heading), 24) for c in columns]):
        while spare > 0 and (short := [i for i, width in enumerate(widths) if width < wanted[i]]):
            widths[min(short, key=widths.__getitem__)] += 1
            spare -= 1
    return widths


def print_table(table: Table) -> None:
    screen = console()
    print_paragraph(table.title, "bold")
    if not table.rows or not table.columns:
        print_line("None.\n")
        return
    room = screen.width - 1  # older releases of Rich pad the first column too
    for number, part in enumerate(_parts([_show(column, table) for column in table.columns], room)):
        grid = Grid(
            box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1), header_style=""
        )
        for column, width in zip(part, _widths(part, room), strict=True):
            side: Any = "right" if column.numeric else "left"
            grid.add_column(Text(column.heading), justify=side, width=width, overflow="fold")
        for cells in zip(*(column.cells for column in part), strict=True):
            grid.add_row(*map(Text, cells))
        if number:
            print_line("")
        screen.print(grid)
    if table.note:
        print_paragraph(table.note, "italic")
    print_line("")
