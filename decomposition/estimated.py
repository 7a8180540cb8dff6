"""Numbers that carry their sampling error through arithmetic."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from itertools import zip_longest
from numbers import Real

from dcpn.errors import InputError
from dcpn.estimation.results import Z95, no_hit_bound

BOUND_SHARE = 0.01  # a sum is itself only a bound once bounds make up more of it than this
CONFIRMING = 2.0  # the factor within which the 95% interval of a ratio must lie, to confirm


class Estimated:
    """A number with a standard error, which arithmetic carries along to first order.

    It remembers where its error came from, so results that share a source are correlated as they should be.
    With `upper_bound`, nothing was hit, and `value` is a 95% bound from above.

    >>> cell = Estimated(2.0, 0.3)
    >>> (cell + cell).stderr, (cell / cell).stderr, (cell + Estimated(1.0, 0.4)).stderr
    (0.6, 0.0, 0.5)
    """

    __slots__ = ("_bounded", "_errors", "value")
    __array_ufunc__ = None  # a NumPy scalar on the left hands the operation over

    def __init__(self, value: float, stderr: float = 0.0, upper_bound: bool = False) -> None:
        if not (math.isfinite(value) and math.isfinite(stderr) and stderr >= 0):
            raise InputError(f"{value} ± {stderr} is no estimate. Give finite numbers and an error ≥ 0.")
        self.value = float(value)
        self._errors: dict[Hashable, tuple[float, ...]] = {object(): (float(stderr),)} if stderr else {}
        self._bounded = self.value if upper_bound else 0.0

    @classmethod
    def from_batches(cls, values: Iterable[float], source: Hashable | None = None) -> Estimated:
        """Return the mean of independent batches.

        Estimates with an equal `source` used common random numbers, batch for batch.
        """
        batches = [float(value) for value in values]
        count = len(batches)
        if count < 2:
            raise InputError(f"An error needs at least 2 batches, not {count}.")
        mean = cls(math.fsum(batches) / count)
        scale = math.sqrt(count * (count - 1))
        mean._errors[object() if source is None else source] = tuple(
            (value - mean.value) / scale for value in batches
        )
        return mean

    @classmethod
    def no_hits(cls, runs: float) -> Estimated:
        """Return the bound on a probability after so many independent runs with no hit."""
        return cls(no_hit_bound(runs), upper_bound=True)

    @property
    def stderr(self) -> float:
        return math.hypot(*(term for terms in self._errors.values() for term in terms))

    @property
    def relative_error(self) -> float:
        if self.value == 0:
            return math.inf if self.stderr else 0.0
        return self.stderr / abs(self.value)

    @property
    def upper_bound(self) -> bool:
        return abs(self._bounded) > BOUND_SHARE * abs(self.value)

    @property
    def interval(self) -> tuple[float, float]:
        """The 95% interval of the sampling error. It reaches down by whatever is only a bound."""
        half = Z95 * self.stderr
        return self.value - max(self._bounded, 0) - half, self.value - min(self._bounded, 0) + half

    def covariance(self, other: Estimated) -> float:
        """Return the covariance of the two errors."""
        return math.fsum(
            mine * theirs
            for source, terms in self._errors.items()
            for mine, theirs in zip(terms, other._errors.get(source, ()), strict=False)
        )

    def log(self) -> Estimated:
        if self.value <= 0 or self.upper_bound:
            raise InputError(f"{self} has no logarithm. It needs a positive estimate, not a bound.")
        return derived(math.log(self.value), (1 / self.value, self))

    def exp(self) -> Estimated:
        value = math.exp(self.value)
        return derived(value, (value, self))

    def __add__(self, other: Estimated | float) -> Estimated:
        other = as_estimated(other)
        return derived(self.value + other.value, (1.0, self), (1.0, other))

    __radd__ = __add__

    def __neg__(self) -> Estimated:
        return self * -1.0

    def __sub__(self, other: Estimated | float) -> Estimated:
        return self + -as_estimated(other)

    def __rsub__(self, other: float) -> Estimated:
        return -self + other

    def __mul__(self, other: Estimated | float) -> Estimated:
        other = as_estimated(other)
        product = derived(self.value * other.value, (other.value, self), (self.value, other))
        product._bounded -= self._bounded * other._bounded
        return product

    __rmul__ = __mul__

    def __truediv__(self, other: Estimated | float) -> Estimated:
        other = as_estimated(other)
        if other.upper_bound:
            raise InputError(f"Cannot divide by {other}: a bound may stand for zero. Sample more.")
        ratio = self.value / other.value
        return derived(ratio, (1 / other.value, self), (-ratio / other.value, other))

    def __rtruediv__(self, other: float) -> Estimated:
        return as_estimated(other) / self

    def __pow__(self, exponent: float) -> Estimated:
        value = math.pow(self.value, exponent)
        slope = exponent * value / self.value if self.value else float(exponent == 1)
        power = derived(value, (slope, self))
        if self._bounded and exponent > 0:
            power._bounded = value - math.pow(self.value - self._bounded, exponent)
        return power

    def __float__(self) -> float:
        return self.value

    def __format__(self, specification: str) -> str:
        if self.upper_bound:
            return f"< {self.value:{specification or '.3g'}}"
        error = f" ± {self.stderr:{specification or '.2g'}}" if self.stderr else ""
        return f"{self.value:{specification or '.4g'}}{error}"

    def __repr__(self) -> str:
        return format(self)


def as_estimated(number: Estimated | float) -> Estimated:
    """Return an estimate as it is, and a plain number as one without error."""
    if isinstance(number, Estimated):
        return number
    if not isinstance(number, Real):
        raise InputError(f"{number!r} is not a number. Give a number or an Estimated.")
    return Estimated(float(number))


def derived(value: float, *slopes: tuple[float, Estimated]) -> Estimated:
    """Return a function's value with the errors of its arguments, given its slope in each."""
    result = Estimated(value)
    for slope, argument in slopes:
        result._bounded += slope * argument._bounded
        for source, terms in argument._errors.items():
            pairs = zip_longest(result._errors.get(source, ()), terms, fillvalue=0.0)
            result._errors[source] = tuple(old + slope * new for old, new in pairs)
    return result


