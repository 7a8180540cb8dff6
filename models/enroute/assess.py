"""From a validated study to its assessment."""

from __future__ import annotations

from dcpn.studies import Assessment, Computed, Context, Correction, Figure, Section, Table, accounting
from dcpn.studies.accounting import rows_table

from ..traffic_samples.findings import Oddity
from ..traffic_samples.levels import IN_METRES
from .inputs import EnRouteStudy
from .report import evidence, figures, tables, verdict
from .report.sample import sample_section
from .report.warnings import warnings
from .results import Results, calculate

# What depends on where the fit's search stopped.
_FITTED = (
    *("risk", "targets", "published", "contributions", "largest_contributions", "uncertainty"),
    *("uncertainty_ranking", "fits", "lateral_occupancy", "headlines", "summary"),
)
_OF_TRAFFIC = (
    *_FITTED,
    *("locations", "overlaps", "vertical_occupancy", "crossing_occupancy", "height_deviations", "fleet"),
    *("height_deviation_categories", "sample_findings", "sample_cases"),
    *("traffic_by_day", "traffic_by_hour", "traffic_by_level"),
)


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
        comparison=dict.fromkeys(_FITTED, Computed(1e-3)) if found.observed else {},
        corrections=_corrections(found),
    )


def _corrections(found: Results) -> list[Correction]:
    corrections = accounting.corrections(found.files, _OF_TRAFFIC)
    if found.observed:
        text = "Rounded deviations are fitted as intervals, and the band allows for the choice of family."
        corrections.append(Correction("0.2.0", text, _FITTED))
    if any(IN_METRES in note for rows in found.files for note in rows.notes):
        corrections.append(Correction("0.2.0", "Levels in metres are read as metres.", _OF_TRAFFIC))
    if found.survey and any(found.survey.findings.counts[kind] for kind in (Oddity.ABEAM, Oddity.NAMESAKE)):
        text = "Flights that were recorded abeam a waypoint, or that share a callsign, are kept."
        corrections.append(Correction("0.2.0", text, _OF_TRAFFIC))
    return corrections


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
        _section("How the files were read", rows_table(found.files)),
        _section("All contributions", every),
    ]


def _section(heading: str, *items: str | Table | Figure) -> Section:
    return Section(heading, [item for item in items if not isinstance(item, Table) or item.rows])
