"""Drive the compiled search: keep its arrays large enough, and answer its questions about rules."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from dcpn.analysis import loops
from dcpn.analysis.evaluating import Marking, View
from dcpn.analysis.firing import LAST_TURN, Game, Rule, TooLarge

MOST_STATES = 2**30
EDGES_PER_STATE = 30  # with the next, bounds the time and memory of nets with many edges or large markings
BYTES_PER_STATE = 100
_LEAST_BYTES = 50_000_000
_BETWEEN_PAUSES = 5_000_000  # rules tried, so that Ctrl-C and the limits are looked at often
_QUESTION = 100  # the work of one return to Python

Effect = tuple[int, float, Marking]  # a label, a rate or a probability, and a change to the marking


@dataclass(frozen=True)
class Watch:
    """A value of each marking that depends on `places` alone. `steps` give it from counts, if any can."""

    at: Callable[[View], float]
    places: set[str]
    steps: np.ndarray | None


def _grown(array: np.ndarray, needed: int) -> np.ndarray:
    if needed <= len(array):
        return array
    larger = np.zeros(max(needed, 2 * len(array)), array.dtype)  # pages cost nothing until they are used
    larger[: len(array)] = array
    return larger


def _table(strings: int = 0, size: int = 0, old: loops.Table | None = None) -> loops.Table:
    """Return a table with room for so many strings of so many bytes in all."""
    old = old or loops.Table(np.zeros(2, "i8"), np.zeros(64, "i8"), np.zeros(1024, "u1"), np.zeros(1, "i8"))
    ends, slots = _grown(old.ends, strings + 1), old.slots
    if len(slots) < 2 * len(ends):
        slots = np.zeros(1 << (2 * len(ends) - 1).bit_length(), "i8")
        loops.rehash(old.slots, slots)
    return loops.Table(slots, ends, _grown(old.text, size), old.size)


class _Rows:
    def __init__(self, dtype: Any) -> None:
        self.array, self.size = np.zeros(16, dtype), 0

    def extend(self, rows: Sequence[Any]) -> tuple[int, int]:
        first, self.size = self.size, self.size + len(rows)
        self.array = _grown(self.array, self.size)
        if len(rows):
            self.array[first : self.size] = rows
        return first, self.size


class StateSpace:
    """States, numbered breadth first, and their edges. Unless `outcome` is "complete" they are only a part.

    A subclass says what the edges are. With `in_rounds`, all that is due at an instant makes one edge, and
    edges have rates or probabilities. The search does not go on from a state where `halt` is not 0.
    """

    in_rounds = False

    def __init__(self, game: Game, max_states: int, halt: Watch | None = None) -> None:
        self.game, self.max_states, self.halt = game, min(int(max_states), MOST_STATES), halt
        self.outcome: Literal["complete", "unbounded", "limit"] = "complete"
        self.numbers = {name: number for number, name in enumerate(game.net.places)}
        self.label_of = {rule: label for label, rule in enumerate(game.rules)}
        self._order: list[Rule | None] = [None] * (halt is not None)
        self._order += sorted(game.rules, key=lambda rule: rule.turn)
        dtypes = (
            loops.RULE,
            loops.NEED,
            "i8",
            loops.STEP,
            loops.ENTRY,
            loops.EFFECT,
            loops.CHANGE,
            "i8",
            "i8",
        )
        self._rows = dict(zip(loops.Book._fields, map(_Rows, dtypes), strict=False))
        self._sensitive = np.zeros(len(self.numbers), bool)
        self._sensitive[[self.numbers[name] for name in self._sensitive_places()]] = True
        self._states, self._keys = _table(), _table()
        columns = ("i8", "i4", "i4", "f8", "i1", "i4", "i8", "i4")
        self._graph = loops.Graph(*(np.zeros(64, dtype) for dtype in columns))
        if not self.in_rounds:
            self._graph = self._graph._replace(shares=np.zeros(0))
        self._cursor = np.zeros(1, loops.CURSOR)
        self._desk = self._new_desk()

    def effects(self, rule: Rule, view: View) -> tuple[int, int, Iterable[Effect]]:
        """Return how many moves a rule has, how many of them are sure, and what they lead to."""
        raise NotImplementedError

    def plain_effects(self, rule: Rule, view: View) -> Iterable[Effect]:
        """Return what a plain rule leads to, for each unit of its rate."""
        raise NotImplementedError

    def round(self, rules: Sequence[Rule], view: View) -> Iterable[Effect]:
        """Return what these rules lead to, which are all due."""
        raise NotImplementedError

    def __len__(self) -> int:
        return int(self._states.size[0])

    @property
    def followed(self) -> int:
        """The number of states whose edges are known."""
        return int(self._cursor["next"][0])

    @property
    def starts(self) -> np.ndarray:
        """Where each state's edges begin in `targets`, `labels` and `shares`, and where the last ones end."""
        return self._graph.starts[: self.followed + 1]

    @property
    def targets(self) -> np.ndarray:
        return self._graph.targets[: self.starts[-1]]

    @property
    def labels(self) -> np.ndarray:
        return self._graph.labels[: self.starts[-1]]

    @property
    def shares(self) -> np.ndarray:
        return self._graph.shares[: self.starts[-1]]

    @property
    def statuses(self) -> np.ndarray:
        return self._graph.statuses[: self.followed]

    def parent(self, state: int) -> int:
        """Return the state from which this one was first reached. An initial state is its own."""
        return int(self._graph.parents[state])

    def marking(self, state: int) -> Marking:
        numbers = []
        number = shift = 0
        for byte in self._states.text[self._states.ends[state] : self._states.ends[state + 1]].tobytes():
            number |= (byte & 127) << shift
            shift += 7
            if byte < 128:
                numbers.append(number)
                number = shift = 0
        return dict(zip(numbers[::2], numbers[1::2], strict=True))

    def counts(self, state: int) -> dict[str, int]:
        """Return the number of tokens in each place that has any."""
        counts = View(self.marking(state), self.game.kinds, lambda work: None).counts
        return {name: counts[name] for name in sorted(counts, key=self.numbers.__getitem__)}

    @property
    def pump_ends(self) -> tuple[int, int]:
        """In an unbounded net: a state, and a later one with the same tokens and more."""
        return int(self._cursor["pump_from"][0]), int(self._cursor["pump_to"][0])

    @property
    def growing(self) -> list[str]:
        """In an unbounded net: the places that get those further tokens."""
        before, after = map(self.counts, self.pump_ends)
        return sorted(name for name, count in after.items() if count > before.get(name, 0))

    def add(self, marking: Marking, parent: int | None = None) -> int:
        """Return a marking's number. If it is new, `run` goes on from it."""
        text = bytearray()
        for number in (number for pair in sorted(marking.items()) for number in pair):
            while number > 127:
                text.append(number & 127 | 128)
                number >>= 7
            text.append(number)
        known = len(self)
        self._make_room(1, len(text))
        state = loops.number_of(self._states, np.frombuffer(text, "u1"), len(text))
        if state == known:
            graph = self._graph
            graph.parents[state], graph.records[state] = state if parent is None else parent, state
            free = (not self._sensitive[self.numbers[self.game.kinds[kind][0]]] for kind in marking)
            graph.totals[state] = sum(n for n, counts in zip(marking.values(), free, strict=True) if counts)
        return state

    def run(self) -> None:
        """Follow all states that are waiting. Raise TooLarge at a limit."""
        if self._order and not self._rows["rules"].size:
            self._describe_rules()
        size = max(self.max_states, 10_000)
        most_bytes = _LEAST_BYTES + BYTES_PER_STATE * size
        while self.followed < len(self) <= self.max_states:
            pause = self.followed + 1 + _BETWEEN_PAUSES // (100 + len(self._order))
            arrays = self._book(), self._states, self._keys, self._graph, self._desk, self._cursor
            status = loops.walk(*arrays, pause, self.max_states)
            self.game.exact &= not self._cursor["inexact"][0]
            if status == loops.PUMPS:
                self.outcome = "unbounded"
                return
            if self.starts[-1] > EDGES_PER_STATE * size or self._states.ends[len(self)] > most_bytes:
                raise TooLarge
            if status == loops.NEEDS_ROOM:
                self._make_room(int(self._cursor["effects"][0]), int(self._cursor["bytes"][0]))
            elif status in (loops.NEEDS_ENTRY, loops.NEEDS_ROUND):
                self._answer(status)
        if len(self) > self.max_states:
            raise TooLarge

    def values(self, watch: Watch) -> np.ndarray:
        """Return a value in every state."""
        book = self._book()
        if watch.steps is not None:
            values = np.empty(len(self))
            loops.compute_all(book, self._states, self._desk, watch.steps, np.empty(len(watch.steps)), values)
            return values
        groups, table = np.empty(len(self), "i4"), _table(len(self), self._states.ends[len(self)])
        self._desk.marks[[self.numbers[name] for name in watch.places]] = True
        loops.group_all(book, self._states, self._desk, table, groups)
        self._desk.marks[:] = False
        examples = np.empty(table.size[0], "i4")
        examples[groups] = np.arange(len(self))
        views = (View(self.marking(state), self.game.kinds, lambda work: None) for state in examples)
        return np.array([watch.at(view) for view in views], float)[groups]

    def _sensitive_places(self) -> set[str]:
        """Return the places in which more tokens could stop a firing, or change what it does."""
        rules = self.game.rules
        last = LAST_TURN if self.in_rounds else max((rule.turn for rule in rules), default=LAST_TURN)
        places = set() if self.halt is None else set(self.halt.places)
        for rule in rules:
            places |= rule.resets | rule.counted | rule.condition.places | rule.weight.places
            places |= {place.name for place in rule.transition.inhibitors}
            if rule.turn < last:
                places |= rule.watched
        return places

    def _describe_rules(self) -> None:
        turns = {turn: number for number, turn in enumerate(sorted({rule.turn for rule in self.game.rules}))}
        nothing = self.game.view({})
        for rule in self._order:
            needs: list[tuple[str, int, int]] = []
            effects: Iterable[Effect] = ()
            if rule is None:
                assert self.halt is not None
                turn, watched, steps, servers = (loops.HALT, 1, 0), self.halt.places, self.halt.steps, 1.0
            else:
                transition, urgent = rule.transition, rule.turn < LAST_TURN
                turn = (turns[rule.turn], urgent, transition.duration is not None)
                needs = [*rule.needs, *((place.name, 0, 0) for place in transition.inhibitors)]
                watched, servers = rule.watched, 1.0 if urgent else transition.servers or math.inf
                steps = rule.condition.steps_on_counts(self.numbers) if rule.plain else None
                if steps is not None:
                    effects = self.plain_effects(rule, nothing)
            row = (
                *turn,
                *self._rows["needs"].extend([(self.numbers[name], *arcs) for name, *arcs in needs]),
                *self._rows["watched"].extend([self.numbers[name] for name in watched]),
                *self._rows["steps"].extend([] if steps is None else list(steps)),
                -1 if steps is None else self._enter(1, 1, effects),
                servers,
            )
            self._rows["rules"].extend([row])
        self._desk = self._new_desk()

    def _enter(self, moves: int, sure: int, effects: Iterable[Effect]) -> int:
        merged: dict[tuple[int, tuple[tuple[int, int], ...]], float] = defaultdict(float)
        for label, share, change in effects:
            merged[label, tuple(sorted(change.items()))] += share
        rows = [
            (label, *self._rows["changes"].extend(list(by)), share) for (label, by), share in merged.items()
        ]
        return self._rows["entries"].extend([(*self._rows["effects"].extend(rows), moves, sure)])[0]

    def _answer(self, status: int) -> None:
        self.game.spend(_QUESTION)
        view, chosen = self.game.view(self.marking(self.followed)), int(self._cursor["chosen"][0])
        key = self._desk.key[: self._cursor["key_length"][0]]
        if status == loops.NEEDS_ROUND:
            due = [self._order[index] for index in self._desk.chosen[:chosen, 0]]
            entry = self._enter(1, 1, self.round([rule for rule in due if rule], view))
        elif (rule := self._order[self._desk.chosen[chosen, 0]]) is None:
            halts = int(self.halt is not None and self.halt.at(view) != 0)
            entry = self._enter(halts, halts, ())
        elif key[0] % 3:  # its turn has come
            entry = self._enter(*self.effects(rule, view))
        else:
            entry = self._enter(len(self.game.moves(rule, view)), 0, ())
        known = int(self._keys.size[0])
        self._keys = _table(known + 1, self._keys.ends[known] + len(key), self._keys)
        loops.number_of(self._keys, key, len(key))
        self._rows["entry_of_key"].extend([entry])

    def _book(self) -> loops.Book:
        kinds = self._rows["place_of_kind"]
        kinds.extend([self.numbers[place] for place, _ in self.game.kinds[kinds.size :]])
        if 2 * kinds.size > len(self._desk.marking):
            self._desk = self._new_desk()
        arrays = [rows.array for rows in self._rows.values()]
        return loops.Book(arrays[0][: len(self._order)], *arrays[1:], sensitive=self._sensitive)  # type: ignore[misc]

    def _new_desk(self) -> loops.Desk:
        kinds, rules, places = 2 * len(self.game.kinds) + 16, len(self._order) + 1, len(self.numbers)
        return loops.Desk(
            marking=np.zeros(2 * kinds, "i8"),
            other=np.zeros(4 * kinds, "i8"),
            counts=np.zeros(places),
            marks=np.zeros(places, bool),
            registers=np.zeros(len(self._rows["steps"].array)),
            key=np.zeros(loops.PAIR_BYTES * (kinds + rules), "u1"),
            chosen=np.zeros((rules, 2), "i8"),
            factors=np.zeros(rules),
        )

    def _make_room(self, effects: int, size: int) -> None:
        self._states = _table(len(self) + effects, self._states.ends[len(self)] + size, self._states)
        edges = int(self._cursor["edges"][0]) + effects
        for name in loops.Graph._fields:  # one at a time, so that only one array is held twice
            needed = edges if name in ("targets", "labels", "shares") else len(self._states.ends)
            if name != "shares" or self.in_rounds:
                self._graph = self._graph._replace(**{name: _grown(getattr(self._graph, name), needed)})
