"""How each scenario's risk follows the uncertain inputs and the other forms of the model."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from decomposition import Estimated, ModelAssumption, ParameterAssumption

from ..inputs.scaling import scaled
from ..inputs.study import Alternative, Study
from ..model.scenarios import Cell, model_risk
from .conditional import Conditional
from .scenario_risks import Computed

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

    def entries(self, study: Study, scenario: str) -> list[Computed]:
        """Return what joins the register of one scenario."""
        inputs: list[Computed] = [
            ParameterAssumption(entry.name, elasticity, entry.factor, entry.bias)
            for entry in study.uncertain
            if entry.covered_by is None
            and (elasticity := self.elasticities.get(entry.name, {}).get(scenario)) is not None
        ]
        groups = exclusive_groups(study)
        return inputs + [
            ModelAssumption(entry.name, entry.probability / max(_chance(group), 1), factor, group[0].name)
            for entry in study.alternatives
            for group in groups
            if entry in group and (factor := self.factors.get(entry.name, {}).get(scenario)) is not None
        ]


def exclusive_groups(study: Study) -> list[list[Alternative]]:
    """Sort the alternatives into groups of which at most one is true, as they change the same thing."""
    tails = [entry for entry in study.alternatives if entry.tail_family is not None]
    others = [entry for entry in study.alternatives if entry.tail_family is None]
    joined = any(entry.by_final_altitude is not None for entry in tails)
    return [group for group in ([tails + others] if joined else [tails, others]) if group]


def _chance(group: list[Alternative]) -> float:
    return sum(entry.probability for entry in group)


def with_alternative(study: Study, alternative: Alternative) -> Study:
    """Return the study with its flight model in the other form."""
    flight = study.flight
    if flight and alternative.tail_family is not None:
        flight = flight.model_copy(update={"tail_family": alternative.tail_family})
    if flight and alternative.by_final_altitude is not None:
        turning = flight.turning.model_copy(update={"by_final_altitude": alternative.by_final_altitude})
        flight = flight.model_copy(update={"turning": turning})
    return study.model_copy(update={"flight": flight})


def ratios(
    conditional: Conditional, changed: Study, factors: Mapping[Cell, Estimated]
) -> dict[str, Estimated]:
    """Return each scenario's risk in the changed study, over its risk as it stands.

    Scenarios whose risk is only a bound are left out.
    """
    study, risks = conditional.study, conditional.risks
    flow = changed.b.flow / study.b.flow
    new = {cell: risk * factors.get(cell, 1.0) * flow for cell, risk in risks.items()}
    return {
        scenario.name: model_risk(changed, scenario, new) / before
        for scenario in study.scenarios
        if not (before := model_risk(study, scenario, risks)).upper_bound
    }


def assess_sensitivity(conditional: Conditional, doubts: list[str]) -> Sensitivity:
    """Return the sensitivities, and add to `doubts` why some of them may not be trusted."""
    study = conditional.study
    stepped = {entry.name: scaled(study, entry.keys, STEP) for entry in study.uncertain}
    if not conditional.sampled:
        # Published risks do not follow the flight, so an elasticity of 0 would be false.
        flying = {e.name for e in study.uncertain if any(key.startswith(_FLYING) for key in e.keys)}
        stepped = {name: changed for name, changed in stepped.items() if name not in flying}
    moved = conditional.factors(stepped)
    elasticities = {
        name: {
            scenario: ratio.log() / math.log(STEP) + 0.0
            for scenario, ratio in ratios(conditional, changed, moved[name]).items()
            if not ratio.upper_bound
        }
        for name, changed in stepped.items()
    }
    forms = {entry.name: with_alternative(study, entry) for entry in study.alternatives}
    cell_factors = conditional.factors_of_forms(forms, doubts)
    factors = {}
    for name, measured in cell_factors.items():
        # A lesser cell with a turn is taken to change as one on its paths does, or else as the greatest.
        by_paths = {cell[:2]: factor for cell, factor in measured.items()}
        greatest = next(iter(measured.values()))
        lesser = {c: by_paths.get(c[:2], greatest) for c in conditional.hit if conditional.turns(c)}
        factors[name] = ratios(conditional, forms[name], lesser | measured)
    doubts += [
        f"The alternatives {', '.join(repr(entry.name) for entry in group)} exclude each other, yet their "
        f"probabilities add up to {_chance(group):.3g}. They were scaled down to add up to 1."
        for group in exclusive_groups(study)
        if cell_factors and _chance(group) > 1 + 1e-9
    ]
    return Sensitivity(elasticities, factors, cell_factors)
