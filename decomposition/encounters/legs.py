"""Tracks as straight legs, with a tree of bounding boxes over each run's legs."""

from __future__ import annotations

import math
import threading
from typing import NamedTuple

import numpy as np

from decomposition.compiling import compiled, helper
from decomposition.encounters.boxes import Box, Vector, along, box, minus, scaled, vector, widened
from decomposition.encounters.tracks import COVARIANCE, POSITION, SIZE, VELOCITY, Tracks

# A leg: its times since the party's start, its position at the first of them, its velocity, the covariance
# of its position, the same with the body blurred in, the body's half axes, and two measures for the rate.
FROM, TO, PLACE, MOTION, SPREAD, BLUR, BODY, JITTER, AREA, LEG = 0, 1, 2, 5, 8, 14, 20, 29, 30, 31
# A node: times as for a leg, the corners of what the bodies sweep, the largest variances, and whether one
# leg can stand in for all of its own.
LOW, HIGH, LEVEL_VARIANCE, VERTICAL_VARIANCE, WHOLE, NODE = 2, 5, 8, 9, 10, 11

BLURRING = 0.5  # a segment from −g to g is stood in for by a normal of variance BLURRING·g²
SOFTNESS = 0.01  # the share of that variance that softens hard edges, so that a miss still has a distance
LONGEST = 5.0  # of a joined leg, in standard deviations of its blur
LIKENESS = 0.2  # how far joined legs may differ, relative to their blur

_this_thread = threading.local()


class Legs(NamedTuple):
    """Node 1 is the root, and node `leaves` + k leads from point k to the next. Whole nodes have a leg."""

    legs: np.ndarray
    nodes: np.ndarray
    leaves: int
    sound: bool  # every size is positive, and nothing is missing where there is a position


@helper
def quantity(tracks: Tracks, run: int, point: int, first: int) -> Vector:
    values, columns = tracks.curves, tracks.columns
    return (
        values[run, point, columns[first]],
        values[run, point, columns[first + 1]],
        values[run, point, columns[first + 2]],
    )


@helper
def on_leg(tracks: Tracks, run: int, leg: int, which: int) -> float:
    """Return a quantity's mean over the two ends of a leg."""
    column = tracks.columns[which]
    return 0.5 * (tracks.curves[run, leg, column] + tracks.curves[run, leg + 1, column])


@helper
def vector_on_leg(tracks: Tracks, run: int, leg: int, first: int) -> Vector:
    return (
        on_leg(tracks, run, leg, first),
        on_leg(tracks, run, leg, first + 1),
        on_leg(tracks, run, leg, first + 2),
    )


@helper
def body_of(leg: np.ndarray) -> Box:
    return vector(leg, BODY), vector(leg, BODY + 3), vector(leg, BODY + 6)


@helper
def _fill_leg(tracks: Tracks, run: int, k: int, leg: np.ndarray, node: np.ndarray) -> bool:
    """Describe a leg and its node, if the party is there throughout it. Return whether it makes sense."""
    interval = tracks.interval
    begin = k * interval - tracks.starts[run]
    if not begin + interval > 0:
        return True
    here, there = quantity(tracks, run, k, POSITION), quantity(tracks, run, k + 1, POSITION)
    size = vector_on_leg(tracks, run, k, SIZE)
    if not math.isfinite(sum(here) + sum(there)):
        return True
    body = box(vector_on_leg(tracks, run, k, VELOCITY), size)
    leg[FROM] = node[FROM] = max(begin, 0.0)
    leg[TO] = node[TO] = begin + interval
    x, y = vector_on_leg(tracks, run, k, COVARIANCE), vector_on_leg(tracks, run, k, COVARIANCE + 6)
    spread = (x[0], x[1], x[2], y[1], y[2], on_leg(tracks, run, k, COVARIANCE + 14))
    blur = widened(widened(widened(spread, body[0], BLURRING), body[1], BLURRING), body[2], BLURRING)
    for entry in range(6):
        leg[SPREAD + entry], leg[BLUR + entry] = spread[entry], blur[entry]
    # Twice the variances bound the covariance, however level and vertical deviations are correlated.
    factor = 2.0 if spread[2] or spread[4] else 1.0
    node[LEVEL_VARIANCE], node[VERTICAL_VARIANCE] = factor * (spread[0] + spread[3]), factor * spread[5]
    jitter = 0.0
    for axis in range(3):
        leg[MOTION + axis] = (there[axis] - here[axis]) / interval
        leg[PLACE + axis] = here[axis] + leg[MOTION + axis] * (leg[FROM] - begin)
        extent = 0.0
        for edge in range(3):
            leg[BODY + 3 * edge + axis] = body[edge][axis]
            extent += abs(body[edge][axis])
        node[LOW + axis] = min(leg[PLACE + axis], there[axis]) - extent
        node[HIGH + axis] = max(leg[PLACE + axis], there[axis]) + extent
        soft = SOFTNESS * BLURRING * (0.5 * (node[HIGH + axis] - node[LOW + axis])) ** 2
        wander = max(on_leg(tracks, run, k, COVARIANCE + 7 * (3 + axis)), 0.0)
        node[VERTICAL_VARIANCE if axis == 2 else LEVEL_VARIANCE] += soft
        jitter += wander
    leg[JITTER] = math.sqrt(jitter)
    leg[AREA] = (size[0] + size[1]) * size[2]
    node[WHOLE] = 1.0
    return min(size) > 0 and math.isfinite(sum(blur) + jitter)


