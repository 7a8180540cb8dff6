"""A scene with its formulas: each condition, rate, duration, equation and branch's probability as text."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator

import sympy

from dcpn.drawing import formulae
from dcpn.drawing.formulae import Typesetter, text_of
from dcpn.drawing.scene import Arc, Box, Node, Scene, name_from, prefix_of
from dcpn.net import Net, Place, Transition
from dcpn.net.lookups import table_names
from dcpn.net.nodes import is_python

_MOST_LINES_REPEATED = 2  # a longer equation is written in the first place that has it


def with_formulas(net: Net, scene: Scene) -> Scene:
    """Add the formulas of the nodes drawn. Long parts that recur are abbreviated, and explained below."""
    nodes = [node for node in scene.nodes if not isinstance(node, Box)]
    firsts: dict[object, Place] = {}
    same_as = {
        node: first
        for node in nodes
        if isinstance(node, Place) and len(node.moving) > _MOST_LINES_REPEATED
        if (first := firsts.setdefault((*node.drift.items(), None, *node.diffusion.items()), node))
        is not node
    }
    parts = [_parts(node) for node in nodes if node not in same_as]
    repeated = formulae.repeated_parts(part for own in parts for part in own)
    setter = Typesetter(repeated, formulae.shared_draws(parts), tables=table_names(net.formulas()), widest=0)
    written = {
        node: [f"as in {name_from(same_as[node], node)}"] if node in same_as else list(_lines(node, setter))
        for node in nodes
    }
    meanings = [
        f"{text_of(formulae.abbreviation(number))} = {text_of(setter.in_full(part))}"
        for part, number in repeated.items()
    ]
    arcs = [_with_probability(arc, setter) if arc.tail in written else arc for arc in scene.arcs]
    return dataclasses.replace(scene, arcs=arcs, formulas=written, abbreviations=meanings)


def _parts(node: Node) -> list[sympy.Basic]:
    parts = node.terms if isinstance(node, Place) else (node.when, node.rate, node.duration)
    return [part for part in parts if isinstance(part, sympy.Basic)]


def _lines(node: Node, setter: Typesetter) -> Iterator[str]:
    if isinstance(node, Place):
        yield from (text_of(setter.equation(node, variable)) for variable in node.moving)
        return
    setter = dataclasses.replace(setter, prefix=prefix_of(node))
    for role, value in {"when": node.when, "rate": node.rate, "after": node.duration}.items():
        if is_python(value):
            yield f"{role} Python function {getattr(value, '__name__', 'given')}"
        elif value is not None:
            yield f"{role} {text_of(setter.row(value))}"


def _with_probability(arc: Arc, setter: Typesetter) -> Arc:
    """A plain number is on the arc already."""
    if arc.probability is None or arc.probability.is_number or not isinstance(arc.tail, Transition):
        return arc
    text = text_of(dataclasses.replace(setter, prefix=prefix_of(arc.tail)).row(arc.probability))
    return dataclasses.replace(arc, label=f"{arc.label} p = {text}".strip())
