"""Chooses among a scene's layouts: large type on an A4 page first, then names that no arc crosses."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import graphviz

from dcpn.drawing.engine import positions
from dcpn.drawing.frames import clear_names, cuts_through_nodes
from dcpn.drawing.graph import PAD, Layout
from dcpn.drawing.ranks import plans
from dcpn.drawing.scene import Box, Scene
from dcpn.drawing.text import TYPE_SIZE

PAGE = (538.0, 785.0)  # points: A4 less margins of 10 mm
LEGIBLE = 6.0  # points
_COMFORTABLE = 7.5  # type this large ends the search
_WORTH_A_CHANGE = 1.05
_WORTH_IF_CUT = 0.6  # of its size of type, for a layout with an arc through a node
_ROOM_FOR_NAMES = 1.1  # clearing them may yet enlarge the layout
_MOST_ARCS_TO_COMPARE = 300
_MOST_ARCS_TO_REMEDY = 160  # each remedy costs a layout
_MOST_NODES_UNFRAMED = 2
_ROOMY = [(2.4, 2.4), (1.6, 1.6), (1.0, 2.4), (1.8, 1.0)]
_REMEDIES = (("b", 1.0), ("t", 2.3), ("b", 2.3), ("t", 3.2))  # a crossed name's edge and stretch, in turn

Build = Callable[[Layout], graphviz.Digraph]


def type_size(graph: graphviz.Digraph, page: tuple[float, float] = PAGE) -> float:
    """Return the size of a graph's names once it is shrunk to fit a page."""
    return min(TYPE_SIZE, *_fitting(graph, page))


def _fitting(graph: graphviz.Digraph, page: tuple[float, float] = PAGE) -> tuple[float, float]:
    """The sizes of type at which a graph would fill the page's width, and its height."""
    left, bottom, right, top = map(float, positions(graph.source)["bb"].split(","))
    return TYPE_SIZE * page[0] / (right - left + 2 * PAD), TYPE_SIZE * page[1] / (top - bottom + 2 * PAD)


def arrange(scene: Scene, build: Build) -> Layout:
    """Return the layout from which `build` makes the best graph."""
    if len(scene.arcs) > _MOST_ARCS_TO_COMPARE:
        rows = next(plans(scene))
        widths = Counter(rows.values())
        if 0 < len(widths) < min(12, max(widths.values(), default=0)):  # flat boxes stack best in columns
            return Layout(rows, "LR", (2, 8))
        return Layout(rows, spacing=(2, 3))
    size, best, turned = 0.0, Layout(), 0.0
    for layout in (Layout(rows, direction) for rows in plans(scene) for direction in ("TB", "LR")):
        if layout.direction == "LR" and turned <= _WORTH_A_CHANGE * size:
            continue
        graph = build(layout)
        turned = _fitting(graph, PAGE[::-1])[1]  # at best, since boxes are wider than they are high
        candidate = type_size(graph)
        if candidate > _WORTH_A_CHANGE * size and cuts_through_nodes(graph.source):
            candidate *= _WORTH_IF_CUT
        if candidate > _WORTH_A_CHANGE * size:
            size, best = candidate, layout
        if size >= _COMFORTABLE:
            break
    paths = [node.local for node in scene.nodes if not isinstance(node, Box)]
    members = Counter(path[:depth] for path in paths for depth in range(3, len(path) + 1))
    if type_size(build(best)) < _ROOM_FOR_NAMES * LEGIBLE:
        # Tiny local nets deep inside others then give up their frames, and keep their names as prefixes.
        best = replace(best, unframed={path for path in members if members[path] <= _MOST_NODES_UNFRAMED})
    thorough = len(scene.arcs) <= _MOST_ARCS_TO_REMEDY
    # Room to spare goes to the arcs: the more of them per node, the more they need.
    tight = build(best)
    needed = min(_COMFORTABLE, 0.98 * type_size(tight))
    full = [fit < _WORTH_A_CHANGE * needed for fit in _fitting(tight)][:: 1 if best.direction == "TB" else -1]
    for spacing in _ROOMY if thorough and len(scene.arcs) > 1.1 * len(scene.nodes) else [(1.3, 1.3)]:
        if any(is_full and wider > 1 for is_full, wider in zip(full, spacing, strict=True)):
            continue
        if type_size(build(replace(best, spacing=spacing))) >= needed:
            best = replace(best, spacing=spacing)
            break
    return _with_clear_names(build, best, thorough) if any(paths) else best


def _with_clear_names(build: Build, layout: Layout, thorough: bool) -> Layout:
    best, crossed = clear_names(build(layout).source, {})
    for edge, stretch in _REMEDIES if thorough else ():
        # With few crossed names, each is tried alone, as moving one can push arcs onto another.
        for frames in [[frame] for frame in crossed] if len(crossed) <= 4 else [crossed]:
            if not set(frames) & set(crossed):
                continue
            trial = best | {frame: replace(best[frame], edge=edge, stretch=stretch) for frame in frames}
            moved, still_crossed = clear_names(build(replace(layout, placements=trial)).source, trial)
            if len(still_crossed) < len(crossed):
                best, crossed = moved, still_crossed
    return replace(layout, placements=best)
