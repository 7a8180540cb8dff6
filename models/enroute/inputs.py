"""The model of an en-route study file. Values are in SI units, except risks, which are per flight hour."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from dcpn.errors import InputError, suggestion
from dcpn.inputs.schema import ExtendedInputs
from dcpn.studies import (
    Angle,
    Count,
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
from dcpn.tables import TableFile
from dcpn.units import FOOT, KNOT, NAUTICAL_MILE

from ..aircraft.types import Fleet, mean_size
from ..fields import require_distinct
from ..traffic_samples.inputs import Route, Sample

Overlap = Positive[Probability]
Family = Literal["N", "DE", "NN", "NDE", "DDE"]


class Part(Inputs):
    """One part of a mixture of deviations. Its width is `std`, or the `scale` a of its density."""

    family: Literal["gaussian", "double-exponential", "generalised-laplace"]
    std: Positive[Length] | None = None
    scale: Positive[Length] | None = None
    shape: Annotated[Number, Field(ge=0.2, le=4)] | None = None
    mean: Length = 0.0
    weight: Probability = 1.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        _one_of(self, "std", "scale")
        if self.family == "gaussian" and self.std is None:
            raise InputError("Give the width of a Gaussian as `std`.")
        if (self.shape is None) == (self.family == "generalised-laplace"):
            raise InputError("A generalised Laplace distribution needs a `shape`, and no other takes one.")
        return self


Parts = Annotated[list[Part], Field(min_length=1, max_length=5)]


class Targets(Inputs):
    lateral: Overlap = 5e-9
    technical_vertical: Overlap = 2.5e-9
    total_vertical: Overlap = 5e-9


class Proximity(Inputs):
    """When two aircraft are a pair: Sx and its time T0, and Sh and σ_rc at crossings."""

    distance: Positive[Length] = 80 * NAUTICAL_MILE
    time: Annotated[Duration, Field(gt=0, le=7200)] | None = None
    crossing_distance: Positive[Length] = 80 * NAUTICAL_MILE
    crossing_track_std: Positive[Length] = 0.3 * NAUTICAL_MILE

    @property
    def window(self) -> float:
        """T0. By convention it is the time to fly Sx at 480 kt."""
        return self.time or round(self.distance / (480 * KNOT), 6)


class RelativeSpeeds(Inputs):
    """|ẏ| of aircraft that have lost their lateral separation and of those on one track, and |ż|."""

    across_routes: Positive[Speed] = 42 * KNOT
    across_track: Positive[Speed] = 20 * KNOT
    vertical: Positive[Speed] = 1.5 * KNOT


class GivenOverlap(Inputs):
    spacing: Positive[Length]
    probability: Overlap


class ObservedDeviations(TableFile):
    unit: Literal["NM", "km", "m", "ft"] | None = None
    family: Family | None = None
    resolution: NonNegative[Length] | None = None


class Navigation(Inputs):
    """Where the lateral overlap comes from."""

    rnp: Positive[Length] | None = None
    tail_scale: Positive[Length] | None = None
    count_first_error: bool = True
    distribution: Parts | None = None
    observed: ObservedDeviations | None = None
    overlaps: list[GivenOverlap] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        _one_of(self, "rnp", "distribution", "observed", "overlaps")
        if self.tail_scale and not self.rnp:
            raise InputError("`tail_scale` goes with `rnp`. Remove it, or give `rnp`.")
        if self.distribution:
            _add_up("weights of `distribution`", (part.weight for part in self.distribution))
        return self


class Group(Inputs):
    """A monitoring group: its share of the flight time, and its altimetry system error."""

    name: str
    share: Probability
    error: Parts

    @model_validator(mode="after")
    def _check(self) -> Self:
        _add_up("weights of `error`", (part.weight for part in self.error))
        return self


class HeightKeeping(Inputs):
    """Where the vertical overlap comes from: Pz(0) and Pz(Sz) themselves, or the errors behind them."""

    separation: Positive[Length] = 1000 * FOOT
    same_level_overlap: Overlap | None = None
    adjacent_level_overlap: Overlap | None = None
    groups: Annotated[list[Group], Field(min_length=1, max_length=40)] | None = None
    altitude_deviation: Parts | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        _one_of(self, "same_level_overlap", "groups")
        if self.groups:
            _one_of(self, "adjacent_level_overlap", "groups")
            _add_up("shares of `groups`", (group.share for group in self.groups))
        if bool(self.groups) != bool(self.altitude_deviation):
            raise InputError("`groups` and `altitude_deviation` go together. Give both or neither.")
        if self.altitude_deviation:
            _add_up("weights of `altitude_deviation`", (part.weight for part in self.altitude_deviation))
        if self.adjacent_level_overlap and not math.isclose(self.separation, 1000 * FOOT, rel_tol=0.02):
            # Otherwise a sweep of the separation would show no effect at all.
            raise InputError(
                "`adjacent_level_overlap` is Pz(1000 ft). For another `separation`, give `groups`."
            )
        return self


class HeightDeviations(TableFile):
    """Reports of large height deviations, and what is assumed where a report is silent."""

    default_duration: Positive[Duration] = 300.0
    undetected_duration: Positive[Duration] | None = None
    default_climb_rate: Annotated[Speed, Field(gt=0, le=40 * KNOT)] = 15 * KNOT
    duration_unit: Literal["s", "min", "h"] | None = None
    level_unit: Literal["ft", "m"] | None = None
    months: Annotated[Count, Field(ge=1, le=240)] = 12


class Counted(Inputs):
    """Proximate pairs by direction. An occupancy, if given, is used in place of 2·pairs/flights."""

    same: Count | None = None
    opposite: Count | None = None
    same_occupancy: Positive[Number] | None = None
    opposite_occupancy: Positive[Number] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if {self.same, self.opposite, self.same_occupancy, self.opposite_occupancy} == {None}:
            raise InputError("Give the number of `same` or `opposite` direction pairs, or their occupancy.")
        return self


class LateralCount(Counted):
    routes: tuple[str, str]


class VerticalCount(Counted):
    route: str


class CrossingCount(Inputs):
    route: str
    angle: Annotated[Angle, Field(gt=0, lt=math.pi)]
    speeds: tuple[Positive[Speed], Positive[Speed]]
    adjacent: Count
    same_level: Count = 0
    occupancy: Positive[Number] | None = None


class Flow(Inputs):
    route: str
    level: Positive[Length]
    direction: str
    flow: Rate


class AircraftSize(Inputs):
    length: Positive[Length]
    wingspan: Positive[Length]
    height: Positive[Length]


class PublishedRisks(Inputs):
    lateral: Overlap | None = None
    technical_vertical: Overlap | None = None
    total_vertical: Overlap | None = None


class Location(ExtendedInputs):
    """A line across the routes. With a sample, sizes, speeds and totals given here replace the sample's."""

    added: ClassVar = ("fleet",)

    name: str
    waypoints: Annotated[list[str], Field(min_length=1)] | None = None
    area: str | None = None
    flight_hours: Positive[Duration] | None = None
    annual_flights: Positive[Count] | None = None
    gross_errors: Count | None = None
    size: AircraftSize | None = None
    fleet: Fleet | None = None
    speed: Positive[Speed] | None = None
    lateral_speed_difference: NonNegative[Speed] | None = None
    vertical_speed_difference: NonNegative[Speed] | None = None
    flights: Positive[Count] | None = None
    flights_with_crossing: Positive[Count] | None = None
    lateral: list[LateralCount] = Field(default_factory=list)
    vertical: list[VerticalCount] = Field(default_factory=list)
    crossings: list[CrossingCount] = Field(default_factory=list)
    flows: list[Flow] = Field(default_factory=list)
    published: PublishedRisks | None = None


