"""How a study file describes a traffic sample and its routes."""

from __future__ import annotations

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from dcpn.errors import InputError
from dcpn.studies import Inputs, Length, Number, Positive, Probability, Speed
from dcpn.tables import TableFile
from dcpn.units import FOOT, KNOT


class Sizes(TableFile):
    unit: Literal["m", "ft"] | None = None


class Sample(TableFile):
    """A traffic sample, with the tables that it refers to."""

    waypoints: TableFile
    aircraft: Sizes | None = None
    occupancy: Literal["direct", "steady-state"] = "direct"
    date_of: Literal["passing", "flight"] | None = None
    days: Positive[Number] | None = None
    level_unit: Literal["ft", "m"] | None = None
    lowest_level: Positive[Length] = 29_000 * FOOT
    highest_level: Positive[Length] = 41_000 * FOOT
    slowest: Positive[Speed] = 200 * KNOT
    fastest: Positive[Speed] = 575 * KNOT
    tolerated_loss: Probability = 0.1

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.slowest >= self.fastest or self.lowest_level > self.highest_level:
            raise InputError("`slowest` must be below `fastest`, and `lowest_level` below `highest_level`.")
        return self


class Route(Inputs):
    """A route: its waypoints in order for a sample, or its offset across the system for counts."""

    name: str
    waypoints: Annotated[list[str], Field(min_length=2, max_length=200)] | None = None
    crossing: bool = False
    offset: Length | None = None
