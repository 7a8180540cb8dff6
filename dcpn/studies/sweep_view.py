"""A sweep's results in words, tables and plots."""

from __future__ import annotations

import functools
import math
import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from dcpn.formatting import scientific
from dcpn.studies.assessment import Assessment, Cell, Column, Figure, Headline, Item, Section, Table
from dcpn.studies.reproducing import Computed, Rule, Sampled, StoredRow, Tables
from dcpn.studies.solving import Crossing

if TYPE_CHECKING:
    import matplotlib.figure


_MARKERS = "osD^<>ph"


@dataclass(frozen=True)
class Axis:
    key: str
    unit: str
    numeric: bool = True
    log: bool = False


@dataclass(frozen=True)
class Point:
    """The study at one value of the input, which is `number` in the unit of the axis."""

    text: str
    number: float | None
    outcome: Assessment

    @property
    def headlines(self) -> dict[str, Headline]:
        return {headline.name: headline for headline in self.outcome.headlines}


@dataclass(frozen=True)
class CriterionCrossings:
    result: str
    criterion: str
    limit: float
    crossings: Sequence[Crossing]
    met_at_start: bool


def sweep_assessment(
    title: str,
    axis: Axis,
    names: Sequence[str],
    points: Sequence[Point],
    solutions: Sequence[CriterionCrossings],
) -> Assessment:
    points = _with_steady_labels(points)
    first = points[0].headlines
    figures: dict[str, Figure] = {}
    items: list[Item] = []
    alike: dict[tuple[object, ...], list[str]] = {}
    for name in names:
        alike.setdefault((first[name].unit, *first[name].criteria.items()), []).append(name)
    for number, shown in enumerate(alike.values(), 1):
        subject = first[shown[0]].label if len(shown) == 1 else "The results"
        found = [point.headlines[name] for point in points for name in shown if name in point.headlines]
        caption = f"{subject} against {axis.key}."
        caption += " Bars are one standard error." * any(each.stderr for each in found)
        caption += " Open triangles are upper bounds." * any(each.upper_bound for each in found)
        caption += " Vertical lines mark the solutions." * any(
            s.crossings for s in solutions if s.result in shown
        )
        draw = functools.partial(_draw, axis=axis, names=shown, points=points, solutions=solutions)
        figure = Figure("sweep" if number == 1 else f"sweep-{number}", caption, draw, 2.4 + 0.16 * len(shown))
        figures |= dict.fromkeys(shown, figure)
        items.append(figure)
    table = _sweep_table(axis, names, points)
    items.append(table)
    if solutions:
        items.append(_solutions_table(axis, solutions))
    told = [solution for solution in solutions if solution.crossings] or solutions[:1]
    moving = [n for n in names if len({p.headlines[n].value for p in points if n in p.headlines}) > 1]
    subjects = [solution.result for solution in told if solution.crossings] + moving + list(names)
    verdict = [_trend(axis, subjects[0], points)]
    verdict += [sentence for solution in told for sentence in _solved(axis, solution, first)]

    warned: dict[str, list[str]] = {}
    for point in points:
        for warning in point.outcome.warnings:
            warned.setdefault(warning, []).append(point.text)
    limits = [limit for limit in points[0].outcome.limits if all(limit in p.outcome.limits for p in points)]
    bases = [base for base in points[0].outcome.rests_on if all(base in p.outcome.rests_on for p in points)]
    limits.append("The limits of the study itself apply at every value. `dcpn assess` reports them in full.")
    if any(first[name].sampled and first[name].stderr for name in names):
        limits.append(
            "All points share one seed, so a difference is often better known than the errors suggest."
        )
    if solutions:
        limits.append(
            "A criterion that is crossed and crossed back between two values of the sweep is missed."
        )
        limits.append(
            "The error of a solution follows from that of the result, and leaves out the model's own."
        )
    return Assessment(
        title=f"{title}: sweep of {axis.key}",
        question=f"How does the risk depend on {axis.key}?",
        verdict=verdict,
        main_table=table if len(names) == 1 else _sweep_table(axis, subjects[:1], points),
        main_figure=figures[subjects[0]],
        rests_on=[
            f"The study was run at {len(points)} values of {axis.key}, each with the same seed and with "
            "every other input as listed.",
            *bases,
        ],
        sections=[Section(f"Sweep of {axis.key}", items)],
        limits=limits,
        warnings=[
            warning if len(where) == len(points) else f"At {', '.join(where)}: {warning}"
            for warning, where in warned.items()
        ],
        comparison=_comparison(points),
        corrections=[
            replace(correction, changes=("sweep", "solutions", "summary"))
            for correction in {c.text: c for point in points for c in point.outcome.corrections}.values()
        ],
    )


