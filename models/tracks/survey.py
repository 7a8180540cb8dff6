"""From files of tracks to an airport's movements, and all that is measured from them."""

from __future__ import annotations

import datetime
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from dcpn.errors import InputError, suggestion
from dcpn.estimation.results import Estimate
from dcpn.studies.kind import TrackFiles
from dcpn.tables import RowCount

from . import intervals, spreads
from .airport import Airport
from .altitudes import UnitCheck
from .finals import Finals, measure_finals
from .flights import REPEATED, WILD_POSITIONS, flights
from .go_arounds import CLIMB_CEILING, GoAround, describe
from .movements import DEPARTURE, GO_AROUND, LANDING, LEAST_CLIMB, Movement, find_movements
from .reading import read_positions

IN_USE = 1800.0  # s between two movements, beyond which the runway was not in use
DOUBLE = 240.0  # s between two go-arounds, as for a controllers' log
PRACTICE = 3  # go-arounds in one flight
SLOW_CLIMB = 0.04  # gradient
SELECTED = 0.05  # go-arounds per approach, some ten times what airports report

_STRIKE_TOLERANCE = 60.0  # s
_SPARSE = 25.0  # s between positions
_MANY_WILD = 0.05


@dataclass(frozen=True)
class GoAroundFigures:
    """In SI units. The climb rate leaves out the slow climbs, and `doubles` are per approach."""

    rate: Estimate | None
    initiation_height: Estimate | None
    climb_rate: Estimate | None
    climb_rate_sd: Estimate | None
    slow_share: Estimate | None
    turn_height: Estimate | None
    bank: Estimate | None
    splay: Estimate | None
    doubles: Estimate | None


@dataclass(frozen=True)
class Survey:
    """The movements that count, and those that the user `struck` out. `dropped` counts rows by their fault."""

    airport: Airport
    movements: Sequence[Movement]
    struck: Sequence[Movement]
    rows: Sequence[RowCount]
    dropped: Counter[str]
    warnings: Sequence[str]

    @cached_property
    def arrivals(self) -> list[Movement]:
        return [movement for movement in self.movements if movement.kind != DEPARTURE]

    @cached_property
    def go_arounds(self) -> list[GoAround]:
        return [describe(movement) for movement in self.movements if movement.kind == GO_AROUND]

    @cached_property
    def finals(self) -> Finals:
        return measure_finals(self.arrivals)

    @cached_property
    def departure_climbs(self) -> np.ndarray:
        return intervals.finite(_climb_rate(m) for m in self.movements if m.kind == DEPARTURE)

    def stream(self, runway: str, departures: bool = False) -> list[Movement]:
        """Return a runway's approaches, or its departures."""
        return [m for m in self.movements if m.runway.name == runway and (m.kind == DEPARTURE) == departures]

    @cached_property
    def doubles(self) -> list[tuple[Movement, Movement]]:
        """Pairs of aircraft that went around on different runways at about the same time."""
        found = [go_around.movement for go_around in self.go_arounds]
        ends = np.searchsorted([m.time for m in found], [m.time + DOUBLE for m in found], "right")
        return [
            (first, second)
            for index, first in enumerate(found)
            for second in found[index + 1 : ends[index]]
            if first.runway != second.runway and first.flight.aircraft != second.flight.aircraft
        ]

    @cached_property
    def figures(self) -> GoAroundFigures:
        climbs = [each.climb for each in self.go_arounds if each.climb]
        turns = [each.turn for each in self.go_arounds if each.turn]
        usual = [climb.rate for climb in climbs if climb.gradient >= SLOW_CLIMB]
        on_final = self.finals.lateral_sd.mean if self.finals.lateral_sd else 0.0
        return GoAroundFigures(
            rate=intervals.share(len(self.go_arounds), len(self.arrivals)),
            initiation_height=intervals.mean(climb.height for climb in climbs),
            climb_rate=intervals.mean(usual),
            climb_rate_sd=intervals.deviation(usual),
            slow_share=intervals.share(len(climbs) - len(usual), len(climbs)),
            turn_height=intervals.median(turn.height for turn in turns),
            bank=intervals.mean(turn.bank for turn in turns),
            splay=spreads.splay(self.go_arounds, on_final),
            doubles=intervals.share(len({id(second) for _, second in self.doubles}), len(self.arrivals)),
        )

    @cached_property
    def practice(self) -> list[Movement]:
        """The approaches of aircraft that go around again and again, as in training or flight inspection."""
        sessions: dict[str, list[list[Movement]]] = defaultdict(list)
        for arrival in self.arrivals:
            own = sessions[arrival.flight.aircraft]
            if not own or own[-1][-1].kind == LANDING or arrival.time - own[-1][-1].time > 4 * IN_USE:
                own.append([])
            own[-1].append(arrival)
        every = (session for own in sessions.values() for session in own)
        return [
            m for session in every if sum(m.kind == GO_AROUND for m in session) >= PRACTICE for m in session
        ]

    def without_practice(self) -> Survey:
        practice = set(map(id, self.practice))
        return replace(self, movements=[m for m in self.movements if id(m) not in practice])


