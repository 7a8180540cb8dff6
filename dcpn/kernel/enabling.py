"""Keep track of which sets of tokens enable which rules, and start their clocks."""

import math

from dcpn.compiler.language import call, compiled, inlined
from dcpn.kernel.clocks import start_clock, stop_clock
from dcpn.kernel.conditions import holds_now, value_at
from dcpn.kernel.formulas import evaluate_now, fail, slot_count
from dcpn.kernel.layout import (
    BAD_DURATION,
    BAD_RATE,
    BINDINGS,
    DURATION,
    GUARD,
    MAX_BINDINGS,
    POOLED,
    RATE,
    TOO_MANY_BINDINGS,
    WATCHER,
    Rule,
)
from dcpn.kernel.measuring import observe_last, observe_now
from dcpn.kernel.paths import bring_slots
from dcpn.kernel.queues import schedule, set_due, set_pooled_rate, set_waiting, unschedule
from dcpn.kernel.random import next_word
from dcpn.kernel.state import Run
from dcpn.kernel.tapes import member
from dcpn.kernel.watching import catch_up, look_again, queue_of


@compiled
def combinations(tokens: int, chosen: int) -> float:
    ways = 1.0
    for index in range(min(chosen, tokens - chosen)):
        ways = ways * (tokens - index) / (index + 1)
    return ways if tokens >= chosen else 0.0


@inlined
def enabling_sets(run: Run, rule: Rule) -> float:
    """Count the sets of tokens that pre-enable the rule, leaving out those that its bindings tell apart."""
    sets = 1.0
    for index in range(rule.first_demand, rule.end_demand):
        demand = run.net.demands[index]
        tokens = run.marking.counts[demand.place]
        needed = demand.takes + demand.reads
        if needed == 1 and not rule.bound:
            sets *= tokens
        elif tokens < needed or (needed == 0 and tokens > 0):
            return 0.0
        elif not rule.bound or run.net.place_rules[demand.place].column < 0:
            sets *= combinations(tokens, demand.takes) * combinations(tokens - demand.takes, demand.reads)
    return sets


@inlined
def checked_rate(run: Run, rule: int, rate: float) -> float:
    if 0 <= rate < math.inf:
        return rate
    fail(run, BAD_RATE, rule, rate)
    return 0.0


@compiled
def _start_duration(run: Run, binding: int) -> None:
    """Keep what rounding takes from the sum (Knuth's two-sum), so that it cannot pile up over repeats."""
    state = run.marking.bindings[binding]
    bring_slots(run, binding)
    duration = evaluate_now(run, run.net.rules[state.rule].formula, binding, slot_count(run, binding))
    if not duration >= 0:
        fail(run, BAD_DURATION, state.rule, duration)
    rough = run.time + duration
    added = rough - run.time
    lost = (run.time - (rough - added)) + (duration - added) + run.agenda.residue if rough < math.inf else 0.0
    time = max(rough + lost, run.time)
    state.residue = lost - (time - rough) if lost else 0.0
    schedule(run, run.agenda.timers, binding, time)


@compiled
def arm(run: Run, binding: int) -> None:
    """Test a condition or start a clock. Exponential clocks have no memory, so they may start afresh."""
    state = run.marking.bindings[binding]
    rule, scale = run.net.rules[state.rule], run.marking.states[state.rule].scale
    state.armed = 1
    if rule.kind == WATCHER:
        observe_now(run, binding)
        return
    if rule.kind == GUARD:
        set_due(run, binding, holds_now(run, binding))
    elif rule.kind == RATE and rule.flowing:
        catch_up(run, binding)
        state.clock = start_clock(run, binding, scale)
        state.rate = scale
        state.key = next_word(run) if rule.noisy else 0
    elif rule.kind == RATE:
        rate = checked_rate(run, state.rule, value_at(run, binding, run.time)) * scale
        if state.due < 0:
            schedule(run, run.agenda.timers, binding, run.time + start_clock(run, binding, rate) / rate)
    elif rule.kind == DURATION:
        _start_duration(run, binding)
    else:
        run.agenda.ended |= holds_now(run, binding)
    if rule.flowing:
        look_again(run, binding)


@compiled
def _add(run: Run, index: int) -> None:
    """Add a binding of the tokens that `run.scratch.cursor` points at."""
    if run.marking.free_binding < 0 and run.marking.binding_count == run.memory.binding_capacity:
        if run.marking.binding_count >= MAX_BINDINGS:
            fail(run, TOO_MANY_BINDINGS, index, 0.0)
        else:
            call(run.memory.grow, (BINDINGS,))
        if run.fault:
            return
    binding = run.marking.free_binding
    if binding < 0:
        binding = run.marking.binding_count
        run.marking.binding_count += 1
    else:
        run.marking.free_binding = run.marking.bindings[binding].next
    rule, owner, state = run.net.rules[index], run.marking.states[index], run.marking.bindings[binding]
    state.rule = index
    state.heap = state.waiting = state.due = state.previous = state.column = -1
    state.armed = state.picked = state.inside = state.hit = 0
    state.seen = state.began = run.time
    state.least = state.largest = state.residue = 0.0
    state.next = owner.head
    if owner.head >= 0:
        run.marking.bindings[owner.head].previous = binding
    owner.head = binding
    owner.bindings += 1
    for slot in range(rule.end_slot - rule.first_slot if rule.bound else 0):
        token = _member(run, rule, slot)
        position = binding * run.net.arity + slot
        link = run.marking.links[position]
        link.token = token
        link.binding = binding
        link.previous = -1
        link.next = run.marking.tokens[token].link
        if link.next >= 0:
            run.marking.links[link.next].previous = position
        run.marking.tokens[token].link = position


