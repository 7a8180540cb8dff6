"""The runway pair and its missed approach paths, in one frame of metres east and north."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ...procedures.plans import Plan, plan
from ...runways import Crossing, Layout, Runway, convergence_angle, crossing, lay_out, turn_angle
from ...runways.pairs import require_pair
from ..inputs.runways import Approaches
from ..inputs.study import Study


@dataclass(frozen=True)
class Airport:
    """Where a study's runways and paths lie. A side is "a" or "b"."""

    approaches: tuple[Approaches, Approaches]
    layout: Layout
    crossing: Crossing

    @classmethod
    def of(cls, study: Study) -> Airport:
        """Lay the runways out. Raise InputError unless their missed approaches converge."""
        layout = lay_out(study.a, study.b)
        airport = cls((study.a, study.b), layout, converging(*layout.runways))
        for side in "ab":
            for path in study.side(side).paths:
                airport.plan(side, path)
        return airport

    def runway(self, side: str) -> Runway:
        return self.layout.runways["ab".index(side)]

    def side(self, side: str) -> Approaches:
        return self.approaches["ab".index(side)]

    def to_crossing(self, side: str) -> float:
        """Return the distance from the threshold to where the centrelines cross."""
        return self.crossing.along_a if side == "a" else self.crossing.along_b

    @property
    def convergence(self) -> float:
        return convergence_angle(*self.layout.runways)

    def mapt(self, side: str) -> tuple[float, float]:
        return self.runway(side).point(-self.side(side).mapt)

    @property
    def mapt_distance(self) -> float:
        return math.dist(self.mapt("a"), self.mapt("b"))

    def away(self, side: str) -> float:
        """Return 1 if a turn away from the other runway's traffic is to the right, else -1."""
        return math.copysign(1, turn_angle(self.runway(side), self.runway("b" if side == "a" else "a")))

    def plan(self, side: str, path: str) -> Plan:
        """Return a path's legs in this frame. None ends before the MAPt."""
        given = self.side(side)
        return plan(
            given.paths[path],
            f"{side}.paths.{path}",
            self.runway(side),
            self.layout,
            final_altitude=given.altitude(path),
            earliest=-given.mapt,
            away=self.away(side),
        )

    def turn(self, side: str, path: str) -> float:
        """Return the path's whole change of track, positive to the right."""
        return sum(leg.angle or 0.0 for leg in self.plan(side, path).legs)

    def fix(self, side: str, path: str) -> float:
        """Return the distance past the threshold before which the path does not turn: its fix or the MAPt."""
        first = self.plan(side, path).first_turn
        return first.earliest if first else -self.side(side).mapt

    def divergence(self, path_a: str, path_b: str) -> float:
        """Return the angle by which two paths diverge after their turns; negative if they still converge."""
        opened = self.away("a") * self.turn("a", path_a) + self.away("b") * self.turn("b", path_b)
        angle = opened - self.convergence
        return math.copysign(math.remainder(angle, math.tau), angle)

    @property
    def runways_intersect(self) -> bool:
        """Whether the centrelines cross on both runways, as far as their lengths are known."""
        return all(self.to_crossing(side) <= (self.runway(side).length or 0) for side in "ab")


def converging(a: Runway, b: Runway) -> Crossing:
    """Return where the missed approaches cross. Raise InputError, with the study to use, if they do not."""
    require_pair(a, b, "converging")
    met = crossing(a, b)
    assert met
    return met
