"""A scene as a `graphviz.Digraph`."""

from __future__ import annotations

import functools
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import graphviz

from dcpn.drawing import notation, ranks
from dcpn.drawing.frames import Placement
from dcpn.drawing.scene import Box, Node, Scene, short_name
from dcpn.drawing.text import FONT, TYPE_SIZE
from dcpn.net import Net, Place

PAD = 2.88  # points around the drawing


@dataclass(frozen=True)
class Layout:
    """The choices in arranging a scene. `placements` are keyed by the frames' names in the graph."""

    rows: ranks.Rows = field(default_factory=dict)
    direction: str = "TB"
    spacing: tuple[float, float] = (1, 1)  # within rows and between them, over the least
    unframed: Collection[tuple[str, ...]] = ()
    placements: Mapping[str, Placement] = field(default_factory=dict)


def identifiers(net: Net, scene: Scene) -> dict[Node | Box, str]:
    """Number the nodes in the order of the net, so that users' names never have to serve as DOT names."""
    boxes = [node for node in scene.nodes if isinstance(node, Box)]
    groups: dict[str, Sequence[Node | Box]] = {
        "p": list(net.places.values()),
        "t": list(net.transitions.values()),
        "a": boxes,
    }
    return {node: f"{letter}{index}" for letter, nodes in groups.items() for index, node in enumerate(nodes)}


def build_graph(
    scene: Scene,
    layout: Layout,
    ids: Mapping[Node | Box, str],
    marking: Mapping[str, int],
    count_in_boxes: bool,
) -> graphviz.Digraph:
    """Every node and arc gets SVG classes from `ids`, by which a replay finds it."""
    font = {"fontname": FONT, "fontsize": f"{TYPE_SIZE:g}"}
    graph = graphviz.Digraph(
        "net",
        graph_attr=font | {"pad": f"{PAD / 72:g}", "newrank": "true"},
        node_attr=font | {"fillcolor": "white", "penwidth": "0.9"},
        edge_attr=font | {"arrowsize": "0.6", "penwidth": "0.8"},
    )
    graph.graph_attr |= _effort(len(scene.arcs)) | {"rankdir": layout.direction}
    graph.graph_attr |= {
        "nodesep": f"{0.11 * layout.spacing[0]:.2f}",
        "ranksep": f"{0.18 * layout.spacing[1]:.2f}",
    }
    rows = layout.rows

    def add(parent: graphviz.Digraph, node: Node | Box, depth: int, outside: bool = False) -> None:
        if isinstance(node, Box):
            held = sum(marking[inner.name] for inner in node.nodes if isinstance(inner, Place))
            kind, look = "agent", notation.box(node, held if count_in_boxes else None)
        else:
            name = ".".join([*node.local[depth:], short_name(node)])
            notes, formulas = scene.notes.get(node, ()), scene.formulas.get(node, ())
            if isinstance(node, Place):
                kind, look = "place", notation.place(name, notes, formulas, marking[node.name], outside)
            else:
                kind, look = "transition", notation.transition(name, notes, formulas, node.kind, outside)
        parent.body.append(_statement((ids[node],), (*look.items(), ("class", f"{kind} {ids[node]}"))))

    def fill(parent: graphviz.Digraph, nodes: Sequence[Node | Box], depth: int) -> None:
        inner: dict[str, list[Node | Box]] = {}
        for node in nodes:
            if (
                isinstance(node, Box)
                or len(node.local) == depth
                or node.local[: depth + 1] in layout.unframed
            ):
                add(parent, node, depth)
            else:
                inner.setdefault(node.local[depth], []).append(node)
        for name, members in inner.items():
            cluster = graphviz.Digraph(f"cluster_{depth}_{ids[members[0]]}")
            cluster.attr(**notation.frame(name, depth + 1, layout.placements.get(cluster.name, Placement())))
            fill(cluster, members, depth + 1)
            parent.subgraph(cluster)

    fill(graph, ranks.starts_first(scene), 0)
    for neighbour in scene.neighbours:
        add(graph, neighbour, 0, outside=True)
    labelled = {(arc.tail, arc.head) for arc in scene.arcs if arc.label}
    for arc in scene.arcs:
        tail, head = ids[arc.tail], ids[arc.head]
        look = notation.arc(arc) | {"class": f"{arc.role} {tail} {head}"}
        if (arc.tail, arc.head) in labelled:  # or Graphviz draws it on top of its labelled twin
            look.setdefault("label", "\u00a0" * 4)
        if rows:
            look["minlen"] = str(abs(rows[arc.head] - rows[arc.tail]))
        if rows and rows[arc.head] < rows[arc.tail]:  # Graphviz lays out only arcs that point down well
            look["class"] += " upward"
            look |= {"dir": "back", "arrowtail": look.pop("arrowhead")}
            tail, head = head, tail
        graph.body.append(_statement((tail, head), tuple(look.items())))
    return graph


@functools.lru_cache(maxsize=4096)  # quoting is slow, and each arrangement has much the same lines
def _statement(names: tuple[str, ...], look: tuple[tuple[str, str], ...]) -> str:
    """Return the line of DOT for one node, or for the arc between two."""
    graph = graphviz.Digraph()
    (graph.node if len(names) == 1 else graph.edge)(*names, **dict(look))
    return str(graph.body[0])


def _effort(arcs: int) -> dict[str, str]:
    """Bound the layout's iterations for big nets, where its last improvements take minutes."""
    if arcs <= 150:
        return {"mclimit": "4"}
    if arcs <= 800:
        return {"mclimit": "0.5", "nslimit": "2"}
    return {"mclimit": "0.1", "nslimit": "0.2", "nslimit1": "2", "splines": "line"}
