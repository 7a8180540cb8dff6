"""A traffic sample in either layout, as position reports in order of flight and time."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, fields, replace

import numpy as np
import polars as pl

from dcpn.errors import InputError
from dcpn.tables import RowCount, TableFile, UserTable
from dcpn.units import HOUR

from ..runways.coordinates import read_degrees
from . import headers
from .findings import Findings, Oddity
from .inputs import Sample
from .levels import read_levels
from .network import Network, fix_name, route_key
from .ordering import REPEAT, repeats, tie_order
from .periods import DAY

_PER_FLIGHT = ["entry_fix", "entry_time", "entry_level", "exit_fix", "exit_time"]
_PER_PASSING = ["waypoint", "time", "level"]
_PAUSE = HOUR  # beyond the slowest flying time, after which a callsign belongs to another flight
_BETWEEN = r"(?i)^(?:first fix|(?:fix|fixo|fijo|punto|ponto|point|waypoint)[ _]?1$)"
_LONGEST_FLIGHT = 18 * HOUR


@dataclass(frozen=True)
class Reports:
    """Parallel arrays. Times are seconds since 1970 and levels metres, NaN if unknown; codes are −1 then."""

    line: np.ndarray
    callsign: np.ndarray
    aircraft: np.ndarray
    route: np.ndarray
    fix: np.ndarray
    time: np.ndarray
    level: np.ndarray
    flight: np.ndarray

    def __getitem__(self, rows: np.ndarray) -> Reports:
        return Reports(*(getattr(self, field.name)[rows] for field in fields(self)))


@dataclass(frozen=True)
class Records:
    """`callsigns` and `types` are the texts behind the reports' codes. `table` keeps only its lines."""

    reports: Reports
    callsigns: list[str]
    types: list[str]
    table: UserTable
    warnings: list[str]


def read_waypoints(source: TableFile) -> tuple[dict[str, tuple[float, float]], RowCount]:
    """Return (latitude, longitude) by name, and the count of rows."""
    table = headers.read(source, headers.WAYPOINTS)
    names = [fix_name(name) for name in table.text("waypoint", required=True)]
    latitudes, longitudes = (read_degrees(table, axis, axis) for axis in ("latitude", "longitude"))
    positions: dict[str, tuple[float, float]] = {}
    rows = zip(names, zip(latitudes, longitudes, strict=True), strict=True)
    moved = [positions.setdefault(name, position) != position for name, position in rows]
    table.refuse(
        pl.Series(moved, dtype=pl.Boolean),
        "waypoint",
        "is listed before with other coordinates. Keep one of the rows.",
    )
    again = table.frame["line"].filter(~pl.Series(names, dtype=pl.String).is_first_distinct())
    return dict(sorted(positions.items())), table.count(len(positions), {"Duplicate": again})


def read_sample(sample: Sample, network: Network, findings: Findings) -> Records:
    table = headers.read(sample, headers.CALLSIGN, headers.SAMPLE)
    callsigns, callsign = _codes(table, "callsign", route_key)
    types, aircraft = _codes(table, "type", route_key)
    routes = {route_key(route.name): index for index, route in enumerate(network.routes)}
    names, route = _codes(table, "route", route_key)
    route = np.array([*(routes.get(name, -1) for name in names), -1], np.int32)[route]
    shared = table.frame["line"].to_numpy().astype(np.int32), callsign, aircraft, route
    reader = _Reader(table, sample, network, findings, callsigns, shared)
    warnings = []
    if all(column in table for column in _PER_FLIGHT):
        reports = reader.per_flight()
        if "exit_level" not in table:
            warnings.append(f"{table.source} has no column `exit_level`, so flights keep their entry level.")
        if between := [header for header in table.unread if re.search(_BETWEEN, header)]:
            warnings.append(
                f"{table.source}: the column {between[0]!r} is not read, so a flight keeps its entry level up to "
                "its exit. To use the fixes in between, give one row per passing."
            )
    elif all(column in table for column in _PER_PASSING):
        reports = reader.per_passing()
    else:
        missing = [", ".join(c for c in layout if c not in table) for layout in (_PER_PASSING, _PER_FLIGHT)]
        raise InputError(
            f"{sample.file.name} lacks the columns {missing[0]} for one row per passing, or else "
            f"{missing[1]} for one row per flight. Name their headers in the study, such as "
            'columns.time = "Hora real".'
        )
    return Records(reports, callsigns, types, replace(table, frame=table.frame.select("line")), warnings)


