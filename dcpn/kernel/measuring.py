"""Take measures of a run, without touching its state or its random numbers."""

import math

from dcpn.kernel.bridge import highest
from dcpn.kernel.conditions import first_hit, holds_now, may_peak_above, peak
from dcpn.kernel.formulas import evaluate_along, evaluate_rule_now, fail
from dcpn.kernel.layout import (
    AVERAGE,
    BAD_VALUE,
    CURVE,
    FINAL,
    FIRINGS,
    MAXIMUM,
    NOT_ONE_TOKEN,
    NOW,
    PROBE,
    REACH,
    ROW,
    SAME_INSTANT,
    SCORE,
    Run,
)
from dcpn.kernel.linking import compiled
from dcpn.kernel.paths import probe
from dcpn.kernel.structs import shifted

DENSE = 8  # points of a curve in one block, from which it pays to evaluate all of its steps


@compiled
def begin_measures(run: Run) -> None:
    run.unsettled = run.measure_count - (run.score >= 0) if run.measure_count else 1
    run.next_look = -math.inf
    for index in range(run.measure_count):
        measure, state = run.measure_rules[index], run.measures[index]
        state.settled = state.taken = 0
        state.target = state.veto = math.inf
        initial = math.inf if measure.kind == REACH else 0.0
        run.results[measure.first_result] = -math.inf if measure.kind >= MAXIMUM else initial


@compiled
def _settle(run: Run, index: int) -> None:
    run.measures[index].settled = 1
    run.unsettled -= 1


@compiled
def _note_hit(run: Run, binding: int, time: float) -> None:
    rule = run.rules[run.bindings[binding].rule]
    state = run.measures[rule.measure]
    if rule.vetoes:
        state.veto = min(state.veto, time)
    else:
        state.target = min(state.target, time)
    run.next_look = -math.inf


@compiled
def _raise_maximum(run: Run, index: int, value: float) -> None:
    measure = run.measure_rules[index]
    if value > run.results[measure.first_result]:
        run.results[measure.first_result] = value
    elif math.isnan(value) and measure.kind == MAXIMUM:
        fail(run, BAD_VALUE, index, value)


@compiled
def observe_now(run: Run, binding: int) -> None:
    """Look at a measure's binding after a firing."""
    index = run.rules[run.bindings[binding].rule].measure
    kind = run.measure_rules[index].kind
    if kind >= MAXIMUM:
        _raise_maximum(run, index, evaluate_rule_now(run, binding))
    elif kind == REACH and not run.measures[index].settled and holds_now(run, binding):
        _note_hit(run, binding, run.time)


@compiled
def _absent(run: Run, index: int, found: int) -> bool:
    """Tell whether `missing` stands in for the token. Fail unless there is one token, or a total."""
    measure = run.measure_rules[index]
    if found != 1 and not measure.summed and not (found == 0 and measure.optional):
        fail(run, NOT_ONE_TOKEN, index, float(found))
    return found == 0 and not measure.summed


@compiled
def _sample(run: Run, index: int, moment: float, steps: int, step: int) -> None:
    """Store the measure's next values: in a step of the block, or now if `steps` is 0; none if it is -1."""
    measure = run.measure_rules[index]
    first = measure.first_result + run.measures[index].taken * measure.outputs
    run.measures[index].taken += 1
    for output in range(measure.outputs):
        run.results[first + output] = 0.0
    found = 0
    for rule in range(measure.first_rule, measure.end_rule):
        binding = run.states[rule].head if steps >= 0 else -1
        while binding >= 0:
            column = NOW
            if steps == 0 or not run.rules[rule].flowing:
                evaluate_rule_now(run, binding)
            else:
                fraction = (moment - run.times[step]) / run.spans[step]
                column = step if fraction < 1e-9 else step + 1 if fraction > 1 - 1e-9 else PROBE
                if column == PROBE:
                    probe(run, binding, step, fraction)
                else:
                    evaluate_along(run, binding, column, 1)
            for output in range(measure.outputs):
                run.results[first + output] += run.rows[output * ROW + column]
                if math.isnan(run.results[first + output]):
                    fail(run, BAD_VALUE, index, math.nan)
            found += 1
            binding = run.bindings[binding].next
    if _absent(run, index, found):
        for output in range(measure.outputs):
            run.results[first + output] = measure.missing


