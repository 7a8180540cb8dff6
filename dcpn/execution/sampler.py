"""Compiled runs, with every run's own values."""

from __future__ import annotations

import copy
import itertools
import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from dcpn.errors import DcpnWarning, InputError
from dcpn.execution.machine import Machine, compile_setup
from dcpn.execution.settings import prepare, whole_number
from dcpn.kernel import layout
from dcpn.lowering.program import Program
from dcpn.net import Net
from dcpn.net.measures import Measure

PILOT_RUNS = 32
MAX_OCCURRENCES = 32  # of one draw in a run that a caller can supply; later ones use the run's own numbers


def draw_names(program: Program, columns: Sequence[int]) -> list[str]:
    """Name the first occurrences of each draw: "fails: x", then "fails: x #2". Namesakes get "(2)"."""
    seen: Counter[str] = Counter()
    names = []
    for name, count in zip(program.site_names, columns, strict=True):
        seen[name] += 1
        unique = name if seen[name] == 1 else f"{name} ({seen[name]})"
        names += [f"{unique} #{occurrence + 1}" if occurrence else unique for occurrence in range(count)]
    return names


@dataclass(frozen=True)
class Sample:
    """The values of some runs, by measure, with a row per run.

    `draws` holds the standard normal number behind each of the sampler's draws, and `used` whether the run
    came to make that draw.
    """

    values: Mapping[str, np.ndarray]
    draws: np.ndarray
    used: np.ndarray

    def __getitem__(self, name: str) -> np.ndarray:
        return self.values[name]


class Sampler:
    """Runs a net on the compiled path and returns raw values, for estimators of your own.

    Its arguments are those of `estimate`. It can be pickled, and used from several threads at once.
    """

    _steered = False

    def __init__(
        self,
        net: Net,
        measures: Mapping[str, Measure],
        *,
        until: float,
        step: float | None = None,
        parameters: Mapping[Any, float] | None = None,
        stop: Any = None,
    ) -> None:
        if not isinstance(measures, Mapping) or not measures:
            raise InputError('Give the measures as a dict by name, such as {"broken": dcpn.reaches(...)}.')
        for name, measure in measures.items():
            if not isinstance(measure, Measure):
                raise InputError(f"Measure {name!r} is {measure!r}. Wrap it, as in dcpn.final(...).")
        self._measures = dict(measures)
        self._setup = prepare(net, tuple(measures.items()), until, step, parameters, stop, self._steered)
        for transition in self._setup.program.transitions:
            for function in transition.python_functions:
                warnings.warn(
                    f"Transition {transition.name!r} calls the Python function "
                    f"{getattr(function, '__name__', function)}, which keeps it off the compiled path: runs are "
                    "slow, and a Python condition sees no crossing between steps. Write it with SymPy.",
                    DcpnWarning,
                    stacklevel=3,
                )
        compile_setup(self._setup)

    @property
    def net(self) -> Net:
        return self._setup.program.net

    @cached_property
    def _idle(self) -> tuple[list[Machine], list[Machine]]:
        """Machines between batches, without and with draws. Setting one up takes as long as a short batch."""
        return [], []

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).copy().items() if name != "_idle"}

    def with_parameters(self, parameters: Mapping[Any, float]) -> Sampler:
        """Return a sampler with these parameters changed, and the same `draws`."""
        _ = self._columns
        other = copy.copy(self)
        other._setup, other._idle = self._setup.with_parameters(parameters), self._idle
        return other

    @cached_property
    def _columns(self) -> np.ndarray:
        """How often each draw occurs in a run, from a few runs with a seed of their own."""
        columns = np.ones(len(self._setup.program.site_names), np.int64)
        if len(columns):
            machine = Machine(self._setup, seed=-1)
            for run in range(PILOT_RUNS):
                self._batch(machine, np.array([run]), np.empty((1, 0)))
                columns = np.maximum(columns, machine.arrays["occurrences"])
        return np.minimum(columns, MAX_OCCURRENCES)

    @cached_property
    def draws(self) -> list[str]:
        """The names of the draws and branch choices that `run` can be given."""
        return draw_names(self._setup.program, self._columns.tolist())

    def machine(self, seed: int) -> Machine:
        """Return the kernel's memory for this net. It is for dcpn's own estimators."""
        return Machine(self._setup, seed)

    def run(
        self, seed: int, first: int | Sequence[int] | np.ndarray = 0, count: int = 1, *, draws: Any = None
    ) -> Sample:
        """Do `count` runs from number `first` on, or the runs whose numbers `first` lists.

        `draws` has a row per run and a column per name in `self.draws`; NaN leaves a number to the run. All
        other randomness depends on the seed and the run's number alone.
        """
        indices = self._indices(first, count)
        shape = (len(indices), len(self.draws))
        given = np.full(shape, np.nan) if draws is None else np.array(draws, np.float64, order="C")
        if given.shape != shape:
            raise InputError(f"draws has shape {given.shape}. Give {shape}: runs by the sampler's draws.")
        return self._on_a_machine(seed, indices, given)

    def values(self, seed: int, first: int, count: int) -> Mapping[str, np.ndarray]:
        """Return the same values as `run`, without keeping the draws."""
        return self._on_a_machine(seed, self._indices(first, count), None).values

    def _on_a_machine(self, seed: int, indices: np.ndarray, draws: np.ndarray | None) -> Sample:
        seed, idle = whole_number(seed, "seed"), self._idle[draws is not None]
        try:
            machine = idle.pop()
        except IndexError:
            machine = None
        if machine is None or not machine.take_over(self._setup, seed):
            machine = Machine(self._setup, seed, None if draws is None else self._columns)
        sample = self._batch(machine, indices, np.empty((len(indices), 0)) if draws is None else draws)
        machine.attach(output=np.empty(0))
        idle.append(machine)  # never after a fault
        return sample

    @staticmethod
    def _indices(first: Any, count: int) -> np.ndarray:
        if np.ndim(first):
            return np.array(first, np.int64).ravel()
        return whole_number(first, "first") + np.arange(whole_number(count, "count"), dtype=np.int64)

    def _batch(self, machine: Machine, indices: np.ndarray, draws: np.ndarray) -> Sample:
        count, width = len(indices), machine.run.result_count
        output = np.empty(count * width)
        used = np.zeros(draws.shape, np.int64)
        machine.attach(indices=indices, output=output, draws=draws, used=used)
        machine.run.count = count
        machine.long_command(layout.BATCH)
        bounds = itertools.pairwise([*self._setup.tables["measure_rules"]["first_result"].tolist(), width])
        values = {
            name: _shaped(measure, output[first * count : end * count].reshape(count, end - first))
            for (name, measure), (first, end) in zip(self._measures.items(), bounds, strict=True)
        }
        return Sample(values, draws, used > 0)


def _shaped(measure: Measure, results: np.ndarray) -> np.ndarray:
    if measure.kind == "curve":
        curves = results.reshape(len(results), len(measure.times), len(measure.expressions))
        return curves if len(measure.expressions) > 1 else curves[:, :, 0]
    if measure.kind == "reaches":
        return np.isfinite(results[:, 0]).astype(float)
    return -results[:, 0] if measure.kind == "minimum" else results[:, 0]
