"""Find the first moment in a block of steps at which a condition holds."""

import math

from dcpn.kernel.bridge import FAR, bridged_steps, crossing_fraction, land, step_variance
from dcpn.kernel.formulas import evaluate_along, evaluate_rule_now, fail
from dcpn.kernel.layout import BAD_CONDITION, BLOCK, NEVER, NOW, PROBE, ROW, Atom, Clause, Run
from dcpn.kernel.linking import compiled, inlined
from dcpn.kernel.paths import probe
from dcpn.kernel.random import padded
from dcpn.kernel.structs import lowest_bit, shifted

WHOLE_CLAUSE, MARGIN, DESCENT = range(3)  # what a root is sought of


@inlined
def clause_margin(run: Run, clause: Clause, column: int) -> float:
    """Return the least margin of the atoms; NaN if one is NaN and none fails."""
    least = math.inf
    undefined = False
    for index in range(clause.first_atom, clause.end_atom):
        margin = run.rows[run.atoms[index].margin * ROW + column]
        undefined |= math.isnan(margin)
        if margin < least:
            least = margin
    return math.nan if undefined and least >= 0 else least


@compiled
def holds_now(run: Run, binding: int) -> bool:
    index = run.bindings[binding].rule
    rule = run.rules[index]
    if rule.formula < 0:
        return True
    evaluate_rule_now(run, binding)
    undefined = False
    for clause in range(rule.first_clause, rule.end_clause):
        margin = clause_margin(run, run.clauses[clause], NOW)
        if margin >= 0:
            return True
        undefined |= math.isnan(margin)
    if undefined:
        fail(run, BAD_CONDITION, index, math.nan)
    return False


@inlined
def _sought(run: Run, clause: Clause, atom: Atom, what: int, column: int) -> float:
    if what == WHOLE_CLAUSE:
        return clause_margin(run, clause, column)
    return run.rows[atom.margin * ROW + column] if what == MARGIN else -run.rows[atom.slope * ROW + column]


@compiled
def root(run: Run, binding: int, clause: Clause, atom: Atom, what: int, step: int, high: float) -> float:
    """Return a fraction of the step just at or past the root, by the Illinois method with bisection.

    The sought value is negative at the start of the step, and not negative at `high`. That is the step's
    end, or else the latest probe.
    """
    low = 0.0
    below = _sought(run, clause, atom, what, step)
    above = _sought(run, clause, atom, what, step + 1 if high == 1 else PROBE)
    tolerance = 2e-16 * abs(run.times[step]) / run.spans[step]
    side = 0
    for iteration in range(2000):
        tolerance = max(tolerance, 4e-16 * high)
        if above == 0 or high - low <= 2 * tolerance:
            break
        fraction = low + (high - low) * below / (below - above)
        if not low <= fraction <= high or (iteration > 6 and iteration % 2 == 1):
            fraction = 0.5 * (low + high)
        if fraction < low + tolerance or fraction > high - tolerance:
            fraction = min(max(fraction, low + tolerance), high - tolerance)
            tolerance *= 1.5  # rounding can make the value flat around its root
        probe(run, binding, step, fraction)
        value = _sought(run, clause, atom, what, PROBE)
        if value < 0:
            low, below = fraction, value
            above *= 0.5 if side < 0 else 1.0
            side = -1
        else:
            high, above = fraction, value
            below *= 0.5 if side > 0 else 1.0
            side = 1
    return high


@inlined
def may_peak_above(run: Run, atom: Atom, step: int, height: float) -> bool:
    """Tell whether the margin turns round within the step, and its tangents allow it to reach `height`."""
    rise = run.rows[atom.slope * ROW + step] * run.spans[step]
    fall = run.rows[atom.slope * ROW + step + 1] * run.spans[step]
    start = run.rows[atom.margin * ROW + step]
    end = run.rows[atom.margin * ROW + step + 1]
    return (rise > 0) & (fall < 0) & ((start + rise >= height) | (end - fall >= height))


@compiled
def peak(run: Run, binding: int, clause: Clause, atom: Atom, step: int) -> float:
    """Probe the moment in the step at which the margin turns round, and return its fraction."""
    fraction = root(run, binding, clause, atom, DESCENT, step, 1.0)
    probe(run, binding, step, fraction)
    return fraction


