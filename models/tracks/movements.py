"""The landings, go-arounds and departures in flights.

A flight can begin with a departure and end with a landing. Each valley in between may be a go-around. They
are found from the shape of the track alone, and their heights are judged once the day's pressure is known.
"""

from __future__ import annotations

import itertools
import math
import statistics
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from dcpn.units import NAUTICAL_MILE

from ..runways import Runway
from .airport import Airport, length, locate
from .alignment import Aligner, gradient
from .altitudes import LARGEST_OFFSET, UnitCheck, offset_at
from .flights import Flight

LANDING, GO_AROUND, DEPARTURE = "landing", "go-around", "departure"
LEAST_CLIMB = 60.0  # m
FARTHEST_LOST, FARTHEST_GO_AROUND = 4 * NAUTICAL_MILE, 8 * NAUTICAL_MILE  # before the threshold

_LEAST_DESCENT, _FLAT = 25.0, 15.0  # m
_LONGEST_LEVEL, _LOW_PASS = 45.0, 250.0  # s and m: whoever flies level for longer, and higher, only passes by
_SHALLOWEST = 0.015  # gradient of a descent to land
_CROSSING_HEIGHT = 15.0  # m
_ON_THE_AIRPORT = 2500.0  # m from a runway
_FASTEST_APPROACH, _SLOWEST_JET = 160.0, 85.0  # m/s
_NO_TURNAROUND = 900.0  # s


@dataclass(frozen=True)
class Movement:
    """`index` is the position at which the approach ends or the climb-out begins, and `span` those around it.

    `offset` is what the altitudes read too high. The last height up to `index` must lie between `heights`.
    A go-around's `climb` is the position at which it starts to climb, if that was seen.
    """

    flight: Flight
    runway: Runway
    kind: str
    time: float
    index: int
    span: slice
    heights: tuple[float, float] = (-math.inf, math.inf)
    climb: int | None = None
    note: str = ""
    offset: float | None = None

    def located(self, part: slice) -> tuple[np.ndarray, np.ndarray]:
        return locate(self.runway, self.flight.east[part], self.flight.north[part])

    def height(self, part: slice) -> np.ndarray:
        return self.flight.altitude[part] - self.runway.elevation - (self.offset or 0.0)

    @property
    def approach(self) -> slice:
        return slice(self.span.start, self.index + 1)


def find_movements(flights: Iterable[Flight], airport: Airport, units: UnitCheck) -> list[Movement]:
    """Return the movements in order of time. Each aircraft's flights must come in order."""
    finder = _Finder(airport, Aligner(airport.runways), units)
    found = [movement for flight in flights for movement in finder.movements(flight)]
    kept = _went_around_unseen([movement for movement in _levelled(found) if _at_its_height(movement)])
    return sorted(kept, key=lambda movement: (movement.time, movement.flight.name))


