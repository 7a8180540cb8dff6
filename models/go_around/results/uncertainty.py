"""How the risks follow the uncertain inputs, and the band that the register gives."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from dcpn import Pool
from dcpn.errors import InputError
from decomposition import Assumption, Estimated, ParameterAssumption, Uncertainty, assess_uncertainty

from ...encounters.tallies import Tally
from ...register import Uncertain, scaled
from ..model.airport import Airport
from ..model.parameters import values
from .risks import CaseRisks

_LEAST_STEP, _GREATEST_STEP = 1.1, 2.0


@dataclass(frozen=True)
class Elasticity:
    """The elasticity of each case's collision risk without a window, or None where no trial collided."""

    entry: Uncertain
    by_case: Sequence[Estimated | None]


def _ratio(tally: Tally, changed: Tally, case: int, batches: int) -> Estimated | None:
    """Return the changed risk over the whole tally's, or None if either had no collision.

    The first batches of the tally are a control variate: as far as the changed ones follow them, their luck is
    taken out.
    """
    whole = tally.total(tally.of(case, "collision"))
    before, after = (each.total(each.of(case, "collision"), batches=batches) for each in (tally, changed))
    if not (before.value and after.value):
        return None
    follows = after.covariance(before) / before.stderr**2 * before.value / after.value
    return after / whole * (whole / before) ** min(max(follows, 0.0), 1.0)


def elasticities(cases: Sequence[CaseRisks], batches: int, pool: Pool, doubts: list[str]) -> list[Elasticity]:
    """Fly the first trials again with each input lowered by its factor. A lower probability is still one."""
    airport, tally = cases[0].airport, cases[0].tally
    batches, found = min(batches, tally.batches), []
    for entry in airport.study.uncertain:
        step = 1 / min(max(entry.factor, _LEAST_STEP), _GREATEST_STEP)
        try:
            other = Airport.of(scaled(airport.study, entry.keys, step))
            changed, again = values(other), tally
            if changed != values(airport):
                fresh = Tally(tally.trials.with_parameters(changed), tally.proposals, tally.seed)
                again = fresh.extended(batches, pool, entry.name)
        except InputError as error:
            doubts.append(
                f"The band leaves out “{entry.name}”, which cannot be lowered by its factor. {error}"
            )
            continue
        slopes: list[Estimated | None] = []
        for case in cases:
            ratio = _ratio(tally, again, case.number, batches)
            flow = other.study.departure.flow / case.flow
            slopes.append(None if ratio is None else (flow * ratio).log() / math.log(step) + 0.0)
        if any(
            slope is None and not case.outside(None).upper_bound
            for slope, case in zip(slopes, cases, strict=True)
        ):
            doubts.append(
                f"With a lower “{entry.name}” no trial collided, so the band is too narrow by that input's effect."
            )
        found.append(Elasticity(entry, slopes))
    return found


def band(case: CaseRisks, found: Sequence[Elasticity]) -> Uncertainty:
    classed = [
        Assumption(entry.name, entry.effect, entry.direction, entry.count)
        for entry in case.airport.study.assumptions
        if entry.effect != "none"
    ]
    computed = [
        ParameterAssumption(each.entry.name, slope, each.entry.factor, each.entry.bias)
        for each in found
        if each.entry.covered_by is None and (slope := each.by_case[case.number]) is not None
    ]
    return assess_uncertainty(case.collision, [*classed, *computed])
