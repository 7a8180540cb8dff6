"""The value of an expression when only some of its symbols are known."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import sympy
from sympy.core.relational import Relational

from dcpn.net import Place, Transition
from dcpn.net.lookups import LookedUp
from dcpn.net.references import positions, resolve
from dcpn.net.symbols import Colour, Count, Parameter
from dcpn.net.totals import Total

Value = float | None  # None is not known; a condition is 0 or 1


def number(value: float) -> sympy.Expr:
    return sympy.Integer(int(value)) if math.isfinite(value) and value == int(value) else sympy.Float(value)


def with_parameters(expression: Any, parameters: Mapping[str, float]) -> sympy.Basic | None:
    """Return the expression with the parameters' values in it, or None for a Python function."""
    if not isinstance(expression, sympy.Basic):
        return None
    try:
        return expression.xreplace({p: number(parameters[p.name]) for p in expression.atoms(Parameter)})
    except (TypeError, ValueError):  # SymPy refuses to compare a value that is not real
        return None


def evaluate(expression: sympy.Basic | None, known: Mapping[sympy.Basic, Value]) -> Value:
    """Return the value, if the known symbols settle it: `(x > 1) & (y > 1)` is false at x = 0."""
    if expression is None:
        return None
    try:
        result = expression.xreplace(
            {key: number(value) for key, value in known.items() if value is not None}
        )
        if result is sympy.true or result is sympy.false:
            return float(bool(result))
        return None if result.free_symbols or math.isnan(value := float(result)) else value
    except (TypeError, ValueError, OverflowError):
        return None


def contradictory(condition: sympy.Basic) -> bool:
    """Whether the condition is false for every value of one of its symbols, such as `(x > 2) & (x < 1)`.

    Comparisons that are linear in that symbol alone keep their truth between their roots, so it is enough to
    try the roots and the points between them. Any other comparison is taken to be free.
    """
    if condition is sympy.false:
        return True
    condition = condition.xreplace({total: sympy.Dummy(real=True) for total in condition.atoms(Total)})
    comparisons = condition.atoms(Relational)
    for symbol in condition.free_symbols:
        lines = {part: line for part in comparisons if (line := _line(part, symbol))}
        if not lines or len(lines) > 50:
            continue
        points = sorted({root for _, root in lines.values()})
        points += [points[0] - 1, points[-1] + 1, *((a + b) / 2 for a, b in itertools.pairwise(points))]
        if isinstance(symbol, Count):
            points = [max(0, whole(point)) for point in points for whole in (sympy.floor, sympy.ceiling)]
        trials = (
            condition.xreplace(
                {part: part.func(slope * (point - root), 0) for part, (slope, root) in lines.items()}
            )
            for point in points
        )
        if all(trial is sympy.false for trial in trials):
            return True
    return False


def _line(comparison: Relational, symbol: sympy.Symbol) -> tuple[sympy.Expr, sympy.Rational] | None:
    """Return the slope and the root of a comparison that is linear in the symbol."""
    if comparison.free_symbols != {symbol} or not isinstance(comparison.lhs, sympy.Expr):
        return None
    offset, term = (comparison.lhs - comparison.rhs).as_independent(symbol, as_Add=True)
    slope, rest = term.as_independent(symbol, as_Add=False)
    if rest != symbol or not (offset.is_real and slope.is_real):
        return None
    return slope, sympy.Rational(
        f"{float(-offset / slope):.13g}"
    )  # rounding must not split a shared root in two


def within_ranges(
    condition: sympy.Basic, arcs: Sequence[Place], parameters: Mapping[str, float]
) -> sympy.Basic:
    """Return a transition's condition, joined with what reflecting boundaries and tables allow."""
    tables = {reading: sympy.Dummy(real=True) for reading in condition.atoms(LookedUp)}
    ranges = [(tables[r], r.table.values.min(), r.table.values.max()) for r in tables]
    for place, position in zip(arcs, positions(arcs), strict=True):
        for variable, sides in place.reflect.items():
            low, high = (evaluate(with_parameters(side, parameters), {}) for side in sides)
            ranges.append((Colour(place.name, variable, position), low, high))
    limits = [symbol >= low for symbol, low, _ in ranges if low is not None]
    limits += [symbol <= high for symbol, _, high in ranges if high is not None]
    return sympy.And(resolve(condition.xreplace(tables), arcs, ""), *limits) if limits else sympy.true


def transition_formulas(transition: Transition) -> Iterator[sympy.Basic]:
    return iter(transition.formulas)


def distinct_tokens(tokens: Any) -> list[Any]:
    """Return each initial colour once: `[token] * 1000` holds one object."""
    return list({id(token): token for token in tokens}.values())
