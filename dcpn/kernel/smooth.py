"""The path of a nonlinear equation without noise, by Dormand and Prince's pair of orders 5 and 4.

A piece is one step of it, with its interpolant of degree 4 (Hairer, Nørsett and Wanner, Solving Ordinary
Differential Equations I, section II.6). Stages can pass over a pulse, so the drift is also enclosed over the step,
and the step ends at a jump or a kink.
"""

import math

import numpy as np

from dcpn.compiler.language import Array, compiled, copy_words, inlined
from dcpn.kernel.boxes import SMOOTH_ALL_ALONG
from dcpn.kernel.field import (
    DRIFT,
    DRIFT_SIZE,
    DRIFT_SLACK,
    SWITCH,
    doubt_strand,
    enclose_field,
    evaluate_field,
    may_surprise,
    vector,
)
from dcpn.kernel.grid import ROUNDING
from dcpn.kernel.layout import BAD_FLOW, TOO_STIFF
from dcpn.kernel.state import Run
from dcpn.kernel.strands import Strand, fail_strand
from dcpn.kernel.tapes import TINY

LONGEST_SMOOTH = 16  # steps in a piece
# Vectors 0 to 6 are the stages. Then come the largest size that each component has had, the interpolant's terms
# by their degree, and the error that is allowed.
_LARGEST, _SQUARE, _CUBE, _FOURTH, _ALLOWED = range(7, 12)
_MOST_CHATTER = 300  # pieces in a row that end at a switch, and at next to the same time
_MOST_STRAIN = 20_000
_NODES = np.array([0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1])
_WEIGHTS = np.array([
    [0, 0, 0, 0, 0, 0],
    [1 / 5, 0, 0, 0, 0, 0],
    [3 / 40, 9 / 40, 0, 0, 0, 0],
    [44 / 45, -56 / 15, 32 / 9, 0, 0, 0],
    [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0],
    [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0],
    [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
]).ravel()  # fmt: skip
_ERRORS = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])
_QUARTIC = np.array([
    -12715105075 / 11282082432, 0, 87487479700 / 32700410799, -10690763975 / 1880347072,
    701980252875 / 199316789632, -1453857185 / 822651844, 69997945 / 29380423,
])  # fmt: skip


@inlined
def _keep_drift(strand: Strand, stage: int) -> None:
    for component in range(strand.size):
        vector(strand, stage)[component] = strand.work[4 * component + DRIFT]


@inlined
def _value_at_share(strand: Strand, component: int, share: float) -> float:
    bend = vector(strand, _CUBE)[component] + (1 - share) * vector(strand, _FOURTH)[component]
    bend = vector(strand, _SQUARE)[component] + share * bend
    first = strand.first[component]
    return first + share * (strand.last[component] - first + (1 - share) * bend)


@inlined
def smooth_value(strand: Strand, component: int, time: float) -> float:
    if time >= strand.end:
        return strand.last[component]
    return _value_at_share(strand, component, (time - strand.start) * (1 / (strand.end - strand.start)))


@compiled
def enclose_smooth(run: Run, strand: Strand, start: float, end: float) -> None:
    """A curvature of K leaves a slack of K·δ²/8, and a path that rises by over four slacks is monotone."""
    whole = 1 / (strand.end - strand.start)
    early, late = (start - strand.start) * whole, (end - strand.start) * whole
    square = 0.25 * (late - early) ** 2
    for component in range(strand.size):
        box = run.scratch.boxes[strand.cells[component]]
        before = _value_at_share(strand, component, early) if start < strand.end else strand.last[component]
        after = _value_at_share(strand, component, late) if end < strand.end else strand.last[component]
        bend = abs(vector(strand, _SQUARE)[component]) + abs(vector(strand, _FOURTH)[component])
        slack = square * (bend + 2 * abs(vector(strand, _CUBE)[component]))
        beyond = 0.0 if abs(after - before) >= 4 * slack else slack
        box.start, box.end, box.slack = before, after, slack
        box.low = (before if before < after else after) - beyond
        box.high = (after if before < after else before) + beyond
        box.early = box.late = SMOOTH_ALL_ALONG