@compiled
def drop(run: Run, binding: int) -> None:
    state = run.marking.bindings[binding]
    rule, owner = run.net.rules[state.rule], run.marking.states[state.rule]
    if rule.kind == WATCHER:
        observe_last(run, binding)
    elif run.net.steered:
        catch_up(run, binding)
        stop_clock(run, binding)
    for slot in range(rule.end_slot - rule.first_slot if rule.bound else 0):
        link = run.marking.links[binding * run.net.arity + slot]
        if link.previous >= 0:
            run.marking.links[link.previous].next = link.next
        else:
            run.marking.tokens[link.token].link = link.next
        if link.next >= 0:
            run.marking.links[link.next].previous = link.previous
    unschedule(run, queue_of(run, rule), binding)
    set_waiting(run, queue_of(run, rule), binding, False)
    set_due(run, binding, False)
    if state.previous >= 0:
        run.marking.bindings[state.previous].next = state.next
    else:
        owner.head = state.next
    if state.next >= 0:
        run.marking.bindings[state.next].previous = state.previous
    owner.bindings -= 1
    state.armed = 1  # so that nobody arms it again
    state.next = run.marking.free_binding
    run.marking.free_binding = binding


@inlined
def _member(run: Run, rule: Rule, slot: int) -> int:
    return member(run, run.net.slots[rule.first_slot + slot].place, run.scratch.cursor[slot])


@inlined
def _fits(run: Run, rule: Rule, slot: int) -> bool:
    """Tell whether a slot's token goes with those of the earlier slots."""
    token = _member(run, rule, slot)
    own = run.net.slots[rule.first_slot + slot]
    for earlier in range(slot):
        other = _member(run, rule, earlier)
        twin = run.net.slots[rule.first_slot + earlier]
        # A set of tokens has one duration, so only its ordering by age is kept.
        alike = rule.kind == DURATION and twin.place == own.place and twin.consumes == own.consumes
        if other == token or (alike and run.marking.tokens[other].serial > run.marking.tokens[token].serial):
            return False
    return True


@compiled
def _add_tuples(run: Run, index: int, pivot: int) -> None:
    """Bind each tuple whose first newly arrived token is in slot `pivot`; every tuple if that is -1."""
    rule = run.net.rules[index]
    slot = 0
    entering = True
    while slot >= 0 and not run.fault:
        place = run.marking.places[run.net.slots[rule.first_slot + slot].place]
        if entering:
            run.scratch.cursor[slot] = place.settled if slot == pivot else 0
        else:
            run.scratch.cursor[slot] += 1
        entering = False
        if run.scratch.cursor[slot] >= (place.settled if slot < pivot else place.size):
            slot -= 1
        elif _fits(run, rule, slot):
            if rule.first_slot + slot + 1 == rule.end_slot:
                _add(run, index)
            else:
                slot += 1
                entering = True


@compiled
def _refresh_bindings(run: Run, index: int, sets: float) -> None:
    rule, state = run.net.rules[index], run.marking.states[index]
    was_open = state.open
    state.open = sets > 0
    if not state.open:
        while state.head >= 0:
            drop(run, state.head)
        return
    if not rule.bound:
        if not was_open:
            _add(run, index)
    elif not was_open:
        _add_tuples(run, index, -1)
    else:
        for slot in range(rule.end_slot - rule.first_slot):
            place = run.marking.places[run.net.slots[rule.first_slot + slot].place]
            if place.size > place.settled:
                _add_tuples(run, index, slot)
    changed = rule.counted != 0 and rule.kind != DURATION
    if rule.kind == RATE:
        # Bindings that order the same tokens differently share one clock's rate, as do those of one server.
        scale = min(sets / rule.orderings, rule.servers / state.bindings)
        changed |= scale != state.scale
        state.scale = scale
    binding = state.head  # the newest come first
    while binding >= 0 and (changed or not run.marking.bindings[binding].armed) and not run.fault:
        arm(run, binding)
        binding = run.marking.bindings[binding].next


@inlined
def refresh_pooled(run: Run, index: int) -> None:
    rule = run.net.rules[index]
    rate = rule.rate
    if rule.sole >= 0:
        sets = float(run.marking.counts[rule.sole])
    else:
        sets = enabling_sets(run, rule)
        if rule.formula >= 0 and sets > 0:
            rate = evaluate_now(run, rule.formula, 0, 0)
    total = rate * (sets if sets < rule.servers else rule.servers)
    if not (rate >= 0 and total < math.inf):
        total = checked_rate(run, index, total if rate >= 0 else rate) if sets > 0 else 0.0
    set_pooled_rate(run, index, total)


@compiled
def refresh(run: Run, index: int) -> None:
    """Bring a rule up to date with the marking."""
    if run.net.rules[index].kind == POOLED:
        refresh_pooled(run, index)
        return
    sets = enabling_sets(run, run.net.rules[index])
    if sets > 0 or run.marking.states[index].open:
        _refresh_bindings(run, index, sets)
