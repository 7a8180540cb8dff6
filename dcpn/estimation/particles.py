"""One repetition of multilevel splitting: its particles, and the pilot that chooses its levels."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dcpn.batch import Summary
from dcpn.errors import InputError
from dcpn.execution.machine import Machine
from dcpn.execution.sampler import Sampler
from dcpn.execution.steering import attach_reports
from dcpn.kernel import layout

PASSING = 0.3  # the share of the pilot's particles that each level lets through
MAX_LEVELS = 200  # enough for 1e-100
MAX_BYTES = 2**31  # for the particles of one repetition
PER_STRATUM = 2**28  # repetitions that have run numbers of their own


class Stratum(NamedTuple):
    """The runs in which, of the `rare` clocks, just the `forced` ones run out, each within its window."""

    number: int
    rare: np.ndarray
    forced: np.ndarray
    windows: np.ndarray

    @property
    def mass(self) -> float:
        """The probability that the forced clocks lie within their windows."""
        return float(np.prod(-np.expm1(-self.windows)))

    def admits(self, fired: np.ndarray, ended: np.ndarray | bool) -> np.ndarray:
        """Return which runs belong here, or may yet if they have not ended."""
        taken = fired[:, self.forced]
        others = fired[:, self.rare].sum(axis=1) > taken.sum(axis=1)
        return ~others & (taken.all(axis=1) | np.logical_not(ended))


class _Outgrown(Exception):
    """A particle needed more memory, so the stored ones no longer fit."""


class Population:
    """The particles of one repetition, as stored states. With a stratum, the machine is a steered one."""

    def __init__(self, machine: Machine, size: int, repetition: int, stratum: Stratum | None) -> None:
        self.machine, self.size, self.stratum = machine, size, stratum
        self.stage = 0
        self.repetition = repetition + (stratum.number * PER_STRATUM if stratum else 0)
        self.parents = np.full(size, -1, np.int64)
        self.states = np.empty(0, np.int64)
        machine.run.score = 1
        if stratum:
            self.clocks = attach_reports(machine, size)
            machine.arrays["windows"].reshape(-1, 2)[stratum.forced, 1] = stratum.windows

    def run_to(self, level: float) -> tuple[np.ndarray, np.ndarray]:
        """Return each particle's highest score, or infinity for the event, and whether it counts."""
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
        if not self.stratum:
            return scores, np.ones(self.size, bool)
        fired = self.clocks["state"][:, : run.draw_count] == layout.RAN_OUT
        return scores, self.stratum.admits(fired, scores == math.inf)

    def pass_level(self, level: float) -> int:
        """Keep the particles that reach the level, clone them up to the full number, and count them."""
        scores, counts = self.run_to(level)
        passed = np.flatnonzero(counts[scores >= level])
        if len(passed):
            # Each gets the same number of clones, as near as can be; chance decides who gets one more.
            choice = np.random.default_rng([self.machine.run.seed, self.repetition, self.stage])
            self.parents = np.sort(choice.permutation(passed)[np.arange(self.size) % len(passed)])
            self.states = self.machine.arrays["survivors"]
        self.stage += 1
        return len(passed)


def choose_levels(population: Population) -> Summary:
    """Return the levels, the chance of reaching each and of failing, and by level what the clocks took."""
    levels: list[float] = []
    chances, clocks = [1.0], []
    while True:
        scores, counts = population.run_to(math.inf)
        if population.stratum:
            spent, fired = population.clocks["spent"], population.clocks["state"] == layout.RAN_OUT
            clocks.append([np.minimum(spent, 1).mean(0), (spent > 0).mean(0), spent.max(0), fired.sum(0)])
        scores = np.sort(scores[counts])
        if not len(scores) or len(levels) == MAX_LEVELS:
            break
        level = scores[int((1 - PASSING) * len(scores))]
        if level == scores[0]:  # a level must stop somebody
            level = scores[min(np.searchsorted(scores, level, "right"), len(scores) - 1)]
        if level == math.inf or level == scores[0]:
            break
        levels.append(float(level))
        chances.append(chances[-1] * population.pass_level(level) / population.size)
        if not chances[-1]:
            break
    return {
        "levels": np.array(levels),
        "chances": np.array(chances[: len(levels) + bool(chances[-1])]),
        "hit": np.array(bool(len(scores)) and scores[-1] == math.inf),
        "clocks": np.array(clocks),
    }


def count_passes(levels: np.ndarray, population: Population) -> Summary:
    passed = np.zeros(len(levels) + 1, np.int64)
    for stage, level in enumerate(levels):
        passed[stage] = population.pass_level(level)
        if not passed[stage]:
            return {"passed": passed}
    scores, counts = population.run_to(math.inf)
    passed[-1] = np.count_nonzero(counts & (scores == math.inf))
    return {"passed": passed}


def repetition(
    sampler: Sampler,
    stratum: Stratum | None,
    seed: int,
    size: int,
    work: Callable[[Population], Summary],
    number: int,
) -> Summary:
    machine = sampler.machine(seed)
    while True:
        try:
            return work(Population(machine, size, number, stratum))
        except _Outgrown:  # the same numbers come again, now with room for them
            continue