@compiled
def _try_step(run: Run, strand: Strand, span: float) -> float:
    """Take a step. Return its error over the tolerance, which it keeps; NaN if it left the domain."""
    size, first, last = strand.size, strand.first, strand.last
    for stage in range(1, 7):
        for component in range(size):
            total = 0.0  # of the differences, so that a constant drift is exact
            for earlier in range(1, stage):
                change = vector(strand, earlier)[component] - vector(strand, 0)[component]
                total += _WEIGHTS[6 * stage + earlier] * change
            last[component] = first[component] + span * (_NODES[stage] * vector(strand, 0)[component] + total)
        if evaluate_field(run, strand, strand.start + _NODES[stage] * span, last) >= 0:
            return math.nan
        _keep_drift(strand, stage)
    blur = 0.0  # a drift that is all rounding error has no relative accuracy
    for component in range(size if span < 1e-3 * run.job.fine else 0):
        blur = max(
            blur, 1e-14 * span * (abs(vector(strand, 0)[component]) + abs(first[component]) / run.job.fine)
        )
    worst = 0.0
    for component in range(size):
        error = quartic = 0.0
        drift, rise = vector(strand, 0)[component], last[component] - first[component]
        for stage in range(2, 7):
            error += _ERRORS[stage] * (vector(strand, stage)[component] - drift)
            quartic += _QUARTIC[stage] * (vector(strand, stage)[component] - drift)
        vector(strand, _SQUARE)[component] = span * drift - rise
        vector(strand, _CUBE)[component] = 2 * rise - span * (vector(strand, 6)[component] + drift)
        vector(strand, _FOURTH)[component] = span * quartic
        scale = max(
            max(abs(first[component]), abs(last[component])), 1e-6 * vector(strand, _LARGEST)[component]
        )
        allowed = vector(strand, _ALLOWED)[component] = run.job.tolerance * scale + blur + TINY
        worst = max(worst, abs(span * error) / allowed)
    return worst


@compiled
def _share_before_switch(run: Run, strand: Strand, span: float) -> float:
    """Return the share of a step to try instead. It is 1 if a switch does no harm, and infinite without any."""
    enclose_smooth(run, strand, strand.start, strand.end)
    if not may_surprise(run, strand, strand.start, strand.end):
        return math.inf
    early, late = enclose_field(run, strand, strand.start, strand.end)
    jumps = hides = False
    for component in range(strand.size):
        slack, allowed = vector(strand, DRIFT_SLACK)[component], vector(strand, _ALLOWED)[component]
        if vector(strand, SWITCH)[component]:
            jumps |= (
                not slack * span
                <= allowed
                + run.job.tolerance * min(vector(strand, DRIFT_SIZE)[component], 1e300) * run.job.fine
            )
        elif slack * span > 1e3 * allowed:
            seen = 0.0
            for stage in range(1, 7):
                seen = max(seen, abs(vector(strand, stage)[component] - vector(strand, 0)[component]))
            hides |= (
                slack > 4 * seen + 1e-4 * abs(vector(strand, 0)[component]) and span > 1e-6 * run.job.fine
            )
    if not jumps:
        return 0.5 if hides else 1.0 if early <= 1 else math.inf
    if 1e-3 < early < 1 and late - early < 0.9:
        strand.planned = (1.01 * (late - early) + 1e-11) * span
        return early * (1 - 1e-12)
    return max(1.01 * late, 1e-6) if late < 0.25 else 0.25


@compiled
def _straight_piece(strand: Strand, span: float) -> None:
    strand.end = strand.start + span
    for component in range(strand.size):
        strand.last[component] = strand.first[component] + span * vector(strand, 0)[component]
        vector(strand, _SQUARE)[component] = vector(strand, _CUBE)[component] = vector(strand, _FOURTH)[
            component
        ] = 0.0


