"""A blunder study, from its inputs to its verdict."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from dcpn.formatting import scientific
from dcpn.studies import Assessment, Context, Headline, InputsView, NetView, Section, Table
from dcpn.units import FOOT
from decomposition import Estimated

from ..runways.parallel.report import AS_WRITTEN, geometry_table, order_correction, order_warnings
from .encounter import build
from .inputs import STAGED, BlunderStudy
from .report import figures, tables
from .report.reproducing import comparison
from .risk import Assessor, CaseRisk, horizon, nuisance_breakouts

_METHOD = (
    "An encounter starts as one aircraft leaves its approach. The radar sees it enter the no-transgression "
    "zone, each controller calls one aircraft, and the crews turn away. The run ends when the two have "
    "parted. Violations per approach are violations per blunder, times blunders per approach, over the two "
    "approaches involved."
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
_JUDGEMENTS = {"met": "meets", "not met": "does not meet", "undecided": "cannot be told apart from"}


def assess(study: BlunderStudy, context: Context) -> Assessment:
    given, study = study, study.with_guess_open(context)
    scenarios = study.every_scenario()
    assessor = Assessor(context, max(scenarios.values(), key=horizon))
    if context.tables_only:
        scenarios = study.each_way(study.baseline_name)
    outcomes = {
        name: assessor.assess(each, name, plain=not context.tables_only) for name, each in scenarios.items()
    }
    baseline, target = outcomes[study.baseline_name], study.criterion.per_approach
    rolled = [] if context.tables_only else _at_roll_rates(outcomes, assessor)
    every = outcomes | {
        _rolled_name(name, each.study): each for name, each in rolled if each is not outcomes[name]
    }
    risk = tables.risk(study, every)
    warnings = [*_equipment_warnings(study), *order_warnings(study), *_precision_warnings(every)]
    ways = {name: outcomes[name] for name in study.each_way(study.baseline_name)}
    worst = max(ways.values(), key=lambda each: each.risk.value)
    corrections = [] if study is given else [order_correction(["headlines"])]
    if context.tables_only:
        sections = [Section("Risk", [risk])]
        reasons, headlines = _rests_on(baseline, []), _headlines(worst)
        verdict = _verdict(outcomes, ways)
        return Assessment(
            study.title, verdict, reasons, sections, _LIMITS, warnings, headlines, corrections=corrections
        )

    estimators = tables.cross_check(outcomes, printed=context.cross_check)
    halved = assessor.with_step(baseline, study.sampling.step / 2)
    encounter = build(study, "encounter", context.origins)
    items: dict[str, Sequence[Any]] = {
        "Risk": [risk, figures.cases(outcomes, target), tables.kinds(outcomes)],
        "Roll rate": [figures.roll_rates(rolled, target)] if rolled else [],
        "Closest approach": [figures.closest_approach(outcomes), tables.closest_approach(outcomes)],
        "Nuisance breakouts": [tables.nuisance(outcomes)],
        "An encounter": [_METHOD, geometry_table(study), figures.replay(encounter, baseline)],
        "Sampling": [
            figures.convergence(outcomes),
            estimators,
            tables.time_step(study.sampling.step, baseline, halved),
        ],
        "The net": [
            NetView("encounter", "The agents of an encounter, with the baseline's values.", encounter.net)
        ],
        "Inputs": [InputsView()],
    }
    return Assessment(
        title=study.title,
        verdict=[*_verdict(outcomes, ways), *_turning_point(study, risk)],
        rests_on=_rests_on(baseline, [each for name, each in rolled if name == study.baseline_name]),
        sections=[
            Section(heading, [item for item in each if item]) for heading, each in items.items() if each
        ],
        limits=_LIMITS,
        warnings=[*warnings, *_check_warnings(estimators, baseline, halved)],
        headlines=_headlines(worst),
        corrections=corrections,
        comparison=comparison(study),
    )


def _at_roll_rates(outcomes: tables.Outcomes, assessor: Assessor) -> list[tuple[str, CaseRisk]]:
    rolled = []
    for name, outcome in outcomes.items():
        for rate in outcome.study.roll_rates:
            if math.isclose(rate, outcome.study.roll_rate):
                rolled.append((name, outcome))
            else:
                scenario = outcome.study.model_copy(update={"roll_rate": rate})
                rolled.append((name, assessor.assess(scenario, _rolled_name(name, scenario))))
    return rolled


def _rolled_name(name: str, study: BlunderStudy) -> str:
    return f"{name} at {math.degrees(study.roll_rate):.4g}°/s"


def _headlines(baseline: CaseRisk) -> list[Headline]:
    risk, study = baseline.risk, baseline.study
    return [
        Headline(
            "per_approach",
            "Violations per approach",
            risk.value,
            risk.stderr,
            criteria={"target": study.criterion.per_approach},
            upper_bound=risk.upper_bound,
        ),
        Headline("nuisance", "Nuisance breakout rate", nuisance_breakouts(study)[2]),
    ]


def _in_words(risk: Estimated) -> str:
    if risk.upper_bound:
        return f"at most {scientific(risk.interval[1])}"
    return f"{scientific(risk.value)} (± {risk.relative_error:.0%})"


def _verdict(outcomes: tables.Outcomes, ways: tables.Outcomes) -> list[str]:
    """`ways` has the baseline for each way in which the runways may lie. The worst one counts."""
    written = next(iter(ways.values())).study
    worst = max(ways, key=lambda name: ways[name].risk.value)
    baseline = ways[worst]
    study = baseline.study
    others = list(tables.risk(study, outcomes).rows)
    first = others.pop(list(outcomes).index(worst))
    hazard = "A missed intercept" if study.blunder.intercept else "A blunder"
    sentences = [
        f"The baseline {_JUDGEMENTS[str(first['verdict'])]} the target of "
        f"{scientific(study.criterion.per_approach)} per approach. {hazard} brings two aircraft within "
        f"{study.criterion.distance / FOOT:,.0f} ft with a probability of {_in_words(baseline.risk)} per "
        f"approach, with the runways {study.placement().spacing / FOOT:,.0f} ft apart and "
        f"{study.vertical_separation / FOOT:,.0f} ft between the intermediate approaches."
    ]
    if len(ways) > 1:
        words = list(written.readings())[list(ways).index(worst)] or AS_WRITTEN
        sentences.append(
            f"That is with {words}, the worst of {len(ways)} ways in which the runways may lie. Set "
            f"{' and '.join(written.open_keys())} to say which holds."
        )
    if not study.blunder.intercept and 0 < study.blunder.no_response < 1:
        sentences.append(
            "That counts every blunder. ICAO's figure counts only those whose crew does not respond, and "
            f"they give {_in_words(baseline.without_response)}."
        )
    for verdict, words in (
        ("met", "is met"),
        ("not met", "is not met"),
        ("undecided", "lies within the error"),
    ):
        if names := [f"'{row['case']}'" for row in others if row["verdict"] == verdict]:
            sentences.append(f"The target {words} in the case{'s' * (len(names) > 1)} {', '.join(names)}.")
    return sentences


def _turning_point(study: BlunderStudy, risk: Table) -> list[str]:
    """Say so if the baseline's verdict depends on the roll rate."""
    first, *others = risk.rows
    rolled = [row for row in others if str(row["case"]).startswith(f"{study.baseline_name} at ")]
    return [
        f"The verdict depends on the roll rate. It is for {first['roll_rate_deg_s']:g}°/s, and the target "
        f"is {row['verdict']} at {row['roll_rate_deg_s']:g}°/s."
        for row in rolled
        if row["verdict"] not in (first["verdict"], "undecided")
    ][:1]


