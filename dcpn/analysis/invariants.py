"""Place and transition invariants, in exact integers."""

from __future__ import annotations

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import compress

from dcpn.net import Net, Transition

Vector = dict[int, int]

_MOST_WORK = 10_000_000


@dataclass(frozen=True)
class Invariant:
    """A weighted sum of token counts that always equals `total`, or firings that restore the marking.

    A transition invariant has no total.
    """

    weights: Mapping[str, int]
    total: int | None = None

    def __str__(self) -> str:
        terms = (
            f"{'-' if weight < 0 else '+'} {'' if abs(weight) == 1 else f'{abs(weight)}·'}{name}"
            for name, weight in self.weights.items()
        )
        return " ".join(terms).removeprefix("+ ") + ("" if self.total is None else f" = {self.total}")


@dataclass(frozen=True)
class Invariants:
    """`form` is "minimal" for all minimal non-negative invariants, "basis" if those are too many, or "none"
    if even a basis is too much work."""

    items: tuple[Invariant, ...]
    form: str


def effects(transition: Transition) -> list[dict[str, int]]:
    """Return the change in each place's count, for each of a transition's branches, apart from resets."""
    changes = []
    for outcome in transition.outcomes:
        change = Counter(place.name for place in outcome.outputs)
        change.subtract(place.name for place in transition.inputs)
        changes.append({name: amount for name, amount in change.items() if amount})
    return changes


def find_invariants(net: Net) -> tuple[Invariants, Invariants]:
    """Return the place and the transition invariants. Each branch of a transition counts on its own.

    What a reset removes depends on the marking, so no invariant holds its place or its transition.
    """
    places = list(net.places)
    index = {name: position for position, name in enumerate(places)}
    labels, by_firing, steady = [], [], []
    for transition in net.transitions.values():
        for branch, change in enumerate(effects(transition), 1):
            labels.append(transition.name + (f" (branch {branch})" if len(transition.outcomes) > 1 else ""))
            by_firing.append({index[name]: amount for name, amount in change.items()})
            steady.append(not transition.resets)
    by_place: list[Vector] = [{} for _ in places]
    for firing, column in enumerate(by_firing):
        for place, amount in column.items():
            by_place[place][firing] = amount
    for place in {index[place.name] for t in net.transitions.values() for place in t.resets}:
        by_place[place][len(by_firing) + place] = -1  # as if it could lose a token at any time
    tokens = [place.tokens for place in net.places.values()]
    by_firing, labels = list(compress(by_firing, steady)), list(compress(labels, steady))
    return _solve(by_place, places, tokens), _solve(by_firing, labels, None)


def _solve(rows: Sequence[Vector], names: Sequence[str], tokens: Sequence[int] | None) -> Invariants:
    for form in ("minimal", "basis"):
        if (found := _eliminate(rows, signed=form == "basis")) is not None:
            items = (
                Invariant(
                    {names[at]: weight for at, weight in weights},
                    None if tokens is None else sum(weight * tokens[at] for at, weight in weights),
                )
                for weights in sorted(sorted(vector.items()) for vector in found)
            )
            return Invariants(tuple(items), form)
    return Invariants((), "none")


@dataclass(eq=False)
class _Row:
    """A combination of the matrix's rows. `support` has a bit for each row that it uses."""

    rest: Vector
    weights: Vector
    support: int


def _eliminate(matrix: Sequence[Vector], signed: bool) -> list[Vector] | None:
    """Cancel one column after another: by Farkas's algorithm, or if `signed` by Gaussian elimination.

    Returns None if that takes too long, as there can be exponentially many minimal invariants.
    """
    rows: dict[_Row, None] = {}
    holders: dict[int, dict[_Row, None]] = defaultdict(dict)

    def add(row: _Row) -> None:
        rows[row] = None
        for column in row.rest:
            holders[column][row] = None

    def growth(column: int) -> int:
        positive = sum(row.rest[column] > 0 for row in holders[column])
        return positive * (len(holders[column]) - positive) - len(holders[column])

    for position, vector in enumerate(matrix):
        add(_Row(dict(vector), {position: 1}, 1 << position))
    queue = sorted((growth(column), column) for column in list(holders))
    work = 0
    while queue:
        _, column = heapq.heappop(queue)
        if queue and (now := growth(column)) > queue[0][0]:
            heapq.heappush(queue, (now, column))
            continue
        touching = list(holders[column])
        if signed:
            touching.sort(key=lambda row: len(row.rest) + len(row.weights))
            pairs = [(touching[0], other) for other in touching[1:]]
        else:
            gains = [row for row in touching if row.rest[column] > 0]
            losses = [row for row in touching if row.rest[column] < 0]
            work += len(gains) * len(losses) * len(rows) // 2
            if work > _MOST_WORK:
                return None
            pairs = [(a, b) for a in gains for b in losses if _adjacent(a, b, rows)]
        for row in touching:
            del rows[row]
            for other in row.rest:
                del holders[other][row]
        for a, b in pairs:
            work += len(a.rest) + len(b.rest) + len(a.weights) + len(b.weights)
            if work > _MOST_WORK:
                return None
            add(_cancel(a, b, column))
    return [row.weights for row in rows]


def _adjacent(a: _Row, b: _Row, rows: Mapping[_Row, None]) -> bool:
    """Their combination is minimal unless a third row lies within their joint support."""
    joint = a.support | b.support
    return not any(row.support | joint == joint and row is not a and row is not b for row in rows)


def _cancel(a: _Row, b: _Row, column: int) -> _Row:
    times_b = abs(a.rest[column])
    times_a = -b.rest[column] * times_b // a.rest[column]

    def combined(first: Vector, second: Vector) -> Vector:
        sums = {at: times_a * first.get(at, 0) + times_b * second.get(at, 0) for at in first | second}
        return {at: value for at, value in sums.items() if value}

    rest, weights = combined(a.rest, b.rest), combined(a.weights, b.weights)
    if (divisor := math.gcd(*weights.values())) > 1:
        rest, weights = ({at: value // divisor for at, value in part.items()} for part in (rest, weights))
    return _Row(rest, weights, a.support | b.support)
