"""Check how a net is to be run, and lower it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any

import numpy as np

from dcpn.errors import InputError
from dcpn.lowering.lower import Named, lower
from dcpn.lowering.program import Program
from dcpn.net import Net
from dcpn.net.symbols import as_condition

MAX_STEPS = 10**12


@dataclass(frozen=True, eq=False)
class Setup:
    """A program with the values of its parameters, its end time and its step (0 for none)."""

    program: Program
    tables: dict[str, np.ndarray]
    parameters: dict[str, float]
    until: float
    step: float

    def with_parameters(self, changes: Mapping[Any, float]) -> Setup:
        values = self.program.net.parameter_values({**self.parameters, **changes})
        return replace(self, tables=self.program.bind(values), parameters=values)


def whole_number(value: Any, name: str, least: int = 0, most: int = 2**63 - 1) -> int:
    if isinstance(value, float) and value.is_integer():
        value = int(value)  # so that runs=1e6 works
    if not isinstance(value, Integral) or not least <= int(value) <= most:
        raise InputError(f"{name} is {value!r}. Give a whole number from {least:,} to {most:,}.")
    return int(value)


def prepare(
    net: Net,
    measures: Named,
    until: float,
    step: float | None,
    parameters: Mapping[Any, float] | None,
    stop: Any,
    steered: bool = False,
) -> Setup:
    if not isinstance(until, Real) or not until >= 0:
        raise InputError(f"until is {until!r}. Give a time from 0 up, or math.inf.")
    if step is not None and (not isinstance(step, Real) or not 0 < step < math.inf):
        raise InputError(f"step is {step!r}. Give a positive length of time.")
    if step is not None and MAX_STEPS < until / step < math.inf:
        raise InputError(
            f"until / step is {until / step:.3g} steps; the limit is {MAX_STEPS:.0e}. Lengthen the step."
        )
    for name, measure in measures:
        if measure.times and measure.times[-1] > until * (1 + 1e-13):
            raise InputError(
                f"Measure {name!r} has times up to {measure.times[-1]:g}. Raise until={until:g}."
            )
        if measure.kind == "time_average" and not measure.start < until:
            raise InputError(f"Measure {name!r} averages from {measure.start:g} on. Raise until={until:g}.")
        if measure.kind == "time_average" and until == math.inf and stop is None:
            raise InputError(f"Measure {name!r} averages over a run without end. Give until= or stop=.")
    stop = None if stop is None else as_condition(stop, "stop")
    program = lower(net, measures, stop, step is not None, steered)
    if not isinstance(net.tolerance, Real) or not 1e-13 <= net.tolerance <= 1e-3:
        raise InputError(
            f"Net {net.name!r} has the tolerance {net.tolerance!r}. Give one from 1e-13 to 1e-3."
        )
    if step is None and program.needs_step:
        raise InputError(f"{program.needs_step} move. Give a time step, such as step=0.01.")
    values = net.parameter_values(parameters)
    return Setup(program, program.bind(values), values, float(until), float(step or 0))
