"""The probability that two aircraft overlap in one dimension, or in the horizontal plane at a crossing."""

from __future__ import annotations

import math
from functools import partial
from typing import overload

import numpy as np
from scipy import integrate, optimize

from dcpn.errors import InputError

from . import arguments
from .deviations import SHAPES, Deviation, GeneralisedLaplace
from .quadrature import Array, convolution


@overload
def overlap_probability(
    separation: float, size: float, first: Deviation, second: Deviation | None = None, *, exact: bool = True
) -> float: ...
@overload
def overlap_probability(
    separation: Array, size: float, first: Deviation, second: Deviation | None = None, *, exact: bool = True
) -> Array: ...
def overlap_probability(
    separation: float | Array,
    size: float,
    first: Deviation,
    second: Deviation | None = None,
    *,
    exact: bool = True,
) -> float | Array:
    """The probability that |separation + x₁ − x₂| < size, for independent deviations x₁ and x₂.

    This is Py(Sy) or Pz(Sz), with the wingspan or the height as `size` (ENAIRE's equations 10 and 42). Both
    aircraft follow `first` unless `second` is given. With `exact=False` it is the usual approximation:
    2·size times the density of the distance at zero (equations 11 and 43).

    >>> from decomposition.reich import Gaussian
    >>> f"{overlap_probability(13.0, 0.03, Gaussian(1.0)):.4e}"
    '7.6264e-21'
    """
    arguments.positive(size=size)
    nominal = np.asarray(separation, dtype=float)
    if not np.isfinite(nominal).all():
        raise InputError(f"separation must be finite, not {separation!r}.")
    total = np.zeros(nominal.shape)
    for v, a in first.parts:
        for w, b in (second or first).parts:
            gap = nominal + a.mean - b.mean
            if exact:
                edges = np.concatenate([b.edges - size, b.edges + size])
                total += v * w * convolution(a.density, a.edges, partial(b.within, reach=size), edges, gap)
            else:
                total += v * w * 2 * size * convolution(a.density, a.edges, b.density, b.edges, gap)
    if exact:
        total = np.minimum(total, 1.0)
    elif (total > 1).any():
        raise InputError(
            f"The approximation gives an overlap probability of {total.max():.3g}, because the deviations "
            "are no larger than the aircraft. Use the exact overlap."
        )
    return total if total.ndim else float(total)


def matching_deviation(same: float, apart: float, separation: float, size: float) -> GeneralisedLaplace:
    """The generalised Laplace distribution with the overlaps `same` at zero and `apart` at `separation`.

    It interpolates between a published Pz(0) and Pz(1000) when the distribution behind them is not known.
    """
    arguments.positive(separation=separation, size=size)
    refusal = InputError(
        f"No generalised Laplace distribution has overlap probabilities of {same:g} on one level and "
        f"{apart:g} on adjacent levels. Give the distributions of the height-keeping errors instead."
    )
    if not 0 < apart < same < 1:
        raise refusal

    def with_shape(shape: float) -> GeneralisedLaplace:
        def miss(log_std: float) -> float:
            return (
                overlap_probability(0.0, size, GeneralisedLaplace.from_std(math.exp(log_std), shape)) - same
            )

        log_std = optimize.brentq(miss, math.log(size / 1e3), math.log(size * 1e3 / same), xtol=1e-10)
        return GeneralisedLaplace.from_std(math.exp(log_std), shape)

    def tail_miss(shape: float) -> float:
        return math.log(max(overlap_probability(separation, size, with_shape(shape)), 1e-300) / apart)

    # Past this shape the peak is so sharp that a heavier tail no longer means more overlap.
    shapes = SHAPES[0], 2.5
    if tail_miss(shapes[0]) > 0 or tail_miss(shapes[1]) < 0:
        raise refusal
    return with_shape(optimize.brentq(tail_miss, *shapes, xtol=1e-9))


def horizontal_overlap(angle: float, diameter: float, radius: float, track_std: float) -> float:
    """Ph(θ): the probability that two cylinders overlap, given that they are within `radius` (Sh).

    The routes cross at `angle` radians, and `track_std` is σ_rc. This is ENAIRE's equations 34 to 37, with
    the variances Sh²/6 along and σ²/2 across each track.

    >>> f"{horizontal_overlap(math.radians(10), 0.0214, 80, 0.3):.3e}"
    '1.344e-06'
    """
    arguments.positive(diameter=diameter, radius=radius, track_std=track_std)
    check_angle(angle)
    along, across = radius**2 / 6, track_std**2 / 2
    # The covariance of equation 36 has its axes on the bisectors of the routes.
    cosine, sine = math.cos(angle / 2) ** 2, math.sin(angle / 2) ** 2
    first, second = 2 * (along * cosine + across * sine), 2 * (along * sine + across * cosine)

    def inside(bearing: float) -> float:
        variance = first * math.cos(bearing) ** 2 + second * math.sin(bearing) ** 2
        return -math.expm1(-(radius**2) / (2 * variance))

    in_circle = integrate.quad(inside, 0, math.pi / 2, epsabs=0, epsrel=1e-11)[0] / (math.pi / 2)
    return diameter**2 / (2 * math.sqrt(first * second)) / in_circle


def check_angle(angle: float) -> None:
    if not 0 < angle < math.pi:
        raise InputError(f"A crossing angle must be in radians, above 0 and below π, not {angle!r}.")
