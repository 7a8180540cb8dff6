"""Tables of results as HTML: typeset numbers, marked origins, and widths that fit an A4 page."""

from __future__ import annotations

import numbers
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from markupsafe import Markup, escape

from dcpn.drawing.text import printable, signed
from dcpn.formatting import RAISED, lowered, numeral
from dcpn.studies.assessment import Cell, Column, Table

ORIGINS = ("published", "measured", "assumed", "calibrated", "carried over", "user", "default")
LONGEST_UNBROKEN = 32  # letters; a longer word may break anywhere
_POWER = re.compile(f"(?<=10)[{RAISED}]+")
_LETTERS_ACROSS = {"": 100, "tight": 128}  # what fits the page at each size of type


@dataclass(frozen=True)
class Grid:
    """A table, or some of its columns, ready to show."""

    header: Sequence[Markup | str]
    rows: Sequence[Sequence[Markup | str]]
    numeric: Sequence[bool] = ()
    style: str = ""


def text_html(text: str) -> Markup:
    """Escape text, and let its very long words (hashes, paths, keys) break across lines."""

    def breakable(word: str) -> Markup:
        if len(word) <= LONGEST_UNBROKEN:
            return escape(word)
        return Markup('<span class="long">{}</span>').format(word)

    words = " ".join(map(breakable, printable(text).split(" ")))
    # Fonts set Unicode's raised digits unevenly, so powers of ten in prose are set like those in tables.
    return Markup(_POWER.sub(lambda power: f"<sup>{signed(lowered(power[0]))}</sup>", words))


def number_html(value: float, specification: str = ".3g") -> Markup:
    """Typeset a number.

    >>> print(number_html(-1.234e-9, ".2e"))
    −1.23×10<sup>−9</sup>
    >>> print(number_html(2016), number_html(1852.4))
    2016 1850
    """
    digits, power = numeral(value, specification)
    if power is None:
        return escape(signed(digits))
    return Markup("{}×10<sup>{}</sup>").format(signed(digits), signed(str(power)))


def origin_html(text: str) -> Markup:
    """Set the origin with which a text begins, such as published or assumed, as a badge."""
    for origin in ORIGINS:
        if text.partition(":")[0] == origin:
            badge = Markup('<span class="origin {}">{}</span>').format(origin.split()[0], origin)
            return badge + " " + text_html(text.removeprefix(origin).lstrip(": "))
    return text_html(text)


def footnoted(texts: Sequence[str]) -> tuple[list[str], list[str]]:
    """Replace each long text that recurs, such as a source, by a number. Return the texts and the footnotes.

    >>> footnoted(["Table 2 of the report, less its second row"] * 3 + ["assumed"])
    (['[1]', '[1]', '[1]', 'assumed'], ['[1] Table 2 of the report, less its second row'])
    """
    recurring = (text for text, count in Counter(texts).items() if count > 2 and len(text) > 34)
    marks = {text: f"[{number}]" for number, text in enumerate(recurring, 1)}
    return [marks.get(text, text) for text in texts], [f"{mark} {text}" for text, mark in marks.items()]


def cell_html(value: Cell, column: Column) -> Markup:
    if hasattr(value, "item"):  # a NumPy scalar
        value = value.item()  # type: ignore[union-attr]
    if value is None:
        return Markup("–")
    if isinstance(value, bool):
        return Markup("yes" if value else "no")
    if isinstance(value, int | float):
        return Markup('<span class="number">{}</span>').format(number_html(value, column.format))
    return text_html(str(value))


def grids(table: Table, most_rows: int | None = None) -> list[Grid]:
    """Lay a table out. One too wide for the page is split, and each part repeats the leading columns."""
    rows = table.rows[:most_rows]
    columns = list(table.columns)
    cells = [[cell_html(row.get(column.key), column) for row in rows] for column in columns]
    header = [_heading(column) for column in columns]
    numeric = [_is_numeric([row.get(column.key) for row in rows]) for column in columns]
    widths = [_narrowest([heading, *body]) for heading, body in zip(header, cells, strict=True)]
    style = "" if sum(widths) <= _LETTERS_ACROSS[""] else "tight"
    return [
        Grid(
            [header[index] for index in part],
            list(zip(*(cells[index] for index in part), strict=True)),
            [numeric[index] for index in part],
            style,
        )
        for part in _split(widths, _key_columns(cells), _LETTERS_ACROSS[style])
    ]


def _heading(column: Column) -> Markup:
    unit = Markup(' <span class="unit">({})</span>').format(text_html(column.unit)) if column.unit else ""
    return text_html(column.label) + unit


def _is_numeric(values: Sequence[Cell]) -> bool:
    given = [value for value in values if value is not None]
    return all(isinstance(value, numbers.Real) and not isinstance(value, bool) for value in given)


def _narrowest(cells: Sequence[Markup]) -> int:
    """Return the letters that a column needs: its longest word, its padding, and room for prose."""
    texts = [cell.striptags() for cell in cells]
    longest_word = max((len(word) for text in texts for word in text.split()), default=1)
    return 2 + max(min(longest_word, LONGEST_UNBROKEN), min(20, max(map(len, texts)) // 4))


def _key_columns(cells: Sequence[Sequence[Markup]]) -> int:
    """Return how many leading columns it takes to tell the rows apart, three at most."""
    for count in (1, 2):
        keys = list(zip(*cells[:count], strict=True))
        if len(set(keys)) == len(keys):
            return count
    return 3


def _split(widths: Sequence[int], keys: int, across: int) -> list[list[int]]:
    leading = list(range(min(keys, len(widths))))
    parts = [list(leading)] if widths else []
    for index in range(keys, len(widths)):
        if len(parts[-1]) > keys and sum(widths[taken] for taken in parts[-1]) + widths[index] > across:
            parts.append(list(leading))
        parts[-1].append(index)
    return parts
