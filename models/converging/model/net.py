"""One aircraft's approach and missed approach, as a net (NLR-TP-2003-557, Figure 4, Tables 4 and 6).

It is an aircraft and a crew from the library of agents. The aircraft's token moves through the flight segments.
The crew works through the reconfiguration tasks and then releases the turn. The two meet in the places `initiated`
and `turn due`. Runway, path, fleet and weather are parameters, so one compiled net serves them all.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import sympy

import dcpn
from dcpn.net.symbols import Parameter

from ... import agents
from ...agents.crew import TailFamily
from ...procedures import Climb, Leg, Turn
from . import parameters as p


class Legs(NamedTuple):
    """How many legs a path has, and the number of the first that turns. Its parameters say the rest."""

    number: int
    first_turn: int | None


ONE_TURN = Legs(1, 1)  # which is straight ahead if the angle is 0


def build(
    types: Sequence[str],
    family: TailFamily,
    legs: Legs,
    values: Mapping[str, float],
    sources: Mapping[str, str],
) -> dcpn.Net:
    """Return the net for these aircraft types. `family` is the distribution behind experts' percentiles."""
    net = dcpn.Net("missed-approach", time_unit="s")
    net.tolerance = 1e-6  # a centimetre in 10 km
    declare(net, types, legs, values, sources)
    plane = agents.add_aircraft(
        net,
        "aircraft",
        dynamics(net),
        arrival(net, types),
        procedure=procedure(net, legs, family),
        segments=True,
    )
    turns = sympy.Abs(p.turn_angle) > 0 if legs == ONE_TURN and "first_altitude" not in values else None
    agents.add_crew(net, "crew", plane, tasks=tasks(family), only_if=turns)
    return net


def declare(
    net: dcpn.Net, types: Sequence[str], legs: Legs, values: Mapping[str, float], sources: Mapping[str, str]
) -> None:
    """Declare each parameter that has a value."""
    known = p.ALWAYS | {f"{kind}.{name}": each for kind in types for name, each in p.OF_TYPE.items()}
    known |= {f"leg_{k + 1}.{name}": each for k in range(legs.number) for name, each in p.OF_LEG.items()}
    for name, (unit, meaning) in (known | p.OPTIONAL).items():
        if name in values:
            net.parameter(name, values[name], unit=unit, source=sources.get(name, ""), description=meaning)


def _if_declared(net: dcpn.Net, name: str) -> Parameter | None:
    return Parameter(name) if name in net.parameters else None


def dynamics(net: dcpn.Net) -> agents.Dynamics:
    return agents.Dynamics(
        bank=p.bank,
        greatest_turn_rate=p.greatest_turn_rate,
        roll_rate=_if_declared(net, "roll_rate"),
        speed_change=agents.SpeedChange(height=p.speed_change_height, lag=p.speed_lag),
        wind=agents.Wind(speed=p.wind_speed, direction=p.wind_from),
        deviations=agents.Deviations(
            lateral_sd=p.approach_sd,
            splay=p.splay,
            lateral_time_scale=p.lateral_time_scale,
            vertical_sd=p.vertical_sd,
            vertical_time_scale=p.vertical_time_scale,
        ),
        gravity=p.gravity,
    )


def arrival(net: dcpn.Net, types: Sequence[str]) -> agents.Arrival:
    approach = agents.Approach(
        east=p.threshold_east,
        north=p.threshold_north,
        track=p.runway_track,
        elevation=p.elevation,
        glide_path=p.glide_path,
        threshold_height=p.threshold_height,
        outer_marker=p.outer_marker,
        lead_in=p.lead_in,
        vectoring_height=p.vectoring_height,
    )
    missed = agents.MissedApproach(
        probability=p.miss_probability,
        heights=agents.InitiationHeights(
            rayleigh_share=p.rayleigh_share,
            rayleigh_mean=p.rayleigh_mean,
            uniform_lowest=p.uniform_lowest,
            uniform_highest=p.uniform_highest,
            least=p.least_miss_height,
        ),
        altitude=_if_declared(net, "first_altitude") or p.final_altitude,
        pull_up=p.pull_up,
        rate_mean=p.climb_rate_mean,
        rate_sd=p.climb_rate_sd,
        least_gradient=p.least_gradient,
        slow_share=p.slow_climb_share,
        system_range=p.system_range,
    )
    return agents.Arrival(approach=approach, missed=missed, fleet={kind: _airframe(kind) for kind in types})


def _airframe(kind: str) -> agents.Airframe:
    own = {name: Parameter(f"{kind}.{name}") for name in p.OF_TYPE}
    speeds = {name.removesuffix("_speed"): own.pop(name) for name in p.OF_TYPE if name.endswith("_speed")}
    return agents.Airframe(speeds=agents.Airspeeds(**speeds), **own)


def tasks(family: TailFamily) -> agents.Reconfiguration:
    times = {task: agents.elicited(family, *percentiles) for task, percentiles in p.TASKS.items()}
    return agents.Reconfiguration(**times, pitch_wait=p.pitch_wait, flaps_wait=p.flaps_wait)


def procedure(net: dcpn.Net, legs: Legs, family: TailFamily) -> list[Leg]:
    """Task 7 of Table 4: a turn comes some way above its least height, and where the crew sees its fix."""
    found = []
    for number in range(1, legs.number + 1):
        own = {name: _if_declared(net, f"leg_{number}.{name}") for name in p.OF_LEG}
        if number == legs.first_turn:
            own |= {"angle": p.turn_angle, "floor": p.turn_floor, "distance": p.turn_fix}
        angle, floor, altitude = own["angle"], own["floor"], own["altitude"]
        fix = (own["fix_east"], own["fix_north"]) if own["fix_east"] and own["fix_north"] else None
        excess = agents.elicited(family, p.turn_excess_median, p.turn_excess_p95) if angle else 0
        found.append(
            Leg(
                name="turn" if number == legs.first_turn else f"leg {number}",
                turn=Turn(by=angle) if angle else None,
                climb=Climb(to=altitude) if altitude else None,
                height=floor + excess if floor else None,
                when_level=p.turns_when_level if angle else 1,
                distance=dcpn.Normal(own["distance"] or 0, p.fix_error) if fix or own["distance"] else None,
                fix=fix,
            )
        )
    return found
