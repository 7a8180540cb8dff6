"""Rows to flights: in order, without repeated and wild positions, and cut wherever an aircraft stops."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .altitudes import without_wild
from .reading import Positions

REPEATED, WILD_POSITIONS = "Repeats the time or position before", "Wild position"

_ROWS = 250_000  # at a time, which bounds the memory
_FASTEST, _POSITION_ERROR, _CLOCK_ERROR = 350.0, 300.0, 1.0  # m/s, m, s
_LONGEST_WILD_RUN = 8
_TAXI, _TAXI_IF_FLAGGED = 15.0, 30.0  # m/s; a light aircraft lands at 20 m/s into a strong wind
_LONGEST_GAP, _LONGEST_CHORD, _HALF_CHORD = 600.0, 100.0, 3.0  # s
_STOP_IN_GAP = (60.0, 25.0)  # s and m/s: whoever was unseen for so long, and so slow, has stopped
_LONGEST_STALL, _BRISKEST = 90.0, 3.0  # s, and the m/s² of a take-off
_SEEN_STOPPING = 300.0  # s between a flight and the position on the ground that belongs to it

Columns = dict[str, np.ndarray]


@dataclass(frozen=True)
class Flight:
    """An aircraft's positions while it moves faster than it taxis, in seconds and metres.

    `reported` are the altitudes as read. `course` is the direction over the ground. `before` and `after` are
    where it was seen to be slow, if it was. `source` is the unit of its altitudes and its file, on two lines.
    """

    aircraft: str
    callsign: str
    type: str
    source: str
    time: np.ndarray
    east: np.ndarray
    north: np.ndarray
    reported: np.ndarray
    ground: np.ndarray
    speed: np.ndarray
    course: np.ndarray
    before: tuple[float, float] | None
    after: tuple[float, float] | None

    @property
    def name(self) -> str:
        return self.callsign or self.aircraft

    @cached_property
    def altitude(self) -> np.ndarray:
        """The altitudes, with NaN for the missing and the wild ones."""
        return without_wild(self.time, self.reported)

    @cached_property
    def flown(self) -> np.ndarray:
        steps = np.hypot(np.diff(self.east), np.diff(self.north))
        return np.concatenate([[0], np.cumsum(steps, dtype=float)]).astype(np.float32)

    def around(self, index: int, back: float, ahead: float, least: int = 1) -> slice:
        """Return the positions within these distances flown of one, and `least` of them where there are."""
        first = int(self.flown.searchsorted(self.flown[index] - back))
        last = int(self.flown.searchsorted(self.flown[index] + ahead, "right"))
        if back:
            first = max(0, min(first, index + 1 - least))
        if ahead:
            last = min(len(self.time), max(last, index + least))
        return slice(first, last)


def flights(positions: Positions, dropped: Counter[str]) -> Iterator[Flight]:
    """Yield each aircraft's flights in order, and count the rows that are dropped. Empties `positions`."""
    columns = positions.columns
    order = np.lexsort((columns["time"], columns["aircraft"]))
    for name in columns:
        columns[name] = columns[name][order]
    del order
    first, aircraft = 0, columns["aircraft"]
    while first < len(aircraft):
        last = int(aircraft.searchsorted(aircraft[min(first + _ROWS, len(aircraft)) - 1], "right"))
        rows = _apart({name: values[first:last] for name, values in columns.items()})
        yield from _cut(_cleaned(rows, dropped), positions.names)
        first = last
    columns.clear()


def _where(rows: Columns, kept: np.ndarray) -> Columns:
    return {name: values[kept] for name, values in rows.items()}


def _apart(rows: Columns) -> Columns:
    """Number the aircraft as `body`. Those that share an address at one time are told apart by callsign."""
    aircraft, callsign = rows["aircraft"], rows["callsign"]
    named = np.flatnonzero(callsign)
    switches = (np.diff(callsign[named]) != 0) & (np.diff(aircraft[named]) == 0)
    switches &= _impossible(rows, named[:-1], named[1:])
    addresses, counts = np.unique(aircraft[named[1:][switches]], return_counts=True)
    shared = np.isin(aircraft, addresses[counts > 2 * _LONGEST_WILD_RUN])
    rows = rows | {"body": (aircraft.astype(np.int64) << 32) + callsign * shared}
    return _where(rows, np.argsort(rows["body"], kind="stable")) if shared.any() else rows


def _impossible(rows: Columns, start: np.ndarray | slice, end: np.ndarray | slice) -> np.ndarray:
    apart = np.hypot(rows["east"][end] - rows["east"][start], rows["north"][end] - rows["north"][start])
    return apart > _POSITION_ERROR + _FASTEST * (rows["time"][end] - rows["time"][start] + _CLOCK_ERROR)


def _cleaned(rows: Columns, dropped: Counter[str]) -> Columns:
    def drop(unwanted: np.ndarray, reason: str) -> Columns:
        dropped[reason] += int(unwanted.sum())
        return _where(rows, ~unwanted) if unwanted.any() else rows

    def as_before(*names: str) -> np.ndarray:
        same = [rows[name][1:] == rows[name][:-1] for name in ("body", *names)]
        return np.concatenate([[False], np.logical_and.reduce(same)])

    # A receiver repeats the last position until it has a new one, so the first of them has the right time.
    rows = drop(as_before("east", "north"), REPEATED)
    rows = drop(as_before("time"), REPEATED)
    for longest in (1, 3, _LONGEST_WILD_RUN):
        rows = drop(_wild(rows, longest), WILD_POSITIONS)
    return drop(as_before("east", "north"), REPEATED)


