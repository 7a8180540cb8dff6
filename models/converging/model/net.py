"""One aircraft's approach and missed approach, as a net (NLR-TP-2003-557, Figure 4, Tables 4 and 6).

The aircraft's token moves through the flight segments and carries the nominal state; two more tokens carry
its deviations. The crew's tokens work through the reconfiguration tasks and then release the turn. The two
agents meet in the places `initiated` and `turn due`. Runway, path, fleet and weather are parameters, so one
compiled net serves them all. Below, `c` holds the colour components and `p` the parameters.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from types import SimpleNamespace as Names
from typing import Any

import sympy
from sympy import Abs, Max, Piecewise, cos, sign, sin, tan

import dcpn

from ...aircraft.motion import ground_speed, turn_rate, wander
from .symbols import CHOICES, COLOURS, PARAMETERS, TYPE_PARAMETERS

Vector = tuple[Any, Any, Any]


def build(
    types: Sequence[str], family: str, values: Mapping[str, float], sources: Mapping[str, str]
) -> dcpn.Net:
    """Return the net for these aircraft types. `family` is the distribution behind experts' percentiles."""
    net = dcpn.Net("missed-approach", time_unit="s")
    net.tolerance = 1e-6  # a centimetre in 10 km
    net.variable("aircraft_type", values=types, description="type of the aircraft")
    for name, choices, meaning in CHOICES:
        net.variable(name, values=choices, description=meaning)
    for name, unit, meaning in COLOURS:
        net.variable(name, unit=unit, description=meaning)
    of_types = [(f"{kind}.{name}", *rest) for kind in types for name, *rest in TYPE_PARAMETERS]
    for name, unit, meaning in [*PARAMETERS, *of_types]:
        net.parameter(name, values[name], unit=unit, source=sources.get(name, ""), description=meaning)
    c, p = names(net)

    initiated = net.place("initiated", colour=[c.task_factor])
    turn_due = net.place("turn due")
    with net.local("aircraft"):
        with net.local("flight"):
            inbound, climbing, level = _flight(net, c, p, initiated, turn_due)
        with net.local("arrival"):
            _arrival(net, c, p, types, inbound)
        with net.local("deviations"):
            _deviations(net, c, p)
    with net.local("crew"):
        with net.local("tasks"):
            done = _tasks(net, c, p, family, initiated)
        with net.local("turn"):
            _turn_decision(net, c, p, family, done, turn_due, climbing, level)
    return net


def names(net: dcpn.Net) -> tuple[Names, Names]:
    """Return the net's colour components and its parameters, as attributes."""
    colours, parameters = (
        Names(**{name: declared.symbol for name, declared in group.items()})
        for group in (net.variables, net.parameters)
    )
    return colours, parameters


def _motion(c: Names, p: Names) -> Vector:
    """Return the speed over the ground, the vertical speed and the rate of turn."""
    speed = ground_speed(c.airspeed, c.track, p.wind_speed, p.wind_from)
    turning = c.turning * turn_rate(c.airspeed, p.bank, p.greatest_turn_rate, p.gravity)
    return speed, c.climb_rate + c.gradient * speed, turning


