"""The first page in words: the question, the answer, what it rests on and what would change it."""

from __future__ import annotations

from collections.abc import Iterator

from dcpn.formatting import listed, scientific
from dcpn.studies import Headline

from ...aircraft.types import HEIGHT_NOTE, SOURCE
from ...runways.parallel.report import AS_WRITTEN, runways_in_words, worst_way
from .. import safety
from ..breakdown import Breakdown
from ..inputs import BASELINE
from ..results import CaseResult, Results
from ..sensitivity import Sensitivity
from .tables import change_in_words

_DEVIATIONS = {
    "turn_on_lateral": "lateral spread at the turn onto the localizer",
    "settling_distance": "distance to settle on the localizer",
    "ils_lateral": "lateral spread on the localizer",
    "threshold_lateral": "lateral spread at the threshold",
    "missed_lateral_splay": "lateral spread in the missed approach",
    "level_vertical": "spread of heights in level flight",
    "glide_vertical_splay": "spread of heights on the glide path",
    "missed_vertical_splay": "spread of heights in the missed approach",
}
_MOST_NAMED = 5


def question(found: Results) -> str:
    return f"Are independent ILS approaches to {runways_in_words(found.study)} safe from collisions?"


def headlines(baseline: CaseResult) -> list[Headline]:
    safe, tolerable = safety.limits(baseline.study)
    yearly = baseline.study.safety.per_year
    return [
        Headline(
            "per_approach",
            "Collisions per approach",
            baseline.ours.risk,
            criteria={"safe": safe, "tolerable": tolerable},
        ),
        Headline(
            "per_year",
            "Probability of a collision in a year",
            baseline.per_year,
            criteria={"safe": yearly.safe, "tolerable": yearly.unsafe},
        ),
        Headline("near_misses", "Near misses per approach", baseline.scenario.near_misses()),
    ]


def answer(found: Results) -> Iterator[str]:
    baseline = found.baseline
    safe, tolerable = safety.limits(baseline.study)
    yield (
        f"At a spacing of {baseline.scenario.placement.spacing:,.0f} m the operation is "
        f"{baseline.ours.verdict}: the probability of a collision is {scientific(baseline.ours.risk)} per "
        f"approach, and {scientific(baseline.per_year)} in a year. It is safe up to {scientific(safe)} per "
        f"approach, and unsafe above {scientific(tolerable)}."
    )
    if len(baseline.ways) > 1:
        words, best = min(baseline.ways.items(), key=lambda way: way[1].risk)
        at_best = (
            f"With {words or AS_WRITTEN} it is {safety.verdict(best.study, best.risk)}, at "
            f"{scientific(best.risk)} per approach."
        )
        yield worst_way(found.study, baseline.worst_way, at_best)


def other_verdicts(found: Results, varied: Sensitivity) -> Iterator[str]:
    """What was guessed or left out, and would give another verdict, for better or for worse."""
    study, (risk, verdict) = found.baseline.study, found.baseline.ours
    if found.calibration_error:
        least, most = found.calibration_error
        best, worst = (safety.verdict(study, risk / max(r, 1e-300)) for r in (max(most, 1), min(least, 1)))
        if best != worst:
            yield (
                "The deviations are calibrated. Within the error of that, the verdict may be anything from "
                f"{best} to {worst}."
            )
    else:
        for other, change in {each.result.verdict: each for each in varied.scaled}.items():
            if other != verdict:
                yield f"With {change.key} at {change_in_words(change)}, it is {other}."
    if varied.swapped and varied.swapped.verdict != verdict:
        yield (
            "Which runway has the faster aircraft is assumed. The other way round it is "
            f"{varied.swapped.verdict}, at {scientific(varied.swapped.risk)} per approach."
        )
    if (apart := varied.segregated) and apart.result.verdict != verdict:
        yield (
            f"Both runways are taken to get the same mix. With category {apart.high} on the high one and "
            f"{apart.low} on the low one it is {apart.result.verdict}, at {scientific(apart.result.risk)} per approach."
        )
    for spacing, there in varied.drifted.items():
        if there.verdict != verdict:
            yield (
                f"The runways are not quite parallel. At the {spacing:,.0f} m that lie between their "
                f"centrelines 10 NM away, it is {there.verdict}."
            )


