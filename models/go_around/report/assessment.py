"""The whole report of a study, and the results that a sweep follows."""

from __future__ import annotations

from dcpn.studies import Assessment, Context, Headline, NetView, Section
from dcpn.studies.assessment import Item

from ...aircraft.types import SOURCE
from ..results.findings import Findings
from . import caveats, figures, tables, verdict

_WHY = (
    "Two aircraft collide only if they are at one height where their paths cross, and get there within about a "
    "second of each other. The first is a matter of where the go-around begins and how each aircraft climbs. The "
    f"second is a matter of when the take-off starts. Sizes and approach speeds are from the {SOURCE}."
)
_METHOD = (
    "Each trial is flown first to see where the two paths meet. It is then flown in each case, with the take-off "
    "timed near that meeting, and is weighted by how much likelier that made it. All cases and windows share "
    "the same trials, so they differ by less than their errors suggest."
)
_UNCHECKED = (
    "No second method was run. --cross-check estimates each case again, in a way that shares no trials."
)


def assessment(findings: Findings, context: Context) -> Assessment:
    risk, window = tables.risk_table(findings), tables.window_table(findings)
    figure = figures.window_figure(findings, window)
    replays = [] if context.tables_only else figures.replays(findings)
    why: list[Item] = [
        _WHY,
        tables.geometry_table(findings),
        figures.paths_figure(findings),
        tables.causes_table(findings),
    ]
    band: list[Item] = [
        tables.band_table(findings),
        *figures.ranking_figures(findings),
        tables.register_table(findings),
    ]
    checked = tables.cross_check_table(findings) if findings.checks else _UNCHECKED
    net = NetView(
        "go-around", "The arrival, the departure, the tower and TCAS.", findings.pair.net, set_by_inputs=True
    )
    sections = [
        Section("The risk, and the window", [risk, figure, tables.shortest_window_table(findings), window]),
        Section("How the two meet", [*why, *replays], "why"),
        Section("The band", [*band, *tables.elasticity_tables(findings)], "uncertainty"),
        Section("Sampling", [_METHOD, tables.effort_table(findings), checked], "confirmation"),
        Section("The net", [net], "appendix"),
    ]
    return Assessment(
        title=findings.study.title,
        question=verdict.question(findings),
        verdict=list(verdict.answer(findings)),
        main_table=risk,
        main_figure=figure,
        rests_on=list(verdict.rests_on(findings)),
        would_change=list(verdict.would_change(findings)),
        key_inputs=verdict.key_inputs(findings),
        sections=sections,
        limits=caveats.LIMITS,
        warnings=caveats.warnings(findings),
        headlines=headlines(findings),
        comparison=tables.RULES,
    )


def headlines(findings: Findings) -> list[Headline]:
    """Return the judged case's collision risk first, then the others, and then the near misses."""
    cases = sorted(findings.cases, key=lambda case: case is not findings.judged)
    found = []
    for event, label in (("collision", "Collision"), ("near_miss", "Near miss")):
        limits = {"limit": findings.study.criteria.limit} if event == "collision" else {}
        for case in cases:
            risk, name = getattr(case, event), f"{event}_{case.name.lower().replace(' ', '_')}"
            words = f"{label} {verdict.WITH[case.number]}"
            found.append(
                Headline(name, words, risk.value, risk.stderr, "per go-around", limits, risk.upper_bound)
            )
    return found
