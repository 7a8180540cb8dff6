"""CSV text to blocks of cells, each row with its line number.

Polars reads every block whose lines are whole, well-formed rows. From the first other block on, the standard
library's reader takes over: it is slower, but it counts lines through quoted line breaks.
"""

from __future__ import annotations

import csv
import io
import itertools
import re
from collections.abc import Iterator

import polars as pl

from dcpn.errors import InputError
from dcpn.tables.headers import SEARCHED_ROWS, Header, Wanted

_BLOCK_BYTES = 1 << 23
_BLOCK_ROWS = 100_000
_WIDEST = 1000


def find_header(data: bytes, wanted: Wanted, delimiter: str | None) -> tuple[Header | None, str, int]:
    """Return the header, the delimiter that reveals it, and the number of lines up to its end."""
    lines = [line + "\n" for line in data[: 1 << 20].decode(errors="ignore").split("\n")[:SEARCHED_ROWS]]
    found = []
    for candidate in delimiter or ",;\t|":
        rows = [_row_at(lines, index, candidate) for index in range(len(lines))]
        if header := wanted.best_header((line, cells) for line, (cells, _) in enumerate(rows, 1)):
            found.append((header, candidate, header.line - 1 + rows[header.line - 1][1]))
    if not found:
        return None, ",", 0
    return max(found, key=lambda item: (item[0].score, len(item[0].cells)))


def _row_at(lines: list[str], index: int, delimiter: str) -> tuple[list[str], int]:
    """Read each row afresh, so that a stray quote in a title cannot hide the header."""
    reader = csv.reader(lines[index : index + 20], delimiter=delimiter, skipinitialspace=True)
    try:
        return next(reader)[:_WIDEST], reader.line_num
    except csv.Error:
        return [], 1


def blocks(data: bytes, source: str, delimiter: str, width: int, skip: int) -> Iterator[pl.DataFrame]:
    """Yield the rows after the first `skip` lines, as columns "0", "1", ... and "line"."""
    start = 0
    for _ in range(skip):
        start = data.find(b"\n", start) + 1 or len(data)
    line = skip + 1
    while start < len(data):
        end = data.find(b"\n", start + _BLOCK_BYTES) + 1 or len(data)
        block = _plain_block(data[start:end], delimiter, width)
        if block is None:
            yield from _careful_blocks(data, start, source, delimiter, width, line)
            return
        yield block.with_columns(line=pl.int_range(line, line + block.height, dtype=pl.UInt32))
        start, line = end, line + block.height


def _plain_block(text: bytes, delimiter: str, width: int) -> pl.DataFrame | None:
    mark = "\\t" if delimiter == "\t" else re.escape(delimiter)
    cell = f'(?:"(?:[^"]|"")*"|[^"{mark}]*)'
    lines = pl.Series([text.removesuffix(b"\n")]).cast(pl.String).str.split("\n")[0]
    if width > 200 or not lines.str.contains(f"^{cell}(?:{mark}{cell}){{0,{width - 1}}}{mark}*$").all():
        return None
    names = delimiter.join(map(str, range(width))).encode()
    try:
        block = pl.read_csv(
            names + b"\n" + text, separator=delimiter, infer_schema=False, truncate_ragged_lines=True
        )
    except pl.exceptions.PolarsError:
        return None
    return block if block.height == len(lines) else None


def _careful_blocks(
    data: bytes, start: int, source: str, delimiter: str, width: int, first_line: int
) -> Iterator[pl.DataFrame]:
    stream = io.BytesIO(data)
    stream.seek(start)
    rows = _rows(io.TextIOWrapper(stream, "utf-8", newline="\n"), source, delimiter, width, first_line)
    while block := list(itertools.islice(rows, _BLOCK_ROWS)):
        lines, cells = zip(*block, strict=True)
        columns = {str(index): column for index, column in enumerate(zip(*cells, strict=True))}
        frame = pl.DataFrame(columns, schema=dict.fromkeys(columns, pl.String))
        yield frame.with_columns(line=pl.Series(lines, dtype=pl.UInt32))


def _rows(
    text: io.TextIOWrapper, source: str, delimiter: str, width: int, first_line: int
) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(text, delimiter=delimiter, skipinitialspace=True)
    line = first_line
    try:
        for cells in reader:
            following = first_line + reader.line_num
            if following > line + 1 and _swallows_rows(cells, delimiter, width):
                raise csv.Error
            if any(cell.strip() for cell in cells[width:]) and not cells[0].startswith("#"):
                raise InputError(
                    f"{source}, line {line}, column {width + 1}: the row has {len(cells)} cells and the "
                    f"header has {width}. Put quotes around a cell that holds a {delimiter!r}, or name the "
                    "column."
                )
            yield line, cells[:width] + [""] * (width - len(cells))
            line = following
    except csv.Error:
        raise InputError(
            f'{source}, line {line}: a quote (") opens a cell that runs on into the next rows. '
            "Close it or remove it."
        ) from None


def _swallows_rows(cells: list[str], delimiter: str, width: int) -> bool:
    """Whether a cell with line breaks holds what look like rows, as it does after a stray quote."""
    for position, cell in enumerate(cells):
        lines = cell.split("\n")
        whole = any(line.count(delimiter) >= max(1, width - 1) for line in lines[1:])
        # A second stray quote in the same column leaves exactly one row's delimiters between the two.
        rest, beginning = lines[0].count(delimiter), lines[-1].count(delimiter)
        if whole or (len(lines) > 1 and width > 2 and (beginning, rest) == (position, width - 1 - position)):
            return True
    return False
