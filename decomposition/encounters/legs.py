"""Tracks as straight legs, with a tree of bounding boxes over each run's legs."""

from __future__ import annotations

import math
import threading
from typing import NamedTuple

import numpy as np

from decomposition.compiling import borrowing, helper
from decomposition.encounters.boxes import Box, along, dot, minus, scaled, vector, widened
from decomposition.encounters.points import (
    BEND,
    COVARIANCE,
    GAP,
    POSITION,
    REDRAWN,
    SIZE,
    Tracks,
    body_at,
    is_leg,
    on_leg,
    quantity,
    vector_on_leg,
)

# A leg: its times since the party's start, its position at the first of them, its velocity, the covariance
# of its position, the same with the body blurred in, the body's half axes, and two measures for the rate.
# A single leg also has the point at which it begins, and its link to the leg before.
FROM, TO, PLACE, MOTION, SPREAD, BLUR, BODY, JITTER, AREA = 0, 1, 2, 5, 8, 14, 20, 29, 30
POINT, LINK, LEG = 31, 32, 33
# A node: times as for a leg, the corners of what the bodies sweep, the largest variances, and whether one
# leg can stand in for all of its own.
LOW, HIGH, LEVEL_VARIANCE, VERTICAL_VARIANCE, WHOLE, NODE = 2, 5, 8, 9, 10, 11

BLURRING = 0.5  # a segment from −g to g is stood in for by a normal of variance BLURRING·g²
SOFTNESS = 0.01  # the share of that variance that softens hard edges, so that a miss still has a distance
LONGEST = 5.0  # of a joined leg, in standard deviations of its blur
LIKENESS = 0.2  # how far joined legs may differ, relative to their blur

_this_thread = threading.local()


class Legs(NamedTuple):
    """Node 1 is the root, and node `leaves` + k is a run's leg number k. Whole nodes have a leg."""

    legs: np.ndarray
    nodes: np.ndarray
    leaves: int
    sound: bool  # every size is positive, and nothing is missing where there is a position


@helper
def body_of(leg: np.ndarray) -> Box:
    return vector(leg, BODY), vector(leg, BODY + 3), vector(leg, BODY + 6)


@helper
def _fill_leg(tracks: Tracks, run: int, k: int, leg: np.ndarray, node: np.ndarray) -> bool:
    """Describe the leg that begins at point k, and its node. Return whether it makes sense."""
    begin, interval = (
        tracks.times[run, k] - tracks.starts[run],
        tracks.times[run, k + 1] - tracks.times[run, k],
    )
    here, there = quantity(tracks, run, k, POSITION), quantity(tracks, run, k + 1, POSITION)
    size, body = vector_on_leg(tracks, run, k, SIZE), body_at(tracks, run, k)
    leg[FROM] = node[FROM] = max(begin, 0.0)
    leg[TO] = node[TO] = tracks.times[run, k + 1] - tracks.starts[run]
    leg[POINT], leg[LINK] = k, GAP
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
    return min(size) > 0 and math.isfinite(sum(blur) + jitter + sum(here) + sum(there))


@helper
def _link(tracks: Tracks, run: int, earlier: np.ndarray, leg: np.ndarray) -> None:
    """Say how a leg follows on another. A jump or a turn of the body brings entries, as jitter does."""
    link = 0
    for point in range(int(earlier[POINT]) + 2, int(leg[POINT]) + 1):
        link = max(link, tracks.links[run, point])
    leg[LINK] = link
    if link == GAP:
        return
    moved, extent = 0.0, 0.0
    for edge in range(BODY, BODY + 9, 3):
        change = minus(vector(leg, edge), vector(earlier, edge))
        moved, extent = moved + dot(change, change), extent + dot(vector(leg, edge), vector(leg, edge))
    jump = minus(vector(leg, PLACE), quantity(tracks, run, int(earlier[POINT]) + 1, POSITION))
    moved = extent if link == REDRAWN else min(moved + dot(jump, jump), extent)
    leg[JITTER] += math.sqrt(moved) / (leg[TO] - leg[FROM])


@helper
def _join(first: np.ndarray, second: np.ndarray, joined: np.ndarray) -> bool:
    """Make one leg of two, if the difference is small beside their blur. That shortens every search."""
    level, vertical = first[BLUR] + first[BLUR + 3], first[BLUR + 5]
    if second[LINK] > BEND or abs(second[BLUR] + second[BLUR + 3] - level) > LIKENESS * level:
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
    for field in range(SPREAD, POINT):
        joined[field] = (before * first[field] + after * second[field]) / (before + after)
    joined[LINK] = first[LINK]
    return True


def legs_of(tracks: Tracks, room: str = "") -> Legs:
    """With a `room`, this thread's previous result of that name is overwritten: fresh memory is slow."""
    runs, leaves = len(tracks.starts), 1 << max(_most_legs(tracks) - 1, 0).bit_length()
    size = runs * 2 * leaves
    memory = getattr(_this_thread, room, None)
    if memory is None or len(memory) < size * (LEG + NODE):
        memory = np.empty(size * (LEG + NODE))
    if room:
        setattr(_this_thread, room, memory)
    legs = memory[: size * LEG].reshape(runs, 2 * leaves, LEG)
    nodes = memory[size * LEG : size * (LEG + NODE)].reshape(runs, 2 * leaves, NODE)
    return Legs(legs, nodes, leaves, _fill(tracks, legs, nodes))


@borrowing
def _most_legs(tracks: Tracks) -> int:
    most = 0
    for run in range(len(tracks.starts)):
        count = 0
        for k in range(tracks.times.shape[1] - 1):
            count += is_leg(tracks, run, k)
        most = max(most, count)
    return most


@borrowing
def _fill(tracks: Tracks, legs: np.ndarray, nodes: np.ndarray) -> bool:
    runs, count, leaves = tracks.curves.shape[0], tracks.curves.shape[1] - 1, legs.shape[1] // 2
    sound = True
    for run in range(runs):
        tree = nodes[run]
        tree[:, FROM] = math.inf  # marks a node without legs
        leaf = leaves
        for k in range(count):
            if is_leg(tracks, run, k):
                sound &= _fill_leg(tracks, run, k, legs[run, leaf], tree[leaf])
                if leaf > leaves:
                    _link(tracks, run, legs[run, leaf - 1], legs[run, leaf])
                leaf += 1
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
