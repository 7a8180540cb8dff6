"""The study file for a go-around against a departure."""

from __future__ import annotations

from typing import Annotated, Any, Literal, get_args

from pydantic import Field, field_validator, model_validator

from dcpn.errors import InputError
from dcpn.studies import (
    Acceleration,
    Angle,
    Duration,
    Inputs,
    Length,
    NonNegative,
    Number,
    Positive,
    Probability,
    Rate,
    Speed,
    StudyInputs,
)
from dcpn.units import FOOT, HOUR, KNOT, NAUTICAL_MILE

from ..aircraft.types import Fleet, icao_type
from ..encounters.inputs import ControllerInputs, TcasInputs
from ..fields import Risk, check_angle, check_range, require_distinct
from ..procedures.ils import GlidePath, Splay
from ..procedures.inputs import Procedure, with_true_tracks
from ..register import Classed, Uncertain, check_keys
from ..runways import RunwayEnd
from ..runways.bearings import TrueBearing

Case = Literal["unmitigated", "controller", "controller and TCAS"]
CASES: tuple[Case, ...] = get_args(Case)
Side = Literal["away", "left", "right", "none"]
MOST_TYPES = 40


class Traffic(RunwayEnd):
    """A runway, the aircraft that use it, and the `procedure` by which they climb to `final_altitude`."""

    flow: Positive[Rate]
    fleet: Fleet
    final_altitude: Length
    procedure: Procedure = Procedure()

    @model_validator(mode="before")
    @classmethod
    def _true_tracks(cls, given: Any) -> Any:
        if not isinstance(given, dict) or "procedure" not in given:
            return given
        return given | {"procedure": with_true_tracks(given["procedure"], given.get("variation"))}

    @model_validator(mode="after")
    def _check_traffic(self) -> Traffic:
        check_range("flow", self.flow * HOUR, 0, 90, " an hour")
        if len(self.fleet) > MOST_TYPES:
            raise InputError(f"`fleet` has {len(self.fleet)} types. Keep the {MOST_TYPES} commonest.")
        for code in self.fleet:
            if icao_type(code).approach_speed is None:
                raise InputError(
                    f"{code} has no published approach speed. Put a similar type in the `fleet`."
                )
        if not 500 * FOOT <= (height := self.altitude - self.elevation) <= 25_000 * FOOT:
            raise InputError(
                f"The climb ends {height / FOOT:,.0f} ft above runway {self.name}. Give a `final_altitude` above "
                "sea level that is 500 to 25,000 ft above the `elevation`."
            )
        self.procedure.check_heights("procedure", self.name, self.elevation, self.altitude)
        return self

    @property
    def altitude(self) -> float:
        return self.procedure.altitude(self.final_altitude)

    @property
    def approach_speeds(self) -> dict[str, float]:
        """Of each type that has a share."""
        return {code: icao_type(code).approach_speed or 0.0 for code, share in self.fleet.items() if share}


class Arrivals(Traffic):
    glide_path: GlidePath


class Departures(Traffic):
    """The roll starts `roll_start` past the beginning of the runway, whose far end is at `far_elevation`."""

    roll_start: NonNegative[Length] = 0.0
    far_elevation: Length | None = None


class GoAround(Inputs):
    """How often and where a go-around begins, and its climb."""

    probability: Positive[Probability]
    rayleigh_share: Probability
    rayleigh_mean: Annotated[Length, Field(ge=1, le=1000)]
    uniform_highest: Annotated[Length, Field(ge=1, le=1000)]
    baulked_share: Probability
    baulked_farthest: Annotated[Length, Field(ge=1, le=4000)]
    pull_up: Annotated[Acceleration, Field(ge=0.1, le=10)]
    rate_mean: Annotated[Speed, Field(ge=1, le=50)]
    rate_sd: Annotated[Speed, Field(ge=0, le=20)]
    slow_share: Probability
    least_gradient: Annotated[Number, Field(ge=0.005, le=0.3)]


class TakeOff(Inputs):
    acceleration: Annotated[Acceleration, Field(ge=0.5, le=6)]
    acceleration_spread: Annotated[Number, Field(ge=0, le=0.4)]
    pull_up: Annotated[Acceleration, Field(ge=0.1, le=10)]
    rate_mean: Annotated[Speed, Field(ge=1, le=50)]
    rate_sd: Annotated[Speed, Field(ge=0, le=20)]
    least_gradient: Annotated[Number, Field(ge=0.005, le=0.3)]
    stop_speed: NonNegative[Speed]
    braking: Annotated[Acceleration, Field(ge=0.5, le=10)]