def _comparison(points: Sequence[Point]) -> dict[str, Rule]:
    found = [headline for point in points for headline in point.outcome.headlines]
    if not any(each.sampled and (each.stderr or each.upper_bound) for each in found):
        rule = points[0].outcome.comparison.get("headlines")
        relative = rule.relative if isinstance(rule, Computed) else Computed.relative
        # A solution is searched to 7 digits, and its error comes from a difference over a short step.
        solved = Computed(
            max(100 * relative, 1e-4), {"tolerance": math.inf}, ("result", "criterion"), ["met"]
        )
        return {
            "sweep": Computed(relative, keys=("result", "setting"), verdicts=["meets"]),
            "solutions": solved,
        }

    def of_solution(row: StoredRow, _: Tables) -> float:
        # Where noise hid the slope, the crossing may lie anywhere in the range.
        numbers = [point.number or 0.0 for point in points]
        return max(numbers) - min(numbers) if row["stderr"] is None else row["stderr"] + row["tolerance"]

    fixed = ("input", "input_unit", "unit")
    return {
        "sweep": Sampled(("result", "setting"), {"value": "stderr"}, fixed=fixed),
        "solutions": Sampled(
            ("result", "criterion", "met"), {"input": of_solution}, fixed=("limit",), some_rows=True
        ),
    }


def _with_steady_labels(points: Sequence[Point]) -> list[Point]:
    """Call a result by its name where its label changes along the sweep, as "Risk in 2026" may."""
    labels = {(found.name, found.label) for point in points for found in point.outcome.headlines}
    counts = Counter(name for name, _ in labels)

    def steady(outcome: Assessment) -> Assessment:
        found = [replace(h, label=h.name) if counts[h.name] > 1 else h for h in outcome.headlines]
        return replace(outcome, headlines=found)

    return [replace(point, outcome=steady(point.outcome)) for point in points]


def _amount(headline: Headline) -> str:
    bound = "at most " if headline.upper_bound else ""
    error = f" ± {scientific(headline.stderr)}" if headline.stderr and not bound else ""
    return f"{bound}{scientific(headline.value, 3)}{error}"


def _trend(axis: Axis, name: str, points: Sequence[Point]) -> str:
    having = [point for point in points if name in point.headlines]
    start, end = having[0].headlines[name], having[-1].headlines[name]
    unit = f" ({start.unit})" if start.unit else ""
    sentence = (
        f"{start.label}{unit}: {_amount(start)} with {axis.key} = {having[0].text}, "
        f"and {_amount(end)} with {having[-1].text}."
    )
    if start.upper_bound or end.upper_bound or not min(start.value, end.value) > 0:
        return sentence
    if start.value == end.value:
        return f"{sentence} They are the same."
    ratio = f"{end.value / start.value:.3g}"
    sentence += " That is about as much" if ratio == "1" else f" That is {ratio} times as much"
    if start.sampled and (error := math.hypot(start.stderr, end.stderr)):
        side = "more than" if abs(end.value - start.value) > 2 * error else "within"
        sentence += f", and the difference is {side} twice their combined standard error"
    return sentence + "."


def _rounded(value: float, error: float) -> float:
    return round(value, 1 - math.floor(math.log10(error)))


