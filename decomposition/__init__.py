"""Risk mathematics: incrossing integrals, conditioning, bias and uncertainty, Reich models."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from decomposition.conditioning import total_risk
    from decomposition.criteria import Criterion, equivalent_minutes, per_flight_limit
    from decomposition.encounters.comparing import compare_risks, risk_elasticities
    from decomposition.encounters.counting import count_collisions
    from decomposition.encounters.estimation import collision_risk, conditional_risks
    from decomposition.encounters.fitting import fitted_risk
    from decomposition.encounters.likeliest import LikeliestPair
    from decomposition.encounters.parties import Encounter, EventClass, Party
    from decomposition.encounters.results import CollisionRisk, ConditionalRisk
    from decomposition.encounters.splitting import split_collisions
    from decomposition.estimated import Agreement, Estimated, agreement
    from decomposition.incrossing import incrossing_rate
    from decomposition.sensitivity import SampledUncertainty, elasticity, sample_uncertainty
    from decomposition.uncertainty import (
        Assumption,
        ModelAssumption,
        ParameterAssumption,
        Uncertainty,
        assess_uncertainty,
    )

__all__ = [
    "Agreement",
    "Assumption",
    "CollisionRisk",
    "ConditionalRisk",
    "Criterion",
    "Encounter",
    "Estimated",
    "EventClass",
    "LikeliestPair",
    "ModelAssumption",
    "ParameterAssumption",
    "Party",
    "SampledUncertainty",
    "Uncertainty",
    "agreement",
    "assess_uncertainty",
    "collision_risk",
    "compare_risks",
    "conditional_risks",
    "count_collisions",
    "elasticity",
    "equivalent_minutes",
    "fitted_risk",
    "incrossing_rate",
    "per_flight_limit",
    "risk_elasticities",
    "sample_uncertainty",
    "split_collisions",
    "total_risk",
]

# Lightest first, so that asking for a name loads no more than it needs.
_MODULES = (
    "estimated",
    "conditioning",
    "criteria",
    "uncertainty",
    "sensitivity",
    "encounters.parties",
    "incrossing",
    "encounters.results",
    "encounters.estimation",
    "encounters.comparing",
    "encounters.counting",
    "encounters.splitting",
    "encounters.fitting",
    "encounters.likeliest",
)


def __getattr__(name: str) -> Any:
    if name in __all__:
        for module in _MODULES:
            found = getattr(import_module(f"{__name__}.{module}"), name, None)
            if found is not None:
                globals()[name] = found
                return found
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
