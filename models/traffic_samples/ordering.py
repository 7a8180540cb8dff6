"""Which reports make up one flight, and in what order, whatever the order of the file's rows."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np
import polars as pl

from .network import Network

REPEAT = 600.0  # two records of one callsign at one fix within this time may be of one passing


def tie_order(
    network: Network, flight: np.ndarray, fix: np.ndarray, time: np.ndarray, others: Sequence[np.ndarray]
) -> np.ndarray | None:
    """Return the order that puts reports with one time along their flight's path, or None if none tie.

    The reports are in order of flight and time. Times are whole minutes, so two near fixes can share one.
    """
    continues = np.append(False, (np.diff(flight) == 0) & (np.diff(time) == 0))
    if not continues.any():
        return None
    tied = np.flatnonzero(continues | np.append(continues[1:], False))
    group = np.cumsum(~continues[tied]) - 1
    order = np.arange(flight.size)
    order[tied] = tied[np.lexsort((*(other[tied] for other in others), fix[tied], group))]
    fix = fix[order]
    first = tied[~continues[tied]]
    before, after = (first - 1)[group], (first + np.bincount(group))[group] % flight.size
    follows = (before >= 0) & (flight[before] == flight[tied])
    anchor = np.where(follows, before, np.where(flight[after] == flight[tied], after, first[group]))
    along = network.distances(fix[anchor], fix[tied]) * np.where(follows, 1, -1)
    order[tied] = order[tied][np.lexsort((along, group))]
    return order


def repeats(flight: np.ndarray, fix: np.ndarray, time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return which reports are duplicates, and which begin another flight by coming back to a fix."""
    duplicate, returns = np.zeros(flight.size, bool), np.zeros(flight.size, bool)
    again = ~pl.Series(flight.astype(np.int64) * (int(fix.max(initial=0)) + 1) + fix).is_first_distinct()
    affected = np.unique(flight[again.to_numpy()])
    for start, end in zip(
        *(np.searchsorted(flight, affected, side) for side in ("left", "right")), strict=True
    ):
        seen: dict[int, float] = {}
        fixes = fix[start:end].tolist()
        steps = zip(itertools.pairwise([*fixes, -1]), time[start:end].tolist(), strict=True)
        for row, ((here, following), moment) in enumerate(steps, start):
            if here in seen:
                carries_on = here == next(reversed(seen)) and (following == here or following not in seen)
                if moment - seen[here] <= REPEAT or carries_on:
                    duplicate[row] = True
                    continue
                returns[row], seen = True, {}
            seen[here] = moment
    return duplicate, returns
