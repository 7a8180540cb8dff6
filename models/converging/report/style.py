"""Small things that the sections share."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

from dcpn.formatting import scientific
from dcpn.studies import Column
from decomposition import Estimated

from ..inputs.study import Study
from ..model.scenarios import Cell

Row = dict[str, Any]
Style = dict[str, Any]  # arguments of a Matplotlib line

MARKERS = "osD^vP*X"


def risk_column(key: str, label: str, digits: int = 2) -> Column:
    return Column(key, label, format=f".{digits}e")


def cell_row(cell: Cell) -> Row:
    return {"path_a": cell.a, "path_b": cell.b, "initiation": cell.initiation}


def cell_columns(study: Study) -> list[Column]:
    return [
        Column("path_a", study.a.name),
        Column("path_b", study.b.name),
        Column("initiation", "Initiation"),
    ]


def in_words(risk: Estimated | float) -> str:
    """Return a risk to two digits, for a sentence.

    >>> in_words(9.96e-9), in_words(Estimated(2e-12, upper_bound=True))
    ('1×10⁻⁸', 'less than 2×10⁻¹²')
    """
    bound = "less than " if isinstance(risk, Estimated) and risk.upper_bound else ""
    return bound + scientific(float(risk))


def listed(words: Iterable[str]) -> str:
    """Return "a, b and c"."""
    *first, last = words
    return f"{', '.join(first)} and {last}" if first else last


def error_bar(risk: Estimated) -> list[list[float]]:
    """Return the 95% interval as Matplotlib's lengths, taken on a logarithmic scale to stay positive."""
    factor = math.exp(min(1.96 * risk.relative_error, 5))
    return [[risk.value - risk.value / factor], [risk.value * factor - risk.value]]


def legend_below(figure: Any, columns: int) -> None:
    """Draw one legend for all plots, with each label once."""
    entries: dict[str, Any] = {}
    for plot in figure.axes:
        handles, labels = plot.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    figure.legend(list(entries.values()), list(entries), loc="outside lower center", ncols=columns)
