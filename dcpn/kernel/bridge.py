"""What a diffusing margin does between the ends of a step, taken as a Brownian bridge.

One uniform number decides whether and when it reaches zero. Conditions on the same Brownian motions share
that number, so a nearer threshold is always reached before a farther one, and a measure agrees with a guard.
"""

import math

from dcpn.kernel.formulas import evaluate_along, slot_count, token_of
from dcpn.kernel.layout import NEVER, PROBE, ROW, Atom, Run
from dcpn.kernel.linking import compiled, inlined
from dcpn.kernel.paths import CROSSINGS, flow, increments_of, stream
from dcpn.kernel.random import bits, padded, uniform
from dcpn.kernel.structs import lowest_bit, shifted

FAR = 37.0  # exp(-FAR) is below the smallest uniform number


@inlined
def step_variance(run: Run, atom: Atom, step: int) -> float:
    if atom.variance < 0:
        return 0.0
    at = atom.variance * ROW + step
    return 0.5 * (run.rows[at] + run.rows[at + 1]) * run.spans[step]


@compiled
def direction(run: Run, binding: int, atom: Atom, step: int) -> int:
    """Return a key for the motions that drive the margin. Its lowest bit says in which sense."""
    key = 0
    leading = 0
    sense = 0
    for index in range(atom.first_loading, atom.end_loading):
        loading = run.loadings[index]
        own = stream(run, token_of(run, binding, loading.slot), loading.noise, CROSSINGS)
        key ^= own
        if index == atom.first_loading or own < leading:
            leading = own
            sense = 1 if run.rows[loading.row * ROW + step] < 0 else 0
    return key & ~1 | sense


@inlined
def _counter(run: Run, binding: int, atom: Atom, cut: bool) -> int:
    counter = 0
    for index in range(atom.first_loading, atom.end_loading):
        token = run.tokens[token_of(run, binding, run.loadings[index].slot)]
        counter += token.steps + ((token.redraws << 48) if cut else 0)
    return counter


@compiled
def crossing_number(run: Run, binding: int, atom: Atom, step: int) -> float:
    """Return the step's uniform number: the smaller it is, the higher the margin goes."""
    key = direction(run, binding, atom, step)
    if step == run.cut and key == run.pinned:
        return 1.0  # the step was cut where this motion first got so far
    number = uniform(bits(key & ~1, _counter(run, binding, atom, step == run.cut) + step))
    return 1 - number if key & 1 else number


@inlined
def _below_bound(exponent: float, number: float) -> bool:
    """Compare with a bound on exp(-exponent) from its series, which nearly always spares the exponential."""
    square = exponent * exponent
    return number * (1 + exponent + square * (1 / 2 + exponent * (1 / 6) + square * (1 / 24))) < 1


@inlined
def crosses(exponent: float, number: float) -> bool:
    return _below_bound(exponent, number) and number < math.exp(-exponent)


@compiled
def bridged_steps(run: Run, binding: int, atom: Atom, steps: int, end: int) -> int:
    """Keep those bits of `steps` in whose step the margin reaches zero, although both ends are below it."""
    key = direction(run, binding, atom, 0) & ~1
    counter = _counter(run, binding, atom, False)
    margins, variances = shifted(run.rows, atom.margin * ROW), shifted(run.rows, atom.variance * ROW)
    # Most steps cross in neither sense, which can be seen for many at once.
    doubtful = (1 << run.cut) if run.cut >= 0 else 0
    for step in range(lowest_bit(steps) & ~7, padded(end)):
        exponent = (
            4
            * margins[step]
            * margins[step + 1]
            / ((variances[step] + variances[step + 1]) * run.spans[step])
        )
        number = 0.5 - abs(uniform(bits(key, counter + step)) - 0.5)
        doubtful |= int(_below_bound(exponent, number)) << step
    steps &= doubtful
    crossed = 0
    while steps:
        step = lowest_bit(steps)
        steps &= steps - 1
        exponent = 2 * margins[step] * margins[step + 1] / step_variance(run, atom, step)
        crossed |= int(crosses(exponent, crossing_number(run, binding, atom, step))) << step
    return crossed


