"""Importance sampling of a net's draws and branch choices, with a proposal found by cross-entropy."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from dcpn.errors import InputError
from dcpn.estimation import statistics
from dcpn.estimation.job import Job
from dcpn.estimation.proposal import Proposal, effective_size, log_sum_exp
from dcpn.estimation.results import Estimate, no_hit_bound, no_hits
from dcpn.execution.sampler import Sample, Sampler
from dcpn.net.measures import Measure
from dcpn.net.symbols import as_expression
from dcpn.pool import Summary

SEARCH_RUNS = 6000  # in each round of the search, on top of `runs`
MAX_ROUNDS = 40
FINAL_ROUNDS = 4  # that fit to the event itself
ELITE = 0.1
SPREAD = 3.0  # the standard deviation of a draw that is spread wide
MAX_DRAWS = 500
BATCH = 2**13
_EVENT, _SCORE = "event", "score"


@dataclass(frozen=True)
class ImportanceSampling:
    """Estimate a rare `reaches` that unusual draws or branch choices cause.

    The optional `score` is an expression that grows towards the event. It leads the search there when no
    single draw can cause the event. Brownian motions and delays' rates are left as they are: for events that
    those cause, use `Splitting`.
    """

    score: Any = None

    def run(self, job: Job) -> dict[str, Estimate]:
        guide = {}
        if self.score is not None:
            guide[_SCORE] = Measure("score", (as_expression(self.score, "The score of ImportanceSampling"),))
        for name, wanted in job.wanted.items():
            if getattr(wanted, "kind", "") != "reaches":
                raise InputError(
                    f"Importance sampling estimates dcpn.reaches only. Estimate {name!r} in a call of its own."
                )
        return {name: _estimate(job, measure, guide) for name, measure in job.measures.items()}


@dataclass(frozen=True)
class _Exploring:
    """A proposal, with a `share` of runs in which several draws at once are spread wide.

    Those find failure modes that take more than one unusual draw, and that the fit has not seen.
    """

    fitted: Proposal
    share: float

    @property
    def plain(self) -> float:
        return (1 - self.share) * self.fitted.plain

    @property
    def _chances(self) -> np.ndarray:
        """For each draw to be spread: such that 2, 4 or 8 are, on average."""
        return np.minimum(np.array([2, 4, 8]) / self.fitted.dimension, 0.9)

    def sample(self, sampler: Sampler, seed: int, first: int, count: int) -> tuple[Sample, np.ndarray]:
        """Return runs and the logarithms of their weights."""
        random = np.random.default_rng([seed, first])
        draws = self.fitted.sample(random, count)
        rows = np.flatnonzero(random.random(count) < self.share)
        shape = (len(rows), self.fitted.dimension)
        spread = random.random(shape) < random.choice(self._chances, len(rows))[:, None]
        draws[rows] = random.standard_normal(shape) * np.where(spread, SPREAD, 1.0)
        wide = 0.5 * (1 - SPREAD**-2) * draws**2 - math.log(SPREAD)
        terms = [math.log1p(-self.share) - self.fitted.log_weights(draws)]
        for chance in self._chances:
            each = np.logaddexp(math.log1p(-chance), math.log(chance) + wide)
            terms.append(math.log(self.share / len(self._chances)) + each.sum(axis=1))
        return sampler.run(seed, first, count, draws=draws), -log_sum_exp(np.array(terms), axis=0)


def _search_round(sampler: Sampler, proposal: Proposal, seed: int, number: int) -> Summary:
    sample, log_weights = _Exploring(proposal, 0.5).sample(
        sampler, seed, (1 << 62) + number * SEARCH_RUNS, SEARCH_RUNS
    )
    scores = np.where(sample[_EVENT] > 0, math.inf, np.minimum(sample.values.get(_SCORE, -math.inf), 1e308))
    level = np.sort(scores)[int((1 - ELITE) * SEARCH_RUNS)]
    chosen = scores >= level if level > scores.min() or level == math.inf else scores > level
    return {
        "draws": sample.draws[chosen],
        "log_weights": log_weights[chosen],
        "hit": scores[chosen] == math.inf,
        "level": np.array(level),
    }


def _search(job: Job, sampler: Sampler) -> Proposal:
    """Fit each proposal to the runs that got furthest under the last, until they are runs with the event."""
    proposal = Proposal.initial(len(sampler.draws))
    final, stalled, best = 0, 0, -math.inf
    for number in range(MAX_ROUNDS):
        (found,) = job.map(partial(_search_round, sampler, proposal, job.seed), [number], "Search")
        hits = found["log_weights"][found["hit"]]
        stalled = 0 if found["level"] > best else stalled + 1
        best = max(best, float(found["level"]))
        arrived = len(hits) > 0 and (found["hit"].all() or stalled > 2 or effective_size(hits) > 100)
        kept = found["hit"] if arrived else slice(None)
        if len(found["draws"]):
            weights = found["log_weights"][kept]
            # While few runs carry the weight, flatten it, so that no mode that was seen is lost.
            while effective_size(weights) < min(30, len(weights) / 2):
                weights = 0.7 * weights
            proposal = Proposal.fit(
                found["draws"][kept], weights, np.random.default_rng([job.seed, number, 1])
            )
        final += arrived and effective_size(hits) > 30
        if final == FINAL_ROUNDS or stalled > 12:
            break
    return proposal


def _batch(sampler: Sampler, proposal: _Exploring, seed: int, size: int, runs: int, number: int) -> Summary:
    sample, log_weights = proposal.sample(sampler, seed, number * size, min(size, runs - number * size))
    return {"moments": statistics.moments(sample[_EVENT] * np.exp(log_weights)), "hits": sample[_EVENT].sum()}


def _combine(moments: np.ndarray, hits: int, proposal: _Exploring) -> Estimate:
    runs = int(moments[0])
    if not hits:  # no weight exceeds 1 / plain
        bound = min(1.0, no_hit_bound(runs) / proposal.plain)
        advice = "Give a score that grows towards the event, or use dcpn.Splitting."
        return no_hits(runs, bound, f"No run hit, so all that is known is a bound of {bound:.3g}. {advice}")
    if hits == runs:  # the weights would only add noise
        return _all_hit(runs, proposal)
    plain = statistics.average(moments, runs, events=False)
    effective = float(moments[1] ** 2 / (moments[2] + moments[1] * plain.mean))
    notes = plain.warnings
    if effective < 5 * statistics.FEW:
        notes = (
            f"The effective sample size is {effective:.0f}, so the estimate may be too low and its error is "
            "unsure. Give more runs or a score, or check it with dcpn.Splitting.",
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


def _all_hit(runs: int, proposal: _Exploring) -> Estimate:
    miss = _combine(np.array([runs]), 0, proposal)
    return Estimate(1.0, miss.stderr, (1 - miss.interval[1], 1.0), runs, runs, runs)


def _estimate(job: Job, measure: Measure, guide: dict[str, Measure]) -> Estimate:
    sampler = job.sampler({_EVENT: measure} | guide)
    if not 0 < len(sampler.draws) <= MAX_DRAWS:
        raise InputError(
            f"Net {job.net.name!r} has {len(sampler.draws)} draws and branch choices in a run; importance sampling "
            f"needs from 1 to {MAX_DRAWS}. Use dcpn.Splitting."
        )
    proposal = _Exploring(_search(job, sampler), 0.15)
    size = min(BATCH, math.ceil(job.runs / 16))
    work = partial(_batch, sampler, proposal, job.seed, size, job.runs)
    moments, hits = np.zeros(5), 0
    total = math.ceil(job.runs / size)
    batches = job.first_round(total, 2)
    while batches:
        for summary in job.map(work, batches, "Runs"):
            moments, hits = statistics.merged(moments, summary["moments"]), hits + int(summary["hits"])
        estimate = _combine(moments, hits, proposal)
        batches = job.next_round(batches, total, [estimate])
    return estimate
