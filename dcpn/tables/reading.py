"""From a file to a table, a block of rows at a time."""

from __future__ import annotations

import contextlib
import gzip
import os
import re
import shutil
import tempfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import IO, cast

import polars as pl

from dcpn import address_space
from dcpn.errors import InputError
from dcpn.inputs.decoding import find_encoding
from dcpn.tables import delimited, measures, memory, roles, workbook
from dcpn.tables.accounting import FROM_1904
from dcpn.tables.glossary import fold
from dcpn.tables.headers import Header, Wanted
from dcpn.tables.options import TableFile
from dcpn.tables.table import UserTable

Columns = Mapping[str, Sequence[str]]
Selection = tuple[str, Callable[[pl.Series], pl.Series]]

_UNKNOWN = ("-", "--", "---", "–", "—", "?", "n/k", "n/a", "n.a.", "na", "#n/a", "nan", "null", "\\n")
_PANDAS_UNKNOWN = ("NaN", "NaT", "<NA>", "None")  # in this case only, as NAT is a name
_PADDING = " \t\n\u00a0\u202f\u3000\u200b"
_UNIT = "(?:units?|uom|unidade?s?|unites?|einheit|eenheid)"
# A reader's own arrays take this much for each row and each cell, by the benchmarks.
_ROW_BYTES, _CELL_BYTES = 120, 24


def read_table(
    source: TableFile | str | os.PathLike[str],
    required: Columns,
    optional: Columns | None = None,
    *,
    unknown: Iterable[str] = (),
    glossary: Mapping[str, str] | None = None,
    only: Selection | None = None,
) -> UserTable:
    """Read a CSV file or a workbook, and return the wanted columns as text.

    `required` and `optional` map each name to other headers that mean the same, the likeliest first.
    `glossary` gives for a word of those headers the others that mean it, between spaces; those under "" add
    nothing to a header. `unknown` adds to the markers of an unknown value, such as "-" and "N/K". Titles,
    totals, comments and repeated headers are left out, and listed in the table's notes. `only` is a name and
    a function that says which of its cells' rows to keep; the others take no memory.

    Raises InputError if the file cannot be read, lacks a required column, has a malformed row or would not
    fit in memory.
    """
    with _reading(source, required, optional, unknown, glossary) as (table, blocks, progress):
        frame, passed_over, last = _gather(blocks, list(table.headers), only, table.source, progress)
    return _with_units_row(replace(_with_rows(table, frame, last), passed_over=passed_over))


def read_blocks(
    source: TableFile | str | os.PathLike[str], required: Columns, optional: Columns | None = None
) -> Iterator[UserTable]:
    """Read as `read_table` does, but yield the rows a block at a time, so that a file of any size fits."""
    with _reading(source, required, optional, (), None) as (table, blocks, _):
        for number, block in enumerate(blocks):
            last = max([0, *block["line"].filter(block[roles.ROLE].is_null()).tail(1)])
            part = _with_rows(table, block, last)
            if number == 0:
                part = _with_units_row(part)
                table = replace(table, headers=part.headers)
            yield part


@contextlib.contextmanager
def _reading(
    source: TableFile | str | os.PathLike[str],
    required: Columns,
    optional: Columns | None,
    unknown: Iterable[str],
    glossary: Mapping[str, str] | None,
) -> Iterator[tuple[UserTable, Iterator[pl.DataFrame], Callable[[], float]]]:
    """Yield the table without its rows, the blocks of its wanted cells, and the share read so far."""
    address_space.economise()
    options = source if isinstance(source, TableFile) else TableFile.model_construct(file=Path(source))
    wanted = Wanted(required, optional or {}, options.columns, glossary or {})
    if "line" in wanted.aliases:
        raise ValueError("The name 'line' is kept for line numbers. Give it as an alias of another name.")
    name, delimiter, from_1904 = options.file.name, None, False
    blocks: Iterable[pl.DataFrame]
    notes: list[str] = []
    with opened(options.file) as (stream, progress):
        if workbook.is_workbook(stream):
            sheet = workbook.read_sheet(stream, name, options.sheet, wanted)
            name, header, from_1904 = f"{name}, sheet {sheet.title!r}", sheet.header, sheet.from_1904
            notes = [f"{name}: {FROM_1904}."] * from_1904
            blocks = sheet.cells.slice(header.line if header else 0).iter_slices(200_000)
        else:
            encoding, notes = find_encoding(
                stream, name, options.encoding, [*wanted.words, *_words(dict(options))]
            )
            header, delimiter, blocks = delimited.read(stream, name, encoding, wanted, options.delimiter)
        positions, doubts = wanted.positions(header, name)
        assert header is not None
        units = _unit_columns(header, positions)
        if header.line > 1:
            notes.append(f"{name}: the header is on line {header.line}, and what is above it is not read.")
        taken = {*positions.values(), *units.values()}
        loose: list[tuple[str, str]] = []
        table = UserTable(
            pl.DataFrame(),
            name,
            {column: header.cells[position] for column, position in positions.items()},
            [*notes, *doubts],
            options,
            delimiter,
            unread=[cell for position, cell in enumerate(header.cells) if cell and position not in taken],
            from_1904=from_1904,
            loose_units=loose,
        )
        blocks = _noting_units(blocks, header, loose)
        yield table, _wanted_cells(blocks, header, positions, units, wanted.required, unknown), progress


