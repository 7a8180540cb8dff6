"""Read the values of a curve, or of a final measure, at given moments."""

import math

from dcpn.compiler.language import compiled, inlined, shifted
from dcpn.kernel.conditions import value_at
from dcpn.kernel.formulas import fail, invoke, point_at_tokens, slot_count
from dcpn.kernel.layout import BAD_VALUE, CURVE, NOT_ONE_TOKEN, REACH
from dcpn.kernel.paths import bring_binding
from dcpn.kernel.state import Run


@compiled
def is_absent(run: Run, index: int, found: int) -> bool:
    """Tell whether `missing` stands in for the token. Fail unless there is one token, or a total."""
    measure = run.net.measure_rules[index]
    if found != 1 and not measure.summed and not (found == 0 and measure.optional):
        fail(run, NOT_ONE_TOKEN, index, float(found))
    return found == 0 and not measure.summed


@compiled
def take_values(run: Run, index: int, present: bool) -> None:
    """Store the measure's next values: those of now, or none if the run is no longer `present`."""
    measure = run.net.measure_rules[index]
    first = measure.first_result + run.observed.measures[index].taken * measure.outputs
    run.observed.measures[index].taken += 1
    results, rows, outputs = shifted(run.observed.results, first), run.scratch.rows, measure.outputs
    found = undefined = 0
    for rule in range(measure.first_rule, measure.end_rule):
        binding = run.marking.states[rule].head if present else -1
        while binding >= 0:
            value_at(run, binding, run.time)
            for output in range(outputs):
                results[output] = value = rows[output] + (results[output] if found else 0.0)
                undefined |= value != value
            found += 1
            binding = run.marking.bindings[binding].next
    if undefined:
        fail(run, BAD_VALUE, index, math.nan)
    if found != 1:
        filler = measure.missing if is_absent(run, index, found) else 0.0
        for output in range(0 if found else outputs):
            results[output] = filler


@inlined
def _next_moment(run: Run, index: int) -> float:
    measure, state = run.net.measure_rules[index], run.observed.measures[index]
    if state.settled or measure.kind not in (REACH, CURVE):
        return math.inf
    return measure.deadline if measure.kind == REACH else run.net.moments[measure.first_moment + state.taken]


@compiled
def sweep_curve(run: Run, limit: float) -> None:
    """Take the next curve's values before a limit, while no other measure has to look. Its last is left.

    No token comes or goes before the limit, so the curve's binding is looked up once.
    """
    index = -1
    for other in range(run.net.measure_count):
        if index < 0 and _next_moment(run, other) == run.observed.next_look:
            index = other
        else:
            limit = min(limit, _next_moment(run, other))
    if index < 0 or run.net.measure_rules[index].kind != CURVE:
        return
    measure, state = run.net.measure_rules[index], run.observed.measures[index]
    found, binding, outputs = 0, -1, measure.outputs
    for rule in range(measure.first_rule, measure.end_rule):
        found += run.marking.states[rule].bindings
        binding = max(binding, run.marking.states[rule].head)
    rule = run.marking.bindings[max(binding, 0)].rule
    direct = found == 1 and run.net.formulas[run.net.rules[rule].formula].address != 0
    moments = shifted(run.net.moments, measure.first_moment)
    while state.taken + 1 < measure.end_moment - measure.first_moment and moments[state.taken] < limit:
        run.time = max(run.time, moments[state.taken])
        results = shifted(run.observed.results, measure.first_result + state.taken * outputs)
        if direct:
            state.taken += 1
            bring_binding(run, binding, run.time)
            point_at_tokens(run, binding, slot_count(run, binding))
            formula = run.net.formulas[run.net.rules[rule].formula]
            invoke(run, formula, run.scratch.at, run.time, 0.0, run.scratch.normals, results)
            undefined = False
            for output in range(outputs):
                undefined |= results[output] != results[output]
            if undefined:
                fail(run, BAD_VALUE, index, math.nan)
        elif not found and measure.optional and not measure.summed:
            state.taken += 1
            for output in range(outputs):
                results[output] = measure.missing
        else:
            take_values(run, index, True)
        if run.fault or run.job.interrupt[0]:
            break
    run.observed.next_look = math.inf
    for other in range(run.net.measure_count):
        run.observed.next_look = min(run.observed.next_look, _next_moment(run, other))