@compiled
def _sample_on_grid(run: Run, index: int, end: float, steps: int) -> None:
    """Take a curve's next values at one go, as far as they are those of one token at the ends of steps.

    It leaves to `_sample` whatever is not that simple, or is a fault.
    """
    measure, state = run.measure_rules[index], run.measures[index]
    moments = shifted(run.moments, measure.first_moment)
    count = measure.end_moment - measure.first_moment
    if state.taken + DENSE > count or moments[state.taken + DENSE - 1] >= end:
        return
    binding = -1
    found = 0
    for rule in range(measure.first_rule, measure.end_rule):
        found += run.states[rule].bindings
        if run.states[rule].bindings and run.rules[rule].flowing:
            binding = run.states[rule].head
    if found != 1 or binding < 0:
        return
    evaluate_along(run, binding, 0, steps + 1)
    column = 0
    while state.taken < count and moments[state.taken] < end * (1 - SAME_INSTANT):
        while column < steps and run.times[column] < moments[state.taken]:
            column += 1
        if run.times[column] != moments[state.taken]:
            return
        results = shifted(run.results, measure.first_result + state.taken * measure.outputs)
        undefined = False
        for output in range(measure.outputs):
            results[output] = run.rows[output * ROW + column]
            undefined |= math.isnan(results[output])
        if undefined:
            return
        state.taken += 1


@compiled
def _integral(run: Run, binding: int, start: float, steps: int) -> float:
    """Integrate over the block, from `start` on, by the trapezoidal rule."""
    evaluate_along(run, binding, 0, steps + 1)
    area = 0.0
    for step in range(steps):
        span = min(run.spans[step], run.times[step + 1] - start)
        if span > 0:
            end = run.rows[step + 1]
            area += span * (end + 0.5 * (run.rows[step] - end) * span / run.spans[step])
    return area


@compiled
def _search_maximum(run: Run, binding: int, index: int, steps: int) -> None:
    clause = run.clauses[run.rules[run.bindings[binding].rule].first_clause]
    atom = run.atoms[clause.first_atom]
    result = run.measure_rules[index].first_result
    evaluate_along(run, binding, 0, steps + 1)
    for step in range(steps):
        _raise_maximum(run, index, run.rows[step + 1])
    if run.measure_rules[index].kind == SCORE:
        return
    for step in range(steps):
        if atom.variance >= 0:
            _raise_maximum(run, index, highest(run, binding, atom, step))
        elif atom.slope >= 0 and may_peak_above(run, atom, step, run.results[result]):
            peak(run, binding, clause, atom, step)
            _raise_maximum(run, index, run.rows[PROBE])


@compiled
def _follow(run: Run, index: int, end: float, steps: int) -> None:
    """Let a measure see all of the time from now to `end`."""
    measure = run.measure_rules[index]
    length = max(0.0, end - max(run.time, measure.start))
    found = 0
    for rule in range(measure.first_rule, measure.end_rule):
        flowing = run.rules[rule].flowing and steps > 0
        binding = run.states[rule].head
        while binding >= 0:
            if measure.kind == AVERAGE and flowing:
                run.results[measure.first_result] += _integral(run, binding, measure.start, steps)
            elif measure.kind == AVERAGE and length > 0:
                run.results[measure.first_result] += length * evaluate_rule_now(run, binding)
            elif measure.kind == REACH and flowing:
                fraction = first_hit(run, binding, 0, steps)
                if fraction <= 1:
                    step = run.found_step
                    _note_hit(run, binding, min(end, run.times[step] + fraction * run.spans[step]))
                    for row in range(run.formulas[run.rules[rule].formula].outputs):
                        if fraction == 1 and math.isnan(run.rows[row * ROW + step + 1]):
                            fail(run, BAD_VALUE, index, math.nan)
            elif flowing:
                _search_maximum(run, binding, index, steps)
            found += 1
            binding = run.bindings[binding].next
    if measure.kind == AVERAGE and length > 0:
        if _absent(run, index, found):
            run.results[measure.first_result] += length * measure.missing
        elif math.isnan(run.results[measure.first_result]):
            fail(run, BAD_VALUE, index, math.nan)


