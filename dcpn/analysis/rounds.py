"""What a firing and a whole round of firings lead to, with their probabilities, as the rules of a run have it."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sympy.utilities.iterables import partitions

from dcpn.analysis.conflicts import Candidate, candidates, maximal_sets
from dcpn.analysis.evaluating import Marking, View
from dcpn.analysis.firing import Game, Move, Rule, changed
from dcpn.errors import NetError
from dcpn.net.ordering import ranks

Frozen = tuple[tuple[int, int], ...]
Block = tuple[Candidate, int]  # firings that follow each other directly


class Stage(NamedTuple):
    """A round under way: the tokens left from before it, those that it made, and each rule's firings."""

    old: Frozen
    new: Frozen
    fired: Frozen


def _frozen(counts: dict[int, int]) -> Frozen:
    return tuple(sorted(counts.items()))


def outcomes(game: Game, move: Move, view: View) -> list[tuple[float, Marking]]:
    """Return the tokens that a firing can make, with their probabilities. Raise NetError for a faulty firing."""
    name = move.rule.transition.name
    made = list(game.made(move, view))
    known = [(share, tokens) for share, tokens in made if share is not None and share >= 0]
    total = math.fsum(share for share, _ in known)
    if len(known) < len(made) or not abs(total - 1) < 1e-9:
        raise NetError(
            f"The probabilities of the branches or choices of transition {name!r} are negative, or do not add up "
            "to 1, in a reachable state. Correct them."
        )
    for place, colour in (game.kinds[kind] for _, tokens in known for kind in tokens):
        if any(value is None or not math.isfinite(value) for value in colour):
            raise NetError(
                f"Transition {name!r} gives a token in {place!r} a colour that is not a finite number, or draws "
                "it in too many ways. Check its sets=."
            )
    return [(share / total, tokens) for share, tokens in known]


