"""Proximate pairs at a location, by direct estimation from the times at waypoints."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from dcpn.errors import InputError
from dcpn.units import NAUTICAL_MILE
from decomposition.reich import crossing_window, direct_occupancy, proximate_pairs, steady_state_occupancy

from ..traffic_samples.findings import Findings, Oddity
from ..traffic_samples.flights import Flights, Passings
from ..traffic_samples.network import Network
from .inputs import EnRouteStudy
from .traffic import Direction, Pairing

_MOST_SKEW = math.radians(15)  # between routes that count as parallel
_LEAST_ANGLE = math.radians(5)  # the window of a crossing grows without limit towards 0° and 180°
_ABEAM = NAUTICAL_MILE
_LEVEL_STRIDE = 2.0**40  # seconds; keeps levels apart on one axis, and whole seconds exact


@dataclass(frozen=True)
class _Tally:
    """`products` is Σ n₁·n₂ over neighbouring levels, from which the steady-state occupancy follows."""

    pairs: int = 0
    same_level: int = 0
    speed_difference: float = 0.0
    products: float = 0.0

    def __add__(self, other: _Tally) -> _Tally:
        return _Tally(*(a + b for a, b in zip(vars(self).values(), vars(other).values(), strict=True)))


class _Found(NamedTuple):
    routes: str
    direction: Direction
    tally: _Tally
    spacing: float | None = None
    two_levels: bool = False


def crossing_time(speeds: tuple[float, float], angle: float, distance: float) -> float:
    """The time window of a crossing, rounded up to whole minutes as reported times are."""
    return 60.0 * math.ceil(crossing_window(*speeds, angle, distance) / 60 - 1e-9)


@dataclass(frozen=True)
class PairCounter:
    study: EnRouteStudy
    network: Network
    flights: Flights
    callsigns: Sequence[str]
    period: float
    findings: Findings

    def passing(self, nodes: Iterable[int]) -> np.ndarray:
        """The flights that pass any of these nodes."""
        seen = np.zeros(self.flights.speed.size, bool)
        for node in nodes:
            for stream in self._streams(node):
                seen[stream.flight] = True
        return np.flatnonzero(seen)

    def lateral(self, nodes: Sequence[int]) -> tuple[list[Pairing], float]:
        """Pairs on one level of every two routes, and their mean difference in speed."""
        tallies: list[_Found] = []
        for one, other in itertools.combinations(sorted(nodes), 2):
            spacing, ahead, aligned = self._abreast(one, other)
            theirs = self._streams(other)[:: 1 if aligned else -1]
            if abs(ahead) > _ABEAM:
                theirs = [self._earlier(theirs[0], ahead), self._earlier(theirs[1], -ahead)]
            routes = f"{self._route(one)} / {self._route(other)}"
            for direction, others in _directions(theirs):
                both = [(a, b) for a, b in zip(self._streams(one), others, strict=True) if len(a) and len(b)]
                if both:
                    tally = sum(
                        (self._meet(a, b, [0], self.study.proximity.window) for a, b in both), _Tally()
                    )
                    tallies.append(_Found(routes, direction, tally, spacing))
        return self._parallel(nodes, tallies)

    def vertical(self, nodes: Sequence[int]) -> tuple[list[Pairing], float]:
        """Pairs on adjacent levels of each route, and their mean difference in speed."""
        tallies: list[_Found] = []
        window = self.study.proximity.window
        for node in sorted(nodes):
            forward, back = self._streams(node)
            if len(forward) or len(back):
                one, two = (
                    self._meet(forward, forward, [step], window) + self._meet(back, back, [step], window)
                    for step in (1, 2)
                )
                tallies.append(_Found(self._route(node), "same", one))
                # Where levels alternate in direction, adjacent ones hold no traffic in the same direction,
                # and an aircraft two levels off would seem to meet nobody.
                if self.study.height_deviations and two.products > 2 * one.products:
                    tallies.append(
                        _Found(f"{self._route(node)}, two levels apart", "same", two, two_levels=True)
                    )
            if len(forward) and len(back):
                opposite = self._meet(forward, back, [-1, 0, 1], window, (Oddity.SAME_LEVEL_HEAD_ON, node))
                tallies.append(_Found(self._route(node), "opposite", opposite))
        return self._parallel(nodes, tallies)

    def crossing(self, nodes: Sequence[int], junctions: Sequence[tuple[int, int]]) -> list[Pairing]:
        """Pairs at each junction, for each of its two angles."""
        everyone = self.passing([*nodes, *itertools.chain(*junctions)]).size
        pairings = []
        for one, other in junctions:
            first, second = self.network.nodes[one], self.network.nodes[other]
            routes = f"{self._route(one)} × {self._route(other)}"
            if self.network.names[first.fix] != routes:
                routes += f" at {self.network.names[first.fix]}"
            turn = math.acos(math.cos(first.bearing - second.bearing))
            for angle, step in [(turn, 1), (math.pi - turn, -1)]:
                streams = zip(self._streams(one), self._streams(other)[::step], strict=True)
                both = [(a, b) for a, b in streams if len(a) and len(b)]
                if not both:
                    continue
                angle = min(max(angle, _LEAST_ANGLE), math.pi - _LEAST_ANGLE)
                speeds = self._mean_speed(one), self._mean_speed(other)
                window = crossing_time(speeds, angle, self.study.proximity.crossing_distance)
                finding = Oddity.SAME_LEVEL_CROSSING, one
                tally = sum((self._meet(a, b, [-1, 0, 1], window, finding) for a, b in both), _Tally())
                pairing = self._pairing(routes, "crossing", tally, everyone, window)
                pairings.append(replace(pairing, angle=angle, speeds=speeds))
        return pairings

    def _parallel(self, nodes: Sequence[int], tallies: Sequence[_Found]) -> tuple[list[Pairing], float]:
        speeds = np.sort(self.flights.speed[self.passing(nodes)])
        window = self.study.proximity.distance / speeds.mean()
        # Traffic that never uses neighbouring levels cannot form a pair, however long the sample.
        possible = [found for found in tallies if found.tally.products] or tallies
        pairings = [
            replace(
                self._pairing(routes, direction, tally, speeds.size, window),
                spacing=spacing,
                two_levels=two,
            )
            for routes, direction, tally, spacing, two in possible
        ]
        same = sum((found.tally for found in tallies if found.direction == "same"), _Tally())
        if same.pairs:
            return pairings, same.speed_difference / same.pairs
        # With no pair to measure, any two flights at the location stand for one.
        slower = np.arange(1, speeds.size)
        gaps = np.diff(speeds) @ (slower * slower[::-1])
        return pairings, float(2 * gaps / max(1, speeds.size * slower.size))

    def _pairing(
        self, routes: str, direction: Direction, tally: _Tally, flights: int, window: float
    ) -> Pairing:
        flow = math.sqrt(tally.products) / self.period
        steady = steady_state_occupancy([flow], [flow], flights / self.period, window, 1.0)
        assert self.study.sample
        pairs = tally.pairs if self.study.sample.occupancy == "direct" else steady * flights / 2
        occupancy = direct_occupancy(pairs, flights)
        return Pairing(
            routes, direction, occupancy, pairs, flights, steady=steady, same_level=tally.same_level
        )

    def _meet(
        self,
        first: Passings,
        second: Passings,
        steps: Sequence[int],
        window: float,
        finding: tuple[Oddity, int] | None = None,
    ) -> _Tally:
        """Count the pairs in which the second aircraft is one of `steps` levels above the first."""
        tally, speed = _Tally(), self.flights.speed
        levels = int(max(first.level.max(initial=0), second.level.max(initial=0))) + 4
        own, other = (np.bincount(passings.level + 1, minlength=levels) for passings in (first, second))
        keys = first.level * _LEVEL_STRIDE + first.time
        order = np.argsort(keys)  # sorted look-ups stay in the processor's cache
        first, keys = first[order], keys[order]
        for step in steps:
            tally += _Tally(products=float(own @ np.roll(other, -step)))
            for i, j in proximate_pairs(keys, (second.level - step) * _LEVEL_STRIDE + second.time, window):
                two = first.flight[i] != second.flight[j]  # a flight that changes route is on both
                i, j = i[two], j[two]
                same_level = i.size if finding and step == 0 else 0
                tally += _Tally(
                    i.size, same_level, float(np.abs(speed[first.flight[i]] - speed[second.flight[j]]).sum())
                )
                if finding and same_level:
                    self._list(*finding, first[i], second[j])
        return tally

    def _list(self, kind: Oddity, node: int, first: Passings, second: Passings) -> None:
        def describe(pair: int) -> tuple[int, str]:
            a, b = (self.callsigns[self.flights.callsign[side.flight[pair]]] for side in (first, second))
            fix, gap = (
                self.network.names[self.network.nodes[node].fix],
                abs(first.time[pair] - second.time[pair]),
            )
            return int(
                first.line[pair]
            ), f"{a} and {b} (line {second.line[pair]}) at {fix}, {gap / 60:.0f} min apart"

        self.findings.add(kind, np.ones(len(first), bool), describe)

    def _abreast(self, one: int, other: int) -> tuple[float, float, bool]:
        """The spacing, how far the second waypoint lies ahead, and whether both routes are listed one way."""
        first, second = self.network.nodes[one], self.network.nodes[other]
        distance, leaving, arriving = self.network.between(first.fix, second.fix)
        here, there = leaving - first.bearing, arriving - second.bearing
        spacing = distance * min(abs(math.sin(here)), abs(math.sin(there)))
        skew = math.asin(abs(math.sin(here - there)))
        if skew > _MOST_SKEW or spacing < 0.1 * NAUTICAL_MILE:
            raise InputError(
                f"{self._route(one)!r} at {self.network.names[first.fix]} and {self._route(other)!r} at "
                f"{self.network.names[second.fix]} are {spacing / NAUTICAL_MILE:.1f} NM apart and "
                f"{math.degrees(skew):.0f}° from parallel. A location needs separate routes within 15° of "
                "parallel: choose other waypoints, or mark one route with crossing = true."
            )
        return spacing, distance * math.cos(here), math.cos(here - there) > 0

    def _earlier(self, passings: Passings, distance: float) -> Passings:
        return replace(
            passings, time=np.round(passings.time - distance / self.flights.speed[passings.flight])
        )

    def _mean_speed(self, node: int) -> float:
        return float(self.flights.speed[self.passing([node])].mean())

    def _streams(self, node: int) -> list[Passings]:
        return self.flights.streams[2 * node : 2 * node + 2]

    def _route(self, node: int) -> str:
        return self.network.routes[self.network.nodes[node].route].name


def _directions(streams: list[Passings]) -> Iterator[tuple[Direction, list[Passings]]]:
    yield "same", streams
    yield "opposite", streams[::-1]
