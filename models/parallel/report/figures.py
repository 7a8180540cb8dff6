"""The figures of a parallel-approaches study."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from dcpn.studies import Figure
from dcpn.units import FOOT

from .. import published, safety
from ..inputs import BASELINE, ParallelStudy
from ..passage import Streams
from ..results import CaseResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure as Canvas

_ALONG = "Distance past the low runway's threshold (km)"
_RISK = "Probability of a collision per approach"
_DASHES = ("-", "--", ":", "-.")


def _limits(axes: Axes, study: ParallelStudy, *, upright: bool = False) -> None:
    shade = axes.axvspan if upright else axes.axhspan
    shade(*safety.limits(study), color="0.88", linewidth=0, zorder=0, label="Tolerable")


def paths(streams: Streams) -> Figure:
    def draw(canvas: Canvas) -> None:
        plan, side = canvas.subplots(2, sharex=True)
        for name, pair, colour, dash in (
            ("High", streams.high, "C0", "-"),
            ("Low", streams.low, "C1", "--"),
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
        centre, half = streams.placement.spacing / 2, streams.study.monitoring.zone_width / 2
        zone = np.array([streams.high[False].final_approach_point, min(0, streams.placement.stagger)]) / 1000
        plan.fill_between(
            zone, centre - half, centre + half, color="0.8", zorder=0, label="No-transgression zone"
        )
        plan.set_ylabel("Across the runways (m)")
        side.set(xlabel=_ALONG, ylabel="Height (ft)")
        canvas.legend(loc="outside lower center", ncols=4)

    caption = (
        "The baseline's paths through a dual missed approach. Bands are two standard deviations either side."
    )
    return Figure("paths", caption, draw, height=3.8)


def passage(streams: Streams) -> Figure:
    def draw(canvas: Canvas) -> None:
        given, added = canvas.subplots(2, sharex=True)
        for index, each in enumerate(streams.passages):
            style: dict[str, Any] = {"color": f"C{index}", "linestyle": _DASHES[index]}
            given.plot(
                each.x / 1000, streams.collision(each), label=each.combination.name.capitalize(), **style
            )
            added.plot(each.x / 1000, streams.shares(each) / each.width * 1000, **style)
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
    return Figure("passage", caption, draw, height=3.8)


def spacing(baseline: CaseResult) -> Figure:
    scenario, actual = baseline.scenario, baseline.scenario.placement.spacing

    def draw(canvas: Canvas) -> None:
        axes = canvas.subplots()
        marks = [actual, baseline.safe_from or actual, baseline.tolerable_from or actual]
        spacings = np.linspace(0.55 * min(marks), 1.3 * max(marks), 80)
        axes.plot(spacings, [max(scenario.at_spacing(each), 1e-300) for each in spacings], label="Model")
        axes.plot(actual, scenario.risk, "o", color="C0", label="These runways")
        if baseline.paper_case == BASELINE:
            fitted = {**published.SPACINGS[BASELINE], published.RISKS[BASELINE]: actual}
            axes.plot(
                list(fitted.values()), list(fitted), "x", color="C1", ms=8, label="Published, fitted to"
            )
            at_600 = -math.log(1 - published.AT_600_M) / 200_000
            axes.plot(600, at_600, "+", color="C6", ms=8, label="Published, not fitted to")
        _limits(axes, baseline.study)
        axes.set(xlabel="Runway spacing (m)", ylabel="Collisions per approach", yscale="log")
        canvas.legend(loc="outside right center")

    return Figure("spacing", "Baseline risk against the distance between the centrelines.", draw, height=2.1)


def cases(results: Sequence[CaseResult]) -> Figure:
    def draw(canvas: Canvas) -> None:
        axes, places = canvas.subplots(), range(len(results))
        for place, case in enumerate(results):
            if case.paper:
                axes.plot([case.ours.risk, case.paper.risk], [place, place], "-", color="0.6", linewidth=0.8)
        axes.plot([case.ours.risk for case in results], places, "o", color="C0", label="Model")
        if any(case.paper for case in results):
            papers = [case.paper.risk if case.paper else math.nan for case in results]
            axes.plot(papers, places, "x", color="C1", label="Published")
        _limits(axes, results[0].study, upright=True)
        axes.set_yticks(places, [case.name[:40] for case in results])
        axes.set(xlabel=_RISK, xscale="log", ylim=(len(results) - 0.5, -0.5))
        canvas.legend(loc="outside lower center", ncols=3)

    return Figure("cases", "The risk in each case.", draw, height=min(9.0, 1.2 + 0.19 * len(results)))
