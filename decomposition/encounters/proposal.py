"""An importance-sampling proposal for independent standard normal numbers, and its cross-entropy fit."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

PLAIN = 0.06  # the share of unchanged samples, which keeps every weight below 1/PLAIN
STRETCHED = 0.12  # the share with one axis stretched, which goes on looking for other failure modes
STRETCH = 3.0  # how far to either side the stretched axis is centred
STRETCH_SD = 1.7
WIDE = 0.25  # of each fitted component's share: a copy no narrower than the normal, to guard its flanks
MAX_COMPONENTS = 8


def log_sum_exp(values: np.ndarray, axis: int | None = None) -> np.ndarray:
    """Return log Σ exp(values); SciPy's takes ten times as long on arrays this small."""
    top = np.max(values, axis=axis, keepdims=True, initial=-1e300)
    with np.errstate(divide="ignore"):
        return np.log(np.sum(np.exp(values - top), axis=axis)) + np.squeeze(top, axis=axis)


def effective_size(log_weights: np.ndarray) -> float:
    """Return (Σw)²/Σw²: the number of equal weights that these are worth."""
    top = np.max(log_weights, initial=-np.inf)
    if top == -np.inf:
        return 0.0
    weights = np.exp(log_weights - top)
    return float(weights.sum() ** 2 / np.square(weights).sum())


@dataclass(frozen=True, eq=False)
class Gaussians:
    """A mixture. Component k has standard deviations `sds[k]` along the columns of `axes[k]`."""

    shares: np.ndarray
    means: np.ndarray
    axes: np.ndarray
    sds: np.ndarray

    def log_terms(self, points: np.ndarray) -> np.ndarray:
        """Return the log of share × density, by component and point, without the factor (2π)^(−d/2)."""
        whitened = (points - self.means[:, None]) @ (self.axes / self.sds[:, None])
        heights = np.log(self.shares) - np.log(self.sds).sum(axis=1)
        return heights[:, None] - 0.5 * np.einsum("knd,knd->kn", whitened, whitened)


@dataclass(frozen=True, eq=False)
class Proposal:
    """A mixture of the standard normal, the same with one axis stretched, and fitted Gaussians.

    The fitted part changes the `active` coordinates alone, as fitting the others would only add noise.
    """

    dimension: int
    plain: float
    stretched: float
    active: np.ndarray
    fitted: Gaussians | None = None

    @classmethod
    def initial(cls, dimension: int, stretched: float = 0.75) -> Proposal:
        """Return a proposal that knows nothing yet, and looks far along each axis."""
        stretched = stretched if dimension else 0.0
        return cls(dimension, 1 - stretched, stretched, np.empty(0, dtype=int))

    @classmethod
    def fit(
        cls,
        points: np.ndarray,
        log_weights: np.ndarray,
        rng: np.random.Generator,
        stretched: float = STRETCHED,
    ) -> Proposal:
        """Return a proposal close to the distribution of weighted points.

        A point's weight is its `log_weights` under the proposal that drew it, plus the log of what it adds to
        the estimate (−inf for nothing).
        """
        dimension, size = points.shape[1], effective_size(log_weights)
        if not size or not dimension:
            return cls.initial(dimension)
        weights = np.exp(log_weights - log_sum_exp(log_weights))
        kept = weights > 1e-3 / len(weights)
        points, weights = points[kept], weights[kept] / weights[kept].sum()
        active = _active_coordinates(points, weights, size)
        if not len(active):
            return cls.initial(dimension, stretched)
        tight = _fit_gaussians(points[:, active], weights, size, rng)
        # A small mode costs little to oversample, and much to undersample.
        shares = np.sqrt(tight.shares) / np.sqrt(tight.shares).sum() * (1 - PLAIN - stretched)
        both = Gaussians(
            np.concatenate([shares * (1 - WIDE), shares * WIDE]),
            np.concatenate([tight.means, tight.means]),
            np.concatenate([tight.axes, tight.axes]),
            np.concatenate([tight.sds, np.maximum(1.2 * tight.sds, 1.0)]),
        )
        return cls(dimension, PLAIN, stretched, active, both)

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """Return `count` independent rows."""
        points = rng.standard_normal((count, self.dimension))
        shares = [self.plain, self.stretched, *(self.fitted.shares if self.fitted else ())]
        parts = np.searchsorted(np.cumsum(shares)[:-1], rng.random(count), side="right")
        if self.stretched:
            rows = np.flatnonzero(parts == 1)
            entries = rows, rng.integers(self.dimension, size=len(rows))
            points[entries] = STRETCH_SD * points[entries] + rng.choice([-STRETCH, STRETCH], len(rows))
        if self.fitted:
            rows = np.flatnonzero(parts >= 2)
            block, which = np.ix_(rows, self.active), parts[rows] - 2
            steps = np.einsum("nij,nj->ni", self.fitted.axes[which], self.fitted.sds[which] * points[block])
            points[block] = self.fitted.means[which] + steps
        return points

    def log_weights(self, points: np.ndarray) -> np.ndarray:
        """Return the log of the standard normal density over this proposal's. It is at most −log `plain`."""
        terms = [np.full(len(points), math.log(self.plain))]
        if self.stretched:
            both = np.hstack([points, -points])
            along = log_sum_exp(0.5 * (both**2 - ((both - STRETCH) / STRETCH_SD) ** 2), axis=1)
            terms.append(along + math.log(self.stretched / (2 * self.dimension * STRETCH_SD)))
        if self.fitted:
            part = points[:, self.active]
            terms.extend(self.fitted.log_terms(part) + 0.5 * np.square(part).sum(axis=1))
        return -log_sum_exp(np.array(terms), axis=0)


