"""The distributions that the studies give go-arounds, fitted to those that were flown."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import stats

from dcpn.estimation.results import Z95, Estimate

from . import intervals
from .go_arounds import CLIMB_CEILING, GoAround

_SIGNIFICANCE = 0.01
_HEIGHT_ERROR = 15.0  # m, of one aircraft's initiation height
_RECONFIGURED, _PAST_THE_FIX = 25.0, 500.0  # s and m, after which nothing but height holds a turn back
_STILL_CLIMBING = 1.0  # m/s


def _misfit(heights: np.ndarray, distribution: Any, error: float = 0.0) -> float:
    """Return Kolmogorov's distance, with room for each height's own error."""
    ordered, count = np.sort(heights), len(heights)
    above = np.arange(1, count + 1) / count - distribution.cdf(ordered + error)
    below = distribution.cdf(ordered - error) - np.arange(count) / count
    return float(max(above.max(), below.max()))


def initiation_form(heights: np.ndarray) -> dict[str, Estimate | None]:
    """Return the mean of "rayleigh" heights or the top of "uniform" ones, whichever fits better, if either does."""
    if not heights.any():
        return {}
    forms = {
        "rayleigh": (stats.rayleigh(scale=heights.mean() * math.sqrt(2 / math.pi)), heights),
        "uniform": (stats.uniform(0, 2 * heights.mean()), 2 * heights),
    }
    best = min(forms, key=lambda name: _misfit(heights, forms[name][0]))
    # The usual limit is halved, as the form was fitted to these heights and has room for their errors.
    fitting = (
        _misfit(heights, forms[best][0], _HEIGHT_ERROR) < stats.kstwo.isf(_SIGNIFICANCE, len(heights)) / 2
    )
    return {best: intervals.mean(forms[best][1])} if fitting else {}


def initiation_mixture(heights: np.ndarray, highest: float) -> tuple[Estimate, Estimate]:
    """Return the share and the mean of Rayleigh heights, among others that are uniform up to `highest`.

    The intervals are those of the profile likelihood. Neither part may vanish, as tracks cannot rule it out.
    """
    shares, means = np.linspace(0.05, 0.95, 46), np.geomspace(_HEIGHT_ERROR, highest, 160)
    known = np.clip(heights, _HEIGHT_ERROR / 3, highest)
    rayleigh = stats.rayleigh.pdf(known, scale=means[:, None] * math.sqrt(2 / math.pi))
    likelihood = np.array([np.log(share * rayleigh + (1 - share) / highest).sum(axis=1) for share in shares])

    def profiled(values: np.ndarray, profile: np.ndarray) -> Estimate:
        inside = values[profile >= profile.max() - Z95**2 / 2]
        return intervals.between(values[profile.argmax()], inside[0], inside[-1], len(heights))

    return profiled(shares, likelihood.max(axis=1)), profiled(means, likelihood.max(axis=0))


def extra_heights(
    go_arounds: Sequence[GoAround], limits: Mapping[str, tuple[float, float]]
) -> tuple[Estimate | None, Estimate | None]:
    """Return the median and the 95th percentile of the height, above a turn's least, that crews wait for.

    `limits` has each runway's least height and least distance past the threshold. A turn also waits for the
    crew's tasks and for that distance, so an early one only bounds the height from above. One in level flight
    bounds it from below. A runway whose go-arounds mostly climb straight ahead has no turn to measure.
    """
    bounds: list[tuple[float, float]] = []
    for runway, (floor, fix) in limits.items():
        own = [each for each in go_arounds if each.movement.runway.name == runway and each.climb]
        turning = [each for each in own if each.turn and math.isfinite(each.turn.height)]
        if 2 * sum(each.turn.height < CLIMB_CEILING for each in turning if each.turn) > len(own):
            bounds += [_bounds(each, floor, fix) for each in turning]
    bounds = [pair for pair in bounds if np.isfinite(pair).any()]
    seen = sum(low == high for low, high in bounds)
    if seen < 3:
        return None, None
    middle, spread = stats.norm.fit(stats.CensoredData.interval_censored(*np.transpose(bounds)))
    z = stats.norm.ppf(0.95)
    # Only the turns whose height was seen count towards the error, which makes the interval a little wide.
    halves = Z95 * spread * np.sqrt(np.array([1, 1 + z**2 / 2]) / (seen - 2))
    median, high = (
        intervals.between(math.exp(centre), math.exp(centre - half), math.exp(centre + half), seen)
        for centre, half in zip((middle, middle + z * spread), halves, strict=True)
    )
    return median, high


def _bounds(go_around: GoAround, floor: float, fix: float) -> tuple[float, float]:
    """Return the least and the most that the logarithm of the extra height can have been."""
    movement, turn = go_around.movement, go_around.turn
    assert turn is not None
    height = movement.height(movement.span)
    known = np.isfinite(height)
    time, height, flown = (
        v[known] for v in (movement.flight.time[movement.span], height, movement.flight.flown[movement.span])
    )
    to_go = fix + _PAST_THE_FIX - go_around.along(go_around.time)
    past_fix = np.interp(np.interp(go_around.time, time, flown) + to_go, flown, time)
    free = max(go_around.time + _RECONFIGURED, float(past_fix))

    def extra(moment: float) -> float:
        return math.log(max(float(np.interp(moment, time, height)) - floor, _HEIGHT_ERROR))

    level = np.diff(np.interp([turn.start, turn.start + 10], time, height))[0] < 10 * _STILL_CLIMBING
    if turn.start <= free or turn.height < floor + _HEIGHT_ERROR:
        return -math.inf, math.inf if level else extra(max(free, turn.start))
    return extra(turn.start), math.inf if level else extra(turn.start)
