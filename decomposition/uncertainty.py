"""Everdij and Blom's assessment of bias and uncertainty, from a register of assumptions."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

from dcpn.errors import InputError, suggestion
from decomposition.estimated import Estimated, as_estimated

# The paper rounds √1.5 and its root, and computes its tables from the rounded values.
CLASS_FACTORS = {"considerable": 1.5**4, "significant": 1.5**2, "minor": 1.5, "small": 1.2, "negligible": 1.1}
DIRECTIONS = {"pessimistic": -1, "uncertain": 0, "optimistic": 1}
MAX_SPREAD = 400.0  # a band of e^20 each way says nothing, and its expected value soon overflows


def _require(holds: bool, name: str, key: str, value: object, remedy: str) -> None:
    if not holds:
        raise InputError(f"Assumption {name!r} has {key} {value!r}. {remedy}")


@dataclass(frozen=True)
class Assumption:
    """`count` assumptions whose effect was judged by class, as in Table 10 of NLR-TP-2003-557.

    A pessimistic assumption makes the model's risk too high by the class's factor, an optimistic one too
    low, and an uncertain one may do either.
    """

    name: str
    effect: str
    direction: str
    count: int = 1

    def __post_init__(self) -> None:
        for key, known in (("effect", CLASS_FACTORS), ("direction", DIRECTIONS)):
            word = getattr(self, key)
            _require(word in known, self.name, key, word, suggestion(str(word), known))
        whole = isinstance(self.count, int) and self.count >= 0
        _require(whole, self.name, "count", self.count, "Give a whole number, 0 or more.")

    def _terms(self) -> tuple[Estimated, Estimated]:
        """Return what it adds to ln B and to C (equations 11 and 12)."""
        size, sign = math.log(CLASS_FACTORS[self.effect]), DIRECTIONS[self.direction]
        return Estimated(self.count * sign * size), Estimated(0.0 if sign else self.count * size**2)


@dataclass(frozen=True)
class ParameterAssumption:
    """A parameter whose true value is lognormal, in a risk that goes as its power `elasticity`.

    The true value's median is `bias` times the model's value, and it lies within `factor` of that median
    with 95% credibility (two standard deviations of the logarithm).
    """

    name: str
    elasticity: Estimated | float
    factor: float
    bias: float = 1.0

    def __post_init__(self) -> None:
        as_estimated(self.elasticity)
        _require(1 <= self.factor < math.inf, self.name, "factor", self.factor, "Give 1 or more.")
        _require(0 < self.bias < math.inf, self.name, "bias", self.bias, "Give a positive ratio; 1 is none.")

    def _terms(self) -> tuple[Estimated, Estimated]:
        slope = as_estimated(self.elasticity)
        return slope * math.log(self.bias), (slope * math.log(self.factor)) ** 2


@dataclass(frozen=True)
class ModelAssumption:
    """An assumption that fails with `probability`, and then multiplies the risk by `factor`."""

    name: str
    probability: float
    factor: Estimated | float

    def __post_init__(self) -> None:
        chance, factor = self.probability, as_estimated(self.factor)
        _require(0 <= chance <= 1, self.name, "probability", chance, "Give one between 0 and 1.")
        _require(factor.value >= 0, self.name, "factor", factor, "A factor on the risk is not negative.")
        _require(chance < 1 or factor.value > 0, self.name, "factor", 0, "That would leave no risk at all.")

    def _terms(self) -> tuple[Estimated, Estimated]:
        bias = 1 - self.probability + self.probability * as_estimated(self.factor)
        # Where the factor is only a bound, the bound is the cautious choice.
        return (Estimated(bias.value, bias.stderr) if bias.upper_bound else bias).log(), Estimated(0.0)


@dataclass(frozen=True)
class Contribution:
    """What one entry of the register does.

    It multiplies the risk by `bias`, would alone give a band of `factor` each way, and makes up `share` of
    C. `effect` and `direction` are its class, which for a computed entry follows from those numbers.
    """

    name: str
    bias: float
    factor: float
    share: float
    effect: str
    direction: str


@dataclass(frozen=True)
class Uncertainty:
    """The model's risk R, corrected for the assumptions. `bias` is B and `spread` is C.

    The 95% band from `lower` to `upper` is centred on the `median` B·R. The `expected` risk is
    B·exp(C/8)·R (equation 10). `ranking` has what widens the band most first.
    """

    model_risk: Estimated
    bias: Estimated
    spread: Estimated
    median: Estimated
    expected: Estimated
    lower: Estimated
    upper: Estimated
    ranking: tuple[Contribution, ...]


def effect_class(factor: float) -> str:
    """Return the class whose factor is nearest, by ratio, to a computed factor or its inverse.

    >>> effect_class(2.0), effect_class(1 / 1.5)
    ('significant', 'minor')
    """
    size = abs(math.log(factor))
    return min(CLASS_FACTORS, key=lambda effect: abs(math.log(CLASS_FACTORS[effect]) - size))


Entry = Assumption | ParameterAssumption | ModelAssumption


def _contribution(entry: Entry, log_bias: float, spread: float, total: float) -> Contribution:
    width = math.sqrt(spread)
    if isinstance(entry, Assumption):
        effect, direction = entry.effect, entry.direction
    else:
        effect = effect_class(math.exp(max(width, abs(log_bias))))
        leaning = "optimistic" if log_bias > 0 else "pessimistic"
        direction = leaning if abs(log_bias) > width else "uncertain"
    share = spread / total if total else 0.0
    return Contribution(entry.name, math.exp(log_bias), math.exp(width), share, effect, direction)


def assess_uncertainty(model_risk: Estimated | float, assumptions: Iterable[Entry]) -> Uncertainty:
    """Combine a register of independent assumptions into a bias, a band and an expected risk.

    >>> result = assess_uncertainty(1e-8, [ParameterAssumption("missed turn", elasticity=2, factor=1.5)])
    >>> result.lower, result.expected, result.upper, result.ranking[0].effect
    (4.444e-09, 1.086e-08, 2.25e-08, 'significant')
    """
    risk, entries = as_estimated(model_risk), list(assumptions)
    if risk.value < 0:
        raise InputError(f"The model's risk is {risk}. A risk is not negative.")
    for entry in entries:
        if not isinstance(entry, Entry):
            raise InputError(f"{entry!r} is not an Assumption, ParameterAssumption or ModelAssumption.")
    terms = [entry._terms() for entry in entries]
    log_bias = sum((term for term, _ in terms), Estimated(0.0))
    spread = sum((term for _, term in terms), Estimated(0.0))
    if spread.value + sum(term.value**2 for term, _ in terms) > MAX_SPREAD:
        worst = max(zip(entries, terms, strict=True), key=lambda e: e[1][0].value ** 2 + e[1][1].value)[0]
        raise InputError(f"The assumptions move the risk by over 10⁸ times. Check {worst.name!r} first.")
    ranking = [
        _contribution(entry, shift.value, width.value, spread.value)
        for entry, (shift, width) in zip(entries, terms, strict=True)
    ]
    ranking.sort(key=lambda row: (-row.share, -abs(math.log(row.bias))))
    bias, band = log_bias.exp(), (spread**0.5).exp()
    median = bias * risk
    expected = median * (spread / 8).exp()
    return Uncertainty(risk, bias, spread, median, expected, median / band, median * band, tuple(ranking))
