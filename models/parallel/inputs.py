"""The model of a `parallel` study file, in SI units."""

from __future__ import annotations

import math
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from dcpn.errors import InputError
from dcpn.inputs.schema import ExtendedInputs
from dcpn.studies import Angle, Duration, Inputs, Length, NonNegative, Number, Positive, Probability, Speed
from dcpn.units import FOOT

from ..aircraft.types import Fleet, category_shares, mean_size
from ..fields import Risk, require_distinct
from ..procedures.ils import Family, GlidePath, Separation, Splay, Spread
from ..runways.parallel.site import ParallelSite, Spacing, Stagger

BASELINE = "baseline"

Height = Annotated[Length, Field(gt=0, le=6_100)]
Gradient = Annotated[Number, Field(ge=0.01, le=0.5)]
Divergence = Annotated[Angle, Field(ge=0, le=math.radians(150))]
Category = Literal["A", "B", "C", "D"]
Fitted = Literal[
    "turn_on_lateral",
    "settling_distance",
    "ils_lateral",
    "missed_lateral_splay",
    "level_vertical",
    "missed_vertical_splay",
]


class Approach(Inputs):
    low_altitude: Height
    intermediate_length: Annotated[Length, Field(ge=0, le=50_000)]
    glide_path: GlidePath
    threshold_crossing_height: NonNegative[Length]
    # The study requires both, unless it has a fleet.
    high_category: Category = "D"
    low_category: Category = "C"
    speed_scatter: Positive[Speed]


class Percentile(Inputs):
    percentile: Annotated[Number, Field(gt=0, lt=100)]
    rate: Risk


class MissedApproach(Inputs):
    initiation_altitude: Height
    pull_up_length: Annotated[Length, Field(ge=1, le=10_000)]
    final_altitude: Height
    bank: Annotated[Angle, Field(ge=math.radians(1), le=math.radians(60))]
    high_share_of_divergence: Probability
    dependency: Probability
    lower_rate: Percentile
    upper_rate: Percentile

    @model_validator(mode="after")
    def _is_ordered(self) -> Self:
        lower, upper = self.lower_rate, self.upper_rate
        if lower.percentile >= upper.percentile or lower.rate >= upper.rate:
            raise InputError("upper_rate needs both a higher percentile and a higher rate than lower_rate.")
        if self.final_altitude <= self.initiation_altitude:
            raise InputError("final_altitude must be above initiation_altitude.")
        return self


class Deviations(Inputs):
    """Standard deviations. A splay is the angle at which one grows with distance."""

    lateral_family: Family
    vertical_family: Family
    turn_on_lateral: Spread
    settling_distance: Annotated[Length, Field(ge=100)]
    ils_lateral: Spread
    threshold_lateral: Spread
    missed_lateral_splay: Splay
    level_vertical: Spread
    glide_vertical_splay: Annotated[Splay, Field(gt=0)]
    missed_vertical_splay: Splay


class Monitoring(Inputs):
    near_miss_distance: Positive[Length]
    zone_width: NonNegative[Length]
    correlation_length: Positive[Length]


class Limits(Inputs):
    safe: Risk
    unsafe: Risk

    @model_validator(mode="after")
    def _is_ordered(self) -> Self:
        if self.safe > self.unsafe:
            raise InputError("The limit `safe` must not be above the limit `unsafe`. Swap them.")
        return self


Range = tuple[Positive[Number], Positive[Number]]


class Safety(Inputs):
    per_approach: Limits
    per_year: Limits
    accident_probability: Risk
    fatal_share: Risk
    fatality_ratio: Annotated[Number, Field(ge=1, le=1e6)]
    aversion: tuple[Annotated[Number, Field(ge=0, le=10)], Annotated[Number, Field(ge=0, le=10)]]
    catastrophe_probability_per_hour: Risk
    flight_time: tuple[Positive[Duration], Positive[Duration]]
    initial_causes: Range
    flight_phases: Positive[Number]


class Target(Inputs):
    runway_spacing: Spacing
    per_approach: Risk


class Calibration(Inputs):
    fit: Annotated[list[Fitted], Field(min_length=1, max_length=4)]
    targets: Annotated[list[Target], Field(min_length=1, max_length=50)]

    @model_validator(mode="after")
    def _has_no_repeats(self) -> Self:
        require_distinct("parameters in fit", list(self.fit))
        return self


