"""The tables of a parallel-approaches study."""

from __future__ import annotations

import math
from collections.abc import Sequence

from dcpn.studies import Column, Row, Table

from ...runways.parallel.report import AS_WRITTEN
from .. import published, safety
from ..breakdown import STRETCH, Breakdown
from ..combinations import combination_probabilities, rate_shapes
from ..confirmation import SAMPLED_PAIRS, Confirmation
from ..inputs import BASELINE, ParallelStudy
from ..passage import per_year
from ..results import CaseResult
from ..sensitivity import OtherFamily, ScaledDeviation, Sensitivity


def typed(name: str, value: float) -> str:
    """A deviation as it stands in a study file."""
    return f"{math.degrees(value):.5g} deg" if name.endswith("splay") else f"{value:.5g} m"


def _small(key: str, label: str) -> Column:
    return Column(key, label, format=".2e")


def _shown(columns: list[Column], rows: list[Row]) -> list[Column]:
    """Without the columns that are empty, as the published ones are for a scenario that the paper lacks."""
    return [column for column in columns if any(row[column.key] is not None for row in rows)]


def risk(cases: Sequence[CaseResult]) -> Table:
    rows: list[Row] = [
        {
            "case": case.name,
            "per_approach": case.ours.risk,
            "per_year": case.per_year,
            "verdict": case.ours.verdict,
            "published": case.paper.risk if case.paper else None,
            "ratio": case.ratio,
            "published_verdict": case.paper.verdict if case.paper else None,
        }
        for case in cases
    ]
    columns = [
        Column("case", "Case"),
        _small("per_approach", "Per approach"),
        _small("per_year", "Per year"),
        Column("verdict", "Verdict"),
        _small("published", "Published"),
        Column("ratio", "Ratio", format="#.3g"),
    ]
    note = "The risks are integrals with no sampling error. Their uncertainty is that of the deviations."
    if any(case.paper for case in cases):
        note += " Published risks are per approach, from NLR TP 97183."
    return Table("risk", "Probability of a collision", _shown(columns, rows), rows, note)


def readings(baseline: CaseResult) -> Table:
    rows: list[Row] = [
        {
            "reading": words or AS_WRITTEN,
            "stagger_m": way.placement.stagger,
            "per_approach": way.risk,
            "verdict": safety.verdict(way.study, way.risk),
        }
        for words, way in baseline.ways.items()
    ]
    columns = [
        Column("reading", "With"),
        Column("stagger_m", "Stagger", "m", ",.0f"),
        _small("per_approach", "Per approach"),
        Column("verdict", "Verdict"),
    ]
    note = "Each case of the other tables has the way that is worst for it."
    return Table("readings", "The baseline, each way that the runways may lie", columns, rows, note)


def spacing(cases: Sequence[CaseResult]) -> Table:
    rows: list[Row] = []
    for case in cases:
        safe, tolerable = safety.limits(case.study)
        paper = published.SPACINGS.get(case.paper_case or "", {})
        rows.append(
            {
                "case": case.name,
                "tolerable_from_m": case.tolerable_from,
                "safe_from_m": case.safe_from,
                "published_tolerable_from_m": paper.get(tolerable),
                "published_safe_from_m": paper.get(safe),
            }
        )
    columns = [
        Column("case", "Case"),
        Column("tolerable_from_m", "Tolerable from", "m", ",.0f"),
        Column("published_tolerable_from_m", "Published", "m", ",.0f"),
        Column("safe_from_m", "Safe from", "m", ",.0f"),
        Column("published_safe_from_m", "Published", "m", ",.0f"),
    ]
    return Table("spacing", "The runway spacing at which each limit is met", _shown(columns, rows), rows)


def phases(baseline: CaseResult, parts: Breakdown) -> Table:
    total = baseline.ours.risk
    rows: list[Row] = [
        {
            "phase": phase.name,
            "per_approach": phase.risk,
            "share": phase.risk / total if total else None,
            "peak": phase.peak,
            "published_peak": published.PEAKS[phase.name] if baseline.paper_case == BASELINE else None,
        }
        for phase in parts.phases
    ]
    columns = [
        Column("phase", "Phase"),
        _small("per_approach", "Per approach"),
        Column("share", "Share", format=".1%"),
        Column("peak", "Peak", format=".1e"),
        Column("published_peak", "Published peak", format=".0e"),
    ]
    note = (
        "The peak is the greatest probability of a collision given a passage there, and in the last row "
        "given that both aircraft miss."
    )
    return Table("phases", "Baseline risk by phase of flight", _shown(columns, rows), rows, note)


def passage(parts: Breakdown) -> Table:
    rows: list[Row] = [
        {
            "combination": each.combination.name,
            "from_m": each.start,
            "to_m": each.start + STRETCH,
            "passages": each.passages,
            "peak": each.peak,
            "per_approach": each.risk,
        }
        for each in parts.stretches[:20]
    ]
    columns = [
        Column("combination", "Combination"),
        Column("from_m", "From", "m", ",.0f"),
        Column("to_m", "To", "m", ",.0f"),
        Column("passages", "Passages", format=".4f"),
        _small("peak", "Peak, given a passage"),
        _small("per_approach", "Per approach"),
    ]
    note = "Distances are past the low runway's threshold. Passages are per approach, given the combination."
    return Table(
        "passage",
        "The 20 points of passage with the most risk",
        columns,
        rows,
        note,
        printed=False,
        reported=False,
    )


