"""What an xlsx file says outside its cells' values: its date system, units in formats, and merged cells."""

from __future__ import annotations

import io
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl
from defusedxml import DefusedXmlException, ElementTree

from dcpn.tables import measures

_CELL = re.compile(rb"<(?:\w+:)?c\s([^>]*[^>/])>(?=<(?:\w+:)?(?:v>[^<]|is>|f\b))")
_MERGED_DOWN = re.compile(rb'<(?:\w+:)?mergeCell\s+ref="([A-Z]+)(\d+):\1(\d+)"')


def column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))


def _part(data: bytes, path: str) -> bytes:
    if not data.startswith(b"PK"):
        return b""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return archive.read(path) if path in archive.namelist() else b""


def _elements(data: bytes, path: str, pattern: str) -> list[Any]:
    try:
        return list(ElementTree.fromstring(_part(data, path)).iterfind(pattern))
    except (ElementTree.ParseError, DefusedXmlException):  # an older kind of workbook has no such part
        return []


def counts_from_1904(data: bytes) -> bool:
    settings = _elements(data, "xl/workbook.xml", "{*}workbookPr")
    return any(element.get("date1904") in ("1", "true") for element in settings)


def sheet_text(data: bytes, title: str) -> bytes:
    return _part(data, _sheet_path(data, title))


def _filled_cells(sheet: bytes) -> Iterator[tuple[int, int, dict[bytes, bytes]]]:
    """Yield the column, the row from 0, and the attributes of each cell that has a value."""
    for cell in _CELL.finditer(sheet):
        attributes = dict(re.findall(rb'(\w+)="([^"]*)"', cell[1]))
        if place := re.fullmatch(rb"([A-Z]+)(\d+)", attributes.get(b"r", b"")):
            yield column_number(place[1]), int(place[2]) - 1, attributes


def unmerged(cells: pl.DataFrame, sheet: bytes, header_line: int) -> pl.DataFrame:
    """Give a cell that is merged down a column, below the header, to each of its rows."""
    spans = [(column_number(m[1]), int(m[2]) - 1, int(m[3])) for m in _MERGED_DOWN.finditer(sheet)]
    spans = [span for span in spans if header_line <= span[1] < cells.height]
    if not spans:
        return cells
    first = min((column for column, *_ in _filled_cells(sheet)), default=1)
    sources: dict[int, np.ndarray] = defaultdict(lambda: np.arange(cells.height))
    for column, top, end in spans:
        if 0 <= column - first < cells.width:
            sources[column - first][top:end] = top
    return cells.with_columns(cells[str(column)].gather(rows) for column, rows in sources.items())


def with_units(cells: pl.DataFrame, data: bytes, sheet: bytes) -> pl.DataFrame:
    """Write the unit after each number whose format shows one, as `0 "m"` does."""
    units = _units_by_style(data)
    if not units:
        return cells
    found: dict[tuple[int, str], list[int]] = defaultdict(list)
    columns = set()
    for column, row, attributes in _filled_cells(sheet):
        columns.add(column)
        if attributes.get(b"t", b"n") == b"n" and (unit := units.get(attributes.get(b"s", b"0"))):
            found[column, unit].append(row)
    for (column, unit), rows in found.items():
        text = pl.col(str(min(column - min(columns), cells.width - 1)))  # the frame begins at the first value
        shown = pl.int_range(pl.len()).is_in(rows)
        cells = cells.with_columns(pl.when(shown).then(text + f" {unit}").otherwise(text))
    return cells


def _units_by_style(data: bytes) -> dict[bytes, str]:
    units = {}
    for element in _elements(data, "xl/styles.xml", "{*}numFmts/{*}numFmt"):
        shape = re.fullmatch(r'[#0,.]*[#0]((?:"[^"]*"|\\.| )+)', element.get("formatCode", "").split(";")[0])
        if shape and (unit := measures.spelled(re.sub(r'["\\]', "", shape[1]))):
            units[element.get("numFmtId")] = unit
    styles = _elements(data, "xl/styles.xml", "{*}cellXfs/{*}xf") if units else []
    formats = {str(index).encode(): style.get("numFmtId") for index, style in enumerate(styles)}
    return {style: units[number] for style, number in formats.items() if number in units}


def _sheet_path(data: bytes, title: str) -> str:
    sheets = _elements(data, "xl/workbook.xml", "{*}sheets/{*}sheet")
    links = {
        link
        for sheet in sheets
        if sheet.get("name") == title
        for key, link in sheet.items()
        if key.endswith("}id")
    }
    relations = _elements(data, "xl/_rels/workbook.xml.rels", "{*}Relationship")
    target = next((str(each.get("Target")) for each in relations if each.get("Id") in links), "")
    return target[1:] if target.startswith("/") else f"xl/{target}"