@dataclass
class _Finder:
    airport: Airport
    aligner: Aligner
    units: UnitCheck

    def movements(self, flight: Flight) -> list[Movement]:
        if np.isfinite(flight.reported).any() and flight.flown[-1] > 10e3:
            self.units.highest[flight.source].append(float(np.fmax.reduce(flight.reported)))
        arrivals = [*self._go_arounds(flight), *self._landing(flight)]
        arrivals = [
            arrival
            for arrival, later in itertools.zip_longest(arrivals, arrivals[1:])
            if later is None or not _same_approach(arrival, later)
        ]
        return [*self._departure(flight), *arrivals]

    def _elsewhere(self, position: tuple[float, float] | None) -> bool:
        return position is not None and self.airport.from_runways(*position) > _ON_THE_AIRPORT

    def _note_descent(self, flight: Flight, runway: Runway, index: int) -> float:
        # The steeper of a short and a long stretch, since either may hold a level step.
        near, far = (
            -gradient(flight, runway, flight.around(index, back, 0, least=3), -2 * FARTHEST_GO_AROUND, 0)
            for back in (4e3, 9e3)
        )
        descent = float(np.fmax(near, far))
        if descent > 0:
            self.units.descents[flight.source].append(descent)
        return descent

    def _landing(self, flight: Flight) -> Iterator[Movement]:
        last = len(flight.time) - 1
        runway = self.aligner.arriving(flight, last, FARTHEST_LOST)
        if runway is None or self._elsewhere(flight.after) or not _from_the_air(flight, runway, last):
            return
        span = flight.around(last, 25e3, 0)
        along, _ = locate(runway, flight.east[span], flight.north[span])
        descent, short = self._note_descent(flight, runway, last), max(0.0, -float(along[-1]))
        landing = Movement(flight, runway, LANDING, _passing(flight, span, along), last, span)
        if flight.after is not None:
            yield landing
            return
        stretch = flight.around(last, 9e3, 0, least=4)
        known = stretch.start + np.flatnonzero(np.isfinite(flight.altitude[stretch]))
        final = flight.altitude[known]
        climbs = len(final) > 1 and final[-1] - final.min() > LEAST_CLIMB / 2
        if climbs or _too_fast(flight, last) or along[-1] > length(runway):
            return
        if descent > _SHALLOWEST or (
            short < NAUTICAL_MILE and not descent <= 0 and (len(known) or not short)
        ):
            note = f"lost {short / NAUTICAL_MILE:.1f} NM out" if short > 0.5 * NAUTICAL_MILE else ""
            out = short + float(flight.flown[last] - flight.flown[known[-1]]) if len(known) else 0.0
            yield replace(landing, heights=(0.03 * short - 100, 150 + 0.08 * out), note=note)

    def _go_arounds(self, flight: Flight) -> Iterator[Movement]:
        bottoms = list(_valleys(flight.altitude))
        for number, (first, lowest, last) in enumerate(bottoms):
            index, runway = first, self.aligner.arriving(flight, first, FARTHEST_GO_AROUND)
            level = flight.time[last] - flight.time[first] > _LONGEST_LEVEL
            if runway is None and level:  # it may have come down first, and lined up afterwards
                index = first + self.aligner.nearest_threshold(flight, slice(first, last + 1))
                runway = self.aligner.arriving(flight, index, FARTHEST_GO_AROUND)
            if runway is None or _too_fast(flight, index):
                continue
            along = float(locate(runway, flight.east[index], flight.north[index])[0])
            if along > length(runway) or not _from_the_air(flight, runway, index):
                continue
            if not level:
                self._note_descent(flight, runway, index)
            short, span = max(0.0, -along), flight.around(index, 25e3, 30e3)
            start = max(span.start, bottoms[number - 1][2]) if number else span.start
            stop = min(span.stop, bottoms[number + 1][0]) if number + 1 < len(bottoms) else span.stop
            highest = min(800, _LOW_PASS + 0.07 * short) if not level else _LOW_PASS / (1 + (index != first))
            heights = (0.015 * short - 100, highest)
            time = flight.time[index if level else lowest]
            note = "touched down" if flight.ground[first : last + 1].any() else ""
            span = slice(start, max(stop, last + 1))
            yield Movement(flight, runway, GO_AROUND, float(time), index, span, heights, last, note)

    def _departure(self, flight: Flight) -> Iterator[Movement]:
        runway = self.aligner.leaving(flight)
        if runway is None or self._elsewhere(flight.before):
            return
        span = flight.around(0, 0, 15e3, least=3)
        along, right = locate(runway, flight.east[span], flight.north[span])
        altitude = flight.altitude[flight.around(0, 0, 8e3, least=3)]
        known = np.flatnonzero(np.isfinite(altitude))
        rolled = flight.before is not None and along[0] < length(runway)
        if along[0] < -1500 * rolled - 300 or (along.max() < length(runway) + 300 and np.ptp(right) < 1000):
            return
        climb = gradient(
            flight, runway, span, max(along[0], length(runway)), max(along[0], length(runway)) + 4e3
        )
        if climb > 0 and flight.speed[span][-1] > _SLOWEST_JET:
            self.units.climbs[flight.source].append(climb)
        risen = known[altitude[known] - np.minimum.accumulate(altitude[known]) > LEAST_CLIMB]
        if not (rolled or len(risen)):
            return
        if not rolled and len(known) and altitude[known[0]] - np.nanmin(altitude) > LEAST_CLIMB:
            return
        # Aircraft lift off about halfway along, so that is passed at much the same time in any file.
        time = _passing(flight, span, along - length(runway) / 2, first=True)
        index = int(known[0]) if len(known) else 0
        heights = (-math.inf, math.inf) if rolled else (0.02 * along[index] - 200, 150 + 0.2 * along[index])
        yield Movement(flight, runway, DEPARTURE, time, index, span, heights)


def _too_fast(flight: Flight, index: int) -> bool:
    return bool((flight.speed[flight.around(index, 3e3, 0, least=2)] > _FASTEST_APPROACH).all())


def _from_the_air(flight: Flight, runway: Runway, index: int) -> bool:
    """Whether it came from off the runway, unlike a take-off that is abandoned or dips as it rotates."""
    along, right = locate(runway, flight.east[: index + 1], flight.north[: index + 1])
    behind = -1500 if flight.before is not None else -100  # a take-off may start before a displaced threshold
    return bool(along.min() < behind or np.abs(right).max() > 1000)


