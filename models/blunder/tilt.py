"""The distribution from which importance sampling takes an encounter's standard normal draws.

A violation needs the evader within a narrow window of its stream, and a few errors to lean one way. Which radar
error matters depends on which update raises the alert. So there is one Gaussian with independent components
for each such course of events, and that needs far fewer pilot runs than a general mixture.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..parallel.overlap import Array

_PLAIN = 0.1  # the share of untilted draws, which keeps every weight below 10
_LOOSE = 0.3
_SIGNIFICANT = 3.0  # standard errors; a smaller shift is noise
_NARROW = 0.4  # only a window this narrow is worth the risk of thin tails
_FEWEST_POINTS = 12
_ENOUGH_POINTS = 60
_NEAR = 1.6  # times the threshold
_LEAST_SHARE = 0.3  # of the largest part's
_MARGIN = 1.4  # on the width of such a window


@dataclass(frozen=True)
class Tilt:
    """A mixture, with a row of `means` and `sds` for each part. The first part is the standard normal."""

    shares: Array
    means: Array
    sds: Array

    @classmethod
    def none(cls, draws: int) -> Tilt:
        return cls(np.ones(1), np.zeros((1, draws)), np.ones((1, draws)))

    def refit(self, points: Array, courses: Array, closest: Array, threshold: float) -> Tilt:
        """Return a tilt towards those of its own `points` that came within `threshold`.

        A course with few such points makes do with its nearest ones. Dropping it would lose its violations
        for good, and the estimate would be too low with no sign of that in its error.
        """
        log_weights = self.log_weights(points)
        weights = np.exp(log_weights - log_weights.max())
        groups = []
        for course in np.unique(courses):
            own = np.flatnonzero((courses == course) & (closest <= _NEAR * threshold))
            own = own[np.argsort(closest[own])][: max(_ENOUGH_POINTS, np.sum(closest[own] <= threshold))]
            if own.size >= _FEWEST_POINTS:
                groups.append(own)
        groups = groups or [np.flatnonzero(closest <= threshold)]
        moments = np.array([_moments(points[group], weights[group]) for group in groups])
        means, sds = moments[:, 0], moments[:, 1]
        shares = np.sqrt([weights[group] @ (closest[group] <= threshold) for group in groups]) + 1e-300
        shares = np.maximum(shares / shares.max(), _LEAST_SHARE)
        shares *= (1 - _PLAIN) / shares.sum()
        # Each part has a looser twin, for the violations on its flanks that the pilot runs did not see.
        return Tilt(
            np.concatenate([[_PLAIN], (1 - _LOOSE) * shares, _LOOSE * shares]),
            np.vstack([self.means[0], means, np.where(sds < 1, means, means / 2)]),
            np.vstack([self.sds[0], sds, np.where(sds < 1, np.minimum(2.5 * sds, 1), sds)]),
        )

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        parts = rng.choice(len(self.shares), count, p=self.shares)
        return self.means[parts] + self.sds[parts] * rng.standard_normal((count, self.means.shape[1]))

    def rarity(self, points: Array) -> Array:
        """The squared length of the draws that lean. The others are noise that every run has."""
        return np.square(points[..., self.means.any(axis=0)]).sum(axis=-1)

    def log_weights(self, points: Array) -> Array:
        """The logarithm of the standard normal density over this one."""
        # The expanded square makes this two matrix products.
        precision = self.sds**-2.0
        squares = precision @ np.square(points).T - 2 * (precision * self.means) @ points.T
        squares += (precision * self.means**2).sum(axis=1)[:, None]
        heights = np.log(self.shares) - np.log(self.sds).sum(axis=1)
        return -np.logaddexp.reduce(heights[:, None] + (squares[0] - squares) / 2, axis=0)


def _moments(points: Array, weights: Array) -> tuple[Array, Array]:
    """The mean and the standard deviation to sample with. Heavy weights are trimmed, lest a few decide."""
    weights = np.minimum(weights, np.quantile(weights, 0.9)) + 1e-300
    weights /= weights.sum()
    mean = weights @ points
    sd = np.sqrt(weights @ (points - mean) ** 2)
    noise = math.sqrt(weights @ weights)
    narrow = sd < _NARROW * (1 - noise)
    wide = sd > 1 + _SIGNIFICANT * noise
    shifted = np.abs(mean) > _SIGNIFICANT * noise
    return np.where(shifted | narrow, mean, 0), np.where(narrow, _MARGIN * sd + 0.005, np.where(wide, sd, 1))
