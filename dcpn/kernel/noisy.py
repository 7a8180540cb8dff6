"""The path of a nonlinear equation with noise, by a scheme of weak order 2.

A stretch of length h has an increment W and a space–time area H for each noise. The equation, in Stratonovich's
form, is driven along three straight legs (after Foster, dos Reis and Strange, SIAM J. Numer. Anal. 62, 2024):
a·W + H at once, √2·W over the time h, and a·W − H at once, with a = (1 − √2)/2. Those match the Brownian path's
integral and, in the mean, that of its square. Each leg is one classical Runge–Kutta step.

The length is chosen before the noise is drawn, from trial steps with fixed increments, so the choice cannot
bias the path. At a jump in the equation or the edge of its domain, short Euler steps take over.

A state is the components, their drifts and their variances.
"""

import math

from dcpn.compiler.language import Array, compiled, copy_words, inlined, shifted
from dcpn.kernel.boxes import finish, set_path
from dcpn.kernel.field import (
    CORRECTION,
    DRIFT,
    DRIFT_SIZE,
    DRIFT_SLACK,
    INCREMENTS,
    KICK,
    KINK,
    MOST_VARIANCE,
    SWITCH,
    VARIANCE,
    VARIANCE_SLACK,
    enclose_field,
    evaluate_field,
    may_surprise,
    vector,
)
from dcpn.kernel.grid import in_steps, leaf_at, next_multiple, power_below
from dcpn.kernel.layout import BAD_FLOW, TOO_STIFF
from dcpn.kernel.random import bits, key_at, normal
from dcpn.kernel.smooth import fastest
from dcpn.kernel.state import Run
from dcpn.kernel.strands import Frame, Strand, fail_strand, set_piece, set_scale
from dcpn.kernel.tapes import TINY

LONGEST_NOISY = 8.0  # steps in a piece, if it meets a quarter of the tolerance
_SHIFT = (1 - math.sqrt(2)) / 2
_SHORTEST = 2.0**-14  # of the fine step
_EDGE_FACTOR = 512.0  # longer at the edge of the domain, where a path may spend much of its time
_MOST_STRAIN = 3000
# Vectors. Once a piece is made, the drift's change is per √time.
_DRIFT_CHANGE, _START_VARIANCE, _STAGED, _STAGES_SUM = range(1, 5)
_MIDPOINT_MOVE, _LARGEST_STAGE, _LEAST_VARIANCE, _ERROR = range(5, 9)
_FITS, _TOO_LONG, _ROUGH, _AT_EDGE = range(4)


@inlined
def _set_increments(strand: Strand, noise: Array[float], of_increment: float, of_area: float) -> None:
    for index in range(strand.noises):
        vector(strand, INCREMENTS)[index] = (
            of_increment * noise[index] + of_area * noise[strand.noises + index]
        )


@compiled
def _leg(run: Run, strand: Strand, time: float, span: float, state: Array[float], trial: bool) -> bool:
    """Move a state by one Runge–Kutta step, and tell whether it stayed in the domain.

    A `trial` also notes the midpoint rule's move, the largest stage, the range of the variance, and the greatest
    change in the drift.
    """
    size, results = strand.size, strand.work
    staged, total = vector(strand, _STAGED), vector(strand, _STAGES_SUM)
    for stage in range(4):
        moment = time + (0.0 if stage == 0 else span if stage == 3 else 0.5 * span)
        if evaluate_field(run, strand, moment, staged if stage else state) >= 0:
            return False
        for component in range(size):
            at = 4 * component
            move = span * (results[at + DRIFT] - results[at + CORRECTION]) + results[at + KICK]
            if not span and strand.additive:
                state[component] += move
                continue
            total[component] = (total[component] if stage else 0.0) + (2 if 0 < stage < 3 else 1) * move
            staged[component] = state[component] + (0.5 * move if stage < 2 else move)
            if trial:
                vector(strand, _MIDPOINT_MOVE)[component] = (
                    move if stage == 1 else vector(strand, _MIDPOINT_MOVE)[component]
                )
                vector(strand, _LARGEST_STAGE)[component] = max(
                    vector(strand, _LARGEST_STAGE)[component] if stage else 0.0, abs(move)
                )
                change = abs(results[at + DRIFT] - strand.first[size + component])
                vector(strand, _DRIFT_CHANGE)[component] = max(
                    vector(strand, _DRIFT_CHANGE)[component], change
                )
                vector(strand, MOST_VARIANCE)[component] = max(
                    vector(strand, MOST_VARIANCE)[component], results[at + VARIANCE]
                )
                vector(strand, _LEAST_VARIANCE)[component] = min(
                    vector(strand, _LEAST_VARIANCE)[component], results[at + VARIANCE]
                )
        if not span and strand.additive:
            return True
    for component in range(size):
        state[component] += total[component] / 6
    return True


