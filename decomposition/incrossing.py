"""The rate at which a Gaussian relative state enters a box: equation 8 of NLR-TP-2003-557.

On each face, the other two coordinates and the inward speed are Gaussian given the face's own coordinate.
With independent standard normals a, b and e they are

    first = m₀ + L₀₀·a,   second = m₁ + L₁₀·a + L₁₁·b,   speed = m₂ + L₂₀·a + L₂₁·b + L₂₂·e.

The integral over e is analytic, and so is that over b unless the speed depends on it. The rest is adaptive
quadrature of positive terms, split at every edge and kink, so that nothing cancels in the tails.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dcpn.errors import InputError
from decomposition.compiling import compiled, helper, inlined

REACH = 38.0  # standard deviations beyond which a density underflows
SINGULAR = 1e-13  # a conditional variance below this share of the variance is rounding error
MAX_PANELS = 120
NODES, WEIGHTS = np.polynomial.legendre.leggauss(8)


@helper
def _density(z: float) -> float:
    return math.exp(-0.5 * z * z) / math.sqrt(2 * math.pi)


@helper
def _between(low: float, high: float) -> float:
    """Return P(low < Z < high), from the nearer tail."""
    if low + high < 0:
        low, high = -high, -low
    if high - low < 1e-5:
        return (high - low) * _density(0.5 * (low + high))
    return 0.5 * (math.erfc(low / math.sqrt(2)) - math.erfc(high / math.sqrt(2)))


@helper
def _inward_speed(mean: float, sd: float) -> float:
    """Return E[max(V, 0)] for a normal V."""
    if abs(mean) >= REACH * sd:
        return max(mean, 0.0)
    z = mean / sd
    return sd * max(_density(z) + 0.5 * z * math.erfc(-z / math.sqrt(2)), 0.0)


@inlined
def _integrate(integrand: Any, arguments: Any, cuts: np.ndarray, tolerance: float) -> float:
    """Integrate from the first of the ordered cuts to the last, always halving the worst panel."""
    panels = np.zeros((MAX_PANELS, 4))  # start, end, integral, error
    count = len(cuts) - 1
    for index in range(count):
        panels[index, 0], panels[index, 1], panels[index, 3] = cuts[index], cuts[index + 1], -1.0
    total, whole, worst = 0.0, -1.0, 0
    while True:
        for index in range(count):
            if panels[index, 3] < 0:
                start, half = panels[index, 0], 0.5 * (panels[index, 1] - panels[index, 0])
                value = 0.0
                for node in range(len(NODES)):
                    value += WEIGHTS[node] * integrand(start + half * (1 + NODES[node]), arguments)
                panels[index, 2] = panels[index, 3] = value * half
        if whole >= 0:
            panels[worst, 3] = abs(whole - panels[worst, 2] - panels[count - 1, 2]) / 2
            panels[count - 1, 3] = panels[worst, 3]
        total, error, worst = 0.0, 0.0, 0
        for index in range(count):
            total += panels[index, 2]
            error += panels[index, 3]
            if panels[index, 3] > panels[worst, 3]:
                worst = index
        if error <= tolerance * total or count == MAX_PANELS:
            break
        whole, middle = panels[worst, 2], 0.5 * (panels[worst, 0] + panels[worst, 1])
        panels[count, 0], panels[count, 1], panels[count, 3] = middle, panels[worst, 1], -1.0
        panels[worst, 1], panels[worst, 3] = middle, -1.0
        count += 1
    return total


@helper
def _cut(cuts: np.ndarray, count: int, at: float) -> int:
    """Insert a cut in order, if it lies between the ends. Return the new number of cuts."""
    if not cuts[0] < at < cuts[count - 1]:
        return count
    index = count
    while cuts[index - 1] > at:
        cuts[index] = cuts[index - 1]
        index -= 1
    cuts[index] = at
    return count + 1


@helper
def _cut_edge(cuts: np.ndarray, count: int, level: float, slope: float, blur: float) -> int:
    """Cut where level + slope·z passes zero, and around it, if that edge is sharper than the density."""
    if blur < abs(slope):
        count = _cut(cuts, count, -level / slope)
        if blur > 0:
            count = _cut(cuts, count, (5 * blur - level) / slope)
            count = _cut(cuts, count, (-5 * blur - level) / slope)
    return count


@compiled
def _first_cuts(low: float, high: float) -> tuple[np.ndarray, int]:
    cuts = np.empty(24)
    cuts[0], cuts[1] = low, high
    peak = min(max(0.0, low), high)
    return cuts, _cut(cuts, _cut(cuts, _cut(cuts, 2, peak), peak - 6), peak + 6)


@helper
def _limits(mean: float, sd: float, half: float) -> tuple[float, float]:
    """Return the range of z in which |mean + sd·z| ≤ half."""
    if sd == 0:
        return (-REACH, REACH) if abs(mean) <= half else (0.0, 0.0)
    return max((-half - mean) / sd, -REACH), min((half - mean) / sd, REACH)


@helper
def _along_second(b: float, speed: tuple[float, float, float]) -> float:
    return _density(b) * _inward_speed(speed[0] + speed[1] * b, speed[2])


@compiled
def _along_first(a: float, face: tuple[np.ndarray, np.ndarray, float]) -> float:
    mean, root, half = face
    low, high = _limits(mean[1] + root[1, 0] * a, root[1, 1], half)
    if low >= high:
        return 0.0
    speed = mean[2] + root[2, 0] * a
    if root[2, 1] == 0:
        return _density(a) * _between(low, high) * _inward_speed(speed, root[2, 2])
    cuts, count = _first_cuts(low, high)
    count = _cut_edge(cuts, count, speed, root[2, 1], root[2, 2])
    return _density(a) * _integrate(_along_second, (speed, root[2, 1], root[2, 2]), cuts[:count], 1e-7)


@compiled
def _through_face(mean: np.ndarray, root: np.ndarray, first_half: float, second_half: float) -> float:
    """Return the expected inward speed on the face, counted as 0 where the plane is crossed outside it."""
    low, high = _limits(mean[0], root[0, 0], first_half)
    if low >= high:
        return 0.0
    cuts, count = _first_cuts(low, high)
    count = _cut_edge(cuts, count, mean[2], root[2, 0], math.hypot(root[2, 1], root[2, 2]))
    for edge in (-second_half, second_half):
        count = _cut_edge(cuts, count, mean[1] - edge, root[1, 0], root[1, 1])
        if root[2, 1] != 0:  # where the speed changes sign on this edge
            lean = root[2, 1] / root[1, 1]
            level, slope = mean[2] + lean * (edge - mean[1]), root[2, 0] - lean * root[1, 0]
            count = _cut_edge(cuts, count, level, slope, root[2, 2])
    return _integrate(_along_first, (mean, root, second_half), cuts[:count], 1e-6)


@compiled
def _triangular_root(covariance: np.ndarray, order: tuple[int, int, int, int]) -> np.ndarray:
    """Return the Cholesky factor of some components, with a zero column for each that others fix."""
    root = np.zeros((4, 4))
    for column in range(4):
        for row in range(column, 4):
            rest = covariance[order[row], order[column]]
            for earlier in range(column):
                rest -= root[row, earlier] * root[column, earlier]
            if row > column:
                root[row, column] = rest / root[column, column]
            elif rest > SINGULAR * covariance[order[row], order[row]]:
                root[row, row] = math.sqrt(rest)
            else:
                break
    return root


@compiled
def _rate(mean: np.ndarray, covariance: np.ndarray, half: np.ndarray) -> float:
    rate = 0.0
    for axis in range(3):
        order = (axis, (axis + 1) % 3, (axis + 2) % 3, axis + 3)
        root = _triangular_root(covariance, order)
        if root[0, 0] == 0:
            continue
        for side in (-1.0, 1.0):
            z = (side * half[axis] - mean[axis]) / root[0, 0]
            if abs(z) >= REACH:
                continue
            given, rest = np.empty(3), np.empty((3, 3))
            for row in range(3):
                inward = -side if row == 2 else 1.0
                given[row] = inward * (mean[order[row + 1]] + root[row + 1, 0] * z)
                for column in range(3):
                    rest[row, column] = inward * root[row + 1, column + 1]
            rest[2, 2] = root[3, 3]  # a spread has no direction
            rate += _density(z) / root[0, 0] * _through_face(given, rest, half[order[1]], half[order[2]])
    return rate


def _array(name: str, given: ArrayLike, shape: tuple[int, ...], meaning: str) -> np.ndarray:
    try:
        array = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} is not an array of numbers. Give {meaning}.") from None
    if array.shape[array.ndim - len(shape) :] != shape:
        raise InputError(f"{name} has shape {array.shape}. Give {meaning}.")
    if np.isnan(array).any() or (name != "half_sizes" and np.isinf(array).any()):
        raise InputError(f"{name} holds a value that is not finite. Give {meaning}.")
    return array


def _check_covariance(covariance: np.ndarray) -> None:
    sd = np.sqrt(np.abs(np.diagonal(covariance, axis1=-2, axis2=-1)))
    sd = np.where(sd > 0, sd, 1e-9 * sd.max(axis=-1, keepdims=True) + 1e-100)
    correlation = covariance / sd[..., :, None] / sd[..., None, :]
    if np.any(np.abs(correlation - np.swapaxes(correlation, -1, -2)) > 1e-6):
        raise InputError("covariance is not symmetric. Give both of its triangles.")
    if np.any(np.linalg.eigvalsh(correlation) < -1e-6):
        raise InputError(
            "covariance is not positive semi-definite. Look for a negative variance or correlations that "
            "cannot hold together."
        )


def incrossing_rate(
    mean: ArrayLike, covariance: ArrayLike, half_sizes: ArrayLike, weights: ArrayLike | None = None
) -> Any:
    """Return the expected number of entries per unit of time into the box |x|, |y|, |z| ≤ `half_sizes`.

    The relative state (x, y, z, vx, vy, vz) is Gaussian. Leading axes hold many states, and give an array
    of rates. With `weights`, the last of those axes holds the components of a mixture.

    The covariance may be singular, and a half size infinite. A coordinate without any spread passes its
    faces at single instants, which no rate can express, so those two faces add nothing.

    Rice's formula for one axis gives 2·(σ_v/2πσ)·exp(−d²/2σ²):

    >>> round(incrossing_rate([0] * 6, np.diag([1, 0, 0, 1, 0, 0]), [2, 1, 1]), 6)
    0.043079
    """
    means = _array("mean", mean, (6,), "x, y, z, vx, vy, vz")
    covariances = _array("covariance", covariance, (6, 6), "6 × 6 numbers, ordered x, y, z, vx, vy, vz")
    halves = _array("half_sizes", half_sizes, (3,), "the half sizes along x, y and z")
    shares = _array("weights", 1.0 if weights is None else weights, (), "one for each component")
    if (halves < 0).any():
        raise InputError(f"half_sizes holds {halves.min()}. A size is not negative.")
    if weights is not None and (not shares.ndim or shares.min() < 0 or abs(shares.sum(-1) - 1).max() > 1e-6):
        raise InputError("weights must be a list of numbers that are not negative and add up to 1.")
    _check_covariance(covariances)
    try:
        shape = np.broadcast_shapes(means.shape[:-1], covariances.shape[:-2], halves.shape[:-1], shares.shape)
        if weights is not None and shares.shape[-1] != shape[-1]:
            raise ValueError
    except ValueError:
        raise InputError(
            "mean, covariance, half_sizes and weights hold different numbers of states."
        ) from None
    states = zip(
        np.broadcast_to(means, (*shape, 6)).reshape(-1, 6).copy(),
        np.broadcast_to(covariances, (*shape, 6, 6)).reshape(-1, 6, 6).copy(),
        np.broadcast_to(halves, (*shape, 3)).reshape(-1, 3).copy(),
        strict=True,
    )
    rates = np.reshape([_rate(*state) for state in states], shape)
    if weights is not None:
        rates = np.sum(rates * shares, axis=-1)
    return rates if rates.ndim else float(rates)
