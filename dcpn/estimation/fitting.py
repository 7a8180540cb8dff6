"""Fit a proposal's components to weighted runs: the step of the cross-entropy method."""

from __future__ import annotations

import math

import numpy as np

from dcpn.estimation.proposal import Component, below
from dcpn.estimation.space import CENTRE, Drawn, Space, effective_size, log_sum_exp, shares_of

WIDE = 0.25  # of each component's share goes to a wider copy, which guards its flanks
MOST_POINTS = 1200
MOST_COLUMNS = 40
ITERATIONS = 6
UNUSUAL = 14.0  # a chi-square with 4 degrees of freedom, from which a column counts for a mode
UNUSUAL_IN_PART = 5.0  # with 2, from which it counts for one of its components
FEWEST = 20  # effective runs; while there are fewer, the weights are flattened
SELDOM = 0.02  # no tilted option is less likely than this, or than its own probability


def flattened(weights: np.ndarray, least: float) -> np.ndarray:
    """Return weights that are worth `least` runs, or half of those that have any, and add up to 1."""
    weights = weights / weights.max()
    while effective_size(weights) < min(least, np.count_nonzero(weights) / 2):
        weights = weights**0.7
    return weights / weights.sum()


def fit(
    space: Space, drawn: Drawn, weights: np.ndarray, rng: np.random.Generator, most: int
) -> list[Component]:
    """Return up to `most` components, and their wider copies, whose mixture is close to the weighted runs."""
    weights = flattened(weights, FEWEST)
    size = effective_size(weights)
    # Light runs are thinned at random, and the ones that stay stand in for the rest.
    least = 1 / min(MOST_POINTS, 8 * size)
    rows = np.flatnonzero(weights > least * rng.random(len(weights)))
    drawn, weights = drawn.take(rows), np.maximum(weights[rows], least)
    weights /= weights.sum()
    appeal = weights @ drawn.used
    points = space.refreshed(drawn, rng)
    columns = _unusual_columns(points, weights, np.flatnonzero(~space.options & (appeal > 0)))
    options = np.flatnonzero(space.options & (appeal > 0))
    masses, means, covariances, masks, units = _gaussians(
        points[:, columns], weights, space.delays[columns], most, rng
    )
    wider = _widened(covariances, units)
    # A small part costs little to oversample, and much to undersample.
    shares = np.sqrt(masses.sum(axis=1)) / np.sqrt(masses.sum(axis=1)).sum()
    tilted, windows, chances = _option_tilts(masses, *(field[:, options] for field in drawn[:3]))
    appeals = masses @ drawn.used / masses.sum(axis=1, keepdims=True)
    return [
        Component(
            shares[k] * part,
            columns[mask],
            means[k, mask],
            spread[k][np.ix_(mask, mask)],
            options[tilted[k]],
            window[k, tilted[k]],
            chances[k, tilted[k]],
            appeals[k] * (appeals[k] > 0.05),
        )
        for k, mask in enumerate(masks)
        for part, spread, window in ((1 - WIDE, covariances, windows[0]), (WIDE, wider, windows[1]))
    ]


