"""A strand: colour components that move together, with the piece of their path that is in use.

A piece is made when time reaches its start. What lies inside it is filled in on demand, from noise that has an
address, so it is the same whoever looks and in whatever order. A firing cuts a path short and redraws nothing.
Strands live in an arena, outside the state that splitting copies.
"""

import math

from dcpn.compiler.language import (
    Array,
    Struct,
    address_of,
    array_at,
    call,
    compiled,
    dtype,
    inlined,
    real_of,
    shifted,
)
from dcpn.kernel.formulas import fail
from dcpn.kernel.grid import LONGEST, doublings, leaf_at, power_below
from dcpn.kernel.layout import ARENA
from dcpn.kernel.state import Run

AT_REST = -1  # a linear equation without noise that starts at its equilibrium
SCALAR, MATRIX, SMOOTH, NOISY = range(4)  # the modules of these names make the pieces
_DEEPEST = 46  # halvings of the step, in a young scalar path
MOST_FRAMES = _DEEPEST + LONGEST + 4
SIZE_CLASSES = 48


class Frame(Struct):
    """A stretch of the tree on the way down to the moment that was last asked for."""

    low: float
    high: float
    middle: float  # negative until it is divided
    left: Array[float]  # the states at its ends
    right: Array[float]
    noise: Array[float]  # what the stretch's noise adds up to


class Strand(Struct):
    kind: int
    system: int
    size: int
    noises: int
    key: int
    stamp: int
    scale: int  # the doublings of the step below which its noise is plain Brownian motion
    size_class: int
    next_spare: int
    birth: float  # the moment at which it started
    start: float  # of its piece
    end: float
    cells: Array[int]  # where each component is among the colours
    members: Array[int]  # for each token: its system, its holder, its colour's start and the cells it follows
    member_words: int
    first: Array[float]  # the states at the piece's ends
    last: Array[float]
    between: Array[float]
    frames: Array[Frame]
    depth: int
    store: Array[float]  # for each frame, the state at its middle and the noise of its halves
    state_words: int
    noise_words: int
    work: Array[float]  # laid out by the module of its kind
    # A scalar equation, dx = (slope·x + push)dt + spread·dW, and the last moment that it was found at.
    slope: float
    push: float
    spread: float
    known_time: float
    known: float
    # A linear one.
    tag: int
    ladder: int
    # Any other.
    span: float  # the length to try next
    planned: float  # a shorter one, that reaches just past a switch
    strain: int  # pieces in a row that were too short to make progress
    additive: int
    switches: int
    reflected: int
    limits: Array[float]  # for each component: low, high, and whether noise reflects it


_STRAND_WORDS = dtype(Strand).itemsize // 8
_FRAME_WORDS = dtype(Frame).itemsize // 8


@inlined
def strand_at(address: int) -> Strand:
    return array_at(Strand, address)[0]


@inlined
def _room(run: Run, size_class: int) -> int:
    """Return the address of 2^size_class words. Blocks of the arena never move."""
    address = run.memory.spare_strands[size_class]
    if address:
        run.memory.spare_strands[size_class] = strand_at(address).next_spare
        return address
    run.memory.wanted = 1 << size_class
    if run.memory.arena_used + run.memory.wanted > run.memory.arena_words:
        call(run.memory.grow, (ARENA,))
        if run.memory.arena_used + run.memory.wanted > run.memory.arena_words:
            return 0
    run.memory.arena_used += run.memory.wanted
    return run.memory.arena + 8 * (run.memory.arena_used - run.memory.wanted)


