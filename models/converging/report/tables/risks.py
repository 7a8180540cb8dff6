"""The conditional risks, and the scenarios against the criteria."""

from __future__ import annotations

from dcpn.formatting import numeral, scientific
from dcpn.studies import Column, Table
from dcpn.units import HOUR

from ...model.operation import Operation
from ...results.findings import Findings
from ...results.scenario_risks import Judgement
from ..naming import scenario_title
from .columns import NewRow, cell_columns, cell_row, risk_column


def main_table(findings: Findings) -> Table:
    """The first page's view of `scenarios` and `criteria`. It is not stored."""
    operation, scenarios = findings.operation, findings.scenarios

    def marked(judgement: Judgement) -> str:
        return judgement.verdict + "*" * judgement.band_holds_limit

    rows: list[NewRow] = [
        {
            "scenario": found.name,
            "title": scenario_title(operation, found),
            "expected_risk": "< " * found.expected.upper_bound + str(numeral(found.expected.value, ".1e")),
            "band": " to ".join(str(numeral(end, ".1e")) for end in found.icao.band),
            "icao": marked(found.icao),
            "jar": marked(found.jar),
        }
        for found in scenarios
    ]
    labels = ("No.", "Scenario", "Expected risk", "95% band", "ICAO", "JAR")
    notes = ["The expected risk and its band allow for the model's assumptions."]
    if errors := [found.expected.relative_error for found in scenarios if found.expected.stderr]:
        notes.append(f"Sampling errors are at most {scientific(100 * max(errors))}%.")
    if any(judgement.band_holds_limit for found in scenarios for judgement in found.judgements):
        notes.append("* The band holds the limit.")
    columns = [Column(key, label) for key, label in zip(rows[0], labels, strict=True)]
    return Table(
        "scenarios", f"Collisions per approach to {operation.names[0]}", columns, rows, " ".join(notes)
    )


def conditional_table(findings: Findings) -> Table:
    operation, risks, published = findings.operation, findings.risks, findings.operation.compared_cells
    rows: list[NewRow] = []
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
                "published": None if other is None else other.value,
                "published_upper_bound": None if other is None else other.upper_bound,
                "ratio": None if other is None else risk.value / other.value,
            }
        )
    columns = cell_columns(operation)
    columns.append(risk_column("value", "Risk μ"))
    columns += [Column("bound", "Bound")] * any(risk.upper_bound for risk in risks.values())
    note = "μ is the probability of a collision when both aircraft miss their approaches and fly these paths."
    if operation.traffic is None:
        note += " The values are published ones, whose sampling errors are not known."
    else:
        columns.append(Column("relative_error", "Std. error", format=".1%"))
    if published:
        columns += [risk_column("published", "Published", 1), Column("ratio", "Ratio", format=".2f")]
    if bounded := dict.fromkeys(f"{cell.a}/{cell.b}" for cell, risk in published.items() if risk.upper_bound):
        note += f" The published values for {', '.join(bounded)} are upper bounds."
    return Table("conditional_risk", "Conditional collision risk", columns, rows, note)


def definitions_table(operation: Operation) -> Table:
    rows: list[NewRow] = []
    for scenario in operation.scenarios:
        told = zip(operation.names, scenario.instructed, strict=True)
        rows.append(
            {
                "scenario": scenario.name,
                "description": scenario.description,
                "published": "/".join(scenario.published),
                "instruction": ", ".join(f"{path} on {runway}" for runway, path in told if path) or "none",
                "without": ", ".join(scenario.without) or "none",
            }
        )
    columns = [
        Column("scenario", "Scenario"),
        Column("description", "Description"),
        Column("published", f"Paths on {'/'.join(operation.names)}"),
        Column("instruction", "Instruction"),
        Column("without", "Causes ruled out"),
    ]
    return Table("scenario_definitions", "The scenarios", columns, rows, printed=False)


def frequencies_table(operation: Operation) -> Table:
    rows: list[NewRow] = [
        {
            "cause": name,
            "frequency": c.frequency,
            "initiation": c.initiation,
            "failure": c.instruction_failure,
        }
        for name, c in operation.causes.items()
    ]
    columns = [
        Column("cause", "Cause"),
        risk_column("frequency", "Frequency ρ per approach"),
        Column("initiation", "Initiation"),
        Column("failure", "Instruction fails, α"),
    ]
    return Table("frequencies", "Frequency of a double missed approach", columns, rows, printed=False)


def by_cause_table(findings: Findings) -> Table:
    operation = findings.operation
    rows: list[NewRow] = []
    for each in findings.scenarios:
        expected, verdicts = each.expected_by_cause, each.jar_by_cause
        rows += [
            {
                "scenario": each.name,
                "cause": cause,
                "model_risk": risk.value,
                "stderr": risk.stderr,
                "expected_risk": expected[cause].value,
                "lower": each.band_by_cause[cause][0],
                "upper": each.band_by_cause[cause][1],
                "upper_bound": risk.upper_bound,
                "jar": verdicts[cause],
            }
            for cause, risk in each.by_cause.items()
        ]
    columns = [
        Column("scenario", "Scenario"),
        Column("cause", "Cause"),
        risk_column("model_risk", "Model risk"),
    ]
    columns += [risk_column("stderr", "Std. error", 1)] * bool(operation.traffic)
    columns += [risk_column("expected_risk", "Expected risk"), risk_column("lower", "Lower", 1)]
    columns += [risk_column("upper", "Upper", 1), Column("jar", "JAR")]
    return Table(
        "risk_by_cause",
        "Risk per approach, by scenario and cause",
        columns,
        rows,
        printed=False,
        reported=False,
    )


