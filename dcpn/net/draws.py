"""Random draws, as SymPy expressions.

Every draw is an increasing function of one standard normal number (a `Choice` goes through its options in
order). That is what lets importance sampling and common random numbers work on any net. One draw object has
one value in a firing, so using it twice correlates two colours.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping
from statistics import NormalDist
from typing import Any, ClassVar, Self

import sympy

from dcpn.errors import NetError
from dcpn.net.symbols import KeyedSymbol, Label, as_expression

_serials = itertools.count()


class Site(KeyedSymbol):
    """The standard normal number behind one draw."""

    @staticmethod
    def label(*key: Any) -> str:
        return f"z{key[0]}"

    @property
    def serial(self) -> int:
        return self.key[0]

    def _hashable_content(self) -> tuple[Any, ...]:
        return (self.serial,)


def normal_cdf(z: sympy.Expr) -> sympy.Expr:
    return sympy.erfc(-z * math.sqrt(0.5), evaluate=False) / 2


class Draw(sympy.Expr):
    """A random number. Its arguments may be expressions."""

    is_real = True
    is_commutative = True
    is_number = False
    names: ClassVar[tuple[str, ...]] = ()

    def __new__(cls, *given: Any, **named: Any) -> Self:
        if given and isinstance(given[-1], Site):  # SymPy is rebuilding the expression
            return sympy.Expr.__new__(cls, *given)
        return cls._create(*given, **named)

    @classmethod
    def _create(cls, *given: Any, **named: Any) -> Self:
        values = dict(zip(cls.names, given, strict=False)) | named
        if len(given) + len(named) != len(cls.names) or set(values) != set(cls.names):
            raise NetError(f"Write dcpn.{cls.__name__}({', '.join(cls.names)}).")
        return cls._checked([as_expression(values[n], f"The {n} of {cls.__name__}") for n in cls.names])

    @classmethod
    def _checked(cls, arguments: list[sympy.Expr], *payload: Any) -> Self:
        draw = sympy.Expr.__new__(cls, *arguments, Site(next(_serials), *payload))
        holds, need = draw.requirement()
        if holds is sympy.false:
            raise NetError(f"{draw} is no distribution: {need}.")
        return draw

    @property
    def arguments(self) -> tuple[sympy.Expr, ...]:
        return self.args[:-1]

    @property
    def site(self) -> Site:
        return self.args[-1]

    def requirement(self) -> tuple[sympy.Basic, str]:
        """Return the condition that the arguments must meet, and the same in words."""
        return sympy.And(*(a > 0 for a in self.arguments)), f"{' and '.join(self.names)} must be positive"

    def quantile(self, z: sympy.Expr) -> sympy.Expr:
        """Return the draw's value when its standard normal number is `z`."""
        raise NotImplementedError

    def _sympystr(self, printer: Any) -> str:
        return f"{type(self).__name__}({', '.join(map(printer._print, self.arguments))})"

    def _latex(self, printer: Any) -> str:
        return rf"\operatorname{{{type(self).__name__}}}({', '.join(map(printer._print, self.arguments))})"


def two_percentiles(percentiles: Mapping[float, Any]) -> tuple[float, sympy.Expr, float, sympy.Expr]:
    """Return the lower probability, its value, the higher probability and its value."""
    if len(percentiles) != 2 or not all(0 < percent < 100 for percent in percentiles):
        raise NetError(f"Give two percentiles between 0 and 100, as {{50: 6, 95: 9}}, not {percentiles}.")
    low, high = sorted(percentiles)
    if high < 1:
        raise NetError(f"The percentiles {low} and {high} look like fractions. Write 95 for the 95th.")
    first, second = (as_expression(percentiles[p], f"Percentile {p}") for p in (low, high))
    if (first > second) is sympy.true:
        raise NetError(f"Percentile {high} is {second}, below percentile {low}, {first}. Swap the values.")
    return low / 100, first, high / 100, second


def _location_and_scale(
    percentiles: Mapping[float, Any], standard: Any, logarithmic: bool = False
) -> tuple[sympy.Expr, sympy.Expr]:
    low, first, high, second = two_percentiles(percentiles)
    if logarithmic:
        if (first <= 0) is sympy.true:
            raise NetError(f"This family is positive, so a percentile cannot be {first}. Choose another.")
        first, second = (sympy.log(v).evalf(17) if v.is_number else sympy.log(v) for v in (first, second))
    scale = (second - first) / (standard(high) - standard(low))
    return first - scale * standard(low), scale