@helper
def _join(first: np.ndarray, second: np.ndarray, joined: np.ndarray) -> bool:
    """Make one leg of two, if the difference is small beside their blur. That shortens every search."""
    level, vertical = first[BLUR] + first[BLUR + 3], first[BLUR + 5]
    if abs(second[BLUR] + second[BLUR + 3] - level) > LIKENESS * level:
        return False
    if abs(second[BLUR + 5] - vertical) > LIKENESS * vertical:
        return False
    before, after = first[TO] - first[FROM], second[TO] - second[FROM]
    mine, theirs = vector(first, MOTION), vector(second, MOTION)
    move = along(scaled(mine, before), theirs, after)
    bend = scaled(minus(mine, theirs), before * after / (before + after))
    if move[0] ** 2 + move[1] ** 2 > LONGEST**2 * level or move[2] ** 2 > LONGEST**2 * vertical:
        return False
    level = first[SPREAD] + first[SPREAD + 3] + 4 * SOFTNESS * level
    vertical = first[SPREAD + 5] + 4 * SOFTNESS * vertical
    for change in (
        bend,
        minus(vector(first, BODY), vector(second, BODY)),
        minus(vector(first, BODY + 3), vector(second, BODY + 3)),
    ):
        if (change[0] ** 2 + change[1] ** 2) / level + change[2] ** 2 / vertical > LIKENESS**2:
            return False
    joined[FROM], joined[TO] = first[FROM], second[TO]
    for axis in range(3):
        joined[PLACE + axis], joined[MOTION + axis] = first[PLACE + axis], move[axis] / (before + after)
    for field in range(SPREAD, LEG):
        joined[field] = 0.5 * (first[field] + second[field])
    return True


def legs_of(tracks: Tracks, room: str = "") -> Legs:
    """With a `room`, this thread's previous result of that name is overwritten: fresh memory is slow."""
    runs, points, _ = tracks.curves.shape
    leaves = 1 << max(points - 2, 0).bit_length()
    size = runs * 2 * leaves
    memory = getattr(_this_thread, room, None)
    if memory is None or len(memory) < size * (LEG + NODE):
        memory = np.empty(size * (LEG + NODE))
    if room:
        setattr(_this_thread, room, memory)
    legs = memory[: size * LEG].reshape(runs, 2 * leaves, LEG)
    nodes = memory[size * LEG : size * (LEG + NODE)].reshape(runs, 2 * leaves, NODE)
    return Legs(legs, nodes, leaves, _fill(tracks, legs, nodes))


@compiled
def _fill(tracks: Tracks, legs: np.ndarray, nodes: np.ndarray) -> bool:
    runs, count, leaves = tracks.curves.shape[0], tracks.curves.shape[1] - 1, legs.shape[1] // 2
    sound = True
    for run in range(runs):
        tree = nodes[run]
        tree[:, FROM] = math.inf  # marks a node without legs
        for k in range(count):
            sound &= _fill_leg(tracks, run, k, legs[run, leaves + k], tree[leaves + k])
        for parent in range(leaves - 1, 0, -1):
            left, right = 2 * parent, 2 * parent + 1
            if tree[left, FROM] == math.inf:
                left = right
            elif tree[right, FROM] == math.inf:
                right = left
            if tree[left, FROM] < math.inf:
                tree[parent, FROM], tree[parent, TO] = tree[left, FROM], tree[right, TO]
                for field in range(LOW, HIGH):
                    tree[parent, field] = min(tree[left, field], tree[right, field])
                for field in range(HIGH, WHOLE):
                    tree[parent, field] = max(tree[left, field], tree[right, field])
                whole = left != right and tree[left, WHOLE] + tree[right, WHOLE] == 2
                tree[parent, WHOLE] = whole and _join(legs[run, left], legs[run, right], legs[run, parent])
    return sound
