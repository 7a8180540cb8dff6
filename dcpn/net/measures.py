"""What to measure in each run of a net. Measures only watch: they never change a run."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any, Literal

import sympy

from dcpn.errors import NetError
from dcpn.net.nodes import Transition
from dcpn.net.symbols import as_condition, as_expression
from dcpn.net.totals import Total

if TYPE_CHECKING:
    from dcpn.net.net import Net

Kind = Literal[
    "reaches",
    "time_to",
    "entries",
    "firings",
    "final",
    "curve",
    "time_average",
    "minimum",
    "maximum",
    "score",
]


@dataclass(frozen=True)
class Measure:
    """A number, or a curve, that each run gives. The functions of this module make them."""

    kind: Kind
    expressions: tuple[sympy.Basic, ...] = ()
    summed: bool = False
    stop: sympy.Basic | None = None
    start: float = 0.0
    deadline: float = math.inf
    times: tuple[float, ...] = ()
    missing: float | None = None
    transition: Transition | None = None

    @property
    def formulas(self) -> tuple[sympy.Basic, ...]:
        """Every expression, as the modeller wrote it."""
        written = tuple(map(Total, self.expressions)) if self.summed else self.expressions
        return written if self.stop is None else (*written, self.stop)


def named_measures(net: Net, given: Any) -> dict[str, Measure]:
    """Return a dict of measures of a net, with the measure itself in place of a statistic of one."""
    named = given.items() if isinstance(given, Mapping) else [("", None)]
    found: dict[str, Any] = {str(name): getattr(value, "measure", value) for name, value in named}
    if not all(isinstance(measure, Measure) for measure in found.values()):
        raise NetError(f"`measures` is {given!r}. Give a dict by name, such as {{'hit': dcpn.reaches(...)}}.")
    for name, measure in found.items():
        for formula in measure.formulas:
            net.check_symbols(formula, f"Measure {name!r}")
    return found


def total(expression: Any) -> Total:
    """The sum of an expression over all tokens that have its variables, and 0 if there are none.

    It can stand in a condition, a rate or a measure. The total of a condition counts the tokens that meet it.
    """
    term = _quantity(expression, "total")
    if term.has(Total):
        raise NetError(f"total({term}) has a total inside it. Multiply it out into totals side by side.")
    return Total(term)


def _event(kind: Kind, condition: Any, before: Any) -> Measure:
    target = (as_condition(condition, f"The condition of {kind}"),)
    if before is None:
        return Measure(kind, target)
    if isinstance(before, Real) and not isinstance(before, bool):
        return Measure(kind, target, deadline=_time(before, "before"))
    return Measure(kind, target, stop=as_condition(before, f"The `before` of {kind}"))


def reaches(condition: Any, before: Any = None) -> Measure:
    """1 if the condition ever holds, else 0. `before` is a time, or a condition that must not come first.

    A condition on colours holds if it does for any of the tokens that have them.
    """
    return _event("reaches", condition, before)


def time_to(condition: Any, before: Any = None) -> Measure:
    """The time at which the condition first holds; infinite in a run where it does not."""
    return _event("time_to", condition, before)


def entries(condition: Any) -> Measure:
    """How often the condition goes from false to true. To hold at the start is no entry."""
    return Measure("entries", (as_condition(condition, "The condition of entries"),))


def firings(transition: Transition) -> Measure:
    """How often the transition fires."""
    if not isinstance(transition, Transition):
        raise NetError(f"firings got {transition!r}. Give a transition, such as net.transitions[name].")
    return Measure("firings", transition=transition)


def _values(kind: Kind, given: Sequence[Any], missing: float | None, **options: Any) -> Measure:
    if not given:
        raise NetError(f"Give {kind} one or more expressions.")
    summed = all(isinstance(value, Total) for value in given)
    expressions = tuple(value.expression if summed else _quantity(value, kind) for value in given)
    return Measure(kind, expressions, summed, missing=missing, **options)


def _quantity(value: Any, kind: str) -> sympy.Expr:
    if isinstance(value, sympy.logic.boolalg.Boolean) and not isinstance(value, sympy.Symbol):
        return sympy.Piecewise((1, as_condition(value, f"The expression of {kind}")), (0, True))
    if isinstance(value, bool):
        as_condition(value, f"The expression of {kind}")
    return as_expression(value, f"The expression of {kind}")


def _time(value: Any, name: str) -> float:
    if not isinstance(value, Real) or not float(value) >= 0:
        raise NetError(f"`{name}` is {value!r}. Give a time from 0 up.")
    return float(value)


def final(expression: Any, *, missing: float | None = None) -> Measure:
    """The value at the end of the run. A condition counts as 1 or 0.

    Exactly one token must have the expression's variables; `missing` is the value if none does.
    """
    return _values("final", [expression], missing)


def curve(expression: Any, times: Sequence[float], *, missing: float | None = None) -> Measure:
    """The value at each of the increasing `times`, after any firings then. A list gives several curves."""
    moments = tuple(_time(moment, "times") for moment in times)
    if not moments or list(moments) != sorted(set(moments)):
        raise NetError("The times of a curve are empty or out of order. Give increasing times.")
    given = expression if isinstance(expression, list | tuple) else [expression]
    return _values("curve", given, missing, times=moments)


def time_average(expression: Any, after: float = 0, *, missing: float | None = None) -> Measure:
    """The mean over time, from `after` to the end of the run."""
    return _values("time_average", [expression], missing, start=_time(after, "after"))


def minimum(expression: Any) -> Measure:
    """The least value over time and over all tokens that have its variables, also between steps."""
    return Measure("minimum", (_quantity(expression, "minimum"),))


def maximum(expression: Any) -> Measure:
    """The greatest value over time and over all tokens that have its variables, also between steps."""
    return Measure("maximum", (_quantity(expression, "maximum"),))
