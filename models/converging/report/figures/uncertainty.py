"""What widens the band."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import TYPE_CHECKING

from dcpn.studies import Figure

from ...results.findings import Findings
from ...results.scenario_risks import ScenarioRisk
from ..naming import quoted_scenarios
from .style import Style, legend_below

if TYPE_CHECKING:
    import matplotlib.figure

_RANKED = 8


def ranking_figure(findings: Findings) -> Figure:
    shown = list({found.name: found for found in (findings.riskiest, findings.safest)}.values())
    caption = (
        f"What widens the band with {quoted_scenarios(findings.operation, shown)}. Beside each bar is the factor "
        "by which that assumption alone could move the risk."
    )
    return Figure("ranking", caption, functools.partial(_draw_ranking, shown), 2.5)


def _draw_ranking(shown: Sequence[ScenarioRisk], figure: matplotlib.figure.Figure) -> None:
    plots = figure.subplots(1, len(shown), sharex=True, squeeze=False)[0]
    for plot, found in zip(plots, shown, strict=True):
        ranked = found.widening[:_RANKED]
        computed = {entry.name for entry in found.computed}
        for place, row in enumerate(ranked):
            style: Style = {"color": "C0", "label": "Classed by judgement"}
            if row.name in computed:
                style = {
                    "color": "C3",
                    "linewidth": 0.6,
                    "edgecolor": "0.2",
                    "label": "Computed from the model",
                }
            bars = plot.barh(place, 100 * row.share, **style)
            plot.bar_label(bars, [f"×{row.factor:.2f}"], padding=2)
        plot.set_yticks(range(len(ranked)), [row.name for row in ranked])
        plot.set(ylim=(len(ranked) - 0.4, -0.6), xlim=(0, 119), xticks=range(0, 101, 25))
        plot.set_xlabel(f"Share in scenario {found.name} (%)")
        plot.grid(False, axis="y")
    if any(plot.patches for plot in plots):
        legend_below(figure, 2)
