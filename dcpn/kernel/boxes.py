"""Arithmetic on enclosures of a quantity over a window of time.

A `Box` says that the quantity runs from `start` to `end`, stays within `slack` of the chord between them, and
lies between `low` and `high`. The slack of a smooth quantity shrinks as the square of the window, so a search
can close in on a root from both sides. No rule here needs a derivative.

`early` and `late` are fractions of the window. No jump or kink comes before the first, and if the second is
below 1, one has come by then. A smooth quantity has `SMOOTH_ALL_ALONG` for both.
"""

import math

import numpy as np

from dcpn.compiler.language import compiled, inlined
from dcpn.kernel.layout import ACOS, ACOSH, ASIN, ATANH, EXP, GAMMA, LOG_E, LOGGAMMA, POWER, RECIPROCAL, SQRT
from dcpn.kernel.maths import chosen
from dcpn.kernel.state import Box
from dcpn.kernel.tapes import function_value

SMOOTH_ALL_ALONG = 2.0


@inlined
def set_point(box: Box, value: float) -> None:
    box.start = box.end = box.low = box.high = value
    box.slack = 0.0
    box.early = box.late = SMOOTH_ALL_ALONG
    if value != value:
        box.low, box.high, box.slack = -math.inf, math.inf, math.inf


@inlined
def copy_box(box: Box, source: Box) -> None:
    box.start, box.end, box.slack = source.start, source.end, source.slack
    box.low, box.high, box.early, box.late = source.low, source.high, source.early, source.late


@inlined
def finish(box: Box, slack: float, low: float, high: float) -> None:
    """Give a box with its ends the tighter of a slack and a range. What is NaN says nothing."""
    start, end = box.start, box.end
    least, most = min(start, end), max(start, end)
    if start != start or end != end:
        box.low, box.high, box.slack = -math.inf, math.inf, math.inf
        return
    if not slack < math.inf:
        slack = math.inf
    low = min(low, least) if low == low else -math.inf
    high = max(high, most) if high == high else math.inf
    box.low = least - slack if least - slack > low else low
    box.high = most + slack if most + slack < high else high
    width = box.high - box.low
    box.slack = width if width < slack else slack


@inlined
def set_path(box: Box, start: float, end: float, slack: float) -> None:
    box.start, box.end = start, end
    box.early = box.late = SMOOTH_ALL_ALONG
    finish(box, slack, -math.inf, math.inf)


@inlined
def note_switch(box: Box, early: float, late: float) -> None:
    if early < box.early:
        box.early, box.late = early, late


@compiled
def bracket(before: float, after: float, slack: float) -> tuple[float, float]:
    """Return the fractions between which a path first reaches 0, if it has a chord from `before` to `after`."""
    near, rise = abs(before), (after - before if before < 0 else before - after)
    if not (rise > 0 and slack < math.inf):
        return (1.0 if near > slack else 0.0), 1.0
    return min(max((near - slack) / rise, 0.0), 1.0), min((near + slack) / rise, 1.0)


@compiled
def note_crossing(box: Box, path: Box, level: float) -> None:
    """Note a switch where a path passes a level."""
    early, late = bracket(path.start - level, path.end - level, path.slack)
    note_switch(box, early, late)


@inlined
def size_of(box: Box) -> float:
    return max(abs(box.low), abs(box.high))


@compiled
def enclose_product(box: Box, x: Box, y: Box) -> None:
    """The product of two chords strays from its own by |Δx·Δy|/4 at most."""
    slack = 0.25 * abs((x.end - x.start) * (y.end - y.start))
    slack += (x.slack * size_of(y) if x.slack else 0.0) + (y.slack * size_of(x) if y.slack else 0.0)
    first, second, third, fourth = x.low * y.low, x.low * y.high, x.high * y.low, x.high * y.high
    if math.isnan(first + second + third + fourth):  # 0·∞, of which the other corners tell all
        first, second = (first if first == first else 0.0), (second if second == second else 0.0)
        third, fourth = (third if third == third else 0.0), (fourth if fourth == fourth else 0.0)
    finish(
        box, slack, min(min(first, second), min(third, fourth)), max(max(first, second), max(third, fourth))
    )


@compiled
def enclose_extreme(box: Box, x: Box, y: Box, sign: float) -> None:
    """Enclose the lesser of two, or with a sign of -1 the greater. Where their chords cross, it has a kink."""
    low, high = min(x.low, y.low), min(x.high, y.high)
    if sign < 0:
        low, high = max(x.low, y.low), max(x.high, y.high)
    before, after, both = sign * (x.start - y.start), sign * (x.end - y.end), x.slack + y.slack
    if math.isnan(before + after):  # an "and" or an "or" may be decided all the same
        box.slack, box.low, box.high = math.inf, low, high
        note_switch(box, 0.0, 1.0)
        return
    x_wins = max(before, after) + both <= 0 or (x.high <= y.low if sign > 0 else x.low >= y.high)
    if x_wins or min(before, after) - both >= 0 or (y.high <= x.low if sign > 0 else y.low >= x.high):
        copy_box(box, x if x_wins else y)
        return
    early, late = bracket(before, after, both)
    note_switch(box, early, late)
    kink = abs(before * after / (before - after)) if before * after < 0 else 0.0
    finish(box, max(x.slack, y.slack) + kink, low, high)


