"""Fire everything that is due at one instant, round after round."""

import math

from dcpn.compiler.language import compiled, inlined
from dcpn.kernel.conditions import holds_now
from dcpn.kernel.conflicts import choose, ordered, rule_of, sort_by_key
from dcpn.kernel.enabling import arm, refresh_pooled
from dcpn.kernel.firing import change_counts, end_round, fire, pick_tokens
from dcpn.kernel.formulas import fail
from dcpn.kernel.layout import (
    CHATTER,
    DURATION,
    ENDLESS_FIRING,
    GUARD,
    MAX_FIRINGS_AT_ONCE,
    RATE,
    SAME_INSTANT,
    STOP,
)
from dcpn.kernel.measuring import review
from dcpn.kernel.queues import next_wake, pick_pooled, set_due, set_waiting, total_pooled_rate, unschedule
from dcpn.kernel.random import next_exponential
from dcpn.kernel.state import Run
from dcpn.kernel.tapes import TINY

RACE_LENGTH = 4096  # firings between checks for a fault or Ctrl-C


@compiled
def _still_allowed(run: Run, binding: int) -> bool:
    """Tell whether the round's earlier firings left its tokens, its inhibitors and a condition on counts alone."""
    rule = run.net.rules[run.marking.bindings[binding].rule]
    for index in range(rule.first_demand, rule.end_demand):
        demand = run.net.demands[index]
        if demand.takes + demand.reads == 0 and run.marking.counts[demand.place] > 0:
            return False
        if demand.takes + demand.reads and run.marking.places[demand.place].emptied == run.marking.round:
            return False
    return not (rule.kind == GUARD and rule.counted) or holds_now(run, binding)


@compiled
def _round(run: Run) -> None:
    count = choose(run)
    if count > 1:
        for index in range(count):
            run.scratch.candidates[index].key = (
                rule_of(run, run.scratch.candidates[index]).rank + index / count
            )
        sort_by_key(run, count)
    if run.time > run.agenda.instant:
        run.agenda.instant = run.time
        run.agenda.instant_firings = 0
    before = run.agenda.instant_firings
    for position in range(count):
        binding = ordered(run, position).binding
        for _ in range(ordered(run, position).times):
            if run.fault or (run.agenda.instant_firings > before and not _still_allowed(run, binding)):
                break
            fire(run, binding)
            set_due(run, binding, False)
            run.marking.bindings[binding].armed = 0
            run.agenda.instant_firings += 1
            if run.agenda.instant_firings > MAX_FIRINGS_AT_ONCE:
                fail(run, ENDLESS_FIRING, run.marking.bindings[binding].rule, float(MAX_FIRINGS_AT_ONCE))
    end_round(run)
    for position in range(count):
        binding = run.scratch.candidates[position].binding
        if not run.marking.bindings[binding].armed and not run.fault:  # it fired, and is still enabled
            arm(run, binding)


@compiled
def _fire_pooled(run: Run, rule: int) -> None:
    run.marking.bindings[0].rule = rule
    pick_tokens(run, 0)
    fire(run, 0)
    end_round(run)
    run.agenda.pool_time = math.inf
    run.agenda.pool_changed = 1


@inlined
def _set_pool_time(run: Run) -> None:
    run.agenda.pool_changed = 0
    run.agenda.pool_time = run.time + next_exponential(run) / total_pooled_rate(run)


@compiled
def race(run: Run, horizon: float) -> None:
    """Fire pooled delays one after another, while nothing else can happen and nothing needs to look.

    It gives the same run as moving and settling in turn, without their bookkeeping.
    """
    for _ in range(RACE_LENGTH):
        run.time = run.agenda.pool_time
        run.agenda.work += 1
        index = pick_pooled(run)
        outcome = run.net.outcomes[run.net.rules[index].first_outcome]
        if not outcome.plain:
            _fire_pooled(run, index)
            return
        run.marking.states[index].fired += 1
        change_counts(run, outcome)
        for position in range(outcome.first_affected, outcome.end_affected):
            refresh_pooled(run, run.net.numbers[position])
        _set_pool_time(run)
        if run.agenda.pool_time >= horizon:
            return


@compiled
def _count_burst(run: Run, rule: int) -> None:
    if run.time - run.agenda.burst_start > max(run.job.burst_span, 1e-9 * run.time):
        run.agenda.burst_start = run.time
        run.agenda.burst = 0
    run.agenda.burst += 1
    if run.agenda.burst > 500 + 20 * run.agenda.timers.heap_count:
        fail(run, CHATTER, rule, float(run.agenda.burst))


@inlined
def _wake(run: Run, binding: int) -> None:
    state = run.marking.bindings[binding]
    rule = run.net.rules[state.rule]
    unschedule(run, run.agenda.timers, binding)
    if rule.kind == DURATION:
        run.agenda.residue = state.residue + (state.wake - run.time)
    if rule.flowing and not state.hit:
        state.seen = run.time
        state.clock = max(state.clock - state.ahead, TINY) if rule.kind == RATE else 0.0
        set_waiting(run, run.agenda.timers, binding, True)
    elif rule.kind == STOP:
        run.agenda.ended = 1
    else:
        set_due(run, binding, True)
        if rule.kind == GUARD:
            _count_burst(run, state.rule)


@compiled
def _rounds(run: Run) -> None:
    while not (run.fault or run.agenda.ended or run.job.interrupt[0]):
        if (
            run.observed.next_look == -math.inf
        ):  # a measure saw something, which must not tie with what follows
            review(run, False)
        while next_wake(run, run.agenda.timers) <= run.time * (1 + SAME_INSTANT):
            _wake(run, run.agenda.timers.heap[0])
        if not run.agenda.due_count or not run.observed.unsettled or run.agenda.ended:
            return
        _round(run)


@inlined
def settle(run: Run) -> None:
    """Fire until nothing is due, and set the clock of the pooled delays."""
    if run.time >= run.agenda.pool_time:
        _fire_pooled(run, pick_pooled(run))
    if run.agenda.due_count or run.agenda.timers.heap_count or run.observed.next_look == -math.inf:
        _rounds(run)
    if run.agenda.pool_changed:
        _set_pool_time(run)
