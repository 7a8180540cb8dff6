"""Find when a scalar equation with noise first meets a flat threshold.

It is the search of `first_hit` on the same tree, made quick. A bridge whose ends are d₀ and d₁ short of the
threshold gets there with probability exp(−2·d₀·d₁/σ²δ). All stretches of one width that may do so are halved
together, without a branch, so that none waits for another.
"""

import math

from dcpn.compiler.language import Array, compiled, inlined, shifted
from dcpn.kernel.grid import LONGEST, ROUNDING, doublings, highest_node, in_steps
from dcpn.kernel.random import key_at, normal
from dcpn.kernel.scalar import along, bridged, halfway, halving
from dcpn.kernel.state import Run
from dcpn.kernel.strands import Strand, certainty_below, leaf_of, two_to

_MOST = 400  # stretches of one width; each takes three numbers in each of three lists


@inlined
def _time_in_leaf(
    run: Run, strand: Strand, gain: float, offset: float, leaf: Array[float], high: float, start: float
) -> float:
    low, left, right = leaf[0], leaf[1], leaf[2]
    moment = low + (high - low) * max((gain * left + offset) / (gain * (left - right)), 0.0)
    time = max(min(moment, high) * run.job.step, start)
    for _ in range(8):
        moment = min(in_steps(run, time), high)
        strand.known = right if moment == high else along(low, high, left, right, moment)
        strand.known_time = time
        if gain * strand.known + offset >= 0:
            break
        time *= 1 + 0.5 * ROUNDING
    return strand.known_time


@compiled
def meets_wall(run: Run, strand: Strand, gain: float, offset: float, start: float, end: float) -> float:
    """Return the first time from `start` at which gain·x + offset >= 0; infinity if not by `end`; NaN to pass.

    The `head` is the stretch at the piece's start, whose width is no power of two.
    """
    root, key, slope, push = strand.frames[0], strand.key, strand.slope, strand.push
    first, last, leaf = in_steps(run, start), in_steps(run, end), leaf_of(strand, root.low, math.inf)
    if leaf != leaf_of(strand, root.high, math.inf):
        return math.nan
    head, kept, made = (
        run.scratch.ends,
        shifted(run.scratch.ends, 3),
        shifted(run.scratch.ends, 12 + 3 * _MOST),
    )
    kicks = shifted(made, 9 + 3 * _MOST)
    head[0], head[1], head[2], head_end = root.low, strand.first[0], strand.last[0], root.high
    noise, pull_at_wall = 0.5 * (gain * strand.spread) ** 2, abs(slope * (gain * push - slope * offset))
    node, width, count = highest_node(root.low, root.high), 2.0 ** (LONGEST + 1), 0
    young, sure = two_to(strand.scale), certainty_below(0)
    while width > leaf and (count or head_end > first):
        if width == young and 2 * ((head[0] if head_end > first else kept[0]) - strand.birth) < young:
            return math.nan  # a young path has finer leaves
        width *= 0.5
        span = width * run.job.step
        # The mean path strays from its chord by less than these take off each distance.
        share, bend = 1 - (slope * span) ** 2 * (1 / 6), 0.125 * pull_at_wall * span * span
        reach, scale, shift = (
            noise * (sure if width >= young else certainty_below(strand.scale - doublings(width))) * span,
            -gain * share,
            -offset * share - bend,
        )
        reach = reach if share > 0.5 else math.inf
        size, met = 0, False
        if head_end > first and head_end - node == width:
            left, right = head[1], head[2]
            middle = bridged(run, strand, head[0], node, head_end, left, right)
            near, far = scale * middle + shift, scale * right + shift
            made[0], made[1], made[2] = node, middle, right
            early = node > first and gain * middle + offset >= 0
            size = 3 * (node < last and not early and not (near > 0 and near * far > reach))
            met = early or gain * right + offset >= 0
            head[2], head_end = middle, node
            if near > 0 and (scale * left + shift) * near > 2 * reach and node - head[0] <= width:
                head_end = 0.0
            node = highest_node(head[0], node) if node - head[0] > leaf else -math.inf
        pull, spread = halving(strand, 2 * span)
        count = 0 if met else count
        for at in range(0, count, 3):  # apart, so that no number waits for the choices below
            kicks[at] = spread * normal(key_at(key, kept[at] + width))
        for at in range(0, count, 3):
            low, left, right = kept[at], kept[at + 1], kept[at + 2]
            between = low + width
            middle = halfway(left, right, slope, push, pull) + kicks[at]
            near, centre, far = scale * left + shift, scale * middle + shift, scale * right + shift
            made[size], made[size + 1], made[size + 2] = low, left, middle
            size += 3 * ((between > first) & ((near <= 0) | (near * centre <= reach)) & (not met))
            met |= (between > first) & (gain * middle + offset >= 0)
            made[size], made[size + 1], made[size + 2] = between, middle, right
            size += 3 * ((between < last) & ((centre <= 0) | (centre * far <= reach)) & (not met))
            if size > 3 * _MOST:
                return math.nan
        kept, made, count = made, kept, size
    time = math.inf
    if head_end > first and gain * head[2] + offset >= 0:
        time = _time_in_leaf(run, strand, gain, offset, head, head_end, start)
    elif count and gain * kept[count - 1] + offset >= 0:
        time = _time_in_leaf(
            run, strand, gain, offset, shifted(kept, count - 3), kept[count - 3] + leaf, start
        )
    return time if time <= end else math.inf
