"""The conditional risks, and the scenarios against the criteria."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from dcpn.studies import Column, Figure, Headline, Section, Table
from dcpn.studies.assessment import Item
from decomposition import Estimated

from ..inputs.study import PublishedCell, Study
from ..model.scenarios import Cell, frequencies
from ..results.scenario_risks import Outcome, icao_criterion, jar_criterion
from .style import (
    MARKERS,
    Row,
    Style,
    cell_columns,
    cell_row,
    error_bar,
    in_words,
    legend_below,
    risk_column,
)

if TYPE_CHECKING:
    import matplotlib.figure

PER_APPROACH = "Collisions per approach"


def _compared(study: Study) -> dict[Cell, PublishedCell]:
    """Return the published cells, unless they are the inputs themselves."""
    cells = study.published.cells if study.published and study.method != "published" else []
    return {Cell(cell.a, cell.b, cell.initiation): cell for cell in cells}


def conditional_section(study: Study, risks: Mapping[Cell, Estimated]) -> Section:
    published = _compared(study)
    rows: list[Row] = []
    for cell, risk in risks.items():
        other = published.get(cell)
        rows.append(
            {
                **cell_row(cell),
                "value": risk.value,
                "stderr": risk.stderr,
                "relative_error": None if risk.upper_bound else risk.relative_error,
                "upper_bound": risk.upper_bound,
                "bound": "upper" if risk.upper_bound else "",
                "published": other and other.value,
                "published_upper_bound": other and other.upper_bound,
                "ratio": other and risk.value / other.value,
            }
        )
    columns = cell_columns(study)
    columns.append(risk_column("value", "Risk μ"))
    columns += [Column("bound", "Bound")] * any(risk.upper_bound for risk in risks.values())
    note = "μ is the probability of a collision when both aircraft miss their approaches and fly these paths."
    if study.method == "published":
        note += " The values are published ones, whose sampling errors are not known."
    else:
        columns.append(Column("relative_error", "Std. error", format=".1%"))
    if published:
        columns += [risk_column("published", "Published", 1), Column("ratio", "Ratio", format=".2f")]
    if bounded := dict.fromkeys(f"{cell.a}/{cell.b}" for cell in published.values() if cell.upper_bound):
        note += f" The published values for {', '.join(bounded)} are upper bounds."
    caption = (
        "Conditional collision risks. Bars are 95% intervals of the sampling error; triangles are upper "
        "bounds."
    )
    draw = functools.partial(_draw_cells, study=study, risks=risks)
    items: list[Item] = [
        Table("conditional_risk", "Conditional collision risk", columns, rows, note),
        Figure("conditional-risks", caption, draw, height=1.2 + 0.21 * len(risks)),
    ]
    return Section("Risk given a double missed approach", items)


def _draw_cells(figure: matplotlib.figure.Figure, study: Study, risks: Mapping[Cell, Estimated]) -> None:
    plot, published = figure.subplots(), _compared(study)
    own = "Published, used as input" if study.method == "published" else "This study"
    for row, (cell, risk) in enumerate(risks.items()):
        if other := published.get(cell):
            marker, label = ("<", "Published bound") if other.upper_bound else ("s", "Published")
            plot.plot(other.value, row, marker, color="C1", fillstyle="none", markersize=7, label=label)
        if risk.upper_bound:
            plot.plot(risk.value, row, "<", color="C0", label="Upper bound")
        else:
            plot.errorbar(
                risk.value, row, xerr=error_bar(risk), fmt="o", color="C0", ms=3.5, capsize=2, label=own
            )
    plot.set_yticks(range(len(risks)), [str(cell) for cell in risks])
    plot.set(xscale="log", xlabel="Collisions per double missed approach", ylim=(len(risks) - 0.5, -0.5))
    plot.set_ylabel(f"Path on {study.a.name}/{study.b.name}, initiation")
    plot.grid(color="0.9", linewidth=0.6)
    legend_below(figure, 4)


def scenario_section(study: Study, outcomes: Sequence[Outcome]) -> Section:
    causes = Figure(
        "risk-by-cause",
        "Expected risk of each scenario by cause, against the JAR limit for one cause.",
        functools.partial(_draw_causes, study=study, outcomes=outcomes),
    )
    bands = Figure(
        "risk",
        "Model risk, expected risk and 95% band of each scenario. The ICAO limit applies to the expected "
        "risk. The JAR limit applies to each cause, and is drawn for scale.",
        functools.partial(_draw_bands, study=study, outcomes=outcomes),
        height=3.9,
    )
    items: list[Item] = [_definitions(study), _frequencies(study), _by_cause(study, outcomes)]
    items += [_cause_matrix(study, outcomes), causes]
    items += [_scenarios(study, outcomes), bands, _criteria(study, outcomes), *_comparison(study, outcomes)]
    return Section("Risk of each scenario", items)


def _definitions(study: Study) -> Table:
    rows: list[Row] = []
    for scenario in study.scenarios:
        told = [(study.a.name, scenario.instruction_a), (study.b.name, scenario.instruction_b)]
        rows.append(
            {
                "scenario": scenario.name,
                "description": scenario.description,
                "published": f"{scenario.a}/{scenario.b}",
                "instruction": ", ".join(f"{path} on {runway}" for runway, path in told if path) or "none",
                "without": ", ".join(scenario.without) or "none",
            }
        )
    columns = [
        Column("scenario", "Scenario"),
        Column("description", "Description"),
        Column("published", f"Paths on {study.a.name}/{study.b.name}"),
        Column("instruction", "Instruction"),
        Column("without", "Causes ruled out"),
    ]
    return Table("scenario_definitions", "The scenarios", columns, rows, printed=False)


def _frequencies(study: Study) -> Table:
    found = frequencies(study)
    rows: list[Row] = [
        {
            "cause": name,
            "frequency": found[name],
            "initiation": c.initiation,
            "failure": c.instruction_failure,
        }
        for name, c in study.causes.items()
    ]
    columns = [
        Column("cause", "Cause"),
        risk_column("frequency", "Frequency ρ per approach"),
        Column("initiation", "Initiation"),
        Column("failure", "Instruction fails, α"),
    ]
    return Table("frequencies", "Frequency of a double missed approach", columns, rows, printed=False)


def _by_cause(study: Study, outcomes: Sequence[Outcome]) -> Table:
    rows: list[Row] = []
    for outcome in outcomes:
        expected, verdicts = outcome.expected_by_cause, outcome.jar_by_cause
        rows += [
            {
                "scenario": outcome.name,
                "cause": cause,
                "model_risk": risk.value,
                "stderr": risk.stderr,
                "expected_risk": expected[cause].value,
                "lower": outcome.band_by_cause[cause][0],
                "upper": outcome.band_by_cause[cause][1],
                "upper_bound": risk.upper_bound,
                "jar": verdicts[cause],
            }
            for cause, risk in outcome.by_cause.items()
        ]
    columns = [
        Column("scenario", "Scenario"),
        Column("cause", "Cause"),
        risk_column("model_risk", "Model risk"),
    ]
    columns += [risk_column("stderr", "Std. error", 1)] * (study.method != "published")
    columns += [risk_column("expected_risk", "Expected risk"), risk_column("lower", "Lower", 1)]
    columns += [risk_column("upper", "Upper", 1), Column("jar", "JAR")]
    return Table("risk_by_cause", "Risk per approach, by scenario and cause", columns, rows, printed=False)


def _cause_matrix(study: Study, outcomes: Sequence[Outcome]) -> Table:
    """Table 11, with a row for each scenario."""
    rows: list[Row] = []
    for outcome in outcomes:
        expected = {cause: risk.value for cause, risk in outcome.expected_by_cause.items()}
        rows.append(
            {"scenario": outcome.name} | {f"cause_{name}": expected.get(name) for name in study.causes}
        )
    columns = [
        Column("scenario", "Scenario"),
        *(risk_column(f"cause_{name}", name, 1) for name in study.causes),
    ]
    return Table("expected_by_cause", "Expected risk per approach, by cause", columns, rows)


def _scenarios(study: Study, outcomes: Sequence[Outcome]) -> Table:
    rows: list[Row] = []
    for outcome in outcomes:
        found = outcome.uncertainty
        rows.append(
            {
                "scenario": outcome.name,
                "model_risk": found.model_risk.value,
                "stderr": found.model_risk.stderr,
                "expected_risk": found.expected.value,
                "expected_stderr": found.expected.stderr,
                "lower": 0.0 if found.model_risk.upper_bound else found.lower.value,
                "upper": found.upper.value,
                "equivalent_minutes": outcome.minutes.value,
                "upper_bound": found.model_risk.upper_bound,
                "bias": found.bias.value,
                "spread": found.spread.value,
                "expected_per_hour": found.expected.value * study.a.flow * 3600,
            }
        )
    columns = [Column("scenario", "Scenario"), risk_column("model_risk", "Model risk")]
    columns += [risk_column("stderr", "Std. error", 1)] * (study.method != "published")
    columns += [risk_column("expected_risk", "Expected"), risk_column("lower", "Lower", 1)]
    columns += [risk_column("upper", "Upper", 1), Column("equivalent_minutes", "En route", "min", ".1f")]
    note = (
        f"Risk per approach to {study.a.name}. The expected risk and the 95% band from lower to upper allow "
        "for the register of assumptions. The last column is the time en route that carries as much risk."
    )
    if bounded := [outcome.name for outcome in outcomes if outcome.uncertainty.model_risk.upper_bound]:
        note += f" Only upper bounds are known for: {', '.join(bounded)}."
    return Table("scenarios", "Risk of each scenario", columns, rows, note)


def _criteria(study: Study, outcomes: Sequence[Outcome]) -> Table:
    rows: list[Row] = [
        {
            "scenario": outcome.name,
            "description": outcome.scenario.description,
            "icao": outcome.icao,
            "jar": outcome.jar,
            "causes_over": ", ".join(
                c for c, verdict in outcome.jar_by_cause.items() if verdict == "not met"
            ),
            "within_band": ", ".join(key.upper() for key in ("icao", "jar") if outcome.band_holds_limit(key)),
        }
        for outcome in outcomes
    ]
    columns = [
        Column("scenario", "Scenario"),
        Column("description", "Description"),
        Column("icao", "ICAO"),
        Column("jar", "JAR"),
        Column("causes_over", "Causes over JAR"),
        Column("within_band", "Limits in the band"),
    ]
    note = (
        f"ICAO: an expected risk of at most {in_words(icao_criterion(study).limit)}, which is that of the "
        f"{study.criteria.time_saved / 60:g} min of flight that the operation saves. JAR: at most "
        f"{in_words(jar_criterion(study).limit)} from each cause. A verdict is undecided while the limit "
        "lies within the sampling error. Where a limit lies in the 95% band, the true risk may be on either "
        "side of it, whether the verdict is met or not met."
    )
    return Table("criteria", "Verdicts", columns, rows, note)


def _comparison(study: Study, outcomes: Sequence[Outcome]) -> list[Table]:
    published = {scenario.name: scenario for scenario in study.published.scenarios} if study.published else {}
    limit = icao_criterion(study)
    rows: list[Row] = [
        {
            "scenario": outcome.name,
            "model_risk": outcome.uncertainty.model_risk.value,
            "published_model_risk": other.model_risk,
            "expected_risk": outcome.uncertainty.expected.value,
            "published_expected_risk": other.expected_risk,
            "icao": outcome.icao,
            "published_icao": limit.judge(other.expected_risk),
        }
        for outcome in outcomes
        if (other := published.get(outcome.name))
    ]
    columns = [
        Column("scenario", "Scenario"),
        risk_column("model_risk", "Model risk", 1),
        risk_column("published_model_risk", "Published model", 1),
        risk_column("expected_risk", "Expected", 1),
        risk_column("published_expected_risk", "Published expected", 1),
        Column("icao", "ICAO"),
        Column("published_icao", "Published ICAO"),
    ]
    title = f"Beside the results of {study.published.source}" if study.published else ""
    return [Table("comparison", title, columns, rows)] if rows else []


def _limits(plot: Any, study: Study, icao: bool) -> None:
    plot.axhline(
        jar_criterion(study).limit, color="0.25", linestyle=":", linewidth=1, label="JAR limit per cause"
    )
    if icao:
        label = f"ICAO limit ({study.criteria.time_saved / 60:g} min en route)"
        plot.axhline(icao_criterion(study).limit, color="0.25", linestyle="--", linewidth=1, label=label)


def _scenario_axis(plot: Any, study: Study) -> None:
    names = [scenario.name for scenario in study.scenarios]
    crowded = sum(map(len, names)) + 2 * len(names) > 70
    plot.set_xticks(range(len(names)), names, **({"rotation": 30, "ha": "right"} if crowded else {}))
    plot.set(yscale="log", xlabel="Scenario", ylabel=f"{PER_APPROACH} to {study.a.name}")
    plot.set_xlim(-0.5, len(names) - 0.5)
    plot.grid(False, axis="x")
    for edge in range(1, len(names)):
        plot.axvline(edge - 0.5, color="0.88", linewidth=0.6, linestyle="-", zorder=0)


def _draw_causes(figure: matplotlib.figure.Figure, study: Study, outcomes: Sequence[Outcome]) -> None:
    plot, expected = figure.subplots(), [outcome.expected_by_cause for outcome in outcomes]
    for index, cause in enumerate(study.causes):
        shift = 0.7 * ((index + 0.5) / len(study.causes) - 0.5)
        points = [
            (place + shift, risks[cause].value) for place, risks in enumerate(expected) if cause in risks
        ]
        if points:
            style: Style = {
                "color": f"C{index % 7}",
                "marker": MARKERS[index % len(MARKERS)],
                "linestyle": "none",
            }
            plot.plot(*zip(*points, strict=True), markersize=5, label=cause, **style)
    _limits(plot, study, icao=False)
    _scenario_axis(plot, study)
    legend_below(figure, 4)


def _draw_bands(figure: matplotlib.figure.Figure, study: Study, outcomes: Sequence[Outcome]) -> None:
    plot = figure.subplots()
    published = {scenario.name: scenario for scenario in study.published.scenarios} if study.published else {}
    for place, outcome in enumerate(outcomes):
        found = outcome.uncertainty
        if found.model_risk.upper_bound:
            plot.plot(place, found.expected.value, "v", color="C0", label="Upper bound on the expected risk")
            continue
        band = [found.lower.value, found.upper.value]
        plot.plot([place] * 2, band, "-_", color="C0", markersize=10, label="95% band")
        plot.plot(place, found.expected.value, "D", color="C0", label="Expected risk")
        plot.plot(place - 0.18, found.model_risk.value, "o", color="C6", fillstyle="none", label="Model risk")
        if other := published.get(outcome.name):
            style: Style = {"color": "C1", "fillstyle": "none", "label": "Published expected risk"}
            plot.plot(place + 0.18, other.expected_risk, "s", **style)
    _limits(plot, study, icao=True)
    _scenario_axis(plot, study)
    legend_below(figure, 3)


def headlines(study: Study, outcomes: Sequence[Outcome]) -> list[Headline]:
    """Return what a sweep follows: each scenario's expected risk, and that of its greatest cause."""

    def headline(name: str, label: str, risk: Estimated, unit: str, criterion: Any) -> Headline:
        limits = {criterion.name: criterion.limit}
        return Headline(name, label, risk.value, risk.stderr, unit, limits, risk.upper_bound)

    totals, causes = [], []
    for outcome in outcomes:
        name, expected = outcome.name, outcome.uncertainty.expected
        label = f"Expected risk of scenario {name}"
        totals.append(headline(f"scenario_{name}", label, expected, "per approach", icao_criterion(study)))
        greatest = max(outcome.expected_by_cause.values(), key=float)
        label, unit = f"Greatest cause in scenario {name}", "per approach and cause"
        causes.append(headline(f"greatest_cause_{name}", label, greatest, unit, jar_criterion(study)))
    return totals + causes
