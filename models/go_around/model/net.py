"""One net of an arrival that goes around, a departure, the tower controller, the radio and TCAS."""

from __future__ import annotations

import math
from collections.abc import Mapping

import sympy

import dcpn
from dcpn.net.symbols import Parameter
from decomposition import Encounter, Party

from ... import agents
from ...agents import colours as c
from ...aircraft.motion import turn_rate
from ...encounters import reactions
from ...encounters.meeting import NEAR_MISS_RANGE, add_conflict, add_timing, offset
from ...encounters.trials import CoupledPair
from ...procedures import Turn
from .airport import Airport
from .flights import add_arrival, add_departure, durations, new_net

CASE_PARAMETERS: tuple[dict[str, float], ...] = ({"with_controller": 0, "with_tcas": 0}, {"with_tcas": 0}, {})

roll_distance = c.component(
    "roll_distance", "m", "the arrival's distance to its threshold as the roll is due"
)
roll_speed = c.component("roll_speed", "m/s", "its ground speed then")


def _turns(airport: Airport) -> dict[str, dict[str, list[Turn]]]:
    """Return each aircraft's command to turn, if the controller has one for it."""
    turns = {}
    for side in airport.sides:
        way = getattr(airport.study.controller, f"{side}_turn")
        sense = {"away": airport.away(side), "left": -1, "right": 1, "none": 0}[way]
        angle = (airport.angle if airport.tracks_cross else 0) + Parameter("controller.divergence")
        turns[side] = {"turn": [Turn(by=int(sense) * angle)]} if sense else {}
    return turns


def _has_room(airport: Airport, side: str) -> sympy.Basic:
    """Return the condition that a turn away keeps an aircraft short of the other's centreline.

    A later turn would carry it across, and then along the other's path, so no controller would want it.
    """
    if getattr(airport.study.controller, f"{side}_turn") != "away" or not airport.tracks_cross:
        return sympy.true
    other = "departure" if side == "arrival" else "arrival"
    east, north, track = (Parameter(f"{other}.{key}") for key in ("east", "north", "track"))
    short = int(airport.away(side)) * (
        (c.east - east) * sympy.cos(track) - (c.north - north) * sympy.sin(track)
    )
    radius = c.airspeed / turn_rate(c.airspeed, Parameter("flight.bank"))
    reacting = c.airspeed * Parameter("controller.crew_reaction.median") * math.sin(airport.angle)
    return short >= reacting + radius * (1 - math.cos(airport.angle)) + NEAR_MISS_RANGE


def coupled_pair(airport: Airport, sources: Mapping[str, str]) -> CoupledPair:
    """Return the net. Its offset is how long after the arrival passes the outer marker the roll is due."""
    net, turns = new_net("go-around", airport, sources), _turns(airport)
    arriving, departing = durations(airport)
    timing = add_timing(net, "timing", -departing, arriving)
    arrival = add_arrival(net, airport, timing.first, turns["arrival"] | agents.tcas_commands(net))
    departure = add_departure(net, airport, timing.second, turns["departure"] | agents.tcas_commands(net))
    planes = {"arrival": arrival, "departure": departure.plane}

    answers = _add_controller(net, airport, arrival, departure)
    ground, on = Parameter("arrival.elevation"), Parameter("with_tcas") > 0
    units = agents.add_tcas(net, "TCAS", planes, reactions.response(), ground=ground, only_if=on)
    for (side, plane), after in zip(planes.items(), (None, departure.airborne), strict=True):
        agents.add_crew(net, f"{side} crew", plane, answers=[*answers[side], units[side].answer], after=after)

    conflict = add_conflict(net, "conflict", arrival, departure.plane, when=departure.plane.own(c.flown) > 0)
    noted = _note_distance(net, arrival, timing.drawn)
    notes = {"distance": noted[roll_distance], "speed": noted[roll_speed]}
    notes |= dict(zip(("east", "north", "up"), departure.plane.position, strict=True))
    notes |= {
        "slow": sympy.Piecewise((1, arrival.own(c.wanted_rate) <= 0), (0, True)),
        "baulked": sympy.Piecewise((1, arrival.own(agents.arrival.miss_distance) >= 0), (0, True)),
        "called": net.places["calls made"].count,
        "advised": sympy.Min(sum(unit.issued.count for unit in units.values()), 1),
    }
    study = airport.study
    until = arriving + departing
    return CoupledPair(
        net,
        arrival,
        departure.plane,
        timing,
        conflict,
        CASE_PARAMETERS,
        notes,
        study.flight.reach,
        until,
        study.sampling.step,
    )


def _add_controller(
    net: dcpn.Net, airport: Airport, arrival: agents.Aircraft, departure: agents.Departure
) -> dict[str, list[agents.Answer]]:
    """The controller stops a departure that is still slow, and else turns both aircraft. Return the crews' answers."""
    planes = {"arrival": arrival, "departure": departure.plane}
    with net.local("view from the tower"):
        alert = net.place("go-around")
        seen = (c.missed > 0) & (Parameter("with_controller") > 0)
        arrival.flight.change("shows", inputs=[net.place("approach", tokens=1)], outputs=[alert], when=seen)
    turning = [side for side, plane in planes.items() if "turn" in plane.commands]
    calls = [agents.Call("stop", departure.can_stop, [departure.plane.body])]
    calls += [agents.Call(f"turn {side}", ~departure.can_stop, [departure.plane.body]) for side in turning]
    said = reactions.add_tower_and_radio(net, alert, calls, Parameter("controller_delay"))
    answers = {"arrival": [], "departure": [reactions.answer(said["stop"], "stop", keeps_procedure=True)]}
    for side in turning:
        answers[side].append(
            reactions.answer_turn(
                net, f"{side} turn", said[f"turn {side}"], planes[side], "turn", _has_room(airport, side)
            )
        )
    return answers


def _note_distance(net: dcpn.Net, arrival: agents.Aircraft, drawn: dcpn.Place) -> dcpn.Place:
    """Note where the arrival is as the roll is due. Before the outer marker it has flown at one speed."""
    with net.local("window"):
        noted = net.place("noted", colour=c.declared(net, roll_distance, roll_speed))
        speed = arrival.flight.ground_speed
        arrival.flight.change(
            "notes",
            inputs=[net.place("open", tokens=1)],
            reads=[drawn],
            outputs=[noted],
            duration=sympy.Max(offset - dcpn.time, 0),
            sets={roll_distance: speed * sympy.Max(-offset, 0) - c.flown, roll_speed: speed},
        )
    return noted


def separate_nets(airport: Airport) -> Encounter:
    """Return the same two aircraft, each in a net of its own, where nobody can react."""
    parties = []
    for side, until in zip(airport.sides, durations(airport), strict=True):
        net = new_net(side, airport, {})
        if side == "arrival":
            plane, after = add_arrival(net, airport), None
        else:
            departure = add_departure(net, airport)
            plane, after = departure.plane, departure.airborne
        agents.add_crew(net, "crew", plane, after=after)
        plane.flight.change("leaves", ends=True, when=c.flown >= airport.study.flight.reach)
        size = [plane.own(each) for each in (c.length, c.wingspan, c.height)]
        step = max(airport.study.sampling.step, until / 1000)
        parties.append(Party(net, position=plane.position, size=size, level=True, until=until, step=step))
    return Encounter(parties[0], parties[1], (-parties[1].until, parties[0].until))
