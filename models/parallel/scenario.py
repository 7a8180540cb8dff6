"""The model of one scenario: the streams of every pair of approach categories that its traffic has."""

from __future__ import annotations

import itertools
import math
from functools import cached_property

from scipy import optimize

from ..aircraft.types import category_shares
from .inputs import ParallelStudy
from .passage import Streams

WIDEST_SPACING = 50_000.0


class Scenario:
    """`mix` has the streams of each pair of categories, high and low, with that pair's share of the traffic.

    A fleet lands on both runways alike, so the categories of two neighbours are independent.
    """

    def __init__(self, study: ParallelStudy) -> None:
        self.study = study
        self.placement = study.placement()
        if study.fleet is None:
            self.mix = [(1.0, Streams(study))]
        else:
            pairs = itertools.product(category_shares(study.fleet).items(), repeat=2)
            self.mix = [
                (first * second, Streams(study.with_approach(high_category=high, low_category=low)))
                for (high, first), (low, second) in pairs
            ]

    @cached_property
    def main(self) -> Streams:
        """The pair of categories that carries the most risk."""
        return max(self.mix, key=lambda part: part[0] * part[1].per_approach())[1]

    @cached_property
    def risk(self) -> float:
        """The probability of a collision per approach."""
        return self.at_spacing(self.placement.spacing)

    def at_spacing(self, spacing: float) -> float:
        """The risk with the runways moved, and nothing else."""
        return sum(share * streams.per_approach(spacing) for share, streams in self.mix)

    def near_misses(self) -> float:
        return sum(share * streams.near_misses() for share, streams in self.mix)

    @property
    def share_alike(self) -> float:
        """The share of neighbours that are of one category."""
        approaches = ((share, streams.study.approach) for share, streams in self.mix)
        return sum(share for share, each in approaches if each.high_category == each.low_category)

    def spacing_for(self, limit: float) -> float | None:
        """The least spacing with a risk per approach of at most `limit`, or None if 50 km is not enough."""

        def excess(spacing: float) -> float:
            return math.log(max(self.at_spacing(spacing), 1e-300) / limit)

        if excess(0.0) <= 0:
            return 0.0
        if excess(WIDEST_SPACING) > 0:
            return None
        return float(optimize.brentq(excess, 0.0, WIDEST_SPACING, xtol=0.01))
