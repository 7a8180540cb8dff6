"""What a chain gives within a finite time."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse, special

from dcpn.markov import squaring
from dcpn.markov.elimination import Limits, Reduction
from dcpn.markov.iteration import GAP, ratio_bounds, relative_gap
from dcpn.markov.poisson import Span, most_ticks, step_weights
from dcpn.markov.process import Process, Unsolved, classes, part, without_loops

END, AREA, MOMENT = range(3)
# Costs are in products of an edge with a number, of which about 1e9 take a second.
MOST_WORK = 3e11
MOST_WORK_TO_SETTLE = 4e10
MOST_STEPS = 10_000_000
_REMOVING = Limits(edges=1e8, work=3e9, dense=0)


def profile(process: Process, rewards: np.ndarray, spans: Sequence[Span]) -> np.ndarray:
    """Return, by span, END, AREA or MOMENT, and reward: its rate at the end, its sum, and its sum times the time.

    A span from 0 includes what is gained at time 0. Rewards are not negative.
    """
    weights, start, rewards, at_once = _timed(process, rewards)
    columns = rewards.shape[1]
    home, closed = classes(weights)
    # States that are never left go out of the chain, so that the others can settle among themselves.
    ended = (np.diff(weights.indptr) == 0) | (closed & (np.bincount(home, rewards.any(axis=1)) == 0)[home])
    live, lasting = np.flatnonzero(~ended), rewards * ended[:, None]
    earned = np.flatnonzero(lasting.any(axis=0))
    asked = list(dict.fromkeys([*spans, *((0.0, time) for span in spans for time in span if len(earned))]))
    flows = (weights @ np.column_stack([ended, lasting[:, earned]]))[live]
    found = _uniformised(
        part(weights, live), flows[:, 0], start[live], np.hstack([rewards[live], flows[:, 1:]]), asked
    )
    results = np.array([found[span][:, :columns] for span in spans])
    for result, (begin, end) in zip(results, spans, strict=True):
        result[AREA] += at_once * (begin == 0)
        if len(earned):
            before, by_end = (
                start @ lasting[:, earned] + found[0.0, time][AREA, columns:] for time in (begin, end)
            )
            _, area, moment = found[begin, end][:, columns:]
            result[END, earned] += by_end
            result[AREA, earned] += (end - begin) * before + (end * area - moment)
            result[MOMENT, earned] = math.nan  # no measure asks for it
    return results


def _timed(
    process: Process, rewards: np.ndarray
) -> tuple[sparse.csr_array, np.ndarray, np.ndarray, np.ndarray]:
    """Take out the states that last no time. Return the rates, the start, the rewards, and those of time 0."""
    if process.timed.all():
        return without_loops(process.weights), process.start, rewards, np.zeros(rewards.shape[1])
    blocks = [
        [process.weights, sparse.csr_array((len(process), 1))],
        [sparse.csr_array(process.start[None]), None],
    ]
    reduction = Reduction(
        sparse.block_array(blocks, format="csr"), np.pad(rewards, ((0, 1), (0, 0))), _REMOVING
    )
    reduction.remove(np.append(~process.timed, False))
    weights = reduction.weights
    return weights[:-1, :-1], weights[-1:, :-1].toarray()[0], reduction.rewards[:-1], reduction.rewards[-1]


def _uniformised(
    weights: sparse.csr_array,
    leaving: np.ndarray,
    start: np.ndarray,
    rewards: np.ndarray,
    spans: Sequence[Span],
) -> dict[Span, np.ndarray]:
    """Choose the cheapest way: every step, the steps until the chain has settled, or squaring."""
    size, columns = rewards.shape
    if not (start.any() and rewards.any()):
        return {span: np.zeros((3, columns)) for span in spans}
    out = weights.sum(axis=1) + leaving
    rate, horizon = 1.02 * out.max(), max(end for _, end in spans)
    step = sparse.csr_array(weights / rate + sparse.diags_array(1 - out / rate))
    ticks = min(float(rate) * horizon, 1e300)
    one_step = step.nnz + size * columns + 2e4
    every_step = most_ticks(ticks, 30) * one_step if ticks < MOST_STEPS else math.inf
    squared = math.inf
    if size < squaring.MOST_STATES and horizon > 0:
        squared = squaring.levels(size, rate, spans)[1] * (size**3 / 15 + 1e5) + 20 * size * step.nnz
    fallback = min(squared, every_step if every_step < MOST_WORK else math.inf)
    budget = min(fallback / 3, MOST_WORK_TO_SETTLE) / (one_step * (columns + 2))
    if budget > 100:
        settled = _until_settled(step, start, np.column_stack([np.ones(size), leaving, rewards]), int(budget))
        if settled is not None:
            return {span: _extended(*settled, rate, span) for span in spans}
    if fallback == math.inf:
        raise Unsolved(
            f"it is too stiff: the time holds {ticks:.2g} of its fastest steps, it has not settled after "
            f"{int(budget):,}, and squaring takes at most {squaring.MOST_STATES:,} states"
        )
    if squared < every_step:
        whole = sparse.block_array(
            [[step, sparse.csr_array(leaving[:, None] / rate)], [None, sparse.eye_array(1)]]
        )
        found = squaring.profile(
            whole.tocsr(), rate, np.append(start, 0), np.pad(rewards, ((0, 1), (0, 0))), spans
        )
        return dict(zip(spans, found, strict=True))
    return _every_step(step, rate, start, rewards, spans)


def _every_step(
    step: sparse.csr_array, rate: float, start: np.ndarray, rewards: np.ndarray, spans: Sequence[Span]
) -> dict[Span, np.ndarray]:
    """Add up steps until all that the further ones can give is small beside each answer."""

    def stepping() -> Iterator[np.ndarray]:
        row, onward = start, step.T
        while True:
            yield row @ rewards
            row = onward @ row

    horizon, steps = max(end for _, end in spans), stepping()
    values = np.empty((0, rewards.shape[1]))
    greatest = np.outer([1, horizon, horizon * horizon], rewards.max(axis=0))
    for digits in (30, 60, 320):
        more = most_ticks(rate * horizon, digits) - len(values)
        values = np.vstack(
            [values, np.fromiter(steps, (float, rewards.shape[1]), more).reshape(more, values.shape[1])]
        )
        found = {span: step_weights(rate, span, len(values)) @ values for span in spans}
        if all(np.all(found[span] >= greatest * 10.0 ** (14 - digits)) for span in spans if span[1] > 0):
            break
    return found


def _until_settled(
    step: sparse.csr_array, start: np.ndarray, columns: np.ndarray, most: int
) -> tuple[np.ndarray, float] | None:
    """Return the rewards of each step until the chain has forgotten its start, and the rate at which it ends.

    The columns are 1, the rate of ending, and the rewards. Once each has the same ratio to the first from every
    state, it keeps that ratio for good, and all decay together.
    """
    values = [start @ columns]
    for made in range(1, most):
        columns = step @ columns
        values.append(start @ columns)
        if made % 20 == 0:
            alive = columns[:, 0] > 1e-290
            low, high = ratio_bounds(columns[alive]) if alive.any() else np.zeros((2, columns.shape[1] - 1))
            if relative_gap(low, high) <= GAP:
                return np.array(values)[:, 2:], float(low[0] + high[0]) / 2
    return None


def _extended(values: np.ndarray, ending: float, rate: float, span: Span) -> np.ndarray:
    """Sum the steps up to a time by which all of `values` have surely been taken, and go on in closed form."""
    begin, end = span
    handover = (len(values) + 40 * math.sqrt(len(values)) + 1600) / rate
    later = np.arange(1, most_ticks(rate * handover, 320))
    values = np.vstack([values, np.outer(np.exp(later * math.log1p(-ending / rate)), values[-1])])
    found = step_weights(rate, (min(begin, handover), min(end, handover)), len(values)) @ values
    if end > handover:
        begin = max(begin, handover)
        first, length = found[END] * math.exp(-ending * (begin - handover)), end - begin
        decay = ending * length
        area = length * special.exprel(-decay)
        moment = special.gammainc(2, decay) / ending / ending if decay > 1e-100 else length * length / 2
        with np.errstate(over="ignore", invalid="ignore"):  # the moment of a time past 1e150
            found[END] = first * math.exp(-decay)
            found[AREA] += first * area
            found[MOMENT] += first * (begin * area + moment)
    return found
