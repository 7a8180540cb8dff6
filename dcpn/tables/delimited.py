"""CSV text to blocks of cells, each row with its line number.

Polars reads every block whose lines are whole, well-formed rows. The standard library's reader takes any
other block: it is slower, but it counts lines through quoted line breaks.
"""

from __future__ import annotations

import csv
import itertools
import re
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from typing import IO

import polars as pl

from dcpn.errors import InputError
from dcpn.inputs import decoding
from dcpn.tables.headers import SEARCHED_ROWS, Header, Wanted

_BLOCK_BYTES = 1 << 22
_BLOCK_CELLS = 2_000_000
_SEARCHED_BYTES = 1 << 20
_WIDEST = 1000
_DECIMAL_COMMA = re.compile(rb"(?m)^-?\d+,\d+$")


def read(
    stream: IO[bytes], source: str, encoding: str, wanted: Wanted, stated: str | None
) -> tuple[Header | None, str, Iterator[pl.DataFrame]]:
    """Return the header, the delimiter, and the rows below as columns "0", "1", ... and "line"."""
    parts, start = decoding.parts(stream, source, encoding, _BLOCK_BYTES), b""
    while (
        len(start) < _SEARCHED_BYTES and start.count(b"\n") < 2 * SEARCHED_ROWS and (part := next(parts, b""))
    ):
        start += part
    header, delimiter, skip = _find_header(start, wanted, stated)
    body = b"".join(start.split(b"\n", skip)[skip:])
    width = len(header.cells) if header else 1
    if width == 1 and delimiter == "," and not stated and _DECIMAL_COMMA.search(body):
        delimiter = ";"  # one column needs no delimiter, so a spreadsheet leaves its decimal commas bare
    texts = _limited(itertools.chain([body], parts), width)
    return header, delimiter, _blocks(texts, source, delimiter, width, skip + 1)


def _find_header(data: bytes, wanted: Wanted, delimiter: str | None) -> tuple[Header | None, str, int]:
    """Return the header, the delimiter that reveals it, and the number of lines up to its end."""
    lines = [
        line + "\n" for line in data[:_SEARCHED_BYTES].decode(errors="ignore").split("\n")[:SEARCHED_ROWS]
    ]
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


def _limited(texts: Iterable[bytes], width: int) -> Iterator[bytes]:
    """Halve texts until their cells are few: a short line under a wide header still fills every column."""
    for text in texts:
        if text.count(b"\n") * width > _BLOCK_CELLS:
            middle = text.rfind(b"\n", 0, len(text) // 2) + 1 or text.find(b"\n") + 1
            yield from _limited([text[:middle], text[middle:]], width)
        elif text:
            yield text


def _blocks(
    texts: Iterator[bytes], source: str, delimiter: str, width: int, line: int
) -> Iterator[pl.DataFrame]:
    for text in texts:
        if width == 1:  # pandas writes an unknown value so, to tell it from an empty line
            text = re.sub(rb'(?m)^""$', b"-", text)
        block = _plain_block(text, delimiter, width)
        if block is None:
            line = yield from _careful_blocks(text, texts, source, delimiter, width, line)
        else:
            yield block.with_columns(line=pl.int_range(line, line + block.height, dtype=pl.UInt32))
            line += block.height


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
    text: bytes, later: Iterator[bytes], source: str, delimiter: str, width: int, first_line: int
) -> Generator[pl.DataFrame, None, int]:
    """Yield the rows of `text`, and of `later` texts while a row runs on into them. Return the next line."""
    waiting = deque(_lines(text))

    def lines() -> Iterator[str]:
        while waiting:
            yield waiting.popleft()
            if not waiting:
                waiting.extend(_lines(next(later, b"")))

    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True)
    line, rows = first_line, []
    while waiting:
        try:
            cells = next(reader)
            following = first_line + reader.line_num
            if following > line + 1 and _swallows_rows(cells, delimiter, width):
                raise csv.Error
        except csv.Error:
            raise InputError(
                f'{source}, line {line}: a quote (") opens a cell that runs on into the next rows. '
                "Close it or remove it."
            ) from None
        if any(cell.strip() for cell in cells[width:]) and not cells[0].startswith("#"):
            raise InputError(
                f"{source}, line {line}, column {width + 1}: the row has {len(cells)} cells and the header "
                f"has {width}. Put quotes around a cell that holds a {delimiter!r}, or name the column."
            )
        rows.append((line, *cells[:width], *[""] * (width - len(cells))))
        line = following
        if not waiting or len(rows) * width >= _BLOCK_CELLS // 4:
            schema = {"line": pl.UInt32, **dict.fromkeys(map(str, range(width)), pl.String)}
            yield pl.DataFrame(dict(zip(schema, zip(*rows, strict=True), strict=True)), schema)
            rows = []
    return line


def _lines(text: bytes) -> list[str]:
    return [line.decode() for line in text.splitlines(keepends=True)]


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
