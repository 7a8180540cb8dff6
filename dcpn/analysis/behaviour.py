"""Findings on what a net does: transitions that never fire, firing that never stops, and dead ends."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence

import networkx

from dcpn.analysis.findings import Finding, Severity, after, quoted
from dcpn.analysis.formulas import contradictory, evaluate, with_parameters, within_ranges
from dcpn.analysis.invariants import Invariant, effects
from dcpn.analysis.reachability import Reachability
from dcpn.net import Net, Transition
from dcpn.net.symbols import Count, Parameter


def dead_transitions(
    net: Net, parameters: Mapping[str, float], invariants: Sequence[Invariant], reach: Reachability
) -> Iterator[Finding]:
    """Yield a finding, with the nearest cause, for each transition that provably never fires."""
    fired = reach.fired | reach.game.negative.keys()
    suspects = [t for t in net.transitions.values() if t.name not in fired or _out_of_range(t, parameters)]
    causes = {t.name: cause for t in suspects if (cause := _own_cause(t, parameters))}
    marked = _markable(net, set(causes))
    for transition in suspects:
        empty = [place.name for place in transition.arcs if place.name not in marked]
        cause = causes.get(transition.name)
        if not cause and empty:
            cause = f"place {empty[0]!r} never gets a token. Give it one, or an arc that brings one."
        cause = cause or _against_invariants(transition, invariants)
        if not cause and reach.outcome == "complete":
            cause = (
                "no reachable state enables it, or another transition always goes first. Check its arcs, "
                "its condition and its priority."
            )
        if cause:
            message = f"Transition {transition.name!r} can never fire: {cause}"
            yield Finding("warning", "dead-transition", transition.name, message)


def _own_cause(transition: Transition, parameters: Mapping[str, float]) -> str | None:
    for place in set(transition.inhibitors) & set(transition.arcs):
        return f"place {place.name!r} both enables and inhibits it. Remove one of the arcs."
    if evaluate(with_parameters(transition.rate, parameters), {}) == 0:
        return f"its rate, {transition.rate}, is 0. Give it a positive one if it should fire."
    condition = with_parameters(transition.when, parameters)
    if condition is not None and contradictory(condition):
        return f"its condition, {transition.when}, never holds. Check its signs and bounds."
    if _out_of_range(transition, parameters):
        return (
            f"its condition, {transition.when}, needs a value beyond a reflecting boundary or a table's "
            "values. Check its bounds."
        )
    return None


def _out_of_range(transition: Transition, parameters: Mapping[str, float]) -> bool:
    """The search of states does not follow moving colours, so it cannot tell this."""
    condition = with_parameters(transition.when, parameters)
    return condition is not None and contradictory(within_ranges(condition, transition.arcs, parameters))


def _markable(net: Net, dead: set[str]) -> set[str]:
    """Return the places that could get a token if one token in each input were enough."""
    live = [transition for transition in net.transitions.values() if transition.name not in dead]
    waiting = {transition: set(transition.arcs) for transition in live}
    users = defaultdict(list)
    for transition, places in waiting.items():
        for place in places:
            users[place].append(transition)
    queue = [place for place in net.places.values() if place.tokens]
    queue += [place for transition in live if not transition.arcs for place in transition.outputs]
    marked = set()
    while queue:
        place = queue.pop()
        marked.add(place.name)
        for transition in users.pop(place, ()):
            waiting[transition].remove(place)
            if not waiting[transition]:
                queue += transition.outputs
    return marked


def _against_invariants(transition: Transition, invariants: Sequence[Invariant]) -> str | None:
    needs = Counter(place.name for place in transition.arcs)
    for invariant in invariants:
        needed = sum(invariant.weights.get(name, 0) * copies for name, copies in needs.items())
        if needed > (invariant.total or 0) and min(invariant.weights.values()) > 0:
            return f"it needs more tokens than the invariant {invariant} allows. Check its arcs."
    return None


def endless_firing(net: Net, reach: Reachability) -> Iterator[Finding]:
    """Yield findings on transitions that can keep firing while the clock stands still."""
    trapped = reach.traps()
    for names, state in trapped:
        yield Finding(
            "error",
            "immediate-cycle",
            names[0],
            f"The cycle of {quoted(names)} fires endlessly at one instant{after(reach.path(state))}. "
            "Make one of them a delay, or give one a condition that the cycle makes false.",
        )
    reported = {name for names, _ in trapped for name in names}
    immediate = [transition for transition in net.transitions.values() if transition.kind == "immediate"]
    revisited = reach.revisited({transition.name for transition in immediate})
    for cycle in _repeatable_groups(immediate):
        names = [transition.name for transition in cycle]
        if reported & set(names):
            continue
        severity: Severity
        if _certainly_pumps(cycle, immediate, reach):
            severity, verdict = "error", "It fires endlessly at one instant. Make one of them a delay."
        elif reach.outcome == "complete" and not revisited & set(names):
            severity, verdict = "note", "From the initial marking it always comes to an end."
        else:
            severity, verdict = "warning", "Make sure that it ends, or make one of them a delay."
        message = f"There is a cycle of immediate transitions: {quoted(names)}. {verdict}"
        yield Finding(severity, "immediate-cycle", names[0], message)


def _repeatable_groups(transitions: Sequence[Transition]) -> Iterator[list[Transition]]:
    """Yield the groups that feed each other so well that some of their firings use up no token."""
    graph = networkx.DiGraph()
    for transition in transitions:
        graph.add_node(transition)
        graph.add_edges_from((place, transition) for place in transition.inputs)
        graph.add_edges_from((transition, place) for place in transition.outputs)
    order = {transition: position for position, transition in enumerate(transitions)}
    for component in networkx.strongly_connected_components(graph):
        group = sorted((node for node in component if node in order), key=order.__getitem__)
        if group and (len(component) > 1 or not group[0].inputs) and (repeating := _repeating(group)):
            yield repeating


def _repeating(group: Sequence[Transition]) -> list[Transition]:
    """Find the largest support of an x ≥ 0 with C·x ≥ 0, by maximising Σ min(x, 1)."""
    from scipy import optimize, sparse

    columns = [(transition, change) for transition in group for change in _largest_effects(transition)]
    rows = {name: row for row, name in enumerate({name for _, change in columns for name in change})}
    losses = sparse.lil_array((len(rows) + 1, len(columns)))
    for column, (_, change) in enumerate(columns):
        for name, amount in change.items():
            losses[rows[name], column] = -amount
    size = len(columns)
    solution = optimize.linprog(
        [-1] * size + [0] * size,
        sparse.hstack([losses, losses]),
        [0] * (len(rows) + 1),
        bounds=[(0, 1)] * size + [(0, None)] * size,
    )
    used = solution.x[:size] > 0.5 if solution.success else [True] * size
    return list(dict.fromkeys(column[0] for column, repeats in zip(columns, used, strict=True) if repeats))


def _largest_effects(transition: Transition) -> Iterator[dict[str, int]]:
    """A reset removes at least the tokens that the transition reads there."""
    for change in effects(transition):
        for place in transition.reads:
            if place in transition.resets:
                change[place.name] = change.get(place.name, 0) - 1
        yield change


def _certainly_pumps(
    cycle: Sequence[Transition], immediate: Sequence[Transition], reach: Reachability
) -> bool:
    """Whether the cycle starts, and has no condition, inhibitor, reset or rival that could end it."""
    arcs = {place for transition in cycle for place in transition.arcs}
    fired = reach.fired
    return (
        all(t.when is None and not t.inhibitors and len(t.outcomes) == 1 and t.name in fired for t in cycle)
        and not any(arcs & set(other.inputs) for other in immediate if other not in cycle)
        and not any(arcs & set(other.resets) for other in immediate)
        and reach.outcome != "complete"
        and all(len(set(t.inputs)) == len(t.inputs) <= 1 for t in cycle)
    )


def state_space(reach: Reachability, max_states: int) -> Iterator[Finding]:
    """Yield findings on negative rates, deadlocks and why the states are not counted."""
    for name, rate in reach.game.negative.items():
        message = (
            f"The rate of transition {name!r} is {rate:g} in a reachable state. Keep it from going below 0."
        )
        yield Finding("error" if reach.game.exact else "warning", "negative-rate", name, message)
    if reach.outcome == "unbounded":
        verdict = (
            "is unbounded" if reach.game.exact else "is unbounded, unless its colours or timing prevent it"
        )
        message = (
            f"The net {verdict}: repeating {quoted(reach.pump)} piles up tokens in {quoted(reach.growing)}."
        )
        yield Finding("note", "unbounded", reach.growing[0], message)
    elif reach.outcome == "limit":
        yield Finding(
            "warning",
            "too-many-states",
            None,
            f"The search stopped after {min(len(reach), max_states):,} states, at the limit that max_states = "
            f"{max_states:,} sets. The net may be unbounded. Raise the limit, or check it with fewer tokens.",
        )
    if number := len(deadlocks := reach.deadlocks):
        state = int(deadlocks[0])
        counts = list(reach.counts(state).items())
        tokens = ", ".join(f"{copies} in {name!r}" for name, copies in counts[:8]) + ", ..." * (
            len(counts) > 8
        )
        yield Finding(
            "note",
            "deadlock",
            None,
            f"{number:,} deadlock{'s' * (number > 1)} found. Nothing can fire{after(reach.path(state))}, "
            f"with {'tokens: ' + tokens if tokens else 'no tokens'}.",
        )


def unused_parts(net: Net) -> Iterator[Finding]:
    """Yield a note for what is declared and has no effect."""
    symbols = {symbol for formula in net.formulas() for symbol in formula.atoms(Parameter, Count)}
    transitions = net.transitions.values()
    joined = {place for t in transitions for place in (*t.arcs, *t.outputs, *t.inhibitors, *t.resets)}
    for place in net.places.values():
        if place not in joined and not place.tokens:
            yield Finding("note", "unused", place.name, f"Place {place.name!r} has no arcs and no tokens.")
    coloured = {variable.name for place in net.places.values() for variable in place.colour}
    if variables := [name for name in net.variables if name not in coloured]:
        yield Finding("note", "unused", None, f"No place has {quoted(variables)} in its colour.")
    parameters = [name for name, declared in net.parameters.items() if declared.symbol not in symbols]
    if parameters and not any(transition.python_functions for transition in transitions):
        yield Finding(
            "note", "unused", None, f"No place or transition uses the parameter {quoted(parameters)}."
        )
