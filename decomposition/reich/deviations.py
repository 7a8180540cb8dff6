"""Distributions of an aircraft's deviation from its track or level, accurate far into their tails.

Any unit of length will do, as long as it is the same throughout.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from dcpn.errors import InputError

from . import arguments
from .quadrature import Array, LogTable, convolution, panels

# Panels end where the density has fallen by e to these powers.
_FALLS = np.array(
    [1, 2, 4, 8, 14, 20, 28, 36, 44, 52, 60, 70, 80, 95, 110, 130, 160, 200, 260, 350, 470, 600.0]
)
SHAPES = (0.2, 4.0)


class Deviation(ABC):
    """A distribution of deviations: a mixture of parts, each symmetric about its own mean."""

    mean: float
    std: float

    @property
    @abstractmethod
    def parts(self) -> Sequence[tuple[float, Symmetric]]:
        """The parts, each with its weight."""

    @abstractmethod
    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Draw `count` deviations."""

    def pdf(self, x: ArrayLike) -> Array:
        """The density at `x`."""
        x = np.asarray(x, dtype=float)
        return np.sum([weight * part.density(x - part.mean) for weight, part in self.parts], axis=0)

    def beyond(self, distance: ArrayLike) -> Array:
        """The probability of a deviation larger than `distance`, to either side."""
        x = np.asarray(distance, dtype=float)
        sides = [w * (part.above(x - part.mean) + part.above(x + part.mean)) for w, part in self.parts]
        return np.sum(sides, axis=0)


class Symmetric(Deviation):
    """A distribution with one peak. Its own methods measure from the mean."""

    knots: Array  # panel edges from zero outward

    @property
    def parts(self) -> Sequence[tuple[float, Symmetric]]:
        return [(1.0, self)]

    @cached_property
    def edges(self) -> Array:
        return np.concatenate([-self.knots[:0:-1], self.knots])

    @abstractmethod
    def density(self, offset: Array) -> Array: ...

    @abstractmethod
    def tail(self, distance: Array) -> Array:
        """The probability of lying more than `distance` ≥ 0 above the mean."""

    def above(self, offset: Array) -> Array:
        tail = self.tail(np.abs(offset))
        return np.where(offset < 0, 1 - tail, tail)

    def within(self, offset: Array, reach: float) -> Array:
        """The probability of lying within `reach` of `offset`."""
        distance = np.abs(offset)
        if reach < 1e-5 * self.std:  # the difference of two tails would lose its digits
            nodes, weights = panels(np.array([-reach, reach]))
            return self.density(distance[..., None] + nodes[0]) @ weights[0]
        return np.maximum(self.above(distance - reach) - self.tail(distance + reach), 0.0)


class GeneralisedLaplace(Symmetric):
    """The density exp(−|(x − mean)/a|^(1/b)) / (2·a·Γ(1 + b)), with `scale` a and `shape` b.

    Shape 0.5 is a Gaussian and 1 a double exponential; a larger one has heavier tails.
    """

    def __init__(self, scale: float, shape: float, mean: float = 0.0) -> None:
        arguments.positive(scale=scale)
        _check_shape(shape)
        if not math.isfinite(mean):
            raise InputError(f"mean must be finite, not {mean!r}.")
        self.scale, self.shape, self.mean = scale, shape, mean
        self.std = scale * _std_per_scale(shape)
        falls = _FALLS
        if shape not in (0.5, 1.0):  # the peak is a cusp, so panels shrink towards it
            count = math.ceil(math.log(1e5) / min(math.log(4), math.log(3) / shape)) + 1
            falls = np.concatenate([np.geomspace(1e-4, 10, count), _FALLS[4:]])
        self.knots = np.concatenate([[0.0], scale * falls**shape])

    @staticmethod
    def from_std(std: float, shape: float, mean: float = 0.0) -> GeneralisedLaplace:
        """The distribution of that shape with standard deviation `std`."""
        arguments.positive(std=std)
        _check_shape(shape)
        return GeneralisedLaplace(std / _std_per_scale(shape), shape, mean)

    def density(self, offset: Array) -> Array:
        return np.exp(-self._fall(np.abs(offset))) / (2 * self.scale * math.gamma(1 + self.shape))

    def tail(self, distance: Array) -> Array:
        if self.shape == 0.5:
            return special.erfc(distance / self.scale) / 2
        if self.shape == 1.0:
            return np.exp(-distance / self.scale) / 2
        return special.gammaincc(self.shape, self._fall(distance)) / 2

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        size = self.scale * rng.gamma(self.shape, size=count) ** self.shape
        return self.mean + rng.choice([-1.0, 1.0], count) * size

    def _fall(self, distance: Array) -> Array:
        return (distance / self.scale) ** (1 / self.shape)

    def __repr__(self) -> str:
        return f"GeneralisedLaplace({self.scale:g}, {self.shape:g}, mean={self.mean:g})"


class Gaussian(GeneralisedLaplace):
    """The normal distribution."""

    def __init__(self, std: float, mean: float = 0.0) -> None:
        arguments.positive(std=std)
        super().__init__(std * math.sqrt(2), 0.5, mean)

    def __repr__(self) -> str:
        return f"Gaussian({self.std:g}, mean={self.mean:g})"


