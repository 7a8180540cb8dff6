"""Which rows of a table hold data, and which are totals, comments, footnotes or repeated headers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import polars as pl

from dcpn.tables.headers import Header

ROLE = ""  # the column that says what a row is, if not data
_TOTAL = r"(?i)^(?:grand |sub-?)?(?:total(?:s|es|e|t)?|totaal|totais|sum|suma|soma|summe|gesamt|итого)"
_A_TOTAL, _A_FOOTNOTE, _A_LAST_TOTAL = "a total", "a footnote", "a total, if it is below the data"


def role(header: Header, positions: Mapping[str, int], required: Sequence[str]) -> pl.Expr:
    """Return what each row of trimmed cells is, and null for data."""
    cells = [pl.col(str(position)) for position in range(len(header.cells))]
    first, filled = pl.coalesce(cells), pl.sum_horizontal(cell.is_not_null() for cell in cells)
    gaps = pl.any_horizontal(False, *(cells[positions[name]].is_null() for name in required))
    repeats = pl.all_horizontal(True, *(cells[at].eq_missing(header.cells[at]) for at in positions.values()))
    alone = (filled == 1) & (len(positions) > 1)
    label = first.str.contains(_TOTAL + r"(?:[\s:=]+[\d\s.,]*)?$")
    # SUMA and SOMA are also names of waypoints, and a total has no dates, times or other names beside it.
    words = pl.sum_horizontal(
        pl.when(label).then(cell).str.contains(r"\pL{2}|\pL\d|\d[-/:]\d") for cell in cells
    )
    whole = pl.all_horizontal(True, *(cells[at].is_not_null() for at in positions.values()))
    is_name = pl.any_horizontal(False, *(cells[at].eq_missing(first) for at in positions.values()))
    is_name &= whole & (len(positions) > 1) & first.str.contains(r"^[A-Z]{3,5}$")
    return (
        pl.when(label & is_name & (words <= 1))
        .then(pl.when(first == "TOTAL").then(pl.lit(_A_LAST_TOTAL)))
        .when(label & ((words <= 1) | (gaps & ~is_name)))
        .then(pl.lit(_A_TOTAL))
        .when(first.str.contains(_TOTAL + r"\b") & gaps & (filled <= max(2, len(cells) // 2)))
        .then(pl.lit(_A_TOTAL))
        .when(repeats)
        .then(pl.lit("a repeated header"))
        .when(first.str.contains(r"^#(?:\s|#|$)") | (alone & first.str.contains(r"^(?:#|[-=_*]{3,}$)")))
        .then(pl.lit("a comment"))
        .when(alone & first.str.contains(r"^\W*\pL{3,}[\s:]|\pL{4,}[\s:]+\pL"))
        .then(pl.lit(_A_FOOTNOTE))
        .alias(ROLE)
    )


def data_rows(frame: pl.DataFrame, name: str, last: int) -> tuple[pl.DataFrame, list[str]]:
    """Return the rows of data, and notes on the others. `last` is the last line that is surely data."""
    roles = pl.nth(-1)
    # Among the data, a row with one cell is more likely damaged than a footnote: let its reader refuse it.
    is_data = roles.is_null() | (roles.is_in([_A_FOOTNOTE, _A_LAST_TOTAL]) & (pl.col("line") < last))
    notes = []
    for (what,), rows in frame.filter(~is_data).group_by(
        roles.replace(_A_LAST_TOTAL, _A_TOTAL).alias("what"), maintain_order=True
    ):
        lines = ", ".join(map(str, rows["line"].head(10))) + (", ..." if rows.height > 10 else "")
        which = f"line {lines} is" if rows.height == 1 else f"each of {rows.height} lines ({lines}) is"
        notes.append(f"{name}: {which} {what}, and is not read.")
    return (frame.filter(is_data) if notes else frame).drop(ROLE), notes