def _passing(flight: Flight, span: slice, along: np.ndarray, first: bool = False) -> float:
    """Return when `along` last (or first) rose through zero, or would have at the speed at that end."""
    time, rising = flight.time[span], np.flatnonzero((along[:-1] < 0) & (along[1:] >= 0))
    if len(rising) and (along[0] < 0 if first else along[-1] >= 0):
        at = rising[0 if first else -1]
        return float(np.interp(0, along[at : at + 2], time[at : at + 2]))
    end = 0 if first else -1
    return float(time[end]) - float(along[end]) / float(np.fmax(flight.speed[span][end], 30))


def _valleys(altitude: np.ndarray) -> Iterator[tuple[int, int, int]]:
    """Yield the first, the lowest and the last position of the bottom of each descent that turns to a climb."""
    known = np.flatnonzero(np.isfinite(altitude))
    values = altitude[known]
    if len(values) < 4:
        return
    # A climb counts once two altitudes in a row show it.
    held = np.minimum(values, np.append(values[1:], -np.inf))
    ahead = np.maximum.accumulate(held[::-1])[::-1]
    if not (
        (np.maximum.accumulate(values) - values >= _LEAST_DESCENT) & (ahead - values >= LEAST_CLIMB)
    ).any():
        return
    top, lowest, descent = 0, None, _LEAST_DESCENT
    plain, plain_held = values.tolist(), held.tolist()
    for index, value in enumerate(plain):
        if lowest is None:
            top = index if value >= plain[top] else top
            lowest = index if plain[top] - value >= descent else None
        elif value < plain[lowest]:
            lowest = index
        elif plain_held[index] - plain[lowest] >= LEAST_CLIMB:
            flat = top + np.flatnonzero(values[top:index] <= plain[lowest] + _FLAT)
            yield int(known[flat[0]]), int(known[lowest]), int(known[flat[-1]])
            top, lowest = index, None


def _same_approach(earlier: Movement, later: Movement) -> bool:
    """Whether an aircraft flew straight on to a later low point, so that the earlier was only a dip."""
    flight, ends = earlier.flight, [earlier.index, later.index]
    straight = math.hypot(np.ptp(flight.east[ends]), np.ptp(flight.north[ends]))
    return bool(np.ptp(flight.flown[ends]) < 1.3 * straight)


def _own_offset(movement: Movement) -> float:
    """Return how much too high the glide path reads where it would cross the threshold, or NaN."""
    part = movement.flight.around(movement.index, 9e3, 0)
    (along, right), height = movement.located(part), movement.height(part)
    usable = np.isfinite(height) & (along < -200) & (np.abs(right) < 100 - 0.05 * along)
    if usable.sum() < 2:
        return math.nan
    usable &= along >= min(np.sort(along[usable])[-2], along[usable].max() - 3000)
    if np.ptp(along[usable]) < 600:
        return math.nan
    slope, crossing = statistics.linear_regression(along[usable].tolist(), height[usable].tolist())
    offset = float(crossing) - _CROSSING_HEIGHT
    return offset if 0.035 < -slope < 0.14 and abs(offset) < LARGEST_OFFSET else math.nan


def _levelled(found: list[Movement]) -> Iterator[Movement]:
    """Give each movement the offset of the landings at about its time, or else of the go-arounds."""
    seen = []
    for kind in (LANDING, GO_AROUND):
        pairs = sorted((movement.time, _own_offset(movement)) for movement in found if movement.kind == kind)
        times, offsets = np.array(pairs).reshape(-1, 2).T
        seen.append((times[np.isfinite(offsets)], offsets[np.isfinite(offsets)]))
    for movement in found:
        candidates = (offset_at(movement.time, *samples) for samples in seen)
        yield replace(movement, offset=next((offset for offset in candidates if offset is not None), None))


def _at_its_height(movement: Movement) -> bool:
    heights = movement.height(movement.flight.around(movement.index, 9e3, 0, least=4))
    heights = heights[np.isfinite(heights)]
    doubt = 0.0 if movement.offset is not None else LARGEST_OFFSET / (2 if movement.kind == GO_AROUND else 1)
    return not len(heights) or movement.heights[0] - doubt <= heights[-1] <= movement.heights[1] + doubt


def _went_around_unseen(found: list[Movement]) -> Iterator[Movement]:
    """An aircraft that is lost on final, and is on final again minutes later, did not land."""
    for movement, later in itertools.zip_longest(found, found[1:]):
        flight = movement.flight
        if (
            later is not None
            and (movement.kind, flight.after, later.flight.before) == (LANDING, None, None)
            and (later.flight.aircraft, later.flight.callsign) == (flight.aircraft, flight.callsign)
            and later.kind != DEPARTURE
            and 0 < later.time - movement.time < _NO_TURNAROUND
        ):
            if later.time - movement.time > 120:  # any sooner, and it is the same approach after a gap
                yield replace(movement, kind=GO_AROUND, note="climb not seen")
        else:
            yield movement
