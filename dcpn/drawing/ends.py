"""Keeps the ends of arcs out of boxes, and the labels of arcs off those ends and off each other.

Graphviz stops an arc where its centre line meets a node. The dot or the barb of an arc that comes in at a
shallow angle then lies partly inside the box, against its name.
"""

from __future__ import annotations

import html
import re
from dataclasses import dataclass
from typing import Any

from dcpn.drawing.text import LINE, TYPE_SIZE, width

_HALF_WIDTH = 4.0  # points: of a dot or an arrow, at an arrowsize of 1
_CLEARANCE = 1.5  # points between an end and a label
_NUDGES = sorted((complex(x, y) for x in range(-14, 15) for y in range(-14, 15)), key=abs)


@dataclass(frozen=True)
class _Rectangle:
    centre: complex
    half: complex

    def away(self, point: complex) -> complex:
        """The shortest way from the rectangle to a point; 0 from inside."""
        offset = point - self.centre
        x = max(-self.half.real, min(self.half.real, offset.real))
        y = max(-self.half.imag, min(self.half.imag, offset.imag))
        return offset - complex(x, y)

    def meets(self, other: _Rectangle, gap: float) -> bool:
        apart, reach = self.centre - other.centre, self.half + other.half
        return abs(apart.real) < reach.real + gap and abs(apart.imag) < reach.imag + gap


def clear_ends(graph: Any) -> None:
    """Move ends and labels by a few points, in a `pygraphviz.AGraph` that has been laid out."""
    nodes = {
        node: _Rectangle(_point(node.attr["pos"]), 36 * _point(f"{node.attr['width']},{node.attr['height']}"))
        for node in graph.nodes()
    }
    boxes = {node: outline for node, outline in nodes.items() if node.attr.get("shape") == "box"}
    edges = graph.edges()
    ends = [end for edge in edges if (end := _lift_end(edge, boxes))]
    labels = {index: (edge, label) for index, edge in enumerate(edges) if (label := _label(edge))}
    for key, (edge, label) in labels.items():
        marks = [*ends, *(other for name, (_, other) in labels.items() if name != key)]
        if any(label.meets(mark, _CLEARANCE) for mark in marks):
            others = [*marks, *nodes.values()]
            near = [other for other in others if label.meets(other, abs(_NUDGES[-1]))]
            places = (_Rectangle(label.centre + nudge, label.half) for nudge in _NUDGES)
            free = next((p for p in places if not any(p.meets(other, _CLEARANCE) for other in near)), label)
            labels[key] = edge, free
            edge.attr["lp"] = _written(free.centre)


def _lift_end(edge: Any, boxes: dict[Any, _Rectangle]) -> _Rectangle | None:
    """Move an arc's end out of its node, and return the room that the end takes."""
    first, *words = (edge.attr.get("pos") or "").split() or [""]
    if first[:2] not in ("e,", "s,") or len(words) < 4 or words[0][0] in "es" or ";" in "".join(words):
        return None
    backwards = first[0] == "s"
    tip, curve = _point(first[2:]), [_point(word) for word in words][:: -1 if backwards else 1]
    radius = _HALF_WIDTH * float(edge.attr.get("arrowsize") or 1)
    is_round = (edge.attr.get("arrowtail" if backwards else "arrowhead") or "").endswith("dot")
    if (box := boxes.get(edge[0 if backwards else 1])) and (along := tip - curve[-1]):
        # A dot moves as a whole. An arrow keeps its tip on the node, and turns about it.
        widest = curve[-1] + along / abs(along) * radius if is_round else curve[-1]
        away = box.away(widest)
        if 0 < abs(away) < radius:
            lift = away * (radius / abs(away) - 1)
            curve[-2:] = [point + lift for point in curve[-2:]]
            tip += lift * is_round
            edge.attr["pos"] = " ".join(
                [first[:2] + _written(tip), *map(_written, curve[:: -1 if backwards else 1])]
            )
    half = (tip - curve[-1]) / 2
    return _Rectangle(curve[-1] + half, complex(max(abs(half.real), radius), max(abs(half.imag), radius)))


def _label(edge: Any) -> _Rectangle | None:
    if not edge.attr.get("lp"):
        return None
    lines = [html.unescape(line).strip() for line in re.split("<BR/>", edge.attr["label"].strip("<>"))]
    across = max(width(line, TYPE_SIZE) for line in lines)
    return _Rectangle(_point(edge.attr["lp"]), complex(across, LINE * len(lines)) / 2) if across else None


def _point(text: str) -> complex:
    return complex(*map(float, text.rstrip("!").split(",")[:2]))


def _written(point: complex) -> str:
    return f"{point.real:.2f},{point.imag:.2f}"
