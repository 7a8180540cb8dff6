"""The study file for converging approaches. Symbols are those of NLR-TP-2003-557."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, ValidationError, model_validator

from dcpn.errors import InputError, suggestion
from dcpn.studies import (
    Angle,
    Duration,
    Inputs,
    Length,
    NonNegative,
    Number,
    Positive,
    Probability,
    Rate,
    StudyInputs,
)

from ..aircraft import FOOT
from ..logs import MissedApproachLog
from ..runways import Position, RunwayEnd
from .flight_inputs import FlightModel, check_angle, check_range
from .geometry import Airport
from .scaling import matches
from .scenarios import cells_of, frequencies

SIDES = ("a", "b")
Effect = Literal["considerable", "significant", "minor", "small", "negligible", "none"]
Name = Annotated[
    str, Field(min_length=1), BeforeValidator(lambda value: str(value) if type(value) is int else value)
]
Precision = Annotated[Number, Field(ge=0.002, le=0.5)]


class Path(Inputs):
    """A missed approach path.

    It turns by `angle` to the side that `turn` names, or onto a true `track`. The turn waits for `height`,
    and for a fix if there is one: `fix` is its position, or `fix_distance` its distance past the threshold.
    A crew that misses the turn flies the path `if_missed`.
    """

    turn: Literal["left", "right", "away"] | None = None
    angle: Angle | None = None
    track: Angle | None = None
    height: NonNegative[Length] = 400 * FOOT
    fix: Position | None = None
    fix_distance: Length | None = None
    final_altitude: Length | None = None
    extra_climb: Length = 0.0
    if_missed: str = "straight"

    @model_validator(mode="after")
    def _check(self) -> Path:
        if self.angle is not None and (self.turn is None or self.track is not None):
            raise InputError('An `angle` needs a `turn` ("left", "right" or "away"), and no `track`.')
        if self.angle is not None:
            check_angle("angle", self.angle, 0, 270)
        if not self.turns and self.model_fields_set & {"turn", "height", "fix", "fix_distance"}:
            raise InputError("This path describes a turn, but not how far. Give an `angle` or a `track`.")
        if self.fix is not None and self.fix_distance is not None:
            raise InputError("Give only one of `fix` and `fix_distance`.")
        return self

    @property
    def turns(self) -> bool:
        return self.angle is not None or self.track is not None


class Approaches(RunwayEnd):
    """A runway, its arrivals and its missed approach paths. `mapt` is a distance before the threshold."""

    mapt: Length
    glide_path: Angle
    final_altitude: Length
    flow: Positive[Rate]
    fleet: dict[str, Probability] = Field(default_factory=dict)
    paths: Annotated[dict[str, Path], Field(min_length=1, max_length=12)]

    @model_validator(mode="after")
    def _check_paths(self) -> Approaches:
        check_angle("glide_path", self.glide_path, 2, 8)
        check_range("mapt", self.mapt, 0, 10, " NM", 1852)
        if self.fleet and abs(sum(self.fleet.values()) - 1) > 0.005:
            raise InputError(f"The shares in `fleet` add up to {sum(self.fleet.values()):g}. Make it 1.")
        for name, path in self.paths.items():
            if (height := self.altitude(name) - self.elevation) < 500 * FOOT:
                raise InputError(
                    f"Path {name!r} ends {height / FOOT:,.0f} ft above runway {self.name}. Give a "
                    "`final_altitude` above sea level that is at least 500 ft above the `elevation`."
                )
            if not path.turns:
                continue
            _known(f"paths.{name}.if_missed", [path.if_missed], self.paths, "`paths`")
            if (
                self.paths[path.if_missed].turns
                or abs(self.altitude(path.if_missed) - self.altitude(name)) > 1
            ):
                raise InputError(
                    f"A crew that misses the turn of path {name!r} flies {path.if_missed!r}, which turns too "
                    "or ends at another altitude. Set `if_missed` to a straight path with the same altitude."
                )
        return self

    def altitude(self, path: str) -> float:
        """Return the altitude at which a path levels off."""
        own = self.paths[path]
        return (self.final_altitude if own.final_altitude is None else own.final_altitude) + own.extra_climb


class Statistics(Inputs):
    """N_Single, n_Single and v_Simult of Table 3."""

    landings: Positive[Number]
    missed_approaches: Positive[Number]
    simultaneous_share: Positive[Probability]


class Cause(Inputs):
    """A cause of double missed approaches: by coincidence, from a `count`, or at a given `frequency` (ρ).

    `exposure` is the share of simultaneous landings in which it can occur, and `instruction_failure` (α)
    the probability that a controller's instruction then has no effect.
    """

    coincidence: bool = False
    count: Number | None = None
    frequency: Positive[Probability] | None = None
    exposure: Positive[Probability] = 1.0
    initiation: str
    instruction_failure: Probability

    @model_validator(mode="after")
    def _check(self) -> Cause:
        if self.coincidence + (self.count is not None) + (self.frequency is not None) != 1:
            raise InputError("Give exactly one of `count`, `frequency` and `coincidence = true`.")
        if self.count is not None and self.count <= 0:
            raise InputError(
                "`count` must be above 0, because no events seen does not mean no risk. Give the Bayesian "
                "estimate: the number seen plus 1."
            )
        return self


class Scenario(Inputs):
    """The published path of each runway, any path that a controller instructs, and causes that are absent.

    `effects` reclasses assumptions of the register for this scenario.
    """

    name: Name
    description: str = ""
    a: str
    b: str
    instruction_a: str | None = None
    instruction_b: str | None = None
    without: list[str] = Field(default_factory=list)
    effects: dict[str, Effect] = Field(default_factory=dict)


class Criteria(Inputs):
    failure_rate: Positive[Rate]
    flight_time: Positive[Duration]
    en_route_rate: Positive[Rate]
    time_saved: Positive[Duration]


class ClassedAssumption(Inputs):
    """An entry of the register. One that is about `frequencies` gives way to a log's own intervals."""

    name: Name
    description: str = ""
    effect: Effect
    direction: Literal["pessimistic", "uncertain", "optimistic"]
    count: Annotated[int, Field(ge=1, le=1000)] = 1
    frequencies: bool = False


