"""Take conditions and formulae apart."""

from __future__ import annotations

import itertools
import math
from collections.abc import Collection

import sympy
from sympy.logic.boolalg import BooleanFunction

from dcpn.errors import NetError

MAX_CLAUSES = 4096


def clauses_of(condition: sympy.Basic, where: str) -> list[tuple[sympy.Basic, ...]]:
    """Return the condition as alternatives, each with the relations that must all hold."""
    if not isinstance(condition, BooleanFunction):
        return [(condition,)]
    if not isinstance(condition, sympy.And | sympy.Or):
        return clauses_of(plain_logic(condition, where), where)
    parts = [clauses_of(part, where) for part in condition.args]
    alternatives = isinstance(condition, sympy.Or)
    if (sum if alternatives else math.prod)(map(len, parts)) > MAX_CLAUSES:
        raise NetError(f"{where} has more than {MAX_CLAUSES} alternatives. Split it over several measures.")
    if alternatives:
        return [clause for part in parts for clause in part]
    return [tuple(itertools.chain(*chosen)) for chosen in itertools.product(*parts)]


def plain_logic(condition: BooleanFunction, where: str) -> sympy.Basic:
    """Return a condition in terms of and, or and relations."""
    plain = condition.to_nnf(simplify=False)
    if type(plain) is type(condition):
        raise NetError(f"{where} uses {condition}, which cannot be compiled. Write it with comparisons.")
    return plain


def affine_parts(
    expression: sympy.Expr, symbols: Collection[sympy.Basic]
) -> dict[sympy.Basic, sympy.Expr] | None:
    """Return the coefficient of each of the symbols, and the rest under 1; None if it is not affine in them."""
    if expression.free_symbols.isdisjoint(symbols):
        return {sympy.S.One: expression}
    if expression.is_Symbol:
        return {expression: sympy.S.One}
    if isinstance(expression, sympy.Piecewise):
        terms, conditions = zip(*expression.args, strict=True)
        if any(not condition.free_symbols.isdisjoint(symbols) for condition in conditions):
            return None
    elif expression.is_Add:
        terms = expression.args
    elif expression.is_Mul:
        terms = tuple(term for term in expression.args if not term.free_symbols.isdisjoint(symbols))
        if len(terms) > 1:
            return None
    else:
        return None
    parts = [found for term in terms if (found := affine_parts(term, symbols)) is not None]
    if len(parts) < len(terms):
        return None
    keyed = {key: [part.get(key, sympy.S.Zero) for part in parts] for each in parts for key in each}
    if expression.is_Add:
        return {key: sympy.Add(*values) for key, values in keyed.items()}
    if expression.is_Mul:
        factor = sympy.Mul(*(term for term in expression.args if term not in terms))
        return {key: factor * values[0] for key, values in keyed.items()}
    return {key: sympy.Piecewise(*zip(values, conditions, strict=True)) for key, values in keyed.items()}