class DoubleExponential(GeneralisedLaplace):
    """The density exp(−|x − mean|/scale) / (2·scale). Its standard deviation is √2 times `scale`."""

    def __init__(self, scale: float, mean: float = 0.0) -> None:
        super().__init__(scale, 1.0, mean)

    def __repr__(self) -> str:
        return f"DoubleExponential({self.scale:g}, mean={self.mean:g})"


class Mixture(Deviation):
    """Deviations that follow one of several distributions, given as (weight, distribution).

    The weights must add up to 1.
    """

    def __init__(self, components: Iterable[tuple[float, Deviation]]) -> None:
        pairs = list(components)
        for weight, _ in pairs:
            arguments.probability(weight=weight)
        total = math.fsum(weight for weight, _ in pairs)
        if abs(total - 1) > 1e-9:
            raise InputError(f"The weights of a mixture must add up to 1, not {total!r}.")
        self._parts = [(w * share, part) for w, each in pairs if w > 0 for share, part in each.parts]
        self.mean = sum(w * part.mean for w, part in self._parts)
        self.std = math.sqrt(sum(w * (part.std**2 + (part.mean - self.mean) ** 2) for w, part in self._parts))

    @property
    def parts(self) -> Sequence[tuple[float, Symmetric]]:
        return self._parts

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        chosen = rng.choice(len(self._parts), count, p=[weight for weight, _ in self._parts])
        draws = np.empty(count)
        for index, (_, part) in enumerate(self._parts):
            draws[chosen == index] = part.sample(int(np.sum(chosen == index)), rng)
        return draws

    def __repr__(self) -> str:
        return "Mixture([" + ", ".join(f"({w:g}, {part!r})" for w, part in self._parts) + "])"


class _Sum(Symmetric):
    """The sum of two independent deviations. Its density and tail are tabulated when first needed."""

    def __init__(self, first: Symmetric, second: Symmetric) -> None:
        self._terms = first, second
        self.mean = first.mean + second.mean
        self.std = math.hypot(first.std, second.std)
        self.knots = np.union1d(first.knots, second.knots)

    @cached_property
    def _tables(self) -> tuple[LogTable, LogTable]:
        a, b = self._terms
        return (
            LogTable(lambda x: convolution(a.density, a.edges, b.density, b.edges, x), self.knots),
            LogTable(lambda x: convolution(a.density, a.edges, b.above, b.edges, x), self.knots),
        )

    def density(self, offset: Array) -> Array:
        return self._tables[0](np.abs(offset))

    def tail(self, distance: Array) -> Array:
        return self._tables[1](distance)

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        return self._terms[0].sample(count, rng) + self._terms[1].sample(count, rng)

    def __repr__(self) -> str:
        return "convolve({!r}, {!r})".format(*self._terms)


def convolve(first: Deviation, second: Deviation) -> Deviation:
    """The distribution of the sum of two independent deviations.

    Total vertical error is `convolve(altimetry_error, altitude_deviation)` (ENAIRE's equation 46), where the
    altimetry error is a `Mixture` of the monitoring groups, weighted by flight time (equation 47).
    """
    return Mixture((v * w, _add(a, b)) for v, a in first.parts for w, b in second.parts)


def _add(first: Symmetric, second: Symmetric) -> Symmetric:
    if isinstance(first, Gaussian) and isinstance(second, Gaussian):
        return Gaussian(math.hypot(first.std, second.std), first.mean + second.mean)
    return _Sum(first, second)


def rnp_core(rnp: float, shape: float = 1.0) -> GeneralisedLaplace:
    """The distribution that keeps 95% of deviations within `rnp` (equations 16 and 17).

    It is a double exponential unless another `shape` is given.

    >>> round(rnp_core(10).scale, 3)
    3.338
    """
    arguments.positive(rnp=rnp)
    _check_shape(shape)
    return GeneralisedLaplace(rnp / float(special.gammaincinv(shape, 0.95)) ** shape, shape)


def tail_weight(flights: float, errors: int = 0, confidence: float = 0.95) -> float:
    """The upper confidence limit (Clopper–Pearson) on the share α of flights with a gross error.

    With no `errors` it is 1 − 0.05^(1/n), ENAIRE's equation 19. ENAIRE uses that value for one error too.

    >>> f"{tail_weight(23001):.4e}"
    '1.3024e-04'
    """
    arguments.positive(flights=flights)
    if not 0 <= errors < flights:
        raise InputError(
            f"errors must be zero or more, and fewer than the {flights:g} flights, not {errors!r}."
        )
    if not 0 < confidence < 1:
        raise InputError(f"confidence must be above 0 and below 1, not {confidence!r}.")
    return float(special.betaincinv(errors + 1, flights - errors, confidence))


def _check_shape(shape: float) -> None:
    if not SHAPES[0] <= shape <= SHAPES[1]:
        raise InputError(
            f"shape must be between {SHAPES[0]} and {SHAPES[1]}, not {shape!r}. "
            "A Gaussian has 0.5 and a double exponential 1."
        )


def _std_per_scale(shape: float) -> float:
    return math.sqrt(math.gamma(3 * shape) / math.gamma(shape))
