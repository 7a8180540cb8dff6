"""Runways in a local frame: metres east and north, and tracks in radians clockwise from north."""

from __future__ import annotations

import math
from dataclasses import dataclass

Point = tuple[float, float]

NEAR_PARALLEL = math.radians(15)  # ICAO's limit for near-parallel runways
_PARALLEL = 1e-9  # sine of an angle that is rounding error


@dataclass(frozen=True)
class Runway:
    """A landing direction. `east`, `north` and `elevation` are those of the landing threshold.

    `length` is the distance from that threshold to the far end, where it is known.
    """

    name: str
    east: float
    north: float
    track: float
    elevation: float = 0.0
    length: float | None = None

    @property
    def threshold(self) -> Point:
        return self.east, self.north

    @property
    def direction(self) -> Point:
        """The unit vector of the landing direction."""
        return math.sin(self.track), math.cos(self.track)

    def point(self, along: float, right: float = 0.0) -> Point:
        """Return the point `along` metres past the threshold and `right` metres right of the centreline."""
        east, north = self.direction
        return self.east + along * east + right * north, self.north + along * north - right * east

    def locate(self, point: Point) -> tuple[float, float]:
        """Return how far a point is past the threshold, and right of the centreline."""
        east, north = self.direction
        to_east, to_north = point[0] - self.east, point[1] - self.north
        return to_east * east + to_north * north, to_east * north - to_north * east


@dataclass(frozen=True)
class Crossing:
    """Where two extended centrelines meet, and how far that is past each threshold (negative: before it)."""

    point: Point
    along_a: float
    along_b: float


def turn_angle(a: Runway, b: Runway) -> float:
    """Return the turn from a's track to b's, in [-π, π] and positive to the right."""
    return math.remainder(b.track - a.track, math.tau)


def convergence_angle(a: Runway, b: Runway) -> float:
    """Return the angle between the two landing directions, in [0, π]."""
    return abs(turn_angle(a, b))


def crossing(a: Runway, b: Runway) -> Crossing | None:
    """Return where the extended centrelines meet, or None if they are parallel.

    >>> found = crossing(Runway("36", 0, 0, 0), Runway("27", 300, 400, math.radians(270)))
    >>> round(found.along_a), round(found.along_b)
    (400, 300)
    """
    angle = turn_angle(a, b)
    if abs(math.sin(angle)) < _PARALLEL:
        return None
    along, right = a.locate(b.threshold)
    along_b = -right / math.sin(angle)
    along_a = along + along_b * math.cos(angle)
    return Crossing(a.point(along_a), along_a, along_b)


def centreline_spacing(a: Runway, b: Runway) -> float:
    """Return the distance between the centrelines of parallel runways, whatever their stagger.

    Surveyed centrelines are never exactly parallel. The distance is taken square to their mean direction,
    abeam the point halfway between the thresholds.
    """
    angle = math.remainder(turn_angle(a, b), math.pi)
    _, right = Runway("", a.east, a.north, a.track + angle / 2).locate(b.threshold)
    return abs(right)


def stagger(a: Runway, b: Runway) -> float:
    """Return how far b's threshold lies past a's, along the mean direction of parallel runways."""
    angle = math.remainder(turn_angle(a, b), math.pi)
    along, _ = Runway("", a.east, a.north, a.track + angle / 2).locate(b.threshold)
    return along


def arrangement(a: Runway, b: Runway) -> str:
    """Return "parallel", "opposite", "converging" or "diverging".

    Tracks within 15° are parallel, and within 15° of head-on they are opposite. Other runways converge
    if their centrelines meet past both thresholds.
    """
    angle = convergence_angle(a, b)
    met = crossing(a, b)
    if met is None or not NEAR_PARALLEL < angle < math.pi - NEAR_PARALLEL:
        return "parallel" if angle < math.pi / 2 else "opposite"
    return "converging" if min(met.along_a, met.along_b) > 0 else "diverging"
