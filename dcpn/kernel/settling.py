"""Fire everything that is due at one instant, round after round."""

import math

from dcpn.kernel.conditions import holds_now
from dcpn.kernel.conflicts import choose, ordered, rule_of, sort_by_key
from dcpn.kernel.enabling import arm, refresh_pooled
from dcpn.kernel.firing import change_counts, end_round, fire, pick_tokens
from dcpn.kernel.formulas import fail
from dcpn.kernel.layout import ENDLESS_FIRING, GUARD, MAX_FIRINGS_AT_ONCE, SAME_INSTANT, Run
from dcpn.kernel.linking import compiled, inlined
from dcpn.kernel.measuring import observe_until
from dcpn.kernel.queues import pick_pooled, set_due, total_pooled_rate, unschedule
from dcpn.kernel.random import next_exponential

RACE_LENGTH = 4096  # firings between checks for a fault or Ctrl-C


@compiled
def _still_allowed(run: Run, binding: int) -> bool:
    """Tell whether the round's earlier firings left the inhibitors empty and a condition on counts true."""
    rule = run.rules[run.bindings[binding].rule]
    for index in range(rule.first_demand, rule.end_demand):
        demand = run.demands[index]
        if demand.takes + demand.reads == 0 and run.counts[demand.place] > 0:
            return False
    return not (rule.kind == GUARD and rule.counted) or holds_now(run, binding)


@compiled
def _round(run: Run) -> None:
    count = choose(run)
    if count > 1:
        for index in range(count):
            run.candidates[index].key = rule_of(run, run.candidates[index]).rank + index / count
        sort_by_key(run, count)
    if run.time > run.instant:
        run.instant = run.time
        run.instant_firings = 0
    before = run.instant_firings
    for position in range(count):
        binding = ordered(run, position).binding
        for _ in range(ordered(run, position).times):
            if run.fault or (run.instant_firings > before and not _still_allowed(run, binding)):
                break
            fire(run, binding)
            set_due(run, binding, False)
            run.bindings[binding].armed = 0
            run.instant_firings += 1
            if run.instant_firings > MAX_FIRINGS_AT_ONCE:
                fail(run, ENDLESS_FIRING, run.bindings[binding].rule, float(MAX_FIRINGS_AT_ONCE))
    end_round(run)
    for position in range(count):
        binding = run.candidates[position].binding
        if not run.bindings[binding].armed and not run.fault:  # it fired, and is still enabled
            arm(run, binding)


@compiled
def _fire_pooled(run: Run, rule: int) -> None:
    run.bindings[0].rule = rule
    pick_tokens(run, 0)
    fire(run, 0)
    end_round(run)
    run.pool_time = math.inf
    run.pool_changed = 1


@inlined
def _set_pool_time(run: Run) -> None:
    run.pool_changed = 0
    run.pool_time = run.time + next_exponential(run) / total_pooled_rate(run)


@compiled
def race(run: Run, horizon: float) -> None:
    """Fire pooled delays one after another, while nothing else can happen and nothing needs to look.

    It gives the same run as moving and settling in turn, without their bookkeeping.
    """
    for _ in range(RACE_LENGTH):
        run.time = run.pool_time
        run.work += 1
        index = pick_pooled(run)
        outcome = run.outcomes[run.rules[index].first_outcome]
        if not outcome.plain:
            _fire_pooled(run, index)
            return
        run.states[index].fired += 1
        change_counts(run, outcome)
        for position in range(outcome.first_affected, outcome.end_affected):
            refresh_pooled(run, run.numbers[position])
        _set_pool_time(run)
        if run.pool_time >= horizon:
            return


@compiled
def _rounds(run: Run) -> None:
    while not (run.fault or run.ended or run.interrupt[0]):
        if run.next_look == -math.inf:  # a measure saw something, which must not tie with what follows
            observe_until(run, run.time, 0)
        while run.heap_count and run.bindings[run.heap[0]].clock <= run.time * (1 + SAME_INSTANT):
            set_due(run, run.heap[0], True)
            unschedule(run, run.heap[0])
        if not run.due_count or not run.unsettled:
            return
        _round(run)


@inlined
def settle(run: Run) -> None:
    """Fire until nothing is due, and set the clock of the pooled delays."""
    if run.time >= run.pool_time:
        _fire_pooled(run, pick_pooled(run))
    if run.due_count or run.heap_count or run.next_look == -math.inf:
        _rounds(run)
    if run.pool_changed:
        _set_pool_time(run)
