"""Target levels of safety, and the verdict (sections 3.3 and 3.4 of NLR TP 97183)."""

from __future__ import annotations

import math
from typing import Literal, NamedTuple

from .inputs import ParallelStudy, Safety

Verdict = Literal["safe", "tolerable", "unsafe"]


class Judged(NamedTuple):
    """A risk per approach, and the verdict on it."""

    risk: float
    verdict: Verdict


def from_accident_statistics(safety: Safety) -> tuple[float, float]:
    """The range of targets per approach that keeps today's fatal accident rate, by the nᶜ criterion."""
    fatal = safety.accident_probability * safety.fatal_share
    targets = [fatal / safety.fatality_ratio**power for power in safety.aversion]
    return min(targets), max(targets)


def from_requirements(safety: Safety) -> tuple[float, float]:
    """The range of targets per approach that fits the limit on catastrophic failures per flight hour."""
    per_second = safety.catastrophe_probability_per_hour / 3600 / safety.flight_phases
    return (
        per_second * min(safety.flight_time) * min(safety.initial_causes),
        per_second * max(safety.flight_time) * max(safety.initial_causes),
    )


def limits(study: ParallelStudy) -> tuple[float, float]:
    """The risks per approach up to which a scenario is safe, and is tolerable, by the stricter measure."""

    def stricter(per_approach: float, per_year: float) -> float:
        return min(per_approach, -math.expm1(math.log1p(-per_year) / study.approaches_per_year))

    each, yearly = study.safety.per_approach, study.safety.per_year
    return stricter(each.safe, yearly.safe), stricter(each.unsafe, yearly.unsafe)


def verdict(study: ParallelStudy, per_approach: float) -> Verdict:
    safe, tolerable = limits(study)
    return "safe" if per_approach <= safe else "tolerable" if per_approach <= tolerable else "unsafe"


def judge(study: ParallelStudy, per_approach: float) -> Judged:
    return Judged(per_approach, verdict(study, per_approach))
