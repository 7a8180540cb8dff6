"""The FAA's TERPS+3 criteria for converging approaches, as section 1.1 of NLR-TP-2003-557 gives them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from dcpn.units import NAUTICAL_MILE

from ..model.operation import Operation

if TYPE_CHECKING:
    import shapely

    from ..model.areas import Area

LEAST_MAPT_DISTANCE = 3 * NAUTICAL_MILE
LEAST_DIVERGENCE = math.radians(45)

Paths = tuple[str, str]


@dataclass(frozen=True)
class AreaPair:
    """The primary areas of a path on each runway, what they have in common, and else the `gap` between them."""

    a: Area
    b: Area
    overlap: shapely.Geometry
    gap: float

    @classmethod
    def of(cls, a: Area, b: Area) -> AreaPair:
        return cls(a, b, a.shape.intersection(b.shape), a.shape.distance(b.shape))

    @property
    def apart(self) -> bool:
        return self.gap > 0

    @property
    def from_widths(self) -> bool:
        return self.a.file is None or self.b.file is None


@dataclass(frozen=True)
class Terps:
    """What geometry decides of the criteria. `divergences` and `areas` are by pair of published paths.

    There are no `areas` unless the study gives their widths or files.
    """

    finals_apart: bool
    mapt_distance: float
    divergences: Mapping[Paths, float]
    areas: Mapping[Paths, AreaPair]

    @classmethod
    def of(cls, operation: Operation) -> Terps:
        airport = operation.airport
        # Where a threshold may lie in two places, the worse counts.
        readings = [operation, *operation.other_readings().values()]
        published = dict.fromkeys(scenario.published for scenario in operation.scenarios)
        areas = [reading.primary_areas() for reading in readings]
        pairs = {
            (a, b): [AreaPair.of(each["a", a], each["b", b]) for each in areas]
            for a, b in published
            if areas[0]
        }
        return cls(
            min(map(airport.to_crossing, "ab")) > 0,
            min(reading.airport.mapt_distance for reading in readings),
            {paths: airport.divergence(*paths) for paths in published},
            {
                paths: max(found, key=lambda pair: pair.overlap.area - pair.gap)
                for paths, found in pairs.items()
            },
        )

    @property
    def mapts_apart(self) -> bool:
        return self.mapt_distance >= LEAST_MAPT_DISTANCE

    def diverge(self, paths: Paths) -> bool:
        return self.divergences[paths] >= LEAST_DIVERGENCE - 1e-9

    @property
    def failed(self) -> list[int]:
        """The numbers of the criteria that are not met, for some published paths at least."""
        third = all(map(self.diverge, self.divergences)) and all(pair.apart for pair in self.areas.values())
        met = (self.finals_apart, self.mapts_apart, third)
        return [number for number, holds in enumerate(met, 1) if not holds]
