"""Risk mathematics: incrossing integrals, conditioning, bias and uncertainty, Reich models."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from decomposition.conditioning import total_risk
    from decomposition.criteria import Criterion, equivalent_minutes, per_flight_limit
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
    "Criterion",
    "Estimated",
    "ModelAssumption",
    "ParameterAssumption",
    "SampledUncertainty",
    "Uncertainty",
    "agreement",
    "assess_uncertainty",
    "elasticity",
    "equivalent_minutes",
    "incrossing_rate",
    "per_flight_limit",
    "sample_uncertainty",
    "total_risk",
]

# Lightest first, so that asking for a name loads no more than it needs.
_MODULES = ("estimated", "conditioning", "criteria", "uncertainty", "sensitivity", "incrossing")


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
