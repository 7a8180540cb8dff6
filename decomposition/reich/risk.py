"""The Reich models, with the equation numbers of ENAIRE's 2016 assessment of the EUR/SAM Corridor.

A risk is the expected number of accidents, two per collision, per unit of flying time. Any consistent
units will do: nautical miles, knots and hours give accidents per flight hour.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from . import arguments
from .deviations import Deviation
from .occupancy import relative_speed
from .overlap import overlap_probability


@dataclass(frozen=True)
class Size:
    """The average aircraft, as a box: λx, λy and λz."""

    length: float
    wingspan: float
    height: float

    def __post_init__(self) -> None:
        arguments.positive(**vars(self))

    @property
    def diameter(self) -> float:
        """λh, of the cylinder that stands for the aircraft at a crossing."""
        return max(self.length, self.wingspan)


@dataclass(frozen=True)
class Speeds:
    """The mean ground speed |v|, and the mean relative speeds |Δv|, |ẏ| and |ż| of a pair."""

    ground: float
    along: float
    across: float
    vertical: float

    def __post_init__(self) -> None:
        arguments.not_negative(**vars(self))


@dataclass(frozen=True)
class Occupancy:
    """The mean numbers of aircraft within `window` (Sx) ahead of or behind a typical one, by direction."""

    same: float
    opposite: float
    window: float

    def __post_init__(self) -> None:
        arguments.not_negative(same=self.same, opposite=self.opposite)
        arguments.positive(window=self.window)


@dataclass(frozen=True)
class Crossing:
    """Traffic that crosses at `angle` radians: its occupancy Ez(θ), Ph(θ) and the speeds on both routes."""

    angle: float
    occupancy: float
    overlap: float
    speeds: tuple[float, float]

    def __post_init__(self) -> None:
        arguments.not_negative(occupancy=self.occupancy)
        arguments.probability(overlap=self.overlap)


@dataclass(frozen=True)
class Risk:
    """A risk, split by the direction of the other aircraft."""

    same: float = 0.0
    opposite: float = 0.0
    crossing: float = 0.0

    @property
    def total(self) -> float:
        return self.same + self.opposite + self.crossing

    def __add__(self, other: Risk) -> Risk:
        return Risk(self.same + other.same, self.opposite + other.opposite, self.crossing + other.crossing)


def lateral_risk(
    route_pairs: Sequence[tuple[float, Occupancy]], same_level_overlap: float, size: Size, speeds: Speeds
) -> Risk:
    """The risk from loss of lateral separation (equations 1 and 22).

    Each pair of routes, adjacent or not, is given as (Py at its spacing, its occupancy).
    `same_level_overlap` is Pz(0). The report prints λy/Sx; its results, and this function, use λx/Sx.

    >>> korea = Size(0.0301, 0.0275, 0.0085), Speeds(464.88, 0, 75, 1.5)
    >>> f"{lateral_risk([(3.33e-16, Occupancy(0, 0.271, 80))], 0.538, *korea).total:.2e}"
    '3.09e-16'
    """
    arguments.probability(same_level_overlap=same_level_overlap)
    risk = Risk()
    for overlap, occupancy in route_pairs:
        arguments.probability(overlap=overlap)
        both = overlap * same_level_overlap
        risk += _parallel_risk(both, both, occupancy, size, speeds)
    return risk


@dataclass(frozen=True)
class VerticalModel:
    """The traffic on neighbouring levels. Each method gives the risk from one cause (equation 57).

    `same_track_overlap` is Py(0). Arguments named `same` and `opposite` refer to the direction of the
    traffic on the level that the aircraft strays to, and `flight_time` (T) is the flying time that the
    reports cover. Crossing traffic is exposed to both.
    """

    size: Size
    speeds: Speeds
    occupancy: Occupancy
    same_track_overlap: float
    crossings: Sequence[Crossing] = ()

    def __post_init__(self) -> None:
        arguments.probability(same_track_overlap=self.same_track_overlap)

    def technical(self, adjacent_level_overlap: float) -> Risk:
        """The risk from ordinary height-keeping errors, given Pz(Sz) (equation 27)."""
        arguments.probability(adjacent_level_overlap=adjacent_level_overlap)
        return self._risk(adjacent_level_overlap, adjacent_level_overlap, adjacent_level_overlap)

    def wrong_level(
        self, same: float, opposite: float, flight_time: float, same_level_overlap: float
    ) -> Risk:
        """The risk from the times spent at a wrong level, given Pz(0) (equations 51 and 52)."""
        arguments.not_negative(same=same, opposite=opposite)
        arguments.probability(same_level_overlap=same_level_overlap)
        return self._exposure(same * same_level_overlap, opposite * same_level_overlap, flight_time)

    def through_levels(self, same: float, opposite: float, flight_time: float, climb_rate: float) -> Risk:
        """The risk from the numbers of levels crossed without clearance (equations 53 to 55).

        The model holds for rates of climb or descent up to 4,000 ft/min.
        """
        arguments.not_negative(same=same, opposite=opposite)
        arguments.positive(climb_rate=climb_rate)
        in_overlap = 2 * self.size.height / climb_rate
        climbing = replace(self, speeds=replace(self.speeds, vertical=climb_rate))
        return climbing._exposure(same * in_overlap, opposite * in_overlap, flight_time)

    def part_level(self, same: float, opposite: float, flight_time: float, overlap: float) -> Risk:
        """The risk from the times spent between levels (equation 56), given `part_level_overlap`."""
        return self.wrong_level(same, opposite, flight_time, overlap)

    def _exposure(self, same: float, opposite: float, flight_time: float) -> Risk:
        arguments.positive(flight_time=flight_time)
        return self._risk(same / flight_time, opposite / flight_time, (same + opposite) / flight_time)

    def _risk(self, same: float, opposite: float, crossing: float) -> Risk:
        size, track = self.size, self.same_track_overlap
        vertical = self.speeds.vertical / (2 * size.height)
        meetings = sum(
            c.overlap
            * c.occupancy
            * (relative_speed(*c.speeds, c.angle) / (math.pi * size.diameter / 2) + vertical)
            for c in self.crossings
        )
        parallel = _parallel_risk(track * same, track * opposite, self.occupancy, size, self.speeds)
        return parallel + Risk(crossing=crossing * meetings)


def part_level_overlap(deviation: float, separation: float, height: float, error: Deviation) -> float:
    """The vertical overlap with traffic on other levels of an aircraft that is `deviation` off its own.

    `error` is the ordinary total vertical error of both aircraft. At a whole level this tends to Pz(0).
    """
    arguments.positive(separation=separation)
    below = math.floor(abs(deviation) / separation)
    levels = np.array([level for level in range(below - 1, below + 3) if level != 0])
    return min(1.0, float(overlap_probability(levels * separation - abs(deviation), height, error).sum()))


def _parallel_risk(same: float, opposite: float, occupancy: Occupancy, size: Size, speeds: Speeds) -> Risk:
    """`same` and `opposite` are the probabilities of lateral and vertical overlap together."""
    sideways = speeds.across / (2 * size.wingspan) + speeds.vertical / (2 * size.height)
    abreast = size.length / occupancy.window
    return Risk(
        same * abreast * occupancy.same * (speeds.along / (2 * size.length) + sideways),
        opposite * abreast * occupancy.opposite * (speeds.ground / size.length + sideways),
    )
