"""The traffic at a location, as the risk models need it, whether it was counted or read from a sample."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from decomposition.reich import Size

Direction = Literal["same", "opposite", "crossing"]


@dataclass(frozen=True)
class Pairing:
    """One way in which two aircraft come near each other.

    `spacing` is that of two parallel routes; it is None for aircraft on neighbouring levels. `pairs` were
    counted among `flights`, and both are None for a steady flow. `steady` is the occupancy that steady
    flows would give. Aircraft `two_levels` apart matter only to large height deviations. The last three
    fields describe a crossing.
    """

    routes: str
    direction: Direction
    occupancy: float
    pairs: float | None = None
    flights: float | None = None
    spacing: float | None = None
    steady: float | None = None
    two_levels: bool = False
    angle: float = 0.0
    speeds: tuple[float, float] = (0.0, 0.0)
    same_level: int = 0


@dataclass(frozen=True)
class Traffic:
    """`flight_time` is the flying time that the reports of height deviations cover."""

    name: str
    flights: float | None
    annual_flights: float | None
    flight_time: float | None
    size: Size
    speed: float
    lateral_speed_difference: float
    vertical_speed_difference: float
    pairings: Sequence[Pairing]

    @property
    def lateral(self) -> list[Pairing]:
        return [pairing for pairing in self.pairings if pairing.spacing is not None]

    @property
    def vertical(self) -> list[Pairing]:
        return [pairing for pairing in self.pairings if pairing.spacing is None]
