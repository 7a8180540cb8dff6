"""The figures of a blunder study, and the replay of its likeliest violation."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import partial
from operator import itemgetter
from typing import TYPE_CHECKING

import numpy as np

import dcpn
from dcpn.studies import Figure, Replay, Track
from dcpn.units import FOOT
from decomposition import Estimated

from ...procedures.straying import Array
from ..counting import BATCH, BINS, BINS_IN_A_VIOLATION
from ..encounter import BlunderNet
from ..results import Cases
from ..risk import CaseRisk, horizon

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure as Canvas

_RISK = "Violations per approach"
_DASHES = ("-", "--", ":", "-.")
_MARKERS = "osD^"
_MOST_CURVES = 6
_FEWEST_PLOTTED = 5  # violations in a plain count


def _point(axes: Axes, risk: Estimated, at: float, colour: str, marker: str, *, upright: bool) -> None:
    """A risk with its 95% interval, or an arrowhead for an upper bound."""
    low, high = risk.interval
    span = [risk.value, high] if risk.upper_bound else [max(low, risk.value / 100), high]
    if upright:
        axes.plot([at, at], span, "-", color=colour)
        axes.plot(at, risk.value, "v" if risk.upper_bound else marker, color=colour, markersize=4)
    else:
        axes.plot(span, [at, at], "-", color=colour)
        axes.plot(risk.value, at, "<" if risk.upper_bound else marker, color=colour, markersize=4)


def by_case(cases: Cases, target: float) -> Figure:
    def draw(canvas: Canvas) -> None:
        axes = canvas.subplots()
        for index, case in enumerate(cases.values()):
            _point(axes, case.risk, index, "C0", "o", upright=False)
        axes.axvline(target, color="0.3", linestyle="--", label="Target")
        axes.set_yticks(range(len(cases)), [name[:40] for name in cases])
        axes.set(xlabel=_RISK, xscale="log", ylim=(len(cases) - 0.5, -0.5))
        canvas.legend(loc="outside lower center")

    caption = "The risk in each case, with its 95% sampling interval. An arrowhead marks an upper bound."
    return Figure("cases", caption, draw, height=min(9.0, 1.1 + 0.2 * len(cases)))


def roll_rates(rolled: Mapping[str, Sequence[CaseRisk]], target: float) -> Figure:
    def draw(canvas: Canvas) -> None:
        panels = canvas.subplots(1, 2, sharey=True)
        for axes, title, part in zip(
            panels, ("All blunders", "Blunders with no response"), ("risk", "without_response"), strict=True
        ):
            for index, name in enumerate(rolled):
                own = {math.degrees(each.study.roll_rate): getattr(each, part) for each in rolled[name]}
                rates, colour = sorted(own), f"C{index % 7}"
                axes.plot(
                    rates,
                    [own[rate].value for rate in rates],
                    _DASHES[index % 4],
                    color=colour,
                    label=name[:40],
                )
                for rate in rates:
                    _point(axes, own[rate], rate, colour, _MARKERS[index % 4], upright=True)
            axes.axhline(target, color="0.3", linewidth=0.8, label="Target")
            axes.axhspan(
                target / 5, target * 5, color="0.9", linewidth=0, zorder=0, label="Within a factor 5"
            )
            axes.set(xlabel="Roll rate (°/s)", yscale="log")
            axes.set_title(title, fontsize="medium")
        panels[0].set_ylabel("Per approach")
        canvas.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)

    return Figure(
        "roll_rates", "Violations against the roll rate, with 95% sampling intervals.", draw, height=2.4
    )


def closest_approach(cases: Cases) -> Figure:
    shown = list(cases.items())[:_MOST_CURVES]

    def draw(canvas: Canvas) -> None:
        names = list(dict.fromkeys(kind.name for _, case in shown for kind in case.kinds))
        panels = dict(zip(names, canvas.subplots(1, len(names), sharey=True, squeeze=False)[0], strict=True))
        limit = shown[0][1].study.criterion.distance / FOOT
        edges = np.arange(1, BINS + 1) * limit / BINS_IN_A_VIOLATION
        rarest = 0.5 / shown[0][1].study.sampling.encounters
        lines, drawn = {}, set()
        for index, (name, case) in enumerate(shown):
            for kind in case.kinds:
                assert kind.counted is not None
                if kind.key in drawn:
                    continue
                drawn.add(kind.key)
                below = np.cumsum(kind.counted.histogram[:-1]) / kind.counted.runs[-1]
                below[below == 0] = np.nan
                (lines[name[:40]],) = panels[kind.name].plot(
                    edges, below, _DASHES[index % 4], color=f"C{index}"
                )
        for name, axes in panels.items():
            lines["Violation"] = axes.axvline(limit, color="0.3", linewidth=0.8)
            axes.set(xlabel="Closest approach (ft)", xlim=(0, 7 * limit), ylim=(rarest, 1.5))
            axes.set_yscale("log")
            axes.set_title(name.capitalize(), fontsize="medium")
        panels[names[0]].set_ylabel("Share that come closer")
        canvas.legend(list(lines.values()), list(lines), loc="outside lower center", ncols=min(len(lines), 5))

    caption = "The distribution of the closest approach in plain encounters. A curve that cases share is drawn once."
    return Figure("closest_approach", caption, draw, height=2.7)


def convergence(cases: Cases) -> Figure | None:
    """The estimates as they grow, for each case's main kind of blunder. None if no case has a violation."""
    curves: dict[str, list[tuple[int, str, Array, Array, Array]]] = {}
    drawn = set()
    for index, (name, case) in enumerate(list(cases.items())[:_MOST_CURVES]):
        kind = case.main_kind
        if kind.key in drawn:
            continue
        drawn.add(kind.key)
        label = f"{name[:40]}: {kind.name}"
        if kind.weighted and kind.is_weighted:
            values = np.array([each.value or np.nan for each in kind.weighted.history])
            errors = np.array([each.relative_error for each in kind.weighted.history])
            runs = BATCH * np.arange(1.0, len(values) + 1)
            curves.setdefault("Weighted", []).append((index, label, runs, kind.per_approach * values, errors))
        if kind.counted and kind.counted.hits[-1] >= _FEWEST_PLOTTED:
            hits, runs = np.where(kind.counted.hits > 0, kind.counted.hits, np.nan), kind.counted.runs
            curves.setdefault("Plain", []).append(
                (index, label, runs, kind.per_approach * hits / runs, hits**-0.5)
            )

    def draw(canvas: Canvas) -> None:
        panels, lines = canvas.subplots(1, len(curves), sharey=True, squeeze=False)[0], {}
        for axes, (method, own) in zip(panels, curves.items(), strict=True):
            for index, label, runs, risk, error in own:
                colour, spread = f"C{index}", np.exp(1.96 * error)
                (lines[label],) = axes.plot(runs / 1000, risk, _DASHES[index % 4], color=colour)
                axes.fill_between(
                    runs / 1000, risk / spread, risk * spread, color=colour, alpha=0.1, linewidth=0
                )
            axes.set(xlabel=f"{method} encounters (thousands)", yscale="log")
        panels[0].set_ylabel(_RISK)
        canvas.legend(list(lines.values()), list(lines), loc="outside lower center", ncols=2)

    caption = "Convergence, with 95% intervals, for the kind of blunder that carries most of each risk."
    return Figure("convergence", caption, draw, height=2.7) if curves else None


