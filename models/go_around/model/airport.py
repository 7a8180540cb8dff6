"""The two runways and their procedures, in one frame of metres east and north."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from dcpn.errors import InputError

from ...procedures.plans import Plan, plan
from ...runways import Crossing, Layout, Runway, convergence_angle, crossing, lay_out, turn_angle
from ...runways.geometry import NEAR_PARALLEL
from ..inputs import Study, Traffic

OUTER_MARKER = 7408.0  # m before the threshold, where the arrival appears; no go-around begins farther out
NEVER_MEET = 1000.0  # m between two straight paths
_SHORTEST_ROLL = 300.0


@dataclass(frozen=True)
class Airport:
    """`arrival` begins at its landing threshold, and `departure` where the roll starts."""

    study: Study
    layout: Layout
    arrival: Runway
    departure: Runway
    slope: float

    @classmethod
    def of(cls, study: Study) -> Airport:
        """Lay the runways out. Raise InputError if straight paths from them never meet."""
        given = study.departure
        layout = lay_out(study.arrival, given)
        arrival, landing = layout.runways
        # A take-off may use the pavement before a displaced threshold.
        whole = None if landing.length is None else landing.length + given.displaced_threshold
        if whole is not None and given.roll_start > whole - _SHORTEST_ROLL:
            raise InputError(
                f"`departure.roll_start` leaves {whole - given.roll_start:,.0f} m of runway {given.name}. Lower it."
            )
        if given.far_elevation is not None and whole is None:
            raise InputError("`departure.far_elevation` needs the runway's `length` or `far_end`. Give one.")
        slope = (
            (given.far_elevation - given.elevation) / whole
            if given.far_elevation is not None and whole
            else 0.0
        )
        if abs(slope) > 0.1:
            raise InputError(
                f"Runway {given.name} has a slope of {slope:.0%}. Check `departure.far_elevation`."
            )
        east, north = landing.point(given.roll_start - given.displaced_threshold)
        start = replace(
            landing,
            east=east,
            north=north,
            elevation=landing.elevation + slope * given.roll_start,
            length=None if whole is None else whole - given.roll_start,
        )
        airport = cls(study, layout, arrival, start, slope)
        if not airport.has_turns and airport.straight_gap > NEVER_MEET:
            raise airport.never_meet(
                f"Flown straight ahead, they stay {airport.straight_gap / 1e3:.1f} km apart"
            )
        return airport

    def never_meet(self, finding: str) -> InputError:
        return InputError(
            f"The paths of a go-around on {self.arrival.name} and a departure from {self.departure.name} never "
            f"meet. {finding} within the `flight.reach` of {self.study.flight.reach / 1e3:g} km, so there is no "
            "crossing to assess. If a turn brings them together, give it in `arrival.procedure` or "
            "`departure.procedure`."
        )

    @property
    def sides(self) -> dict[str, tuple[Traffic, Runway]]:
        return {
            "arrival": (self.study.arrival, self.arrival),
            "departure": (self.study.departure, self.departure),
        }

    @property
    def plans(self) -> dict[str, Plan]:
        return {
            side: plan(
                given.procedure,
                f"{side}.procedure",
                runway,
                self.layout,
                final_altitude=given.altitude,
                earliest=0.0,
                away=self.away(side),
            )
            for side, (given, runway) in self.sides.items()
        }

    @property
    def has_turns(self) -> bool:
        return any(each.first_turn for each in self.plans.values())

    def away(self, side: str) -> float:
        """Return 1 if a turn away from the other traffic is to the right, and else −1."""
        own, other = (self.arrival, self.departure)[:: 1 if side == "arrival" else -1]
        if self.tracks_cross:
            return math.copysign(1, turn_angle(own, other))
        return -1.0 if own.locate(other.threshold)[1] > 30 else 1.0

    @property
    def angle(self) -> float:
        return convergence_angle(self.arrival, self.departure)

    @property
    def tracks_cross(self) -> bool:
        """Whether the runways are neither about parallel nor about opposite."""
        return NEAR_PARALLEL < self.angle < math.pi - NEAR_PARALLEL

    @property
    def crossing(self) -> Crossing | None:
        """Where the centrelines cross, if both aircraft can get there."""
        met, reach = crossing(self.arrival, self.departure), self.study.flight.reach
        return met if met and -OUTER_MARKER <= met.along_a <= reach and 0 <= met.along_b <= reach else None

    def gap(self, start: float, end: float) -> float:
        """Return how close the departure's straight path comes to this part of the arrival's centreline."""
        from shapely import LineString

        departing = LineString([self.departure.threshold, self.departure.point(self.study.flight.reach)])
        return departing.distance(LineString([self.arrival.point(start), self.arrival.point(end)]))

    @property
    def straight_gap(self) -> float:
        return self.gap(-OUTER_MARKER, self.study.flight.reach)

    @property
    def exposes_landings(self) -> bool:
        """Whether the departure crosses the final approach, or rolls across the arrival's runway."""
        met = self.crossing
        if met is None:
            return self.gap(-OUTER_MARKER, self.arrival.length or 0.0) < 60
        return met.along_a <= 0 or (
            met.along_a <= (self.arrival.length or 0) and met.along_b <= (self.departure.length or 0)
        )
