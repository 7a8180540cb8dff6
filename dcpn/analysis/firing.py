"""The untimed firing rule, on states in which some colours may not be known.

A colour component is known while it stays constant and comes from numbers and discrete draws. A condition on
one that is not known may or may not hold, and both are followed: the states found then include all that a
run can reach, and perhaps more.
"""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import sympy

from dcpn.analysis.evaluating import EVALUATION, Formula, Kind, Marking, View
from dcpn.analysis.formulas import Value, contradictory, evaluate, with_parameters
from dcpn.net import Net, Place, Transition
from dcpn.net.draws import Choice
from dcpn.net.totals import Total

LAST_TURN = (2, 0)

_MOST_FALLS = 1024

Parts = list[sympy.Basic | None]


class TooLarge(Exception):
    """The exploration has used up its allowance."""


@dataclass(frozen=True)
class Move:
    """A transition with kinds of token that enable it, and its rate or condition there, if that is known."""

    rule: Rule
    tokens: tuple[Kind, ...]
    value: Value = field(compare=False)

    @property
    def taken(self) -> tuple[Kind, ...]:
        return self.tokens[: len(self.rule.transition.inputs)]


def falls(parts: Parts) -> list[tuple[list[sympy.Expr], Parts]]:
    """Return each way in which the discrete draws can fall: their probabilities, and the expressions then."""
    done: list[tuple[list[sympy.Expr], Parts]] = []
    pending = [(0, parts)]
    while pending:
        chosen, row = pending.pop()
        draws = {draw for part in row if part is not None for draw in part.atoms(Choice)}
        if not draws:
            done.append((row[len(row) - chosen :], row[: len(row) - chosen]))
            continue
        draw = max(draws, key=lambda draw: draw.site.serial)  # the outermost was made last
        for value, share in reversed(draw.options):
            if not share.is_zero:
                fallen = [None if part is None else part.xreplace({draw: value}) for part in row]
                pending.append((chosen + 1, [*fallen, share]))
        if len(done) + len(pending) > _MOST_FALLS:
            return [([], parts)]
    return done


@dataclass(frozen=True)
class Branch:
    """An outcome: for each fall of its draws, their probabilities and the components of the new tokens."""

    probability: Formula
    places: tuple[Place, ...]
    falls: list[tuple[list[Formula], list[Formula]]]

    @property
    def formulas(self) -> Iterator[Formula]:
        yield self.probability
        for shares, components in self.falls:
            yield from (*shares, *components)


class Rule:
    """A transition, prepared for exploring.

    `counted` are the places whose tokens its outcome depends on, and `watched` all that bear on its firing.
    """

    def __init__(self, transition: Transition, game: Game) -> None:
        def formula(expression: object) -> Formula:
            return Formula(
                expression, transition.arcs, game.net, parameters, f"Transition {transition.name!r}"
            )

        self.transition, parameters = transition, game.parameters
        # The least turn fires first. Delays race, so their priority settles nothing.
        waits = (
            transition.kind == "delay" and evaluate(with_parameters(transition.duration, parameters), {}) != 0
        )
        self.turn = LAST_TURN if waits else (int(transition.kind != "immediate"), -transition.priority)
        takes, reads = (
            Counter(place.name for place in arcs) for arcs in (transition.inputs, transition.reads)
        )
        self.needs = [(name, takes[name], reads[name]) for name in takes | reads]
        self.resets = {place.name for place in transition.resets}
        condition = transition.when if transition.rate is None else transition.rate
        self.condition = formula(sympy.true if condition is None else condition)
        if isinstance(transition.when, sympy.Basic):
            when = with_parameters(transition.when, parameters)
            if when is not None and contradictory(when):
                self.condition = formula(sympy.false)
        self.weight = formula(transition.weight if self.turn < LAST_TURN else sympy.S.One)
        self.branches: list[Branch] = []
        for outcome in transition.outcomes:
            components = [
                with_parameters(colour.get(variable), parameters) if variable not in place.moving else None
                for place, colour in zip(outcome.outputs, outcome.colours, strict=True)
                for variable in place.colour
            ]
            if outcome.function or not game.coloured:
                components = [None] * len(components)
            fallen = [
                ([*map(formula, shares)], [*map(formula, parts)]) for shares, parts in falls(components)
            ]
            self.branches.append(Branch(formula(outcome.probability), outcome.outputs, fallen))
        self.counted = {
            place for branch in self.branches for part in branch.formulas for place in part.places
        }
        self.watched = {
            *takes,
            *reads,
            *self.resets,
            *self.counted,
            *self.condition.places,
            *self.weight.places,
        }

    @property
    def sees_round_start(self) -> bool:
        """Whether it resets, or adds up, the tokens that were there when its round began."""
        when = self.transition.when
        return bool(self.resets) or (isinstance(when, sympy.Basic) and when.has(Total))

    @property
    def plain(self) -> bool:
        """Whether a firing changes every marking in the same ways."""
        places = (*self.transition.arcs, *self.transition.outputs)
        return not (self.counted or self.resets or any(place.colour for place in places))


