"""Multilevel splitting with a fixed number of particles per level.

A pilot with its own random numbers chooses the levels. Each repetition then gives the product of the shares
that pass each level, which is unbiased, also when it dies out and gives zero. The error comes from the scatter
between repetitions.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from dcpn.errors import InputError
from dcpn.estimation import statistics
from dcpn.estimation.job import Job
from dcpn.estimation.results import Estimate, no_hit_bound, no_hits
from dcpn.execution.machine import Machine
from dcpn.execution.sampler import Sampler
from dcpn.kernel import layout
from dcpn.net.measures import Measure
from dcpn.net.symbols import as_expression
from dcpn.pool import Summary

PASSING = 0.3  # the share of the pilot's particles that each level lets through
MAX_LEVELS = 200  # enough for 1e-100
REPETITIONS = 32
MIN_REPETITIONS = 8
MIN_PARTICLES = 10
MAX_PARTICLES = 50_000  # in one repetition; more runs give more repetitions
PILOT_PARTICLES = 2000
MAX_BYTES = 2**31  # for the particles of one repetition


@dataclass(frozen=True)
class Splitting:
    """Estimate a rare `reaches` by cloning the runs that get closest to it.

    `score` is an expression that grows towards the event; with several tokens, its greatest value counts.
    `runs` is the number of particles over all independent repetitions.
    """

    score: Any

    def run(self, job: Job) -> dict[str, Estimate]:
        score = Measure("score", (as_expression(self.score, "The score of Splitting"),))
        for name, wanted in job.wanted.items():
            if getattr(wanted, "kind", "") != "reaches":
                raise InputError(
                    f"Splitting estimates dcpn.reaches only. Estimate {name!r} in a call of its own."
                )
        if job.runs < MIN_REPETITIONS * MIN_PARTICLES:
            raise InputError(
                f"runs={job.runs} gives too few particles for splitting. Give at least "
                f"{MIN_REPETITIONS * MIN_PARTICLES}; a rare event needs tens of thousands."
            )
        return {
            name: _estimate(job, job.sampler({name: measure, f"{name} (score)": score}))
            for name, measure in job.measures.items()
        }


class _Population:
    """The particles of one repetition, as stored states."""

    def __init__(self, machine: Machine, size: int, repetition: int) -> None:
        self.machine = machine
        self.size = size
        self.stage = 0
        self.repetition = repetition
        self.parents = np.full(size, -1, np.int64)
        self.states = np.empty(0, np.int64)
        machine.run.score = 1

    def run_to(self, level: float) -> np.ndarray:
        """Return each particle's highest score, or infinity for the event. Raise `_Outgrown` to start over."""
        run = self.machine.run
        if 16 * self.size * run.state_words > MAX_BYTES:
            raise InputError(
                f"{self.size:,} particles of this net take more than {MAX_BYTES >> 30} GB. Give fewer runs."
            )
        scores = np.empty(self.size)
        room = np.empty(self.size * run.state_words if level < math.inf else 0, np.int64)
        self.machine.attach(parents=self.parents, particles=self.states, survivors=room, output=scores)
        run.level, run.count = level, self.size
        run.index = ((self.repetition * (MAX_LEVELS + 1) + self.stage) << 20) - (1 << 62)
        if self.machine.long_command(layout.SPLIT) < 0:
            raise _Outgrown
        return scores

    def pass_level(self, level: float) -> int:
        """Keep the particles that reach the level, clone them up to the full number, and count them."""
        passed = int(np.count_nonzero(self.run_to(level) >= level))
        if passed:
            # Each gets the same number of clones, as near as can be; chance decides who gets one more.
            choice = np.random.default_rng([self.machine.run.seed, self.repetition, self.stage])
            self.parents = np.sort(choice.permutation(passed)[np.arange(self.size) % passed])
            self.states = self.machine.arrays["survivors"]
        self.stage += 1
        return passed


class _Outgrown(Exception):
    """A particle needed more memory, so the stored ones no longer fit."""


def _choose_levels(population: _Population) -> Summary:
    levels: list[float] = []
    while len(levels) < MAX_LEVELS:
        scores = np.sort(population.run_to(math.inf))
        level = scores[int((1 - PASSING) * len(scores))]
        if level == scores[0]:  # a level must stop somebody
            level = scores[min(np.searchsorted(scores, level, "right"), len(scores) - 1)]
        if level == math.inf or level == scores[0]:
            break
        levels.append(float(level))
        population.pass_level(level)
    return {"levels": np.array(levels)}


def _count_passes(levels: np.ndarray, population: _Population) -> Summary:
    passed = np.zeros(len(levels) + 1, np.int64)
    for stage, level in enumerate(levels):
        passed[stage] = population.pass_level(level)
        if not passed[stage]:
            return {"passed": passed}
    passed[-1] = np.count_nonzero(population.run_to(math.inf) == math.inf)
    return {"passed": passed}


def _repetition(sampler: Sampler, seed: int, size: int, work: Any, repetition: int) -> Summary:
    machine = sampler.machine(seed)
    while True:
        try:
            return work(_Population(machine, size, repetition))
        except _Outgrown:  # the same numbers come again, now with room for them
            continue


def _estimate(job: Job, sampler: Sampler) -> Estimate:
    repetitions = max(MIN_REPETITIONS, min(REPETITIONS, job.runs // 200), math.ceil(job.runs / MAX_PARTICLES))
    size = job.runs // repetitions
    if job.precision is not None and size > 4000:
        size, repetitions = 4000, job.runs // 4000
    pilot = partial(_repetition, sampler, job.seed, PILOT_PARTICLES, _choose_levels)
    (chosen,) = job.map(pilot, [0], "Levels")
    work = partial(_repetition, sampler, job.seed, size, partial(_count_passes, chosen["levels"]))
    counts: list[np.ndarray] = []
    numbers = job.first_round(repetitions, REPETITIONS)
    while numbers:
        counts += [each["passed"] for each in job.map(work, [n + 1 for n in numbers], "Repetitions")]
        estimate = _combine(np.array(counts), size)
        numbers = job.next_round(numbers, repetitions, [estimate])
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
