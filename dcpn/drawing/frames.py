"""Keeps the names of local nets clear of arcs, which Graphviz routes with no regard for them."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dcpn.drawing.engine import positions

_STEPS_ALONG_A_CURVE = 48
_CLEARANCE = 4  # points


@dataclass(frozen=True)
class Placement:
    """Where a frame's name stands: left, right or centre; top or bottom. `stretch` adds blank beside it."""

    side: str = "l"
    edge: str = "t"
    stretch: float = 1


def clear_names(source: str, placements: Mapping[str, Placement]) -> tuple[dict[str, Placement], list[str]]:
    """Slide each frame's name to a free side, which changes no layout. Also return the frames with none."""
    layout = positions(source)
    points = [point for edge in layout.get("edges", ()) for point in _along(edge)]
    moved, crossed = {}, []
    for frame in layout.get("objects", ()):
        if not frame["name"].startswith("cluster") or "lp" not in frame:
            continue
        left, _, right, _ = map(float, frame["bb"].split(","))
        level, half = float(frame["lp"].split(",")[1]), 36 * float(frame["lheight"])
        passing = [x for x, y in points if abs(y - level) <= half]
        across = float(frame["namewidth"])
        starts = {"l": left + 8, "r": right - 8 - across, "c": (left + right - across) / 2}
        hits = {
            side: sum(start - _CLEARANCE < x < start + across + _CLEARANCE for x in passing)
            for side, start in starts.items()
        }
        side = min(hits, key=lambda side: hits[side])
        moved[frame["name"]] = replace(placements.get(frame["name"], Placement()), side=side)
        if hits[side]:
            crossed.append(frame["name"])
    return moved, crossed


@functools.lru_cache(maxsize=64)
def cuts_through_nodes(source: str) -> bool:
    """Whether an arc runs through a node, as happens where Graphviz finds no way round."""
    layout = positions(source)
    nodes = [node for node in layout.get("objects", ()) if "pos" in node]
    points = np.array([point for edge in layout.get("edges", ()) for point in _along(edge, 12)])
    for node in nodes if len(points) else ():
        half = 36 * np.array([float(node["width"]), float(node["height"])]) - _CLEARANCE
        offsets = np.abs(points - np.array(node["pos"].split(","), float)) / half
        if (offsets.max(axis=1) if node.get("shape") == "box" else np.hypot(*offsets.T)).min() < 1:
            return True
    return False


def _along(edge: Mapping[str, Any], steps: int = _STEPS_ALONG_A_CURVE) -> Iterator[tuple[float, float]]:
    """Yield points along an arc, whose `pos` holds cubic Bézier curves and the tips of its arrows."""
    words = edge.get("pos", "").split()
    points = [complex(*map(float, word.split(",")[-2:])) for word in words]
    tips = sum(word[0] in "se" for word in words)
    yield from ((tip.real, tip.imag) for tip in points[:tips])
    for at in range(tips, len(points) - 3, 3):
        a, b, c, d = points[at : at + 4]
        for step in range(steps + 1):
            t = step / steps
            point = (1 - t) ** 3 * a + 3 * t * (1 - t) * ((1 - t) * b + t * c) + t**3 * d
            yield point.real, point.imag
