"""From a file to a table: the rows that hold data, and notes on the ones that do not."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import polars as pl

from dcpn.errors import InputError
from dcpn.tables import delimited, workbook
from dcpn.tables.decoding import to_utf8
from dcpn.tables.headers import Header, Wanted
from dcpn.tables.options import TableFile
from dcpn.tables.table import UserTable

Columns = Mapping[str, Sequence[str]]

_MOST_BYTES = 4 << 30
_UNKNOWN = ("-", "--", "---", "–", "—", "?", "n/k", "n/a", "n.a.", "na", "#n/a", "nan", "null", "\\n")
_TOTAL = r"(?i)^(?:grand |sub-?)?(?:total(?:s|es|e|t)?|totaal|totais|sum|suma|soma|summe|gesamt|итого)"
_PADDING = " \t\n\u00a0\u202f\u3000\u200b"


def read_table(
    source: TableFile | str | os.PathLike[str],
    required: Columns,
    optional: Columns | None = None,
    *,
    unknown: Iterable[str] = (),
) -> UserTable:
    """Read a CSV file or a workbook, and return the wanted columns as text.

    `required` and `optional` map each name to other headers that mean the same, the likeliest first.
    `unknown` adds to the markers of an unknown value, such as "-" and "N/K". Titles, totals, comments and
    repeated headers are left out, and listed in the table's notes.

    Raises InputError if the file cannot be read, lacks a required column or has a malformed row.
    """
    options = source if isinstance(source, TableFile) else TableFile.model_construct(file=Path(source))
    wanted = Wanted(required, optional or {}, options.columns)
    if "line" in wanted.aliases:
        raise ValueError("The name 'line' is kept for line numbers. Give it as an alias of another name.")
    name, data = options.file.name, _contents(options.file)
    blocks: Iterable[pl.DataFrame]
    notes: list[str]
    if workbook.is_workbook(data):
        sheet, header, cells = workbook.read_sheet(data, name, options.sheet, wanted)
        name, delimiter, notes = f"{name}, sheet {sheet!r}", None, []
        blocks = cells.slice(header.line if header else 0).iter_slices(200_000)
    else:
        data, notes = to_utf8(data, name, options.encoding, [*wanted.words, *_words(dict(options))])
        header, delimiter, skip = delimited.find_header(data, wanted, options.delimiter)
        blocks = delimited.blocks(data, name, delimiter, len(header.cells) if header else 0, skip)
    positions, doubts = wanted.positions(header, name)
    assert header is not None
    markers = [marker.lower() for marker in (*_UNKNOWN, *unknown)]
    frame = _gather(blocks, header, positions, wanted.required, markers)
    frame, skipped = _data_rows(frame, name)
    if header.line > 1:
        notes.append(f"{name}: the header is on line {header.line}, and what is above it is not read.")
    headers = {column: header.cells[position] for column, position in positions.items()}
    return UserTable(frame, name, headers, [*notes, *doubts, *skipped], options, delimiter)


def _words(value: object) -> list[str]:
    """Return the texts in a study's options. The right code page is the one in which the file has them."""
    if isinstance(value, dict | list | tuple):
        return [
            word for part in (value.values() if isinstance(value, dict) else value) for word in _words(part)
        ]
    return [value] if isinstance(value, str) else []


def _contents(path: Path) -> bytes:
    try:
        if path.stat().st_size > _MOST_BYTES:
            raise InputError(
                f"{path} is larger than 4 GB. Remove the columns that are not needed, or split it."
            )
        return path.read_bytes()
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror}. Give the path of a CSV or xlsx file."
        ) from None


def _gather(
    blocks: Iterable[pl.DataFrame],
    header: Header,
    positions: Mapping[str, int],
    required: Sequence[str],
    markers: Sequence[str],
) -> pl.DataFrame:
    """Keep the wanted columns of the rows that are not empty, and say under "" what a row is if not data."""
    cells = [pl.col(str(position)) for position in range(len(header.cells))]
    first, filled = pl.coalesce(cells), pl.sum_horizontal(cell.is_not_null() for cell in cells)
    gaps = pl.any_horizontal(False, *(cells[positions[name]].is_null() for name in required))
    repeats = pl.all_horizontal(True, *(cells[at].eq_missing(header.cells[at]) for at in positions.values()))
    alone = (filled == 1) & (len(positions) > 1)
    role = (
        pl.when(first.str.contains(_TOTAL + r"[\s:=]*[\d\s.,]*$"))
        .then(pl.lit("a total"))
        .when(first.str.contains(_TOTAL + r"\b") & gaps & (filled <= max(2, len(cells) // 2)))
        .then(pl.lit("a total"))
        .when(repeats)
        .then(pl.lit("a repeated header"))
        .when(first.str.contains(r"^#(?:\s|#|$)") | (alone & first.str.contains(r"^(?:#|[-=_*]{3,}$)")))
        .then(pl.lit("a comment"))
        .when(alone & first.str.contains(r"^\W*\pL{3,}[\s:]|\pL{4,}[\s:]+\pL"))
        .then(pl.lit("a footnote"))
    )
    spellings = list({form for marker in markers for form in (marker, marker.upper(), marker.title(), "NaN")})
    columns = [
        pl.when(~cells[at].is_in(spellings)).then(cells[at]).alias(name) for name, at in positions.items()
    ]
    trimmed = [cell.str.strip_chars(_PADDING) for cell in cells]
    parts = [
        block.with_columns(trimmed)
        .with_columns(pl.when(cell != "").then(cell) for cell in cells)
        .filter(filled > 0)
        .select(*columns, "line", role.alias(""))
        for block in blocks
    ]
    schema = {**dict.fromkeys(positions, pl.String), "line": pl.UInt32, "": pl.String}
    return pl.concat(parts) if parts else pl.DataFrame(schema=schema)


def _data_rows(frame: pl.DataFrame, name: str) -> tuple[pl.DataFrame, list[str]]:
    role = pl.nth(-1)
    last = frame.select(pl.col("line").filter(role.is_null()).max()).item() or 0
    # Among the data, a row with one cell is more likely damaged than a footnote: let its reader refuse it.
    is_data = role.is_null() | ((role == "a footnote") & (pl.col("line") < last))
    notes = []
    for (what,), rows in frame.filter(~is_data).group_by(role, maintain_order=True):
        lines = ", ".join(map(str, rows["line"].head(10))) + (", ..." if rows.height > 10 else "")
        which = f"line {lines} is" if rows.height == 1 else f"each of {rows.height} lines ({lines}) is"
        notes.append(f"{name}: {which} {what}, and is not read.")
    return (frame.filter(is_data) if notes else frame).drop(""), notes
