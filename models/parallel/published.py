"""The results of NLR TP 97183, and which scenarios they may be set beside."""

from __future__ import annotations

from functools import cache
from typing import Any

from dcpn.studies import load

from ..fields import rounded
from .inputs import BASELINE, Deviations, ParallelStudy
from .passage import Streams

# Risk per approach, by the names of the shipped study's cases.
RISKS = {
    BASELINE: 3.6e-9,
    "vertical separation 0 ft": 6.59e-5,
    "vertical separation 500 ft": 1.85e-6,
    "vertical separation 750 ft": 2.75e-8,
    "turn at 1000 ft": 1.68e-7,
    "turn at 1500 ft": 1.84e-6,
    "turn at 2000 ft": 4.48e-6,
    "divergence 0 deg": 4.48e-6,
    "divergence 10 deg": 2.45e-8,
    "divergence 20 deg": 3.75e-9,
    "stagger -2000 m": 1.38e-7,
    "stagger -1000 m": 1.25e-8,
    "stagger +1000 m": 1.32e-10,
    "stagger +2000 m": 1.53e-11,
    "worst case": 1.38e-4,
}
# The spacings at which the risk per approach is 1e-8 and 1e-9.
SPACINGS = {BASELINE: {1e-8: 930.0, 1e-9: 1270.0}, "worst case": {1e-8: 4240.0, 1e-9: 5140.0}}
AT_600_M = 0.833  # the baseline's risk per year at that spacing, for 200,000 approaches
RATE_SHAPES = 1.17, 84.66
NEAR_MISSES = 7.44e-5
ZONE_ENTRY = 1.47e-2
# Orders of magnitude. For the final approach the paper says 1e-10 to 1e-9.
PEAKS = {"intermediate approach": 1e-7, "final approach": 1e-9, "missed approach": 1e-6}

_NOT_OPERATION = {"title", "template", "cases", "deviations", "calibration", "safety", "approaches_per_year"}


def paper_case(scenario: ParallelStudy) -> str | None:
    """The paper's case with the same runways, procedure and traffic as `scenario`, if there is one."""
    return next((case for case, each in _cases().items() if each == _operation(scenario)), None)


def ratios(deviations: Deviations) -> list[float]:
    """The risk in each of the paper's cases with these deviations, over the published one."""
    return [
        Streams(each.model_copy(update={"deviations": deviations})).per_approach() / RISKS[name]
        for name, each in _scenarios().items()
    ]


@cache
def _scenarios() -> dict[str, ParallelStudy]:
    return load("parallel-approaches").inputs.scenarios()


@cache
def _cases() -> dict[str, Any]:
    return {name: _operation(each) for name, each in _scenarios().items()}


def _operation(scenario: ParallelStudy) -> Any:
    values = scenario.model_dump(exclude={*_NOT_OPERATION, "monitoring", "runways"})
    placed = scenario.placement()
    return rounded(
        {**values, "runway_spacing": placed.spacing, "stagger": placed.stagger, "rise": placed.rise}
    )


def same_monitoring(scenario: ParallelStudy) -> bool:
    """Whether near misses and the no-transgression zone are defined as in the paper."""
    monitoring = scenario.monitoring
    return rounded(monitoring.near_miss_distance) == 152.4 and rounded(monitoring.zone_width) == 609.6
