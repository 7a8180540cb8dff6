"""Split a net that is too big for one A4 page into diagrams that each stay legible."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from dcpn.drawing.arranging import LEGIBLE
from dcpn.drawing.diagram import Diagram
from dcpn.drawing.ranks import flow_order
from dcpn.drawing.scene import MOST_LOOSE_NODES, Box, Node, agents, detail, nodes_of
from dcpn.net import Net

MOST_ON_A_PAGE = 90  # nodes; more never fit, so no layout is tried
_FEWEST_ON_A_SHEET = 4
_ROOM = (499.0, 623.0)  # points: what a report's margins, a heading and a caption leave of A4


@dataclass(frozen=True)
class Sheet:
    """A diagram, and words for the part of the net that it shows. For the whole net there are none."""

    part: str
    diagram: Diagram


def sheets(net: Net, path: tuple[str, ...] = ()) -> Iterator[Sheet]:
    """Yield the whole net if it fits a page; otherwise its overview, and then each local net."""
    nodes, name = nodes_of(net, path), ".".join(path)
    if whole := _legible(net, nodes):
        yield Sheet(name, whole)
        return
    inner = [local.path for local in net.local_nets.values() if local.path[:-1] == path]
    own = [node for node in nodes if node.local == path]
    overview = len(inner) > 1 or (inner and own)
    if overview:
        yield Sheet(f"{name} overview".strip(), Diagram(net, agents(net, path)))
    ordered = [node for node in flow_order(detail(net, own)) if not isinstance(node, Box)]
    in_overview = overview and len(own) <= MOST_LOOSE_NODES
    parts = list(_halves(net, ordered)) if own and not in_overview else []
    for number, diagram in enumerate(parts, 1):
        part = f"part {number} of {len(parts)}" if len(parts) > 1 else "outside the local nets"
        yield Sheet(f"{name} {part}".strip(), diagram)
    for local in inner:
        if nodes_of(net, local):
            yield from sheets(net, local)


def _legible(net: Net, nodes: Sequence[Node]) -> Diagram | None:
    if len(nodes) > MOST_ON_A_PAGE:
        return None
    diagram = Diagram(net, detail(net, nodes))
    return diagram if diagram.type_size_on(_ROOM) >= LEGIBLE or len(nodes) <= _FEWEST_ON_A_SHEET else None


def _halves(net: Net, nodes: Sequence[Node]) -> Iterator[Diagram]:
    if diagram := _legible(net, nodes):
        yield diagram
    else:
        yield from _halves(net, nodes[: len(nodes) // 2])
        yield from _halves(net, nodes[len(nodes) // 2 :])
