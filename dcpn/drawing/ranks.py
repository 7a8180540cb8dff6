"""The order of a diagram's rows. Graphviz follows the flow of tokens, unless that makes the arcs too long."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import networkx as nx

from dcpn.drawing.scene import Box, Node, Scene
from dcpn.net import Transition

_MOST_ROWS_CROSSED = 700  # at four times this, routing the arcs takes a quarter of a minute
_MOST_ARCS_TO_COMPACT = 300

Rows = Mapping[Node | Box, int]


def plans(scene: Scene) -> Iterator[Rows]:
    """Yield rows for the nodes, from those that follow the flow best to the most compact.

    An empty plan leaves the rows to Graphviz.
    """
    graph = _graph(scene)
    following = _rows_crossed(graph, _along_the_flow(graph)) <= _MOST_ROWS_CROSSED
    if following:
        yield {}
    if len(scene.arcs) <= _MOST_ARCS_TO_COMPACT and not any(isinstance(node, Box) for node in scene.nodes):
        depths = [len(getattr(node, "local", ())) for node in scene.nodes]
        for depth in range(
            min(depths, default=0), min(max(depths, default=0), min(depths, default=0) + 2) + 1
        ):
            rows = _side_by_side(scene, graph, depth)
            if _rows_crossed(graph, rows) <= _MOST_ROWS_CROSSED:
                yield rows
    if not following:
        yield _folded(graph)


def _graph(scene: Scene) -> nx.DiGraph:
    graph = nx.DiGraph()
    graph.add_nodes_from(starts_first(scene) + list(scene.neighbours))
    graph.add_edges_from((arc.tail, arc.head) for arc in scene.arcs)
    return graph


def starts_first(scene: Scene) -> list[Node | Box]:
    """Return the nodes with the initially marked places first: the flow starts there."""
    return sorted(scene.nodes, key=lambda node: not getattr(node, "tokens", 0))


def flow_order(scene: Scene) -> list[Node | Box]:
    """Order the nodes outwards from the initial tokens, so that a run of them tends to be connected."""
    graph = _graph(scene)
    graph.remove_nodes_from(scene.neighbours)
    order: dict[Node | Box, None] = {}
    for start in starts_first(scene):
        if start not in order:
            order.update(dict.fromkeys(nx.bfs_tree(graph, start)))
    return list(order)


def _rows_crossed(graph: nx.DiGraph, rows: Rows) -> int:
    """Return how many rows all the arcs pass, which sets the cost of routing them."""
    return sum(abs(rows[head] - rows[tail]) - 1 for tail, head in graph.edges)


def _along_the_flow(graph: nx.DiGraph) -> Rows:
    """Estimate the rows that Graphviz chooses: it opens cycles depth first."""
    rows: dict[Node | Box, int] = {}
    for node in reversed(list(nx.dfs_postorder_nodes(graph))):
        above = (rows[other] for other in nx.all_neighbors(graph, node) if other in rows)
        rows[node] = 1 + max(above, default=0)
    return rows


def _folded(graph: nx.DiGraph) -> Rows:
    """Put each node in the row of its distance from a start, along arcs either way: no arc passes a row."""
    both_ways = graph.to_undirected()
    rows: dict[Node | Box, int] = {}
    for start in graph:
        if start not in rows:
            rows.update(nx.shortest_path_length(both_ways, start))
    return rows


def _side_by_side(scene: Scene, graph: nx.DiGraph, depth: int) -> Rows:
    """Let each local net at this depth follow its own flow, and slide it to shorten its other arcs.

    Places take the even rows and transitions the odd ones, so that no arc lies within a row.
    """
    part = {node: getattr(node, "local", ())[:depth] for node in scene.nodes}
    flow = nx.DiGraph()
    flow.add_nodes_from([*flow_order(scene), *scene.neighbours])
    flow.add_edges_from(
        (arc.tail, arc.head)
        for arc in scene.arcs
        if arc.role in ("input", "output") and part.get(arc.tail, arc.tail) == part.get(arc.head, arc.head)
    )
    _open_cycles(flow)
    rows: dict[Node | Box, int] = {}
    order = list(nx.topological_sort(flow))
    for node in order:
        rows[node] = max((rows[other] + 1 for other in flow.pred[node]), default=isinstance(node, Transition))
    for node in reversed(order):
        if flow.succ[node] and not flow.pred[node]:
            rows[node] = min(rows[other] for other in flow.succ[node]) - 1

    last = max([*rows.values(), 2])
    blocks = sorted(nx.weakly_connected_components(flow), key=len, reverse=True)
    for block in blocks * 3:
        joins = [(rows[a], rows[b], a in block) for a, b in graph.edges if (a in block) != (b in block)]
        top, bottom = min(rows[node] for node in block), max(rows[node] for node in block)
        lengths = {
            shift: sum(
                abs(head - tail + (-shift if leaving else shift) - 0.5) for tail, head, leaving in joins
            )
            for shift in range(-(top // 2) * 2, last - bottom + 1, 2)
        }
        shift = min(lengths, key=lambda shift: lengths[shift])
        rows.update({node: rows[node] + shift for node in block})
    return rows


def _open_cycles(flow: nx.DiGraph) -> None:
    """Open each cycle at its first node, so that its other nodes stand as near to that one as they can."""
    for cycle in list(nx.strongly_connected_components(flow)):
        inside = flow.subgraph(cycle)
        distance = nx.shortest_path_length(inside, next(node for node in flow if node in cycle))
        flow.remove_edges_from(
            [(tail, head) for tail, head in inside.edges if distance[head] <= distance[tail]]
        )
