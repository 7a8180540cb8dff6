"""The three risks at a location, term by term, with the error that comes from counting."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from scipy import special

from decomposition import Estimated, reich

from ..traffic_samples.periods import (
    HOUR,
)
from .height_reports import HeightReport
from .overlaps import Overlaps
from .traffic import Pairing

RISKS = {"lateral": "Lateral", "technical_vertical": "Technical vertical", "total_vertical": "Total vertical"}
LATERAL, TECHNICAL = "Lateral deviation", "Height keeping"
WRONG_LEVEL, THROUGH_LEVELS, PART_LEVEL = "Wrong level", "Through levels", "Part of a level"

Factors = Mapping[str, float]


@dataclass(frozen=True)
class Cause:
    """A way to lose vertical separation. `value` is a rate of climb, or the overlap between levels."""

    name: str
    opposite: bool = False
    value: float = 0.0


@dataclass(frozen=True)
class Term:
    cause: str
    pairing: Pairing
    risk: float


class CountedRisk(Estimated):
    """A risk per flight hour, whose `interval` is the one that its counts of pairs and reports allow.

    Without `terms`, no pair was seen and `value` is the top of that interval. `heaviest_pair` is what one more
    pair could add.
    """

    def __init__(
        self,
        value: float,
        stderr: float,
        interval: tuple[float, float],
        terms: Sequence[Term],
        heaviest_pair: float,
    ) -> None:
        super().__init__(value, stderr, upper_bound=not terms)
        self._interval, self.terms, self.heaviest_pair = interval, terms, heaviest_pair

    @property
    def interval(self) -> tuple[float, float]:
        return self._interval

    @property
    def upper_bound(self) -> bool:
        return not self.terms


def count_interval(mean: float, variance: float, heaviest: float) -> tuple[float, float]:
    """The 95% gamma interval of a weighted sum of Poisson counts, whose largest weight is `heaviest`.

    For equal weights it is the exact Poisson interval, so a count of zero has an upper limit.

    >>> [round(limit, 3) for limit in count_interval(0, 0, 1) + count_interval(10, 10, 1)]
    [0.0, 3.689, 4.795, 18.39]
    """

    def quantile(mean: float, variance: float, share: float) -> float:
        return (
            variance / mean * float(special.gammaincinv(mean**2 / variance, share))
            if variance
            else float(mean)
        )

    return quantile(mean, variance, 0.025), quantile(mean + heaviest, variance + heaviest**2, 0.975)


class LocationRisk:
    """`factors` multiply the parameters that the study's [uncertainty] names."""

    def __init__(self, overlaps: Overlaps, reports: Sequence[HeightReport]) -> None:
        self.overlaps, self.reports = overlaps, reports
        self.study, self.traffic = overlaps.study, overlaps.traffic
        self._horizontal = {e.angle: overlaps.horizontal(e.angle) for e in self.traffic.vertical if e.angle}

    @property
    def assessed(self) -> list[str]:
        study = self.study
        vertical = study.assesses_vertical and self.traffic.vertical
        able = [study.navigation and self.traffic.lateral, vertical, vertical and study.height_deviations]
        return [risk for risk, yes in zip(RISKS, able, strict=True) if yes]

    def total(self, risk: str, factors: Factors) -> float:
        pairings = self.traffic.lateral if risk == "lateral" else self.traffic.vertical
        return sum(self._by_cause(risk, pairings, factors).values())

    def ratios_with(self, pairings: Sequence[Pairing]) -> dict[str, float]:
        """Each risk with other occupancies, as a multiple of the study's."""
        traffic = replace(self.traffic, pairings=pairings)
        other = LocationRisk(replace(self.overlaps, traffic=traffic), self.reports)
        totals = {risk: self.total(risk, {}) for risk in self.assessed}
        return {risk: other.total(risk, {}) / total for risk, total in totals.items() if total}

    def estimate(self, risk: str) -> CountedRisk:
        pairings = self.traffic.lateral if risk == "lateral" else self.traffic.vertical
        units = [self._by_cause(risk, [replace(pairing, occupancy=1.0)], {}) for pairing in pairings]
        terms = [
            Term(c, e, e.occupancy * r)
            for e, unit in zip(pairings, units, strict=True)
            for c, r in unit.items()
        ]
        value = sum(term.risk for term in terms)
        counted = [
            (e.pairs, sum(unit.values()) * (e.occupancy / e.pairs if e.pairs else 2 / e.flights))
            for e, unit in zip(pairings, units, strict=True)
            if e.pairs is not None and e.flights
        ]
        heaviest = max((weight for _, weight in counted), default=0.0)
        if value == 0:
            bound = heaviest * count_interval(0, 0, 1)[1]
            return CountedRisk(bound, 0.0, (0.0, bound), [], heaviest)
        # In shares of the risk, as its square may underflow.
        sources = [(sum(pairs * (weight / value) ** 2 for pairs, weight in counted), heaviest / value)]
        if risk == "total_vertical":
            worst = max([self.unreported(), *self.report_risks])
            sources.append((sum((each / value) ** 2 for each in self.report_risks), worst / value))
        limits = [
            count_interval(1.0, min(variance, 1e100), min(weight, 1e50)) for variance, weight in sources
        ]
        lower, upper = (
            math.hypot(*(math.log(max(side, 1e-300)) for side in sides))
            for sides in zip(*limits, strict=True)
        )
        stderr = value * math.sqrt(sum(variance for variance, _ in sources))
        return CountedRisk(
            value, stderr, (value * math.exp(-lower), value * math.exp(upper)), terms, heaviest
        )

    @cached_property
    def report_risks(self) -> list[float]:
        """The risk that each report adds."""
        model = self._model(self.traffic.vertical, {})
        each = {cause: self._risk(model, cause, 1.0, {}) for cause in self._amounts}
        return [sum(amount * each[cause] for cause, amount in causes) for causes in self._causes]

    @cached_property
    def _opposite_is_worse(self) -> bool:
        model = self._model(self.traffic.vertical, {})
        same, opposite = (self._risk(model, Cause(WRONG_LEVEL, side), 1.0, {}) for side in (False, True))
        return opposite >= same

    @cached_property
    def _causes(self) -> list[list[tuple[Cause, float]]]:
        """For each report, its times off level and its numbers of levels crossed."""
        worse, causes = self._opposite_is_worse, []
        between = {
            d: self.overlaps.part_level(d or 0) for d in {r.deviation for r in self.reports if r.part_level}
        }
        for report in self.reports:
            opposite = worse if report.direction is None else report.direction == "opposite"
            stay = (
                Cause(PART_LEVEL, opposite, between[report.deviation])
                if report.part_level
                else Cause(WRONG_LEVEL, opposite)
            )
            # Every second level crossed carries traffic in the aircraft's own direction.
            even = report.levels_crossed // 2
            amounts = [
                (stay, report.duration),
                (Cause(THROUGH_LEVELS, False, report.climb_rate), even),
                (Cause(THROUGH_LEVELS, worse, report.climb_rate), report.levels_crossed - even),
            ]
            causes.append([(cause, amount) for cause, amount in amounts if amount])
        return causes

    @cached_property
    def _amounts(self) -> dict[Cause, float]:
        amounts: dict[Cause, float] = defaultdict(float)
        for causes in self._causes:
            for cause, amount in causes:
                amounts[cause] += amount
        return amounts

    def unreported(self) -> float:
        """The risk from one more report of the default duration."""
        assert self.study.height_deviations
        cause, duration = (
            Cause(WRONG_LEVEL, self._opposite_is_worse),
            self.study.height_deviations.default_duration,
        )
        return self._risk(self._model(self.traffic.vertical, {}), cause, duration, {})

    def _by_cause(self, risk: str, pairings: Sequence[Pairing], factors: Factors) -> dict[str, float]:
        if risk == "lateral":
            return {LATERAL: self._lateral(pairings, factors)}
        model, risks = self._model(pairings, factors), defaultdict(float)
        adjacent = self.overlaps.adjacent_level * factors.get("adjacent_level_overlap", 1)
        neighbours = self._model([e for e in pairings if not e.two_levels], factors)
        risks[TECHNICAL] = HOUR * neighbours.technical(adjacent).total
        if risk == "total_vertical":
            for cause, amount in self._amounts.items():
                risks[cause.name] += self._risk(
                    model, cause, amount * factors.get("deviation_time", 1), factors
                )
        return risks

    def _lateral(self, pairings: Sequence[Pairing], factors: Factors) -> float:
        pairs = [
            (
                self.overlaps.lateral[e.spacing] * factors.get("lateral_overlap", 1),
                self._occupancy([e], factors),
            )
            for e in pairings
            if e.spacing
        ]
        speeds = self._speeds(
            self.traffic.lateral_speed_difference, self.study.relative_speeds.across_routes, factors
        )
        same_level = self.overlaps.same_level * factors.get("same_level_overlap", 1)
        return HOUR * reich.lateral_risk(pairs, same_level, self.traffic.size, speeds).total

    def _risk(self, model: reich.VerticalModel, cause: Cause, amount: float, factors: Factors) -> float:
        assert self.traffic.flight_time
        exposure = (
            0.0 if cause.opposite else amount,
            amount if cause.opposite else 0.0,
            self.traffic.flight_time,
        )
        if cause.name == THROUGH_LEVELS:
            return HOUR * model.through_levels(*exposure, cause.value).total
        if cause.name == PART_LEVEL:
            return (
                HOUR
                * model.part_level(*exposure, cause.value * factors.get("adjacent_level_overlap", 1)).total
            )
        return (
            HOUR
            * model.wrong_level(
                *exposure, self.overlaps.same_level * factors.get("same_level_overlap", 1)
            ).total
        )

    def _model(self, pairings: Sequence[Pairing], factors: Factors) -> reich.VerticalModel:
        crowd, pace = factors.get("occupancy", 1), factors.get("ground_speed", 1)
        crossings = [
            reich.Crossing(
                e.angle,
                e.occupancy * crowd,
                self._horizontal[e.angle],
                (e.speeds[0] * pace, e.speeds[1] * pace),
            )
            for e in pairings
            if e.direction == "crossing"
        ]
        return reich.VerticalModel(
            self.traffic.size,
            self._speeds(
                self.traffic.vertical_speed_difference, self.study.relative_speeds.across_track, factors
            ),
            self._occupancy(pairings, factors),
            self.overlaps.same_track * factors.get("same_track_overlap", 1),
            crossings,
        )

    def _occupancy(self, pairings: Sequence[Pairing], factors: Factors) -> reich.Occupancy:
        same, opposite = (
            factors.get("occupancy", 1) * sum(e.occupancy for e in pairings if e.direction == direction)
            for direction in ("same", "opposite")
        )
        return reich.Occupancy(same, opposite, self.study.proximity.distance)

    def _speeds(self, along: float, across: float, factors: Factors) -> reich.Speeds:
        return reich.Speeds(
            self.traffic.speed * factors.get("ground_speed", 1),
            along * factors.get("speed_difference", 1),
            across * factors.get("cross_track_speed", 1),
            self.study.relative_speeds.vertical * factors.get("vertical_speed", 1),
        )
