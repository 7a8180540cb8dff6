"""The first page: the question, the answer, what it rests on and what would change it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from fnmatch import fnmatchcase

from dcpn.formatting import listed, scientific
from dcpn.units import HOUR
from decomposition import Estimated

from ..model.operation import Operation
from ..results.dependent import DependentApproaches
from ..results.findings import Findings
from ..results.scenario_risks import Judgement, ScenarioRisk
from .naming import amount, assumption_title, quoted_cause, quoted_scenarios

_DECISIVE = {
    "final altitudes": ("?.final_altitude",),
    "turns": ("?.paths.*.angle",),
    "missed approach points": ("?.mapt",),
    "flows": ("b.flow",),
    "frequencies": ("causes.*.count",),
}
_SOURCED = ("published", "measured")
_KEY_ELASTICITY = 0.3  # from which an input counts as one that matters
_NOTABLE = 1.2  # the factor from which another form of the model is named


def question(operation: Operation) -> str:
    a, b = operation.names
    return (
        f"Aircraft approach the converging runways {a} and {b} at the same time, and both may miss. Is the "
        "risk that they then collide low enough?"
    )


def answer(findings: Findings, origins: Mapping[str, str]) -> Iterator[str]:
    """Yield the verdict. `origins` says where each input comes from."""
    operation, scenarios, limits = findings.operation, findings.scenarios, findings.operation.limits
    if disagreeing := [str(check.cell) for check in findings.cross_checks if check.disagrees]:
        yield f"Two methods DISAGREE on {'; '.join(disagreeing)}. Do not rely on these results until you know why."
    icao = f"no more risk than {limits.time_saved / 60:g} min en route, {scientific(limits.icao.limit, 3)}"
    jar = f"JAR comparison (at most {scientific(limits.jar.limit, 3)} from each cause)"
    yield f"The ICAO comparison ({icao}) is {_judged(findings, lambda found: found.icao)}."
    if all(found.icao.verdict == found.jar.verdict for found in scenarios):
        yield f"The {jar} comes out the same."
    else:
        yield f"The {jar} is {_judged(findings, lambda found: found.jar)}."
    least, most = amount(findings.safest.expected), amount(findings.riskiest.expected)
    spread = f"ranges from {least} to {most}" if least != most else f"is {least}"
    yield f"The expected risk per approach to {operation.names[0]} {spread}."
    yield from _open_verdicts(scenarios)
    yield _geometry(findings, origins)
    yield from _with_reactions(findings)
    if findings.dependent:
        yield _staggered(findings, findings.dependent)
    if confirmed := sum(check.confirms for check in findings.cross_checks):
        yield (
            f"A second method confirms {confirmed} of the {len(findings.cross_checks)} conditional risks that "
            "it was put to."
        )
    if operation.history and operation.traffic:
        yield from operation.history.found.caveats
    yield from _thresholds(findings)
    yield from _borrowed(operation, origins)


def _judged(findings: Findings, judgement: Callable[[ScenarioRisk], Judgement]) -> str:
    scenarios, parts = findings.scenarios, []
    for verdict, words in (("met", "met"), ("undecided", "too close to call"), ("not met", "not met")):
        chosen = [found for found in scenarios if judgement(found).verdict == verdict]
        if len(chosen) == len(scenarios):
            if len(scenarios) == 1:
                return words
            return "met in none of the scenarios" if verdict == "not met" else f"{words} in every scenario"
        if verdict == "not met" and len(chosen) > 1:
            parts.append(f"not met in the other {len(chosen)} scenarios")
        elif chosen:
            parts.append(f"{words} with {quoted_scenarios(findings.operation, chosen)}")
    return "; ".join(parts)


def _open_verdicts(scenarios: Sequence[ScenarioRisk]) -> Iterator[str]:
    """Say where the band holds a limit, whether the limit is met or not."""
    held, reached = [], []
    for judgements in zip(*(found.judgements for found in scenarios), strict=True):
        if open_ := [judgement for judgement in judgements if judgement.band_holds_limit]:
            name, count = open_[0].criterion.name, f" in {_counted(len(open_))}"
            held.append(f"the {name} limit{count * (len(scenarios) > 1)}")
            if tops := [judgement.band[1] for judgement in open_ if judgement.verdict == "met"]:
                reached.append(f" Where the {name} limit is met, the band reaches {scientific(max(tops))}.")
    if held:
        yield f"The 95% band holds {listed(held)}, so the true risk may lie on either side.{''.join(reached)}"


def _geometry(findings: Findings, origins: Mapping[str, str]) -> str:
    terps, widths = findings.terps, ""
    sourced = all(origins.get(f"primary_areas.{key}") in _SOURCED for key in ("distances", "half_widths"))
    if not sourced and any(pair.from_widths for pair in terps.areas.values()):
        widths = " The widths of its primary areas are assumed."
    if failed := terps.failed:
        numbers = f"criteri{'a' if len(failed) > 1 else 'on'} {listed(map(str, failed))}"
        return f"The geometry fails the FAA's TERPS+3 {numbers} for some published paths.{widths}"
    unchecked = " Its primary areas were not checked." * (not terps.areas)
    return f"The geometry meets the FAA's TERPS+3 criteria that can be checked from it.{widths}{unchecked}"


def _staggered(findings: Findings, dependent: DependentApproaches) -> str:
    least = [dependent.least(found.name) for found in findings.scenarios]
    needed = [point for point in least if point and point.stagger]
    limit, parts = scientific(dependent.limit.limit, 3), []
    if needed:
        shortest, longest = (pick(needed, key=lambda point: point.stagger) for pick in (min, max))
        staggers = listed(dict.fromkeys(f"{point.stagger:g}" for point in (shortest, longest)), "to")
        flows = listed(dict.fromkeys(f"{point.flow_a * HOUR:.0f}" for point in (shortest, longest)), "to")
        parts.append(
            f"a stagger of {staggers} s brings {_counted(len(needed))} under {limit}, and leaves {flows} arrivals "
            f"an hour on {findings.operation.names[0]}"
        )
    if unmet := least.count(None):
        parts.append(
            f"no stagger up to {dependent.points[-1].stagger:g} s brings {_counted(unmet)} under {limit}"
        )
    return f"With dependent approaches, {'; '.join(parts) or f'no stagger is needed to stay under {limit}'}."


def _with_reactions(findings: Findings) -> Iterator[str]:
    if findings.reactions:
        case, expected = max(findings.reactions.expected.items(), key=lambda pair: pair[0])
        met = sum(findings.operation.limits.icao.judge(risk) == "met" for risk in expected.values())
        yield (
            f"With the {case} modelled, the highest risk is {amount(max(expected.values(), key=float))}, and the "
            f"ICAO comparison is met in {met} of {_counted(len(expected))}."
        )


def _counted(scenarios: int) -> str:
    return f"{scenarios} scenario{'s' * (scenarios > 1)}"


def _thresholds(findings: Findings) -> Iterator[str]:
    operation = findings.operation
    if doubted := operation.doubted_sides:
        yield (
            f"The threshold of {listed(operation.airport.runway(side).name for side in doubted)} may be displaced "
            f"twice. Set {listed(f'{side}.already_displaced' for side in doubted)} to say which holds."
        )
    for words, moved in findings.readings.items():
        changes = [
            f"{new.criterion.name} is {new.verdict} with {quoted_scenarios(operation, [after])}, whose expected "
            f"risk is {amount(after.expected)}"
            for before, after in zip(findings.scenarios, moved, strict=True)
            for old, new in zip(before.judgements, after.judgements, strict=True)
            if old.verdict != new.verdict
        ]
        yield f"With {words}, {'; '.join(changes) or 'the verdicts on the risk are the same'}."


def _borrowed(operation: Operation, origins: Mapping[str, str]) -> Iterator[str]:
    """Say which of the inputs that decide the verdicts are still those of the shipped study."""
    carried = [key for key, origin in origins.items() if origin == "carried over"]
    found = [
        words
        for words, patterns in _DECISIVE.items()
        if any(fnmatchcase(key, pattern) for key in carried for pattern in patterns)
    ]
    if found:
        yield (
            f"These verdicts use {listed(found)} that are carried over from "
            f"{operation.template or 'a shipped study'}, and may not hold here."
        )


def rests_on(findings: Findings) -> Iterator[str]:
    operation, worst = findings.operation, findings.riskiest
    (name_a, name_b), ((a, b), share) = operation.names, findings.main_paths(worst)
    cause = max(worst.by_cause, key=lambda cause: worst.by_cause[cause].value)
    yield (
        f"{'Over 99%' if share > 0.99 else format(share, '.0%')} of the highest risk comes from path “{a}” on "
        f"{name_a} with “{b}” on {name_b}. Its greatest cause is {quoted_cause(operation, cause)}. Crews miss "
        f"a published turn or climb with probability {operation.missed_turn_probability:g}."
    )
    if operation.traffic is None and operation.earlier:
        yield f"The conditional risks are inputs, from {operation.earlier.source}. No net was run."
    elif operation.traffic and operation.traffic.own_net:
        yield f"The conditional risks come from runs of the net in {operation.traffic.own_net}."
    if history := operation.history:
        yield f"The log {history.found.log.file.name} replaces these inputs: {', '.join(history.replaced)}."
    if widest := [f"“{assumption_title(operation, row.name)}”" for row in worst.widening[:2]]:
        yield f"The band is widened most by {listed(widest)}."


def would_change(findings: Findings) -> Iterator[str]:
    operation = findings.operation
    if estimated := [found for found in findings.scenarios if not found.expected.upper_bound]:
        limit = operation.limits.icao.limit
        nearest = min(estimated, key=lambda found: abs(math.log(found.expected.value / limit)))
        yield _tipping(findings, nearest, limit / nearest.expected.value)
    yield (
        f"Every risk is proportional to the arrivals on {operation.names[1]} "
        f"({operation.flows['b'] * HOUR:.3g} an hour), and to how often both aircraft miss."
    )
    changes = [
        (factor.value, name)
        for name, factors in findings.sensitivity.factors.items()
        for factor in factors.values()
        if not factor.upper_bound
    ]
    if changes and (greatest := max(changes))[0] >= _NOTABLE:
        yield f"If the alternative “{greatest[1]}” is true, a risk is up to {scientific(greatest[0])} times as high."


def _change(factor: float) -> str:
    if 0.5 <= factor < 2:
        return f"{scientific(100 * abs(factor - 1))}% {'higher' if factor > 1 else 'lower'}"
    return f"{scientific(max(factor, 1 / factor))} times {'higher' if factor > 1 else 'lower'}"


def _tipping(findings: Findings, found: ScenarioRisk, factor: float) -> str:
    """Word the `factor` that takes a scenario to the ICAO limit, and the inputs that could well give it."""
    able = []
    for entry in findings.operation.register.uncertain:
        slope = findings.sensitivity.elasticities.get(entry.name, {}).get(found.name)
        if slope is not None and _matters(slope):
            needed = math.log(factor) / slope.value
            if abs(needed) < math.log(entry.factor):
                able.append(
                    (
                        abs(needed) / math.log(entry.factor),
                        f"“{entry.name}” about {_change(math.exp(needed))}",
                    )
                )
    examples = listed((words for _, words in sorted(able)[:2]), "or")
    return (
        f"{quoted_scenarios(findings.operation, [found])} is nearest the ICAO limit, and would reach it with a "
        f"risk {_change(factor)}." + (f" That takes {examples}." if able else "")
    )


def _matters(elasticity: Estimated) -> bool:
    return abs(elasticity.value) >= max(_KEY_ELASTICITY, 3 * elasticity.stderr)


def key_inputs(findings: Findings) -> dict[str, str]:
    """Return the keys that matter, each with why. Those that can move the risk furthest come first."""
    ranked = []
    for entry in findings.operation.register.uncertain:
        if slopes := list(filter(_matters, findings.sensitivity.elasticities.get(entry.name, {}).values())):
            slope = max((slope.value for slope in slopes), key=abs)
            ranked.append((abs(slope) * math.log(entry.factor), slope, entry))
    found = {
        key: f"{entry.name}: elasticity up to {slope:.1f}"
        for _, slope, entry in sorted(ranked, key=lambda row: -row[0])
        for key in entry.keys
    }
    return found | {"b.flow": "The risk is proportional to it"}
