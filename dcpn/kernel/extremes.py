"""Find the greatest value along the paths, by branch and bound."""

import math

from dcpn.compiler.language import compiled
from dcpn.kernel.conditions import STACK, enclose, is_noisy_over
from dcpn.kernel.formulas import doubt
from dcpn.kernel.grid import LEAF, node_between
from dcpn.kernel.layout import OF_RULE
from dcpn.kernel.state import Run


@compiled
def _climb(run: Run, binding: int, start: float, end: float, best: float, least: float) -> float:
    """Divide each window whose enclosure reaches above the best so far, and go into its higher half first.

    Without noise, a sloping window is first cut down to where its chord plus its slack reaches that high.
    The tolerance starts at the net's. It widens with the work, as on a plateau that enclosures overstate, and
    past 1e-4 the run says so.
    """
    state = run.marking.bindings[binding]
    index = state.rule
    stack, depth, work, scale = run.scratch.ends, 2, 0.0, 0.0
    stack[0], stack[1] = start, end
    while depth and not run.fault:
        depth -= 2
        low, high = stack[depth], stack[depth + 1]
        box = enclose(run, binding, low, high, True)
        if math.isnan(box.start) or math.isnan(box.end):
            return math.nan
        best = max(best, max(box.start, box.end))
        scale = max(scale, max(abs(box.start), abs(box.end)))
        noisy = is_noisy_over(run, run.net.rules[index], low, high)
        work += 0.0005 if noisy else 0.02
        widened = 1e-12 * work**4
        allowed = 0.1 * run.job.tolerance * (abs(best) + 1e-3 * scale) + widened * 1e-3 * scale
        middle = node_between(run, low, high) if noisy else 0.5 * (low + high)
        if box.high <= best + allowed or high - low <= least or not low < middle < high:
            continue
        if high - low <= state.least:
            continue
        if widened > 0.1:
            state.least = run.job.fine / 1024
            doubt(run, OF_RULE, index, low, 1024 * (high - low))
        rising = box.end > box.start
        share = (max(box.start, box.end) + box.slack - best) / abs(box.end - box.start)
        if share < 0.4 and not noisy:
            kept = share * (high - low)
            stack[depth], stack[depth + 1] = (high - kept, high) if rising else (low, low + kept)
            depth += 2 * (stack[depth] < stack[depth + 1])
        elif depth + 4 <= STACK:
            stack[depth], stack[depth + 1] = (low, middle) if rising else (middle, high)
            stack[depth + 2], stack[depth + 3] = (middle, high) if rising else (low, middle)
            depth += 4
    return best


@compiled
def highest(run: Run, binding: int, start: float, end: float, best: float) -> float:
    """Return the greater of `best` and the formula's values in a window; NaN if one of those is."""
    if not run.net.rules[run.marking.bindings[binding].rule].noisy:
        return _climb(run, binding, start, end, best, 1e-15 * run.job.fine)
    if end - start > 2 * run.job.fine:  # a first look keeps lesser peaks from being climbed to their tops
        best = _climb(run, binding, start, end, best, 1.01 * run.job.fine)
    return _climb(run, binding, start, end, best, LEAF * run.job.step) if best == best else best