class Normal(Draw):
    """`Normal(mean, sd)`.

    >>> round(float(Normal.from_percentiles({50: 10, 97.5: 13.92}).arguments[1]), 3)
    2.0
    """

    names = ("mean", "sd")

    @classmethod
    def from_percentiles(cls, percentiles: Mapping[float, Any]) -> Self:
        """Return the member of this family with two given percentiles, such as `{50: 6, 95: 9}`."""
        return cls(*_location_and_scale(percentiles, NormalDist().inv_cdf))

    def requirement(self) -> tuple[sympy.Basic, str]:
        return self.args[1] >= 0, f"{self.names[1]} must not be negative"

    def quantile(self, z: sympy.Expr) -> sympy.Expr:
        return self.args[0] + self.args[1] * z


class LogNormal(Normal):
    """`LogNormal(mu, sigma)`: its logarithm is `Normal(mu, sigma)`."""

    names = ("mu", "sigma")

    @classmethod
    def from_percentiles(cls, percentiles: Mapping[float, Any]) -> Self:
        return cls(*_location_and_scale(percentiles, NormalDist().inv_cdf, logarithmic=True))

    def quantile(self, z: sympy.Expr) -> sympy.Expr:
        return sympy.exp(super().quantile(z))


class Laplace(Normal):
    """`Laplace(mean, scale)`: the double exponential."""

    names = ("mean", "scale")

    @classmethod
    def from_percentiles(cls, percentiles: Mapping[float, Any]) -> Self:
        def standard(p: float) -> float:
            return math.log(2 * p) if p < 0.5 else -math.log(2 - 2 * p)

        return cls(*_location_and_scale(percentiles, standard))

    def quantile(self, z: sympy.Expr) -> sympy.Expr:
        return super().quantile(-sympy.sign(z) * sympy.log(2 * normal_cdf(-abs(z))))


class Uniform(Draw):
    """`Uniform(low, high)`."""

    names = ("low", "high")

    @classmethod
    def from_percentiles(cls, percentiles: Mapping[float, Any]) -> Self:
        low, width = _location_and_scale(percentiles, float)
        return cls(low, low + width)

    def requirement(self) -> tuple[sympy.Basic, str]:
        return self.args[0] <= self.args[1], "low must not exceed high"

    def quantile(self, z: sympy.Expr) -> sympy.Expr:
        low, high = self.arguments
        return low + (high - low) * normal_cdf(z)


class Exponential(Draw):
    """`Exponential(rate)`, with mean 1/rate."""

    names = ("rate",)

    def quantile(self, z: sympy.Expr) -> sympy.Expr:
        return -sympy.log(normal_cdf(-z)) / self.args[0]


class Rayleigh(Draw):
    """`Rayleigh(scale)`, with mean scale·√(π/2)."""

    names = ("scale",)

    def quantile(self, z: sympy.Expr) -> sympy.Expr:
        return self.args[0] * sympy.sqrt(-2 * sympy.log(normal_cdf(-z)))


class Weibull(Draw):
    """`Weibull(shape, scale)`."""

    names = ("shape", "scale")

    @classmethod
    def from_percentiles(cls, percentiles: Mapping[float, Any]) -> Self:
        location, spread = _location_and_scale(percentiles, lambda p: math.log(-math.log1p(-p)), True)
        return cls(1 / spread, sympy.exp(location))

    def quantile(self, z: sympy.Expr) -> sympy.Expr:
        shape, scale = self.arguments
        return scale * (-sympy.log(normal_cdf(-z))) ** (1 / shape)


