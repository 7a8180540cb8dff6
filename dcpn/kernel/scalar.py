"""The exact path of dx = (a·x + b)dt + σ·dW, with one component.

Over a time δ it moves by (a·x + b)·(e^(aδ) − 1)/a, plus a normal number of variance σ²·(e^(2aδ) − 1)/2a.
Between two known moments it is an Ornstein–Uhlenbeck bridge. So a piece can be hundreds of steps long, and is
divided only where somebody looks.
"""

import math

from dcpn.compiler.language import compiled, inlined
from dcpn.kernel.boxes import finish
from dcpn.kernel.grid import LEAF, LONGEST, in_steps, next_multiple, power_below
from dcpn.kernel.random import key_at, normal
from dcpn.kernel.state import Box, Run
from dcpn.kernel.strands import Strand, set_piece


@inlined
def _growth(slope: float, span: float) -> float:
    return math.expm1(slope * span) / slope if slope else span


@inlined
def calm_value(strand: Strand, time: float) -> float:
    """Return where the piece would be without noise."""
    start = strand.first[0]
    drift = strand.slope * start + strand.push
    span = time - strand.start
    if strand.slope * span < -1:  # near its limit, a decay keeps its digits in this form
        limit = -strand.push / strand.slope
        return limit + (start - limit) * math.exp(strand.slope * span)
    return start + drift * _growth(strand.slope, span) if drift else start


@compiled
def extend_scalar(run: Run, strand: Strand) -> None:
    strand.known_time = -1.0
    if not strand.spread:
        strand.end = math.inf
        return
    span = 2.0**LONGEST
    if strand.slope * span * run.job.step > 2:
        span = max(power_below(2 / (strand.slope * run.job.step)), LEAF)
    low = in_steps(run, strand.start)
    set_piece(run, strand, low, next_multiple(low + 0.25 * span, span))
    spread = strand.spread * math.sqrt(_growth(2 * strand.slope, strand.end - strand.start))
    strand.last[0] = calm_value(strand, strand.end) + spread * normal(key_at(~strand.key, low))


@compiled
def _stiff_bridge(
    strand: Strand, before: float, after: float, left: float, right: float
) -> tuple[float, float]:
    rate, limit = abs(strand.slope), -strand.push / strand.slope
    first, second = -math.expm1(-2 * rate * before), -math.expm1(-2 * rate * after)
    whole = first + second - first * second
    pull = (left - limit) * math.exp(-rate * before) * second + (right - limit) * math.exp(
        -rate * after
    ) * first
    return limit + pull / whole, first * second / (2 * rate * whole)


@inlined
def _sinh_excess(square: float) -> float:
    """Return (sinh(u)/u − 1)/u² from u², to 1e-13 for u up to a half."""
    return 1 / 6 + square * (1 / 120 + square * (1 / 5040 + square * (1 / 362880 + square / 39916800)))


@inlined
def halving(strand: Strand, span: float) -> tuple[float, float]:
    """Return the pull and the spread at the middle of a time δ: (sech(aδ/2) − 1)/a and σ·√(tanh(aδ/2)/2a)."""
    slope = strand.slope
    square = (slope * span) ** 2
    pull, variance = slope * span * span * (square * (5 / 384) - 0.125), span * (0.25 - square * (1 / 48))
    if 1e-4 < square < 0.3:  # by their series in u², to 1e-9
        u = 0.25 * square
        pull = -0.125 + u * (
            5 / 96 - u * (61 / 2880 - u * (277 / 32256 - u * (50521 / 14515200 - u * 0.00141)))
        )
        variance = 1 - u * (1 / 3 - u * (2 / 15 - u * (17 / 315 - u * (62 / 2835 - u * (1382 / 155925)))))
        pull, variance = slope * span * span * pull, 0.25 * span * variance
    elif square > 1e-4:
        lost = math.expm1(-0.5 * abs(slope) * span)
        whole = 1 / (2 + lost * (2 + lost))
        pull, variance = -lost * lost * whole / slope, -0.5 * lost * (2 + lost) * whole / abs(slope)
    return pull, strand.spread * math.sqrt(variance)


@inlined
def halfway(left: float, right: float, slope: float, push: float, pull: float) -> float:
    return (left + right) * (0.5 + 0.5 * pull * slope) + pull * push


@compiled
def bridged(
    run: Run, strand: Strand, low: float, middle: float, high: float, left: float, right: float
) -> float:
    """Return the state at a node, given those at the moments around it.

    With k = |a|, times s and r on either side and y = x + b/a, its mean is that of
    y = (y₀·sinh kr + y₁·sinh ks)/sinh k(s + r), and its variance is σ²·sinh ks·sinh kr/(k·sinh k(s + r)).
    """
    before, after = (middle - low) * run.job.step, (high - middle) * run.job.step
    span, slope = before + after, strand.slope
    square = (slope * span) ** 2
    if before == after:
        pull, spread = halving(strand, span)
        return halfway(left, right, slope, strand.push, pull) + spread * normal(key_at(strand.key, middle))
    if square > 0.25:
        mean, variance = _stiff_bridge(strand, before, after, left, right)
    else:
        first = before * before * _sinh_excess((slope * before) ** 2)
        second = after * after * _sinh_excess((slope * after) ** 2)
        whole = span * span * _sinh_excess(square)
        scale = 1 / (span * (1 + slope * slope * whole))
        bend = after * (second - whole) * (slope * left + strand.push)
        bend += before * (first - whole) * (slope * right + strand.push)
        mean = left + (right - left) * before / span + slope * bend * scale
        variance = before * after * (1 + slope * slope * first) * (1 + slope * slope * second) * scale
    return mean + strand.spread * math.sqrt(variance) * normal(key_at(strand.key, middle))


@inlined
def _bend(strand: Strand, left: float, right: float, span: float) -> float:
    """Bound how far the mean path strays from its chord."""
    rate = abs(strand.slope)
    drift = max(abs(strand.slope * left + strand.push), abs(strand.slope * right + strand.push))
    return drift * (0.125 * rate * span * span if rate * span < 2.8 else 1 / rate)


@inlined
def _memory(strand: Strand, span: float) -> float:
    """Return over how much of a time the noise builds up; a strong pull keeps it from doing so for long."""
    return span if abs(strand.slope) * span < 5 else 5 / abs(strand.slope)


@inlined
def enclose_scalar(strand: Strand, box: Box, span: float, sureness: float) -> None:
    """Give a box that has its ends the rest. Without noise, the path is monotone."""
    slack = _bend(strand, box.start, box.end, span)
    if strand.spread:
        finish(
            box,
            slack + strand.spread * math.sqrt(0.5 * sureness * _memory(strand, span)),
            -math.inf,
            math.inf,
        )
    else:
        finish(box, slack, min(box.start, box.end), max(box.start, box.end))


@inlined
def along(low: float, high: float, left: float, right: float, moment: float) -> float:
    return left + (right - left) * ((moment - low) / (high - low))