def _climb_rate(departure: Movement) -> float:
    """Return the mean rate of the first climb from 200 ft to 2,000 ft, or NaN unless half of that was seen."""
    time, height = departure.flight.time[departure.span], departure.height(departure.span)
    inside = np.flatnonzero((height >= LEAST_CLIMB) & (np.cumsum(height > CLIMB_CEILING) == 0))
    if departure.offset is None or len(inside) < 2:
        return math.nan
    first, last = inside[0], inside[height[inside].argmax()]
    rise = float(height[last] - height[first])
    return rise / (time[last] - time[first]) if 2 * rise > CLIMB_CEILING - LEAST_CLIMB else math.nan


def flow(stream: Sequence[Movement]) -> Estimate | None:
    """Return the movements a second while the runway is in use."""
    gaps = np.diff([movement.time for movement in stream])
    return intervals.rate(int((gaps <= IN_USE).sum()), float(gaps[gaps <= IN_USE].sum()))


def fleet(stream: Sequence[Movement]) -> dict[str, Estimate]:
    """Return each type's share of the movements whose type is known, the commonest first."""
    counts = Counter(movement.flight.type for movement in stream if movement.flight.type)
    shares = {code: intervals.share(count, counts.total()) for code, count in counts.most_common()}
    return {code: share for code, share in shares.items() if share}


def utc(time: float) -> str:
    return f"{datetime.datetime.fromtimestamp(round(time), datetime.UTC):%Y-%m-%dT%H:%M:%SZ}"


def label(movement: Movement) -> str:
    """Return the name by which a user strikes a movement out."""
    return f"{movement.flight.name}@{utc(movement.time)}"


def survey_tracks(source: TrackFiles, runways: Path, code: str) -> Survey:
    """Raises InputError if the files cannot be read, have nothing near the airport, or have a wrong unit."""
    airport = Airport.read(runways, code)
    positions = read_positions(source, airport)
    dropped, units = Counter({REPEATED: 0, WILD_POSITIONS: 0}), UnitCheck()
    found = find_movements(flights(positions, dropped), airport, units)
    warnings = [*airport.warnings, *units.enforce(source.altitude_unit)]
    if dropped[WILD_POSITIONS] > _MANY_WILD * sum(count.used for count in positions.counts):
        warnings.append(
            f"{dropped[WILD_POSITIONS]:,} positions jump faster than an aircraft flies, and are left out. "
            'Check the times, and that a column tells the aircraft apart: --column "aircraft=its header".'
        )
    steps = [np.ptp(m.flight.time) / (len(m.flight.time) - 1) for m in found[:1000]]
    if steps and (step := np.median(steps)) > _SPARSE:
        warnings.append(
            f"The tracks have a position only every {step:.0f} s. Some movements are missed, go-arounds above "
            "all, so flows and rates may be too low."
        )
    struck = {id(movement): movement for name in source.struck for movement in _named(found, name)}
    kept = [movement for movement in found if id(movement) not in struck]
    return Survey(airport, kept, list(struck.values()), positions.counts, dropped, warnings)


def _named(movements: Sequence[Movement], name: str) -> Iterator[Movement]:
    """Yield the movement that a label names, or every one of a flight."""
    flight, _, moment = (part.strip() for part in name.partition("@"))
    own = [m for m in movements if flight.upper() in (m.flight.name.upper(), m.flight.aircraft.upper())]
    if not own:
        known = dict.fromkeys(movement.flight.name for movement in movements)
        raise InputError(
            f"--strike {name}: no movement is of that flight. {suggestion(flight.upper(), known)}"
        )
    if not moment:
        yield from own
        return
    problem = f"--strike {name}: it has no movement at that time. {suggestion(name, map(label, own))}"
    try:
        read = datetime.datetime.fromisoformat(moment)
    except ValueError:
        raise InputError(problem) from None
    time = read.replace(tzinfo=read.tzinfo or datetime.UTC).timestamp()
    nearest = min(own, key=lambda movement: abs(movement.time - time))
    if abs(nearest.time - time) > _STRIKE_TOLERANCE:
        raise InputError(problem)
    yield nearest
