"""The order of an en-route report."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace

from dcpn.studies import Assessment, Figure, Section, Table
from dcpn.studies.accounting import rows_table
from dcpn.studies.assessment import Part

from ..judgement import Judgement
from ..results import Results
from . import evidence, figures, tables, verdict
from .reproducing import comparison, corrections_for
from .sample import sample_section
from .warnings import warnings

_LIMITS = [
    "Nobody intervenes: the models give no credit for controllers, pilots or collision avoidance systems.",
    "Aircraft are boxes, or cylinders at crossings, of the average size. Their deviations are independent of "
    "each other and of their speeds.",
    "Loss of longitudinal separation, on one route and one level, is not assessed.",
    "Traffic on routes that the study does not list is not assessed. Pairs on one route count only at the "
    "locations, so a busier stretch elsewhere goes unseen.",
    "Projections scale the occupancy with the traffic. The fleet, the navigation performance and the share "
    "of time spent off level stay as they are.",
    "A deviation that nobody reported adds no risk.",
]
_METHOD = (
    "Each risk is the product of three things: how often aircraft are near each other on neighbouring routes "
    "or levels (the occupancy), how likely they are to have lost their separation (the overlap), and how fast "
    "they then pass through each other."
)
_UNCONFIRMED = (
    "The risks are formulae of the inputs, so nothing is simulated and no second method was run. The study "
    "gives no published risk to set beside them."
)


def brief(found: Results, judged: Sequence[Judgement]) -> Assessment:
    """The verdict and the table of risks, which are all that a sweep needs."""
    return Assessment(
        found.study.title,
        verdict.answer(found, judged),
        list(verdict.rests_on(found)),
        [Section("Risk by year", [tables.risk_by_year(found)])],
        _LIMITS,
        list(warnings(found)),
        verdict.headlines(found),
        comparison=comparison(found),
        corrections=corrections_for(found),
        question=verdict.question(found),
    )


def full(found: Results, judged: Sequence[Judgement], changed: Collection[str]) -> Assessment:
    start, by_year = brief(found, judged), figures.risk_by_year(found)
    largest, every = tables.contributions(found)
    published = tables.published(found, changed)
    categories, reports = evidence.height_reports(found)
    fits: list[Figure | Table] = (
        [figures.tails(found.observed), evidence.fits(found)] if found.observed else []
    )
    sections = [
        _section("results", "Risk against the targets", tables.summary(found), by_year, start.tables["risk"]),
        _section("why", "What contributes most", _METHOD, figures.contributions(found), largest, every),
        _section("why", "Large height deviations", categories),
        _section("why", "Navigation and height keeping", evidence.overlaps(found), *fits),
        _section("uncertainty", "Intervals and bands", figures.bands(found), tables.bands(found)),
        _section("uncertainty", "What is least certain", tables.ranking(found)),
        _section("confirmation", "Published risks", published if published.rows else _UNCONFIRMED),
        _section(
            "appendix", "Traffic and occupancy", evidence.locations(found), *evidence.occupancies(found)
        ),
        *([sample_section(found.study, found.survey)] if found.survey else []),
        _section("appendix", "How the files were read", rows_table(found.files), reports),
    ]
    return replace(
        start,
        main_table=tables.at_worst(found, judged),
        main_figure=by_year,
        would_change=verdict.would_change(judged),
        differs=list(verdict.differs(found, changed)),
        key_inputs=verdict.key_inputs(found),
        sections=[section for section in sections if section.items],
    )


def _section(part: Part, heading: str, *items: str | Table | Figure) -> Section:
    return Section(heading, [item for item in items if not isinstance(item, Table) or item.rows], part)
