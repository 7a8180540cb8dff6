"""The order of a diagram's rows. Graphviz follows the flow of tokens, unless that makes the arcs too long."""

from __future__ import annotations

import networkx as nx

from dcpn.drawing.scene import Box, Node, Scene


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


def rows_crossed(scene: Scene) -> int:
    """Estimate how many rows the arcs pass if rows follow the flow. That sets the cost of routing."""
    graph = _graph(scene)
    row: dict[Node | Box, int] = {}
    for node in reversed(list(nx.dfs_postorder_nodes(graph))):
        row[node] = 1 + max(
            (row[other] for other in nx.all_neighbors(graph, node) if other in row), default=0
        )
    return sum(abs(row[head] - row[tail]) - 1 for tail, head in graph.edges)


def folded_rows(scene: Scene) -> list[list[Node | Box]]:
    """Group the nodes by their distance from a start, along arcs either way, so that no arc passes a row."""
    graph = _graph(scene).to_undirected()
    rows: list[list[Node | Box]] = []
    placed: set[Node | Box] = set()
    for start in graph:
        if start not in placed:
            layers = list(nx.bfs_layers(graph, [start]))
            placed.update(node for layer in layers for node in layer)
            rows += layers
    return rows