@compiled
def new_strand(run: Run, kind: int, size: int, noises: int, member_words: int) -> int:
    """Return the address of a strand with its arrays laid out, or 0 if memory ran out."""
    state = 3 * size if kind == NOISY else size
    noise = 2 * noises if kind == NOISY else size if kind == MATRIX else 0
    frames = 1 if kind == SMOOTH else MOST_FRAMES
    work = 0 if kind == SCALAR else size * (2 * size + 5) if kind == MATRIX else 20 * size + noises
    words = (
        _STRAND_WORDS
        + 4 * size
        + member_words
        + 3 * state
        + work
        + frames * (_FRAME_WORDS + state + 2 * noise)
    )
    size_class = doublings(float(words + noise)) + 1
    address = _room(run, size_class)
    if not address:
        return 0
    strand = strand_at(address)
    strand.kind, strand.size, strand.noises, strand.size_class = kind, size, noises, size_class
    strand.member_words, strand.state_words, strand.noise_words = member_words, state, noise
    strand.stamp = strand.reflected = strand.strain = strand.switches = 0
    strand.additive = 1
    strand.frames = array_at(Frame, address + 8 * _STRAND_WORDS)
    strand.cells = array_at(int, address + 8 * (_STRAND_WORDS + frames * _FRAME_WORDS))
    strand.members = shifted(strand.cells, size)
    strand.first = array_at(float, address_of(shifted(strand.members, member_words)))
    strand.last = shifted(strand.first, state)
    strand.between = shifted(strand.last, state)
    strand.limits = shifted(strand.between, state)
    strand.work = shifted(strand.limits, 3 * size)
    root = strand.frames[0]
    root.left, root.right, root.noise = strand.first, strand.last, shifted(strand.work, work)
    strand.store = shifted(root.noise, noise)
    return address


@inlined
def free_strand(run: Run, strand: Strand) -> None:
    strand.next_spare = run.memory.spare_strands[strand.size_class]
    run.memory.spare_strands[strand.size_class] = address_of(strand)


@compiled
def clear_arena(run: Run) -> None:
    run.memory.arena_used = 0
    for size_class in range(SIZE_CLASSES):
        run.memory.spare_strands[size_class] = 0


@inlined
def set_piece(run: Run, strand: Strand, low: float, high: float) -> None:
    """Make the stretch between two moments the root of the strand's tree."""
    root = strand.frames[0]
    root.low, root.high, root.middle = low, high, -1.0
    strand.depth = 0
    strand.end = high * run.job.step


@inlined
def _scale_at(strand: Strand, moment: float) -> int:
    """A young path is resolved by its age, so that a step far too long for the net hides nothing."""
    return min(strand.scale, doublings(max(moment - strand.birth, 0.0)) + 1)


@inlined
def certainty_below(depth: int) -> float:
    return max(max(14 - 2.0 * depth, 8 - 0.35 * depth), 1.5)


@inlined
def certainty(strand: Strand, width: float, end: float) -> float:
    """Return c, such that a window of so many steps may lose a path with probability exp(−c).

    A Brownian bridge over a time δ rises m above its chord with probability exp(−2m²/σ²δ). To lose it there is
    like moving a threshold by σ·√δ with that probability. So c can fall once windows are much shorter than both
    the step and the equation's own time scale.
    """
    return certainty_below(max(_scale_at(strand, end) - doublings(width), 0))


@inlined
def two_to(power: int) -> float:
    return real_of((power + 1023) << 52)


@inlined
def leaf_of(strand: Strand, low: float, high: float) -> float:
    """Return the width within which a path is straight. A scalar one stops at 2⁻¹⁸ of its time scale."""
    if strand.kind != SCALAR:
        return leaf_at(low)
    return max(power_below(low) * 2.0**-42, two_to(max(_scale_at(strand, high) - 19, -_DEEPEST)))


@inlined
def set_scale(run: Run, strand: Strand, rate: float) -> None:
    """Note how fast the equation forgets its past."""
    strand.scale = doublings(min(run.job.fine, 0.1 / rate) * run.job.per_step) + 1


@inlined
def next_member(run: Run, strand: Strand, position: int) -> int:
    system = run.net.systems[strand.members[position]]
    return position + 3 + system.end_followed - system.first_followed


@compiled
def fail_strand(run: Run, strand: Strand, fault: int, component: int, value: float) -> None:
    """Report what went wrong with a component at the start of the piece."""
    if not run.fault:
        cell = strand.cells[component]
        fail(run, fault, run.marking.tokens[cell // run.net.width].place, value)
        run.trouble.fault_detail = cell % run.net.width
        run.trouble.fault_time = strand.start
    strand.end = math.inf  # so that nobody asks for more
