"""How features of other tools' nets are written as expressions, and recognised again."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import sympy

from dcpn.net import Place
from dcpn.net.symbols import Count


def below(limits: Mapping[Place, int]) -> sympy.Basic:
    """Return the condition of weighted inhibitor arcs: each place holds fewer tokens than its limit."""
    return sympy.And(*(place.count < limit for place, limit in limits.items()))


def limits_in(condition: Any) -> dict[str, int] | None:
    """Return the weights of the inhibitor arcs that say the same as a condition, or None if none do."""
    if not isinstance(condition, sympy.logic.boolalg.Boolean):
        return None
    limits: dict[str, int] = {}
    for part in () if condition is sympy.true else sympy.And.make_args(condition):
        if not isinstance(part, sympy.Lt | sympy.Le | sympy.Gt | sympy.Ge):
            return None
        if not isinstance(part.lts, Count) or not (part.gts.is_number and part.gts.is_finite):
            return None
        limit = int(sympy.ceiling(part.gts) if "=" not in part.rel_op else sympy.floor(part.gts) + 1)
        limits[part.lts.owner] = min(limit, limits.get(part.lts.owner, limit))
    return limits if all(limit > 0 for limit in limits.values()) else None


def gated(rate: Any, condition: sympy.Basic) -> sympy.Expr:
    """Return a rate that is 0 while the condition is false."""
    return sympy.Piecewise((rate, condition), (0, True))


def ungated(rate: Any) -> tuple[Any, dict[str, int]]:
    """Undo `gated` where its condition is one of inhibitor arcs."""
    if isinstance(rate, sympy.Piecewise) and len(rate.args) == 2 and rate.args[1].expr.is_zero:
        limits = limits_in(rate.args[0].cond)
        if limits is not None:
            return rate.args[0].expr, limits
    return rate, {}


def enabling_degree(arcs: Sequence[Place]) -> sympy.Expr:
    """Return how many times over a transition is enabled, which scales an infinite server's rate.

    That is not the number of enabling sets of tokens: two places with 3 tokens each give 3, not 9.
    """
    weights = Counter(arcs).items()
    return sympy.Min(*(place.count if n == 1 else sympy.floor(place.count / n) for place, n in weights))
