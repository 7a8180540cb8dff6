"""The tables of a parallel-approaches study."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from dcpn.studies import Column, Table
from decomposition import Estimated, agreement

from ...procedures.straying import cells, ever_entering, tail
from .. import published, safety
from ..calibration import typed
from ..cross_check import sample_risk
from ..inputs import BASELINE, ParallelStudy
from ..operations import combination_probabilities, rate_shapes
from ..passage import Streams, per_year

Encounters = Mapping[str, Streams]
Row = dict[str, Any]

_STRETCH = 500.0  # metres of passage points in a row of the table
_SAMPLED_PAIRS = 2_000_000


def _small(key: str, label: str) -> Column:
    return Column(key, label, format=".2e")


def _shown(columns: list[Column], rows: list[Row]) -> list[Column]:
    """Without the columns that are empty, as the published ones are for a scenario that the paper lacks."""
    return [column for column in columns if any(row[column.key] is not None for row in rows)]


def risk(encounters: Encounters) -> Table:
    rows: list[Row] = []
    for name, encounter in encounters.items():
        study, value = encounter.study, encounter.per_approach()
        paper = published.RISKS.get(published.paper_case(study) or "")
        rows.append(
            {
                "case": name,
                "per_approach": value,
                "per_year": per_year(value, study.approaches_per_year),
                "verdict": safety.verdict(study, value),
                "published": paper,
                "ratio": value / paper if paper else None,
                "published_verdict": safety.verdict(study, paper) if paper else None,
            }
        )
    columns = [
        Column("case", "Case"),
        _small("per_approach", "Per approach"),
        _small("per_year", "Per year"),
        Column("verdict", "Verdict"),
        _small("published", "Published"),
        Column("ratio", "Ratio", format="#.3g"),
    ]
    note = "The risks are integrals with no sampling error. Their uncertainty is that of the deviations."
    if any(row["published"] for row in rows):
        note += " Published risks are per approach, from NLR TP 97183."
    return Table("risk", "Probability of a collision", _shown(columns, rows), rows, note)


def spacing(readings: Mapping[str, Encounters]) -> Table:
    """`readings` has, for each case, each way in which the runways may lie. A spacing must serve them all."""

    def needed(ways: Encounters, limit: float) -> float | None:
        found = [each.spacing_for(limit) for each in ways.values()]
        return None if None in found else max(metres or 0.0 for metres in found)

    rows: list[Row] = []
    for name, ways in readings.items():
        encounter = next(iter(ways.values()))
        safe, tolerable = safety.limits(encounter.study)
        paper = published.SPACINGS.get(published.paper_case(encounter.study) or "", {})
        rows.append(
            {
                "case": name,
                "tolerable_from_m": needed(ways, tolerable),
                "safe_from_m": needed(ways, safe),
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


def phases(encounter: Streams) -> Table:
    is_baseline = published.paper_case(encounter.study) == BASELINE
    total = encounter.per_approach()
    rows: list[Row] = []
    for phase, peak in published.PEAKS.items():
        part = sum(
            float(encounter.shares(each)[encounter.phases(each)[phase]].sum()) for each in encounter.passages
        )
        rows.append(
            {
                "phase": phase,
                "per_approach": part,
                "share": part / total if total else None,
                "peak": encounter.peak(phase),
                "published_peak": peak if is_baseline else None,
            }
        )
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


def passage(encounter: Streams) -> Table:
    rows: list[Row] = []
    for each in encounter.passages:
        stretch = np.floor(each.x / _STRETCH)
        collision, shares = encounter.collision(each), encounter.shares(each)
        for index in np.unique(stretch):
            inside = stretch == index
            rows.append(
                {
                    "combination": each.combination.name,
                    "from_m": index * _STRETCH,
                    "to_m": (index + 1) * _STRETCH,
                    "passages": each.count[inside].sum(),
                    "peak": collision[inside].max(),
                    "per_approach": shares[inside].sum(),
                }
            )
    columns = [
        Column("combination", "Combination"),
        Column("from_m", "From", "m", ",.0f"),
        Column("to_m", "To", "m", ",.0f"),
        Column("passages", "Passages", format=".4f"),
        _small("peak", "Peak, given a passage"),
        _small("per_approach", "Per approach"),
    ]
    rows.sort(key=lambda row: -row["per_approach"])
    note = "Distances are past the low runway's threshold. Passages are per approach, given the combination."
    return Table(
        "passage", "The 20 points of passage with the most risk", columns, rows[:20], note, printed=False
    )


def operations(encounter: Streams) -> Table:
    study = encounter.study
    as_paper = published.paper_case(study) is not None
    papers = combination_probabilities(*published.RATE_SHAPES, study.missed_approach.dependency)
    rows: list[Row] = [
        {
            "combination": each.combination.name,
            "probability": each.probability,
            "published": paper if as_paper else None,
            "per_approach": float(encounter.shares(each).sum()),
        }
        for each, paper in zip(encounter.passages, papers, strict=True)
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


def incidents(encounter: Streams) -> Table:
    study = encounter.study
    as_paper = published.paper_case(study) == BASELINE and published.same_monitoring(study)
    near = encounter.near_misses()
    values = [
        ("near misses per approach", near, published.NEAR_MISSES),
        (
            "near misses per year",
            near * study.approaches_per_year,
            published.NEAR_MISSES * study.approaches_per_year,
        ),
    ]
    margin = (encounter.placement.spacing - study.monitoring.zone_width) / 2
    for side, path in (("high", encounter.high[False]), ("low", encounter.low[False])):
        x, width = cells(path.final_approach_point, path.end, path.corners())
        inside = tail(study.deviations.lateral_family, margin, path.at(x).lateral_sd)
        entering = ever_entering(inside, width, study.monitoring.correlation_length)
        values += [
            (
                f"in the zone at the worst point, {side} runway",
                inside.max(),
                published.ZONE_ENTRY * (side == "high"),
            ),
            (f"enters the zone on final, {side} runway", entering, 0.0),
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


def sensitivity(encounter: Streams) -> Table:
    study, base = encounter.study, encounter.per_approach()
    rows: list[Row] = []
    for name, value in study.deviations:
        if isinstance(value, str):
            other = "gaussian" if value == "double-exponential" else "double-exponential"
            changes = [(f"{other}, not {value}", other)]
        else:
            changes = [(f"{typed(name, value)} × {factor}", value * factor) for factor in (0.8, 1.25)]
        for change, changed in changes:
            result = Streams(study.with_deviations(**{name: changed})).per_approach()
            rows.append(
                {
                    "key": name,
                    "change": change,
                    "per_approach": result,
                    "ratio": result / base if base else None,
                    "verdict": safety.verdict(study, result),
                }
            )
    columns = [
        Column("key", "Deviation"),
        Column("change", "Change"),
        _small("per_approach", "Per approach"),
        Column("ratio", "Over the baseline", format=".2f"),
        Column("verdict", "Verdict"),
    ]
    return Table("sensitivity", "The baseline with one deviation changed", columns, rows, printed=False)


def cross_check(study: ParallelStudy, seed: int) -> Table:
    """The integral beside a count of collisions, with the runways so close that there are some to count."""
    nominal = study.approach.model_copy(update={"speed_scatter": 1e-9})
    rows: list[Row] = []
    for metres in (100.0, 200.0, 300.0):
        encounter = Streams(study.model_copy(update={"runway_spacing": metres, "approach": nominal}))
        sampled, stderr, hits = sample_risk(encounter, _SAMPLED_PAIRS, seed)
        integral = encounter.per_approach()
        verdict = (
            agreement(Estimated(integral), Estimated(sampled, stderr)).verdict if hits else "not confirmed"
        )
        rows.append(
            {
                "runway_spacing_m": metres,
                "integral": integral,
                "sampled": sampled if hits else None,
                "stderr": stderr if hits else None,
                "collisions": hits,
                "standard_errors": (sampled - integral) / stderr if hits else math.nan,
                "verdict": verdict,
            }
        )
    columns = [
        Column("runway_spacing_m", "Spacing", "m", ".0f"),
        Column("integral", "Integral", format=".3e"),
        Column("sampled", "Sampled", format=".3e"),
        Column("stderr", "Standard error", format=".1e"),
        Column("collisions", "Collisions", format=",d"),
        Column("standard_errors", "Errors apart", format="+.1f"),
        Column("verdict", "Verdict"),
    ]
    note = f"Each row samples {_SAMPLED_PAIRS:,} pairs of aircraft, at their nominal speeds."
    return Table("cross_check", "Risk per approach, integrated and sampled", columns, rows, note)