@dataclass(frozen=True)
class Agreement:
    """Whether two estimates of one thing agree. `sigmas` is their gap in standard errors of the gap.

    They confirm each other only if they agree and `ratio_interval`, the 95% interval of the second over the
    first, lies within a factor 2. With a bound, a zero or opposite signs, that interval is (0, inf).
    """

    agree: bool
    sigmas: float
    sentence: str
    confirms: bool
    ratio_interval: tuple[float, float] = (0.0, math.inf)

    @property
    def verdict(self) -> str:
        """The word for a table: "agree" if they confirm each other, else "not confirmed" or "DISAGREE"."""
        return "agree" if self.confirms else "not confirmed" if self.agree else "DISAGREE"


def _ratio_interval(first: Estimated, second: Estimated) -> tuple[float, float]:
    if first.upper_bound or second.upper_bound or not first.value or not second.value / first.value > 0:
        return 0.0, math.inf
    ratio = second.value / first.value
    error = derived(0.0, (1 / second.value, second), (-1 / first.value, first)).stderr
    factor = math.exp(min(Z95 * error, 700))
    return ratio / factor, ratio * factor


def agreement(first: Estimated, second: Estimated, limit: float = 3.0) -> Agreement:
    """Compare two estimates. They agree within `limit` standard errors; a bound agrees with all below it.

    >>> agreement(Estimated(1.0, 0.03), Estimated(1.4, 0.04)).sentence
    '1 ± 0.03 and 1.4 ± 0.04 DISAGREE: they are 8.0 standard errors apart. Trust neither yet.'
    """
    first, second = as_estimated(first), as_estimated(second)
    low, high = sorted((first, second), key=float)
    gap = max(high.value - high._bounded - low.value, 0.0)
    error = (high - low).stderr
    sigmas = gap / error if error else (math.inf if gap else 0.0)
    if error and low.value > 0 and not (first.upper_bound or second.upper_bound):
        # A rare-event estimate that falls short has too small an error as well. Its relative error holds up.
        ratio = high / low
        sigmas = min(sigmas, math.log(ratio.value) / ratio.relative_error) if ratio.stderr else sigmas
    both = f"{first} and {second}"
    least, most = _ratio_interval(first, second)
    confirms = sigmas <= limit and least >= 1 / CONFIRMING and most <= CONFIRMING
    if sigmas > limit:
        verdict = f"DISAGREE: they are {sigmas:.1f} standard errors apart. Trust neither yet."
    elif first.upper_bound or second.upper_bound:
        verdict = "do not conflict, but a bound confirms nothing."
    elif not confirms:
        verdict = (
            f"are {sigmas:.1f} standard errors apart, but their errors are too large to confirm anything: "
            f"their ratio may be {least:.2g} to {most:.2g}."
        )
    else:
        verdict = f"agree: they are {sigmas:.1f} standard errors apart."
    return Agreement(sigmas <= limit, sigmas, f"{both} {verdict}", confirms, (least, most))
