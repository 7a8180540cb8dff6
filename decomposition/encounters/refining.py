"""Judge whether straight legs follow a run closely enough, and drop the points that they do not need.

A leg's error is the greatest of these, each over its tolerance, so that 1 is the most that will do:

- How far the path strays from the leg. With velocities v₀ and v₁ at its ends, a move d and a duration h, that is
  about |d − h·vᵢ|/4, and exactly so under a constant acceleration.
- The same for the standard deviation of a Gaussian deviation.
- What the deviation's spread gains, on average, by coasting at its velocity through the leg. With W the
  covariance of that part of the velocity which is independent of the position, and P that of the position,
  it is the share h²·trace(P⁻¹·W)/24.
- How far the body turns or grows.
"""

from __future__ import annotations

import math

import numpy as np

from decomposition.compiling import borrowing, compiled, helper
from decomposition.encounters.boxes import Vector, added, along, dot, minus, solve
from decomposition.encounters.points import (
    BEND,
    COVARIANCE,
    GAP,
    HEADING,
    JUMP,
    POSITION,
    SIZE,
    SMOOTH,
    VELOCITY,
    Tracks,
    covariances,
    flow_at,
    is_leg,
    point_at,
    quantity,
    spread_at,
)

OF_SIZE, OF_SPREAD = 0.1, 0.02  # how far the path may stray, as shares of the body and of the deviation
WIDENING = 0.001  # of the spread; the quadrature corrects for so little by a weight
TURNING, GROWING = 0.25, 0.1
STRICTER = 0.125  # the error to which a run is brought, once it has to be refined at all
FAR = 3.0  # an error that no leg has whose ends tell the truth
Pair = tuple[float, float]  # level, and up


@helper
def _lengths(a: Vector) -> Pair:
    return math.sqrt(a[0] ** 2 + a[1] ** 2), abs(a[2])


@helper
def _spreads(tracks: Tracks, run: int, point: int) -> Pair:
    spread = spread_at(tracks, run, point)
    return math.sqrt(abs(spread[0] + spread[3])), math.sqrt(abs(spread[5]))


@helper
def _allowed(tracks: Tracks, run: int, point: int, slack: Pair) -> Pair:
    """Return how far the path may stray from a leg."""
    size, spread = quantity(tracks, run, point, SIZE), _spreads(tracks, run, point)
    level = OF_SIZE * min(size[0], size[1]) + OF_SPREAD * spread[0]
    return level + slack[0], OF_SIZE * size[2] + OF_SPREAD * spread[1] + slack[1]


@borrowing
def _floors(tracks: Tracks, run: int) -> Pair:
    """Return the spreads below which a deviation counts for little, so that one can grow from nothing."""
    level, up, size = 0.0, 0.0, quantity(tracks, run, 0, SIZE)
    for point in range(0, tracks.times.shape[1], 2):
        if tracks.times[run, point] < math.inf:
            spread = _spreads(tracks, run, point)
            level, up = max(level, spread[0]), max(up, spread[1])
    least = 1e-4 * size[2]
    return min(0.1 * level, 0.5 * min(size[0], size[1])) + least, min(0.1 * up, 0.5 * size[2]) + least


@helper
def _restlessness(tracks: Tracks, run: int, point: int, floors: Pair) -> float:
    """Return trace(P⁻¹·W)."""
    floor = (floors[0] ** 2, 0.0, 0.0, floors[0] ** 2, 0.0, floors[1] ** 2)
    spread, flow, trace = added(spread_at(tracks, run, point), floor), flow_at(tracks, run, point), 0.0
    for axis in range(3):
        crossed = covariances(tracks, run, point, 3 + axis, 0)
        explained = (dot(flow[0], crossed), dot(flow[1], crossed), dot(flow[2], crossed))
        trace += solve(spread, minus(covariances(tracks, run, point, 3 + axis, 3), explained))[0][axis]
    return trace


@helper
def _path_error(tracks: Tracks, run: int, first: int, last: int, slack: Pair) -> float:
    """Return the error of the path on a leg from one point to a later one."""
    span, allowed = tracks.times[run, last] - tracks.times[run, first], _allowed(tracks, run, first, slack)
    move = minus(quantity(tracks, run, last, POSITION), quantity(tracks, run, first, POSITION))
    early = _lengths(along(move, quantity(tracks, run, first, VELOCITY), -span))
    late = _lengths(along(move, quantity(tracks, run, last, VELOCITY), -span))
    level, up = max(early[0], late[0]), max(early[1], late[1])
    if tracks.links[run, last] == BEND:  # between two bends, with only the velocities before and after them
        level, up = min(early[0], late[0]), min(early[1], late[1])
    return max(level / allowed[0], up / allowed[1]) / 4 if math.isfinite(level + up) else 0.0


@borrowing
def _deviation_error(tracks: Tracks, run: int, first: int, last: int, floors: Pair) -> float:
    span, error = tracks.times[run, last] - tracks.times[run, first], 0.0
    if tracks.columns[COVARIANCE] == tracks.columns[COVARIANCE + 1] or tracks.links[run, last] == BEND:
        return error
    before, after = _spreads(tracks, run, first), _spreads(tracks, run, last)
    for point, spread in ((first, before), (last, after)):
        level = covariances(tracks, run, point, 3, 0)[0] + covariances(tracks, run, point, 4, 0)[1]
        rates = (level, covariances(tracks, run, point, 5, 0)[2])
        for axis in range(2):
            if spread[axis] > 1e-3 * floors[axis] and not (
                point == first and tracks.links[run, first] == BEND
            ):
                stray = abs(after[axis] - before[axis] - span * rates[axis] / spread[axis]) / 4
                error = max(error, stray / (2 * WIDENING * (spread[axis] + floors[axis])))
    return max(error, span**2 * _restlessness(tracks, run, last, floors) / (24 * WIDENING))