def _wild(rows: Columns, longest: int) -> np.ndarray:
    """Mark the short runs of positions that the aircraft could neither have reached nor left."""
    joined = (np.diff(rows["body"]) == 0) & (np.diff(rows["time"]) < _LONGEST_GAP)
    jumps = joined & _impossible(rows, slice(None, -1), slice(1, None))
    edges = np.flatnonzero(np.concatenate([[True], jumps | ~joined, [True]]))
    is_jump = np.concatenate([[False], jumps, [False]])[edges]
    sizes, entered, left = np.diff(edges), is_jump[:-1], is_jump[1:]
    bridged = ~_impossible(rows, np.maximum(edges[:-1] - 1, 0), np.minimum(edges[1:], edges[-1] - 1))
    # A run at an end has nothing to bridge, so it is judged last.
    wild = (entered | left) if longest == _LONGEST_WILD_RUN else (entered & left & bridged)
    return np.repeat(wild & (sizes <= longest), sizes)


def _velocity(rows: Columns, breaks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the speed and the course along a chord about each position, as time stamps jitter."""
    steps = np.diff(rows["time"], prepend=0)
    breaks = breaks | (steps > _LONGEST_CHORD)
    clock = np.cumsum(np.where(breaks, _LONGEST_CHORD, steps))
    starts, part = np.flatnonzero(breaks), np.cumsum(breaks) - 1
    first = np.maximum(clock.searchsorted(clock - _HALF_CHORD, "right") - 1, starts[part])
    last = np.minimum(clock.searchsorted(clock + _HALF_CHORD), np.append(starts[1:], len(clock))[part] - 1)
    east, north = (rows[axis][last] - rows[axis][first] for axis in ("east", "north"))
    duration = np.where(last > first, clock[last] - clock[first], np.nan)
    course = np.where(last > first, np.arctan2(east, north), np.nan)
    return (np.hypot(east, north) / duration).astype(np.float32), course.astype(np.float32)


def _stalled(rows: Columns, slow: np.ndarray, breaks: np.ndarray) -> np.ndarray:
    """Mark the stops of a track that merely lags, and then catches up faster than any take-off."""
    time, stalled = rows["time"], np.zeros_like(slow)
    edges = np.flatnonzero(np.append(breaks | np.diff(slow, prepend=False), True))
    first, last = edges[:-2], edges[1:-1] - 1
    brief = slow[first] & ~breaks[first] & ~breaks[last + 1] & (time[last] - time[first] < _LONGEST_STALL)
    for start, end in zip(first[brief], last[brief], strict=True):
        after = slice(end + 1, min(end + 20, edges[edges.searchsorted(end + 1, "right")]))
        since = time[after] - time[end]
        gone = np.hypot(rows["east"][after] - rows["east"][end], rows["north"][after] - rows["north"][end])
        possible = _POSITION_ERROR + _TAXI * since + _BRISKEST / 2 * since**2
        stalled[start : end + 1] = (gone > possible).any() and not rows["ground"][start : end + 1].any()
    return stalled


def _cut(rows: Columns, names: list[str]) -> Iterator[Flight]:
    time, east, north = rows["time"], rows["east"], rows["north"]
    if not len(time):
        return
    steps, moved = np.diff(time), np.hypot(np.diff(east), np.diff(north))
    same = np.diff(rows["body"]) == 0
    stopped = (steps > _STOP_IN_GAP[0]) & (moved < _STOP_IN_GAP[1] * steps)
    jumps = _impossible(rows, slice(None, -1), slice(1, None))
    breaks = np.concatenate([[True], ~same | stopped | jumps | (steps > _LONGEST_GAP)])
    speed, course = _velocity(rows, breaks)
    slow = (speed < _TAXI) | (rows["ground"] & ~(speed >= _TAXI_IF_FLAGGED))
    slow &= ~_stalled(rows, slow, breaks)
    edges = np.flatnonzero(np.append(breaks | np.diff(slow, prepend=False), True))
    follows = np.concatenate([[False], same & (steps < _SEEN_STOPPING), [False]])

    def standing(index: int, seen: bool) -> tuple[float, float] | None:
        return (float(east[index]), float(north[index])) if seen and slow[index] else None

    def commonest(column: str, own: slice) -> str:
        codes = rows[column][own]
        if codes.min() == codes.max():
            return names[codes[0]]
        codes, counts = np.unique(codes[codes > 0], return_counts=True)
        return names[codes[counts.argmax()]]

    moving = ~slow[edges[:-1]] & (np.diff(edges) >= 3)
    for first, last in zip(edges[:-1][moving], edges[1:][moving], strict=True):
        own = slice(first, last)
        yield Flight(
            names[rows["aircraft"][first]],
            commonest("callsign", own),
            names[rows["type"][own].max()],
            names[rows["unit"][first]],
            time[own],
            east[own],
            north[own],
            rows["altitude"][own],
            rows["ground"][own],
            speed[own],
            course[own],
            standing(first - 1, follows[first]),
            standing(last, follows[last]),
        )
