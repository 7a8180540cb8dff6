"""Numbers with a decimal point or a decimal comma, and with or without thousands separators."""

from __future__ import annotations

import polars as pl

NUMBER_AND_UNIT = r"^([-+−]?[\d.,](?:[\d.,\s]|['’]\d)*(?:[eE][-+]?\d+)?)\s*([\pL%°/'’′].*)?$"
# 1,234 is a thousand and more in London, and little more than one in Paris.
AMBIGUOUS = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"


def tidy(cells: pl.Series) -> pl.Series:
    """Remove spaces and apostrophes between thousands, and use the ASCII minus."""
    grouped = cells.str.contains(r"^[-+−]?\d{1,3}(?:[\s'’]\d{3})+(?:[.,]\d*)?$")
    joined = cells.str.replace_all(r"[\s'’]", "").zip_with(grouped.fill_null(False), cells)
    return joined.str.replace("−", "-", literal=True).str.strip_chars()


def _shape(decimal: str) -> str:
    group = "," if decimal == "." else "."
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{group}][0-9]{{3}})+)"
    return rf"^[-+]?(?:{whole}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][-+]?[0-9]+)?$"


def parse(cells: pl.Series, decimal: str) -> pl.Series:
    """Return the numbers, and null for a cell that is not a finite one with this decimal mark."""
    plain = cells.str.replace_all("," if decimal == "." else ".", "", literal=True)
    values = plain.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
    return pl.select(
        pl.when(cells.str.contains(_shape(decimal)) & values.is_finite()).then(values)
    ).to_series()


def evident_marks(cells: pl.Series) -> dict[str, int]:
    """Return how many cells make sense only with a decimal point, and how many only with a comma."""
    point, comma = cells.str.contains(_shape(".")), cells.str.contains(_shape(","))
    counts = {".": int((point & ~comma).sum()), ",": int((comma & ~point).sum())}
    return {mark: count for mark, count in counts.items() if count}


def mark_from_format(cells: pl.Series) -> str | None:
    """Infer the mark from 950 beside 1,200: a format that keeps trailing zeros would write 950,000."""
    padded = cells.filter(cells.str.contains(AMBIGUOUS) & cells.str.ends_with("0"))
    groups = set(padded.str.slice(-4, 1))
    if len(groups) == 1 and cells.str.contains(r"^[-+]?[1-9]\d{0,2}$").any():
        return "." if groups == {","} else ","
    return None
