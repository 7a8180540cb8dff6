"""The right-hand side of a nonlinear equation, and the boundaries that reflect it.

A component with noise of its own is followed as if there were no boundary, through a mirror image of its
equation, and folded back when it is read. One without noise is held at the boundary while it presses on it.

A strand's `work` starts with four results for each component. Vectors for the steppers follow.
"""

import math

import numpy as np

from dcpn.compiler.language import Array, compiled, inlined, shifted
from dcpn.kernel.boxes import SMOOTH_ALL_ALONG, finish, note_crossing, size_of
from dcpn.kernel.enclosing import enclose_tape, registers_of
from dcpn.kernel.formulas import doubt, invoke
from dcpn.kernel.layout import OF_EQUATION
from dcpn.kernel.state import Box, Run
from dcpn.kernel.strands import NOISY, Strand, next_member

# The drift, Itô's correction ½·Σ(Gⱼ·∇)Gⱼ, the product G·ΔW, and the variance per unit time.
DRIFT, CORRECTION, KICK, VARIANCE = range(4)
KINK, JUMP = 1, 2
# The vectors that both steppers know; their own lie below 12. The first is a noisy path's, over its piece.
MOST_VARIANCE = 0
DRIFT_SLACK, DRIFT_SIZE, SWITCH, VARIANCE_SLACK, INCREMENTS = range(12, 17)


@inlined
def vector(strand: Strand, index: int) -> Array[float]:
    """Return a vector with an entry for each component; that of the INCREMENTS has one for each noise."""
    return shifted(strand.work, (4 + index) * strand.size)


@compiled
def folded(strand: Strand, component: int, value: float) -> tuple[float, float]:
    """Return the colour for a state, and its derivative: 1, -1 in a mirror image, or 0 at a boundary."""
    low, high = strand.limits[3 * component], strand.limits[3 * component + 1]
    if low < value < high or value != value:
        return value, 1.0
    if not strand.limits[3 * component + 2]:
        return min(max(value, low), high), 0.0
    if value in (low, high):
        return value, 1.0
    if high - low == math.inf:
        return 2 * (low if value < low else high) - value, -1.0
    turns = np.floor((value - low) / (high - low))
    rest = min(max(value - low - turns * (high - low), 0.0), high - low)
    return (max(high - rest, low), -1.0) if turns % 2 else (min(low + rest, high), 1.0)


@compiled
def colour_for(run: Run, strand: Strand, component: int, value: float) -> float:
    """Fold a state. A Brownian path touches its boundary for an instant only, which is widened to be seen."""
    colour = folded(strand, component, value)[0]
    touch = (
        1e-6 * math.sqrt(vector(strand, MOST_VARIANCE)[component] * run.job.step)
        if strand.kind == NOISY
        else 0.0
    )
    low, high = strand.limits[3 * component], strand.limits[3 * component + 1]
    return low if colour - low < touch else high if high - colour < touch else colour


@compiled
def fold_box(run: Run, strand: Strand, component: int, box: Box) -> None:
    low, high = strand.limits[3 * component], strand.limits[3 * component + 1]
    start, end = colour_for(run, strand, component, box.start), colour_for(run, strand, component, box.end)
    if low <= box.low and box.high <= high and start == box.start and end == box.end:
        return
    slack = box.slack + abs(start - folded(strand, component, box.start)[0])
    slack += abs(end - folded(strand, component, box.end)[0])
    least, first = folded(strand, component, box.low)
    most, second = folded(strand, component, box.high)
    if first != second or not abs(abs(most - least) - (box.high - box.low)) < 1e-6 * (box.high - box.low):
        note_crossing(box, box, low if box.low < low else high)
        slack += abs(box.end - box.start)
        if strand.limits[3 * component + 2]:
            least, most = low, high
    box.start, box.end = start, end
    finish(box, slack, min(least, most), max(least, most))


@compiled
def _mirror(strand: Strand, state: Array[float]) -> None:
    for component in range(strand.size):
        colour, sign = folded(strand, component, state[component])
        results = shifted(strand.work, 4 * component)
        if sign < 0:
            results[DRIFT], results[CORRECTION] = -results[DRIFT], -results[CORRECTION]
            # The sign of a noise matters only if another component shares it.
            results[KICK] *= -1.0 if strand.reflected > 1 else 1.0
        elif sign == 0 and (results[DRIFT] < 0) == (colour == strand.limits[3 * component]):
            results[DRIFT] *= 0.0


