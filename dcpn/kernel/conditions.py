"""Evaluate a binding's formula along its tokens' paths, and find the first moment at which it holds."""

import math

from dcpn.compiler.language import compiled, inlined
from dcpn.kernel.boxes import bracket, set_path
from dcpn.kernel.enclosing import enclose_tape
from dcpn.kernel.formulas import apply, doubt, fail, point_at_tokens
from dcpn.kernel.grid import ROUNDING, leaf_at, node_between
from dcpn.kernel.layout import BAD_CONDITION, OF_RULE, Rule
from dcpn.kernel.paths import bring_binding, enclose_readings, strand_read
from dcpn.kernel.state import Box, Run
from dcpn.kernel.strands import SCALAR
from dcpn.kernel.tapes import TINY
from dcpn.kernel.walls import meets_wall

MOST_WINDOWS = 60_000  # of a search within one fine step, before it gives up its finest resolution
STACK = 4096


@compiled
def value_at(run: Run, binding: int, time: float) -> float:
    """Put the results of a binding's formula at a time into `rows`, and return the first."""
    rule = run.net.rules[run.marking.bindings[binding].rule]
    if rule.end_reading > rule.first_reading:
        bring_binding(run, binding, time)
        if run.fault:
            return 0.0
    return apply(run, run.net.formulas[rule.formula], binding, rule.end_slot - rule.first_slot, time)


@compiled
def holds_now(run: Run, binding: int) -> bool:
    index = run.marking.bindings[binding].rule
    if run.net.rules[index].formula < 0:
        return True
    margin = value_at(run, binding, run.time)
    if margin != margin:
        fail(run, BAD_CONDITION, index, margin)
    return margin >= 0


@inlined
def is_opaque(run: Run, rule: Rule) -> bool:
    """Tell whether the formula is a Python function, of which only values can be known."""
    return run.net.formulas[rule.formula].address != 0


@compiled
def enclose(run: Run, binding: int, start: float, end: float, noisy: bool) -> Box:
    """Return the box of a binding's formula over a window before its horizon."""
    rule = run.net.rules[run.marking.bindings[binding].rule]
    if is_opaque(run, rule):
        before, after = value_at(run, binding, start), value_at(run, binding, end)
        set_path(run.scratch.registers[0], before, after, abs(after - before))
        return run.scratch.registers[0]
    enclose_readings(run, binding, start, end, noisy)
    point_at_tokens(run, binding, rule.end_slot - rule.first_slot)
    return enclose_tape(run, run.net.formulas[rule.formula], run.scratch.at, start, end)


@inlined
def is_noisy_over(run: Run, rule: Rule, start: float, end: float) -> bool:
    return rule.noisy != 0 and (end - start) * run.job.per_step > 1.01 * leaf_at(end * run.job.per_step)


@compiled
def _meets_wall(run: Run, binding: int, start: float, end: float) -> float:
    """Search quickly if the condition is a flat threshold on a scalar equation with noise; or return NaN."""
    rule = run.net.rules[run.marking.bindings[binding].rule]
    strand = strand_read(run, binding, run.net.readings[rule.first_reading], 0)
    if strand.kind != SCALAR or not strand.spread:
        return math.nan
    gain = apply(run, run.net.formulas[rule.wall], binding, rule.end_slot - rule.first_slot, start)
    if not (gain and math.isfinite(gain + run.scratch.rows[1])):
        return math.nan
    return meets_wall(run, run.marking.bindings[binding].rule, strand, gain, run.scratch.rows[1], start, end)


@compiled
def first_hit(run: Run, binding: int, start: float, end: float, holds: bool) -> tuple[float, bool]:
    """Return the first time at which the condition holds, or fails, and True; or else how far it got.

    A window whose enclosure rules that out is passed. Any other is divided: on the tree of the noise, or without
    noise around the moments at which its chord, give or take its slack, reaches zero. The search stops short
    where the condition turns NaN, which is a fault only if the run gets there.
    """
    state = run.marking.bindings[binding]
    rule, ends = run.net.rules[state.rule], run.scratch.ends
    if rule.wall >= 0 and holds:
        time = _meets_wall(run, binding, start, end)
        if time == time:
            return min(time, end), time <= end
    low, high, depth, windows, checked = start, end, 0, 0, start
    while not run.fault:
        box = enclose(run, binding, low, high, True)
        before, after, top = box.start, box.end, box.high
        if not holds:
            before, after, top = -before - TINY, -after - TINY, -box.low - TINY
        if not before < 0:
            if before != before and low == start:
                fail(run, BAD_CONDITION, state.rule, before)
            return low, before >= 0
        width, middle = high - low, 0.5 * (low + high)
        if not top < 0 and width > max(state.least, 1e-16 * run.job.fine) and low < middle < high:
            windows += 1
            if windows > MOST_WINDOWS:
                if low - checked < run.job.fine:
                    state.least = max(run.job.fine / 1024, 16 * state.least)
                    doubt(run, OF_RULE, state.rule, low, 1024 * width)
                windows, checked = 0, low
            if is_noisy_over(run, rule, low, high):
                middle = node_between(run, low, high)
            else:
                early, late = bracket(before, after, box.slack)
                blur = 0.5 * ROUNDING * high + 1e-13 * width
                if late - early < 0.5 and width > 16 * blur:
                    middle = low + late * width + blur
                    low = max(low, low + early * width - blur)
            if middle < high and depth < STACK:
                ends[depth], high = high, middle
                depth += 1
            continue
        if not after < 0:
            # A strict inequality starts to hold at its boundary.
            return (low if before == -TINY and low > start and after == after else high), after >= 0
        if not depth:
            break
        depth -= 1
        low, high = high, ends[depth]
    return end, False
