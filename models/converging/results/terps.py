"""The FAA's TERPS+3 criteria for converging approaches, as section 1.1 of NLR-TP-2003-557 gives them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

from dcpn.units import NAUTICAL_MILE

from ..model.operation import Operation

LEAST_MAPT_DISTANCE = 3 * NAUTICAL_MILE
LEAST_DIVERGENCE = math.radians(45)

Paths = tuple[str, str]


@dataclass(frozen=True)
class Terps:
    """What geometry decides of the criteria. `divergences` has an angle for each pair of published paths."""

    finals_apart: bool
    mapt_distance: float
    divergences: Mapping[Paths, float]

    @classmethod
    def of(cls, operation: Operation) -> Terps:
        airport = operation.airport
        # Where a threshold may lie in two places, the lesser distance counts.
        readings = [operation, *operation.other_readings().values()]
        published = dict.fromkeys(scenario.published for scenario in operation.scenarios)
        return cls(
            min(map(airport.to_crossing, "ab")) > 0,
            min(reading.airport.mapt_distance for reading in readings),
            {paths: airport.divergence(*paths) for paths in published},
        )

    @property
    def mapts_apart(self) -> bool:
        return self.mapt_distance >= LEAST_MAPT_DISTANCE

    def diverge(self, paths: Paths) -> bool:
        return self.divergences[paths] >= LEAST_DIVERGENCE - 1e-9

    @property
    def failed(self) -> list[int]:
        """The numbers of the criteria that are not met, for some published paths at least."""
        met = (self.finals_apart, self.mapts_apart, all(map(self.diverge, self.divergences)))
        return [number for number, holds in enumerate(met, 1) if not holds]
