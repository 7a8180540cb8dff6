"""The value of a measure's condition or expression at a marking."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Literal

import sympy

from dcpn.analysis.evaluating import Formula, View
from dcpn.analysis.firing import Game
from dcpn.analysis.space import Watch
from dcpn.errors import NetError
from dcpn.markov.chain import token_tuples
from dcpn.net.readings import readings
from dcpn.net.references import positions
from dcpn.net.symbols import Colour, Variable, time

Over = Literal["any", "one", "sum", "greatest"]


def watch(game: Game, expression: sympy.Basic, over: Over, where: str, missing: float | None = None) -> Watch:
    """Return a watch whose value is NaN where it has none. `over` says what to make of several tokens."""
    net = game.net
    net.check_symbols(expression, where)
    if expression.has(time):
        raise NetError(f"{where} depends on the time, which solving does not follow. Use before=, or until=.")
    coloured = expression.has(Variable, Colour)
    # Each alternative is watched apart, so that it needs only the tokens that it names.
    parts = sympy.Or.make_args(sympy.to_dnf(expression)) if coloured and over == "any" else [expression]
    ways = []
    for part in parts:
        for slots, spelled in readings(net, part.free_symbols, where):
            arcs = [place for place, _ in slots]
            anew = {(place.name, old): new for (place, old), new in zip(slots, positions(arcs), strict=True)}
            colours = {
                s: Colour(c.owner, c.variable, anew[c.owner, c.position or 0]) for s, c in spelled.items()
            }
            ways.append((arcs, Formula(part.xreplace(colours), arcs, net, game.parameters, where)))

    def found(view: View) -> Iterator[tuple[float, int]]:
        for arcs, formula in ways:
            for tokens in game.bindings(arcs, view):
                value = formula.at(tokens, view)
                yield math.nan if value is None else value, token_tuples(tokens, view)

    def at(view: View) -> float:
        values = list(found(view))
        if any(math.isnan(value) for value, _ in values):
            return math.nan
        if over in ("any", "greatest"):
            return max((value for value, _ in values), default=0.0 if over == "any" else -math.inf)
        if over == "sum" or sum(copies for _, copies in values) == 1:
            return sum(value * copies for value, copies in values)
        return math.nan if values or missing is None else missing

    places = {name for arcs, formula in ways for name in (*formula.places, *(place.name for place in arcs))}
    numbers = {name: number for number, name in enumerate(net.places)}
    return Watch(at, places, None if coloured else ways[0][1].steps_on_counts(numbers))