@compiled
def _cross_edge(run: Run, strand: Strand, span: float) -> None:
    """Go straight to just outside the domain, so that a guard on its edge fires. An edge at 0 is not passed."""
    _straight_piece(strand, span)
    while evaluate_field(run, strand, strand.end, strand.last) < 0 and span < 1e-6 * run.job.fine:
        span *= 2
        _straight_piece(strand, span)
    for component in range(strand.size):
        crosses = (strand.first[component] > 0) != (strand.last[component] > 0) and strand.first[
            component
        ] != 0
        strand.between[component] = 0.0 if crosses else strand.last[component]
    if evaluate_field(run, strand, strand.end, strand.between) < 0:
        copy_words(strand.last, strand.between, strand.size)


@compiled
def extend_smooth(run: Run, strand: Strand) -> None:
    """Make the next piece. If switches come ever faster, as on a sliding surface, step over them and say so."""
    if strand.known_time == strand.start:  # the last stage of the piece before
        copy_words(vector(strand, 0), vector(strand, 6), strand.size)
    else:
        broken = evaluate_field(run, strand, strand.start, strand.first)
        if broken >= 0:
            fail_strand(run, strand, BAD_FLOW, broken, strand.work[4 * broken + DRIFT])
            return
        _keep_drift(strand, 0)
    for component in range(strand.size):
        vector(strand, _LARGEST)[component] = max(
            vector(strand, _LARGEST)[component], abs(strand.first[component])
        )
    least = max(4 * ROUNDING * strand.start, 1e-13 * run.job.fine)
    span = strand.planned if strand.planned else strand.span * run.job.step
    natural, error, strand.planned = span == strand.span * run.job.step, 0.0, 0.0
    tries = 0
    while True:
        strand.end = strand.start + max(span, least)
        last_resort, span = span <= least, strand.end - strand.start
        error = _try_step(run, strand, span)
        share = _share_before_switch(run, strand, span) if strand.switches and error == error else math.inf
        if share == 1 and span < 1e-5 * run.job.fine:  # the estimate is all the switch's
            error = min(error, 0.4)
        if share <= 1 and strand.strain < 0 and span <= 1e-3 * run.job.fine:
            _straight_piece(strand, span)
            strand.planned = span
            return
        if last_resort or (share >= 1 and error <= 1):
            break
        natural &= share > 1
        tries += 1
        share = min(share, 0.5) if tries > 3 and share < 1 else share
        shrink = share if share < 1 else max(0.85 * error**-0.2, 0.1) if error == error else 0.25
        span = min(span * shrink, span - 0.5 * least)
        if share < 1 and strand.strain < 0:
            span = max(span, 0.999e-3 * run.job.fine)
    if error != error:
        _cross_edge(run, strand, span)
    else:
        strand.known_time = strand.end
    growth = min(0.85 * error**-0.2, 5.0) if error > 1e-4 else 5.0
    if natural or growth < 1:
        strand.span = min(max(span * growth, least) * run.job.per_step, LONGEST_SMOOTH)
    if strand.strain >= 0 or span > 0.1 * run.job.fine:  # -1 marks a strand that steps over switches
        strand.strain = strand.strain + 1 if span < 1e-5 * run.job.fine else 0
    if strand.strain > _MOST_CHATTER and share <= 1:
        doubt_strand(run, strand)
        strand.strain, strand.planned = -1, 0.999e-3 * run.job.fine
        strand.span = run.job.fine * run.job.per_step
    elif strand.strain > _MOST_STRAIN:
        fail_strand(run, strand, TOO_STIFF, fastest(strand, vector(strand, 0)), span)


@compiled
def fastest(strand: Strand, drifts: Array[float]) -> int:
    """Return the component that changes fastest for its size."""
    found = 0
    for component in range(strand.size):
        if abs(drifts[component] * strand.first[found]) > abs(drifts[found] * strand.first[component]):
            found = component
    return found
