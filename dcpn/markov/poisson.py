"""Uniformisation: the chain takes a step at each tick of a Poisson clock, and these are the steps' weights."""

from __future__ import annotations

import math

import numpy as np

Span = tuple[float, float]


def most_ticks(mean: float, digits: float) -> int:
    """Return a number of ticks that is exceeded with a probability below 10 to the power -digits (Chernoff)."""
    exponent = digits * math.log(10)
    ticks = mean + math.sqrt(2 * mean * exponent) + exponent
    for _ in range(4 if mean > 0 else 0):  # Newton's steps come down from above
        ratio = math.log(ticks) - math.log(mean)
        ticks -= (ticks * ratio - ticks + mean - exponent) / ratio if ratio > 1e-4 else 0
    return math.ceil(ticks) + 2 if mean > 0 else 2


def _probabilities(mean: float, size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the probabilities of exactly, at most and more than 0, 1, ... ticks."""
    mode, end = int(mean), max(size, most_ticks(mean, 320)) + 1
    exactly = np.ones(end)
    exactly[mode + 1 :] = np.cumprod(mean / np.arange(mode + 1, end))
    exactly[:mode] = np.cumprod(np.arange(mode, 0, -1) / mean)[::-1]
    exactly /= exactly.sum()
    return exactly[:size], np.cumsum(exactly[:size]), np.cumsum(exactly[::-1])[::-1][1 : size + 1]


def step_weights(rate: float, span: Span, size: int) -> np.ndarray:
    """Return each step's weight in three rows: at the span's end, in its integral, and in that times the time."""
    exactly, at_most, more = _probabilities(rate * span[1], size + 1)
    if span[0] > 0:
        _, at_most_before, more_before = _probabilities(rate * span[0], size + 1)
        more = np.where(more_before < 0.5, more - more_before, at_most_before - at_most)
    return np.array([exactly[:-1], more[:-1] / rate, np.arange(1, size + 1) / rate * more[1:] / rate])