class Doubt(Inputs):
    """The true value is within `factor` of `bias` times the study's, with 95% probability."""

    factor: Annotated[Number, Field(ge=1, le=1e6)]
    bias: Positive[Number] = 1.0


class Doubts(Inputs):
    lateral_overlap: Doubt = Doubt(factor=3)
    same_track_overlap: Doubt = Doubt(factor=2)
    same_level_overlap: Doubt = Doubt(factor=1.3)
    adjacent_level_overlap: Doubt = Doubt(factor=10)
    occupancy: Doubt = Doubt(factor=1.3)
    ground_speed: Doubt = Doubt(factor=1.05)
    speed_difference: Doubt = Doubt(factor=1.5)
    cross_track_speed: Doubt = Doubt(factor=2)
    vertical_speed: Doubt = Doubt(factor=1.5)
    deviation_time: Doubt = Doubt(factor=2)


class EnRouteStudy(StudyInputs, ExtendedInputs):
    added: ClassVar = ("fleet",)

    year: Annotated[Count, Field(ge=1900, le=2200)]
    horizon: Annotated[Count, Field(le=50)] = 10
    traffic_growth: Annotated[Number, Field(gt=-1, lt=1)]
    same_track_overlap: Overlap | None = None
    same_track_error: Parts | None = None
    fleet: Fleet | None = None
    overlap: Literal["exact", "approximate"] = "exact"
    targets: Targets = Targets()
    proximity: Proximity = Proximity()
    relative_speeds: RelativeSpeeds = RelativeSpeeds()
    navigation: Navigation | None = None
    height_keeping: HeightKeeping
    height_deviations: HeightDeviations | None = None
    sample: Sample | None = None
    routes: Annotated[list[Route], Field(min_length=1, max_length=100)]
    locations: Annotated[list[Location], Field(min_length=1, max_length=50)]
    uncertainty: Doubts = Doubts()

    @property
    def years(self) -> range:
        return range(self.year, self.year + self.horizon + 1)

    @property
    def assesses_vertical(self) -> bool:
        return bool(self.height_keeping.groups or self.height_keeping.adjacent_level_overlap)

    @property
    def takes_sizes_by_type(self) -> bool:
        """Whether a location needs the sizes of the sample's types, and the study has no table of its own."""
        unsized = any(self.stated_size(location) is None for location in self.locations)
        return self.sample is not None and self.sample.aircraft is None and unsized

    def stated_size(self, location: Location) -> dict[str, float] | None:
        """The mean size of the location's fleet, or else of the study's, or else the location's `size`."""
        if fleet := location.fleet or self.fleet:
            return mean_size(fleet)
        return dict(location.size) if location.size else None

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_distinct("routes", (route.name for route in self.routes))
        require_distinct("locations", (location.name for location in self.locations))
        needs_vertical = "height_keeping.adjacent_level_overlap or height_keeping.groups"
        if not (self.navigation or self.assesses_vertical):
            raise InputError(f"There is nothing to assess. Give [navigation], or {needs_vertical}.")
        if self.height_deviations and not self.assesses_vertical:
            raise InputError(f"[height_deviations] needs {needs_vertical}.")
        if self.assesses_vertical and not (self.same_track_overlap or self.same_track_error):
            raise InputError("Vertical risk needs `same_track_overlap`, Py(0), or `same_track_error`.")
        if self.same_track_error:
            _add_up("weights of `same_track_error`", (part.weight for part in self.same_track_error))
        for route in self.routes:
            if self.sample:
                _keys(route, "route", "with a [sample]", needed=["waypoints"], barred=["offset"])
            else:
                _keys(
                    route, "route", "without a [sample]", needed=["offset"], barred=["waypoints", "crossing"]
                )
        for location in self.locations:
            self._check_location(location)
        return self

    def _check_location(self, location: Location) -> None:
        counts = ["flights", "flights_with_crossing", "lateral", "vertical", "crossings"]
        if self.navigation and self.navigation.rnp:
            needed = ["gross_errors"] + ([] if self.sample else ["annual_flights"])
            _keys(location, "location", "with navigation.rnp", needed)
        if self.height_deviations and len({each.area for each in self.locations}) > 1:
            _keys(location, "location", "with several areas", ["area", "flight_hours"])
        if self.sample:
            _keys(location, "location", "with a [sample]", ["waypoints"], [*counts, "flows"])
            return
        if self.stated_size(location) is None:
            _keys(location, "location", "without a [sample] or a `fleet`", ["size"])
        _keys(location, "location", "without a [sample]", ["speed"], ["waypoints"])
        if self.height_deviations:
            _keys(location, "location", "with [height_deviations]", ["flight_hours"])
        if location.flows:
            _keys(location, "location", "with `flows`", [], counts)
        else:
            _keys(location, "location", "without a [sample] or `flows`", ["flights"])
        names = [route.name for route in self.routes]
        used = [name for count in location.lateral for name in count.routes]
        for name in [*used, *(c.route for c in location.vertical), *(f.route for f in location.flows)]:
            if name not in names:
                raise InputError(
                    f"Location {location.name!r} names no route {name!r}. {suggestion(name, names)}"
                )


def _keys(
    item: Route | Location, noun: str, when: str, needed: Iterable[str], barred: Iterable[str] = ()
) -> None:
    for key in needed:
        if getattr(item, key) is None:
            raise InputError(f"The {noun} {item.name!r} needs `{key}` in a study {when}.")
    for key in barred:
        if key in item.model_fields_set:
            raise InputError(f"The {noun} {item.name!r} cannot have `{key}` in a study {when}. Remove it.")


def _one_of(table: Inputs, *keys: str) -> None:
    if sum(getattr(table, key) is not None for key in keys) != 1:
        raise InputError("Give exactly one of " + ", ".join(f"`{key}`" for key in keys) + ".")


def _add_up(what: str, shares: Iterable[float]) -> None:
    if abs((total := math.fsum(shares)) - 1) > 1e-9:
        raise InputError(f"The {what} add up to {total:.10g}. Make them add up to 1.")
