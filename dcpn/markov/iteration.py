"""Long-run values of a chain that is too large to take apart, between bounds that close in.

A sweep only averages numbers that are not negative, so small ones keep their digits. It never stops because
the values have ceased to change, which in a stiff chain they do long before they are right.
"""

from __future__ import annotations

import itertools
import math

import numpy as np
from scipy import sparse

from dcpn.markov import sweeps
from dcpn.markov.process import Unsolved

GAP = 1e-11  # between the bounds, relative to the answer
NEGLIGIBLE = 1e-300
_MOVED = 0.95  # moving all the way could go round a cycle for ever
_BETWEEN_LOOKS = 10


def ratio_bounds(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the least and the greatest ratio of each further column to the first."""
    bounds = np.zeros((2, values.shape[1] - 1))
    with np.errstate(all="ignore"):
        for column in range(1, values.shape[1]):
            ratios = values[:, column] / values[:, 0]  # a state with neither is passed over
            bounds[:, column - 1] = np.fmin.reduce(ratios), np.fmax.reduce(ratios)
    return bounds[0], bounds[1]


def relative_gap(low: np.ndarray, high: np.ndarray) -> float:
    with np.errstate(all="ignore"):
        gap = float(np.max(np.where(high < NEGLIGIBLE, 0, (high - low) / low), initial=0))
    return math.inf if math.isnan(gap) else gap


class _Patience:
    """Gives up once the gap closes too slowly for the sweeps that are allowed."""

    def __init__(self, weights: sparse.csr_array, columns: int, work: float) -> None:
        self.allowed = max(work / (weights.nnz * (columns + 2) + 1e4), work / 1e6)
        self.gaps: list[float] = []

    def done(self, gap: float) -> bool:
        self.gaps.append(gap)
        made = len(self.gaps) * _BETWEEN_LOOKS
        if gap > GAP and made > self.allowed / 10:
            earlier = self.gaps[len(self.gaps) // 2]
            closing = math.log(earlier / gap) / (made / 2) if gap < math.inf else 0
            # Far from the answer the gap can stand still for a while, and then close.
            if made > self.allowed or (gap < 1e6 and closing * 3 * self.allowed < math.log(gap / GAP)):
                known = f"to a relative {gap:.1g}" if gap < 1 else "to no digit"
                raise Unsolved(f"it settles too slowly: after {made:,} sweeps it is known {known}")
        return gap <= GAP


def _sweep(weights: sparse.csr_array, rewards: np.ndarray, values: np.ndarray, moved: float) -> None:
    sweeps.sweep(weights.indptr, weights.indices, weights.data, rewards, values, moved)


def ratios(weights: sparse.csr_array, rewards: np.ndarray, work: float) -> np.ndarray:
    """Return the long-run ratio of each further reward to the first, where all states reach each other.

    A sweep is one step of another chain, with the same ratios. After any number of them each ratio is a mean
    of those of the states, so it lies between their least and their greatest.
    """
    values, patience = np.zeros(rewards.shape), _Patience(weights, rewards.shape[1], work)
    _sweep(weights, rewards, values, _MOVED)
    for made in itertools.count(1):
        _sweep(weights, rewards[:0], values, _MOVED)
        if made % _BETWEEN_LOOKS == 0:
            low, high = ratio_bounds(values)
            if patience.done(relative_gap(low, high)):
                break
    return (low + high) / 2


def chances(weights: sparse.csr_array, flow: np.ndarray, work: float) -> np.ndarray:
    """Return each state's chance to come to the last one by way of `flow`, a part of the edges into it."""
    rewards = np.column_stack([flow, np.zeros(len(flow))])
    values = np.zeros(rewards.shape)
    values[:-1, 1] = 1  # the chance to be still under way, which is the most that the other can gain
    patience = _Patience(weights, 2, work)
    while not patience.done(relative_gap(values[:, 0], values.sum(axis=1))):
        for _ in range(_BETWEEN_LOOKS):
            _sweep(weights, rewards, values, 1.0)
    return values[:, 0]
