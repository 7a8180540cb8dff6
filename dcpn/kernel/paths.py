"""Ask for the state of moving tokens: at a time, or over a window of time.

Time only goes forward here. Whoever reads a strand must be done with a piece before anybody asks beyond it.
"""

import math

from dcpn.compiler.language import Array, compiled, inlined, shifted
from dcpn.kernel.boxes import SMOOTH_ALL_ALONG, set_point
from dcpn.kernel.field import colour_for, fold_box, folded
from dcpn.kernel.formulas import doubt, fail, slot_count, token_of
from dcpn.kernel.grid import DEPTH, LONGEST, highest_node, in_steps
from dcpn.kernel.layout import BAD_FLOW, MAX_ENDLESS_WORK, NEVER_ENDS, OF_RULE, Reading
from dcpn.kernel.matrix import divide_matrix, enclose_matrix, extend_matrix
from dcpn.kernel.noisy import divide_noisy, enclose_noisy, extend_noisy
from dcpn.kernel.scalar import along, bridged, calm_value, enclose_scalar, extend_scalar
from dcpn.kernel.smooth import enclose_smooth, extend_smooth, smooth_value
from dcpn.kernel.starting import holder_index, start_strand
from dcpn.kernel.state import Run
from dcpn.kernel.strands import (
    AT_REST,
    MATRIX,
    NOISY,
    SCALAR,
    SMOOTH,
    Strand,
    certainty,
    fail_strand,
    free_strand,
    leaf_of,
    next_member,
    strand_at,
)
from dcpn.kernel.tapes import member


@inlined
def check_work(run: Run) -> None:
    if run.agenda.work > MAX_ENDLESS_WORK and run.job.until == math.inf and not run.job.keep_going:
        fail(run, NEVER_ENDS, 0, float(MAX_ENDLESS_WORK))


@compiled
def _extend(run: Run, strand: Strand) -> None:
    strand.start = strand.end
    for component in range(strand.size):
        value = strand.last[component]
        strand.first[component] = folded(strand, component, value)[0] if strand.reflected else value
        if not math.isfinite(value):
            fail_strand(run, strand, BAD_FLOW, component, value)
    if run.fault:
        strand.end = math.inf
    elif strand.kind == SCALAR:
        extend_scalar(run, strand)
    elif strand.kind == MATRIX:
        extend_matrix(run, strand)
    else:
        _show_followed(run, strand)
        if strand.kind == SMOOTH:
            extend_smooth(run, strand)
        else:
            extend_noisy(run, strand)
    run.agenda.work += 1 + int(min((strand.end - strand.start) * run.job.per_step, 2.0**LONGEST))
    check_work(run)


@inlined
def _show_followed(run: Run, strand: Strand) -> None:
    """Give the followed colours that stand still their boxes."""
    position = 0
    while position < strand.member_words:
        end = next_member(run, strand, position)
        for followed in range(position + 3, end):
            set_point(
                run.scratch.boxes[strand.members[followed]], run.marking.colours[strand.members[followed]]
            )
        position = end


@inlined
def _reach(run: Run, token: int, system: int, time: float, beyond: bool) -> int:
    """Return the address of a strand whose piece holds a time, and goes `beyond` it; 0 if none is needed."""
    holder = run.marking.holders[holder_index(run, token, system)]
    if not holder.strand:
        if time <= holder.since and not beyond:
            return 0
        start_strand(run, token, system)
        if not holder.strand:
            return 0
    strand = strand_at(holder.strand)
    while (strand.end < time or (beyond and strand.end == time)) and not run.job.interrupt[0]:
        _extend(run, strand)
    return 0 if run.fault or strand.end < time else holder.strand


