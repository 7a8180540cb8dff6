"""The checks of a study file that need its model: the geometry, the frequencies and the cells."""

from __future__ import annotations

from itertools import product
from typing import Self

from pydantic import model_validator

from dcpn.errors import InputError
from dcpn.formatting import listed

from ..inputs.options import PrimaryAreas
from ..inputs.runways import check_known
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
        if self.primary_areas:
            self._check_areas(self.primary_areas)
        options = [key for key in ("stagger", "controller", "tcas") if getattr(self, key)]
        if options and (self.method != "importance-sampling" or (self.flight and self.flight.net)):
            raise InputError(
                f'`{options[0]}` needs `method = "importance-sampling"` and the shipped net. Start from the study '
                "`schiphol`, without `flight.net`."
            )
        if self.tcas and self.flight:
            check_known("tcas.unequipped", self.tcas.unequipped, self.flight.types, "`flight.types`")
        if self.controller:
            check_known("controller.unreachable", self.controller.unreachable, self.causes, "`causes`")
            self._check_instructions()
        return self

    def _check_instructions(self) -> None:
        for scenario, side in product(self.scenarios, SIDES):
            runway, told = self.side(side), getattr(scenario, f"instruction_{side}")
            if told is None:
                continue
            highest = max(map(runway.altitude, runway.flown_if_missed(getattr(scenario, side))))
            if runway.paths[told].legs or runway.altitude(told) < highest - 1:
                raise InputError(
                    f"`scenarios.{scenario.name}.instruction_{side}` has legs, or ends below the published path. A "
                    "modelled `controller` instructs one turn, a climb, or both. Simplify it, or leave that table out."
                )

    def _check_areas(self, areas: PrimaryAreas) -> None:
        for side in SIDES:
            paths = self.side(side).paths
            check_known(f"primary_areas.{side}", areas.files(side), paths, f"`{side}.paths`")
            for name in dict.fromkeys(getattr(scenario, side) for scenario in self.scenarios):
                needed = ["distances", "half_widths", *["turn_radius", "climb_gradient"] * paths[name].turns]
                missing = [f"`{key}`" for key in needed if not getattr(areas, key)]
                if missing and name not in areas.files(side):
                    raise InputError(
                        f"The published path `{side}.paths.{name}` has no primary area. Give {listed(missing)} in "
                        f"`primary_areas`, or a GeoJSON file as `primary_areas.{side}.{name}`."
                    )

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
