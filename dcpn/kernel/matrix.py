"""The exact path of dx = (A·x + b)dt + G·dW, with several components; `ladders` has the matrices.

Each stretch of the tree carries its innovation r. Dividing it draws the first half's innovation e given r, and
leaves r − Φ·e to the second half. Innovations keep their digits where differences of states would not.

A strand's `work` holds A, G·Gᵀ and b, and then room for three vectors.
"""

import math

from dcpn.compiler.language import Array, compiled, inlined, shifted
from dcpn.kernel.boxes import finish
from dcpn.kernel.grid import DEPTH, LEAF, ROUNDING, doublings, in_steps, leaf_at, next_multiple
from dcpn.kernel.ladders import BEND, FACTOR, NOISE, RESPONSE, ladder_of, rung_of
from dcpn.kernel.layout import TOO_STIFF
from dcpn.kernel.random import bits, key_at, normal
from dcpn.kernel.state import Run
from dcpn.kernel.strands import Frame, Strand, fail_strand, set_piece


@inlined
def pushes_of(strand: Strand) -> Array[float]:
    return shifted(strand.work, 2 * strand.size * strand.size)


@inlined
def _calm_gain(strand: Strand, rung: Array[float], state: Array[float], row: int) -> float:
    size, pushes = strand.size, pushes_of(strand)
    gain = 0.0
    for column in range(size):
        at = row * size + column
        gain += rung[at] * state[column] + rung[RESPONSE * size * size + at] * pushes[column]
    return gain


@inlined
def _mixed(rung: Array[float], size: int, row: int, normals: Array[float], count: int) -> float:
    factor = shifted(rung, (FACTOR * size + 2 * row) * size)
    total = 0.0
    for column in range(count):
        total += factor[column] * normals[column]
    return total


@compiled
def is_at_rest(run: Run, strand: Strand) -> bool:
    """Tell whether the path stays at its start: its drift is zero, or a rounding error that cannot grow."""
    size, exact = strand.size, True
    for row in range(size):
        drift = pushes_of(strand)[row]
        terms = abs(drift)
        for column in range(size):
            term = strand.work[row * size + column] * strand.last[column]
            drift, terms = drift + term, terms + abs(term)
        if strand.noises or not abs(drift) <= 2 * ROUNDING * terms < math.inf:
            return False
        exact &= drift == 0
    if exact:
        return True
    ladder = ladder_of(run, strand)
    rung = rung_of(ladder, size, int(ladder[0]))
    for row in range(size):
        growth = 0.0
        for column in range(size):
            growth += abs(rung[row * size + column] + (row == column))
        if not growth < 1:
            return False
    return True


@compiled
def extend_matrix(run: Run, strand: Strand) -> None:
    """Make the longest piece that the tree has from here. A first one leads straight to the end of its leaf."""
    ladder, size = ladder_of(run, strand), strand.size
    low = in_steps(run, strand.start)
    span = leaf_at(low)
    high = next_multiple(low, span)
    share = (high - low) / span
    while (
        share == 1 and doublings(span) + DEPTH < ladder[0] and next_multiple(low, 2 * span) == low + 2 * span
    ):
        span *= 2
        high = low + span
    level = doublings(span) + DEPTH
    if level > ladder[0]:
        fail_strand(run, strand, TOO_STIFF, 0, strand.first[0])
        return
    set_piece(run, strand, low, high)
    rung, normals, key = (
        rung_of(ladder, size, level),
        shifted(pushes_of(strand), size),
        key_at(~strand.key, low),
    )
    for row in range(size):
        normals[row] = normal(bits(key, row)) if strand.noises else 0.0
        innovation = strand.frames[0].noise[row] = _mixed(rung, size, row, normals, row + 1)
        gain = share * _calm_gain(strand, rung, strand.first, row) + math.sqrt(share) * innovation
        strand.last[row] = strand.first[row] + gain


@compiled
def divide_matrix(run: Run, strand: Strand, frame: Frame, middle: Array[float]) -> None:
    ladder, size = ladder_of(run, strand), strand.size
    level = doublings(frame.high - frame.low) + DEPTH
    rung, half = rung_of(ladder, size, level), rung_of(ladder, size, level - 1)
    for row in range(size):
        middle[row] = frame.left[row] + _calm_gain(strand, half, frame.left, row)
    if not strand.noises:
        return
    normals, key = shifted(pushes_of(strand), size), key_at(strand.key, frame.middle)
    first, second = shifted(middle, size), shifted(middle, 2 * size)
    for row in range(size):
        unexplained = frame.noise[row] - _mixed(rung, size, row, normals, row)
        normals[row] = unexplained * rung[(NOISE * size + 1) * size + row]
    for row in range(size):
        normals[size + row] = normal(bits(key, row))
        first[row] = _mixed(rung, size, size + row, normals, size + row + 1)
        middle[row] += first[row]
    for row in range(size):
        rest = frame.noise[row] - first[row]
        for column in range(size):
            rest -= half[row * size + column] * first[column]
        second[row] = rest


@compiled
def enclose_matrix(run: Run, strand: Strand, width: float, sureness: float) -> None:
    """Give the components' boxes, which have their ends, the rest. A part of a rung may stray twice as far."""
    ladder, size = ladder_of(run, strand), strand.size
    level = min(max(doublings(width * (1 - 1e-9)) + 1 + DEPTH, 0), int(ladder[0]))
    scale = 1.0 if width > (1 - 1e-9) * LEAF * (1 << level) else 2.0
    rung, drifts = rung_of(ladder, size, level), shifted(pushes_of(strand), size)
    for row in range(size):
        drift = pushes_of(strand)[row]
        for column in range(size):
            drift += strand.work[row * size + column] * run.scratch.boxes[strand.cells[column]].start
        drifts[row] = abs(drift)
    for row in range(size):
        slack = math.sqrt(2 * sureness) * rung[NOISE * size * size + row] * (1.0 if scale == 1 else 1.3)
        for column in range(size):
            slack += scale * rung[(BEND * size + row) * size + column] * drifts[column]
        finish(run.scratch.boxes[strand.cells[row]], slack if level else 0.0, -math.inf, math.inf)
