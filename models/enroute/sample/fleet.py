"""The sizes of the aircraft types in a sample."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import polars as pl

from dcpn.tables import read_table

from .. import headers
from ..inputs import Sizes
from .network import route_key

_LIMITS = {"length": (5, 100), "wingspan": (5, 120), "height": (1.5, 30)}  # metres


def read_sizes(source: Sizes | None, types: Sequence[str]) -> tuple[np.ndarray, list[str]]:
    """Return the length, wingspan and height of each type, and the reader's notes.

    A type without a size has NaN, as has the extra last row, which stands for flights without a type.
    """
    sizes = np.full((len(types) + 1, 3), np.nan)
    if source is None:
        return sizes, []
    table = read_table(source, required=headers.AIRCRAFT)
    columns = []
    for column, (least, most) in _LIMITS.items():
        values = table.quantities(column, "m", assumed=source.unit)
        odd = ~values.is_between(least, most).fill_null(True)
        table.refuse(odd, column, f"is not between {least} and {most} m. Check the number and its unit.")
        columns.append(values.to_numpy())
    known: dict[str, np.ndarray] = {}
    rows = zip(table.text("type", required=True), np.stack(columns, axis=1), strict=True)
    differs = [
        not np.array_equal(known.setdefault(route_key(name), size), size, equal_nan=True)
        for name, size in rows
    ]
    table.refuse(pl.Series(differs), "type", "is listed before with another size. Keep one of the rows.")
    for index, name in enumerate(types):
        if name in known and np.isfinite(known[name]).all():
            sizes[index] = known[name]
    return sizes, list(table.notes)
