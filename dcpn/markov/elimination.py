"""Take states out of a chain, and hand their edges and rewards to those that lead to them.

This is the method of Grassmann, Taksar and Heyman. A state's way out is the sum of its edges, never one less
its way back. So nothing is subtracted, and every number keeps its relative accuracy however stiff the chain.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from dcpn.markov import sweeps
from dcpn.markov.process import OutOfRange, Unsolved, without_loops

_PANEL = 64
_STICKY = 1e-100  # a state whose way out is this small beside its rewards is kept for last
_LEAST = 1e-290


@dataclass(frozen=True)
class Limits:
    """The most edges at once, edges handled in all, and states for the dense method."""

    edges: float
    work: float
    dense: int


class Reduction:
    """A chain with rewards, of which `states` are left. A row and its rewards may be scaled together."""

    def __init__(
        self, weights: sparse.csr_array, rewards: np.ndarray, limits: Limits, retrace: bool = False
    ) -> None:
        self.weights, self.rewards, self.limits = without_loops(weights), rewards.copy(), limits
        self.states = np.arange(weights.shape[0])
        self._work = 0.0
        self._ties = np.random.default_rng(0)
        self._steps: list[tuple[np.ndarray, sparse.csr_array, np.ndarray]] | None = [] if retrace else None

    def remove(self, unwanted: np.ndarray) -> None:
        """Take out these states, and leave the other rows at their scale."""
        while (left := unwanted[self.states]).any():
            self._remove_some(left & (self.weights.sum(axis=1) > _LEAST))

    def last_rewards(self) -> np.ndarray:
        """Return numbers in proportion to the long-run rewards, in a chain whose states all reach each other."""
        self._thin(np.ones(len(self.states), bool))
        return _dense(self._table(np.argsort(-self.weights.sum(axis=1), kind="stable")))[
            -1, len(self.states) :
        ]

    def totals(self) -> np.ndarray:
        """Return the rewards from each state on, until the last one, which is never left."""
        assert self._steps is not None
        self._thin(self.states < self.states[-1])
        size = len(self.states)
        table = _dense(self._table(np.arange(size)))
        table[-1] = 0
        values = linalg.solve_triangular(-table[:, :size], table[:, size:], unit_diagonal=True)
        for gone, onward, rewards in reversed(self._steps):
            earlier = np.empty((len(gone), values.shape[1]))
            earlier[~gone], earlier[gone] = values, rewards + onward @ values
            values = earlier
        return values

    def _thin(self, removable: np.ndarray) -> None:
        """Take out states while that is cheaper than the dense method."""
        while True:
            scale = self.weights.sum(axis=1) + self.rewards.max(axis=1)
            scale[scale == 0] = 1
            self.weights.data /= np.repeat(scale, np.diff(self.weights.indptr))
            self.rewards /= scale[:, None]
            size, out = len(self.states), self.weights.sum(axis=1)
            free = removable[self.states] & (out > _STICKY)
            crowded = self.weights.nnz > max(0.02 * size**2, 4 * size) or not free.any()
            if size < 3 or (crowded and size <= self.limits.dense):
                return
            self._remove_some(free)

    def _remove_some(self, free: np.ndarray) -> None:
        """Take out, at one go, cheap states of which no two share an edge."""
        weights = self.weights
        if not free.any():
            raise OutOfRange
        fill = np.diff(weights.indptr) * np.bincount(weights.indices, minlength=len(free)).astype(float)
        wanted = np.flatnonzero(free & (fill <= max(np.quantile(fill[free], 0.3), 2 * fill[free].min())))
        wanted = wanted[np.argsort(fill[wanted] + self._ties.random(len(wanted)))]
        gone = sweeps.apart(weights.indptr, weights.indices, wanted)
        self._work += weights.nnz + fill[gone].sum()
        if self._work > self.limits.work or max(weights.nnz, fill[gone].sum() / 4) > self.limits.edges:
            raise Unsolved("its states are joined too densely to take them out one by one")
        onward, others = weights[gone][:, ~gone], weights[~gone]
        out = onward.sum(axis=1)
        onward.data /= np.repeat(out, np.diff(onward.indptr))
        rewards, inward = self.rewards[gone] / out[:, None], others[:, gone]
        self.weights = without_loops(others[:, ~gone] + inward @ onward)
        self.rewards = self.rewards[~gone] + inward @ rewards
        self.states = self.states[~gone]
        if self._steps is not None:
            self._steps.append((gone, onward, rewards))

    def _table(self, order: np.ndarray) -> np.ndarray:
        return sparse.hstack([self.weights[order][:, order], self.rewards[order]]).toarray(order="C")


def _dense(table: np.ndarray) -> np.ndarray:
    """Take out all states but the last, in place. Each row ends as its way on to later states, and its rewards."""
    size = len(table)
    for first in range(0, size - 1, _PANEL):
        end = min(first + _PANEL, size - 1)
        panel = table[first:end, first:]
        for at, row in enumerate(panel):
            row[at] = 0
            out = row[: size - first].sum()
            if not out > _LEAST * max(1, row[size - first :].max()):
                raise OutOfRange
            row /= out
            panel[:, at + 1 :] += np.outer(panel[:, at], row[at + 1 :])
            panel[:, at] = 0
        for top in range(end, size, 8 * _PANEL):
            rows = table[top : top + 8 * _PANEL]
            rows[:, end:] += rows[:, first:end] @ panel[:, end - first :]
            rows[:, first:end] = 0
    return table
