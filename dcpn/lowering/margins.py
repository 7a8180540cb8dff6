"""Write a condition as clauses of inequalities, each with what the kernel needs to find its first moment."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import sympy
from sympy.core.relational import Relational

from dcpn.errors import NetError
from dcpn.lowering.source import Strict
from dcpn.net.nodes import Place
from dcpn.net.symbols import Colour, time

MAX_CLAUSES = 4096

Slots = Sequence[tuple[Place, int]]


class Motion:
    """How the colours of the tokens in a rule's slots change."""

    def __init__(self, slots: Slots) -> None:
        self.drift: dict[sympy.Symbol, sympy.Expr] = {time: sympy.S.One}
        self.noise: dict[sympy.Symbol, tuple[int, list[sympy.Expr]]] = {}
        for slot, (place, position) in enumerate(slots):
            own = {variable: Colour(place.name, variable, position) for variable in place.colour}
            for variable in place.moving:
                self.drift[own[variable]] = place.drift.get(variable, sympy.S.Zero).xreplace(own)
            for variable, row in place.diffusion.items():
                self.noise[own[variable]] = (slot, [loading.xreplace(own) for loading in row])
        self.random = set(self.noise)
        for _ in self.drift:
            self.random |= {
                symbol for symbol, drift in self.drift.items() if drift.free_symbols & self.random
            }

    def changing(self, expression: sympy.Basic) -> list[sympy.Symbol]:
        used = expression.free_symbols
        return [symbol for symbol in self.drift if symbol in used]

    def slope(self, expression: sympy.Expr) -> sympy.Expr:
        return sympy.Add(
            *(expression.diff(symbol) * self.drift[symbol] for symbol in self.changing(expression))
        )

    def loadings(self, expression: sympy.Expr) -> dict[tuple[int, int], sympy.Expr]:
        """Return the derivative to each Brownian motion, by slot and noise."""
        found: dict[tuple[int, int], sympy.Expr] = {}
        for symbol in self.changing(expression):
            slot, row = self.noise.get(symbol, (0, []))
            for noise, loading in enumerate(row):
                found[slot, noise] = found.get((slot, noise), 0) + expression.diff(symbol) * loading
        return {key: value for key, value in found.items() if value != 0}


def is_linear_in_time(expression: sympy.Expr) -> bool:
    if not expression.has(time):
        return True
    if isinstance(expression, sympy.Piecewise):
        return all(
            is_linear_in_time(piece) and not condition.has(time) for piece, condition in expression.args
        )
    return bool(expression.is_polynomial(time)) and not expression.diff(time).has(time)


def clauses_of(condition: sympy.Basic, where: str) -> list[list[Relational]]:
    """Return the condition as alternatives, each a list of relations that must all hold."""
    if condition in (sympy.true, sympy.false):
        return [[]] if condition else []
    if isinstance(condition, Relational):
        return _without_absolute_value(condition, where)
    if not isinstance(condition, sympy.And | sympy.Or):
        return clauses_of(condition.to_nnf(simplify=False), where)
    parts = [clauses_of(part, where) for part in condition.args]
    alternatives = isinstance(condition, sympy.Or)
    if (sum if alternatives else math.prod)(map(len, parts)) > MAX_CLAUSES:
        raise NetError(
            f"{where} has more than {MAX_CLAUSES} alternatives. Split it over several transitions."
        )
    if alternatives:
        return [clause for part in parts for clause in part]
    return [[atom for clause in chosen for atom in clause] for chosen in itertools.product(*parts)]


def _without_absolute_value(relation: Relational, where: str) -> list[list[Relational]]:
    """Split |x| <= d into two sides, so that a token cannot pass through the band unseen."""
    if relation.rel_op in ("==", "!="):
        return [[relation]]
    greater = sympy.StrictGreaterThan if relation.rel_op in "<>" else sympy.GreaterThan
    if isinstance(relation.lts, sympy.Abs):
        inner = relation.lts.args[0]
        return clauses_of(greater(relation.gts, inner) & greater(relation.gts, -inner), where)
    if isinstance(relation.gts, sympy.Abs):
        inner = relation.gts.args[0]
        return clauses_of(greater(inner, relation.lts) | greater(-inner, relation.lts), where)
    return [[relation]]


@dataclass
class AtomRows:
    margin: int
    slope: int = -1
    variance: int = -1
    loadings: list[tuple[int, int, int]] = field(default_factory=list)  # row, slot, noise
    is_clock: bool = False
    random: bool = False


@dataclass
class Margins:
    """The rows of a condition's formula, and its clauses in terms of them."""

    motion: Motion
    where: str
    rows: list[sympy.Expr] = field(default_factory=list)
    clauses: list[list[AtomRows]] = field(default_factory=list)
    linear_in_time: bool = True
    _atoms: dict[Relational, AtomRows] = field(default_factory=dict)

    def _row(self, expression: sympy.Expr) -> int:
        self.rows.append(expression)
        return len(self.rows) - 1

    def add_value(self, value: sympy.Expr, smooth: sympy.Expr) -> AtomRows:
        """Add the rows for a value. `smooth` is the same without the offset of a strict inequality."""
        atom = AtomRows(self._row(value), random=bool(smooth.free_symbols & self.motion.random))
        self.linear_in_time &= is_linear_in_time(smooth)
        if loadings := self.motion.loadings(smooth):
            atom.variance = self._row(sympy.Add(*(loading**2 for loading in loadings.values())))
            atom.loadings = [(self._row(loading), *key) for key, loading in loadings.items()]
        elif self.motion.changing(slope := self.motion.slope(smooth)):
            atom.slope = self._row(slope)
        else:
            atom.is_clock = self.motion.changing(smooth) == [time] and slope == 1
        return atom

    def _add_relation(self, relation: Relational) -> AtomRows:
        if relation.rel_op in ("==", "!="):
            if moving := self.motion.changing(relation):
                raise NetError(
                    f"{self.where} tests {relation}, but {moving[0]} changes continuously, so equality would "
                    "be missed. Write an inequality."
                )
            return AtomRows(self._row(sympy.Piecewise((1, relation), (-1, True))))
        margin = relation.gts - relation.lts
        strict = relation.rel_op in "<>"
        return self.add_value(Strict(margin) if strict else margin, margin)

    def add_clause(self, relations: Sequence[Relational]) -> None:
        for relation in relations:
            if relation not in self._atoms:
                self._atoms[relation] = self._add_relation(relation)
        # Tests that stand still come first, as they rule out a whole block at once.
        ordered = sorted(dict.fromkeys(relations), key=lambda relation: bool(self.motion.changing(relation)))
        self.clauses.append([self._atoms[relation] for relation in ordered])
