"""The height at which missed approaches begin: a Rayleigh density mixed with a uniform one."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dcpn.units import FOOT

FEWEST = 20
_HALF_CHI_SQUARED = 1.9207  # 95%, one degree of freedom
_KOLMOGOROV = 1.358  # 95%


@dataclass(frozen=True)
class HeightFit:
    """The maximum-likelihood mixture, in metres, with 95% profile-likelihood intervals.

    `distance` is the largest gap between its distribution function and that of the `count` heights, which
    were rounded to `resolution`.
    """

    rayleigh_share: float
    rayleigh_mean: float
    uniform_top: float
    share_interval: tuple[float, float]
    mean_interval: tuple[float, float]
    count: int
    resolution: float
    distance: float

    @property
    def fits(self) -> bool:
        """Whether the Kolmogorov–Smirnov test passes. It is lenient, as the parameters were fitted."""
        return self.distance <= _KOLMOGOROV / math.sqrt(self.count)

    def below(self, heights: np.ndarray) -> np.ndarray:
        """Return the share of missed approaches that begin below each height."""
        return 1 - _above(heights, self.rayleigh_share, self.rayleigh_mean, self.uniform_top)


def _above(heights: np.ndarray, share: float, mean: float, top: float) -> np.ndarray:
    return share * np.exp(-math.pi / 4 * (heights / mean) ** 2) + (1 - share) * (1 - heights / top).clip(0)


def _steps(values: np.ndarray, counts: np.ndarray) -> np.ndarray:
    from decomposition.reich.rounding import rounding_steps  # SciPy is slow to import

    steps = rounding_steps(values, counts)
    return np.where(steps > 0, steps, FOOT)


def up_to(heights: np.ndarray, top: float) -> np.ndarray:
    """Return the heights that may have been at most `top` before they were rounded."""
    values, position, counts = np.unique(heights, return_inverse=True, return_counts=True)
    if len(heights) < FEWEST:
        return heights[heights <= top * (1 + 1e-9)]
    return heights[(values - _steps(values, counts) / 2 < top * (1 - 1e-9))[position]]


def fit_heights(heights: np.ndarray, top: float | None = None) -> HeightFit | None:
    """Fit the mixture, or return None if there are under 20 heights or they hardly differ.

    The uniform part runs from 0 to `top`, by default the greatest height. People log round numbers, so each
    height counts as the interval that rounds to it.
    """
    from scipy import optimize

    values, counts = np.unique(heights, return_counts=True)
    if len(heights) < FEWEST or len(values) < 4:
        return None
    steps = _steps(values, counts)
    resolution = float(steps[np.argmax(counts)])
    centres = np.round(values / steps) * steps
    low, high = (centres - steps / 2).clip(0), centres + steps / 2
    ceiling = float(values[-1]) if top is None else top
    flat = _above(low, 0, 1, ceiling) - _above(high, 0, 1, ceiling)

    def cost(share: float, log_mean: float) -> float:
        peaked = _above(low, 1, math.exp(log_mean), 1) - _above(high, 1, math.exp(log_mean), 1)
        return -float(counts @ np.log(share * peaked + (1 - share) * flat + 1e-300))

    def least(function: Callable[[float], float], start: float, end: float) -> tuple[float, float]:
        found = optimize.minimize_scalar(function, bounds=(start, end), options={"xatol": 1e-7})
        return float(found.fun), float(found.x)

    def at_mean(log_mean: float) -> float:
        return least(lambda share: cost(share, log_mean), 0, 1)[0]

    # The likelihood is concave in the share, but can have several peaks in the mean.
    grid = np.linspace(math.log(ceiling / 50), math.log(ceiling), 25)

    def over_means(function: Callable[[float], float]) -> tuple[float, float]:
        best = int(np.argmin([function(point) for point in grid]))
        return least(function, grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)])

    lowest, log_mean = over_means(at_mean)
    share = least(lambda share: cost(share, log_mean), 0, 1)[1]

    def limit(profile: Callable[[float], float], best: float, end: float) -> float:
        def excess(value: float) -> float:
            return profile(value) - lowest - _HALF_CHI_SQUARED

        return end if excess(end) <= 0 else float(optimize.brentq(excess, best, end, xtol=1e-6))

    def at_share(share: float) -> float:
        return min(cost(share, log_mean), over_means(lambda point: cost(share, point))[0])

    mean = math.exp(log_mean)
    # Each height is spread evenly over its interval, as intervals of several widths overlap.
    edges, at = np.unique(np.concatenate([low, high]).round(6), return_inverse=True)
    density = counts / (high - low) / counts.sum()
    rising = np.cumsum(np.bincount(at, np.concatenate([density, -density])))[:-1] * np.diff(edges)
    gaps = 1 - np.cumsum(np.append(0, rising)) - _above(edges, share, mean, ceiling)
    return HeightFit(
        share,
        mean,
        ceiling,
        (limit(at_share, share, 0.0), limit(at_share, share, 1.0)),
        (math.exp(limit(at_mean, log_mean, grid[0])), math.exp(limit(at_mean, log_mean, grid[-1]))),
        len(heights),
        resolution,
        float(np.abs(gaps).max()),
    )