def cause_matrix(findings: Findings) -> Table:
    """Table 11, with a row for each scenario."""
    operation = findings.operation
    rows: list[NewRow] = []
    for each in findings.scenarios:
        expected = {cause: risk.value for cause, risk in each.expected_by_cause.items()}
        rows.append(
            {"scenario": each.name} | {f"cause_{name}": expected.get(name) for name in operation.causes}
        )
    columns = [
        Column("scenario", "Scenario"),
        *(risk_column(f"cause_{name}", name, 1) for name in operation.causes),
    ]
    return Table("expected_by_cause", "Expected risk per approach, by cause", columns, rows)


def scenarios_table(findings: Findings) -> Table:
    operation = findings.operation
    rows: list[NewRow] = []
    for each in findings.scenarios:
        found = each.uncertainty
        rows.append(
            {
                "scenario": each.name,
                "model_risk": found.model_risk.value,
                "stderr": found.model_risk.stderr,
                "expected_risk": found.expected.value,
                "expected_stderr": found.expected.stderr,
                "lower": 0.0 if found.model_risk.upper_bound else found.lower.value,
                "upper": found.upper.value,
                "equivalent_minutes": each.minutes.value,
                "upper_bound": found.model_risk.upper_bound,
                "bias": found.bias.value,
                "spread": found.spread.value,
                "expected_per_hour": found.expected.value * operation.flows["a"] * HOUR,
            }
        )
    columns = [Column("scenario", "Scenario"), risk_column("model_risk", "Model risk")]
    columns += [risk_column("stderr", "Std. error", 1)] * bool(operation.traffic)
    columns += [risk_column("expected_risk", "Expected"), risk_column("lower", "Lower", 1)]
    columns += [risk_column("upper", "Upper", 1), Column("equivalent_minutes", "En route", "min", ".1f")]
    note = (
        f"Risk per approach to {operation.names[0]}. The expected risk and the 95% band from lower to upper allow "
        "for the register of assumptions. The last column is the time en route that carries as much risk."
    )
    if bounded := [each.name for each in findings.scenarios if each.uncertainty.model_risk.upper_bound]:
        note += f" Only upper bounds are known for: {', '.join(bounded)}."
    return Table("scenarios", "Risk of each scenario", columns, rows, note)


def criteria_table(findings: Findings) -> Table:
    rows: list[NewRow] = [
        {
            "scenario": each.name,
            "description": each.scenario.description,
            "icao": each.icao.verdict,
            "jar": each.jar.verdict,
            "causes_over": ", ".join(c for c, verdict in each.jar_by_cause.items() if verdict == "not met"),
            "within_band": ", ".join(j.criterion.name for j in each.judgements if j.band_holds_limit),
        }
        for each in findings.scenarios
    ]
    columns = [
        Column("scenario", "Scenario"),
        Column("description", "Description"),
        Column("icao", "ICAO"),
        Column("jar", "JAR"),
        Column("causes_over", "Causes over JAR"),
        Column("within_band", "Limits in the band"),
    ]
    return Table("criteria", "Verdicts", columns, rows, reported=False)


def comparison_table(findings: Findings) -> Table:
    earlier, limit = findings.operation.earlier, findings.operation.limits.icao
    assert earlier
    rows: list[NewRow] = [
        {
            "scenario": each.name,
            "model_risk": each.uncertainty.model_risk.value,
            "published_model_risk": earlier.model_risks[each.name],
            "expected_risk": each.uncertainty.expected.value,
            "published_expected_risk": earlier.expected_risks[each.name],
            "icao": each.icao.verdict,
            "published_icao": limit.judge(earlier.expected_risks[each.name]),
        }
        for each in findings.scenarios
        if each.name in earlier.expected_risks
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
    return Table("comparison", f"Beside the results of {earlier.source}", columns, rows)


def readings_table(findings: Findings) -> Table:
    rows: list[NewRow] = [
        {
            "reading": words,
            "scenario": found.name,
            "icao": found.icao.verdict,
            "jar": found.jar.verdict,
            "expected_risk": found.expected.value,
            "stderr": found.expected.stderr,
            "upper_bound": found.expected.upper_bound,
        }
        for words, scenarios in {"the runways as written": findings.scenarios, **findings.readings}.items()
        for found in scenarios
    ]
    columns = [
        Column("reading", "With"),
        Column("scenario", "Scenario"),
        risk_column("expected_risk", "Expected risk"),
        risk_column("stderr", "Std. error", 1),
        Column("icao", "ICAO"),
        Column("jar", "JAR"),
    ]
    note = "The other tables are for the runways as written, whose thresholds may be displaced twice."
    return Table("readings", "The scenarios, for each place that a threshold may have", columns, rows, note)
