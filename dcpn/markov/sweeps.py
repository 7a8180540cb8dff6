"""The compiled loops over a sparse matrix's rows that SciPy does not have."""

from __future__ import annotations

import numpy as np
from numpy import ndarray

from dcpn.jit import cached

_SUBNORMAL = 3e-308  # below it, arithmetic is a hundred times slower


@cached
def row_sums(starts: ndarray, weights: ndarray, amounts: ndarray) -> ndarray:
    sums = np.zeros(len(starts) - 1)
    for row in range(len(sums)):
        for edge in range(starts[row], starts[row + 1]):
            sums[row] += weights[edge] * amounts[edge]
    return sums


@cached
def reached(starts: ndarray, targets: ndarray, first: ndarray) -> ndarray:
    seen = first.copy()
    queue = np.empty(len(seen), np.int64)
    done = size = 0
    for state in range(len(seen)):
        queue[size] = state
        size += seen[state]
    while done < size:
        for edge in range(starts[queue[done]], starts[queue[done] + 1]):
            if not seen[targets[edge]]:
                seen[targets[edge]] = True
                queue[size] = targets[edge]
                size += 1
        done += 1
    return seen


@cached
def apart(starts: ndarray, targets: ndarray, wanted: ndarray) -> ndarray:
    """Pick states, in the order wanted, of which no two share an edge."""
    picked, barred = np.zeros(len(starts) - 1, np.bool_), np.zeros(len(starts) - 1, np.bool_)
    for state in wanted:
        free = not barred[state]
        for edge in range(starts[state], starts[state + 1] if free else 0):
            free &= not picked[targets[edge]]
        picked[state] = free
        for edge in range(starts[state], starts[state + 1] if free else 0):
            barred[targets[edge]] = True
    return picked


@cached
def sweep(
    starts: ndarray, targets: ndarray, weights: ndarray, rewards: ndarray, values: ndarray, moved: float
) -> None:
    """One pass of Gauss and Seidel: a share of each value becomes its reward plus the mean of its targets'.

    `rewards` may have no rows, for none. A state without a way out keeps its value.
    """
    columns = values.shape[1]
    sums = np.empty(columns)
    for row in range(len(starts) - 2, -1, -1):
        out = 0.0
        for column in range(columns):
            sums[column] = rewards[row, column] if len(rewards) else 0.0
        for edge in range(starts[row], starts[row + 1]):
            target = np.uint64(targets[edge])
            if targets[edge] != row:
                weight = weights[edge]
                out += weight
                for column in range(columns):
                    sums[column] += weight * values[target, column]
        for column in range(columns if out > 0 else 0):
            value = (1 - moved) * values[row, column] + moved * sums[column] / out
            values[row, column] = 0.0 if value < _SUBNORMAL else value