def _with_rows(table: UserTable, frame: pl.DataFrame, last: int) -> UserTable:
    frame, skipped = roles.data_rows(frame, table.source, last)
    return replace(table, frame=frame, notes=[*table.notes, *skipped])


def _with_units_row(table: UserTable) -> UserTable:
    """Move the units into the headers, if the first row holds nothing else."""
    if not (units := _row_of_units(table.frame)):
        return table
    headers = table.headers | {name: f"{table.headers[name]} ({unit})" for name, unit in units.items()}
    note = f"{table.source}: line {table.frame['line'][0]} gives the units."
    return replace(table, frame=table.frame.slice(1), headers=headers, notes=[*table.notes, note])


def _words(value: object) -> list[str]:
    """Return the texts in a study's options. The right code page is the one in which the file has them."""
    if isinstance(value, dict | list | tuple):
        return [
            word for part in (value.values() if isinstance(value, dict) else value) for word in _words(part)
        ]
    return [value] if isinstance(value, str) else []


@contextlib.contextmanager
def opened(path: Path) -> Iterator[tuple[IO[bytes], Callable[[], float]]]:
    """Yield the file's bytes, unpacked if it is gzipped, and a function for the share read so far."""
    try:
        with contextlib.ExitStack() as stack:
            file: IO[bytes] = stack.enter_context(path.open("rb"))
            if not file.seekable():  # a pipe can be read only once
                pipe, file = file, stack.enter_context(tempfile.TemporaryFile())
                shutil.copyfileobj(pipe, file)
            size = file.seek(0, os.SEEK_END)
            file.seek(0)
            packed = file.read(2) == b"\x1f\x8b"
            file.seek(0)
            stream = (
                cast(IO[bytes], stack.enter_context(gzip.GzipFile(fileobj=file, mode="rb")))
                if packed
                else file
            )
            yield stream, lambda: min(1.0, (file.tell() + 1) / (size + 1))
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{path} is a damaged gzip file. Pack it again, or give the CSV file.") from None
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror}. Give the path of a CSV or xlsx file."
        ) from None


def _unit_columns(header: Header, positions: Mapping[str, int]) -> dict[str, int]:
    """Return where a column has its units: under "height unit", or under "unit" right after it."""
    folded, found = [fold(cell) for cell in header.cells], {}
    for name, at in positions.items():
        own = re.escape(folded[at])
        for position, cell in enumerate(folded):
            named = re.fullmatch(f"{own}{_UNIT}|{_UNIT}(?:of|de)?{own}", cell)
            if position not in positions.values() and (
                named or (position == at + 1 and re.fullmatch(_UNIT, cell))
            ):
                found[name] = position
    return found


def _noting_units(
    blocks: Iterable[pl.DataFrame], header: Header, found: list[tuple[str, str]]
) -> Iterator[pl.DataFrame]:
    """Pass the blocks on, and add to `found` the units of measure in columns that are called just "unit"."""
    loose = [at for at, cell in enumerate(header.cells) if re.fullmatch(_UNIT, fold(cell))]
    for block in blocks:
        for at in loose:
            texts = block[str(at)].drop_nulls().unique(maintain_order=True).head(100)
            pairs = [(header.cells[at], text) for text in texts if measures.spelled(text)]
            found += [pair for pair in pairs if pair not in found]
        yield block


