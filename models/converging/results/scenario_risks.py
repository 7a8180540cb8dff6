"""Each scenario's risk, corrected for the assumptions and held against the criteria (sections 4.3 to 4.5)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from decomposition import (
    Criterion,
    Estimated,
    ModelAssumption,
    ParameterAssumption,
    Uncertainty,
    assess_uncertainty,
    equivalent_minutes,
)
from decomposition.uncertainty import Contribution

from ...register import widening
from ..model.operation import Limits
from ..model.scenarios import Cell, WeightedScenario

ComputedAssumption = ParameterAssumption | ModelAssumption
Verdict = Literal["met", "not met", "undecided"]
_WORST_FIRST: tuple[Verdict, ...] = ("not met", "undecided", "met")


@dataclass(frozen=True)
class Judgement:
    """A criterion against the `risk` that it limits, which has a 95% `band`."""

    criterion: Criterion
    risk: Estimated
    band: tuple[float, float]
    verdict: Verdict

    @property
    def band_holds_limit(self) -> bool:
        return self.band[0] <= self.criterion.limit <= self.band[1]


@dataclass(frozen=True)
class ScenarioRisk:
    """A scenario's risk per approach to runway a.

    `uncertainty` allows for the whole register, and `classed_only` for its classed entries alone.
    """

    scenario: WeightedScenario
    limits: Limits
    by_cause: Mapping[str, Estimated]
    computed: Sequence[ComputedAssumption]
    uncertainty: Uncertainty
    classed_only: Uncertainty

    @classmethod
    def of(
        cls,
        scenario: WeightedScenario,
        limits: Limits,
        risks: Mapping[Cell, Estimated],
        computed: Sequence[ComputedAssumption] = (),
    ) -> ScenarioRisk:
        total, classed = scenario.risk(risks), scenario.assumptions
        whole = assess_uncertainty(total, [*classed, *computed])
        return cls(
            scenario,
            limits,
            scenario.risk_by_cause(risks),
            computed,
            whole,
            assess_uncertainty(total, classed),
        )

    @property
    def expected(self) -> Estimated:
        return self.uncertainty.expected

    @property
    def name(self) -> str:
        return self.scenario.name

    @property
    def widening(self) -> list[Contribution]:
        """What widens the band, the most first, with its share of the variance of the risk's logarithm."""
        return widening(self.uncertainty)

    @property
    def correction(self) -> Estimated:
        """The expected risk over the model risk."""
        return self.uncertainty.bias * (self.uncertainty.spread / 8).exp()

    @property
    def expected_by_cause(self) -> dict[str, Estimated]:
        """Table 11: every cause takes the correction of the total."""
        correction = self.correction
        return {cause: risk * correction for cause, risk in self.by_cause.items()}

    @property
    def band_by_cause(self) -> dict[str, tuple[float, float]]:
        """The 95% band of each cause, which takes that of the total. A bound's starts at 0."""
        found = self.uncertainty
        low, high = (end.value / found.model_risk.value for end in (found.lower, found.upper))
        return {
            cause: (0.0 if risk.upper_bound else risk.value * low, risk.value * high)
            for cause, risk in self.by_cause.items()
        }

    @property
    def minutes(self) -> Estimated:
        """Table 12: the time en route that carries as much risk."""
        return equivalent_minutes(self.expected, self.limits.en_route_per_hour)

    @property
    def icao(self) -> Judgement:
        """The ICAO comparison, which limits the total."""
        found, criterion = self.uncertainty, self.limits.icao
        band = (0.0 if found.model_risk.upper_bound else found.lower.value, found.upper.value)
        return Judgement(criterion, self.expected, band, criterion.judge(self.expected))

    @property
    def jar_by_cause(self) -> dict[str, Verdict]:
        return {cause: self.limits.jar.judge(risk) for cause, risk in self.expected_by_cause.items()}

    @property
    def jar(self) -> Judgement:
        """The JAR comparison, which limits the greatest cause."""
        lows, highs = zip(*self.band_by_cause.values(), strict=True)
        verdict = min(self.jar_by_cause.values(), key=_WORST_FIRST.index)
        greatest = max(self.expected_by_cause.values(), key=float)
        return Judgement(self.limits.jar, greatest, (max(lows), max(highs)), verdict)

    @property
    def judgements(self) -> tuple[Judgement, Judgement]:
        return self.icao, self.jar