@dataclass(frozen=True)
class _Reader:
    table: UserTable
    sample: Sample
    network: Network
    findings: Findings
    callsigns: list[str]
    shared: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]

    def per_passing(self) -> Reports:
        if self._names_operators():
            raise InputError(
                f"{self.table.source}, column {self.table.headers['callsign']!r}: codes such as "
                f"{self.callsigns[0]!r} name operators, so they do not say which rows are one flight. Choose the "
                'column of callsigns in the study: columns.callsign = "its header".'
            )
        day, clock = self._day_and_clock("time")
        fix, usable = self._fixes(["waypoint"], np.isfinite(day + clock))
        (level,) = self._levels(["level"])
        reports = Reports(*self.shared, fix[0], day + clock, level, fix[0])[usable]
        if not self.table.has_dates("time", "date"):
            reports = replace(reports, time=self._past_midnight(reports, day[usable]))
        reports = reports[np.lexsort((reports.time, reports.callsign))]
        flight = np.cumsum(self._starts(reports.callsign, reports.fix, reports.time), dtype=np.int32) - 1
        others = reports.route, reports.aircraft, reports.level
        if (order := tie_order(self.network, flight, reports.fix, reports.time, others)) is not None:
            reports = reports[order]
        duplicate, returns = repeats(flight, reports.fix, reports.time)
        reports = replace(reports, flight=flight + np.cumsum(returns, dtype=np.int32))
        self._list(Oddity.DUPLICATE, reports, duplicate)
        return reports[~duplicate]

    def per_flight(self) -> Reports:
        day, clock = self._day_and_clock("entry_time")
        start = day + clock
        if self.table.has_dates("exit_time", "date"):
            end = np.add(*self._day_and_clock("exit_time"))
        else:
            clock = self.table.clock("exit_time", wrapped=False).to_numpy()
            end = np.where(np.isnan(start), day + clock, start + (clock - start) % DAY)
        end = np.where((end < start) | (end > start + _LONGEST_FLIGHT), np.nan, end)
        known = np.fmin(start, end)
        fixes, usable = self._fixes(["entry_fix", "exit_fix"], np.isfinite(known))
        levels = self._levels(["entry_level", "exit_level"])
        if "exit_level" not in self.table:
            levels[1] = levels[0]
        # Rows are of one flight only if they agree on where it went, and on its level.
        identity = [
            self.shared[1],
            *fixes,
            np.nan_to_num(np.where(np.isnan(levels[0]), levels[1], levels[0])),
        ]
        order = np.lexsort((*self.shared[2:], levels[1], end, known, *identity[::-1]))
        order = order[usable[order]]
        flight = np.zeros(len(start), np.int32)
        flight[order] = np.arange(order.size)
        entries, exits = (
            Reports(*self.shared, fix, time, level, flight)[order]
            for fix, time, level in zip(fixes, (start, end), levels, strict=True)
        )
        operators = self._names_operators()
        shared = operators | _shares_callsign([key[order] for key in identity], start[order], end[order])
        agreeing = [*(key[order] for key in identity), np.where(shared, np.nan_to_num(end[order]), 0.0)]
        kept = ~_follows(agreeing, known[order], np.where(shared[1:], 0.0, REPEAT))
        self._list(Oddity.DUPLICATE, entries, ~kept)
        if not operators:
            by_time = np.flatnonzero(kept)[
                np.lexsort([key[order][kept] for key in (known, *identity[1::-1])])
            ]
            alike = entries[by_time]
            self._list(
                Oddity.NAMESAKE, alike, _follows([alike.callsign, alike.fix], known[order][by_time], REPEAT)
            )
        columns = (
            np.stack([getattr(ends, f.name)[kept] for ends in (entries, exits)], 1) for f in fields(Reports)
        )
        return Reports(*(column.ravel() for column in columns))

    def _levels(self, columns: list[str]) -> list[np.ndarray]:
        return [levels.flown for levels in read_levels(self.table, columns, self.sample.level_unit)]

    def _names_operators(self) -> bool:
        """Whether the callsigns are mostly three letters alone, each on more rows than one flight has."""
        bare = np.array([*(bool(re.fullmatch("[A-Z]{2,3}", name)) for name in self.callsigns), False])
        rows = int(bare[self.shared[1]].sum())
        return 2 * rows > len(self.table) and rows > 15 * bare.sum()

    def _day_and_clock(self, column: str) -> tuple[np.ndarray, np.ndarray]:
        if self.table.has_dates(column, "date"):
            moments = self.table.moments(column, "date").dt.epoch("ms").cast(pl.Float64).to_numpy() / 1000
            return moments // DAY * DAY, moments % DAY
        if "date" not in self.table:
            raise InputError(
                f"{self.sample.file.name} has times but no dates. Add a column of dates, or name its header "
                'in the study, such as columns.date = "Día".'
            )
        days = self.table.dates("date").cast(pl.Int32).cast(pl.Float64).to_numpy()
        return days * DAY, self.table.clock(column, wrapped=False).to_numpy()

    def _fixes(self, columns: list[str], timed: np.ndarray) -> tuple[list[np.ndarray], np.ndarray]:
        """The fixes in these columns, and which rows have all that they need."""
        line, callsign = self.shared[:2]
        coded = [_codes(self.table, column, fix_name) for column in columns]
        usable = timed & (callsign >= 0) & np.all([codes >= 0 for _, codes in coded], axis=0)
        names = [*self.callsigns, "No callsign"]
        self.findings.add(
            Oddity.INCOMPLETE, ~usable, lambda row: (int(line[row]), names[callsign[row]]), line[~usable]
        )
        fixes = []
        for texts, codes in coded:
            fix = np.array([*(self.network.fixes.get(text, -1) for text in texts), -1], np.int32)[codes]

            def describe(row: int, texts: list[str] = texts, codes: np.ndarray = codes) -> tuple[int, str]:
                return int(line[row]), f"{names[callsign[row]]} at {texts[codes[row]]}"

            unknown = usable & (fix < 0)
            self.findings.add(Oddity.UNKNOWN_FIX, unknown, describe, line[unknown])
            usable &= fix >= 0
            fixes.append(fix)
        return fixes, usable

    def _list(self, kind: Oddity, reports: Reports, found: np.ndarray) -> None:
        def describe(row: int) -> tuple[int, str]:
            callsign, fix = self.callsigns[reports.callsign[row]], self.network.names[reports.fix[row]]
            return int(reports.line[row]), f"{callsign} at {fix}"

        self.findings.add(kind, found, describe, reports.line[found] if kind is Oddity.DUPLICATE else None)

    def _starts(self, callsign: np.ndarray, fix: np.ndarray, time: np.ndarray) -> np.ndarray:
        """Which reports, in order of callsign and time, are the first of a flight."""
        starts = np.ones(time.size, bool)
        gap = np.diff(time)
        starts[1:] = np.diff(callsign) != 0
        doubtful = np.flatnonzero(~starts[1:] & (gap > _PAUSE))
        longest = _PAUSE + self.network.distances(fix[doubtful], fix[doubtful + 1]) / self.sample.slowest
        starts[doubtful + 1] = gap[doubtful] > longest
        return starts

    def _past_midnight(self, reports: Reports, day: np.ndarray) -> np.ndarray:
        """Return the times, a day later where a row after midnight still bears its flight's date."""
        if self.sample.date_of == "passing":
            return reports.time
        order = np.lexsort((reports.time, day, reports.callsign))
        callsign, time, fix, line = (
            a[order] for a in (reports.callsign, reports.time, reports.fix, reports.line)
        )
        same_day = (np.diff(callsign) == 0) & (np.diff(day[order]) == 0)
        # The last report of a morning, where the same callsign and date come again late in the evening.
        mornings = np.flatnonzero(same_day & (np.diff(time) > DAY / 2))
        group = np.concatenate([[0], np.cumsum(~same_day)])
        firsts = np.searchsorted(group, group[mornings])
        lasts = np.searchsorted(group, group[mornings], side="right") - 1
        reach = _PAUSE + self.network.distances(fix[lasts], fix[firsts]) / self.sample.slowest
        joined = time[firsts] + DAY - time[lasts] <= reach
        mornings, firsts, lasts = mornings[joined], firsts[joined], lasts[joined]
        if not mornings.size:
            return reports.time
        steps = np.zeros(time.size + 1, np.int8)
        steps[firsts], steps[mornings + 1] = 1, -1
        shifted = reports.time.copy()
        shifted[order] += DAY * np.cumsum(steps[:-1])
        if self.sample.date_of == "flight":
            return shifted

        def flights(times: np.ndarray) -> int:
            by_time = np.lexsort((times, reports.callsign))
            return int(self._starts(reports.callsign[by_time], reports.fix[by_time], times[by_time]).sum())

        # The order of the rows and the number of broken flights are separate evidence; both must agree.
        evening_first, saved = line[lasts] < line[firsts], flights(reports.time) - flights(shifted)
        if evening_first.all() and saved > 0:
            return shifted
        if not evening_first.any() and saved <= 0:
            return reports.time
        raise InputError(
            f"{self.sample.file.name}, lines {line[lasts[0]]} and {line[firsts[0]]}: "
            f"{self.callsigns[callsign[firsts[0]]]} passes before and after midnight with one date. That "
            'may be one flight or two. Under [sample], set date_of = "flight" if every row bears the date on '
            'which its flight began, or date_of = "passing" if it bears its own.'
        )