def _wanted_cells(
    blocks: Iterable[pl.DataFrame],
    header: Header,
    positions: Mapping[str, int],
    units: Mapping[str, int],
    required: Sequence[str],
    unknown: Iterable[str],
) -> Iterator[pl.DataFrame]:
    """Yield the wanted columns of the rows that are not empty, with their lines and roles."""
    cells = [pl.col(str(position)) for position in range(len(header.cells))]
    markers = [marker.lower() for marker in (*_UNKNOWN, *unknown)]
    spellings = [*{form for text in markers for form in (text, text.upper(), text.title())}, *_PANDAS_UNKNOWN]
    role = roles.role(header, positions, required)
    for block in blocks:
        block = block.with_columns(cell.str.strip_chars(_PADDING) for cell in cells)
        block = block.with_columns(_narrowed(block[str(at)]) for at in set(positions.values()))
        block = block.with_columns(pl.when(cell != "").then(cell) for cell in cells)
        columns: dict[str, pl.Expr] = {
            name: pl.when(~cells[at].is_in(spellings)).then(cells[at]) for name, at in positions.items()
        }
        for name, at in units.items():
            # "Unit" may also be an air traffic unit, so only the names of units of measure count.
            known = [text for text in block[str(at)].drop_nulls().unique() if measures.spelled(text)]
            bare = columns[name].str.contains(r"^[-+−\d.,'\seE]*\d$") & cells[at].is_in(known)
            columns[name] = pl.when(bare).then(columns[name] + " " + cells[at]).otherwise(columns[name])
        filled = block.filter(pl.any_horizontal(cell.is_not_null() for cell in cells))
        yield filled.select(*(column.alias(name) for name, column in columns.items()), "line", role)


def _narrowed(cells: pl.Series) -> pl.Series:
    """East Asian keyboards type digits and signs in a wide form."""
    wide = cells.str.contains("[０-９]").fill_null(False)
    return cells.str.normalize("NFKC").zip_with(wide, cells) if wide.any() else cells


def _gather(
    blocks: Iterable[pl.DataFrame],
    names: Sequence[str],
    only: Selection | None,
    source: str,
    progress: Callable[[], float],
) -> tuple[pl.DataFrame, int, int]:
    """Return the rows that are kept, the number that `only` passed over, and the last line of data."""
    parts = [
        pl.DataFrame(schema={**dict.fromkeys(names, pl.String), "line": pl.UInt32, roles.ROLE: pl.String})
    ]
    rows = held = passed_over = last = 0
    for block in blocks:
        is_data = block[roles.ROLE].is_null()
        last = max([last, *block["line"].filter(is_data).tail(1)])
        if only:
            kept = only[1](block[only[0]]).fill_null(False) | ~is_data
            passed_over += int((~kept).sum())
            # A copy, as a few cells would hold on to the whole block's text.
            block = pl.DataFrame(block.filter(kept).to_dict(as_series=False), block.schema)
        if block.height:
            parts.append(block)
        rows += block.height
        held += int(block.estimated_size()) + 16 * block.height * block.width
        needed = (held + rows * (_ROW_BYTES + _CELL_BYTES * len(names))) / progress()
        memory.require(
            needed - held,
            f"{source} has about {float(f'{rows / progress():.2g}'):,.0f} rows to read, which",
            "Give a part of it, with only the rows that are needed, or use a machine with more memory.",
        )
    return pl.concat(parts), passed_over, last


def _row_of_units(frame: pl.DataFrame) -> dict[str, str]:
    """Return the units by column, if the first row holds nothing else. A lone H or M may be a code."""
    cells = {
        name: cell for row in frame.head(1).drop("line").to_dicts() for name, cell in row.items() if cell
    }
    bare = {name: cell.strip("()[] ") for name, cell in cells.items()}
    units = {name: text for name, text in bare.items() if measures.spelled(text)}
    formats = all(
        re.fullmatch(r"(?i)utc|[ymdhs]{2}[-ymdhs/:. ]{2,}", bare[name]) for name in bare.keys() - units
    )
    return bare if formats and any(not cells[name].isupper() or bare[name] == "NM" for name in units) else {}
