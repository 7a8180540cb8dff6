"""How often each combination of landing and missed approach occurs (section 4.4 of NLR TP 97183)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import dcpn
from dcpn.errors import InputError

from .inputs import MissedApproach


@dataclass(frozen=True)
class Combination:
    name: str
    high_misses: bool
    low_misses: bool


COMBINATIONS = (
    Combination("both land", False, False),
    Combination("low misses", False, True),
    Combination("high misses", True, False),
    Combination("both miss", True, True),
)


@cache
def elicit_beta(lower: tuple[float, float], upper: tuple[float, float]) -> tuple[float, float]:
    """Return the shapes (p, q) of the Beta distribution through two (probability, quantile) points.

    >>> [round(shape, 3) for shape in elicit_beta((0.25, 0.25), (0.9, 0.9))]
    [1.0, 1.0]
    """

    try:
        p, q = dcpn.Beta.from_percentiles({100 * share: rate for share, rate in (lower, upper)}).arguments
    except dcpn.NetError:
        raise InputError(
            f"No Beta distribution fits missed approach rates of {lower[1]:g} and {upper[1]:g} at "
            f"percentiles {100 * lower[0]:g} and {100 * upper[0]:g}. In missed_approach.lower_rate and "
            "upper_rate, give rates that are neither almost equal nor very many powers of ten apart."
        ) from None
    return float(p), float(q)


def rate_shapes(missed: MissedApproach) -> tuple[float, float]:
    lower, upper = missed.lower_rate, missed.upper_rate
    return elicit_beta((lower.percentile / 100, lower.rate), (upper.percentile / 100, upper.rate))


def combination_probabilities(p: float, q: float, dependency: float) -> tuple[float, float, float, float]:
    """Return P₁ to P₄, in the order of COMBINATIONS, for a rate R ~ Beta(p, q) and the dependency ρ.

    >>> [round(each, 6) for each in combination_probabilities(1.17, 84.66, 0.3)]
    [0.977065, 0.009304, 0.009304, 0.004328]
    """
    mean = p / (p + q)
    mean_square = mean * (p + 1) / (p + q + 1)
    one = (1 - dependency) * (mean - mean_square)
    both = (1 - dependency) * mean_square + dependency * mean
    return 1 - 2 * one - both, one, one, both