@compiled
def _is_rough(run: Run, strand: Strand, span: float) -> bool:
    """Tell whether the equation may jump, or do more than the trials saw, wherever the piece may go."""
    size = strand.size
    for component in range(size):
        start, move = strand.first[component], span * strand.first[size + component]
        slack = (
            3.5 * math.sqrt(vector(strand, MOST_VARIANCE)[component] * span)
            + 2 * vector(strand, _DRIFT_CHANGE)[component] * span
        )
        set_path(run.scratch.boxes[strand.cells[component]], start, start + move, slack)
    if not may_surprise(run, strand, strand.start, strand.start + span):
        return False
    enclose_field(run, strand, strand.start, strand.start + span)
    for component in range(size):
        slack, variance = vector(strand, DRIFT_SLACK)[component], vector(strand, _START_VARIANCE)[component]
        allowed = (
            0.1 * math.sqrt(variance * span)
            + 1e-4 * min(vector(strand, DRIFT_SIZE)[component], 1e300) * run.job.fine
        )
        unseen = (
            vector(strand, SWITCH)[component] > 0 or slack > 16 * vector(strand, _DRIFT_CHANGE)[component]
        )
        if (
            vector(strand, SWITCH)[component] == KINK and 32 * span <= run.job.fine
        ):  # its error is of order h^1.5
            unseen = slack > 16 * vector(strand, _DRIFT_CHANGE)[component]
        if (unseen and not slack * span <= allowed) or not vector(strand, VARIANCE_SLACK)[
            component
        ] <= 0.1 * variance:
            return True
    return False


@compiled
def _judge(run: Run, strand: Strand, span: float) -> tuple[int, float]:
    """Try a length with increments of about 1.5·√h either way. Return a verdict, and the error over its limit.

    The error is the midpoint rule's, which is far above that of the scheme. It may be 0.5% of a step's noise,
    plus 0.05% of its move. The variance may change by 60%, and by more in a 32nd of the fine step.
    """
    size, state = strand.size, strand.between
    for component in range(size):
        vector(strand, MOST_VARIANCE)[component] = vector(strand, _LEAST_VARIANCE)[component] = vector(
            strand, _START_VARIANCE
        )[component]
        vector(strand, _DRIFT_CHANGE)[component] = vector(strand, _ERROR)[component] = vector(strand, SWITCH)[
            component
        ] = 0.0
    for side in range(2):
        for index in range(strand.noises):  # uneven, so that no two noises cancel in both trials
            increment = math.sqrt(span) * (1.4 + 0.4 * (0.618034 * index % 1.0))
            vector(strand, INCREMENTS)[index] = -increment if side and index % 2 == 0 else increment
        copy_words(state, strand.first, size)
        if not _leg(run, strand, strand.start, span, state, True):
            return _AT_EDGE, 1.0
        for component in range(size):
            error = abs(
                vector(strand, _STAGES_SUM)[component] / 6 - vector(strand, _MIDPOINT_MOVE)[component]
            )
            allowed = (
                5e-3 * math.sqrt(vector(strand, MOST_VARIANCE)[component] * span)
                + 5e-4 * vector(strand, _LARGEST_STAGE)[component]
            )
            error /= allowed + 1e-13 * abs(strand.first[component]) + TINY
            vector(strand, _ERROR)[component] = (
                max(vector(strand, _ERROR)[component], error) if error == error else math.inf
            )
    worst = 0.0
    if strand.switches and _is_rough(run, strand, span):
        return _ROUGH, 1.0
    for component in range(size):
        most, least = vector(strand, MOST_VARIANCE)[component], vector(strand, _LEAST_VARIANCE)[component]
        change = (most - least) / (0.6 * most + 1e-6 * span * strand.first[size + component] ** 2 + TINY)
        if 32 * span <= run.job.fine:  # it passes through zero; the error alone decides
            change = 0.0
        if change > 1:
            return _ROUGH, 1.0
        worst = max(worst, change * change)
        if not vector(strand, SWITCH)[component]:  # at a jump, the enclosure was the judge
            worst = max(worst, vector(strand, _ERROR)[component])
    return (_TOO_LONG if worst > (1.0 if span <= 1.001 * run.job.step else 0.25) else _FITS), worst