def _flight(
    net: dcpn.Net, c: Names, p: Names, initiated: dcpn.Place, turn_due: dcpn.Place
) -> tuple[dcpn.Place, dcpn.Place, dcpn.Place]:
    """The flight segments and the guards of Table 6. Return the first segment and the two straight ones."""
    speed, vertical_speed, rate_of_turn = _motion(c, p)
    height = c.up - p.elevation
    state = [c.east, c.north, c.up, c.track, c.airspeed, c.flown, c.climb_rate, c.gradient, c.turning]
    state += [c.missed, c.lateral_sd, c.initial_climb_speed, c.final_climb_speed]
    ahead = [c.early_final_speed, c.late_final_speed, c.task_factor, c.miss_height, c.wanted_rate]

    def moving(speed_below: Any, speed_above: Any) -> dict[Any, Any]:
        wanted = Piecewise((speed_below, height < p.speed_change_height), (speed_above, True))
        return {
            c.east: speed * sin(c.track),
            c.north: speed * cos(c.track),
            c.up: vertical_speed,
            c.flown: speed,
            c.airspeed: (wanted - c.airspeed) / p.speed_lag,
        }

    approach = moving(c.late_final_speed, c.early_final_speed)
    straight = moving(c.initial_climb_speed, c.final_climb_speed) | {c.lateral_sd: tan(p.splay) * speed}
    parabola = straight | {c.climb_rate: c.pull}
    turn = straight | {c.track: rate_of_turn}

    inbound = net.place("before OM", colour=state + ahead, drift=approach)
    outer = net.place("OM to MRVA", colour=state + ahead, drift=approach)
    final = net.place("MRVA to touchdown", colour=state + ahead, drift=approach)
    landed = net.place("on runway")
    pulling = net.place("changing to climb", colour=[*state, c.pull, c.wanted_rate], drift=parabola)
    climbing = net.place("climbing straight", colour=state, drift=straight)
    climbing_turn = net.place("climbing turn", colour=state, drift=turn)
    level = net.place("level straight", colour=state, drift=straight)
    level_turn = net.place("level turn", colour=state, drift=turn)
    gone = net.place("out of system")

    def step(name: str, start: dcpn.Place, end: dcpn.Place, when: Any, **more: Any) -> None:
        net.guard(name, inputs=[start], outputs=[end], when=when, **more)

    step("passes OM", inbound, outer, c.flown >= -p.outer_marker)
    step("passes MRVA", outer, final, height <= p.vectoring_height, priority=-1)
    step("touches down", final, landed, height <= 0, priority=-1)

    # Close to the ground the parabola is tighter, so that it stays above the runway.
    pull = Max(p.pull_up, vertical_speed**2 / (2 * Max(height, p.least_miss_height)))
    missing = {c.missed: 1, c.climb_rate: vertical_speed, c.gradient: 0, c.pull: pull}
    for name, segment in (("misses early", outer), ("misses", final)):
        net.guard(
            name, inputs=[segment], outputs=[pulling, initiated], when=height <= c.miss_height, sets=missing
        )

    least_rate = p.least_gradient * speed
    slow = c.wanted_rate < least_rate
    steady = {
        c.climb_rate: Piecewise((0, slow), (c.wanted_rate, True)),
        c.gradient: Piecewise((p.least_gradient, slow), (0, True)),
    }
    step("climbs", pulling, climbing, c.climb_rate >= Max(c.wanted_rate, least_rate), sets=steady)

    levelled = {c.climb_rate: 0, c.gradient: 0}
    step("levels off", climbing, level, c.up >= p.final_altitude, sets=levelled)
    step("levels off turning", climbing_turn, level_turn, c.up >= p.final_altitude, sets=levelled)

    new_track = p.runway_track + p.turn_angle
    turned = (c.track - new_track) * c.turning >= 0
    for name, flying, turning in (("climbing", climbing, climbing_turn), ("level", level, level_turn)):
        rolls_in = {c.turning: sign(p.turn_angle)}
        net.immediate(f"turns {name}", inputs=[flying, turn_due], outputs=[turning], sets=rolls_in)
        step(f"rolls out {name}", turning, flying, turned, sets={c.turning: 0, c.track: new_track})
        step(f"leaves {name}", flying, gone, c.flown >= p.system_range)
    return inbound, climbing, level


def _arrival(net: dcpn.Net, c: Names, p: Names, types: Sequence[str], inbound: dcpn.Place) -> None:
    """Draw the aircraft's type and what awaits it, and put it on the glide path short of the outer marker."""
    drawn = {
        c.outcome: dcpn.Choice({"lands": 1 - p.miss_probability, "misses": p.miss_probability}),
        c.heights: dcpn.Choice({"rayleigh": p.rayleigh_share, "uniform": 1 - p.rayleigh_share}),
        c.rayleigh_height: dcpn.Rayleigh(p.rayleigh_mean * math.sqrt(2 / math.pi)),
        c.uniform_height: dcpn.Uniform(p.uniform_lowest, p.uniform_highest),
        c.climb: dcpn.Choice({"slow": p.slow_climb_share, "nominal": 1 - p.slow_climb_share}),
        c.nominal_rate: dcpn.Normal(p.climb_rate_mean, p.climb_rate_sd),
    }
    expected = net.place("expected", colour=list(drawn), tokens=[drawn])
    airframe = net.place("airframe", colour=[c.aircraft_type, c.climb, c.length, c.wingspan, c.height])
    height = Piecewise((c.rayleigh_height, c.heights.is_("rayleigh")), (c.uniform_height, True))
    awaits = {
        c.miss_height: Piecewise((-1, c.outcome.is_("lands")), (Max(height, p.least_miss_height), True)),
        c.wanted_rate: Piecewise((0, c.climb.is_("slow")), (c.nominal_rate, True)),
    }

    def of_type(kind: str) -> dcpn.Branch:
        own = {name: getattr(p, f"{kind}.{name}") for name, *_ in TYPE_PARAMETERS}
        share = own.pop("share")
        sets = {getattr(c, name): value for name, value in own.items()}
        return dcpn.Branch(share, sets=sets | {c.aircraft_type: kind, c.airspeed: own["early_final_speed"]})

    distance = p.outer_marker + p.lead_in
    on_glide_path = {
        c.east: p.threshold_east - distance * sin(p.runway_track),
        c.north: p.threshold_north - distance * cos(p.runway_track),
        c.up: p.elevation + p.threshold_height + distance * tan(p.glide_path),
        c.track: p.runway_track,
        c.flown: -distance,
        c.gradient: -tan(p.glide_path),
        c.lateral_sd: p.approach_sd,
    } | dict.fromkeys([c.climb_rate, c.turning, c.missed], 0)
    branches = [of_type(kind) for kind in types]
    net.immediate(
        "arrives",
        inputs=[expected],
        outputs=[airframe, inbound],
        sets=on_glide_path | awaits,
        branches=branches,
    )


