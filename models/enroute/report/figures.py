"""The figures of an en-route assessment's results."""

from __future__ import annotations

from collections import defaultdict
from typing import TYPE_CHECKING

import numpy as np

from dcpn.studies import Figure
from dcpn.units import NAUTICAL_MILE
from decomposition.reich import plot_tails

from ..observed import Observed
from ..results import Results, worst
from ..risk import RISKS

if TYPE_CHECKING:
    import matplotlib.figure

_UNIT = "Accidents per flight hour"
_MOST_NAMED = 8  # locations in the legend of the first page
_MARKERS = "osD^vP"


def risk_by_year(found: Results) -> Figure:
    groups, years = list(found.by_risk()), found.study.years
    highest = {worst(results).location for _, results in groups}
    names = [model.traffic.name for model in found.models]
    named = names if len(names) <= _MOST_NAMED else [name for name in names if name in highest]

    def draw(figure: matplotlib.figure.Figure) -> None:
        legend = {}
        for axes, (risk, results) in zip(
            figure.subplots(1, len(groups), squeeze=False)[0], groups, strict=True
        ):
            for result in results:
                risks = [result.in_year(year) for year in years]
                if result.location not in named:
                    (legend["Other locations"],) = axes.plot(
                        years, risks, ".-", color="0.75", ms=2, lw=0.6, zorder=1
                    )
                    continue
                index = named.index(result.location)
                label = result.location[:30] + " (upper bound)" * result.estimate.upper_bound
                style = {
                    "color": f"C{index % 6}",
                    "marker": _MARKERS[(index + index // 6) % 6],
                    "linestyle": "-",
                }
                (legend[label],) = axes.plot(years, risks, ms=3, lw=1, **style)
            target = axes.axhline(results[0].target, color="black", linestyle="--", linewidth=1)
            axes.set(yscale="log", title=RISKS[risk])
            axes.set_xticks(years[:: max(1, (len(years) - 1) // 2)])
            axes.margins(y=0.1)
            low, high = np.log10(axes.get_ylim())
            axes.set_ylim(10 ** np.floor(low), 10 ** np.ceil(high))
            axes.tick_params(axis="y", which="minor", labelleft=False)
        figure.axes[0].set_ylabel("Per flight hour")
        figure.legend(
            [*legend.values(), target],
            [*legend, "Target"],
            loc="outside right center",
            ncols=1 + len(legend) // 10,
        )

    return Figure(
        "risk_by_year", "Risk by location and year, against each target level of safety.", draw, 1.9
    )


def bands(found: Results) -> Figure:
    groups, names = list(found.by_risk()), [model.traffic.name for model in found.models]

    def draw(figure: matplotlib.figure.Figure) -> None:
        legend = {}
        panels = figure.subplots(1, len(groups), squeeze=False, sharey=True)[0]
        for axes, (risk, results) in zip(panels, groups, strict=True):
            for result in results:
                row, estimate = names.index(result.location), result.estimate
                if result.band:
                    limits = result.lower or 0.0, result.band.upper.value
                    (legend["95% band"],) = axes.plot(
                        limits, [row, row], "-", color="C5", lw=7, solid_capstyle="butt"
                    )
                    limits = max(estimate.interval[0], limits[0] / 100), estimate.interval[1]
                    (legend["95% interval from counts"],) = axes.plot(
                        limits, [row, row], "-", color="black", lw=1
                    )
                    (legend["Expected risk"],) = axes.plot(
                        result.band.expected.value, row, "|", color="C1", ms=13, mew=1.5
                    )
                label, marker = ("Upper bound", "<") if estimate.upper_bound else ("Model risk", "o")
                (legend[label],) = axes.plot(estimate.value, row, marker, color="black", ms=4)
            legend["Target"] = axes.axvline(results[0].target, color="black", linestyle="--", linewidth=1)
            axes.set(xscale="log", xlabel=_UNIT, title=RISKS[risk])
            axes.tick_params(axis="x", which="minor", labelbottom=False)
        panels[0].set_yticks(range(len(names)), names)
        panels[0].set_ylim(len(names) - 0.5, -0.5)
        figure.legend(list(legend.values()), list(legend), loc="outside lower center", ncols=5)

    caption = f"Risk in {found.study.year}, with the interval from counting and the Everdij–Blom band."
    return Figure("uncertainty", caption, draw, min(9.0, 1.4 + 0.3 * len(names)))


def contributions(found: Results) -> Figure:
    groups, names = list(found.by_risk()), [model.traffic.name for model in found.models]
    styles = {
        "same": ("Same direction", "C0", ""),
        "opposite": ("Opposite direction", "C3", "///"),
        "crossing": ("Crossing", "C2", "..."),
    }

    def draw(figure: matplotlib.figure.Figure) -> None:
        panels = figure.subplots(1, len(groups), squeeze=False, sharey=True)[0]
        for axes, (risk, results) in zip(panels, groups, strict=True):
            shares: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(len(names)))
            for result in results:
                for term in result.estimate.terms:
                    shares[term.pairing.direction][names.index(result.location)] += (
                        100 * term.risk / result.estimate.value
                    )
            left = np.zeros(len(names))
            for direction, (label, colour, hatch) in styles.items():
                axes.barh(
                    range(len(names)),
                    shares[direction],
                    0.7,
                    left,
                    color=colour,
                    hatch=hatch,
                    edgecolor="white",
                    label=label,
                )
                left = left + shares[direction]
            axes.set(xlim=(0, 100), xlabel="Share of the risk (%)", title=RISKS[risk])
        panels[0].set_yticks(range(len(names)), names)
        panels[0].set_ylim(len(names) - 0.5, -0.5)
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)

    return Figure(
        "contributions",
        "Each risk, split by the direction of the other aircraft.",
        draw,
        min(9.0, 1.3 + 0.28 * len(names)),
    )


def tails(observed: Observed) -> Figure:
    def draw(figure: matplotlib.figure.Figure) -> None:
        axes = figure.subplots()
        plot_tails(axes, observed.deviations, observed.fits, NAUTICAL_MILE)
        axes.set_xlabel("Lateral deviation (NM)")

    return Figure(
        "tails", "The tails of the observed lateral deviations, and of the five fitted families.", draw
    )