@compiled
def _possible_steps(run: Run, binding: int, atom: Atom, first: int, end: int, steps: int, alone: bool) -> int:
    """Keep those bits of `steps` in whose step the atom may hold at some moment."""
    margins = shifted(run.rows, atom.margin * ROW)
    end = min(first + padded(end - first), BLOCK + 1)  # `steps` masks what lies beyond
    possible = near = 0
    if atom.variance < 0:
        for step in range(first, end):
            possible |= int(not ((margins[step] < 0) & (margins[step + 1] < 0))) << step
    else:
        variances = shifted(run.rows, atom.variance * ROW)
        for step in range(first, end):
            possible |= int(not ((margins[step] < 0) & (margins[step + 1] < 0))) << step
            reach = FAR / 4 * (variances[step] + variances[step + 1]) * run.spans[step]
            near |= int(margins[step] * margins[step + 1] < reach) << step
        near &= steps & ~possible
        if alone and steps & possible:  # nothing after a certain hit matters
            end = lowest_bit(steps & possible)
            near &= ~(-1 << end)
        if near:
            possible |= bridged_steps(run, binding, atom, near, end)
    if atom.slope >= 0:
        for step in range(first, end):
            possible |= int(may_peak_above(run, atom, step, 0.0)) << step
    return steps & possible


@compiled
def _clause_fraction(run: Run, binding: int, clause: Clause, step: int) -> tuple[float, int]:
    """Return where in the step the clause first holds, and the diffusing atom that made it so, or -1."""
    if not clause_margin(run, clause, step) < 0:
        return 1e-30, -1
    at_end = clause_margin(run, clause, step + 1)
    if math.isnan(at_end):
        return 1.0, -1  # stop there, where the fault is reported
    best = NEVER
    cause = -1
    for index in range(clause.first_atom, clause.end_atom):
        atom = run.atoms[index]
        if not run.rows[atom.margin * ROW + step] < 0:
            continue
        diffusing = step_variance(run, atom, step) > 0
        fraction = NEVER
        if diffusing:
            fraction = crossing_fraction(run, binding, atom, step)
        elif at_end >= 0:
            continue
        elif run.rows[atom.margin * ROW + step + 1] >= 0:
            fraction = root(run, binding, clause, atom, MARGIN, step, 1.0)
        elif atom.slope >= 0 and may_peak_above(run, atom, step, 0.0):
            top = peak(run, binding, clause, atom, step)
            if run.rows[atom.margin * ROW + PROBE] >= 0:
                fraction = root(run, binding, clause, atom, MARGIN, step, top)
        if fraction < best and clause.end_atom - clause.first_atom > 1:
            probe(run, binding, step, fraction)
            if diffusing:
                land(run, binding, atom, step, fraction * run.spans[step])
            if not clause_margin(run, clause, PROBE) >= 0:
                continue
        if fraction < best:
            best = fraction
            cause = index if diffusing else -1
    if best == NEVER and at_end >= 0:
        best = root(run, binding, clause, run.atoms[clause.first_atom], WHOLE_CLAUSE, step, 1.0)
    return best, cause


@compiled
def first_hit(run: Run, binding: int, first: int, end: int) -> float:
    """Search steps `first` to `end` - 1. Return a fraction of step `run.found_step`, or NEVER."""
    rule = run.rules[run.bindings[binding].rule]
    evaluate_along(run, binding, first, end - first + 1)
    best = NEVER
    run.found_step = end
    for index in range(rule.first_clause, rule.end_clause):
        clause = run.clauses[index]
        alone = clause.end_atom - clause.first_atom == 1
        steps = ~(-1 << end) & (-1 << first)
        for atom in range(clause.first_atom, clause.end_atom):
            if steps:
                steps = _possible_steps(run, binding, run.atoms[atom], first, end, steps, alone)
        while steps and lowest_bit(steps) <= run.found_step:
            step = lowest_bit(steps)
            steps &= steps - 1
            fraction, cause = _clause_fraction(run, binding, clause, step)
            if fraction <= 1 and (step < run.found_step or fraction < best):
                best = fraction
                run.found_step = step
                run.found_clause = index
                run.found_atom = cause
    return best