@compiled
def _euler_with(run: Run, strand: Strand, span: float, share: float) -> bool:
    for component in range(strand.size):
        move = span * strand.first[strand.size + component] + share * vector(strand, _STAGED)[component]
        strand.last[component] = strand.first[component] + move
    return evaluate_field(run, strand, strand.end, strand.last) < 0


@compiled
def _euler_step(run: Run, strand: Strand, span: float) -> None:
    """Take Euler's step. Noise that vanishes at the domain's edge cannot carry a path over it.

    Such a kick is cut to what fits both ways, which keeps its mean. Any other path does leave the domain,
    and meets a guard there or a fault.
    """
    _set_increments(strand, strand.frames[0].noise, 1.0, 0.0)
    evaluate_field(run, strand, strand.start, strand.first)
    for component in range(strand.size):
        vector(strand, _STAGED)[component] = strand.work[4 * component + KICK]
    if not (_euler_with(run, strand, span, 1.0) and _euler_with(run, strand, span, -1.0)):
        fits, fails = 0.0, 1.0
        for _ in range(14):
            share = 0.5 * (fits + fails)
            inside = _euler_with(run, strand, span, share) and _euler_with(run, strand, span, -share)
            fits, fails = (share, fails) if inside else (fits, share)
        vanishes = False
        for side in range(2):
            _euler_with(run, strand, span, fits if side else -fits)
            for component in range(strand.size):
                vanishes |= (
                    strand.work[4 * component + VARIANCE] < 1e-3 * vector(strand, _START_VARIANCE)[component]
                )
        if vanishes and fits:
            _euler_with(run, strand, span, fits)
            _settle_on_zero(strand, 2e-4)
            return
    if not _euler_with(run, strand, span, 1.0):
        copy_words(strand.between, strand.last, strand.size)
        _settle_on_zero(strand, 0.0)
        inside = evaluate_field(run, strand, strand.end, strand.last) < 0
        for component in range(strand.size):
            inside &= strand.last[component] != 0 or not strand.work[4 * component + VARIANCE]
        if not inside:
            copy_words(strand.last, strand.between, strand.size)


@compiled
def _settle_on_zero(strand: Strand, nearly: float) -> None:
    for component in range(strand.size):
        first = strand.first[component]
        if first and strand.last[component] / first < nearly:
            strand.last[component] = 0.0


@compiled
def _take_step(run: Run, strand: Strand, span: float) -> bool:
    noise, state = strand.frames[0].noise, strand.last
    copy_words(state, strand.first, strand.size)
    for leg in range(3):
        _set_increments(strand, noise, math.sqrt(2) if leg == 1 else _SHIFT, 1.0 - leg)
        if not _leg(run, strand, strand.end if leg == 2 else strand.start, span * (leg == 1), state, False):
            return False
    return evaluate_field(run, strand, strand.end, state) < 0


@compiled
def extend_noisy(run: Run, strand: Strand) -> None:
    size, results = strand.size, strand.work
    broken = evaluate_field(run, strand, strand.start, strand.first)
    if broken >= 0:
        fail_strand(
            run, strand, BAD_FLOW, broken, results[4 * broken + DRIFT] + results[4 * broken + VARIANCE]
        )
        return
    for component in range(size):
        strand.first[size + component] = results[4 * component + DRIFT]
        strand.first[2 * size + component] = vector(strand, _START_VARIANCE)[component] = results[
            4 * component + VARIANCE
        ]
    low = in_steps(run, strand.start)
    shortest = max(power_below(run.job.fine * run.job.per_step) * _SHORTEST, leaf_at(low))
    at_edge = shortest * _EDGE_FACTOR
    near = strand.span < at_edge and not strand.additive
    if near and _judge(run, strand, at_edge * run.job.step)[0] == _AT_EDGE:
        strand.span = at_edge
    while True:
        high = next_multiple(low + 0.5 * strand.span * (near and strand.span == at_edge), strand.span)
        verdict, error = _judge(run, strand, (high - low) * run.job.step)
        least = leaf_at(low) if verdict < _ROUGH else at_edge if verdict == _AT_EDGE else shortest
        if verdict == _FITS or strand.span <= least:
            break
        strand.span *= 0.25 if error > 20 and strand.span > 4 * shortest else 0.5
    strand.span = max(strand.span, least)
    strand.strain = strand.strain + 1 if strand.span < shortest else 0
    if strand.strain > _MOST_STRAIN:
        fail_strand(
            run, strand, TOO_STIFF, fastest(strand, shifted(strand.first, size)), strand.span * run.job.step
        )
        return
    set_piece(run, strand, low, high)
    set_scale(run, strand, 0.1 / (strand.span * run.job.step))
    span, noise, key = (high - low) * run.job.step, strand.frames[0].noise, key_at(~strand.key, low)
    for index in range(2 * strand.noises):
        noise[index] = math.sqrt(span if index < strand.noises else span / 12) * normal(bits(key, index))
    if verdict >= _ROUGH or not _take_step(run, strand, span):
        _euler_step(run, strand, span)
    for component in range(size):
        drift, variance = results[4 * component + DRIFT], results[4 * component + VARIANCE]
        strand.last[size + component] = drift if math.isfinite(drift) else strand.first[size + component]
        change = max(
            vector(strand, _DRIFT_CHANGE)[component],
            abs(strand.last[size + component] - strand.first[size + component]),
        )
        vector(strand, _DRIFT_CHANGE)[component] = change / math.sqrt(span)
        variance = strand.last[2 * size + component] = (
            variance if math.isfinite(variance) else vector(strand, _START_VARIANCE)[component]
        )
        vector(strand, MOST_VARIANCE)[component] = max(vector(strand, MOST_VARIANCE)[component], variance)
    if verdict == _FITS and error < (0.2 if strand.span < 1 else 0.05) and high % (2 * strand.span) == 0:
        strand.span = min(2 * strand.span, LONGEST_NOISY)


