"""The risk in each case of a study, with its verdict and the published risk."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from dcpn.studies import Context

from . import published, safety
from .inputs import ParallelStudy
from .passage import per_year
from .safety import Judged, judge
from .scenario import Scenario


@dataclass(frozen=True)
class CaseResult:
    """`ways` has a scenario for each way in which the runways may lie, by the words for it. The worst counts.

    `changes` are the keys in which the case differs from the baseline.
    """

    name: str
    changes: frozenset[str]
    ways: Mapping[str, Scenario]

    @cached_property
    def worst_way(self) -> str:
        return max(self.ways, key=lambda words: self.ways[words].risk)

    @property
    def scenario(self) -> Scenario:
        return self.ways[self.worst_way]

    @property
    def study(self) -> ParallelStudy:
        return self.scenario.study

    @property
    def ours(self) -> Judged:
        return judge(self.study, self.scenario.risk)

    @property
    def per_year(self) -> float:
        return per_year(self.scenario.risk, self.study.approaches_per_year)

    @cached_property
    def paper_case(self) -> str | None:
        return published.paper_case(self.study)

    @property
    def paper(self) -> Judged | None:
        return judge(self.study, published.RISKS[self.paper_case]) if self.paper_case else None

    @property
    def ratio(self) -> float | None:
        """Our risk over the paper's."""
        return self.scenario.risk / self.paper.risk if self.paper else None

    @cached_property
    def safe_from(self) -> float | None:
        return self._spacing_for(safety.limits(self.study)[0])

    @cached_property
    def tolerable_from(self) -> float | None:
        return self._spacing_for(safety.limits(self.study)[1])

    def _spacing_for(self, limit: float) -> float | None:
        """A spacing must serve every way."""
        found = [way.spacing_for(limit) for way in self.ways.values()]
        return None if None in found else max(metres or 0.0 for metres in found)


@dataclass(frozen=True)
class Results:
    """`calibration_error` is the least and the greatest ratio of our risk to the paper's, over its cases.

    It is None where the deviations are the user's own.
    """

    study: ParallelStudy
    cases: list[CaseResult]
    calibration_error: tuple[float, float] | None

    @property
    def baseline(self) -> CaseResult:
        return self.cases[0]


def calculate(study: ParallelStudy, context: Context) -> Results:
    changes = {case.name: frozenset(case.changes()) for case in study.cases}
    cases = [
        CaseResult(
            name, changes.get(name, frozenset()), {w: Scenario(each) for w, each in case.readings().items()}
        )
        for name, case in study.scenarios().items()
    ]
    calibrated = any(
        key.startswith("deviations.") and origin in ("calibrated", "carried over")
        for key, origin in context.origins.items()
    )
    ratios = published.ratios(study.deviations) if calibrated else []
    return Results(study, cases, (min(ratios), max(ratios)) if ratios else None)
