"""The study file for converging approaches. Symbols are those of NLR-TP-2003-557."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field, ValidationError, model_validator

from dcpn.errors import InputError
from dcpn.studies import (
    Duration,
    Inputs,
    Number,
    Positive,
    Probability,
    Rate,
    StudyInputs,
)

from ...fields import is_absent
from ...logs import MissedApproachLog
from ...register import Classed, Effect, Name, Uncertain, check_keys
from .flight import FlightModel
from .options import Controller, PrimaryAreas, Stagger, Tcas
from .runways import Approaches, check_known

SIDES = ("a", "b")
Subject = Literal["no instruction on a", "no instruction on b", "instructions"]
_SUBJECTS: dict[str, Subject] = {
    "M.31": "no instruction on b",
    "Runway b's controller gives no instruction": "no instruction on b",
    "M.30b": "instructions",
    "Other, if instructed": "instructions",
}
Precision = Annotated[Number, Field(ge=0.002, le=0.5)]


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

    # Left out of the fingerprint: it changes no run, and earlier checkpoints lack it.
    description: str | None = Field(None, exclude=True)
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

    def effect_of(self, entry: ClassedAssumption) -> Effect:
        """Return an entry's class here. It has none where it is untrue, and keeps it wherever it is needed."""
        instructed = {side for side in SIDES if getattr(self, f"instruction_{side}")}
        if entry.subject in {f"no instruction on {side}" for side in instructed}:
            return "none"
        effect = self.effects.get(entry.name, entry.effect)
        return entry.effect if effect == "none" and instructed and entry.subject == "instructions" else effect


class Criteria(Inputs):
    failure_rate: Positive[Rate]
    flight_time: Positive[Duration]
    en_route_rate: Positive[Rate]
    time_saved: Positive[Duration]


class ClassedAssumption(Classed):
    """An entry of the register. One that is about `frequencies` gives way to a log's own intervals.

    One that is `about` there being no instruction lapses where there is one. One about "instructions"
    counts in every scenario that has one.
    """

    frequencies: bool = False
    # Left out of the fingerprint: it changes no run, and earlier checkpoints lack it.
    about: Subject | None = Field(None, exclude=True)

    @property
    def subject(self) -> Subject | None:
        """Files from release 0.1.0 have no `about`, and are known by the words that it shipped."""
        known = (
            subject for words, subject in _SUBJECTS.items() if words in f"{self.name} {self.description}"
        )
        return self.about or next(known, None)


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
    uncertain: list[Uncertain] = Field(default_factory=list)
    alternatives: list[Alternative] = Field(default_factory=list)
    published: Published | None = None
    # Left out of the fingerprint: the areas change no run, and earlier checkpoints lack them.
    primary_areas: PrimaryAreas | None = Field(None, exclude=True)
    stagger: Stagger | None = Field(None, exclude_if=is_absent)
    controller: Controller | None = Field(None, exclude_if=is_absent)
    tcas: Tcas | None = Field(None, exclude_if=is_absent)

    @model_validator(mode="after")
    def _check(self) -> Study:
        for key in ("scenarios", "assumptions", "uncertain", "alternatives"):
            names = [item.name for item in getattr(self, key)]
            for name in {name for name in names if names.count(name) > 1}:
                raise InputError(f"Two entries of `{key}` are named {name!r}. Give each its own name.")
        self._check_scenarios()
        for scenario in self.scenarios:
            for side in SIDES:
                self.side(side).provide_for_missing(getattr(scenario, side))
        if self.method == "published":
            self._check_published()
        else:
            self._check_flight()
        check_keys(self, self.uncertain, self._register)
        if self.statistics.missed_approaches > self.statistics.landings:
            raise InputError("`statistics.missed_approaches` exceeds `statistics.landings`. Swap them.")
        return self

    @property
    def _register(self) -> list[str]:
        return [assumption.name for assumption in self.assumptions]

    def is_valid(self) -> bool:
        """Return whether a copy with changed numbers would still pass as a study file."""
        given = self.model_dump(exclude_unset=True, exclude={"log": True, "flight": {"net"}})
        try:
            type(self).model_validate(given | {"uncertain": []})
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
                    check_known(
                        f"{where}.{key}", [path] if path else [], self.side(side).paths, f"`{side}.paths`"
                    )
            check_known(f"{where}.without", scenario.without, self.causes, "`causes`")
            check_known(f"{where}.effects", scenario.effects, self._register, "`assumptions`")
            if set(scenario.without) >= set(self.causes):
                raise InputError(f"`{where}.without` leaves no cause, not even coincidence. Keep one.")

    def _check_published(self) -> None:
        if self.published is None:
            raise InputError('`method = "published"` needs a `[published]` table of conditional risks.')

    def _check_flight(self) -> None:
        if self.flight is None:
            raise InputError(
                f"Method {self.method!r} needs a `[flight]` table. Start from the study `schiphol`."
            )
        for name, cause in self.causes.items():
            check_known(
                f"causes.{name}.initiation", [cause.initiation], self.flight.initiation, "`flight.initiation`"
            )
        for side in SIDES:
            fleet = self.side(side).fleet
            if not fleet:
                raise InputError(f"`{side}.fleet` is missing. Give the share of each ICAO type.")
            try:
                self.flight.provide_for(fleet)
            except InputError as error:
                raise InputError(
                    f"`{side}.fleet`: {error} A type of your own goes in `flight.types`."
                ) from None
            if self.flight.wind.speed > 0.75 * self.flight.slowest(fleet):
                raise InputError(
                    f"`flight.wind.speed` is over three quarters of the least airspeed in `{side}.fleet`. "
                    "Lower it, or take the slowest type out of the fleet."
                )
