"""Multilevel splitting with a fixed number of particles per level.

A pilot with its own random numbers chooses the levels. Each repetition then gives the product of the shares
that pass each level, which is unbiased, also when it dies out and gives zero. The error comes from the scatter
between repetitions.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from dcpn.batch import Summary
from dcpn.estimation import statistics
from dcpn.estimation.job import Job
from dcpn.estimation.particles import Stratum, choose_levels, count_passes, repetition
from dcpn.estimation.results import Estimate, no_hit_bound, no_hits
from dcpn.execution.sampler import Sampler

REPETITIONS = 32
MIN_REPETITIONS = 8
MIN_PARTICLES = 10
MAX_PARTICLES = 50_000  # in one repetition; more runs give more repetitions
PILOT_PARTICLES = 2000


def pilot(job: Job, sampler: Sampler, stratum: Stratum | None) -> Summary:
    work = partial(repetition, sampler, stratum, job.seed, PILOT_PARTICLES, choose_levels)
    (summary,) = job.map(work, [0], _label("Levels", stratum))
    return summary


def _label(work: str, stratum: Stratum | None) -> str:
    return f"{work}, part {stratum.number}" if stratum and stratum.number else work


def split(
    job: Job,
    sampler: Sampler,
    stratum: Stratum | None,
    levels: np.ndarray,
    whole: Callable[[Estimate], Estimate] = lambda part: part,
) -> Estimate:
    """Estimate the event's probability given the stratum, until the `whole` that it gives is precise enough."""
    repetitions = max(MIN_REPETITIONS, min(REPETITIONS, job.runs // 200), math.ceil(job.runs / MAX_PARTICLES))
    size = job.runs // repetitions
    if job.precision is not None and size > 4000:
        size, repetitions = 4000, job.runs // 4000
    work = partial(repetition, sampler, stratum, job.seed, size, partial(count_passes, levels))
    counts: list[np.ndarray] = []
    numbers = job.first_round(repetitions, REPETITIONS)
    while numbers:
        summaries = job.map(work, [n + 1 for n in numbers], _label("Repetitions", stratum))
        counts += [each["passed"] for each in summaries]
        estimate = _combine(np.array(counts), size)
        numbers = job.next_round(numbers, repetitions, [whole(estimate)])
    return estimate


def _combine(passed: np.ndarray, size: int) -> Estimate:
    repetitions, stages = passed.shape
    runs = repetitions * size
    if stages == 1:  # without levels these are plain runs
        plain = statistics.proportion(passed.sum(), runs)
        if plain.upper_bound:
            cause = "No run hit and the score never moved, so only a bound is known."
            return no_hits(runs, plain.interval[1], f"{cause} {_BETTER}")
        return plain
    reached = np.cumprod(passed / size, axis=1)
    values = reached[:, -1]
    if not values.any():
        # Clones are not independent, so the bound is that of the last level that enough repetitions passed.
        solid = np.flatnonzero(np.count_nonzero(reached, axis=0) >= repetitions / 2)
        bound = _mean(reached[:, solid[-1]])[2][1] if len(solid) else 1.0
        if not passed[:, 0].any():
            bound = no_hit_bound(runs)
        return no_hits(
            runs, bound, f"Every repetition died out, so only a bound of {bound:.3g} is known. {_BETTER}"
        )
    mean, error, interval = _mean(values)
    scaled = values / values.max()
    support = scaled.sum() ** 2 / np.square(scaled).sum()
    notes = []
    if support < repetitions / 4 or support < 5:
        notes.append(
            f"The estimate rests on about {support:.0f} of {repetitions} repetitions, so it is likely too low and "
            f"its error is unsure. {_BETTER}"
        )
    effective = min(runs, (mean / error) ** 2) if error else runs
    return Estimate(mean, error, interval, runs, effective, int(passed[:, -1].sum()), False, tuple(notes))


def _mean(values: np.ndarray) -> tuple[float, float, tuple[float, float]]:
    """Return the mean, its error and an interval that is symmetric in the logarithm, as products are skewed."""
    mean = float(values.mean())
    relative = float((values / mean).std(ddof=1)) / math.sqrt(len(values))
    factor = math.exp(statistics.student(len(values)) * relative)
    return mean, mean * relative, (mean / factor, min(1.0, mean * factor))


_BETTER = "Give more particles (runs), or a score that follows the way to the event more closely."
