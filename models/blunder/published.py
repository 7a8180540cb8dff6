"""The results that Fricke, Förster and Vogel give, and which scenarios they may be set beside."""

from __future__ import annotations

from functools import cache
from typing import Any

from dcpn.studies import load

from ..fields import rounded
from .inputs import BlunderStudy

ICAO_RISK = 1.8e-8  # per approach, from crews that do not respond
ENCOUNTERS = 10_000_000  # that the paper flew in the turn onto final
# What it saw in them, by the names of the shipped study's cases.
VIOLATIONS = {"baseline, 1000 ft": "none", "800 ft": "some"}

_ICAO_CASES = "baseline, 4300 ft", "3400 ft"
_NOT_OPERATION = {"title", "template", "cases", "sampling", "roll_rate", "roll_rates", "criterion"}


def is_icao_case(scenario: BlunderStudy) -> bool:
    return any(_operation(scenario) == _shipped("blunder")[name] for name in _ICAO_CASES)


def violations_seen(scenario: BlunderStudy) -> str | None:
    """How many violations the paper saw in this turn onto final, in its own word, if it flew it."""
    cases = _shipped("turn-onto-final")
    return next((seen for name, seen in VIOLATIONS.items() if cases[name] == _operation(scenario)), None)


@cache
def _shipped(name: str) -> dict[str, Any]:
    return {case: _operation(each) for case, each in load(name).inputs.scenarios().items()}


def _operation(scenario: BlunderStudy) -> Any:
    return rounded(scenario.model_dump(exclude=_NOT_OPERATION) | {"distance": scenario.criterion.distance})
