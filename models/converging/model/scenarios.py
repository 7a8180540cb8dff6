"""From conditional risks to the risk of each scenario (NLR-TP-2003-557, Table 3 and equations 5 and 6)."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from itertools import product
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from ..inputs.runways import Approaches
    from ..inputs.study import Scenario, Study


class Cell(NamedTuple):
    """The paths that the two aircraft fly, and the distribution of the heights at which they begin."""

    a: str
    b: str
    initiation: str

    def __str__(self) -> str:
        return f"{self.a}/{self.b}, {self.initiation}"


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


def flown_if_missed(runway: Approaches, published: str) -> list[str]:
    """Return a published path, the one flown if it is missed, the one if that is missed too, and so on."""
    paths = [published]
    while (fallback := runway.if_missed(paths[-1])) and fallback not in paths:
        paths.append(fallback)
    return paths


def _uninstructed(study: Study, side: str, published: str) -> list[tuple[str, float]]:
    *missable, last = flown_if_missed(study.side(side), published)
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


def weights(study: Study, scenario: Scenario) -> dict[str, dict[Cell, float]]:
    """Return, for each cause that the scenario has, the probability per approach of each cell."""
    return {
        cause: {cell: frequency * share for cell, share in path_probabilities(study, scenario, cause).items()}
        for cause, frequency in frequencies(study).items()
        if cause not in scenario.without
    }


def risk_by_cause(study: Study, scenario: Scenario, risks: Mapping[Cell, Any]) -> dict[str, Any]:
    """Equation 6. The conditional risks are numbers, or estimates whose errors then carry through."""
    return {
        cause: sum(weight * risks[cell] for cell, weight in cells.items())
        for cause, cells in weights(study, scenario).items()
    }


def model_risk(study: Study, scenario: Scenario, risks: Mapping[Cell, Any]) -> Any:
    """Equation 5."""
    return sum(risk_by_cause(study, scenario, risks).values())


def shares(study: Study, scenario: Scenario, risks: Mapping[Cell, float]) -> dict[Cell, float]:
    """Return each cell's share of the scenario's risk."""
    parts: dict[Cell, float] = defaultdict(float)
    for cells in weights(study, scenario).values():
        for cell, weight in cells.items():
            parts[cell] += weight * risks[cell]
    total = sum(parts.values())
    return {cell: part / total for cell, part in parts.items()}
