"""Let time pass until the next moment at which something may fire."""

import math

import numpy as np

from dcpn.kernel.bridge import direction, land
from dcpn.kernel.conditions import first_hit, holds_now
from dcpn.kernel.enabling import checked_rate
from dcpn.kernel.formulas import (
    evaluate_along,
    evaluate_rule_now,
    fail,
    record,
    slot_count,
    token_of,
    write,
)
from dcpn.kernel.layout import (
    BAD_FLOW,
    CHATTER,
    GUARD,
    MOVED,
    NEVER,
    PROBE,
    RATE,
    ROW,
    SAME_INSTANT,
    STOP,
    Run,
)
from dcpn.kernel.linking import compiled, inlined
from dcpn.kernel.maths import select
from dcpn.kernel.measuring import observe_until, steps_below_level, still_looking
from dcpn.kernel.paths import advance, keep_probe, path_of, probe, redraw
from dcpn.kernel.queues import next_timer, set_due
from dcpn.kernel.random import padded
from dcpn.kernel.structs import shifted

MAX_REDRAWS = 200
_ORDINALS = np.arange(1.0, ROW)  # looked up, as few processors turn whole vectors of integers into floats


@inlined
def _lay_out_block(run: Run, limit: float) -> int:
    """Move all tokens through the next steps. These lie on a grid, but the first and last may be short."""
    run.times[0] = run.time
    if run.step == 0:  # nothing moves, and formulae are linear in time, so one step of any length is exact
        run.times[1] = min(limit, 2 * run.time + 1)
        run.spans[0] = run.times[1] - run.time
        return 1
    tick = int(run.time / run.step)
    tick += (tick + 1) * run.step <= run.time
    tick -= tick * run.step > run.time
    steps = run.block
    if (tick + steps) * run.step > limit:
        steps = min(steps, int(limit / run.step) - tick + 2)
        while (tick + steps - 1) * run.step >= limit:
            steps -= 1
    for step in range(padded(steps)):
        run.times[step + 1] = (tick + _ORDINALS[step]) * run.step
        run.spans[step] = run.step
    short_end = int(run.times[steps] > limit)
    run.times[steps] = min(run.times[steps], limit)
    short_start = int(tick * run.step != run.time and steps > short_end)
    if short_start:
        run.spans[0] = run.times[1] - run.time
    if short_end:
        run.spans[steps - 1] = limit - run.times[steps - 1]
    advance(run, steps, short_start, steps - short_end)
    return steps


@inlined
def _hazard(run: Run, watch: int, steps: int) -> float:
    """Sum a watch's hazard over the first steps of the block, in four strands that do not wait for each other."""
    hazards = shifted(run.hazards, watch * ROW)
    first = second = third = fourth = 0.0
    for step in range(0, steps - 3, 4):
        first += hazards[step]
        second += hazards[step + 1]
        third += hazards[step + 2]
        fourth += hazards[step + 3]
    for step in range(steps & ~3, steps):
        first += hazards[step]
    return (first + second) + (third + fourth)


@compiled
def _integrate_rate(run: Run, binding: int, first: int, end: int) -> None:
    """Store the hazard of steps `first` to `end` - 1, with the rate linear in each; NaN for a wrong rate."""
    state = run.bindings[binding]
    hazards = shifted(run.hazards, state.watch * ROW)
    evaluate_along(run, binding, first, end - first + 1)
    half = 0.5 * run.states[state.rule].scale
    for step in range(first, first + padded(end - first)):
        after = run.rows[step + 1]
        hazards[step] = select(after >= 0, half * run.spans[step] * (run.rows[step] + after), math.nan)


@compiled
def _clock_runs_out(run: Run, binding: int, steps: int) -> float:
    """Like `first_hit`, for the moment at which a delay's hazard reaches its clock."""
    state = run.bindings[binding]
    _integrate_rate(run, binding, 0, steps)
    if _hazard(run, state.watch, steps) < state.clock:
        return NEVER
    hazards = shifted(run.hazards, state.watch * ROW)
    left = state.clock
    step = 0
    while step < steps - 1 and hazards[step] < left:
        left -= hazards[step]
        step += 1
    run.found_step = step
    scale = run.states[state.rule].scale * run.spans[step]
    start, rise = scale * run.rows[step], scale * (run.rows[step + 1] - run.rows[step])
    fraction = 2 * left / (start + math.sqrt(start * start + 2 * rise * left))
    # A wrong rate stops the block at the step's end, where the fault is reported.
    return fraction if 0 < fraction < 1 else 1.0


