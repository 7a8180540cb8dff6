"""The untimed firing rule, on states in which some colours may not be known.

A colour component is known while it stays constant and comes from numbers and discrete draws. A condition on
one that is not known may or may not hold, and both are followed: the states found then include all that a
run can reach, and perhaps more.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import sympy
from sympy.core.function import AppliedUndef

from dcpn.analysis.formulas import Value, choices, contradictory, evaluate, with_parameters
from dcpn.net import Net, Place, Transition
from dcpn.net.references import resolve
from dcpn.net.symbols import Colour, Count

Kind = int  # stands for a place and a colour
Marking = dict[Kind, int]
LAST_TURN = (2, 0)

_MOST_COLOURS = 5000
_OFTEN = 50
_EVALUATION = 300  # the work of one evaluation by SymPy, in entries of a marking


class TooLarge(Exception):
    """The exploration has used up its allowance."""


@dataclass(frozen=True)
class Move:
    """A transition with a set of tokens that enables it: `sure`ly, or if unknown colours allow."""

    rule: Rule
    tokens: tuple[Kind, ...]
    sure: bool = field(compare=False)

    @property
    def taken(self) -> tuple[Kind, ...]:
        return self.tokens[: len(self.rule.transition.inputs)]


class Formula:
    """An expression of a transition, remembering its values."""

    def __init__(self, expression: sympy.Basic | None, arcs: Sequence[Place]) -> None:
        self.expression = None if expression is None else resolve(expression, arcs, "")
        self.symbols = [] if self.expression is None else list(self.expression.atoms(Colour, Count))
        self.sources = [_source(symbol, arcs) for symbol in self.symbols]
        self.values: dict[tuple[Value, ...], Value] = {}

    def quickly(self, known: tuple[Value, ...]) -> Value:
        """Return the value by plain Python, once it is asked for often enough to repay the translation."""
        if len(self.values) < _OFTEN or None in known or self._function is None:
            return None
        try:
            value = float(self._function(*known))
        except (ArithmeticError, NameError, TypeError, ValueError):
            return None
        return None if math.isnan(value) else value

    @functools.cached_property
    def _function(self) -> Callable[..., float] | None:
        if self.expression is None or self.expression.free_symbols - set(self.symbols):
            return None
        if self.expression.has(AppliedUndef):
            return None
        # Users' names stay out of the generated code.
        arguments = [sympy.Dummy(real=True) for _ in self.symbols]
        anonymous = self.expression.xreplace(dict(zip(self.symbols, arguments, strict=True)))
        try:
            return sympy.lambdify(arguments, anonymous, "math", docstring_limit=0)
        except NotImplementedError:
            return None


def _source(symbol: Colour | Count, arcs: Sequence[Place]) -> str | tuple[int, int]:
    """Return a count's place, or a colour's arc and component."""
    if isinstance(symbol, Count):
        return symbol.owner
    arc = [at for at, place in enumerate(arcs) if place.name == symbol.owner][symbol.position or 0]
    return arc, arcs[arc].colour.index(symbol.variable)


class Rule:
    """A transition, prepared for exploring."""

    def __init__(self, transition: Transition, parameters: Mapping[str, float], coloured: bool) -> None:
        def formula(expression: object) -> Formula:
            return Formula(with_parameters(expression, parameters), transition.arcs)

        self.transition = transition
        # The least turn fires first. Delays race, so their priority settles nothing.
        waits = (
            transition.kind == "delay" and evaluate(with_parameters(transition.duration, parameters), {}) != 0
        )
        self.turn = LAST_TURN if waits else (int(transition.kind != "immediate"), -transition.priority)
        self.needs = list(Counter(place.name for place in transition.arcs).items())
        condition = transition.when if transition.rate is None else transition.rate
        when = with_parameters(transition.when, parameters)
        if when is not None and contradictory(when):
            condition = sympy.false
        self.condition = formula(sympy.true if condition is None else condition)
        # For each branch: its probability, its places, and for each fall of its draws their components.
        self.branches: list[tuple[Formula, tuple[Place, ...], list[list[Formula]]]] = []
        for outcome in transition.outcomes:
            components = [
                with_parameters(colour.get(variable), parameters) if variable not in place.moving else None
                for place, colour in zip(outcome.outputs, outcome.colours, strict=True)
                for variable in place.colour
            ]
            if outcome.function or not coloured:
                components = [None] * len(components)
            falls = [[formula(part) for part in fall] for fall in choices(components)]
            self.branches.append((formula(outcome.probability), outcome.outputs, falls))


class Game:
    """Lists the moves from a marking. `exact` stays true while nothing unknown has mattered."""

    def __init__(self, net: Net, parameters: Mapping[str, float], coloured: bool, allowance: int) -> None:
        self.net, self.parameters, self.coloured, self.allowance = net, parameters, coloured, allowance
        self.exact = True
        self.negative: dict[str, float] = {}
        self.kinds: list[tuple[str, tuple[Value, ...]]] = []
        self._numbers: dict[tuple[str, tuple[Value, ...]], Kind] = {}
        self.rules = [Rule(transition, parameters, coloured) for transition in net.transitions.values()]
        self._by_place: dict[str | None, list[Rule]] = defaultdict(list)
        for rule in self.rules:
            self._by_place[rule.needs[0][0] if rule.needs else None].append(rule)

    def spend(self, work: int) -> None:
        self.allowance -= work
        if self.allowance < 0:
            raise TooLarge

    def kind(self, place: str, colour: tuple[Value, ...]) -> Kind:
        if (place, colour) not in self._numbers:
            if len(self.kinds) > _MOST_COLOURS + len(self.net.places):
                raise TooLarge
            self.exact &= None not in colour
            self._numbers[place, colour] = len(self.kinds)
            self.kinds.append((place, colour))
        return self._numbers[place, colour]

    def initial(self) -> Marking:
        """Return the first marking. A component that is drawn is not known."""
        marking: Marking = Counter()
        for place in self.net.places.values():
            if place.tokens and not (self.coloured and place.colour):
                marking[self.kind(place.name, (None,) * len(place.colour))] = place.tokens
                continue
            tokens = {id(token): token for token in place.initial}
            for key, copies in Counter(map(id, place.initial)).items():
                values = (None if v in place.moving else tokens[key][v] for v in place.colour)
                colour = tuple(evaluate(with_parameters(value, self.parameters), {}) for value in values)
                self.spend(_EVALUATION)
                marking[self.kind(place.name, colour)] += copies
        return dict(marking)

    def counts(self, marking: Marking) -> dict[str, int]:
        counts: dict[str, int] = {}
        for kind, number in marking.items():
            place = self.kinds[kind][0]
            counts[place] = counts.get(place, 0) + number
        return counts

    def moves(self, marking: Marking, counts: Mapping[str, int]) -> list[Move]:
        """Return the moves that may come next: immediate transitions go first, then guards, then delays."""
        present: dict[str, list[Kind]] = defaultdict(list)
        for kind in marking:
            present[self.kinds[kind][0]].append(kind)
        moves: list[Move] = []
        for place in (None, *counts):
            for rule in self._by_place.get(place, ()):
                self.allowance -= 3
                enough = all(counts.get(name, 0) >= number for name, number in rule.needs)
                if enough and not any(other.name in counts for other in rule.transition.inhibitors):
                    moves += self._bindings(rule, marking, counts, present)
        first = min((move.rule.turn for move in moves if move.sure), default=LAST_TURN)
        moves = [move for move in moves if move.rule.turn <= first]
        # Which of two timers runs out first depends on their durations, which are not followed.
        timed = len(moves) > 1 and any(move.rule.transition.duration is not None for move in moves)
        self.exact &= not timed and all(move.sure for move in moves)
        return moves

    def _bindings(
        self, rule: Rule, marking: Marking, counts: Mapping[str, int], present: Mapping[str, list[Kind]]
    ) -> Iterator[Move]:
        for tokens in itertools.product(*(present[place.name] for place in rule.transition.arcs)):
            self.spend(10 + len(tokens))
            if len(tokens) > len(rule.needs) and any(n > marking[k] for k, n in Counter(tokens).items()):
                continue
            value = self._value(rule.condition, tokens, counts)
            if value is not None and value < 0:
                self.negative.setdefault(rule.transition.name, value)
            elif value != 0:
                yield Move(rule, tokens, value is not None)

    def still_due(self, fired: Move, moves: Sequence[Move], marking: Marking) -> list[Move]:
        """Return the moves that a run fires in the same round, before anything that `fired` enables."""
        if fired.rule.turn == LAST_TURN:
            return []
        self.spend(10 * len(moves))
        return [
            move
            for move in moves
            if move.rule.turn == fired.rule.turn
            and (move.taken or move != fired)
            and all(marking[kind] >= n for kind, n in Counter(fired.taken + move.taken).items())
        ]

    def allowed(self, move: Move, counts: Mapping[str, int]) -> bool:
        """Whether the earlier firings of its round have left a move's inhibitors and condition alone."""
        inhibited = any(place.name in counts for place in move.rule.transition.inhibitors)
        return not inhibited and self._value(move.rule.condition, move.tokens, counts) != 0

    def results(self, move: Move, marking: Marking, counts: Mapping[str, int]) -> Iterator[Marking]:
        """Yield the marking after each branch, and each fall of its discrete draws."""
        left = marking.copy()
        for kind in move.taken:
            left[kind] -= 1
            if not left[kind]:
                del left[kind]
        for probability, places, falls in move.rule.branches:
            share = self._value(probability, move.tokens, counts)
            self.exact &= share is not None
            for fall in falls if share != 0 else ():
                self.spend(20 + len(marking) + len(places) + 3 * len(fall))
                after, components = left.copy(), iter(fall)
                for place in places:
                    colour = tuple(self._value(next(components), move.tokens, counts) for _ in place.colour)
                    kind = self.kind(place.name, colour)
                    after[kind] = after.get(kind, 0) + 1
                yield after

    def _value(self, formula: Formula, tokens: tuple[Kind, ...], counts: Mapping[str, int]) -> Value:
        known = tuple(
            counts.get(source, 0) if isinstance(source, str) else self.kinds[tokens[source[0]]][1][source[1]]
            for source in formula.sources
        )
        if isinstance(formula.expression, Colour | Count):
            return known[0]
        if known not in formula.values:
            value = formula.quickly(known)
            self.spend(_EVALUATION if value is None else 20)
            if value is None:
                value = evaluate(formula.expression, dict(zip(formula.symbols, known, strict=True)))
            formula.values[known] = value
        return formula.values[known]
