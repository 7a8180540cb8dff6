"""The operation that a study file describes. Results and the report see the file only through it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import TYPE_CHECKING

from dcpn.units import HOUR
from decomposition import Criterion, Estimated, per_flight_limit

from ...register import scaled
from ..inputs.options import Stagger
from ..inputs.study import SIDES, Alternative, Criteria, Published, Study
from .airport import Airport
from .history import History, read_history
from .register import Register
from .scenarios import Cell, WeightedScenario, cells_of, frequencies

if TYPE_CHECKING:
    from .areas import Area
    from .stagger import StaggeredStreams
    from .traffic import Traffic


@dataclass(frozen=True)
class CauseRate:
    """A cause's `frequency` ρ per approach, and the probability α that an instruction then fails.

    `unreachable` is the probability that a modelled controller can make no call.
    """

    frequency: float
    initiation: str
    instruction_failure: float
    description: str | None
    unreachable: float


@dataclass(frozen=True)
class Limits:
    """The criteria of section 4.5.

    By `icao`, the operation may add no more risk than it takes away by shortening the flight. By `jar`, no
    single cause may add more risk to a flight than a failure of one of its systems may.
    """

    icao: Criterion
    jar: Criterion
    time_saved: float
    en_route_per_hour: float

    @classmethod
    def of(cls, given: Criteria) -> Limits:
        return cls(
            Criterion("ICAO", given.en_route_rate * given.time_saved),
            Criterion("JAR", per_flight_limit(given.flight_time, given.failure_rate * HOUR)),
            given.time_saved,
            given.en_route_rate * HOUR,
        )


@dataclass(frozen=True)
class EarlierStudy:
    """Published results. `cells` hold for `flow` on runway b, and the other risks are by scenario."""

    source: str
    flow: float
    cells: Mapping[Cell, Estimated]
    model_risks: Mapping[str, float]
    expected_risks: Mapping[str, float]

    @classmethod
    def of(cls, given: Published) -> EarlierStudy:
        return cls(
            given.source,
            given.flow,
            {Cell(c.a, c.b, c.initiation): Estimated(c.value, 0, c.upper_bound) for c in given.cells},
            {scenario.name: scenario.model_risk for scenario in given.scenarios},
            {scenario.name: scenario.expected_risk for scenario in given.scenarios},
        )


@dataclass(frozen=True)
class Operation:
    """Approaches to two converging runways. Risks are per approach to runway a.

    `flows` are the arrivals a second on each side. `traffic` flies the aircraft, and is None where the
    conditional risks are those of the `earlier` study. With `fitted`, they come from the paper's Gaussian
    mixtures.
    """

    title: str
    template: str | None
    airport: Airport
    flows: Mapping[str, float]
    missed_turn_probability: float
    causes: Mapping[str, CauseRate]
    scenarios: Sequence[WeightedScenario]
    cells: Sequence[Cell]
    limits: Limits
    register: Register
    earlier: EarlierStudy | None
    history: History | None
    traffic: Traffic | None
    fitted: bool
    stagger: Stagger | None
    _study: Study = field(repr=False)

    @classmethod
    def of(cls, study: Study) -> Operation:
        """Read the study's log, if it has one, and build its aircraft."""
        study, history = read_history(study)
        if study.method == "published":
            return cls._built(study, history, None)
        from .traffic import Traffic  # SymPy is slow to import

        return cls._built(study, history, Traffic.of(study))

    @classmethod
    def _built(cls, study: Study, history: History | None, traffic: Traffic | None) -> Operation:
        rates, unreachable = frequencies(study), study.controller.unreachable if study.controller else {}
        return cls(
            title=study.title,
            template=study.template,
            airport=Airport.of(study),
            flows={side: study.side(side).flow for side in SIDES},
            missed_turn_probability=study.missed_turn_probability,
            causes={
                k: CauseRate(
                    rates[k], c.initiation, c.instruction_failure, c.description, unreachable.get(k, 0.0)
                )
                for k, c in study.causes.items()
            },
            scenarios=[WeightedScenario.of(study, scenario) for scenario in study.scenarios],
            cells=cells_of(study),
            limits=Limits.of(study.criteria),
            register=Register.of(study),
            earlier=EarlierStudy.of(study.published) if study.published else None,
            history=history,
            traffic=traffic,
            fitted=study.method == "gaussian-mixture",
            stagger=study.stagger,
            _study=study,
        )

    @property
    def names(self) -> tuple[str, str]:
        """The names of runways a and b."""
        return self.airport.runway("a").name, self.airport.runway("b").name

    @property
    def compared_cells(self) -> Mapping[Cell, Estimated]:
        """The earlier study's conditional risks, unless they are the inputs themselves."""
        return self.earlier.cells if self.earlier and self.traffic else {}

    def turns(self, cell: Cell) -> bool:
        return any(self._study.side(s).paths[path].turns for s, path in zip(SIDES, cell.paths, strict=True))

    def meets_level(self, cell: Cell) -> bool:
        """Whether both aircraft fly straight to one altitude."""
        return (
            not any(self._study.side(s).paths[path].legs for s, path in zip(SIDES, cell.paths, strict=True))
            and not self.turns(cell)
            and abs(self._study.a.altitude(cell.a) - self._study.b.altitude(cell.b)) < 1
        )

    def primary_areas(self) -> dict[tuple[str, str], Area]:
        """Return the area of each side's published paths; none unless the study has `primary_areas`."""
        if (given := self._study.primary_areas) is None:
            return {}
        from .areas import primary_area

        published = dict.fromkeys(
            each for s in self.scenarios for each in zip(SIDES, s.published, strict=True)
        )
        return {(side, path): primary_area(self.airport, given, side, path) for side, path in published}

    @property
    def reacts(self) -> tuple[bool, bool]:
        """Whether the controller is modelled as a chain, and whether TCAS is."""
        return self._study.controller is not None, self._study.tcas is not None

    def streams(self, stagger: float) -> StaggeredStreams:
        from .stagger import StaggeredStreams

        assert self.stagger
        return StaggeredStreams(self.flows["a"], self.flows["b"], self.stagger.error, stagger)

    def scaled(self, keys: Sequence[str], factor: float) -> Operation:
        """Return the operation with the inputs that the keys name multiplied by a factor."""
        return self._variant(scaled(self._study, keys, factor))

    def drawn(self, factors: Iterable[tuple[Sequence[str], float]]) -> Operation | None:
        """Return the operation with several inputs scaled, or None if no study file could say that."""
        study = self._study
        for keys, factor in factors:
            study = scaled(study, keys, factor)
        return self._variant(study) if study.is_valid() else None

    def in_form(self, alternative: Alternative) -> Operation:
        """Return the operation with its flight model in another form."""
        flight = self._study.flight
        if flight and alternative.tail_family is not None:
            flight = flight.model_copy(update={"tail_family": alternative.tail_family})
        if flight and alternative.by_final_altitude is not None:
            turning = flight.turning.model_copy(update={"by_final_altitude": alternative.by_final_altitude})
            flight = flight.model_copy(update={"turning": turning})
        return self._variant(self._study.model_copy(update={"flight": flight}))

    def other_readings(self) -> dict[str, Operation]:
        """Return the operation for each other place that its thresholds may have, by a phrase for it."""
        study = self._study
        _, *others = product(study.a.readings().items(), study.b.readings().items())
        return {
            " and ".join(filter(None, (first, second))): self._variant(
                study.model_copy(update={"a": a, "b": b})
            )
            for (first, a), (second, b) in others
        }

    @property
    def doubted_sides(self) -> list[str]:
        """The sides whose threshold may be displaced twice."""
        return [side for side in SIDES if self._study.side(side).doubt]

    @property
    def has_missable_climb(self) -> bool:
        """Whether a crew can miss a published path that does not turn."""
        sides = (self._study.a, self._study.b)
        return any(
            not runway.paths[missed].turns
            for scenario in self.scenarios
            for runway, path in zip(sides, scenario.published, strict=True)
            for missed in runway.flown_if_missed(path)[:-1]
        )

    @property
    def has_lapsed_credit(self) -> bool:
        """Whether some scenario's instruction overrules a class that the file gives."""
        return any(
            scenario.effect_of(entry) != scenario.effects.get(entry.name, entry.effect)
            for scenario in self._study.scenarios
            for entry in self._study.assumptions
        )

    def input_warnings(self, changed: frozenset[str]) -> list[str]:
        """Return what looks wrong in the inputs, of which the user `changed` some keys."""
        from .input_warnings import input_warnings

        return list(input_warnings(self._study, self.airport, self.history, changed))

    def _variant(self, study: Study) -> Operation:
        return self._built(study, self.history, self.traffic and self.traffic.variant(study))
