"""Find when a scalar equation with noise first meets a flat threshold.

It is the search of `first_hit` on the same tree, made quick. A bridge whose ends are d₀ and d₁ short of the
threshold gets there with probability exp(−2·d₀·d₁/σ²δ). All stretches of one width that may do so are halved
together, without a branch, so that none waits for another. What depends on the width alone is worked out once.
"""

import math

from dcpn.compiler.language import address_of, compiled, dtype, inlined, shifted
from dcpn.kernel.grid import LONGEST, ROUNDING, doublings, highest_node, in_steps
from dcpn.kernel.random import key_at, normal
from dcpn.kernel.scalar import along, bridged, halfway, halving
from dcpn.kernel.state import Halving, Run, Stretch, Wall
from dcpn.kernel.strands import Strand, certainty_below, leaf_of, two_to

MOST_STRETCHES = 800  # of one width
_STRETCH_BYTES = dtype(Stretch).itemsize
KEPT_WALLS = 16
LEVELS = 64  # of the tree, from a stretch of 2^(LONGEST + 1) steps down


@inlined
def _level_of(width: float) -> int:
    return LONGEST + 1 - doublings(width)


@inlined
def _wall_for(run: Run, rule: int, strand: Strand, gain: float, offset: float) -> Wall:
    """Return the record of a threshold and an equation. The next search most likely has the same."""
    wall = run.scratch.walls[rule & (KEPT_WALLS - 1)]
    same = (wall.gain == gain) & (wall.offset == offset) & (wall.scale == strand.scale)
    if not same & (wall.slope == strand.slope) & (wall.push == strand.push) & (wall.spread == strand.spread):
        wall.gain, wall.offset, wall.scale, wall.known = gain, offset, strand.scale, 0
        wall.slope, wall.push, wall.spread = strand.slope, strand.push, strand.spread
        wall.halvings = shifted(run.scratch.halvings, (rule & (KEPT_WALLS - 1)) * LEVELS)
    return wall


@compiled
def _work_out(run: Run, strand: Strand, wall: Wall, deepest: int) -> None:
    for level in range(wall.known, deepest + 1):
        own = wall.halvings[level]
        own.width = two_to(LONGEST - level)
        span = own.width * run.job.step
        own.pull, own.spread = halving(strand, 2 * span)
        # The mean path strays from its chord by less than these take off each distance.
        share = 1 - (wall.slope * span) ** 2 * (1 / 6)
        bend = 0.125 * abs(wall.slope * (wall.gain * wall.push - wall.slope * wall.offset)) * span * span
        own.gain, own.offset = -wall.gain * share, -wall.offset * share - bend
        sureness = certainty_below(max(wall.scale - (LONGEST - level), 0))
        own.reach = 0.5 * (wall.gain * wall.spread) ** 2 * sureness * span if share > 0.5 else math.inf
    wall.known = deepest + 1


@inlined
def _halving_at(run: Run, strand: Strand, wall: Wall, level: int) -> Halving:
    if level >= wall.known:
        _work_out(run, strand, wall, level)
    return wall.halvings[level]


@inlined
def _put(stretch: Stretch, low: float, left: float, right: float, kick: float) -> None:
    stretch.low, stretch.left, stretch.right, stretch.kick = low, left, right, kick


@inlined
def _time_in_leaf(
    run: Run, strand: Strand, wall: Wall, leaf: tuple[float, float, float, float], start: float
) -> float:
    low, high, left, right = leaf
    moment = low + (high - low) * max((wall.gain * left + wall.offset) / (wall.gain * (left - right)), 0.0)
    time = max(min(moment, high) * run.job.step, start)
    for _ in range(8):
        moment = min(in_steps(run, time), high)
        strand.known = right if moment == high else along(low, high, left, right, moment)
        strand.known_time = time
        if wall.gain * strand.known + wall.offset >= 0:
            break
        time *= 1 + 0.5 * ROUNDING
    return strand.known_time


@compiled
def meets_wall(
    run: Run, rule: int, strand: Strand, gain: float, offset: float, start: float, end: float
) -> float:
    """Return the first time from `start` at which gain·x + offset >= 0, perhaps past `end`; NaN to pass.

    A young path has finer leaves, so it is passed on. The head is the stretch at the piece's start, whose width is
    no power of two. It ends at 0 once it cannot hold the hit.
    """
    root, key, slope, push = strand.frames[0], strand.key, strand.slope, strand.push
    first, last, leaf = in_steps(run, start), in_steps(run, end), leaf_of(strand, root.low, math.inf)
    if leaf != leaf_of(strand, root.high, math.inf):
        return math.nan
    wall, young = _wall_for(run, rule, strand, gain, offset), two_to(strand.scale)
    kept, made = run.scratch.stretches, shifted(run.scratch.stretches, MOST_STRETCHES + 3)
    head_end, head_right, node = root.high, strand.last[0], highest_node(root.low, root.high)
    count = 0
    for level in range(_level_of(leaf)):
        if not count and head_end <= first:
            return math.inf
        half = _halving_at(run, strand, wall, level)
        width, scale, shift, reach = half.width, half.gain, half.offset, half.reach
        if (
            2 * width == young
            and 2 * ((root.low if head_end > first else kept[0].low) - strand.birth) < young
        ):
            return math.nan
        size, met = 0, False
        if head_end > first and head_end - node == width:
            middle = bridged(run, strand, root.low, node, head_end, strand.first[0], head_right)
            centre, far = scale * middle + shift, scale * head_right + shift
            _put(made[0], node, middle, head_right, normal(key_at(key, node + 0.5 * width)))
            early = node > first and gain * middle + offset >= 0
            size += node < last and not early and not (centre > 0 and centre * far > reach)
            met = early or gain * head_right + offset >= 0
            head_right, head_end = middle, node
            if (
                centre > 0
                and (scale * strand.first[0] + shift) * centre > 2 * reach
                and node - root.low <= width
            ):
                head_end = 0.0
            node = highest_node(root.low, node) if node - root.low > leaf else -math.inf
        count = 0 if met else count
        if 2 * count > MOST_STRETCHES:
            return math.nan
        into, pull, spread = shifted(made, size), half.pull, half.spread
        for at in range(count):
            low, left, right = kept[at].low, kept[at].left, kept[at].right
            between, middle = low + width, halfway(left, right, slope, push, pull) + spread * kept[at].kick
            # The halves' numbers are drawn before it is known which is wanted, so that nothing waits for them.
            sooner, later = normal(key_at(key, low + 0.5 * width)), normal(key_at(key, between + 0.5 * width))
            near, centre = max(scale * left + shift, 0.0), max(scale * middle + shift, 0.0)
            if between > first:
                _put(into[0], low, left, middle, sooner)
                into = shifted(into, near * centre <= reach)
                if gain * middle + offset >= 0:
                    break
            _put(into[0], between, middle, right, later)
            into = shifted(into, centre * (scale * right + shift) <= reach)
        size = (address_of(into) - address_of(made)) // _STRETCH_BYTES
        kept, made, count = made, kept, size
    found = (root.low, head_end, strand.first[0], head_right)
    if not (head_end > first and gain * head_right + offset >= 0):
        if not count or gain * kept[count - 1].right + offset < 0:
            return math.inf
        found = (kept[count - 1].low, kept[count - 1].low + leaf, kept[count - 1].left, kept[count - 1].right)
    return _time_in_leaf(run, strand, wall, found, start)
