"""The order of a blunder study's report."""

from __future__ import annotations

from dataclasses import replace

from dcpn.studies import Assessment, NetView, Section, Table
from dcpn.studies.assessment import Item, Part

from ...runways.parallel.report import geometry_table
from ..encounter import BlunderNet
from ..results import Results
from . import figures, tables, verdict
from .reproducing import comparison
from .warnings import warnings

_FIRST_PAGE_ROWS = 7
_BLUNDER = (
    "An encounter starts as one aircraft leaves its approach. The radar sees it enter the no-transgression "
    "zone, each controller calls one aircraft, and the crews turn away."
)
_MISSED_INTERCEPT = (
    "An encounter starts as one aircraft flies through its localizer, towards the other approach. Nobody is "
    "alerted unless it reaches the no-transgression zone."
)
_METHOD = (
    "The run ends when the two have parted. Violations per approach are violations per blunder, times "
    "blunders per approach, over the two approaches involved."
)
_LIMITS = (
    "A violation is a near miss by slant range. Few violations are collisions.",
    "Controllers act on the zone's alert alone. There is no collision avoidance system and no visual "
    "lookout.",
    "The threatened crew always obeys its instruction to break out, sooner or later.",
    "Each aircraft keeps its navigation errors and its speed through the encounter. Its climb gradient "
    "changes at once. Wind, wake vortices and the ground are not modelled.",
    "Only the nearest aircraft of the other stream is threatened, and that stream is at its least spacing.",
    "The errors shown are those of sampling. The assumed inputs are far less certain.",
)


def brief(found: Results) -> Assessment:
    """The verdict and the table of risks, which are all that a sweep needs."""
    return Assessment(
        found.study.title,
        list(verdict.answer(found)),
        list(verdict.rests_on(found.study)),
        [Section("Risk", [tables.risk(found.study, found.every_risk)])],
        _LIMITS,
        list(warnings(found)),
        verdict.headlines(found.judged),
        question=verdict.question(found.study),
    )


def full(found: Results, encounter: BlunderNet) -> Assessment:
    start, study, cases, baseline = brief(found), found.study, found.cases, found.baseline
    assert found.halved
    risk, target = start.tables["risk"], study.criterion.per_approach
    by_case = figures.by_case(cases, target)
    by_roll_rate = figures.roll_rates(found.rolled, target) if found.rolled else None
    main_table = risk if len(risk.rows) <= _FIRST_PAGE_ROWS else _first_cases(found)
    main_figure = by_roll_rate or (by_case if len(cases) <= _FIRST_PAGE_ROWS else None)
    net = NetView(
        "encounter",
        "The agents of an encounter, with the baseline's values.",
        encounter.net,
        set_by_inputs=study.fleet is None,
    )
    method = f"{_MISSED_INTERCEPT if study.blunder.intercept else _BLUNDER} {_METHOD}"
    parts: list[tuple[Part, str, list[Item | None]]] = [
        ("results", "Risk in each case", [risk, *verdict.of_other_cases(found), by_case, by_roll_rate]),
        ("results", "Nuisance breakouts", [tables.nuisance(cases)]),
        ("why", "An encounter", [method, geometry_table(study), figures.replay(encounter, baseline)]),
        ("why", "Kinds of blunder", [tables.kinds(cases)]),
        ("why", "Closest approach", [figures.closest_approach(cases), tables.closest_approach(cases)]),
        ("uncertainty", "Sampling", [verdict.sampling_error(found), figures.convergence(cases)]),
        (
            "confirmation",
            "A plain count",
            [verdict.confirmed(found.checks), tables.cross_check(found.checks)],
        ),
        ("confirmation", "The time step", [tables.time_step(study.sampling.step, baseline, found.halved)]),
        ("appendix", "The net", [net]),
    ]
    return replace(
        start,
        main_table=main_table,
        main_figure=main_figure,
        would_change=list(verdict.would_change(found)),
        differs=list(verdict.differs(found)),
        key_inputs=verdict.key_inputs(study),
        sections=[Section(heading, list(filter(None, items)), part) for part, heading, items in parts],
        comparison=comparison(study),
    )


def _first_cases(found: Results) -> Table:
    shown = dict(list(found.cases.items())[:_FIRST_PAGE_ROWS])
    table = tables.risk(found.study, shown)
    return replace(table, note=f"{table.note} The results have all {len(found.every_risk)} rows.")
