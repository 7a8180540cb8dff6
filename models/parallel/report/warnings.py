"""What needs a second look in a parallel-approaches study."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence

from dcpn.formatting import scientific
from dcpn.units import FOOT

from ...runways.heights import altitude_warnings
from ...runways.parallel.report import order_warnings
from ..breakdown import still_rising
from ..confirmation import Confirmation
from ..inputs import Case, ParallelStudy
from ..results import CaseResult, Results


def warnings(found: Results, changed: Collection[str]) -> list[str]:
    study = found.study
    # The runways as written have every doubt about them, and the worst way may have fewer.
    return [
        *study.placement().warnings,
        *order_warnings(study),
        *_of_model(found.baseline),
        *(no_turn(study, case) for case in study.cases_without_turn()),
        *_of_heights(study, changed),
    ]


def disagreements(checks: Sequence[Confirmation]) -> list[str]:
    return [
        f"The integral and the count DISAGREE at a spacing of {each.spacing:.0f} m. Do not rely on these "
        "results until you know why."
        for each in checks
        if each.agreement and not each.agreement.agree
    ]


def no_turn(study: ParallelStudy, case: Case) -> str:
    assert case.turn_altitude is not None
    return (
        f"In the case {case.name!r} turn_altitude is {case.turn_altitude / FOOT:,.0f} ft, but the missed "
        f"approach ends at {study.missed_approach.final_altitude / FOOT:,.0f} ft, so nobody turns."
    )


def _of_model(baseline: CaseResult) -> Iterator[str]:
    study, scenario, paper = baseline.study, baseline.scenario, baseline.paper
    if paper and paper.risk > 3 * scenario.risk > 0:
        yield (
            f"NLR TP 97183 gives {scientific(paper.risk, 3)} per approach for this scenario, which is "
            f"{paper.risk / scenario.risk:.0f} times the result here, and {paper.verdict}."
        )
    if len(scenario.mix) == 1 and scenario.share_alike:
        yield (
            "Both runways have the same category, so aircraft seldom pass and often fly abreast. The model "
            "counts only passages, and understates the risk. Assess two neighbouring categories as well."
        )
    elif scenario.share_alike:
        yield (
            f"In this fleet {scenario.share_alike:.0%} of neighbours have the same category, so they seldom "
            "pass and often fly abreast. The model counts only passages, and understates their risk."
        )
    if still_rising(scenario):
        yield (
            f"The missed approaches still add risk at {study.missed_approach.final_altitude / FOOT:,.0f} "
            "ft, where counting stops. If they stay side by side beyond it, raise "
            "missed_approach.final_altitude."
        )
    if scenario.placement.spacing <= study.monitoring.zone_width:
        yield "The no-transgression zone is wider than the space between the centrelines."


def _of_heights(study: ParallelStudy, changed: Collection[str]) -> Iterator[str]:
    """Heights that may have been copied from a chart's altitudes."""
    heights = {
        "turn_altitude": study.turn_altitude,
        "approach.low_altitude": study.approach.low_altitude,
        "missed_approach.initiation_altitude": study.missed_approach.initiation_altitude,
        "missed_approach.final_altitude": study.missed_approach.final_altitude,
    }
    for key, height in heights.items():
        if study.runways and key in changed:
            yield from altitude_warnings(key, height, study.runways.ends[1].elevation)