def rests_on(found: Results) -> Iterator[str]:
    study = found.baseline.study
    if found.calibration_error:
        least, most = found.calibration_error
        yield (
            "Some deviations are calibrated, not measured: they are fitted to three risks of the baseline in "
            "NLR TP 97183, so agreement with those is no evidence. With them, that paper's cases come out at "
            f"{least:.2g} to {most:.2g} times its values. Allow for an error of that size."
        )
    if study.fleet:
        yield (
            f"The fleet lands on both runways, in place of wingspan, height and the two categories. Its types "
            f"set the speeds, and a box {study.wingspan:.1f} m wide and {study.height:.1f} m high ({SOURCE}). "
            f"{HEIGHT_NOTE}"
        )


def main_phase(baseline: CaseResult, parts: Breakdown) -> Iterator[str]:
    main = max(parts.phases, key=lambda phase: phase.risk)
    if main.risk:
        yield (
            f"The risk comes from far tails of the deviations, and the {main.name} carries "
            f"{main.risk / baseline.ours.risk:.0%} of it. Nobody intervenes, and nobody blunders."
        )


def would_change(baseline: CaseResult, varied: Sensitivity) -> Iterator[str]:
    def reached(word: str, metres: float | None) -> str:
        return f"not {word} at any spacing" if metres is None else f"{word} from a spacing of {metres:,.0f} m"

    yield (
        f"With all else unchanged, it is {reached('tolerable', baseline.tolerable_from)}, and "
        f"{reached('safe', baseline.safe_from)}."
    )
    worst = max(varied.scaled, key=lambda each: each.result.risk)
    if baseline.ours.risk:
        yield (
            f"A {'quarter more' if worst.factor > 1 else 'fifth less'} {_DEVIATIONS[worst.key]} multiplies the "
            f"risk by {worst.result.risk / baseline.ours.risk:.2g}."
        )
    if varied.missed_turns is not None:
        yield (
            f"Every crew is taken to fly its turn. Where neither does, the risk is {scientific(varied.straight)} "
            f"per approach, so the verdict is worse if that happens in over {100 * varied.missed_turns:.2g}% of "
            "missed approaches."
        )


def differs(found: Results) -> Iterator[str]:
    compared = [(case, case.paper) for case in found.cases if case.paper and case.paper_case != BASELINE]
    if not compared:
        return
    misses = [case.name for case, paper in compared if not 0.1 <= case.ours.risk / paper.risk <= 10]
    yield (
        f"Of {len(compared)} other case{'s' * (len(compared) > 1)} that NLR TP 97183 gives, "
        f"{len(compared) - len(misses)} come within a factor 10 of it."
        + (f" These do not: {listed(misses, most=_MOST_NAMED)}." if misses else "")
        + " It does not publish its deviations."
    )
    if differing := [
        f"{case.name} ({case.ours.verdict} here, {paper.verdict} there)"
        for case, paper in compared
        if case.ours.verdict != paper.verdict
    ]:
        yield f"Its risk gives another verdict for {listed(differing, most=_MOST_NAMED)}."


def key_inputs(baseline: CaseResult, varied: Sensitivity) -> dict[str, str]:
    """The deviations of which a quarter more moves the risk by a tenth, most first, and the families."""
    risk = baseline.ours.risk
    if not risk:
        return {}
    ratios = {each.key: each.result.risk / risk for each in varied.scaled if each.factor > 1}
    return {
        f"deviations.{key}": f"A quarter more multiplies the risk by {ratios[key]:.2g}"
        for key in sorted(ratios, key=ratios.__getitem__, reverse=True)
        if abs(ratios[key] - 1) > 0.1
    } | {
        f"deviations.{each.key}": f"If {each.other}, {scientific(each.result.risk / risk)} times the risk"
        for each in varied.families
    }
