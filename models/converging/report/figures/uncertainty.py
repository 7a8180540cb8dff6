"""What widens the band."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import TYPE_CHECKING

from dcpn.studies import Figure

from ....plotting import legend_below
from ....register import draw_widening
from ...results.findings import Findings
from ...results.scenario_risks import ScenarioRisk
from ..naming import quoted_scenarios

if TYPE_CHECKING:
    import matplotlib.figure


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
        draw_widening(plot, found.widening, {entry.name for entry in found.computed})
        plot.set_xlabel(f"Share in scenario {found.name} (%)")
    if any(plot.patches for plot in plots):
        legend_below(figure, 2)