@compiled
def _hitting_fraction(before: float, after: float, number: float) -> float:
    """Invert the distribution of a standard bridge's first zero, by Newton's method inside a bracket.

    By reflection, with a = before, b = after and s² = t(1 - t), it is
    F(t) = Φ(-(a + (b - a)t)/s) + exp(-2ab)·Φ(-(a - (a + b)t)/s).
    """
    low = 0.0
    high = 1.0
    fraction = min(max(before / (before + abs(after)), 1e-6), 0.9)
    weight = math.exp(min(-2 * before * after, 700.0))
    for _ in range(100):
        spread = math.sqrt(2 * fraction * (1 - fraction))
        direct = (before + (after - before) * fraction) / spread
        mirrored = (before - (before + after) * fraction) / spread
        bell = math.exp(-direct * direct) / math.sqrt(math.pi)
        # Far out, the product of a huge weight and a tiny tail is taken from its asymptote.
        reflected = weight * math.erfc(mirrored) if mirrored < 25 else bell / mirrored
        excess = 0.5 * (math.erfc(direct) + reflected) - number
        if excess < 0:
            low = fraction
        else:
            high = fraction
        improved = fraction - excess * fraction * spread / (before * bell)
        if not low < improved < high:
            improved = 0.5 * (low + high)
        elif abs(improved - fraction) < 3e-3 * fraction * (1 - fraction):
            return improved
        if high - low < 1e-12:
            break
        fraction = improved
    return high


@compiled
def crossing_fraction(run: Run, binding: int, atom: Atom, step: int) -> float:
    """Return where in the step a margin that starts below zero first reaches it, or NEVER."""
    spread = math.sqrt(step_variance(run, atom, step))
    before = -run.rows[atom.margin * ROW + step] / spread
    after = -run.rows[atom.margin * ROW + step + 1] / spread
    number = crossing_number(run, binding, atom, step)
    if after > 0 and not crosses(2 * before * after, number):
        return NEVER
    if number == 1.0:
        return 1.0 if after > -1e-6 else before / (before - after)
    return _hitting_fraction(before, after, number)


@compiled
def highest(run: Run, binding: int, atom: Atom, step: int) -> float:
    """Draw the margin's maximum over the step."""
    start = run.rows[atom.margin * ROW + step]
    end = run.rows[atom.margin * ROW + step + 1]
    excursion = -2 * step_variance(run, atom, step) * math.log(crossing_number(run, binding, atom, step))
    return 0.5 * (start + end + math.sqrt((end - start) ** 2 + excursion))


@compiled
def land(run: Run, binding: int, atom: Atom, step: int, span: float) -> None:
    """Shift the trial noise along the margin's gradient until the trial state is on the boundary.

    This conditions the noise on the hit, and leaves the part that does not affect the margin as it was.
    """
    slope = 0.0
    for index in range(atom.first_loading, atom.end_loading):
        slope += run.rows[run.loadings[index].row * ROW + step] ** 2
    slack = 1e-10 * math.sqrt(slope * span)
    margin = run.rows[atom.margin * ROW + PROBE]
    for attempt in range(40):
        if 0 <= margin <= 2 * slack or not slope > 0:
            return
        if attempt >= 4:
            slack *= 4  # the colour is too large for rounding to allow that closeness
        shift = (slack - margin) / slope
        for index in range(atom.first_loading, atom.end_loading):
            loading = run.loadings[index]
            increments = increments_of(run, token_of(run, binding, loading.slot), loading.noise)
            increments[PROBE] += shift * run.rows[loading.row * ROW + step]
        for slot in range(slot_count(run, binding)):
            token = token_of(run, binding, slot)
            if run.tokens[token].mover >= 0:
                flow(run, token, step, 1, span, PROBE, PROBE)
        evaluate_along(run, binding, PROBE, 1)
        secant = (run.rows[atom.margin * ROW + PROBE] - margin) / shift
        margin = run.rows[atom.margin * ROW + PROBE]
        if secant > 0:
            slope = secant
