"""What keeps a net from being a Markov chain."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator

import sympy

from dcpn.analysis.formulas import distinct_tokens, transition_formulas
from dcpn.errors import NetError
from dcpn.net import Net, Place, Transition
from dcpn.net.draws import Choice, Draw, Exponential
from dcpn.net.symbols import Colour, Count, Variable, time

_MOST_NAMED = 8


def markov_transitions(net: Net) -> list[Transition]:
    """Return the transitions, with rates for exponential durations. Raise NetError for a net with a memory."""
    transitions = [_with_rate(transition) for transition in net.transitions.values()]
    found = [reason for place in net.places.values() for reason in _of_place(place)]
    found += [reason for transition in transitions for reason in _of_transition(transition)]
    if found:
        more = f"; and {len(found) - _MOST_NAMED} more" * (len(found) > _MOST_NAMED)
        raise NetError(
            f"Net {net.name!r} is not a finite Markov chain: {'; '.join(found[:_MOST_NAMED])}{more}. Solving needs "
            "rates, immediate transitions and colours that stand still. Use dcpn.estimate for this net."
        )
    return transitions


def _with_rate(transition: Transition) -> Transition:
    if not isinstance(transition.duration, Exponential):
        return transition
    (rate,) = transition.duration.arguments
    # A duration is drawn once, from the counts of that moment and with its tokens in order of age.
    ordered = len(set(transition.arcs)) < len(transition.arcs) or transition.servers is not None
    if rate.has(Count, Draw, time) or (ordered and rate.has(Colour, Variable)):
        return transition
    return dataclasses.replace(transition, rate=rate, duration=None)


def _continuous(expressions: list[sympy.Basic]) -> list[str]:
    draws = {draw for part in expressions for draw in part.atoms(Draw) if not isinstance(draw, Choice)}
    return sorted(map(str, draws))[:1]


def _of_place(place: Place) -> Iterator[str]:
    if place.moving:
        yield f"place {place.name!r} moves {place.moving[0]}"
    for draw in _continuous([value for token in distinct_tokens(place.initial) for value in token.values()]):
        yield f"place {place.name!r} draws a colour from {draw}"


def _of_transition(transition: Transition) -> Iterator[str]:
    where = f"transition {transition.name!r}"
    formulas = list(transition_formulas(transition))
    moving = {variable for place in transition.arcs for variable in place.moving}
    if transition.duration is not None:
        yield f"{where} waits a duration"
    elif transition.python_functions:
        yield f"{where} calls a Python function"
    elif any(formula.has(time) for formula in formulas):
        yield f"{where} depends on the time"
    elif draws := _continuous(formulas):
        yield f"{where} draws a colour from {draws[0]}"
    else:
        timing = [part for part in (transition.when, transition.rate) if isinstance(part, sympy.Basic)]
        used = {
            getattr(symbol, "variable", symbol) for part in timing for symbol in part.atoms(Colour, Variable)
        }
        for variable in sorted(used & moving, key=str)[:1]:
            yield f"{where} watches {variable} as it moves"
