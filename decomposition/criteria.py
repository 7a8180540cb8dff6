"""Risk criteria, as section 4.5 of NLR-TP-2003-557 applies them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

from dcpn.errors import InputError
from decomposition.estimated import Estimated, as_estimated


def _check_positive(**values: float) -> None:
    for name, value in values.items():
        if not 0 < value < math.inf:
            raise InputError(f"{name} is {value}. Give a positive number.")


def per_flight_limit(flight_time: float = 7200.0, per_hour: float = 1e-9) -> float:
    """Return the catastrophic risk that JAR 25.1309 allows per cause, in a flight of so many seconds.

    >>> per_flight_limit()
    2e-09
    """
    _check_positive(flight_time=flight_time, per_hour=per_hour)
    return per_hour * (flight_time / 3600)


def equivalent_minutes(risk: Estimated | float, per_hour: float = 1.5e-8) -> Estimated:
    """Return the minutes of flight that carry as much risk, at ICAO's target of 5e-9 an hour on each axis.

    >>> equivalent_minutes(5.904e-8)
    236.2
    """
    _check_positive(per_hour=per_hour)
    return as_estimated(risk) * (60 / per_hour)


@dataclass(frozen=True)
class Criterion:
    """A limit that a risk must not exceed."""

    name: str
    limit: float

    def __post_init__(self) -> None:
        _check_positive(limit=self.limit)

    def judge(self, risk: Estimated | float) -> Literal["met", "not met", "undecided"]:
        """Return the verdict: "undecided" while the 95% interval of the sampling error holds the limit.

        >>> Criterion("JAR", 2e-9).judge(Estimated(1.9e-9, 1e-10))
        'undecided'
        """
        low, high = as_estimated(risk).interval
        if high <= self.limit:
            return "met"
        return "not met" if low > self.limit else "undecided"