class Game:
    """Gives the moves from a marking, and their results.

    `exact` stays true while nothing unknown has mattered. The tokens of `tracked` places have an identity: a
    colour, or a duration of their own. `transitions` may stand in for the net's own.
    """

    def __init__(
        self,
        net: Net,
        parameters: Mapping[str, float],
        coloured: bool,
        allowance: float,
        most_colours: int,
        transitions: Sequence[Transition] = (),
    ) -> None:
        self.net, self.parameters, self.coloured = net, parameters, coloured
        self.allowance, self.most_colours = allowance, most_colours
        self.exact = True
        self.negative: dict[str, float] = {}
        self.kinds: list[tuple[str, tuple[Value, ...]]] = []
        self._numbers: dict[tuple[str, tuple[Value, ...]], Kind] = {}
        self.rules = [Rule(transition, self) for transition in transitions or net.transitions.values()]
        self.tracked = {name for name, place in net.places.items() if place.colour}
        timed = (t for t in net.transitions.values() if t.duration is not None and t.servers is None)
        self.tracked |= {place.name for transition in timed for place in transition.arcs}
        for place in net.places.values():
            if not place.colour:
                self.kind(place.name, ())

    def spend(self, work: int) -> None:
        self.allowance -= work
        if self.allowance < 0:
            raise TooLarge

    def kind(self, place: str, colour: tuple[Value, ...]) -> Kind:
        if (place, colour) not in self._numbers:
            if len(self.kinds) > self.most_colours + len(self.net.places):
                raise TooLarge
            self.exact &= None not in colour
            self._numbers[place, colour] = len(self.kinds)
            self.kinds.append((place, colour))
        return self._numbers[place, colour]

    def view(self, marking: Marking) -> View:
        return View(marking, self.kinds, self.spend)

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
                self.spend(EVALUATION)
                marking[self.kind(place.name, colour)] += copies
        return dict(marking)

    def bindings(self, arcs: Sequence[Place], view: View) -> Iterator[tuple[Kind, ...]]:
        """Yield each way to put a kind of token on every arc, for which there are tokens enough."""
        repeats = len(set(arcs)) < len(arcs)
        for tokens in itertools.product(*(view.present[place.name] for place in arcs)):
            self.spend(10 + len(tokens))
            if not repeats or all(n <= view.marking[kind] for kind, n in Counter(tokens).items()):
                yield tokens

    def moves(self, rule: Rule, view: View) -> list[Move]:
        """Return a rule's moves, whether or not another rule goes first."""
        moves = []
        for tokens in self.bindings(rule.transition.arcs, view) if not self.inhibited(rule, view) else ():
            value = rule.condition.at(tokens, view)
            if value is not None and value < 0:
                self.negative.setdefault(rule.transition.name, value)
            elif value != 0:
                moves.append(Move(rule, tokens, value))
        return moves

    def inhibited(self, rule: Rule, view: View) -> bool:
        return any(place.name in view.counts for place in rule.transition.inhibitors)

    def allowed(self, move: Move, view: View) -> bool:
        """Whether the earlier firings of its round have left a move's inhibitors and condition alone."""
        return not self.inhibited(move.rule, view) and move.rule.condition.at(move.tokens, view) != 0

    def removed(self, move: Move, view: View) -> Marking:
        """Return the tokens that a move takes or resets."""
        emptied = {kind: view.marking[kind] for place in move.rule.resets for kind in view.present[place]}
        return dict(Counter(move.taken)) | emptied

    def made(self, move: Move, view: View) -> Iterator[tuple[Value, Marking]]:
        """Yield the probability and the new tokens of each branch, and each fall of its discrete draws."""
        for branch in move.rule.branches:
            chance = branch.probability.at(move.tokens, view)
            self.exact &= chance is not None
            for shares, components in branch.falls if chance != 0 else ():
                self.spend(20 + len(branch.places) + 3 * len(components))
                probability = chance
                for share in (part.at(move.tokens, view) for part in shares):
                    probability = None if probability is None or share is None else probability * share
                if probability != 0:
                    values = (part.at(move.tokens, view) for part in components)
                    colours = [tuple(itertools.islice(values, len(place.colour))) for place in branch.places]
                    yield probability, Counter(map(self.kind, (p.name for p in branch.places), colours))


def changed(marking: Marking, removed: Marking, made: Marking) -> Marking:
    """Return a marking, or a change to one, with some tokens less and others more."""
    after = dict(marking)
    signed: Iterable[tuple[Kind, int]] = itertools.chain(((k, -n) for k, n in removed.items()), made.items())
    for kind, number in signed:
        after[kind] = after.get(kind, 0) + number
        if not after[kind]:
            del after[kind]
    return after
