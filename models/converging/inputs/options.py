"""The optional tables of a study file. Each adds results, and changes none of the others."""

from __future__ import annotations

from itertools import pairwise
from typing import Annotated

from pydantic import Field, model_validator

from dcpn.errors import InputError
from dcpn.studies import Duration, InputFile, Inputs, Length, NonNegative, Number, Positive, Probability
from dcpn.units import NAUTICAL_MILE

from ...encounters.inputs import ControllerInputs, TcasInputs
from ...fields import check_range


class PrimaryAreas(Inputs):
    """The areas that protect each published missed approach, for TERPS+3 criterion 3.

    An area has `half_widths` at `distances` flown from the MAPt, and ends at the last. Its path turns with
    `turn_radius`, anywhere from at once to where a climb at `climb_gradient` reaches the turn's height.
    `a` and `b` give, by path, a GeoJSON file whose polygon takes the place of that.
    """

    distances: Annotated[list[NonNegative[Length]], Field(max_length=50)] = Field(default_factory=list)
    half_widths: list[Positive[Length]] = Field(default_factory=list)
    turn_radius: Length | None = None
    climb_gradient: Annotated[Number, Field(ge=0.01, le=0.5)] | None = None
    a: dict[str, InputFile] = Field(default_factory=dict)
    b: dict[str, InputFile] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check(self) -> PrimaryAreas:
        distances = self.distances
        if len(distances) != len(self.half_widths) or len(distances) == 1:
            raise InputError("Give two or more `distances`, and one of `half_widths` for each.")
        if distances and (distances[0] or any(near >= far for near, far in pairwise(distances))):
            raise InputError('`distances` are flown from the MAPt. Start with "0 NM", and let them increase.')
        for distance, width in zip(distances, self.half_widths, strict=True):
            check_range("distances", distance, 0, 50, " NM", NAUTICAL_MILE)
            check_range("half_widths", width, 0.01, 20, " NM", NAUTICAL_MILE)
        if self.turn_radius is not None:
            check_range("turn_radius", self.turn_radius, 0.2, 10, " NM", NAUTICAL_MILE)
        return self

    def files(self, side: str) -> dict[str, InputFile]:
        return self.a if side == "a" else self.b


class Stagger(Inputs):
    """Dependent approaches: no two arrivals are due at the two thresholds within the stagger of each other.

    The risk is found for staggers up to `longest`. `error` is the standard deviation with which controllers
    deliver the time between two arrivals. `limit` is on the expected risk, and is ICAO's if not given.
    """

    longest: Duration
    error: Duration
    limit: Positive[Probability] | None = None

    @model_validator(mode="after")
    def _check(self) -> Stagger:
        check_range("longest", self.longest, 10, 900, " s")
        check_range("error", self.error, 2, 120, " s")
        return self


class Controller(ControllerInputs):
    """The chain by which a scenario's instruction reaches a crew.

    `unreachable` gives, by cause, the probability that no call can be made at all, as when the radio is down.
    """

    unreachable: dict[str, Probability]


class Tcas(TcasInputs):
    """`unequipped` lists the types that have no TCAS."""

    unequipped: list[str]
