"""Sums over tokens, as SymPy expressions."""

from __future__ import annotations

from typing import Any, Protocol, Self

import sympy

from dcpn.errors import NetError
from dcpn.net.nodes import Place
from dcpn.net.symbols import Colour, KeyedSymbol, Variable


class Places(Protocol):
    """What a total needs to know of its net."""

    places: dict[str, Place]

    def homes(self, symbol: Variable | Colour) -> tuple[Place, ...]: ...


class _Bound(KeyedSymbol):
    """A variable inside a sum, where nothing that looks for or replaces that variable finds it."""


class Total(sympy.Expr):
    """The sum of `expression` over all tokens that have its `variables`; see `dcpn.total`.

    Those variables are bound. Parameters, counts and the time in the expression stay free.
    """

    is_real = True
    is_commutative = True
    is_number = False

    def __new__(cls, term: sympy.Expr, *bound: _Bound) -> Self:
        if bound:  # SymPy is rebuilding the expression
            return sympy.Expr.__new__(cls, term, *bound)
        hidden = {symbol: _Bound(symbol) for symbol in sorted(term.atoms(Variable, Colour), key=str)}
        return sympy.Expr.__new__(cls, term.xreplace(hidden), *hidden.values())

    @property
    def variables(self) -> tuple[Variable | Colour, ...]:
        return tuple(bound.key[0] for bound in self.args[1:])

    @property
    def expression(self) -> sympy.Expr:
        return self.args[0].xreplace(dict(zip(self.args[1:], self.variables, strict=True)))

    @property
    def free_symbols(self) -> set[sympy.Basic]:
        return self.args[0].free_symbols - set(self.args[1:])

    def places(self, net: Places) -> list[Place]:
        """Return the places whose tokens have all the variables."""
        shared = set(net.places.values()).intersection(*map(net.homes, self.variables))
        return [place for place in net.places.values() if place in shared] if self.variables else []

    def terms(self, net: Places, where: str) -> list[tuple[Place, sympy.Expr]]:
        """Return each place whose tokens are summed, with the term in that place's bare variables."""
        if not self.variables:
            raise NetError(f"{where} uses {self}, which names no variable. To count tokens, use place.count.")
        bare = {s: s.variable if isinstance(s, Colour) else s for s in self.variables}
        places = self.places(net)
        tokens = {(s.owner, s.position or 0) for s in self.variables if isinstance(s, Colour)}
        if not places or len(tokens) > 1:
            raise NetError(
                f"{where} uses {self}, but no one token has {' and '.join(map(str, self.variables))}. "
                "A total sums over single tokens: give each kind of token a total of its own."
            )
        term = self.expression.xreplace(bare)
        return [(place, term) for place in places]

    def _sympystr(self, printer: Any) -> str:
        return f"total({printer._print(self.expression)})"

    def _latex(self, printer: Any) -> str:
        return rf"\operatorname{{total}}\left({printer._print(self.expression)}\right)"


def refuse_totals(expression: sympy.Basic, where: str) -> None:
    for found in expression.atoms(Total):
        raise NetError(
            f"{where} uses {found}, but a total can stand only in a condition, a rate or a measure. "
            "Keep the sum in the colour of a token, and update it in each firing."
        )
