"""The numbers of a `Lookup`, as a table of the specification."""

from __future__ import annotations

import numpy as np
from markupsafe import Markup

from dcpn.formatting import numeral
from dcpn.net.lookups import Lookup
from dcpn.report.blocks import Tabulation
from dcpn.report.tables import Grid, number_html, text_html

MOST_ROWS, MOST_COLUMNS = 40, 8


def lookup_table(table: Lookup, title: str) -> Tabulation:
    """List a table's numbers. Of a large one, evenly spread points are listed, with the first and the last."""
    picked = [
        np.linspace(0, len(axis) - 1, min(len(axis), most)).round().astype(int)
        for axis, most in zip(table.axes, (MOST_ROWS, MOST_COLUMNS), strict=False)
    ]
    points = [axis[indices] for axis, indices in zip(table.axes, picked, strict=True)]
    values = table.values[np.ix_(*picked)].reshape(len(points[0]), -1)
    note = "Linear between the points, and constant outside them."
    if len(points) == 1:
        header = [_headed("Point", table.point_units[0]), _headed("Value", table.unit)]
    else:
        header = [_headed("First argument", table.point_units[0]), *map(_number, points[1])]
        columns = _with_unit("second argument", table.point_units[1])
        note = f"The {_with_unit('value', table.unit)}, with a column for each {columns}. {note}"
    if values.size < table.values.size:
        sizes = " by ".join(f"{len(axis):,}" for axis in table.axes)
        note += (
            f" Of its {sizes} points, {' by '.join(str(len(axis)) for axis in points)} are listed. Its values "
            f"run from {numeral(table.values.min(), '.7g')} to {numeral(table.values.max(), '.7g')}."
        )
    rows = [[_number(point), *map(_number, row)] for point, row in zip(points[0], values, strict=True)]
    grid = Grid(header, rows, [True] * len(header), "spec")
    return Tabulation(title, [grid], f"{note} Hash of its numbers: {table.digest[:16]}.")


def _with_unit(text: str, unit: str | None) -> str:
    return f"{text} ({unit})" if unit else text


def _headed(text: str, unit: str | None) -> Markup:
    return text_html(_with_unit(text, unit))


def _number(value: float) -> Markup:
    return number_html(float(value), ".7g")
