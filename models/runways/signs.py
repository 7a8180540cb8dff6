"""A coordinate with the wrong sign, which is the commonest slip in a table of runways."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from .ends import geodesic

Position = tuple[float, float]

_LONGEST = 15e3  # m, for a runway
_AIRPORT = 30e3  # m across, at most


def _flipped(position: Position, axis: int) -> Position:
    return (-position[0], position[1]) if axis == 0 else (position[0], -position[1])


def _distance(first: Position, second: Position) -> float:
    return geodesic(first, second)[1]


def wrong_sign(
    ends: Sequence[Position], length: float, heading: float | None, others: Sequence[Position]
) -> tuple[int, list[int]] | None:
    """Return the axis (0 for latitude) and the ends whose sign may be wrong, if that explains the runway.

    `length` is the stated one or 0, `heading` is from the first end in radians, and `others` are the ends
    of the airport's other runways. Both ends are returned where nothing says which of them is wrong.

    >>> wrong_sign([(44.0, 124.01), (43.99, -124.0)], 1370, math.radians(144), [])
    (1, [0])
    """
    apart = _distance(*ends)
    if apart <= _LONGEST and (not length or apart < 1.25 * length):
        return None

    def repairs() -> Iterator[tuple[int, int, list[Position]]]:
        for axis in (0, 1):
            for end in (0, 1):
                repaired = [_flipped(own, axis) if index == end else own for index, own in enumerate(ends)]
                found = _distance(*repaired)
                if abs(found - length) < 0.05 * length or found <= _LONGEST < apart:
                    yield axis, end, repaired

    options = list(repairs())
    # The two repairs are mirror images: they differ in their place and in their track.
    if near := [o for o in options if any(_distance(o[2][0], other) < _AIRPORT for other in others)]:
        options = near
    if heading is not None:
        fitting = [o for o in options if abs(math.remainder(geodesic(*o[2])[0] - heading, math.tau)) < 0.5]
        options = fitting or options
    return (options[0][0], [end for axis, end, _ in options if axis == options[0][0]]) if options else None


def mirrored(first: Position, second: Position) -> int | None:
    """Return the axis in which one of two distant runways is the mirror image of a neighbour, if any."""
    if _distance(first, second) < _AIRPORT:
        return None
    return next((axis for axis in (0, 1) if _distance(_flipped(first, axis), second) < _AIRPORT), None)
