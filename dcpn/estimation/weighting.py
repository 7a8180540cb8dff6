"""Search one net for its ways to fail, and average over runs from the proposal that the search found."""

from __future__ import annotations

import json
import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from dcpn.batch import Summary
from dcpn.estimation import statistics
from dcpn.estimation.attempts import Attempts
from dcpn.estimation.job import Job
from dcpn.estimation.ladders import Thresholds
from dcpn.estimation.proposal import Proposal
from dcpn.estimation.results import Estimate
from dcpn.estimation.search import Effort, Search, Unsolved
from dcpn.estimation.space import Drawn, Space, SteeredSample, SteeredSampler
from dcpn.estimation.trials import Round
from dcpn.estimation.untaken import Doubt

EFFORT = Effort(rounds=40, memory=3, modes=24, components=16, support=100, enough=600)
SEARCH_RUNS = 2000  # in each round, and a tenth as many again for each mode that climbs
BATCH = 2**13

Closeness = Callable[[SteeredSample], np.ndarray]
Values = Callable[[SteeredSample, Drawn], np.ndarray]


class Findings(NamedTuple):
    """What a search leaves. `telling` marks the rare clocks, and `taken` those that ran out in some run."""

    proposal: Proposal
    probability: float  # of failing, roughly
    telling: np.ndarray
    taken: np.ndarray
    windows: np.ndarray  # the greatest hazard that each clock took
    doubts: list[Doubt]
    unsolved: list[Unsolved]

    def all_doubts(self, noisy: bool, advice: str) -> list[Doubt]:
        return self.doubts + [doubt for mode in self.unsolved for doubt in mode.doubts(noisy, advice)]

    @classmethod
    def of(cls, sampler: SteeredSampler, summary: Summary) -> Findings:
        """Read a summary of `find_modes`."""
        doubts, unsolved = json.loads(summary["notes"].tobytes())
        return cls(
            Proposal.of_arrays(Space.of(sampler), summary),
            float(summary["risk"]),
            summary["telling"],
            summary["taken"],
            summary["greatest"],
            [Doubt(*each) for each in doubts],
            [Unsolved(*each) for each in unsolved],
        )


def weighted_runs(
    sampler: SteeredSampler, proposal: Proposal, seed: int, first: int, count: int
) -> tuple[SteeredSample, Drawn]:
    """Return `count` runs from number `first` on, with their numbers taken from a proposal."""
    points = proposal.sample(np.random.default_rng([seed, first]), count)
    sample = sampler.run(seed, first, count, draws=proposal.space.normals(points))
    return sample, proposal.space.drawn(points, sample)


def find_modes(
    sampler: SteeredSampler, closeness: Closeness, seed: int, runs: int = SEARCH_RUNS, effort: Effort = EFFORT
) -> Summary:
    """Search one net. `closeness` gives each run of a sample a score, or infinity if it fails."""
    space, first = Space.of(sampler), 1 << 62
    ordinary = sampler.run(seed, first, 200)
    search = Search([space], [space.drawn(ordinary.draws, ordinary)], Thresholds(), effort)
    while not search.done:
        count, (proposal,) = runs + runs // 10 * len(search.climbing), search.proposals
        first += 1 << 20
        sample, drawn = weighted_runs(sampler, proposal, seed, first, count)
        new = Round([proposal], [drawn], np.arange(count)[None], closeness(sample), count)
        search.learn(new, np.random.default_rng([seed, first, 1]))
    return search.proposals[0].arrays() | {
        "risk": np.array(search.risk),
        "telling": search.telling[0],
        "taken": search.surveys[0].taken > 0,
        "greatest": search.surveys[0].greatest,
        "notes": _notes(search.doubts, search.unsolved),
    }


def _with_every_attempt(sampler: SteeredSampler, closeness: Closeness, seed: int, runs: int) -> Summary:
    """Search one net, and add the same ways to fail at a run's other attempts."""
    summary, space, first = find_modes(sampler, closeness, seed, runs), Space.of(sampler), 1 << 61
    found = Findings.of(sampler, summary)
    if np.bincount(space.sites).max(initial=0) < 2:
        return summary
    ordinary = sampler.run(seed, first, runs)
    attempts = Attempts(found.proposal, space.drawn(ordinary.draws, ordinary))
    if attempts.trial is None:
        return summary
    sample, drawn = weighted_runs(sampler, attempts.trial, seed, first + runs, 3 * runs)
    proposal, risk, doubts = attempts.judge(
        drawn.take(np.flatnonzero(closeness(sample) == math.inf)), 3 * runs
    )
    risk = found.probability if proposal is found.proposal else risk
    return (
        summary
        | proposal.arrays()
        | {"risk": np.array(risk), "notes": _notes(found.doubts + doubts, found.unsolved)}
    )


def _notes(doubts: list[Doubt], unsolved: list[Unsolved]) -> np.ndarray:
    return np.frombuffer(json.dumps([doubts, unsolved]).encode(), np.uint8)


def search(job: Job, sampler: SteeredSampler, closeness: Closeness, runs: int = SEARCH_RUNS) -> Findings:
    (summary,) = job.map(partial(_with_every_attempt, sampler, closeness, runs=runs), [job.seed], "Search")
    return Findings.of(sampler, summary)


def _batch(
    sampler: SteeredSampler, proposal: Proposal, values: Values, seed: int, size: int, runs: int, number: int
) -> Summary:
    sample, drawn = weighted_runs(sampler, proposal, seed, number * size, min(size, runs - number * size))
    terms = np.array(values(sample, drawn), float).T
    counts = terms.reshape(-1, terms.shape[-1]).any(axis=0)
    terms[..., counts] *= np.exp(proposal.log_weights(drawn.take(np.flatnonzero(counts))))
    return {"moments": statistics.moments(terms.T), "hits": np.array(counts.sum())}


def weighted_mean(
    job: Job,
    sampler: SteeredSampler,
    proposal: Proposal,
    values: Values,
    finish: Callable[[np.ndarray, int], Estimate],
) -> Estimate:
    """Average weighted values up to the job's precision. `finish` gets their moments, and how many were not 0."""
    size = min(BATCH, math.ceil(job.runs / 16))
    work = partial(_batch, sampler, proposal, values, job.seed, size, job.runs)
    moments, hits = np.empty(0), 0
    total = math.ceil(job.runs / size)
    batches = job.first_round(total, 2)
    while batches:
        for summary in job.map(work, batches, "Weighted runs"):
            moments = statistics.merged(moments, summary["moments"]) if moments.size else summary["moments"]
            hits += int(summary["hits"])
        estimate = finish(moments, hits)
        batches = job.next_round(batches, total, [estimate])
    return estimate


def effective_hits(moments: np.ndarray) -> float:
    """Return how many equal terms the weighted ones are worth; of a curve, at its largest point."""
    count, total, square = moments.reshape(len(moments), -1)[:3, np.abs(moments[1]).argmax()]
    return float(total**2 / (square + total**2 / count)) if total**2 else 0.0
