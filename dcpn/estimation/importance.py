"""Importance sampling of one net's draws, options and delays, from the proposal that the search finds."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from dcpn.errors import InputError
from dcpn.estimation import statistics
from dcpn.estimation.job import Job
from dcpn.estimation.proposal import Proposal
from dcpn.estimation.results import Estimate, no_hit_bound, no_hits
from dcpn.estimation.space import Drawn, SteeredSample, SteeredSampler
from dcpn.estimation.untaken import worth_saying
from dcpn.estimation.weighting import effective_hits, search, weighted_mean
from dcpn.net.measures import Measure
from dcpn.net.symbols import as_expression

EVENT, SCORE = "event", "score"


@dataclass(frozen=True)
class ImportanceSampling:
    """Estimate a rare `reaches` that unusual draws, rare options or unlucky delays cause.

    The optional `score` is an expression that grows towards the event. It leads the search there when the
    event takes several of those at once. Brownian motions are left as they are: for events that those cause,
    use `Splitting`.
    """

    score: Any = None

    def run(self, job: Job) -> dict[str, Estimate]:
        guide = {}
        if self.score is not None:
            guide[SCORE] = Measure("score", (as_expression(self.score, "The score of ImportanceSampling"),))
        job.check_reaches("Importance sampling")
        return {name: _estimate(job, {EVENT: measure} | guide) for name, measure in job.measures.items()}


def closeness(sample: SteeredSample) -> np.ndarray:
    return np.where(sample[EVENT] > 0, math.inf, np.clip(sample.values.get(SCORE, 0.0), -1e308, 1e308))


def _hits(sample: SteeredSample, _: Drawn) -> np.ndarray:
    return sample[EVENT]


def probability(proposal: Proposal, moments: np.ndarray, hits: int) -> Estimate:
    """Return the estimate from the moments of weighted hits."""
    runs = int(moments[0])
    if hits in (0, runs):  # no weight exceeds 1 / plain
        bound = min(1.0, no_hit_bound(runs) / proposal.plain)
        advice = "Give a score that grows towards the event, or use dcpn.Splitting."
        none = no_hits(runs, bound, f"No run hit, so all that is known is a bound of {bound:.3g}. {advice}")
        return Estimate(1.0, none.stderr, (1 - bound, 1.0), runs, runs, runs) if hits else none
    plain, effective = statistics.average(moments, runs, events=False), effective_hits(moments)
    notes = plain.warnings
    if effective < 5 * statistics.FEW:
        notes = (
            f"The effective sample size is {effective:.0f}, so the estimate may be too low and its error is "
            "unsure. Give more runs or a score, or check it with the other method.",
        )
    factor = math.exp(min(700.0, (plain.interval[1] - plain.mean) / plain.mean))
    interval = (min(1.0, plain.mean / factor), min(1.0, plain.mean * factor))
    return replace(
        plain,
        mean=min(1.0, plain.mean),
        interval=interval,
        effective_sample_size=effective,
        hits=hits,
        warnings=notes,
    )


def _estimate(job: Job, measures: Mapping[str, Measure]) -> Estimate:
    sampler = SteeredSampler(job.net, measures, **job.options)
    if not sampler.draws:
        raise InputError(
            f"Net {job.net.name!r} has no draws, options or rates for importance sampling to change. "
            "Use dcpn.Splitting."
        )
    found = search(job, sampler, closeness)
    estimate = weighted_mean(job, sampler, found.proposal, _hits, partial(probability, found.proposal))
    advice = "Importance sampling does not steer it: use dcpn.Splitting."
    doubts = found.all_doubts(job.is_noisy, advice)
    return replace(estimate, warnings=(*estimate.warnings, *worth_saying(doubts, estimate.interval[1])))
