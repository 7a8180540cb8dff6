"""Work out a program's constants for given values of the parameters."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np
import sympy

from dcpn.lowering.quantiles import quantile_table, table_size
from dcpn.lowering.source import FUNCTIONS, Scope, Writer
from dcpn.net.draws import Tabulated


def _number(expression: sympy.Expr) -> float:
    try:
        return float(expression)
    except TypeError:  # a complex number
        return math.nan


class _ConstantWriter(Writer):
    def hoists(self, expression: sympy.Basic) -> bool:
        return bool(expression.is_number)

    def constant(self, expression: sympy.Expr) -> str:
        return self.assign(f"real('{_number(expression)!r}')")


def _total(function: Callable[..., float]) -> Callable[..., np.float64]:
    """Make a function of `math` give what its compiled form gives where Python's raises."""

    def apply(*arguments: float) -> np.float64:
        try:
            return np.float64(function(*arguments))
        except OverflowError:
            return np.float64(math.inf)
        except ValueError:
            return np.float64(-math.inf if function is math.log and arguments[0] == 0 else math.nan)

    return apply


@functools.lru_cache(maxsize=64)
def _evaluator(source: str) -> Callable[[np.ndarray], list[float]]:
    names = ["sqrt", *(name.removeprefix("math.") for name in FUNCTIONS.values() if "." in name)]
    scope: dict[str, Any] = {
        "math": SimpleNamespace(nan=np.float64("nan"), **{n: _total(getattr(math, n)) for n in names}),
        "exp": _total(math.exp),
        "floor": np.floor,
        "ceil": np.ceil,
        "real": np.float64,
        "select": lambda condition, if_true, if_false: np.float64(if_true if condition else if_false),
    }
    exec(source, scope)  # the source holds none of the user's text
    return scope["constants"]


class Constants:
    """A growing list of constant expressions and quantile tables, laid out in one array."""

    def __init__(self, parameters: Sequence[str]) -> None:
        self.parameters = list(parameters)
        self.size = 0
        self._numbers: dict[int, float] = {}
        self._expressions: list[sympy.Expr] = []
        self._offsets: dict[int, int] = {}
        self._tables: list[tuple[int, Tabulated, int]] = []
        self._source: str | None = None

    def add(self, expressions: Sequence[sympy.Expr]) -> int:
        """Append expressions, and return the offset of the first."""
        first = self.size
        for expression in expressions:
            if isinstance(expression, Tabulated):
                self._tables.append((self.size, expression, len(self._expressions)))
                self._expressions += expression.arguments
                self.size += 2 * table_size(expression)
                continue
            if expression.is_number:
                self._numbers[self.size] = _number(expression)
            else:
                self._offsets[self.size] = len(self._expressions)
                self._expressions.append(expression)
            self.size += 1
        return first

    def _write(self) -> str:
        index = {name: position for position, name in enumerate(self.parameters)}
        writer = _ConstantWriter(lambda symbol: f"given[{index[str(symbol)]}]", "A formula of parameters")
        scope: Scope = {}
        names = [writer.value(expression, scope) for expression in self._expressions]
        body = [*writer.before, f"return [{', '.join(names)}]"]
        return "def constants(given):\n" + "".join(f"    {line}\n" for line in body)

    def values(self, parameters: Mapping[str, float]) -> np.ndarray:
        self._source = self._source or self._write()
        with np.errstate(all="ignore"):
            computed = _evaluator(self._source)(np.array([parameters[name] for name in self.parameters]))
        array = np.zeros(self.size + 1)
        array[list(self._numbers)] = list(self._numbers.values())
        array[list(self._offsets)] = [computed[position] for position in self._offsets.values()]
        for offset, draw, position in self._tables:
            table = quantile_table(draw, tuple(computed[position : position + len(draw.arguments)]))
            array[offset : offset + len(table)] = table
        return array