@helper
def _body_error(tracks: Tracks, run: int, first: int, last: int) -> float:
    curves, size = tracks.curves[run], quantity(tracks, run, first, SIZE)
    turn = (
        curves[last, HEADING] - curves[first, HEADING],
        curves[last, HEADING + 1] - curves[first, HEADING + 1],
    )
    error = (turn[0] ** 2 + turn[1] ** 2) / TURNING**2
    for axis in range(3):
        error = max(error, ((curves[last, SIZE + axis] / size[axis] - 1) / GROWING) ** 2)
    return error


@helper
def _jumps(tracks: Tracks, run: int, leg: int, slack: Pair) -> bool:
    """Tell whether a leg moves further than any velocity between those at its ends could take it."""
    span, allowed = tracks.times[run, leg + 1] - tracks.times[run, leg], _allowed(tracks, run, leg, slack)
    move = minus(quantity(tracks, run, leg + 1, POSITION), quantity(tracks, run, leg, POSITION))
    before, after = quantity(tracks, run, leg, VELOCITY), quantity(tracks, run, leg + 1, VELOCITY)
    stray, change = _lengths(along(move, before, -span)), _lengths(minus(after, before))
    return stray[0] > allowed[0] + 2 * span * change[0] or stray[1] > allowed[1] + 2 * span * change[1]


@borrowing
def judge(tracks: Tracks, slack: Pair, finest: bool, coarse: bool) -> None:
    """Raise each run's error to that of its worst leg. `slack` is how far sampled noise may stray besides.

    On the `finest` grid, a leg that still jumps is taken for a jump in the position's formula. A `coarse`
    one serves guesses alone, in which a deviation does not coast.
    """
    for run in range(len(tracks.starts)):
        floors = (0.0, 0.0) if coarse else _floors(tracks, run)
        for leg in range(tracks.times.shape[1] - 1):
            if not is_leg(tracks, run, leg) or not min(quantity(tracks, run, leg, SIZE)) > 0:
                continue
            if finest and _jumps(tracks, run, leg, slack):
                tracks.links[run, leg + 1] = JUMP
                continue
            error = max(tracks.errors[run], _path_error(tracks, run, leg, leg + 1, slack))
            # A deviation keeps its pace while its equation lasts, so some legs of each stretch stand for all.
            telling = (
                leg % 8 == 0 or leg < 3 or max(tracks.links[run, leg - 1], tracks.links[run, leg]) > SMOOTH
            )
            if telling and not coarse:
                error = max(error, _deviation_error(tracks, run, leg, leg + 1, floors))
            tracks.errors[run] = error if finest else max(error, _body_error(tracks, run, leg, leg + 1))


@borrowing
def misses(tracks: Tracks, closer: Tracks, slack: Pair, tolerance: float) -> bool:
    """Tell whether a closer look at the same runs has points far from their legs."""
    for run in range(len(tracks.starts)):
        leg = 0
        for point in range(1, closer.times.shape[1] - 1):
            if not (closer.links[run, point] == SMOOTH and is_leg(closer, run, point)):
                continue
            time = closer.times[run, point]
            leg = point_at(tracks, run, time, leg)
            if leg + 1 == tracks.times.shape[1] or not is_leg(tracks, run, leg):
                continue
            share = (time - tracks.times[run, leg]) / (tracks.times[run, leg + 1] - tracks.times[run, leg])
            here = quantity(tracks, run, leg, POSITION)
            there = along(here, minus(quantity(tracks, run, leg + 1, POSITION), here), share)
            level, up = _lengths(minus(quantity(closer, run, point, POSITION), there))
            allowed, far = _allowed(tracks, run, leg, slack), max(FAR, tolerance)
            if share > 0 and (level > far * allowed[0] or up > far * allowed[1]):
                return True
    return False


@compiled
def thin(tracks: Tracks, slack: Pair, longest: float) -> None:
    """Drop each point that a leg of at most `longest` can pass by, well within its tolerance."""
    for run in range(len(tracks.starts)):
        times, links, floors = tracks.times[run], tracks.links[run], _floors(tracks, run)
        count, kept = np.isfinite(times).sum(), 1
        for point in range(1, count):
            if (
                point + 1 < count
                and links[point] == links[point + 1] == SMOOTH
                and times[point + 1] - times[kept - 1] <= longest * (1 + 1e-9)
                and _path_error(tracks, run, kept - 1, point + 1, slack) <= STRICTER
                and _deviation_error(tracks, run, kept - 1, point + 1, floors) <= 4 * STRICTER
                and _body_error(tracks, run, kept - 1, point + 1) <= STRICTER
            ):
                continue
            times[kept], links[kept] = times[point], links[point]
            for column in range(tracks.curves.shape[2]):
                tracks.curves[run, kept, column] = tracks.curves[run, point, column]
            kept += 1
        times[kept:], links[kept:] = math.inf, GAP