@compiled
def enclose_abs(box: Box, x: Box) -> None:
    slack, low = x.slack, min(abs(x.low), abs(x.high))
    if x.low < 0 < x.high:
        note_crossing(box, x, 0.0)
        slack += 2 * abs(x.start * x.end / (x.start - x.end)) if x.start * x.end < 0 else 0.0
        low = 0.0
    finish(box, slack, low, size_of(x))


@compiled
def enclose_case(box: Box, margin: Box, if_true: Box, if_false: Box) -> None:
    if margin.low >= 0 or margin.high < 0:
        copy_box(box, if_true if margin.low >= 0 else if_false)
        return
    box.start = chosen(margin.start, if_true.start, if_false.start)
    box.end = chosen(margin.end, if_true.end, if_false.end)
    box.early, box.late = if_true.early, if_true.late
    note_switch(box, if_false.early, if_false.late)
    if margin.slack < margin.high - margin.low or margin.early > 1:
        note_crossing(box, margin, 0.0)
    else:  # the margin jumps itself
        note_switch(box, margin.early, margin.late)
    finish(box, math.inf, min(if_true.low, if_false.low), max(if_true.high, if_false.high))


@compiled
def enclose_floor(box: Box, x: Box, period: float, remainder: bool) -> None:
    """Enclose floor(x/period), or the remainder that it leaves."""
    lowest, highest = np.floor(x.low / period), np.floor(x.high / period)
    if lowest == highest and remainder and abs(box.end - box.start - (x.end - x.start)) < 0.5 * abs(period):
        finish(box, x.slack, box.start + (x.low - x.start), box.start + (x.high - x.start))
        return
    if lowest != highest or remainder:
        below = np.floor(x.start / period) * period
        for side in range(2):
            level = below + period if side else below
            if x.low <= level <= x.high:
                note_crossing(box, x, level)
        note_switch(box, 1.0, 1.0)
    if remainder:
        finish(box, math.inf, min(period, 0.0), max(period, 0.0))
    else:
        finish(box, math.inf, lowest, highest)


@compiled
def _bulge(code: int, y: float, low: float, high: float, at_low: float, at_high: float) -> float:
    """Bound how far a convex or concave function is from its secant: twice as far as in the middle."""
    return abs(2 * function_value(code, 0.5 * (low + high), y) - at_low - at_high)


@compiled
def enclose_function(box: Box, code: int, x: Box, y: float) -> None:
    """Enclose a function that is convex or concave on each side of 0, or between the poles of gamma.

    On the range of x it is its secant plus a rest of at most D. So its slack is that of x times the secant's
    slope, plus D. A range that leaves the function's domain is cut back to it.
    """
    low, high = x.low, x.high
    whole = code == POWER and y == np.floor(y)
    if code in (SQRT, LOG_E, LOGGAMMA) or (code == POWER and not whole):
        low = max(low, 0.0)
    elif code in (ASIN, ACOS, ATANH):
        low, high = max(low, -1.0), min(high, 1.0)
    elif code == ACOSH:
        low = max(low, 1.0)
    pole = (code == RECIPROCAL or (whole and y < 0)) and low < 0 <= high
    if pole or (code == GAMMA and low <= 0 and np.floor(low) != np.floor(high)):
        finish(box, math.inf, 0.0 if whole and y % 2 == 0 else -math.inf, math.inf)
        return
    at_low, at_high = function_value(code, low, y), function_value(code, high, y)
    least, most = min(at_low, at_high), max(at_low, at_high)
    slope = (at_high - at_low) / (high - low) if high > low else 0.0
    if low < 0 < high and code != EXP:
        at_zero = function_value(code, 0.0, y)
        least, most = min(least, at_zero), max(most, at_zero)
        rest = max(_bulge(code, y, low, 0.0, at_low, at_zero), _bulge(code, y, 0.0, high, at_zero, at_high))
        rest = 2 * (rest + abs(at_zero - at_low + slope * low))
    else:
        rest = _bulge(code, y, low, high, at_low, at_high)
    if code in (GAMMA, LOGGAMMA):  # these turn elsewhere than at 0
        least, most = least - rest, most + rest
    if math.isnan(at_low + at_high):
        least, most = -math.inf, math.inf
    finish(box, abs(slope) * x.slack + rest, least, most)


@compiled
def enclose_wave(box: Box, x: Box) -> None:
    """Enclose a sine or a cosine, whose curvature is as large as its value."""
    width, size = x.high - x.low, min(abs(box.start), abs(box.end))
    slope = min(1.0, math.sqrt(max(1 - box.start**2, 0.0)) + width)
    finish(box, slope * x.slack + min(1.0, size + width) * (x.end - x.start) ** 2 / 8, -1.0, 1.0)


@compiled
def enclose_angle(box: Box, y: Box, x: Box) -> None:
    """Enclose atan2(y, x). At a distance r from the origin, its slope is 1/r and its curvature at most 1/r²."""
    if x.low <= 0 and y.low <= 0 <= y.high and (y.low < 0 or x.high >= 0):
        note_crossing(box, y if y.low < y.high else x, 0.0)
        finish(box, math.inf, -math.pi, math.pi)
        return
    square = max(max(x.low, -x.high), 0.0) ** 2 + max(max(y.low, -y.high), 0.0) ** 2
    bend = ((x.end - x.start) ** 2 + (y.end - y.start) ** 2) / (8 * square)
    finish(box, (x.slack + y.slack) / math.sqrt(square) + bend, -math.pi, math.pi)
