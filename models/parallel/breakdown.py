"""Where a scenario's risk lies, and how often the lesser incidents occur."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ..procedures.straying import cells, ever_entering, tail
from .combinations import COMBINATIONS, Combination
from .passage import PHASES, Streams
from .scenario import Scenario

STRETCH = 500.0  # metres


@dataclass(frozen=True)
class Phase:
    """`peak` is the greatest probability of a collision given a passage there, when both aircraft miss."""

    name: str
    risk: float
    peak: float


@dataclass(frozen=True)
class CombinationRisk:
    combination: Combination
    probability: float
    risk: float


@dataclass
class Stretch:
    """The passages from `start` to STRETCH further on. Their number is per approach, given the combination."""

    combination: Combination
    start: float
    passages: float = 0.0
    peak: float = 0.0
    risk: float = 0.0


@dataclass(frozen=True)
class ZoneEntry:
    """The probabilities that a landing aircraft is in the no-transgression zone: at worst, and ever."""

    at_worst_point: float
    ever: float


@dataclass(frozen=True)
class Breakdown:
    """`stretches` have the most risk first, and `zone` is by runway, "high" and "low"."""

    phases: list[Phase]
    combinations: list[CombinationRisk]
    stretches: list[Stretch]
    zone: dict[str, ZoneEntry]


def break_down(scenario: Scenario) -> Breakdown:
    return Breakdown(
        [_phase(scenario, name) for name in PHASES],
        [_combination(scenario, index) for index in range(len(COMBINATIONS))],
        _stretches(scenario),
        {side: _zone_entry(scenario.main, high=side == "high") for side in ("high", "low")},
    )


def still_rising(scenario: Scenario) -> bool:
    """Whether the last kilometre of the missed approaches adds much to the risk, so that more may lie beyond."""
    added = 0.0
    for share, streams in scenario.mix:
        both = streams.passages[-1]
        added += share * streams.shares(both)[both.x > both.x[-1] - 1000].sum()
    return bool(added > 0.02 * scenario.risk)


def _phase(scenario: Scenario, name: str) -> Phase:
    risk = sum(
        share * float(streams.shares(each)[streams.phases(each)[name]].sum())
        for share, streams in scenario.mix
        for each in streams.passages
    )
    return Phase(name, risk, max(streams.peak(name) for _, streams in scenario.mix))


def _combination(scenario: Scenario, index: int) -> CombinationRisk:
    risk = sum(share * float(each.shares(each.passages[index]).sum()) for share, each in scenario.mix)
    return CombinationRisk(COMBINATIONS[index], scenario.main.passages[index].probability, risk)


def _stretches(scenario: Scenario) -> list[Stretch]:
    found: dict[Combination, dict[float, Stretch]] = defaultdict(dict)
    for share, streams in scenario.mix:
        for each in streams.passages:
            starts = np.floor(each.x / STRETCH) * STRETCH
            collision, risks = streams.collision(each), streams.shares(each)
            for start in np.unique(starts).tolist():
                inside = starts == start
                stretch = found[each.combination].setdefault(start, Stretch(each.combination, start))
                stretch.passages += share * float(each.count[inside].sum())
                stretch.peak = max(stretch.peak, float(collision[inside].max()))
                stretch.risk += share * float(risks[inside].sum())
    return sorted((each for own in found.values() for each in own.values()), key=lambda each: -each.risk)


def _zone_entry(streams: Streams, *, high: bool) -> ZoneEntry:
    study, path = streams.study, (streams.high if high else streams.low)[False]
    margin = (streams.placement.spacing - study.monitoring.zone_width) / 2
    x, width = cells(path.final_approach_point, path.end, path.corners())
    inside = tail(study.deviations.lateral_family, margin, path.at(x).lateral_sd)
    return ZoneEntry(float(inside.max()), ever_entering(inside, width, study.monitoring.correlation_length))
