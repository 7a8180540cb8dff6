"""From position reports to every waypoint that each flight passed, with its speed and flying time."""

from __future__ import annotations

import functools
import itertools
from dataclasses import dataclass, replace

import numpy as np

from dcpn.errors import InputError
from dcpn.tables import memory
from dcpn.units import FOOT, KNOT

from .findings import Findings, Oddity
from .inputs import Sample
from .levels import may_be_misread
from .network import Network, Way
from .reading import Records

_PASSING_BYTES = 100
_ROUNDING = 60.0  # reported times are whole minutes, so a short leg may seem this much too fast or slow


@dataclass(frozen=True)
class Passings:
    """Parallel arrays. `level` counts vertical separations up from the lowest assessed level."""

    flight: np.ndarray
    time: np.ndarray
    level: np.ndarray
    line: np.ndarray

    def __getitem__(self, rows: np.ndarray | slice) -> Passings:
        return Passings(self.flight[rows], self.time[rows], self.level[rows], self.line[rows])

    def __len__(self) -> int:
        return len(self.flight)


@dataclass(frozen=True)
class Flights:
    """The passings of each stream of the network, and arrays by flight number.

    A flight that was left out has no `flying_time`. `used` says by line which rows count. `maybe_metres`
    counts the rows that are below the assessed levels, but would not be if their levels were metric.
    """

    streams: list[Passings]
    callsign: np.ndarray
    aircraft: np.ndarray
    start: np.ndarray
    speed: np.ndarray
    flying_time: np.ndarray
    interpolated: int
    used: np.ndarray
    maybe_metres: int


@dataclass(frozen=True)
class _Legs:
    """Each leg runs from report `first` to the next, along way number `way`.

    The streams and shares of way w lie from `offsets[w]` up to `offsets[w + 1]`.
    """

    first: np.ndarray
    way: np.ndarray
    length: np.ndarray
    offsets: np.ndarray
    streams: np.ndarray
    shares: np.ndarray


def trace_flights(
    records: Records, network: Network, sample: Sample, separation: float, findings: Findings
) -> Flights:
    return _Tracer(records, network, sample, separation, findings).trace()