class Rounds:
    """Plays out the rounds of a net. Unless `weighed`, colours may be unknown and probabilities mean nothing."""

    def __init__(self, game: Game, weighed: bool = True) -> None:
        self.game, self.tracked, self.weighed = game, game.tracked, weighed
        self.rank = dict(zip(game.rules, ranks([rule.transition for rule in game.rules]), strict=True))
        self.number = {rule: number for number, rule in enumerate(game.rules)}

    def results(self, rules: Sequence[Rule], view: View) -> Iterator[tuple[Frozen, float, Marking]]:
        """Yield how often each rule fires, the probability and the change, for each way the round can go."""
        moves = [move for rule in rules for move in self.game.moves(rule, view)]
        for share, firings in maximal_sets(candidates(moves, view, self.tracked), view, self.weighed):
            stages = {Stage(_frozen(view.marking), (), ()): share}
            for _, alike in itertools.groupby(sorted(firings, key=self._rank), self._rank):
                stages = self._in_any_order(
                    {candidate: firings[candidate] for candidate in alike}, stages, view
                )
            for stage, probability in stages.items():
                yield stage.fired, probability, changed(dict(stage.old), view.marking, dict(stage.new))

    def _rank(self, candidate: Candidate) -> int:
        return self.rank[candidate.orders[0].rule]

    def _in_any_order(
        self, firings: dict[Candidate, int], stages: dict[Stage, float], start: View
    ) -> dict[Stage, float]:
        """Fire candidates of one rank. Their order is followed only where one reads what another changes."""
        emptied = {place for candidate in firings for place in candidate.orders[0].rule.resets}
        reads = {candidate: _read_in_firing(candidate.orders[0].rule, emptied) for candidate in firings}
        writes = {candidate: _written(candidate.orders[0].rule) for candidate in firings}
        readers = [candidate for candidate in firings if reads[candidate]]
        tangled = {c for a in readers for b in firings if a is not b and reads[a] & writes[b] for c in (a, b)}
        for candidate, times in firings.items():
            if candidate not in tangled:
                stages = self._fire(
                    (candidate, times), stages, start, bool(reads[candidate] & writes[candidate])
                )
        ended: dict[Stage, float] = defaultdict(float)
        ways = (self._blocks(candidate, n, start) for candidate, n in firings.items() if candidate in tangled)
        for chosen in itertools.product(*ways):
            chance = math.prod(share for share, _ in chosen)
            blocks = {block: n for _, some in chosen for block, n in some.items()}
            for stage, share in self._shuffled(blocks, stages, start).items():
                ended[stage] += chance * share
        return ended

    def _blocks(
        self, candidate: Candidate, times: int, start: View
    ) -> Iterator[tuple[float, dict[Block, int]]]:
        """Yield each way, with its probability, to group firings by the tokens with an identity that they use."""
        if not candidate.takes or any(start.kinds[kind][0] in self.tracked for kind in candidate.takes):
            yield 1.0, {(candidate, 1): times}
            return
        if (sets := candidate.told_apart) == 1:
            yield 1.0, {(candidate, times): 1}
            return
        for sizes in partitions(times, m=min(sets, times)):  # each firing reads any of the sets
            self.game.spend(100 + times)
            alike = math.prod(math.factorial(size) ** n * math.factorial(n) for size, n in sizes.items())
            ways = math.factorial(times) * math.perm(sets, sum(sizes.values())) // alike
            yield ways / sets**times, {(candidate, size): n for size, n in sizes.items()}

    def _shuffled(
        self, blocks: dict[Block, int], stages: dict[Stage, float], start: View
    ) -> dict[Stage, float]:
        """Fire so many of each block, in an order that chance picks."""
        waiting = {tuple(blocks.values()): stages}
        for left in range(sum(blocks.values()), 0, -1):
            later: dict[tuple[int, ...], dict[Stage, float]] = defaultdict(lambda: defaultdict(float))
            for counts, found in waiting.items():
                for at, block in enumerate(blocks):
                    for stage, share in self._fire(block, found, start, True).items() if counts[at] else ():
                        rest = (*counts[:at], counts[at] - 1, *counts[at + 1 :])
                        later[rest][stage] += share * counts[at] / left
            waiting = later
        return next(iter(waiting.values()))

    def _fire(
        self, block: Block, stages: dict[Stage, float], start: View, stepwise: bool
    ) -> dict[Stage, float]:
        """Fire a candidate several times. Unless `stepwise`, its own firings change nothing that it reads."""
        candidate, times = block
        rule = candidate.orders[0].rule
        while times:
            later: dict[Stage, float] = defaultdict(float)
            options = {stage: self._options(candidate, stage, start) for stage in stages}
            at_once = times if not stepwise and all(len(found) <= 2 for found in options.values()) else 1
            for stage, share in stages.items():
                for chance, fired, made in _repeated(options[stage], at_once):
                    self.game.spend(30 + len(stage.old))
                    old = {
                        kind: left
                        for kind, n in stage.old
                        if (left := n - fired * candidate.takes.get(kind, 0)) > 0
                        and not (fired and start.kinds[kind][0] in rule.resets)
                    }
                    count = changed(dict(stage.fired), {}, {self.number[rule]: fired})
                    after = Stage(_frozen(old), _frozen(changed(dict(stage.new), {}, made)), _frozen(count))
                    later[after] += share * chance
            stages, times = later, times - at_once
        return stages

    def _options(self, candidate: Candidate, stage: Stage, start: View) -> list[tuple[float, int, Marking]]:
        """Return what one firing may do: its probability, whether it happens, and the tokens that it makes."""
        view = self.game.view(changed(dict(stage.old), {}, dict(stage.new)))
        view.summed = start  # counts change at once, and the tokens of a total when the round ends
        options: list[tuple[float, int, Marking]] = []
        emptied = {place for number, _ in stage.fired for place in self.game.rules[number].resets}
        for move in candidate.orders:
            if self.game.allowed(move, view) and not any(place in emptied for place, _, _ in move.rule.needs):
                if self.weighed:
                    made = outcomes(self.game, move, view)
                else:
                    made = [(1.0, tokens) for _, tokens in self.game.made(move, view)]
                options += [(share / len(candidate.orders), 1, tokens) for share, tokens in made]
            else:
                options.append((1 / len(candidate.orders), 0, {}))
        return options


def _repeated(options: list[tuple[float, int, Marking]], times: int) -> Iterator[tuple[float, int, Marking]]:
    """Yield the sums of independent firings, each of which has the same one or two options."""
    if times == 1 or len(options) == 1:
        yield from ((share, times * fired, _times(made, times)) for share, fired, made in options)
        return
    (first, fired, made), (second, other_fired, other_made) = options
    for n in range(times + 1):
        ways = math.lgamma(times + 1) - math.lgamma(n + 1) - math.lgamma(times - n + 1)
        share = math.exp(ways + n * math.log(first) + (times - n) * math.log(second))
        tokens = changed(_times(made, n), {}, _times(other_made, times - n))
        yield share, n * fired + (times - n) * other_fired, tokens


def _times(tokens: Marking, times: int) -> Marking:
    return {kind: times * n for kind, n in tokens.items() if times}


def _read_in_firing(rule: Rule, emptied: set[str]) -> set[str]:
    inhibitors = {place.name for place in rule.transition.inhibitors}
    return rule.counted | rule.condition.places | inhibitors | emptied & {name for name, _, _ in rule.needs}


def _written(rule: Rule) -> set[str]:
    return {*rule.resets, *(place.name for place in (*rule.transition.inputs, *rule.transition.outputs))}
