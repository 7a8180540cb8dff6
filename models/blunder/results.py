"""The risk in each case of a study, at each roll rate, and the checks on those estimates."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from dcpn.studies import Context
from decomposition import agreement

from .inputs import BlunderStudy
from .risk import Assessor, BlunderKind, CaseRisk, horizon

Cases = Mapping[str, CaseRisk]


@dataclass(frozen=True)
class CountCheck:
    """Importance sampling beside the plain count, which shares no run with it.

    `expected` is the number of plain violations that the weighted estimate predicts. It is None where
    weighting found too few, so that the count is the result and nothing checks it.
    """

    case: str
    kind: BlunderKind
    runs: int
    violations: int
    expected: float | None = None
    conflicts: bool = False
    confirms: bool = False


@dataclass(frozen=True)
class Results:
    """`cases` has each way in which the runways may lie as a case of its own, the baseline's first.

    `ways` names the baseline's cases by the words for each way. `rolled` has each case at each of its
    `roll_rates`, and `halved` the baseline at half the time step.
    """

    study: BlunderStudy
    cases: Cases
    ways: Mapping[str, str]
    rolled: Mapping[str, list[CaseRisk]]
    checks: list[CountCheck]
    halved: CaseRisk | None

    @property
    def baseline(self) -> CaseRisk:
        """With the runways as written."""
        return self.cases[self.study.baseline_name]

    @property
    def worst_way(self) -> str:
        return max(self.ways, key=lambda words: self.cases[self.ways[words]].risk.value)

    @property
    def judged(self) -> CaseRisk:
        """The baseline in its worst way, on which the verdict is given."""
        return self.cases[self.ways[self.worst_way]]

    @property
    def baseline_rolled(self) -> list[CaseRisk]:
        """The baseline at its roll rates, slowest first."""
        return sorted(self.rolled.get(self.study.baseline_name, []), key=lambda each: each.study.roll_rate)

    @property
    def every_risk(self) -> dict[str, CaseRisk]:
        return dict(self.cases) | {
            _rolled_name(name, each.study): each
            for name, own in self.rolled.items()
            for each in own
            if each is not self.cases[name]
        }

    @property
    def step_matters(self) -> bool:
        risk = self.baseline.risk
        return self.halved is not None and abs(self.halved.risk.value - risk.value) > risk.stderr


def calculate(study: BlunderStudy, context: Context) -> Results:
    scenarios, baselines = study.every_scenario(), study.each_way(study.baseline_name)
    assessor = Assessor(context, max(scenarios.values(), key=horizon))
    ways = dict(zip(study.readings(), baselines, strict=True))
    if context.tables_only:
        cases = {name: assessor.assess(each, name) for name, each in baselines.items()}
        return Results(study, cases, ways, {}, [], None)
    cases = {name: assessor.assess(each, name, plain=True) for name, each in scenarios.items()}
    rolled = {
        name: list(_at_roll_rates(name, case, assessor))
        for name, case in cases.items()
        if case.study.roll_rates
    }
    checks = [_check(name, kind) for name, case in cases.items() for kind in case.kinds]
    halved = assessor.with_step(cases[study.baseline_name], study.sampling.step / 2)
    return Results(study, cases, ways, rolled, checks, halved)


def _at_roll_rates(name: str, case: CaseRisk, assessor: Assessor) -> Iterator[CaseRisk]:
    for rate in case.study.roll_rates:
        if math.isclose(rate, case.study.roll_rate):
            yield case
        else:
            scenario = case.study.model_copy(update={"roll_rate": rate})
            yield assessor.assess(scenario, _rolled_name(name, scenario))


def _rolled_name(name: str, study: BlunderStudy) -> str:
    return f"{name} at {math.degrees(study.roll_rate):.4g}°/s"


def _check(case: str, kind: BlunderKind) -> CountCheck:
    from scipy import stats

    assert kind.counted is not None
    runs, hits = int(kind.counted.runs[-1]), int(kind.counted.hits[-1])
    if not kind.is_weighted:
        return CountCheck(case, kind, runs, hits)
    estimate = kind.probability
    # A count of a few has no normal error, so an exact test is what finds a conflict.
    least, most = (min(max(estimate.value + k * estimate.stderr, 0), 1) for k in (-2, 2))
    conflicts = bool(min(stats.binom.cdf(hits, runs, least), stats.binom.sf(hits - 1, runs, most)) <= 5e-4)
    confirms = not conflicts and agreement(estimate, kind.counted.probability, limit=math.inf).confirms
    return CountCheck(case, kind, runs, hits, runs * estimate.value, conflicts, confirms)