@compiled
def _seek(run: Run, strand: Strand, moment: float) -> Array[float]:
    """Return the state at a moment of the piece, going down the tree from the nearest frame that holds it."""
    depth = strand.depth
    frame = strand.frames[depth]
    while depth and not frame.low <= moment <= frame.high:
        depth -= 1
        frame = strand.frames[depth]
    words = strand.state_words + 2 * strand.noise_words
    while True:
        strand.depth = depth
        if not frame.low < moment < frame.high:
            return frame.left if moment <= frame.low else frame.right
        middle, child = shifted(strand.store, depth * words), strand.frames[depth + 1]
        if frame.middle < 0:
            if frame.high - frame.low <= leaf_of(strand, frame.low, frame.high):
                for row in range(strand.state_words):
                    strand.between[row] = along(
                        frame.low, frame.high, frame.left[row], frame.right[row], moment
                    )
                return strand.between
            child.low = -1.0
            frame.middle = 0.5 * (frame.low + frame.high)
            if strand.kind == SCALAR:
                node = frame.middle = highest_node(frame.low, frame.high)
                middle[0] = bridged(run, strand, frame.low, node, frame.high, frame.left[0], frame.right[0])
            elif strand.kind == MATRIX:
                divide_matrix(run, strand, frame, middle)
            else:
                divide_noisy(run, strand, frame, middle)
        if moment == frame.middle:
            return middle
        later = moment > frame.middle
        if child.low != (frame.middle if later else frame.low):
            child.low, child.high = (frame.middle, frame.high) if later else (frame.low, frame.middle)
            child.left, child.right = (middle, frame.right) if later else (frame.left, middle)
            child.noise = shifted(middle, strand.state_words + later * strand.noise_words)
            child.middle = -1.0
        depth += 1
        frame = child


@inlined
def _state_at(run: Run, strand: Strand, time: float) -> Array[float]:
    if strand.kind == SCALAR and (not strand.spread or time == strand.known_time):
        strand.between[0] = strand.known if strand.spread else calm_value(strand, time)
    elif strand.kind == SMOOTH:
        for component in range(strand.size):
            strand.between[component] = smooth_value(strand, component, time)
    else:
        return _seek(run, strand, in_steps(run, time))
    return strand.between


@inlined
def _bring(run: Run, token: int, system: int, time: float) -> None:
    address = run.marking.holders[holder_index(run, token, system)].strand
    if not address or strand_at(address).kind != AT_REST:
        _bring_moving(run, token, system, time)


@compiled
def _bring_moving(run: Run, token: int, system: int, time: float) -> None:
    address = _reach(run, token, system, time, False)
    if not address or strand_at(address).stamp == run.scratch.stamp or strand_at(address).kind == AT_REST:
        return
    strand = strand_at(address)
    strand.stamp = run.scratch.stamp
    state = _state_at(run, strand, time)
    for component in range(strand.size):
        value = colour_for(run, strand, component, state[component]) if strand.reflected else state[component]
        run.marking.colours[strand.cells[component]] = value
        if not math.isfinite(value) and not run.fault:
            fail_strand(run, strand, BAD_FLOW, component, value)
            run.trouble.fault_time = time


@compiled
def bring_token(run: Run, token: int, time: float) -> None:
    """Put a token's colour at a time into `colours`."""
    place = run.net.place_rules[run.marking.tokens[token].place]
    run.scratch.stamp += 1
    for system in range(place.first_system, place.end_system):
        _bring(run, token, system, time)


@inlined
def bring_slots(run: Run, binding: int) -> None:
    for slot in range(slot_count(run, binding) if run.net.system_count else 0):
        bring_token(run, token_of(run, binding, slot), run.time)


@compiled
def bring_system(run: Run, system: int, time: float) -> None:
    """Like `bring_token`, for one system of all tokens of its place."""
    place = run.net.systems[system].place
    run.scratch.stamp += 1
    for position in range(run.marking.places[place].size):
        _bring(run, member(run, place, position), system, time)


