"""Runs in which delays and options are draws too, for the estimators of rare events."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, cast

import numpy as np

from dcpn.compiler.language import dtype
from dcpn.execution.machine import Machine
from dcpn.execution.sampler import MAX_OCCURRENCES, PILOT_RUNS, Sample, Sampler
from dcpn.kernel import layout
from dcpn.lowering.retiming import RETIMED, retimed

EAGER_RUNS = 96
EAGER = -30.0  # a clock that runs out as soon as it starts
MAX_DRAWS = 500  # beyond so many columns, each draw gets fewer occurrences


@dataclass(frozen=True)
class SteeredSample(Sample):
    """`spent` is the hazard that each column's clock took, and `fired` whether it ran out.

    `spent_beyond` and `fired_beyond` say the same by site, of the occurrences that have no column.
    """

    spent: np.ndarray
    fired: np.ndarray
    spent_beyond: np.ndarray
    fired_beyond: np.ndarray


class SteeredSampler(Sampler):
    """A sampler whose `draws` include the clocks of `dcpn.kernel.clocks`. A low number is an early firing."""

    _steered = True

    @property
    def site_names(self) -> list[str]:
        return self._setup.program.site_names

    @property
    def sites(self) -> np.ndarray:
        """The site of each of `draws`. The occurrences of one site follow each other."""
        return np.repeat(np.arange(len(self._columns)), self._columns)

    @property
    def clocks(self) -> np.ndarray:
        """Which of `draws` are clocks."""
        return np.isin(self.sites, self._setup.program.clock_sites)

    @property
    def delays(self) -> np.ndarray:
        """Which of `draws` are the clocks of delays. The other clocks are those of options."""
        return (
            self.clocks & np.array([name.endswith(": delay") for name in self.site_names], bool)[self.sites]
        )

    @cached_property
    def _columns(self) -> np.ndarray:
        """How often each draw occurs: in ordinary runs, and where a few delays or options come at once."""
        program = self._setup.program
        count = len(program.site_names)
        clocks = np.isin(np.arange(count), program.clock_sites)
        columns = np.ones(count, np.int64)
        machine = Machine(self._setup, -1, MAX_OCCURRENCES * clocks)
        random = np.random.default_rng(0)
        for run in range(PILOT_RUNS + EAGER_RUNS * clocks.any() if count else 0):
            draws = np.full((clocks.sum(), MAX_OCCURRENCES), np.nan)
            if run >= PILOT_RUNS:
                draws[run % len(draws)] = EAGER
                draws[random.integers(len(draws), size=run % 3), :2] = EAGER
            used = self._batch(machine, np.array([run]), draws.reshape(1, -1)).used
            columns = np.maximum(columns, machine.arrays["occurrences"])
            columns[clocks] = np.maximum(columns[clocks], used.reshape(draws.shape).sum(axis=1))
        columns[list(program.choices)] = 0
        most = MAX_OCCURRENCES
        while most > 1 and np.minimum(columns, most).sum() > MAX_DRAWS:
            most -= 1
        return np.minimum(columns, most)

    def with_times(self, times: Mapping[str, Sequence[float]]) -> SteeredSampler:
        """Return a sampler of the same runs that reads the named curves at other increasing times."""
        setup, other = self._setup, copy.copy(self).with_draws_of(self)
        other._measures = {
            name: replace(measure, times=tuple(times.get(name, measure.times)))
            for name, measure in self._measures.items()
        }
        program = retimed(setup.program, [measure.times for measure in other._measures.values()])
        tables = setup.tables | {name: program.tables[name] for name in RETIMED}
        other._setup = replace(setup, program=program, tables=tables)
        vars(other).pop("_idle", None)
        return other

    def with_draws_of(self, other: SteeredSampler) -> SteeredSampler:
        """Take over the `draws` of a sampler of the same net, and return this one."""
        vars(self)["_columns"] = other._columns
        return self

    def machine(self, seed: int) -> Machine:
        """Return a machine that draws each clock itself, between the two ends in its row of `windows`."""
        clocks = np.isin(np.arange(len(self._columns)), self._setup.program.clock_sites)
        machine = Machine(self._setup, seed, self._columns * clocks)
        count = machine.run.draw_count
        machine.run.windowed = 1
        machine.attach(
            windows=np.tile([0.0, np.inf], (count, 1)), draws=np.zeros(count), used=np.zeros(count, np.int64)
        )
        return machine

    def run(
        self, seed: int, first: int | Sequence[int] | np.ndarray = 0, count: int = 1, *, draws: Any = None
    ) -> SteeredSample:
        return cast(SteeredSample, super().run(seed, first, count, draws=draws))

    def values(self, seed: int, first: int, count: int) -> dict[str, np.ndarray]:
        return dict(self.run(seed, first, count).values)

    def with_parameters(self, parameters: Mapping[Any, float]) -> SteeredSampler:
        return cast(SteeredSampler, super().with_parameters(parameters))

    def _batch(self, machine: Machine, indices: np.ndarray, draws: np.ndarray) -> SteeredSample:
        reports = attach_reports(machine, len(indices))
        for index, measure in enumerate(self._measures.values()):
            if measure.kind == "score":  # it keeps no run going
                machine.run.score, machine.run.level = index, np.inf
        sample = super()._batch(machine, indices, draws)
        spent, spent_beyond = np.hsplit(reports["spent"], [draws.shape[1]])
        fired, fired_beyond = np.hsplit(reports["state"] == layout.RAN_OUT, [draws.shape[1]])
        return SteeredSample(
            sample.values, sample.draws, sample.used, spent, fired, spent_beyond, fired_beyond
        )


def attach_reports(machine: Machine, runs: int) -> np.ndarray:
    """Give a steered machine room for the clocks of so many runs, and return it."""
    reports = np.zeros((runs, machine.run.draw_count + machine.run.site_count), dtype(layout.Clock))
    machine.attach(reports=reports)
    return reports