@compiled
def observe_until(run: Run, end: float, steps: int) -> None:
    """Take all measures from now to just before `end`: over `steps` of the block, or with nothing moving."""
    next_look = math.inf
    for index in range(run.measure_count):
        measure, state = run.measure_rules[index], run.measures[index]
        if state.settled:
            continue
        if measure.continuous and end > run.time:
            _follow(run, index, end, steps)
        if measure.kind == REACH:
            if state.target <= min(state.veto, measure.deadline) and state.target < math.inf:
                run.results[measure.first_result] = state.target
            if min(state.target, state.veto) < math.inf or end > measure.deadline:
                _settle(run, index)
            else:
                next_look = min(next_look, measure.deadline)
        elif measure.kind == CURVE:
            if steps > 0:
                _sample_on_grid(run, index, end, steps)
            step = 0
            while measure.first_moment + state.taken < measure.end_moment:
                moment = run.moments[measure.first_moment + state.taken]
                if moment >= end * (1 - SAME_INSTANT):
                    next_look = min(next_look, moment)
                    break
                while step + 1 < steps and run.times[step + 1] <= moment:
                    step += 1
                _sample(run, index, moment, steps, step)
            if measure.first_moment + state.taken == measure.end_moment:
                _settle(run, index)
        if measure.continuous and not state.settled:
            next_look = -1.0  # before any time, yet not the call for a look at once
    run.next_look = next_look


@compiled
def still_looking(run: Run) -> bool:
    """Tell whether a measure can change although no transition will ever fire again."""
    for index in range(run.measure_count):
        measure = run.measure_rules[index]
        if not run.measures[index].settled and measure.kind != FINAL and measure.kind != SCORE:
            for rule in range(measure.first_rule, measure.end_rule):
                if measure.kind != FIRINGS and run.rules[rule].flowing and run.states[rule].bindings:
                    return True
    return False


@compiled
def end_measures(run: Run, lasting: bool) -> None:
    """Complete the measures. If the state is `lasting`, a curve's later values are those of now."""
    observe_until(run, run.time, 0)
    for index in range(run.measure_count):
        measure, state = run.measure_rules[index], run.measures[index]
        if measure.kind == FIRINGS:
            run.results[measure.first_result] = run.states[measure.first_rule].fired
        elif measure.kind == FINAL:
            _sample(run, index, run.time, 0, 0)
        elif measure.kind == AVERAGE:
            if not run.time > measure.start:
                fail(run, BAD_VALUE, index, math.nan)
            run.results[measure.first_result] /= run.time - measure.start
        elif measure.kind == CURVE:
            for moment in range(measure.first_moment + state.taken, measure.end_moment):
                present = lasting or run.moments[moment] <= run.time * (1 + SAME_INSTANT)
                _sample(run, index, run.time, 0 if present else -1, 0)


@compiled
def steps_below_level(run: Run, steps: int) -> int:
    """Shorten a block so that it ends where the splitting score first reaches the level."""
    measure = run.measure_rules[run.score]
    for rule in range(measure.first_rule, measure.end_rule):
        binding = run.states[rule].head if run.rules[rule].flowing else -1
        while binding >= 0:
            evaluate_along(run, binding, 0, steps + 1)
            for step in range(steps):
                if run.rows[step + 1] >= run.level:
                    steps = step + 1
                    break
            binding = run.bindings[binding].next
    return steps
