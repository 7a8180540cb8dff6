"""Expressions as rows of plain data, and back. No text is ever parsed as a formula.

A row is a number, or a name with what it applies to. Parts of an expression are the numbers of earlier rows.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import sympy
from sympy.core.function import Application
from sympy.core.relational import Relational
from sympy.functions.elementary.piecewise import ExprCondPair

from dcpn.errors import NetError
from dcpn.net import Net, draws
from dcpn.net.lookups import FirstSlope, LookedUp, Lookup, SecondSlope
from dcpn.net.remainders import Mod
from dcpn.net.symbols import Clock, Colour, Count, Parameter, Variable, time
from dcpn.net.totals import Total

MOST_TERMS = 1_000_000  # in one expression, with shared parts counted each time
_MOST_EXPONENT = 10_000
_DOUBLE = 53

_OPERATIONS: dict[str, Any] = {
    found.__name__: found
    for found in (*vars(sympy).values(), *vars(sympy.functions).values())
    if isinstance(found, type)
    and issubclass(found, Application | Relational | sympy.Add | sympy.Mul | sympy.Pow)
    and found not in (sympy.Function, sympy.WildFunction, sympy.Rel)
    and found.__module__.startswith(("sympy.core", "sympy.functions", "sympy.logic"))
} | {"Mod": Mod, "ExprCondPair": ExprCondPair}
_NAMED = "true false Infinity NegativeInfinity NaN Pi Exp1 EulerGamma GoldenRatio Catalan"
_CONSTANTS = {type(c).__name__: c for c in (time, *(getattr(sympy.S, name) for name in _NAMED.split()))}
_DRAWS = {
    name: found
    for name, found in vars(draws).items()
    if isinstance(found, type)
    and issubclass(found, draws.Draw)
    and found not in (draws.Draw, draws.Tabulated)
}
_READINGS = {reading.__name__: reading for reading in (LookedUp, FirstSlope, SecondSlope)}


class Packer:
    """Gives each expression the number of its row. `sites` come first, since the order of draws matters."""

    def __init__(self, sites: Iterable[draws.Site]) -> None:
        self.rows: list[Any] = []
        self._numbers: dict[Any, int] = {}
        self._sites = sorted(sites, key=lambda site: site.serial)
        for site in self._sites:
            self._numbers[site] = len(self.rows)
            self.rows.append(["Site"])

    def __call__(self, value: Any, where: str) -> int | None:
        if value is None:
            return None
        if not isinstance(value, sympy.Basic | Lookup):
            raise _unwritable(where, "a Python function")
        if isinstance(value, draws.Distribution):
            self.rows[self._numbers[value.site]] = ["Site", *_scipy_row(value.frozen(), where)]
        if value not in self._numbers:
            self.rows.append(self._row(value, where))
            self._numbers[value] = len(self.rows) - 1
        return self._numbers[value]

    def _row(self, value: Any, where: str) -> Any:
        name = type(value).__name__
        if isinstance(value, Lookup):
            return [name, value.name, [axis.tolist() for axis in value.axes], value.values.tolist()]
        if isinstance(value, sympy.Rational):
            return value.p if value.is_Integer else ["Rational", value.p, value.q]
        if isinstance(value, sympy.Float):
            if math.isfinite(value) and value == sympy.Float(float(value)):
                return float(value)
            exact = sympy.Rational(value)
            return [name, exact.p, exact.q, value._prec]
        if isinstance(value, Colour):
            return [name, value.owner, value.variable.name, value.position]
        if isinstance(value, Variable | Parameter | Count):
            return [name, value.key[0]]
        if isinstance(value, Clock) or _CONSTANTS.get(name) is value:
            return [name]
        if isinstance(value, Total):
            parts = [value.expression]
        elif name in _READINGS:
            parts = [value.table, *value.arguments]
        elif type(value) in (_DRAWS.get(name), _OPERATIONS.get(name)):
            parts = value.args
        else:
            raise _unwritable(where, name)
        return [name, *(self(part, where) for part in parts)]


def _unwritable(where: str, what: str) -> NetError:
    return NetError(
        f"{where} uses {what}, which a file cannot hold. Write it as an expression or a dcpn.Lookup, or export "
        "without the strict option, which leaves it out."
    )


def _scipy_row(frozen: Any, where: str) -> list[Any]:
    from scipy import stats

    standard: Any = getattr(stats, str(frozen.dist.name), None)
    if type(standard) is not type(frozen.dist) or (standard.a, standard.b) != (frozen.dist.a, frozen.dist.b):
        raise _unwritable(where, "a distribution that SciPy does not know by name")
    try:
        return [frozen.dist.name, [*map(float, frozen.args)], {k: float(v) for k, v in frozen.kwds.items()}]
    except TypeError:
        raise _unwritable(where, "a distribution with a list for an argument") from None


def unpacked(rows: list[Any], net: Net) -> list[Any]:
    """Return the expression of each row. A wrong row raises one of Python's ordinary errors."""
    found: list[Any] = []
    sizes: list[int] = []
    for row in rows:
        entry: list[Any] = row if isinstance(row, list) else [type(row).__name__, row]
        name, *given = entry
        if name in _OPERATIONS or name in _DRAWS or name in _READINGS or name == "Total":
            sizes.append(1 + sum(sizes[part] for part in given))
            if sizes[-1] > MOST_TERMS:
                raise ValueError(f"a formula has over {MOST_TERMS:,} terms")
            found.append(_applied(name, [found[part] for part in given]))
        else:
            sizes.append(1)
            found.append(_leaf(name, given, net))
    return found