Multiple = Annotated[Number, Field(ge=0.5, le=3)]


class Speeds(Inputs):
    """Airspeeds, as multiples of a type's approach speed. `spread` is the relative scatter between flights."""

    early_final: Multiple
    late_final: Multiple
    go_around: Multiple
    lift_off: Multiple
    final_climb: Multiple
    spread: Annotated[Number, Field(ge=0, le=0.15)]
    change_height: Positive[Length]
    lag: Annotated[Duration, Field(ge=1, le=300)]


class Deviations(Inputs):
    lateral_sd: Annotated[Length, Field(ge=0, le=500)]
    splay: Splay
    vertical_sd: Annotated[Length, Field(ge=0, le=200)]


class Wind(Inputs):
    """`direction` is the true bearing that it comes from. Without one, it is a headwind for the arrival."""

    speed: NonNegative[Speed]
    direction: TrueBearing | None = None


class Flight(Inputs):
    bank: Angle
    extra_height: NonNegative[Length]
    reach: Annotated[Length, Field(ge=2_000, le=40_000)]
    speeds: Speeds
    deviations: Deviations
    wind: Wind

    @model_validator(mode="after")
    def _check(self) -> Flight:
        check_angle("bank", self.bank, 5, 45)
        return self


class Controller(ControllerInputs):
    """With the turns that the controller instructs: by the angle between the runways, plus `divergence`."""

    arrival_turn: Side
    departure_turn: Side
    divergence: Angle

    @model_validator(mode="after")
    def _check(self) -> Controller:
        check_angle("divergence", self.divergence, 1, 90)
        return self


class Criteria(Inputs):
    """The limit on the collision risk per go-around, and the case that must meet it."""

    limit: Risk
    case: Case


class Sampling(Inputs):
    precision: Annotated[Number, Field(ge=0.005, le=0.5)] = 0.06
    step: Annotated[Duration, Field(ge=0.05, le=5)] = 2.0


class Study(StudyInputs):
    """`no_departure_window` is two distances of the arrival before its threshold, negative past it."""

    controller_delay: Annotated[Duration, Field(ge=0)] = 0.0
    no_departure_window: list[Length] = Field(default_factory=list)
    time_in_use: Positive[Duration]
    arrival: Arrivals
    departure: Departures
    go_around: GoAround
    take_off: TakeOff
    flight: Flight
    controller: Controller
    tcas: TcasInputs
    criteria: Criteria
    sampling: Sampling = Sampling()
    assumptions: list[Classed] = Field(default_factory=list)
    uncertain: list[Uncertain] = Field(default_factory=list)

    @field_validator("no_departure_window")
    @classmethod
    def _check_window(cls, ends: list[float]) -> list[float]:
        if len(ends) not in (0, 2):
            raise InputError('Give two distances, such as ["3 NM", "-1 NM"], or [] for no window.')
        for end in ends:
            check_range("no_departure_window", end, -50, 50, " NM", NAUTICAL_MILE)
        return ends

    @model_validator(mode="after")
    def _check(self) -> Study:
        check_range("time_in_use", self.time_in_use, 0, 8784, " h", HOUR)
        classed = [entry.name for entry in self.assumptions]
        require_distinct("assumptions", [*classed, *(entry.name for entry in self.uncertain)])
        check_keys(self, self.uncertain, classed)
        if self.flight.wind.speed > self.airspeeds[0] / 2:
            raise InputError(
                f"`flight.wind.speed` is over half of the least airspeed, {self.airspeeds[0] / KNOT:.0f} kt. "
                "Lower it, or take the slowest type out of the fleets."
            )
        return self

    @property
    def airspeeds(self) -> tuple[float, float]:
        """The least and the greatest usual airspeed of any aircraft in the air."""
        own, types = (
            self.flight.speeds,
            [*self.arrival.approach_speeds.values(), *self.departure.approach_speeds.values()],
        )
        multiples = (own.early_final, own.late_final, own.go_around, own.lift_off, own.final_climb)
        return min(types) * min(multiples), max(types) * max(multiples)
