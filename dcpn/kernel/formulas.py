"""Call a net's generated formulae, and report what goes wrong."""

from dcpn.compiler.language import Array, call, compiled, inlined, shifted
from dcpn.kernel.clocks import pick_option
from dcpn.kernel.layout import Formula
from dcpn.kernel.random import site_normal
from dcpn.kernel.state import Run
from dcpn.kernel.tapes import play


@compiled
def fail(run: Run, fault: int, node: int, value: float) -> None:
    """Record the run's first fault. Every loop stops soon after."""
    if not run.fault:
        run.fault = fault
        run.trouble.fault_node = node
        run.trouble.fault_value = value
        run.trouble.fault_time = run.time


@compiled
def doubt(run: Run, kind: int, node: int, time: float, step: float) -> None:
    """Record the first tolerance that was missed, with a step that would meet it. The run goes on."""
    if not run.trouble.doubt:
        run.trouble.doubt, run.trouble.doubt_node, run.trouble.doubt_time, run.trouble.doubt_step = (
            kind,
            node,
            time,
            step,
        )


@inlined
def invoke(
    run: Run,
    formula: Formula,
    at: Array[int],
    time: float,
    nudge: float,
    normals: Array[float],
    out: Array[float],
) -> None:
    """The one calling convention; `dcpn.lowering.source` describes it."""
    constants = shifted(run.net.constants, formula.first_constant)
    places = shifted(run.net.numbers, formula.first_place)
    call(
        formula.address,
        (run.marking.colours, at, time, nudge, normals, constants, run.marking.counts, places, out),
    )


@inlined
def token_of(run: Run, binding: int, slot: int) -> int:
    return run.marking.links[binding * run.net.arity + slot].token


@inlined
def slot_count(run: Run, binding: int) -> int:
    rule = run.net.rules[run.marking.bindings[binding].rule]
    return rule.end_slot - rule.first_slot


@compiled
def _draw(run: Run, index: int) -> float:
    site = run.net.sites[index]
    occurrence = run.chance.occurrences[index]
    run.chance.occurrences[index] += 1
    if occurrence < site.columns:
        run.job.used[site.first_column + occurrence] = 1
        return run.job.draws[site.first_column + occurrence]
    return site_normal(run, index, occurrence)


@inlined
def point_at_tokens(run: Run, binding: int, slots: int) -> None:
    for slot in range(slots):
        run.scratch.at[slot] = token_of(run, binding, slot) * run.net.width


@inlined
def apply(run: Run, formula: Formula, binding: int, slots: int, time: float) -> float:
    """Evaluate a formula on `colours` as they stand, into `rows`, and return its first result."""
    point_at_tokens(run, binding, slots)
    if formula.address:
        invoke(run, formula, run.scratch.at, time, 0.0, run.scratch.normals, run.scratch.rows)
    elif formula.end_operation > formula.first_operation:
        play(run, formula, run.scratch.at, time)
    else:
        for row in range(formula.outputs):
            run.scratch.rows[row] = run.net.constants[formula.first_constant + row]
    return run.scratch.rows[0]


@compiled
def _option(run: Run, index: int, binding: int, slots: int) -> float:
    site = run.net.sites[index]
    apply(run, run.net.formulas[site.shares], binding, slots, run.time)
    return float(pick_option(run, site.first_option, site.options))


@compiled
def evaluate_now(run: Run, index: int, binding: int, slots: int) -> float:
    """Evaluate a formula in the current state, into `rows`, and return its first result.

    It sees the binding's first `slots` tokens, which must have been brought up to now, and gets fresh
    numbers for its draws.
    """
    formula = run.net.formulas[index]
    for site in range(formula.first_site, formula.end_site):
        drawn = _option(run, site, binding, slots) if run.net.sites[site].options else _draw(run, site)
        run.scratch.normals[site - formula.first_site] = drawn
    return apply(run, formula, binding, slots, run.time)