def replay(encounter: BlunderNet, case: CaseRisk) -> Replay | None:
    """The sampled violation with the least unusual draws, traced under SimPy. None if there was none."""
    kind, study = case.main_kind, case.study
    if kind.weighted is None or kind.weighted.likeliest is None:
        return None
    run, draws = kind.weighted.likeliest
    traced = partial(
        dcpn.simulate,
        encounter.net,
        step=min(study.sampling.step, 0.5),
        seed=kind.job.seed,
        run=run,
        draws=dict(zip(kind.job.steered.draws, draws.tolist(), strict=True)),
        parameters=kind.parameters,
    )
    whole = traced(until=horizon(study))
    end = next(
        (firing.time for firing in whole.firings if firing.transition.name == "observer.part"), whole.until
    )
    trace = traced(until=end + 1e-6)
    bodies = {"Blunderer": encounter.blunderer, "Evader": encounter.evader}
    # The net's approaches run north. Drawn from left to right they fit the page.
    tracks = [Track(label, trace, itemgetter(1, 0, 2)(plane.position)) for label, plane in bodies.items()]
    along = np.concatenate([values for _, values in trace.series("north")])
    first, last = float(along.min()) - 200, float(along.max()) + 200
    spacing, margin = kind.parameters["spacing"], kind.parameters["margin"]
    lines = [
        (f"{label}'s centreline", [(first, y), (last, y)])
        for label, y in zip(bodies, (0, spacing), strict=True)
    ]
    if study.zone_start < last:
        start = max(first, study.zone_start)
        corners = [(last, margin), (start, margin), (start, spacing - margin), (last, spacing - margin)]
        lines.append(("No-transgression zone", corners))
    caption = (
        f"The likeliest violation that was sampled in the baseline (blunder: {kind.name}). East is along the "
        "runways here, and north is towards the evader."
    )
    return Replay("violation", caption, tracks, lines)
