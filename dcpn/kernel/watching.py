"""What a binding does whose formula changes between firings.

It looks ahead as far as its tokens' paths are known, and sleeps in a queue until the hit that it found, or until
it must look further. So it costs nothing while other tokens fire. Integrals and maxima are taken afterwards,
up to the time at which it wakes or is disturbed.
"""

import math

from dcpn.compiler.language import compiled, inlined
from dcpn.kernel.conditions import first_hit, is_opaque, value_at
from dcpn.kernel.extremes import highest
from dcpn.kernel.formulas import fail, token_of
from dcpn.kernel.grid import LONGEST, in_steps, leaf_at, next_multiple, power_below
from dcpn.kernel.integrals import REACHED, THROUGH, WRONG, integrate, thin
from dcpn.kernel.layout import (
    AVERAGE,
    BAD_RATE,
    BAD_VALUE,
    ENTRIES,
    GUARD,
    MAXIMUM,
    RATE,
    REACH,
    SAME_INSTANT,
    SCORE,
    WATCHER,
    Rule,
)
from dcpn.kernel.paths import halt, horizon
from dcpn.kernel.queues import schedule, set_waiting, unschedule
from dcpn.kernel.random import next_exponential, next_word
from dcpn.kernel.state import Queue, Run
from dcpn.kernel.tapes import TINY


@inlined
def queue_of(run: Run, rule: Rule) -> Queue:
    return run.observed.chores if rule.kind == WATCHER else run.agenda.timers


@compiled
def look_again(run: Run, binding: int) -> None:
    """Forget what a binding saw ahead. It looks again before time moves on."""
    queue = queue_of(run, run.net.rules[run.marking.bindings[binding].rule])
    unschedule(run, queue, binding)
    set_waiting(run, queue, binding, run.marking.bindings[binding].due < 0)


@compiled
def raise_maximum(run: Run, index: int, value: float) -> None:
    measure = run.net.measure_rules[index]
    if value > run.observed.results[measure.first_result]:
        run.observed.results[measure.first_result] = value
    elif math.isnan(value) and measure.kind == MAXIMUM:
        fail(run, BAD_VALUE, index, value)


@compiled
def catch_up(run: Run, binding: int) -> None:
    """Take in the paths from the time that a binding has seen until now."""
    state = run.marking.bindings[binding]
    rule, start = run.net.rules[state.rule], state.seen
    state.seen = run.time
    if start >= run.time or run.fault:
        return
    if rule.kind == RATE and rule.flowing and state.column >= 0 and state.due < 0:
        state.clock = max(
            state.clock - state.rate * integrate(run, binding, start, run.time, math.inf)[0], TINY
        )
    if rule.kind != WATCHER:
        return
    measure = run.net.measure_rules[rule.measure]
    if measure.kind == MAXIMUM and rule.flowing:
        raise_maximum(
            run,
            rule.measure,
            highest(run, binding, start, run.time, run.observed.results[measure.first_result]),
        )
    elif measure.kind == AVERAGE and run.time > measure.start:
        start = max(start, measure.start)
        area, time = state.rate * (run.time - start), start
        ending = THROUGH
        if rule.flowing:
            area, time, ending = integrate(run, binding, start, run.time, math.nan)
        run.observed.results[measure.first_result] += area
        if (ending == WRONG or math.isnan(area)) and not run.fault:
            fail(run, BAD_VALUE, rule.measure, math.nan)
            run.trouble.fault_time = time


@compiled
def _look_at_rate(run: Run, binding: int, end: float, thinned: bool) -> tuple[float, bool]:
    state = run.marking.bindings[binding]
    state.ahead = 0.0
    if thinned:
        time, ending = thin(run, binding, run.time, end)
    else:
        area, time, ending = integrate(run, binding, run.time, end, state.clock / state.rate)
        state.ahead = area * state.rate
    if ending == WRONG and time <= run.time:
        fail(run, BAD_RATE, state.rule, value_at(run, binding, run.time))
    return time, ending == REACHED


@compiled
def look_ahead(run: Run, binding: int) -> None:
    """Put a binding into its queue. The longer it has lasted, the further it looks at one go."""
    state = run.marking.bindings[binding]
    rule = run.net.rules[state.rule]
    kind = run.net.measure_rules[rule.measure].kind if rule.kind == WATCHER else -1
    opaque = is_opaque(run, rule)
    thinned = rule.kind == RATE and rule.noisy != 0 and not (run.net.steered or opaque)
    if thinned and state.began == run.time:
        thinned = value_at(run, binding, run.time) < math.inf
    end = horizon(run, binding, run.time)
    if opaque or kind == SCORE or (rule.kind == RATE and not thinned) or end == math.inf:
        span = max((run.time - state.began) * run.job.per_step, 16.0 if rule.kind == RATE else 2.0**LONGEST)
        span = 1.0 if opaque or kind == SCORE else power_below(span)
        moment = in_steps(run, run.time)
        end = min(end, next_multiple(moment, max(span, 4 * leaf_at(moment))) * run.job.step)
    end = min(end, run.job.until)
    token = run.marking.tokens[token_of(run, binding, 0) if rule.bound else 0]
    if rule.kind == RATE and rule.bound and token.expected > run.time:
        end = min(end, token.expected)
    state.seen, hit = run.time, False
    if end > run.time and not run.fault:
        if rule.kind == RATE:
            end, hit = _look_at_rate(run, binding, end, thinned)
        elif kind == ENTRIES:  # rounding can make a condition flicker at its boundary
            start = (
                min(run.time + 1e-9 * run.job.fine + 10 * SAME_INSTANT * run.time, end)
                if state.hit
                else run.time
            )
            end, hit = first_hit(run, binding, start, end, not state.inside)
        elif kind <= REACH:
            end, hit = first_hit(run, binding, run.time, end, True)
    state.hit = hit
    if hit and rule.kind == GUARD and rule.bound and run.net.slots[rule.first_slot].consumes:
        token.expected = end
    schedule(run, queue_of(run, rule), binding, end)


@inlined
def look_all_ahead(run: Run, queue: Queue) -> None:
    """Delays go last, as the guards' hits shorten their work."""
    count, queue.waiting_count = queue.waiting_count, 0
    for turn in range(2 * count):
        binding = queue.waiting[turn if turn < count else turn - count]
        if (run.net.rules[run.marking.bindings[binding].rule].kind == RATE) == (
            turn >= count
        ) and not run.fault:
            run.marking.bindings[binding].waiting = -1
            look_ahead(run, binding)


@compiled
def interrupt_rule(run: Run, index: int) -> None:
    """Bring a rule's bindings up to now, before something that they read changes."""
    binding = run.marking.states[index].head
    while binding >= 0:
        state = run.marking.bindings[binding]
        if state.waiting < 0:
            catch_up(run, binding)
            if run.net.rules[index].kind == RATE and not run.net.steered:  # it has no memory
                state.clock, state.key = next_exponential(run), next_word(run)
            look_again(run, binding)
        binding = state.next


@compiled
def disturb(run: Run, index: int) -> None:
    """Prepare for a change to a place's tokens."""
    place = run.net.place_rules[index]
    for position in range(place.first_reader, place.end_reader):
        interrupt_rule(run, run.net.numbers[position])
    for position in range(place.first_halted, place.end_halted):
        halt(run, run.net.numbers[position])


@compiled
def interrupt_rules(run: Run) -> None:
    for index in range(run.net.rule_count):
        if run.net.rules[index].flowing and run.net.rules[index].watches:
            interrupt_rule(run, index)
