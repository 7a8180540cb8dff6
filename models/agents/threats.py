"""The threat logic of a TCAS-like unit, as expressions: its levels, its tests and its choice of sense.

The thresholds are those of TCAS II as NASA's DAIDALUS lists them. This is not certified TCAS II: it has no
tracker, no strengthening and no reversal.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import sympy
from sympy import Max, Min, Piecewise

from dcpn.units import FOOT, NAUTICAL_MILE

from ..aircraft import GRAVITY
from ..procedures import Value

# The response that the logic expects of a crew.
STANDARD_DELAY, STANDARD_PULL, STANDARD_RATE_OF_CLIMB = 5.0, 0.25 * GRAVITY, 1500 * FOOT / 60

LOWEST_ADVISORY, LOWEST_DESCENT = 1000 * FOOT, 1100 * FOOT  # above the ground


class _Level(NamedTuple):
    """In feet, seconds and nautical miles: τ, DMOD and ZTHR of each advisory, and then ALIM and HMD."""

    top: float
    traffic: tuple[float, float, float]
    resolution: tuple[float, float, float]
    alim: float
    hmd: float


_LEVELS = {
    2: _Level(1_000, (20, 0.30, 850), (0, 0, 0), 0, 0),
    3: _Level(2_350, (25, 0.33, 850), (15, 0.20, 600), 300, 1_215),
    4: _Level(5_000, (30, 0.48, 850), (20, 0.35, 600), 300, 2_126),
    5: _Level(10_000, (40, 0.75, 850), (25, 0.55, 600), 350, 3_342),
    6: _Level(20_000, (45, 1.0, 850), (30, 0.80, 600), 400, 4_861),
    7: _Level(42_000, (48, 1.3, 850), (35, 1.10, 700), 600, 6_683),
    8: _Level(float("inf"), (48, 1.3, 1_200), (35, 1.10, 800), 700, 6_683),
}
_BY_HEIGHT = (2, 3)  # the others go by altitude


@dataclass(frozen=True)
class Geometry:
    """Another aircraft as the own one sees it. `gap` and `closing` are its relative position and velocity.

    `up` and `up_rate` are the own aircraft's, and `ground` is the elevation of the ground below.
    """

    gap: Sequence[sympy.Expr]
    closing: Sequence[sympy.Expr]
    up: sympy.Expr
    up_rate: sympy.Expr
    ground: Value = 0

    @classmethod
    def between(cls, own: Any, other: Any, ground: Value = 0) -> Geometry:
        """Return the geometry of two things that have a `position` and a `velocity`."""
        gap = [far - near for near, far in zip(own.position, other.position, strict=True)]
        closing = [far - near for near, far in zip(own.velocity, other.velocity, strict=True)]
        return cls(gap, closing, own.position[2], own.velocity[2], ground)

    @property
    def height(self) -> sympy.Expr:
        return self.up - self.ground

    def _by_level(self, values: Sequence[float]) -> sympy.Expr:
        """Return the value of the level that holds, given one for each."""
        below = [
            (self.height if number in _BY_HEIGHT else self.up) < level.top * FOOT
            for number, level in list(_LEVELS.items())[:-1]
        ]
        return Piecewise(*zip(values, [*below, True], strict=True))

    @property
    def level(self) -> sympy.Expr:
        """The sensitivity level, from 2 to 8."""
        return self._by_level(list(_LEVELS))

    @property
    def _squared_range(self) -> sympy.Expr:
        return self.gap[0] ** 2 + self.gap[1] ** 2

    @property
    def _squared_speed(self) -> sympy.Expr:
        return self.closing[0] ** 2 + self.closing[1] ** 2

    @property
    def _opening(self) -> sympy.Expr:
        """The range times its rate of change."""
        return self.gap[0] * self.closing[0] + self.gap[1] * self.closing[1]

    def _thresholds(self, advisory: str) -> list[sympy.Expr]:
        rows = [getattr(level, advisory) for level in _LEVELS.values()]
        units = (1, NAUTICAL_MILE, FOOT)
        return [self._by_level([row[column] * unit for row in rows]) for column, unit in enumerate(units)]

    def _is_threat(self, advisory: str) -> sympy.Basic:
        """Both tests of time are multiplied out, so that nothing is divided by a rate that may be 0."""
        tau, dmod, zthr = self._thresholds(advisory)
        inside = self._squared_range - dmod**2
        above, rising = self.gap[2], self.closing[2]
        near = (inside <= 0) | (inside + tau * self._opening <= 0)
        return near & ((above**2 <= zthr**2) | (above * (above + tau * rising) <= 0))

    @property
    def traffic_advisory(self) -> sympy.Basic:
        return self._is_threat("traffic")

    @property
    def threat(self) -> sympy.Basic:
        """The condition for a resolution advisory, before the filter on the miss distance."""
        return (self.height >= LOWEST_ADVISORY) & self._is_threat("resolution")

    @property
    def resolution_advisory(self) -> sympy.Basic:
        hmd = self._by_level([level.hmd * FOOT for level in _LEVELS.values()])
        across = self.gap[0] * self.closing[1] - self.gap[1] * self.closing[0]
        will_pass = (self._opening < 0) & (across**2 <= hmd**2 * self._squared_speed)
        return self.threat & ((self._squared_range <= hmd**2) | will_pass)

    @property
    def clear(self) -> sympy.Basic:
        """The two move apart, and are beyond DMOD."""
        return (self._opening > 0) & (self._squared_range > self._thresholds("resolution")[1] ** 2)

    @property
    def outlook(self) -> Outlook:
        return Outlook(
            intruder_above=self.gap[2],
            intruder_rising=self.closing[2],
            time_to_pass=-self._opening / (self._squared_speed + 1e-9),
            own_height=self.height,
            own_rate=self.up_rate,
            tau=self._thresholds("resolution")[0],
            alim=self._by_level([level.alim * FOOT for level in _LEVELS.values()]),
        )


class Outlook(NamedTuple):
    """What the choice of an advisory rests on. A sense is 1 for up and −1 for down."""

    intruder_above: Value
    intruder_rising: Value
    time_to_pass: Value
    own_height: Value
    own_rate: Value
    tau: Value
    alim: Value

    def target_rate(self, sense: Value, rate: Value = STANDARD_RATE_OF_CLIMB) -> sympy.Expr:
        """Return the vertical speed that an advisory asks for.

        An aircraft that is already faster keeps its rate. One that is too low to descend only stops climbing.
        """
        too_low = sympy.And(sense < 0, self.own_height < LOWEST_DESCENT)
        return sense * Piecewise(
            (Max(sense * self.own_rate, 0), too_low), (Max(sense * self.own_rate, rate), True)
        )

    def separation(self, sense: int) -> sympy.Expr:
        """Return how far to that side of the other a standard response puts the own aircraft, as they pass."""
        left = Min(Max(self.time_to_pass, 0), self.tau)
        change = sense * (self.target_rate(sense) - self.own_rate)
        acting = Max(left - STANDARD_DELAY, 0)
        pulling = Min(acting, change / STANDARD_PULL)
        gained = STANDARD_PULL * pulling * (acting - pulling / 2)
        return gained - sense * (self.intruder_above + left * self.intruder_rising)

    def sense(self, upward: Value, downward: Value) -> sympy.Expr:
        """Return the sense that does not cross if its `separation` gives ALIM, else the one that gives more."""
        return Piecewise(
            (1, sympy.And(self.intruder_above <= 0, upward >= self.alim)),
            (-1, sympy.And(self.intruder_above > 0, downward >= self.alim)),
            (1, upward >= downward),
            (-1, True),
        )
