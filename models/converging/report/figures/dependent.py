"""The risk against the stagger."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING

import numpy as np

from dcpn.studies import Figure

from ....plotting import legend_below, whole_decades
from ...results.dependent import DependentApproaches
from ...results.findings import Findings
from ..naming import scenario_title

if TYPE_CHECKING:
    import matplotlib.figure

_DASHES = ("-", "--", "-.")


def stagger_figure(findings: Findings, dependent: DependentApproaches) -> Figure:
    caption = (
        "Expected risk against the stagger. Shading is the 95% interval of the sampling error. Where it reaches "
        "the bottom, the line is only an upper bound."
    )
    return Figure("stagger", caption, functools.partial(_draw, findings, dependent), 3.4)


def _draw(findings: Findings, dependent: DependentApproaches, figure: matplotlib.figure.Figure) -> None:
    plot, staggers = figure.subplots(), [point.stagger for point in dependent.points]
    limit, top = dependent.limit.limit, dependent.limit.limit
    for number, found in enumerate(findings.scenarios):
        risks = [point.expected[found.name] for point in dependent.points]
        colour, label = f"C{number % 7}", scenario_title(findings.operation, found)
        values = [risk.value for risk in risks]
        plot.plot(staggers, values, color=colour, linestyle=_DASHES[number % len(_DASHES)], label=label)
        low, high = np.transpose([risk.interval for risk in risks])
        plot.fill_between(staggers, np.maximum(low, 1e-30), high, color=colour, alpha=0.15, linewidth=0)
        top = max(top, *values)
    plot.axhline(limit, color="0.25", linestyle=":", linewidth=1, label="Limit")
    bottom = min(limit, *(risk.value for risk in dependent.points[0].expected.values())) / 100
    plot.set(yscale="log", ylim=(bottom, 3 * top), xlim=(0, staggers[-1]), xlabel="Stagger (s)")
    plot.set_ylabel(f"Collisions per approach to {findings.operation.names[0]}")
    whole_decades(plot.yaxis)
    legend_below(figure, 3)
