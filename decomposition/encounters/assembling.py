"""Make tracks of the points of a grid, and of one more on each side of every break.

A break is a firing at which the track bends, jumps, begins or ends. Its points are extrapolated from the
nearest two of the grid on their own side, which is exact under a constant acceleration.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from decomposition.compiling import compiled, helper
from decomposition.encounters.points import (
    BEND,
    COVARIANCE,
    GAP,
    INSTANT,
    POINTING,
    POSITION,
    ROUGH,
    SIZE,
    SMOOTH,
    VELOCITY,
    Tracks,
)

# As shares of the run: a stretch between breaks that no grid needs to see, and one that need not if the
# track only bends at both ends. The points on either side then tell whether it strayed.
FLEETING, BRIEF = 1e-6, 1 / 256


class Grid(NamedTuple):
    """The times at which runs are measured. Column k of a track is quantity `sources[k]`, or 0 for −1."""

    times: np.ndarray
    sources: np.ndarray
    coarse: bool  # than the party's own


@helper
def _copy(measured: np.ndarray, point: int, sources: np.ndarray, curves: np.ndarray, row: int) -> None:
    for column in range(len(sources)):
        curves[row, column] = measured[point, sources[column]] if sources[column] >= 0 else 0.0


@compiled
def _extrapolate(
    near: np.ndarray, far: np.ndarray, apart: float, span: float, columns: np.ndarray, out: np.ndarray
) -> None:
    """Fill in the state a time `span` after `near`. `far` is `apart` before `near`, or else `apart` is 0."""
    for column in range(len(near)):
        out[column] = near[column]
    pace = span / apart if abs(apart) > 0.3 * abs(span) else 0.0
    for axis in range(3):
        speed = near[VELOCITY + axis]
        gain = pace * (speed - far[VELOCITY + axis])
        if math.isfinite(speed + gain):
            out[POSITION + axis] += span * (speed + 0.5 * gain)
            out[VELOCITY + axis] += gain
        out[POINTING + axis] += pace * (near[POINTING + axis] - far[POINTING + axis])
    if columns[COVARIANCE] == columns[COVARIANCE + 1]:
        return
    # The deviation coasts, which keeps its covariance valid. Then the spread on each axis is scaled to what the
    # two points say, since a deviation that is pulled back does not grow as a coasting one does.
    entry = columns[COVARIANCE:].reshape(6, 6)
    scales = np.ones(6)
    for row in range(3):
        for column in range(3):
            out[entry[row, 3 + column]] += span * near[entry[3 + row, 3 + column]]
            if column >= row:
                crossed = near[entry[row, 3 + column]] + near[entry[column, 3 + row]]
                out[entry[row, column]] += span * (crossed + span * near[entry[3 + row, 3 + column]])
        rate, earlier = near[entry[row, 3 + row]], far[entry[row, 3 + row]]
        variance = near[entry[row, row]] + span * (2 * rate + pace * (rate - earlier))
        if pace and 0.5 * out[entry[row, row]] < variance < 2 * out[entry[row, row]]:
            scales[row] = math.sqrt(variance / out[entry[row, row]])
    for row in range(3):
        for column in range(row, 6):
            out[entry[row, column]] *= scales[row] * scales[column]


@helper
def _is_there(measured: np.ndarray, grid: Grid, point: int) -> bool:
    return not math.isnan(measured[point, grid.sources[SIZE]] + measured[point, grid.sources[POSITION]])


@helper
def _meet(curves: np.ndarray, row: int, before: float, after: float) -> None:
    """Give both sides of a bend one corner. An extrapolation's error grows with the cube of its reach."""
    share = before**3 / (before**3 + after**3) if before + after > 0 else 1.0
    for axis in range(POSITION, POSITION + 3):
        curves[row - 1, axis] += share * (curves[row, axis] - curves[row - 1, axis])
        curves[row, axis] = curves[row - 1, axis]


