"""The tables of a go-around study, and how far another run's may differ."""

from __future__ import annotations

import math

from dcpn.studies import Cell, Column, Computed, Row, Sampled, Table
from dcpn.studies.reproducing import Rule
from dcpn.units import HOUR, NAUTICAL_MILE
from decomposition import Estimated

from ..results.findings import Findings
from ..results.risks import CaseRisks, Window, stretches

_CASE = Column("case", "Case")
_NOTES = {
    "baulked": "Baulked landing",
    "slow": "Slow climb",
    "called": "All calls made",
    "advised": "Advisory issued",
}
_BOTH = {"collision": "stderr", "near_miss": "near_miss_stderr"}
_BOUNDS = {"near_miss": "near_miss_upper_bound"}

RULES: dict[str, Rule] = {
    "risk": Sampled(
        ["case"],
        _BOTH,
        _BOUNDS,
        {"collision_per_year": "collision", "near_miss_per_year": "near_miss"},
        verdicts=["verdict"],
    ),
    "window": Sampled(["case", "distance_nm"], some_rows=True),
    "shortest_window": Sampled(["case"], some_rows=True),
    "band": Sampled(["case"], {"model_risk": "stderr"}),
    "causes": Sampled(["case"]),
    "effort": Sampled(["case"]),
    "elasticities": Sampled(["input", "case"], {"elasticity": "stderr"}, some_rows=True),
    "cross_check": Sampled(
        ["case"], {"risk": "stderr", "second": "second_stderr"}, {"second": "second_upper_bound"}
    ),
    "geometry": Computed(),
    "register": Computed(),
}


def _risk(key: str, label: str) -> Column:
    return Column(key, label, format=".1e")


def _miles(distance: float) -> float:
    return round(distance / NAUTICAL_MILE, 6) + 0.0


def _both(collision: Estimated, near_miss: Estimated) -> dict[str, Cell]:
    return {
        "collision": collision.value,
        "stderr": collision.stderr,
        "upper_bound": collision.upper_bound,
        "near_miss": near_miss.value,
        "near_miss_stderr": near_miss.stderr,
        "near_miss_upper_bound": near_miss.upper_bound,
    }


def risk_table(findings: Findings) -> Table:
    rows: list[Row] = [
        {
            "case": case.name,
            **_both(case.collision, case.near_miss),
            "collision_per_year": case.per_year(case.collision).value,
            "near_miss_per_year": case.per_year(case.near_miss).value,
            "verdict": case.judge(case.collision),
        }
        for case in findings.cases
    ]
    columns = [
        _CASE,
        _risk("collision", "Collision"),
        _risk("stderr", "Std. error"),
        _risk("near_miss", "Near miss"),
        _risk("collision_per_year", "Collisions a year"),
        _risk("near_miss_per_year", "Near misses a year"),
    ]
    note = "A near miss is within 500 ft in plan and 100 ft in height."
    if any(case.collision.upper_bound for case in findings.cases):
        note += (
            " A collision risk with no error is an upper bound, and so is a near miss with too few trials."
        )
    return Table("risk", "Risk per go-around, and per year", columns, rows, note)


def window_table(findings: Findings) -> Table:
    parts = stretches(findings.tally) or [Window(NAUTICAL_MILE, -NAUTICAL_MILE)]
    rows: list[Row] = [
        {
            "case": case.name,
            "distance_nm": _miles(middle := (part.far + part.near) / 2),
            **_both(
                collision := case.at(part, "collision"), max(case.at(part, "near_miss"), collision, key=float)
            ),
            "blocked": bool(case.given_window and case.given_window.blocks(middle)),
        }
        for case in findings.cases
        for part in parts
    ]
    columns = [
        _CASE,
        Column("distance_nm", "Distance", "NM"),
        _risk("collision", "Collision"),
        _risk("near_miss", "Near miss"),
    ]
    title = "Probability given a go-around, and a take-off that starts with the arrival at that distance"
    return Table("window", title, columns, rows, printed=False, reported=False)


def _shortest(case: CaseRisks) -> Row:
    window = case.shortest_window
    left = case.outside(window)
    return {
        "case": case.name,
        "from_nm": _miles(window.far) if window else None,
        "to_nm": _miles(window.near) if window else None,
        "seconds": window.seconds(case.airport) if window else 0.0,
        "departures_lost_per_hour": window.lost_departures(case.airport) * HOUR if window else 0.0,
        "collision": left.value,
        "stderr": left.stderr,
        "upper_bound": left.upper_bound,
        "verdict": case.judge(left),
    }


def shortest_window_table(findings: Findings) -> Table:
    columns = [
        _CASE,
        Column("from_nm", "From", "NM", ".1f"),
        Column("to_nm", "To", "NM", ".1f"),
        Column("seconds", "Lasts", "s", ".0f"),
        Column("departures_lost_per_hour", "Departures lost an hour", format=".1f"),
        _risk("collision", "Risk left"),
        Column("verdict", "Limit"),
    ]
    note = (
        "Distances are the arrival's before its threshold, and negative past it. A window meets the limit if the "
        "model's risk does at the top of its 95% sampling interval. It has no margin for the assumptions."
    )
    rows = [_shortest(case) for case in findings.cases]
    return Table(
        "shortest_window", "The shortest window without take-offs that meets the limit", columns, rows, note
    )


