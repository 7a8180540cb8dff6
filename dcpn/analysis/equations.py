"""Findings on equations and formulae: what a run would refuse, or could not count."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np
import sympy
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational

from dcpn.analysis import loops
from dcpn.analysis.findings import Finding, after
from dcpn.analysis.formulas import distinct_tokens, evaluate, with_parameters
from dcpn.analysis.reachability import Reachability
from dcpn.errors import NetError
from dcpn.net import Net, Place, Transition
from dcpn.net.measures import Measure
from dcpn.net.readings import readings
from dcpn.net.symbols import Colour
from dcpn.net.totals import Total


def undefined_parts(net: Net) -> Iterator[Finding]:
    """Yield an error for each function without a definition, and each total that no token adds to."""
    nodes: list[Place | Transition] = [*net.places.values(), *net.transitions.values()]
    for node in nodes:
        where = f"{type(node).__name__} {node.name!r}"
        parts = {part for formula in node.formulas for part in formula.atoms(AppliedUndef, Total)}
        for part in sorted(parts, key=str):
            if isinstance(part, AppliedUndef):
                message = (
                    f"{where} uses the function {part.func}, which has no definition. Write it as a formula, "
                    "or give its values as a table: dcpn.Lookup(points, values)(x)."
                )
                yield Finding("error", "definition", node.name, message)
                continue
            try:
                part.terms(net, where)
            except NetError as error:
                yield Finding("error", "definition", node.name, str(error))


def boundaries(net: Net, parameters: Mapping[str, float]) -> Iterator[Finding]:
    """Yield an error where the parameters put boundaries in the wrong order, or a start outside them."""

    def value(expression: sympy.Expr | None, otherwise: float) -> float:
        found = evaluate(with_parameters(expression, parameters), {})
        return otherwise if found is None else found

    for place in net.places.values():
        for variable, sides in place.reflect.items():
            low, high = value(sides[0], -np.inf), value(sides[1], np.inf)
            starts = {value(token[variable], low) for token in distinct_tokens(place.initial)}
            outside = sorted(start for start in starts if not low <= start <= high)
            if low >= high:
                fault = "Put the low one below the high one."
            elif outside:
                fault = f"An initial token has {variable} = {outside[0]:g}. Start it between them."
            else:
                continue
            message = f"Place {place.name!r} reflects {variable} at {low:g} and {high:g}. {fault}"
            yield Finding("error", "boundary", place.name, message)


def followed_tokens(net: Net, reach: Reachability) -> Iterator[Finding]:
    """Yield a finding for each equation that may read `other[x]` while `other` has no token, or several."""
    open_cases: dict[tuple[Place, tuple[Place, ...]], Colour] = {}
    for place in net.places.values():
        for colour in place.follows:
            open_cases.setdefault((place, net.homes(colour)), colour)
    # An equation is not read in a state that is left at once.
    for state in np.flatnonzero(reach.statuses != loops.URGENT).tolist() if open_cases else ():
        counts = reach.counts(state)
        for place, homes in list(open_cases):
            held = sum(counts.get(home.name, 0) for home in homes)
            if place.name in counts and held != 1:
                path = reach.path(state)
                sure = not path and all(net.transitions[name].kind == "delay" for name in _next(reach, state))
                fault = f"{'holds' if sure else 'may hold'} {held or 'no'} tokens{after(path)}"
                yield _not_one_token(place, open_cases.pop((place, homes)), fault, sure)
        if not open_cases:
            break
    growing = set(reach.growing) if reach.outcome == "unbounded" else set()
    for (place, homes), colour in open_cases.items():
        if any(home.name in growing for home in homes):
            yield _not_one_token(place, colour, "may pile up tokens", sure=False)


def _next(reach: Reachability, state: int) -> list[str]:
    return [reach.names[label] for label in reach.labels[slice(*reach.starts[state : state + 2])]]


def _not_one_token(place: Place, colour: Colour, fault: str, sure: bool) -> Finding:
    message = (
        f"The equation of place {place.name!r} reads {colour}, but {colour.owner!r} {fault}. It must hold "
        "exactly one. To follow a token from place to place, put those in a local net and read part[x]."
    )
    return Finding("error" if sure else "warning", "not-one-token", place.name, message)


def endless_entries(net: Net, measures: Mapping[str, Measure]) -> Iterator[Finding]:
    """Yield a warning for each count of entries over an edge that a Brownian motion drives directly."""
    for name, measure in measures.items():
        comparisons = measure.expressions[0].atoms(Relational) if measure.kind == "entries" else ()
        for comparison in sorted(comparisons, key=str):
            if place := _shaken_by(net, comparison, f"Measure {name!r}"):
                message = (
                    f"Measure {name!r} counts entries over {comparison}, which the noise of place "
                    f"{place.name!r} drives directly. A Brownian path that gets there enters infinitely often. "
                    "Use reaches, or put the noise on the velocity."
                )
                yield Finding("warning", "infinite-entries", place.name, message)
                break


def _shaken_by(net: Net, comparison: Relational, where: str) -> Place | None:
    """Return a place whose noise has a part across the edge of the comparison."""
    gap = comparison.lhs - comparison.rhs
    terms = [pair for total in sorted(gap.atoms(Total), key=str) for pair in total.terms(net, where)]
    for slots, spelled in readings(net, gap.free_symbols, where):
        for place, position in slots:
            own = {Colour(place.name, variable, position): variable for variable in place.colour}
            terms.append((place, gap.xreplace({s: own.get(c, c) for s, c in spelled.items()})))
    for place, term in terms:
        rows = {variable: row for variable, row in place.diffusion.items() if variable in term.free_symbols}
        for noise in range(place.noises):
            across = sympy.Add(*(term.diff(variable) * row[noise] for variable, row in rows.items()))
            if rows and not across.is_zero:
                return place
    return None
