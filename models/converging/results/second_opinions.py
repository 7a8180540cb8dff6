"""Second opinions: on the conditional risks by another method, and on the band by direct sampling."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

import decomposition
from dcpn import Pool
from decomposition import Agreement, Estimated, agreement

from ..model.scenarios import Cell
from .conditional import ConditionalRisks, collected_warnings, per_approach
from .sensitivity import Sensitivity, ratios

COUNTABLE = 1e-4  # per approach; plain runs then hit often enough
COUNTED_RUNS = 12_000
SAMPLED_STUDIES = 16
TELLING = 0.16  # a relative error with which a second estimate can be expected to confirm


@dataclass(frozen=True)
class CrossCheck:
    cell: Cell
    risk: Estimated
    method: str
    second: Estimated

    @property
    def agreement(self) -> Agreement:
        return agreement(self.risk, self.second)

    @property
    def confirms(self) -> bool:
        return self.agreement.confirms

    @property
    def disagrees(self) -> bool:
        return not self.agreement.agree


def _split(encounter: decomposition.Encounter, seed: int, pool: Pool) -> Estimated:
    """Return an estimate by splitting. If it is too rough to confirm anything, add four times the effort."""
    with collected_warnings([]):  # they are of a rough estimate
        first = decomposition.split_collisions(encounter, seed=seed, workers=pool)
    if first.upper_bound or first.relative_error <= TELLING:
        return first
    more = decomposition.split_collisions(
        encounter, particles=500, repetitions=48, seed=seed ^ 2**32, workers=pool
    )
    return first if more.upper_bound else 0.2 * first + 0.8 * more


def cross_checks(conditional: ConditionalRisks) -> list[CrossCheck]:
    """Estimate each pair of paths again, with neither the proposal nor the incrossing integral."""
    first = {cell.paths: cell for cell in reversed(list(conditional.risks))}
    checks = []
    for number, (cell, risk) in enumerate(conditional.risks.items()):
        if cell not in first.values():
            continue
        encounter = conditional.narrowed(cell)
        seed, pool = conditional.seed(number), conditional.context.pool
        if risk.value >= COUNTABLE and not risk.upper_bound:
            method = "counting"
            second = decomposition.count_collisions(encounter, runs=COUNTED_RUNS, seed=seed, workers=pool)
        else:
            method, second = "splitting", _split(encounter, seed, pool)
        checks.append(CrossCheck(cell, risk, method, per_approach(conditional.operation, encounter, second)))
    return checks


@dataclass(frozen=True)
class DirectSampling:
    """One scenario's risk over sampled inputs, as multiples of the model risk, found in two ways."""

    direct: np.ndarray
    log_linear: np.ndarray

    @property
    def mean_ratio(self) -> Estimated:
        """The direct mean over the log-linear one. Both use the same samples, so most error cancels."""
        source = object()
        return Estimated.from_batches(self.direct, source) / Estimated.from_batches(self.log_linear, source)

    @property
    def greatest_gap(self) -> float:
        """The greatest factor between the two in any sample."""
        return float(np.exp(np.abs(np.log(self.direct / self.log_linear)).max()))


def sample_inputs(conditional: ConditionalRisks, sensitivity: Sensitivity) -> Mapping[str, DirectSampling]:
    """Run the model with all uncertain inputs drawn at once, and compare with what the elasticities say."""
    from scipy.stats import norm, qmc

    operation = conditional.operation
    entries = [entry for entry in operation.register.uncertain if entry.name in sensitivity.elasticities]
    if not entries:
        return {}
    design = qmc.LatinHypercube(len(entries), seed=np.random.default_rng(conditional.seed(0)))
    widths = [math.log(entry.factor) / 2 for entry in entries]
    logs = norm.ppf(design.random(SAMPLED_STUDIES)) * widths + np.log([entry.bias for entry in entries])
    variants = {}
    for number, row in enumerate(logs):
        factors = [(entry.keys, math.exp(log)) for entry, log in zip(entries, row, strict=True)]
        if variant := operation.drawn(factors):
            variants[f"sample {number}"] = (variant, row)
    if len(variants) < 2:
        return {}
    moved = conditional.factors({name: variant for name, (variant, _) in variants.items()})
    direct = [ratios(conditional, variant, moved[name]) for name, (variant, _) in variants.items()]
    rows = np.array([row for _, row in variants.values()])
    found = {}
    for scenario in operation.scenarios:
        slopes = [sensitivity.elasticities[entry.name].get(scenario.name) for entry in entries]
        if None not in slopes:
            predicted = np.exp(rows @ [slope.value for slope in slopes if slope is not None])
            found[scenario.name] = DirectSampling(
                np.array([r[scenario.name].value for r in direct]), predicted
            )
    return found
