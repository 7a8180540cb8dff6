"""Closest approaches in batches of encounters: counted plainly, or weighted by importance sampling.

A batch returns a summary of fixed size, so memory does not grow with the number of encounters.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from dcpn import Pool
from decomposition import Estimated

from ..parallel.overlap import Array
from .tilt import Tilt

BATCH = 2_000
BINS = 400  # of the closest approach, each a twentieth of the violation distance wide
BINS_IN_A_VIOLATION = 20

_PILOT_BATCHES = 2
_MOST_LEVELS = 12
_LEVELS_AT_TARGET = 3
_ELITE = 0.08
_MOST_PLAIN_BATCHES = 1_000
_LARGEST_BATCH = 50_000
_RUNS_IN_A_STAGE = 10**10  # run indices keep the stages' random numbers apart

Summary = dict[str, Any]


@dataclass(frozen=True)
class Job:
    """`sampler` measures the least squared distance, as "closest". `distance` is that of a violation."""

    sampler: Any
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
    closest = _closest(job, *task)
    bins = np.minimum(closest / job.distance * BINS_IN_A_VIOLATION, BINS).astype(int)
    return {"histogram": np.bincount(bins, minlength=BINS + 1), "nearest": closest.min(keepdims=True)}


def _closest(job: Job, first: int, runs: int, draws: Array | None = None) -> Array:
    sampler = job.sampler
    sample = (
        sampler.values(job.seed, first, runs)
        if draws is None
        else sampler.run(job.seed, first, runs, draws=draws)
    )
    return np.sqrt(np.maximum(sample["closest"], 0))


def _draws(job: Job, tilt: Tilt, first: int) -> Array:
    return tilt.sample(np.random.default_rng([job.seed, first]), BATCH)


def _starts(stage: int, first: int, batches: int) -> list[int]:
    return [stage * _RUNS_IN_A_STAGE + index * BATCH for index in range(first, first + batches)]


def find_tilt(job: Job, pool: Pool) -> Tilt | None:
    """Return draws under which violations are common, or None if the search finds no way to one.

    This is the cross-entropy method: each level fits a tilt to the closest encounters of the last.
    """
    tilt, reached = Tilt.none(len(job.sampler.draws)), 0
    for level in range(_MOST_LEVELS):
        starts = _starts(2 + level, 0, _PILOT_BATCHES)
        summaries = list(pool.map(partial(_pilot_batch, job, tilt), starts, job.label))
        closest, courses = (
            np.concatenate([each[key] for each in summaries]) for key in ("closest", "courses")
        )
        points = np.concatenate([_draws(job, tilt, first) for first in starts])
        threshold = max(job.distance, float(np.quantile(closest, _ELITE)))
        tilt = tilt.refit(points, courses, closest, threshold)
        reached += threshold == job.distance
        if reached == _LEVELS_AT_TARGET:
            break
    return tilt if np.any(closest < job.distance) else None


def _pilot_batch(job: Job, tilt: Tilt, first: int) -> Summary:
    sample = job.sampler.run(job.seed, first, BATCH, draws=_draws(job, tilt, first))
    # A run with one more radar update, or a crew that responds, makes more draws.
    return {"closest": np.sqrt(np.maximum(sample["closest"], 0)), "courses": sample.used.sum(axis=1)}


@dataclass
class Weighted:
    """An importance-sampling estimate that can be extended. The search for its tilt is no part of it.

    `history` is the estimate after each batch, and `likeliest` the run and draws of the least unusual
    violation.
    """

    job: Job
    tilt: Tilt
    batches: int = 0
    sums: Array = field(default_factory=lambda: np.zeros(2))
    history: tuple[Estimated, ...] = ()
    likeliest: tuple[int, Array] | None = None

    def extend(self, batches: int, pool: Pool) -> None:
        starts = _starts(1, self.batches, batches)
        for summary in pool.map(partial(_weighted_batch, self.job, self.tilt), starts, self.job.label):
            self.sums = self.sums + summary["sums"]
            self.batches += 1
            self.history += (self.probability,)
            for run, draws in zip(summary["run"], summary["draws"], strict=True):
                if self.likeliest is None or self.tilt.rarity(draws) < self.tilt.rarity(self.likeliest[1]):
                    self.likeliest = int(run), draws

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


def _weighted_batch(job: Job, tilt: Tilt, first: int) -> Summary:
    draws = _draws(job, tilt, first)
    violations = np.flatnonzero(_closest(job, first, BATCH, draws) < job.distance)
    weights = np.exp(tilt.log_weights(draws[violations])) if violations.size else np.zeros(0)
    likeliest = violations[np.argsort(tilt.rarity(draws[violations]))[:1]]
    return {
        "sums": np.array([weights.sum(), weights @ weights]),
        "run": first + likeliest,
        "draws": draws[likeliest],
    }
