"""What a chain gives in a run without end."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import sparse

from dcpn.markov import iteration
from dcpn.markov.elimination import Limits, Reduction
from dcpn.markov.process import OutOfRange, Process, Unsolved, part

# Each method first gets about a second, and then about a minute.
BRIEF = Limits(edges=3e6, work=3e7, dense=1500)
THOROUGH = Limits(edges=2.5e7, work=1.5e9, dense=8000)
BRIEF_SWEEPING, THOROUGH_SWEEPING = 2e9, 5e10


def _by_any(
    eliminating: Callable[[Limits], np.ndarray], iterating: Callable[[float], np.ndarray], edges: int
) -> np.ndarray:
    """Elimination minds no stiffness, but fills a large chain with edges. Iteration is the other way round."""
    for limits, work in ((BRIEF, BRIEF_SWEEPING), (THOROUGH, THOROUGH_SWEEPING)):
        reasons: list[Unsolved] = []
        try:
            if edges <= limits.edges / 2:
                return eliminating(limits)
        except Unsolved as error:
            reasons.append(error)
        try:
            return iterating(work)
        except Unsolved as error:
            reasons.append(error)
        if isinstance(reasons[0], OutOfRange):
            raise reasons[0]
    raise Unsolved(", and ".join(map(str, reasons)))


def _ratios(weights: sparse.csr_array, rewards: np.ndarray) -> np.ndarray:
    def eliminating(limits: Limits) -> np.ndarray:
        with np.errstate(all="ignore"):
            last = Reduction(weights, rewards, limits).last_rewards()
            found = last[1:] / last[0]
        if not np.isfinite(found).all():
            raise OutOfRange
        return found

    return _by_any(eliminating, lambda work: iteration.ratios(weights, rewards, work), weights.nnz)


def _with_end(process: Process, again: bool) -> tuple[sparse.csr_array, np.ndarray]:
    """Return the passing states and their weights, with one more state for all others. It may start `again`."""
    closed = process.classes[1]
    passing = np.flatnonzero(~closed)
    leaving = (process.weights @ closed.astype(float))[passing]
    start = process.start[passing] * again
    blocks = [
        [part(process.weights, passing), sparse.csr_array(leaving[:, None])],
        [sparse.csr_array(start[None]), None],
    ]
    return sparse.block_array(blocks, format="csr"), passing


def totals(process: Process, rewards: np.ndarray) -> np.ndarray:
    """Return the mean of each reward up to the states that are never left.

    A chain that starts again there gives it as a long-run ratio. That settles as fast as the chain mixes, even
    if the end is ever so rare.
    """
    weights, passing = _with_end(process, again=True)
    if not process.start[passing].any():
        return np.zeros(rewards.shape[1])
    columns = np.zeros((len(passing) + 1, rewards.shape[1] + 1))
    columns[-1, 0], columns[:-1, 1:] = 1, rewards[passing]
    return _ratios(weights, columns)


def means(process: Process, rewards: np.ndarray) -> np.ndarray:
    """Return the mean of each reward per unit of time, in the long run."""
    home, closed = process.classes
    sizes = np.bincount(home)
    found = np.zeros((len(sizes), rewards.shape[1]))
    alone = closed & (sizes[home] == 1)
    found[home[alone]] = rewards[alone]
    members = np.flatnonzero(closed & ~alone)
    members = members[np.argsort(home[members], kind="stable")]
    for states in np.split(members, np.flatnonzero(np.diff(home[members])) + 1) if len(members) else ():
        columns = np.column_stack([process.timed[states], rewards[states]])
        if columns[:, 1:].any():
            found[home[states[0]]] = _ratios(part(process.weights, states), columns)
    if np.all(home[closed] == home[closed][0]):
        return found[home[closed][0]]
    return process.start @ found[home] + totals(process, process.weights @ found[home])


def chances(process: Process, targets: np.ndarray) -> np.ndarray:
    """Return each state's chance to come to the targets, which are never left."""
    found = targets.astype(float)
    if np.array_equal(targets, process.classes[1]):
        return np.ones(len(process))
    weights, passing = _with_end(process, again=False)
    flow = np.append((process.weights @ found)[passing], 0)
    if flow.any():
        found[passing] = _by_any(
            lambda limits: Reduction(weights, flow[:, None], limits, retrace=True).totals()[:, 0],
            lambda work: iteration.chances(weights, flow, work),
            weights.nnz,
        )[:-1]
    return found
