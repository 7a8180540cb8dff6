"""What a table of results is made of."""

from collections.abc import Mapping
from typing import TypeAlias

Cell: TypeAlias = str | float | int | bool | None
"""One value of a table, as JSON and CSV can hold it."""

Row: TypeAlias = Mapping[str, Cell]
"""A table's row, by its columns' keys. Rows are for showing and storing: compute from typed results."""
