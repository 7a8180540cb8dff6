"""The states that a net can reach, breadth first."""

from __future__ import annotations

import itertools
from collections import OrderedDict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from dcpn.analysis.firing import LAST_TURN, Game, Marking, Move, TooLarge
from dcpn.analysis.formulas import transition_formulas
from dcpn.net import Net
from dcpn.net.symbols import Count

if TYPE_CHECKING:
    import networkx

_WORK_PER_STATE = 600  # bounds the time and memory of nets with large markings or many edges
_ANCESTORS = 50


@dataclass
class Reachability:
    """States are numbered from 0, the initial one. Unless `outcome` is "complete", they are only a part.

    `urgent` states are left at once. If tokens pile up, repeating `pump` fills the places in `growing`.
    """

    game: Game
    outcome: Literal["complete", "unbounded", "limit"] = "complete"
    states: list[tuple[int, ...]] = field(default_factory=list)
    edges: dict[tuple[int, int, str], None] = field(default_factory=dict)
    parents: list[tuple[int, str]] = field(default_factory=list)
    deadlocks: dict[int, None] = field(default_factory=dict)
    urgent: set[int] = field(default_factory=set)
    pump: list[str] = field(default_factory=list)
    growing: list[str] = field(default_factory=list)

    def marking(self, state: int) -> Marking:
        flat = self.states[state]
        return dict(zip(flat[::2], flat[1::2], strict=True))

    def counts(self, state: int) -> dict[str, int]:
        """Return the number of tokens in each place that has any."""
        return self.game.counts(self.marking(state))

    def path(self, state: int, start: int = 0) -> list[str]:
        """Return a shortest sequence of firings that leads to a state."""
        firings = []
        while state != start:
            state, transition = self.parents[state]
            firings.append(transition)
        return firings[::-1]

    def graph(self) -> networkx.MultiDiGraph:
        import networkx

        graph = networkx.MultiDiGraph(name=self.game.net.name)
        for state in range(len(self.states)):
            graph.add_node(state, marking=self.counts(state), colours=self._colours(state))
        graph.add_edges_from(
            (source, target, name, {"transition": name}) for source, target, name in self.edges
        )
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


def _named(value: float | None, names: tuple[str, ...]) -> float | str | None:
    return names[int(value)] if value is not None and value in range(len(names)) else value


def explore(net: Net, parameters: Mapping[str, float], max_states: int) -> Reachability:
    """Follow the colours that can be known, or the token counts alone if colours make too many states."""
    allowance = _WORK_PER_STATE * max(max_states, 10_000)
    found = _search(Game(net, parameters, True, allowance), max_states)
    if found.outcome == "limit" and any(place.colour for place in net.places.values()):
        found = _search(Game(net, parameters, False, allowance), max_states)
    return found


def _search(game: Game, max_states: int) -> Reachability:
    found = Reachability(game)
    numbers: dict[tuple[int, ...], int] = {}
    # Tokens can pile up only along a path whose total keeps setting records, so only those are compared.
    totals: list[int] = []
    records: list[int] = []
    sensitive = _sensitive_places(game)
    waiting: OrderedDict[int, None] = OrderedDict()
    # A run fires all that is due together, even past what would go first. So states inherit such moves.
    due: dict[int, dict[Move, None]] = {}

    def number(marking: Marking, parent: int, transition: str) -> int:
        flat = tuple(itertools.chain.from_iterable(sorted(marking.items())))
        state = numbers.setdefault(flat, len(numbers))
        if state == len(found.states):
            if state == max_states:
                raise TooLarge
            game.spend(len(flat))
            found.states.append(flat)
            waiting[state] = None
            found.parents.append((parent, transition))
            totals.append(sum(n for kind, n in marking.items() if game.kinds[kind][0] not in sensitive))
            record = not state or totals[state] > totals[records[parent]]
            records.append(state if record else records[parent])
            if state and record:
                _look_for_pump(found, state, records, sensitive)
        return state

    def expand(state: int) -> None:
        marking = found.marking(state)
        counts = game.counts(marking)
        moves = game.moves(marking, counts)
        if not moves:
            found.deadlocks[state] = None
        if any(move.sure and move.rule.turn < LAST_TURN for move in moves):
            found.urgent.add(state)
        offered = set(moves) if state in due else set()
        late = [move for move in due.get(state, ()) if move not in offered and game.allowed(move, counts)]
        game.exact &= not late
        moves += late
        for move in moves:
            rest = game.still_due(move, moves, marking)
            for after in game.results(move, marking, counts):
                target = number(after, state, move.rule.transition.name)
                found.edges[state, target, move.rule.transition.name] = None
                if any(other not in due.get(target, ()) for other in rest):
                    due.setdefault(target, {}).update(dict.fromkeys(rest))
                    waiting[target] = None

    try:
        number(game.initial(), 0, "")
        while waiting and found.outcome == "complete":
            expand(waiting.popitem(last=False)[0])
    except TooLarge:
        found.outcome = "unbounded" if found.pump else "limit"
    return found


def _sensitive_places(game: Game) -> set[str]:
    """Return the places in which more tokens could stop a firing."""
    last = max((rule.turn for rule in game.rules), default=LAST_TURN)
    places = set()
    for rule in game.rules:
        transition = rule.transition
        places |= {place.name for place in transition.inhibitors}
        places |= {count.owner for part in transition_formulas(transition) for count in part.atoms(Count)}
        if rule.turn < last:
            places |= {place.name for place in transition.arcs}
    return places


def _look_for_pump(found: Reachability, state: int, records: list[int], sensitive: set[str]) -> None:
    """Karp and Miller's test: firings that lead to the same tokens and more can be repeated for ever."""
    marking, ancestor = found.marking(state), state
    for _ in range(_ANCESTORS):
        ancestor = records[found.parents[ancestor][0]]
        before = found.marking(ancestor)
        found.game.spend(len(before))
        if all(marking.get(kind, 0) >= copies for kind, copies in before.items()):
            growing = {found.game.kinds[k][0] for k, copies in marking.items() if copies > before.get(k, 0)}
            if not growing & sensitive:
                found.outcome, found.growing, found.pump = (
                    "unbounded",
                    sorted(growing),
                    found.path(state, ancestor),
                )
                return
        if not ancestor:
            return
