"""The SymPy symbols that a net's expressions are made of."""

from __future__ import annotations

from typing import Any, Self, TypeAlias

import sympy

from dcpn.errors import NetError, suggestion
from dcpn.net.remainders import frozen

Expression: TypeAlias = sympy.Expr | float
Condition: TypeAlias = sympy.logic.boolalg.Boolean


class KeyedSymbol(sympy.Symbol):
    """A real symbol that is identified by its key, so that no choice of names makes two of them collide."""

    key: tuple[Any, ...]
    _content: tuple[Any, ...]

    def __new__(cls, *key: Any) -> Self:
        symbol = sympy.Symbol.__xnew__(cls, cls.label(*key), real=True)
        symbol.key = key
        symbol._content = (*sympy.Symbol._hashable_content(symbol), repr(key))  # read by every comparison
        return symbol

    @staticmethod
    def label(*key: Any) -> str:
        return str(key[0])

    def _hashable_content(self) -> tuple[Any, ...]:
        return self._content

    def __getnewargs_ex__(self) -> tuple[tuple[Any, ...], dict[str, Any]]:
        return self.key, {}


class Variable(KeyedSymbol):
    """A component of a token's colour. A named component has `values`, and is stored as an index in them."""

    @property
    def values(self) -> tuple[str, ...]:
        return self.key[1]

    def code(self, value: str) -> int:
        """Return the number that stands for one of a named component's values."""
        if not self.values:
            raise NetError(
                f"Variable {self.name!r} holds numbers, not {value!r}. Give a number or an expression, "
                f"or declare names with net.variable({self.name!r}, values=[...])."
            )
        if value not in self.values:
            raise NetError(f"Variable {self.name!r} has no value {value!r}. {suggestion(value, self.values)}")
        return self.values.index(value)

    def is_(self, *values: str) -> sympy.Basic:
        """Return the condition that this named component has one of the values."""
        return sympy.Or(*(sympy.Eq(self, self.code(value)) for value in values))


class Colour(KeyedSymbol):
    """`place[x]`: a component of the token from one place. `place[x, 1]` is that of its second arc."""

    @staticmethod
    def label(*key: Any) -> str:
        owner, variable, position = key
        return f"{owner}[{variable.name}]" if position is None else f"{owner}[{variable.name}, {position}]"

    @property
    def owner(self) -> str:
        return self.key[0]

    @property
    def variable(self) -> Variable:
        return self.key[1]

    @property
    def position(self) -> int | None:
        return self.key[2]

    def is_(self, *values: str) -> sympy.Basic:
        """Return the condition that this named component has one of the values."""
        return self.variable.is_(*values).xreplace({self.variable: self})


class Parameter(KeyedSymbol):
    """A number that can change between runs without recompiling."""


class Count(KeyedSymbol):
    """`place.count`: the number of tokens in a place."""

    @staticmethod
    def label(*key: Any) -> str:
        return f"{key[0]}.count"

    @property
    def owner(self) -> str:
        return self.key[0]


class Clock(KeyedSymbol):
    """The time of the run."""


class Label(KeyedSymbol):
    """A value of a named component, until it is known which variable it is for."""


time = Clock("time")
"""The time of the run, for use in expressions."""


def as_expression(value: Any, where: str) -> sympy.Expr:
    """Return a number or a SymPy expression as an expression. Text is never parsed."""
    if hasattr(value, "ppf"):
        raise NetError(f"{where} is a SciPy distribution. Wrap it: dcpn.Distribution(...).")
    if callable(value) and not isinstance(value, sympy.Basic):
        if hasattr(value, "axes"):
            raise NetError(f"{where} is {value!r}. Say where to read the table: call it, as in table(x).")
        raise NetError(
            f"{where} is a Python function, which cannot be compiled. Write it as a SymPy expression, "
            "or give its values as a table: dcpn.Lookup(points, values)(x)."
        )
    try:
        expression = sympy.sympify(int(value) if isinstance(value, bool) else value, strict=True)
    except sympy.SympifyError:
        expression = None
    if not isinstance(expression, sympy.Expr):
        raise NetError(
            f"{where} is {value!r}. Give a number or a SymPy expression; "
            "sympy.Piecewise((1, condition), (0, True)) turns a condition into one."
        )
    expression = frozen(expression, where)
    if expression is sympy.nan or expression.has(sympy.I, sympy.zoo):
        raise NetError(f"{where} is {expression}, which is not a real number. Check its formula.")
    return expression


def as_condition(value: Any, where: str) -> sympy.Basic:
    """Return a SymPy condition, and catch the slips that Python turns into True or False."""
    if isinstance(value, bool):
        raise NetError(
            f"{where} is the Python value {value}, as `==` and `!=` give for symbols. "
            "Write sympy.Eq(a, b), sympy.Ne(a, b) or an inequality; sympy.true always holds."
        )
    if not isinstance(value, sympy.logic.boolalg.Boolean) or isinstance(value, sympy.Symbol):
        raise NetError(f"{where} is {value!r}. Give a condition, such as (x >= 1) & (y < 2).")
    return frozen(value, where)
