"""The register of assumptions, the elasticities, and what widens the band."""

from __future__ import annotations

import math

from dcpn.studies import Column, Table
from decomposition import ModelAssumption, Uncertainty

from ...results.conditional import LEADING_SHARE
from ...results.findings import Findings
from .columns import NewRow, cell_columns, cell_row, risk_column

_SHOWN_SCENARIOS = 8  # as many columns as a page holds


def _band_factor(found: Uncertainty) -> float | None:
    """Return how far the band reaches each way from its middle."""
    return math.sqrt(found.upper.value / found.lower.value) if found.lower.value else None


def ranking_table(findings: Findings) -> Table:
    rows: list[NewRow] = []
    for each in findings.scenarios:
        computed = {entry.name for entry in each.computed}
        rows += [
            {
                "scenario": each.name,
                "assumption": row.name,
                "computed": row.name in computed,
                **{key: getattr(row, key) for key in ("share", "factor", "bias", "effect", "direction")},
            }
            for row in each.widening
            if row.share >= 0.01
        ]
    columns = [
        Column("scenario", "Scenario"),
        Column("assumption", "Assumption"),
        Column("factor", "Band alone", format=".2f"),
        Column("share", "Share of the spread", format=".0%"),
    ]
    return Table(
        "ranking",
        "Assumptions that give at least 1% of the spread",
        columns,
        rows,
        printed=False,
        reported=False,
    )


def classed_table(findings: Findings) -> Table:
    rows: list[NewRow] = []
    for entry in findings.operation.register.classed:
        scenarios: dict[str, list[str]] = {}
        for each in findings.scenarios:
            for applied in each.scenario.assumptions:
                if applied.name == entry.name:
                    scenarios.setdefault(applied.effect, []).append(each.name)
        rows += [
            {
                "assumption": entry.name,
                "description": entry.description,
                "count": entry.count,
                "effect": effect,
                "direction": entry.direction,
                "scenarios": "all" if len(names) == len(findings.scenarios) else ", ".join(names),
            }
            for effect, names in scenarios.items()
        ]
    keys = ("assumption", "description", "count", "effect", "direction", "scenarios")
    note = "A pessimistic assumption makes the model's risk too high, and an optimistic one too low."
    columns = [Column(key, key.capitalize()) for key in keys]
    return Table("register", "Register: assumptions classed by judgement", columns, rows, note, printed=False)


def computed_table(findings: Findings) -> Table:
    """Each computed entry, in the scenario in which it does most."""
    greatest: dict[str, tuple[float, NewRow]] = {}
    for each in findings.scenarios:
        effects = {row.name: row for row in (*each.uncertainty.ranking, *each.widening)}
        for entry in each.computed:
            row = effects[entry.name]
            size = max(row.factor, row.bias, 1 / row.bias)
            if isinstance(entry, ModelAssumption):
                given = f"true with probability {entry.probability:g}"
            else:
                given = f"within a factor {entry.factor:.3g}"
            found: NewRow = {"assumption": entry.name, "given": given, "scenario": each.name}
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
    rows: list[NewRow] = [row for _, row in sorted(greatest.values(), key=lambda pair: -pair[0])]
    note = "Each is shown for the scenario in which it does most. Its class follows from its computed effect."
    return Table("own_register", "Register: this study's own assumptions", columns, rows, note, printed=False)


def registers_table(findings: Findings) -> Table:
    rows: list[NewRow] = [
        {
            "scenario": each.name,
            "classed_expected": each.classed_only.expected.value,
            "classed_band": _band_factor(each.classed_only),
            "expected_risk": each.uncertainty.expected.value,
            "band": _band_factor(each.uncertainty),
        }
        for each in findings.scenarios
        if each.computed
    ]
    columns = [
        Column("scenario", "Scenario"),
        risk_column("classed_expected", "Expected, classed only"),
        Column("classed_band", "Band factor", format=".2f"),
        risk_column("expected_risk", "Expected, whole register"),
        Column("band", "Band factor", format=".2f"),
    ]
    return Table("registers", "What this study's own assumptions add", columns, rows, printed=False)


def elasticities_table(findings: Findings) -> Table:
    operation, sensitivity = findings.operation, findings.sensitivity
    rows: list[NewRow] = []
    for entry in operation.register.uncertain:
        if found := sensitivity.elasticities.get(entry.name):
            row: NewRow = {"input": entry.name, "keys": " ".join(entry.keys), "covered_by": entry.covered_by}
            row |= {"stderr": max(slope.stderr for slope in found.values())}
            for name, slope in found.items():
                row |= {f"scenario_{name}": slope.value, f"stderr_{name}": slope.stderr}
            rows.append(row)
    columns = [Column("input", "Input")]
    columns += [
        Column(f"scenario_{s.name}", s.name, format="z.2f") for s in operation.scenarios[:_SHOWN_SCENARIOS]
    ]
    columns += [Column("stderr", "Std. error", format=".2f")] * bool(operation.traffic)
    note = "The change in each scenario's risk, in per cent, for one per cent more of an input."
    if operation.traffic:
        note += (
            " It comes from running the net again on the same random numbers, for each conditional risk that "
            f"gives at least {LEADING_SHARE:.0%} of some scenario. The error is the greatest in its row."
        )
    return Table("elasticities", "Elasticities", columns, rows, note, printed=False)


def alternatives_table(findings: Findings) -> Table:
    rows: list[NewRow] = [
        {
            "alternative": name,
            **cell_row(cell),
            "factor": factor.value,
            "stderr": factor.stderr,
            "upper_bound": factor.upper_bound,
        }
        for name, factors in findings.sensitivity.cell_factors.items()
        for cell, factor in factors.items()
    ]
    columns = [
        Column("alternative", "Alternative"),
        *cell_columns(findings.operation),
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


def direct_sampling_table(findings: Findings) -> Table:
    rows: list[NewRow] = [
        {
            "scenario": name,
            "samples": len(found.direct),
            "direct": float(found.direct.mean()),
            "log_linear": float(found.log_linear.mean()),
            "ratio": found.mean_ratio.value,
            "stderr": found.mean_ratio.stderr,
            "greatest_gap": found.greatest_gap,
        }
        for name, found in findings.direct_sampling.items()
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
