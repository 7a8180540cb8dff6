"""Tables of numbers, as SymPy expressions."""

from __future__ import annotations

import hashlib
import itertools
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, Self

import numpy as np
import sympy

from dcpn.errors import NetError
from dcpn.net.symbols import as_expression

MAX_VALUES = 10_000_000


class Lookup:
    """A table in one or two dimensions: linear between its points, and constant outside them.

    >>> wind = Lookup([0, 1000, 3000], [5, 15, 20])
    >>> float(wind(500)), float(wind(9000))
    (10.0, 20.0)

    In `Lookup([xs, ys], grid)`, `grid[i][j]` is the value at `xs[i]`, `ys[j]`. Calling a table with
    expressions gives an expression. `name` is what diagrams and the specification call it. The check uses
    `unit`, that of the values, and `point_unit`, that of the points or a pair for the two axes.
    """

    def __init__(
        self,
        points: Any,
        values: Any,
        *,
        name: str = "lookup",
        unit: str | None = None,
        point_unit: str | Sequence[str | None] | None = None,
    ) -> None:
        if not isinstance(name, str) or not name:
            raise NetError(f"A Lookup is named {name!r}. Give it a name, as text.")
        self.name = name
        where = "the Lookup" if name == "lookup" else f"Lookup {name!r}"
        self.axes = _axes(points, where)
        self.values = _values(values, self.axes, where)
        self.unit = unit
        self.point_units: tuple[Any, ...] = (
            tuple(point_unit) if isinstance(point_unit, list | tuple) else (point_unit,) * len(self.axes)
        )
        if len(self.point_units) != len(self.axes) or not all(
            isinstance(text, str | None) for text in (unit, *self.point_units)
        ):
            raise NetError(
                f"The units of {where} are {unit!r} and {point_unit!r}. Give each as text, such as 'ft', "
                "with one point_unit for each axis."
            )
        content = hashlib.sha256(repr(self.values.shape).encode())
        for numbers in (*self.axes, self.values):
            content.update(numbers.astype("<f8").tobytes())
        self.digest = content.hexdigest()

    def __call__(self, *arguments: Any) -> sympy.Expr:
        if len(arguments) != len(self.axes):
            wanted = "one argument" if len(self.axes) == 1 else "two arguments"
            raise NetError(f"{self!r} takes {wanted}, not {len(arguments)}. Give one for each axis.")
        return LookedUp(_Table(self), *(as_expression(a, f"An argument of {self!r}") for a in arguments))

    def at(self, *coordinates: Any, slope: int | None = None) -> np.ndarray:
        """Return the values at numbers or arrays; or, with `slope`, the slope along that axis."""
        sides = []
        for index, (axis, given) in enumerate(zip(self.axes, coordinates, strict=True)):
            inside = np.clip(given, axis[0], axis[-1])
            cell = np.clip(np.searchsorted(axis, inside, side="right") - 1, 0, len(axis) - 2)
            width = axis[cell + 1] - axis[cell]
            share = (inside - axis[cell]) / width
            steep = ((given >= axis[0]) & (given < axis[-1])) / width
            weights = (-steep, steep) if index == slope else (1 - share, share)
            sides.append([(cell, weights[0]), (cell + 1, weights[1])])
        found: Any = 0.0
        for corner in itertools.product(*sides):
            term = self.values[tuple(cell for cell, _ in corner)]
            for _, weight in corner:
                term = term * weight
            found = found + term
        return found

    @property
    def key(self) -> tuple[str, str, str]:
        """All that tells two tables apart."""
        return self.name, self.digest, repr((self.unit, self.point_units))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Lookup) and self.key == other.key

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return f"Lookup({self.name!r}: {' by '.join(str(len(axis)) for axis in self.axes)} points)"


def table_names(formulas: Iterable[sympy.Basic]) -> dict[Lookup, str]:
    """Return the tables in the formulae, each with its name, numbered where several share one."""
    tables = dict.fromkeys(table for formula in formulas for table in tables_in(formula))
    sharing = Counter(table.name for table in tables)
    seen: Counter[str] = Counter()
    names = {}
    for table in tables:
        seen[table.name] += 1
        names[table] = f"{table.name} {seen[table.name]}" if sharing[table.name] > 1 else table.name
    return names


def tables_in(formula: sympy.Basic) -> list[Lookup]:
    return sorted((leaf.lookup for leaf in formula.atoms(_Table)), key=lambda table: table.key)


def _numbers(given: Any, what: str) -> np.ndarray:
    try:
        raw = np.ma.asarray(given)
        if raw.dtype.kind not in "biufO" or (
            raw.dtype == object and any(isinstance(v, str) for v in raw.flat)
        ):
            raise TypeError
        numbers = np.ma.filled(raw.astype(float), np.nan) + 0.0  # no negative zero
    except (TypeError, ValueError):
        raise NetError(
            f"{what} are not an array of numbers. Give plain numbers, in rows of one length; "
            "to vary a table, multiply it by a parameter."
        ) from None
    numbers = np.asarray(numbers, order="C")
    numbers.flags.writeable = False
    return numbers


