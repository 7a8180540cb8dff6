"""How one go-around was flown: where it began, how it climbed, and its first turn."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from dcpn.units import FOOT

from ..aircraft import GRAVITY
from .movements import Movement

CLIMB_CEILING = 2000 * FOOT  # above the runway
SPARSEST = 12.5  # s between positions; at 20 s, climbs and banks come out a tenth too low
LEAST_TURN = math.radians(20)

_SHORTEST_CLIMB, _FEWEST_POSITIONS = 45.0, 4  # s, and positions
_CHORD = 4.0  # s, over which a course is taken
_SLOWEST_TURN = math.radians(0.4)  # a second
_TURN_WITHIN = 15e3  # m flown from the lowest point


@dataclass(frozen=True)
class Climb:
    """The time and height at which the descent starts to flatten, and the steady climb, in SI units."""

    time: float
    height: float
    rate: float
    gradient: float


@dataclass(frozen=True)
class Turn:
    """`angle` is positive to the right. What the positions are too far apart to show is NaN."""

    start: float
    end: float
    angle: float
    height: float
    bank: float


@dataclass(frozen=True)
class GoAround:
    movement: Movement
    climb: Climb | None
    turn: Turn | None

    @property
    def time(self) -> float:
        return self.climb.time if self.climb else self.movement.time

    def along(self, time: float) -> float:
        """Return how far past the threshold it was at a time."""
        span = self.movement.span
        return float(np.interp(time, self.movement.flight.time[span], self.movement.located(span)[0]))


def describe(movement: Movement) -> GoAround:
    if movement.climb is None:
        return GoAround(movement, None, None)
    turn = _turn(movement, movement.climb)
    if (
        np.median(np.diff(movement.flight.time[movement.flight.around(movement.index, 3e3, 6e3, least=3)]))
        > SPARSEST
    ):
        return GoAround(movement, None, turn and replace(turn, height=math.nan, bank=math.nan))
    return GoAround(movement, _climb(movement, movement.climb), turn)


def _climb(movement: Movement, bottom: int) -> Climb | None:
    """Fit a straight descent, a parabola and a straight climb. The aircraft sinks on after it has begun."""
    flight, span = movement.flight, movement.span
    height = movement.height(span)
    known = np.isfinite(height)
    time, height, flown = (
        flight.time[span][known] - flight.time[bottom],
        height[known],
        flight.flown[span][known],
    )
    at = int(time.searchsorted(0))
    last = at + _end_of_climb(time[at:], height[at:])
    first = min(int(time.searchsorted(-40)), max(0, at - 4))
    if last - at < 2 or at - first < 2:
        return None
    speed = (flown[last] - flown[at]) / (time[last] - time[at])
    time, height = time[first : last + 1], height[first : last + 1]
    starts, durations = (
        grid.reshape(-1, 1) for grid in np.meshgrid(np.arange(-32, 4.0), np.arange(2, 41.0, 2))
    )
    since = np.maximum(time - starts, 0)
    bend = np.where(since < durations, since**2 / (2 * durations), since - durations / 2)
    # Least squares at every start and duration at once: take the line out of both sides, then fit the bend.
    line = np.linalg.pinv(basis := np.stack([np.ones_like(time), time], axis=1))
    rest, bends = height - basis @ (line @ height), bend - bend @ line.T @ basis.T
    gains = bends @ rest / np.maximum((bends**2).sum(axis=1), 1e-9)
    # The steady climb must be seen, or its rate would be a guess.
    best = int(np.where((starts + durations)[:, 0] <= time[-2], gains * (bends @ rest), -1).argmax())
    level, descent = line @ (height - gains[best] * bend[best])
    start, rate = float(starts[best, 0]), float(descent + gains[best])
    if not 0 < rate < 45:
        return None
    initiation = max(0.0, level + descent * start) if movement.offset is not None else math.nan
    return Climb(flight.time[bottom] + start, float(initiation), rate, rate / float(speed))


def _end_of_climb(time: np.ndarray, height: np.ndarray) -> int:
    """Return the last position of the first climb that is below the ceiling, and short of levelling off."""
    later = np.interp(time + 30, time, height)
    levelled = np.flatnonzero((later - height < 10) & (height > height[0] + 50))
    top = height[levelled[0]] if len(levelled) else height.max()
    # A brisk climb, or a sparse track, needs more room than the ceiling leaves to show its steady rate.
    enough = max(np.interp(_SHORTEST_CLIMB, time, height), height[: _FEWEST_POSITIONS + 1].max())
    limit = min(top - 15, max(CLIMB_CEILING, float(enough)))
    return int(np.argmax(height > limit)) - 1


def _turn(movement: Movement, bottom: int) -> Turn | None:
    """Find the first turn off the runway's track, and fit a steady rate to the middle of it."""
    flight = movement.flight
    first, last = (
        flight.around(movement.index, 1500, 0).start,
        flight.around(bottom, 0, 2 * _TURN_WITHIN).stop,
    )
    rows = np.arange(first, min(last, movement.span.stop))
    rows = rows[np.unique((flight.time[rows] - flight.time[first]) // _CHORD, return_index=True)[1]]
    if len(rows) < 5:
        return None
    along, right = (np.diff(axis[rows - first]) for axis in movement.located(slice(first, rows[-1] + 1)))
    time, course = (flight.time[rows][1:] + flight.time[rows][:-1]) / 2, np.unwrap(np.arctan2(right, along))
    off = (np.abs(course) > LEAST_TURN) & (time > flight.time[movement.index])
    turned = np.flatnonzero(
        off[:-1] & off[1:] & (flight.flown[rows[:-2]] < flight.flown[bottom] + _TURN_WITHIN)
    )
    if not len(turned):
        return None
    side = math.copysign(1, course[turned[0]])
    course = side * course
    steady = np.flatnonzero(np.interp(time + 12, time, course) - course < 12 * _SLOWEST_TURN)
    end = int(steady[steady >= turned[0]][0])
    angle = float(course[end : end + 3].mean())
    begin = int(np.flatnonzero(np.append(True, course[: turned[0]] < 0.15 * min(angle, 1.0)))[-1])
    middle = begin + np.flatnonzero(course[begin : end + 1] < angle - 0.15 * min(angle, 1.0))
    if len(middle) < 2 or (rate := np.polyfit(time[middle] - time[0], course[middle], 1)[0]) <= 0:
        return Turn(time[max(begin - 1, 0)], time[end], side * angle, math.nan, math.nan)
    # The turn starts from the course that was being flown, which has drifted from the runway's.
    before = course[max(0, begin - 4) : max(0, begin - 1)]
    drift = float(np.clip(before.mean(), -0.15, 0.15)) if len(before) else 0.0
    start = float(time[middle].mean() - (course[middle].mean() - drift) / rate)
    arc = np.hypot(along, right)[middle] / np.sinc(rate * np.diff(flight.time[rows])[middle] / math.tau)
    speed = arc.sum() / np.diff(flight.time[rows])[middle].sum()
    heights = movement.height(movement.span)
    known = np.isfinite(heights)
    height = np.interp(start, flight.time[movement.span][known], heights[known])
    height = height if movement.offset is not None else math.nan
    return Turn(
        start, start + (angle - drift) / rate, side * angle, float(height), math.atan(speed * rate / GRAVITY)
    )
