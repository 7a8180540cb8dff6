"""Closest approaches in batches of encounters: counted plainly, or weighted by importance sampling.

A batch returns a summary of fixed size, so memory does not grow with the number of encounters.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from dcpn import Pool, Sampler
from dcpn.estimation.space import SteeredSample, SteeredSampler
from dcpn.estimation.weighting import EFFORT, Findings, find_modes, weighted_runs
from decomposition import Estimated

from ..procedures.straying import Array

BATCH = 2_000
BINS = 400  # of the closest approach, each a twentieth of the violation distance wide
BINS_IN_A_VIOLATION = 20

_SEARCH_RUNS = 3_000  # in a round
_MOST_LEVELS = 40
_MOST_PLAIN_BATCHES = 1_000
_LARGEST_BATCH = 50_000
_FIRST_WEIGHTED = 10**10  # run indices keep weighted runs apart from plain ones

Summary = dict[str, Any]


@dataclass(frozen=True)
class Job:
    """Both samplers measure the least squared distance, as "closest". `distance` is that of a violation."""

    sampler: Sampler
    steered: SteeredSampler
    distance: float
    seed: int
    label: str


@dataclass(frozen=True)
class Count:
    """Plain encounters. `runs` and `hits` are running totals, batch by batch."""

    runs: Array
    hits: Array
    histogram: Array
    nearest: float

    @property
    def probability(self) -> Estimated:
        runs, share = int(self.runs[-1]), self.hits[-1] / self.runs[-1]
        return Estimated(share, math.sqrt(share * (1 - share) / runs)) if share else Estimated.no_hits(runs)


def count(job: Job, encounters: int, pool: Pool) -> Count:
    size = int(np.clip(encounters // _MOST_PLAIN_BATCHES, BATCH, _LARGEST_BATCH))
    tasks = [(first, min(size, encounters - first)) for first in range(0, encounters, size)]
    histogram, hits, nearest = np.zeros(BINS + 1), [], math.inf
    for summary in pool.map(partial(_count_batch, job), tasks, job.label):
        histogram += summary["histogram"]
        hits.append(summary["histogram"][:BINS_IN_A_VIOLATION].sum())
        nearest = min(nearest, float(summary["nearest"][0]))
    return Count(np.cumsum([runs for _, runs in tasks]), np.cumsum(hits), histogram, nearest)


def _count_batch(job: Job, task: tuple[int, int]) -> Summary:
    closest = _distances(job.sampler.values(job.seed, *task))
    bins = np.minimum(closest / job.distance * BINS_IN_A_VIOLATION, BINS).astype(int)
    return {"histogram": np.bincount(bins, minlength=BINS + 1), "nearest": closest.min(keepdims=True)}


def _distances(values: Mapping[str, Array]) -> Array:
    return np.sqrt(np.maximum(values["closest"], 0))


def _closeness(distance: float, sample: SteeredSample) -> Array:
    closest = _distances(sample.values)
    return np.where(closest < distance, math.inf, -np.minimum(closest, 1e300))


def _search(job: Job) -> Summary:
    closeness = partial(_closeness, job.distance)
    return find_modes(job.steered, closeness, job.seed, _SEARCH_RUNS, replace(EFFORT, rounds=_MOST_LEVELS))


def search(jobs: Sequence[Job], pool: Pool) -> list[Findings | None]:
    """Return for each job draws under which violations are common, or None if the search finds no way to one."""
    summaries = pool.map(_search, jobs, jobs[0].label) if jobs else ()
    found = [Findings.of(job.steered, summary) for job, summary in zip(jobs, summaries, strict=True)]
    return [each if each.probability else None for each in found]


@dataclass
class Weighted:
    """An importance-sampling estimate that can be extended. The search for its proposal is no part of it.

    `history` is the estimate after each batch, and `likeliest` the run and draws of the least unusual
    violation.
    """

    job: Job
    found: Findings
    batches: int = 0
    sums: Array = field(default_factory=lambda: np.zeros(2))
    history: tuple[Estimated, ...] = ()
    likeliest: tuple[int, Array] | None = None
    _rarity: float = math.inf

    def extend(self, batches: int, pool: Pool) -> None:
        starts = [_FIRST_WEIGHTED + BATCH * index for index in range(self.batches, self.batches + batches)]
        for summary in pool.map(partial(_weighted_batch, self.job, self.found), starts, self.job.label):
            self.sums = self.sums + summary["sums"]
            self.batches += 1
            self.history += (self.probability,)
            if summary["rarity"] < self._rarity:
                self._rarity, self.likeliest = (
                    float(summary["rarity"]),
                    (int(summary["run"]), summary["draws"]),
                )

    @property
    def runs(self) -> int:
        return self.batches * BATCH

    @property
    def effective_hits(self) -> float:
        """The number of equally weighted violations that these are worth."""
        return float(self.sums[0] ** 2 / self.sums[1]) if self.sums[1] else 0.0

    @property
    def probability(self) -> Estimated:
        mean, square = self.sums / self.runs
        return Estimated(mean, math.sqrt(max(square - mean**2, 0) / (self.runs - 1)))


def _weighted_batch(job: Job, found: Findings, first: int) -> Summary:
    sample, drawn = weighted_runs(job.steered, found.proposal, job.seed, first, BATCH)
    violates = _distances(sample.values) < job.distance
    weights = np.exp(found.proposal.log_weights(drawn.take(np.flatnonzero(violates))))
    # Only the draws that lean count as unusual. The others are noise that every run has.
    rarity = np.where(violates, np.square(sample.draws[:, found.proposal.leaning]).sum(axis=1), math.inf)
    run = rarity.argmin()
    return {
        "sums": np.array([weights.sum(), weights @ weights]),
        "run": first + run,
        "rarity": rarity[run],
        "draws": sample.draws[run],
    }
