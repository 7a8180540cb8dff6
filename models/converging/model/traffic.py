"""The pairs of aircraft that an operation flies: one encounter for each cell."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np
import sympy

import dcpn
import decomposition

from ...aircraft.motion import ground_speed
from ..inputs.study import Study
from .airport import Airport
from .flights import Flights, described_net, flight_model
from .scenarios import Cell

if TYPE_CHECKING:
    from ...encounters.trials import CoupledPair
    from .reacting import Mitigation


@dataclass(frozen=True)
class LevelType:
    """One type's `share` of a runway's arrivals, its size, and its ground speed once level and straight."""

    share: float
    length: float
    wingspan: float
    height: float
    speed: float


@dataclass(frozen=True)
class Traffic:
    """Flies a study's aircraft. `own_net` names the user's net, if that takes the place of the shipped one."""

    _study: Study = field(repr=False)
    _flights: Flights = field(repr=False)

    @classmethod
    def of(cls, study: Study) -> Traffic:
        return cls(study, Flights.of(study))

    def variant(self, study: Study) -> Traffic:
        """Return the traffic of a changed study, on the same compiled net where that can serve."""
        rebuilt = (
            flight_model(study).tail_family != flight_model(self._study).tail_family and not self.own_net
        )
        return Traffic(study, self._flights.with_family(study) if rebuilt else self._flights)

    @property
    def listed_types(self) -> list[str]:
        return flight_model(self._study).listed_types

    @property
    def own_net(self) -> str | None:
        source = flight_model(self._study).net
        return None if source is None else str(source)

    @property
    def system_range(self) -> float:
        return flight_model(self._study).approach.system_range

    @property
    def vertical_sd(self) -> float:
        return flight_model(self._study).deviations.vertical_sd

    def precision(self, main: bool, asked: float | None) -> float:
        """Return the relative error to reach. The `main` cells carry most of the risk, and are cheap."""
        sampling = self._study.sampling
        usual = asked or sampling.precision
        return min(usual, sampling.main_precision) if main else usual

    def encounter(self, cell: Cell) -> decomposition.Encounter:
        return self._flights.encounter(self._study, cell)

    def changed_encounter(self, cell: Cell, old: decomposition.Encounter) -> decomposition.Encounter | None:
        """Return the cell's encounter over the offsets of an `old` one, or None if the two fly alike."""
        new = self.encounter(cell)
        same = self._flights.fly_alike(old.a, new.a) and self._flights.fly_alike(old.b, new.b)
        return None if same else replace(new, offset=old.offset)

    def due_encounters(self, cells: Sequence[Cell]) -> tuple[dict[Cell, decomposition.Encounter], float]:
        """Return encounters whose clocks go by when each aircraft is due at its threshold, had it not missed.

        The aircraft on b is due the offset, plus the time that is returned, after the one on a.
        """
        encounters = {cell: self.encounter(cell) for cell in cells}
        first = encounters[cells[0]]
        (start_a, lead_a), (start_b, lead_b) = self._due("a", first.a), self._due("b", first.b)
        return {
            cell: replace(each, a=replace(each.a, start=start_a), b=replace(each.b, start=start_b))
            for cell, each in encounters.items()
        }, lead_b - lead_a

    def _due(self, side: str, party: decomposition.Party) -> tuple[sympy.Basic, float]:
        """Return a condition that first holds the same time before every type is due, and that time."""
        types, kind = flight_model(self._study).types, party.net.variables["aircraft_type"].symbol
        clock = [float(second) for second in range(int(party.until))]
        measures = {"flown": dcpn.curve(party.net.variables["flown"].symbol, clock, missing=np.nan)}
        due = {}
        for name in (name for name, share in self._study.side(side).fleet.items() if share):
            alone = {f"{other}.share": float(other == name) for other in types} | {"miss_probability": 0.0}
            landing = dcpn.Sampler(
                party.net,
                measures,
                until=party.until,
                step=party.step,
                parameters={**party.parameters, **alone},
            )
            flown = landing.run(0, 0, 1)["flown"].ravel()
            last = int(np.flatnonzero(flown < 0)[-1])
            due[name] = round(last - flown[last] / (flown[last] - flown[last - 1]), 2)
        lead = min(due.values()) - 1  # by when the type has been drawn
        return sympy.Or(*(kind.is_(name) & (dcpn.time >= time - lead) for name, time in due.items())), lead

    def reacting_pair(
        self, cell: Cell, instructed: tuple[str | None, str | None]
    ) -> tuple[CoupledPair, list[Mitigation]]:
        from .reacting import reacting_pair

        separate = self.encounter(cell)
        return reacting_pair(self._study, (separate.a, separate.b), cell.paths, instructed)

    def net(self, path_b: str, sources: Mapping[str, str]) -> dcpn.Net:
        """Return the net to show. The shipped one gets a path of runway b, and the `sources` by study key."""
        return self._flights.net if self.own_net else described_net(self._study, "b", path_b, dict(sources))

    def level_fleet(self, airport: Airport, side: str) -> list[LevelType]:
        flight, fleet = flight_model(self._study), self._study.side(side).fleet
        wind, track = flight.wind, airport.runway(side).track
        wind_from = (
            airport.runway(wind.direction).track if isinstance(wind.direction, str) else wind.direction
        )
        found = []
        for name, share in fleet.items():
            if share:
                kind = flight.types[name]
                airspeed = flight.speeds.categories[kind.category].final_climb
                speed = float(ground_speed(airspeed, track, wind.speed, wind_from))
                found.append(
                    LevelType(share / sum(fleet.values()), kind.length, kind.wingspan, kind.height, speed)
                )
        return found
