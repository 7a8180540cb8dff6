"""Keep track of which sets of tokens enable which rules, and start their clocks."""

import math

from dcpn.kernel.clocks import start_clock, stop_clock
from dcpn.kernel.conditions import holds_now
from dcpn.kernel.formulas import evaluate_now, evaluate_rule_now, fail
from dcpn.kernel.layout import (
    BAD_DURATION,
    BAD_RATE,
    BINDINGS,
    DURATION,
    GUARD,
    MAX_BINDINGS,
    POOLED,
    RATE,
    STOP,
    TOO_MANY_BINDINGS,
    WATCHER,
    Rule,
    Run,
)
from dcpn.kernel.linking import compiled, inlined
from dcpn.kernel.measuring import observe_now
from dcpn.kernel.queues import schedule, set_due, set_pooled_rate, unschedule, unwatch, watch
from dcpn.kernel.structs import call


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
        demand = run.demands[index]
        tokens = run.counts[demand.place]
        needed = demand.takes + demand.reads
        if needed == 1 and not rule.bound:
            sets *= tokens
        elif tokens < needed or (needed == 0 and tokens > 0):
            return 0.0
        elif not rule.bound or run.place_rules[demand.place].column < 0:
            sets *= combinations(tokens, demand.takes) * combinations(tokens - demand.takes, demand.reads)
    return sets


@inlined
def checked_rate(run: Run, rule: int, rate: float) -> float:
    if 0 <= rate < math.inf:
        return rate
    fail(run, BAD_RATE, rule, rate)
    return 0.0


@compiled
def arm(run: Run, binding: int) -> None:
    """Test a condition or start a clock. Exponential clocks have no memory, so they may start afresh."""
    state = run.bindings[binding]
    rule = run.rules[state.rule]
    state.armed = 1
    if rule.kind == GUARD:
        set_due(run, binding, holds_now(run, binding))
    elif rule.kind == RATE:
        rate = checked_rate(run, state.rule, evaluate_rule_now(run, binding)) * run.states[state.rule].scale
        if rule.flowing:
            state.clock = start_clock(run, binding, rate)
        elif state.due < 0:
            schedule(run, binding, run.time + start_clock(run, binding, rate) / rate)
    elif rule.kind == DURATION:
        duration = evaluate_rule_now(run, binding)
        if not duration >= 0:
            fail(run, BAD_DURATION, state.rule, duration)
        schedule(run, binding, run.time + duration)
    elif rule.kind == STOP:
        run.ended |= holds_now(run, binding)
    else:
        observe_now(run, binding)


@compiled
def _add(run: Run, index: int) -> None:
    """Add a binding of the tokens that `run.cursor` points at."""
    if run.free_binding < 0 and run.binding_count == run.binding_capacity:
        if run.binding_count >= MAX_BINDINGS:
            fail(run, TOO_MANY_BINDINGS, index, 0.0)
        else:
            call(run.grow, (BINDINGS,))
        if run.fault:
            return
    binding = run.free_binding
    if binding < 0:
        binding = run.binding_count
        run.binding_count += 1
    else:
        run.free_binding = run.bindings[binding].next
    rule, owner, state = run.rules[index], run.states[index], run.bindings[binding]
    state.rule = index
    state.heap = state.watch = state.due = state.previous = state.column = -1
    state.armed = state.picked = 0
    state.next = owner.head
    if owner.head >= 0:
        run.bindings[owner.head].previous = binding
    owner.head = binding
    owner.bindings += 1
    for slot in range(rule.end_slot - rule.first_slot if rule.bound else 0):
        token = _member(run, rule, slot)
        position = binding * run.arity + slot
        link = run.links[position]
        link.token = token
        link.binding = binding
        link.previous = -1
        link.next = run.tokens[token].link
        if link.next >= 0:
            run.links[link.next].previous = position
        run.tokens[token].link = position
    if rule.flowing and rule.kind != WATCHER:
        watch(run, binding)


@compiled
def drop(run: Run, binding: int) -> None:
    state = run.bindings[binding]
    rule, owner = run.rules[state.rule], run.states[state.rule]
    if run.steered:
        stop_clock(run, binding)
    for slot in range(rule.end_slot - rule.first_slot if rule.bound else 0):
        link = run.links[binding * run.arity + slot]
        if link.previous >= 0:
            run.links[link.previous].next = link.next
        else:
            run.tokens[link.token].link = link.next
        if link.next >= 0:
            run.links[link.next].previous = link.previous
    unschedule(run, binding)
    unwatch(run, binding)
    set_due(run, binding, False)
    if state.previous >= 0:
        run.bindings[state.previous].next = state.next
    else:
        owner.head = state.next
    if state.next >= 0:
        run.bindings[state.next].previous = state.previous
    owner.bindings -= 1
    state.armed = 1  # so that nobody arms it again
    state.next = run.free_binding
    run.free_binding = binding


@inlined
def _member(run: Run, rule: Rule, slot: int) -> int:
    place = run.slots[rule.first_slot + slot].place
    return run.members[run.cursor[slot] * run.columns + run.place_rules[place].column]


@inlined
def _fits(run: Run, rule: Rule, slot: int) -> bool:
    """Tell whether a slot's token goes with those of the earlier slots."""
    token = _member(run, rule, slot)
    own = run.slots[rule.first_slot + slot]
    for earlier in range(slot):
        other = _member(run, rule, earlier)
        twin = run.slots[rule.first_slot + earlier]
        # A set of tokens has one duration, so only its ordering by age is kept.
        alike = rule.kind == DURATION and twin.place == own.place and twin.consumes == own.consumes
        if other == token or (alike and run.tokens[other].serial > run.tokens[token].serial):
            return False
    return True


@compiled
def _add_tuples(run: Run, index: int, pivot: int) -> None:
    """Bind each tuple whose first newly arrived token is in slot `pivot`; every tuple if that is -1."""
    rule = run.rules[index]
    slot = 0
    entering = True
    while slot >= 0 and not run.fault:
        place = run.places[run.slots[rule.first_slot + slot].place]
        if entering:
            run.cursor[slot] = place.settled if slot == pivot else 0
        else:
            run.cursor[slot] += 1
        entering = False
        if run.cursor[slot] >= (place.settled if slot < pivot else place.size):
            slot -= 1
        elif _fits(run, rule, slot):
            if rule.first_slot + slot + 1 == rule.end_slot:
                _add(run, index)
            else:
                slot += 1
                entering = True


@compiled
def _refresh_bindings(run: Run, index: int, sets: float) -> None:
    rule, state = run.rules[index], run.states[index]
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
            place = run.places[run.slots[rule.first_slot + slot].place]
            if place.size > place.settled:
                _add_tuples(run, index, slot)
    changed = rule.counted != 0 and rule.kind != DURATION
    if rule.kind == RATE:
        # Bindings that order the same tokens differently share one clock's rate, as do those of one server.
        scale = min(sets / rule.orderings, rule.servers / state.bindings)
        changed |= scale != state.scale
        state.scale = scale
    binding = state.head  # the newest come first
    while binding >= 0 and (changed or not run.bindings[binding].armed) and not run.fault:
        arm(run, binding)
        binding = run.bindings[binding].next


@inlined
def refresh_pooled(run: Run, index: int) -> None:
    rule = run.rules[index]
    rate = rule.rate
    if rule.sole >= 0:
        sets = float(run.counts[rule.sole])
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
    if run.rules[index].kind == POOLED:
        refresh_pooled(run, index)
        return
    sets = enabling_sets(run, run.rules[index])
    if sets > 0 or run.states[index].open:
        _refresh_bindings(run, index, sets)
