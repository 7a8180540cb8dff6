"""What needs a second look in an assessment."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from dcpn.units import NAUTICAL_MILE
from decomposition.reich import direct_occupancy

from ...traffic_samples.findings import Oddity
from ...traffic_samples.periods import (
    DAY,
)
from ..results import Result, Results, worst
from ..risk import RISKS, LocationRisk
from ..survey import Survey
from .tables import listed, scientific


def warnings(found: Results) -> Iterator[str]:
    yield from found.warnings
    if found.survey:
        yield from _sample_warnings(found.survey)
    if same_level := sum(e.same_level for model in found.models for e in model.traffic.vertical):
        yield (
            f"{same_level:,} crossing or opposite pairs were on the same level, and are counted as on "
            "adjacent levels. Any that did lose separation belongs among the large height deviations."
        )
    lateral = [result for result in found.results if result.risk == "lateral"]
    if lateral:
        yield from _lateral_warnings(found, lateral)
    for model in found.models:
        yield from _occupancy_warnings(model)
    yield from _steady_flow_warnings(found.models)
    if any(report.part_level for report in found.reports) and not found.study.height_keeping.groups:
        yield (
            "For deviations of part of a level, a generalised Laplace distribution is matched to Pz(0) and "
            "Pz(Sz)."
        )


def _occupancy_warnings(model: LocationRisk) -> Iterator[str]:
    traffic = model.traffic

    counted = [
        replace(e, occupancy=direct_occupancy(e.pairs, e.flights)) if e.pairs is not None and e.flights else e
        for e in traffic.pairings
    ]
    both = zip(traffic.pairings, counted, strict=True)
    if differing := [(a, b) for a, b in both if not math.isclose(a.occupancy, b.occupancy, rel_tol=0.02)]:
        stated, count = max(differing, key=lambda pair: abs(pair[0].occupancy - pair[1].occupancy))
        effects = [
            f"{RISKS[risk].lower()} risk by {ratio:.3g}"
            for risk, ratio in model.ratios_with(counted).items()
            if ratio != 1
        ]
        yield (
            f"At {traffic.name} the stated occupancy of {stated.routes} is {stated.occupancy:.4g}, but "
            f"2 × pairs ÷ flights is {count.occupancy:.4g}"
            + (f", and {len(differing) - 1} more differ too." if len(differing) > 1 else ".")
            + (f" Using the counts would multiply {listed(effects)}." if effects else "")
        )
    for direction in ("same", "opposite"):
        strays = any(report.direction == direction for report in model.reports)
        if strays and not any(e.occupancy for e in traffic.vertical if e.direction == direction):
            yield (
                f"At {traffic.name} some aircraft strayed to a level with {direction}-direction traffic, "
                "but no such vertical pair is counted, so they add only the risk from crossing traffic."
            )


def _steady_flow_warnings(models: Sequence[LocationRisk]) -> Iterator[str]:
    effects = [
        f"{RISKS[risk].lower()} risk by {ratio:.2g} at {model.traffic.name}"
        for model in models
        if any(e.steady for e in model.traffic.pairings)
        for risk, ratio in model.ratios_with(
            [replace(e, occupancy=e.steady or 0.0) for e in model.traffic.pairings]
        ).items()
        if ratio > 2
    ]
    if effects:
        yield (
            f"In place of the counts, steady flows would multiply {listed(effects)}. Either few pairs were "
            "counted, or waves of traffic meet elsewhere on the routes: consider more locations."
        )


def _lateral_warnings(found: Results, results: Sequence[Result]) -> Iterator[str]:
    top = worst(results)
    if other := found.with_every_error():
        year = f", and exceeds the target in {other.first_exceeded}" if other.first_exceeded else ""
        yield (
            "The tail weight leaves out one gross error at each location that reported any. With all "
            f"of them (navigation.count_first_error = true), lateral risk at {other.location} is "
            f"{scientific(other.estimate.value)}{year}."
        )
    if observed := found.observed:
        largest, spacing = np.abs(observed.deviations).max(), min(top.model.overlaps.lateral)
        if largest < spacing:
            yield (
                f"The largest observed deviation is {largest / NAUTICAL_MILE:.3g} NM and the routes are "
                f"{spacing / NAUTICAL_MILE:.3g} NM apart, so lateral risk extrapolates the fitted tail. "
                "It does not cover gross errors too rare to be in the observations."
            )
        risk, family = max(((risk, family) for family, risk in top.rivals.items()), default=(0.0, ""))
        if risk > 3 * top.estimate.value:
            yield (
                f"The {family} family fits the deviations about as well or better, and gives a lateral risk "
                f"of {scientific(risk)}."
            )
        if observed.chosen.covariance is None:
            yield (
                f"The deviations do not determine the {observed.chosen.family} fit, so the band leaves out "
                "its error."
            )


def _sample_warnings(survey: Survey) -> Iterator[str]:
    flights, counts = survey.flights, survey.findings.counts
    if lost := survey.findings.lost:
        yield (
            f"{lost:,} of the sample's {survey.rows:,} rows could not be used, so the traffic is "
            "undercounted."
        )
    if empty := survey.empty_routes():
        yield f"No flight of the sample passes {listed(empty)} on the assessed levels."
    if namesakes := counts[Oddity.NAMESAKE]:
        yield (
            f"{namesakes:,} of the sample's rows have another's callsign, fix and time, but not its level or "
            "exit. Each counts as a flight: delete any that are duplicates, or check the column of callsigns."
        )
    if counts[Oddity.OUTSIDE_LEVELS] > survey.rows / 2:
        yield (
            "Most of the sample is outside the assessed levels. Check sample.lowest_level and highest_level."
        )
    if counts[Oddity.LEVEL_ROUNDED] > survey.rows / 10:
        yield (
            "Many levels are not a whole number of height_keeping.separation above sample.lowest_level, "
            "and are rounded. Check both."
        )
    types = flights.aircraft[flights.flying_time > 0]
    unknown = types[np.isnan(survey.sizes[types, 0])]
    if unknown.size and np.isfinite(survey.sizes).any():
        names = [[*survey.types, "none given"][code] for code in np.unique(unknown)]
        yield (
            f"{unknown.size:,} flights are left out of the mean size, as their types have none: "
            f"{listed(names)}."
        )
    covered = {survey.network.nodes[node].route for nodes in survey.nodes for node in nodes}
    for index, route in enumerate(survey.network.routes):
        if not route.crossing and index not in covered:
            yield f"No location has a waypoint on {route.name}, so only its crossings are assessed."
    daily = np.unique(flights.start[flights.flying_time > 0] // DAY, return_counts=True)[1]
    if survey.days == daily.size and (thin := int(np.sum(daily < np.median(daily) / 4))):
        yield (
            f"{thin} of the {daily.size} days have very few flights. If they are not whole days, set "
            "sample.days."
        )
