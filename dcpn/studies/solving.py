"""The value of an input at which a result just meets a limit, and the error of that value."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

# The result at an input value: its value, its standard error, its limit and whether it is an upper bound.
Evaluation = tuple[float, float, float, bool]
MOST_STEPS = 40
MOST_SAMPLED_STEPS = 8


@dataclass(frozen=True)
class Crossing:
    """`stderr` is the effect of sampling on `value`, or None where it cannot be told.

    `tolerance` is how far from the crossing of the computed curve the search may have stopped. With
    `from_bound`, a run near the crossing hit nothing, and the limit is only shown to be met from there.
    A `coarse` crossing was not searched for: it lies between two values of the grid.
    """

    value: float
    stderr: float | None
    tolerance: float
    met_above: bool
    from_bound: bool = False
    coarse: bool = False


class _Excess:
    """How far the result is above its limit, and the error of that: in logarithms, as risks span decades."""

    def __init__(self, evaluate: Callable[[float], Evaluation], noisy: bool) -> None:
        self.evaluate, self.noisy = evaluate, noisy
        self.seen: dict[float, tuple[float, float]] = {}
        self.bounds: set[float] = set()

    def __call__(self, x: float) -> tuple[float, float]:
        if x not in self.seen:
            value, stderr, limit, is_bound = self.evaluate(x)
            if limit <= 0:
                self.seen[x] = (value - limit, stderr)
            else:
                self.seen[x] = (math.log(value / limit), stderr / value) if value > 0 else (-50.0, 0.0)
            if is_bound:
                self.bounds.add(x)
        return self.seen[x]

    def met(self, x: float) -> bool:
        return self(x)[0] <= 0

    def bracket(self, low: float, high: float) -> tuple[float, float]:
        """The closest two values tried so far, between which the limit is crossed."""
        tried = sorted(x for x in self.seen if low <= x <= high)
        pairs = (pair for pair in itertools.pairwise(tried) if self.met(pair[0]) != self.met(pair[1]))
        return min(pairs, key=lambda pair: pair[1] - pair[0])


def crossings(
    evaluate: Callable[[float], Evaluation], grid: Sequence[float], *, whole: bool, noisy: bool, coarse: bool
) -> list[Crossing]:
    """Locate each crossing of the limit between neighbours of the grid.

    `whole` keeps to integers, `noisy` says that the errors are those of sampling, and `coarse` allows no
    further evaluations.
    """
    excess = _Excess(evaluate, noisy)
    found = []
    for low, high in itertools.pairwise(sorted(grid)):
        if (met_above := excess.met(high)) == excess.met(low):
            continue
        if coarse:
            found.append(Crossing(high if met_above else low, None, high - low, met_above, coarse=True))
        else:
            found.append(_locate(excess, low, high, (min(grid), max(grid)), whole))
    return found


def _locate(excess: _Excess, low: float, high: float, span: tuple[float, float], whole: bool) -> Crossing:
    from scipy.optimize import brentq

    def beyond_noise(x: float) -> float:
        # A sampled result within a fifth of its error of the limit is as near as it can usefully get.
        above, error = excess(x)
        return 0.0 if excess.noisy and abs(above) < 0.2 * error else above or -1e-300

    if whole:
        while (pair := excess.bracket(low, high))[1] - pair[0] > 1:
            excess(sum(pair) // 2)
    else:
        steps = MOST_SAMPLED_STEPS if excess.noisy else MOST_STEPS
        brentq(beyond_noise, low, high, xtol=1e-15 * (high - low), rtol=1e-7, maxiter=steps, disp=False)
    left, right = excess.bracket(low, high)
    met_above = excess.met(high)
    value, tolerance = (right if excess.met(right) else left), (0.0 if whole else right - left)
    if excess.bounds & {left, right}:
        return Crossing(value, None, tolerance, met_above, from_bound=True)
    nearest = min((left, right), key=lambda x: abs(excess(x)[0]))
    above, error = excess(nearest)
    if not error:
        return Crossing(value, 0.0, tolerance, met_above)
    slope = _slope(excess, nearest, (excess(high)[0] - excess(low)[0]) / (high - low), span, whole)
    if slope is None:
        return Crossing(value, None, tolerance, met_above)
    if not whole:
        value = min(max(nearest - above / slope, left), right)
        tolerance = min(tolerance, abs(above / slope))
    return Crossing(value, error / abs(slope), tolerance, met_above)


def _slope(excess: _Excess, x: float, rough: float, span: tuple[float, float], whole: bool) -> float | None:
    """The slope at x, over a step on which the result changes by clearly more than its error."""
    error = excess(x)[1]
    step = 4 * error / abs(rough) if excess.noisy else 1e-4 * (span[1] - span[0])
    step = max(step, 1.0 if whole else 0.0)
    for _ in range(3):
        low, high = max(x - step, span[0]), min(x + step, span[1])
        if whole:
            low, high = math.floor(low), math.ceil(high)
        # A run with no hits says nothing of the slope.
        low, high = (end if excess(end)[1] and end not in excess.bounds else x for end in (low, high))
        rise = excess(high)[0] - excess(low)[0]
        noise = math.hypot(excess(low)[1], excess(high)[1]) if excess.noisy else 0.0
        if rise * rough > 0 and abs(rise) > 2 * noise:
            return rise / (high - low)
        step *= 3
    return None
