"""How each scenario's risk follows the uncertain inputs and the other forms of the model."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from decomposition import Estimated, ModelAssumption, ParameterAssumption

from ..model.operation import Operation
from ..model.register import Register, chance
from ..model.scenarios import Cell
from .conditional import ConditionalRisks
from .scenario_risks import ComputedAssumption

_FLYING = ("flight.", "a.paths.", "b.paths.")
STEP = 1 / 1.15  # downward, so that a probability stays one


@dataclass(frozen=True)
class Sensitivity:
    """By the name of an input or alternative: the elasticity or the factor in each scenario.

    `cell_factors` has an alternative's factor on the cells that were estimated with it.
    """

    elasticities: Mapping[str, Mapping[str, Estimated]] = field(default_factory=dict)
    factors: Mapping[str, Mapping[str, Estimated]] = field(default_factory=dict)
    cell_factors: Mapping[str, Mapping[Cell, Estimated]] = field(default_factory=dict)

    def entries(self, register: Register, scenario: str) -> list[ComputedAssumption]:
        """Return what joins the register of one scenario."""
        inputs: list[ComputedAssumption] = [
            ParameterAssumption(entry.name, elasticity, entry.factor, entry.bias)
            for entry in register.uncertain
            if entry.covered_by is None
            and (elasticity := self.elasticities.get(entry.name, {}).get(scenario)) is not None
        ]
        return inputs + [
            ModelAssumption(entry.name, entry.probability / max(chance(group), 1), factor, group[0].name)
            for entry in register.alternatives
            for group in register.exclusive_groups
            if entry in group and (factor := self.factors.get(entry.name, {}).get(scenario)) is not None
        ]


def ratios(
    conditional: ConditionalRisks, changed: Operation, factors: Mapping[Cell, Estimated]
) -> dict[str, Estimated]:
    """Return each scenario's risk in the changed operation, over its risk as it stands.

    Scenarios whose risk is only a bound are left out.
    """
    operation, risks = conditional.operation, conditional.risks
    flow = changed.flows["b"] / operation.flows["b"]
    new = {cell: risk * factors.get(cell, 1.0) * flow for cell, risk in risks.items()}
    return {
        scenario.name: variant.risk(new) / before
        for scenario, variant in zip(operation.scenarios, changed.scenarios, strict=True)
        if not (before := scenario.risk(risks)).upper_bound
    }


def assess_sensitivity(conditional: ConditionalRisks, doubts: list[str]) -> Sensitivity:
    """Return the sensitivities, and add to `doubts` why some of them may not be trusted."""
    operation, register = conditional.operation, conditional.operation.register
    # Published risks do not follow the flight, so an elasticity of 0 would be false.
    stepped = {
        entry.name: operation.scaled(entry.keys, STEP)
        for entry in register.uncertain
        if conditional.sampled or not any(key.startswith(_FLYING) for key in entry.keys)
    }
    moved = conditional.factors(stepped)
    elasticities = {
        name: {
            scenario: ratio.log() / math.log(STEP) + 0.0
            for scenario, ratio in ratios(conditional, changed, moved[name]).items()
            if not ratio.upper_bound
        }
        for name, changed in stepped.items()
    }
    forms = {entry.name: operation.in_form(entry) for entry in register.alternatives}
    cell_factors = conditional.factors_of_forms(forms, doubts)
    factors = {}
    for name, measured in cell_factors.items():
        # A lesser cell with a turn is taken to change as one on its paths does, or else as the greatest.
        by_paths = {cell.paths: factor for cell, factor in measured.items()}
        greatest = next(iter(measured.values()))
        lesser = {c: by_paths.get(c.paths, greatest) for c in conditional.hit if operation.turns(c)}
        factors[name] = ratios(conditional, forms[name], lesser | measured)
    doubts += [
        f"The alternatives {', '.join(repr(entry.name) for entry in group)} exclude each other, yet their "
        f"probabilities add up to {chance(group):.3g}. They were scaled down to add up to 1."
        for group in register.exclusive_groups
        if cell_factors and chance(group) > 1 + 1e-9
    ]
    return Sensitivity(elasticities, factors, cell_factors)
