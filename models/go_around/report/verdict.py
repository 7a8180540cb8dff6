"""The first page: the question, the answer, and what it rests on."""

from __future__ import annotations

from collections.abc import Iterator

from dcpn.formatting import scientific, with_error
from dcpn.units import HOUR, NAUTICAL_MILE
from decomposition import Estimated

from ..results.findings import Findings
from ..results.risks import Window
from ..results.uncertainty import Elasticity

WITH = ("with nobody reacting", "with the controller", "with the controller and TCAS")
_BARRIERS = ("the controller's instructions", "the advisories")


def _risk(risk: Estimated) -> str:
    return with_error(risk.value, upper_bound=risk.upper_bound)


def window_words(window: Window) -> str:
    def end(distance: float) -> str:
        miles = round(distance / NAUTICAL_MILE, 2)
        return f"{abs(miles):g} NM {'past' if miles < 0 else 'before'} " if miles else ""

    return f"from {end(window.far)}its threshold to {end(window.near)}that threshold"


def _cost(findings: Findings, window: Window) -> str:
    lost, flow = window.lost_departures(findings.airport), findings.study.departure.flow
    return f"That window costs {lost * HOUR:.1f} of {flow * HOUR:.3g} departures an hour."


def question(findings: Findings) -> str:
    airport = findings.airport
    return (
        f"Is the risk that a go-around on {airport.arrival.name} collides with a departure from "
        f"{airport.departure.name} below {scientific(findings.study.criteria.limit)}, and which window without "
        "take-offs would make it so?"
    )


def answer(findings: Findings) -> Iterator[str]:
    case, airport, limit = findings.judged, findings.airport, findings.study.criteria.limit
    verdict, given = case.judge(case.collision), case.given_window
    outcome = {"met": "meets", "not met": "exceeds", "undecided": "cannot be told from"}[verdict]
    setting = f"no take-offs while the arrival is {window_words(given)}" if given else "take-offs at any time"
    risk = with_error(case.collision.value, case.collision.stderr, upper_bound=case.collision.upper_bound)
    yield (
        f"W{WITH[case.number][1:]}, and {setting}, the risk of a collision is {risk} per go-around. That {outcome} "
        f"the limit of {scientific(limit)}." + (f" {_cost(findings, given)}" if given else "")
    )
    if window := case.shortest_window:
        left, cost = case.outside(window), _cost(findings, window)
        if case.judge(left) == "met":
            words = window_words(window)
            yield f"The shortest window that meets it bars take-offs while the arrival is {words}. {cost}"
        else:
            yield (
                f"All collisions that were seen had the arrival {window_words(window)}. A window there leaves "
                f"{_risk(left)}, and the trials cannot show less. {cost}"
            )
    elif given and case.judge(case.outside(None)) == "met":
        yield "The limit is met without a window too."
    band = findings.bands[case.number]
    if not case.collision.upper_bound:
        holds = " That takes in the limit, so the assumptions decide the verdict." * (
            band.lower.value <= limit <= band.upper.value
        )
        yield f"Allowing for the assumptions, the risk lies between {_risk(band.lower)} and {_risk(band.upper)}.{holds}"
    for before, after, barrier in zip(findings.cases, findings.cases[1:], _BARRIERS, strict=False):
        risks = before.outside(None), after.outside(None)
        if not any(each.upper_bound for each in risks) and (risks[1] - risks[0]).interval[0] > 0:
            yield f"At these runways {barrier} cause more collisions than they prevent."
    if airport.exposes_landings:
        yield "Departures also cross the path of aircraft that land, and that risk is not included."


def rests_on(findings: Findings) -> Iterator[str]:
    study = findings.study
    if not findings.airport.has_turns:
        yield "Both aircraft climb straight ahead, unless the controller turns them."
    yield (
        f"The controller overlooks {study.controller.overlooks:.0%} of go-arounds, and else notices after a median "
        f"of {study.controller.noticing.median + study.controller_delay:g} s."
    )
    yield f"The logic is TCAS-like, not certified TCAS II, and {study.tcas.no_response:.0%} of crews do not follow it."
    yield "No published risk exists to compare with."


def _strongest(findings: Findings) -> list[tuple[Elasticity, float]]:
    """Return the inputs whose effect stands out from its error, with their elasticities, the strongest first."""
    slopes = [(each, each.by_case[findings.judged.number]) for each in findings.elasticities]
    clear = [
        (each, slope.value)
        for each, slope in slopes
        if slope is not None and abs(slope.value) > 2 * slope.stderr
    ]
    return sorted(clear, key=lambda pair: -(pair[0].entry.factor ** abs(pair[1])))


def would_change(findings: Findings) -> Iterator[str]:
    for each, slope in _strongest(findings)[:3]:
        factor = each.entry.factor
        yield (
            f"“{each.entry.name}”, if {factor:g} times lower, would make the risk {factor ** abs(slope):.1f} times "
            f"{'lower' if slope > 0 else 'higher'}."
        )


def key_inputs(findings: Findings) -> dict[str, str]:
    found = {
        key: f"The risk goes as its {slope:.1f} power"
        for each, slope in _strongest(findings)
        for key in each.entry.keys
    }
    return {
        "departure.flow": "The risk is in proportion to it",
        **found,
        "criteria.limit": "It sets the window",
    }
