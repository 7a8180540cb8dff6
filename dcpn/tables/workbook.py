"""A spreadsheet's cells as text, each row with its number."""

from __future__ import annotations

import io
import re
import zipfile
import zlib
from dataclasses import dataclass
from typing import IO, Any

import polars as pl

from dcpn.errors import InputError, suggestion
from dcpn.tables import formats, memory
from dcpn.tables.glossary import fold
from dcpn.tables.headers import SEARCHED_ROWS, Header, Wanted

_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_MOST_BYTES = 2 << 30
_MOST_CELLS = 50_000_000
# The memory that a sheet takes while it is read, for each cell of its rectangle and each byte unpacked.
_CELL_BYTES, _TEXT_BYTES = 80, 4
_REMEDY = "A workbook is read whole: save the table as CSV, which is read in parts."


@dataclass(frozen=True)
class Sheet:
    """All the rows of a sheet. With `from_1904`, its serial numbers count days from that year."""

    title: str
    header: Header | None
    cells: pl.DataFrame
    from_1904: bool


def is_workbook(stream: IO[bytes]) -> bool:
    start = stream.read(4)
    stream.seek(0)
    return start in _SIGNATURES


def read_sheet(stream: IO[bytes], name: str, sheet: str | None, wanted: Wanted) -> Sheet:
    """Return the sheet that holds the table."""
    import fastexcel

    memory.require(2 * _TEXT_BYTES * stream.seek(0, io.SEEK_END), name, _REMEDY)
    stream.seek(0)
    data = stream.read()
    try:
        _check_size(data, name)
        book = fastexcel.read_excel(data)
        title, header, cells = _choose(book, _titles(book.sheet_names, sheet, name), name, wanted)
        if not cells.width:
            return Sheet(title, header, cells, False)
        cells, text = _with_all_digits(cells, _load(book, title, "float")), formats.sheet_text(data, title)
        cells = formats.unmerged(formats.with_units(cells, data, text), text, header.line if header else 0)
        return Sheet(title, header, cells.with_row_index("line", offset=1), formats.counts_from_1904(data))
    except (fastexcel.FastExcelError, zipfile.BadZipFile, zlib.error, NotImplementedError, EOFError):
        raise InputError(
            f"{name} is not a readable workbook. Remove any password, and save it again as xlsx or CSV."
        ) from None


def _load(book: Any, title: str, kind: str) -> pl.DataFrame:
    cells: pl.DataFrame = book.load_sheet(title, header_row=None, skip_rows=0, dtypes=kind).to_polars()
    cells.columns = [str(index) for index in range(cells.width)]
    return cells


def _choose(
    book: Any, titles: list[str], name: str, wanted: Wanted
) -> tuple[str, Header | None, pl.DataFrame]:
    found = []
    for title in titles:
        cells = _load(book, title, "string").select(pl.all().str.normalize("NFC"))
        header = wanted.best_header(enumerate(cells.head(SEARCHED_ROWS).iter_rows(), 1))
        found.append((title, header, cells))
    if not found:
        raise InputError(f"{name} has no sheets. Save it again as xlsx or CSV.")
    complete = [title for title, header, _ in found if header and not header.missing]
    if len(complete) > 1:
        raise InputError(
            f"{name}: the sheets {', '.join(map(repr, complete))} all hold such a table. "
            f'Choose one in the study: sheet = "{complete[0]}".'
        )
    return max(found, key=lambda item: item[1].score if item[1] else (False, -1, 0))


def _with_all_digits(texts: pl.DataFrame, numbers: pl.DataFrame) -> pl.DataFrame:
    """As text, the library rounds a number to nine decimals. Write those again from their values."""
    columns = []
    for text, number in zip(texts, numbers, strict=True):
        rounded = (text.cast(pl.Float64, strict=False) != number).fill_null(False)
        exact = number.cast(pl.String).str.replace(r"e-(\d)$", "e-0${1}")
        columns.append(exact.zip_with(rounded, text))
    return pl.DataFrame(columns)


def _titles(titles: list[str], sheet: str | None, name: str) -> list[str]:
    if sheet is None:
        return titles
    chosen = [sheet] if sheet in titles else [title for title in titles if fold(title) == fold(sheet)]
    if not chosen:
        raise InputError(f"{name} has no sheet {sheet!r}. {suggestion(sheet, titles)}")
    return chosen


def _check_size(data: bytes, name: str) -> None:
    """Sheets are read whole, so one stray cell in a far corner would exhaust the memory."""
    if not data.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        unpacked, cells = sum(part.file_size for part in archive.infolist()), 0
        if unpacked > _MOST_BYTES:
            raise InputError(f"{name} unpacks to more than 2 GB. Save the table as CSV.")
        for part in archive.infolist():
            if not part.filename.startswith("xl/worksheets/sheet") or part.flag_bits & 1:
                continue
            with archive.open(part) as stream:
                corner = re.search(rb'<dimension ref="\w+:([A-Z]{1,3})(\d{1,7})"', stream.read(4096))
            if corner:
                width = formats.column_number(corner[1])
                cells += width * int(corner[2])
                if width * int(corner[2]) > _MOST_CELLS:
                    raise InputError(
                        f"{name} has a sheet that reaches cell {(corner[1] + corner[2]).decode()}, more than "
                        f"{_MOST_CELLS:,} cells. Delete the stray cells, or save the table as CSV."
                    )
    memory.require(_TEXT_BYTES * unpacked + _CELL_BYTES * cells, name, _REMEDY)
