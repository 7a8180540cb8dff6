"""Dependent approaches: each scenario's risk against the stagger between the two streams.

A cell's risk is ∫ f(τ)·n(τ) dτ, where τ is how long after the aircraft on a the one on b is due at its
threshold, f the chance that such a pair collides, and n the density of b's arrivals. Only n depends on the
stagger. So f is sampled once, and every stagger weights the same collisions.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

import decomposition
from decomposition import Criterion, Estimated, agreement

from ..model.scenarios import Cell
from .conditional import LEADING_SHARE, ConditionalRisks
from .scenario_risks import ScenarioRisk

if TYPE_CHECKING:
    from ..model.stagger import StaggeredStreams

# A long stagger leaves only the tails of f. So each tail is sampled anew, and then the tail of that.
TAIL, DEPTH, TAIL_PRECISION = 0.02, 2, 0.1
_BIN = 0.5  # s of τ
_GROUPS = 8  # of successive batches, whose scatter gives an error
_FEWEST = 3  # collisions; below this, that many more are added as a bound
_MOST_STEPS = 200


@dataclass(frozen=True)
class StaggerPoint:
    """The expected risk of each scenario at one stagger, and the arrivals a second that it leaves on a."""

    stagger: float
    flow_a: float
    expected: Mapping[str, Estimated]


@dataclass(frozen=True)
class DependentApproaches:
    """`points` begin without a stagger, where the risk is that of independent streams."""

    limit: Criterion
    error: float
    points: Sequence[StaggerPoint]

    def least(self, scenario: str) -> StaggerPoint | None:
        """Return the least stagger from which on the limit is met, beyond the sampling error."""
        found = None
        for point in reversed(self.points):
            if self.limit.judge(point.expected[scenario]) != "met":
                break
            found = point
        return found

    def disagreements(self, independent: Sequence[ScenarioRisk]) -> list[str]:
        """Without a stagger, these runs must give the risks that the study's other runs gave."""
        return [
            f"Scenario {found.name} with independent streams, and with a stagger of 0 s: {same.sentence}"
            for found in independent
            if not (same := agreement(found.expected, self.points[0].expected[found.name], limit=4)).agree
        ]


@dataclass(frozen=True)
class _Stratum:
    """The collisions within some values of τ. `shares` of `total`, which is ∫ f, are by group and bin."""

    total: Estimated
    shares: np.ndarray
    sums: np.ndarray  # of each group, with the collisions that another stratum accounts for
    bins: slice
    count: int

    def risk(self, density: np.ndarray) -> Estimated:
        own, source = density[self.bins], object()
        if not self.count:
            return self.total * float(own.max())
        weighted = self.shares @ own
        mean = Estimated.from_batches(weighted, source) / Estimated.from_batches(self.sums, source)
        if weighted.sum() * self.count < _FEWEST * own.max():
            mean += Estimated(_FEWEST * float(own.max()) / self.count, upper_bound=True)
        return self.total * mean


def _stratum(found: decomposition.ConditionalRisk, kept: tuple[float, float], edges: np.ndarray) -> _Stratum:
    """Keep the offsets within `kept`, whose ends are among the `edges`."""
    earliest, latest = found.encounter.window
    total, (first, last) = found.risk * (latest - earliest), np.searchsorted(edges, kept)
    if found.risk.upper_bound:
        return _Stratum(total, np.empty(0), np.empty(0), slice(first, last), 0)
    offsets, risks = found.profile["offset"], found.profile["risk"] / found.profile["risk"].sum()
    groups = np.array_split(np.arange(len(risks)), _GROUPS)
    shares = [np.histogram(offsets[g], edges[first : last + 1], weights=risks[g])[0] for g in groups]
    sums = np.array([risks[group].sum() for group in groups])
    return _Stratum(total, np.array(shares), sums, slice(first, last), len(risks))


def _strata(
    conditional: ConditionalRisks, encounters: Mapping[Cell, decomposition.Encounter], edges: np.ndarray
) -> dict[Cell, list[_Stratum]]:
    operation, context = conditional.operation, conditional.context
    assert operation.traffic
    strata: dict[Cell, list[_Stratum]] = {cell: [] for cell in encounters}
    # A key has the side on which the window's tail is sampled anew: -1, 1, or 0 for both.
    waiting = {(cell, 0): encounter for cell, encounter in encounters.items()}
    for depth in range(DEPTH + 1):
        precision = {
            (cell, side): TAIL_PRECISION
            if side
            else operation.traffic.precision(operation.meets_level(cell), context.precision)
            for cell, side in waiting
        }
        seed = conditional.seed(len(operation.cells) + 1 + depth)
        sampled = decomposition.conditional_risks(
            waiting, precision=precision, seed=seed, workers=context.pool
        )
        waiting = {}
        for (cell, side), found in sampled.items():
            (earliest, latest), (low, high) = found.encounter.window, found.encounter.window
            if depth < DEPTH and conditional.shares[cell] >= LEADING_SHARE:
                inner = found.offset_range(1 - 2 * TAIL)
                low = max(_BIN * math.floor(inner[0] / _BIN), earliest) if side <= 0 else earliest
                high = min(_BIN * math.ceil(inner[1] / _BIN), latest) if side >= 0 else latest
            strata[cell].append(_stratum(found, (low, high), edges))
            for towards, window in ((-1, (earliest, low)), (1, (high, latest))):
                if window[0] < window[1]:
                    waiting[cell, towards] = replace(found.encounter, offset=window)
        if not waiting:
            break
    return strata


def dependent_approaches(
    conditional: ConditionalRisks, scenarios: Sequence[ScenarioRisk]
) -> DependentApproaches:
    """Each scenario keeps the correction for its assumptions that it has with independent streams."""
    operation = conditional.operation
    traffic, asked = operation.traffic, operation.stagger
    assert traffic and asked
    cells = [cell for cell in operation.cells if conditional.shares[cell]]
    encounters, lag = traffic.due_encounters(cells)
    reach = math.ceil(max(abs(end) for encounter in encounters.values() for end in encounter.window))
    edges = _BIN * np.arange(-reach / _BIN, reach / _BIN + 1)
    strata = _strata(conditional, encounters, edges)

    def point(streams: StaggeredStreams) -> StaggerPoint:
        density = streams.density(edges[:-1] + _BIN / 2 + lag)
        risks = {cell: sum((s.risk(density) for s in strata[cell]), Estimated(0.0)) for cell in cells}
        expected = {found.name: found.scenario.risk(risks) * found.correction for found in scenarios}
        return StaggerPoint(streams.stagger, 1 / streams.period, expected)

    step = math.ceil(asked.longest / _MOST_STEPS)
    staggers = [*map(float, range(0, math.ceil(asked.longest), step)), asked.longest]
    limit = Criterion("stagger", asked.limit) if asked.limit else operation.limits.icao
    return DependentApproaches(limit, asked.error, [point(operation.streams(each)) for each in staggers])