def _unusual_columns(points: np.ndarray, weights: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Return the columns whose first four Hermite moments are not a standard normal's, and their kin.

    Fitting the others would only add noise.
    """
    points, size = points[:, columns], effective_size(weights)
    square = points**2
    hermite = [points, square - 1, points * (square - 3), square * (square - 6) + 3]
    statistic = size * sum((weights @ term) ** 2 / math.factorial(n) for n, term in enumerate(hermite, 1))
    # With few points little is significant, but a clear shift is still the best guess.
    unusual = (statistic > UNUSUAL) | (np.abs(weights @ points) > 1)
    centred = points - weights @ points
    scaled = centred * np.sqrt(weights[:, None] / (weights @ centred**2 + 1e-300))
    unusual |= (size * (scaled.T @ scaled[:, unusual]) ** 2 > UNUSUAL).any(axis=1)
    order = np.argsort(-statistic * unusual, kind="stable")[: min(MOST_COLUMNS, unusual.sum())]
    return columns[np.sort(order)]


def _starting_clusters(
    points: np.ndarray, weights: np.ndarray, count: int, rng: np.random.Generator
) -> np.ndarray:
    """Return which of up to `count` centres each point is nearest to, with centres chosen far apart."""
    distances: list[np.ndarray] = []
    appeal, nearest = weights, np.full(len(points), np.inf)
    while len(distances) < count and appeal.sum() > 0:
        running = np.cumsum(appeal)
        centre = points[np.searchsorted(running, rng.random() * running[-1])]
        distances.append(np.square(points - centre).sum(axis=1))
        nearest = np.minimum(nearest, distances[-1])
        appeal = weights * nearest**2
    return np.argmin(distances, axis=0) == np.arange(len(distances))[:, None]


def _gaussians(
    points: np.ndarray, weights: np.ndarray, delays: np.ndarray, most: int, rng: np.random.Generator
) -> tuple[np.ndarray, ...]:
    """Run expectation-maximisation. A component is standard in each column in which it is not unusual.

    Return by component the runs' masses, the mean, the covariance, the unusual columns, and their units.
    """
    dimension = points.shape[1]
    count = int(np.clip(effective_size(weights) / (6 + 2 * min(dimension, 10)), 2, most)) if dimension else 1
    membership = _starting_clusters(points, weights, count, rng).astype(float)
    eye = np.eye(dimension)
    for iteration in range(ITERATIONS):
        masses = membership * weights
        masses = masses[masses.sum(axis=1) > 1e-4]
        own = masses / masses.sum(axis=1, keepdims=True)
        support = 1 / np.square(own).sum(axis=1)[:, None]
        means = own @ points
        centred = points - means[:, None]
        scatter = (centred * own[:, :, None]).transpose(0, 2, 1) @ centred
        # An early delay has a narrow coordinate, in proportion to its distance from that of E = 0.
        units = np.where(delays, np.clip(1 + means / CENTRE, 1e-5, 1.0), 1.0)
        seen = np.diagonal(scatter, axis1=1, axis2=2)
        # Few points are not trusted. It is done in the logarithm, so that many can show a narrow window.
        shown = np.maximum(seen / units**2, 1e-8) * (support + 2) / np.maximum(support - 1, 1e-3)
        variances = units**2 * shown ** ((support - 1) / (support + 3))
        masks = support * (means**2 + variances - 1 - np.log(variances)) > UNUSUAL_IN_PART
        links = scatter / np.sqrt(seen[:, :, None] * seen[:, None] + 1e-300) * (1 - eye)
        masks |= ((support[:, :, None] * links**2 > UNUSUAL) & masks[:, None]).any(axis=2)
        trust = (support - 1) / (support + masks.sum(axis=1, keepdims=True))
        sds = np.sqrt(variances) * masks
        covariances = (trust[:, :, None] * links + eye) * sds[:, :, None] * sds[:, None] + eye * ~masks[
            :, None
        ]
        means, units = means * masks, np.where(masks, units, 1.0)
        if len(masses) == 1 or iteration == ITERATIONS - 1:
            break
        roots = np.linalg.cholesky(covariances)
        whitened = (points - means[:, None]) @ np.linalg.inv(roots).transpose(0, 2, 1)
        heights = np.log(masses.sum(axis=1)) - np.log(np.diagonal(roots, axis1=1, axis2=2)).sum(axis=1)
        terms = heights[:, None] - 0.5 * np.einsum("knd,knd->kn", whitened, whitened)
        membership = shares_of(terms - log_sum_exp(terms, axis=0))
    return masses, means, covariances, masks, units


def _widened(covariances: np.ndarray, units: np.ndarray) -> np.ndarray:
    """Return wider covariances, and much wider where they are narrow.

    The result is a function of the matrix, so it does not matter which axes `eigh` picks.
    """
    scale = units[:, :, None] * units[:, None]
    variances, axes = np.linalg.eigh(covariances / scale)
    wider = np.maximum(1.44 * variances, np.minimum(16 * variances, 1.0))
    return (axes * wider[:, None]) @ axes.transpose(0, 2, 1) * scale


def _option_tilts(
    masses: np.ndarray, clocks: np.ndarray, spent: np.ndarray, fired: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return by component and option whether to tilt it, a window and a wider one, and the chance of those."""
    mass = masses[:, :, None] * (spent > 0)
    total = mass.sum(axis=1)
    mass /= np.maximum(total, 1e-300)[:, None]
    support = 1 / np.maximum(np.square(mass).sum(axis=1), 1e-9) * (total > 0)
    spent = np.minimum(spent, 200.0)
    hazard = np.maximum((mass * spent).sum(axis=1), 1e-300)
    varies = np.sqrt((mass * np.minimum(spent / hazard[:, None] - 1, 1e6) ** 2).sum(axis=1))
    wanted = (mass * fired).sum(axis=1) > hazard
    shunned = np.maximum(1 - varies, 0.5)
    windows = hazard * np.array([np.where(wanted, 1 + reach * varies, shunned) for reach in (2.5, 10.0)])
    windows = np.minimum(windows, 200.0)
    own = np.clip(-np.expm1(-windows[0]), 1e-300, 1 - 1e-12)
    seen = (mass * below(windows[0][:, None], clocks, spent, fired)).sum(axis=1)
    trust = support / (support + 2)
    chances = np.clip(trust * seen + (1 - trust) * own, np.minimum(own, SELDOM), np.maximum(own, 1 - SELDOM))
    gain = chances * np.log(chances / own) + (1 - chances) * np.log((1 - chances) / (1 - own))
    return support * gain > 1.5, windows, chances