def _solved(axis: Axis, solution: CriterionCrossings, first: dict[str, Headline]) -> Iterator[str]:
    headline = first[solution.result]
    limit = f"limit {solution.criterion}"
    if solution.criterion in headline.criteria:
        limit = f"criterion {solution.criterion} ({scientific(solution.limit, 3)})"
    if not solution.crossings:
        state = "is met at every" if solution.met_at_start else "is not shown to be met at any"
        yield f"{headline.label}: the {limit} {state} value swept. Widen the range to solve for it."
    for crossing in solution.crossings:
        if crossing.coarse:
            other = crossing.value + (-1 if crossing.met_above else 1) * crossing.tolerance
            yield (
                f"{headline.label}: the {limit} is met at {axis.key} = {crossing.value:.5g} and not at "
                f"{f'{other:.5g} {axis.unit}'.strip()}. To locate it, add --result {solution.result}."
            )
            continue
        error = max(crossing.stderr or 0.0, crossing.tolerance)
        rough = error > 1e-4 * abs(crossing.value)
        value = f"{_rounded(crossing.value, error):.5g} ± {error:.2g}" if rough else f"{crossing.value:.5g}"
        value = f"{value} {axis.unit}".strip()
        side = "above" if crossing.met_above else "below"
        sentence = (
            f"{headline.label}: the {limit} is just met at {axis.key} = {value}, and holds {side} that."
        )
        if crossing.from_bound:
            sentence += " This rests on an upper bound, so it may hold further: more runs would tell."
        elif crossing.stderr is None:
            sentence += " The result changes too little beside its noise to locate this well: add runs."
        yield sentence


def _meets(found: Headline) -> str | None:
    met = [criterion for criterion, limit in found.criteria.items() if found.value <= limit]
    if not found.criteria:
        return None
    if found.upper_bound and not met:
        return "not shown"
    near = [name for name, limit in found.criteria.items() if abs(found.value - limit) < 1.96 * found.stderr]
    if near and found.sampled and not found.upper_bound:
        if len(found.criteria) == 1:
            return "undecided"
        return ", ".join([*(name for name in met if name not in near), *(f"perhaps {name}" for name in near)])
    return ("yes" if met else "no") if len(found.criteria) == 1 else ", ".join(met) or "none"


def _sweep_table(axis: Axis, names: Sequence[str], points: Sequence[Point]) -> Table:
    rows: list[dict[str, Cell]] = []
    for name in names:
        start = points[0].headlines[name]
        for point in points:
            found = point.headlines.get(name)
            if found is None:
                continue
            comparable = start.value > 0 and not (start.upper_bound or found.upper_bound)
            rows.append(
                {
                    "result": name,
                    "setting": point.text,
                    "input": point.number,
                    "input_unit": axis.unit,
                    "value": found.value,
                    "stderr": found.stderr,
                    "unit": found.unit,
                    "upper_bound": found.upper_bound,
                    "ratio": found.value / start.value if comparable else None,
                    "meets": _meets(found),
                }
            )
    units = {str(row["unit"]) for row in rows}
    unit = units.pop() if len(units) == 1 else ""
    swept = Column("input", axis.key, axis.unit, ".6g") if axis.numeric else Column("setting", axis.key)
    optional = [
        Column("stderr", "Std. error", format=".1e"),
        Column("upper_bound", "Upper bound"),
        Column("ratio", "Ratio to first"),
        Column("meets", "Meets"),
    ]
    columns = [Column("result", "Result"), swept, Column("value", "Value", unit, ".2e")]
    columns += [column for column in optional if any(row[column.key] for row in rows)]
    legend: dict[str, list[str]] = {}
    for name in names:
        found = points[0].headlines[name]
        parts = [found.unit, *(f"{criterion} is {limit:.3g}" for criterion, limit in found.criteria.items())]
        legend.setdefault("; ".join(filter(None, parts)), []).append(name)
    note = " ".join(f"{', '.join(alike)}: {text}." for text, alike in legend.items() if text)
    return Table("sweep", f"Results against {axis.key}", columns, rows, note)


