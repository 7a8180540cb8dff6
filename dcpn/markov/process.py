"""A Markov chain as arrays, in which some states last no time."""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from dcpn.errors import DcpnError
from dcpn.markov import sweeps


class Unsolved(DcpnError):
    """No method reached the accuracy within its limits."""


class OutOfRange(Unsolved):
    """More work would not help."""

    def __init__(self) -> None:
        super().__init__("its numbers leave the range of floating point, 1e-300 to 1e300")


@dataclass(frozen=True, eq=False)
class Process:
    """`weights` are rates from the `timed` states, and probabilities from the others.

    A row may name a target twice, or its own state. `start` is the distribution at first. A *reward* is a
    number for each state: per unit of time there, or per visit if it is not timed.
    """

    weights: sparse.csr_array
    timed: np.ndarray
    start: np.ndarray

    def __len__(self) -> int:
        return len(self.timed)

    @functools.cached_property
    def classes(self) -> tuple[np.ndarray, np.ndarray]:
        return classes(self.weights)

    def reward_of_edges(self, amounts: np.ndarray) -> np.ndarray:
        """Return the reward that gives each edge's amount whenever the chain takes it."""
        return sweeps.row_sums(self.weights.indptr, self.weights.data, amounts)

    def stopped(self, ends: np.ndarray) -> tuple[Process, np.ndarray]:
        """Return the process that stays in these states for good, with the old numbers of those it reaches."""
        lengths = np.diff(self.weights.indptr)
        if not lengths[ends].any():
            return self, np.arange(len(self))
        kept = np.repeat(~ends, lengths)
        starts = np.concatenate([[0], np.cumsum(lengths * ~ends)]).astype(self.weights.indptr.dtype)
        weights = sparse.csr_array(
            (self.weights.data[kept], self.weights.indices[kept], starts), self.weights.shape
        )
        reached = np.flatnonzero(
            sweeps.reached(starts, weights.indices.astype("i4", copy=False), self.start > 0)
        )
        return Process(part(weights, reached), (self.timed | ends)[reached], self.start[reached]), reached


def classes(weights: sparse.csr_array) -> tuple[np.ndarray, np.ndarray]:
    """Return each state's class of states that reach each other, and whether that class is never left."""
    # SciPy's search needs each edge once, and would tidy the rows in place.
    edges = sparse.csr_array(
        (np.ones(weights.nnz, bool), weights.indices.copy(), weights.indptr.copy()), weights.shape
    )
    edges.sum_duplicates()
    edges.data = np.broadcast_to(1.0, edges.nnz)
    count, home = csgraph.connected_components(edges, connection="strong")
    left = np.zeros(count, bool)
    if count > 1:
        sources = np.repeat(home, np.diff(edges.indptr))
        left[sources[sources != home[edges.indices]]] = True
    return home, ~left[home]


def part(weights: sparse.csr_array, states: np.ndarray) -> sparse.csr_array:
    """Return the weights among some states, given in increasing order."""
    return weights if len(states) == weights.shape[0] else weights[states][:, states]


def without_loops(weights: sparse.csr_array) -> sparse.csr_array:
    """Return a copy with each edge once, and none from a state to itself."""
    weights = weights.copy()
    weights.data[
        np.repeat(np.arange(weights.shape[0], dtype="i4"), np.diff(weights.indptr)) == weights.indices
    ] = 0
    weights.eliminate_zeros()
    weights.sum_duplicates()
    return weights