def _deviations(net: dcpn.Net, c: Names, p: Names) -> None:
    """The wander about the nominal path. The lateral one is scaled by the flight's `lateral_sd`."""
    for name, deviation, rate, sd, time_scale in (
        ("sideways", c.lateral, c.lateral_rate, 1, p.lateral_time_scale),
        ("up and down", c.vertical, c.vertical_rate, p.vertical_sd, p.vertical_time_scale),
    ):
        drift, diffusion, initial = wander(deviation, rate, sd, time_scale)
        net.place(name, colour=[deviation, rate], drift=drift, diffusion=diffusion, tokens=[initial])


def _elicited(family: str, median: Any, high: Any) -> sympy.Expr:
    """Return a positive draw with the given 50th and 95th percentiles."""
    if family == "log-laplace":
        return sympy.exp(dcpn.Laplace.from_percentiles({50: sympy.log(median), 95: sympy.log(high)}))
    kind = {"lognormal": dcpn.LogNormal, "weibull": dcpn.Weibull}[family]
    return kind.from_percentiles({50: median, 95: high})


def _tasks(net: dcpn.Net, c: Names, p: Names, family: str, initiated: dcpn.Place) -> dcpn.Place:
    """Tasks 1 to 5 of Table 4, in three chains. Return the place in which each chain ends."""

    def task(name: str, then: dcpn.Place, wait: Any = 0) -> dcpn.Place:
        key = name.replace(" ", "_")
        duration = _elicited(family, getattr(p, f"{key}_median"), getattr(p, f"{key}_p95"))
        with net.local(name):
            busy = net.place("busy", colour=[c.task_factor])
            net.delay("ends", inputs=[busy], outputs=[then], duration=wait + c.task_factor * duration)
        return busy

    done = net.place("done")
    flight_director = task("flight director", then=task("thrust", then=done))
    pitch = task("pitch", then=task("gear", then=done), wait=p.pitch_wait)
    flaps = task("flaps", then=done, wait=p.flaps_wait)
    net.immediate("begins", inputs=[initiated], outputs=[flight_director, pitch, flaps])
    return done


def _turn_decision(
    net: dcpn.Net,
    c: Names,
    p: Names,
    family: str,
    done: dcpn.Place,
    turn_due: dcpn.Place,
    climbing: dcpn.Place,
    level: dcpn.Place,
) -> None:
    """Task 7 of Table 4: the turn waits for the other tasks, for enough height and for its fix."""
    waiting = net.place("waiting for height", colour=[c.turn_height, c.turn_distance])
    chosen = {
        c.turn_height: p.turn_floor + _elicited(family, p.turn_excess_median, p.turn_excess_p95),
        c.turn_distance: dcpn.Normal(p.turn_fix, p.fix_error),
    }
    net.immediate(
        "reconfigured", inputs=[done] * 3, outputs=[waiting], when=Abs(p.turn_angle) > 0, sets=chosen
    )
    high_enough = c.up - p.elevation >= c.turn_height
    for name, segment, ready in (
        ("high enough", climbing, high_enough),
        ("at final altitude", level, high_enough | (p.turns_when_level > 0)),
    ):
        when = ready & (c.flown >= c.turn_distance)
        net.guard(name, inputs=[waiting], reads=[segment], outputs=[turn_due], when=when)


def true_state(c: Names, p: Names) -> tuple[Vector, Vector]:
    """Return the nominal position plus the deviations, and its derivative in time."""
    speed, vertical_speed, rate_of_turn = _motion(c, p)
    right = c.lateral_sd * c.lateral
    forward_speed = speed - right * rate_of_turn
    right_speed = c.lateral_sd * c.lateral_rate + c.missed * tan(p.splay) * speed * c.lateral
    position = (c.east + right * cos(c.track), c.north - right * sin(c.track), c.up + c.vertical)
    velocity = (
        forward_speed * sin(c.track) + right_speed * cos(c.track),
        forward_speed * cos(c.track) - right_speed * sin(c.track),
        vertical_speed + c.vertical_rate,
    )
    return position, velocity
