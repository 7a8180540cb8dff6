"""Each scenario's risk with the controller as a modelled chain, and with TCAS.

Nearly all of the risk lies where both aircraft fly straight to one altitude. Those cells are flown again as one
net, with and without the reactions, and the ratio scales their risk. Other cells get no credit.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from decomposition import Estimated, agreement

from ...encounters.searching import Proposals
from ...encounters.tallies import Tally
from ...encounters.trials import Trials
from ..model.operation import Operation
from ..model.reacting import Mitigation
from ..model.scenarios import Cell, WeightedScenario
from .conditional import ConditionalRisks
from .scenario_risks import ScenarioRisk

BATCH, FIRST_BATCHES, MOST_BATCHES = 50, 12, 120
PRECISION = 0.15  # of a factor, unless the user asks for one
_SMALL = 0.04  # a smaller factor needs no smaller error than this one, as other terms then outweigh it
_FEWEST = 3  # collisions; below this a factor is a bound

Instructed = tuple[str | None, str | None]
_UNINSTRUCTED: Instructed = (None, None)
_UNMITIGATED = Mitigation(False, False)


@dataclass(frozen=True)
class ReactingCell:
    """A cell in one net: its conditional risk if nobody reacts, and the share of it that each reaction leaves."""

    cell: Cell
    instructed: Instructed
    unmitigated: Estimated
    factors: Mapping[Mitigation, Estimated]
    trials: int


@dataclass(frozen=True)
class Reactions:
    """`expected` has each scenario's expected risk, for each case that the study's tables allow."""

    cells: Sequence[ReactingCell]
    expected: Mapping[Mitigation, Mapping[str, Estimated]]


def _factors(tally: Tally, cases: Sequence[Mitigation]) -> dict[Mitigation, Estimated]:
    equipped, hits = tally.rows["equipped"] > 0, tally.effective_hits(0)
    if hits < _FEWEST:
        return dict.fromkeys(cases, Estimated(1.0))
    whole, found = tally.total(tally.of(0, "collision")), {}
    for number, case in enumerate(cases):
        # A pair of which either has no TCAS flies as if neither had.
        without = tally.of(cases.index(case._replace(tcas=False)), "collision")
        chosen = np.where(equipped, tally.of(number, "collision"), without)
        unseen = Estimated(_FEWEST / hits, upper_bound=True) if chosen.sum() < _FEWEST else 0.0
        found[case] = tally.total(chosen) / whole + unseen
    return found


def _fly(conditional: ConditionalRisks, cell: Cell, instructed: Instructed, number: int) -> ReactingCell:
    operation, context = conditional.operation, conditional.context
    assert operation.traffic
    pair, cases = operation.traffic.reacting_pair(cell, instructed)
    trials, wanted = Trials(pair), context.precision or PRECISION
    # Straight, level paths meet in ordinary runs, so only the timing needs aiming.
    tally = Tally(
        trials,
        Proposals.plain(trials, BATCH),
        conditional.seed(2 * len(operation.cells) + 3 + number),
    )
    for batches in range(FIRST_BATCHES, MOST_BATCHES + 1, FIRST_BATCHES):
        tally = tally.extended(batches, context.pool, f"Reactions {number + 1}")
        factors = _factors(tally, cases)
        rough = any(
            (each.interval[1] - each.interval[0]) / 4 > wanted * max(each.value, _SMALL)
            for each in factors.values()
        )
        if not rough and tally.effective_hits(0) >= _FEWEST:
            break
    return ReactingCell(
        cell, instructed, operation.flows["b"] * tally.estimate(0, "collision"), factors, tally.runs
    )


def _factor(flown: Sequence[ReactingCell], cell: Cell, instructed: Instructed, case: Mitigation) -> Estimated:
    """Return what a case leaves of a cell's risk. Without the controller, any instruction's net serves."""
    for each in flown:
        if (
            each.cell == cell
            and case in each.factors
            and (each.instructed == instructed or not case.controller)
        ):
            return each.factors[case]
    return (
        _factor(flown, cell, instructed, case._replace(controller=False))
        if case.controller
        else Estimated(1.0)
    )


def _risk(
    operation: Operation,
    scenario: WeightedScenario,
    risks: Mapping[Cell, Estimated],
    flown: Sequence[ReactingCell],
    case: Mitigation,
) -> Estimated:
    """Equation 5, with the chain in place of α where the crews would fly straight and level."""
    total = Estimated(0.0)
    for cause, weights in scenario.weights.items():
        rate, unaided = operation.causes[cause], scenario.unaided[cause]
        for cell in {**weights, **unaided}:
            weight: Estimated | float = weights.get(cell, 0.0)
            alone = _factor(flown, cell, scenario.instructed, case._replace(controller=False))
            if case.controller and any(scenario.instructed) and operation.meets_level(cell):
                left, chain = unaided.get(cell, 0.0), _factor(flown, cell, scenario.instructed, case)
                told_to = max(weights.get(cell, 0.0) - rate.instruction_failure * left, 0.0)
                weight = (told_to + left * rate.unreachable) * alone + left * (1 - rate.unreachable) * chain
            else:
                weight *= alone
            total += weight * risks[cell]
    return total


def assess_reactions(
    conditional: ConditionalRisks, scenarios: Sequence[ScenarioRisk], doubts: list[str]
) -> Reactions:
    """Each scenario keeps the correction for its assumptions that it has without these reactions."""
    operation, risks = conditional.operation, conditional.risks
    chain, tcas = operation.reacts
    level = [
        (cell, scenario.instructed if chain else _UNINSTRUCTED)
        for scenario in operation.scenarios
        for cells in (*scenario.unaided.values(), *scenario.weights.values())
        for cell in cells
        if operation.meets_level(cell)
    ]
    instructed = {cell for cell, told in level if any(told)}
    needed = dict.fromkeys(
        (cell, told) for cell, told in level if any(told) or (tcas and cell not in instructed)
    )
    flown = [_fly(conditional, cell, told, number) for number, (cell, told) in enumerate(needed)]
    doubts += [
        f"{each.cell} in two nets, and in one without reactions: {same.sentence}"
        for each in flown
        if not (same := agreement(risks[each.cell], each.unmitigated, limit=4)).agree
    ]
    if not flown:
        doubts.append(
            "No scenario has straight paths to one altitude with something to react, so no risk changes."
        )
    cases = [
        Mitigation(told, advised) for advised in sorted({False, tcas}) for told in sorted({False, chain})
    ]
    expected = {
        case: {
            found.name: _risk(operation, found.scenario, risks, flown, case) * found.correction
            for found in scenarios
        }
        for case in cases
        if case != _UNMITIGATED
    }
    return Reactions(flown, expected)
