"""What the modelled controller and TCAS leave of the risk."""

from __future__ import annotations

from typing import TYPE_CHECKING

from dcpn.studies import Column, Table

from ...results.findings import Findings
from .columns import NewRow, cell_columns, cell_row, risk_column

if TYPE_CHECKING:
    from ...results.reactions import Reactions


def _bound_column(rows: list[NewRow]) -> list[Column]:
    return [Column("upper_bound", "Upper bound")] * any(row["upper_bound"] for row in rows)


def reactions_table(findings: Findings, reactions: Reactions) -> Table:
    rows: list[NewRow] = [
        {
            "scenario": found.name,
            "description": found.scenario.description,
            "case": str(case),
            "expected_risk": risk.value,
            "stderr": risk.stderr,
            "upper_bound": risk.upper_bound,
            "ratio": risk.value / found.expected.value,
            "icao_verdict": found.limits.icao.judge(risk),
        }
        for found in findings.scenarios
        for case, expected in reactions.expected.items()
        if any(found.scenario.instructed) or not case.controller
        for risk in [expected[found.name]]
    ]
    columns = [
        Column("scenario", "Scenario"),
        Column("description", "Description"),
        Column("case", "Modelled"),
        risk_column("expected_risk", "Expected risk"),
        risk_column("stderr", "Std. error", 1),
        *_bound_column(rows),
        Column("ratio", "Ratio", format=".2f"),
        Column("icao_verdict", "ICAO"),
    ]
    note = (
        "The ratio is to the risk on the first page, where an instruction fails with α and there is no TCAS."
    )
    return Table("reactions", "Risk per approach with modelled reactions", columns, rows, note)


def factors_table(findings: Findings, reactions: Reactions) -> Table:
    operation = findings.operation
    rows: list[NewRow] = [
        {
            **cell_row(each.cell),
            "instruction": ", ".join(
                f"{path} on {name}"
                for name, path in zip(operation.names, each.instructed, strict=True)
                if path
            )
            or "none",
            "case": str(case),
            "factor": factor.value,
            "stderr": factor.stderr,
            "upper_bound": factor.upper_bound,
            "unmitigated": each.unmitigated.value,
            "unmitigated_stderr": each.unmitigated.stderr,
            "trials": each.trials,
        }
        for each in reactions.cells
        for case, factor in each.factors.items()
        if any(case)
    ]
    columns = [
        *cell_columns(operation),
        Column("instruction", "Instruction"),
        Column("case", "Modelled"),
        Column("factor", "Share left", format=".2g"),
        Column("stderr", "Std. error", format=".1g"),
        *_bound_column(rows),
        risk_column("unmitigated", "μ in this net", 1),
    ]
    note = (
        "The share that the controller leaves takes the place of α. The last column is the conditional risk if "
        "nobody reacts, which checks this net against the two separate ones."
    )
    return Table(
        "reaction_factors", "What the reactions leave of a conditional risk", columns, rows, note, False
    )
