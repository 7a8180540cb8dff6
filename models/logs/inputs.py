"""The [log] table of a study file."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, field_validator

from dcpn.errors import InputError
from dcpn.inputs.quantities import Duration, Length, Positive
from dcpn.tables import TableFile, fold

from ..runways import runway_name

COINCIDENCE = "coincidence"

_RunwayName = Annotated[str, BeforeValidator(lambda name: runway_name(str(name)))]


class MissedApproachLog(TableFile):
    """A log with a row for each missed approach, and the number of landings in the same period.

    Missed approaches on a `converging` pair of runways within `window` of each other are a double. `causes`
    lists the logged reasons that point to each common cause of doubles, and `groups` adds reasons to the
    groups of the table of reasons. `height_unit` holds where neither a cell nor its header gives a unit.
    """

    landings: Annotated[int, Field(gt=0)]
    window: Annotated[Positive[Duration], Field(le=3600)] = 240.0
    converging: list[tuple[_RunwayName, _RunwayName]] = Field(default_factory=list)
    causes: dict[str, list[str]] = Field(default_factory=dict)
    groups: dict[str, list[str]] = Field(default_factory=dict)
    height_unit: Literal["ft", "m"] = "ft"
    highest_initiation: Positive[Length] | None = None

    @field_validator("converging")
    @classmethod
    def _two_runways(cls, pairs: list[tuple[str, str]]) -> list[tuple[str, str]]:
        for first, second in pairs:
            if first == second:
                raise InputError(f"Runway {first} cannot converge with itself. Give two different runways.")
        return pairs

    @field_validator("causes", "groups")
    @classmethod
    def _each_reason_once(cls, lists: dict[str, list[str]]) -> dict[str, list[str]]:
        owners: dict[str, str] = {}
        for owner, reasons in lists.items():
            for reason in reasons:
                if (earlier := owners.setdefault(fold(reason), owner)) != owner:
                    raise InputError(f"{reason!r} is listed under both {earlier!r} and {owner!r}. Keep one.")
        return lists