@compiled
def _redraw_tokens(run: Run, binding: int, step: int, winner: int, clause: int, atom: int) -> None:
    """Give a binding's tokens new noise in the cut step, and keep the winner's on its boundary."""
    involved = False
    for slot in range(slot_count(run, binding)):
        token = token_of(run, binding, slot)
        if run.tokens[token].mover < 0:
            continue
        if run.tokens[token].claim < 0:
            redraw(run, token, step, run.spans[step])
            keep_probe(run, token, step)
        else:
            involved = True
    if involved and (clause < 0 or run.clauses[clause].redrawn):
        _place_winner(run, step, run.spans[step], winner, atom)


@compiled
def _place_winner(run: Run, step: int, span: float, winner: int, atom: int) -> None:
    for slot in range(slot_count(run, winner)):
        if run.tokens[token_of(run, winner, slot)].mover >= 0:
            redraw(run, token_of(run, winner, slot), step, span)
    if atom >= 0:
        run.times[PROBE] = run.times[step] + span
        evaluate_along(run, winner, step, 1)
        evaluate_along(run, winner, PROBE, 1)
        land(run, winner, run.atoms[atom], step, span)
        run.pinned = direction(run, winner, run.atoms[atom], step)
    _keep_probes(run, winner, step)


@compiled
def _keep_probes(run: Run, binding: int, step: int) -> None:
    for slot in range(slot_count(run, binding)):
        token = token_of(run, binding, slot)
        if run.tokens[token].mover >= 0:
            keep_probe(run, token, step)
            run.tokens[token].claim = binding


@compiled
def _cut(run: Run, step: int, fraction: float, winner: int, clause: int, atom: int) -> None:
    """End a step early, where the winning binding becomes due.

    All that is known of the other tokens is that they met no guard so far. So their noise is drawn afresh
    until that is true; keeping the noise that was already searched would condition on it twice.
    """
    span = fraction * run.spans[step]
    end = run.times[step] + span
    if winner >= 0 and (clause < 0 or run.clauses[clause].redrawn):
        _place_winner(run, step, span, winner, atom)
    elif winner >= 0:
        evaluate_along(run, winner, step, 2)
        probe(run, winner, step, fraction)
        if atom >= 0:
            land(run, winner, run.atoms[atom], step, span)
            run.pinned = direction(run, winner, run.atoms[atom], step)
        _keep_probes(run, winner, step)
    run.cut = step
    run.spans[step] = span
    run.times[step + 1] = end
    for mover in range(run.mover_count):
        token = run.movers[mover]
        if run.tokens[token].claim < 0:
            redraw(run, token, step, span)
            keep_probe(run, token, step)
    for position in range(run.watch_count):
        binding = run.watches[position]
        state = run.bindings[binding]
        if run.rules[state.rule].noisy and state.hit_step != step:
            for _ in range(MAX_REDRAWS):
                if first_hit(run, binding, step, step + 1) > 1:
                    break
                _redraw_tokens(run, binding, step, winner, clause, atom)
    for position in range(run.watch_count):
        if run.rules[run.bindings[run.watches[position]].rule].kind == RATE:
            _integrate_rate(run, run.watches[position], step, step + 1)


@compiled
def _snap_to_clock(run: Run, winner: int, clause: int, step: int) -> None:
    """Give a guard such as `time >= 25` exactly that time."""
    for index in range(run.clauses[clause].first_atom, run.clauses[clause].end_atom):
        if run.atoms[index].is_clock:
            evaluate_along(run, winner, step + 1, 1)
            late = run.rows[run.atoms[index].margin * ROW + step + 1]
            if abs(late) <= SAME_INSTANT * run.times[step + 1]:
                run.times[step + 1] = max(run.times[step], run.times[step + 1] - late)


@inlined
def _end_at_first_hit(run: Run, steps: int) -> int:
    """Shorten the block to the first hit, and return its steps. Bindings hit then keep their `hit_step`."""
    step, fraction = steps - 1, NEVER
    winner = clause = atom = -1
    if run.pause < run.times[steps]:
        while run.times[step] >= run.pause:
            step -= 1
        fraction = min(1.0, (run.pause - run.times[step]) / run.spans[step])
    for position in range(run.watch_count):
        binding = run.watches[position]
        state = run.bindings[binding]
        if run.rules[state.rule].kind == RATE:
            run.found_clause = run.found_atom = -1
            state.hit = _clock_runs_out(run, binding, step + 1)
        else:
            state.hit = first_hit(run, binding, 0, step + 1)
        state.hit_step = run.found_step if state.hit <= 1 else -1
        if state.hit <= 1 and (state.hit_step < step or state.hit < fraction):
            step, fraction = state.hit_step, state.hit
            winner, clause, atom = binding, run.found_clause, run.found_atom
    if fraction == NEVER:
        if run.mover_count or run.watch_count:  # a block for a measure's sake alone must leave no mark
            run.block = min(2 * run.block + 1, run.longest_block)
        return steps
    if 8 * (step + 1) < run.block and winner >= 0:
        run.block >>= 1  # most of such a block is wasted
    slack = SAME_INSTANT * (10 * fraction + run.times[step] / run.spans[step])
    for position in range(run.watch_count):
        state = run.bindings[run.watches[position]]
        if state.hit_step != step or state.hit > fraction + slack:
            state.hit_step = -1
    if fraction < 1:
        _cut(run, step, fraction, winner, clause, atom)
    if clause >= 0:
        _snap_to_clock(run, winner, clause, step)
    elif winner < 0:
        run.times[step + 1] = run.pause
    return step + 1


