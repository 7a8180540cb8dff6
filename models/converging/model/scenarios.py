"""From conditional risks to the risk of each scenario (NLR-TP-2003-557, Table 3 and equations 5 and 6)."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

from decomposition import Assumption, Estimated

from ..inputs.study import Scenario, Study


class Cell(NamedTuple):
    """The paths that the two aircraft fly, and the distribution of the heights at which they begin."""

    a: str
    b: str
    initiation: str

    @property
    def paths(self) -> tuple[str, str]:
        return self.a, self.b

    def __str__(self) -> str:
        return f"{self.a}/{self.b}, {self.initiation}"


@dataclass(frozen=True)
class WeightedScenario:
    """A scenario as the risk sees it. `published` and `instructed` name a path for runways a and b.

    `weights` has, for each cause that is not ruled out, the probability per approach of each cell, and
    `unaided` the same if nobody were instructed. `assumptions` are the classed entries of the register that apply here.
    """

    name: str
    description: str
    published: tuple[str, str]
    instructed: tuple[str | None, str | None]
    without: tuple[str, ...]
    weights: Mapping[str, Mapping[Cell, float]]
    unaided: Mapping[str, Mapping[Cell, float]]
    assumptions: tuple[Assumption, ...]

    @classmethod
    def of(cls, study: Study, scenario: Scenario) -> WeightedScenario:
        silent = scenario.model_copy(update={"instruction_a": None, "instruction_b": None})
        weights, unaided = (
            {
                cause: {cell: frequency * p for cell, p in path_probabilities(study, each, cause).items()}
                for cause, frequency in frequencies(study).items()
                if cause not in scenario.without
            }
            for each in (scenario, silent)
        )
        assumptions = tuple(
            Assumption(entry.name, effect, entry.direction, entry.count)
            for entry in study.assumptions
            if (effect := scenario.effect_of(entry)) != "none"
        )
        paths = (scenario.a, scenario.b), (scenario.instruction_a, scenario.instruction_b)
        return cls(
            scenario.name,
            scenario.description,
            *paths,
            tuple(scenario.without),
            weights,
            unaided,
            assumptions,
        )

    def risk_by_cause(self, risks: Mapping[Cell, Estimated]) -> dict[str, Estimated]:
        """Equation 6."""
        return {
            cause: sum((weight * risks[cell] for cell, weight in cells.items()), Estimated(0.0))
            for cause, cells in self.weights.items()
        }

    def risk(self, risks: Mapping[Cell, Estimated]) -> Estimated:
        """Equation 5."""
        return sum(self.risk_by_cause(risks).values(), Estimated(0.0))

    def shares(self, risks: Mapping[Cell, Estimated]) -> dict[Cell, float]:
        """Return each cell's share of the risk."""
        parts: dict[Cell, float] = defaultdict(float)
        for cells in self.weights.values():
            for cell, weight in cells.items():
                parts[cell] += weight * risks[cell].value
        total = sum(parts.values())
        return {cell: part / total for cell, part in parts.items()}


def cells_of(study: Study) -> list[Cell]:
    """Return every combination of paths, for each initiation that a cause has."""
    initiations = sorted({cause.initiation for cause in study.causes.values()})
    return [Cell(*cell) for cell in product(study.a.paths, study.b.paths, initiations)]


def frequencies(study: Study) -> dict[str, float]:
    """Return ρ, the frequency of a double missed approach, for each cause."""
    counted = study.statistics
    pairs = counted.landings / 2 * counted.simultaneous_share
    found = {}
    for name, cause in study.causes.items():
        if cause.count is not None:
            found[name] = cause.count / (pairs * cause.exposure)
        else:
            found[name] = cause.frequency or (counted.missed_approaches / counted.landings) ** 2
    return found


def _uninstructed(study: Study, side: str, published: str) -> list[tuple[str, float]]:
    *missable, last = study.side(side).flown_if_missed(published)
    missed = study.missed_turn_probability
    flown = [(path, missed**number * (1 - missed)) for number, path in enumerate(missable)]
    return [*flown, (last, missed ** len(missable))]


def path_probabilities(study: Study, scenario: Scenario, cause: str) -> dict[Cell, float]:
    """Return the probability of each cell, given a double missed approach by this cause.

    The crews miss their published paths independently. Instructions to both fail together, as the cause is
    common.
    """
    failure = study.causes[cause].instruction_failure
    left_alone = [_uninstructed(study, "a", scenario.a), _uninstructed(study, "b", scenario.b)]
    instructions = (scenario.instruction_a, scenario.instruction_b)
    instructed = [[(told, 1.0)] if told else own for told, own in zip(instructions, left_alone, strict=True)]
    found: dict[Cell, float] = defaultdict(float)
    for weight, sides in ((failure, left_alone), (1 - failure, instructed)):
        for (path_a, share_a), (path_b, share_b) in product(*sides):
            found[Cell(path_a, path_b, study.causes[cause].initiation)] += weight * share_a * share_b
    return {cell: share for cell, share in found.items() if share}
