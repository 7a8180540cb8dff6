"""Occupancy: how many other aircraft are near a typical one. See Annex 2 of ENAIRE's report."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dcpn.errors import InputError

from . import arguments
from .overlap import check_angle

Indices = NDArray[np.intp]

_PAIRS_AT_ONCE = 1_000_000


def proximate_pairs(first: ArrayLike, second: ArrayLike, window: float) -> Iterator[tuple[Indices, Indices]]:
    """Yield the indices i and j of all passing times with |first[i] − second[j]| < window.

    They come in batches, so that dense traffic needs no more memory than sparse traffic.

    >>> [(i.tolist(), j.tolist()) for i, j in proximate_pairs([0, 30], [39, 10, 5], 10)]
    [([0, 1], [2, 0])]
    """
    arguments.positive(window=window)
    own, other = np.asarray(first, dtype=float), np.asarray(second, dtype=float)
    if not (np.isfinite(own).all() and np.isfinite(other).all()):
        raise InputError("Passing times must be finite.")
    order = np.argsort(other, kind="stable")
    other = other[order]
    low = np.searchsorted(other, own - window, side="right")
    counts = np.searchsorted(other, own + window, side="left") - low
    before = np.concatenate([[0], np.cumsum(counts)])
    start = 0
    while before[start] < before[-1]:
        stop = max(start + 1, int(np.searchsorted(before, before[start] + _PAIRS_AT_ONCE, side="right")) - 1)
        i = np.repeat(np.arange(start, stop), counts[start:stop])
        yield i, order[low[i] + np.arange(before[start], before[stop]) - before[i]]
        start = stop


def direct_occupancy(pairs: float, flights: float) -> float:
    """E = 2·pairs/flights (equations 21, 49 and 50). Each pair counts once, and puts two aircraft at risk."""
    arguments.not_negative(pairs=pairs)
    arguments.positive(flights=flights)
    return 2 * pairs / flights


def steady_state_occupancy(
    first: ArrayLike, second: ArrayLike, total_flow: float, window: float, speed: float
) -> float:
    """The occupancy of steady, independent flows (equation A2.9).

    `first[k]` and `second[k]` are the flows, in aircraft per unit of time, on the two flight paths of
    neighbouring pair k. `total_flow` is that of the whole system and `window` is Sx.
    """
    arguments.positive(total_flow=total_flow, window=window, speed=speed)
    own, other = np.asarray(first, dtype=float), np.asarray(second, dtype=float)
    if own.shape != other.shape or not ((own >= 0) & (other >= 0)).all():
        raise InputError("Give two lists of flows of the same length, none of them negative.")
    return float(2 * np.sum(own * other) * (2 * window / speed) / total_flow)


def relative_speed(first: float, second: float, angle: float) -> float:
    """The relative speed of two aircraft whose headings differ by `angle` radians (equation 25)."""
    arguments.positive(first=first, second=second)
    check_angle(angle)
    return math.hypot(first - second * math.cos(angle), second * math.sin(angle))


def crossing_window(first: float, second: float, angle: float, radius: float) -> float:
    """The largest gap between passing times at which two aircraft come within `radius` (equation A2.13).

    `first` and `second` are their speeds.

    >>> round(60 * crossing_window(473.44, 492.71, math.radians(102), 80), 1)
    15.8
    """
    arguments.positive(radius=radius)
    return radius * relative_speed(first, second, angle) / (first * second * math.sin(angle))