def _shares_callsign(identity: list[np.ndarray], start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Which rows have a callsign, such as ZZZZ, that is time and again on two flights at once."""
    callsign, order = identity[0], np.lexsort((*identity[:0:-1], start, identity[0]))
    overlaps = (np.diff(callsign[order]) == 0) & (start[order][1:] < end[order][:-1])
    overlaps &= np.any([np.diff(key[order]) != 0 for key in identity[1:]], axis=0)
    codes, counts = np.unique(callsign[order][1:][overlaps], return_counts=True)
    return np.isin(callsign, codes[counts > 2])


def _follows(keys: list[np.ndarray], time: np.ndarray, within: float | np.ndarray) -> np.ndarray:
    """Which rows have the keys of the row before, and a time at most `within` later."""
    follows = np.zeros(time.size, bool)
    follows[1:] = np.all([np.diff(key) == 0 for key in keys], axis=0) & (np.diff(time) <= within)
    return follows


def _codes(table: UserTable, column: str, tidy: Callable[[str], str]) -> tuple[list[str], np.ndarray]:
    """The distinct tidied texts of a column in order, and each row's index among them."""
    if column not in table:
        return [], np.full(len(table), -1, np.int32)
    cells = table.text(column)
    spellings = cells.drop_nulls().unique()
    tidied = [tidy(spelling) for spelling in spellings]
    texts = sorted(set(tidied) - {""})
    index = {text: position for position, text in enumerate(texts)}
    codes = np.array([*(index.get(text, -1) for text in tidied), -1], np.int32)
    return texts, codes[cells.cast(pl.Enum(spellings)).to_physical().cast(pl.Int32).fill_null(-1).to_numpy()]
