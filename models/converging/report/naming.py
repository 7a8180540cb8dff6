"""What the report calls risks, scenarios, causes and assumptions."""

from __future__ import annotations

from collections.abc import Iterable

from dcpn.formatting import listed, with_error
from decomposition import Estimated

from ..model.operation import Operation
from ..results.scenario_risks import ScenarioRisk


def amount(risk: Estimated) -> str:
    """Return a risk or its bound, for a sentence beside a table that has its error."""
    return with_error(risk.value, upper_bound=risk.upper_bound)


def scenario_title(operation: Operation, found: ScenarioRisk) -> str:
    """Return a scenario's description, with its name if that alone would not tell it from the others."""
    description = found.scenario.description
    if not description:
        return f"Scenario {found.name}"
    shared = sum(scenario.description == description for scenario in operation.scenarios) > 1
    return f"{description} ({found.name})" if shared else description


def quoted_scenarios(operation: Operation, chosen: Iterable[ScenarioRisk]) -> str:
    return listed((f"“{scenario_title(operation, found)}”" for found in chosen), most=5)


def quoted_cause(operation: Operation, cause: str) -> str:
    description = operation.causes[cause].description
    return f"“{cause}” ({description})" if description else f"“{cause}”"


def assumption_title(operation: Operation, name: str) -> str:
    """Return an entry's description, unless it has none of its own."""
    descriptions = {entry.name: entry.description for entry in operation.register.classed}
    own = descriptions.get(name)
    return own if own and list(descriptions.values()).count(own) == 1 else name