def _active_coordinates(points: np.ndarray, weights: np.ndarray, size: float) -> np.ndarray:
    """Return the coordinates whose first four Hermite moments are not those of a standard normal."""
    square = points**2
    hermite = [points, square - 1, points * (square - 3), square * (square - 6) + 3]
    statistic = size * sum((weights @ term) ** 2 / math.factorial(n) for n, term in enumerate(hermite, 1))
    # With few points little is significant, but a clear shift is still the best guess.
    return np.flatnonzero((statistic > 14) | (np.abs(weights @ points) > 1))


def _starting_clusters(
    points: np.ndarray, weights: np.ndarray, count: int, rng: np.random.Generator
) -> np.ndarray:
    """Return which of up to `count` centres each point is nearest to, with centres chosen far apart."""
    distances: list[np.ndarray] = []
    appeal = weights
    while len(distances) < count and appeal.sum() > 0:
        centre = points[rng.choice(len(points), p=appeal / appeal.sum())]
        distances.append(np.square(points - centre).sum(axis=1))
        appeal = weights * np.min(distances, axis=0) ** 2
    return np.argmin(distances, axis=0) == np.arange(len(distances))[:, None]


def _fit_gaussians(
    points: np.ndarray, weights: np.ndarray, size: float, rng: np.random.Generator
) -> Gaussians:
    """Run expectation-maximisation, with each covariance shrunk towards the identity for want of points."""
    dimension = points.shape[1]
    count = int(np.clip(size / (6 + 2 * dimension), 2, MAX_COMPONENTS))
    membership = _starting_clusters(points, weights, count, rng).astype(float)
    prior = 1.0 + dimension
    for _ in range(16):
        mass = membership * weights
        mass = mass[mass.sum(axis=1) > 1e-4]
        shares = mass.sum(axis=1)
        mass /= shares[:, None]
        means = mass @ points
        centred = points - means[:, None]
        scatter = (centred * mass[:, :, None]).transpose(0, 2, 1) @ centred
        support = (1 / np.square(mass).sum(axis=1) - 1)[:, None, None]
        variances, axes = np.linalg.eigh((support * scatter + prior * np.eye(dimension)) / (support + prior))
        mixture = Gaussians(shares / shares.sum(), means, axes, np.sqrt(variances))
        terms = mixture.log_terms(points)
        membership = np.exp(terms - log_sum_exp(terms, axis=0))
    return mixture