def geometry_table(findings: Findings) -> Table:
    airport, met = findings.airport, findings.airport.crossing
    row: Row = {
        "arrival": airport.arrival.name,
        "departure": airport.departure.name,
        "angle_deg": math.degrees(airport.angle),
        "past_threshold_m": met.along_a if met else None,
        "past_roll_start_m": met.along_b if met else None,
    }
    columns = [
        Column("arrival", "Arrival"),
        Column("departure", "Departure"),
        Column("angle_deg", "Angle", "°", ".0f"),
        Column("past_threshold_m", "Past the threshold", "m", ",.0f"),
        Column("past_roll_start_m", "Past the start of the roll", "m", ",.0f"),
    ]
    return Table("geometry", "Where the centrelines cross", columns, [row], printed=False)


def causes_table(findings: Findings) -> Table:
    rows: list[Row] = [
        {"case": case.name, **{key: case.share(key) for key in _NOTES}} for case in findings.cases
    ]
    columns = [_CASE, *(Column(key, label, format=".0%") for key, label in _NOTES.items())]
    note = "Shares of the collision risk without a window, to a few per cent. A collision can be in several columns."
    return Table("causes", "What had happened before a collision", columns, rows, note, printed=False)


def band_table(findings: Findings) -> Table:
    rows: list[Row] = [
        {
            "case": case.name,
            "model_risk": case.collision.value,
            "stderr": case.collision.stderr,
            "upper_bound": case.collision.upper_bound,
            "expected_risk": band.expected.value,
            "lower": 0.0 if case.collision.upper_bound else band.lower.value,
            "upper": band.upper.value,
        }
        for case, band in zip(findings.cases, findings.bands, strict=True)
    ]
    labels = {"model_risk": "Model", "expected_risk": "Expected", "lower": "95% band from", "upper": "to"}
    columns = [_CASE, *(_risk(key, label) for key, label in labels.items())]
    return Table("band", "The collision risk per go-around, allowing for the assumptions", columns, rows)


def register_table(findings: Findings) -> Table:
    rows: list[Row] = [entry.model_dump() for entry in findings.study.assumptions]
    columns = [Column(key, key.capitalize()) for key in ("name", "description", "effect", "direction")]
    note = "A pessimistic assumption makes the model's risk too high, and an optimistic one too low."
    return Table("register", "Register: assumptions classed by judgement", columns, rows, note, printed=False)


def elasticity_tables(findings: Findings) -> list[Table]:
    """Return the table, if any input has an elasticity."""
    rows: list[Row] = [
        {
            "input": each.entry.name,
            "factor": each.entry.factor,
            "case": case.name,
            "elasticity": slope.value,
            "stderr": slope.stderr,
        }
        for each in findings.elasticities
        for case, slope in zip(findings.cases, each.by_case, strict=True)
        if slope is not None
    ]
    columns = [
        Column("input", "Input"),
        Column("factor", "Known within a factor"),
        _CASE,
        Column("elasticity", "Elasticity", format="z.1f"),
        Column("stderr", "Std. error", format=".1f"),
    ]
    note = (
        "The change in the collision risk without a window, in per cent, for one per cent more of an input. It comes "
        "from flying the same trials with the input lowered by its factor, or at most by half."
    )
    return [Table("elasticities", "Elasticities", columns, rows, note, printed=False)] if rows else []


def effort_table(findings: Findings) -> Table:
    tally = findings.tally
    rows: list[Row] = [
        {
            "case": case.name,
            "trials": tally.runs,
            "collisions": int(tally.of(case.number, "collision").sum()),
            "effective_collisions": tally.effective_hits(case.number),
        }
        for case in findings.cases
    ]
    labels = {
        "trials": "Trials",
        "collisions": "Collisions",
        "effective_collisions": "Worth so many of equal weight",
    }
    columns = [_CASE, *(Column(key, label, format=",.0f") for key, label in labels.items())]
    return Table("effort", "The trials behind the estimates", columns, rows, printed=False)


def cross_check_table(findings: Findings) -> Table:
    rows: list[Row] = [
        {
            "case": check.case,
            "risk": check.risk.value,
            "stderr": check.risk.stderr,
            "upper_bound": check.risk.upper_bound,
            "method": check.method,
            "second": check.second.value,
            "second_stderr": check.second.stderr,
            "second_upper_bound": check.second.upper_bound,
            "verdict": check.agreement.verdict,
        }
        for check in findings.checks
    ]
    columns = [
        _CASE,
        _risk("risk", "Risk"),
        Column("method", "Second method"),
        _risk("second", "Its risk"),
        _risk("second_stderr", "Std. error"),
        Column("verdict", "Verdict"),
    ]
    return Table("cross_check", "The collision risk without a window, by a second method", columns, rows)
