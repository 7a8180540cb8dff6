"""Where, how high and how fast aircraft pass each whole mile of the final approach."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dcpn.estimation.results import Estimate
from dcpn.units import NAUTICAL_MILE

from . import intervals
from .movements import GO_AROUND, Movement

MILES = (1, 2, 3, 4, 5, 6)
SHORT_FINAL = 4  # miles, within which the spread is pooled for a study

_GATES = -NAUTICAL_MILE * np.array(MILES, float)
_LINED_UP = math.radians(15)
_INTERPOLATED = 1000.0  # m between two positions
_LEAST_OUTLIER = 30.0  # m


@dataclass(frozen=True)
class Gate:
    """`lateral_sd` is that of the core. `beyond` counts the flights outside it, and `whole_sd` includes them."""

    miles: int
    lateral_sd: Estimate
    whole_sd: Estimate
    beyond: int
    widest: float
    height: Estimate | None
    height_sd: Estimate | None
    speed: Estimate | None


@dataclass(frozen=True)
class Finals:
    """`lateral_sd` is that of the core over the short final, and `widest` the largest deviation there."""

    gates: list[Gate]
    lateral_sd: Estimate | None
    widest: float


def measure_finals(arrivals: Sequence[Movement]) -> Finals:
    """Spreads are about each runway's own mean, so that a misplaced runway end does not widen them."""
    passings = np.array([_passings(arrival) for arrival in arrivals]).reshape(-1, 3, len(MILES))
    runways = np.unique([arrival.runway.name for arrival in arrivals], return_inverse=True)[1]
    gates, squares = [], []
    for miles, (right, height, speed) in zip(MILES, passings.transpose(2, 1, 0), strict=True):
        inner = intervals.core(right, runways, _LEAST_OUTLIER)
        core, whole = (intervals.pooled_deviation(values, runways) for values in (inner, right))
        if core is None or whole is None:
            continue
        widest = float(np.nanmax(np.abs(intervals.centred(right, runways, np.median))))
        beyond = int(np.isfinite(right).sum() - np.isfinite(inner).sum())
        heights = intervals.mean(height), intervals.pooled_deviation(height, runways)
        gates.append(Gate(miles, core, whole, beyond, widest, *heights, intervals.mean(speed)))
        if miles <= SHORT_FINAL:
            squares.append(intervals.centred(inner, runways) ** 2)
    if not squares:
        return Finals(gates, None, 0.0)
    # One flight's deviations are alike from mile to mile, so each flight counts once.
    seen = np.isfinite(squares).any(axis=0)
    pooled = intervals.root_mean_square(
        np.nanmean(np.array(squares)[:, seen], axis=0), len(set(runways[seen]))
    )
    return Finals(gates, pooled, max(gate.widest for gate in gates if gate.miles <= SHORT_FINAL))


def _passings(arrival: Movement) -> np.ndarray:
    """Return the distance right of the centreline, the height and the ground speed at each gate, or NaN."""
    part, found = arrival.approach, np.full((3, len(MILES)), np.nan)
    (along, right), height = arrival.located(part), arrival.height(part)
    time, askew = arrival.flight.time[part], arrival.flight.course[part] - arrival.runway.track
    usable = np.cos(askew) > math.cos(_LINED_UP)
    usable &= (along < 0.5 * NAUTICAL_MILE) & (np.abs(right) < 200 - 0.1 * along)
    if arrival.kind == GO_AROUND:
        usable &= time < time[-1] - 5
    # Keep the last time that it came in, should it have flown a circuit before.
    usable[usable] = along[usable] < np.minimum.accumulate(np.append(along[usable], np.inf)[::-1])[-2::-1]
    if usable.sum() < 2:
        return found
    along, right, height, time = along[usable], right[usable], height[usable], time[usable]
    found[0] = _at(along, right, _GATES, nearest=True)
    if arrival.offset is not None and (known := np.isfinite(height)).sum() > 1:
        found[1] = _at(along[known], height[known], _GATES)
    half = NAUTICAL_MILE / 2
    found[2] = 2 * half / (_at(along, time, _GATES + half) - _at(along, time, _GATES - half))
    found[1:, np.isnan(found[0])] = np.nan
    return found


def _at(along: np.ndarray, values: np.ndarray, gates: np.ndarray, nearest: bool = False) -> np.ndarray:
    """Interpolate. Across a wide gap that would narrow a spread, so then take the `nearest` value instead."""
    after = np.clip(along.searchsorted(gates), 1, len(along) - 1)
    gap, found = along[after] - along[after - 1], np.interp(gates, along, values, np.nan, np.nan)
    if not nearest:
        return np.where(gap < 3 * NAUTICAL_MILE, found, np.nan)
    near = after - (gates - along[after - 1] < along[after] - gates)
    close = np.abs(along[near] - gates) <= NAUTICAL_MILE / 2
    return np.where(gap <= _INTERPOLATED, found, np.where(close, values[near], np.nan))
