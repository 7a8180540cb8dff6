"""What an assessment says of the rows that were read from users' tables."""

from __future__ import annotations

from collections.abc import Collection, Iterable

from dcpn.studies.assessment import Cell, Column, Table
from dcpn.studies.reproducing import Correction
from dcpn.tables.accounting import FROM_1904, RowCount


def rows_table(counts: Iterable[RowCount]) -> Table:
    """Return the table `rows_read`, for the terminal and the report."""
    files = list(counts)
    rows: list[dict[str, Cell]] = [
        {
            "file": count.source,
            "read": count.read,
            "used": count.used,
            "left_out": sum(part.rows for part in count.left_out),
            "why": "; ".join(map(str, count.left_out)) or None,
        }
        for count in files
    ]
    columns = [
        Column("file", "File"),
        *(
            Column(key, key.replace("_", " ").capitalize(), format=",d")
            for key in ("read", "used", "left_out")
        ),
        *[Column("why", "Why")] * any(row["why"] for row in rows),
    ]
    note = " ".join(dict.fromkeys(note for count in files for note in count.notes))
    return Table("rows_read", "Rows read, used and left out", columns, rows, note)


def corrections(counts: Iterable[RowCount], changes: Collection[str]) -> list[Correction]:
    """What the reader has put right that bears on these files. `changes` are the tables that rest on them."""
    if not any(FROM_1904 in note for count in counts for note in count.notes):
        return []
    return [Correction("0.2.0", "A workbook whose dates count from 1904 is read as such.", changes)]
