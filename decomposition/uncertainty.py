"""Everdij and Blom's assessment of bias and uncertainty, from a register of assumptions."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from dcpn.errors import InputError, suggestion
from decomposition.estimated import Estimated, as_estimated, derived

if TYPE_CHECKING:
    import numpy as np

# The paper rounds √1.5 and its root, and computes its tables from the rounded values.
CLASS_FACTORS = {"considerable": 1.5**4, "significant": 1.5**2, "minor": 1.5, "small": 1.2, "negligible": 1.1}
DIRECTIONS = {"pessimistic": -1, "uncertain": 0, "optimistic": 1}
MAX_SPREAD = 400.0  # a band of e^20 each way says nothing, and its expected value soon overflows
BELOW_BAND = 0.5 * math.erfc(math.sqrt(2))  # the band is two standard deviations each way
LEVELS = (0.5, BELOW_BAND, 1 - BELOW_BAND)  # of the median and the band's ends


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
    """An assumption that fails with `probability`, and then multiplies the risk by `factor`.

    Of the assumptions that name the same `group`, at most one fails.
    """

    name: str
    probability: float
    factor: Estimated | float
    group: str | None = None

    def __post_init__(self) -> None:
        chance, factor = self.probability, as_estimated(self.factor)
        _require(0 <= chance <= 1, self.name, "probability", chance, "Give one between 0 and 1.")
        _require(factor.value >= 0, self.name, "factor", factor, "A factor on the risk is not negative.")
        _require(chance < 1 or factor.value > 0, self.name, "factor", 0, "That would leave no risk at all.")

    def _terms(self) -> tuple[Estimated, Estimated]:
        return _mean_factor([self]).log(), Estimated(0.0)

    @property
    def _cautious(self) -> Estimated:
        """The factor, or its bound if that is all that is known."""
        factor = as_estimated(self.factor)
        return Estimated(factor.value, factor.stderr) if factor.upper_bound else factor


def _holding(group: Sequence[ModelAssumption]) -> float:
    return max(1 - math.fsum(entry.probability for entry in group), 0.0)


def _mean_factor(group: Sequence[ModelAssumption]) -> Estimated:
    return sum((entry.probability * entry._cautious for entry in group), Estimated(_holding(group)))


def _variances(group: Sequence[ModelAssumption]) -> list[float]:
    """Return the variance of the logarithm of a group's factor, shared out over its entries."""
    logs = [math.log(max(float(entry.factor), math.exp(-math.sqrt(MAX_SPREAD)))) for entry in group]
    squares = [entry.probability * log**2 for entry, log in zip(group, logs, strict=True)]
    mean = sum(entry.probability * log for entry, log in zip(group, logs, strict=True))
    return [square and square * max(1 - mean**2 / sum(squares), 0.0) for square in squares]


@dataclass(frozen=True)
class Contribution:
    """What one entry of the register does.

    It multiplies the risk by `bias`, would alone give a band of `factor` each way, and makes up `share` of
    C. `effect` and `direction` are its class, which for a computed entry follows from those numbers.
    `variance` is what it adds to that of the risk's logarithm, also if it is a `ModelAssumption`.
    """

    name: str
    bias: float
    factor: float
    share: float
    effect: str
    direction: str
    variance: float = 0.0


