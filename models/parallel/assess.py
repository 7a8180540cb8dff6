"""A parallel-approaches study, from its inputs to its verdict."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from dcpn.formatting import scientific
from dcpn.studies import Assessment, Computed, Context, Headline, InputsView, Sampled, Section, Table
from dcpn.studies.reproducing import Rule
from dcpn.units import FOOT

from ..runways.parallel.report import geometry_table, order_correction, order_warnings
from . import doubts, guesses, published, safety
from .inputs import BASELINE, ParallelStudy
from .passage import Streams, per_year
from .report import figures, tables

_METHOD = (
    "Each aircraft flies its nominal path at the speed of its category, and deviates sideways and "
    "vertically. Two aircraft collide if their boxes overlap at the moment that one passes the other. The "
    "risk per approach sums this over all points of passage, and over the four combinations of landing and "
    "missed approach."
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
    "Every missed approach starts at one altitude, and each runway has one category of aircraft.",
)
_TABLES = (
    *("risk", "spacing", "geometry", "phases", "passage", "operations", "incidents", "sensitivity"),
    *("cross_check", "headlines", "summary"),
)
_COMPARISON: dict[str, Rule] = {
    # Spacings are searched to a centimetre.
    "spacing": Computed(absolute={"tolerable_from_m": 0.02, "safe_from_m": 0.02}),
    "geometry": Computed(absolute={"stagger_m": 1e-6}),
    "cross_check": Sampled(["runway_spacing_m"], {"sampled": "stderr"}, fixed=["integral"]),
}


def assess(study: ParallelStudy, context: Context) -> Assessment:
    given, study = study, study.with_guess_open(context)
    readings = {name: guesses.encounters(scenario) for name, scenario in study.scenarios().items()}
    encounters = {name: max(each.values(), key=Streams.per_approach) for name, each in readings.items()}
    baseline = encounters[BASELINE]
    risk = tables.risk(encounters)
    headlines = _headlines(baseline)
    warnings = [*_warnings(baseline, risk.rows[0]), *doubts.about_heights(study, context.changed)]
    # The runways as written have every doubt about them, and the worst way may have fewer.
    warnings = [*study.placement().warnings, *order_warnings(study), *warnings]
    judgement = [_judgement(baseline), *guesses.sentences(study, readings[BASELINE])]
    corrections = [] if study is given else [order_correction(_TABLES)]
    if context.tables_only:
        sections = [Section("Risk", [risk])]
        reasons = _calibration(study, context.origins)
        return Assessment(
            study.title, judgement, reasons, sections, _LIMITS, warnings, headlines, corrections=corrections
        )
    spacing, phases, sensitivity = (
        tables.spacing(readings),
        tables.phases(baseline),
        tables.sensitivity(baseline),
    )
    sections = [
        Section("Risk", [risk, *guesses.table(readings[BASELINE]), figures.cases(baseline, risk)]),
        Section("Runway spacing", [figures.spacing(baseline), spacing]),
        Section("Runways and paths", [_METHOD, geometry_table(baseline.study), figures.paths(baseline)]),
        Section(
            "Where the risk lies",
            [phases, figures.passage(baseline), tables.passage(baseline), tables.operations(baseline)],
        ),
        Section("Incidents", [tables.incidents(baseline)]),
        Section("Target level of safety", [tables.targets(study)]),
        Section("Sensitivity to the deviations", [sensitivity]),
    ]
    if context.cross_check:
        checked = tables.cross_check(baseline.study, context.seed)
        sections.append(Section("Check by sampling", [checked]))
        warnings += [
            f"The integral and the count DISAGREE at a spacing of {row['runway_spacing_m']:.0f} m. Do not rely "
            "on these results until you know why."
            for row in checked.rows
            if row["verdict"] == "DISAGREE"
        ]
    sections.append(Section("Inputs", [InputsView()]))
    return Assessment(
        title=study.title,
        verdict=[
            *judgement,
            *doubts.other_verdicts(baseline, sensitivity, context.origins),
            *_spacings(spacing.rows[0]),
            *_main_phase(phases),
        ],
        rests_on=[
            *_calibration(study, context.origins),
            *_rests_on(risk, sensitivity),
            *doubts.missed_turns(baseline),
        ],
        sections=sections,
        limits=_LIMITS,
        warnings=warnings,
        headlines=headlines,
        comparison=_COMPARISON,
        corrections=corrections,
    )


def _headlines(baseline: Streams) -> list[Headline]:
    study, value = baseline.study, baseline.per_approach()
    safe, tolerable = safety.limits(study)
    yearly = study.safety.per_year
    return [
        Headline(
            "per_approach", "Collisions per approach", value, criteria={"safe": safe, "tolerable": tolerable}
        ),
        Headline(
            "per_year",
            "Probability of a collision in a year",
            per_year(value, study.approaches_per_year),
            criteria={"safe": yearly.safe, "tolerable": yearly.unsafe},
        ),
        Headline("near_misses", "Near misses per approach", baseline.near_misses()),
    ]


def _judgement(baseline: Streams) -> str:
    study, value = baseline.study, baseline.per_approach()
    safe, tolerable = safety.limits(study)
    yearly = per_year(value, study.approaches_per_year)
    return (
        f"At a spacing of {baseline.placement.spacing:,.0f} m the operation is "
        f"{safety.verdict(study, value)}: the probability of a collision is {scientific(value)} per "
        f"approach, and {scientific(yearly)} in a year. It is safe up to {scientific(safe)} per approach, "
        f"and unsafe above {scientific(tolerable)}."
    )


def _spacings(row: Mapping[str, Any]) -> list[str]:
    def reached(word: str) -> str:
        metres = row[f"{word}_from_m"]
        return f"not {word} at any spacing" if metres is None else f"{word} from a spacing of {metres:,.0f} m"

    return [f"With all else unchanged, it is {reached('tolerable')}, and {reached('safe')}."]


def _main_phase(phases: Table) -> list[str]:
    rows: list[Any] = list(phases.rows)
    main = max(rows, key=lambda row: row["per_approach"])
    return [f"The {main['phase']} carries {main['share']:.0%} of the risk."] if main["share"] else []


def _calibration(study: ParallelStudy, origins: Mapping[str, str]) -> list[str]:
    if not doubts.is_calibrated(origins):
        return []
    ratios = published.ratios(study.deviations)
    return [
        "Some deviations are calibrated, not measured: they are fitted to three risks of the baseline in NLR "
        "TP 97183, so agreement with those is no evidence. With them, that paper's cases come out at "
        f"{min(ratios):.2g} to {max(ratios):.2g} times its values. Allow for an error of that size."
    ]


def _rests_on(risk: Table, sensitivity: Table) -> list[str]:
    reasons = []
    changes: list[Any] = [row for row in sensitivity.rows if not str(row["key"]).endswith("family")]
    worst = max(changes, key=lambda row: row["per_approach"])
    if worst["ratio"]:
        reasons.append(
            f"The risk comes from far tails of the deviations. A quarter more of {worst['key']} multiplies "
            f"it by {worst['ratio']:.2g}."
        )
    compared: list[Any] = [row for row in risk.rows[1:] if row["published"]]
    if compared:
        misses = [row["case"] for row in compared if not 0.1 <= row["ratio"] <= 10]
        reasons.append(
            f"Of {len(compared)} cases that the paper also gives, {len(compared) - len(misses)} come within "
            "a factor 10 of it." + (f" These do not: {', '.join(misses)}." if misses else "")
        )
        differing = [
            f"{row['case']} ({row['verdict']} here, {row['published_verdict']} there)"
            for row in compared
            if row["verdict"] != row["published_verdict"]
        ]
        if differing:
            reasons.append(f"The paper's risk gives another verdict for {'; '.join(differing)}.")
    return reasons


def _warnings(baseline: Streams, row: Mapping[str, Any]) -> list[str]:
    study = baseline.study
    warnings = []
    if row["published"] and row["ratio"] < 1 / 3:
        warnings.append(
            f"NLR TP 97183 gives {scientific(row['published'], 3)} per approach for this scenario, which is "
            f"{1 / row['ratio']:.0f} times the result here, and {row['published_verdict']}."
        )
    if study.approach.high_category == study.approach.low_category:
        warnings.append(
            "Both runways have the same category, so aircraft seldom pass and often fly abreast. The model "
            "counts only passages, and understates the risk. Assess two neighbouring categories as well."
        )
    both = baseline.passages[-1]
    last_kilometre = both.x > both.x[-1] - 1000
    if baseline.shares(both)[last_kilometre].sum() > 0.02 * baseline.per_approach():
        warnings.append(
            f"The missed approaches still add risk at {study.missed_approach.final_altitude / FOOT:,.0f} "
            "ft, where counting stops. If they stay side by side beyond it, raise "
            "missed_approach.final_altitude."
        )
    if baseline.placement.spacing <= study.monitoring.zone_width:
        warnings.append("The no-transgression zone is wider than the space between the centrelines.")
    return warnings
