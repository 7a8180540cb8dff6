"""How close two runs come at any offset, in units of their joint size."""

from __future__ import annotations

import math

import numpy as np

from decomposition.compiling import compiled, helper
from decomposition.encounters.boxes import Vector, along, dot, minus, reach, scaled
from decomposition.encounters.counting import limits_of
from decomposition.encounters.points import BEND, POSITION, Tracks, body_at, quantity
from decomposition.encounters.search import Window

TOUCHING = math.sqrt(2)  # no pair that collides has a larger miss distance
BLOCK = 12  # legs that share a bounding box
LOW, HIGH = 0, 3


@helper
def _extents(tracks: Tracks, run: int, limits: np.ndarray) -> tuple[float, float]:
    """Return how far a run's body ever reaches from its centre: level, and up."""
    up = 0.0
    for leg in range(int(limits[0]), int(limits[1])):
        height = reach(body_at(tracks, run, leg), (0.0, 0.0, 1.0))
        up = height if height > up else up
    return limits[3], up


@helper
def _leg(tracks: Tracks, run: int, leg: int, level: float, up: float) -> tuple[Vector, Vector]:
    here, there = quantity(tracks, run, leg, POSITION), quantity(tracks, run, leg + 1, POSITION)
    move = minus(there, here)
    return (here[0] / level, here[1] / level, here[2] / up), (move[0] / level, move[1] / level, move[2] / up)


@helper
def _between_legs(gap: Vector, first: Vector, second: Vector) -> float:
    """Return the least length of gap + s·first − t·second, for s and t from 0 to 1."""
    aa, ab, bb = dot(first, first) + 1e-300, dot(first, second), dot(second, second) + 1e-300
    ga, gb = dot(gap, first), dot(gap, second)
    determinant = aa * bb - ab * ab
    s = min(max((ab * gb - bb * ga) / determinant, 0.0), 1.0) if determinant > 1e-12 * aa * bb else 0.0
    t = min(max((gb + s * ab) / bb, 0.0), 1.0)
    s = min(max((t * ab - ga) / aa, 0.0), 1.0)
    nearest = along(along(gap, first, s), scaled(second, -1.0), t)
    return math.sqrt(dot(nearest, nearest))


@helper
def _fill_boxes(
    tracks: Tracks, run: int, limits: np.ndarray, level: float, up: float, boxes: np.ndarray
) -> int:
    """Bound each block of a run's legs, and return the number of blocks."""
    first, end = int(limits[0]), int(limits[1])
    count = (end - first + BLOCK - 1) // BLOCK
    for block in range(count):
        for axis in range(3):
            low, high = math.inf, -math.inf
            for point in range(first + block * BLOCK, min(first + (block + 1) * BLOCK, end) + 1):
                value = tracks.curves[run, point, POSITION + axis] / (up if axis == 2 else level)
                low, high = value if value < low else low, value if value > high else high
            boxes[block, LOW + axis], boxes[block, HIGH + axis] = low, high
    return count


@helper
def _between_boxes(first: np.ndarray, i: int, second: np.ndarray, j: int) -> float:
    square = 0.0
    for axis in range(3):
        square += (
            max(
                first[i, LOW + axis] - second[j, HIGH + axis],
                second[j, LOW + axis] - first[i, HIGH + axis],
                0.0,
            )
            ** 2
        )
    return math.sqrt(square)


@helper
def _may_meet(
    a: Tracks, b: Tracks, run: int, i: int, after_i: int, j: int, after_j: int, window: Window
) -> bool:
    """Tell whether some offset has the two runs between these points at once."""
    lag = b.starts[run] - a.starts[run]
    return (
        a.times[run, i] + lag - b.times[run, after_j] <= window[1]
        and a.times[run, after_i] + lag - b.times[run, j] >= window[0]
    )


@compiled
def miss_distances(a: Tracks, b: Tracks, window: Window, limit: float) -> np.ndarray:
    """Return the miss distance of run k of `a` and run k of `b`, or infinity if it is above `limit`."""
    limits_a, limits_b = limits_of(a), limits_of(b)
    boxes_a, boxes_b = np.empty((a.times.shape[1], 6)), np.empty((b.times.shape[1], 6))
    distances = np.full(len(limits_a), math.inf)
    for run in range(len(distances)):
        mine, theirs = limits_a[run], limits_b[run]
        (level_a, up_a), (level_b, up_b) = _extents(a, run, mine), _extents(b, run, theirs)
        level, up = level_a + level_b, up_a + up_b
        blocks_a, blocks_b = (
            _fill_boxes(a, run, mine, level, up, boxes_a),
            _fill_boxes(b, run, theirs, level, up, boxes_b),
        )
        best = limit
        for stride in (BLOCK, 1):  # a coarse pass first, so that the fine one can skip more
            for m in range(blocks_a):
                from_a = int(mine[0]) + m * BLOCK
                to_a = min(from_a + BLOCK, int(mine[1]))
                for n in range(blocks_b):
                    from_b = int(theirs[0]) + n * BLOCK
                    to_b = min(from_b + BLOCK, int(theirs[1]))
                    if _between_boxes(boxes_a, m, boxes_b, n) > best or not _may_meet(
                        a, b, run, from_a, to_a, from_b, to_b, window
                    ):
                        continue
                    for i in range(from_a, to_a, stride):
                        here, first = _leg(a, run, i, level, up)
                        for j in range(from_b, to_b, stride):
                            flown = a.links[run, i + 1] <= BEND and b.links[run, j + 1] <= BEND
                            if flown and _may_meet(a, b, run, i, i + 1, j, j + 1, window):
                                there, second = _leg(b, run, j, level, up)
                                distance = _between_legs(minus(here, there), first, second)
                                if distance <= best:
                                    distances[run] = best = distance
    return distances