class _Tracer:
    def __init__(
        self, records: Records, network: Network, sample: Sample, separation: float, findings: Findings
    ) -> None:
        self.reports, self.callsigns = records.reports, records.callsigns
        self.network, self.sample, self.separation, self.findings = network, sample, separation, findings
        self.lines = int(records.table.frame["line"].to_numpy().max(initial=0)) + 1
        self.count = int(self.reports.flight.max(initial=-1)) + 1

    def trace(self) -> Flights:
        self._fill_levels()
        self._skip_abeam()
        legs = self._legs()
        reports, first = self.reports, legs.first
        level = self._level_numbers()
        start, end, duration = self._times(legs)
        flight = reports.flight[first]
        total = np.bincount(flight, duration, self.count)
        speed = np.bincount(flight, legs.length, self.count) / np.maximum(total, 1.0)
        streams, interpolated = self._passings(legs, start, end, level)
        callsign, aircraft = (np.full(self.count, -1, np.int32) for _ in range(2))
        began = np.full(self.count, np.inf)
        np.maximum.at(callsign, reports.flight, reports.callsign)
        np.maximum.at(aircraft, reports.flight, reports.aircraft)
        np.minimum.at(began, flight, start)
        assessed = np.where(level[first] >= 0, duration, 0.0)
        speed = np.clip(speed, self.sample.slowest, self.sample.fastest)
        used = np.zeros(self.lines, bool)
        used[reports.line[first[level[first] >= 0]]] = True
        used[reports.line[first[np.maximum(level[first], level[first + 1]) >= 0] + 1]] = True
        flying_time = np.bincount(flight, assessed, self.count)
        low = np.unique(reports.line[may_be_misread(reports.level) & ~used[reports.line]]).size
        return Flights(streams, callsign, aircraft, began, speed, flying_time, interpolated, used, low)

    def _at(self, row: int, more: str = "") -> tuple[int, str]:
        reports = self.reports
        fix = self.network.names[reports.fix[row]]
        return int(reports.line[row]), f"{self.callsigns[reports.callsign[row]]} at {fix}{more}"

    def _leg(self, row: int, more: str = "") -> tuple[int, str]:
        return self._at(row, f", to {self.network.names[self.reports.fix[row + 1]]}{more}")

    def _once_a_line(self, found: np.ndarray) -> np.ndarray:
        """A row that holds a whole flight makes two reports, but only one finding."""
        again = np.zeros(found.size, bool)
        again[1:] = found[:-1] & (np.diff(self.reports.line) == 0)
        return found & ~again

    def _fill_levels(self) -> None:
        flight, level = self.reports.flight, self.reports.level
        unknown = np.isnan(level)
        if not unknown.any():
            return
        rows = np.arange(level.size)
        before = np.maximum.accumulate(np.where(unknown, 0, rows))
        after = np.minimum.accumulate(np.where(unknown, level.size - 1, rows)[::-1])[::-1]
        for source in (before, after):
            level = np.where(np.isnan(level) & (flight[source] == flight), self.reports.level[source], level)
        still = np.isnan(level)
        self.findings.add(Oddity.LEVEL_FILLED, unknown & ~still, self._at)
        self.findings.add(Oddity.NO_LEVEL, self._once_a_line(still), self._at, self.reports.line[still])
        self.reports = replace(self.reports, level=level)[~still]

    def _level_numbers(self) -> np.ndarray:
        """Each report's level as a whole number, or −1 outside the assessed levels."""
        sample, level = self.sample, self.reports.level
        exact = (level - sample.lowest_level) / self.separation
        number = np.floor(exact + 0.5 + 1e-9).astype(np.int16)
        outside = (number < 0) | (
            number > round((sample.highest_level - sample.lowest_level) / self.separation)
        )

        def describe(row: int) -> tuple[int, str]:
            return self._at(row, f", FL{level[row] / FOOT / 100:03.0f}")

        self.findings.add(
            Oddity.OUTSIDE_LEVELS, self._once_a_line(outside), describe, self.reports.line[outside]
        )
        self.findings.add(
            Oddity.LEVEL_ROUNDED, self._once_a_line(~outside & (np.abs(exact - number) > 0.25)), describe
        )
        if outside.all():
            line, case = describe(0)
            raise InputError(
                f"{sample.file.name} has no flight on the assessed levels, FL{sample.lowest_level / FOOT / 100:03.0f} "
                f"to FL{sample.highest_level / FOOT / 100:03.0f}: see line {line} ({case}). Check the unit of its "
                "levels, and the sample's `lowest_level` and `highest_level`."
            )
        number[outside] = -1
        return number

    def _skip_abeam(self) -> None:
        """Radar systems also record a flight at waypoints that it passes beside, on other routes or on none."""
        reports = self.reports
        first = np.flatnonzero(np.diff(reports.flight) == 0)
        ways, which = self._ways(first)
        odd = np.array([way is None or way.changes_route for way in ways], bool)[which]
        # Only a flight that leaves its route and comes back has two such legs.
        flights = np.flatnonzero(np.bincount(reports.flight[first[odd]], minlength=self.count) > 1)
        places, skipped = functools.cache(self.network.abeam), np.zeros(reports.fix.size, bool)
        starts, ends = (np.searchsorted(reports.flight, flights, side) for side in ("left", "right"))
        for start, end in zip(starts, ends, strict=True):
            skipped[start:end][places(tuple(reports.fix[start:end].tolist()))] = True
        if skipped.any():
            self.findings.add(Oddity.ABEAM, skipped, self._at, reports.line[skipped])
            self.reports = reports[~skipped]

    def _ways(self, first: np.ndarray) -> tuple[list[Way | None], np.ndarray]:
        """The distinct ways of the legs that begin at these reports, and each leg's number among them."""
        reports, network = self.reports, self.network
        shape = len(network.names), len(network.names), len(network.routes) + 1
        keys = np.ravel_multi_index(
            (reports.fix[first], reports.fix[first + 1], reports.route[first] + 1), shape
        )
        distinct = np.unique(keys)
        ends = zip(*(axis.tolist() for axis in np.unravel_index(distinct, shape)), strict=True)
        ways = [network.way(start, end, route - 1) for start, end, route in ends]
        return ways, np.searchsorted(distinct, keys).astype(np.int32)

    def _legs(self) -> _Legs:
        reports = self.reports
        first = np.flatnonzero((np.diff(reports.flight) == 0) & (np.diff(reports.fix) != 0)).astype(np.int32)
        alone = np.bincount(reports.flight[first], minlength=self.count)[reports.flight] == 0
        self.findings.add(Oddity.ONE_FIX, self._once_a_line(alone), self._at, reports.line[alone])
        ways, which = self._ways(first)
        found = np.array([way is not None for way in ways], bool)[which]
        changes = np.array([way is not None and way.changes_route for way in ways], bool)[which]
        stranded = np.union1d(first[~found], np.setdiff1d(first[~found] + 1, first[found]))
        self.findings.add(Oddity.OFF_ROUTE, ~found, lambda leg: self._leg(first[leg]), reports.line[stranded])
        self.findings.add(Oddity.ROUTE_CHANGE, changes, lambda leg: self._leg(first[leg]))
        first, which = first[found], which[found]
        if not first.size:
            raise InputError(
                f"{self.sample.file.name} has no flight between two waypoints of the study's routes. "
                "Check the names of the waypoints, and that each flight has two of them with their times."
            )
        offsets = np.cumsum([0, *(len(way.streams) if way else 0 for way in ways)])
        streams = np.array([stream for way in ways if way for stream in way.streams], np.int32)
        shares = np.array([distance / way.distances[-1] for way in ways if way for distance in way.distances])
        reverses = streams[offsets[which[:-1] + 1] - 1] == streams[offsets[which[1:]]] ^ 1
        reverses &= np.diff(first) == 1
        detour = changes[found][:-1] & changes[found][1:]
        turned = self._turned(Oddity.OUT_OF_ORDER, first[1:][reverses & ~detour])
        turned |= self._turned(
            Oddity.TURNS_OFF, first[1:][reverses & detour & ~turned[reports.flight[first[1:]]]]
        )
        kept = ~turned[reports.flight[first]]
        lengths = np.array([way.distances[-1] if way else 0.0 for way in ways])
        return _Legs(first[kept], which[kept], lengths[which[kept]], offsets, streams, shares)

    def _turned(self, kind: Oddity, turns: np.ndarray) -> np.ndarray:
        """Leave out the flights that turn back at these reports, and return which flights they are."""
        reports, at = self.reports, np.full(self.count, -1)
        at[reports.flight[turns[::-1]]] = reports.fix[turns[::-1]]
        rows = at[reports.flight] >= 0

        def describe(row: int) -> tuple[int, str]:
            return self._at(row, f", turning back at {self.network.names[at[reports.flight[row]]]}")

        self.findings.add(kind, rows, describe, reports.line[rows])
        return at >= 0

    def _times(self, legs: _Legs) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each leg's start and end, and its duration within the limits of speed."""
        start, end = self.reports.time[legs.first], self.reports.time[legs.first + 1]
        taken = end - start
        shortest, longest = legs.length / self.sample.fastest, legs.length / self.sample.slowest
        impossible = (taken < shortest - _ROUNDING) | (taken > longest + _ROUNDING)

        def describe(leg: int) -> tuple[int, str]:
            speed = f"{legs.length[leg] / taken[leg] / KNOT:,.0f} kt" if taken[leg] else "in no time"
            return self._leg(legs.first[leg], f": {speed}")

        self.findings.add(Oddity.SPEED, impossible, describe)
        unknown = np.isnan(taken)
        sound = ~impossible & ~unknown
        if sound.sum() <= impossible.sum() or not taken[sound].any():
            raise InputError(
                f"{self.sample.file.name}: only {sound.sum()} of {sound.size} legs have a speed between "
                "`slowest` and `fastest`. Check the times, the waypoints' coordinates and those two limits."
            )
        duration = np.where(impossible, np.clip(taken, shortest, longest), taken)
        if unknown.any():
            self.findings.add(Oddity.NO_TIME, unknown, lambda leg: self._leg(legs.first[leg]))
            duration[unknown] = legs.length[unknown] * taken[sound].sum() / legs.length[sound].sum()
            start, end = (
                np.where(np.isnan(start), end - duration, start),
                np.where(np.isnan(end), start + duration, end),
            )
        return start, end, duration

    def _passings(
        self, legs: _Legs, start: np.ndarray, end: np.ndarray, level: np.ndarray
    ) -> tuple[list[Passings], int]:
        """A flight holds the level of its last report, and flies each leg at a steady speed."""
        begin, stop = legs.offsets[legs.way], legs.offsets[legs.way + 1]
        # Where the next leg carries on along the same route, its first passing is this leg's last.
        stop[:-1] -= (np.diff(legs.first) == 1) & (legs.streams[stop[:-1] - 1] == legs.streams[begin[1:]])
        counts = stop - begin
        memory.require(
            _PASSING_BYTES * int(counts.sum()),
            f"The flights in {self.sample.file.name} pass {counts.sum():,} waypoints, which",
            "Give a sample of fewer days, or use a machine with more memory.",
        )
        leg = np.repeat(np.arange(counts.size, dtype=np.int32), counts)
        point = np.arange(leg.size) + np.repeat(begin - (np.cumsum(counts) - counts), counts)
        share, stream = legs.shares[point], legs.streams[point]
        row = legs.first[leg] + (share == 1)
        kept = np.flatnonzero(level[row] >= 0)
        kept = kept[np.argsort(stream[kept], kind="stable")]
        leg, row, share = leg[kept], row[kept], share[kept]
        time = np.round(start[leg] + share * (end - start)[leg])
        passings = Passings(self.reports.flight[row], time, level[row], self.reports.line[row])
        edges = np.searchsorted(stream[kept], np.arange(2 * len(self.network.nodes) + 1))
        streams = [passings[low:high] for low, high in itertools.pairwise(edges)]
        return streams, int(np.count_nonzero((share > 0) & (share < 1)))
