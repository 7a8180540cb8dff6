"""The first page in words: the question, the answer, what it rests on and what would change it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from dcpn.formatting import listed, scientific
from dcpn.studies import Headline
from dcpn.units import FOOT, KNOT
from decomposition import Estimated

from ...aircraft.types import SOURCE
from ...runways.parallel.report import runways_in_words, worst_way
from .. import published
from ..inputs import STAGED, BlunderStudy
from ..nuisance import nuisance_breakouts
from ..results import CountCheck, Results
from ..risk import CaseRisk

_JUDGEMENTS = {"met": "meets", "not met": "does not meet", "undecided": "cannot be told apart from"}
_TARGET_IS = {"met": "is met", "not met": "is not met", "undecided": "lies within the error"}
_MOST_NAMED = 8


def _in_words(risk: Estimated) -> str:
    if risk.upper_bound:
        return f"at most {scientific(risk.interval[1])}"
    return f"{scientific(risk.value)} (± {risk.relative_error:.0%})"


def _roll_rate(case: CaseRisk) -> str:
    return f"{math.degrees(case.study.roll_rate):g}°/s"


def question(study: BlunderStudy) -> str:
    hazard = "misses its localizer" if study.blunder.intercept else "turns off its localizer"
    return (
        f"On approaches to {runways_in_words(study)}, is it rare enough that an aircraft {hazard} and comes "
        f"within {study.criterion.distance / FOOT:,.0f} ft of another?"
    )


def headlines(baseline: CaseRisk) -> list[Headline]:
    risk, study = baseline.risk, baseline.study
    return [
        Headline(
            "per_approach",
            "Violations per approach",
            risk.value,
            risk.stderr,
            criteria={"target": study.criterion.per_approach},
            upper_bound=risk.upper_bound,
        ),
        Headline("nuisance", "Nuisance breakout rate", nuisance_breakouts(study).either),
    ]


def answer(found: Results) -> Iterator[str]:
    baseline = found.judged
    study = baseline.study
    hazard = "A missed intercept" if study.blunder.intercept else "A blunder"
    yield (
        f"The baseline {_JUDGEMENTS[baseline.verdict]} the target of "
        f"{scientific(study.criterion.per_approach)} per approach. {hazard} brings two aircraft within "
        f"{study.criterion.distance / FOOT:,.0f} ft with a probability of {_in_words(baseline.risk)} per "
        f"approach, with the runways {study.placement().spacing / FOOT:,.0f} ft apart and "
        f"{study.vertical_separation / FOOT:,.0f} ft between the intermediate approaches."
    )
    if len(found.ways) > 1:
        yield worst_way(found.study, found.worst_way)
    if not study.blunder.intercept and 0 < study.blunder.no_response < 1:
        yield (
            "That counts every blunder. ICAO's figure counts only those whose crew does not respond, and "
            f"they give {_in_words(baseline.without_response)}."
        )
    written = found.baseline
    for other in found.baseline_rolled:
        if other.verdict not in (written.verdict, "undecided"):
            # Only the runways as written are flown at other roll rates.
            lying = " With the runways as written, it" if written is not baseline else " It"
            yield (
                f"The verdict depends on the roll rate.{lying} is for {_roll_rate(written)}, and the target "
                f"is {other.verdict} at {_roll_rate(other)}."
            )
            break


def of_other_cases(found: Results) -> Iterator[str]:
    others = {name: case for name, case in found.cases.items() if case is not found.judged}
    for verdict, words in _TARGET_IS.items():
        if names := [f"'{name}'" for name, case in others.items() if case.verdict == verdict]:
            yield f"The target {words} in the case{'s' * (len(names) > 1)} {listed(names, most=_MOST_NAMED)}."


def rests_on(study: BlunderStudy) -> Iterator[str]:
    yield (
        f"One approach in {1 / study.blunder.probability:,.0f} goes astray, by "
        f"{math.degrees(study.blunder_angle):.3g}°. The risk is proportional to that rate."
    )
    if study.blunder.intercept:
        yield (
            "Before the no-transgression zone begins, only height protects the other aircraft. The risk is "
            f"then a far tail of the height errors, here {study.deviation_family} with a standard deviation "
            f"of {study.navigation.level_vertical / FOOT:.0f} ft. Another size or family changes it by "
            "powers of ten."
        )
    else:
        reaction = (
            "a time drawn stage by stage" if study.reaction_time == STAGED else f"{study.reaction_time:g} s"
        )
        yield (
            f"Crews start to turn {reaction} after the alert, and {100 * study.blunder.no_response:.3g}% of "
            "blundering crews do not respond."
        )
    if study.fleet:
        yield (
            f"The fleet's approach speeds ({SOURCE}) take the place of aircraft.speed, and widen its scatter: "
            f"{study.aircraft.speed / KNOT:.0f} kt, with a standard deviation of "
            f"{study.aircraft.speed_scatter / KNOT:.1f} kt. Sizes play no part in a violation."
        )


def would_change(found: Results) -> Iterator[str]:
    baseline, study = found.judged, found.study
    if len(found.baseline_rolled) > 1:
        slow, *_, fast = found.baseline_rolled
        yield (
            f"The roll rate: the risk is {_in_words(slow.risk)} at {_roll_rate(slow)}, and "
            f"{_in_words(fast.risk)} at {_roll_rate(fast)}."
        )
    if not baseline.risk.upper_bound:
        rate = study.blunder.probability * study.criterion.per_approach / baseline.risk.value
        yield (
            "No rate of going astray would bring the baseline up to the target."
            if rate > 1
            else f"The risk would equal the target if one approach in {float(f'{1 / rate:.2g}'):,g} went astray."
        )
    others = {name: case for name, case in found.cases.items() if name not in found.ways.values()}
    if contrary := [name for name, case in others.items() if case.verdict != baseline.verdict]:
        names = listed((f"'{name}' ({others[name].verdict})" for name in contrary), most=_MOST_NAMED)
        yield f"The verdict is another in the case{'s' * (len(contrary) > 1)} {names}."
    elif others:
        name = max(others, key=lambda name: others[name].risk.value)
        yield f"No case has another verdict. The highest risk is {_in_words(others[name].risk)}, in '{name}'."


def differs(found: Results) -> Iterator[str]:
    cases = found.cases.values()
    if ratios := [
        f"{case.without_response.value / published.ICAO_RISK:.2g} times that at "
        f"{case.study.placement().spacing / FOOT:,.0f} ft"
        for case in cases
        if published.is_icao_case(case.study) and not case.without_response.upper_bound
    ]:
        yield (
            f"ICAO has {scientific(published.ICAO_RISK)} from crews that do not respond. Here they give "
            f"{listed(dict.fromkeys(ratios))}. Our source gives neither the roll rate nor the breakout heading, "
            "so both are assumed."
        )
    if flown := [
        f"{seen} at {case.study.vertical_separation / FOOT:,.0f} ft, where this study expects "
        f"{'at most ' * case.risk.upper_bound}{scientific(published.ENCOUNTERS * case.per_blunder)}"
        for case in cases
        if (seen := published.violations_seen(case.study))
    ]:
        yield (
            f"Fricke, Förster and Vogel counted violations in {published.ENCOUNTERS / 1e6:g} million missed "
            f"intercepts. They saw {'; and '.join(dict.fromkeys(flown))}."
        )


def sampling_error(found: Results) -> str:
    errors = [case.risk.relative_error for case in found.every_risk.values() if not case.risk.upper_bound]
    sampled = f"No estimate has a standard error above {max(errors):.0%}. " if errors else ""
    return f"{sampled}The errors of sampling leave out those of the assumed inputs, which are far larger."


def confirmed(checks: Sequence[CountCheck]) -> str:
    confirming, conflicting = sum(each.confirms for each in checks), sum(each.conflicts for each in checks)
    untold = len(checks) - confirming - conflicting
    rest = f" For {untold} it has too few violations to tell." if untold else ""
    return (
        f"Of {len(checks)} estimates, a plain count confirms {confirming or 'none'} and conflicts with "
        f"{conflicting or 'none'}.{rest}"
    )


def key_inputs(study: BlunderStudy) -> dict[str, str]:
    rate = {"blunder.probability": "The risk is proportional to it"}
    if study.blunder.intercept:
        return {
            "navigation.level_vertical": "The risk is a far tail of these errors",
            "deviation_family": "It sets the weight of that tail",
            "vertical_separation": "Nothing else protects",
            **rate,
        }
    return {
        "roll_rate": "It sets how soon a turn takes effect",
        "reaction_time": "It sets when both turns begin",
        "breakout.heading": "It sets how fast the evader gets away",
        "blunder.no_response": "ICAO's figure counts only these crews",
        **rate,
    }
