"""An airport's runways in a local frame, and positions in that frame."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ..runways import Runway, lay_out
from ..runways.ourairports import read_airport

RANGE = 25e3  # m from the middle of the runways, within which positions are kept
_DEGREE = 111.2e3  # m of latitude


@dataclass(frozen=True)
class Airport:
    """`origin` is the latitude and longitude of the frame. `elevation` is that of a middling threshold."""

    code: str
    runways: tuple[Runway, ...]
    origin: tuple[float, float]
    warnings: tuple[str, ...] = ()

    @classmethod
    def read(cls, file: Path, code: str) -> Airport:
        found = read_airport(file, code)
        layout = lay_out(*found.ends)
        assert layout.origin is not None
        return cls(found.airport, layout.runways, layout.origin, found.warnings)

    @cached_property
    def elevation(self) -> float:
        return float(np.median([runway.elevation for runway in self.runways]))

    @cached_property
    def middle(self) -> np.ndarray:
        return np.mean([runway.threshold for runway in self.runways], axis=0)

    @cached_property
    def projection(self) -> Any:
        import pyproj

        # Several times quicker than the runways' equidistant projection, and within 0.2 m of it in range.
        return pyproj.Proj(proj="ortho", lat_0=self.origin[0], lon_0=self.origin[1], ellps="WGS84")

    def rough_distance(self, latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
        """Return the distance from the origin on a flat earth, which is infinite without a position."""
        east = ((longitude - self.origin[1] + 180) % 360 - 180) * math.cos(math.radians(self.origin[0]))
        return np.nan_to_num(_DEGREE * np.hypot(east, latitude - self.origin[0]), nan=np.inf)

    def within_range(
        self, latitude: np.ndarray, longitude: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the indices of the positions in range, and their metres east and north."""
        rows = np.flatnonzero(self.rough_distance(latitude, longitude) < 2 * RANGE)
        east, north = (np.asarray(axis) for axis in self.projection(longitude[rows], latitude[rows]))
        near = np.hypot(east - self.middle[0], north - self.middle[1]) < RANGE
        return rows[near], east[near], north[near]

    def from_runways(self, east: float, north: float) -> float:
        """Return the distance to the nearest runway."""
        located = ((runway.locate((east, north)), length(runway)) for runway in self.runways)
        return min(math.hypot(max(-along, 0, along - end), right) for (along, right), end in located)


def length(runway: Runway) -> float:
    assert runway.length is not None, "a table of runways gives both ends"
    return runway.length


def locate(runway: Runway, east: Any, north: Any) -> tuple[Any, Any]:
    """Return how far positions are past the threshold, and right of the centreline."""
    return runway.locate((east, north))
