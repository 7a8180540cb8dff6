"""A small chain over any length of time, by squaring the probabilities of a very short one.

Nothing is subtracted. Each row is scaled back to a sum of 1, without which every squaring would double the
error, and a stiff chain's slow rates would drown in it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from scipy import sparse

from dcpn.markov.poisson import Span, step_weights

MOST_STATES = 4000
_TERMS = 20


def levels(size: int, rate: float, spans: Sequence[Span]) -> tuple[float, int]:
    """Return the short time, and how often to double it.

    Even a path through all states, in the shortest span, then takes few steps in each short time.
    """
    lengths = [length for start, end in spans for length in (start, end - start) if length > 0]
    exponent = math.floor(min(-math.log2(4 * rate), math.log2(min(lengths)) - math.log2(4 * size)))
    return 2.0**exponent, math.floor(math.log2(max(lengths))) - exponent + 2


def profile(
    step: sparse.csr_array, rate: float, start: np.ndarray, rewards: np.ndarray, spans: Sequence[Span]
) -> np.ndarray:
    """Return the rewards at each span's end, their integral, and that times the time. No probability is lost."""
    short, _ = levels(len(start), rate, spans)
    begins, ends = np.array(spans).T
    rows = np.tile(start, (len(spans), 1))
    if begins.any():
        rows = _advance(step, rate, short, rows, rewards, begins)[0]
    rows, areas, moments = _advance(step, rate, short, rows, rewards, ends - begins)
    return np.stack([rows @ rewards, areas, moments + begins[:, None] * areas], axis=1)


def _advance(
    step: sparse.csr_array,
    rate: float,
    short: float,
    rows: np.ndarray,
    rewards: np.ndarray,
    lengths: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Move each distribution on by its length: first by what is left over, then by each binary digit."""
    counts = [int(Fraction(length) / Fraction(short)) for length in lengths]
    passed = np.fmod(lengths, short)
    first = np.array([step_weights(rate, (0, length), _TERMS) for length in passed])
    own = step_weights(rate, (0, short), _TERMS)
    moved, power, gains = rows, np.eye(len(rewards)), rewards
    rows, matrix = np.zeros(rows.shape), np.zeros(power.shape)
    areas, moments = np.zeros((2, len(rows), rewards.shape[1]))
    area, moment = np.zeros((2, *rewards.shape))
    for term in range(_TERMS):
        rows += first[:, 0, term, None] * moved
        areas += first[:, 1, term, None] * (moved @ rewards)
        moments += first[:, 2, term, None] * (moved @ rewards)
        matrix += own[0, term] * power
        area += own[1, term] * gains
        moment += own[2, term] * gains
        moved, power, gains = moved @ step, step @ power, step @ gains
    for level in range(max(counts).bit_length()):
        if level:
            with np.errstate(over="ignore", invalid="ignore"):  # the moment of a time past 1e150
                area, moment = area + matrix @ area, moment + matrix @ (moment + short * area)
            matrix, short = matrix @ matrix, 2 * short
        matrix /= matrix.sum(axis=1, keepdims=True)
        due = np.array([count >> level & 1 for count in counts], bool)
        gained = rows[due] @ area
        areas[due] += gained
        moments[due] += rows[due] @ moment + passed[due, None] * gained
        rows[due] = rows[due] @ matrix
        passed[due] += short
    return rows, areas, moments
