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

    def refit(self, points: Array, courses: Array) -> Tilt:
        """Return a tilt towards these points, which were drawn from this one. `courses` groups them."""
        log_weights = self.log_weights(points)
        weights = np.exp(log_weights - log_weights.max())
        groups = [courses == course for course in np.unique(courses)]
        groups = [group for group in groups if group.sum() >= _FEWEST_POINTS] or [np.full(len(points), True)]
        moments = np.array([_moments(points[group], weights[group]) for group in groups])
        means, sds = moments[:, 0], moments[:, 1]
        # A minor course costs little to oversample, and much to lose.
        shares = np.array([weights[group].sum() for group in groups]) ** 0.3
        shares *= (1 - _PLAIN) / shares.sum()
        # Each part has a looser twin, for the violations on its flanks that the pilot runs did not see.
        return Tilt(
            np.concatenate([[_PLAIN], (1 - _LOOSE) * shares, _LOOSE * shares]),
            np.vstack([self.means[0], means, np.where(sds < 1, means, means / 2)]),
            np.vstack([self.sds[0], sds, np.minimum(2.5 * sds, 1)]),
        )

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        parts = rng.choice(len(self.shares), count, p=self.shares)
        return self.means[parts] + self.sds[parts] * rng.standard_normal((count, self.means.shape[1]))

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
    shifted = np.abs(mean) > _SIGNIFICANT * noise
    return np.where(shifted | narrow, mean, 0), np.where(narrow, _MARGIN * sd + 0.005, 1)