@inlined
def _check_colours(run: Run, steps: int) -> None:
    for mover in range(run.mover_count):
        token = run.movers[mover]
        path = path_of(run, token)
        for component in range(run.place_rules[run.tokens[token].place].moving):
            column = steps
            while not math.isfinite(path[component * ROW + column]):
                column -= 1
            if column < steps and (not run.fault or run.times[column + 1] < run.fault_time):
                run.fault = 0
                fail(run, BAD_FLOW, run.tokens[token].place, path[component * ROW + column + 1])
                run.fault_time = run.times[column + 1]
                run.fault_detail = component


@inlined
def _commit(run: Run, steps: int) -> None:
    for mover in range(run.mover_count):
        token = run.movers[mover]
        moved = run.tokens[token]
        path = path_of(run, token)
        moving = run.place_rules[moved.place].moving
        for component in range(moving):
            run.colours[token * run.width + component] = path[component * ROW + steps]
        moved.steps += steps
        moved.redraws = 0
        moved.claim = -1
        if run.log_capacity:
            record(run, MOVED, moved.serial, steps * (moving + 1))
            for column in range(1, steps + 1):
                write(run, run.times[column])
                for component in range(moving):
                    write(run, path[component * ROW + column])
    run.time = run.times[steps]
    run.work += steps


@inlined
def _update_watches(run: Run, steps: int) -> None:
    """Keep what is left of each clock, and make the bindings that were hit due."""
    for position in range(run.watch_count):
        binding = run.watches[position]
        state = run.bindings[binding]
        kind = run.rules[state.rule].kind
        if kind == RATE:
            left = state.clock - _hazard(run, position, steps)
            state.clock = left if left > 0 else 1e-300
        if state.hit_step < 0:
            continue
        if kind == RATE:
            checked_rate(run, state.rule, evaluate_rule_now(run, binding))
        elif state.hit == 1:
            holds_now(run, binding)  # reports a condition that is NaN
        run.ended |= kind == STOP
        set_due(run, binding, kind != STOP)
        if kind == GUARD:
            _count_burst(run, state.rule)


@compiled
def _count_burst(run: Run, rule: int) -> None:
    if run.time - run.burst_start > max(0.01 * run.step, 1e-9 * run.time):
        run.burst_start = run.time
        run.burst = 0
    run.burst += 1
    if run.burst > 500 + 20 * run.watch_count:
        fail(run, CHATTER, rule, float(run.burst))


@compiled
def _flow(run: Run, limit: float) -> None:
    run.cut = -1
    run.pinned = 0
    steps = _lay_out_block(run, limit)
    if run.level < math.inf:
        steps = steps_below_level(run, steps)
    steps = _end_at_first_hit(run, steps)
    _check_colours(run, steps)
    if run.times[steps] > run.next_look and not run.fault:
        observe_until(run, run.times[steps], steps)
    _commit(run, steps)
    _update_watches(run, steps)


@inlined
def is_flowing(run: Run) -> bool:
    return (run.mover_count | run.watch_count | run.timed) != 0


@inlined
def move(run: Run) -> bool:
    """Advance by at most one block. Return False, without moving, if nothing can ever happen again."""
    limit = min(min(run.until, run.pool_time), next_timer(run))
    flowing = is_flowing(run)
    if limit == math.inf and run.pause == math.inf:
        wanted = run.watch_count or (flowing and (run.keep_going or still_looking(run)))
        if not wanted or run.time > 1e150:
            return False
    if min(limit, run.pause) <= run.time:
        return True
    if flowing:
        _flow(run, limit)
    else:
        limit = min(limit, run.pause)
        if limit > run.next_look:
            observe_until(run, limit, 0)
        run.time = limit
    return True
