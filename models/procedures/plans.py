"""A study's procedure, laid out from its runway: the angle of each turn, and where each leg ends."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from dcpn.errors import InputError

from ..runways import Layout, Runway
from ..runways.geometry import Point
from .inputs import Procedure, ProcedureLeg
from .legs import NO_CIRCLE, Climb, Leg, Turn

_OFF_CENTRELINE = (
    500.0  # m; a fix is passed abeam, so one before the first turn has to lie about on the centreline
)


@dataclass(frozen=True)
class PlannedLeg:
    """A leg ends at `height`, and after flying `distance` past the threshold or passing abeam of `fix`.

    The aircraft then turns by `angle`, positive to the right, and climbs on to `altitude`. None is not asked for.
    Until the first turn a fix is a `distance`. On straight lines from fix to fix, the leg ends at `corner`,
    `earliest` past the threshold. `key` is its place in the study file.
    """

    key: str
    angle: float | None
    altitude: float | None
    height: float | None
    distance: float | None
    fix: Point | None
    corner: Point
    earliest: float

    @property
    def leg(self) -> Leg:
        """As a crew flies it that makes no error."""
        return Leg(
            turn=None if self.angle is None else Turn(by=self.angle),
            climb=None if self.altitude is None else Climb(to=self.altitude),
            height=self.height,
            distance=self.distance,
            fix=self.fix,
        )


@dataclass(frozen=True)
class Plan:
    """The aircraft climbs straight ahead to `first_altitude`, and then does as its `legs` say."""

    first_altitude: float
    legs: tuple[PlannedLeg, ...]

    @property
    def first_turn(self) -> PlannedLeg | None:
        return next((leg for leg in self.legs if leg.angle is not None), None)


def plan(
    procedure: Procedure,
    key: str,
    runway: Runway,
    layout: Layout,
    *,
    final_altitude: float,
    earliest: float,
    away: float,
) -> Plan:
    """Lay out the procedure at `key`. No leg ends less than `earliest` past the threshold.

    `away` is 1 if a turn away from the other traffic is to the right, and else −1. Raises InputError for a fix
    that its leg does not lead to.
    """
    ceilings, turned = procedure.ceilings(final_altitude), False
    legs: list[PlannedLeg] = []
    east, north = runway.point(earliest)
    line = replace(runway, east=east, north=north)  # of the leg, from its start
    for (where, leg), top, following in zip(
        procedure.keyed_legs(key).items(), ceilings, ceilings[1:], strict=False
    ):
        fix = None if leg.fix is None else layout.project(leg.fix)
        length = 0.0 if leg.fix_distance is None else leg.fix_distance - earliest
        if fix is not None:
            length, aside = line.locate(fix)
            if not turned and abs(aside) > _OFF_CENTRELINE:
                raise InputError(
                    f"`{where}.fix` lies {abs(aside):,.0f} m off the extended centreline, which the path follows "
                    "until it turns. Check the position, or give a `fix_distance`."
                )
        if legs and length < 0:
            raise InputError(
                f"The fix of `{where}` lies {-length:,.0f} m before the start of that leg. Check the order of "
                "the legs and the turn before it. A `fix_distance` counts from the threshold."
            )
        earliest += max(length, 0)
        east, north = line.point(max(length, 0))
        angle = _angle(leg, line.track, away)
        waits_for_height = "height" in leg.model_fields_set or (leg.turns and not turned)
        altitude = following if following > top or not leg.turns else None
        distance, fix = (leg.fix_distance, fix) if turned else (earliest, None)
        height = leg.height if waits_for_height else None
        legs.append(PlannedLeg(where, angle, altitude, height, distance, fix, (east, north), earliest))
        line, turned = (
            replace(line, east=east, north=north, track=line.track + (angle or 0)),
            turned or leg.turns,
        )
    return Plan(ceilings[0], tuple(legs))


def _angle(leg: ProcedureLeg, track: float, away: float) -> float | None:
    sense = {"left": -1, "right": 1, "away": away, None: 0}[leg.turn]
    if leg.track is None:
        return None if leg.angle is None else sense * leg.angle
    shortest = math.remainder(leg.track - track, math.tau)
    return shortest + sense * math.tau if shortest * sense < -NO_CIRCLE else shortest
