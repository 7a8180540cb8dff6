"""The checks of a study file that need its model: the geometry, the frequencies and the cells."""

from __future__ import annotations

from typing import Self

from pydantic import model_validator

from dcpn.errors import InputError

from ..inputs.study import SIDES, Study
from .airport import Airport
from .scenarios import cells_of, frequencies


class FeasibleStudy(Study):
    """A study file whose operation could be flown, and assessed."""

    @model_validator(mode="after")
    def _check_model(self) -> Self:
        for name, frequency in frequencies(self).items():
            if frequency > 1:
                raise InputError(
                    f"`causes.{name}` would happen more than once an approach. Check its count and exposure."
                )
        airport = Airport.of(self)
        if self.published and self.method == "published":
            self._check_cells({(cell.a, cell.b, cell.initiation) for cell in self.published.cells})
        elif self.flight:
            self._check_fixes(airport, self.flight.approach.system_range)
        return self

    def _check_cells(self, given: set[tuple[str, str, str]]) -> None:
        for cell in cells_of(self):
            if cell not in given:
                raise InputError(
                    f"`published.cells` has no value for a = {cell.a!r}, b = {cell.b!r} and "
                    f"initiation = {cell.initiation!r}. Add it."
                )

    def _check_fixes(self, airport: Airport, system_range: float) -> None:
        for side in SIDES:
            for name in self.side(side).paths:
                for leg in airport.plan(side, name).legs:
                    if leg.earliest < system_range:
                        continue
                    raise InputError(
                        f"The fix of `{leg.key}` lies {leg.earliest / 1e3:,.0f} km past the threshold, where "
                        "aircraft have left the system, so nobody would turn. Check it, or raise "
                        "`flight.approach.system_range`."
                    )
