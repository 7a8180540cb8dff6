"""The risk against the stagger, and the least stagger that meets the limit."""

from __future__ import annotations

from dcpn.formatting import scientific
from dcpn.studies import Column, Table
from dcpn.units import HOUR

from ...results.dependent import DependentApproaches
from ...results.findings import Findings
from .columns import NewRow, risk_column


def stagger_table(dependent: DependentApproaches) -> Table:
    rows: list[NewRow] = [
        {
            "scenario": name,
            "stagger_s": point.stagger,
            "arrivals_per_hour": point.flow_a * HOUR,
            "expected_risk": risk.value,
            "stderr": risk.stderr,
            "upper_bound": risk.upper_bound,
        }
        for name in dependent.points[0].expected
        for point in dependent.points
        for risk in [point.expected[name]]
    ]
    columns = [
        Column("scenario", "Scenario"),
        Column("stagger_s", "Stagger", "s", ".0f"),
        risk_column("expected_risk", "Expected risk"),
        risk_column("stderr", "Std. error", 1),
    ]
    return Table("stagger", "Risk against the stagger", columns, rows, printed=False, reported=False)


def least_stagger_table(findings: Findings, dependent: DependentApproaches) -> Table:
    rows: list[NewRow] = []
    for found in findings.scenarios:
        least = dependent.least(found.name)
        point = least or dependent.points[-1]
        risk = point.expected[found.name]
        rows.append(
            {
                "scenario": found.name,
                "description": found.scenario.description,
                "stagger_s": least.stagger if least else None,
                "arrivals_per_hour": least.flow_a * HOUR if least else None,
                "expected_risk": risk.value,
                "stderr": risk.stderr,
                "upper_bound": risk.upper_bound,
            }
        )
    columns = [
        Column("scenario", "Scenario"),
        Column("description", "Description"),
        Column("stagger_s", "Least stagger", "s", ".0f"),
        Column("arrivals_per_hour", f"Arrivals on {findings.operation.names[0]}", "1/h", ".1f"),
        risk_column("expected_risk", "Expected risk"),
        risk_column("stderr", "Std. error", 1),
    ]
    longest = dependent.points[-1].stagger
    note = (
        f"From this stagger up to {longest:g} s, the expected risk is under {scientific(dependent.limit.limit, 3)} by "
        f"more than its sampling error. Where none is shown, the risk is that at {longest:g} s."
    )
    if bounded := [str(row["scenario"]) for row in rows if row["upper_bound"]]:
        note += f" The risk is an upper bound for: {', '.join(bounded)}."
    return Table("least_stagger", "The least stagger that meets the limit", columns, rows, note)
