"""The verdict in plain words, what it rests on, and what needs a second look."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from dcpn.studies import Headline
from dcpn.units import NAUTICAL_MILE

from ..results import Result, Results, worst
from ..risk import RISKS
from . import caveats
from .tables import listed, scientific

_NOT_ASSESSED = {
    "lateral": "it needs [navigation] and traffic on two routes",
    "technical_vertical": "it needs the overlap of adjacent levels, and the traffic on them",
    "total_vertical": "it needs reports of large height deviations, and the traffic on adjacent levels",
}
LIMITS = [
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
                    top.estimate.is_bound,
                    sampled=False,
                )
            )
    return lines


def verdict(found: Results) -> list[str]:
    by_risk = dict(found.by_risk())
    sentences = [_judge(found, results) for results in by_risk.values()]
    for risk, label in RISKS.items():
        done = {result.location for result in by_risk.get(risk, [])}
        if missing := [model.traffic.name for model in found.models if model.traffic.name not in done]:
            where = f" at {listed(missing)}" if done else ""
            sentences.append(f"{label} risk is not assessed{where}: {_NOT_ASSESSED[risk]}.")
    return sentences


def _judge(found: Results, results: Sequence[Result]) -> str:
    years, unsound = found.study.years, caveats.unsound(found, results[0].risk)
    over = [result for result in results if result.first_exceeded and not result.estimate.is_bound]
    top, first, last = worst(over or results), years[0], years[-1]
    name, target = (
        f"{RISKS[top.risk]} risk",
        f"the target of {scientific(top.target)} accidents per flight hour",
    )
    period = f"from {first} to {last}" if last > first else f"in {first}"
    peak = max(top.growth(year) for year in years)
    highest = max(max(r.estimate.upper, r.band.upper.value if r.band else 0) for r in results) * peak
    unreported = [r.location for r in results if r.risk == "total_vertical" and not r.model.reports]
    if over:
        year = min(result.first_exceeded or 0 for result in over)
        places = [result.location for result in over if result.first_exceeded == year]
        where = "every location" if len(places) == len(results) > 1 else listed(places)
        text = f"{name} exceeds {target} {'already' if year == first else 'first'} in {year}, at {where}."
        if later := [f"{r.location} in {r.first_exceeded}" for r in over if r.first_exceeded != year]:
            text += f" It does so later at {listed(later)}."
    elif top.first_exceeded or any(
        r.estimate.upper * peak > r.target for r in results if r.location in unreported
    ):
        text = f"{name} is not shown to meet {target} {period}: too little was observed."
    elif unsound:
        text = f"{name} is not shown to meet {target} {period}: {unsound}."
    else:
        text = f"{name} meets {target} {period}{' at every location assessed' if len(results) > 1 else ''}."
    most = "at most " if top.estimate.is_bound else ""
    text += f" At {top.location}{', where it is highest,' if len(results) > 1 else ''} it is {most}"
    text += f"{scientific(top.estimate.value)} in {first}"
    text += f" and {most}{scientific(top.in_year(last))} in {last}." if last > first else "."
    if top.estimate.is_bound:
        text += " No proximate pair was seen there, so that is an upper bound."
    if bounded := [r.location for r in results if r.estimate.is_bound and r is not top]:
        text += f" No proximate pair was seen at {listed(bounded)}, so the risk there is only bounded."
    if unreported:
        bound = max(result.estimate.upper for result in results if result.location in unreported)
        text += (
            f" No height deviation was reported for {listed(unreported)}; the risk may still be "
            f"{scientific(bound)}."
        )
    if not top.first_exceeded and highest > top.target and not unreported:
        text += f" The margin is smaller than the uncertainty, whose 95% band reaches {scientific(highest)}."
    if over and top.lower is not None and top.lower * peak < top.target:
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
        yield (
            f"A sample of {flights:,} flights over {survey.days:g} days, taken as typical of {study.year}, "
            f"with occupancy {method}."
        )
    else:
        yield f"The counts, flows, sizes and speeds that the study states for {study.year}."
    if study.horizon:
        yield f"Traffic that changes by {study.traffic_growth:+.1%} a year."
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
