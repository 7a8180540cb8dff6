"""Whether each risk meets its target over the years, and by what margin."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

from .results import Result, Results, worst


class Standing(Enum):
    MEETS = "meets"
    EXCEEDS = "exceeds"
    TOO_LITTLE_OBSERVED = "too little was observed"
    THIN_TAIL = "the fitted tail is too thin"


@dataclass(frozen=True)
class Judgement:
    """One risk at all its locations.

    `over` are the results that exceed the target and are no mere bounds, and `top` is the highest of those, or
    else of all. `unreported` have no report of a height deviation. `peak` is the traffic of the busiest year
    over that of the first.
    """

    standing: Standing
    results: Sequence[Result]
    over: Sequence[Result]
    top: Result
    unreported: Sequence[Result]
    peak: float

    @property
    def highest_credible(self) -> float:
        """The top of the widest 95% interval or band, in the busiest year."""
        tops = (max(r.estimate.interval[1], r.band.upper.value if r.band else 0) for r in self.results)
        return max(tops) * self.peak

    @property
    def use_of_target(self) -> float:
        """The highest risk over its target, in the busiest year."""
        return self.top.estimate.value * self.peak / self.top.target

    @property
    def growth_to_target(self) -> float | None:
        """The yearly growth of traffic with which the risk reaches its target in the last year."""
        horizon = self.top.model.study.horizon
        return (self.top.target / self.top.estimate.value) ** (1 / horizon) - 1 if horizon else None


def judge(found: Results, results: Sequence[Result]) -> Judgement:
    """Judge results of one risk."""
    over = [result for result in results if result.first_exceeded and not result.estimate.upper_bound]
    top = worst(over or results)
    peak = max(top.growth(year) for year in found.study.years)
    unreported = [r for r in results if r.risk == "total_vertical" and not r.model.reports]
    misfit = found.observed.misfit if found.observed and top.risk == "lateral" else None
    if over:
        standing = Standing.EXCEEDS
    elif top.first_exceeded or any(r.estimate.interval[1] * peak > r.target for r in unreported):
        standing = Standing.TOO_LITTLE_OBSERVED
    elif misfit and misfit.too_thin:
        standing = Standing.THIN_TAIL
    else:
        standing = Standing.MEETS
    return Judgement(standing, results, over, top, unreported, peak)