def operations(baseline: CaseResult, parts: Breakdown) -> Table:
    study, as_paper = baseline.study, baseline.paper is not None
    papers = combination_probabilities(*published.RATE_SHAPES, study.missed_approach.dependency)
    rows: list[Row] = [
        {
            "combination": each.combination.name,
            "probability": each.probability,
            "published": paper if as_paper else None,
            "per_approach": each.risk,
        }
        for each, paper in zip(parts.combinations, papers, strict=True)
    ]
    columns = [
        Column("combination", "Combination"),
        Column("probability", "Probability", format=".6f"),
        Column("published", "With the paper's Beta", format=".6f"),
        _small("per_approach", "Risk per approach"),
    ]
    p, q = rate_shapes(study.missed_approach)
    note = f"The two percentiles give the missed approach rate a Beta({p:.3g}, {q:.4g}) distribution."
    if as_paper:
        note += " The paper has Beta({}, {}).".format(*published.RATE_SHAPES)
    title = "Combinations of landing and missed approach"
    return Table("operations", title, _shown(columns, rows), rows, note, printed=False)


def incidents(baseline: CaseResult, parts: Breakdown) -> Table:
    study = baseline.study
    as_paper = baseline.paper_case == BASELINE and published.same_monitoring(study)
    near = baseline.scenario.near_misses()
    values = [
        ("near misses per approach", near, published.NEAR_MISSES),
        (
            "near misses per year",
            near * study.approaches_per_year,
            published.NEAR_MISSES * study.approaches_per_year,
        ),
    ]
    for side, entry in parts.zone.items():
        values += [
            (
                f"in the zone at the worst point, {side} runway",
                entry.at_worst_point,
                published.ZONE_ENTRY * (side == "high"),
            ),
            (f"enters the zone on final, {side} runway", entry.ever, 0.0),
        ]
    rows: list[Row] = [
        {"quantity": name, "value": value, "published": paper if as_paper and paper else None}
        for name, value, paper in values
    ]
    columns = [Column("quantity", "Quantity"), Column("value", "Value"), Column("published", "Published")]
    note = (
        "The last four rows are probabilities that a landing aircraft strays into the no-transgression zone."
    )
    return Table("incidents", "Near misses and the no-transgression zone", _shown(columns, rows), rows, note)


def targets(study: ParallelStudy) -> Table:
    ranges = {
        "from accident statistics": safety.from_accident_statistics(study.safety),
        "from the limit on catastrophic failures": safety.from_requirements(study.safety),
        "limits of the verdict": safety.limits(study),
    }
    rows: list[Row] = [
        {
            "method": method,
            "lowest": lowest,
            "highest": highest,
            "lowest_per_year": per_year(lowest, study.approaches_per_year),
            "highest_per_year": per_year(highest, study.approaches_per_year),
        }
        for method, (lowest, highest) in ranges.items()
    ]
    columns = [
        Column("method", "Method"),
        _small("lowest", "Per approach, from"),
        _small("highest", "to"),
        _small("lowest_per_year", "Per year, from"),
        _small("highest_per_year", "to"),
    ]
    note = "NLR TP 97183 rounds at each step, and has 4×10⁻⁹ to 10⁻⁸ in the first row and 10⁻⁹ to 10⁻⁸ next."
    return Table("targets", "Target levels of safety", columns, rows, note, printed=False)


def change_in_words(change: OtherFamily | ScaledDeviation) -> str:
    if isinstance(change, OtherFamily):
        return f"{change.other}, not {change.family}"
    return f"{typed(change.key, change.value)} × {change.factor}"


def sensitivity(baseline: CaseResult, varied: Sensitivity) -> Table:
    base = baseline.ours.risk
    changes: list[OtherFamily | ScaledDeviation] = [*varied.families, *varied.scaled]
    rows: list[Row] = [
        {
            "key": each.key,
            "change": change_in_words(each),
            "per_approach": each.result.risk,
            "ratio": each.result.risk / base if base else None,
            "verdict": each.result.verdict,
        }
        for each in changes
    ]
    columns = [
        Column("key", "Deviation"),
        Column("change", "Change"),
        _small("per_approach", "Per approach"),
        Column("ratio", "Over the baseline", format=".2f"),
        Column("verdict", "Verdict"),
    ]
    return Table("sensitivity", "The baseline with one deviation changed", columns, rows, printed=False)


def cross_check(checks: Sequence[Confirmation]) -> Table:
    rows: list[Row] = [
        {
            "runway_spacing_m": each.spacing,
            "integral": each.integral,
            "sampled": each.sampled.value if each.sampled else None,
            "stderr": each.sampled.stderr if each.sampled else None,
            "collisions": each.collisions,
            "standard_errors": (each.sampled.value - each.integral) / each.sampled.stderr
            if each.sampled
            else math.nan,
            "verdict": each.agreement.verdict if each.agreement else "not confirmed",
        }
        for each in checks
    ]
    columns = [
        Column("runway_spacing_m", "Spacing", "m", ".0f"),
        Column("integral", "Integral", format=".3e"),
        Column("sampled", "Sampled", format=".3e"),
        Column("stderr", "Standard error", format=".1e"),
        Column("collisions", "Collisions", format=",d"),
        Column("standard_errors", "Errors apart", format="+.1f"),
        Column("verdict", "Verdict"),
    ]
    note = f"Each row samples {SAMPLED_PAIRS:,} pairs of aircraft, flown as a net at their nominal speeds."
    return Table("cross_check", "Risk per approach, integrated and sampled", columns, rows, note)
