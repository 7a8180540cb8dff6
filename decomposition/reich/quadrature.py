"""Gauss–Legendre panels, which keep their relative accuracy however small the integral is.

Adaptive rules stop at an absolute error and can miss a narrow peak altogether. Here the caller supplies
panel edges across which no factor of the integrand changes by much, and every term of the sum is positive.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

Array = NDArray[np.float64]

_ORDER = 12
_NODES, _WEIGHTS = legendre.leggauss(_ORDER)
_TO_POWERS = np.linalg.inv(np.vander(_NODES, _ORDER))
_SMALLEST = 1e-300
_NODES_AT_ONCE = 200_000


def panels(edges: Array) -> tuple[Array, Array]:
    """Return nodes and weights, shaped (..., panel, node), for edges sorted along their last axis."""
    half = np.diff(edges)[..., None] / 2
    return edges[..., :-1, None] + half * (1 + _NODES), half * _WEIGHTS


def convolution(
    first: Callable[[Array], Array],
    first_edges: Array,
    second: Callable[[Array], Array],
    second_edges: Array,
    at: Array,
) -> Array:
    """Return ∫ first(u)·second(x − u) du for each x of `at`. Each function's edges resolve it."""
    points = np.ravel(at)
    result = np.empty(points.size)
    step = max(1, _NODES_AT_ONCE // (_ORDER * (first_edges.size + second_edges.size)))
    for start in range(0, points.size, step):
        x = points[start : start + step, None]
        own = np.broadcast_to(first_edges, (len(x), first_edges.size))
        u, weights = panels(np.sort(np.hstack([own, x - second_edges])))
        result[start : start + step] = (weights * first(u) * second(x[..., None] - u)).sum(axis=(1, 2))
    return result.reshape(np.shape(at))


class LogTable:
    """A positive function, as a polynomial in its logarithm on each panel. It is zero past the last edge."""

    def __init__(self, function: Callable[[Array], Array], edges: Array) -> None:
        self._edges = edges
        self._powers = _TO_POWERS @ np.log(np.maximum(function(panels(edges)[0]), _SMALLEST)).T

    def __call__(self, x: Array) -> Array:
        edges = self._edges
        inside = np.minimum(x, edges[-1])
        panel = np.minimum(np.searchsorted(edges, inside, side="right"), edges.size - 1) - 1
        position = 2 * (inside - edges[panel]) / (edges[panel + 1] - edges[panel]) - 1
        logarithm = np.zeros(np.shape(x))
        for coefficients in self._powers:
            logarithm = logarithm * position + coefficients[panel]
        return np.where(x > edges[-1], 0.0, np.exp(logarithm))
