"""The routes of a study as a network: where they meet, and which way a flight goes between two fixes."""

from __future__ import annotations

import itertools
import math
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import networkx as nx
import numpy as np
from pyproj import Geod

from dcpn.errors import InputError, suggestion
from dcpn.units import NAUTICAL_MILE

from ..fields import require_distinct
from .inputs import Route

_EARTH = Geod(ellps="WGS84")
_LONGEST_DETOUR = 1.25  # of a way over several routes, against the direct line
_ABEAM = 10 * NAUTICAL_MILE  # the farthest from its route that a flight is recorded as passing a waypoint
_TOUCHING = 100.0  # metres


def fix_name(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).upper().split())


def route_key(text: str) -> str:
    """UN-873, UN 873 and un873 are one route."""
    return "".join(filter(str.isalnum, fix_name(text)))


@dataclass(frozen=True)
class Node:
    """A waypoint on one route. `bearing` is the route's, in the order of its waypoints, in radians.

    Node n has two streams of traffic: 2n in that order, and 2n + 1 against it.
    """

    route: int
    fix: int
    bearing: float
    is_end: bool


@dataclass(frozen=True)
class Way:
    """The streams that a flight passes between two fixes, and how far along each lies."""

    streams: Sequence[int]
    distances: Sequence[float]
    changes_route: bool