class UncertainInput(Inputs):
    """Inputs that move together, within `factor` up or down with 95% certainty. `*` matches any name.

    One that is `covered_by` an entry of the register gets an elasticity, but is not counted twice.
    """

    name: Name
    keys: Annotated[list[str], Field(min_length=1)]
    factor: Annotated[Number, Field(ge=1, le=1000)]
    bias: Positive[Number] = 1.0
    covered_by: str | None = None


class Alternative(Inputs):
    """Another form of the flight model, and the probability that it is the true one."""

    name: Name
    probability: Probability
    tail_family: Literal["lognormal", "weibull", "log-laplace"] | None = None
    by_final_altitude: bool | None = None


class PublishedCell(Inputs):
    a: str
    b: str
    initiation: str
    value: Positive[Probability]
    upper_bound: bool = False


class PublishedScenario(Inputs):
    name: Name
    model_risk: Positive[Probability]
    expected_risk: Positive[Probability]


class Published(Inputs):
    """Results of an earlier study. Its conditional risks hold for `flow` on runway b."""

    source: str
    flow: Positive[Rate]
    cells: list[PublishedCell]
    scenarios: list[PublishedScenario] = Field(default_factory=list)


class Sampling(Inputs):
    """Relative standard errors to reach: `main_precision` where both fly straight to one altitude."""

    precision: Precision = 0.1
    main_precision: Precision = 0.02
    step: Annotated[Duration, Field(ge=0.05, le=2)] = 2.0