@compiled
def divide_noisy(run: Run, strand: Strand, frame: Frame, middle: Array[float]) -> None:
    """Share a stretch's W and H between its halves exactly, and place the state between its ends.

    With Z ~ N(0, h/16) and N ~ N(0, h/12), the halves get W/2 ± (3H/2 + Z) and H/4 − Z/2 ± N/2. The state is the
    middle of Hermite's cubic, plus G·(3H/2 + Z), plus h/4 of what G·N does to the drift.
    """
    size, noises, results = strand.size, strand.noises, strand.work
    span, time = (frame.high - frame.low) * run.job.step, frame.middle * run.job.step
    first, second = shifted(middle, 3 * size), shifted(middle, 3 * size + 2 * noises)
    key = key_at(strand.key, frame.middle)
    for index in range(noises):
        increment, area = frame.noise[index], frame.noise[noises + index]
        swing = 0.25 * math.sqrt(span) * normal(bits(key, 2 * index))
        tilt = math.sqrt(span / 12) * normal(bits(key, 2 * index + 1))
        rise = vector(strand, INCREMENTS)[index] = 1.5 * area + swing
        first[index], second[index] = 0.5 * increment + rise, 0.5 * increment - rise
        first[noises + index] = 0.25 * area + 0.5 * (tilt - swing)
        second[noises + index] = 0.25 * area - 0.5 * (tilt + swing)
    state = vector(strand, _STAGED)
    for component in range(3 * size):
        middle[component] = 0.5 * (frame.left[component] + frame.right[component])
    if evaluate_field(run, strand, time, middle) >= 0:
        return
    for component in range(size):
        bend = 0.125 * span * (frame.left[size + component] - frame.right[size + component])
        state[component] = middle[component] + bend + results[4 * component + KICK]
    for index in range(noises):
        vector(strand, INCREMENTS)[index] = first[noises + index] - second[noises + index]
    if evaluate_field(run, strand, time, state) >= 0:
        return
    for component in range(size):
        middle[component], middle[size + component] = state[component], results[4 * component + DRIFT]
        middle[2 * size + component] = results[4 * component + VARIANCE]
        state[component] += results[4 * component + KICK]
    if evaluate_field(run, strand, time, state) < 0:
        for component in range(size):
            middle[component] += 0.25 * span * (results[4 * component + DRIFT] - middle[size + component])


@compiled
def enclose_noisy(run: Run, strand: Strand, span: float, sureness: float) -> None:
    """Give the components' boxes, which have their ends, the slack of their own noise and of their drift's.

    Each box brings, as its slack, the greater variance of its ends. Near an edge that is far below the piece's.
    """
    reach = math.sqrt(span * sureness / 56) + 0.25 * span / math.sqrt(strand.end - strand.start)
    for component in range(strand.size):
        most, local = (
            vector(strand, MOST_VARIANCE)[component],
            run.scratch.boxes[strand.cells[component]].slack,
        )
        variance = min(most, 2 * local + sureness * most * span / (strand.end - strand.start))
        slack = math.sqrt(0.5 * sureness * span * variance)
        slack += vector(strand, _DRIFT_CHANGE)[component] * span * reach
        finish(run.scratch.boxes[strand.cells[component]], slack, -math.inf, math.inf)
