"""The verdict, what it rests on, the model's limits and the warnings, in plain words."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from fnmatch import fnmatchcase
from itertools import product

from models.aircraft import FOOT
from models.runways.heights import altitude_warnings

from ..inputs.study import Study
from ..model.airport import Airport
from ..model.history import History
from ..model.scenarios import shares
from ..results.conditional import Conditional
from ..results.scenario_risks import Outcome, icao_criterion, jar_criterion
from ..results.second_opinions import CrossCheck
from ..results.terps import terps_table
from .style import in_words, listed

# Inputs on which the conditional risks do not depend, or in a way that is allowed for.
_AFTER_THE_CELLS = (
    *("missed_turn_probability", "method", "statistics.", "causes.", "log.", "scenarios.", "criteria."),
    *("assumptions.", "uncertain.", "alternatives.", "published.", "sampling.", "a.flow", "b.flow"),
)
_DECISIVE = {
    "final altitudes": ("?.final_altitude",),
    "turns": ("?.paths.*.angle",),
    "missed approach points": ("?.mapt",),
    "flows": ("b.flow",),
    "frequencies": ("causes.*.count",),
}
_LEVEL_OFF = 300 * FOOT  # height that the change to climb may take


def _scenarios(outcomes: Sequence[Outcome]) -> str:
    return f"scenario{'s' * (len(outcomes) > 1)} {listed(outcome.name for outcome in outcomes)}"


def _judged(outcomes: Sequence[Outcome], criterion: str) -> str:
    parts = []
    for verdict, words in (
        ("met", "met in"),
        ("not met", "not met in"),
        ("undecided", "too close to call in"),
    ):
        if chosen := [outcome for outcome in outcomes if getattr(outcome, criterion) == verdict]:
            if len(chosen) == len(outcomes) > 1:
                return "met in none of the scenarios" if verdict == "not met" else f"{words} every scenario"
            parts.append(f"{words} {_scenarios(chosen)}")
    return "; ".join(parts)


def verdict(airport: Airport, outcomes: Sequence[Outcome], checks: Sequence[CrossCheck]) -> Iterator[str]:
    study = airport.study
    if disagreeing := [str(check.cell) for check in checks if check.verdict == "DISAGREE"]:
        yield (
            f"Two methods DISAGREE on {'; '.join(disagreeing)}. Do not rely on these results until you know "
            "why."
        )
    ordered = sorted(outcomes, key=lambda outcome: outcome.uncertainty.expected.value)
    least, most = (
        f"{in_words(o.uncertainty.expected)} in scenario {o.name}" for o in (ordered[0], ordered[-1])
    )
    yield (
        f"The expected risk of a collision after a double missed approach, per approach to {study.a.name}, "
        + (f"ranges from {least} to {most}." if len(outcomes) > 1 else f"is {least}.")
    )
    yield (
        f"The ICAO comparison (no more risk than {study.criteria.time_saved / 60:g} min en route, "
        f"{in_words(icao_criterion(study).limit)}) is {_judged(outcomes, 'icao')}."
    )
    yield (
        f"The JAR comparison (at most {in_words(jar_criterion(study).limit)} per cause) is "
        f"{_judged(outcomes, 'jar')}."
    )
    for criterion, subject in (("icao", "The 95% band"), ("jar", "The 95% band of the greatest cause")):
        if open_ := [outcome for outcome in outcomes if outcome.band_holds_limit(criterion)]:
            met = [outcome for outcome in open_ if getattr(outcome, criterion) == "met"]
            reach = listed(in_words(outcome.bands[criterion][1]) for outcome in met) if met else ""
            yield (
                f"{subject} holds the {criterion.upper()} limit in {_scenarios(open_)}, so the true risk "
                "there may lie on either side."
            ) + (f" Though the limit is met in {_scenarios(met)}, the band reaches {reach}." if met else "")
    failed = dict.fromkeys(
        str(row["criterion"]) for row in terps_table(airport).rows if row["verdict"] == "not met"
    )
    yield (
        f"The geometry fails TERPS+3 criteri{'a' if len(failed) > 1 else 'on'} {listed(failed)} for some "
        "published paths."
        if failed
        else "The geometry meets the TERPS+3 criteria that can be checked from it."
    )
    if confirmed := [check for check in checks if check.verdict == "agree"]:
        yield (
            f"A second method confirms {len(confirmed)} of the {len(checks)} conditional risks that it was "
            "put to."
        )


def borrowed(study: Study, origins: Mapping[str, str]) -> Iterator[str]:
    """Say which of the inputs that decide the verdicts are still those of the shipped study."""
    carried = [key for key, origin in origins.items() if origin == "carried over"]
    found = [
        words
        for words, patterns in _DECISIVE.items()
        if any(fnmatchcase(key, pattern) for key in carried for pattern in patterns)
    ]
    if found:
        yield (
            f"These verdicts use {listed(found)} that are carried over from "
            f"{study.template or 'a shipped study'}, and may not hold here."
        )


def rests_on(conditional: Conditional, outcomes: Sequence[Outcome], history: History | None) -> Iterator[str]:
    study = conditional.study
    worst = max(outcomes, key=lambda outcome: outcome.uncertainty.expected.value)
    pairs: dict[tuple[str, str], float] = {}
    for cell, share in shares(
        study, worst.scenario, {c: r.value for c, r in conditional.risks.items()}
    ).items():
        pairs[cell.a, cell.b] = pairs.get((cell.a, cell.b), 0.0) + share
    (a, b), share = max(pairs.items(), key=lambda pair: pair[1])
    cause = max(worst.by_cause, key=lambda cause: worst.by_cause[cause].value)
    yield (
        f"In scenario {worst.name}, {'over 99%' if share > 0.99 else format(share, '.0%')} of the risk "
        f"comes from path “{a}” on {study.a.name} with “{b}” on {study.b.name}, and the greatest cause is "
        f"“{cause}”."
    )
    missed = study.missed_turn_probability
    yield f"Crews are taken to miss a published turn or climb with probability {missed:g}."
    if study.published and study.method == "published":
        yield f"The conditional risks are inputs, from {study.published.source}. No net was run."
    elif study.flight:
        net = f"the net in {study.flight.net}" if study.flight.net else "the missed-approach net"
        yield (
            f"The conditional risks come from runs of {net}. The table of inputs gives the origin of every "
            "value."
        )
    if history:
        yield f"The log {history.found.log.file.name} replaces these inputs: {', '.join(history.replaced)}."
    if widest := [f"“{row.name}”" for row in worst.widening[:2]]:
        yield f"The band of scenario {worst.name} is widened most by {listed(widest)}."


def limits(study: Study) -> Iterator[str]:
    yield "TCAS, see-and-avoid and any instruction other than the scenario's are left out."
    yield (
        "Only collisions between two aircraft that have both begun a missed approach count. Conflicts with "
        "landing or departing aircraft, wake turbulence and terrain do not."
    )
    yield "Arrivals on the two runways are independent in time, at steady flows."
    yield "The classes in the register are judgements, and the band is no better than they are."
    if study.method == "published" or study.flight is None:
        yield (
            "Published conditional risks follow the flow on the second runway, but no other change of inputs."
        )
    elif study.flight.net is None:
        yield (
            f"Aircraft count until they have flown {study.flight.approach.system_range / 1e3:g} km past "
            "their thresholds. One that turns late may cross the other's track again near there, so the "
            "conditional risks with a turn depend on that range."
        )
        yield (
            "All types climb alike, hold their track in one steady wind, and level off sharply. Engaging the "
            "autopilot and levelling off (tasks 6 and 8 of the paper's Table 4) therefore do not move the "
            "aircraft."
        )
        yield (
            "Deviations are Gaussian, and an aircraft is a box that points along its velocity with its "
            "wings level."
        )
        yield (
            "Where an aircraft turns, the risk comes from far tails, which two percentiles do not settle. "
            "Those conditional risks are orders of magnitude, whatever their sampling errors."
        )


def warnings(airport: Airport, changed: frozenset[str], history: History | None) -> Iterator[str]:
    study = airport.study
    yield from airport.layout.warnings
    for a, b in product(study.a.paths, study.b.paths):
        if (study.a.paths[a].turns or study.b.paths[b].turns) and (angle := airport.divergence(a, b)) < 0:
            yield (
                f"The paths {a}/{b} still converge by {-math.degrees(angle):.0f}° after the turn, so it may "
                "only move the crossing. Check the turn's side and angle."
            )
    for side in "ab":
        runway = study.side(side)
        for name, path in runway.paths.items():
            yield from altitude_warnings(f"{side}.paths.{name}.height", path.height, runway.elevation)
    if airport.runways_intersect:
        yield "The runways themselves intersect. Conflicts with an aircraft that lands are not in this risk."
    if study.method == "published" and (
        moved := sorted(k for k in changed if not k.startswith(_AFTER_THE_CELLS))
    ):
        keys = ", ".join(moved[:4]) + ", ..." * (len(moved) > 4)
        yield f"The conditional risks are published inputs, and do not follow your change of {keys}."
    if study.published and any(not key.startswith(("sampling.", "method", "published.")) for key in changed):
        yield (
            f"The published results shown beside these are for the inputs of {study.published.source}, not "
            "for yours."
        )
    if not (study.assumptions or study.uncertain):
        yield (
            "The register of assumptions is empty, so the band has no width. That does not make the risk "
            "certain."
        )
    if history:
        yield from history.found.warnings
        if ignored := sorted(changed & set(history.replaced)):
            yield f"The log replaces {', '.join(ignored)}, so your value there has no effect."
    if study.flight and study.method != "published":
        yield from _flight_warnings(airport)


def _flight_warnings(airport: Airport) -> Iterator[str]:
    from ..model.flights import flight_model, glide_height

    study, flight = airport.study, flight_model(airport.study)
    if study.method == "gaussian-mixture":
        yield (
            "Fitted Gaussian mixtures lose far tails, and use a larger box. The cross-check table shows "
            "where they differ from sampling."
        )
    if (gap := abs(study.a.final_altitude - study.b.final_altitude)) > 1:
        yield (
            f"The two final altitudes are {gap / FOOT:.0f} ft apart, which lowers the risk much. Check that "
            "they are. Every crew is taken to keep its runway's altitude: for one that can be missed, give a "
            "path an `extra_climb`."
        )
    for side in "ab":
        runway = study.side(side)
        if airport.to_crossing(side) > 0.8 * flight.approach.system_range:
            yield (
                f"The centrelines cross {airport.to_crossing(side) / 1e3:.0f} km past {runway.name}, where "
                "aircraft leave the system, so the risk may be too low. Raise flight.approach.system_range."
            )
        highest = glide_height(study, side, flight.approach.outer_marker)
        level = min(map(runway.altitude, runway.paths)) - runway.elevation - _LEVEL_OFF
        for name in dict.fromkeys(cause.initiation for cause in study.causes.values()):
            if (share := flight.initiation[name].beyond(highest)) > 0.01:
                yield (
                    f"On {runway.name}, {share:.0%} of the “{name}” initiations lie above the outer marker, "
                    "and are taken to begin there. Move flight.approach.outer_marker out."
                )
            if highest > level and (share := flight.initiation[name].beyond(level)) > 0.01:
                yield (
                    f"On {runway.name}, {share:.0%} of the “{name}” initiations lie near or above the final "
                    "altitude. Those aircraft level off too high, so the risk may be too low."
                )
