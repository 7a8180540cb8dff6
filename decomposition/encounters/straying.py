"""How the truth strays from a straight leg: the path bends, and the Gaussian deviation does not coast.

Both are small beside the bodies, but a risk six standard deviations out feels a thousandth of the spread.
"""

from __future__ import annotations

import math

import numpy as np

from decomposition.compiling import borrowing, helper
from decomposition.encounters.boxes import (
    Symmetric,
    Vector,
    added,
    along,
    dot,
    minus,
    scaled,
    times,
    vector,
    widened,
)
from decomposition.encounters.points import SMOOTH, VELOCITY, Tracks, covariances, quantity, spread_at

SLIGHT = 0.05  # the greatest relative change of a variance that a weight is trusted with
_ZERO = (0.0, 0.0, 0.0)


@helper
def bulge_of(tracks: Tracks, run: int, leg: int) -> Vector:
    """Return how far the path is from the middle of a leg, under a constant acceleration."""
    change = minus(quantity(tracks, run, leg, VELOCITY), quantity(tracks, run, leg + 1, VELOCITY))
    if tracks.links[run, leg + 1] != SMOOTH or not math.isfinite(dot(change, change)):
        return _ZERO
    return scaled(change, (tracks.times[run, leg + 1] - tracks.times[run, leg]) / 8)


@helper
def off_leg(tracks: Tracks, run: int, leg: int, late: float) -> Vector:
    """Return how far the path is from a leg, `late` after its middle."""
    share = 2 * late / (tracks.times[run, leg + 1] - tracks.times[run, leg])
    return scaled(bulge_of(tracks, run, leg), 1 - share**2)


@helper
def shift_of(root: np.ndarray, column: int, late: float) -> Vector:
    """Return how one normal number moves the position, `late` after the middle of the leg."""
    return (
        root[0, column] + late * root[3, column],
        root[1, column] + late * root[4, column],
        root[2, column] + late * root[5, column],
    )


@helper
def _true_covariance(tracks: Tracks, run: int, leg: int, late: float) -> Symmetric:
    """Return the position's covariance, from the cubic through its values and rates at the ends."""
    span, total = tracks.times[run, leg + 1] - tracks.times[run, leg], (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    for end in range(2):
        point, sign = leg + end, 1.0 - 2 * end
        near = 0.5 - sign * late / span
        x, y = covariances(tracks, run, point, 3, 0), covariances(tracks, run, point, 4, 0)
        z = covariances(tracks, run, point, 5, 0)
        rate = (2 * x[0], x[1] + y[0], x[2] + z[0], 2 * y[1], y[2] + z[1], 2 * z[2])
        total = added(total, _multiple(spread_at(tracks, run, point), near**2 * (3 - 2 * near)))
        total = added(total, _multiple(rate, near**2 * sign * span * (1 - near)))
    return total


@helper
def _multiple(m: Symmetric, factor: float) -> Symmetric:
    return m[0] * factor, m[1] * factor, m[2] * factor, m[3] * factor, m[4] * factor, m[5] * factor


@helper
def _whitening(direction: Vector, spread: Symmetric, first: Vector, second: Vector) -> Vector:
    """Return k with kᵀ·spread·k = 1 that is uncorrelated with two others, or zero if no spread is left."""
    image = times(spread, direction)
    rest = along(along(direction, first, -dot(first, image)), second, -dot(second, image))
    variance = dot(rest, times(spread, rest))
    return scaled(rest, 1 / math.sqrt(variance)) if variance > 1e-6 * dot(direction, image) else _ZERO


@borrowing
def log_correction(
    tracks: Tracks, run: int, leg: int, late: float, root: np.ndarray, deviation: np.ndarray
) -> float:
    """Return the log of a deviation's true density over that of its coasting, `late` after a leg's middle.

    The velocity is v = A·p + w, with w independent of the position p. Coasting for a time τ gives the position
    q + τ·w, where q = (I + A·τ)·p has the covariance Q. In truth the position is then still independent of w,
    and has the covariance P. So the ratio is N(q + τ·w; P) / N(q; Q), here to first order in P − Q.
    """
    if tracks.links[run, leg + 1] != SMOOTH:
        return 0.0
    left, carried, spread = vector(deviation, 0), _ZERO, (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    for column in range(3):
        if root[column, column] > 0:
            normal, shift = left[column] / root[column, column], shift_of(root, column, late)
            left = along(left, shift_of(root, column, 0.0), -normal)
            carried, spread = along(carried, shift, normal), widened(spread, shift, 1.0)
    position = along(vector(deviation, 0), vector(deviation, 3), late)
    x = _whitening((1.0, 0.0, 0.0), spread, _ZERO, _ZERO)
    y = _whitening((0.0, 1.0, 0.0), spread, x, _ZERO)
    axes, total = (x, y, _whitening((0.0, 0.0, 1.0), spread, x, y)), 0.0
    truth = _true_covariance(tracks, run, leg, late)
    for i in range(3):
        axis, coasted = axes[i], 0.0
        for column in range(3, 6):
            coasted += dot(axis, shift_of(root, column, late)) ** 2
        change = dot(axis, times(truth, axis)) - 1
        if not (coasted < SLIGHT and abs(change) < SLIGHT):  # a spread that grows from nothing
            continue
        here = dot(axis, position)
        total += 0.5 * (dot(axis, carried) ** 2 - here**2 / (1 + change) - math.log1p(change))
        for j in range(i):
            shared, other = dot(axis, times(truth, axes[j])), dot(axes[j], position)
            if abs(shared) < SLIGHT and abs(other) < 10:
                total += shared * here * other
    return total