@compiled
def evaluate_field(run: Run, strand: Strand, time: float, state: Array[float]) -> int:
    """Fill in the results for the INCREMENTS. Return a component that is not finite, or -1."""
    for component in range(strand.size):
        value = folded(strand, component, state[component])[0] if strand.reflected else state[component]
        run.marking.colours[strand.cells[component]] = value
    position, results, increments = 0, strand.work, vector(strand, INCREMENTS)
    nudge = 1e-4 * math.sqrt(strand.span * run.job.step)
    while position < strand.member_words:
        system = run.net.systems[strand.members[position]]
        at = shifted(strand.members, position + 2)
        invoke(run, run.net.formulas[system.field], at, time, nudge, increments, results)
        results, increments = shifted(results, 4 * system.size), shifted(increments, system.noises)
        position = next_member(run, strand, position)
    if strand.reflected:
        _mirror(strand, state)
    for component in range(strand.size):
        if not math.isfinite(strand.work[4 * component + DRIFT] + strand.work[4 * component + VARIANCE]):
            return component
    return -1


@compiled
def may_surprise(run: Run, strand: Strand, start: float, end: float) -> bool:
    """Tell cheaply, from the boxes of the components, whether `enclose_field` could find anything."""
    position = 0
    for component in range(strand.size if strand.reflected else 0):
        box = run.scratch.boxes[strand.cells[component]]
        if box.low < strand.limits[3 * component] or box.high > strand.limits[3 * component + 1]:
            return True
    while position < strand.member_words:
        system = run.net.systems[strand.members[position]]
        if system.pulses:
            return True
        if system.alarms >= 0:
            formula = run.net.formulas[system.alarms]
            enclose_tape(run, formula, shifted(strand.members, position + 2), start, end)
            for row in range(formula.outputs):
                if registers_of(run)[run.net.numbers[formula.first_result + row]].early <= 1:
                    return True
        position = next_member(run, strand, position)
    return False


@compiled
def enclose_field(run: Run, strand: Strand, start: float, end: float) -> tuple[float, float]:
    """Bound the equation over the boxes of the components, and return when it may first switch.

    Each component gets the slack and the greatest size of its drift, whether that may KINK or JUMP, and the slack
    of its variance if that may.
    """
    early = late = SMOOTH_ALL_ALONG
    for component in range(strand.size):
        box = run.scratch.boxes[strand.cells[component]]
        if strand.reflected:
            fold_box(run, strand, component, box)
        vector(strand, SWITCH)[component] = box.early <= 1
        early, late = (box.early, box.late) if box.early < early else (early, late)
    position = component = 0
    while position < strand.member_words:
        system = run.net.systems[strand.members[position]]
        formula, at = run.net.formulas[system.switches], shifted(strand.members, position + 2)
        enclose_tape(run, formula, at, start, end)
        for row in range(system.size):
            drift = registers_of(run)[run.net.numbers[formula.first_result + 2 * row]]
            variance = registers_of(run)[run.net.numbers[formula.first_result + 2 * row + 1]]
            bounces = vector(strand, SWITCH)[component] > 0
            vector(strand, DRIFT_SLACK)[component] = 2 * size_of(drift) if bounces else drift.slack
            vector(strand, DRIFT_SIZE)[component] = size_of(drift)
            kind = JUMP if system.jumps else KINK
            vector(strand, SWITCH)[component] = (
                JUMP if bounces and size_of(drift) else kind * (drift.early <= 1)
            )
            vector(strand, VARIANCE_SLACK)[component] = variance.slack if variance.early <= 1 else 0.0
            if bounces and strand.reflected > 1:
                vector(strand, VARIANCE_SLACK)[component] = variance.high
            early, late = (drift.early, drift.late) if drift.early < early else (early, late)
            component += 1
        position = next_member(run, strand, position)
    return early, late


@compiled
def doubt_strand(run: Run, strand: Strand) -> None:
    doubt(run, OF_EQUATION, run.net.systems[strand.system].place, strand.start, 0.0)
