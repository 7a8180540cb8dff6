"""Risk mathematics: incrossing integrals, conditioning, bias and uncertainty, Reich models."""

from typing import TYPE_CHECKING

from dcpn import lazy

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
else:
    __getattr__, __dir__ = lazy.exports(__name__)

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