@inlined
def _enclose_strand(run: Run, strand: Strand, start: float, end: float, noisy: bool) -> None:
    if strand.kind == SMOOTH:
        enclose_smooth(run, strand, start, end)
    elif strand.kind == AT_REST:
        for component in range(strand.size):
            set_point(run.scratch.boxes[strand.cells[component]], strand.last[component])
    else:
        for side in range(2):
            state = _state_at(run, strand, end if side else start)
            for component in range(strand.size):
                box = run.scratch.boxes[strand.cells[component]]
                box.start, box.end = box.start if side else state[component], state[component]
                box.early = box.late = SMOOTH_ALL_ALONG
                if strand.kind == NOISY:
                    box.slack = max(box.slack if side else 0.0, state[2 * strand.size + component])
        width = (end - start) * run.job.per_step
        moment = end * run.job.per_step
        bends = noisy and width > 1.01 * leaf_of(strand, moment, moment)
        sureness = certainty(strand, width, moment) if bends else 0.0
        if strand.kind == SCALAR:
            enclose_scalar(strand, run.scratch.boxes[strand.cells[0]], end - start, sureness)
        elif strand.kind == MATRIX:
            enclose_matrix(run, strand, width, sureness)
        else:
            enclose_noisy(run, strand, end - start, sureness)
    for component in range(strand.size if strand.reflected else 0):
        fold_box(run, strand, component, run.scratch.boxes[strand.cells[component]])


@inlined
def _tokens_read(run: Run, reading: Reading) -> int:
    return run.marking.places[run.net.systems[reading.system].place].size if reading.slot < 0 else 1


@inlined
def _token_read(run: Run, binding: int, reading: Reading, position: int) -> int:
    if reading.slot < 0:
        return member(run, run.net.systems[reading.system].place, position)
    return token_of(run, binding, reading.slot)


@compiled
def bring_binding(run: Run, binding: int, time: float) -> None:
    """Put the colours that a binding's formula reads, at a time, into `colours`."""
    rule = run.net.rules[run.marking.bindings[binding].rule]
    run.scratch.stamp += 1
    for index in range(rule.first_reading, rule.end_reading):
        reading = run.net.readings[index]
        for position in range(_tokens_read(run, reading)):
            _bring(run, _token_read(run, binding, reading, position), reading.system, time)


@compiled
def horizon(run: Run, binding: int, time: float) -> float:
    """Return until when, from a time on, the pieces of all that a binding reads are known."""
    rule = run.net.rules[run.marking.bindings[binding].rule]
    end = math.inf
    for index in range(rule.first_reading, rule.end_reading):
        reading = run.net.readings[index]
        for position in range(_tokens_read(run, reading)):
            address = _reach(run, _token_read(run, binding, reading, position), reading.system, time, True)
            end = min(end, strand_at(address).end) if address else time
            if address and strand_at(address).kind == MATRIX and strand_at(address).scale < 11 - DEPTH:
                step = run.job.step * 2.0 ** (strand_at(address).scale + 10)  # its leaves are too wide
                doubt(run, OF_RULE, run.marking.bindings[binding].rule, time, step)
    return end


@inlined
def strand_read(run: Run, binding: int, reading: Reading, position: int) -> Strand:
    token = _token_read(run, binding, reading, position)
    return strand_at(run.marking.holders[holder_index(run, token, reading.system)].strand)


@compiled
def enclose_readings(run: Run, binding: int, start: float, end: float, noisy: bool) -> None:
    """Fill the boxes of what a binding reads, for a window before its horizon; `noisy` or as if it were calm."""
    rule = run.net.rules[run.marking.bindings[binding].rule]
    run.scratch.stamp += 1
    for index in range(rule.first_reading, rule.end_reading):
        for position in range(_tokens_read(run, run.net.readings[index])):
            strand = strand_read(run, binding, run.net.readings[index], position)
            if strand.stamp != run.scratch.stamp:
                strand.stamp = run.scratch.stamp
                _enclose_strand(run, strand, start, end, noisy)


@compiled
def release(run: Run, token: int, system: int) -> None:
    """Give up the strand of a token's system. Its tokens go on from their colours, which must be those of now."""
    holder = run.marking.holders[holder_index(run, token, system)]
    holder.since = run.time
    if holder.strand:
        strand = strand_at(holder.strand)
        position = 0
        while position < strand.member_words:
            run.marking.holders[strand.members[position + 1]].strand = 0
            run.marking.holders[strand.members[position + 1]].since = run.time
            position = next_member(run, strand, position)
        free_strand(run, strand)


@compiled
def halt(run: Run, system: int) -> None:
    """Stop a system in all tokens of its place. They start again, with new noise, when somebody looks."""
    place = run.net.systems[system].place
    bring_system(run, system, run.time)
    for position in range(run.marking.places[place].size):
        release(run, member(run, place, position), system)
