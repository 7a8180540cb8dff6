"""The sizes of the aircraft types in a sample."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import polars as pl

from dcpn.tables import RowCount

from ..aircraft.types import icao_types
from . import headers
from .inputs import Sizes
from .network import route_key

_LIMITS = {"length": (5, 100), "wingspan": (5, 120), "height": (1.5, 30)}  # metres


def icao_sizes(types: Sequence[str]) -> np.ndarray:
    """Return the sizes of the types that are ICAO designators, laid out as by `read_sizes`."""
    known = [icao_types().get(name.upper()) for name in types]
    return np.array(
        [(each.length, each.wingspan, each.height) if each else (np.nan,) * 3 for each in [*known, None]]
    )


def read_sizes(source: Sizes | None, types: Sequence[str]) -> tuple[np.ndarray, list[RowCount]]:
    """Return the length, wingspan and height of each type, and the count of rows if there is a file.

    A type without a size has NaN, as has the extra last row, which stands for flights without a type.
    """
    sizes = np.full((len(types) + 1, 3), np.nan)
    if source is None:
        return sizes, []
    table = headers.read(source, headers.AIRCRAFT)
    index = {name: position for position, name in enumerate(types)}
    codes = np.array([index.get(route_key(name), -1) for name in table.text("type", required=True)], int)
    columns = []
    for column, (least, most) in _LIMITS.items():
        values = table.quantities(column, "m", assumed=source.unit).to_numpy()
        odd = (codes >= 0) & ((values < least) | (values > most))
        table.refuse(odd, column, f"is not between {least} and {most} m. Check the number and its unit.")
        columns.append(values)
    rows = np.stack(columns, axis=1)
    whole = (codes >= 0) & np.isfinite(rows).all(axis=1)
    first = whole & pl.Series(np.where(whole, codes, -1)).is_first_distinct().to_numpy()
    sizes[codes[first]] = rows[first]
    differs = whole & ~np.isclose(sizes[codes], rows).all(axis=1)
    table.refuse(differs, "type", "is listed before with another size. Keep one of the rows.")
    lines = table.frame["line"].to_numpy()
    left_out = {
        "Type not in the sample": lines[codes < 0],
        "Size unknown": lines[(codes >= 0) & ~whole],
        "Duplicate": lines[whole & ~first],
    }
    return sizes, [table.count(int(first.sum()), left_out)]
