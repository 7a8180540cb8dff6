"""Take measures of a run, without touching its paths or its random numbers."""

import math

from dcpn.compiler.language import compiled
from dcpn.kernel.conditions import holds_now, value_at
from dcpn.kernel.curves import is_absent, take_values
from dcpn.kernel.formulas import fail
from dcpn.kernel.grid import in_steps
from dcpn.kernel.layout import (
    AVERAGE,
    BAD_VALUE,
    CURVE,
    ENTRIES,
    FINAL,
    FIRINGS,
    MAXIMUM,
    REACH,
    SAME_INSTANT,
    SCORE,
)
from dcpn.kernel.queues import set_waiting, unschedule
from dcpn.kernel.state import Run
from dcpn.kernel.watching import catch_up, look_again, raise_maximum


@compiled
def begin_measures(run: Run) -> None:
    run.observed.unsettled = run.net.measure_count - (run.job.score >= 0) if run.net.measure_count else 1
    run.observed.next_look = -math.inf
    for index in range(run.net.measure_count):
        measure, state = run.net.measure_rules[index], run.observed.measures[index]
        state.settled = state.taken = state.inside = 0
        state.was_inside = 1  # to hold at the start is no entry
        state.target = state.veto = math.inf
        state.since = measure.start
        initial = math.inf if measure.kind == REACH else 0.0
        run.observed.results[measure.first_result] = -math.inf if measure.kind >= MAXIMUM else initial


@compiled
def _settle(run: Run, index: int) -> None:
    run.observed.measures[index].settled = 1
    run.observed.unsettled -= 1


@compiled
def _note_hit(run: Run, binding: int, holds: bool) -> None:
    own = run.marking.bindings[binding]
    rule = run.net.rules[own.rule]
    state = run.observed.measures[rule.measure]
    if run.net.measure_rules[rule.measure].kind == ENTRIES:
        state.inside += holds - own.inside
        own.inside = holds
    elif rule.vetoes:
        state.veto = min(state.veto, run.time)
    else:
        state.target = min(state.target, run.time)
    run.observed.next_look = -math.inf


@compiled
def _count_tokens(run: Run, index: int, change: int) -> None:
    """Note that an average has more or fewer tokens to read from now on."""
    measure, state = run.net.measure_rules[index], run.observed.measures[index]
    if run.time > state.since and not run.fault:
        if is_absent(run, index, state.inside):
            run.observed.results[measure.first_result] += (run.time - state.since) * measure.missing
        if run.fault:
            run.trouble.fault_time = state.since
        state.since = run.time
    state.inside += change


@compiled
def observe_now(run: Run, binding: int) -> None:
    """Look at a measure's binding after a firing."""
    state = run.marking.bindings[binding]
    rule = run.net.rules[state.rule]
    kind = run.net.measure_rules[rule.measure].kind
    if not rule.watches or run.observed.measures[rule.measure].settled:
        return
    catch_up(run, binding)
    state.key = run.chance.key
    if kind >= MAXIMUM:
        raise_maximum(run, rule.measure, value_at(run, binding, run.time))
    elif kind == AVERAGE:
        state.rate = 0.0 if rule.flowing else value_at(run, binding, run.time)
        _count_tokens(run, rule.measure, 1 - state.inside)
        state.inside = 1
    elif kind == ENTRIES:
        _note_hit(run, binding, holds_now(run, binding))
    elif holds_now(run, binding):
        _note_hit(run, binding, True)
    if rule.flowing:
        look_again(run, binding)


@compiled
def observe_last(run: Run, binding: int) -> None:
    """Look at a measure's binding before it goes."""
    state = run.marking.bindings[binding]
    index = run.net.rules[state.rule].measure
    catch_up(run, binding)
    if run.net.measure_rules[index].kind == AVERAGE:
        _count_tokens(run, index, -state.inside)
    elif run.net.measure_rules[index].kind == ENTRIES:
        _note_hit(run, binding, False)


@compiled
def wake_watcher(run: Run, binding: int) -> None:
    state = run.marking.bindings[binding]
    index = run.net.rules[state.rule].measure
    kind = run.net.measure_rules[index].kind
    catch_up(run, binding)
    if state.hit:
        _note_hit(run, binding, kind == REACH or not state.inside)
    elif kind == SCORE and in_steps(run, run.time) % 1.0 == 0:
        raise_maximum(run, index, value_at(run, binding, run.time))
    unschedule(run, run.observed.chores, binding)
    set_waiting(
        run,
        run.observed.chores,
        binding,
        not (run.observed.measures[index].settled or (state.hit and kind == REACH)),
    )


@compiled
def review(run: Run, quiet: bool) -> None:
    """Take in what the bindings saw. If the instant is `quiet`, with no firing to come, take what is due at it."""
    next_look = math.inf
    for index in range(run.net.measure_count):
        measure, state = run.net.measure_rules[index], run.observed.measures[index]
        if state.settled:
            continue
        if measure.kind == REACH:
            deadline = measure.deadline * (1 + SAME_INSTANT)
            if state.target <= min(state.veto, deadline) and state.target < math.inf:
                run.observed.results[measure.first_result] = state.target
            if min(state.target, state.veto) < math.inf or (quiet and run.time >= measure.deadline):
                _settle(run, index)
            else:
                next_look = min(next_look, measure.deadline)
        elif measure.kind == ENTRIES:
            run.observed.results[measure.first_result] += state.inside > 0 and not state.was_inside
            state.was_inside = state.inside > 0
        elif measure.kind == CURVE:
            while measure.first_moment + state.taken < measure.end_moment:
                moment = run.net.moments[measure.first_moment + state.taken]
                if moment > run.time or not quiet:
                    next_look = min(next_look, moment)
                    break
                take_values(run, index, True)
            if measure.first_moment + state.taken == measure.end_moment:
                _settle(run, index)
    run.observed.next_look = next_look


@compiled
def still_looking(run: Run) -> bool:
    """Tell whether a measure can change although no transition will ever fire again."""
    for index in range(run.net.measure_count):
        measure = run.net.measure_rules[index]
        if not run.observed.measures[index].settled and measure.kind != FINAL and measure.kind != SCORE:
            for rule in range(measure.first_rule, measure.end_rule):
                if (
                    measure.kind != FIRINGS
                    and run.net.rules[rule].flowing
                    and run.marking.states[rule].bindings
                ):
                    return True
    return False


@compiled
def end_measures(run: Run, lasting: bool) -> None:
    """Complete the measures. If the state is `lasting`, a curve's later values are those of now."""
    review(run, False)
    for index in range(run.net.measure_count):
        measure, state = run.net.measure_rules[index], run.observed.measures[index]
        for rule in range(measure.first_rule, measure.end_rule):
            binding = run.marking.states[rule].head if measure.kind in (AVERAGE, MAXIMUM) else -1
            while binding >= 0:
                catch_up(run, binding)
                binding = run.marking.bindings[binding].next
        if measure.kind == FIRINGS:
            run.observed.results[measure.first_result] = run.marking.states[measure.first_rule].fired
        elif measure.kind == FINAL:
            take_values(run, index, True)
        elif measure.kind == AVERAGE:
            _count_tokens(run, index, 0)
            if not run.time > measure.start:
                fail(run, BAD_VALUE, index, math.nan)
            run.observed.results[measure.first_result] /= run.time - measure.start
        elif measure.kind == CURVE:
            for moment in range(measure.first_moment + state.taken, measure.end_moment):
                take_values(run, index, lasting or run.net.moments[moment] <= run.time * (1 + SAME_INSTANT))
