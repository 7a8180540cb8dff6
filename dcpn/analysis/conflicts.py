"""Which of the due firings happen together, and how likely each such set is."""

from __future__ import annotations

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from dcpn.analysis.evaluating import Kind, Marking, View
from dcpn.analysis.findings import quoted
from dcpn.analysis.firing import Move
from dcpn.errors import NetError

MOST_SETS = 200_000
_MOST_ORDERED = 7

Times = tuple[int, ...]  # how often each candidate fires


@dataclass(frozen=True, eq=False)
class Candidate:
    """The firings of one transition that take and read the same kinds of token.

    `orders` are the ways to put those on its arcs. `leaves` are tokens without colour that it takes from and
    must leave to read. Its tokens can be read in `readings` ways, of which `told_apart` differ in tokens that
    have an identity.
    """

    orders: tuple[Move, ...]
    takes: Marking
    leaves: Marking
    readings: int
    told_apart: int

    @property
    def name(self) -> str:
        return self.orders[0].rule.transition.name

    def room(self, spare: Marking) -> int:
        return min((spare[kind] - self.leaves.get(kind, 0)) // n for kind, n in self.takes.items())


def candidates(moves: Sequence[Move], view: View, tracked: set[str]) -> list[Candidate]:
    """Group due moves. The tokens of `tracked` places have an identity."""
    alike = defaultdict(list)
    for move in moves:
        alike[move.rule, tuple(sorted(move.taken)), tuple(sorted(move.tokens[len(move.taken) :]))].append(
            move
        )
    found = []
    for (_, taken, read), orders in alike.items():
        takes, reads = Counter(taken), Counter(read)
        ways = {kind: math.comb(view.marking[kind] - takes[kind], n) for kind, n in reads.items()}
        own = {kind for kind in reads if view.kinds[kind][0] in tracked}
        leaves = {kind: n for kind, n in reads.items() if kind not in own}
        apart = math.prod(ways[kind] for kind in own)
        found.append(Candidate(tuple(orders), dict(takes), leaves, math.prod(ways.values()), apart))
    return found


def maximal_sets(
    due: Sequence[Candidate], view: View, weighed: bool
) -> Iterator[tuple[float, dict[Candidate, int]]]:
    """Yield each maximal set of firings that take no token twice, with its probability if they are `weighed`."""
    always = {candidate: candidate.told_apart for candidate in due if not candidate.takes}
    groups = _groups([candidate for candidate in due if candidate.takes])
    choices = [_choices(group, view, weighed) for group in groups]
    if math.prod(map(len, choices)) > MOST_SETS:
        raise _too_many(due)
    for chosen in itertools.product(*(choice.items() for choice in choices)):
        firings = dict(always)
        for group, (times, _) in zip(groups, chosen, strict=True):
            firings |= {candidate: n for candidate, n in zip(group, times, strict=True) if n}
        yield math.prod(share for _, share in chosen), firings


def _too_many(due: Sequence[Candidate]) -> NetError:
    return NetError(
        f"The firings of {quoted(list(dict.fromkeys(c.name for c in due)))} at one instant can fall in too many "
        f"ways to list; the limit is {MOST_SETS:,}. Give them different priorities, or fewer tokens."
    )


def _groups(due: Sequence[Candidate]) -> list[list[Candidate]]:
    """Return the sets of candidates that compete with each other, directly or through others."""
    groups: list[tuple[set[Kind], list[Candidate]]] = []
    for candidate in due:
        joined = [group for group in groups if not group[0].isdisjoint(candidate.takes)]
        groups = [group for group in groups if group[0].isdisjoint(candidate.takes)]
        kinds = set(candidate.takes).union(*(kinds for kinds, _ in joined))
        groups.append((kinds, [*(other for _, others in joined for other in others), candidate]))
    return [group for _, group in groups]


def _choices(group: list[Candidate], view: View, weighed: bool) -> dict[Times, float]:
    if len(group) == 1:
        return {(group[0].room(view.marking),): 1.0}
    gains = [math.log(_weight(c, view)) + math.log(c.readings) if weighed else 0.0 for c in group]
    # What a candidate must leave depends on who came before it, and chance picks that order.
    ordered = any(candidate.leaves.keys() & candidate.takes.keys() for candidate in group)
    if ordered and len(group) > _MOST_ORDERED:
        raise _too_many(group)
    orders = list(itertools.permutations(range(len(group)))) if ordered else [tuple(range(len(group)))]
    shares: dict[Times, float] = defaultdict(float)
    for order in orders:
        logs = _listed([group[at] for at in order], [gains[at] for at in order], view)
        top = max(logs.values())
        total = math.fsum(math.exp(log - top) for log in logs.values())
        for times, log in logs.items():
            shares[tuple(n for _, n in sorted(zip(order, times, strict=True)))] += (
                math.exp(log - top) / total / len(orders)
            )
    return shares


def _weight(candidate: Candidate, view: View) -> float:
    weights = {move.rule.weight.at(move.tokens, view) for move in candidate.orders}
    where = f"The weight of transition {candidate.name!r}"
    if len(weights) > 1:
        raise NetError(f"{where} depends on the order of its tokens. Make it the same for every order.")
    weight = weights.pop()
    if weight is None or not 0 < weight < math.inf:
        raise NetError(
            f"{where} is {'undefined' if weight is None else weight} in a reachable state. Keep it positive."
        )
    return weight


def _listed(group: list[Candidate], gains: list[float], view: View) -> dict[Times, float]:
    """Return the log of each maximal set's weight, counting every way to pick its tokens."""
    last = {kind: at for at, candidate in enumerate(group) for kind in candidate.takes}
    # A candidate's room is final once the last one that takes any of its kinds has had its turn.
    final = defaultdict(list)
    for candidate in group:
        final[max(last[kind] for kind in candidate.takes)].append(candidate)
    found = {}
    pending: list[tuple[Times, Marking, float]] = [((), {kind: view.marking[kind] for kind in last}, 0.0)]
    tried = 0
    while pending:
        times, spare, log = pending.pop()
        if len(times) == len(group):
            found[times] = log
            if len(found) > MOST_SETS:
                raise _too_many(group)
            continue
        candidate = group[len(times)]
        most = max(0, candidate.room(spare))
        for n in range(most, -1, -1):
            left = spare | {kind: spare[kind] - n * each for kind, each in candidate.takes.items()}
            tried += 1
            view.spend(10)
            if tried > 5 * MOST_SETS:
                raise _too_many(group)
            if any(other.room(left) > 0 for other in final[len(times)]):
                break
            ways = sum(_log_picks(spare[kind], n, each) for kind, each in candidate.takes.items())
            pending.append(((*times, n), left, log + n * gains[len(times)] + ways - math.lgamma(n + 1)))
    return found


def _log_picks(tokens: int, times: int, each: int) -> float:
    """Return the log of the ways to pick `each` of the tokens, `times` in a row."""
    picked = times * each
    left = tokens - picked
    if left < 1000:
        falling = math.lgamma(tokens + 1) - math.lgamma(left + 1)
    else:  # Stirling's series, as the difference of two large logs would lose its digits
        falling = picked * (math.log(tokens) - 1) - (left + 0.5) * math.log1p(-picked / tokens)
        falling += (1 / tokens - 1 / left) / 12
    return falling - times * math.lgamma(each + 1)
