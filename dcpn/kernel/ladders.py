"""The matrices of dx = (A·x + b)dt + G·dW for every power of two of the step.

Over a time δ, x gains E·x + Ψ·b and a normal innovation of covariance Q, where E = e^(Aδ) − I and
Ψ = ∫e^(As)ds. They start from a series at a tiny δ, and are doubled:

    E' = 2E + E²,    Ψ' = 2Ψ + E·Ψ,    Q' = Q + Φ·Q·Φᵀ,    with Φ = I + E.

That is exact at any stiffness. A rung also bounds how far the path strays from its chord: by M·|A·x + b| without
noise, where M' = max(M, |Φ|·M) + |Ψ − Ψ'/2|, and with the standard deviation S through noise.
A ladder depends on A and G·Gᵀ alone, so it is kept for all tokens and runs that share those.
"""

import math

from dcpn.compiler.language import Array, compiled, copy_words, inlined, shifted
from dcpn.kernel.grid import DEPTH, LEAF, LONGEST, doublings
from dcpn.kernel.state import Run
from dcpn.kernel.strands import Strand
from dcpn.kernel.tapes import TINY

RUNGS = DEPTH + LONGEST + 1
# The parts of a rung, in units of n². FACTOR takes four, and NOISE holds S and the factor's inverse diagonal.
GAIN, RESPONSE, BEND, FACTOR, NOISE = 0, 1, 2, 3, 7
_NEGLIGIBLE = 1e-11  # of a variance, when the other components explain the rest
_MOST_GROWTH = 8.0  # over one piece; beyond it, its bridges lose digits
_PROBES = 4


def ladder_words(size: int) -> int:
    return (RUNGS + 4) * (NOISE * size + 2) * size + 1 if size else 0


@inlined
def rung_of(ladder: Array[float], size: int, level: int) -> Array[float]:
    """Return the rung for 2^level leaves. The ladder's first number is its highest level."""
    return shifted(ladder, 1 + level * (NOISE * size + 2) * size)


@compiled
def _multiply(out: Array[float], left: Array[float], right: Array[float], size: int, flip: bool) -> None:
    """Store left·right, or left·rightᵀ."""
    down, across = (1, size) if flip else (size, 1)
    for row in range(size):
        for column in range(size):
            total = 0.0
            for inner in range(size):
                total += left[row * size + inner] * right[inner * down + column * across]
            out[row * size + column] = total


@compiled
def _factorise(
    rung: Array[float], size: int, whole: Array[float], cross: Array[float], half: Array[float]
) -> None:
    """Store the Cholesky factor of the joint covariance of a stretch's innovation and its first half's."""
    factor, width = shifted(rung, FACTOR * size * size), 2 * size
    for row in range(width):
        for column in range(row + 1):
            if row < size:
                given = whole[row * size + column]
            elif column < size:
                given = cross[column * size + row - size]
            else:
                given = half[(row - size) * size + column - size]
            rest = given
            for inner in range(column):
                rest -= factor[row * width + inner] * factor[column * width + inner]
            if column == row:
                factor[row * width + row] = math.sqrt(rest) if rest > _NEGLIGIBLE * given else 0.0
            else:
                pivot = factor[column * width + column]
                factor[row * width + column] = rest / pivot if pivot else 0.0
    for row in range(size):
        pivot = factor[row * width + row]
        rung[(NOISE * size + 1) * size + row] = 1 / pivot if pivot else 0.0


@compiled
def _double(rung: Array[float], below: Array[float], size: int, spare: Array[float]) -> bool:
    """Fill a rung from the one below, and Q, in `spare`, likewise. Tell whether the growth is still modest."""
    square = size * size
    covariance, half, cross = spare, shifted(spare, square), shifted(spare, 2 * square)
    carry = shifted(spare, 3 * square)
    copy_words(half, covariance, square)
    copy_words(carry, below, square)
    for row in range(size):
        carry[row * size + row] += 1
    _multiply(cross, carry, half, size, False)
    _multiply(covariance, cross, carry, size, True)
    _multiply(rung, below, below, size, False)
    _multiply(shifted(rung, square), below, shifted(below, square), size, False)
    modest = True
    for row in range(size):
        for column in range(size):
            at = row * size + column
            covariance[at] += half[at]
            rung[at] += 2 * below[at]
            carried = 0.0
            for inner in range(size):
                carried += abs(carry[row * size + inner]) * below[BEND * square + inner * size + column]
            bend = max(below[BEND * square + at], carried)
            rung[BEND * square + at] = bend + 0.5 * abs(rung[RESPONSE * square + at])
            rung[RESPONSE * square + at] += 2 * below[RESPONSE * square + at]
        at = row * size + row
        variance = half[at] - cross[at] + 0.25 * covariance[at]  # of the middle, about the chord
        # A stiff component has more chances to stray in a longer stretch.
        rung[NOISE * square + row] = max(math.sqrt(max(variance, 0.0)), 1.03 * below[NOISE * square + row])
        modest &= abs(1 + rung[at]) < _MOST_GROWTH
    _factorise(rung, size, covariance, cross, half)
    return modest


@compiled
def _build(run: Run, ladder: Array[float], size: int, slopes: Array[float], noise: Array[float]) -> None:
    square = size * size
    steepest = 0.0
    for at in range(square):
        steepest = max(steepest, abs(slopes[at]))
    # Starting below the leaves lets noise reach the components that it drives only through others.
    level = -max(5, doublings(steepest * size * run.job.step * LEAF + TINY) + 18)
    span = run.job.step * LEAF * 2.0**level
    below, spare = rung_of(ladder, size, RUNGS), rung_of(ladder, size, RUNGS + 2)
    _multiply(spare, slopes, slopes, size, False)
    for at in range(square):
        first, second = slopes[at] * span, spare[at] * span * span
        below[at] = first + 0.5 * second
        below[RESPONSE * square + at] = span * ((at % (size + 1) == 0) + 0.5 * first + second / 6)
        below[BEND * square + at] = 0.125 * abs(first) * span
        below[NOISE * square + at % size] = 0.0
        spare[at] = noise[at] * span
    ladder[0] = 0.0
    while level < RUNGS - 1:
        level += 1
        rung = rung_of(ladder, size, level if level >= 0 else RUNGS + 1)
        if not _double(rung, below, size, spare) and level > 0:
            return
        if level < 0:
            copy_words(below, rung, (NOISE * size + 2) * size)
        else:
            below = rung
            ladder[0] = level


@compiled
def _find_ladder(run: Run, strand: Strand) -> None:
    for probe in range(_PROBES):
        strand.ladder = (strand.tag + probe) % run.memory.ladder_count
        if run.memory.ladder_tags[strand.ladder] == strand.tag:
            return
    run.memory.evictions += 1
    strand.ladder = (strand.tag + run.memory.evictions % _PROBES) % run.memory.ladder_count
    run.memory.ladder_tags[strand.ladder] = strand.tag
    ladder = shifted(run.memory.ladders, strand.ladder * run.memory.ladder_words)
    _build(run, ladder, strand.size, strand.work, shifted(strand.work, strand.size * strand.size))


@inlined
def ladder_of(run: Run, strand: Strand) -> Array[float]:
    """Return the ladder of the A and G·Gᵀ at the start of the strand's `work`."""
    if run.memory.ladder_tags[strand.ladder] != strand.tag:
        _find_ladder(run, strand)
    return shifted(run.memory.ladders, strand.ladder * run.memory.ladder_words)
