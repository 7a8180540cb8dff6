"""Columns repeat their texts, so each is read once and then looked up."""

import polars as pl


def look_up(cells: pl.Series, known: pl.DataFrame) -> pl.DataFrame:
    """Return for each cell the row of `known` that has its "text", without that column."""
    rows = cells.cast(pl.Enum(known["text"])).to_physical()
    return known.drop("text").select(pl.all().gather(rows))
