"""A spreadsheet's cells as text, each row with its number."""

from __future__ import annotations

import io
import re
import zipfile

import polars as pl

from dcpn.errors import InputError, suggestion
from dcpn.tables.headers import SEARCHED_ROWS, Header, Wanted, fold

_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_MOST_BYTES = 2 << 30
_MOST_CELLS = 50_000_000


def is_workbook(data: bytes) -> bool:
    return data.startswith(_SIGNATURES)


def read_sheet(
    data: bytes, name: str, sheet: str | None, wanted: Wanted
) -> tuple[str, Header | None, pl.DataFrame]:
    """Return the sheet that holds the table: its name, its header and all its rows."""
    import fastexcel

    try:
        _check_size(data, name)
        book = fastexcel.read_excel(data)
        found = []
        for title in _titles(book.sheet_names, sheet, name):
            loaded = book.load_sheet(title, header_row=None, skip_rows=0, dtypes="string")
            cells = loaded.to_polars().select(pl.all().str.normalize("NFC"))
            cells.columns = [str(index) for index in range(cells.width)]
            header = wanted.best_header(enumerate(cells.head(SEARCHED_ROWS).iter_rows(), 1))
            found.append((title, header, cells))
    except (fastexcel.FastExcelError, zipfile.BadZipFile, NotImplementedError, EOFError):
        raise InputError(
            f"{name} is not a readable workbook. Remove any password, and save it again as xlsx or CSV."
        ) from None
    if not found:
        raise InputError(f"{name} has no sheets. Save it again as xlsx or CSV.")
    complete = [title for title, header, _ in found if header and not header.missing]
    if len(complete) > 1:
        raise InputError(
            f"{name}: the sheets {', '.join(map(repr, complete))} all hold such a table. "
            f'Choose one in the study: sheet = "{complete[0]}".'
        )
    title, header, cells = max(found, key=lambda item: item[1].score if item[1] else (False, -1, 0))
    return title, header, cells.with_row_index("line", offset=1) if cells.width else cells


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
        if sum(part.file_size for part in archive.infolist()) > _MOST_BYTES:
            raise InputError(f"{name} unpacks to more than 2 GB. Save the table as CSV.")
        for part in archive.infolist():
            if not part.filename.startswith("xl/worksheets/sheet") or part.flag_bits & 1:
                continue
            with archive.open(part) as stream:
                corner = re.search(rb'<dimension ref="\w+:([A-Z]{1,3})(\d{1,7})"', stream.read(4096))
            if corner:
                width = sum((letter - 64) * 26**power for power, letter in enumerate(reversed(corner[1])))
                if width * int(corner[2]) > _MOST_CELLS:
                    raise InputError(
                        f"{name} has a sheet that reaches cell {(corner[1] + corner[2]).decode()}, more than "
                        f"{_MOST_CELLS:,} cells. Delete the stray cells, or save the table as CSV."
                    )
