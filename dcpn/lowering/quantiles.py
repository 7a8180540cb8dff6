"""Tables of a distribution's quantiles against the standard normal number, for draws with no formula."""

from __future__ import annotations

import functools

import numpy as np

from dcpn.errors import NetError
from dcpn.net.draws import Distribution, Tabulated

REACH = 8.2  # standard deviations; beyond them lies a probability of 1e-16
KNOTS = 4097  # linear interpolation between so many is good to about 1e-6 of the spread
MAX_VALUES = 100_000


def table_size(draw: Tabulated) -> int:
    return len(quantile_table(draw, ())) // 2 if isinstance(draw, Distribution) else KNOTS


@functools.lru_cache(maxsize=256)
def quantile_table(draw: Tabulated, arguments: tuple[float, ...]) -> np.ndarray:
    """Return the knots, then their values. A discrete distribution has two knots at each jump."""
    from scipy.special import ndtr, ndtri

    frozen = draw.frozen(*arguments)
    if not hasattr(frozen, "pmf"):
        knots = np.linspace(-REACH, REACH, KNOTS)
        values = np.where(knots < 0, frozen.ppf(ndtr(knots)), frozen.isf(ndtr(-knots)))
        finite = np.isfinite(values)
        return np.concatenate(
            [knots, np.interp(knots, knots[finite], values[finite]) if finite.any() else values]
        )
    low, high = frozen.ppf(1e-15), frozen.isf(1e-15)
    if not high - low < MAX_VALUES:
        raise NetError(f"{draw} has more than {MAX_VALUES:,} values, or none. Use a continuous distribution.")
    values = np.unique(frozen.ppf(np.cumsum(frozen.dist.pk) - frozen.dist.pk / 2)) if hasattr(
        frozen.dist, "pk") else np.arange(low, high + 1)  # fmt: skip
    below = frozen.cdf(values[:-1])
    jumps = np.clip(np.where(below < 0.5, ndtri(below), -ndtri(frozen.sf(values[:-1]))), -REACH, REACH)
    return np.concatenate([[-2 * REACH], np.repeat(jumps, 2), [2 * REACH], np.repeat(values, 2)])
