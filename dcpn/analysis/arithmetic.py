"""An expression as a list of steps that the compiled loops can run, so that no formula needs compiling."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping

import numpy as np
import sympy
from sympy.logic.boolalg import BooleanAtom, BooleanFunction

from dcpn.analysis import loops

_JOINED = {
    sympy.Add: loops.ADD,
    sympy.Min: loops.LEAST,
    sympy.And: loops.LEAST,
    sympy.Max: loops.MOST,
    sympy.Or: loops.MOST,
    sympy.Pow: loops.POWER,
    sympy.Mod: loops.REMAINDER,
    sympy.Lt: loops.LESS,
    sympy.Le: loops.AT_MOST,
    sympy.Eq: loops.EQUAL,
}
_SINGLE = {sympy.floor: loops.FLOOR, sympy.Abs: loops.ABS, sympy.exp: loops.EXP, sympy.log: loops.LOG}


def steps_of(expression: sympy.Basic | None, inputs: Mapping[sympy.Basic, int]) -> np.ndarray | None:
    """Return the steps, or None if the expression has a function or a symbol that they cannot give."""
    if expression is None:
        return None
    writer = _Writer(inputs)
    try:
        writer.value(expression)
    except (NotImplementedError, TypeError, OverflowError):
        return None
    return np.array(writer.steps, loops.STEP)


class _Writer:
    def __init__(self, inputs: Mapping[sympy.Basic, int]) -> None:
        self.inputs = inputs
        self.steps: list[tuple[int, int, int, int, float]] = []

    def step(self, code: int, first: int, second: int, third: int = 0, number: float = 0.0) -> int:
        self.steps.append((code, first, second, third, number))
        return len(self.steps) - 1

    def number(self, value: float) -> int:
        return self.step(loops.NUMBER, 0, 0, number=value)

    def joined(self, code: int, parts: list[int]) -> int:
        return functools.reduce(functools.partial(self.step, code), parts)

    def value(self, node: sympy.Basic) -> int:
        if node in self.inputs:
            return self.step(loops.INPUT, 0, 0, self.inputs[node])
        if isinstance(node, BooleanAtom):
            return self.number(bool(node))
        if node.is_number:
            return self.number(float(node))
        if isinstance(node, sympy.Mul):
            return self._product(node)
        if isinstance(node, sympy.Piecewise):
            result = self.number(math.nan)
            for piece, condition in reversed(node.args):
                result = self.step(loops.SELECT, self.value(condition), self.value(piece), result)
            return result
        if isinstance(node, sympy.Gt | sympy.Ge):
            return self.value(node.reversed)
        if isinstance(node, sympy.Ne):
            return self.step(
                loops.EQUAL, self.joined(loops.EQUAL, [*map(self.value, node.args)]), self.number(0)
            )
        if isinstance(node, sympy.ceiling):
            return self.step(
                loops.TIMES, self.value(sympy.floor(-node.args[0], evaluate=False)), self.number(-1)
            )
        for kind, code in _JOINED.items():
            if isinstance(node, kind):
                return self.joined(code, [self.value(part) for part in node.args])
        if type(node) in _SINGLE and len(node.args) == 1:
            argument = self.value(node.args[0])
            return self.step(_SINGLE[type(node)], argument, argument)
        if isinstance(node, BooleanFunction) and (plain := node.to_nnf(simplify=False)) != node:
            return self.value(plain)
        raise NotImplementedError

    def _product(self, node: sympy.Mul) -> int:
        """Divide last: 49 times 1/49 is below 1."""
        above, below = [], []
        for factor in node.args:
            if factor.is_Rational:
                above.append(self.number(float(factor.p)))
                below.append(self.number(float(factor.q)))
            elif factor.is_Pow and factor.exp == -1:
                below.append(self.value(factor.base))
            else:
                above.append(self.value(factor))
        return self.joined(loops.OVER, [self.joined(loops.TIMES, above or [self.number(1)]), *below])