def _axes(points: Any, where: str) -> tuple[np.ndarray, ...]:
    listed = isinstance(points, list | tuple) or getattr(points, "ndim", 0) > 1
    nested = listed and len(points) > 0 and hasattr(points[0], "__len__") and not isinstance(points[0], str)
    given = list(points) if nested else [points]
    if len(given) > 2:
        raise NetError(f"The points of {where} have {len(given)} axes. Give one list of points, or [xs, ys].")
    if len(given) == 1:
        return (_axis(given[0], where),)
    return tuple(
        _axis(a, f"the {n} axis of {where}") for a, n in zip(given, ("first", "second"), strict=True)
    )


def _axis(given: Any, where: str) -> np.ndarray:
    points = _numbers(given, f"The points of {where}")
    if points.ndim != 1 or len(points) < 2:
        raise NetError(f"The points of {where} have the shape {points.shape}. Give a list of two or more.")
    for index in np.flatnonzero(~np.isfinite(points))[:1]:
        raise NetError(f"The point at index {index} of {where} is {points[index]}. Give a finite number.")
    for index in np.flatnonzero(points[1:] <= points[:-1])[:1] + 1:
        point = f"The point at index {index} of {where}, {points[index]:.15g},"
        if points[index] == points[index - 1]:
            raise NetError(f"{point} is repeated. Give each point once; for a jump, use sympy.Piecewise.")
        raise NetError(
            f"{point} is out of order: it follows {points[index - 1]:.15g}. Give increasing points."
        )
    return points


def _values(given: Any, axes: Sequence[np.ndarray], where: str) -> np.ndarray:
    shape = tuple(len(axis) for axis in axes)
    if np.prod(shape) > MAX_VALUES:
        raise NetError(f"There are {np.prod(shape):,} values in {where}. The limit is {MAX_VALUES:,}.")
    values = _numbers(given, f"The values of {where}")
    if values.shape != shape:
        layout = "one for each point" if len(axes) == 1 else "a row for each point of the first axis"
        raise NetError(f"The values of {where} have the shape {values.shape}. Give {shape}: {layout}.")
    for index in np.argwhere(~np.isfinite(values))[:1]:
        point = ", ".join(f"{axis[i]:.15g}" for axis, i in zip(axes, index, strict=True))
        raise NetError(
            f"The value of {where} at the point {point} (index {', '.join(map(str, index))}) is "
            f"{values[tuple(index)]}. Give a finite number."
        )
    return values


class _Table(sympy.AtomicExpr):
    """A table as one leaf of an expression, however many numbers it holds."""

    is_commutative = True
    is_number = False
    lookup: Lookup

    def __new__(cls, lookup: Lookup) -> Self:
        leaf = sympy.AtomicExpr.__new__(cls)
        leaf.lookup = lookup
        return leaf

    def __getnewargs__(self) -> tuple[Lookup]:
        return (self.lookup,)

    def _hashable_content(self) -> tuple[str, ...]:
        return self.lookup.key

    def _sympystr(self, printer: Any) -> str:
        # Fingerprints and checkpoints tell formulae apart by their text.
        return f"{self.lookup.name}#{self.lookup.digest[:16]}"


class _Reading(sympy.Expr):
    """Something read from a table. It becomes a number once its arguments are numbers."""

    is_real = True
    is_commutative = True
    is_number = False
    axis: int | None = None

    def __new__(cls, leaf: _Table, *arguments: Any) -> Any:
        given = [sympy.sympify(argument, strict=True) for argument in arguments]
        if not all(argument.is_number for argument in given):
            return sympy.Expr.__new__(cls, leaf, *given)
        if not all(argument.is_extended_real for argument in given):
            return sympy.nan
        return sympy.Float(float(leaf.lookup.at(*map(float, given), slope=cls.axis)))

    @property
    def table(self) -> Lookup:
        return self.args[0].lookup

    @property
    def arguments(self) -> tuple[sympy.Expr, ...]:
        return self.args[1:]

    def _sympystr(self, printer: Any) -> str:
        slope = "" if self.axis is None else f".slope{self.axis}"
        return f"{printer._print(self.args[0])}{slope}({', '.join(map(printer._print, self.arguments))})"


class LookedUp(_Reading):
    """The value of `table` at `arguments`."""

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        slopes = zip((FirstSlope, SecondSlope), self.arguments, strict=False)
        return sympy.Add(*(slope(*self.args) * argument.diff(symbol) for slope, argument in slopes))

    def _latex(self, printer: Any) -> str:
        name = "".join(letter if letter.isalnum() else r"\," for letter in self.table.name)
        return rf"\operatorname{{{name}}}({', '.join(map(printer._print, self.arguments))})"


class FirstSlope(_Reading):
    """The derivative of a `LookedUp` to its first argument."""

    axis = 0


class SecondSlope(_Reading):
    """The derivative of a `LookedUp` to its second argument."""

    axis = 1