class Network:
    """`positions` are (latitude, longitude) by name. Routes that cross between waypoints get one there."""

    def __init__(self, routes: Sequence[Route], positions: Mapping[str, tuple[float, float]]) -> None:
        self.routes = routes
        self.names = list(positions)
        self.positions = list(positions.values())
        self.fixes = {name: index for index, name in enumerate(self.names)}
        require_distinct("routes", (route_key(route.name) for route in routes))
        self.lines = [self._line(route) for route in routes]
        self._add_crossings()
        self.nodes: list[Node] = []
        self._node: dict[tuple[int, int], int] = {}
        self._graph = nx.Graph()
        for route, line in enumerate(self.lines):
            self._add_route(route, line)

    def fix(self, name: str, place: str) -> int:
        if fix_name(name) not in self.fixes:
            hint = suggestion(fix_name(name), self.fixes)
            raise InputError(f"{place} names {name!r}, which is not in the table of waypoints. {hint}")
        return self.fixes[fix_name(name)]

    def between(self, first: int, second: int) -> tuple[float, float, float]:
        """The distance between two fixes, and the bearings of that line at its start and its end."""
        out, back, distance = _EARTH.inv(*self.positions[first][::-1], *self.positions[second][::-1])
        return distance, math.radians(out), math.radians(back + 180)

    def distances(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """The direct distances between many pairs of fixes."""
        pairs, which = np.unique(first.astype(np.int64) * len(self.names) + second, return_inverse=True)
        return np.array([self.between(*divmod(int(pair), len(self.names)))[0] for pair in pairs])[which]

    def nodes_at(self, fix: int) -> list[int]:
        return [self._node[route, fix] for route in range(len(self.lines)) if (route, fix) in self._node]

    def junctions(self) -> list[tuple[int, int]]:
        """The pairs of nodes at which routes cross, join or part."""
        pairs = (pair for fix in self._graph for pair in itertools.combinations(self.nodes_at(fix), 2))
        return [pair for pair in pairs if not self._continues(*pair)]

    def way(self, start: int, end: int, named: int) -> Way | None:
        """The way between two fixes, or None if the network has none or several. `named` is a route or −1."""
        shared = [r for r in range(len(self.lines)) if (r, start) in self._node and (r, end) in self._node]
        if named in shared:
            shared = [named]
        if len(shared) > 1:
            # Only a route on which the fixes are neighbours needs no waypoint that went unreported.
            shared = [r for r in shared if abs(self._node[r, start] - self._node[r, end]) == 1]
            if not shared:
                return None
        if shared:
            first, last = self._node[shared[0], start], self._node[shared[0], end]
            step = 1 if last > first else -1
            return self._way([self.nodes[node].fix for node in range(first, last + step, step)])
        try:
            length, fixes = nx.bidirectional_dijkstra(self._graph, start, end)
        except (nx.NodeNotFound, nx.NetworkXNoPath):
            return None
        return self._way(fixes) if length <= _LONGEST_DETOUR * self.between(start, end)[0] else None

    def abeam(self, fixes: Sequence[int]) -> list[int]:
        """Return the places in a flight's `fixes` of those that it only passed beside, along another route."""
        places: list[int] = []
        start = 0
        while start < len(fixes) - 2:
            routes = self._routes_at(fixes[start])
            end = next((at for at in range(start + 1, len(fixes)) if routes & self._routes_at(fixes[at])), 0)
            if end > start + 1 and (way := self.way(fixes[start], fixes[end], -1)):
                line = [self.nodes[stream // 2].fix for stream in way.streams]
                if all(self._beside(fix, line) for fix in fixes[start + 1 : end]):
                    places += range(start + 1, end)
                    start = end - 1
            start += 1
        return places

    def _routes_at(self, fix: int) -> set[int]:
        return {self.nodes[node].route for node in self.nodes_at(fix)}

    def _beside(self, fix: int, line: Sequence[int]) -> bool:
        for start, end in itertools.pairwise(line):
            (length, track, _), (distance, bearing, _) = self.between(start, end), self.between(start, fix)
            along, across = distance * math.cos(bearing - track), distance * math.sin(bearing - track)
            if math.hypot(across, max(0.0, -along, along - length)) <= _ABEAM:
                return True
        return False

    def _way(self, fixes: Sequence[int]) -> Way:
        streams: list[int] = []
        distances, flown, routes = [], 0.0, set()
        for start, end in itertools.pairwise(fixes):
            edge = self._graph.edges[start, end]
            first, last = self._node[edge["route"], start], self._node[edge["route"], end]
            against = int(last < first)
            if streams[-1:] != [2 * first + against]:
                streams.append(2 * first + against)
                distances.append(flown)
            flown += edge["weight"]
            streams.append(2 * last + against)
            distances.append(flown)
            routes.add(edge["route"])
        return Way(streams, distances, len(routes) > 1)

    def _line(self, route: Route) -> list[int]:
        names = route.waypoints or []
        require_distinct(f"waypoints of route {route.name!r}", map(fix_name, names))
        return [self.fix(name, f"Route {route.name!r}") for name in names]

    def _add_route(self, route: int, line: Sequence[int]) -> None:
        headings = np.zeros(len(line), complex)
        for index, (start, end) in enumerate(itertools.pairwise(line)):
            length, leaving, arriving = self.between(start, end)
            stretch = f"{self.names[start]} to {self.names[end]}"
            if self._graph.has_edge(start, end):
                other = self.routes[self._graph.edges[start, end]["route"]].name
                raise InputError(
                    f"Routes {other!r} and {self.routes[route].name!r} share the stretch {stretch}. "
                    "List each stretch on one route only, and end the other route where they join."
                )
            if length < 1 or (index and (headings[index] / np.exp(1j * leaving)).real < -0.5):
                raise InputError(
                    f"Route {self.routes[route].name!r} {'stands still' if length < 1 else 'turns back'} "
                    f"from {stretch}. Check the order of its waypoints and their coordinates."
                )
            self._graph.add_edge(start, end, weight=length, route=route)
            headings[index : index + 2] += np.exp(1j * np.array([leaving, arriving]))
        for fix, heading in zip(line, headings, strict=True):
            self._node[route, fix] = len(self.nodes)
            self.nodes.append(Node(route, fix, float(np.angle(heading)), fix in (line[0], line[-1])))

    def _continues(self, first: int, second: int) -> bool:
        """Whether one route merely carries on where the other ends."""
        a, b = self.nodes[first], self.nodes[second]
        inward = [n.bearing + (0 if self.lines[n.route][0] == n.fix else math.pi) for n in (a, b)]
        return a.is_end and b.is_end and math.cos(inward[0] - inward[1]) < math.cos(math.radians(150))

    def _add_crossings(self) -> None:
        for one, other in itertools.combinations(self.lines, 2):
            found = _intersections(
                *(_unit_vectors([self.positions[f] for f in line]) for line in (one, other))
            )
            # Each crossing changes the lines, so its stretches are looked up afresh.
            for position in found:
                self._insert(position, one, other)

    def _insert(self, position: tuple[float, float], one: list[int], other: list[int]) -> None:
        def away(fix: int) -> float:
            return float(_EARTH.inv(*position[::-1], *self.positions[fix][::-1])[2])

        near = [fix for fix in [*one, *other] if away(fix) < _TOUCHING]
        if not near:
            names = [self.routes[self.lines.index(line)].name for line in (one, other)]
            self.names.append(" × ".join(names))
            self.positions.append(position)
        fix = near[0] if near else len(self.names) - 1
        for line in (one, other):
            if fix not in line:
                if set(near) & set(line):
                    raise InputError(
                        f"{self.names[near[0]]} and {self.names[near[-1]]} are one place. Give it one name."
                    )
                detours = [away(a) + away(b) - self.between(a, b)[0] for a, b in itertools.pairwise(line)]
                line.insert(int(np.argmin(detours)) + 1, fix)


def _unit_vectors(positions: Sequence[tuple[float, float]]) -> np.ndarray:
    latitude, longitude = np.radians(positions).T
    return np.stack(
        [np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)], -1
    )


def _intersections(one: np.ndarray, other: np.ndarray) -> list[tuple[float, float]]:
    """Where two chains of great-circle arcs cross or touch."""
    normals = [np.cross(line[:-1], line[1:]) for line in (one, other)]
    normals = [n / np.maximum(np.linalg.norm(n, axis=1, keepdims=True), 1e-300) for n in normals]
    points = np.cross(normals[0][:, None], normals[1][None])
    sine = np.linalg.norm(points, axis=-1)
    side = np.sign(np.einsum("ijk,ik->ij", points, one[:-1] + one[1:]))
    points *= (side / np.maximum(sine, 1e-300))[..., None]
    on_both, slack = sine > 1e-3, -_TOUCHING / 2 / _EARTH.a
    for line, normal, axes in [(one, normals[0], "ijk,ik->ij"), (other, normals[1], "ijk,jk->ij")]:
        on_both &= np.einsum(axes, points, np.cross(normal, line[:-1])) >= slack
        on_both &= np.einsum(axes, points, np.cross(line[1:], normal)) >= slack
    return [(math.degrees(math.asin(z)), math.degrees(math.atan2(y, x))) for x, y, z in points[on_both]]
