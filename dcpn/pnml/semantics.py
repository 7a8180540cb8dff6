"""How features of other tools' nets are written as expressions, and recognised again."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import sympy

from dcpn.net import Place
from dcpn.net.symbols import Count

TURN = "one at a time"
_MOST_FACTORS = 20


@dataclass
class Arcs:
    """A transition's arcs, with their weights. It needs fewer tokens than its `limits` in some places."""

    inputs: Counter[Place] = field(default_factory=Counter)
    outputs: Counter[Place] = field(default_factory=Counter)
    reads: Counter[Place] = field(default_factory=Counter)
    limits: dict[Place, int] = field(default_factory=dict)
    resets: list[Place] = field(default_factory=list)

    def limit(self, place: Place, weight: int) -> None:
        self.limits[place] = min(weight, self.limits.get(place, weight))

    @property
    def needs(self) -> tuple[frozenset[tuple[Place, int]], ...]:
        return tuple(frozenset(part.items()) for part in (+self.inputs, +self.reads, self.limits))


def order_matters(immediates: Sequence[Arcs]) -> bool:
    """Whether firing these one at a time, as other tools do, can end otherwise than our rounds do.

    It cannot if none disables another, apart from a free choice among those that need just the same.
    """
    takers, users, limited = (defaultdict[Place, set[Any]](set) for _ in range(3))
    for number, arcs in enumerate(immediates):
        for place in +arcs.inputs:
            takers[place].add(arcs.needs)
        for place in arcs.inputs + arcs.reads:
            users[place].add(arcs.needs)
        for place in arcs.limits:
            limited[place].add(number)
    return any(len(users[place]) > 1 for place in takers) or any(
        arcs.resets
        or arcs.inputs & arcs.reads
        or any(limited[place] - {number} for place in arcs.outputs - arcs.inputs)
        for number, arcs in enumerate(immediates)
    )


def share_of_a_set(inputs: Counter[Place], reads: Counter[Place]) -> sympy.Expr:
    """Return one over the number of enabling sets of tokens, which turns a weight for each into one for all."""
    share = sympy.S.One
    for place, needed in (inputs + reads).items():
        if needed > _MOST_FACTORS:
            orders = math.lgamma(inputs[place] + 1) + math.lgamma(reads[place] + 1)
            falling = sympy.loggamma(place.count + 1) - sympy.loggamma(place.count - needed + 1)
            share *= sympy.exp(sympy.Float(orders) - falling)
        else:
            share *= math.factorial(inputs[place]) * math.factorial(reads[place])
            share /= sympy.Mul(*(place.count - taken for taken in range(needed)))
    return share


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
