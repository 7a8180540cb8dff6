"""A net's states, joined by the rates of its delays and the probabilities of its rounds of firings."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from scipy import sparse

from dcpn.analysis import loops
from dcpn.analysis.evaluating import Formula, View
from dcpn.analysis.findings import quoted
from dcpn.analysis.firing import LAST_TURN, Game, Move, Rule, TooLarge, changed, falls
from dcpn.analysis.formulas import Value
from dcpn.analysis.rounds import Frozen, Rounds, outcomes
from dcpn.analysis.space import Effect, StateSpace, Watch
from dcpn.errors import NetError
from dcpn.markov.process import Process
from dcpn.net import Place, Transition


def token_tuples(tokens: Sequence[int], view: View) -> int:
    """Return in how many ways tokens of these kinds can be put on the arcs."""
    return math.prod(math.perm(view.marking[kind], n) for kind, n in Counter(tokens).items())


class Chain(StateSpace):
    """The marking after every round is a state, also if it lasts no time. Raises NetError unless it is finite.

    An edge's label stands for the firings on it.
    """

    in_rounds = True

    def __init__(self, game: Game, max_states: int, halt: Watch | None) -> None:
        super().__init__(game, max_states, halt)
        self._rounds = Rounds(game)
        self._labels: dict[Frozen, int] = {((label, 1),): label for label in range(len(game.rules))}
        try:
            first = {self.add(dict(marking)): share for marking, share in self._initial().items()}
            self.run()
        except TooLarge:
            raise self._too_large() from None
        if self.outcome == "unbounded":
            raise NetError(
                f"Net {game.net.name!r} has no end of states: tokens pile up in place {quoted(self.growing)}. "
                "Give the place a capacity, with a place of free room or a rate that falls to 0. If it only counts "
                "firings, leave it out and measure dcpn.firings."
            )
        start = np.zeros(len(self))
        start[list(first)] = list(first.values())
        arrays = self.shares, self.targets, self.starts.astype("i4" if self.starts[-1] < 2**31 else "i8")
        for array in arrays:
            array.flags.writeable = False  # SciPy would sort a row in place, away from its labels
        weights = sparse.csr_array(arrays, shape=(len(self), len(self)))
        self.process = Process(weights, self.statuses != loops.URGENT, start)
        self._refuse_endless_firing()

    def effects(self, rule: Rule, view: View) -> tuple[int, int, Iterable[Effect]]:
        transition, moves = rule.transition, self.game.moves(rule, view)
        worst = self.game.negative.get(transition.name)
        for value in (move.value for move in moves):
            worst = value if value == math.inf else math.nan if value is None else worst
        if worst is not None:
            raise self._bad_value(transition, worst, view)
        if rule.turn < LAST_TURN or not moves:
            return len(moves), len(moves), ()
        # Each set of tokens has a clock, which runs at the mean rate of its orders, or shares the servers.
        orders = math.prod(math.factorial(takes) * math.factorial(reads) for _, takes, reads in rule.needs)
        tuples = math.prod(math.perm(view.counts[name], takes + reads) for name, takes, reads in rule.needs)
        divisor = orders if transition.servers is None else max(orders * transition.servers, tuples)
        effects: list[Effect] = []
        for move in moves:
            try:
                rate = (move.value or 0) * (
                    token_tuples(move.tokens, view) * (transition.servers or 1) / divisor
                )
            except OverflowError:
                rate = math.inf
            if rate == math.inf:
                raise self._bad_value(transition, rate, view)
            effects += self._effects(move, rate, view)
        return len(moves), len(moves), effects

    def plain_effects(self, rule: Rule, view: View) -> Iterable[Effect]:
        tokens = tuple(self.game.kind(place.name, ()) for place in rule.transition.arcs)
        return self._effects(Move(rule, tokens, 1), 1.0, view) if rule.turn == LAST_TURN else ()

    def round(self, rules: Sequence[Rule], view: View) -> Iterator[Effect]:
        for fired, share, change in self._rounds.results(rules, view):
            if share > 0:
                yield self._labels.setdefault(fired, len(self._labels)), share, change

    def firings(self, transition: str) -> np.ndarray:
        """Return how often a transition fires on each edge."""
        own = list(self.game.net.transitions).index(transition)
        counts = np.array([dict(fired).get(own, 0) for fired in self._labels])
        return counts.astype(np.min_scalar_type(counts.max()))[self.labels]

    def tokens(self, state: int) -> str:
        return _described(self.counts(state))

    def _effects(self, move: Move, rate: float, view: View) -> Iterator[Effect]:
        removed = self.game.removed(move, view)
        for share, made in outcomes(self.game, move, view):
            yield self.label_of[move.rule], rate * share, changed({}, removed, made)

    def _initial(self) -> dict[Frozen, float]:
        markings: dict[Frozen, float] = {(): 1.0}
        for place in self.game.net.places.values():
            batches = [([(1.0, self.game.kind(place.name, ()))], place.tokens)] if not place.colour else []
            tokens = {id(token): token for token in place.initial}
            for key, copies in Counter(map(id, place.initial)).items():
                options = list(self._drawn(place, [tokens[key][variable] for variable in place.colour]))
                batches += [(options, copies)] if len(options) == 1 else [(options, 1)] * copies
            for options, copies in batches:
                later: dict[Frozen, float] = defaultdict(float)
                for marking, share in markings.items() if copies else ():
                    for chance, kind in options:
                        self.game.spend(20 * (len(options) > 1) * (1 + len(marking)))
                        later[tuple(sorted(changed(dict(marking), {}, {kind: copies}).items()))] += (
                            share * chance
                        )
                markings = later or markings
        return markings

    def _drawn(self, place: Place, colour: list) -> Iterator[tuple[float, int]]:
        game, where = self.game, f"An initial token of place {place.name!r}"

        def values(parts: Sequence[object]) -> list[float]:
            found: list[Value] = [
                Formula(p, (), game.net, game.parameters, where).at((), game.view({})) for p in parts
            ]
            return [math.nan if value is None else value for value in found]

        options = [(math.prod(values(shares)), values(parts)) for shares, parts in falls(colour)]
        sound = all(share >= 0 and (not share or all(map(math.isfinite, parts))) for share, parts in options)
        if not sound or abs(sum(share for share, _ in options) - 1) > 1e-9:
            raise NetError(
                f"{where} has no finite colour, or probabilities that do not add up to 1. Correct it."
            )
        return ((share, game.kind(place.name, tuple(parts))) for share, parts in options if share)

    def _bad_value(self, transition: Transition, value: float, view: View) -> NetError:
        what = "condition" if transition.rate is None else "rate"
        return NetError(
            f"The {what} of transition {transition.name!r} is {'undefined' if math.isnan(value) else f'{value:g}'} "
            f"with {_described(view.counts)}. Keep it finite{', and not negative' * (what == 'rate')}."
        )

    def _too_large(self) -> NetError:
        game = self.game
        ((varied, colours),) = Counter(place for place, _ in game.kinds).most_common(1)
        latest = self.counts(len(self) - 1) if len(self) else {}
        fullest = max(latest, key=latest.__getitem__, default=None)
        cause = f" Place {varied!r} has had {colours:,} colours." * (colours > 1)
        if fullest is not None and latest[fullest] > sum(p.tokens for p in game.net.places.values()):
            cause += f" Place {fullest!r} has come to hold {latest[fullest]:,} tokens."
        if len(self) > self.max_states:
            limit = f"has more than {self.max_states:,} states, the limit that max_states sets"
        else:
            limit = (
                f"used up the work that max_states = {self.max_states:,} allows after {len(self):,} states"
            )
        return NetError(
            f"Net {game.net.name!r} {limit}.{cause} Raise max_states, give fewer tokens, or use dcpn.estimate."
        )

    def _refuse_endless_firing(self) -> None:
        if self.process.timed.all():
            return
        home, closed = self.process.classes
        trapped = np.flatnonzero(closed & (np.bincount(home, self.process.timed) == 0)[home])
        if len(trapped):
            inside = np.repeat(home == home[trapped[0]], np.diff(self.starts))
            labels, names = list(self._labels), list(self.game.net.transitions)
            fired = {names[rule] for label in np.unique(self.labels[inside]) for rule, _ in labels[label]}
            raise NetError(
                f"The cycle of {quoted(sorted(fired))} fires endlessly at one instant, with "
                f"{self.tokens(trapped[0])}. Make one of them a delay, or give one a condition that ends it."
            )


def _described(counts: dict[str, int]) -> str:
    shown = [f"{count:,} in {name!r}" for name, count in list(counts.items())[:8]]
    return "tokens: " + ", ".join(shown) + ", ..." * (len(counts) > 8) if counts else "no tokens"
