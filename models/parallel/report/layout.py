"""The order of a parallel-approaches report."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace

from dcpn.studies import Assessment, Computed, Figure, Sampled, Section, Table
from dcpn.studies.reproducing import Rule

from ...runways.parallel.report import geometry_table
from ..breakdown import Breakdown
from ..confirmation import Confirmation
from ..results import CaseResult, Results
from ..sensitivity import Sensitivity
from . import figures, tables, verdict
from .warnings import disagreements, warnings

TABLES = (
    *("risk", "spacing", "geometry", "phases", "passage", "operations", "incidents", "sensitivity"),
    *("cross_check", "headlines", "summary"),
)
_COMPARISON: dict[str, Rule] = {
    # Spacings are searched to a centimetre.
    "spacing": Computed(absolute={"tolerable_from_m": 0.02, "safe_from_m": 0.02}),
    "geometry": Computed(absolute={"stagger_m": 1e-6}),
    "cross_check": Sampled(["runway_spacing_m"], {"sampled": "stderr"}, fixed=["integral"]),
}
_FIRST_PAGE_ROWS = 7
_METHOD = (
    "Each aircraft flies its nominal path at the speed of its category, and deviates sideways and "
    "vertically. Two aircraft collide if their boxes overlap at the moment that one passes the other. The "
    "risk per approach sums this over all points of passage, and over the four combinations of landing and "
    "missed approach."
)
_UNCONFIRMED = (
    "The risks are integrals, and no second method was run beside them. The option --cross-check counts "
    "collisions of sampled aircraft, with the runways so close that there are some to count."
)
_LIMITS = (
    "Nobody intervenes: there are no controllers, no collision avoidance and no visual lookout.",
    "Blunders, wake vortices and wind are not modelled. The studies 'blunder' and 'turn-onto-final' cover "
    "blunders.",
    "Only collisions at a passage count. Aircraft that fly abreast and drift together sideways or vertically "
    "add to the risk, most of all where their speeds are alike.",
    "Risk is counted from where both aircraft are on their localizers, until one crosses its threshold or "
    "reaches the final altitude of its missed approach.",
    "Every crew that misses its approach flies the published turn.",
    "Every missed approach starts at one altitude. Aircraft have one size and, unless the study gives a "
    "fleet, one category on each runway.",
)


def brief(found: Results, changed: Collection[str]) -> Assessment:
    """The verdict and the table of risks, which are all that a sweep needs."""
    return Assessment(
        found.study.title,
        list(verdict.answer(found)),
        list(verdict.rests_on(found)),
        [Section("Risk", [tables.risk(found.cases)])],
        _LIMITS,
        warnings(found, changed),
        verdict.headlines(found.baseline),
        question=verdict.question(found),
    )


def full(
    found: Results,
    parts: Breakdown,
    varied: Sensitivity,
    checks: Sequence[Confirmation],
    changed: Collection[str],
) -> Assessment:
    start, baseline, streams = brief(found, changed), found.baseline, found.baseline.scenario.main
    risk, spacing = start.tables["risk"], figures.spacing(baseline)
    ways = [tables.readings(baseline)] if len(baseline.ways) > 1 else []
    method = [_METHOD, *_drawn_pair(baseline)]
    lies: list[Figure | Table] = [
        tables.phases(baseline, parts),
        figures.passage(streams),
        tables.operations(baseline, parts),
    ]
    sections = [
        Section("Risk in each case", [risk, *ways, figures.cases(found.cases)]),
        Section("Runway spacing", [spacing, tables.spacing(found.cases)]),
        Section("Incidents", [tables.incidents(baseline, parts)]),
        Section("Target level of safety", [tables.targets(found.study)]),
        Section(
            "Runways and paths", [*method, geometry_table(baseline.study), figures.paths(streams)], "why"
        ),
        Section("Where the risk lies", [*lies, tables.passage(parts)], "why"),
        Section("Sensitivity to the deviations", [tables.sensitivity(baseline, varied)], "uncertainty"),
        Section(
            "Check by sampling", [tables.cross_check(checks) if checks else _UNCONFIRMED], "confirmation"
        ),
    ]
    return replace(
        start,
        verdict=[*start.verdict, *verdict.other_verdicts(found, varied)],
        main_table=risk if len(found.cases) <= _FIRST_PAGE_ROWS else _worst_cases(found.cases),
        main_figure=spacing,
        rests_on=[*start.rests_on, *verdict.main_phase(baseline, parts)],
        would_change=list(verdict.would_change(baseline, varied)),
        differs=list(verdict.differs(found)),
        key_inputs=verdict.key_inputs(baseline, varied),
        sections=sections,
        warnings=[*start.warnings, *disagreements(checks)],
        comparison=_COMPARISON,
    )


def _worst_cases(cases: Sequence[CaseResult]) -> Table:
    """The baseline, and of the cases that change the same keys the one with the most risk."""
    baseline, *others = cases
    worst = {case.changes: case for case in sorted(others, key=lambda case: case.ours.risk)}
    chosen = sorted(worst.values(), key=lambda case: -case.ours.risk)[: _FIRST_PAGE_ROWS - 1]
    names = {case.name for case in chosen}
    table = tables.risk([baseline, *(case for case in others if case.name in names)])
    note = (
        f"The baseline, and the worst case of each thing that is varied. The results have all {len(cases)}."
    )
    return replace(table, note=note)


def _drawn_pair(baseline: CaseResult) -> list[str]:
    if len(baseline.scenario.mix) == 1:
        return []
    approach = baseline.scenario.main.study.approach
    return [
        "The tables sum over the fleet's pairs of categories. The figures of paths and passages, and the check "
        f"by sampling, are of the pair with the most risk: {approach.high_category} on the high runway and "
        f"{approach.low_category} on the low one."
    ]
