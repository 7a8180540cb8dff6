"""Tables of the risks: against their targets, by term, and with their uncertainty."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from functools import partial

from dcpn import formatting
from dcpn.studies import Column, Row, Table

from ..judgement import Judgement, Standing
from ..results import Result, Results, worst
from ..risk import RISKS

scientific = partial(formatting.scientific, digits=3)
listed = partial(formatting.listed, most=12)

PER_HOUR = "Risks are accidents per flight hour; a collision counts as two."
LOCATION, RISK = Column("location", "Location"), Column("risk", "Risk")


def risk_column(key: str, label: str) -> Column:
    return Column(key, label, format=".2e")


def _names(result: Result) -> dict[str, str]:
    return {"risk": RISKS[result.risk], "location": result.location}


def summary(found: Results) -> Table:
    first, last = found.study.year, found.study.years[-1]
    rows = [
        {
            **_names(result),
            "first_year": result.in_year(first),
            "last_year": result.in_year(last),
            "target": result.target,
            "first_exceeded": result.first_exceeded,
            "upper_bound": result.estimate.upper_bound,
        }
        for _, results in found.by_risk()
        for result in results
    ]
    columns = [
        RISK,
        LOCATION,
        risk_column("first_year", f"In {first}"),
        risk_column("last_year", f"In {last}"),
        risk_column("target", "Target"),
    ]
    columns.append(Column("first_exceeded", "First exceeded", format="d"))
    columns += [Column("upper_bound", "Upper bound")] * any(row["upper_bound"] for row in rows)
    return Table("targets", "Risk against the target levels of safety", columns, rows, PER_HOUR)


def at_worst(found: Results, judged: Sequence[Judgement]) -> Table:
    """The table `targets` for the first page: each risk where it is highest, with its verdict."""
    first, last = found.study.year, found.study.years[-1]
    words = {Standing.MEETS: "met", Standing.EXCEEDS: "exceeded"}
    rows: list[Row] = [
        {
            **_names(each.top),
            "first_year": each.top.in_year(first),
            "last_year": each.top.in_year(last),
            "target": each.top.target,
            "verdict": words.get(each.standing, "not shown") + ", by a bound" * each.top.estimate.upper_bound,
        }
        for each in judged
    ]
    years = {"first_year": first} | ({"last_year": last} if last > first else {})
    columns = [
        RISK,
        Column("location", "Highest at"),
        *(risk_column(key, f"In {year}") for key, year in years.items()),
        risk_column("target", "Target"),
        Column("verdict", "Verdict"),
    ]
    return Table("targets", "Each risk where it is highest", columns, rows, PER_HOUR)


def risk_by_year(found: Results) -> Table:
    rows = []
    for model in found.models:
        results = {result.risk: result for result in found.results if result.model is model}
        bounds = ", ".join(risk for risk, result in results.items() if result.estimate.upper_bound) or None
        for year in found.study.years:
            risks = {risk: results[risk].in_year(year) if risk in results else None for risk in RISKS}
            rows.append({"location": model.traffic.name, "year": year, **risks, "upper_bounds": bounds})
    columns = [LOCATION, Column("year", "Year", format="d"), *(risk_column(*item) for item in RISKS.items())]
    columns += [Column("upper_bounds", "Upper bounds")] * any(row["upper_bounds"] for row in rows)
    return Table("risk", "Risk by location and year", columns, rows, PER_HOUR, printed=False, reported=False)


def published(found: Results, changed: Collection[str]) -> Table:
    rows: list[Row] = [
        {
            **_names(result),
            "value": result.estimate.value,
            "published": value,
            "ratio": result.estimate.value / value,
        }
        for _, results in found.by_risk()
        for result in results
        if (value := result.published)
    ]
    columns = [
        RISK,
        LOCATION,
        Column("value", "This study", format=".4e"),
        Column("published", "Published", format=".4e"),
    ]
    note = "Some inputs are the user's own, so the two need not agree." if changed else ""
    title = f"Risk in {found.study.year} beside the published values"
    return Table(
        "published", title, [*columns, Column("ratio", "Ratio", format=".3f")], rows, note, printed=False
    )


def contributions(found: Results) -> tuple[Table, Table]:
    """The three largest terms of each risk at its worst location, and all the terms."""
    rows, largest = [], []
    for _, results in found.by_risk():
        for result in results:
            terms: list[Row] = [
                {
                    **_names(result),
                    "cause": term.cause,
                    "routes": term.pairing.routes
                    + (f", {math.degrees(term.pairing.angle):.0f}°" if term.pairing.angle else ""),
                    "direction": term.pairing.direction,
                    "value": term.risk,
                    "share": term.risk / result.estimate.value,
                }
                for term in sorted(result.estimate.terms, key=lambda term: -term.risk)
                if term.risk > 1e-3 * result.estimate.value
            ]
            rows += terms
            largest += terms[:3] if result is worst(results) else []
    columns = [
        RISK,
        LOCATION,
        Column("cause", "Cause"),
        Column("routes", "Routes"),
        Column("direction", "Traffic"),
    ]
    share = Column("share", "Share", format=".1%")
    return (
        Table(
            "largest_contributions",
            "What contributes most, where each risk is highest",
            [*columns, share],
            largest,
        ),
        Table(
            "contributions",
            "Every term above 0.1% of its risk",
            [*columns, risk_column("value", "Value"), share],
            rows,
            PER_HOUR,
            printed=False,
            reported=False,
        ),
    )


def bands(found: Results) -> Table:
    rows = [
        {
            **_names(result),
            "model_risk": result.estimate.value,
            "stderr": result.estimate.stderr,
            "count_lower": result.estimate.interval[0],
            "count_upper": result.estimate.interval[1],
            "expected_risk": result.band.expected.value if result.band else None,
            "lower": result.lower,
            "upper": result.band.upper.value if result.band else None,
        }
        for _, results in found.by_risk()
        for result in results
    ]
    labels = {
        "model_risk": "Model risk",
        "count_lower": "Counts, from",
        "count_upper": "Counts, to",
        "expected_risk": "Expected risk",
        "lower": "Band, from",
        "upper": "Band, to",
    }
    note = (
        "The 95% interval from counts treats pairs and reports as Poisson counts. Its top allows for more "
        "of the worst kind, even if none was seen, so it can lie above the band. The 95% Everdij–Blom band "
        "combines the standard error of the counts with the uncertainty of the parameters."
    )
    columns = [RISK, LOCATION, *(risk_column(*item) for item in labels.items())]
    return Table(
        "uncertainty", f"Uncertainty of the risk in {found.study.year}", columns, rows, note, printed=False
    )


def ranking(found: Results) -> Table:
    rows: list[Row] = []
    for _, results in found.by_risk():
        top = worst(results)
        if top.band:
            given = {assumption.name: assumption for assumption in top.assumptions}
            rows += [
                {
                    **_names(top),
                    "parameter": row.name,
                    "factor": given[row.name].factor,
                    "bias": given[row.name].bias,
                    "elasticity": float(given[row.name].elasticity),
                    "share": row.share,
                }
                for row in top.band.ranking
            ]
    columns = [
        RISK,
        LOCATION,
        Column("parameter", "Parameter"),
        Column("factor", "95% factor"),
        Column("bias", "Bias"),
    ]
    columns += [
        Column("elasticity", "Elasticity", format=".2f"),
        Column("share", "Share of the spread", format=".0%"),
    ]
    return Table("uncertainty_ranking", "Uncertainties, widest first", columns, rows, printed=False)
