"""Run a study of converging approaches, and put its report together."""

from __future__ import annotations

import functools
import math
from dataclasses import replace
from typing import Any

import numpy as np

import dcpn
from dcpn.studies import Assessment, Context, InputsView, NetView, Section, Table

from .inputs.study import Study
from .model.airport import Airport
from .model.history import History, read_history
from .model.scenarios import risk_by_cause
from .report import verdict as words
from .report.airport import airport_section
from .report.collisions import collisions_section, diagnostics_section
from .report.reproducing import OF_A_LOG, comparison, corrections
from .report.risks import conditional_section, headlines, scenario_section
from .report.uncertainty import uncertainty_section
from .results import readings
from .results.conditional import Conditional, collected_warnings
from .results.scenario_risks import Outcome
from .results.second_opinions import CrossCheck, cross_checks, sample_inputs
from .results.sensitivity import Sensitivity, assess_sensitivity

DRAWN_RUNS = 25


def assess(study: Study, context: Context) -> Assessment:
    history = read_history(study)
    study = history.study if history else study
    airport = Airport.of(study)
    doubts = list(words.warnings(airport, context.changed, history))

    with collected_warnings(doubts):
        conditional = Conditional.of(study, context)
        doubts += [
            f"{cell}: {text}" for cell, found in conditional.sampled.items() for text in found.warnings
        ]
        sensitivity = assess_sensitivity(conditional, doubts)
        checks, sampled_inputs = [], {}
        if context.cross_check:
            checks = cross_checks(conditional) if conditional.sampled else []
            sampled_inputs = dict(sample_inputs(conditional, sensitivity))
        if study.method == "gaussian-mixture":
            sampled, conditional = conditional.risks, conditional.fitted()
            checks = [CrossCheck(c, conditional.risks[c], "importance", sampled[c]) for c in sampled] + [
                replace(check, risk=conditional.risks[check.cell]) for check in checks
            ]
    if context.cross_check and not conditional.sampled:
        doubts.append("Published conditional risks cannot be cross-checked. Use the study `schiphol`.")
    doubts += [f"{check.cell}: {check.agreement.sentence}" for check in checks if check.verdict != "agree"]

    outcomes = _outcomes(conditional, sensitivity, history)
    with collected_warnings(doubts):
        others = {} if context.tables_only else readings.other_readings(conditional, outcomes)
    tracks = functools.cache(functools.partial(_tracks, conditional)) if conditional.sampled else None
    sections = [airport_section(airport, conditional.window(), tracks)]
    if conditional.aircraft and not context.tables_only:
        sections.append(_net_section(conditional))
    sections.append(Section("Inputs", [InputsView()]))
    if history:
        sections.append(history.found.section)
    sections.append(conditional_section(study, conditional.risks))
    if conditional.hit and not context.tables_only:
        sections.append(collisions_section(conditional, airport))
    sections += [
        scenario_section(study, outcomes),
        uncertainty_section(study, outcomes, sensitivity, sampled_inputs),
    ]
    if others:
        sections.append(Section("Where the thresholds lie", [readings.table(outcomes, others)]))
    if conditional.sampled:
        sections.append(diagnostics_section(conditional, checks))
    replaced = history.replaced if history else ()
    of_log = history.found.section if history else None
    tables = [i.name for part in sections if part is not of_log for i in part.items if isinstance(i, Table)]
    return Assessment(
        title=study.title,
        verdict=[
            *words.verdict(airport, outcomes, checks),
            *(history.found.caveats if history and conditional.sampled else ()),
            *readings.question(conditional),
            *readings.sentences(outcomes, others),
            *words.borrowed(study, {k: v for k, v in context.origins.items() if k not in replaced}),
        ],
        rests_on=list(words.rests_on(conditional, outcomes, history)),
        sections=sections,
        limits=list(words.limits(study)),
        warnings=list(dict.fromkeys(doubts)),
        headlines=headlines(study, outcomes),
        comparison=comparison(conditional, outcomes, tables) | OF_A_LOG,
        corrections=[*corrections(study), *(history.corrections(sections) if history else ())],
    )


def _outcomes(conditional: Conditional, sensitivity: Sensitivity, history: History | None) -> list[Outcome]:
    study, outcomes = conditional.study, []
    for scenario in study.scenarios:
        computed = sensitivity.entries(study, scenario.name)
        if history:
            computed += history.entries(risk_by_cause(study, scenario, conditional.risks))
        outcomes.append(Outcome.of(study, scenario, conditional.risks, computed))
    return outcomes


def _net_section(conditional: Conditional) -> Section:
    from .model.flights import described_net, flight_model

    assert conditional.aircraft
    study, path = conditional.study, conditional.study.scenarios[0].b
    if conditional.aircraft.shipped:
        origins, sources = conditional.context.origins, conditional.context.sources
        cited = {key: ": ".join(filter(None, (origins[key], sources.get(key)))) for key in origins}
        net = described_net(study, "b", path, cited)
        caption = (
            f"One aircraft and its crew. The parameters shown are those of path “{path}” on {study.b.name}."
        )
    else:
        net = conditional.aircraft.net
        caption = (
            f"The net in {flight_model(study).net}. The study sets those of its parameters that it knows by "
            "name."
        )
    text = "Each aircraft is one run of this net. The two share no token, so they are independent."
    return Section("The model", [text, NetView("missed-approach", caption, net)])


def _tracks(conditional: Conditional) -> dict[tuple[str, str], np.ndarray]:
    """Return the positions in some ordinary runs on each path."""
    parties: dict[tuple[str, str], dict[str, Any]] = {}
    for cell, found in conditional.sampled.items():
        for side, path in (("a", cell.a), ("b", cell.b)):
            parties.setdefault((side, path), {})[cell.initiation] = getattr(found.encounter, side)
    tracks = {}
    for number, key in enumerate(sorted(parties, key=lambda key: key[0])):
        runs: list[np.ndarray] = []
        for party in parties[key].values():
            times = [float(time) for time in range(0, int(party.until), 2)]
            measures = {"position": dcpn.curve(list(party.position), times, missing=math.nan)}
            sampler = dcpn.Sampler(
                party.net, measures, until=party.until, step=party.step, parameters=party.parameters
            )
            count = math.ceil(DRAWN_RUNS / len(parties[key]))
            runs.append(sampler.run(conditional.seed(number), len(runs) * count, count)["position"])
        tracks[key] = np.concatenate(runs)
    return tracks
