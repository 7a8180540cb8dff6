"""What is wrong with altitudes: wild values, another unit, and the pressure of the day."""

from __future__ import annotations

import math
import statistics
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from dcpn.errors import InputError
from dcpn.tables import measures

LARGEST_OFFSET = 350.0  # m, which is 42 hPa from the standard pressure

_ERROR, _STEEPEST, _SHARPEST = 45.0, 45.0, 3.0  # m, m/s and m/s² that an aircraft's altitude stays within
_LOOK_BACK = 30  # runs of altitudes
_SAME_PRESSURE, _NEIGHBOURS = 2 * 3600.0, 9  # s, and approaches
_GLIDE_PATHS = (math.tan(math.radians(1.7)), math.tan(math.radians(8.2)))
_JET_CLIMBS = (0.05, 0.33)
_ENOUGH_FOR_A_FILE = 3


def without_wild(time: np.ndarray, reported: np.ndarray) -> np.ndarray:
    """Return the altitudes with NaN for those that the aircraft could not have flown through."""
    kept = np.flatnonzero(np.isfinite(reported))
    known = len(kept)
    if known < 3:
        return reported
    kept = kept[_longest_chain(time[kept], reported[kept])]
    for _ in range(3):
        if len(kept) < 3 or not (spikes := _spikes(time[kept], reported[kept])).any():
            break
        kept = kept[~spikes]
    if len(kept) == known:
        return reported
    altitude = np.full_like(reported, np.nan)
    altitude[kept] = reported[kept]
    return altitude


def _longest_chain(time: np.ndarray, altitude: np.ndarray) -> np.ndarray:
    """Cut the altitudes at every impossible jump, and keep the runs that together make the longest flight."""
    changes = np.abs(np.diff(altitude))
    edges = np.flatnonzero(np.concatenate([[True], changes > _ERROR + _STEEPEST * np.diff(time), [True]]))
    if len(edges) == 2:
        return np.ones(len(time), bool)
    first, last = edges[:-1], edges[1:] - 1
    # A wild value may be repeated for minutes, so repeats count for little.
    best = np.add.reduceat(np.concatenate([[1], np.where(changes > 0, 1, 0.05)]), first).tolist()
    starts, ends = (list(zip(time[at].tolist(), altitude[at].tolist(), strict=True)) for at in (first, last))
    previous, leader = [-1] * len(best), 0
    for run, (start, height) in enumerate(starts):
        gain = 0.0
        for earlier in (*range(max(0, run - _LOOK_BACK), run), *[leader] * (leader < run)):
            # The reach is capped, as even the wildest value could be reached after a long enough wait.
            end, left = ends[earlier]
            if best[earlier] > gain and abs(height - left) <= _ERROR + _STEEPEST * min(start - end, 60):
                gain, previous[run] = best[earlier], earlier
        best[run] += gain
        leader = run if best[run] > best[leader] else leader
    chain = np.zeros(len(best), bool)
    while leader >= 0:
        chain[leader], leader = True, previous[leader]
    return chain.repeat(last - first + 1)


def _spikes(time: np.ndarray, altitude: np.ndarray) -> np.ndarray:
    """Mark the altitudes that lie further from the line between their neighbours than any pull-up explains."""
    steps, rises = time[1:] - time[:-1], altitude[1:] - altitude[:-1]
    off = np.abs(rises[:-1] * steps[1:] - rises[1:] * steps[:-1]) / (steps[:-1] + steps[1:])
    excess = np.zeros(len(time) + 2)
    excess[2:-2] = off / (_ERROR + _SHARPEST / 2 * steps[:-1] * steps[1:])
    return (excess[1:-1] > 1) & (excess[1:-1] >= np.maximum(excess[:-2], excess[2:]))


def offset_at(time: float, times: np.ndarray, offsets: np.ndarray) -> float | None:
    """Return the median of the offsets nearest in time, if any were seen at about the same pressure."""
    at = int(times.searchsorted(time))
    near = slice(max(0, at - _NEIGHBOURS), at + _NEIGHBOURS)
    apart = np.abs(times[near] - time)
    nearest = apart.argsort(kind="stable")[:_NEIGHBOURS]
    usable = offsets[near][nearest[apart[nearest] < _SAME_PRESSURE]]
    return statistics.median(usable.tolist()) if len(usable) else None


@dataclass
class UnitCheck:
    """Gradients by the `source` of their flights. Finals are flown at about 3°, whatever a file's unit."""

    descents: dict[str, list[float]] = field(default_factory=lambda: defaultdict(list))
    climbs: dict[str, list[float]] = field(default_factory=lambda: defaultdict(list))
    highest: dict[str, list[float]] = field(default_factory=lambda: defaultdict(list))

    def problem(self) -> str | None:
        """Say why the altitudes cannot be in the unit in which they were read, if so."""
        for source, gradient in _medians(self.descents):
            if not _GLIDE_PATHS[0] < gradient < _GLIDE_PATHS[1]:
                seen = f"final approaches descend at {math.degrees(math.atan(gradient)):.2g}°, not about 3°"
                return _wrong_unit(source, seen, math.tan(math.radians(3)) / gradient)
        for source, gradient in _medians({s: v for s, v in self.climbs.items() if not self.descents}):
            if not _JET_CLIMBS[0] < gradient < _JET_CLIMBS[1]:
                return _wrong_unit(
                    source, f"jets climb out at {gradient:.1%}, not about 14%", 0.14 / gradient
                )
        for source, top in _medians({s: v for s, v in self.highest.items() if not self.descents}):
            if not 100 < top < 20e3:
                return _wrong_unit(source, f"a typical flight gets as high as {top:,.0f} m", math.nan)
        return None

    def enforce(self, stated: str | None) -> list[str]:
        """Refuse a unit that does not fit. If the user stated it, only warn."""
        problem = self.problem()
        if problem and not stated:
            raise InputError(problem)
        return [problem] if problem else []


def _medians(samples: dict[str, list[float]]) -> list[tuple[str, float]]:
    """One odd flight proves little, so files with few of them are judged together, by their unit."""
    groups: dict[str, list[float]] = defaultdict(list)
    few: dict[str, str] = {}
    for source, values in samples.items():
        alone = len(values) >= _ENOUGH_FOR_A_FILE
        groups[source if alone else few.setdefault(source.partition("\n")[0], source)] += values
    return [(source, float(np.median(values))) for source, values in groups.items()]


def _wrong_unit(source: str, seen: str, factor: float) -> str:
    unit, _, file = source.partition("\n")
    needed = (measures.size(unit, "m") or 1) * factor
    fitting = [
        name for name in ("ft", "m", "FL", "km") if 0.6 < needed / (measures.size(name, "m") or 1) < 1.5
    ]
    remedy = (
        f"They look like {fitting[0]}: if so, give --altitude-unit {fitting[0]}."
        if fitting
        else 'Their unit is unknown: give it, as in --altitude-unit ft, m, FL or "x100 m".'
    )
    return f"{file}: the altitudes do not fit the unit {unit}, in which {seen}. {remedy}"
