"""Why a transition did not fire at some time in a trace."""

from __future__ import annotations

import itertools
from collections import Counter
from typing import Any, Protocol

import sympy

from dcpn.execution.events import Firing, Token
from dcpn.net import Net, Transition
from dcpn.net.lookups import LookedUp
from dcpn.net.references import positions, resolve
from dcpn.net.symbols import Colour, Count, Parameter, time
from dcpn.net.totals import Total

SHOWN = 3  # sets of tokens


class Recorded(Protocol):
    """What an explanation needs of a trace."""

    net: Net
    parameters: dict[str, float]
    firings: list[Firing]
    tokens: list[Token]

    def marking(self, time: float | None = None) -> dict[str, int]: ...


def explain(trace: Recorded, transition: Transition, moment: float) -> str:
    subject = f"At time {moment:g}, {transition.name!r}"
    if any(firing.time == moment and firing.transition is transition for firing in trace.firings):
        return f"{subject} fired."
    marking = trace.marking(moment)
    causes = [
        f"place {place.name!r} holds {marking[place.name]} of the {needed} token(s) that it needs"
        for place, needed in Counter(transition.arcs).items()
        if marking[place.name] < needed
    ]
    causes += [
        f"its inhibitor {place.name!r} holds {marking[place.name]} token(s)"
        for place in transition.inhibitors
        if marking[place.name]
    ]
    if causes:
        return f"{subject} was not enabled: {'; '.join(causes)}."
    if transition.kind == "delay":
        timing = (
            f"rate {transition.rate}" if transition.duration is None else f"duration {transition.duration}"
        )
        return f"{subject} had its tokens, and was waiting for its clock ({timing})."
    if not isinstance(transition.when, sympy.Basic):
        return f"{subject} had its tokens, but its Python condition was false, or the run had stopped."
    return f"{subject} had its tokens, but {'; '.join(_failed_tests(trace, transition, moment, marking))}."


def _failed_tests(
    trace: Recorded, transition: Transition, moment: float, marking: dict[str, int]
) -> list[str]:
    condition, arcs = transition.when, transition.arcs
    assert isinstance(condition, sympy.Basic)
    known = {Count(name): float(count) for name, count in marking.items()} | {time: moment}
    known |= {Parameter(name): value for name, value in trace.parameters.items()}
    slots = [(place, position) for place, position in zip(arcs, positions(arcs), strict=True) if place.colour]
    present = [token for token in trace.tokens if token.start <= moment < token.end]
    known |= {total: _sum(trace, total, present, moment, known) for total in condition.atoms(Total)}
    tuples = itertools.product(*([token for token in present if token.place is place] for place, _ in slots))
    texts = []
    for tokens in itertools.islice((each for each in tuples if len(set(each)) == len(each)), SHOWN):
        shown = dict(known)
        for (place, position), token in zip(slots, tokens, strict=True):
            shown |= {Colour(place.name, v, position): token.colour(moment)[v.name] for v in place.colour}
        values = {s: sympy.Number(s.variable.code(v) if isinstance(v, str) else v) for s, v in shown.items()}
        parts = condition.args if isinstance(condition, sympy.And) else [condition]
        failed = sympy.And(*(p for p in parts if resolve(p, arcs, "").xreplace(values) is not sympy.true))
        if failed is sympy.true:
            texts.append(f"{condition} held only between steps, or the run had stopped")
            continue
        named = sorted(failed.free_symbols | failed.atoms(Total), key=str)
        seen = {str(part): shown[resolve(part, arcs, "")] for part in named}
        for reading in sorted(failed.atoms(LookedUp) - _summed(failed), key=str):
            seen[str(reading)] = float(resolve(reading, arcs, "").xreplace(values))
        listed = ", ".join(
            f"{name} = {v if isinstance(v, str) else format(v, '.6g')}" for name, v in seen.items()
        )
        texts.append(f"{failed} was false ({listed})")
    return texts


def _summed(condition: sympy.Basic) -> set[LookedUp]:
    return {reading for total in condition.atoms(Total) for reading in total.atoms(LookedUp)}


def _sum(
    trace: Recorded, total: Total, present: list[Token], moment: float, known: dict[Any, float]
) -> float:
    numbers = {symbol: sympy.Number(value) for symbol, value in known.items()}
    found = 0.0
    for place, term in total.terms(trace.net, "The condition"):
        for colour in (token.colour(moment) for token in present if token.place is place):
            own = {
                v: sympy.Number(v.code(colour[v.name]) if v.values else colour[v.name]) for v in place.colour
            }
            found += float(term.xreplace(numbers | own))
    return found
