"""The figures of a parallel-approaches study."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from dcpn.studies import Figure, Table
from dcpn.units import FOOT

from .. import published, safety
from ..inputs import BASELINE
from ..passage import Streams

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure as Canvas

_ALONG = "Distance past the low runway's threshold (km)"
_RISK = "Probability of a collision per approach"
_DASHES = ("-", "--", ":", "-.")


def _limits(axes: Axes, encounter: Streams, *, upright: bool = False) -> None:
    shade = axes.axvspan if upright else axes.axhspan
    shade(*safety.limits(encounter.study), color="0.88", linewidth=0, zorder=0, label="Tolerable")


def paths(encounter: Streams) -> Figure:
    def draw(canvas: Canvas) -> None:
        plan, side = canvas.subplots(2, sharex=True)
        for name, pair, colour, dash in (
            ("High", encounter.high, "C0", "-"),
            ("Low", encounter.low, "C1", "--"),
        ):
            x = np.linspace(pair[True].start, pair[True].end, 800)
            flown = pair[True].at(x)
            for axes, middle, sd in (
                (plan, flown.y, flown.lateral_sd),
                (side, flown.z / FOOT, flown.vertical_sd / FOOT),
            ):
                axes.plot(
                    x / 1000, middle, dash, color=colour, label=f"{name} runway" if axes is plan else None
                )
                axes.fill_between(
                    x / 1000, middle - 2 * sd, middle + 2 * sd, color=colour, alpha=0.2, linewidth=0
                )
            threshold = np.array([pair[False].end])
            label = "Thresholds" if name == "Low" else None
            plan.plot(threshold / 1000, pair[False].at(threshold).y, "ks", markersize=4, label=label)
        centre, half = encounter.placement.spacing / 2, encounter.study.monitoring.zone_width / 2
        zone = (
            np.array([encounter.high[False].final_approach_point, min(0, encounter.placement.stagger)]) / 1000
        )
        plan.fill_between(
            zone, centre - half, centre + half, color="0.8", zorder=0, label="No-transgression zone"
        )
        plan.set_ylabel("Across the runways (m)")
        side.set(xlabel=_ALONG, ylabel="Height (ft)")
        canvas.legend(loc="outside lower center", ncols=4)

    caption = (
        "The baseline's paths through a dual missed approach. Bands are two standard deviations either side."
    )
    return Figure("paths", caption, draw, height=4.6)


def passage(encounter: Streams) -> Figure:
    def draw(canvas: Canvas) -> None:
        given, added = canvas.subplots(2, sharex=True)
        for index, each in enumerate(encounter.passages):
            style: dict[str, Any] = {"color": f"C{index}", "linestyle": _DASHES[index]}
            given.plot(
                each.x / 1000, encounter.collision(each), label=each.combination.name.capitalize(), **style
            )
            added.plot(each.x / 1000, encounter.shares(each) / each.width * 1000, **style)
        for axes in (given, added):
            top = max(max(np.max(line.get_ydata(), initial=0.0) for line in axes.lines), 1e-290)
            axes.set_ylim(top * 1e-8, top * 5)
            axes.set_yscale("log")
        given.set_ylabel("Collision probability,\ngiven a passage")
        added.set(xlabel=_ALONG, ylabel="Risk per approach\n(per km)")
        canvas.legend(loc="outside lower center", ncols=4)

    caption = (
        "Baseline risk by the point of passage. The lower plot weighs the upper one by how often each "
        "combination occurs, and how often aircraft pass there."
    )
    return Figure("passage", caption, draw, height=4.6)


def spacing(encounter: Streams) -> Figure:
    def draw(canvas: Canvas) -> None:
        axes = canvas.subplots()
        actual = encounter.placement.spacing
        marks = [
            actual,
            *(encounter.spacing_for(limit) or actual for limit in safety.limits(encounter.study)),
        ]
        spacings = np.linspace(0.55 * min(marks), 1.3 * max(marks), 80)
        axes.plot(spacings, [max(encounter.per_approach(each), 1e-300) for each in spacings], label="Model")
        axes.plot(actual, encounter.per_approach(), "o", color="C0", label="These runways")
        if published.paper_case(encounter.study) == BASELINE:
            fitted = {**published.SPACINGS[BASELINE], published.RISKS[BASELINE]: actual}
            axes.plot(
                list(fitted.values()), list(fitted), "x", color="C1", ms=8, label="Published, fitted to"
            )
            at_600 = -math.log(1 - 0.833) / 200_000
            axes.plot(600, at_600, "+", color="C6", ms=8, label="Published, not fitted to")
        _limits(axes, encounter)
        axes.set(xlabel="Runway spacing (m)", ylabel=_RISK, yscale="log")
        canvas.legend(loc="outside lower center", ncols=5)

    return Figure("spacing", "Baseline risk against the distance between the centrelines.", draw, height=3.2)


def cases(encounter: Streams, risk: Table) -> Figure:
    def draw(canvas: Canvas) -> None:
        axes = canvas.subplots()
        rows: list[Any] = list(risk.rows)
        for index, row in enumerate(rows):
            if row["published"]:
                axes.plot(
                    [row["per_approach"], row["published"]], [index, index], "-", color="0.6", linewidth=0.8
                )
        axes.plot([row["per_approach"] for row in rows], range(len(rows)), "o", color="C0", label="Model")
        if any(row["published"] for row in rows):
            papers = [row["published"] or math.nan for row in rows]
            axes.plot(papers, range(len(rows)), "x", color="C1", label="Published")
        _limits(axes, encounter, upright=True)
        axes.set_yticks(range(len(rows)), [row["case"][:40] for row in rows])
        axes.set(xlabel=_RISK, xscale="log", ylim=(len(rows) - 0.5, -0.5))
        canvas.legend(loc="outside lower center", ncols=3)

    return Figure("cases", "The risk in each case.", draw, height=min(9.0, 1.2 + 0.19 * len(risk.rows)))
