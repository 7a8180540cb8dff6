"""The first page in words: the question, the answer, what it rests on and what would change it."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from dcpn import formatting
from dcpn.studies import Headline
from dcpn.units import NAUTICAL_MILE

from ...aircraft.types import HEIGHT_NOTE, SOURCE
from ..judgement import Judgement, Standing
from ..results import Results, worst
from ..risk import RISKS
from . import caveats
from .tables import listed, scientific

_FASTEST_GROWTH = 0.25  # a year; a margin that needs more is better told as a factor
_FAR_BELOW = 1e-3  # of the target
_NOT_ASSESSED = {
    "lateral": "it needs [navigation] and traffic on two routes",
    "technical_vertical": "it needs the overlap of adjacent levels, and the traffic on them",
    "total_vertical": "it needs reports of large height deviations, and the traffic on adjacent levels",
}


def headlines(found: Results) -> list[Headline]:
    """Each risk at its worst location, in the last year and in the first."""
    lines = []
    for suffix, year in [("", found.study.year), ("_at_horizon", found.study.years[-1])]:
        for risk, results in found.by_risk():
            top = worst(results)
            lines.append(
                Headline(
                    risk + suffix,
                    f"{RISKS[risk]} risk in {year}",
                    top.in_year(year),
                    top.estimate.stderr * top.growth(year),
                    "per flight hour",
                    {"target level of safety": top.target},
                    top.estimate.upper_bound,
                    sampled=False,
                )
            )
    return lines


def question(found: Results) -> str:
    names, years = [model.traffic.name for model in found.models], found.study.years
    where = f"{len(names)} locations" if len(names) > 3 else listed(names)
    return f"Does the risk of collision at {where} stay within its target levels of safety {_period(years)}?"


def _period(years: range) -> str:
    return f"from {years[0]} to {years[-1]}" if len(years) > 1 else f"in {years[0]}"


def answer(found: Results, judged: Sequence[Judgement]) -> list[str]:
    by_risk = dict(found.by_risk())
    sentences = [_in_words(found, each) for each in judged]
    for risk, label in RISKS.items():
        done = {result.location for result in by_risk.get(risk, [])}
        if missing := [model.traffic.name for model in found.models if model.traffic.name not in done]:
            where = f" at {listed(missing)}" if done else ""
            sentences.append(f"{label} risk is not assessed{where}: {_NOT_ASSESSED[risk]}.")
    return sentences


def _in_words(found: Results, judged: Judgement) -> str:
    results, over, top, years = judged.results, judged.over, judged.top, found.study.years
    first, last = years[0], years[-1]
    name, target = (
        f"{RISKS[top.risk]} risk",
        f"the target of {scientific(top.target)} accidents per flight hour",
    )
    period, highest = _period(years), judged.highest_credible
    if judged.standing is Standing.EXCEEDS:
        year = min(result.first_exceeded or 0 for result in over)
        places = [result.location for result in over if result.first_exceeded == year]
        where = "every location" if len(places) == len(results) > 1 else listed(places)
        text = f"{name} exceeds {target} {'already' if year == first else 'first'} in {year}, at {where}."
        if later := [f"{r.location} in {r.first_exceeded}" for r in over if r.first_exceeded != year]:
            text += f" It does so later at {listed(later)}."
    elif judged.standing is not Standing.MEETS:
        text = f"{name} is not shown to meet {target} {period}: {judged.standing.value}."
    else:
        text = f"{name} meets {target} {period}{' at every location assessed' if len(results) > 1 else ''}."
    most = "at most " if top.estimate.upper_bound else ""
    text += f" At {top.location}{', where it is highest,' if len(results) > 1 else ''} it is {most}"
    text += f"{scientific(top.estimate.value)} in {first}"
    text += f" and {most}{scientific(top.in_year(last))} in {last}." if last > first else "."
    if top.estimate.upper_bound:
        text += " No proximate pair was seen there, so that is an upper bound."
    if bounded := [r.location for r in results if r.estimate.upper_bound and r is not top]:
        text += f" No proximate pair was seen at {listed(bounded)}, so the risk there is only bounded."
    if unreported := judged.unreported:
        bound = max(result.estimate.interval[1] for result in unreported)
        text += (
            f" No height deviation was reported for {listed(r.location for r in unreported)}; the risk may still be "
            f"{scientific(bound)}."
        )
    if not top.first_exceeded and highest > top.target and not unreported:
        text += f" The margin is smaller than the uncertainty, whose 95% band reaches {scientific(highest)}."
    if over and top.lower is not None and top.lower * judged.peak < top.target:
        text += " The 95% band reaches below the target."
    if top.first_exceeded and top.estimate.terms:
        term = max(top.estimate.terms, key=lambda term: term.risk)
        traffic = (
            "crossing" if term.pairing.direction == "crossing" else f"{term.pairing.direction}-direction"
        )
        text += (
            f" The largest part, {term.risk / top.estimate.value:.0%}, comes from {traffic} traffic on "
            f"{term.pairing.routes} ({term.cause.lower()})."
        )
    return " ".join([text, *caveats.of(found, results)])


def rests_on(found: Results) -> Iterator[str]:
    study, navigation = found.study, found.study.navigation
    if survey := found.survey:
        assert study.sample
        method = "counted at the waypoints" if study.sample.occupancy == "direct" else "from steady flows"
        flights = np.count_nonzero(survey.flights.flying_time)
        traffic = (
            f"A sample of {flights:,} flights over {survey.days:g} days, taken as typical of {study.year}, "
            f"with occupancy {method}."
        )
    else:
        traffic = f"The counts, flows, sizes and speeds that the study states for {study.year}."
    yield traffic + f" Traffic changes by {study.traffic_growth:+.1%} a year." * bool(study.horizon)
    if study.fleet or any(location.fleet for location in study.locations):
        yield f"The mean sizes of the fleet, in place of any others ({SOURCE}). {HEIGHT_NOTE}"
    if found.survey and study.takes_sizes_by_type:
        yield f"The sizes of the sample's types by the {SOURCE}. {HEIGHT_NOTE}"
    if navigation and navigation.rnp:
        yield (
            "Lateral deviations with a double exponential core for RNP "
            f"{navigation.rnp / NAUTICAL_MILE:.3g}, and a double exponential tail whose weight is an upper "
            "limit from the gross errors reported."
        )
    elif found.observed:
        yield (
            f"The {found.observed.chosen.family} distribution, fitted to {found.observed.deviations.size:,} "
            f"lateral deviations{found.observed.rounding}."
        )
    elif navigation:
        yield (
            f"The lateral {'distribution' if navigation.distribution else 'overlap probability'} that the "
            "study states."
        )
    if vertical := [result for result in found.results if result.risk == "technical_vertical"]:
        overlaps = worst(vertical).model.overlaps
        yield (
            f"Overlap probabilities of {overlaps.same_track:.4g} on one track, {overlaps.same_level:.4g} on "
            f"one level and {scientific(overlaps.adjacent_level)} on adjacent levels."
        )
    if study.height_deviations:
        defaults = sum("duration" in report.assumed for report in found.reports)
        yield (
            f"{len(found.reports)} reports of large height deviations in {study.height_deviations.months} "
            "months" + (f", {defaults} of them with a default duration." if defaults else ".")
        )


def would_change(judged: Sequence[Judgement]) -> list[str]:
    """A risk far below its target is passed over, unless all are."""
    estimated = [each for each in judged if not each.top.estimate.upper_bound]
    near = [
        each for each in estimated if each.standing is not Standing.MEETS or each.use_of_target > _FAR_BELOW
    ]
    return [_way_to_target(each) for each in near or estimated]


def _way_to_target(judged: Judgement) -> str:
    top, use, growth = judged.top, judged.use_of_target, judged.growth_to_target
    name, last = f"{RISKS[top.risk]} risk", top.model.study.years[-1]
    if judged.standing is Standing.EXCEEDS:
        text = f"{name} must fall by a factor {formatting.scientific(use)} to meet its target up to {last}."
        if top.risk == "total_vertical" and top.model.reports:
            share = max(top.model.report_risks) / top.estimate.value
            text += f" The worst single report makes {share:.0%} of it at {top.location}."
        return text
    if judged.standing is Standing.THIN_TAIL:
        return f"{name} can be judged once a family of distributions describes the deviations."
    if judged.standing is Standing.TOO_LITTLE_OBSERVED:
        return f"{name} can be judged once the traffic and the reports cover a longer period."
    if growth is not None and growth < _FASTEST_GROWTH:
        return f"{name} would reach its target in {last} if traffic changed by {growth:+.1%} a year."
    return f"{name} would have to be {formatting.scientific(1 / use)} times as high to reach its target."


def differs(found: Results, changed: Collection[str]) -> Iterator[str]:
    compared = [(r.estimate.value / r.published, r) for r in found.results if r.published]
    if not compared:
        return
    ratios = [ratio for ratio, _ in compared]
    furthest = max(compared, key=lambda each: abs(np.log(each[0])))[1]
    text = (
        f"The {len(ratios)} risks are {min(ratios):.3f} to {max(ratios):.3f} times the published ones. The "
        f"furthest is the {RISKS[furthest.risk].lower()} risk at {furthest.location}."
        if len(ratios) > 1
        else f"The risk is {ratios[0]:.3f} times the published one."
    )
    yield text + " Some inputs are the user's own, so the two need not agree." * bool(changed)


def key_inputs(found: Results) -> dict[str, str]:
    study = found.study
    given = sorted(study.navigation.model_fields_set) if study.navigation else []
    reasons: list[tuple[object, str, str]] = [
        *((True, f"navigation.{key}", "Lateral risk is a far tail of these deviations") for key in given),
        (study.height_deviations, "height_deviations", "Total vertical risk grows with the time off level"),
        (study.assesses_vertical, "same_track_overlap", "Vertical risk on one route is proportional to it"),
        (study.horizon, "traffic_growth", "Every risk grows with the traffic"),
        (True, "uncertainty.*.factor", "It sets the width of the bands"),
    ]
    return {key: why for applies, key, why in reasons if applies}
