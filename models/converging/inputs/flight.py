"""The `[flight]` table of a study file: how aircraft and crews fly a missed approach."""

from __future__ import annotations

import math
from typing import Annotated, Any, Literal

from pydantic import Field, PlainSerializer, WrapValidator, model_validator

from dcpn.errors import InputError, suggestion
from dcpn.studies import (
    Acceleration,
    Angle,
    AngularRate,
    Duration,
    Inputs,
    Length,
    NetFile,
    NonNegative,
    Number,
    Positive,
    Probability,
    Speed,
)

from ...aircraft.types import approach_category, icao_type, icao_types
from ...fields import Percentiles, TaskTime, check_angle, check_range, is_absent
from ...runways.bearings import TrueBearing

_MOST_TYPES = 60

Family = Literal["lognormal", "weibull", "log-laplace"]


def _runway_or_angle(value: object, read: Any) -> object:
    return value if value in ("a", "b") else read(value)


class ExtraHeight(Percentiles):
    median: Positive[Length]
    p95: Positive[Length]


class Tasks(Inputs):
    """Tasks 1 to 5 of Table 4. Thrust follows the flight director, and gear follows pitch."""

    flight_director: TaskTime
    thrust: TaskTime
    pitch: TaskTime
    flaps: TaskTime
    gear: TaskTime
    pitch_wait: NonNegative[Duration]
    flaps_wait: NonNegative[Duration]


class Turning(Inputs):
    """Without a `roll_rate` the bank is there at once, as in the paper."""

    extra_height: ExtraHeight
    by_final_altitude: bool
    fix_error: NonNegative[Length]
    bank: Angle
    greatest_rate: Positive[AngularRate]
    roll_rate: AngularRate | None = Field(default=None, exclude_if=is_absent)

    @model_validator(mode="after")
    def _check(self) -> Turning:
        check_angle("bank", self.bank, 2, 60)
        if self.roll_rate is not None:
            check_range("roll_rate", self.roll_rate, 0.5, 90, "°/s", math.radians(1))
        return self


class Initiation(Inputs):
    """Heights at which missed approaches begin: Rayleigh, uniform or a mixture of the two."""

    rayleigh_mean: Positive[Length] | None = None
    uniform_highest: Positive[Length] | None = None
    uniform_lowest: NonNegative[Length] = 0.0
    rayleigh_share: Probability | None = None
    by_mapt: bool = False

    @model_validator(mode="after")
    def _check(self) -> Initiation:
        given = (self.rayleigh_mean is not None) + (self.uniform_highest is not None)
        if given == 0 or (given == 2) != (self.rayleigh_share is not None):
            raise InputError("Give `rayleigh_mean`, or `uniform_highest`, or both with a `rayleigh_share`.")
        if self.uniform_lowest > (self.uniform_highest or 0):
            raise InputError("`uniform_lowest` needs a `uniform_highest` that is not below it.")
        return self

    @property
    def share(self) -> float:
        """The share of heights that are Rayleigh."""
        return float(self.rayleigh_mean is not None) if self.rayleigh_share is None else self.rayleigh_share

    def beyond(self, height: float) -> float:
        """Return the probability of an initiation above this height."""
        rayleigh = math.exp(-math.pi / 4 * (height / self.rayleigh_mean) ** 2) if self.rayleigh_mean else 0
        top = self.uniform_highest or 0
        uniform = min(max(top - height, 0) / max(top - self.uniform_lowest, 1e-9), 1)
        return self.share * rayleigh + (1 - self.share) * uniform


class Approach(Inputs):
    threshold_height: NonNegative[Length]
    outer_marker: Positive[Length]
    vectoring_height: Positive[Length]
    system_range: Positive[Length]

    @model_validator(mode="after")
    def _check(self) -> Approach:
        check_range("outer_marker", self.outer_marker, 1, 40, " km", 1000)
        check_range("system_range", self.system_range, 1, 100, " km", 1000)
        return self


class Climb(Inputs):
    pull_up: Positive[Acceleration]
    rate_mean: Positive[Speed]
    rate_sd: NonNegative[Speed]
    slow_share: Probability
    least_gradient: Annotated[Number, Field(gt=0, le=0.5)]


class Deviations(Inputs):
    approach_sd: Positive[Length]
    splay: Angle
    lateral_time_scale: Duration
    vertical_sd: Positive[Length]
    vertical_time_scale: Duration

    @model_validator(mode="after")
    def _check(self) -> Deviations:
        check_angle("splay", self.splay, 0, 15)
        for name in ("lateral_time_scale", "vertical_time_scale"):
            check_range(name, getattr(self, name), 5, 3600, " s")
        return self


class Wind(Inputs):
    """`direction` is where the wind comes from: a true bearing, or "a" or "b" for that runway's headwind."""

    speed: NonNegative[Speed]
    direction: Annotated[TrueBearing, WrapValidator(_runway_or_angle), PlainSerializer(lambda value: value)]


class CategorySpeeds(Inputs):
    early_final: Positive[Speed]
    late_final: Positive[Speed]
    initial_climb: Positive[Speed]
    final_climb: Positive[Speed]


class Speeds(Inputs):
    change_height: NonNegative[Length]
    lag: Duration
    categories: dict[str, CategorySpeeds]

    @model_validator(mode="after")
    def _check(self) -> Speeds:
        check_range("lag", self.lag, 2, 600, " s")
        return self


class AircraftType(Inputs):
    category: str
    length: Positive[Length]
    wingspan: Positive[Length]
    height: Positive[Length]
    task_factor: Positive[Number] = 1.0


class FlightModel(Inputs):
    """`net` names the user's own aircraft net, which then takes the place of the shipped one."""

    net: NetFile | None = None
    tail_family: Family
    initiation: dict[str, Initiation]
    approach: Approach
    climb: Climb
    tasks: Tasks
    turning: Turning
    deviations: Deviations
    wind: Wind
    speeds: Speeds
    types: dict[str, AircraftType] = Field(default_factory=dict, max_length=_MOST_TYPES)

    @model_validator(mode="after")
    def _check(self) -> FlightModel:
        categories = self.speeds.categories
        for name, kind in self.types.items():
            if kind.category not in categories:
                raise InputError(
                    f"`types.{name}.category` is {kind.category!r}, which `speeds.categories` lacks. "
                    + suggestion(kind.category, categories)
                )
        return self

    def provide_for(self, fleet: dict[str, float]) -> None:
        """Take the types of a fleet that the study does not describe from the table of ICAO types."""
        for code in fleet:
            if code not in self.types:
                self.types[code] = self._listed(code)
        if len(self.types) > _MOST_TYPES:
            raise InputError(
                f"The study has over {_MOST_TYPES} types. Count the rare ones with similar ones."
            )

    def _listed(self, code: str) -> AircraftType:
        found = icao_type(code, own=self.types)
        category = approach_category(code, self.speeds.categories)
        return AircraftType(
            category=category, length=found.length, wingspan=found.wingspan, height=found.height
        )

    @property
    def listed_types(self) -> list[str]:
        """The types whose sizes are those of the table of ICAO types."""
        table = icao_types()
        return [
            code
            for code, kind in self.types.items()
            if (found := table.get(code.upper()))
            and (kind.length, kind.height) == (found.length, found.height)
            and kind.wingspan == found.wingspan
        ]

    def slowest(self, fleet: dict[str, float]) -> float:
        """Return the least airspeed of any type in a runway's fleet."""
        used = {self.types[name].category for name, share in fleet.items() if share}
        return min(min(self.speeds.categories[category].model_dump().values()) for category in used)
