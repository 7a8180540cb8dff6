"""Overlap probabilities in closed form, for deviations whose size differs at every point of a path.

`decomposition.reich.overlap_probability` gives the same for one pair of distributions of any family.
"""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import special

from .ils import Family

Array = NDArray[np.float64]


CELL = 10.0  # metres; a risk changes by a factor e over some hundreds


def cells(start: float, end: float, corners: list[float], cell: float = CELL) -> tuple[Array, Array]:
    """The middles and widths of cells from `start` to `end`, with an edge at every corner."""
    if end <= start:
        return np.empty(0), np.empty(0)
    stops = sorted({start, end, *(corner for corner in corners if start < corner < end)})
    pieces = [np.linspace(a, b, math.ceil((b - a) / cell), endpoint=False) for a, b in pairwise(stops)]
    edges = np.concatenate([*pieces, [end]])
    return (edges[1:] + edges[:-1]) / 2, np.diff(edges)


def tail(family: Family, distance: Array | float, sd: Array) -> Array:
    """The probability that one deviation exceeds `distance` to a given side."""
    size = np.abs(distance) / sd
    beyond = special.ndtr(-size) if family == "gaussian" else np.exp(-math.sqrt(2) * size) / 2
    return np.where(np.asarray(distance) < 0, 1 - beyond, beyond)


def overlap(family: Family, separation: Array, reach: float, first_sd: Array, second_sd: Array) -> Array:
    """The probability that |separation + A − B| < reach, for independent deviations A and B."""
    near = np.abs(separation) - reach
    inner = _joint_tail(family, np.abs(near), first_sd, second_sd)
    outer = _joint_tail(family, near + 2 * reach, first_sd, second_sd)
    return np.where(near < 0, 1 - inner, inner) - outer


def _joint_tail(family: Family, distance: Array, first_sd: Array, second_sd: Array) -> Array:
    if family == "gaussian":
        return special.ndtr(-distance / np.hypot(first_sd, second_sd))
    # (a²·exp(−x/a) − b²·exp(−x/b)) / 2(a² − b²), arranged to keep its digits as b approaches a.
    a = np.maximum(first_sd, second_sd) / math.sqrt(2)
    b = np.minimum(first_sd, second_sd) / math.sqrt(2)
    excess = b * distance * special.exprel(distance * (b - a) / (a * b)) / (a * (a + b))
    return np.exp(-distance / a) * (1 + excess) / 2


def ever_entering(probability: Array, lengths: Array, correlation_length: float) -> float:
    """The probability of being inside a zone at some point of a path (Fricke et al., equation 5).

    `probability` is that of being inside on each piece of the path. The published product integral has a
    hidden unit of length: here the path is one independent trial per `correlation_length`. The result is
    never less than the probability at the worst point.
    """
    if not probability.size:
        return 0.0
    with np.errstate(divide="ignore"):
        log_never = float(np.log1p(-probability) @ lengths) / correlation_length
    return max(-math.expm1(log_never), float(probability.max()))
