"""The model of a `blunder` study file, in SI units."""

from __future__ import annotations

import math
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, ValidationError, ValidatorFunctionWrapHandler, WrapValidator, model_validator

from dcpn.errors import InputError
from dcpn.inputs.schema import ExtendedInputs
from dcpn.studies import (
    Angle,
    AngularRate,
    Count,
    Duration,
    Inputs,
    Length,
    NonNegative,
    Number,
    Positive,
    Probability,
    Speed,
)
from dcpn.units import FOOT

from ..aircraft.types import Fleet, icao_type
from ..fields import Risk, require_distinct
from ..procedures.ils import Family, GlidePath, Separation, Splay, Spread
from ..runways.parallel.site import ParallelSite, Spacing, Stagger

STAGED = "staged"


def _time_or_staged(value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
    if isinstance(value, str) and value.strip().lower() == STAGED:
        return STAGED
    try:
        return handler(value)
    except ValidationError:
        raise InputError(
            f'{value!r} is no reaction time. Give a time from 0 to 120 s with its unit, such as "8 s", or '
            f'"{STAGED}" to draw it from [stages].'
        ) from None


def _degrees(least: float, most: float) -> Any:
    return Field(ge=math.radians(least) - 1e-12, le=math.radians(most) + 1e-12)


Stage = Annotated[Duration, Field(ge=0, le=120)]
ReactionTime = Annotated[Stage | Literal["staged"], WrapValidator(_time_or_staged)]
RollRate = Annotated[AngularRate, _degrees(0.5, 90)]
RadarPeriod = Annotated[Duration, Field(ge=0.1, le=30)]
RadarError = Annotated[Angle, _degrees(0, 5)]
Heading = Annotated[Angle, _degrees(5, 90)]


class Approach(Inputs):
    final_length: Annotated[Length, Field(ge=3_000, le=60_000)]
    glide_path: GlidePath
    threshold_crossing_height: NonNegative[Length]
    in_trail_separation: Annotated[Length, Field(ge=1_852, le=50_000)]
    runway_length: NonNegative[Length]


class Performance(Inputs):
    speed: Annotated[Speed, Field(ge=25, le=200)]
    speed_scatter: NonNegative[Speed]
    bank_limit: Annotated[Angle, _degrees(5, 60)]
    turn_rate_limit: Annotated[AngularRate, _degrees(0.5, 20)]

    @model_validator(mode="after")
    def _keeps_flying(self) -> Self:
        if self.speed_scatter > self.speed / 5:
            raise InputError("speed_scatter is a standard deviation, and must be at most a fifth of speed.")
        return self


class Navigation(Inputs):
    """Standard deviations. A splay is the angle at which one grows with distance."""

    ils_lateral: Spread
    threshold_lateral: Spread
    level_vertical: Spread
    glide_vertical_splay: Annotated[Splay, Field(gt=0)]
    along_track: Spread
    correlation_length: Positive[Length]


class Blunder(Inputs):
    """`nearest` places a blunder on final, and `intercept` a missed intercept."""

    probability: Risk
    no_response: Probability
    levels_off: Probability
    nearest: NonNegative[Length] | None = None
    intercept: tuple[Length, Length] | None = None

    @model_validator(mode="after")
    def _has_one_place(self) -> Self:
        if (self.nearest is None) == (self.intercept is None):
            raise InputError(
                "Give either `nearest`, for a blunder on final, or `intercept`, for a missed one."
            )
        return self


class Breakout(Inputs):
    zone_width: NonNegative[Length]
    heading: Heading
    climb_gradient: Annotated[Number, Field(ge=0, le=0.5)]
    recovery_heading: Heading


class Stages(Inputs):
    controller: Stage
    speech: Stage
    pilot: Stage
    longest_input: Stage
    spread: Annotated[Number, Field(ge=0, le=2)]
    channel_occupancy: Annotated[Probability, Field(le=0.95)]
    other_message: Annotated[Duration, Field(ge=0.5, le=120)]


class Criterion(Inputs):
    distance: Positive[Length]
    per_approach: Risk


class Sampling(Inputs):
    encounters: Annotated[Count, Field(ge=1_000, le=10**9)]
    precision: Annotated[Number, Field(ge=0.002, le=0.5)]
    step: Annotated[Duration, Field(ge=0.01, le=4)]


class Case(Inputs):
    """A variant of the study: the top-level keys that it gives replace the baseline's."""

    name: Annotated[str, Field(min_length=1)]
    runway_spacing: Spacing | None = None
    stagger: Stagger | None = None
    vertical_separation: Separation | None = None
    blunder_angle: Heading | None = None
    double_blunder_share: Probability | None = None
    reaction_time: ReactionTime | None = None
    roll_rate: RollRate | None = None
    radar_period: RadarPeriod | None = None
    radar_error: RadarError | None = None
    deviation_family: Family | None = None
    roll_rates: list[RollRate] = Field(default_factory=list, max_length=20)


class BlunderStudy(ParallelSite, ExtendedInputs):
    """The approach speeds of a `fleet` take the place of `aircraft.speed`, and widen its scatter."""

    added: ClassVar = ("fleet",)

    fleet: Fleet | None = None
    vertical_separation: Separation
    blunder_angle: Heading
    double_blunder_share: Probability
    reaction_time: ReactionTime
    roll_rate: RollRate
    roll_rates: list[RollRate] = Field(default_factory=list, max_length=20)
    radar_period: RadarPeriod
    radar_error: RadarError
    deviation_family: Family
    approach: Approach
    aircraft: Performance
    navigation: Navigation
    blunder: Blunder
    breakout: Breakout
    stages: Stages
    criterion: Criterion
    sampling: Sampling
    cases: list[Case] = Field(default_factory=list, max_length=50)

    @model_validator(mode="after")
    def _can_be_flown(self) -> Self:
        require_distinct("cases", [self.baseline_name, *(case.name for case in self.cases)])
        for name, scenario in self.every_scenario().items():
            spacing = scenario.placement().spacing
            if spacing <= self.breakout.zone_width:
                raise InputError(
                    f"In the case {name!r} the centrelines are {spacing:,.0f} m apart, which leaves no room "
                    f"beside a no-transgression zone of {self.breakout.zone_width:,.0f} m. Independent "
                    "approaches need wider runway_spacing, or a narrower breakout.zone_width."
                )
            for high in (False, True):
                first, last = scenario.blunder_points(high)
                if not first <= last <= scenario.threshold(high):
                    raise InputError(
                        f"In the case {name!r} blunders would start past the threshold, or nowhere. Keep "
                        "blunder.nearest below approach.final_length, and blunder.intercept before the "
                        "runway."
                    )
        return self

    @model_validator(mode="after")
    def _has_speeds(self) -> Self:
        flown = self.with_fleet_speeds().aircraft
        if flown.speed_scatter > flown.speed / 5:
            raise InputError(
                f"The fleet's speeds scatter by {flown.speed_scatter / flown.speed:.0%} of their mean, and the "
                "model allows for a fifth. Assess its slow and its fast types apart."
            )
        return self

    def with_fleet_speeds(self) -> Self:
        """The study with its fleet's speeds in `aircraft`. Apply it once, since it widens the scatter."""
        if self.fleet is None:
            return self
        total, speeds = sum(self.fleet.values()), []
        for code, share in self.fleet.items():
            if (speed := icao_type(code).approach_speed) is None:
                raise InputError(f"{code} has no published approach speed. Give a similar type in its place.")
            speeds.append((share / total, speed))
        mean = sum(share * speed for share, speed in speeds)
        between_types = sum(share * (speed - mean) ** 2 for share, speed in speeds)
        scatter = math.sqrt(self.aircraft.speed_scatter**2 + between_types)
        aircraft = self.aircraft.model_copy(update={"speed": mean, "speed_scatter": scatter})
        return self.model_copy(update={"aircraft": aircraft})

    @property
    def baseline_name(self) -> str:
        if self.blunder.intercept:
            return f"baseline, {self.vertical_separation / FOOT:.0f} ft"
        return f"baseline, {self.placement().spacing / FOOT:.0f} ft"

    def scenarios(self) -> dict[str, BlunderStudy]:
        """The baseline and each case, as studies of their own."""
        variants = {
            case.name: self.model_copy(update=case.model_dump(exclude={"name"}, exclude_none=True))
            for case in self.cases
        }
        return {self.baseline_name: self, **variants}

    def each_way(self, name: str) -> dict[str, BlunderStudy]:
        """A scenario as it is written, and as further cases for the other ways that its runways may lie."""
        _, *others = self.readings().items()
        return {name: self} | {
            f"{name}, with {words}": each.model_copy(update={"roll_rates": []}) for words, each in others
        }

    def every_scenario(self) -> dict[str, BlunderStudy]:
        return {k: v for name, each in self.scenarios().items() for k, v in each.each_way(name).items()}

    # Points along the runways are in metres past the low runway's threshold, and heights are above it.

    def threshold(self, high: bool) -> float:
        return self.placement().stagger if high else 0.0

    def level(self, high: bool) -> float:
        """The height of the intermediate approach."""
        approach = self.approach
        low = approach.threshold_crossing_height + approach.final_length * math.tan(approach.glide_path)
        return low + (self.vertical_separation if high else 0.0)

    def descent_point(self, high: bool) -> float:
        """Where the glide path meets the intermediate approach."""
        rise = self.placement().rise if high else 0.0
        descent = self.level(high) - rise - self.approach.threshold_crossing_height
        return self.threshold(high) - descent / math.tan(self.approach.glide_path)

    @property
    def zone_start(self) -> float:
        """The no-transgression zone begins where the first aircraft leaves its level."""
        return min(self.descent_point(False), self.descent_point(True))

    def blunder_points(self, high: bool) -> tuple[float, float]:
        """The first and the last point at which an aircraft on that approach can go astray."""
        if self.blunder.intercept:
            return self.zone_start - max(self.blunder.intercept), self.zone_start - min(
                self.blunder.intercept
            )
        return self.descent_point(high), self.threshold(high) - (self.blunder.nearest or 0.0)
