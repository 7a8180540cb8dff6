"""The risk of two aircraft that cross straight and level, in closed form. It needs no run of the net."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING

from ..model.operation import Operation

if TYPE_CHECKING:
    from ..model.traffic import LevelType


@dataclass(frozen=True)
class LevelCrossing:
    """Means over the two fleets: the `window` of timings that meet in plan, and the `overlap` in height.

    `risk` is the flow on runway b times the mean of their product.
    """

    window: float
    overlap: float
    risk: float


def meeting_window(a: LevelType, b: LevelType, angle: float) -> float:
    """Return the seconds of offset for which two rectangles meet, on tracks that cross at an angle."""
    across = a.wingspan * abs(a.speed - b.speed * math.cos(angle))
    across += b.wingspan * abs(b.speed - a.speed * math.cos(angle))
    return a.length / a.speed + b.length / b.speed + across / (a.speed * b.speed * math.sin(angle))


def level_crossing(operation: Operation) -> LevelCrossing | None:
    """Return the risk if both fly at their final climb speeds at one altitude. A user's net has none."""
    traffic, airport = operation.traffic, operation.airport
    if traffic is None or traffic.own_net:
        return None
    window = overlap = both = 0.0
    for a, b in product(traffic.level_fleet(airport, "a"), traffic.level_fleet(airport, "b")):
        share, seconds = a.share * b.share, meeting_window(a, b, airport.convergence)
        # The gap in height has a standard deviation of √2 times each aircraft's.
        chance = math.erf((a.height + b.height) / (4 * traffic.vertical_sd))
        window, overlap, both = (
            window + share * seconds,
            overlap + share * chance,
            both + share * seconds * chance,
        )
    return LevelCrossing(window, overlap, operation.flows["b"] * both)