def _leaf(name: str, given: list[Any], net: Net) -> Any:
    match name, given:
        case "int", [int(number)]:
            return sympy.Integer(number)
        case "float", [float(number)]:
            return sympy.Float(number)
        case "Rational", [int(above), int(below)]:
            return sympy.Rational(above, below)
        case "Float", [int(above), int(below), int(bits)] if 0 < bits < 10_000:
            return sympy.Float(sympy.Rational(above, below), precision=bits)
        case "Variable", [str(variable)]:
            return net.variables[variable].symbol
        case "Parameter", [str(parameter)]:
            return net.parameters[parameter].symbol
        case "Count", [str(place)]:
            return Count(place)
        case "Colour", [str(owner), str(variable), int() | None as position]:
            return Colour(owner, net.variables[variable].symbol, position)
        case "Lookup", [str(title), list(axes), list(values)]:
            return Lookup(axes, values, name=title)
        case "Site", []:
            return draws.Normal(0, 1).site
        case "Site", [str(family), list(arguments), dict(named)]:
            from scipy import stats

            if isinstance(standard := getattr(stats, family), stats.rv_continuous | stats.rv_discrete):
                frozen = standard(*map(_plain, arguments), **{k: _plain(v) for k, v in named.items()})
                return draws.Distribution(frozen).site
        case _, [] if name in _CONSTANTS:
            return _CONSTANTS[name]
    raise ValueError(f"{name!r} is no part of a formula")


def _plain(number: float) -> float:
    return int(number) if float(number).is_integer() and abs(number) < 2**_DOUBLE else float(number)


def _applied(name: str, parts: list[Any]) -> sympy.Basic:
    if name in _READINGS:
        return _READINGS[name](*parts[0](*parts[1:]).args)
    if name == "Total":
        return Total(*parts[:1])
    if name in _DRAWS:
        kind = _DRAWS[name]
        right = len(parts) % 2 if kind is draws.Choice else len(parts) == len(kind.names) + 1
        if not right or not isinstance(parts[-1], draws.Site):
            raise ValueError(f"a draw from {name} has the wrong arguments")
        return kind(*parts)
    if name == "ExprCondPair":
        return ExprCondPair(*parts)
    # SymPy would work a tower of powers out to the last digit.
    if name == "Pow" and all(part.is_number for part in parts) and abs(float(parts[1])) > _MOST_EXPONENT:
        raise ValueError("a power is too large")
    return _OPERATIONS[name](*parts, evaluate=False)
