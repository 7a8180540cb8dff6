"""The register of assumptions, the elasticities, and what widens the band."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from dcpn.studies import Column, Figure, Section, Table
from dcpn.studies.assessment import Item
from decomposition import ModelAssumption, Uncertainty

from ..inputs.study import Study
from ..results.conditional import LEADING_SHARE
from ..results.scenario_risks import Outcome
from ..results.second_opinions import DirectSampling
from ..results.sensitivity import Sensitivity
from .style import Row, Style, cell_columns, cell_row, legend_below, risk_column

if TYPE_CHECKING:
    import matplotlib.figure

_SHOWN_SCENARIOS = 8  # as many columns as a page holds
_RANKED = 12


def uncertainty_section(
    study: Study, outcomes: Sequence[Outcome], sensitivity: Sensitivity, sampled: Mapping[str, DirectSampling]
) -> Section:
    items: list[Item] = [
        "A model differs from reality by its assumptions. Following Everdij and Blom, each assumption "
        "shifts the risk, widens its band, or both. With the bias B and the spread C that they add up to, "
        "the expected risk is B·exp(C/8) times the model risk, and the 95% band reaches a factor exp(√C) "
        "each way from B times the model risk."
    ]
    if sensitivity.factors:
        items.append(
            "Each alternative form of the model is either true or not. The band holds 95% of the risk over "
            "all those cases, so it can be wider than that, and lopsided."
        )
    if any(outcome.uncertainty.ranking for outcome in outcomes):
        by_risk = sorted(outcomes, key=lambda outcome: outcome.uncertainty.expected.value)
        shown = list({outcome.name: outcome for outcome in (by_risk[-1], by_risk[0])}.values())
        caption = "What widens the band, in the scenarios with the most and the least risk."
        items += [
            Figure("ranking", caption, functools.partial(_draw_ranking, outcomes=shown), 3.9),
            _ranking(outcomes),
        ]
    tables = [
        _classed(study, outcomes),
        _computed(study, outcomes),
        _two_registers(outcomes),
        _elasticities(study, sensitivity),
        _alternatives(study, sensitivity),
        _direct_sampling(sampled),
    ]
    return Section("Bias and uncertainty", items + [table for table in tables if table.rows])


def _band_factor(found: Uncertainty) -> float | None:
    """Return how far the band reaches each way from its middle."""
    return math.sqrt(found.upper.value / found.lower.value) if found.lower.value else None


def _ranking(outcomes: Sequence[Outcome]) -> Table:
    rows: list[Row] = []
    for outcome in outcomes:
        computed = {entry.name for entry in outcome.computed}
        rows += [
            {"scenario": outcome.name, "assumption": row.name, "computed": row.name in computed}
            | {key: getattr(row, key) for key in ("share", "factor", "bias", "effect", "direction")}
            for row in outcome.widening
            if row.share >= 0.01
        ]
    columns = [
        Column("scenario", "Scenario"),
        Column("assumption", "Assumption"),
        Column("factor", "Band alone", format=".2f"),
        Column("share", "Share of the spread", format=".0%"),
    ]
    return Table("ranking", "Assumptions that give at least 1% of the spread", columns, rows, printed=False)


def _draw_ranking(figure: matplotlib.figure.Figure, outcomes: Sequence[Outcome]) -> None:
    plots = figure.subplots(1, len(outcomes), sharex=True, squeeze=False)[0]
    for plot, outcome in zip(plots, outcomes, strict=True):
        ranked = outcome.widening[:_RANKED]
        computed = {entry.name for entry in outcome.computed}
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
        plot.set_xlabel(f"Share of the spread, scenario {outcome.name} (%)")
        plot.grid(False, axis="y")
    if any(plot.patches for plot in plots):
        legend_below(figure, 2)


def _classed(study: Study, outcomes: Sequence[Outcome]) -> Table:
    rows: list[Row] = []
    for entry in study.assumptions:
        scenarios: dict[str, list[str]] = {}
        for outcome in outcomes:
            scenarios.setdefault(outcome.scenario.effect_of(entry), []).append(outcome.name)
        rows += [
            {"assumption": entry.name, "description": entry.description, "count": entry.count}
            | {"effect": effect, "direction": entry.direction}
            | {"scenarios": "all" if len(names) == len(outcomes) else ", ".join(names)}
            for effect, names in scenarios.items()
            if effect != "none"
        ]
    keys = ("assumption", "description", "count", "effect", "direction", "scenarios")
    note = "A pessimistic assumption makes the model's risk too high, and an optimistic one too low."
    columns = [Column(key, key.capitalize()) for key in keys]
    return Table("register", "Register: assumptions classed by judgement", columns, rows, note, printed=False)


def _computed(study: Study, outcomes: Sequence[Outcome]) -> Table:
    """Each computed entry, in the scenario in which it does most."""
    greatest: dict[str, tuple[float, dict[str, Any]]] = {}
    for outcome in outcomes:
        effects = {row.name: row for row in (*outcome.uncertainty.ranking, *outcome.widening)}
        for entry in outcome.computed:
            row = effects[entry.name]
            size = max(row.factor, row.bias, 1 / row.bias)
            if isinstance(entry, ModelAssumption):
                given = f"true with probability {entry.probability:g}"
            else:
                given = f"within a factor {entry.factor:.3g}"
            found = {"assumption": entry.name, "given": given, "scenario": outcome.name}
            found |= {key: getattr(row, key) for key in ("factor", "bias", "effect", "direction")}
            if size > greatest.get(entry.name, (0.0,))[0]:
                greatest[entry.name] = (size, found)
    columns = [
        Column("assumption", "Assumption"),
        Column("given", "Taken to be"),
        Column("scenario", "Scenario"),
        Column("factor", "Band alone", format=".2f"),
        Column("bias", "Bias", format=".3f"),
        Column("effect", "Class"),
    ]
    rows: list[Row] = [row for _, row in sorted(greatest.values(), key=lambda pair: -pair[0])]
    note = "Each is shown for the scenario in which it does most. Its class follows from its computed effect."
    return Table("own_register", "Register: this study's own assumptions", columns, rows, note, printed=False)


def _two_registers(outcomes: Sequence[Outcome]) -> Table:
    rows: list[Row] = [
        {
            "scenario": outcome.name,
            "classed_expected": outcome.classed_only.expected.value,
            "classed_band": _band_factor(outcome.classed_only),
            "expected_risk": outcome.uncertainty.expected.value,
            "band": _band_factor(outcome.uncertainty),
        }
        for outcome in outcomes
        if outcome.computed
    ]
    columns = [
        Column("scenario", "Scenario"),
        risk_column("classed_expected", "Expected, classed only"),
        Column("classed_band", "Band factor", format=".2f"),
        risk_column("expected_risk", "Expected, whole register"),
        Column("band", "Band factor", format=".2f"),
    ]
    return Table("registers", "What this study's own assumptions add", columns, rows, printed=False)


def _elasticities(study: Study, sensitivity: Sensitivity) -> Table:
    rows: list[Row] = []
    for entry in study.uncertain:
        if found := sensitivity.elasticities.get(entry.name):
            row: Row = {"input": entry.name, "keys": " ".join(entry.keys), "covered_by": entry.covered_by}
            row |= {"stderr": max(slope.stderr for slope in found.values())}
            for name, slope in found.items():
                row |= {f"scenario_{name}": slope.value, f"stderr_{name}": slope.stderr}
            rows.append(row)
    columns = [Column("input", "Input")]
    columns += [
        Column(f"scenario_{s.name}", s.name, format="z.2f") for s in study.scenarios[:_SHOWN_SCENARIOS]
    ]
    columns += [Column("stderr", "Std. error", format=".2f")] * (study.method != "published")
    note = "The change in each scenario's risk, in per cent, for one per cent more of an input."
    if study.method != "published":
        note += (
            " It comes from running the net again on the same random numbers, for each conditional risk that "
            f"gives at least {LEADING_SHARE:.0%} of some scenario. The error is the greatest in its row."
        )
    return Table("elasticities", "Elasticities", columns, rows, note, printed=False)


def _alternatives(study: Study, sensitivity: Sensitivity) -> Table:
    rows: list[Row] = [
        {"alternative": name, **cell_row(cell)}
        | {"factor": factor.value, "stderr": factor.stderr, "upper_bound": factor.upper_bound}
        for name, factors in sensitivity.cell_factors.items()
        for cell, factor in factors.items()
    ]
    columns = [
        Column("alternative", "Alternative"),
        *cell_columns(study),
        Column("factor", "Factor on μ"),
        Column("stderr", "Std. error", format=".2g"),
    ]
    note = (
        "The experts' percentiles stay as they are. Other conditional risks with a turn matter less, and "
        "are taken to change as one on the same paths does, or else by the first factor. Those without a "
        "turn do not change."
    )
    return Table(
        "alternatives", "What the assumed tails do to the conditional risks", columns, rows, note, False
    )


def _direct_sampling(sampled: Mapping[str, DirectSampling]) -> Table:
    rows: list[Row] = [
        {
            "scenario": name,
            "samples": len(found.direct),
            "direct": float(found.direct.mean()),
            "log_linear": float(found.log_linear.mean()),
            "ratio": found.mean_ratio.value,
            "stderr": found.mean_ratio.stderr,
            "greatest_gap": found.greatest_gap,
        }
        for name, found in sampled.items()
    ]
    columns = [
        Column("scenario", "Scenario"),
        Column("samples", "Samples", format="d"),
        Column("direct", "Direct", format=".2f"),
        Column("log_linear", "Log-linear", format=".2f"),
        Column("ratio", "Ratio", format=".2f"),
        Column("stderr", "Std. error", format=".2f"),
        Column("greatest_gap", "Greatest gap", format=".2f"),
    ]
    note = (
        "All uncertain inputs are drawn at once. The means, as multiples of the model risk, come from "
        "running the model and from the elasticities alone. The last column is the greatest factor between "
        "the two."
    )
    return Table("direct_sampling", "The log-linear form against direct sampling", columns, rows, note)
