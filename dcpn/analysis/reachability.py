"""The states that a net can reach, with its firings taken one at a time."""

from __future__ import annotations

import functools
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from dcpn.analysis import loops
from dcpn.analysis.evaluating import Marking, View
from dcpn.analysis.firing import LAST_TURN, Game, Move, Rule, TooLarge, changed
from dcpn.analysis.rounds import Rounds
from dcpn.analysis.space import Effect, StateSpace
from dcpn.errors import NetError
from dcpn.net import Net

if TYPE_CHECKING:
    import networkx

_WORK_PER_STATE = 600  # bounds the time that Python spends on colours and formulae
_MOST_COLOURS = 5000


class Reachability(StateSpace):
    """The graph from state 0, the initial one. An edge's label is the number of its transition."""

    def __init__(self, game: Game, max_states: int) -> None:
        super().__init__(game, max_states)
        self.names = list(game.net.transitions)
        self._late: dict[tuple[int, int, int], None] = {}
        try:
            self.add(game.initial())
            self.run()
            self._add_late_moves()
        except TooLarge:
            self.outcome = "limit"

    def effects(self, rule: Rule, view: View) -> tuple[int, int, Iterable[Effect]]:
        moves = self.game.moves(rule, view)
        sure = sum(move.value is not None for move in moves)
        return len(moves), sure, [effect for move in moves for effect in self._effects(move, view)]

    def plain_effects(self, rule: Rule, view: View) -> Iterable[Effect]:
        tokens = tuple(self.game.kind(place.name, ()) for place in rule.transition.arcs)
        return self._effects(Move(rule, tokens, 1), view)

    def _effects(self, move: Move, view: View) -> Iterator[Effect]:
        removed = self.game.removed(move, view)
        for _, made in self.game.made(move, view):
            yield self.label_of[move.rule], 0.0, changed({}, removed, made)

    @property
    def edge_count(self) -> int:
        return len(self.targets) + len(self._late)

    @property
    def deadlocks(self) -> np.ndarray:
        return np.flatnonzero(self.statuses == loops.DEADLOCK)

    @functools.cached_property
    def fired(self) -> set[str]:
        """The transitions that fire on some edge."""
        seen = np.zeros(len(self.names), bool)
        seen[self.labels] = True
        seen[[label for _, _, label in self._late]] = True
        return {self.names[label] for label in np.flatnonzero(seen)}

    def edges(self, only: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the sources, targets and labels of all edges, or of those of the transitions in a mask."""
        late = np.array(list(self._late), "i4").reshape(-1, 3)
        chosen = np.arange(len(self.labels)) if only is None else np.flatnonzero(only[self.labels])
        late = late if only is None else late[only[late[:, 2]]]
        own = np.searchsorted(self.starts, chosen, "right") - 1, self.targets[chosen], self.labels[chosen]
        sources, targets, labels = (np.concatenate(pair) for pair in zip(own, late.T, strict=True))
        return sources, targets, labels

    def path(self, state: int, start: int = 0) -> list[str]:
        """Return a shortest sequence of firings that leads to a state."""
        firings = []
        late = {edge[:2]: edge[2] for edge in self._late}
        while state != start:
            parent = self.parent(state)
            own = slice(*self.starts[parent : parent + 2])
            labels = self.labels[own][self.targets[own] == state]
            firings.append(self.names[labels[0] if len(labels) else late[parent, state]])
            state = parent
        return firings[::-1]

    @property
    def pump(self) -> list[str]:
        """In an unbounded net: firings that fill the places in `growing` when they are repeated."""
        return self.path(*self.pump_ends[::-1])

    def traps(self) -> list[tuple[list[str], int]]:
        """Return the transitions and the first state of each set that takes no time and is never left."""
        urgent = np.zeros(len(self), bool)
        urgent[: self.followed] = self.statuses == loops.URGENT
        sources, targets, labels = self.edges(
            np.array([rule.turn < LAST_TURN for rule in self.game.rules], bool)
        )
        sources, targets, labels = (column[urgent[sources]] for column in (sources, targets, labels))
        home = self._components(sources, targets)
        left = np.zeros(len(self), bool)
        left[home[sources[home[sources] != home[targets]]]] = True
        groups: dict[int, tuple[set[str], int]] = {}
        for at in np.flatnonzero(~left[home[sources]]):
            groups.setdefault(home[sources[at]], (set(), int(sources[at])))[0].add(self.names[labels[at]])
        first: dict[tuple[str, ...], int] = {}
        for names, state in groups.values():
            first.setdefault(tuple(sorted(names)), state)
        return [(list(names), state) for names, state in first.items()]

    def revisited(self, names: set[str]) -> set[str]:
        """Return those of the transitions that lie on a cycle of states joined by their firings."""
        sources, targets, labels = self.edges(np.array([name in names for name in self.names], bool))
        home = self._components(sources, targets)
        return {self.names[label] for label in np.unique(labels[home[sources] == home[targets]])}

    def _components(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        if not len(sources):
            return np.arange(len(self))
        from scipy import sparse

        graph = sparse.csr_array((np.ones(len(sources)), (sources, targets)), shape=(len(self), len(self)))
        return sparse.csgraph.connected_components(graph, connection="strong")[1]

    def graph(self) -> networkx.MultiDiGraph:
        import networkx

        graph = networkx.MultiDiGraph(name=self.game.net.name)
        for state in range(len(self)):
            graph.add_node(state, marking=self.counts(state), colours=self._colours(state))
        for source, target, label in zip(*(column.tolist() for column in self.edges()), strict=True):
            graph.add_edge(source, target, self.names[label], transition=self.names[label])
        return graph

    def _colours(self, state: int) -> list[tuple[str, dict[str, float | str | None], int]]:
        tokens = []
        for kind, copies in self.marking(state).items():
            place, values = self.game.kinds[kind]
            colour = {
                variable.name: _named(value, variable.values)
                for variable, value in zip(self.game.net.places[place].colour, values, strict=True)
            }
            if colour:
                tokens.append((place, colour, copies))
        return tokens

    def _add_late_moves(self) -> None:
        """A run fires all that is due together, even past what would go first. So states inherit such moves."""
        due: dict[int, dict[Move, None]] = defaultdict(dict)
        whole_rounds: dict[int, list[Move]] = {}
        screened = 0
        while self.outcome == "complete" and screened < len(self):
            waiting, screened = self._suspects(screened), len(self)
            while waiting and self.outcome == "complete":
                state = waiting.pop()
                view = self.game.view(self.marking(state))
                moves = self._offered(state, view)
                late = [move for move in due[state] if move not in moves and self.game.allowed(move, view)]
                self.game.exact &= not late
                for move in moves + late:
                    for after, rest in self._results(move, moves + late, view):
                        target = self.add(after, state)
                        self._add_edge(state, target, move.rule)
                        if any(other not in due[target] for other in rest):
                            due[target].update(dict.fromkeys(rest))
                            waiting.append(target)
                self.run()
                if any(move.rule.sees_round_start for move in moves):
                    whole_rounds[state] = moves
            while whole_rounds and self.outcome == "complete":
                self._add_round(*whole_rounds.popitem())

    def _add_round(self, state: int, moves: Sequence[Move]) -> None:
        """Resets and totals pass over what their round changes, which no order of single firings may do."""
        if len(moves) == 1 and not moves[0].taken:
            return
        rules = list(dict.fromkeys(move.rule for move in moves))
        view = self.game.view(self.marking(state))
        try:
            results = list(self._rounds.results(rules, view))
        except NetError:  # too many ways
            self.game.exact = False
            return
        for fired, _, change in results:
            known = len(self)
            if (target := self.add(changed(view.marking, {}, change), state)) == known:
                for label, _ in fired:
                    self._add_edge(state, target, self.game.rules[label])
        self.run()

    @functools.cached_property
    def _rounds(self) -> Rounds:
        return Rounds(self.game, weighed=False)

    def _add_edge(self, source: int, target: int, rule: Rule) -> None:
        own = slice(*self.starts[source : source + 2])
        if not np.any((self.targets[own] == target) & (self.labels[own] == self.label_of[rule])):
            self._late[source, target, self.label_of[rule]] = None
            self.game.exact = False

    def _suspects(self, first: int) -> list[int]:
        """Return the states from `first` on where a firing may keep back another that is due with it."""
        rules = self.game.rules
        turns = {turn: number for number, turn in enumerate(sorted({rule.turn for rule in rules}))}
        turn = np.array([turns[rule.turn] for rule in rules], int)
        urgent = np.array([rule.turn < LAST_TURN for rule in rules], bool)
        if not urgent.any():
            return []
        read = {(rule.turn, name) for rule in rules for name, _, reads in rule.needs if reads}
        disturbs = np.array(
            [
                rule.sees_round_start
                or any(takes and (rule.turn, name) in read for name, takes, _ in rule.needs)
                for rule in rules
            ]
        )
        sources, targets, labels = self.edges(urgent)
        earliest = np.full(len(self), len(turns))
        np.minimum.at(earliest, sources, turn[labels])
        suspect = (disturbs[labels] | (earliest[targets] < turn[labels])) & (sources >= first)
        return np.unique(sources[suspect]).tolist()

    def _offered(self, state: int, view: View) -> list[Move]:
        labels = np.unique(self.labels[slice(*self.starts[state : state + 2])])
        rules = (self.game.rules[label] for label in labels)
        return [move for rule in rules if rule.turn < LAST_TURN for move in self.game.moves(rule, view)]

    def _results(
        self, fired: Move, moves: Sequence[Move], view: View
    ) -> Iterator[tuple[Marking, list[Move]]]:
        """Yield each marking after a move, with the moves that a run still fires in the same round."""
        self.game.spend(10 * len(moves) + 50)
        rest = [
            move
            for move in moves
            if move.rule.turn == fired.rule.turn
            and (move.taken or move != fired)
            and all(view.marking.get(kind, 0) >= n for kind, n in Counter(fired.taken + move.taken).items())
        ]
        removed = self.game.removed(fired, view)
        for _, made in self.game.made(fired, view):
            after = changed(view.marking, removed, made)
            yield after, [m for m in rest if all(after.get(k, 0) >= n for k, n in Counter(m.taken).items())]


def _named(value: float | None, names: tuple[str, ...]) -> float | str | None:
    return names[int(value)] if value is not None and value in range(len(names)) else value


def explore(net: Net, parameters: Mapping[str, float], max_states: int) -> Reachability:
    """Follow the colours that can be known, or the token counts alone if colours make too many states."""
    allowance = _WORK_PER_STATE * max(max_states, 10_000)
    found = Reachability(Game(net, parameters, True, allowance, _MOST_COLOURS), max_states)
    if found.outcome == "limit" and any(place.colour for place in net.places.values()):
        found = Reachability(Game(net, parameters, False, allowance, _MOST_COLOURS), max_states)
    return found
