"""The tables of a blunder study."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from dcpn.formatting import scientific
from dcpn.studies import Cell, Column, Row, Table
from dcpn.units import FOOT

from ..counting import BINS, BINS_IN_A_VIOLATION
from ..inputs import BlunderStudy
from ..nuisance import nuisance_breakouts
from ..results import Cases, CountCheck
from ..risk import CaseRisk


def risk(study: BlunderStudy, cases: Cases) -> Table:
    target = study.criterion.per_approach
    rows: list[Row] = [
        {
            "case": name,
            "per_approach": case.risk.value,
            "stderr": case.risk.stderr,
            "upper_bound": case.risk.upper_bound,
            "verdict": case.verdict,
            "ratio": case.risk.value / target,
            "no_response": case.without_response.value,
            "no_response_stderr": case.without_response.stderr,
            "no_response_upper_bound": case.without_response.upper_bound,
            "roll_rate_deg_s": round(math.degrees(case.study.roll_rate), 9),
        }
        for name, case in cases.items()
    ]
    columns = [
        Column("case", "Case"),
        Column("per_approach", "Per approach", format=".2e"),
        Column("stderr", "Error", format=".1e"),
        Column("verdict", "Target"),
    ]
    note = f"The target is {scientific(target)} per approach. Errors are standard errors."
    if not study.blunder.intercept:
        columns.append(Column("no_response", "No response", format=".1e"))
        note += " 'No response' is the part from crews that ignore the call, which is all that ICAO's figure counts."
    if any(row["upper_bound"] for row in rows):
        columns.append(Column("upper_bound", "Bound"))
        note += " In a bound, some kind of blunder gave no violation, and counts with its 95% upper bound."
    return Table("risk", f"Violations of {study.criterion.distance / FOOT:,.0f} ft", columns, rows, note)


def kinds(cases: Cases) -> Table:
    rows: list[Row] = [
        {
            "case": name,
            "kind": kind.name,
            "blunders_per_approach": 2 * kind.per_approach,
            "probability": kind.probability.value,
            "stderr": kind.probability.stderr,
            "upper_bound": kind.probability.upper_bound,
            "per_approach": kind.per_approach * kind.probability.value,
        }
        for name, case in cases.items()
        for kind in case.kinds
    ]
    columns = [
        Column("case", "Case"),
        Column("kind", "Blunder"),
        Column("probability", "Violations per blunder", format=".2e"),
        Column("stderr", "Standard error", format=".1e"),
        Column("per_approach", "Per approach", format=".2e"),
    ]
    note = "A crew that responds turns back if it is called. The last step is equation 4 of Fricke et al."
    if any(row["upper_bound"] for row in rows):
        columns.append(Column("upper_bound", "Bound"))
        note += " A bound is the 95% upper bound after no violation."
    return Table("kinds", "Violations by kind of blunder", columns, rows, note)


def cross_check(checks: Sequence[CountCheck]) -> Table:
    rows: list[Row] = []
    for check in checks:
        weighted = check.kind.weighted if check.kind.is_weighted else None
        verdict = "DISAGREE" if check.conflicts else "agree" if check.confirms else "not confirmed"
        rows.append(
            {
                "case": check.case,
                "kind": check.kind.name,
                "weighted_runs": weighted.runs if weighted else None,
                "effective_violations": weighted.effective_hits if weighted else None,
                "plain_runs": check.runs,
                "violations": check.violations,
                "expected": check.expected,
                "agree": not check.conflicts if weighted else None,
                "verdict": verdict if weighted else None,
            }
        )
    columns = [
        Column("case", "Case"),
        Column("kind", "Blunder"),
        Column("weighted_runs", "Weighted runs", format=",d"),
        Column("effective_violations", "Effective violations", format=",.0f"),
        Column("plain_runs", "Plain runs", format=",d"),
        Column("violations", "Violations", format=",d"),
        Column("expected", "Expected", format=".3g"),
        Column("verdict", "Verdict"),
    ]
    note = (
        "The risks come from the weighted runs. The plain runs check them: their violations should be near "
        "the number expected. They agree only if the 95% interval of the ratio lies within a factor 2. "
        "Where weighting found too few violations, the plain runs give the result."
    )
    return Table("cross_check", "The two estimators", columns, rows, note)


def closest_approach(cases: Cases) -> Table:
    rows: list[Row] = []
    for name, case in cases.items():
        edges = np.arange(BINS + 1) * case.study.criterion.distance / BINS_IN_A_VIOLATION / FOOT
        for kind in case.kinds:
            assert kind.counted is not None
            below = np.concatenate([[0], np.cumsum(kind.counted.histogram[:-1])]) / kind.counted.runs[-1]
            row: dict[str, Cell] = {
                "case": name,
                "kind": kind.name,
                "nearest_ft": kind.counted.nearest / FOOT,
            }
            for percent in (1, 10, 50):
                share = percent / 100
                row[f"percentile_{percent}_ft"] = (
                    float(np.interp(share, below, edges)) if below[-1] >= share else None
                )
            rows.append(row)
    columns = [
        Column("case", "Case"),
        Column("kind", "Blunder"),
        Column("nearest_ft", "Nearest", "ft", ",.0f"),
        *(Column(f"percentile_{percent}_ft", f"{percent}% within", "ft", ",.0f") for percent in (1, 10, 50)),
    ]
    return Table("closest_approach", "The closest approach in plain encounters", columns, rows, printed=False)


def time_step(step: float, whole: CaseRisk, halved: CaseRisk) -> Table:
    rows: list[Row] = [
        {
            "step_s": length,
            "per_approach": case.risk.value,
            "stderr": case.risk.stderr,
            "change": case.risk.value - whole.risk.value,
        }
        for length, case in ((step, whole), (step / 2, halved))
    ]
    columns = [
        Column("step_s", "Step", "s", "g"),
        Column("per_approach", "Per approach", format=".4e"),
        Column("stderr", "Standard error", format=".1e"),
        Column("change", "Change", format="+.1e"),
    ]
    note = "Both rows fly the same encounters, so the change is the error of the step alone."
    return Table("time_step", "The baseline at half the time step", columns, rows, note, printed=False)


def nuisance(cases: Cases) -> Table:
    rows: list[Row] = []
    for name, case in cases.items():
        low, high, either = nuisance_breakouts(case.study)
        shorter = nuisance_breakouts(case.study, case.study.navigation.correlation_length / 10).either
        rows.append({"case": name, "low": low, "high": high, "rate": either, "rate_at_a_tenth": shorter})
    columns = [
        Column("case", "Case"),
        Column("low", "Low runway", format=".1e"),
        Column("high", "High runway", format=".1e"),
        Column("rate", "Either", format=".1e"),
        Column("rate_at_a_tenth", "At a tenth of the length", format=".1e"),
    ]
    note = (
        "The probability that navigation error alone takes an aircraft into the no-transgression zone. The "
        "last column has a tenth of navigation.correlation_length. False alerts from radar error come on "
        "top."
    )
    return Table("nuisance", "Nuisance breakouts", columns, rows, note)
