"""What the model leaves out, and what needs a second look in one run."""

from __future__ import annotations

from typing import TYPE_CHECKING

from dcpn.formatting import listed

from ...aircraft.types import HEIGHT_NOTE
from ..model.airport import Airport

if TYPE_CHECKING:
    from ..results.findings import Findings

LIMITS = (
    "The collision avoidance logic is TCAS-like. It is not certified TCAS II: it has the published thresholds, "
    "but no tracker, and it never strengthens or reverses an advisory.",
    "No published risk exists to compare with. The estimates are checked against a closed form and against other "
    "methods, which confirms the arithmetic and not the inputs.",
    "Only go-arounds are assessed. An arrival that lands, wake turbulence and a third aircraft are not.",
    "Crews never evade by themselves. The ground is flat at the arrival's threshold, and has no obstacles.",
    f"Aircraft are level boxes, and any touch is a collision. {HEIGHT_NOTE}",
    "Take-offs come at random times outside the window. One that the window blocks is counted as lost. If it only "
    "waits, take-offs bunch as the window opens, and the risk just outside it is higher than shown.",
)
_FEW_HITS = 30
_STEEPEST = 0.25


def layout_warnings(airport: Airport) -> list[str]:
    found = list(airport.layout.warnings)
    if airport.exposes_landings:
        found.append(
            f"Departures from {airport.departure.name} cross the final approach or the runway of "
            f"{airport.arrival.name}, so they can meet aircraft that land too. That risk is not in these figures, "
            "and may be far greater."
        )
    return found


def warnings(findings: Findings) -> list[str]:
    study, found = findings.study, [*layout_warnings(findings.airport), *findings.doubts]
    for given, key, climb in (
        (study.arrival, "go_around", study.go_around),
        (study.departure, "take_off", study.take_off),
    ):
        if slow := [
            code for code, speed in given.approach_speeds.items() if climb.rate_mean > _STEEPEST * speed
        ]:
            found.append(
                f"At `{key}.rate_mean`, {listed(slow, most=5)} would climb at over {_STEEPEST:.0%}. Check that rate."
            )
    for case in findings.cases:
        risk, hits = case.collision, findings.tally.effective_hits(case.number)
        if not risk.upper_bound and risk.relative_error > max(findings.precision, 0.1):
            found.append(
                f"The collision risk of the case “{case.name}” has an error of {risk.relative_error:.0%}"
                f"{', as the window leaves few of its collisions' if case.given_window else ''}. "
                "A finer --precision allows more trials."
            )
        if 0 < hits < _FEW_HITS:
            found.append(
                f"The case “{case.name}” rests on {hits:.0f} effective collisions, so its risk may be too low and its "
                "error is unsure. Run --cross-check."
            )
    return found + [
        f"The cross-check does not confirm the case “{check.case}”. {check.agreement.sentence}"
        for check in findings.checks
        if not check.agreement.confirms
    ]
