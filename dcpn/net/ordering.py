"""The order of the firings within one round."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import sympy

from dcpn.net.nodes import Transition
from dcpn.net.symbols import Count


def ranks(transitions: Sequence[Transition]) -> list[int]:
    """Return each transition's rank: the lower fires first in a round, and chance orders those of one rank.

    A transition goes before any that could forbid it, or that resets a place of its arcs.
    """
    rules = {at: t for at, t in enumerate(transitions) if t.rate is None}
    fragile = {at: _forbidding(transition) for at, transition in rules.items()}
    if not any(fragile.values()) and not any(transition.resets for transition in rules.values()):
        return [0] * len(transitions)
    import networkx

    graph = networkx.DiGraph()
    graph.add_nodes_from(range(len(transitions)))
    emptied = {place for transition in rules.values() for place in transition.resets}
    for at, transition in rules.items():
        graph.add_edges_from((at, ("count", name)) for name in fragile[at])
        graph.add_edges_from((("count", name), at) for name in _changed(transition))
        graph.add_edges_from((at, ("reset", place.name)) for place in transition.arcs if place in emptied)
        graph.add_edges_from((("reset", place.name), at) for place in transition.resets)
    groups = networkx.condensation(graph)
    depth = {g: rank for rank, layer in enumerate(networkx.topological_generations(groups)) for g in layer}
    return [depth[groups.graph["mapping"][at]] for at in range(len(transitions))]


def _forbidding(transition: Transition) -> Sequence[str]:
    places = [place.name for place in transition.inhibitors]
    if isinstance(transition.when, sympy.Basic):
        places += [count.owner for count in transition.when.atoms(Count)]
    return places


def _changed(transition: Transition) -> set[str]:
    changed = {place.name for place in transition.resets}
    for outcome in transition.outcomes:
        changes = Counter(outcome.outputs)
        changes.subtract(transition.inputs)
        changed |= {place.name for place, by in changes.items() if by}
    return changed