class Choice(Draw):
    """`Choice({value: probability, ...})`. A value is a number, a name, an expression or another draw.

    Where values may coincide, give a list of `(value, probability)` pairs.
    """

    @classmethod
    def _create(cls, *given: Any, **named: Any) -> Self:
        if named or len(given) != 1 or not isinstance(given[0], Mapping | list) or not given[0]:
            raise NetError("Write dcpn.Choice({value: probability, ...}).")
        arguments = []
        for value, probability in given[0].items() if isinstance(given[0], Mapping) else given[0]:
            arguments.append(Label(value) if isinstance(value, str) else as_expression(value, "An option"))
            arguments.append(as_expression(probability, f"The probability of option {value}"))
        return cls._checked(arguments)

    @property
    def options(self) -> list[tuple[sympy.Expr, sympy.Expr]]:
        return list(zip(self.arguments[::2], self.arguments[1::2], strict=True))

    def requirement(self) -> tuple[sympy.Basic, str]:
        shares = self.arguments[1::2]
        holds = sympy.And(*(share >= 0 for share in shares), abs(sum(shares) - 1) < 1e-9)
        return holds, "the probabilities must not be negative, and must add up to 1"

    def quantile(self, z: sympy.Expr) -> sympy.Expr:
        values, shares = self.arguments[::2], self.arguments[1::2]
        # Comparing in the nearer tail keeps a tiny probability exact at either end.
        pieces = [
            (value, sympy.Or(
                (z < 0) & (normal_cdf(z) < sum(shares[: index + 1])),
                (z >= 0) & (normal_cdf(-z) > sum(shares[index + 1 :])),
            ))
            for index, value in enumerate(values[:-1])
        ]  # fmt: skip
        return sympy.Piecewise(*pieces, (values[-1], True), evaluate=False) if pieces else values[0]

    def numbered(self, number: sympy.Expr) -> sympy.Expr:
        """Return the value of the option with this number, from 0; NaN for -1."""
        pieces = [(value, number > k - 0.5) for k, value in enumerate(self.arguments[::2])]
        return sympy.Piecewise(*reversed(pieces), evaluate=False)

    def _sympystr(self, printer: Any) -> str:
        return "Choice({" + ", ".join(": ".join(map(printer._print, pair)) for pair in self.options) + "})"


class Tabulated(Draw):
    """A draw whose quantiles come from a table. Its arguments may hold parameters, but no colours."""

    def frozen(self, *values: float) -> Any:
        """Return the SciPy distribution for these values of the arguments."""
        raise NotImplementedError


def _numeric_percentiles(percentiles: Mapping[float, Any], top: float) -> tuple[float, float, float, float]:
    low, first, high, second = two_percentiles(percentiles)
    if not (first.is_number and second.is_number and 0 < first < second < top):
        raise NetError(f"This family needs two different numbers between 0 and {top}, not {percentiles}.")
    return low, float(first), high, float(second)


def _positive_root(function: Any, percentiles: Mapping[float, Any]) -> float:
    from scipy.optimize import brentq

    try:
        return math.exp(brentq(lambda exponent: function(math.exp(exponent)), -4.0, 18.0, xtol=1e-13))
    except ValueError:
        raise NetError(f"No member of this family has the percentiles {percentiles}. Try another.") from None


class Gamma(Tabulated):
    """`Gamma(shape, scale)`."""

    names = ("shape", "scale")

    @classmethod
    def from_percentiles(cls, percentiles: Mapping[float, Any]) -> Self:
        from scipy.special import gammaincinv

        low, first, high, second = _numeric_percentiles(percentiles, math.inf)
        shape = _positive_root(
            lambda k: gammaincinv(k, low) / gammaincinv(k, high) - first / second, percentiles
        )
        return cls(shape, second / gammaincinv(shape, high))

    def frozen(self, *values: float) -> Any:
        from scipy import stats

        return stats.gamma(values[0], scale=values[1])


class Beta(Tabulated):
    """`Beta(a, b)`."""

    names = ("a", "b")

    @classmethod
    def from_percentiles(cls, percentiles: Mapping[float, Any]) -> Self:
        from scipy.special import betainc, btdtrib

        low, first, high, second = _numeric_percentiles(percentiles, 1)
        a = _positive_root(lambda a: betainc(a, btdtrib(a, high, second), first) - low, percentiles)
        return cls(a, btdtrib(a, high, second))

    def frozen(self, *values: float) -> Any:
        from scipy import stats

        return stats.beta(*values)


class Distribution(Tabulated):
    """`Distribution(frozen)`: any frozen SciPy distribution, continuous or discrete."""

    @classmethod
    def _create(cls, *given: Any, **named: Any) -> Self:
        if named or len(given) != 1 or not hasattr(given[0], "dist"):
            raise NetError("Give a frozen SciPy distribution: dcpn.Distribution(scipy.stats.poisson(3)).")
        return cls._checked([], given[0])

    def frozen(self, *values: float) -> Any:
        return self.site.key[1]

    def _sympystr(self, printer: Any) -> str:
        frozen = self.frozen()
        arguments = [*map(str, frozen.args), *(f"{name}={value}" for name, value in frozen.kwds.items())]
        return f"{frozen.dist.name}({', '.join(arguments)})"
