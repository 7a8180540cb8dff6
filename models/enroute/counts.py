"""Traffic from the counts or steady flows that a study file states."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterator

from dcpn.errors import InputError
from decomposition.reich import Size, direct_occupancy, steady_state_occupancy

from ..fields import require_distinct
from .inputs import Counted, EnRouteStudy, Location
from .traffic import Direction, Pairing, Traffic


def stated_traffic(study: EnRouteStudy, location: Location) -> Traffic:
    size = study.stated_size(location)
    assert size and location.speed
    try:
        pairings = list(_flows(study, location) if location.flows else _counts(study, location))
    except InputError as error:
        raise InputError(f"Location {location.name!r}: {error}") from None
    traffic = Traffic(
        location.name,
        location.flights,
        location.annual_flights,
        location.flight_hours,
        Size(**size),
        location.speed,
        location.lateral_speed_difference or 0.0,
        location.vertical_speed_difference or 0.0,
        pairings,
    )
    for key, group in [("lateral", traffic.lateral), ("vertical", traffic.vertical)]:
        missing = getattr(location, f"{key}_speed_difference") is None
        if missing and any(pairing.direction == "same" for pairing in group):
            raise InputError(
                f"Location {location.name!r} has {key} pairs in the same direction, so it needs "
                f"`{key}_speed_difference`, their mean difference in speed."
            )
    return traffic


def _counts(study: EnRouteStudy, location: Location) -> Iterator[Pairing]:
    flights = location.flights
    assert flights
    require_distinct(
        "`lateral` pairs of routes", (" / ".join(sorted(count.routes)) for count in location.lateral)
    )
    require_distinct("`vertical` routes", (count.route for count in location.vertical))
    for pair in location.lateral:
        yield from _by_direction(pair, " / ".join(pair.routes), flights, _spacing(study, *pair.routes))
    for route in location.vertical:
        yield from _by_direction(route, route.route, flights, None)
    everyone = location.flights_with_crossing or flights
    if everyone < flights:
        raise InputError("`flights_with_crossing` includes `flights`, so it cannot be smaller.")
    for crossing in location.crossings:
        pairs = crossing.adjacent + crossing.same_level
        yield Pairing(
            crossing.route,
            "crossing",
            crossing.occupancy or direct_occupancy(pairs, everyone),
            pairs,
            everyone,
            angle=crossing.angle,
            speeds=crossing.speeds,
            same_level=crossing.same_level,
        )


def _by_direction(count: Counted, routes: str, flights: int, spacing: float | None) -> Iterator[Pairing]:
    given: list[tuple[Direction, int | None, float | None]] = [
        ("same", count.same, count.same_occupancy),
        ("opposite", count.opposite, count.opposite_occupancy),
    ]
    for direction, pairs, occupancy in given:
        if occupancy or pairs is not None:
            value = occupancy or direct_occupancy(pairs or 0, flights)
            yield Pairing(routes, direction, value, pairs, flights, spacing)


def _flows(study: EnRouteStudy, location: Location) -> Iterator[Pairing]:
    assert location.speed
    directions = {flow.direction for flow in location.flows}
    if len(directions) > 2:
        raise InputError(
            f"`flows` has the directions {sorted(directions)}. Use one word for each of the two."
        )
    total, step = sum(flow.flow for flow in location.flows), study.height_keeping.separation
    if total == 0:
        raise InputError("Every flow is zero. Give the traffic.")
    order = [route.name for route in study.routes]
    flows = sorted(location.flows, key=lambda flow: order.index(flow.route))
    neighbours: dict[tuple[str, str, Direction], list[tuple[float, float]]] = defaultdict(list)
    for first, second in itertools.combinations(flows, 2):
        levels_apart = round(abs(first.level - second.level) / step)
        if first.route == second.route and levels_apart == 0:
            raise InputError(
                f"`flows` lists one level of {first.route!r} twice. Give one flow for each level."
            )
        if levels_apart == (1 if first.route == second.route else 0):
            direction: Direction = "same" if first.direction == second.direction else "opposite"
            neighbours[first.route, second.route, direction].append((first.flow, second.flow))
    for (a, b, direction), pairs in neighbours.items():
        own, other = zip(*pairs, strict=True)
        occupancy = steady_state_occupancy(own, other, total, study.proximity.distance, location.speed)
        if a == b:
            yield Pairing(a, direction, occupancy)
        else:
            yield Pairing(f"{a} / {b}", direction, occupancy, spacing=_spacing(study, a, b))


def _spacing(study: EnRouteStudy, first: str, second: str) -> float:
    offsets = {route.name: route.offset or 0.0 for route in study.routes}
    if offsets[first] == offsets[second]:
        raise InputError(f"{first!r} and {second!r} have the same `offset`. Name two routes that lie apart.")
    return round(abs(offsets[first] - offsets[second]), 6)
