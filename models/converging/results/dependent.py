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

# A long stagger leaves only the tails of f. So this share at each end is sampled anew.
TAIL, TAIL_PRECISION = 0.02, 0.1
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
    conditional: ConditionalRisks,
    encounters: Mapping[Cell, decomposition.Encounter],
    edges: np.ndarray,
    doubts: list[str],
) -> dict[Cell, list[_Stratum]]:
    operation, context = conditional.operation, conditional.context
    assert operation.traffic
    seeds = [conditional.seed(len(operation.cells) + number) for number in (1, 2)]
    precision = {
        c: operation.traffic.precision(operation.meets_level(c), context.precision) for c in encounters
    }
    whole = decomposition.conditional_risks(
        encounters, precision=precision, seed=seeds[0], workers=context.pool
    )
    strata = {}
    tails: dict[tuple[Cell, tuple[float, float]], decomposition.Encounter] = {}
    for cell, found in whole.items():
        (earliest, latest), (low, high) = found.encounter.window, found.encounter.window
        if conditional.shares[cell] >= LEADING_SHARE:
            low, high = found.offset_range(1 - 2 * TAIL)
            low, high = max(math.floor(low), earliest), min(math.ceil(high), latest)
        doubts += [f"With a stagger, {cell}: {text}" for text in found.warnings]
        strata[cell] = [_stratum(found, (low, high), edges)]
        windows = [window for window in ((earliest, low), (high, latest)) if window[0] < window[1]]
        tails |= {(cell, window): replace(found.encounter, offset=window) for window in windows}
    if tails:
        anew = decomposition.conditional_risks(
            tails, precision=TAIL_PRECISION, seed=seeds[1], workers=context.pool
        )
        for (cell, window), found in anew.items():
            if not found.risk.upper_bound:  # a tail may well be empty, and then counts as its bound
                doubts += [f"With a long stagger, {cell}: {text}" for text in found.warnings]
            strata[cell].append(_stratum(found, window, edges))
    return strata


def dependent_approaches(
    conditional: ConditionalRisks, scenarios: Sequence[ScenarioRisk], doubts: list[str]
) -> DependentApproaches:
    """Each scenario keeps the correction for its assumptions that it has with independent streams."""
    operation = conditional.operation
    traffic, asked = operation.traffic, operation.stagger
    assert traffic and asked
    cells = [cell for cell in operation.cells if conditional.shares[cell]]
    encounters, lag = traffic.due_encounters(cells)
    reach = math.ceil(max(abs(end) for encounter in encounters.values() for end in encounter.window))
    edges = _BIN * np.arange(-reach / _BIN, reach / _BIN + 1)
    strata = _strata(conditional, encounters, edges, doubts)

    def point(streams: StaggeredStreams) -> StaggerPoint:
        density = streams.density(edges[:-1] + _BIN / 2 + lag)
        risks = {cell: sum((s.risk(density) for s in strata[cell]), Estimated(0.0)) for cell in cells}
        expected = {found.name: found.scenario.risk(risks) * found.correction for found in scenarios}
        return StaggerPoint(streams.stagger, 1 / streams.period, expected)

    step = math.ceil(asked.longest / _MOST_STEPS)
    staggers = [*map(float, range(0, math.ceil(asked.longest), step)), asked.longest]
    limit = Criterion("stagger", asked.limit) if asked.limit else operation.limits.icao
    points = [point(operation.streams(each)) for each in staggers]
    # Without a stagger, these runs must give the risks that the study's other runs gave.
    doubts += [
        f"Scenario {found.name} with independent streams, and with a stagger of 0 s: {same.sentence}"
        for found in scenarios
        if not (same := agreement(found.expected, points[0].expected[found.name], limit=4)).agree
    ]
    return DependentApproaches(limit, asked.error, points)
