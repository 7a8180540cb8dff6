"""The ratio of two results, and the rule that calls it neutral."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

Finding = Literal[
    "neutral",
    "higher",
    "lower",
    "undecided",
    "zero in both",
    "no error given",
    "other units",
    "only in A",
    "only in B",
]
Z = 1.959964  # standard errors to either side in a 95% interval


@dataclass(frozen=True)
class Result:
    """A stored number, with the fields of a `Headline`. `stderr` is None where no error was stored."""

    label: str
    value: float
    stderr: float | None
    unit: str = ""
    upper_bound: bool = False
    sampled: bool = True


@dataclass(frozen=True)
class Ratio:
    """B over A, with its 95% interval. Beside an upper bound, there is only one end of the interval."""

    finding: Finding
    value: float | None = None
    stderr: float | None = None
    low: float = 0.0
    high: float = math.inf

    def is_past(self, margin: float) -> bool:
        """Whether the whole interval lies outside the margin; without an error, the ratio itself."""
        if self.finding == "no error given":
            return self.value is not None and not _within(self.value, margin)
        unscaled = (self.value, self.low, self.high) == (None, 0, math.inf)
        moved = self.finding in ("higher", "lower")
        return moved and (unscaled or self.low > 1 + margin or self.high < 1 / (1 + margin))


def ratio(a: Result, b: Result, margin: float, independent: bool = True) -> Ratio:
    """Return B over A. It is neutral within `margin` of 1, if its whole interval is within twice that.

    So a wide error is never neutral. Errors that are not `independent` are one common factor, which cancels.

    >>> [ratio(Result("", 1.0, 0.0), Result("", *b), 0.1).finding for b in ((1.02, 0.02), (1.02, 0.2), (2, 0.2))]
    ['neutral', 'undecided', 'higher']
    """
    error_a, error_b = (independent * (each.stderr or 0.0) for each in (a, b))
    if a.upper_bound or b.upper_bound:
        return _bounded(a, b, error_a, error_b)
    if a.value == b.value == error_a == error_b == 0:
        return Ratio("zero in both")
    value = b.value / a.value if a.value > 0 and b.value >= 0 else None
    if value is not None and not math.isfinite(value):
        value = None
    if a.stderr is None or b.stderr is None:
        return Ratio("no error given", value)
    step, noise = b.value - a.value, Z * math.hypot(error_a, error_b)
    finding: Finding = "higher" if step > noise else "lower" if step < -noise else "undecided"
    if value is None:
        return Ratio("neutral" if step == noise == 0 else finding)
    relative_a, scaled_b = error_a / a.value, error_b / a.value
    low, high = _fieller(value, Z * relative_a, Z * scaled_b)
    if _within(value, margin) and _within(low, 2 * margin) and _within(high, 2 * margin):
        finding = "neutral"
    stderr = math.hypot(value * relative_a, scaled_b)
    return Ratio(finding, value, stderr if math.isfinite(stderr) else None, low, high)


def _within(value: float, margin: float) -> bool:
    return 1 / (1 + margin) <= value <= 1 + margin


def _fieller(value: float, reach_a: float, reach_b: float) -> tuple[float, float]:
    """The r ≥ 0 for which B − r·A is within its error of 0: (value − r)² ≤ reach_b² + (r·reach_a)².

    Unlike value ± 2 errors, this stays right for a poorly known A: it has no top once A may be 0.
    """
    if value <= reach_b:
        low = 0.0
    else:
        share = reach_b / value
        root = math.sqrt(share * share + reach_a * reach_a * (1 - share * share))
        low = value * (1 - share * share) / (1 + root)
    if reach_a >= 1:
        return low, math.inf
    rest = 1 - reach_a * reach_a
    return low, (value + math.hypot(value * reach_a, reach_b * math.sqrt(rest))) / rest


def _bounded(a: Result, b: Result, error_a: float, error_b: float) -> Ratio:
    if not a.upper_bound and (least := a.value - Z * error_a) > 0:
        return Ratio("lower" if b.value < least else "undecided", high=b.value / least)
    if not b.upper_bound and (least := b.value - Z * error_b) > 0:
        low = least / a.value if a.value > 0 else 0.0
        return Ratio("higher" if a.value < least else "undecided", low=low)
    return Ratio("undecided")
