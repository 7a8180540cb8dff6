"""Everything that a study computes, in one record from which the report is worded."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from dcpn.studies import Context
from decomposition import Estimated

from ..model.operation import Operation
from ..model.scenarios import Cell
from .collisions import Collisions, Effort, OrdinaryRuns, collisions, efforts, ordinary_runs
from .conditional import ConditionalRisks, collected_warnings
from .dependent import DependentApproaches, dependent_approaches
from .level_crossing import LevelCrossing, level_crossing
from .scenario_risks import ScenarioRisk
from .second_opinions import CrossCheck, DirectSampling, cross_checks, sample_inputs
from .sensitivity import Sensitivity, assess_sensitivity
from .terps import Terps

if TYPE_CHECKING:
    from .reactions import Reactions


@dataclass(frozen=True)
class Findings:
    """An operation's results. `risks` are the conditional ones, and `shares` their greatest in any scenario.

    `window` holds the offsets in time at which collisions happen. `readings` has the scenarios again for each
    other place that the thresholds may have. `doubts` come from the estimators.
    """

    operation: Operation
    terps: Terps
    risks: Mapping[Cell, Estimated]
    shares: Mapping[Cell, float]
    window: tuple[float, float] | None
    level_crossing: LevelCrossing | None
    scenarios: Sequence[ScenarioRisk]
    sensitivity: Sensitivity
    readings: Mapping[str, Sequence[ScenarioRisk]]
    efforts: Mapping[Cell, Effort]
    collisions: Mapping[Cell, Collisions]
    ordinary_runs: Mapping[tuple[str, str], OrdinaryRuns]
    cross_checks: Sequence[CrossCheck]
    direct_sampling: Mapping[str, DirectSampling]
    dependent: DependentApproaches | None
    reactions: Reactions | None
    doubts: Sequence[str]

    @property
    def safest(self) -> ScenarioRisk:
        return min(self.scenarios, key=lambda found: found.expected.value)

    @property
    def riskiest(self) -> ScenarioRisk:
        return max(self.scenarios, key=lambda found: found.expected.value)

    def main_paths(self, found: ScenarioRisk) -> tuple[tuple[str, str], float]:
        """Return the pair of paths that gives most of a scenario's risk, and its share."""
        pairs: dict[tuple[str, str], float] = {}
        for cell, share in found.scenario.shares(self.risks).items():
            pairs[cell.paths] = pairs.get(cell.paths, 0.0) + share
        return max(pairs.items(), key=lambda pair: pair[1])


def compute(operation: Operation, context: Context) -> Findings:
    doubts: list[str] = []
    terps = Terps.of(operation)  # first, so that a bad file of an area is refused at once
    with collected_warnings(doubts):
        conditional = ConditionalRisks.of(operation, context)
        doubts += [
            f"{cell}: {text}" for cell, found in conditional.sampled.items() for text in found.warnings
        ]
        sensitivity = assess_sensitivity(conditional, doubts)
        checks = cross_checks(conditional) if context.cross_check and conditional.sampled else []
        direct = sample_inputs(conditional, sensitivity) if context.cross_check else {}
        if operation.fitted:
            sampled, conditional = conditional.risks, conditional.fitted()
            checks = [CrossCheck(c, conditional.risks[c], "importance", sampled[c]) for c in sampled] + [
                replace(check, risk=conditional.risks[check.cell]) for check in checks
            ]
        scenarios = _scenario_risks(conditional, sensitivity)
        in_full = bool(conditional.sampled) and not context.tables_only
        dependent = (
            dependent_approaches(conditional, scenarios, doubts) if operation.stagger and in_full else None
        )
        return Findings(
            operation=operation,
            terps=terps,
            risks=conditional.risks,
            shares=conditional.shares,
            window=conditional.window(),
            level_crossing=level_crossing(operation),
            scenarios=scenarios,
            sensitivity=sensitivity,
            readings=_readings(operation, context, scenarios) if in_full else {},
            efforts=efforts(conditional),
            collisions=collisions(conditional) if in_full else {},
            ordinary_runs=ordinary_runs(conditional),
            cross_checks=checks,
            direct_sampling=direct,
            dependent=dependent,
            reactions=_reactions(conditional, scenarios, doubts) if in_full else None,
            doubts=doubts,
        )


def _scenario_risks(conditional: ConditionalRisks, sensitivity: Sensitivity) -> list[ScenarioRisk]:
    operation, found = conditional.operation, []
    for scenario in operation.scenarios:
        computed = sensitivity.entries(operation.register, scenario.name)
        if operation.history:
            computed += operation.history.entries(scenario.risk_by_cause(conditional.risks))
        found.append(ScenarioRisk.of(scenario, operation.limits, conditional.risks, computed))
    return found


def _reactions(
    conditional: ConditionalRisks, scenarios: Sequence[ScenarioRisk], doubts: list[str]
) -> Reactions | None:
    if not any(conditional.operation.reacts):
        return None
    from .reactions import assess_reactions  # the agents are slow to import

    return assess_reactions(conditional, scenarios, doubts)


def _readings(
    operation: Operation, context: Context, as_written: Sequence[ScenarioRisk]
) -> dict[str, list[ScenarioRisk]]:
    """Run the study for each other place of the thresholds, with the register of those as written."""
    found = {}
    for words, moved in operation.other_readings().items():
        conditional = ConditionalRisks.of(moved, context)
        risks = (conditional.fitted() if moved.fitted else conditional).risks
        found[words] = [ScenarioRisk.of(old.scenario, old.limits, risks, old.computed) for old in as_written]
    return found
