"""Divide a party's runs by their rare options and delays, which small moves of a particle do not reach."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from decomposition.encounters.tracks import Tracker

RARE = 0.02  # the probability of a clock that runs out seldom
MOST_CLOCKS = 4  # of one party; the likeliest
TRIAL_RUNS = 64


class Stratum(NamedTuple):
    """The runs in which each of some normal numbers has a probability level between `low` and `high`."""

    columns: np.ndarray
    low: np.ndarray
    high: np.ndarray

    @property
    def mass(self) -> float:
        return float(np.prod(self.high - self.low))

    def normals(self, free: np.ndarray) -> np.ndarray:
        """Map standard normal numbers into the stratum."""
        from scipy.special import ndtr, ndtri

        normals = free.copy()
        normals[:, self.columns] = ndtri(self.low + (self.high - self.low) * ndtr(free[:, self.columns]))
        return normals


def strata_of(tracker: Tracker) -> list[Stratum]:
    """Return the runs without a rare clock that may run out, and then those in which each is the first."""
    normals = np.random.default_rng(0).standard_normal((TRIAL_RUNS, len(tracker.draws)))
    chances = -np.expm1(-tracker.steered(0, normals)[1].spent.max(axis=0))
    rare = np.flatnonzero((chances > 0) & (chances < RARE))
    columns = rare[np.argsort(-chances[rare].astype(np.float32), kind="stable")][:MOST_CLOCKS]
    edges, ones = chances[columns], np.ones(len(columns))
    return [Stratum(columns, edges, ones)] + [
        Stratum(columns[: k + 1], np.r_[edges[:k], 0.0], np.r_[ones[:k], edges[k]])
        for k in range(len(columns))
    ]
