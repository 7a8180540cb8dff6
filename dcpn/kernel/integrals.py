"""Integrate a rate or a measured value along the paths.

Windows are divided until their enclosures show that a few samples see all that happens in them. Jumps and
kinks are located. Without noise, the integral is good to about 1e-7 of itself. With noise it is unbiased.
"""

import math

from dcpn.compiler.language import Array, compiled, inlined, shifted
from dcpn.kernel.boxes import SMOOTH_ALL_ALONG, size_of
from dcpn.kernel.conditions import MOST_WINDOWS, STACK, enclose, is_noisy_over, is_opaque, value_at
from dcpn.kernel.formulas import doubt
from dcpn.kernel.grid import ROUNDING, node_between
from dcpn.kernel.layout import OF_RULE, RATE, Rule
from dcpn.kernel.random import bits, exponential, key_at, uniform
from dcpn.kernel.scalar import along
from dcpn.kernel.state import Box, Run

THROUGH, REACHED, WRONG = range(3)  # how a walk ends: at its end, at its limit, or at a value that cannot be
_DIVIDE, _POLYNOMIAL, _SAMPLE, _POWER_LAW = range(4)


@inlined
def _is_wrong(value: float, is_rate: bool) -> bool:
    return not value >= 0 if is_rate else value != value


@inlined
def _is_tiny(run: Run, low: float, high: float) -> bool:
    return high - low <= max(4 * ROUNDING * high, 1e-13 * run.job.fine)


@compiled
def _share_for(samples: Array[float], wanted: float) -> float:
    """Return how far the quartic through five even samples must be integrated to give an area."""
    first = samples[1] - samples[0]
    second = samples[2] - 2 * samples[1] + samples[0]
    third = samples[3] - 3 * samples[2] + 3 * samples[1] - samples[0]
    fourth = samples[4] - 4 * samples[3] + 6 * samples[2] - 4 * samples[1] + samples[0]
    linear, square = first - second / 2 + third / 3 - fourth / 4, (second - third) / 2 + fourth * (11 / 24)
    cubic = third / 6 - fourth / 4
    low, high = 0.0, 4.0
    for _ in range(1100):
        s = 0.5 * (low + high)
        area = s * (samples[0] + s * (linear / 2 + s * (square / 3 + s * (cubic / 4 + s * fourth / 120))))
        low, high = (s, high) if area < 4 * wanted else (low, s)
        if high - low < 1e-15 * high:
            break
    return 0.25 * high


@inlined
def _fill_between(samples: Array[float], middle: float) -> None:
    samples[2] = middle
    samples[1] = 0.375 * samples[0] + 0.75 * middle - 0.125 * samples[4]
    samples[3] = 0.375 * samples[4] + 0.75 * middle - 0.125 * samples[0]


@compiled
def _judge_calm(run: Run, binding: int, low: float, high: float, box: Box, samples: Array[float]) -> int:
    """Accept Boole's rule where it agrees with Simpson's, and the samples show the bend that the box allows."""
    state = run.marking.bindings[binding]
    width, slack, size = high - low, box.slack, size_of(box)
    scale = max(state.largest, max(abs(box.start), abs(box.end)))
    if box.early <= 1 or not slack or _is_tiny(run, low, high):
        _fill_between(samples, 0.5 * (box.start + box.end))
        located = size < math.inf and slack * width <= 1e-10 * size * run.job.fine
        return _POLYNOMIAL if located or _is_tiny(run, low, high) else _DIVIDE
    negligible = size * width < 1e-20 * min(run.job.fine, 1.0)
    opaque = is_opaque(run, run.net.rules[state.rule])
    if not (
        slack <= 0.02 * scale or (width <= 1e-3 * run.job.fine and slack < math.inf) or negligible or opaque
    ):
        return _DIVIDE
    seen = 0.0
    for point in range(1, 4):
        samples[point] = value_at(run, binding, low + 0.25 * point * width)
        seen = max(seen, abs(samples[point] - along(0.0, 4.0, samples[0], samples[4], float(point))))
        if _is_wrong(samples[point], run.net.rules[state.rule].kind == RATE):
            return _DIVIDE
    error = abs(samples[0] - 4 * samples[1] + 6 * samples[2] - 4 * samples[3] + samples[4]) / 180
    small = error * width <= 1e-6 * scale * max(width, 1e-4 * run.job.fine)
    return _POLYNOMIAL if negligible or (small and (opaque or slack <= 4 * seen + 1e-4 * scale)) else _DIVIDE


@compiled
def _judge_noisy(run: Run, binding: int, low: float, high: float, box: Box, samples: Array[float]) -> int:
    """Accept Simpson's rule where the value is smooth in the noise, and the noise adds little to a hazard.

    Elsewhere, short windows get the value at one random moment. That is unbiased whatever the value does, and
    however the windows were chosen.
    """
    state = run.marking.bindings[binding]
    width, slack, early, late = high - low, box.slack, box.early, box.late
    scale = max(state.largest, max(abs(box.start), abs(box.end)))
    is_rate = run.net.rules[state.rule].kind == RATE
    hazard = slack * width * state.rate if is_rate else 0.0
    if not slack:
        _fill_between(samples, 0.5 * (box.start + box.end))
        return _POLYNOMIAL
    smooth = early > 1 and width <= 4.01 * run.job.fine and slack <= 8 * scale and hazard <= 0.02
    if smooth and (slack <= 0.02 * scale or enclose(run, binding, low, high, False).slack <= 0.02 * scale):
        _fill_between(samples, value_at(run, binding, 0.5 * (low + high)))
        return _DIVIDE if _is_wrong(samples[2], is_rate) else _POLYNOMIAL
    passing = early <= 1 and late - early < 0.25 and width > 1e-6 * run.job.fine  # a jump that can be located
    return _SAMPLE if width <= 0.0626 * run.job.fine and hazard <= 0.004 and not passing else _DIVIDE


