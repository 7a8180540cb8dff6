"""What widens the band."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from decomposition.uncertainty import Contribution, Uncertainty

_RANKED = 8


def widening(uncertainty: Uncertainty) -> list[Contribution]:
    """Return the entries, the widest first, each with its share of the variance of the risk's logarithm."""
    rows = [row for row in uncertainty.ranking if row.variance > 0]
    total = sum(row.variance for row in rows)
    return [
        replace(row, share=row.variance / total, factor=math.exp(2 * math.sqrt(row.variance)))
        for row in sorted(rows, key=lambda row: -row.variance)
    ]


def draw_widening(plot: Any, rows: Sequence[Contribution], computed: Collection[str]) -> None:
    """Draw the widest entries' shares as bars, each with the factor by which it alone could move the risk."""
    ranked = rows[:_RANKED]
    for place, row in enumerate(ranked):
        style: dict[str, Any] = {"color": "C0", "label": "Classed by judgement"}
        if row.name in computed:
            style = {"color": "C3", "linewidth": 0.6, "edgecolor": "0.2", "label": "Computed from the model"}
        bars = plot.barh(place, 100 * row.share, **style)
        plot.bar_label(bars, [f"×{row.factor:.2f}"], padding=2)
    plot.set_yticks(range(len(ranked)), [row.name for row in ranked])
    plot.set(ylim=(len(ranked) - 0.4, -0.6), xlim=(0, 119), xticks=range(0, 101, 25))
    plot.grid(False, axis="y")