@dataclass(frozen=True)
class Uncertainty:
    """The model's risk R, corrected for the assumptions. `bias` is B and `spread` is C.

    The `expected` risk is B·exp(C/8)·R (equation 10). The 95% band from `lower` to `upper` is B·R·exp(±√C),
    around the `median` B·R. With a `ModelAssumption`, those three are quantiles over its holding and failing
    as well. `ranking` has the greatest shares of C first.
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


def _contribution(entry: Entry, total: float, variance: float) -> Contribution:
    log_bias, spread = map(float, entry._terms())
    width = math.sqrt(spread)
    if isinstance(entry, Assumption):
        effect, direction = entry.effect, entry.direction
    else:
        effect = effect_class(math.exp(max(width, abs(log_bias))))
        leaning = "optimistic" if log_bias > 0 else "pessimistic"
        direction = leaning if abs(log_bias) > width else "uncertain"
    share = spread / total if total else 0.0
    return Contribution(entry.name, math.exp(log_bias), math.exp(width), share, effect, direction, variance)


def _slope(function: Callable[[float], float], at: float) -> float:
    return (function(at * 1.01) - function(at / 1.01)) / (at * 1.01 - at / 1.01) if at else 0.0


class Register:
    """The factor by which the true risk differs from the model's.

    It is a lognormal of `median` and `spread`, times one outcome of each of the `groups` of model assumptions.
    """

    def __init__(self, assumptions: Iterable[Entry]) -> None:
        self.entries = list(assumptions)
        groups: dict[str | int, list[ModelAssumption]] = {}
        log_median, self.spread, sizes = Estimated(0.0), Estimated(0.0), []
        for number, entry in enumerate(self.entries):
            if not isinstance(entry, Entry):
                raise InputError(f"{entry!r} is not an Assumption, ParameterAssumption or ModelAssumption.")
            shift, width = entry._terms()
            sizes.append(shift.value**2 + width.value)
            if isinstance(entry, ModelAssumption):
                groups.setdefault(number if entry.group is None else entry.group, []).append(entry)
            else:
                log_median, self.spread = log_median + shift, self.spread + width
        if sum(sizes) > MAX_SPREAD:
            worst = self.entries[sizes.index(max(sizes))]
            raise InputError(f"The assumptions move the risk by over 10⁸ times. Check {worst.name!r} first.")
        for name, group in groups.items():
            if (chance := sum(entry.probability for entry in group)) > 1 + 1e-9:
                raise InputError(
                    f"The probabilities in group {name!r} add up to {chance:.6g}. At most one assumption of a "
                    "group fails, so the sum is at most 1."
                )
        self.groups, self.median = list(groups.values()), log_median.exp()
        self.bias = math.prod(map(_mean_factor, self.groups), start=self.median)
        self.mean = self.bias * (self.spread / 8).exp()

    def quantile(self, level: float, risks: Sequence[float] | np.ndarray = (1.0,)) -> Estimated:
        """Return a quantile of the factor times one of some equally likely risks, with the entries' errors."""
        from decomposition.bands import outcomes_of, product_of, quantile_of

        sampled = outcomes_of(risks, [1 / len(risks)] * len(risks))

        def at(spread: float, changed: ModelAssumption | None = None, to: float = 0.0) -> float:
            groups = [
                outcomes_of(
                    [1.0, *(to if entry is changed else float(entry.factor) for entry in group)],
                    [_holding(group), *(entry.probability for entry in group)],
                )
                for group in self.groups
            ]
            return quantile_of(product_of([sampled, *groups]), math.sqrt(spread) / 2, level)

        spread = self.spread.value
        slopes = [(_slope(at, spread), self.spread)] if self.spread.stderr else []
        for entry in (entry for group in self.groups for entry in group if entry._cautious.stderr):
            slopes.append((_slope(partial(at, spread, entry), float(entry.factor)), entry._cautious))
        return self.median * derived(at(spread), *slopes)

    def ranking(self) -> tuple[Contribution, ...]:
        variances = {
            id(entry): variance
            for group in self.groups
            for entry, variance in zip(group, _variances(group), strict=True)
        }
        rows = [
            _contribution(entry, self.spread.value, variances.get(id(entry), entry._terms()[1].value / 4))
            for entry in self.entries
        ]
        return tuple(sorted(rows, key=lambda row: (-row.share, -abs(math.log(row.bias)))))


def assess_uncertainty(model_risk: Estimated | float, assumptions: Iterable[Entry]) -> Uncertainty:
    """Combine a register of independent assumptions into a bias, a band and an expected risk.

    >>> result = assess_uncertainty(1e-8, [ParameterAssumption("missed turn", elasticity=2, factor=1.5)])
    >>> result.lower, result.expected, result.upper, result.ranking[0].effect
    (4.444e-09, 1.086e-08, 2.25e-08, 'significant')
    """
    risk, register = as_estimated(model_risk), Register(assumptions)
    if risk.value < 0:
        raise InputError(f"The model's risk is {risk}. A risk is not negative.")
    if register.groups:
        median, lower, upper = (register.quantile(level) * risk for level in LEVELS)
    else:
        median, band = register.bias * risk, (register.spread**0.5).exp()
        lower, upper = median / band, median * band
    expected = register.mean * risk
    return Uncertainty(
        risk, register.bias, register.spread, median, expected, lower, upper, register.ranking()
    )