class Case(Inputs):
    """A variant of the study: the top-level keys that it gives replace the baseline's."""

    name: Annotated[str, Field(min_length=1)]
    runway_spacing: Spacing | None = None
    stagger: Stagger | None = None
    vertical_separation: Separation | None = None
    turn_altitude: Height | None = None
    divergence: Divergence | None = None
    climb_gradient: Gradient | None = None
    arrival_interval: Positive[Duration] | None = None
    wingspan: Positive[Length] | None = None
    height: Positive[Length] | None = None

    def changes(self) -> dict[str, float]:
        return self.model_dump(exclude={"name"}, exclude_none=True)


def _of_fleet(size: str) -> Any:
    return Field(default_factory=lambda data: mean_size(data["fleet"])[size] if data.get("fleet") else 0.0)


class ParallelStudy(ParallelSite, ExtendedInputs):
    """A `fleet` takes the place of `wingspan`, `height` and the two categories in `approach`."""

    added: ClassVar = ("fleet",)

    vertical_separation: Separation
    turn_altitude: Height
    divergence: Divergence
    climb_gradient: Gradient
    arrival_interval: Positive[Duration]
    approaches_per_year: Positive[Number]
    fleet: Fleet | None = None
    wingspan: Positive[Length] = _of_fleet("wingspan")
    height: Positive[Length] = _of_fleet("height")
    approach: Approach
    missed_approach: MissedApproach
    deviations: Deviations
    monitoring: Monitoring
    safety: Safety
    calibration: Calibration | None = None
    cases: list[Case] = Field(default_factory=list, max_length=200)

    @model_validator(mode="after")
    def _has_aircraft(self) -> Self:
        given = self.approach.model_fields_set
        if self.fleet:
            category_shares(self.fleet)  # refuses a type without speeds
        elif not (self.wingspan and self.height and {"high_category", "low_category"} <= given):
            raise InputError(
                "Give wingspan, height, approach.high_category and approach.low_category, or a fleet "
                "such as fleet = { A320 = 0.6, B738 = 0.4 }."
            )
        return self

    @model_validator(mode="after")
    def _can_be_flown(self) -> Self:
        require_distinct("cases", [BASELINE, *(case.name for case in self.cases)])
        approach, missed = self.approach, self.missed_approach
        rise = max(each.placement().rise for each in self.readings().values())
        lowest = approach.low_altitude + min(0.0, self.vertical_separation - rise)
        if not approach.threshold_crossing_height < missed.initiation_altitude <= lowest:
            raise InputError(
                "missed_approach.initiation_altitude must lie on the glide path: above "
                "approach.threshold_crossing_height, and not above approach.low_altitude."
            )
        if self.turn_altitude > missed.final_altitude + 0.5:
            raise InputError(
                f"turn_altitude is {self.turn_altitude / FOOT:,.0f} ft, but the missed approach ends at "
                f"{missed.final_altitude / FOOT:,.0f} ft. Both are heights above the threshold: take the "
                "runway's elevation off a chart's altitude, or raise missed_approach.final_altitude."
            )
        share = max(missed.high_share_of_divergence, 1 - missed.high_share_of_divergence)
        for name, scenario in self.scenarios().items():
            if share * scenario.divergence > math.radians(75) + 1e-9:
                raise InputError(
                    f"In the case {name!r} one missed approach turns by more than 75°, the most that the "
                    "model of passing aircraft covers. Reduce divergence: the risk hardly depends on it "
                    "beyond 30°."
                )
        return self

    def scenarios(self) -> dict[str, ParallelStudy]:
        """The baseline and each case, as studies of their own."""
        baseline = self
        if self.fleet:
            size = mean_size(self.fleet)
            baseline = self.model_copy(update={"wingspan": size["wingspan"], "height": size["height"]})
        return {BASELINE: baseline} | {
            case.name: baseline.model_copy(update=case.changes()) for case in self.cases
        }

    def cases_without_turn(self) -> list[Case]:
        """The cases whose missed approaches end below the altitude of their turn."""
        top = self.missed_approach.final_altitude + 0.5
        return [case for case in self.cases if (case.turn_altitude or 0.0) > top]

    def with_approach(self, **changes: float | str) -> ParallelStudy:
        return self.model_copy(update={"approach": self.approach.model_copy(update=changes)})

    def with_deviations(self, **changes: float | str) -> ParallelStudy:
        return self.model_copy(update={"deviations": self.deviations.model_copy(update=changes)})
