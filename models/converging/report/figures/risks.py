"""The scenarios against the criteria, and the conditional risks."""

from __future__ import annotations

import functools
import textwrap
from typing import TYPE_CHECKING

from dcpn.studies import Figure

from ....plotting import Style, error_bar, legend_below, whole_decades
from ...results.findings import Findings
from ..naming import scenario_title

if TYPE_CHECKING:
    import matplotlib.figure

_PUBLISHED: Style = {"color": "C1", "fillstyle": "none", "linestyle": "none"}


def scenarios_figure(findings: Findings) -> Figure:
    caption = "Risks against the ICAO limit. The JAR limit applies to each cause, and is drawn for scale."
    height = max(0.9 + 0.15 * len(findings.scenarios), 1.4)
    return Figure("risk", caption, functools.partial(_draw_scenarios, findings), height)


def _draw_scenarios(findings: Findings, figure: matplotlib.figure.Figure) -> None:
    plot, operation = figure.subplots(), findings.operation
    published = operation.earlier.expected_risks if operation.earlier else {}
    for row, found in enumerate(findings.scenarios):
        if found.uncertainty.model_risk.upper_bound:
            plot.plot(found.expected.value, row, "<", color="C0", label="Upper bound")
        else:
            plot.plot(found.icao.band, [row, row], "-|", color="C0", label="95% band")
            plot.plot(found.expected.value, row, "D", color="C0", markersize=4.5, label="Expected")
        if found.name in published:
            plot.plot(published[found.name], row, marker="s", label="Published", **_PUBLISHED)
    for criterion, line in ((operation.limits.icao, "--"), (operation.limits.jar, ":")):
        plot.axvline(
            criterion.limit, color="0.25", linestyle=line, linewidth=1, label=f"{criterion.name} limit"
        )
    titles = [
        textwrap.shorten(scenario_title(operation, found), 48, placeholder="…")
        for found in findings.scenarios
    ]
    plot.set_yticks(range(len(titles)), titles)
    plot.set(
        xscale="log",
        xlabel=f"Collisions per approach to {operation.names[0]}",
        ylim=(len(titles) - 0.4, -0.6),
    )
    whole_decades(plot.xaxis)
    legend_below(figure, 6)


def conditional_figure(findings: Findings) -> Figure:
    caption = "Conditional collision risks. Bars are 95% intervals of the sampling error; triangles are upper bounds."
    return Figure(
        "conditional-risks",
        caption,
        functools.partial(_draw_cells, findings),
        1.0 + 0.16 * len(findings.risks),
    )


def _draw_cells(findings: Findings, figure: matplotlib.figure.Figure) -> None:
    plot, operation, risks = figure.subplots(), findings.operation, findings.risks
    own = "This study" if operation.traffic else "Published, used as input"
    for row, (cell, risk) in enumerate(risks.items()):
        if (other := operation.compared_cells.get(cell)) is not None:
            marker, label = ("<", "Published bound") if other.upper_bound else ("s", "Published")
            plot.plot(other.value, row, marker=marker, markersize=7, label=label, **_PUBLISHED)
        if risk.upper_bound:
            plot.plot(risk.value, row, "<", color="C0", label="Upper bound")
        else:
            plot.errorbar(
                risk.value, row, xerr=error_bar(risk), fmt="o", color="C0", ms=3.5, capsize=2, label=own
            )
    plot.set_yticks(range(len(risks)), [str(cell) for cell in risks])
    plot.set(xscale="log", xlabel="Collisions per double missed approach", ylim=(len(risks) - 0.5, -0.5))
    plot.set_ylabel(f"Path on {'/'.join(operation.names)}, initiation")
    whole_decades(plot.xaxis)
    legend_below(figure, 4)
