"""Call a net's generated formulae, and report what goes wrong."""

from dcpn.kernel.clocks import pick_option
from dcpn.kernel.layout import BLOCK, LOG, NOW, ROW, Formula, Run
from dcpn.kernel.linking import compiled, inlined
from dcpn.kernel.random import padded, site_normal
from dcpn.kernel.structs import Array, call, shifted


@compiled
def fail(run: Run, fault: int, node: int, value: float) -> None:
    """Record the run's first fault. Every loop stops soon after."""
    if not run.fault:
        run.fault = fault
        run.fault_node = node
        run.fault_value = value
        run.fault_time = run.time


@inlined
def invoke(
    run: Run,
    formula: Formula,
    paths: Array[float],
    stride: int,
    column: int,
    count: int,
    span: float,
    normals: Array[float],
    out: Array[float],
) -> None:
    """The one calling convention; `dcpn.lowering.source` describes it."""
    times = shifted(run.times, column)
    constants = shifted(run.constants, formula.first_constant)
    places = shifted(run.numbers, formula.first_place)
    call(
        formula.address,
        (run.colours, paths, run.at, stride, count, times, span, normals, constants, run.counts, places, out),
    )


@inlined
def token_of(run: Run, binding: int, slot: int) -> int:
    return run.links[binding * run.arity + slot].token


@inlined
def slot_count(run: Run, binding: int) -> int:
    rule = run.rules[run.bindings[binding].rule]
    return rule.end_slot - rule.first_slot


@compiled
def _draw(run: Run, index: int) -> float:
    site = run.sites[index]
    occurrence = run.occurrences[index]
    run.occurrences[index] += 1
    if occurrence < site.columns:
        run.used[site.first_column + occurrence] = 1
        return run.draws[site.first_column + occurrence]
    return site_normal(run, index, occurrence)


@inlined
def _apply(run: Run, formula: Formula, binding: int, slots: int) -> float:
    if not formula.address:
        for row in range(formula.outputs):
            run.rows[row * ROW + NOW] = run.constants[formula.first_constant + row]
        return run.rows[NOW]
    for slot in range(slots):
        run.at[2 * slot] = run.at[2 * slot + 1] = token_of(run, binding, slot) * run.width
    run.times[NOW] = run.time
    invoke(run, formula, run.colours, 1, NOW, 1, 0.0, run.normals, shifted(run.rows, NOW))
    return run.rows[NOW]


@compiled
def _option(run: Run, index: int, binding: int, slots: int) -> float:
    site = run.sites[index]
    _apply(run, run.formulas[site.shares], binding, slots)
    return float(pick_option(run, site.first_option, site.options))


@compiled
def evaluate_now(run: Run, index: int, binding: int, slots: int) -> float:
    """Evaluate a formula in the current state, into column NOW, and return its first result.

    It sees the binding's first `slots` tokens, and gets fresh numbers for its draws.
    """
    formula = run.formulas[index]
    for site in range(formula.first_site, formula.end_site):
        drawn = _option(run, site, binding, slots) if run.sites[site].options else _draw(run, site)
        run.normals[site - formula.first_site] = drawn
    return _apply(run, formula, binding, slots)


@inlined
def evaluate_rule_now(run: Run, binding: int) -> float:
    """Evaluate the binding's condition, rate, duration or measured value in the current state."""
    return evaluate_now(run, run.rules[run.bindings[binding].rule].formula, binding, slot_count(run, binding))


@compiled
def evaluate_along(run: Run, binding: int, column: int, count: int) -> None:
    """Evaluate the binding's formula in `count` columns of its tokens' paths."""
    for slot in range(slot_count(run, binding)):
        token = token_of(run, binding, slot)
        run.at[2 * slot] = token * run.width
        run.at[2 * slot + 1] = run.tokens[token].mover * run.path_rows * ROW + column
    formula = run.formulas[run.rules[run.bindings[binding].rule].formula]
    whole = max(count, min(padded(count), BLOCK + 1 - column))
    invoke(run, formula, run.paths, ROW, column, whole, 0.0, run.normals, shifted(run.rows, column))


@compiled
def write(run: Run, value: float) -> None:
    """Append a number to the log of a traced run."""
    if run.log_size == run.log_capacity and not run.fault:
        call(run.grow, (LOG,))
    if run.log_size < run.log_capacity:
        run.log[run.log_size] = value
        run.log_size += 1


@compiled
def record(run: Run, kind: int, first: int, second: int) -> None:
    """Begin a record of the log."""
    write(run, float(kind))
    write(run, run.time)
    write(run, float(first))
    write(run, float(second))