class Study(StudyInputs):
    """Risk is per approach to runway `a`. `missed_turn_probability` is α_AIP."""

    method: Literal["importance-sampling", "gaussian-mixture", "published"] = "importance-sampling"
    missed_turn_probability: Probability
    a: Approaches
    b: Approaches
    statistics: Statistics
    causes: Annotated[dict[str, Cause], Field(min_length=1)]
    log: MissedApproachLog | None = None
    scenarios: Annotated[list[Scenario], Field(min_length=1, max_length=40)]
    criteria: Criteria
    flight: FlightModel | None = None
    sampling: Sampling = Sampling()
    assumptions: list[ClassedAssumption] = Field(default_factory=list)
    uncertain: list[UncertainInput] = Field(default_factory=list)
    alternatives: list[Alternative] = Field(default_factory=list)
    published: Published | None = None

    @model_validator(mode="after")
    def _check(self) -> Study:
        for key in ("scenarios", "assumptions", "uncertain", "alternatives"):
            names = [item.name for item in getattr(self, key)]
            for name in {name for name in names if names.count(name) > 1}:
                raise InputError(f"Two entries of `{key}` are named {name!r}. Give each its own name.")
        self._check_scenarios()
        if self.method == "published":
            self._check_published()
        else:
            self._check_flight()
        for entry in self.uncertain:
            covering = [entry.covered_by] if entry.covered_by else []
            _known(f"uncertain.{entry.name}.covered_by", covering, self._register, "`assumptions`")
            for key in entry.keys:
                if not matches(self, key):
                    raise InputError(f"`uncertain.{entry.name}.keys` names {key!r}, which is no number here.")
        if self.statistics.missed_approaches > self.statistics.landings:
            raise InputError("`statistics.missed_approaches` exceeds `statistics.landings`. Swap them.")
        for name, frequency in frequencies(self).items():
            if frequency > 1:
                raise InputError(
                    f"`causes.{name}` would happen more than once an approach. Check its count and exposure."
                )
        Airport.of(self)
        return self

    @property
    def _register(self) -> list[str]:
        return [assumption.name for assumption in self.assumptions]

    def is_valid(self) -> bool:
        """Return whether a copy with changed numbers would still pass as a study file."""
        given = self.model_dump(exclude_unset=True, exclude={"log": True, "flight": {"net"}})
        try:
            Study.model_validate(given | {"uncertain": []})
        except ValidationError:
            return False
        return True

    def side(self, side: str) -> Approaches:
        return self.a if side == "a" else self.b

    def _check_scenarios(self) -> None:
        for scenario in self.scenarios:
            where = f"scenarios.{scenario.name}"
            for side in SIDES:
                for key in (side, f"instruction_{side}"):
                    path = getattr(scenario, key)
                    _known(f"{where}.{key}", [path] if path else [], self.side(side).paths, f"`{side}.paths`")
            _known(f"{where}.without", scenario.without, self.causes, "`causes`")
            _known(f"{where}.effects", scenario.effects, self._register, "`assumptions`")
            if set(scenario.without) >= set(self.causes):
                raise InputError(f"`{where}.without` leaves no cause, not even coincidence. Keep one.")

    def _check_published(self) -> None:
        if self.published is None:
            raise InputError('`method = "published"` needs a `[published]` table of conditional risks.')
        given = {(cell.a, cell.b, cell.initiation) for cell in self.published.cells}
        for cell in cells_of(self):
            if cell not in given:
                raise InputError(
                    f"`published.cells` has no value for a = {cell.a!r}, b = {cell.b!r} and "
                    f"initiation = {cell.initiation!r}. Add it."
                )

    def _check_flight(self) -> None:
        if self.flight is None:
            raise InputError(
                f"Method {self.method!r} needs a `[flight]` table. Start from the study `schiphol`."
            )
        for name, cause in self.causes.items():
            _known(
                f"causes.{name}.initiation", [cause.initiation], self.flight.initiation, "`flight.initiation`"
            )
        for side in SIDES:
            fleet = self.side(side).fleet
            if not fleet:
                raise InputError(f"`{side}.fleet` is missing. Give the share of each of `flight.types`.")
            _known(f"{side}.fleet", fleet, self.flight.types, "`flight.types`")
            if self.flight.wind.speed > 0.75 * self.flight.slowest(fleet):
                raise InputError(
                    f"`flight.wind.speed` is over three quarters of the least airspeed in `{side}.fleet`. "
                    "Lower it, or take the slowest type out of the fleet."
                )


def _known(key: str, names: Iterable[str], known: Mapping[str, Any] | list[str], table: str) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"`{key}` names {name!r}, which {table} lacks. {suggestion(name, known)}")
