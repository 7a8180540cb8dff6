"""Each scenario's risk, corrected for the assumptions and held against the criteria (sections 4.3 to 4.5)."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from decomposition import (
    Assumption,
    Criterion,
    Estimated,
    ModelAssumption,
    ParameterAssumption,
    Uncertainty,
    assess_uncertainty,
    equivalent_minutes,
    per_flight_limit,
)
from decomposition.uncertainty import Contribution

from ..inputs.study import Scenario, Study
from ..model.scenarios import Cell, risk_by_cause

Computed = ParameterAssumption | ModelAssumption


@dataclass(frozen=True)
class Outcome:
    """A scenario's risk per approach to runway a.

    `uncertainty` allows for the whole register, and `classed_only` for its classed entries alone.
    """

    study: Study
    scenario: Scenario
    by_cause: Mapping[str, Estimated]
    classed: Sequence[Assumption]
    computed: Sequence[Computed]
    uncertainty: Uncertainty
    classed_only: Uncertainty

    @classmethod
    def of(
        cls,
        study: Study,
        scenario: Scenario,
        risks: Mapping[Cell, Estimated],
        computed: Sequence[Computed] = (),
    ) -> Outcome:
        by_cause = risk_by_cause(study, scenario, risks)
        total = sum(by_cause.values(), Estimated(0.0))
        classed = [
            Assumption(entry.name, effect, entry.direction, entry.count)
            for entry in study.assumptions
            if (effect := scenario.effect_of(entry)) != "none"
        ]
        whole = assess_uncertainty(total, [*classed, *computed])
        return cls(study, scenario, by_cause, classed, computed, whole, assess_uncertainty(total, classed))

    @property
    def name(self) -> str:
        return self.scenario.name

    @property
    def widening(self) -> list[Contribution]:
        """What widens the band, the most first, with its share of the variance of the risk's logarithm."""
        rows = [row for row in self.uncertainty.ranking if row.variance > 0]
        total = sum(row.variance for row in rows)
        return [
            replace(row, share=row.variance / total, factor=math.exp(2 * math.sqrt(row.variance)))
            for row in sorted(rows, key=lambda row: -row.variance)
        ]

    @property
    def expected_by_cause(self) -> dict[str, Estimated]:
        """Table 11: every cause takes the correction of the total."""
        correction = self.uncertainty.bias * (self.uncertainty.spread / 8).exp()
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
    def bands(self) -> dict[str, tuple[float, float]]:
        """By criterion, the band of what it limits: the total for "icao", the greatest cause for "jar"."""
        found, causes = self.uncertainty, self.band_by_cause.values()
        return {
            "icao": (0.0 if found.model_risk.upper_bound else found.lower.value, found.upper.value),
            "jar": (max(low for low, _ in causes), max(high for _, high in causes)),
        }

    def band_holds_limit(self, criterion: str) -> bool:
        low, high = self.bands[criterion]
        return low <= (icao_criterion if criterion == "icao" else jar_criterion)(self.study).limit <= high

    @property
    def minutes(self) -> Estimated:
        """Table 12: the time en route that carries as much risk."""
        return equivalent_minutes(self.uncertainty.expected, self.study.criteria.en_route_rate * 3600)

    @property
    def icao(self) -> str:
        return icao_criterion(self.study).judge(self.uncertainty.expected)

    @property
    def jar_by_cause(self) -> dict[str, str]:
        return {
            cause: jar_criterion(self.study).judge(risk) for cause, risk in self.expected_by_cause.items()
        }

    @property
    def jar(self) -> str:
        verdicts = set(self.jar_by_cause.values())
        return next(verdict for verdict in ("not met", "undecided", "met") if verdict in verdicts)


def jar_criterion(study: Study) -> Criterion:
    """No single cause may add more risk to a flight than a failure of one of its systems may."""
    return Criterion("JAR", per_flight_limit(study.criteria.flight_time, study.criteria.failure_rate * 3600))


def icao_criterion(study: Study) -> Criterion:
    """The operation may add no more risk than it takes away by shortening the flight."""
    return Criterion("ICAO", study.criteria.en_route_rate * study.criteria.time_saved)
