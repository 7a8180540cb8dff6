"""From a validated study to its assessment."""

from __future__ import annotations

from dcpn.studies import Assessment, Context, Figure, Section, Table

from . import evidence, figures, tables, verdict
from .inputs import EnRouteStudy
from .results import Results, calculate
from .sample.views import sample_section
from .warnings import warnings


def assess(study: EnRouteStudy, context: Context) -> Assessment:
    found = calculate(study)
    sections = [_section("Risk by year", tables.risk_by_year(found))]
    if not context.tables_only:
        sections = [*_details(found, context), *sections]
    return Assessment(
        study.title,
        verdict.verdict(found),
        list(verdict.rests_on(found)),
        [section for section in sections if section.items],
        verdict.LIMITS,
        list(warnings(found)),
        verdict.headlines(found),
    )


def _details(found: Results, context: Context) -> list[Section]:
    largest, every = tables.contributions(found)
    fits: list[Figure | Table] = (
        [figures.tails(found.observed), evidence.fits(found)] if found.observed else []
    )
    return [
        _section(
            "Risk against the targets",
            figures.risk_by_year(found),
            tables.summary(found),
            tables.published(found, context.changed),
        ),
        _section("What contributes most", figures.contributions(found), largest),
        _section("Uncertainty", figures.bands(found), tables.bands(found), tables.ranking(found)),
        _section("Large height deviations", *evidence.height_reports(found)),
        _section("Navigation and height keeping", evidence.overlaps(found), *fits),
        _section("Traffic and occupancy", evidence.locations(found), *evidence.occupancies(found)),
        *([sample_section(found.study, found.survey)] if found.survey else []),
        _section("How the files were read", *found.notes),
        _section("All contributions", every),
    ]


def _section(heading: str, *items: str | Table | Figure) -> Section:
    return Section(heading, [item for item in items if not isinstance(item, Table) or item.rows])
