"""The primary area of a missed approach path: built from half-widths, or the procedure designer's own."""

from __future__ import annotations

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely

from dcpn.errors import InputError

from ..inputs.options import PrimaryAreas
from .airport import Airport
from .geojson import Ring, read_polygons

_CLIMBS = 7  # from the steepest to the least, between whose tracks the area is filled in
_ARC = math.radians(2)  # the most that a track turns between two points
_NEAR = 1000.0  # m from the MAPt, within which a designer's area must begin


@dataclass(frozen=True)
class Area:
    """A `shape` in metres east and north. `file` is its name if it was read, and `notes` say how."""

    shape: shapely.Geometry
    file: str | None = None
    notes: tuple[str, ...] = ()


def primary_area(airport: Airport, given: PrimaryAreas, side: str, path: str) -> Area:
    if file := given.files(side).get(path):
        try:
            return _designed(airport, side, file)
        except InputError as error:
            raise InputError(f"`primary_areas.{side}.{path}`, {file.name}: {error}") from None
    assert given.distances
    radius = given.turn_radius if airport.side(side).paths[path].turns else None
    points = math.ceil(given.distances[-1] / (_ARC * radius)) if radius else 1
    flown = np.union1d(np.linspace(0, given.distances[-1], points + 1), given.distances)
    widths = np.interp(flown, given.distances, given.half_widths)
    edges = []
    for slowness in np.linspace(1e-9, 1, _CLIMBS) if radius else (1.0, 1.0):
        centre, track = _track(
            airport, side, path, radius or 1.0, (given.climb_gradient or 1.0) / slowness, flown
        )
        across = np.exp(-1j * track) * widths
        edges.append([centre - across, centre + across])
    # Each piece spans one step along the path, on the tracks of two neighbouring climbs.
    ends = np.array(edges)
    steps = np.concatenate([ends[..., :-1], ends[..., 1:]], axis=1)
    corners = np.concatenate([steps[:-1], steps[1:]], axis=1).transpose(0, 2, 1).reshape(-1, 8)
    pieces = shapely.convex_hull(shapely.multipoints(np.stack([corners.real, corners.imag], axis=-1)))
    return Area(shapely.union_all(pieces).buffer(0.01).simplify(0.1))


def _track(
    airport: Airport, side: str, path: str, radius: float, gradient: float, flown: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the position, as east + i·north, and the track at some distances flown from the MAPt."""
    runway, given, plan = airport.runway(side), airport.side(side), airport.plan(side, path)
    place, track, gone = complex(*airport.mapt(side)), runway.track, 0.0
    height, ceiling = given.mapt * math.tan(given.glide_path), plan.first_altitude - runway.elevation
    places, tracks = np.zeros(len(flown), complex), np.zeros(len(flown))

    def fly(length: float, curvature: float = 0.0) -> None:
        nonlocal place, track, gone, height
        later = flown >= gone
        along = np.append(flown[later] - gone, length)
        # A chord points half way between the tracks at its ends.
        chords = (
            along * np.sinc(curvature * along / math.tau) * 1j * np.exp(-1j * (track + curvature * along / 2))
        )
        places[later], tracks[later] = place + chords[:-1], track + curvature * along[:-1]
        place, track, gone = place + chords[-1], track + curvature * length, gone + length
        height = max(height, min(height + gradient * length, ceiling))

    for leg in plan.legs:
        waits = [0.0, ((leg.height or 0.0) - height) / gradient]
        if leg.fix is not None:
            waits.append(((complex(*leg.fix) - place) / (1j * np.exp(-1j * track))).real)
        elif leg.distance is not None:
            waits.append(leg.distance + given.mapt - gone)
        fly(max(waits))
        ceiling = ceiling if leg.altitude is None else leg.altitude - runway.elevation
        if leg.angle:
            fly(abs(leg.angle) * radius, math.copysign(1 / radius, leg.angle))
    fly(0.0)
    return places, tracks


def _designed(airport: Airport, side: str, file: Path) -> Area:
    if airport.layout.origin is None:
        raise InputError("The runways are in local metres, so it cannot be placed. Give each a `threshold`.")
    polygons, others = read_polygons(file)

    def placed(rings: list[Ring]) -> shapely.Polygon:
        outline, *holes = ([airport.layout.place(*position) for position in ring] for ring in rings)
        return shapely.Polygon(outline, holes)

    parts, runway = [placed(rings) for rings in polygons], airport.runway(side)
    start = shapely.LineString([airport.mapt(side), runway.point(1.0)])
    if (gap := shapely.distance(parts, start).min()) > _NEAR:
        raise InputError(
            f"The area lies {gap / 1e3:,.1f} km from the MAPt and the threshold of {runway.name}. Check that it is "
            "that runway's, and that each position has its longitude first."
        )
    if not shapely.is_valid(parts).all():
        raise InputError("One of its outlines crosses itself or a hole. Mend it where it was drawn.")
    notes = [f"All {len(parts)} polygons in {file.name} count as the primary area."] * (len(parts) > 1)
    notes += [f"{file.name} has shapes that are no polygons. They are left out."] * bool(others)
    return Area(shapely.union_all(parts), file.name, tuple(notes))
