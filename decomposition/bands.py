"""Quantiles of a lognormal risk that assumptions may multiply when they fail."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

Outcomes = tuple[np.ndarray, np.ndarray]  # the logarithms of factors, and their probabilities
NOTHING = -700.0  # stands for the logarithm of 0
MOST_OUTCOMES, RESOLUTION = 8192, 1e-3  # past so many, outcomes this close are merged


def outcomes_of(factors: Sequence[float] | np.ndarray, chances: Sequence[float] | np.ndarray) -> Outcomes:
    return np.log(np.maximum(factors, math.exp(NOTHING))), np.asarray(chances, dtype=float)


def _merged(logs: np.ndarray, chances: np.ndarray) -> Outcomes:
    logs, chances = np.maximum(logs[chances > 0], NOTHING), chances[chances > 0]
    if len(logs) <= MOST_OUTCOMES:
        return logs, chances
    width = max(
        RESOLUTION, np.ptp(logs[logs > NOTHING / 2]) / MOST_OUTCOMES if logs.max() > NOTHING / 2 else 0
    )
    bins = np.unique(np.round(logs / width), return_inverse=True)[1]
    mass = np.bincount(bins, chances)
    return np.bincount(bins, chances * logs) / mass, mass


def product_of(independent: Sequence[Outcomes]) -> Outcomes:
    """Return the outcomes of the product of independent factors."""
    logs, chances = np.zeros(1), np.ones(1)
    for each in independent:
        more, theirs = _merged(*each)
        logs, chances = _merged(np.add.outer(logs, more).ravel(), np.outer(chances, theirs).ravel())
    return logs, chances


def quantile_of(outcomes: Outcomes, sd: float, level: float) -> float:
    """Return a quantile of an outcome's factor times exp(sd·Z), for a standard normal Z."""
    logs, chances = outcomes
    if sd > 1e-9:
        low, high = logs.min() - 9 * sd, logs.max() + 9 * sd
        found = brentq(lambda x: chances @ ndtr((x - logs) / sd) - level, low, high, xtol=1e-12, maxiter=500)
    else:
        order = np.argsort(logs)
        found = logs[order[np.searchsorted(np.cumsum(chances[order]), level)]]
    return math.exp(min(found, -NOTHING)) if found > NOTHING / 2 else 0.0
