"""Two ways to go from ordinary runs to failing ones in steps that a sample can follow.

Each trial of a search has a closeness to failure. A ladder turns that into a value at each of its levels.
At the top the value is the trial's risk, and lower down it is greater, so its mean bounds the risk.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Protocol

import numpy as np

from dcpn.estimation.space import shares_of

Support = Callable[[float], float]


class Ladder(Protocol):
    bottom: float
    top: float

    def log_values(self, closeness: np.ndarray, level: float) -> np.ndarray: ...

    def climb(
        self, level: float, closeness: np.ndarray, log_weights: np.ndarray, support: Support, least: float
    ) -> float:
        """Return the next level. `support` gives the effective runs at a level, of which `least` are wanted."""

    def rose(self, old: float, new: float) -> bool: ...

    def forced(self, level: float) -> float:
        """Return the level to go on from, whatever its support, for a mode that does not rise by itself."""


class Thresholds:
    """The closeness is a score, or infinity for a failure. A trial counts if it reaches the level."""

    bottom, top = -math.inf, math.inf
    STEEPEST = 0.01  # the least share of one level's probability that is left at the next

    def log_values(self, closeness: np.ndarray, level: float) -> np.ndarray:
        return np.where(closeness >= level, 0.0, -math.inf)

    def climb(
        self, level: float, closeness: np.ndarray, log_weights: np.ndarray, support: Support, least: float
    ) -> float:
        order = np.flatnonzero(closeness >= level)
        if not len(order) or level == self.top:
            return level
        order = order[np.argsort(-closeness[order], kind="stable")]
        scores, weights = closeness[order], shares_of(log_weights[order] - log_weights[order].max())
        ends = np.flatnonzero(np.r_[scores[1:] != scores[:-1], True])
        mass, squares = np.cumsum(weights)[ends], np.cumsum(weights**2)[ends]
        sound = np.flatnonzero((mass**2 >= least * squares) & (mass >= self.STEEPEST * mass[-1]))
        if len(sound) and sound[0] < len(ends) - 1:
            return float(scores[ends[sound[0]]])
        # Uneven weights, or a score that jumps: go by numbers, to the best half or to the next value.
        better = ends[:-1][ends[:-1] < len(scores) / 2]
        last = better[-1] if len(better) else ends[max(len(ends) - 2, 0)]
        return float(scores[last if last >= 4 or len(ends) <= 2 else -1])

    def rose(self, old: float, new: float) -> bool:
        return new > old

    def forced(self, level: float) -> float:
        return level  # no run may have got any higher


class Powers:
    """The closeness is the log of a guessed risk, and the level the power that it is raised to.

    A power below 1 widens the spread of the miss distance, so that near misses count.
    """

    bottom, top = 1e-15, 1.0

    def log_values(self, closeness: np.ndarray, level: float) -> np.ndarray:
        return level * closeness

    def climb(
        self, level: float, closeness: np.ndarray, log_weights: np.ndarray, support: Support, least: float
    ) -> float:
        if level == 1 or support(1.0) >= least:
            return 1.0
        low, high = math.log(level), 0.0
        while high - low > 0.2:
            middle = (low + high) / 2
            low, high = (middle, high) if support(math.exp(middle)) >= least else (low, middle)
        return math.exp(low)

    def rose(self, old: float, new: float) -> bool:
        return new > 1.25 * old

    def forced(self, level: float) -> float:
        return min(2.5 * level, 1.0)
