"""Work out a program's constants for given values of the parameters."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np
import sympy

from dcpn.kernel import maths
from dcpn.lowering.functions import FUNCTIONS
from dcpn.lowering.quantiles import quantile_table, table_size
from dcpn.lowering.source import Scope, Writer
from dcpn.net.draws import Tabulated
from dcpn.net.lookups import LookedUp, Lookup, tables_in

# Their values at a number say nothing true, or SymPy has none.
_IMPROPER = (sympy.DiracDelta, sympy.Derivative, sympy.Subs)


def _number(expression: sympy.Expr) -> float:
    try:
        return float(expression)
    except TypeError:  # a complex number
        return math.nan


class _ConstantWriter(Writer):
    def __init__(self, parameters: Sequence[str]) -> None:
        self._index = {name: position for position, name in enumerate(parameters)}
        super().__init__(self._given, "")
        self.tables: list[Lookup] = []
        self.scope: Scope = {}

    def _given(self, symbol: sympy.Basic) -> str:
        return f"given[{self._index[str(symbol)]}]"

    def looked_up(self, node: LookedUp, names: list[str]) -> str:
        self.tables.append(node.table)
        return self.assign(f"real(tables[{len(self.tables) - 1}].at({', '.join(names)}))")

    def hoists(self, expression: sympy.Basic) -> bool:
        return bool(expression.is_number) and not expression.has(*_IMPROPER)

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
            pole = (function, abs(arguments[0])) in ((math.log, 0), (math.atanh, 1))
            return np.float64(math.copysign(math.inf, arguments[0] - 0.5) if pole else math.nan)

    return apply


@functools.lru_cache(maxsize=64)
def _evaluator(source: str) -> Callable[[np.ndarray, Sequence[Lookup]], list[float]]:
    names = ["sqrt", *(name.removeprefix("math.") for name, _ in FUNCTIONS.values() if "." in name)]
    scope: dict[str, Any] = {name: _total(getattr(maths, name)) for name in maths.OWN_FUNCTIONS} | {
        "math": SimpleNamespace(nan=np.float64("nan"), **{n: _total(getattr(math, n)) for n in names}),
        "floor": np.floor,
        "real": np.float64,
    }
    exec(source, scope)  # the source holds none of the user's text
    return scope["constants"]


class Constants:
    """A growing list of constant expressions, quantile tables and lookups, laid out in one array."""

    def __init__(self, parameters: Sequence[str]) -> None:
        self.parameters = list(parameters)
        self.size = 0
        self._numbers: dict[int, float] = {}
        self._writer = _ConstantWriter(parameters)
        self._results: list[str] = []
        self._offsets: dict[int, int] = {}
        self._tables: list[tuple[int, Tabulated, int]] = []
        self._lookups: dict[Lookup, int] = {}

    def table(self, lookup: Lookup) -> int:
        """Return the offset of a `Lookup`, which is stored once however many formulae read it."""
        if lookup not in self._lookups:
            self._lookups[lookup] = self.size
            self.size += 2 + sum(map(len, lookup.axes)) + lookup.values.size
        return self._lookups[lookup]

    def add(self, expressions: Sequence[sympy.Expr], where: str) -> int:
        """Append expressions, and return the offset of the first. A bare table gives its offset from there."""
        tables = {e: self.table(table) for e in expressions if e.is_Atom for table in tables_in(e)}
        first, writer = self.size, self._writer
        writer.where = where
        for expression in expressions:
            if isinstance(expression, Tabulated):
                self._tables.append((self.size, expression, len(self._results)))
                self._results += [writer.value(argument, writer.scope) for argument in expression.arguments]
                self.size += 2 * table_size(expression)
                continue
            if expression in tables:
                self._numbers[self.size] = tables[expression] - first
            elif writer.hoists(expression):
                self._numbers[self.size] = _number(expression)
            else:
                self._offsets[self.size] = len(self._results)
                self._results.append(writer.value(expression, writer.scope))
            self.size += 1
        return first

    @functools.cached_property
    def _source(self) -> str:
        body = [*self._writer.lines, f"return [{', '.join(self._results)}]"]
        return "def constants(given, tables):\n" + "".join(f"    {line}\n" for line in body)

    def values(self, parameters: Mapping[str, float]) -> np.ndarray:
        given = np.array([parameters[name] for name in self.parameters])
        with np.errstate(all="ignore"):
            computed = _evaluator(self._source)(given, self._writer.tables)
        array = np.zeros(self.size + 1)
        array[list(self._numbers)] = list(self._numbers.values())
        array[list(self._offsets)] = [computed[position] for position in self._offsets.values()]
        for offset, draw, position in self._tables:
            table = quantile_table(draw, tuple(computed[position : position + len(draw.arguments)]))
            array[offset : offset + len(table)] = table
        for lookup, offset in self._lookups.items():
            table = np.concatenate([(*lookup.values.shape, 0)[:2], *lookup.axes, lookup.values.ravel()])
            array[offset : offset + len(table)] = table
        return array