@compiled
def _one_track(
    measured: np.ndarray, grid: Grid, breaks: np.ndarray, kinds: np.ndarray, tracks: Tracks, run: int
) -> float:
    """Fill in a run's points, stretch by stretch between breaks. Return its error for what the grid missed."""
    curves, times, links, start = tracks.curves[run], tracks.times[run], tracks.links[run], tracks.starts[run]
    last, far = grid.times[-1], np.empty((1, curves.shape[1]))
    instant, link, error = INSTANT * last, GAP, 0.0
    count, end, slot = 0, 0, 0
    begin, seen, reached = 0.0, 0.0, 0.0
    while begin < last:
        while slot < len(breaks) and (breaks[slot] == math.inf or breaks[slot] <= begin + instant):
            if breaks[slot] < math.inf:
                link, begin = max(link, kinds[slot]), max(begin, breaks[slot])
            slot += 1
        finish = breaks[slot] if slot < len(breaks) and breaks[slot] < last else math.inf
        first = max(end, int(np.searchsorted(grid.times, begin + (instant if begin else 0.0))))
        end = max(first, int(np.searchsorted(grid.times, finish - instant)))
        if end - first < 2 and finish > start + instant and min(finish, last) - begin > FLEETING * last:
            bends = link <= BEND and finish < math.inf and kinds[slot] <= BEND
            if end > first:
                brief = link <= BEND and min(finish, last) - begin <= BRIEF * last
                complete = bends or brief or not _is_there(measured, grid, first)
            else:
                complete = bends and finish - seen <= BRIEF * last
            error = max(
                error, 0.0 if complete else 2.0 * ROUGH if grid.coarse and end == first and not bends else 2.0
            )
        while first + 2 < end and grid.times[first + 1] < start - (
            grid.times[first + 2] - grid.times[first + 1]
        ):
            first, link = first + 1, GAP  # two points before the start are enough to go by
            begin = grid.times[first]
        for point in range(first, end):
            if not _is_there(measured, grid, point):
                link = GAP
                continue
            row = count + (point == first and grid.times[point] > begin)
            _copy(measured, point, grid.sources, curves, row)
            times[row], links[row] = grid.times[point], SMOOTH
            if row > count:
                other = point + (point + 1 < end and _is_there(measured, grid, point + 1))
                _copy(measured, other, grid.sources, far, 0)
                apart = grid.times[point] - grid.times[other]
                _extrapolate(curves[row], far[0], apart, begin - times[row], tracks.columns, curves[count])
                times[count] = begin
            if point == first and count and begin - times[count - 1] <= 2 * instant:
                times[count] = times[count - 1]
                if link == BEND:
                    _meet(curves, count, reached, times[row] - begin)
            links[count], link, count = link, SMOOTH, row + 1
        if end > first and link == SMOOTH and finish < math.inf:
            before = count - 2 if links[count - 1] == SMOOTH and end - first > 1 else count - 1
            reached, apart = finish - times[count - 1], times[count - 1] - times[before]
            _extrapolate(curves[count - 1], curves[before], apart, reached, tracks.columns, curves[count])
            times[count], links[count] = finish, SMOOTH
            count, seen = count + 1, finish
        begin = finish
    return error


@compiled
def _all_tracks(
    measured: np.ndarray, grid: Grid, breaks: np.ndarray, kinds: np.ndarray, tracks: Tracks
) -> None:
    for run in range(len(measured)):
        tracks.errors[run] = _one_track(measured[run], grid, breaks[run], kinds[run], tracks, run)


def assemble(
    measured: np.ndarray, grid: Grid, breaks: np.ndarray, kinds: np.ndarray, blank: Tracks
) -> Tracks:
    """Give points to tracks that have none yet. A run of which the grid missed a stretch gets an error above 1.

    `measured` is by run, time and quantity, with NaN where the party is not there.
    """
    runs = len(measured)
    room = len(grid.times) + 2 * int(np.isfinite(breaks).sum(axis=1).max(initial=0))
    tracks = blank._replace(
        curves=np.empty((runs, room, len(grid.sources))),
        times=np.full((runs, room), math.inf),
        links=np.full((runs, room), GAP, np.int8),
        errors=np.zeros(runs),
    )
    _all_tracks(measured, grid, breaks, kinds, tracks)
    return tracks
