"""The columns that several tables have."""

from __future__ import annotations

from dcpn.studies import Cell as Value
from dcpn.studies import Column

from ...model.operation import Operation
from ...model.scenarios import Cell

NewRow = dict[str, Value]


def risk_column(key: str, label: str, digits: int = 2) -> Column:
    return Column(key, label, format=f".{digits}e")


def cell_row(cell: Cell) -> NewRow:
    return {"path_a": cell.a, "path_b": cell.b, "initiation": cell.initiation}


def cell_columns(operation: Operation) -> list[Column]:
    a, b = operation.names
    return [Column("path_a", a), Column("path_b", b), Column("initiation", "Initiation")]
