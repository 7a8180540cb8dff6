"""Figures from a sample of flights, each with its count and its 95% interval. Too few flights give None."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable

import numpy as np
from scipy import special

from dcpn.estimation.results import Z95, Estimate
from dcpn.estimation.statistics import proportion, student

_CORE_WIDTH = 5.0  # standard deviations, beyond which a normal sample has one in a million


def between(value: float, low: float, high: float, count: int) -> Estimate:
    return Estimate(float(value), float(high - low) / (2 * Z95), (float(low), float(high)), count, count)


def finite(values: Iterable[float]) -> np.ndarray:
    sample = np.fromiter(values, float)
    return sample[np.isfinite(sample)]


def mean(values: Iterable[float]) -> Estimate | None:
    sample = finite(values)
    if len(sample) < 2:
        return None
    half = student(len(sample)) * sample.std(ddof=1) / math.sqrt(len(sample))
    return between(sample.mean(), sample.mean() - half, sample.mean() + half, len(sample))


def median(values: Iterable[float]) -> Estimate | None:
    """The interval lies between two of the values, whatever their distribution. That takes six of them."""
    sample = np.sort(finite(values))
    outside = int((special.bdtr(np.arange(len(sample)), len(sample), 0.5) <= 0.025).sum())
    return between(np.median(sample), sample[outside - 1], sample[-outside], len(sample)) if outside else None


def root_mean_square(squares: np.ndarray, means_fitted: int = 0) -> Estimate | None:
    """The interval is the chi-squared one, with fewer degrees of freedom if the tails are heavy."""
    freedom = float(len(squares) - means_fitted)
    if freedom < 1:
        return None
    value = math.sqrt(squares.sum() / freedom)
    freedom = freedom / max(1.0, squares.var() / (2 * squares.mean() ** 2)) if value else freedom
    low, high = (value * math.sqrt(freedom / special.chdtri(freedom, level)) for level in (0.025, 0.975))
    return between(value, low, high, len(squares))


def deviation(values: Iterable[float]) -> Estimate | None:
    sample = finite(values)
    return root_mean_square((sample - sample.mean()) ** 2, 1) if len(sample) else None


def centred(
    values: np.ndarray, groups: np.ndarray, middle: Callable[[np.ndarray], float] = np.mean
) -> np.ndarray:
    """Return each value less the middle of its group. One that is alone in its group says nothing: NaN."""
    offsets = np.full(len(values), np.nan)
    for group in np.unique(groups):
        if (own := (groups == group) & np.isfinite(values)).sum() > 1:
            offsets[own] = values[own] - middle(values[own])
    return offsets


def pooled_deviation(values: np.ndarray, groups: np.ndarray) -> Estimate | None:
    """Return the standard deviation about each group's own mean."""
    offsets = centred(values, groups)
    known = np.isfinite(offsets)
    return root_mean_square(offsets[known] ** 2, len(np.unique(groups[known])))


def core(values: np.ndarray, groups: np.ndarray, least: float) -> np.ndarray:
    """Return the values with NaN for those far outside their groups, by `least` and more."""
    offsets = np.abs(centred(values, groups, np.median))
    if not np.isfinite(offsets).any():
        return values
    inside = offsets <= max(least, _CORE_WIDTH * 1.4826 * np.nanmedian(offsets))
    return np.where(
        offsets > max(least, _CORE_WIDTH * np.sqrt(np.mean(offsets[inside] ** 2))), np.nan, values
    )


def share(hits: int, count: int) -> Estimate | None:
    return proportion(np.asarray(hits), count) if count else None


def rate(events: int, duration: float) -> Estimate | None:
    """Return the rate of a Poisson stream from the time that so many intervals between its events took."""
    if not events or not duration:
        return None
    low, high = (special.gammaincinv(events, level) / duration for level in (0.025, 0.975))
    return between(events / duration, low, high, events)