def _solutions_table(axis: Axis, solutions: Sequence[CriterionCrossings]) -> Table:
    rows: list[dict[str, Cell]] = []
    for solution in solutions:
        common: dict[str, Cell] = {"result": solution.result, "criterion": solution.criterion}
        common |= {"limit": solution.limit, "input": None, "input_unit": axis.unit, "stderr": None}
        common |= {"tolerance": None, "from_bound": False}
        if not solution.crossings:
            rows.append(common | {"met": "everywhere" if solution.met_at_start else "nowhere"})
        for crossing in solution.crossings:
            found = {"input": crossing.value, "stderr": crossing.stderr, "tolerance": crossing.tolerance}
            side = "above" if crossing.met_above else "below"
            rows.append({**common, **found, "from_bound": crossing.from_bound, "met": side})
    columns = [
        Column("result", "Result"),
        Column("criterion", "Criterion"),
        Column("input", axis.key, axis.unit, ".5g"),
        Column("stderr", "Std. error", axis.unit, ".2g"),
        Column("met", "Met"),
    ]
    if any(crossing.coarse for solution in solutions for crossing in solution.crossings):
        columns.insert(-1, Column("tolerance", "Within", axis.unit, ".2g"))
    return Table("solutions", "Where the criteria are just met", columns, rows)


def _draw(
    figure: matplotlib.figure.Figure,
    *,
    axis: Axis,
    names: Sequence[str],
    points: Sequence[Point],
    solutions: Sequence[CriterionCrossings],
) -> None:
    plot = figure.subplots()
    places = [index if point.number is None else point.number for index, point in enumerate(points)]
    ordered = sorted(zip(places, points, strict=True), key=lambda pair: pair[0])
    heights: list[float] = []
    limits: dict[tuple[float, ...], tuple[list[float], dict[str, None]]] = {}
    for index, name in enumerate(names):
        series = [(x, point.headlines[name]) for x, point in ordered if name in point.headlines]
        colour = f"C{index % 7}"
        plot.errorbar(
            [x for x, _ in series],
            [math.nan if found.upper_bound else found.value for _, found in series],
            [0 if found.upper_bound else found.stderr for _, found in series],
            color=colour,
            marker=_MARKERS[index % len(_MARKERS)],
            markersize=4,
            label=series[0][1].label,
        )
        bounds = [(x, found.value) for x, found in series if found.upper_bound]
        if bounds:
            plot.plot(*zip(*bounds, strict=True), "v", color=colour, fillstyle="none")
        heights += [found.value for _, found in series]
        for criterion in series[0][1].criteria:
            levels = tuple(found.criteria.get(criterion, math.nan) for _, found in series)
            limits.setdefault(levels, ([x for x, _ in series], {}))[1][criterion] = None
    for solution in solutions:
        if solution.result in names:
            if solution.criterion not in points[0].headlines[solution.result].criteria:
                limits[solution.limit, solution.limit] = (
                    [min(places), max(places)],
                    {solution.criterion: None},
                )
            for crossing in solution.crossings:
                plot.axvline(crossing.value, color="0.55", linewidth=0.7, linestyle="-", zorder=0)
    for index, (levels, (xs, criteria)) in enumerate(limits.items()):
        dashes = (0, (1 + 3 * index, 1.5))
        plot.plot(
            xs, levels, color="0.25", linewidth=1, linestyle=dashes, label="Limit: " + ", ".join(criteria)
        )
        heights += levels
    positive = [height for height in heights if height > 0]
    if positive and min(heights) >= 0 and max(positive) > 20 * min(positive):
        plot.set_yscale("log", nonpositive="clip")
    if axis.log:
        plot.set_xscale("log")
    if not axis.numeric:
        plot.set_xticks(places, [point.text for point in points])
    first = points[0].headlines[names[0]]
    plot.set_xlabel(f"{axis.key} ({axis.unit or 'no unit'})" if axis.numeric else axis.key)
    label = first.label if len(names) == 1 else "Result"
    plot.set_ylabel(textwrap.fill(f"{label} ({first.unit or 'no unit'})", 36))
    labels = plot.get_legend_handles_labels()[1]
    figure.legend(loc="outside lower center", ncols=1 if max(map(len, labels)) > 52 else 2)