def _rests_on(baseline: CaseRisk, rolled: list[CaseRisk]) -> list[str]:
    study = baseline.study
    reasons = [
        f"One approach in {1 / study.blunder.probability:,.0f} goes astray, by "
        f"{math.degrees(study.blunder_angle):.3g}°. The risk is proportional to that rate."
    ]
    if study.blunder.intercept:
        reasons.append(
            "Before the no-transgression zone begins, only height protects the other aircraft. The risk is "
            f"then a far tail of the height errors, here {study.deviation_family} with a standard deviation "
            f"of {study.navigation.level_vertical / FOOT:.0f} ft. Another size or family changes it by "
            "powers of ten."
        )
    else:
        reaction = (
            "a time drawn stage by stage" if study.reaction_time == STAGED else f"{study.reaction_time:g} s"
        )
        reasons.append(
            f"Crews start to turn {reaction} after the alert, and {100 * study.blunder.no_response:.3g}% of "
            "blundering crews do not respond."
        )
    if len(rolled) > 1:
        slow, *_, fast = sorted(rolled, key=lambda each: each.study.roll_rate)
        reasons.append(
            f"The roll rate matters: the risk is {_in_words(slow.risk)} at "
            f"{math.degrees(slow.study.roll_rate):g}°/s, and {_in_words(fast.risk)} at "
            f"{math.degrees(fast.study.roll_rate):g}°/s."
        )
    return reasons


def _equipment_warnings(study: BlunderStudy) -> list[str]:
    placed = study.placement()
    warnings = list(placed.warnings)
    if placed.spacing < 3400 * FOOT - 2:
        warnings.append(
            "ICAO asks for 3,400 ft between independent approaches, and these have "
            f"{placed.spacing / FOOT:,.0f} ft."
        )
    elif placed.spacing < 4300 * FOOT - 2 and (
        study.radar_period > 2.5 or study.radar_error > math.radians(0.0601)
    ):
        warnings.append(
            "Below 4,300 ft ICAO asks for a radar_period of 2.5 s and a radar_error of 0.06 deg. This "
            "radar is worse."
        )
    return warnings


def _precision_warnings(outcomes: tables.Outcomes) -> list[str]:
    warnings = []
    for name, outcome in outcomes.items():
        if outcome.risk.upper_bound:
            warnings.append(
                f"The risk in the case {name!r} is an upper bound. More sampling.encounters lower it."
            )
        elif outcome.risk.relative_error > 1.5 * outcome.precision:
            warnings.append(
                f"Sampling the case {name!r} stopped at an error of {outcome.risk.relative_error:.0%}. A "
                "finer --precision allows it more runs."
            )
        warnings += [f"In the case {name!r}, {doubt}" for doubt in outcome.doubts]
    return warnings


def _check_warnings(estimators: Table, baseline: CaseRisk, halved: CaseRisk) -> list[str]:
    warnings = [
        f"The two estimators disagree on the case {row['case']!r} ({row['kind']}): {row['violations']} "
        f"plain violations, where {row['expected']:.3g} were expected. Do not rely on it. Try another "
        "--seed, or a finer --precision."
        for row in estimators.rows
        if row["agree"] is False
    ]
    if abs(halved.risk.value - baseline.risk.value) > baseline.risk.stderr:
        warnings.append(
            "Halving the time step moves the baseline by more than its error. Reduce sampling.step."
        )
    return warnings