@compiled
def _cut(run: Run, rule: Rule, low: float, high: float, early: float, late: float) -> float:
    if is_noisy_over(run, rule, low, high):
        return node_between(run, low, high)
    share = early * (1 - 1e-12) if 0.01 < early < 1 - 1e-9 else max(1.01 * late, 1e-6) if late < 0.25 else 0.5
    middle = low + share * (high - low)
    return middle if low < middle < high else 0.5 * (low + high)


@compiled
def integrate(run: Run, binding: int, start: float, end: float, limit: float) -> tuple[float, float, int]:
    """Return the integral up to where it reaches a limit, that time, and how the walk ended.

    A value that is infinite at a window's start is taken as a power of the time there.
    """
    state = run.marking.bindings[binding]
    rule, ends, samples = run.net.rules[state.rule], run.scratch.ends, shifted(run.scratch.ends, STACK)
    is_rate = rule.kind == RATE
    low, high, depth, area, windows = start, end, 0, 0.0, 0
    while not (run.fault or run.job.interrupt[0]):
        box = enclose(run, binding, low, high, True)
        width, early, late = high - low, box.early, box.late
        method = _DIVIDE
        first, last = box.start, box.end
        samples[0], samples[4] = first, last
        if _is_wrong(first, is_rate):
            return area, low, WRONG
        if abs(first) == math.inf:
            method = _POWER_LAW if width <= 1e-9 * max(low, run.job.fine) else _DIVIDE
        elif _is_wrong(last, is_rate) or abs(last) == math.inf:
            if _is_tiny(run, low, high):
                _fill_between(samples, first)
                samples[1] = samples[3] = samples[4] = first
                method = _POLYNOMIAL
            early = late = SMOOTH_ALL_ALONG
        elif width <= state.least:
            method = _SAMPLE
        elif is_noisy_over(run, rule, low, high) and not is_opaque(run, rule):
            method = _judge_noisy(run, binding, low, high, box, samples)
        else:
            method = _judge_calm(run, binding, low, high, box, samples)
        if method == _DIVIDE and depth < STACK:
            ends[depth], high = high, _cut(run, rule, low, high, early, late)
            depth += 1
            windows += 1
            if windows % (20 * MOST_WINDOWS) == 0 and width < 1e-5 * run.job.fine:
                state.least = 1e-4 * run.job.fine
                doubt(run, OF_RULE, state.rule, low, 1e4 * width)
            continue
        moment = high
        if method == _POWER_LAW:
            power = 1 - math.log2(value_at(run, binding, low + 0.5 * width) / last) if last else 1.0
            if not power > 1e-6:
                return area, low, WRONG
            piece = last * width / power
            moment = low + width * ((limit - area) / piece) ** (1 / power) if area + piece >= limit else high
        elif method == _SAMPLE:
            moment = low + width * uniform(key_at(state.key, low))
            piece = width * value_at(run, binding, moment)
            if _is_wrong(piece, is_rate):
                return area, moment, WRONG
        else:
            piece = (
                width
                * (7 * (samples[0] + samples[4]) + 32 * (samples[1] + samples[3]) + 12 * samples[2])
                / 90
            )
            if area + piece >= limit:
                moment = low + width * _share_for(samples, (limit - area) / width)
                if early <= 1 and not min(first, last):  # never on the side of a jump that has no rate
                    moment = high if last else low
        if area + piece >= limit:
            return limit, min(moment, high), REACHED
        area += piece
        if abs(last) < math.inf and width > 1e-3 * run.job.fine:
            state.largest = max(state.largest, min(abs(first), abs(last)))
        if not depth:
            break
        depth -= 1
        low, high = high, ends[depth]
    return area, end, THROUGH


@compiled
def thin(run: Run, binding: int, start: float, end: float) -> tuple[float, int]:
    """Return when a delay with a noisy rate fires, by thinning (Lewis and Shedler, 1979), which is exact.

    Candidates come at the top of the rate's enclosure, and each is kept with the rate's share of that.
    """
    state = run.marking.bindings[binding]
    rule, ends = run.net.rules[state.rule], run.scratch.ends
    low, high, depth = start, end, 0
    while not (run.fault or run.job.interrupt[0]):
        box = enclose(run, binding, low, high, True)
        width, top = high - low, box.high
        if not box.start >= 0:
            return low, WRONG
        loose = not top * state.rate * width <= 2 and not top <= 2 * box.low
        doubtful = not box.end >= 0 or (box.low < 0 and width > 1.01 * run.job.fine)
        if (loose or doubtful or top == math.inf) and not _is_tiny(run, low, high) and depth < STACK:
            ends[depth], high = high, _cut(run, rule, low, high, SMOOTH_ALL_ALONG, SMOOTH_ALL_ALONG)
            depth += 1
            continue
        top = top if top < math.inf else box.start
        if top == math.inf:
            return low, WRONG
        while state.clock < top * state.rate * (high - low) and not run.fault:
            low += state.clock / (top * state.rate)
            state.key = bits(state.key, 1)
            rate = value_at(run, binding, low)
            state.clock = exponential(bits(state.key, 2))
            if not rate >= 0:
                return low, WRONG
            if uniform(bits(state.key, 3)) * top < rate:
                return low, REACHED
        state.clock -= top * state.rate * (high - low)
        if not depth:
            break
        depth -= 1
        low, high = high, ends[depth]
    return end, THROUGH
