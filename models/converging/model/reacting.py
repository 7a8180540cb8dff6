"""Both aircraft of a straight, level cell in one net, with a tower controller and TCAS that react to them."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any, NamedTuple

import sympy

import dcpn
from dcpn.net.symbols import Parameter
from decomposition import Party

from ... import agents
from ...agents import colours as c
from ...agents.arrival import type_variable
from ...encounters import reactions
from ...encounters.meeting import add_conflict, add_timing
from ...encounters.trials import CoupledPair
from ...procedures import Climb, Turn
from ..inputs.study import SIDES, Study
from . import net as shipped
from .airport import Airport
from .flights import flight_model


class Mitigation(NamedTuple):
    """Which of the two react."""

    controller: bool
    tcas: bool

    def __str__(self) -> str:
        return " and ".join(["controller"] * self.controller + ["TCAS"] * self.tcas) or "unmitigated"


def _bound(node: Any, values: Mapping[Parameter, sympy.Float]) -> Any:
    """Return an agent's inputs with numbers for their parameters, since the two aircraft differ in those."""
    if isinstance(node, sympy.Basic):
        return float(found) if (found := node.xreplace(values)).is_Number else found
    if isinstance(node, Mapping):
        return {key: _bound(each, values) for key, each in node.items()}
    if dataclasses.is_dataclass(node) and not isinstance(node, type):
        return dataclasses.replace(
            node, **{f.name: _bound(getattr(node, f.name), values) for f in dataclasses.fields(node)}
        )
    return node


def _instruction(airport: Airport, side: str, flown: str, told: str | None) -> list[Turn | Climb]:
    """Return what takes an aircraft from the straight path that it flies onto the one that it is told."""
    if told is None:
        return []
    runway, angle = airport.side(side), airport.turn(side, told)
    turn: list[Turn | Climb] = [Turn(by=angle)] if angle else []
    return turn + [Climb(to=runway.altitude(told))] * (runway.altitude(told) > runway.altitude(flown) + 1)


def _can_follow(airport: Airport, side: str, told: str, plane: agents.Aircraft) -> sympy.Basic:
    """A crew first completes its change to climb. A turn also waits for its height and its fix."""
    ready = (c.missed > 0) & (c.pull <= 0)
    if turn := airport.plan(side, told).first_turn:
        high = plane.flight.height >= sympy.Max(turn.height or 0, Parameter("controller.lowest_turn"))
        ready &= high & (c.flown >= turn.earliest)
    return ready


def reacting_pair(
    study: Study,
    parties: tuple[Party, Party],
    paths: tuple[str, str],
    instructed: tuple[str | None, str | None],
) -> tuple[CoupledPair, list[Mitigation]]:
    """Return the net of two `parties` on these `paths`, and what reacts in each of its cases.

    Its note "equipped" is 1 if both aircraft have TCAS.
    """
    airport, flight, net = Airport.of(study), flight_model(study), dcpn.Net("reacting pair", time_unit="s")
    given = study.model_dump(include={"controller", "tcas"})
    for name, (unit, meaning) in reactions.PARAMETERS.items():
        table, *keys = name.split(".")
        if value := given.get(table):
            for key in keys:
                value = value[key]
            net.parameter(name, value, unit=unit, description=meaning)
    switches = {key: net.parameter(f"with_{key}", 1) > 0 for key in Mitigation._fields}

    # Farther out than twice the crossing only a very late turn meets the other path, which the cells count.
    approach, reach = flight.approach, 2 * max(map(airport.to_crossing, SIDES)) + 2000
    reach = min(reach, approach.system_range - 1)
    share = (approach.outer_marker + reach) / (approach.outer_marker + approach.system_range)
    until_a, until_b = (share * party.until + 60 for party in parties)
    timing = add_timing(net, "timing", -until_b, until_a)

    planes, equipped = {}, sympy.true
    for side, party, path, told, due in zip(
        SIDES, parties, paths, instructed, (timing.first, timing.second), strict=True
    ):
        values = {Parameter(name): sympy.Float(value) for name, value in party.parameters.items()}
        values[Parameter("system_range")] = sympy.Float(1e6)  # the pair's reach ends a run
        types = [name for name, share in study.side(side).fleet.items() if share]
        dynamics = _bound(shipped.dynamics(party.net), values)
        # Each flight keeps the deviations that it drew, as noise under the guards of TCAS costs too much.
        kept = dataclasses.replace(dynamics.deviations, lateral_time_scale=None, vertical_time_scale=None)
        commands: dict[str, Any] = agents.tcas_commands(net) if study.tcas else {}
        if study.controller and (manoeuvres := _instruction(airport, side, path, told)):
            commands["instruction"] = manoeuvres
        arrival = _bound(shipped.arrival(party.net, types), values)
        plane = agents.add_aircraft(
            net, side, dataclasses.replace(dynamics, deviations=kept), arrival, commands=commands, after=due
        )
        planes[side], kind = plane, plane.own(type_variable(net, types))
        for name in (name for name in types if study.tcas and name in study.tcas.unequipped):
            equipped &= sympy.Ne(kind, types.index(name))

    answers: dict[str, list[agents.Answer]] = {side: [] for side in SIDES}
    both_missed = sympy.And(*(plane.own(c.missed) > 0 for plane in planes.values()))
    called = {
        side: told
        for side, told in zip(SIDES, instructed, strict=True)
        if told and "instruction" in planes[side].commands
    }
    if called:
        alert, normal = net.place("double missed approach"), net.place("normal", tokens=1)
        bodies, seen = [plane.body for plane in planes.values()], both_missed & switches["controller"]
        net.guard("both miss", inputs=[normal], reads=bodies, outputs=[alert], when=seen)
        said = reactions.add_tower_and_radio(net, alert, [agents.Call(side) for side in called])
        for side, told in called.items():
            ready = _can_follow(airport, side, told, planes[side])
            kept_in_mind = agents.not_before(net, f"{side} instruction", said[side], planes[side], ready)
            answers[side].append(reactions.answer(kept_in_mind, "instruction"))
    if study.tcas:
        ground = max(airport.runway(side).elevation for side in SIDES)
        units = agents.add_tcas(
            net, "TCAS", planes, reactions.response(), ground=ground, only_if=switches["tcas"]
        )
        for side in SIDES:
            answers[side].append(units[side].answer)
    for side in SIDES:
        agents.add_crew(net, f"{side} crew", planes[side], answers=answers[side])

    conflict = add_conflict(net, "conflict", planes["a"], planes["b"], when=both_missed)
    cases = [
        Mitigation(told, advised)
        for advised in sorted({False, bool(study.tcas)})
        for told in sorted({False, bool(called)})
    ]
    changes = [{f"with_{key}": float(on) for key, on in case._asdict().items()} for case in cases]
    notes = {"equipped": sympy.Piecewise((1, equipped), (0, True))}
    run = reach, until_a + until_b, study.sampling.step
    return CoupledPair(net, planes["a"], planes["b"], timing, conflict, changes, notes, *run), cases
