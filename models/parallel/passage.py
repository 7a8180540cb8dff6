"""The collision risk, summed over the points at which two aircraft can pass each other.

Section 4.2 of NLR TP 97183 gives the probability P(x) of a collision at a passage at x. The paper leaves out
the step to a risk per approach. An aircraft meets a stream with one aircraft every τ seconds, at a random
phase, and over dx it gains |1/v₁ − 1/v₂|·dx seconds on that stream. So the risk per approach is

    Σᵢ Pᵢ ∫ Pᵢ(x) · |1/v₁ − 1/v₂| dx / τ

over the four combinations i of landing and missed approach.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import compress

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ..procedures.straying import CELL, Array, cells, overlap
from .combinations import COMBINATIONS, Combination, combination_probabilities, rate_shapes
from .inputs import ParallelStudy
from .paths import Path, Profile

PHASES = "intermediate approach", "final approach", "missed approach"


@dataclass(frozen=True)
class Passages:
    """The cells of x in which one combination can pass, and the passages per approach in each."""

    combination: Combination
    probability: float
    x: Array
    width: Array
    count: Array
    high: Profile
    low: Profile


def mean_speed_difference(nominal: Array, scatter: float) -> Array:
    """E|v₁ − v₂| where each speed scatters normally, so that aircraft of one category pass each other too."""
    ratio = np.abs(nominal) / (2 * scatter)
    return 2 * scatter * (ratio * special.erf(ratio) + np.exp(-(ratio**2)) / math.sqrt(math.pi))


class Streams:
    """The two streams, each of one category. A `spacing` argument moves the runways and nothing else."""

    def __init__(self, study: ParallelStudy, cell: float = CELL) -> None:
        self.study = study
        self.placement = study.placement()
        self.high = {m: Path(study, self.placement, high=True, misses=m) for m in (False, True)}
        self.low = {m: Path(study, self.placement, high=False, misses=m) for m in (False, True)}
        missed = study.missed_approach
        probabilities = combination_probabilities(*rate_shapes(missed), missed.dependency)
        self.passages = [self._find(*each, cell) for each in zip(COMBINATIONS, probabilities, strict=True)]

    def _find(self, combination: Combination, probability: float, cell: float) -> Passages:
        paths = self.high[combination.high_misses], self.low[combination.low_misses]
        corners = paths[0].corners() + paths[1].corners()
        x, width = cells(max(path.start for path in paths), min(path.end for path in paths), corners, cell)
        high, low = paths[0].at(x), paths[1].at(x)
        difference = mean_speed_difference(high.speed - low.speed, self.study.approach.speed_scatter)
        count = width * difference / (high.speed * low.speed * self.study.arrival_interval)
        return Passages(combination, probability, x, width, count, high, low)

    def collision(self, passages: Passages, spacing: float | None = None) -> Array:
        """The probability of a collision, given a passage in each cell."""
        return self._within(passages, self.study.wingspan, self.study.height, spacing)

    def shares(self, passages: Passages, spacing: float | None = None) -> Array:
        """What each cell adds to the risk per approach."""
        return passages.probability * passages.count * self.collision(passages, spacing)

    def per_approach(self, spacing: float | None = None) -> float:
        return min(1.0, float(sum(self.shares(each, spacing).sum() for each in self.passages)))

    def phases(self, passages: Passages) -> dict[str, NDArray[np.bool_]]:
        """Which cells belong to each phase of flight. A phase begins when both aircraft have reached it."""
        paths = self.high[True], self.low[True]
        early = passages.x < max(path.final_approach_point for path in paths)
        missing = compress(paths, (passages.combination.high_misses, passages.combination.low_misses))
        late = ~early & (passages.x > max((path.initiation for path in missing), default=math.inf))
        return dict(zip(PHASES, (early, ~early & ~late, late), strict=True))

    def peak(self, phase: str) -> float:
        """The greatest probability of a collision given a passage in that phase, when both aircraft miss."""
        both = self.passages[-1]
        return float(self.collision(both)[self.phases(both)[phase]].max(initial=0.0))

    def near_misses(self) -> float:
        """Passages per approach within the near-miss distance on both axes, with no collision."""
        distance, study = self.study.monitoring.near_miss_distance, self.study
        total = 0.0
        for each in self.passages:
            touching = self._within(each, min(distance, study.wingspan), min(distance, study.height))
            total += each.probability * float(
                each.count @ (self._within(each, distance, distance) - touching)
            )
        return total

    def _within(
        self, passages: Passages, lateral: float, vertical: float, spacing: float | None = None
    ) -> Array:
        high, low, deviations = passages.high, passages.low, self.study.deviations
        apart = high.y - low.y + (0.0 if spacing is None else spacing - self.placement.spacing)
        beside = overlap(deviations.lateral_family, apart, lateral, high.lateral_sd, low.lateral_sd)
        above = overlap(
            deviations.vertical_family, high.z - low.z, vertical, high.vertical_sd, low.vertical_sd
        )
        return beside * above


def per_year(per_approach: float, approaches: float) -> float:
    """The probability of at least one collision in so many independent approaches.

    >>> round(per_year(1.85e-6, 200_000), 3)
    0.309
    """
    return 1.0 if per_approach >= 1 else -math.expm1(approaches * math.log1p(-per_approach))
